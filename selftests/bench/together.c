// SPDX-License-Identifier: MIT
/* Several processes at once. */
#include <stdlib.h>
#include <sys/file.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "bench.h"

#define RING	3
#define WAITERS	1000

static uint64_t handles[RING];
static int files[RING];
static struct peer peers[2];

struct part {
	bool with_flock;
	unsigned int me;
	unsigned int steps;
};

struct race {
	peer_function function;
	unsigned int processes;
	unsigned int steps;
	bool with_flock;
};

static void set(const struct part *part, unsigned int lock, bool on)
{
	if (part->with_flock ? flock(files[lock], on ? LOCK_EX : LOCK_UN) :
	    on ? objlock_lock(lock_device, handles[lock], OBJLOCK_EXCL, 0, OBJLOCK_FOREVER) :
		 objlock_unlock(lock_device, handles[lock], OBJLOCK_EXCL, 0))
		abort();
}

/* flock tells owners apart by the open file. Each process also gets a CPU, if there are two. */
static long settle_in(void *me)
{
	stay_on_cpu(*(int *)me);
	lock_device = device();
	for (int i = 0; i < RING; i++)
		files[i] = open_lock_file(i);
	return 0;
}

static long take_first(void *data)
{
	const struct part *part = data;

	set(part, part->me, true);
	return 0;
}

/* Two go hand over hand round three locks. Neither can pass, so every lock is handed over. */
static long chase(void *data)
{
	const struct part *part = data;
	unsigned int at = part->me;

	for (unsigned int i = 0; i < part->steps; i++, at++) {
		set(part, (at + 1) % RING, true);
		set(part, at % RING, false);
	}
	set(part, at % RING, false);
	return 0;
}

/* flock lets the releaser take the lock straight back. We make it queue. */
static long scramble(void *data)
{
	const struct part *part = data;

	for (unsigned int i = 0; i < 2 * part->steps; i++)
		set(part, 0, !(i & 1));
	return 0;
}

static long keep_apart(void *data)
{
	const struct part *part = data;

	for (unsigned int i = 0; i < part->steps; i++)
		lock_and_unlock_handle(handles[part->me]);
	return 0;
}

static long do_nothing(void *data)
{
	return time_steps(empty_ioctls, ((const struct part *)data)->steps);
}

/* The time for each step, counting those of all the processes. */
static double race(const struct work *work)
{
	const struct race *race = work->data;
	int64_t start;

	for (unsigned int i = 0; race->function == chase && i < race->processes; i++)
		peer_call(&peers[i], take_first, &(struct part){ race->with_flock, i },
			  sizeof(struct part));
	start = objlock_after(0);
	for (unsigned int i = 0; i < race->processes; i++)
		peer_begin(&peers[i], race->function,
			   &(struct part){ race->with_flock, i, race->steps }, sizeof(struct part));
	for (unsigned int i = 0; i < race->processes; i++)
		peer_end(&peers[i], NULL);
	return (double)(objlock_after(0) - start) / race->steps / race->processes;
}

static void *wait_in_line(void *unused)
{
	must(objlock_lock(device(), handles[0], OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD,
			  OBJLOCK_FOREVER));
	must(objlock_unlock(device(), handles[0], OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD));
	return NULL;
}

static void long_queue(void)
{
	static pthread_t threads[WAITERS];
	uint64_t before;

	must(peer_lock(&peers[0], handles[0], OBJLOCK_EXCL));
	for (int i = 0; i < WAITERS; i++)
		must(-pthread_create(&threads[i], NULL, wait_in_line, NULL));
	await_waiters(WAITERS);
	before = stats().wakeups;
	must(peer_unlock(&peers[0], handles[0], OBJLOCK_EXCL));
	for (int i = 0; i < WAITERS; i++)
		pthread_join(threads[i], NULL);
	report("woken by each release, 1,000 waiting",
	       (double)(stats().wakeups - before) / WAITERS);
}

void bench_together(void)
{
#define ROW(name, ...) { name, .sample = race, .data = &(struct race){ __VA_ARGS__ } }
	const struct work works[] = {
		ROW("hand-over", chase, 2, 1000),
		ROW("flock hand-over", chase, 2, 1000, true),
		/* The rest need two CPUs to mean anything. */
		ROW("free-for-all", scramble, 2, 2000),
		ROW("flock free-for-all", scramble, 2, 2000, true),
		ROW("one job", keep_apart, 1, 50000),
		ROW("two jobs", keep_apart, 2, 50000),
		ROW("one job, empty ioctls", do_nothing, 1, 50000),
		ROW("two jobs, empty ioctls", do_nothing, 2, 50000),
	};

	for (int i = 0; i < RING; i++)
		handles[i] = make_numbered(i);
	for (int i = 0; i < 2; i++) {
		peer_start(&peers[i]);
		must(peer_call(&peers[i], settle_in, &i, sizeof(i)));
	}
	compare(works, get_nprocs() > 1 ? COUNT(works) : 2);
	if (get_nprocs() > 1)
		compare_without_spinning(works, 4);
	long_queue();
	for (int i = 0; i < 2; i++)
		peer_stop(&peers[i]);
}
