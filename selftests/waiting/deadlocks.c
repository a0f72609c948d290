// SPDX-License-Identifier: MIT
/* Cycles are reported when they are certain, and only then. */
#include <fcntl.h>
#include <poll.h>
#include <sys/pidfd.h>

#include "expect.h"

#define FOR_THREAD PATIENTLY(.scope = OBJLOCK_SCOPE_THREAD)
#define FOR_SPACE PATIENTLY(.scope = OBJLOCK_SCOPE_SPACE)

static struct objlock_lock cycle[128];

static unsigned int read_cycle(unsigned int capacity)
{
	struct objlock_explain why;

	must(objlock_explain(device(), &why, cycle, capacity));
	return why.length;
}

/* Leaves @waiter waiting for @holder, and returns an area that the job of @waiter holds. */
static uint64_t half_cycle(struct actor *waiter, struct actor *holder)
{
	uint64_t waiters = new_area_of(waiter, WITH());

	queue(waiter, on(new_area_of(holder, WITH()), EXCL));
	return waiters;
}

/* Exactly one of two waiters must be told, and the other go on waiting. */
static void expect_one_victim(struct __test_metadata *_metadata, struct actor *a, struct actor *b)
{
	struct pollfd replies[] = {
		{ .fd = a->peer.socket, .events = POLLIN },
		{ .fd = b->peer.socket, .events = POLLIN },
	};

	ASSERT_EQ(poll(replies, 2, 20000), 1);
	EXPECT_FAILS(outcome(replies[0].revents ? a : b), EDEADLK, DEADLOCK);
	EXPECT_EQ(answer.why.length, 4);
	EXPECT_EQ(stats().waiters, 1);
}

TEST(the_request_that_closes_a_cycle_is_its_victim)
{
	struct actor *other = new_job();
	uint64_t mine = new_area_of(ME, WITH()), theirs = new_area_of(other, WITH());

	queue(other, on(mine, SHRRD));
	EXPECT_CONFLICT(lock(ME, on(theirs, EXCL)));
	EXPECT_DEADLOCK(ME, JOB, on(new_area(), EXCL), on(theirs, EXCL));
	EXPECT_EQ(answer.why.entry, 1);
	EXPECT_EQ(answer.why.blocker.owner.pid, other->pid);
	EXPECT_EQ(holds_on(0, EXCL), 2);
	EXPECT_EQ(waiters_on(0), 1);
	ASSERT_OK(unlock(ME, on(mine, EXCL)));
	ASSERT_OK(outcome(other));
}

/* The event of its own wait signals it, as a timer would that is faster than the search. */
TEST(a_signal_during_the_search_hides_no_deadlock)
{
	uint64_t theirs = half_cycle(new_job(), ME);
	struct objlock_listener *listener;

	must(catch_alarms(0));
	ASSERT_OK(objlock_listen(device(), &listener));
	must(fcntl(objlock_listener_fd(listener), F_SETOWN, getpid()));
	must(fcntl(objlock_listener_fd(listener), F_SETSIG, SIGALRM));
	must(fcntl(objlock_listener_fd(listener), F_SETFL, O_ASYNC));
	EXPECT_FAILS(lock_with(ME, PATIENTLY(), on(theirs, EXCL)), EDEADLK, DEADLOCK);
	EXPECT_GE(alarms_caught(), 1);
}

TEST(a_ring_of_50_is_listed_whole)
{
	struct actor *ring[50] = { ME };
	uint64_t areas[50];

	for (int i = 1; i < 50; i++)
		ring[i] = new_job();
	for (int i = 0; i < 50; i++)
		areas[i] = new_area_of(ring[i], WITH());
	for (int i = 1; i < 50; i++)
		queue(ring[i], on(areas[(i + 1) % 50], EXCL));
	EXPECT_DEADLOCK(ME, JOB, on(areas[1], EXCL));

	EXPECT_EQ(read_cycle(3), 100);
	EXPECT_EQ(cycle[3].status, 0);
	ASSERT_EQ(read_cycle(ARRAY_SIZE(cycle)), 100);
	for (int i = 0; i < 50; i++) {
		const struct objlock_lock *waiter = &cycle[2 * i], *holder = waiter + 1;
		int next = (i + 1) % 50;

		EXPECT_EQ(waiter->status, OBJLOCK_STATUS_WAIT);
		EXPECT_EQ(waiter->owner.pid, i ? ring[i]->pid : getpid());
		EXPECT_EQ(waiter->object.handle, areas[next]);
		EXPECT_EQ(holder->status, OBJLOCK_STATUS_HELD);
		EXPECT_EQ(holder->owner.pid, next ? ring[next]->pid : getpid());
		EXPECT_EQ(holder->object.handle, areas[next]);
	}
	EXPECT_EQ(stats().waiters, 49);
}

