// SPDX-License-Identifier: MIT
/* From a message's id and values to its text and its data. */
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "joblog.h"
#include "message.h"
#include "queue.h"

#define TYPE_FIELD_SIZE 7

static const struct {
	const char *id, *fields, *text;
} messages[] = {
	{ 0 },
#define MESSAGE(id, fields, text) { #id, fields, text }
#include "messages.def"
};

const char *const kind_names[KIND_END] = {
	[KIND_COMPLETION] = "*COMP", [KIND_DIAGNOSTIC] = "*DIAG", [KIND_INFO] = "*INFO",
	[KIND_INQUIRY] = "*INQ", [KIND_COPY] = "*COPY", [KIND_REQUEST] = "*RQS",
	[KIND_NOTIFY] = "*NOTIFY", [KIND_ESCAPE] = "*ESCAPE", [KIND_REPLY] = "*RPY",
	[KIND_DEFAULT_REPLY] = "*RPY",
};

static _Thread_local struct message latest_escape;

static const char *text_field(char field, const struct message_values *values)
{
	static const struct objlock_name nothing;
	const struct objlock_name *name = values->name ? values->name : &nothing;
	const char *library = name->library[0] ? name->library : "*LIBL";

	switch (field) {
	case 'O':
		return name->object;
	case 'L':
		return library;
	case 'B':
		return name->type == OBJLOCK_TYPE_LIB ? name->object : library;
	case 'M':
		return name->member[0] ? name->member : "*FIRST";
	case 'D':
		return name->asp[0] ? name->asp : "*";
	case 'T':
		return objlock_type_name(name->type) + 1;
	default:
		return values->details ? values->details : "";
	}
}

static const int32_t *count_field(char field, const struct message_values *values)
{
	if (field == 'Y')
		return &values->deleted;
	return field == 'N' ? &values->not_deleted : NULL;
}

static void fill_text(struct message *message, const char *pattern,
		      const struct message_values *values)
{
	char text[sizeof(message->text)];
	size_t used = 0;

	for (; *pattern && used < sizeof(text) - 1; pattern++) {
		size_t room = sizeof(text) - used;
		const int32_t *count;

		if (*pattern != '&') {
			text[used++] = *pattern;
			continue;
		}
		count = count_field(*++pattern, values);
		if (count)
			snprintf(text + used, room, "%d", *count);
		else
			snprintf(text + used, room, "%s", text_field(*pattern, values));
		used += strlen(text + used);
	}
	message->text = describe_bytes(text, used);
}

static void fill_data(struct message *message, const char *fields,
		      const struct message_values *values)
{
	for (; *fields; fields++) {
		const int32_t *count = count_field(*fields, values);
		const char *text = text_field(*fields, values);
		size_t size = *fields == 'T' ? TYPE_FIELD_SIZE : OBJLOCK_NAME_MAX;
		char *data = message->data + message->data_size;

		if (count) {
			size = sizeof(*count);
			memcpy(data, count, size);
			if (!message->counts_end)
				message->counts_at = message->data_size;
			message->counts_end = message->data_size + size;
		} else {
			if (*fields == 'X')
				size = strnlen(text, sizeof(message->data) - message->data_size);
			memset(data, ' ', size);
			memcpy(data, text, strnlen(text, size));
		}
		message->data_size += size;
	}
}

static void address(struct message *message, enum message_kind kind, const char *id)
{
	*message = (struct message){ .envelope = { .kind = kind, .queue = call_level()->queue } };
	snprintf(message->id, sizeof(message->id), "%s", id);
}

static void build(struct message *message, enum message_kind kind, enum message_id id,
		  const struct message_values *values)
{
	address(message, kind, messages[id].id);
	fill_text(message, messages[id].text, values);
	fill_data(message, messages[id].fields, values);
}

void message_compose(struct message *message, enum message_kind kind, const char *id,
		     const char *data, size_t size)
{
	address(message, kind, id);
	message->data_size = size < sizeof(message->data) ? size : sizeof(message->data);
	memcpy(message->data, data, message->data_size);
	message->text = describe_bytes(data, size);
}

void message_post(struct message *message)
{
	memcpy(message->envelope.sender, call_level()->queue.name, OBJLOCK_NAME_SIZE);
	joblog_add(message);
}

int message_raise(struct message *message)
{
	message_post(message);
	latest_escape = *message;
	return -1;
}

static const enum message_kind kinds[] = {
	[OBJLOCK_MESSAGE_INFO] = KIND_INFO, [OBJLOCK_MESSAGE_COMPLETION] = KIND_COMPLETION,
	[OBJLOCK_MESSAGE_DIAGNOSTIC] = KIND_DIAGNOSTIC, [OBJLOCK_MESSAGE_ESCAPE] = KIND_ESCAPE,
};

static int deliver(struct message *message)
{
	if (message->envelope.kind == KIND_ESCAPE)
		return message_raise(message);
	message_post(message);
	return -1;
}

int message_send(enum objlock_message_type type, enum message_id id,
		 const struct message_values *values)
{
	struct message message;

	build(&message, kinds[type], id, values);
	return deliver(&message);
}

int message_send_data(enum objlock_message_type type, const char *id, const char *data,
		      size_t size)
{
	struct message message;

	message_compose(&message, kinds[type], id, data, size);
	return deliver(&message);
}

int message_send_text(enum objlock_message_type type, const char *id, const char *text)
{
	return message_send_data(type, id, text, strlen(text));
}

int diagnose(enum message_id id, const struct objlock_name *name, const char *details)
{
	return message_send(OBJLOCK_MESSAGE_DIAGNOSTIC, id,
			    &(struct message_values){ .name = name, .details = details });
}

int escape(enum message_id id, const struct objlock_name *name, const char *details)
{
	return message_send(OBJLOCK_MESSAGE_ESCAPE, id,
			    &(struct message_values){ .name = name, .details = details });
}

int escape_printf(enum message_id id, const char *format, ...)
{
	struct description details;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(details.text, sizeof(details.text), format, arguments);
	va_end(arguments);
	return escape(id, NULL, details.text);
}

const struct message *last_escape(void)
{
	return &latest_escape;
}

void send_function_check(void)
{
	struct message_values values = { .details = latest_escape.id };
	struct message message;

	build(&message, KIND_ESCAPE, CPF9999, &values);
	message.envelope.unlisted = true;
	message_post(&message);
}

void redirect_escape(const struct queue *queue)
{
	latest_escape.envelope.queue = *queue;
}

void print_diagnostics(uint64_t mark, const char *prefix)
{
	struct message message;

	for (uint64_t end = joblog_mark(); joblog_next(&mark, end, &message);)
		if (message.envelope.kind == KIND_DIAGNOSTIC && !message.envelope.printed &&
		    message.envelope.tid == gettid())
			fprintf(stderr, "%s%s: %s\n", prefix, message.id, message.text.text);
}

void print_failure(uint64_t mark, const char *prefix)
{
	struct description safe = describe_bytes(prefix, strlen(prefix));

	print_diagnostics(mark, safe.text);
	fprintf(stderr, "%s%s: %s\n", safe.text, latest_escape.id, latest_escape.text.text);
}
