/* SPDX-License-Identifier: MIT */
#ifndef STORM_STORM_H
#define STORM_STORM_H

#include <stdatomic.h>

#include "helpers.h"
#include "seeded.h"

#define BOARD_FILE "/dev/shm/storm"

enum {
	WORKERS = 10,
	PARTIES = 2,	/* a worker's main thread, and its second thread or its child */
	CLAIMS = 12,
	OBJECTS = 5,
};

/* "I hold this now." It is put up after the grant, and taken down before the release. */
struct claim {
	uint32_t life;
	uint8_t object, key, state, unused;
};

/* The observer: memory that all share, and that the module knows nothing of. */
struct board {
	struct {
		/* Grows just before the worker is killed, which voids its claims. */
		atomic_uint life;

		_Atomic struct claim claims[PARTIES][CLAIMS];
	} workers[WORKERS];
	atomic_bool calm;
	atomic_ulong conflicts, contended, deadlocks, interruptions, forks, execs, deletes;
};

extern struct board *board;

void map_board(void);
/* Returns an errno if the object exists, or its base does not. */
int create_object(unsigned int object);
int delete_object(unsigned int object, int64_t deadline);
void name_space(char name[OBJLOCK_NAME_SIZE], unsigned int worker);
void work(unsigned int worker, unsigned int life, uint64_t seed) __attribute__((noreturn));

#endif
