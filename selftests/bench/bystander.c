// SPDX-License-Identifier: MIT
/* What the module costs a process that never uses the device: its exit, and its opens. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

#define UNBOUND	"/tmp/lock0"
#define BOUND	"/tmp/lock1"

static void fork_and_exit(unsigned int number)
{
	if (!must(fork()))
		_exit(0);
	must(wait(NULL));
}

/* Loading and unloading leave work behind, and make the emulator translate afresh. */
static double sample(void)
{
	usleep(100000);
	time_steps(fork_and_exit, 30);
	return time_steps(fork_and_exit, 200);
}

static double not_loaded(const struct work *work)
{
	must(syscall(SYS_delete_module, "objlock", 0));
	return sample();
}

static void load(void)
{
	int fd = must(open("/modules/objlock.ko", O_RDONLY));

	must(syscall(SYS_finit_module, fd, "", 0));
	close(fd);
}

static double loaded(const struct work *work)
{
	load();
	return sample();
}

static const char *opened;
static int flocked;

static void open_and_close(unsigned int number)
{
	if (close(open(opened, O_RDONLY)))
		abort();
}

static void with_two_flocks(unsigned int number)
{
	open_and_close(number);
	for (int i = 0; i < 2; i++)
		if (flock(flocked, LOCK_EX) || flock(flocked, LOCK_UN))
			abort();
}

static double sample_opens(const struct work *work)
{
	opened = work->data;
	usleep(100000);
	time_steps(work->step, 200);
	return time_steps(work->step, 2000);
}

static double before_loading(const struct work *work)
{
	must(syscall(SYS_delete_module, "objlock", 0));
	return sample_opens(work);
}

/* Linux skips fsnotify altogether on a file system that has no mark of anybody's. */
static double with_a_watch(const struct work *work)
{
	int fd = must(inotify_init());
	double cost;

	must(inotify_add_watch(fd, BOUND, IN_DELETE_SELF));
	cost = sample_opens(work);
	close(fd);
	return cost;
}

static double after_loading(const struct work *work)
{
	load();
	return sample_opens(work);
}

/* A child binds, so that this process has no job and the module can be unloaded again. */
static double after_binding(const struct work *work)
{
	int status;

	if (!must(fork())) {
		struct objlock_ref object = { .handle = make("BOUND", OBJLOCK_TYPE_DTAARA) };

		_exit(!!objlock_bind(device(), &object, BOUND));
	}
	must(wait(&status));
	if (status)
		abort();
	return sample_opens(work);
}

void bench_opens(void)
{
	static const struct work works[] = {
		{ "open, not loaded", open_and_close, .sample = before_loading, .data = UNBOUND },
		{ "open beside a watched file", open_and_close, .sample = with_a_watch,
		  .data = UNBOUND },
		{ "open, loaded", open_and_close, .sample = after_loading, .data = UNBOUND },
		{ "open beside a bound file", open_and_close, .sample = after_binding,
		  .data = UNBOUND },
		{ "open and two flocks", with_two_flocks, .sample = sample_opens, .data = UNBOUND },
		{ "open of a bound file", open_and_close, .sample = sample_opens, .data = BOUND },
	};

	close(open_lock_file(0));
	close(open_lock_file(1));
	flocked = open_lock_file(2);
	compare(works, COUNT(works));
}

void bench_bystander(void)
{
	static const struct work works[] = {
		{ "fork and exit, not loaded", .sample = not_loaded },
		{ "fork and exit, loaded", .sample = loaded },
	};

	compare(works, COUNT(works));
}
