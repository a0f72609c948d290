// SPDX-License-Identifier: MIT
/* The benchmark's frame. Times are nanoseconds, or instructions if the clock counts those. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

#define ROUNDS 21

static int null_device, lock_device;

double time_steps(void (*step)(unsigned int number), unsigned int steps)
{
	int64_t start = objlock_after(0);

	for (unsigned int i = 0; i < steps; i++)
		step(i);
	return (double)(objlock_after(0) - start) / steps;
}

void compare(const struct work *works, size_t count)
{
	double samples[count][ROUNDS + 1];

	for (int round = 0; round <= ROUNDS; round++)
		for (size_t i = 0; i < count; i++)
			samples[i][round] = works[i].sample ? works[i].sample() :
					    time_steps(works[i].step, works[i].steps);
	/* The first round only warms up. */
	for (size_t i = 0; i < count; i++) {
		printf("{\"name\": \"%s\", \"samples\": [", works[i].name);
		for (int round = 1; round <= ROUNDS; round++)
			printf("%.1f%s", samples[i][round], round < ROUNDS ? ", " : "]}\n");
	}
}

void report(const char *name, double value)
{
	printf("{\"name\": \"%s\", \"samples\": [%.2f]}\n", name, value);
}

int open_lock_file(unsigned int number)
{
	char path[32];

	snprintf(path, sizeof(path), "/tmp/lock%u", number);
	return must(open(path, O_RDWR | O_CREAT, 0600));
}

struct objlock_ref numbered(unsigned int number)
{
	struct objlock_ref ref = { .name = { .library = "BENCH", .type = OBJLOCK_TYPE_DTAARA } };

	snprintf(ref.name.object, sizeof(ref.name.object), "N%u", number);
	return ref;
}

uint64_t make_numbered(unsigned int number)
{
	struct objlock_describe describe = { .ref = numbered(number) };
	struct objlock_create create;
	int error;

	objlock_create_init(&create, &describe.ref.name);
	error = objlock_create(lock_device, &create);
	must(error == -EEXIST ? 0 : error);
	must(objlock_describe(lock_device, &describe));
	return describe.object.ref.handle;
}

void lock_and_unlock(struct objlock_entry *entries, unsigned int count)
{
	struct objlock_request request = { .entries = OBJLOCK_POINTER(entries), .count = count };

	if (objlock_allocate(lock_device, &request) || objlock_deallocate(lock_device, &request))
		abort();
}

void lock_and_unlock_handle(uint64_t handle)
{
	if (objlock_lock(lock_device, handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, OBJLOCK_FOREVER) ||
	    objlock_unlock(lock_device, handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB))
		abort();
}

/* /dev/null has no ioctl, so these come back before they reach any driver. */
void empty_ioctls(unsigned int number)
{
	ioctl(null_device, OBJLOCK_IOC_LOCK_ONE, NULL);
	ioctl(null_device, OBJLOCK_IOC_UNLOCK_ONE, NULL);
}

static const struct {
	const char *name;
	void (*run)(void);
} groups[] = {
	{ "bystander", bench_bystander },
	{ "alone", bench_alone },
	{ "together", bench_together },
	{ "records", bench_records },
	{ "objects", bench_objects },
};

static void run_group(void (*run)(void))
{
	null_device = must(open("/dev/null", O_RDWR));
	/* The bystander unloads the module. */
	if (run != bench_bystander) {
		lock_device = device();
		make("BENCH", OBJLOCK_TYPE_LIB);
	}
	run();
	exit(0);
}

/* Each group has a process of its own, and the module freshly loaded. */
int main(int argc, char **argv)
{
	setlinebuf(stdout);
	for (size_t i = 0; i < COUNT(groups); i++) {
		bool wanted = argc == 1;
		int status;

		for (int j = 1; j < argc; j++)
			wanted |= !strcmp(argv[j], groups[i].name);
		if (!wanted)
			continue;
		if (!must(fork()))
			run_group(groups[i].run);
		if (wait(&status) < 0 || status ||
		    system("rmmod objlock && /selftests/suite --load"))
			return 1;
	}
	return 0;
}
