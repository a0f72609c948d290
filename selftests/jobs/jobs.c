// SPDX-License-Identifier: MIT
/* What starts and ends a job: fork, exec, exit, descriptors and joining. */
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/resource.h>

#include "expect.h"

TEST(an_exit_frees_everything_and_wakes_waiters)
{
	struct actor *holder = new_job(), *waiter = new_job();
	uint64_t first = new_area(), second = new_area();

	ASSERT_OK(lock(holder, on(first, EXCL), on(first, EXCL), on(first, SHRUPD)));
	ASSERT_OK(lock_with(new_thread(holder), IN_THREAD, on(second, EXCL)));
	queue(waiter, on(first, EXCL), on(second, EXCL));
	stop_actor(holder);
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(rows_on(0), 2);
}

TEST(a_reaped_job_refuses_nobody)
{
	uint64_t area = new_area();

	for (int round = 0; round < 40; round++) {
		struct actor *holder = new_job();

		ASSERT_OK(lock(holder, on(area, EXCL)));
		if (round & 2)
			ASSERT_OK(lock_with(new_thread(holder), IN_THREAD, on(area, EXCL)));
		(round & 1 ? kill_actor : stop_actor)(holder);
		ASSERT_TRUE(can_lock(ME, on(area, EXCL)));
	}
}

TEST(sigkill_frees_locks_before_anybody_reaps)
{
	struct actor *holder = new_job(), *waiter = new_job();
	uint64_t area = new_area();

	ASSERT_OK(lock(holder, on(area, EXCL)));
	queue(waiter, on(area, EXCL));
	must(kill(holder->pid, SIGKILL));
	ASSERT_OK(outcome(waiter));
}

TEST(a_forked_child_neither_has_nor_frees_its_parents_locks)
{
	uint64_t area = new_area();
	struct actor *child;

	ASSERT_OK(lock(ME, on(area, EXCL)));
	ASSERT_OK(lock_with(ME, IN_THREAD, on(area, EXCL)));
	child = new_job();
	EXPECT_NE(job_of(child).id, job_of(ME).id);
	EXPECT_CONFLICT(lock(child, on(area, SHRRD)));
	ASSERT_OK(unlock(child, on(area, EXCL)));
	ASSERT_OK(unlock_with(child, IN_THREAD, on(area, EXCL)));
	ASSERT_OK(run_in(child, close_descriptor, device()));
	stop_actor(child);
	EXPECT_EQ(holds_on(area, EXCL), 2);
}

TEST(a_forked_child_does_not_keep_its_parents_locks)
{
	struct actor *parent = new_opener(), *child;
	uint64_t area = new_area();

	ASSERT_OK(lock(parent, on(area, EXCL)));
	child = adopt(new_child(parent));
	stop_actor(parent);
	ASSERT_OK(lock(child, on(area, EXCL)));
	stop_actor(child);
}

TEST(all_descriptors_of_a_process_are_one_job)
{
	int first = must(objlock_open()), second = must(objlock_open());
	uint64_t area = new_area();

	ASSERT_OK(objlock_lock(first, area, EXCL, OBJLOCK_SCOPE_JOB, 0));
	ASSERT_OK(objlock_lock(second, area, EXCL, OBJLOCK_SCOPE_JOB, 0));
	close(first);
	close(dup(second));
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_HELD).count, 2);
}

TEST(closing_the_last_descriptor_ends_the_job)
{
	struct actor *holder = new_opener();
	uint64_t area = new_area(), job = job_of(holder).id;
	int unused = must(run_in(holder, open_device, 0));

	ASSERT_OK(lock(holder, on(area, EXCL)));
	ASSERT_OK(lock_with(holder, IN_THREAD, on(area, EXCL)));
	ASSERT_OK(run_in(holder, close_descriptor, device()));
	EXPECT_EQ(holds_on(area, EXCL), 2);
	ASSERT_OK(run_in(holder, close_descriptor, unused));
	EXPECT_TRUE(can_lock(ME, on(area, EXCL)));

	ASSERT_EQ(run_in(holder, open_device, 0), device());
	EXPECT_NE(job_of(holder).id, job);
}

static int jobs_lost;

