/* SPDX-License-Identifier: MIT */
/*
 * The rules of locking, written for reading and not for speed. The model calls
 * no device, and takes nothing from the module but the ABI's numbers.
 */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <objlock/abi.h>

enum {
	PROCESSES = 6,
	THREADS_PER_PROCESS = 3,
	THREADS = PROCESSES * THREADS_PER_PROCESS,
	SPACES = 2,
	TASKS = 4,
	SLOTS = 2,
	OBJECTS = 10,
	BASES = 2,
	KEYS = 3,
	ENTRIES = 3,
	REQUESTS = THREADS + 8,
	HOLDS = 256,
	KEEPS = 3,
};

/* This key is a record number, and the others are bytes. */
#define RECORD_NUMBER 1

/* What creating or deleting an object asks of its library. */
#define CHANGING (OBJLOCK_EXCL + 1)

#define for_each(item, array, count) \
	for (typeof(&*(array)) item = (array); item < (array) + (count); item++)

struct owner {
	unsigned int scope;
	uint64_t id;		/* the module's; 0 while there is no such owner */
	struct owner *job;	/* of a thread or a job */
	bool impatient;		/* a job whose default wait is 0 */
	uint64_t handle;	/* of a lock space */
	struct owner *opener;	/* the job of a task owner */
};

struct thread {
	struct owner owner;
	struct process *process;
	struct owner *attached;
	bool space_deleted;
	struct request *sleeps_in;
	struct request *restarts;	/* once the signal handler that it is in returns */
	bool in_waitpid;
	struct process *awaited;	/* NULL for any child */
};

/* A kept lock. Only its takes are locks: each is a hold with its number. */
struct keep {
	uint64_t number;	/* they grow; 0 while there is no such kept lock */
	struct owner *owner;
	struct object *object;
	uint64_t owner_id, handle;	/* as they were when it was kept */
	unsigned int state;
	bool inherited;		/* by a fork */
	struct objlock_kept *kept;	/* in its process's memory */
};

enum life { UNBORN, LIVE, ZOMBIE };

struct process {
	enum life life;
	struct process *parent;		/* NULL if that is the test program */
	struct owner *job;
	struct thread *threads;		/* THREADS_PER_PROCESS of them, the leader first */
	bool allows_joining;
	bool peeks;			/* it sleeps with WNOWAIT, which leaves the zombie */
	struct keep keeps[KEEPS];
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
	uint64_t use, keep;
};

enum purpose { TO_LOCK, TO_USE, TO_CREATE, TO_DELETE };
enum phase { UNUSED, NEW, WAITING, SUSPENDED, DECIDED, COLLECTED };

struct request {
	enum phase phase;
	enum purpose purpose;
	struct thread *thread;
	struct owner *owner, *job, *attached;
	uint64_t thread_id;
	struct object *target;	/* to create or delete */
	uint64_t keep;		/* the number of the kept lock that it takes, or 0 */
	struct lock locks[ENTRIES];
	unsigned int count;
	int64_t deadline;
	bool async, barrier, impatient;
	uint64_t arrival;
	uint64_t began_waiting;	/* as arrival, but a restart begins again */
	/* The outcome. */
	unsigned int cause;
	uint64_t causes;	/* a mask: an uncollected grant can be lost in several ways */
	bool granted, interrupted;
	bool raced;		/* failed by a delete that was itself only just granted */
	enum mark marks[ENTRIES];
	/* As the device knows it. */
	uint64_t id, id_before_restart;
	int fd;
};

struct world {
	struct owner jobs[PROCESSES], spaces[SPACES], tasks[TASKS];
	struct process processes[PROCESSES];
	struct thread threads[THREADS];
	struct object objects[OBJECTS];
	struct request requests[REQUESTS];
	struct request *queue[REQUESTS];	/* in order of arrival */
	struct hold holds[HOLDS];		/* oldest first */
	unsigned int queued, held;
	unsigned int freed;			/* claims given up in this step */
	uint64_t arrivals, waits, keeps;
	unsigned int waitpid_passes;		/* grants that only a waitpid allowed */
};

extern struct world world;

/* rules.c: questions that change nothing. */
struct lock lock_of(struct object *object, unsigned int key, unsigned int state);
bool is_slot(const struct claim *claim);
bool is_reported(const struct lock *lock, const struct claim *claim);
bool hold_blocks_lock(const struct hold *hold, const struct request *request,
		      const struct lock *lock);
bool hold_blocks(const struct hold *hold, const struct request *request);
bool hold_takes_room(const struct hold *hold, const struct request *request);
bool held_against(const struct request *request);
bool waiter_precedes(const struct request *waiter, const struct request *request);
bool grantable(const struct request *request);
bool could_end_wait(const struct process *child, const struct thread *thread);
bool could_release(const struct thread *thread, const struct owner *owner);
bool waits_for_process(const struct owner *owner, const struct process *process);
/* The requests that can never be granted, as a mask of places in world.requests. */
uint32_t deadlocked(void);
uint32_t request_bit(const struct request *request);
bool is_deadlocked(const struct request *request);
bool has_dependents(const struct object *object);
struct owner *job_to_join(const struct process *process);
unsigned int count_processes(const struct owner *job);
unsigned int count_takes(const struct keep *keep);
/* The cause for which @thread cannot do that at all, or 0. */
unsigned int take_fault(const struct keep *keep, const struct thread *thread);
unsigned int give_fault(const struct keep *keep, const struct thread *thread);

/* world.c: changes. None but serve() grants to a waiter. */
void submit(struct request *request);
void suspend_request(struct request *request);
void restart_request(struct request *request);
void grant(struct request *request);
void decide(struct request *request, unsigned int cause);
void serve(void);
void collect(struct request *request);
void cancel(struct request *request);
void release(struct owner *owner, const struct claim *claim);
void release_keys(struct owner *owner, const struct object *object);
void release_use(uint64_t use);
void release_takes(const struct keep *keep, unsigned int count);
void end_thread(struct thread *thread, bool died);
void end_process(struct process *process, bool died);
void end_task(struct owner *task, bool died);
void end_space(struct owner *space, struct thread *deleter);
/* What the answer would be if no thread slept in waitpid. */
bool without_waitpid(bool (*question)(const struct request *), const struct request *request);

#endif
