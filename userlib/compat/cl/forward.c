// SPDX-License-Identifier: MIT
/* QMHMOVPM and QMHRSNEM. */
#include <endian.h>

#include "api.h"
#include "context.h"
#include "forward.h"
#include "joblog.h"
#include "queue.h"

struct taking {
	uint32_t key;			/* 0: any of the kinds */
	unsigned int kinds;		/* a bit for each */
	bool only_new;
	struct message message;
};

static uint32_t read_number(const void *bytes)
{
	uint32_t number;

	memcpy(&number, bytes, sizeof(number));
	return be32toh(number);
}

static uint32_t read_key(const char *key)
{
	return memcmp(key, "    ", sizeof(uint32_t)) ? read_number(key) : 0;
}

static bool take_entry(struct log_entry *entry, void *data)
{
	struct envelope *envelope = &entry->envelope;
	struct taking *taking = data;

	if (envelope->removed || !same_queue(&envelope->queue, &call_level()->queue) ||
	    !(taking->kinds & 1U << envelope->kind))
		return false;
	if (taking->key ? envelope->key != taking->key : taking->only_new && envelope->received)
		return false;
	joblog_copy(entry, &taking->message);
	taking->message.envelope.received = false;
	envelope->removed = true;
	return true;
}

static int read_kinds(const char *types, uint32_t count, unsigned int *kinds)
{
	static const enum message_kind named[] = {
		KIND_COMPLETION, KIND_DIAGNOSTIC, KIND_ESCAPE, KIND_INFO,
	};

	if (count < 1 || count > FORWARD_TYPES_MAX)
		return escape_printf(CPF24A5, "%u", count);
	for (; count--; types += OBJLOCK_NAME_MAX) {
		char type[OBJLOCK_NAME_SIZE];
		int place;

		field_to_string(type, types);
		place = word_index(type, strlen(type), "*COMP *DIAG *ESCAPE *INFO");
		if (place < 0)
			return escape(CPF24B3, NULL, type);
		*kinds |= 1U << named[place];
	}
	return 0;
}

/* There are fewer levels here than on IBM i, so counting stops at the outermost. */
static const struct queue *find_target(const char *entry, uint32_t counter)
{
	char name[OBJLOCK_NAME_SIZE];
	struct call_level *level;

	field_to_string(name, entry);
	for (level = call_level_named(name); counter && level->caller; counter--)
		level = level->caller;
	return &level->queue;
}

static int move_messages(struct taking *taking, const struct queue *target)
{
	struct message *message = &taking->message;
	struct envelope *envelope = &message->envelope;
	bool any = false;

	if (same_queue(target, &call_level()->queue))
		return escape(CPF2508, NULL, NULL);
	for (; joblog_search(OLDEST_FIRST, take_entry, taking); any = true) {
		if (envelope->kind == KIND_ESCAPE)
			envelope->kind = KIND_DIAGNOSTIC;
		envelope->queue = *target;
		/* No program is left to receive it. */
		if (target->number == QUEUE_OUTSIDE && envelope->kind == KIND_DIAGNOSTIC &&
		    !envelope->printed) {
			fprintf(stderr, "%s: %s\n", message->id, message->text.text);
			envelope->printed = true;
		}
		joblog_add(message);
	}
	return taking->key && !any ? escape(CPF2410, NULL, NULL) : 0;
}

int QMHMOVPM(const char *key, const char *types, const void *type_count, const char *entry,
	     const void *counter, void *errc0100)
{
	struct taking taking = { .key = read_key(key) };
	struct api_call call;

	if (api_begin(&call, errc0100))
		return -1;
	if (taking.key)
		taking.kinds = ~0U;
	else if (read_kinds(types, read_number(type_count), &taking.kinds))
		return api_end(&call, -1);
	return api_end(&call, move_messages(&taking, find_target(entry, read_number(counter))));
}

int QMHRSNEM(const char *key, void *errc0100)
{
	struct taking taking = {
		.key = read_key(key), .kinds = 1U << KIND_ESCAPE, .only_new = true,
	};
	struct api_call call;

	if (api_begin(&call, errc0100))
		return -1;
	if (!joblog_search(NEWEST_FIRST, take_entry, &taking))
		return api_end(&call, escape(taking.key ? CPF2410 : CPF24BC, NULL, NULL));
	taking.message.envelope.queue = *find_target("*", 1);
	message_raise(&taking.message);
	api_unwind();
}
