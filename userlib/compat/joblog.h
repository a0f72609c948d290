/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_JOBLOG_H
#define COMPAT_JOBLOG_H

#include <objlock/compat.h>

/* The log keeps this many of the latest messages. */
#define JOBLOG_SIZE 4096

/* The library's only lock. A fork never leaves it held. */
void joblog_lock(void);
void joblog_unlock(void);

/* Nanoseconds on CLOCK_REALTIME. */
int64_t joblog_now(void);
/* A message that there is no memory for is left out. */
void joblog_add(enum objlock_message_type type, const char *id, const char *text);
/* Stands for the messages from now on. */
uint64_t joblog_mark(void);
int joblog_each(uint64_t mark, int (*visit)(const struct objlock_message *message, void *data),
		void *data);

#endif