TEST(a_chain_or_a_diamond_is_no_cycle)
{
	struct actor *left = new_job(), *right = new_job(), *last = new_job();
	uint64_t shared = new_area(), end = new_area_of(last, WITH());

	ASSERT_OK(lock(left, on(shared, SHRRD)));
	ASSERT_OK(lock(right, on(shared, SHRRD)));
	queue(left, on(end, EXCL));
	queue(right, on(end, EXCL));
	EXPECT_TIMEOUT(ME, on(shared, EXCL));
}

TEST(two_readers_that_both_upgrade)
{
	struct actor *other = new_job();
	uint64_t area = new_area();

	/* A free third reader does not make the cycle less certain. */
	ASSERT_OK(lock(new_job(), on(area, SHRRD)));
	ASSERT_OK(lock(ME, on(area, SHRRD)));
	ASSERT_OK(lock(other, on(area, SHRRD)));
	queue(other, on(area, EXCL));
	EXPECT_DEADLOCK(ME, JOB, on(area, EXCL));
	EXPECT_EQ(answer.why.blocker.owner.pid, other->pid);
	EXPECT_EQ(holds_on(area, SHRRD), 3);
}

TEST(sibling_threads_deadlock_whatever_the_others_do)
{
	struct actor *first = new_thread(ME), *second = new_thread(ME);
	uint64_t of_first = new_area_of(first, IN_THREAD);
	uint64_t of_second = new_area_of(second, IN_THREAD);

	queue_with(first, FOR_THREAD, on(of_second, EXCL));
	EXPECT_DEADLOCK(second, THREAD, on(of_first, EXCL));
}

TEST(jobs_with_a_free_thread_do_not_deadlock)
{
	struct actor *one = new_job(), *two = new_job();
	struct actor *releaser = new_thread(one);
	uint64_t of_one = new_area_of(one, WITH()), of_two = new_area_of(two, WITH());

	new_thread(two);
	queue(one, on(of_two, EXCL));
	queue(two, on(of_one, EXCL));
	ASSERT_OK(unlock(releaser, on(of_one, EXCL)));
	ASSERT_OK(outcome(two));
	ASSERT_OK(unlock(two, on(of_two, EXCL)));
	ASSERT_OK(outcome(one));
}

TEST(an_uncertain_cycle_runs_to_its_time_out)
{
	uint64_t theirs = half_cycle(new_job(), ME);

	new_thread(ME);
	EXPECT_TIMEOUT(ME, on(theirs, EXCL));
}

TEST(a_cycle_is_certain_once_the_last_free_thread_waits)
{
	struct actor *last = new_thread(ME);
	uint64_t theirs = half_cycle(new_job(), ME);

	queue(last, on(theirs, EXCL));
	EXPECT_DEADLOCK(ME, JOB, on(theirs, SHRRD));
}

TEST(a_thread_that_waits_outside_the_cycle_will_be_free_again)
{
	uint64_t theirs = half_cycle(new_job(), ME), elsewhere = new_busy_area();

	queue(new_thread(ME), on(elsewhere, EXCL));
	EXPECT_TIMEOUT(ME, on(theirs, EXCL));
}

/* The thread has never used the device. */
TEST(a_cycle_is_certain_once_the_last_free_thread_exits)
{
	struct actor *one = new_job(), *two = new_job(), *idle = new_thread(one);

	queue(one, on(half_cycle(two, one), EXCL));
	run_begin(idle, exit_thread, 0);
	expect_one_victim(_metadata, one, two);
}

