// SPDX-License-Identifier: MIT
/* SNDPGMMSG, SNDUSRMSG, SNDMSG and SNDBRKMSG. */
#include <errno.h>
#include <syslog.h>
#include <unistd.h>

#include "cl/identity.h"
#include "joblog.h"
#include "messaging.h"

/* A program that asks until it gets an answer would otherwise fill the system log. */
#define DEFAULT_REPLIES_MAX	100
#define REPLY_MAX		132

struct sending {
	const struct invocation *call;
	struct message message;
	const char *words;		/* what is printed, which may be more than the text holds */
	size_t length;
	bool external;			/* it went to the job's own user */
};

static enum message_kind kind_from(const struct argument *type, enum message_kind otherwise)
{
	for (enum message_kind kind = 0; kind < KIND_END; kind++)
		if (kind_names[kind] && is_special(type, kind_names[kind]))
			return kind;
	return otherwise;
}

/* The data has been through a variable, which may have cut it short or padded it. */
static bool recall_text(struct log_entry *entry, void *data)
{
	struct message *message = data;
	size_t size = message->data_size;

	if (!entry->envelope.received || !equal(entry->id, message->id))
		return false;
	while (size > entry->data_size && message->data[size - 1] == ' ')
		size--;
	if (size > entry->data_size || (!size && entry->data_size) ||
	    memcmp(message->data, entry->data, size))
		return false;
	snprintf(message->text.text, sizeof(message->text.text), "%s", entry->text);
	return true;
}

/*
 * There are no message files, so a message with an id has its data for text,
 * unless it is one that was received and is now being passed on.
 */
static void compose(struct sending *sending, enum message_kind otherwise)
{
	const struct invocation *call = sending->call;
	const struct argument *id = given(call, "MSGID"), *file = given(call, "MSGF");
	const struct argument *words = given(call, id ? "MSGDTA" : "MSG");
	struct value data = words && !words->special ? words->value : (struct value){ .text = "" };
	struct message *message = &sending->message;

	message_compose(message, kind_from(given(call, "MSGTYPE"), otherwise), "", data.text,
			data.length);
	sending->words = data.text;
	sending->length = data.varies ? trimmed_length(&data) : data.length;
	message->text = describe_bytes(sending->words, sending->length);
	if (!id)
		return;
	change_case(message->id, sizeof(message->id), id->text, to_upper);
	if (file) {
		set_name(message->envelope.file, file->name);
		set_name(message->envelope.library, file->library[0] ? file->library : "*LIBL");
	}
	if (joblog_search(NEWEST_FIRST, recall_text, message)) {
		sending->words = message->text.text;
		sending->length = strlen(sending->words);
	}
}

static int print(const struct sending *sending)
{
	const struct message *message = &sending->message;
	FILE *out = message->envelope.kind == KIND_DIAGNOSTIC ? stderr : stdout;

	if (message->id[0])
		fprintf(out, "%s: ", message->id);
	print_safely(out, sending->words, sending->length);
	fputc('\n', out);
	return finish_output();
}

/* The text has no control characters, so it cannot pass for a second line of the log. */
static void tell_operator(const struct message *message)
{
	const struct envelope *envelope = &message->envelope;
	bool asks = envelope->kind == KIND_INQUIRY;

	syslog(asks ? LOG_WARNING : LOG_NOTICE, "%s to %s from %s, user %s: %s%s%s",
	       asks ? "Unanswered inquiry" : "Message", envelope->queue.name,
	       describe_bytes(envelope->sender, strlen(envelope->sender)).text,
	       describe_user(geteuid()).text, message->id, message->id[0] ? ": " : "",
	       message->text.text);
}

static void post_to(struct sending *sending, const struct argument *to)
{
	struct envelope *envelope = &sending->message.envelope;
	bool to_requester = is_special(to, "*") || is_special(to, "*REQUESTER");
	bool external = is_special(to, "*EXT") || (to_requester && job_is_interactive());

	envelope->queue = external ? (struct queue){ .number = QUEUE_EXTERNAL } : named_queue(to);
	message_post(&sending->message);
	if (!external && !equal(to->library, "QTEMP"))
		tell_operator(&sending->message);
	envelope->unlisted = true;
	sending->external |= external;
	envelope->printed |= to_requester;
}

/* Returns whether TOUSR or TOMSGQ named any. */
static bool post_to_queues(struct sending *sending)
{
	const struct argument *user = given(sending->call, "TOUSR");
	const struct argument *list = given(sending->call, "TOMSGQ");

	if (user)
		post_to(sending, user);
	for (const struct argument *to = list ? list->items : NULL; to; to = to->next)
		if (!is_special(to, "*TOPGMQ"))
			post_to(sending, to);
	return sending->message.envelope.unlisted;
}

