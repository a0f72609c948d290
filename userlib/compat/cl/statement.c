// SPDX-License-Identifier: MIT
/* From lines to statements: sequence numbers, comments and continuation. */
#include <string.h>

#include "statement.h"

#define NUMBERING_LENGTH	12
#define NO_BREAK_SPACE		"\xc2\xa0"
#define SECTION_SIGN		"\xc2\xa7"

struct line {
	const char *start, *end;	/* without trailing blanks */
};

/* How far a statement has got. */
struct scan {
	size_t blanks;			/* read, and added only if something follows */
	unsigned int comment_line;	/* where the open comment started, or 0 */
	bool comment_ran_on;		/* past a line that had no + or - */
	bool in_string;
};

/* What the start of a statement's text amounts to. It is worked out only on demand. */
struct outline {
	size_t length;			/* of that start */
	int depth;			/* of parentheses */
	bool in_string;
	bool has_keyword;
	bool may_nest;
};

enum { BLANK = 1, NOTABLE = 2 };

/* Notable characters end a line, or may start a string, a comment or an unusual blank. */
static const unsigned char classes[256] = {
	[' '] = BLANK, ['\t'] = BLANK | NOTABLE, ['\r'] = BLANK | NOTABLE, ['\f'] = BLANK | NOTABLE,
	['\0'] = NOTABLE, ['\n'] = NOTABLE, ['\''] = NOTABLE, ['/'] = NOTABLE, [0xc2] = NOTABLE,
};

static inline size_t blank_at(const char *text)
{
	if (classes[(unsigned char)*text] & BLANK)
		return 1;
	return text[0] == NO_BREAK_SPACE[0] && text[1] == NO_BREAK_SPACE[1] ? 2 : 0;
}

static const char *skip_blanks(const char *text, const char *end)
{
	while (text < end && blank_at(text))
		text += blank_at(text);
	return text;
}

static const char *trim_blanks(const char *start, const char *end)
{
	for (;;) {
		if (end > start && blank_at(end - 1) == 1)
			end--;
		else if (end - start >= 2 && blank_at(end - 2) == 2)
			end -= 2;
		else
			return end;
	}
}

static bool has_numbering(const char *text)
{
	for (int i = 0; i < NUMBERING_LENGTH; i++)
		if (!is_digit(text[i]))
			return false;
	return true;
}

int statement_start(struct context *context, struct statement_reader *reader, const char *source)
{
	const char *first = source;

	while (*first == '\n')
		first++;
	reader->numbered = has_numbering(first);
	reader->rest = source[0] == '#' && source[1] == '!' ? strchrnul(source, '\n') : source;
	reader->rest_line = 1;
	reader->is_command = NULL;
	/* No statement is longer than its source. */
	reader->text = context_reserve(context, strnlen(source, CL_COMMAND_MAX) + 1);
	return reader->text ? 0 : -1;
}

/* Finds the next line that is not blank, and leaves reader->rest at its start. */
static bool peek_line(struct statement_reader *reader, struct line *line)
{
	for (; *reader->rest; reader->rest_line++) {
		const char *end = strchrnul(reader->rest, '\n');

		line->start = reader->rest;
		if (reader->numbered && has_numbering(line->start))
			line->start += NUMBERING_LENGTH;
		line->end = trim_blanks(line->start, end);
		if (line->end > line->start)
			return true;
		reader->rest = end + !!*end;
	}
	return false;
}

/* IBM's manuals break a command before a keyword, with no sign of it. */
static bool starts_with_keyword(struct line line)
{
	const char *start = skip_blanks(line.start, line.end), *end = start;

	while (is_letter(*end))
		end++;
	return end > start && *end == '(' &&
	       word_index(start, end - start, "IF ELSE WHEN OTHERWISE DOWHILE DOUNTIL") < 0;
}

/* Adds the character at @at and the ordinary ones after it. Returns the last, or NULL. */
static const char *add(struct context *context, struct statement_reader *reader, struct scan *scan,
		       const char *at, const char *end)
{
	const char *next = at + 1;
	char *out;

	while (!(classes[(unsigned char)*next] & NOTABLE))
		next++;
	if (next > end)
		next = end;
	/* Outside a string, spaces count only once something follows them. */
	while (!scan->in_string && next[-1] == ' ')
		next--;
	if (!reader->length) {
		reader->line = reader->rest_line;
		scan->blanks = 0;
	}
	out = reader->text + reader->length;
	reader->length += scan->blanks + (next - at);
	if (reader->length > CL_COMMAND_MAX) {
		reject(context, "a command has at most %d characters", CL_COMMAND_MAX);
		return NULL;
	}
	for (; scan->blanks; scan->blanks--)
		*out++ = ' ';
	memcpy(out, at, next - at);
	return next - 1;
}

/* A library's name, a slash and a special value do not start a comment. */
static bool starts_comment(const struct statement_reader *reader, const struct scan *scan,
			   const char *at)
{
	char last = reader->length && !scan->blanks ? reader->text[reader->length - 1] : ' ';
	bool after_name = continues_name(last) || last == '"';

	return at[0] == '/' && at[1] == '*' && !(after_name && is_letter(at[2]));
}

static bool is_section_sign(const char *at)
{
	return at[0] == SECTION_SIGN[0] && at[1] == SECTION_SIGN[1];
}

/* The German and Italian code pages have the section sign where names have an @. */
static bool stands_for_at_sign(const struct statement_reader *reader, const struct scan *scan,
			       const char *at)
{
	char last = reader->length && !scan->blanks ? reader->text[reader->length - 1] : ' ';

	return is_section_sign(at) && (last == '&' || continues_name(last) ||
				       continues_name(at[2]) || is_section_sign(at + 2));
}

