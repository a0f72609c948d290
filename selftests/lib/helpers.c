// SPDX-License-Identifier: MIT
/* Objects to test with, and questions to the module. */
#include <grp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "helpers.h"

static int device_fd = -1;

long must_succeed(long result, const char *text, const char *file, int line)
{
	struct objlock_explain why = { 0 };

	if (result >= 0)
		return result;
	objlock_explain(device_fd, &why, NULL, 0);
	fprintf(stderr, "# %s:%d: %s: %s (%s)\n", file, line, text,
		strerror(result == -1 ? errno : -result), objlock_cause_text(why.cause));
	abort();
}

int device(void)
{
	if (device_fd < 0)
		device_fd = must(objlock_open());
	return device_fd;
}

struct objlock_explain explained(void)
{
	struct objlock_explain why;

	must(objlock_explain(device(), &why, NULL, 0));
	return why;
}

unsigned int cause(void)
{
	return explained().cause;
}

struct objlock_stats stats(void)
{
	struct objlock_stats now;

	must(objlock_get_stats(device(), &now));
	return now;
}

void become(uid_t user)
{
	gid_t staff = STAFF;

	must(setgroups(user == ALICE || user == BOB, &staff));
	must(setgid(user));
	must(setuid(user));
}

void stay_on_cpu(unsigned int cpu)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu % get_nprocs(), &cpus);
	must(sched_setaffinity(0, sizeof(cpus), &cpus) ? -errno : 0);
}

struct objlock_ref named(const char *path, unsigned int type)
{
	struct objlock_ref ref;

	must(objlock_parse_ref(&ref, path, type));
	return ref;
}

uint64_t make(const char *path, unsigned int type)
{
	struct objlock_ref ref = named(path, type);
	struct objlock_create create;
	uint64_t handle;

	objlock_create_init(&create, &ref.name);
	must(objlock_create(device(), &create));
	must(objlock_resolve(device(), path, type, &handle));
	return handle;
}

const char *fresh_library(void)
{
	static char name[OBJLOCK_NAME_SIZE];
	struct objlock_libl libl;
	struct objlock_job job;

	must(objlock_get_job(device(), &job));
	memset(name, 0, sizeof(name));
	snprintf(name, sizeof(name), "T%u", (unsigned int)(job.id % 1000000000));
	make(name, OBJLOCK_TYPE_LIB);
	must(objlock_get_libl(device(), &libl));
	memcpy(libl.current_library, name, sizeof(name));
	must(objlock_set_libl(device(), &libl));
	return name;
}

static int tally(const struct objlock_lock *lock, void *counts)
{
	((int *)counts)[lock->status]++;
	return 0;
}

int count_locks(uint64_t handle, unsigned int status)
{
	int counts[OBJLOCK_STATUS_REQ + 1] = { 0 };

	must(objlock_each_lock(device(), handle, 0, 0, tally, counts));
	return counts[status];
}

void await_waiters(unsigned int count)
{
	int64_t end = objlock_after(120000);

	while (stats().waiters != count) {
		must(objlock_after(0) < end ? 0 : -ETIMEDOUT);
		usleep(500);
	}
}
