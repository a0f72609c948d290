/* SPDX-License-Identifier: MIT */
#ifndef STORM_STORM_H
#define STORM_STORM_H

#include <stdatomic.h>

#include "helpers.h"
#include "seeded.h"

#define BOARD_FILE "/dev/shm/storm"
#define BOUND_FILE "/dev/shm/storm.bound"

enum {
	WORKERS = 10,
	THREADS = 2,
	/* A worker's threads, then a child of each, then a child of each of those. */
	PARTIES = 3 * THREADS,
	/* Two data areas, a bound member, a physical one, and two logical ones over that alone. */
	OBJECTS = 6,
	BOUND = 2,
	PHYSICAL = 3,
	/* Named locks are numbered after the objects. One is short, and one needs a digest. */
	NAMES = 2,
	SLOTS = 2,
	ENTRIES = 5,
	CLAIMS = 2 * 2 * ENTRIES,	/* two rounds, of keys and their objects */
};

/* What a storm has to have seen. */
enum outcome {
	CONTENDED, DEADLOCKS, INTERRUPTIONS, RESTARTS, WIDE_TIMEOUTS, WIDE_BARRIERS,
	LOGICAL_RECORDS, JOINED_WAITS, UNJOINED_WAITS, CHILD_DEADLOCKS, EXECS, CLOSES, DELETES,
	CONTENDED_TAKES, TAKE_DEADLOCKS, BURST_TAKES, CONTENDED_NAMES, CONTENDED_SLOTS, FULL_SLOTS,
	CONTENDED_TASKS, TASK_DEADLOCKS, CONTENDED_OPENS,
	/* On a slow machine, every waiter may be too old to be passed. */
	REQUIRED_OUTCOMES, PASSES = REQUIRED_OUTCOMES,
	OUTCOMES
};

/* "I hold this now." It is put up after the grant, and taken down before the release. */
struct claim {
	uint16_t life;
	uint8_t object, key, state, scope, job, unused;
};

/* The observer: memory that all share, and that the module knows nothing of. */
struct board {
	struct {
		/* Grows just before the worker is killed, which voids its claims. */
		atomic_ushort life;

		/* The latest lull in which it came to rest, with nothing held or wanted. */
		atomic_uint rested;

		atomic_uint bout, duel_takes;

		_Atomic struct claim claims[PARTIES][CLAIMS];
	} workers[WORKERS];
	atomic_uint lull;	/* its number, or 0 while the storm rages */
	atomic_bool over;
	/* Each object's highest token, times WORKERS, plus the worker that got it. */
	atomic_ullong tokens[OBJECTS + NAMES];
	/* Grows after the claim on a slot is taken down or made void, and before its release. */
	atomic_ulong departures;
	atomic_ulong conflicts, stale_tokens, seen[OUTCOMES];
};

/* One owner of locks. */
struct party {
	unsigned int number, scope, claimed;
	unsigned int job;	/* 0 for the worker's, or else the number of its founder */
	uint64_t task;		/* a task owner, in the place of the worker's lock space */
	bool brief;		/* it could be on a cycle that is never certain */
};

struct keep {
	struct objlock_kept *kept;
	unsigned int object, state, takes;
};

/* One request, and the release of the same. */
struct round {
	struct objlock_request request;
	struct objlock_entry entries[ENTRIES];
	unsigned int objects[ENTRIES];
	struct objlock_grant grants[ENTRIES];	/* zeros if the call tells of none */
	uint64_t tokens_before[ENTRIES];
	struct keep *keep;			/* if the request is a take */
	bool outermost;				/* its party held nothing else */
};

/* The worker that this process is, or descends from. */
struct worker {
	unsigned int number, life;
	uint64_t space;
	bool attached, was_joined, has_two_threads, is_child;
};

extern struct board *board;
extern struct worker self;

/* board.c */
void map_board(void);
/* Comes before the request. */
void note_tokens(struct round *round);
void claim_round(struct party *party, const struct round *round);
void take_down(struct party *party, unsigned int keep);
/* Whether the worker has been killed, or is just about to be. */
bool is_doomed(void);

/* bursts.c */
void burst(void);
void duel(unsigned int lull);

/* keeps.c. The plans keep a lock if they need to, and return the errno of that. */
int plan_take(const struct party *party, struct round *round);
int plan_take_of(const struct party *party, struct round *round, unsigned int object,
		 unsigned int state);
int take(struct round *round, int64_t deadline);
int give(const struct round *round);
/* By a give, a forget or DLCOBJ. */
int end_take(const struct round *round);
/* After a fork or the job's end, when none of them may be taken any more. */
void lose_keeps(void);

/* objects.c */
const char *path_of(unsigned int object);
struct objlock_ref ref_of(unsigned int object);
struct objlock_entry name_entry(unsigned int object, unsigned int state);
/* Returns an errno if the object exists, or its base does not. */
int create_object(unsigned int object);
int delete_object(unsigned int object, int64_t deadline);
void make_objects(void);
void name_space(char name[OBJLOCK_NAME_SIZE], unsigned int worker);

/* opens.c */
void bind_file(void);
void play_open(void);

/* rounds.c */
void catch_signals(void);
unsigned int random_state(void);
/* Aborts if a request's result is none that the storm can cause. */
bool is_granted(int result);
void plan_round(const struct party *party, struct round *round);
/* Tries a new round, and claims it if it is granted. */
bool acquire(struct party *party, struct round *round);
int release(const struct round *round);

/* worker.c */
void work(unsigned int worker, unsigned int life, uint64_t seed) __attribute__((noreturn));

#endif
