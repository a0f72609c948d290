// SPDX-License-Identifier: MIT
/* One of N slots of a name or a key. Holders may die with their case, so each has its own name. */
#include "expect.h"

static struct actor *new_holder(struct objlock_entry entry)
{
	struct actor *holder = new_job();

	must(lock(holder, entry));
	return holder;
}

static struct actor *new_waiter(struct objlock_entry entry)
{
	struct actor *waiter = new_job();

	queue(waiter, entry);
	return waiter;
}

TEST(whichever_holder_leaves_lets_the_first_waiter_in)
{
	struct objlock_entry slot = on_slot(unique_name(), 3);
	struct actor *holders[3] = { new_user(ALICE), new_user(BOB), new_job() }, *waiters[3];

	for (int i = 0; i < 3; i++)
		ASSERT_OK(lock(holders[i], slot));
	EXPECT_CONFLICT(lock(ME, slot));
	EXPECT_EQ(answer.why.blocker.state, SLOT_KEY);
	EXPECT_TIMEOUT(ME, slot);
	for (int i = 0; i < 3; i++)
		waiters[i] = new_waiter(slot);
	for (int i = 0; i < 3; i++) {
		ASSERT_OK(unlock(holders[(i + 1) % 3], slot));
		ASSERT_EQ(waiters_on(0), 2 - i);
		ASSERT_OK(outcome(waiters[i]));
		EXPECT_EQ(count_locks(0, OBJLOCK_STATUS_HELD), 3);
	}
}

TEST(an_owner_has_one_slot_however_often_it_asks)
{
	const char *name = unique_name();
	struct actor *other = new_job();

	ASSERT_OK(lock(ME, on_slot(name, 2), on_slot(name, 2)));
	EXPECT_EQ(row_on(0, OBJLOCK_STATUS_HELD).detail, 2);
	ASSERT_OK(lock(ME, on_slot(name, 7)));
	ASSERT_OK(lock(other, on_slot(name, 2)));
	ASSERT_OK(lock(ME, on_slot(name, 1)));
	for (int i = 0; i < 4; i++) {
		EXPECT_FALSE(can_lock(new_job(), on_slot(name, 2)));
		ASSERT_OK(unlock(ME, on_slot(name, OBJLOCK_SLOTS_MAX)));
	}
	EXPECT_FAILS(unlock(ME, on_slot(name, 2)), ENOENT, NOT_HELD);
	EXPECT_TRUE(can_lock(ME, on_slot(name, 2)));
}

TEST(sibling_threads_and_children_each_need_a_slot)
{
	struct objlock_entry slot = on_slot(unique_name(), 2);
	struct actor *thread = new_thread(ME), *child = new_child(ME);

	ASSERT_OK(lock_with(thread, IN_THREAD, slot));
	ASSERT_OK(lock(child, slot));
	EXPECT_CONFLICT(lock_with(ME, IN_THREAD, slot));
	stop_actor(thread);
	ASSERT_OK(lock_with(ME, IN_THREAD, slot));
}

TEST(each_request_brings_its_own_number)
{
	const char *name = unique_name();
	struct actor *first = new_holder(on_slot(name, 1)), *second = new_holder(on_slot(name, 2));
	struct actor *modest;

	EXPECT_FALSE(can_lock(ME, on_slot(name, 2)));
	EXPECT_TRUE(can_lock(ME, on_slot(name, 3)));
	EXPECT_TRUE(can_lock(ME, on_slot(name, OBJLOCK_SLOTS_MAX)));
	modest = new_waiter(on_slot(name, 1));
	EXPECT_EQ(row_on(0, OBJLOCK_STATUS_WAIT).detail, 1);
	ASSERT_OK(unlock(first, on_slot(name, 1)));
	ASSERT_EQ(waiters_on(0), 1);
	ASSERT_OK(unlock(second, on_slot(name, 1)));
	ASSERT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(modest));
}

