// SPDX-License-Identifier: MIT
/* What values, the service's writing and a restore cost, as the registry grows. It is in memory. */
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"
#include "scene.h"
#include "service.h"

#define FOLDER "/tmp/state"

static unsigned int size;
static uint64_t *areas;

/* Steps stride through the whole registry, so that no page of the store stays warm. */
static void access_value(int (*call)(int, struct objlock_value *), unsigned int number)
{
	static unsigned int at;
	char text[32] = { number };

	at = (at + 7919) % size;
	must(call(lock_device, &(struct objlock_value){
		.object.handle = areas[at], .bytes = OBJLOCK_POINTER(text), .length = sizeof(text),
	}));
}

static void get(unsigned int number)
{
	access_value(objlock_get_value, number);
}

static void set(unsigned int number)
{
	access_value(objlock_set_value, number);
}

static void sync_now(void)
{
	must(objlock_sync(lock_device, OBJLOCK_FOREVER));
}

static void set_and_sync(unsigned int number)
{
	set(number);
	sync_now();
}

static void create_and_delete(unsigned int number)
{
	struct objlock_delete deletion = { .object.handle = make_numbered(size) };

	sync_now();
	must(objlock_delete(lock_device, &deletion));
	sync_now();
}

static double sample_batch(const struct work *work)
{
	int64_t start = objlock_after(0);

	time_steps(set, 100);
	sync_now();
	return (objlock_after(0) - start) / 100.0;
}

static void measure_changes(const char *label)
{
	const struct work works[] = {
		{ text_of("get a value, %s", label), get, 100 },
		{ text_of("100 sets and a sync, each, %s", label), .sample = sample_batch },
		{ text_of("set and sync, %s", label), set_and_sync, 50 },
		{ text_of("create, sync, delete, sync, %s", label), create_and_delete, 20 },
	};

	lock_device = device();
	make("BENCH", OBJLOCK_TYPE_LIB);
	areas = calloc(size, sizeof(*areas));
	for (unsigned int i = 0; i < size; i++)
		areas[i] = make_numbered(i);
	for (unsigned int i = 0; i < size; i++)
		set(i);
	sync_now();
	compare(works, COUNT(works));
}

static void time_start(const char *what, const char *label)
{
	int64_t start = objlock_after(0);
	pid_t service = service_start(FOLDER);

	report(text_of("%s, each, %s", what, label), (double)(objlock_after(0) - start) / size);
	service_stop(service, SIGKILL);
}

static void measure(unsigned int objects, const char *label)
{
	pid_t service = service_start(FOLDER), job;
	int status;

	size = objects;
	job = must(fork());
	if (!job) {
		measure_changes(label);
		exit(0);
	}
	must(waitpid(job, &status, 0) < 0 || status ? -ECHILD : 0);
	service_stop(service, SIGKILL);
	time_start("restart of the service", label);
	reload_module();
	time_start("restore", label);
	reload_module();
	must(system("rm -r " FOLDER) ? -EIO : 0);
}

void bench_store(void)
{
	measure(1000, "1,000 objects");
	measure(25000, "25,000 objects");
	measure(250000, "250,000 objects");
}
