// SPDX-License-Identifier: MIT
/* Owners that stand for one line of control in a job. */
#include "expect.h"

#define DUE_MS 20000
/* Time enough for a search that should find nothing. */
#define QUIET_MS 150

#define request_for(task, ...) must(lock_with(ME, ASYNCHRONOUSLY(FOR_TASK(task)), __VA_ARGS__))
#define queue_for(who, task, ...) queue_with(who, PATIENTLY(FOR_TASK(task)), __VA_ARGS__)
#define EXPECT_TASK_DEADLOCK(who, task, ...) \
	EXPECT_FAILS(lock_with(who, AT_LENGTH(FOR_TASK(task)), __VA_ARGS__), EDEADLK, DEADLOCK)
#define EXPECT_TASK_TIMEOUT(who, task, ...)							\
	EXPECT_FAILS(lock_with(who, WITH(FOR_TASK(task), .deadline = objlock_after(QUIET_MS)),	\
			       __VA_ARGS__), ETIMEDOUT, TIMEOUT)

/* A task owner, and the area that it holds *EXCL. */
struct holder {
	uint64_t task;
	struct objlock_entry area;
};

static struct holder new_holder(struct actor *who)
{
	uint64_t task = new_task(who);

	return (struct holder){ task, on(new_area_of(who, IN_SPACE(task)), EXCL) };
}

static long outcome_of(int fd)
{
	return readable(fd, DUE_MS) ? collected(fd) : -ETIME;
}

TEST(a_task_owner_conflicts_with_all_but_itself)
{
	struct holder holder = new_holder(ME);
	struct objlock_lock row = row_on(0, OBJLOCK_STATUS_HELD);

	EXPECT_EQ(row.owner.id, holder.task);
	EXPECT_EQ(row.owner.job, job_of(ME).id);
	EXPECT_EQ(row.owner.scope, OBJLOCK_SCOPE_SPACE);
	EXPECT_EQ(row.owner.pid, getpid());
	EXPECT_STREQ(row.owner.space, "");

	ASSERT_OK(lock_with(ME, IN_SPACE(holder.task), holder.area));
	EXPECT_CONFLICT(lock(ME, holder.area));
	EXPECT_CONFLICT(lock_with(ME, IN_THREAD, holder.area));
	EXPECT_CONFLICT(lock_with(ME, IN_SPACE(new_task(ME)), holder.area));
	EXPECT_CONFLICT(lock(new_job(), holder.area));
	EXPECT_CONFLICT(lock_with(ME, IN_SPACE(holder.task), on(new_area_of(ME, WITH()), SHRRD)));
	ASSERT_OK(unlock(ME, holder.area));
	EXPECT_EQ(holds_on(holder.area.object.handle, EXCL), 2);
}

TEST(any_thread_acts_for_it_and_none_attaches)
{
	struct actor *opener = new_thread(ME), *other = new_thread(ME);
	struct holder holder = new_holder(opener);

	stop_actor(opener);
	EXPECT_FALSE(can_lock(ME, holder.area));
	EXPECT_EQ(attach_to(other, holder.task), -EINVAL);
	ASSERT_OK(unlock_with(other, IN_SPACE(holder.task), holder.area));
	EXPECT_FALSE(abandoned(holder.area));
	ASSERT_OK(close_task(other, holder.task));
}

TEST(its_handle_means_nothing_in_another_job)
{
	struct holder holder = new_holder(ME);
	struct actor *strangers[] = { new_child(ME), new_user(ALICE) };

	for (int i = 0; i < 2; i++) {
		new_task(strangers[i]);
		EXPECT_FAILS(lock_with(strangers[i], IN_SPACE(holder.task), holder.area), EIDRM,
			     NO_SPACE);
		EXPECT_FAILS(unlock_with(strangers[i], IN_SPACE(holder.task), holder.area), EIDRM,
			     NO_SPACE);
		EXPECT_FAILS(close_task(strangers[i], holder.task), EIDRM, NO_SPACE);
		kill_actor(strangers[i]);
	}
	EXPECT_EQ(row_on(0, OBJLOCK_STATUS_HELD).owner.id, holder.task);
}