TEST(a_thread_that_waits_for_its_own_space)
{
	uint64_t area;

	ASSERT_OK(attach_to(ME, new_space()));
	area = new_area_of(ME, IN_ATTACHED);
	EXPECT_DEADLOCK(ME, JOB, on(area, SHRRD));
	ASSERT_EQ(read_cycle(2), 2);
	EXPECT_EQ(cycle[0].attached, cycle[1].owner.id);
}

TEST(two_spaces_deadlock)
{
	struct actor *other = new_job();
	uint64_t mine, theirs;

	ASSERT_OK(attach_to(ME, new_space()));
	ASSERT_OK(attach_to(other, new_space()));
	mine = new_area_of(ME, IN_ATTACHED);
	theirs = new_area_of(other, IN_ATTACHED);
	queue_with(other, FOR_SPACE, on(mine, EXCL));
	EXPECT_DEADLOCK(ME, SPACE, on(theirs, EXCL));
}

TEST(a_thread_that_waits_for_a_named_space_counts_as_its_own)
{
	uint64_t space = new_space(), mine = new_area_of(ME, WITH());
	uint64_t theirs = new_area_of(ME, IN_SPACE(space));

	/* Nobody is attached, so anybody may yet come and release. */
	EXPECT_TIMEOUT(ME, on(theirs, EXCL));
	queue_with(new_job(), PATIENTLY(.scope = OBJLOCK_SCOPE_SPACE, .space = space),
		   on(mine, EXCL));
	EXPECT_DEADLOCK(ME, JOB, on(theirs, EXCL));
}

TEST(so_does_one_with_an_asynchronous_request_for_it)
{
	for (int was_attached = 0; was_attached < 2; was_attached++) {
		struct actor *job = new_job();
		uint64_t space = new_space(), of_space = new_area_of(job, IN_SPACE(space));

		ASSERT_OK(attach_to(job, was_attached ? space : 0));
		must(lock_with(job, ASYNCHRONOUSLY(.scope = OBJLOCK_SCOPE_SPACE, .space = space),
			       on(new_busy_area(), EXCL)));
		ASSERT_OK(attach_to(job, 0));
		EXPECT_FAILS(lock_with(job, PATIENTLY(), on(of_space, EXCL)), EDEADLK, DEADLOCK);
	}
}

TEST(a_cycle_is_certain_once_the_last_free_thread_detaches)
{
	struct actor *attached = new_job(), *other = new_job();
	uint64_t space = new_space(), of_space, of_other = new_area_of(other, WITH());

	ASSERT_OK(attach_to(ME, space));
	ASSERT_OK(attach_to(attached, space));
	of_space = new_area_of(ME, IN_ATTACHED);
	queue_with(attached, FOR_SPACE, on(of_other, EXCL));
	queue(other, on(of_space, EXCL));
	ASSERT_OK(attach_to(ME, 0));
	expect_one_victim(_metadata, attached, other);
}

TEST(a_caller_that_only_waits_for_its_program_is_not_free)
{
	struct actor *caller = new_job(), *middle = new_called(caller);
	struct actor *called = new_called(middle);
	uint64_t theirs = half_cycle(new_job(), caller);

	wait_for(middle, called);
	EXPECT_TIMEOUT(called, on(theirs, EXCL));
	wait_for(caller, middle);
	EXPECT_DEADLOCK(called, JOB, on(theirs, EXCL));
}

TEST(a_cycle_is_certain_once_the_caller_waits)
{
	struct actor *caller = new_job(), *called = new_called(caller), *other = new_job();

	queue(called, on(half_cycle(other, caller), EXCL));
	wait_for(caller, called);
	expect_one_victim(_metadata, called, other);
}

TEST(a_cycle_through_the_callers_thread_or_space_is_certain_once_it_waits)
{
	for (int scope = OBJLOCK_SCOPE_THREAD; scope <= OBJLOCK_SCOPE_SPACE; scope++) {
		struct actor *caller = new_job(), *called = new_called(caller);
		struct objlock_entry entry;

		ASSERT_OK(attach_to(caller, new_space()));
		entry = on(new_area_of(caller, WITH(.scope = scope)), EXCL);
		queue_with(called, WITH(.deadline = objlock_after(20000),
					.scope = OBJLOCK_SCOPE_THREAD), entry);
		begin_wait(caller, FOR_PID, called);
		EXPECT_FAILS(outcome(called), EDEADLK, DEADLOCK);
	}
}