TEST(slots_conflict_with_readers_and_updaters)
{
	const char *name = unique_name();
	struct objlock_entry slot = on_slot(name, 4), update = on_lock_name(name, UPDATE_KEY);
	struct actor *first = new_holder(slot), *second = new_holder(slot), *updater;

	EXPECT_FALSE(can_lock(ME, on_lock_name(name, READ_KEY)));
	updater = new_waiter(update);
	ASSERT_OK(unlock(first, slot));
	/* There is room, but the updater came first. */
	queue(first, slot);
	ASSERT_OK(unlock(second, slot));
	ASSERT_OK(outcome(updater));
	queue(second, slot);
	ASSERT_OK(lock(updater, on_lock_name(name, READ_KEY)));
	ASSERT_OK(unlock(updater, update));
	EXPECT_EQ(waiters_on(0), 2);
	ASSERT_OK(unlock(updater, on_lock_name(name, READ_KEY)));
	ASSERT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(first));
	ASSERT_OK(outcome(second));
}

TEST(a_slot_of_a_key_implies_shrupd_on_its_object)
{
	uint64_t area = new_area();
	struct objlock_entry slot = on_key(area, "key", SLOT_KEY);
	struct actor *waiter;

	slot.slots = 2;
	new_holder(slot);
	EXPECT_TRUE(can_lock(ME, on(area, SHRUPD)));
	EXPECT_FALSE(can_lock(ME, on(area, SHRNUP)));
	waiter = new_job();
	ASSERT_OK(lock(ME, slot));
	queue(waiter, slot);
	ASSERT_OK(unlock(ME, on_all_keys(area)));
	ASSERT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(waiter));
}

TEST(a_cluster_wide_objects_keys_have_no_slots)
{
	struct objlock_entry slot = on_key(new_area(), "key", SLOT_KEY);

	slot.slots = 2;
	ASSERT_OK(change_flags(ME, slot.object.handle, OBJLOCK_OBJECT_CLUSTER, 0));
	EXPECT_FAILS(lock(ME, slot), EINVAL, BAD_VALUE);
}

TEST(a_slot_has_a_token_and_can_be_abandoned)
{
	struct objlock_entry slot = on_slot(unique_name(), 3);
	struct actor *waiter, *doomed;
	uint64_t token;

	new_holder(slot);
	token = answer.grants[0].counter;
	EXPECT_NE(token, 0);
	EXPECT_GT(grant_of(slot).counter, token);
	/* The next is told at once, although it had room anyway. */
	for (int i = 0; i < 10; i++) {
		die_holding(slot);
		EXPECT_TRUE(abandoned(slot));
		EXPECT_FALSE(abandoned(slot));
	}
	new_holder(slot);
	doomed = new_holder(slot);
	waiter = new_waiter(slot);
	kill_actor(doomed);
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].flags, OBJLOCK_GRANT_ABANDONED);
}

TEST(a_waiter_that_leaves_passes_its_turn_on)
{
	struct objlock_entry slot = on_slot(unique_name(), 1);
	struct actor *holder = new_holder(slot), *interrupted = new_job(), *killed, *last;

	must(run_in(interrupted, catch_alarms, 0));
	queue(interrupted, slot);
	killed = new_waiter(slot);
	last = new_waiter(slot);
	must(kill(interrupted->pid, SIGALRM));
	EXPECT_FAILS(outcome(interrupted), EINTR, NONE);
	kill_actor(killed);
	ASSERT_OK(unlock(holder, slot));
	ASSERT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(last));
}

TEST(two_waiting_threads_of_a_job_share_the_slot_that_it_gets)
{
	struct objlock_entry slot = on_slot(unique_name(), 1);
	struct actor *holder = new_holder(slot), *first = new_thread(ME), *second = new_thread(ME);

	queue(first, slot);
	new_waiter(slot);
	queue(second, slot);
	ASSERT_OK(unlock(holder, slot));
	ASSERT_OK(outcome(first));
	await_waiters(1);
	ASSERT_OK(outcome(second));
	EXPECT_EQ(row_on(0, OBJLOCK_STATUS_HELD).count, 2);
}