TEST(a_joiner_shares_the_jobs_task_owners)
{
	struct holder mine = new_holder(ME), theirs;
	struct actor *called = new_called(ME);

	theirs = new_holder(called);
	ASSERT_OK(close_task(called, mine.task));
	EXPECT_TRUE(can_lock(ME, mine.area));
	stop_actor(called);
	EXPECT_FALSE(can_lock(ME, theirs.area));
	ASSERT_OK(close_task(ME, theirs.task));
	EXPECT_TRUE(can_lock(ME, theirs.area));
}

TEST(a_job_with_a_task_owner_cannot_join)
{
	struct actor *child = new_child(ME);
	uint64_t task = new_task(child);

	ASSERT_OK(allow_joining(ME, true));
	EXPECT_FAILS(join_ancestor(child), EBUSY, HOLDS_LOCKS);
	ASSERT_OK(close_task(child, task));
	ASSERT_OK(join_ancestor(child));
}

TEST(it_survives_an_exec_only_with_its_job)
{
	struct actor *keeper = new_job(), *loser = new_job();
	struct holder kept = new_holder(keeper), lost = new_holder(loser);

	must(run_in(keeper, keep_across_exec, device()));
	exec_in(keeper, NULL);
	exec_in(loser, NULL);
	EXPECT_FALSE(can_lock(ME, kept.area));
	ASSERT_OK(close_task(keeper, kept.task));
	EXPECT_FALSE(abandoned(kept.area));
	EXPECT_FALSE(abandoned(lost.area));
	EXPECT_FAILS(close_task(loser, lost.task), EIDRM, NO_SPACE);
}

TEST(a_close_releases_everything_and_abandons_nothing)
{
	struct actor *waiter = new_job();
	struct holder holder = new_holder(ME);

	ASSERT_OK(lock_with(ME, IN_SPACE(holder.task), holder.area, on_slot("closed", 1),
			    on_record(new_area(), 1, UPDATE_KEY)));
	queue(waiter, holder.area, on_slot("closed", 1));
	ASSERT_OK(close_task(ME, holder.task));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].flags | answer.grants[1].flags, 0);
	EXPECT_EQ(rows_on(0), 2);
	EXPECT_NE(new_task(ME), holder.task);
	EXPECT_FAILS(close_task(ME, holder.task), EIDRM, NO_SPACE);
	EXPECT_FAILS(lock_with(ME, IN_SPACE(holder.task), on(new_area(), EXCL)), EIDRM, NO_SPACE);
}

TEST(a_close_cancels_its_waits_and_no_others)
{
	struct objlock_entry busy = on(new_busy_area(), EXCL), idle = on(new_area(), EXCL);
	struct actor *thread = new_thread(ME);
	uint64_t task = new_task(ME);
	int waiting = request_for(task, busy), granted = request_for(task, idle);
	int other = request_for(new_task(ME), busy);

	queue_for(thread, task, busy);
	ASSERT_OK(close_task(ME, task));
	EXPECT_FAILS(outcome(thread), ECANCELED, OWNER_ENDED);
	EXPECT_FAILS(outcome_of(waiting), ECANCELED, OWNER_ENDED);
	EXPECT_TRUE(can_lock(ME, idle));
	EXPECT_FAILS(outcome_of(granted), ECANCELED, OWNER_ENDED);
	EXPECT_FAILS(collected(other), EINPROGRESS, PENDING);
}