static int reject_comment(struct context *context, struct statement_reader *reader,
			  const struct scan *scan)
{
	reader->line = scan->comment_line;
	return reject(context, "the comment is not closed");
}

static int scan_line(struct context *context, struct statement_reader *reader, struct scan *scan,
		     struct line line)
{
	for (const char *at = line.start; at < line.end; at++) {
		if (scan->comment_line) {
			/* Or the commands since a forgotten end would vanish without a word. */
			if (scan->comment_ran_on && at[0] == '/' && at[1] == '*')
				return reject_comment(context, reader, scan);
			if (at[0] == '*' && at[1] == '/') {
				scan->comment_line = 0;
				scan->blanks++;
				at++;
			}
		} else if (!scan->in_string && starts_comment(reader, scan, at)) {
			scan->comment_line = reader->rest_line;
			scan->comment_ran_on = false;
			at++;
		} else if (!scan->in_string && blank_at(at)) {
			scan->blanks++;
			at += blank_at(at) - 1;
		} else if (!scan->in_string && stands_for_at_sign(reader, scan, at)) {
			static const char sign[] = "@";

			if (!add(context, reader, scan, sign, sign + 1))
				return -1;
			at++;
		} else {
			scan->in_string ^= *at == '\'';
			at = add(context, reader, scan, at, line.end);
			if (!at)
				return -1;
		}
	}
	return 0;
}

static bool is_continuation(char c)
{
	return c == '+' || c == '-';
}

/* Takes a line into the statement. Returns its continuation character, 0, or -1. */
static int take_line(struct context *context, struct statement_reader *reader, struct scan *scan,
		     struct line line)
{
	char sign = is_continuation(line.end[-1]) ? *--line.end : 0;
	size_t before = reader->length;

	if (scan_line(context, reader, scan, line))
		return -1;
	reader->rest = strchrnul(line.end, '\n');
	if (sign || scan->in_string)
		return sign;
	if (scan->comment_line) {
		scan->comment_ran_on = true;
		return '+';
	}
	/* The sign may come before a comment. */
	if (reader->length > before && is_continuation(reader->text[reader->length - 1])) {
		scan->blanks = 0;
		return reader->text[--reader->length];
	}
	return 0;
}

static void extend_outline(struct outline *outline, const char *text, size_t length)
{
	for (; outline->length < length; outline->length++) {
		const char *at = text + outline->length, *word = at;

		outline->in_string ^= *at == '\'';
		if (outline->in_string)
			continue;
		if (*at == ')')
			outline->depth--;
		if (*at != '(' || outline->depth++)
			continue;
		while (word > text && continues_name(word[-1]))
			word--;
		outline->has_keyword |= word < at && word > text && word[-1] == ' ';
	}
}

static const char *skip_name(const char *text, const char *end)
{
	while (text < end && continues_name(*text))
		text++;
	return text;
}

/* Whether the statement so far is a command that can have another inside it. */
static bool may_nest(const struct statement_reader *reader)
{
	const char *start = reader->text, *last = start + reader->length;
	const char *end = skip_name(start, last);

	if (end < last && *end == ':') {
		for (start = end + 1; start < last && *start == ' ';)
			start++;
		end = skip_name(start, last);
	}
	return word_index(start, end - start, "IF ELSE MONMSG WHEN OTHERWISE") >= 0;
}

/*
 * On IBM i a blank line ends a command, even after a plus. But a transfer can also put a blank
 * line after every line. So it ends the command only if @line cannot be a part of that.
 */
static bool ends_at_blank_line(const struct statement_reader *reader, const struct scan *scan,
			       struct outline *outline, struct line line)
{
	const char *start = skip_blanks(line.start, line.end), *end = skip_name(start, line.end);

	if (!outline->length)
		outline->may_nest = may_nest(reader);
	extend_outline(outline, reader->text, reader->length);
	if (scan->in_string || scan->comment_line || outline->depth || end == start ||
	    starts_with_keyword(line))
		return false;
	if (outline->has_keyword || label_length(start) || is_word(start, end - start, "ELSE"))
		return true;
	return reader->is_command && reader->is_command(start, end - start) && !outline->may_nest;
}

int statement_next(struct context *context, struct statement_reader *reader)
{
	struct scan scan = { 0 };
	struct outline outline = { 0 };
	unsigned int last_line = 0;
	struct line line;
	int sign = 0;

	reader->length = 0;
	while (peek_line(reader, &line)) {
		if (sign && reader->length && reader->rest_line > last_line + 1 &&
		    ends_at_blank_line(reader, &scan, &outline, line)) {
			sign = 0;
			break;
		}
		last_line = reader->rest_line;
		if (!sign && reader->length) {
			if (scan.in_string || !starts_with_keyword(line))
				break;
			scan.blanks = 1;
		}
		if (sign != '-')
			line.start = skip_blanks(line.start, line.end);
		sign = take_line(context, reader, &scan, line);
		if (sign < 0)
			return -1;
	}
	if (scan.comment_line)
		return reject_comment(context, reader, &scan);
	if (sign && reader->length)
		return reject(context, "the command is continued, but no line follows");
	reader->text[reader->length] = '\0';
	return reader->length > 0;
}

size_t label_length(const char *text)
{
	size_t length = 0;

	if (!starts_name(*text))
		return 0;
	while (continues_name(text[length]))
		length++;
	return text[length] == ':' ? length : 0;
}