static bool is_valid_reply(const struct invocation *call, const char *reply)
{
	const struct argument *values = given(call, "VALUES");

	if (!values || values->items->special)
		return true;
	for (const struct argument *value = values->items; value; value = value->next)
		if (equal(value->text, reply))
			return true;
	return false;
}

/* Returns false for an empty line, or at the end of the input. */
static bool read_reply(const struct invocation *call, char reply[REPLY_MAX + 1])
{
	bool folds = equal(call->command->name, "SNDUSRMSG") &&
		     !is_special(given(call, "TRNTBL"), "*NONE");

	for (;;) {
		size_t length = 0;
		char c;

		/* Not through stdio, which would read ahead of the programs that are called. */
		while (TEMP_FAILURE_RETRY(read(STDIN_FILENO, &c, 1)) > 0 && c != '\n')
			if (length < REPLY_MAX)
				reply[length++] = folds ? to_upper(c) : c;
		reply[length] = '\0';
		if (!length || is_valid_reply(call, reply))
			return length;
		puts("That is not one of the valid replies.");
	}
}

/* The system log cannot answer, so only the job's own user is waited for. */
static int compose_reply(const struct sending *sending, struct message *reply)
{
	const struct argument *preset = given(sending->call, "DFT");
	const char *text = preset && !preset->special ? preset->text : "*N";
	bool asks = sending->message.envelope.kind == KIND_INQUIRY;
	char line[REPLY_MAX + 1];

	if (asks && sending->external && job_is_interactive() && read_reply(sending->call, line)) {
		message_compose(reply, KIND_REPLY, "", line, strlen(line));
		return 0;
	}
	if (asks && call_level()->caller && call_level()->default_replies++ >= DEFAULT_REPLIES_MAX)
		return escape_printf(CPF9898, "nobody has answered %d inquiries from this program",
				     DEFAULT_REPLIES_MAX);
	message_compose(reply, KIND_DEFAULT_REPLY, "", text, strlen(text));
	return 0;
}

/* Puts the sender's copy and the reply on the reply queue. */
static int answer(struct sending *sending)
{
	const struct argument *to = given(sending->call, "RPYMSGQ");
	struct envelope *copy = &sending->message.envelope;
	struct message reply;

	if (compose_reply(sending, &reply))
		return -1;
	if (to && !to->special)
		reply.envelope.queue = named_queue(to);
	if (equal(sending->call->command->name, "SNDUSRMSG"))
		reply.envelope.queue.number = QUEUE_NONE;
	copy->kind = KIND_COPY;
	copy->queue = reply.envelope.queue;
	copy->unlisted = true;
	message_post(&sending->message);
	reply.envelope.answers = copy->key;
	message_post(&reply);
	return return_bytes(sending->call, "MSGRPY", reply.data, reply.data_size);
}

static int finish_sending(struct sending *sending)
{
	enum message_kind kind = sending->message.envelope.kind;

	if (sending->message.envelope.printed && print(sending))
		return -1;
	if ((kind == KIND_INQUIRY || kind == KIND_NOTIFY) && answer(sending))
		return -1;
	return return_key(sending->call, sending->message.envelope.key);
}

/* A status or notify message ends its sender only if the program that it goes to monitors it. */
static bool is_exception(const struct sending *sending, struct call_level *level, bool is_status)
{
	const struct message *message = &sending->message;

	if (message->envelope.kind == KIND_ESCAPE)
		return true;
	if (is_status ? level == call_level() : message->envelope.kind != KIND_NOTIFY)
		return false;
	return !sending->external && message->id[0] && level->monitors &&
	       level->monitors(level, message);
}

static int run_sndpgmmsg(const struct invocation *call)
{
	const struct argument *to = given(call, "TOPGMQ");
	bool is_status = is_special(given(call, "MSGTYPE"), "*STATUS");
	struct sending sending = { .call = call };
	struct envelope *envelope = &sending.message.envelope;
	struct call_level *level = level_from(to, true);

	compose(&sending, KIND_INFO);
	envelope->printed = true;
	if (envelope->kind == KIND_ESCAPE && !sending.message.id[0])
		strcpy(sending.message.id, "CPF9898");
	if (post_to_queues(&sending) && envelope->kind != KIND_ESCAPE)
		return finish_sending(&sending);

	sending.external = is_relationship(to, "*EXT");
	envelope->queue = level->queue;
	if (is_exception(&sending, level, is_status)) {
		if (is_status)
			envelope->kind = KIND_ESCAPE;
		envelope->printed = false;
		message_raise(&sending.message);
		return_key(call, envelope->key);
		return -1;
	}
	if (is_status)
		envelope->queue = (struct queue){ .number = QUEUE_NONE };
	else if (sending.external)
		envelope->queue = (struct queue){ .number = QUEUE_EXTERNAL };
	message_post(&sending.message);
	return finish_sending(&sending);
}