TEST(a_close_that_races_a_grant_leaves_nothing)
{
	struct actor *holder = new_job(), *thread = new_thread(ME);
	struct objlock_entry area = on(new_area(), EXCL);

	for (int i = 0; i < (on_debug_kernel() ? 20 : 200); i++) {
		uint64_t task = new_task(ME);
		long result;

		ASSERT_OK(lock(holder, area));
		ask_begin(thread, OBJLOCK_IOC_LOCK, WISH(PATIENTLY(FOR_TASK(task)), area));
		ask_begin(holder, OBJLOCK_IOC_UNLOCK, WISH(WITH(), area));
		usleep(i % 10 * 50);
		ASSERT_OK(close_task(ME, task));
		result = outcome(thread);
		ASSERT_TRUE(!result || result == -ECANCELED || result == -EIDRM);
		ASSERT_OK(outcome(holder));
		ASSERT_EQ(rows_on(0), 0);
	}
}

TEST(a_signal_ends_a_wait_and_leaves_the_owner)
{
	struct objlock_entry busy = on(new_busy_area(), EXCL);
	struct holder holder = new_holder(ME);

	keep_interrupting(0, 20);
	EXPECT_FAILS(lock_with(ME, PATIENTLY(FOR_TASK(holder.task)), busy), EINTR, NONE);
	keep_interrupting(SA_RESTART, 20);
	EXPECT_TASK_TIMEOUT(ME, holder.task, busy);
	EXPECT_EQ(rows_on(0), 2);
	ASSERT_OK(close_task(ME, holder.task));
}

/* Its many locks keep the module's worker busy, so the first request meets the dead owner. */
TEST(its_jobs_end_is_seen_at_once_and_a_death_abandons)
{
	uint64_t ballast = new_area();

	for (int round = 0; round < 12; round++) {
		struct actor *job = new_job();
		struct holder holders[] = { new_holder(job), new_holder(job) };

		for (int i = 0; i < 20; i++)
			must(lock(job, on_record(ballast, i, READ_KEY)));
		if (round % 3 == 2)
			kill_actor(job);
		else
			exit_with(job, round % 3);
		for (int i = 0; i < 2; i++) {
			ASSERT_OK(lock(ME, holders[i].area));
			EXPECT_EQ(answer.grants[0].flags, round % 3 ? OBJLOCK_GRANT_ABANDONED : 0);
		}
		END_ROUND("round %d", round);
	}
}

static long open_until_refused(long most)
{
	uint64_t task;
	long count = 0;

	while (count < most && !objlock_open_owner(device(), &task))
		count++;
	return count;
}

TEST(task_owners_count_as_their_users_locks)
{
	struct actor *alice = new_user(ALICE), *again = new_user(ALICE), *bob = new_user(BOB);
	uint64_t first = new_task(alice);
	struct objlock_task_owner task = { 0 };
	unsigned long standard;

	job_of(again);
	standard = set_limit("max_locks", 300);
	EXPECT_EQ(run_in(alice, open_until_refused, 1000), 299);
	EXPECT_FAILS(ask(again, OBJLOCK_IOC_OPEN_OWNER, &task), EDQUOT, LOCK_LIMIT);
	EXPECT_EQ(run_in(bob, open_until_refused, 10), 10);
	EXPECT_EQ(close_task(alice, first), 0);
	EXPECT_EQ(run_in(alice, open_until_refused, 1000), 1);
	kill_actor(alice);
	stats();
	EXPECT_EQ(run_in(again, open_until_refused, 1000), 300);
	set_limit("max_locks", standard);
}

TEST(two_waiting_threads_deadlock_while_others_idle)
{
	struct holder a = new_holder(ME), b = new_holder(ME);
	struct actor *thread = new_thread(ME);

	new_thread(ME);
	queue_for(thread, a.task, b.area);
	EXPECT_TASK_DEADLOCK(ME, b.task, a.area);
	EXPECT_EQ(answer.why.length, 4);
	EXPECT_EQ(answer.why.blocker.owner.id, a.task);
	ASSERT_OK(close_task(ME, b.task));
	ASSERT_OK(outcome(thread));
}

