/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_JOBLOG_H
#define COMPAT_JOBLOG_H

#include "message.h"

/* The log keeps this many of the latest messages. */
#define JOBLOG_SIZE 4096

struct log_entry {
	struct envelope envelope;
	char id[MESSAGE_ID_LENGTH + 1];
	char *text;
	const char *data;		/* in the same allocation as the text */
	size_t data_size;
};

enum log_order { OLDEST_FIRST, NEWEST_FIRST };

/* The library's only lock. A fork never leaves it held. */
void joblog_lock(void);
void joblog_unlock(void);

/* Nanoseconds on CLOCK_REALTIME. */
int64_t joblog_now(void);
/* A message that there is no memory for is left out. */
void joblog_add(struct message *message);
/*
 * Calls @visit for each entry, removed ones too, until it returns true, and returns whether it
 * did. The lock is held, so @visit may change the envelope but may not send a message.
 */
bool joblog_search(enum log_order order, bool (*visit)(struct log_entry *entry, void *data),
		   void *data);
void joblog_copy(const struct log_entry *entry, struct message *message);
/* Stands for the messages from now on. */
uint64_t joblog_mark(void);
/* Copies the oldest listed message from *@number on and before @end, and steps past it. */
bool joblog_next(uint64_t *number, uint64_t end, struct message *message);

#endif