TEST(a_program_that_changed_user_can_deadlock_with_its_caller)
{
	struct actor *caller = new_job(), *called = new_called(caller);
	uint64_t area = new_area_of(caller, WITH());

	ASSERT_OK(run_in(called, change_user, ALICE));
	queue_with(called, WITHIN(20000), on(area, EXCL));
	begin_wait(caller, FOR_PID, called);
	EXPECT_FAILS(outcome(called), EDEADLK, DEADLOCK);
	must(kill(called->pid, SIGKILL));
}

TEST(a_caller_that_waits_for_another_child_is_free)
{
	struct actor *caller = new_job(), *called = new_called(caller);
	uint64_t theirs = half_cycle(new_job(), caller);

	wait_for(caller, new_child(caller));
	EXPECT_TIMEOUT(called, on(theirs, EXCL));
}

TEST(an_asynchronous_request_blocks_no_thread)
{
	struct actor *other = new_job();
	uint64_t mine = new_area_of(ME, WITH()), theirs = new_area_of(other, WITH());

	must(lock_with(other, ASYNCHRONOUSLY(), on(mine, EXCL)));
	EXPECT_TIMEOUT(ME, on(theirs, EXCL));
}

TEST(an_asynchronous_grant_can_close_a_cycle)
{
	struct actor *one = new_job(), *two = new_job();
	uint64_t next = new_area_of(ME, WITH()), of_two = new_area_of(two, WITH());

	must(lock_with(one, ASYNCHRONOUSLY(), on(next, EXCL)));
	queue(two, on(next, EXCL));
	queue(one, on(of_two, EXCL));
	ASSERT_OK(unlock(ME, on(next, EXCL)));
	expect_one_victim(_metadata, one, two);
}

static void lose_asynchronous_waiter(struct __test_metadata *_metadata, bool was_attached)
{
	struct actor *attached = new_job(), *other = new_job();
	uint64_t space = new_space(), of_space, of_other = new_area_of(other, WITH());
	int pending;

	ASSERT_OK(attach_to(attached, space));
	of_space = new_area_of(attached, IN_ATTACHED);
	ASSERT_OK(attach_to(ME, was_attached ? space : 0));
	pending = must(lock_with(ME, ASYNCHRONOUSLY(.scope = OBJLOCK_SCOPE_SPACE, .space = space),
				 on(new_busy_area(), EXCL)));
	ASSERT_OK(attach_to(ME, 0));
	queue_with(attached, FOR_SPACE, on(of_other, EXCL));
	queue(other, on(of_space, EXCL));
	close(pending);
	expect_one_victim(_metadata, attached, other);
}

TEST(a_cycle_is_certain_once_a_space_loses_its_free_asynchronous_waiter)
{
	lose_asynchronous_waiter(_metadata, false);
}

TEST(so_it_is_if_that_waiter_was_attached_when_it_asked)
{
	lose_asynchronous_waiter(_metadata, true);
}

static long preempt_the_case(long unused)
{
	stay_on_cpu(0);
	return sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 1 });
}

/* The grant of the first object closes a cycle through the second, which the space has too. */
static void release_for_space(struct __test_metadata *_metadata, bool both)
{
	uint64_t space = new_space(), first = new_area(), second = new_area();
	struct actor *reader = new_job(), *inside = new_job(), *rival = new_job();

	stay_on_cpu(0);
	ASSERT_OK(run_in(rival, preempt_the_case, 0));
	ASSERT_OK(lock(reader, on(first, SHRRD)));
	ASSERT_OK(lock_with(ME, IN_SPACE(space), on(first, SHRUPD), on(second, EXCL)));
	ASSERT_GE(lock_with(rival, ASYNCHRONOUSLY(), on(first, EXCLRD)), 0);
	ASSERT_OK(attach_to(inside, space));
	queue_with(inside, FOR_SPACE, on(first, EXCL));
	queue_with(rival, AT_LENGTH(), on(second, EXCL));
	if (both)
		ASSERT_OK(unlock_with(ME, IN_SPACE(space), on(first, SHRUPD), on(second, EXCL)));
	else
		ASSERT_OK(unlock_with(ME, IN_SPACE(space), on(first, SHRUPD)));
	EXPECT_EQ(outcome(rival), both ? 0 : -EDEADLK);
}

