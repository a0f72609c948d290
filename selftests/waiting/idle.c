// SPDX-License-Identifier: MIT
/* While nothing changes the module uses no CPU, however many wait. */
#include <fcntl.h>
#include <sys/stat.h>

#include "expect.h"

#define WAITERS 40
#define TRACE "/sys/kernel/tracing/instances/objlock_idle/"

static struct actor *waiters[WAITERS];

/* The time for which the waiters have run. */
static int64_t waiters_cpu_ns(void)
{
	int64_t sum = 0;

	for (int i = 0; i < WAITERS; i++) {
		struct timespec used;
		clockid_t clock;

		must(-clock_getcpuclockid(waiters[i]->pid, &clock));
		must(clock_gettime(clock, &used));
		sum += used.tv_sec * 1000 * MS + used.tv_nsec;
	}
	return sum;
}

/* The trace names each timer and work item that runs, with the module that it is in. */
static void expect_no_work(struct __test_metadata *_metadata)
{
	int64_t used, end = objlock_after(20000);
	int all = 0, ours = 0;
	char line[512];
	FILE *trace;

	mkdir(TRACE, 0700);
	write_text(TRACE "events/workqueue/workqueue_execute_start/enable", "1");
	write_text(TRACE "events/timer/timer_expire_entry/enable", "1");
	write_text(TRACE "events/timer/hrtimer_expire_entry/enable", "1");
	/* What the last request set off must have time to end. */
	do {
		used = waiters_cpu_ns();
		usleep(500000);
	} while (used != waiters_cpu_ns() && objlock_after(0) < end);
	close(must(creat(TRACE "trace", 0)));
	usleep(1500000);
	write_text(TRACE "tracing_on", "0");
	EXPECT_EQ(waiters_cpu_ns(), used);

	trace = fopen(TRACE "trace", "r");
	ASSERT_NE(trace, NULL);
	while (fgets(line, sizeof(line), trace)) {
		all += !!strstr(line, "function");
		if (strstr(line, "[objlock]") && !ours++)
			TH_LOG("%s", line);
	}
	fclose(trace);
	must(rmdir(TRACE));
	EXPECT_GT(all, 0);
	EXPECT_EQ(ours, 0);
	EXPECT_EQ(stats().waiters, WAITERS);
}

/* The end of a waiter's patience would be a change. */
static void start_waiters(struct actor *parent)
{
	for (int i = 0; i < WAITERS; i++) {
		waiters[i] = new_child(parent);
		must(set_default_wait(waiters[i], 600000));
	}
}

TEST(waiters_of_every_kind_behind_a_stranger)
{
	uint64_t area = new_busy_area();

	start_waiters(ME);
	for (int i = 0; i < WAITERS; i += 4) {
		ASSERT_OK(lock(waiters[i], on(new_area(), EXCL)));
		queue(waiters[i], on(area, EXCL));
		queue_with(waiters[i + 1], BARRIER, on(area, SHRUPD), on(new_area(), EXCL));
		queue(waiters[i + 2], on_record(area, i, UPDATE_KEY));
		must(lock_with(waiters[i + 3], ASYNCHRONOUSLY(), on(area, SHRRD)));
	}
	expect_no_work(_metadata);
}

TEST(children_that_wait_for_their_busy_parent)
{
	struct actor *parent = new_job();
	uint64_t area = new_area_of(parent, WITH());

	start_waiters(parent);
	for (int i = 0; i < WAITERS; i++)
		queue(waiters[i], on(area, EXCL));
	expect_no_work(_metadata);
}

TEST(children_whose_parent_waits_for_them_and_they_for_a_stranger)
{
	struct actor *parent = new_job();
	uint64_t area = new_busy_area();

	new_area_of(parent, WITH());
	start_waiters(parent);
	wait_as(parent, FOR_ANY, waiters[0]);
	for (int i = 0; i < WAITERS; i++)
		queue(waiters[i], on(area, EXCL));
	/* A waitpid is a change, after which the module looks a few times for a cycle. */
	sleep(3);
	expect_no_work(_metadata);
}

TEST_HARNESS_MAIN