TEST(a_waiter_is_served_when_its_owner_takes_a_slot_with_a_larger_number)
{
	const char *name = unique_name();
	struct actor *waiter = new_thread(ME);

	new_holder(on_slot(name, 1));
	queue(waiter, on_slot(name, 1));
	ASSERT_OK(lock(ME, on_slot(name, 5)));
	ASSERT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(waiter));
}

TEST(a_wait_is_a_deadlock_only_if_every_holder_is_stuck)
{
	struct objlock_entry slot = on_slot(unique_name(), 2);
	struct objlock_entry mine = on(new_area_of(ME, WITH()), EXCL);
	struct actor *first = new_holder(slot), *second = new_holder(slot);

	queue(first, mine);
	EXPECT_TIMEOUT(ME, slot);
	queue(second, mine);
	EXPECT_DEADLOCK(ME, JOB, slot);
	EXPECT_EQ(waiters_on(0), 2);
}

TEST(the_last_holder_to_get_stuck_is_the_victim)
{
	struct objlock_entry slot = on_slot(unique_name(), 2);
	struct actor *waiter = new_job(), *other = new_holder(slot);
	struct objlock_entry theirs = on(new_area_of(waiter, WITH()), EXCL);

	ASSERT_OK(lock(ME, slot));
	queue(waiter, slot);
	queue(other, theirs);
	EXPECT_DEADLOCK(ME, JOB, theirs);
	ASSERT_OK(unlock(ME, slot));
	ASSERT_OK(outcome(waiter));
}

/* One stuck holder is enough here, since the waiter needs them all to leave. */
TEST(an_updater_deadlocks_with_any_holder_of_a_slot)
{
	const char *name = unique_name();
	struct objlock_entry mine = on(new_area_of(ME, WITH()), EXCL);
	struct actor *stuck = new_holder(on_slot(name, 2));

	new_holder(on_slot(name, 2));
	queue(stuck, mine);
	EXPECT_DEADLOCK(ME, JOB, on_lock_name(name, UPDATE_KEY));
}

/* The waiter needs both to leave, so that release does not let it in. */
TEST(the_release_by_the_last_free_holder_makes_a_cycle_certain)
{
	const char *name = unique_name();
	struct actor *stuck = new_holder(on_slot(name, 2)), *waiter = new_job();
	struct objlock_entry theirs = on(new_area_of(waiter, WITH()), EXCL);

	ASSERT_OK(lock(ME, on_slot(name, 2)));
	queue(stuck, theirs);
	queue_with(waiter, AT_LENGTH(), on_slot(name, 1));
	ASSERT_OK(unlock(ME, on_slot(name, 2)));
	EXPECT_FAILS(outcome(waiter), EDEADLK, DEADLOCK);
}

/* A job and its threads never conflict, but each is an owner with a slot of its own. */
TEST(a_job_and_its_thread_take_two_slots)
{
	struct objlock_entry slot = on_slot(unique_name(), 2);
	struct actor *other = new_job();

	ASSERT_OK(lock(ME, slot));
	ASSERT_OK(lock_with(ME, IN_THREAD, slot));
	EXPECT_FALSE(can_lock(other, slot));
	EXPECT_CONFLICT(lock_with(ME, IN_SPACE(new_task(ME)), slot));
}

TEST(hundreds_of_slots_go_to_their_waiters_in_order)
{
	enum { MOST = 300 };
	int count = on_debug_kernel() ? MOST / 10 : MOST, fds[MOST];
	struct objlock_entry slot = on_slot(unique_name(), count);
	uint64_t holders[MOST];

	await_solitude();
	for (int i = 0; i < count; i++) {
		holders[i] = new_task(ME);
		ASSERT_OK(lock_with(ME, IN_SPACE(holders[i]), slot));
	}
	for (int i = 0; i < count; i++)
		fds[i] = must(lock_with(ME, ASYNCHRONOUSLY(FOR_TASK(new_task(ME))), slot));
	for (int i = 0; i < count; i++) {
		ASSERT_FALSE(readable(fds[i], 0));
		ASSERT_OK(close_task(ME, holders[i * 7 % count]));
		ASSERT_OK(collected(fds[i]));
	}
	EXPECT_EQ(rows_on(0), count);
}

TEST_HARNESS_MAIN