TEST(half_of_a_release_for_a_space_is_no_deadlock)
{
	release_for_space(_metadata, true);
}

TEST(a_cycle_that_outlasts_a_release_for_a_space_is_one)
{
	release_for_space(_metadata, false);
}

/* Whoever has the descriptor can free the grant, as its asker does on the way out. */
TEST(an_uncollected_grant_of_a_process_that_has_ended_is_no_deadlock)
{
	struct actor *caller = new_job(), *called = new_called(caller);
	uint64_t area = new_area();
	int pending = must(lock_with(called, ASYNCHRONOUSLY(), on(area, EXCL)));

	pending = must(pidfd_getfd(must(pidfd_open(called->pid, 0)), pending, 0));
	stop_actor(called);
	ASSERT_OK(attach_to(caller, new_space()));
	queue_with(caller, FOR_SPACE, on(area, EXCL));
	close(pending);
	ASSERT_OK(outcome(caller));
}

TEST(one_victim_ends_two_cycles)
{
	uint64_t first = half_cycle(new_job(), ME), second = half_cycle(new_job(), ME);

	EXPECT_DEADLOCK(ME, JOB, on(first, EXCL), on(second, EXCL));
	EXPECT_EQ(answer.why.length, 4);
	EXPECT_EQ(stats().waiters, 2);
}

TEST(a_cycle_through_a_logical_member_and_a_deletion)
{
	uint64_t base = new_physical("P"), logical = new_logical("L", &base, 1);
	struct actor *other = new_job();
	struct objlock_delete deletion = {
		.object.handle = new_area_of(other, WITH()), .deadline = objlock_after(20000),
	};

	ASSERT_OK(lock(ME, on(base, SHRUPD)));
	queue(other, on(logical, SHRNUP));
	EXPECT_FAILS(ask(ME, OBJLOCK_IOC_DELETE, &deletion), EDEADLK, DEADLOCK);
}

TEST(a_cycle_through_an_object_a_record_and_a_segment)
{
	uint64_t area = new_area_of(ME, WITH()), member = new_physical("F"), database = new_area();
	struct objlock_segment modify = on_segment(database, OBJLOCK_SEGMENT_MODIFY, "segment");
	struct objlock_segment get = on_segment(database, OBJLOCK_SEGMENT_GET, "segment");
	struct actor *updater = new_job(), *modifier = new_job();

	ASSERT_OK(lock(updater, on_record(member, 7, UPDATE_KEY)));
	ASSERT_OK(ask(modifier, OBJLOCK_IOC_SEGMENT, &modify));
	ask_and_block(updater, OBJLOCK_IOC_SEGMENT, &get);
	queue(modifier, on(area, SHRRD));
	EXPECT_DEADLOCK(ME, JOB, on_record(member, 7, READ_KEY));
	ASSERT_EQ(read_cycle(6), 6);
	EXPECT_EQ(cycle[1].key_type, OBJLOCK_KEY_NUMBER);
	EXPECT_EQ(cycle[3].object.handle, database);
	EXPECT_NE(cycle[3].key_type, OBJLOCK_KEY_NONE);
	EXPECT_EQ(cycle[5].object.handle, area);
}

static long handle_in_cycle(long row)
{
	return read_cycle(ARRAY_SIZE(cycle)) > row ? (long)cycle[row].object.handle : -ERANGE;
}

TEST(a_cycle_hides_objects_that_the_victim_may_not_see)
{
	struct actor *alice = new_user(ALICE), *other = new_job();
	uint64_t secret = new_area_of(alice, WITH()), open = new_area_of(other, WITH());

	set_public(secret, OBJLOCK_EXCLUDE);
	queue(other, on(secret, EXCL));
	EXPECT_DEADLOCK(alice, JOB, on(open, EXCL));
	EXPECT_EQ(run_in(alice, handle_in_cycle, 1), open);
	EXPECT_EQ(run_in(alice, handle_in_cycle, 2), 0);
	EXPECT_EQ(run_in(alice, handle_in_cycle, 3), 0);
}

TEST_MAIN_WITH_SPACES
