/* SPDX-License-Identifier: MIT */
/* Kept locks for actors. Each call runs in the actor that kept the lock. */
#ifndef SELFTESTS_KEEPER_H
#define SELFTESTS_KEEPER_H

#include "scene.h"

enum { JOB = OBJLOCK_SCOPE_JOB, THREAD = OBJLOCK_SCOPE_THREAD };

/* All the case's processes share these, until they exec. */
struct kept {
	struct actor *who;
	struct objlock_kept *lock;	/* in that actor's memory */
	uint64_t handle;
	unsigned int state, scope;
	int64_t deadline;
	struct objlock_grant grant;	/* of the latest take */
};

long try_keep(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state);
struct kept *keep(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state);
/* These two have been through the kernel once, so that the rest is done in memory. */
struct kept *keep_given(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state);
struct kept *keep_taken(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state);
/* The same kept lock in the hands of another thread, or of a child that was forked later. */
struct kept *used_by(struct actor *who, const struct kept *kept);

/* take() does not wait. queue_take() leaves the actor waiting, for outcome(). */
long take(struct kept *kept);
long take_by(struct kept *kept, int64_t deadline);
void queue_take(struct kept *kept, int64_t deadline);
long give(struct kept *kept);
long forget(struct kept *kept);

#define NEEDS_KERNEL (-EREMOTE)

/* Calls @function, but ends it with NEEDS_KERNEL at its first system call, which is not made. */
long unaided(long (*function)(long), long value);
long take_unaided(struct kept *kept);
long give_unaided(struct kept *kept);

#endif