static void *open_and_close(void *cpu)
{
	stay_on_cpu((long)cpu);
	for (int round = 0; round < 1500; round++) {
		struct objlock_job first, second;
		int fd = must(objlock_open());

		must(objlock_get_job(fd, &first));
		for (int64_t end = objlock_after(0) + round % 300 * 1000; objlock_after(0) < end;)
			;
		must(objlock_get_job(fd, &second));
		__atomic_add_fetch(&jobs_lost, first.id != second.id, __ATOMIC_RELAXED);
		close(fd);
		for (int64_t end = objlock_after(0) + round % 170 * 1000; objlock_after(0) < end;)
			;
	}
	return NULL;
}

/* A large table of descriptors makes the search for another one of the device slow. */
TEST(a_close_does_not_end_the_job_of_a_thread_that_is_opening)
{
	pthread_t threads[2];

	must(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 32768, 32768 }));
	must(dup2(STDERR_FILENO, 32767));
	for (long i = 0; i < 2; i++)
		must(-pthread_create(&threads[i], NULL, open_and_close, (void *)i));
	for (int i = 0; i < 2; i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(jobs_lost, 0);
}

TEST(a_passed_descriptor_carries_no_locks)
{
	struct actor *holder = new_opener();
	int passed = must(pidfd_getfd(must(pidfd_open(holder->pid, 0)), device(), 0));
	uint64_t theirs = new_area(), mine = new_area();

	ASSERT_OK(lock(holder, on(theirs, EXCL)));
	EXPECT_EQ(objlock_lock(passed, theirs, SHRRD, OBJLOCK_SCOPE_JOB, 0), -EAGAIN);
	ASSERT_OK(objlock_unlock(passed, theirs, EXCL, OBJLOCK_SCOPE_JOB));
	ASSERT_OK(objlock_lock(passed, mine, EXCL, OBJLOCK_SCOPE_JOB, 0));
	EXPECT_EQ(holds_on(theirs, EXCL), 1);
	stop_actor(holder);
	EXPECT_EQ(rows_on(theirs), 0);
	close(passed);
	EXPECT_EQ(row_on(mine, OBJLOCK_STATUS_HELD).owner.pid, getpid());
}

TEST(the_last_close_by_another_process_frees_nothing)
{
	struct actor *holder = new_opener();
	int passed = must(pidfd_getfd(must(pidfd_open(holder->pid, 0)), device(), 0));
	uint64_t area = new_area();

	ASSERT_OK(lock(holder, on(area, EXCL)));
	must(run_in(holder, open_device, 0));
	ASSERT_OK(run_in(holder, close_descriptor, device()));
	close(passed);
	EXPECT_EQ(holds_on(area, EXCL), 1);
	stop_actor(holder);
	EXPECT_EQ(rows_on(area), 0);
}

TEST(exec_keeps_the_job_with_its_descriptor)
{
	uint64_t area = new_area(), job;
	struct actor *holder;

	holder = new_opener();
	job = job_of(holder).id;
	ASSERT_OK(run_in(holder, keep_across_exec, device()));
	ASSERT_OK(lock(holder, on(area, EXCL)));
	ASSERT_OK(lock_with(holder, IN_THREAD, on(area, EXCL)));
	exec_in(holder, NULL);
	EXPECT_EQ(job_of(holder).id, job);
	EXPECT_EQ(holds_on(area, EXCL), 2);
	kill_actor(holder);
	EXPECT_EQ(rows_on(area), 0);
}

TEST(exec_ends_a_job_whose_descriptor_closes)
{
	uint64_t area = new_area();
	struct actor *holder;

	holder = new_opener();
	ASSERT_OK(lock(holder, on(area, EXCL)));
	exec_in(holder, NULL);
	EXPECT_TRUE(can_lock(ME, on(area, EXCL)));
}

TEST(exec_from_a_second_thread_frees_only_the_leaders_locks)
{
	uint64_t of_job = new_area(), of_leader = new_area(), of_second = new_area(), job;
	struct actor *leader, *second;

	leader = new_opener();
	second = new_thread(leader);
	job = job_of(leader).id;
	ASSERT_OK(run_in(leader, keep_across_exec, device()));
	ASSERT_OK(lock(leader, on(of_job, EXCL)));
	ASSERT_OK(lock_with(leader, IN_THREAD, on(of_leader, EXCL)));
	ASSERT_OK(lock_with(second, IN_THREAD, on(of_second, EXCL)));
	exec_in(second, NULL);
	EXPECT_EQ(job_of(second).id, job);
	EXPECT_EQ(rows_on(of_leader), 0);
	EXPECT_EQ(row_on(of_job, OBJLOCK_STATUS_HELD).owner.pid, leader->pid);
	EXPECT_EQ(row_on(of_second, OBJLOCK_STATUS_HELD).owner.tid, leader->pid);
	kill_actor(leader);
	EXPECT_EQ(rows_on(0), 0);
}

