// SPDX-License-Identifier: MIT
/* Several processes on one lock, for a fixed time. This needs two CPUs to mean anything. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "bench.h"

#define CROWD		8
#define SAMPLE_US	200000

enum way { BY_FLOCK, BY_HANDLE, BY_KEPT };

struct part {
	unsigned int processes;
	enum way way;
	unsigned int state;
	bool timed;		/* return the longest wait, and not the number of steps */
};

static struct board {
	volatile bool go, stop;
	volatile long counter;		/* shows that the lock excludes */
} *board;

static struct peer peers[CROWD];
static struct objlock_kept *kept[OBJLOCK_EXCL + 1];
static uint64_t handle;
static int file;

static long settle_in(void *unused)
{
	lock_device = device();
	file = open_lock_file(0);
	return objlock_keep(lock_device, handle, OBJLOCK_EXCL, 0, &kept[OBJLOCK_EXCL]) ?:
	       objlock_keep(lock_device, handle, OBJLOCK_SHRRD, 0, &kept[OBJLOCK_SHRRD]);
}

static int get(const struct part *part)
{
	if (part->way == BY_KEPT)
		return objlock_take(kept[part->state], OBJLOCK_FOREVER);
	return part->way == BY_FLOCK ? flock(file, LOCK_EX) :
	       objlock_lock(lock_device, handle, part->state, 0, OBJLOCK_FOREVER);
}

static int put(const struct part *part)
{
	if (part->way == BY_KEPT)
		return objlock_give(kept[part->state]);
	return part->way == BY_FLOCK ? flock(file, LOCK_UN) :
				       objlock_unlock(lock_device, handle, part->state, 0);
}

static long loop(void *data)
{
	const struct part *part = data;
	long steps, longest = 0;

	while (!board->go)
		usleep(1000);
	for (steps = 0; !board->stop; steps++) {
		int64_t wait = part->timed ? objlock_after(0) : 0;

		if (get(part))
			abort();
		wait = part->timed ? objlock_after(0) - wait : 0;
		longest = wait > longest ? wait : longest;
		if (part->state == OBJLOCK_EXCL)
			board->counter++;
		if (put(part))
			abort();
	}
	return part->timed ? longest : steps;
}

/* The time for each step of them all, or else the longest wait. */
static double run(const struct work *work)
{
	struct part part = *(const struct part *)work->data;
	long steps = 0, longest = 0;
	int64_t time;

	*board = (struct board){ 0 };
	for (unsigned int i = 0; i < part.processes; i++)
		peer_begin(&peers[i], loop, &part, sizeof(part));
	time = objlock_after(0);
	board->go = true;
	usleep(SAMPLE_US);
	board->stop = true;
	time = objlock_after(0) - time;
	for (unsigned int i = 0; i < part.processes; i++) {
		long result = peer_end(&peers[i], NULL);

		steps += result;
		longest = result > longest ? result : longest;
	}
	if (part.timed)
		return longest;
	if (part.state == OBJLOCK_EXCL && steps != board->counter)
		abort();
	return (double)time / steps;
}

void bench_crowd(void)
{
#define ROW(name, ...) { name, .sample = run, .data = &(struct part){ __VA_ARGS__ } }
	const struct work works[] = {
		ROW("crowd, flock", CROWD, BY_FLOCK, OBJLOCK_EXCL),
		ROW("crowd, by handle", CROWD, BY_HANDLE, OBJLOCK_EXCL),
		ROW("crowd, kept", CROWD, BY_KEPT, OBJLOCK_EXCL),
		ROW("longest wait, flock", CROWD, BY_FLOCK, OBJLOCK_EXCL, true),
		ROW("longest wait, by handle", CROWD, BY_HANDLE, OBJLOCK_EXCL, true),
		ROW("longest wait, kept", CROWD, BY_KEPT, OBJLOCK_EXCL, true),
		ROW("one kept reader", 1, BY_KEPT, OBJLOCK_SHRRD),
		ROW("two kept readers", 2, BY_KEPT, OBJLOCK_SHRRD),
	};

	if (get_nprocs() == 1)
		return;
	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	if (board == MAP_FAILED)
		abort();
	handle = make_numbered(0);
	for (int i = 0; i < CROWD; i++) {
		peer_start(&peers[i]);
		must(peer_call(&peers[i], settle_in, NULL, 0));
	}
	compare(works, COUNT(works));
	compare_without_spinning(works, 6);
	for (int i = 0; i < CROWD; i++)
		peer_stop(&peers[i]);
}
