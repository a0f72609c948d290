// SPDX-License-Identifier: MIT
/* What the exit hook costs a process that never uses the device. */
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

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

static double loaded(const struct work *work)
{
	int fd = must(open("/modules/objlock.ko", O_RDONLY));

	must(syscall(SYS_finit_module, fd, "", 0));
	close(fd);
	return sample();
}

void bench_bystander(void)
{
	static const struct work works[] = {
		{ "fork and exit, not loaded", .sample = not_loaded },
		{ "fork and exit, loaded", .sample = loaded },
	};

	compare(works, COUNT(works));
}
