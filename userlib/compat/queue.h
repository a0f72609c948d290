/* SPDX-License-Identifier: MIT */
/* Each thread's call levels. A level's message queue is its share of the job log. */
#ifndef COMPAT_QUEUE_H
#define COMPAT_QUEUE_H

#include "message.h"

struct call_level {
	struct call_level *caller;
	struct queue queue;
	/* Whether the command that is running here would catch @message. It may be NULL. */
	bool (*monitors)(struct call_level *level, const struct message *message);
	unsigned int default_replies;	/* that its inquiries have had */
};

/* Initializes @level. @program may be a path. */
void call_level_enter(struct call_level *level, const char *program);
/* If it @failed for an escape of its own, that and its diagnostics go to the caller's queue. */
void call_level_leave(struct call_level *level, bool failed);
/* The innermost. Outside any program it is one that has no caller and is never left. */
struct call_level *call_level(void);
/* The nearest that runs @name. Any other name, such as a menu's on IBM i, means the innermost. */
struct call_level *call_level_named(const char *name);
/* Whether the latest escape was sent past the innermost level, which therefore has to end. */
bool escape_is_for_caller(void);

/* The start of a file's name, in upper case and without its suffix. */
void program_name(char name[OBJLOCK_NAME_SIZE], const char *path);
bool same_queue(const struct queue *a, const struct queue *b);

#endif
