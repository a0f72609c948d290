// SPDX-License-Identifier: MIT
/* The job log: a ring of the process's latest messages. */
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "joblog.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Under the lock. Messages are numbered, and those from first to next are kept. */
static struct log_entry ring[JOBLOG_SIZE];
static uint64_t first;
/* Also read without the lock, as every call takes a mark. */
static _Atomic uint64_t next;

void joblog_lock(void)
{
	pthread_mutex_lock(&lock);
}

void joblog_unlock(void)
{
	pthread_mutex_unlock(&lock);
}

/* A forked child is a new job. */
static void restart_log(void)
{
	first = next;
	joblog_unlock();
}

__attribute__((constructor)) static void watch_forks(void)
{
	pthread_atfork(joblog_lock, joblog_unlock, restart_log);
}

int64_t joblog_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

void joblog_add(struct message *message)
{
	size_t text_size = strlen(message->text.text) + 1;
	struct log_entry entry = {
		.text = malloc(text_size + message->data_size), .data_size = message->data_size,
	};

	if (!entry.text)
		return;
	memcpy(entry.id, message->id, sizeof(entry.id));
	memcpy(entry.text, message->text.text, text_size);
	entry.data = memcpy(entry.text + text_size, message->data, message->data_size);
	message->envelope.tid = gettid();
	message->envelope.time = joblog_now();

	joblog_lock();
	message->envelope.key = next + 1;
	entry.envelope = message->envelope;
	free(ring[next % JOBLOG_SIZE].text);
	ring[next++ % JOBLOG_SIZE] = entry;
	if (next - first > JOBLOG_SIZE)
		first++;
	joblog_unlock();
}

bool joblog_search(enum log_order order, bool (*visit)(struct log_entry *entry, void *data),
		   void *data)
{
	bool found = false;

	joblog_lock();
	for (uint64_t i = 0, count = next - first; i < count && !found; i++) {
		uint64_t number = first + (order == OLDEST_FIRST ? i : count - 1 - i);

		found = visit(&ring[number % JOBLOG_SIZE], data);
	}
	joblog_unlock();
	return found;
}

void joblog_copy(const struct log_entry *entry, struct message *message)
{
	message->envelope = entry->envelope;
	memcpy(message->id, entry->id, sizeof(message->id));
	memcpy(message->text.text, entry->text, strlen(entry->text) + 1);
	memcpy(message->data, entry->data, entry->data_size);
	message->data_size = entry->data_size;
}

uint64_t joblog_mark(void)
{
	return next;
}

bool joblog_next(uint64_t *number, uint64_t end, struct message *message)
{
	bool found = false;

	joblog_lock();
	if (*number < first)
		*number = first;
	while (*number < end && !found) {
		const struct log_entry *entry = &ring[(*number)++ % JOBLOG_SIZE];

		found = !entry->envelope.removed && !entry->envelope.unlisted;
		if (found)
			joblog_copy(entry, message);
	}
	joblog_unlock();
	return found;
}

static enum objlock_message_type public_type(enum message_kind kind)
{
	switch (kind) {
	case KIND_COMPLETION:
		return OBJLOCK_MESSAGE_COMPLETION;
	case KIND_DIAGNOSTIC:
		return OBJLOCK_MESSAGE_DIAGNOSTIC;
	case KIND_ESCAPE:
		return OBJLOCK_MESSAGE_ESCAPE;
	default:
		return OBJLOCK_MESSAGE_INFO;
	}
}

/* The lock is not held round @visit, which may well send messages. */
int objlock_each_message(int (*visit)(const struct objlock_message *message, void *data),
			 void *data)
{
	uint64_t number = 0, end = joblog_mark();
	struct message copy;
	int stop = 0;

	while (!stop && joblog_next(&number, end, &copy)) {
		struct objlock_message message = {
			.id = copy.id, .text = copy.text.text, .time = copy.envelope.time,
			.tid = copy.envelope.tid, .type = public_type(copy.envelope.kind),
		};

		stop = visit(&message, data);
	}
	return stop;
}