/* The survivor has never used the device, and still keeps the job alive. */
TEST(a_job_outlives_its_leader)
{
	struct actor *leader = new_job(), *survivor = new_thread(leader);
	uint64_t of_job = new_area(), of_leader = new_area();

	ASSERT_OK(lock(leader, on(of_job, EXCL)));
	ASSERT_OK(lock_with(leader, IN_THREAD, on(of_leader, EXCL)));
	run_begin(leader, exit_thread, 0);
	ASSERT_OK(lock_with(ME, PATIENTLY(), on(of_leader, EXCL)));
	EXPECT_CONFLICT(lock(ME, on(of_job, SHRRD)));
	run_begin(survivor, exit_thread, 0);
	must(waitpid(leader->pid, NULL, 0));
	ASSERT_OK(lock(ME, on(of_job, EXCL)));
}

TEST(looking_at_the_module_makes_no_job)
{
	struct actor *other = new_job();
	struct objlock_features features = { 0 };
	struct objlock_stats seen = { 0 };

	ASSERT_OK(ask(other, OBJLOCK_IOC_FEATURES, &features));
	ASSERT_OK(ask(other, OBJLOCK_IOC_STATS, &seen));
	EXPECT_EQ(seen.jobs, 1);
	EXPECT_EQ(features.features, OBJLOCK_FEATURE_OBJECTS | OBJLOCK_FEATURE_ASYNC |
		  OBJLOCK_FEATURE_EVENTS | OBJLOCK_FEATURE_KEYS | OBJLOCK_FEATURE_SEGMENTS);
}

TEST(a_joined_process_shares_the_jobs_locks)
{
	struct actor *called = new_called(ME);
	uint64_t area = new_area();
	struct objlock_lock row;

	EXPECT_EQ(job_of(called).id, job_of(ME).id);
	EXPECT_EQ(job_of(ME).processes, 2);
	ASSERT_OK(join_ancestor(called));
	ASSERT_OK(lock(ME, on(area, EXCL)));
	ASSERT_OK(lock(called, on_name(described(area).ref.name.object, TYPE(DTAARA), EXCL)));
	ASSERT_OK(unlock(called, on(area, EXCL)));
	row = row_on(area, OBJLOCK_STATUS_HELD);
	EXPECT_EQ(row.owner.pid, getpid());
	EXPECT_EQ(row.owner.called_pid, called->pid);

	ASSERT_OK(lock(called, on(area, SHRUPD)));
	ASSERT_OK(lock_with(called, IN_THREAD, on(area, SHRNUP)));
	kill_actor(called);
	EXPECT_EQ(holds_on(area, SHRUPD), 1);
	EXPECT_EQ(holds_on(area, SHRNUP), 0);
	EXPECT_EQ(job_of(ME).processes, 1);
}

TEST(joining_needs_an_ancestor_that_allows_it)
{
	struct actor *child = new_job(), *sibling = new_job();

	ASSERT_OK(allow_joining(sibling, true));
	EXPECT_FAILS(join_ancestor(child), ESRCH, NO_JOB_TO_JOIN);
	EXPECT_FAILS(join_ancestor(sibling), ESRCH, NO_JOB_TO_JOIN);
	ASSERT_OK(allow_joining(ME, true));
	ASSERT_OK(allow_joining(ME, false));
	EXPECT_FAILS(join_ancestor(child), ESRCH, NO_JOB_TO_JOIN);
}

TEST(the_nearest_ancestor_that_allows_it_is_joined)
{
	struct actor *middle = new_job(), *first = new_child(middle), *second = new_child(middle);

	ASSERT_OK(allow_joining(ME, true));
	EXPECT_EQ(job_of(middle).allow_join, 0);
	ASSERT_OK(join_ancestor(first));
	EXPECT_EQ(job_of(first).id, job_of(ME).id);
	ASSERT_OK(allow_joining(middle, true));
	ASSERT_OK(join_ancestor(second));
	EXPECT_EQ(job_of(second).id, job_of(middle).id);
}

