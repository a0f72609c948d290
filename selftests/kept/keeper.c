// SPDX-License-Identifier: MIT
/* Keeping, taking and giving in any process or thread. */
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "keeper.h"

#define KEPT_MAX 1024

static struct kept *shared;

__attribute__((constructor))
static void share_memory(void)
{
	shared = mmap(NULL, KEPT_MAX * sizeof(*shared), PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
}

struct kept *used_by(struct actor *who, const struct kept *kept)
{
	static unsigned int count;

	must(count < KEPT_MAX ? 0 : -ENOMEM);
	shared[count] = *kept;
	shared[count].who = who;
	return &shared[count++];
}

static long keep_here(long address)
{
	struct kept *kept = (struct kept *)address;

	return objlock_keep(device(), kept->handle, kept->state, kept->scope, &kept->lock);
}

static struct kept *plan(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state)
{
	return used_by(who, &(struct kept){ .handle = handle, .state = state, .scope = scope });
}

long try_keep(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state)
{
	return run_in(who, keep_here, (long)plan(who, scope, handle, state));
}

struct kept *keep(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state)
{
	struct kept *kept = plan(who, scope, handle, state);

	must(run_in(who, keep_here, (long)kept));
	return kept;
}

struct kept *keep_given(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state)
{
	struct kept *kept = keep(who, scope, handle, state);

	must(take(kept));
	must(give(kept));
	return kept;
}

struct kept *keep_taken(struct actor *who, unsigned int scope, uint64_t handle, unsigned int state)
{
	struct kept *kept = keep_given(who, scope, handle, state);

	must(take(kept));
	return kept;
}

static long take_here(long address)
{
	struct kept *kept = (struct kept *)address;

	return objlock_take_grant(kept->lock, kept->deadline, &kept->grant);
}

long take_by(struct kept *kept, int64_t deadline)
{
	kept->deadline = deadline;
	return run_in(kept->who, take_here, (long)kept);
}

long take(struct kept *kept)
{
	return take_by(kept, OBJLOCK_NO_WAIT);
}

void queue_take(struct kept *kept, int64_t deadline)
{
	struct pollfd reply = { .fd = kept->who->peer.socket, .events = POLLIN };
	uint64_t before = stats().waiters;

	kept->deadline = deadline;
	run_begin(kept->who, take_here, (long)kept);
	while (stats().waiters <= before)
		must(poll(&reply, 1, 1) > 0 ? -EALREADY : 0);
}

static long give_here(long address)
{
	return objlock_give(((struct kept *)address)->lock);
}

long give(struct kept *kept)
{
	return run_in(kept->who, give_here, (long)kept);
}

static long forget_here(long address)
{
	return objlock_forget(((struct kept *)address)->lock);
}

long forget(struct kept *kept)
{
	return run_in(kept->who, forget_here, (long)kept);
}

static __thread volatile char selector;
static __thread sigjmp_buf escape;

static void on_system_call(int number)
{
	selector = SYSCALL_DISPATCH_FILTER_ALLOW;
	siglongjmp(escape, 1);
}

/* Unlike seccomp, system call dispatch is in every kernel and can be switched off again. */
long unaided(long (*function)(long), long value)
{
	long result;

	signal(SIGSYS, on_system_call);
	must(prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, 0, 0, &selector));
	if (sigsetjmp(escape, 1))
		return NEEDS_KERNEL;
	selector = SYSCALL_DISPATCH_FILTER_BLOCK;
	result = function(value);
	selector = SYSCALL_DISPATCH_FILTER_ALLOW;
	return result;
}

static long take_here_unaided(long address)
{
	return unaided(take_here, address);
}

long take_unaided(struct kept *kept)
{
	kept->deadline = OBJLOCK_NO_WAIT;
	return run_in(kept->who, take_here_unaided, (long)kept);
}

static long give_here_unaided(long address)
{
	return unaided(give_here, address);
}

long give_unaided(struct kept *kept)
{
	return run_in(kept->who, give_here_unaided, (long)kept);
}
