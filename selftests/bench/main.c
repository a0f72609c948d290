// SPDX-License-Identifier: MIT
/* The benchmark's frame. Times are nanoseconds, or instructions if the clock counts those. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysinfo.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

#define ROUNDS 21

#define SPIN_US "/sys/module/objlock/parameters/spin_us"

int lock_device;
static int null_device;

double time_steps(void (*step)(unsigned int number), unsigned int steps)
{
	int64_t start = objlock_after(0);

	for (unsigned int i = 0; i < steps; i++)
		step(i);
	return (double)(objlock_after(0) - start) / steps;
}

static void compare_as(const struct work *works, size_t count, const char *suffix)
{
	double samples[count][ROUNDS + 1];

	for (int round = 0; round <= ROUNDS; round++)
		for (size_t i = 0; i < count; i++)
			samples[i][round] = works[i].sample ? works[i].sample(&works[i]) :
					    time_steps(works[i].step, works[i].steps);
	/* The first round only warms up. */
	for (size_t i = 0; i < count; i++) {
		printf("{\"name\": \"%s%s\", \"samples\": [", works[i].name, suffix);
		for (int round = 1; round <= ROUNDS; round++)
			printf("%.1f%s", samples[i][round], round < ROUNDS ? ", " : "]}\n");
	}
}

void compare(const struct work *works, size_t count)
{
	compare_as(works, count, "");
}

void compare_without_spinning(const struct work *works, size_t count)
{
	int fd = must(open(SPIN_US, O_RDWR));
	char before[16];
	size_t length = must(read(fd, before, sizeof(before)));

	must(pwrite(fd, "0", 1, 0));
	compare_as(works, count, ", no spinning");
	must(pwrite(fd, before, length, 0));
	close(fd);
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

/* A group has either one function, or a table whose rows are run and chosen one by one. */
static const struct group {
	const char *name;
	void (*run)(void);
	const char *(*row_name)(unsigned int row);
	void (*run_row)(unsigned int row, unsigned int size);
} groups[] = {
	{ "bystander", bench_bystander },
	{ "opens", bench_opens },
	{ "alone", bench_alone },
	{ "forms", bench_forms },
	{ "together", bench_together },
	{ "crowd", bench_crowd },
	{ "records", bench_records },
	{ "objects", bench_objects },
	{ "store", bench_store },
	{ "growth", NULL, growth_row, bench_growth },
	{ "stalls", NULL, stall_row, bench_stall },
};

static void run_group(void (*run)(void))
{
	null_device = must(open("/dev/null", O_RDWR));
	/* These unload the module. */
	if (run != bench_bystander && run != bench_opens && run != bench_store) {
		lock_device = device();
		make("BENCH", OBJLOCK_TYPE_LIB);
	}
	run();
}

/* Each group or row has a process of its own, and the module freshly loaded. */
static void run_apart(const struct group *group, unsigned int row, unsigned int size)
{
	static bool settled;
	int status;

	/* The kernel is busy for some seconds with what booting or the last row left. */
	if (!group->run || !settled)
		sleep(12);
	settled = true;
	if (!must(fork())) {
		if (group->run)
			run_group(group->run);
		else
			group->run_row(row, size);
		exit(0);
	}
	if (wait(&status) < 0 || status || system("rmmod objlock && /selftests/suite --load"))
		exit(1);
}

/* @choice is GROUP, GROUP/ROW or GROUP/ROW=N. Returns whether it names anything. */
static bool run_choice(const char *choice)
{
	char name[32] = "", row_name[32] = "";
	unsigned int size = 0;
	bool found = false;

	if (sscanf(choice, "%31[^/]/%31[^=]=%u", name, row_name, &size) < 1)
		return false;
	for (const struct group *group = groups; group < groups + COUNT(groups); group++) {
		if (strcmp(name, group->name))
			continue;
		if (group->run) {
			run_apart(group, 0, 0);
			return true;
		}
		for (unsigned int row = 0; group->row_name(row); row++) {
			if (*row_name && strcmp(row_name, group->row_name(row)))
				continue;
			found = true;
			/* The tables need the clock that counts instructions, which has one CPU. */
			if (get_nprocs() == 1)
				run_apart(group, row, size);
		}
	}
	return found;
}

int main(int argc, char **argv)
{
	setlinebuf(stdout);
	for (size_t i = 0; argc == 1 && i < COUNT(groups); i++)
		run_choice(groups[i].name);
	for (int i = 1; i < argc; i++) {
		if (!run_choice(argv[i])) {
			printf("There is no benchmark %s\n", argv[i]);
			return 2;
		}
	}
	return 0;
}