TEST(an_asynchronous_request_can_be_the_victim)
{
	struct holder a = new_holder(ME), b = new_holder(ME);
	int first = request_for(a.task, b.area), second = request_for(b.task, a.area);

	EXPECT_FAILS(outcome_of(second), EDEADLK, DEADLOCK);
	EXPECT_EQ(answer.why.length, 4);
	EXPECT_FAILS(collected(first), EINPROGRESS, PENDING);
	EXPECT_EQ(count_locks(0, OBJLOCK_STATUS_HELD), 2);
	ASSERT_OK(unlock_with(ME, IN_SPACE(b.task), b.area));
	ASSERT_OK(outcome_of(first));
}

TEST(a_cycle_may_mix_jobs_and_kinds_of_request)
{
	struct actor *job = new_job();
	struct holder a = new_holder(ME), b = new_holder(ME);
	struct objlock_entry theirs = on(new_area_of(job, WITH()), EXCL);

	new_thread(ME);
	request_for(a.task, theirs);
	queue(job, b.area);
	EXPECT_TASK_DEADLOCK(ME, b.task, a.area);
	EXPECT_EQ(answer.why.length, 6);
}

TEST(a_ring_of_a_hundred_has_one_victim)
{
	enum { RING = 100 };
	struct holder ring[RING];
	int fds[RING];

	for (int i = 0; i < RING; i++)
		ring[i] = new_holder(ME);
	for (int i = 0; i < RING; i++)
		fds[i] = request_for(ring[i].task, ring[(i + 1) % RING].area);
	EXPECT_FAILS(outcome_of(fds[RING - 1]), EDEADLK, DEADLOCK);
	EXPECT_EQ(answer.why.length, 2 * RING);
	for (int i = RING - 1; i; i--) {
		ASSERT_OK(close_task(ME, ring[i].task));
		ASSERT_OK(outcome_of(fds[i - 1]));
	}
}

/* Returns a request whose cycle through @job becomes certain only after it was made. */
static int request_late_victim(struct actor *job)
{
	struct objlock_entry theirs = on(new_area_of(job, WITH()), EXCL);
	struct actor *thread = new_thread(job);
	struct holder mine = new_holder(ME);
	int fd;

	queue(job, mine.area);
	fd = request_for(mine.task, theirs);
	must(readable(fd, QUIET_MS) ? -EDEADLK : 0);
	run_begin(thread, exit_thread, 0);
	return fd;
}

TEST(a_request_that_becomes_a_victim_later_polls_readable)
{
	EXPECT_FAILS(outcome_of(request_late_victim(new_job())), EDEADLK, DEADLOCK);
	EXPECT_EQ(waiters_on(0), 1);
}

TEST(a_cycle_that_comes_apart_before_the_collect_has_no_victim)
{
	struct actor *job = new_job();
	int fd;

	must(run_in(job, catch_alarms, 0));
	fd = request_late_victim(job);
	ASSERT_TRUE(readable(fd, DUE_MS));
	must(kill(job->pid, SIGALRM));
	EXPECT_FAILS(outcome(job), EINTR, NONE);
	EXPECT_FAILS(collected(fd), EINPROGRESS, PENDING);
	EXPECT_FALSE(readable(fd, QUIET_MS));
	exit_with(job, 0);
	ASSERT_OK(outcome_of(fd));
}

TEST(one_stuck_request_is_enough)
{
	struct objlock_entry busy = on(new_busy_area(), EXCL);
	struct holder a = new_holder(ME), b = new_holder(ME);

	request_for(a.task, busy);
	request_for(a.task, b.area);
	EXPECT_FAILS(outcome_of(request_for(b.task, a.area)), EDEADLK, DEADLOCK);
}

TEST(an_idle_task_owner_is_stuck_when_its_whole_job_is)
{
	struct holder idle = new_holder(ME);
	struct actor *thread;

	EXPECT_DEADLOCK(ME, JOB, idle.area);
	EXPECT_DEADLOCK(ME, THREAD, idle.area);
	EXPECT_TASK_DEADLOCK(ME, new_task(ME), idle.area);
	thread = new_thread(ME);
	EXPECT_TIMEOUT(ME, idle.area);
	EXPECT_TASK_TIMEOUT(ME, new_task(ME), idle.area);
	queue(thread, idle.area);
	EXPECT_DEADLOCK(ME, JOB, idle.area);
}

