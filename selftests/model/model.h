/* SPDX-License-Identifier: MIT */
/*
 * The rules of locking, written for reading and not for speed. The model calls
 * no device, and takes nothing from the module but the ABI's numbers.
 */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#include <objlock/abi.h>

enum {
	JOBS = 5,
	THREADS_PER_JOB = 3,
	THREADS = JOBS * THREADS_PER_JOB,
	SPACES = 2,
	OBJECTS = 9,
	BASES = 2,
	KEYS = 3,
	ENTRIES = 3,
	REQUESTS = THREADS + 8,
	HOLDS = 256,
};

/* What creating or deleting an object asks of its library. */
#define CHANGING (OBJLOCK_EXCL + 1)

#define for_each(item, array, count) \
	for (typeof(&(array)[0]) item = (array); item < (array) + (count); item++)

struct owner {
	unsigned int scope;
	uint64_t id;		/* the module's; 0 while there is no such owner */
	struct owner *job;	/* of a thread or a job */
	bool impatient;		/* a job whose default wait is 0 */
	uint64_t handle;	/* of a lock space */
};

struct thread {
	struct owner owner;
	struct owner *attached;
	bool space_deleted;
	struct request *sleeps_in;
};

enum mark { CLEAN, ABANDONED, EITHER };

/* An object, or a member of a file. */
struct object {
	const char *path;
	unsigned int type;
	struct object *bases[BASES];
	bool exists;
	uint64_t handle;
	uint64_t token, newest_token;	/* before this step, and so far */
	enum mark marks[KEYS + 1];
};

/* A state on an object (key 0) or on one of its keys. */
struct claim {
	struct object *object;
	unsigned int key, state;
	enum mark mark;		/* as its grant found it */
};

/* What was asked for, followed by all that it implies. */
struct lock {
	struct claim claims[2 + BASES];
	unsigned int count;
};

/* One count of a lock. */
struct hold {
	struct owner *owner;
	struct lock lock;
	unsigned int origin;
	struct request *uncollected;
	uint64_t use;
};

enum purpose { TO_LOCK, TO_USE, TO_CREATE, TO_DELETE };
enum phase { UNUSED, NEW, WAITING, DECIDED, COLLECTED };

struct request {
	enum phase phase;
	enum purpose purpose;
	struct thread *thread;
	struct owner *owner, *job, *attached;
	uint64_t thread_id;
	struct object *target;	/* to create or delete */
	struct lock locks[ENTRIES];
	unsigned int count;
	int64_t deadline;
	bool async, barrier, impatient;
	uint64_t arrival;
	/* The outcome. */
	unsigned int cause;
	uint64_t causes;	/* a mask: an uncollected grant can be lost in several ways */
	bool granted, interrupted;
	bool raced;		/* failed by a delete that was itself only just granted */
	enum mark marks[ENTRIES];
	/* As the device knows it. */
	uint64_t id;
	int fd;
};

struct world {
	struct owner jobs[JOBS], spaces[SPACES];
	struct thread threads[THREADS];
	struct object objects[OBJECTS];
	struct request requests[REQUESTS];
	struct request *queue[REQUESTS];	/* in order of arrival */
	struct hold holds[HOLDS];		/* oldest first */
	unsigned int queued, held;
	unsigned int freed;			/* claims given up in this step */
	uint64_t arrivals;
};

extern struct world world;

/* rules.c: questions that change nothing. */
struct lock lock_of(struct object *object, unsigned int key, unsigned int state);
bool hold_blocks_lock(const struct hold *hold, const struct request *request,
		      const struct lock *lock);
bool hold_blocks(const struct hold *hold, const struct request *request);
bool held_against(const struct request *request);
bool waiter_precedes(const struct request *waiter, const struct request *request);
bool grantable(const struct request *request);
bool could_release(const struct thread *thread, const struct owner *owner);
/* The requests that can never be granted, as a mask of places in world.requests. */
uint32_t deadlocked(void);
uint32_t request_bit(const struct request *request);
bool has_dependents(const struct object *object);

/* world.c: changes. None but serve() grants to a waiter. */
void submit(struct request *request);
void grant(struct request *request);
void decide(struct request *request, unsigned int cause);
void serve(void);
void collect(struct request *request);
void cancel(struct request *request);
void release(struct owner *owner, const struct claim *claim);
void release_keys(struct owner *owner, const struct object *object);
void release_use(uint64_t use);
void end_thread(struct thread *thread, bool died);
void end_job(struct owner *job, bool died);
void end_space(struct owner *space, struct thread *deleter);

#endif
