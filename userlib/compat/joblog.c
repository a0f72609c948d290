// SPDX-License-Identifier: MIT
/* The job log: a ring of the process's latest messages. */
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "joblog.h"
#include "message.h"

struct entry {
	int64_t time;
	int32_t tid;
	uint32_t type;
	char id[MESSAGE_ID_LENGTH + 1];
	char *text;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Under the lock. Messages are numbered, and those from first to next are kept. */
static struct entry ring[JOBLOG_SIZE];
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

void joblog_add(enum objlock_message_type type, const char *id, const char *text)
{
	struct entry entry = { .tid = gettid(), .type = type, .text = strdup(text) };

	if (!entry.text)
		return;
	snprintf(entry.id, sizeof(entry.id), "%s", id);
	entry.time = joblog_now();

	joblog_lock();
	free(ring[next % JOBLOG_SIZE].text);
	ring[next++ % JOBLOG_SIZE] = entry;
	if (next - first > JOBLOG_SIZE)
		first++;
	joblog_unlock();
}

uint64_t joblog_mark(void)
{
	return next;
}

/* Copies the oldest message from *number on and before @end, if there is one. */
static bool copy_next(uint64_t *number, uint64_t end, struct entry *entry,
		      struct description *text)
{
	bool found;

	joblog_lock();
	if (*number < first)
		*number = first;
	found = *number < end;
	if (found) {
		*entry = ring[(*number)++ % JOBLOG_SIZE];
		snprintf(text->text, sizeof(text->text), "%s", entry->text);
	}
	joblog_unlock();
	return found;
}

/* The lock is not held round @visit, which may well send messages. */
int joblog_each(uint64_t mark, int (*visit)(const struct objlock_message *message, void *data),
		void *data)
{
	uint64_t end = joblog_mark();
	struct description text;
	struct entry entry;
	int stop = 0;

	while (!stop && copy_next(&mark, end, &entry, &text)) {
		struct objlock_message message = {
			.id = entry.id, .text = text.text, .time = entry.time, .tid = entry.tid,
			.type = entry.type,
		};

		stop = visit(&message, data);
	}
	return stop;
}

int objlock_each_message(int (*visit)(const struct objlock_message *message, void *data),
			 void *data)
{
	return joblog_each(0, visit, data);
}