TEST(a_cycle_through_a_stuck_job_and_its_idle_task_owner)
{
	struct actor *job = new_job();
	struct holder idle = new_holder(job);

	queue(job, on(new_area_of(ME, WITH()), EXCL));
	EXPECT_DEADLOCK(ME, JOB, idle.area);
}

TEST(the_exit_of_the_last_free_thread_makes_a_cycle_certain)
{
	struct actor *job = new_job(), *thread = new_thread(job);
	struct holder idle = new_holder(job);

	queue_with(job, AT_LENGTH(), idle.area);
	run_begin(thread, exit_thread, 0);
	EXPECT_FAILS(outcome(job), EDEADLK, DEADLOCK);
}

TEST(a_child_that_is_waited_for_deadlocks_with_its_parents_task_owner)
{
	struct actor *parent = new_job(), *early = new_child(parent), *late = new_child(parent);
	struct holder idle = new_holder(parent);

	queue_with(early, AT_LENGTH(), idle.area);
	wait_for(parent, early);
	EXPECT_FAILS(outcome(early), EDEADLK, DEADLOCK);
	run_begin(early, exit_process, 0);
	EXPECT_EQ(outcome(parent), early->pid);

	EXPECT_TIMEOUT(late, idle.area);
	wait_for(parent, late);
	EXPECT_DEADLOCK(late, JOB, idle.area);
}

TEST(a_chain_that_ends_at_an_idle_task_owner_is_no_deadlock)
{
	struct holder a = new_holder(ME), b = new_holder(ME), c = new_holder(ME);
	int first = request_for(b.task, c.area), second = request_for(a.task, b.area);

	EXPECT_FALSE(readable(second, QUIET_MS));
	EXPECT_FALSE(readable(first, 0));
	ASSERT_OK(close_task(ME, c.task));
	ASSERT_OK(outcome_of(first));
	ASSERT_OK(close_task(ME, b.task));
	ASSERT_OK(outcome_of(second));
}

TEST(a_waiting_task_owner_does_not_make_its_job_or_a_sibling_stuck)
{
	struct actor *other = new_job();
	struct objlock_entry mine = on(new_area_of(ME, WITH()), EXCL);
	struct holder idle = new_holder(ME);
	int fd = request_for(new_task(ME), on(new_area_of(other, WITH()), EXCL));

	EXPECT_TIMEOUT(other, mine);
	EXPECT_TIMEOUT(other, idle.area);
	EXPECT_FALSE(readable(fd, 0));
}

TEST(a_holder_upgrades_past_a_sibling_that_waits_for_it)
{
	uint64_t area = new_area(), holder = new_task(ME);
	int fd;

	ASSERT_OK(lock_with(ME, IN_SPACE(holder), on(area, SHRRD)));
	fd = request_for(new_task(ME), on(area, EXCL));
	ASSERT_OK(outcome_of(request_for(holder, on(area, EXCL))));
	EXPECT_FALSE(readable(fd, 0));
}

/* The barrier waits for the task owner, for which only the thread behind it could release. */
TEST(a_job_does_not_hang_behind_a_barrier_that_waits_for_its_task_owner)
{
	struct actor *writer = new_job();
	uint64_t area = new_area();

	ASSERT_OK(set_default_wait(ME, QUIET_MS));
	ASSERT_OK(lock_with(ME, IN_SPACE(new_task(ME)), on(area, SHRRD)));
	queue_with(writer, BARRIER, on(area, EXCL));
	EXPECT_CONFLICT(lock(ME, on(area, SHRRD)));
	ASSERT_OK(lock_with(ME, WITHIN(DUE_MS), on(area, SHRRD)));
	ASSERT_OK(lock_with(ME, WITH(FOR_TASK(new_task(ME)), .deadline = objlock_after(DUE_MS)),
			    on(area, SHRRD)));
}

TEST_HARNESS_MAIN
