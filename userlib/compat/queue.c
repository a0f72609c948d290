// SPDX-License-Identifier: MIT
/* The call stack, as far as messages need it. */
#include <string.h>

#include "joblog.h"
#include "queue.h"

static _Thread_local struct call_level outside = { .queue = { QUEUE_OUTSIDE, "OBJLOCK" } };
static _Thread_local struct call_level *innermost;

struct call_level *call_level(void)
{
	return innermost ? innermost : &outside;
}

struct call_level *call_level_named(const char *name)
{
	for (struct call_level *level = call_level(); level; level = level->caller)
		if (!strcmp(level->queue.name, name))
			return level;
	return call_level();
}

void program_name(char name[OBJLOCK_NAME_SIZE], const char *path)
{
	const char *slash = strrchr(path, '/'), *at = slash ? slash + 1 : path;

	memset(name, 0, OBJLOCK_NAME_SIZE);
	for (size_t i = 0; i < OBJLOCK_NAME_MAX && at[i] && at[i] != '.'; i++)
		name[i] = at[i] >= 'a' && at[i] <= 'z' ? at[i] - 'a' + 'A' : at[i];
}

void call_level_enter(struct call_level *level, const char *program)
{
	static _Atomic uint64_t next = QUEUE_FIRST_LEVEL;

	*level = (struct call_level){ .caller = call_level(), .queue.number = next++ };
	program_name(level->queue.name, program);
	innermost = level;
}

/* Goes backwards from the escape, and stops at the first message that does not explain it. */
static bool pass_to_caller(struct log_entry *entry, void *data)
{
	struct envelope *envelope = &entry->envelope;
	const struct call_level *level = data;

	if (envelope->queue.number != level->queue.number)
		return false;
	if (envelope->key != last_escape()->envelope.key &&
	    (envelope->kind != KIND_DIAGNOSTIC || envelope->received))
		return true;
	envelope->queue = level->caller->queue;
	return false;
}

void call_level_leave(struct call_level *level, bool failed)
{
	if (failed && !escape_is_for_caller()) {
		joblog_search(NEWEST_FIRST, pass_to_caller, level);
		redirect_escape(&level->caller->queue);
	}
	innermost = level->caller;
}

bool escape_is_for_caller(void)
{
	return last_escape()->envelope.queue.number != call_level()->queue.number;
}

bool same_queue(const struct queue *a, const struct queue *b)
{
	return a->number == b->number && (a->number != QUEUE_NAMED || !strcmp(a->name, b->name));
}