static int run_sndusrmsg(const struct invocation *call)
{
	static const struct argument requester = { .special = true, .name = "*" };
	struct sending sending = { .call = call };

	compose(&sending, KIND_INQUIRY);
	sending.message.envelope.printed = true;
	if (!post_to_queues(&sending))
		post_to(&sending, &requester);
	return finish_sending(&sending);
}

static int run_sndmsg(const struct invocation *call)
{
	struct sending sending = { .call = call };

	compose(&sending, KIND_INFO);
	post_to_queues(&sending);
	return finish_sending(&sending);
}

static int check_text_or_id(const struct invocation *call)
{
	const struct argument *id = given(call, "MSGID");

	if (!id == !given(call, "MSG"))
		return reject(call->context, "%s needs either MSG or MSGID", call->command->name);
	return id && check_message_id(call, id) ? -1 : check_results(call);
}

static int check_sndpgmmsg(const struct invocation *call)
{
	if (is_relationship(given(call, "TOPGMQ"), "*ALLINACT"))
		return reject(call->context, "only RMVMSG takes *ALLINACT");
	return check_text_or_id(call);
}

static int check_sndmsg(const struct invocation *call)
{
	if (!given(call, "TOUSR") == !given(call, "TOMSGQ"))
		return reject(call->context, "SNDMSG needs either TOUSR or TOMSGQ");
	return 0;
}

#define TO_QUEUES	"TOMSGQ", TAKES_QUALIFIED, .repeats = 50
#define TO_USER		"TOUSR", TAKES_NAME, .specials = "*SYSOPR *ALLACT *REQUESTER"
#define INFO_OR_INQ	"MSGTYPE", TAKES_SPECIAL, .specials = "*INFO *INQ"
#define REPLY_QUEUE	"RPYMSGQ", TAKES_QUALIFIED, .specials = "*PGMQ *WRKSTN"

/* What is forgiving was ignored by release 1.0, so it may not start to fail. */
static const struct parameter content_parameters[] = {
	{ "MSG", .kind = TAKES_TEXT },
	{ "MSGID", .kind = TAKES_TEXT },
	{ "MSGF", TAKES_QUALIFIED, .forgiving = true },
	{ "MSGDTA", TAKES_TEXT, .specials = "*NONE" },
	{ 0 }
};

const struct command send_commands[] = {
	{ "SNDPGMMSG", run_sndpgmmsg, check_sndpgmmsg, .positional = 1, .without_device = true,
	  .ignored = "CCSID", .parameters = { content_parameters, PARAMETERS(
		{ "TOPGMQ", TAKES_ELEMENTS, .elements = level_elements },
		{ TO_QUEUES, .specials = "*TOPGMQ *SYSOPR *HSTLOG", .forgiving = true },
		{ TO_USER, .forgiving = true },
		{ "MSGTYPE", TAKES_SPECIAL,
		  .specials = "*INFO *STATUS *COMP *DIAG *ESCAPE *INQ *NOTIFY *RQS" },
		{ REPLY_QUEUE },
		{ "KEYVAR", RETURNS_TEXT(KEY_SIZE) }) } },
	{ "SNDUSRMSG", run_sndusrmsg, check_text_or_id, .positional = 1, .without_device = true,
	  .ignored = "CCSID", .parameters = { content_parameters, PARAMETERS(
		{ "VALUES", TAKES_TEXT, .repeats = 20, .specials = "*NONE" },
		{ "DFT", TAKES_TEXT, .specials = "*MSGDFT" },
		{ INFO_OR_INQ },
		{ TO_QUEUES, .specials = "* *EXT *SYSOPR" },
		{ TO_USER },
		{ "MSGRPY", RETURNS_TEXT(1) },
		{ "TRNTBL", TAKES_QUALIFIED, .specials = "*NONE" }) } },
	{ "SNDMSG", run_sndmsg, check_sndmsg, .positional = 5, .without_device = true,
	  .ignored = "CCSID", .parameters = { PARAMETERS(
		{ "MSG", TAKES_TEXT, .required = true },
		{ TO_QUEUES, .specials = "*SYSOPR *HSTLOG" },
		{ TO_USER }, { INFO_OR_INQ }, { REPLY_QUEUE }) } },
	{ "SNDBRKMSG", run_sndmsg, .positional = 4, .without_device = true,
	  .ignored = "CCSID", .parameters = { PARAMETERS(
		{ "MSG", TAKES_TEXT, .required = true },
		{ TO_QUEUES, .required = true, .specials = "*ALLWS" },
		{ INFO_OR_INQ }, { REPLY_QUEUE }) } },
	{ 0 }
};
