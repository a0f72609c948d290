// SPDX-License-Identifier: MIT
/*
 * The reply is a file in memory, to which an executable appends lines. Unlike a pipe it never
 * fills, so the caller can sleep in waitpid(), and unlike a temporary file it is never left behind.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "executable.h"

/* If this is gone, the file was truncated, and answers may have gone with it. */
#define HEADING		"# The reply to CL. Append to it.\n"
/* Twice what the most parameters of the greatest length need. */
#define REPLY_MAX	(32 << 20)
/* Above the descriptors that scripts pick for themselves. */
#define HIGH_FD		100
#define LOW_FD		10

/* In the order of enum objlock_message_type. */
#define MESSAGE_TYPES	"*INFO *COMP *DIAG *ESCAPE"

struct line {
	const struct word *word;		/* that it sets, or NULL for a message */
	enum objlock_message_type type;
	char id[MESSAGE_ID_LENGTH + 1];
	struct value value;
};

struct reply {
	struct context *context;		/* says why a line is refused */
	const struct word *words;
	const char *path;
	char *scratch;				/* room for any variable, and any value decoded */
	unsigned int number;			/* of the line */
	bool escaped;
};

#define SCRATCH_SIZE (2 * CL_CHARACTERS_MAX)

int reply_open(void)
{
	int first = memfd_create("objlock-reply", MFD_CLOEXEC | MFD_ALLOW_SEALING), fd = -1;

	if (first < 0)
		return -1;
	if (!fcntl(first, F_SETFL, O_APPEND) && write(first, HEADING, strlen(HEADING)) > 0) {
		fd = fcntl(first, F_DUPFD_CLOEXEC, HIGH_FD);
		if (fd < 0)
			fd = fcntl(first, F_DUPFD_CLOEXEC, LOW_FD);
	}
	close(first);
	return fd;
}

static int decode(struct reply *reply, struct value *value)
{
	char *bytes = reply->scratch + CL_CHARACTERS_MAX;

	if (value->length > 2 * CL_CHARACTERS_MAX)
		return reject(reply->context, "the value is too long");
	for (size_t i = 0; i < value->length; i += 2) {
		int high = hex_digit(value->text[i]);
		int low = i + 1 < value->length ? hex_digit(value->text[i + 1]) : -1;

		if (high < 0 || low < 0)
			return reject(reply->context, "the value is not pairs of hex digits");
		bytes[i / 2] = high << 4 | low;
	}
	*value = (struct value){ .text = bytes, .length = value->length / 2 };
	return 0;
}

/* Takes the id from the start of the value. */
static int read_message(struct reply *reply, struct line *line, const char *name, size_t length)
{
	struct value *value = &line->value;
	size_t used = value->length > MESSAGE_ID_LENGTH ? MESSAGE_ID_LENGTH + 1 : value->length;
	int place = word_index(name, length, MESSAGE_TYPES);
	bool valid = used == MESSAGE_ID_LENGTH ||
		     (used > MESSAGE_ID_LENGTH && value->text[MESSAGE_ID_LENGTH] == ' ');

	if (place < 0)
		return reject(reply->context, "a message is one of " MESSAGE_TYPES);
	for (size_t i = 0; valid && i < MESSAGE_ID_LENGTH; i++) {
		char c = to_upper(value->text[i]);

		line->id[i] = c;
		valid = !i ? is_letter(c) : i < 3 ? continues_name(c) : hex_digit(c) >= 0;
	}
	if (!valid)
		return reject(reply->context, "a message needs an id such as CPF9898");
	line->type = OBJLOCK_MESSAGE_INFO + place;
	value->text += used;
	value->length -= used;
	return 0;
}

static int find_word(struct reply *reply, struct line *line, const char *name, size_t length)
{
	int shown = length < 40 ? length : 40;

	line->word = reply->words;
	while (line->word && !is_word(name, length, line->word->name))
		line->word = line->word->next;
	if (!line->word)
		return reject(reply->context, "no parameter %.*s was passed", shown, name);
	if (!line->word->variable)
		return reject(reply->context, "%.*s was not given as a variable", shown, name);
	return 0;
}