TEST(joining_is_never_inherited)
{
	struct actor *grandchild = new_child(new_called(ME));
	uint64_t area = new_area();

	ASSERT_OK(lock(ME, on(area, EXCL)));
	EXPECT_CONFLICT(lock(grandchild, on(area, SHRRD)));
	EXPECT_CONFLICT(lock(new_job(), on(area, SHRRD)));
}

TEST(another_user_cannot_join)
{
	struct actor *alice = new_user(ALICE);

	ASSERT_OK(allow_joining(ME, true));
	EXPECT_FAILS(join_ancestor(alice), EPERM, JOB_AUTHORITY);
	EXPECT_EQ(job_of(ME).processes, 1);
}

TEST(a_job_with_locks_or_joiners_cannot_join)
{
	struct actor *holder = new_job(), *caller = new_job();
	uint64_t area = new_area();

	ASSERT_OK(allow_joining(ME, true));
	ASSERT_OK(lock_with(holder, IN_THREAD, on(area, EXCL)));
	EXPECT_FAILS(join_ancestor(holder), EBUSY, HOLDS_LOCKS);
	ASSERT_OK(unlock_with(holder, IN_THREAD, on(area, EXCL)));
	ASSERT_OK(lock(holder, on(area, EXCL)));
	EXPECT_FAILS(join_ancestor(holder), EBUSY, HOLDS_LOCKS);
	ASSERT_OK(unlock(holder, on(area, EXCL)));
	ASSERT_OK(join_ancestor(holder));

	new_called(caller);
	EXPECT_FAILS(join_ancestor(caller), EBUSY, HOLDS_LOCKS);
}

/* That thread could be granted a lock just as the job ends. */
TEST(a_job_that_another_thread_uses_cannot_join)
{
	struct actor *process = new_job(), *thread = new_thread(process);

	ASSERT_OK(allow_joining(ME, true));
	job_of(thread);
	EXPECT_FAILS(join_ancestor(process), EBUSY, HOLDS_LOCKS);
	stop_actor(thread);
	ASSERT_OK(join_ancestor(process));
}

TEST(a_joined_job_lasts_through_exec_and_close_until_its_last_exit)
{
	struct actor *caller, *called;
	uint64_t area = new_area(), job;

	caller = new_opener();
	called = adopt(new_called(caller));
	job = job_of(caller).id;
	ASSERT_OK(lock(caller, on(area, EXCL)));
	exec_in(called, NULL);
	EXPECT_EQ(job_of(called).id, job);
	ASSERT_OK(run_in(caller, close_descriptor, device()));
	EXPECT_EQ(holds_on(area, EXCL), 1);
	kill_actor(caller);
	EXPECT_CONFLICT(lock(ME, on(area, SHRRD)));
	EXPECT_EQ(answer.why.blocker.owner.pid, called->pid);
	kill_actor(called);
	ASSERT_OK(lock(ME, on(area, EXCL)));
}

TEST(a_joiner_that_changes_user_keeps_the_job_but_cannot_act_for_it)
{
	struct actor *caller = new_job(), *called = adopt(new_called(caller));
	uint64_t area = new_area(), own = new_area(), job = job_of(caller).id;

	ASSERT_OK(lock(caller, on(area, EXCL)));
	ASSERT_OK(run_in(called, change_user, ALICE));
	EXPECT_NE(job_of(called).id, job);
	EXPECT_CONFLICT(lock(called, on(area, SHRRD)));
	ASSERT_OK(unlock(called, on(area, EXCL)));
	ASSERT_OK(lock(called, on(own, EXCL)));
	EXPECT_CONFLICT(lock(caller, on(own, SHRRD)));
	EXPECT_EQ(answer.why.blocker.owner.uid, ALICE);

	stop_actor(caller);
	EXPECT_EQ(holds_on(area, EXCL), 1);
	stop_actor(called);
	EXPECT_EQ(rows_on(0), 0);
}

TEST(a_job_that_drops_privilege_keeps_its_own_locks)
{
	struct actor *daemon = new_job();
	uint64_t area = new_area();

	ASSERT_OK(lock(daemon, on(area, EXCL)));
	ASSERT_OK(run_in(daemon, change_user, ALICE));
	ASSERT_OK(unlock(daemon, on(area, EXCL)));
	EXPECT_EQ(rows_on(area), 0);
}

TEST_HARNESS_MAIN