static int read_line(struct reply *reply, struct line *line, const char *text, const char *end)
{
	const char *split = memchr(text, *text == '*' ? ' ' : '=', end - text);
	size_t length = split ? split - text : 0, tag = strlen(HEX_TAG);
	bool hex = length > tag && !memcmp(split - tag, HEX_TAG, tag);

	if (!split)
		return reject(reply->context, "it is neither NAME=VALUE nor a message with an id");
	*line = (struct line){ .value = { .text = split + 1, .length = end - split - 1 } };
	length -= hex ? tag : 0;
	if (*text == '*' ? read_message(reply, line, text, length) :
			   find_word(reply, line, text, length))
		return -1;
	return hex ? decode(reply, &line->value) : 0;
}

static int check_line(struct reply *reply, const struct line *line)
{
	const struct value *value = &line->value;
	enum message_id problem;
	struct variable trial;

	if (!line->word && value->length > MESSAGE_DATA_MAX)
		return reject(reply->context, "a message has at most %d bytes", MESSAGE_DATA_MAX);
	if (!line->word || line->word->constant)
		return 0;
	trial = *line->word->variable;
	trial.data = reply->scratch;
	problem = variable_assign(&trial, value);
	/* CHGVAR would cut characters short, and the caller would never know. */
	if (problem || (trial.type == VALUE_CHARACTER && trimmed_length(value) > trial.length))
		return reject(reply->context, "'%.*s' does not fit %s",
			      value->length < 40 ? (int)value->length : 40, value->text,
			      trial.name);
	return 0;
}

static int carry_out(struct reply *reply, const struct line *line)
{
	struct description details;

	if (!line->word) {
		message_send_data(line->type, line->id, line->value.text, line->value.length);
		reply->escaped |= line->type == OBJLOCK_MESSAGE_ESCAPE;
	} else if (line->word->constant) {
		snprintf(details.text, sizeof(details.text), "parameter %s of %s", line->word->name,
			 reply->path);
		message_send(OBJLOCK_MESSAGE_INFO, OLK0403,
			     &(struct message_values){ .details = details.text });
	} else {
		variable_assign(line->word->variable, &line->value);
	}
	return 0;
}

static int each_line(struct reply *reply, const char *text, const char *end,
		     int (*visit)(struct reply *reply, const struct line *line))
{
	for (reply->number = 1; text < end; reply->number++) {
		const char *stop = memchr(text, '\n', end - text);
		struct line line;

		stop = stop ? stop : end;
		if (stop > text && (read_line(reply, &line, text, stop) || visit(reply, &line)))
			return -1;
		text = stop + (stop < end);
	}
	return 0;
}

static int apply_text(struct reply *reply, const char *text, size_t size)
{
	const char *end = text + size;

	if (size < strlen(HEADING) || memcmp(text, HEADING, strlen(HEADING)))
		return escape_printf(OLK0400, "%s overwrote it, and must append, as with >>",
				     reply->path);
	text += strlen(HEADING);
	if (text == end)
		return 0;
	reply->scratch = context_reserve(reply->context, SCRATCH_SIZE);
	if (!reply->scratch)
		return escape(CPF9898, NULL, "out of memory");
	if (each_line(reply, text, end, check_line))
		return escape_printf(OLK0400, "line %u from %s: %s", reply->number, reply->path,
				     reply->context->problem);
	each_line(reply, text, end, carry_out);
	return reply->escaped ? -1 : 0;
}

int reply_apply(struct context *context, int fd, const char *path, const struct word *words)
{
	struct reply reply = { .context = context, .words = words, .path = path };
	struct stat status;
	char *text;
	int result;

	/* So that it cannot change between the two readings, and a late writer gets an error. */
	if (fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_GROW | F_SEAL_SHRINK) ||
	    fstat(fd, &status))
		return escape_printf(OLK0400, "that of %s cannot be read: %m", path);
	if (status.st_size > REPLY_MAX)
		return escape_printf(OLK0400, "%s wrote more than %d MiB", path, REPLY_MAX >> 20);
	/* One byte more, as an empty mapping is refused. */
	text = mmap(NULL, status.st_size + 1, PROT_READ, MAP_PRIVATE, fd, 0);
	if (text == MAP_FAILED)
		return escape_printf(OLK0400, "that of %s cannot be read: %m", path);
	result = apply_text(&reply, text, status.st_size);
	munmap(text, status.st_size + 1);
	return result;
}
