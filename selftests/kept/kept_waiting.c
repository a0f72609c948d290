// SPDX-License-Identifier: MIT
/* Waiting for a kept lock and with one: hand-over, deadlock, signals, and passing. */
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/sysinfo.h>

#include "expect.h"
#include "keeper.h"

/* Long enough for anything that is due, also on a busy host. */
#define AT_LAST objlock_after(20000)

static bool answers_within(struct actor *who, int ms)
{
	return poll(&(struct pollfd){ .fd = who->peer.socket, .events = POLLIN }, 1, ms) > 0;
}

TEST(the_last_give_or_a_forget_or_dlcobj_hands_it_over)
{
	struct actor *waiter = new_job();

	for (int way = 0; way < 3; way++) {
		struct kept *kept = keep_taken(ME, JOB, new_area(), EXCL);

		ASSERT_OK(take(kept));
		queue_with(waiter, AT_LENGTH(), on(kept->handle, SHRRD));
		/* The waiter waits for this owner, who can therefore take again. */
		ASSERT_OK(take_by(kept, AT_LAST));
		ASSERT_OK(give(kept));
		ASSERT_OK(give(kept));
		EXPECT_EQ(waiters_on(kept->handle), 1);
		ASSERT_OK(way == 0 ? give(kept) : way == 1 ? forget(kept) :
						  unlock(ME, on(kept->handle, EXCL)));
		ASSERT_TRUE(answers_within(waiter, 10000));
		ASSERT_OK(outcome(waiter));
	}
}

TEST(takes_wait_in_order_with_other_requests)
{
	uint64_t area = new_area_of(ME, WITH());
	struct kept *first = keep(new_job(), JOB, area, EXCL);
	struct kept *third = keep(new_job(), THREAD, area, EXCL);
	struct actor *second = new_job();

	queue_take(first, AT_LAST);
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_WAIT).owner.pid, first->who->pid);
	queue_with(second, AT_LENGTH(), on(area, EXCL));
	queue_take(third, AT_LAST);
	ASSERT_OK(unlock(ME, on(area, EXCL)));
	ASSERT_OK(outcome(first->who));
	EXPECT_EQ(waiters_on(area), 2);
	ASSERT_OK(give(first));
	ASSERT_OK(outcome(second));
	kill_actor(second);
	ASSERT_OK(outcome(third->who));
	EXPECT_EQ(third->grant.flags, OBJLOCK_GRANT_ABANDONED);
}

TEST(a_reader_that_has_given_goes_behind_a_waiting_writer)
{
	struct kept *kept = keep_given(new_job(), JOB, new_area(), SHRRD);
	struct actor *writer = new_job();

	ASSERT_OK(lock(ME, on(kept->handle, SHRRD)));
	queue(writer, on(kept->handle, EXCL));
	usleep(2000);
	/* Order alone refuses nobody, but this take must not open the way for the next. */
	ASSERT_OK(take(kept));
	ASSERT_OK(give(kept));
	queue_take(kept, AT_LAST);
	ASSERT_OK(unlock(ME, on(kept->handle, SHRRD)));
	ASSERT_OK(outcome(writer));
	ASSERT_OK(unlock(writer, on(kept->handle, EXCL)));
	ASSERT_OK(outcome(kept->who));
}

TEST(a_barrier_refuses_a_reader_that_has_given)
{
	struct kept *kept = keep_given(new_job(), JOB, new_area(), SHRRD);

	ASSERT_OK(lock(ME, on(kept->handle, SHRRD)));
	queue_with(new_job(), BARRIER, on(kept->handle, EXCL));
	EXPECT_CONFLICT(take(kept));
}

TEST(a_stopped_keeper_is_in_the_way_only_with_what_it_has_taken)
{
	struct actor *keeper = new_job(), *waiter = new_job();
	struct kept *taken = keep_taken(keeper, JOB, new_area(), EXCL), *given[3];
	uint64_t waits = stats().waits;

	for (int i = 0; i < 3; i++)
		given[i] = keep_given(keeper, JOB, new_area(), EXCL);
	suspend(keeper);
	ASSERT_OK(lock(ME, on(given[0]->handle, EXCL)));
	ASSERT_OK(lock_with(ME, AT_LENGTH(), on(given[1]->handle, EXCL)));
	ASSERT_OK(delete_as(ME, given[2]->handle));
	EXPECT_EQ(stats().waits, waits);
	EXPECT_TIMEOUT(ME, on(taken->handle, SHRRD));
	EXPECT_EQ(answer.why.blocker.owner.pid, keeper->pid);
	queue_with(waiter, AT_LENGTH(), on(taken->handle, SHRRD));
	resume(keeper);
	EXPECT_CONFLICT(take(given[0]));
	ASSERT_OK(give(taken));
	ASSERT_TRUE(answers_within(waiter, 10000));
	ASSERT_OK(outcome(waiter));
}

TEST(a_take_is_part_of_a_deadlock_and_can_be_its_victim)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		struct actor *other = new_job();
		uint64_t a = new_area(), b = new_area();
		struct kept *my_b = keep_given(ME, scope, b, EXCL);
		struct kept *their_a = keep_given(other, scope, a, EXCL);
		struct kept *my_a = keep_taken(ME, scope, a, EXCL);

		keep_taken(other, scope, b, EXCL);
		queue_take(their_a, AT_LAST);
		EXPECT_FAILS(take_by(my_b, AT_LAST), EDEADLK, DEADLOCK);
		EXPECT_EQ(answer.why.length, 4);
		EXPECT_DEADLOCK(ME, JOB, on(b, SHRRD));
		EXPECT_EQ(holds_on(a, EXCL), 1);
		ASSERT_OK(give(my_a));
		ASSERT_OK(outcome(other));
	}
}

TEST(one_that_is_given_is_part_of_none)
{
	struct actor *keeper = new_job(), *reader = new_job(), *writer = new_job();
	uint64_t writers = new_area_of(writer, WITH()), area = new_area();

	keep_given(keeper, JOB, area, SHRRD);
	ASSERT_OK(lock(reader, on(area, SHRRD)));
	queue_with(keeper, AT_LENGTH(), on(writers, EXCL));
	queue_with(writer, AT_LENGTH(), on(area, EXCL));
	ASSERT_OK(unlock(reader, on(area, SHRRD)));
	ASSERT_OK(outcome(writer));
	ASSERT_OK(unlock(writer, on(writers, EXCL)));
	ASSERT_OK(outcome(keeper));
}

TEST(a_take_times_out_at_its_deadline_or_the_jobs_default)
{
	struct actor *holder = new_job();
	struct kept *kept = keep(ME, JOB, new_area_of(holder, WITH()), SHRRD);
	int64_t deadline = objlock_after(100);

	EXPECT_FAILS(take_by(kept, deadline), ETIMEDOUT, TIMEOUT);
	EXPECT_GE(objlock_after(0), deadline);
	EXPECT_EQ(answer.why.blocker.owner.pid, holder->pid);
	must(set_default_wait(ME, 100));
	deadline = objlock_after(100);
	EXPECT_FAILS(take_by(kept, OBJLOCK_DEFAULT_WAIT), ETIMEDOUT, TIMEOUT);
	EXPECT_GE(objlock_after(0), deadline);
	EXPECT_LT(objlock_after(0), deadline + 10000 * MS);
	EXPECT_EQ(rows_on(kept->handle), 1);
	ASSERT_OK(unlock(holder, on(kept->handle, EXCL)));
	ASSERT_OK(take_by(kept, deadline));
}

TEST(a_signal_ends_a_take_which_then_has_taken_nothing)
{
	struct kept *kept = keep(new_job(), JOB, new_area_of(ME, WITH()), EXCL);

	must(run_in(kept->who, catch_alarms, 0));
	queue_take(kept, AT_LAST);
	must(kill(kept->who->pid, SIGALRM));
	EXPECT_EQ(outcome(kept->who), -EINTR);
	ASSERT_OK(unlock(ME, on(kept->handle, EXCL)));
	EXPECT_EQ(rows_on(kept->handle), 0);
	ASSERT_OK(take(kept));
	EXPECT_EQ(holds_on(kept->handle, EXCL), 1);
}

TEST(a_restarted_take_keeps_its_place)
{
	struct kept *kept = keep(new_job(), JOB, new_area_of(ME, WITH()), EXCL);

	must(run_in(kept->who, catch_alarms, SA_RESTART));
	queue_take(kept, OBJLOCK_DEFAULT_WAIT);
	queue(new_job(), on(kept->handle, EXCL));
	must(kill(kept->who->pid, SIGALRM));
	while (!alarms_caught())
		usleep(1000);
	await_waiters(2);
	suspend(kept->who);
	resume(kept->who);
	await_waiters(2);
	ASSERT_OK(unlock(ME, on(kept->handle, EXCL)));
	ASSERT_OK(outcome(kept->who));
	EXPECT_EQ(row_on(kept->handle, OBJLOCK_STATUS_HELD).count, 1);
}

TEST(a_restarted_take_keeps_its_deadline)
{
	struct kept *kept = keep(new_job(), JOB, new_area_of(ME, WITH()), EXCL);
	int64_t end = objlock_after(10000);

	must(run_in(kept->who, catch_alarms, SA_RESTART));
	must(set_default_wait(kept->who, 1000));
	queue_take(kept, OBJLOCK_DEFAULT_WAIT);
	while (!answers_within(kept->who, 20)) {
		ASSERT_LT(objlock_after(0), end);
		must(kill(kept->who->pid, SIGALRM));
	}
	EXPECT_FAILS(outcome(kept->who), ETIMEDOUT, TIMEOUT);
	EXPECT_GT(alarms_caught(), 0);
}

TEST(a_waiting_take_fails_if_the_object_is_deleted)
{
	struct kept *kept = keep(new_job(), JOB, new_area_of(ME, WITH()), EXCL);

	queue_take(kept, AT_LAST);
	ASSERT_OK(delete_as(ME, kept->handle));
	EXPECT_FAILS(outcome(kept->who), ENOENT, NO_OBJECT);
}

TEST(a_take_that_is_forgotten_while_it_waits_leaves_no_lock)
{
	struct actor *holder = new_job(), *thread = new_thread(ME);
	uint64_t area = new_area_of(holder, WITH());
	struct objlock_keep keep = { .handle = area, .state = EXCL };

	ASSERT_OK(ask(ME, OBJLOCK_IOC_KEEP, &keep));
	ask_and_block(thread, OBJLOCK_IOC_TAKE,
		      &(struct objlock_take){ .id = keep.id, .deadline = AT_LAST });
	ASSERT_OK(ask(ME, OBJLOCK_IOC_FORGET, &(struct objlock_take){ .id = keep.id }));
	ASSERT_OK(unlock(holder, on(area, EXCL)));
	EXPECT_FAILS(outcome(thread), ESTALE, NOT_KEPT);
	EXPECT_EQ(rows_on(area), 0);
}

/*
 * ---- Passing ----
 *
 * Keeper and waiters have one CPU and one real-time priority, so a waiter runs only when
 * the keeper lets it, and the keeper can act in its first millisecond. An emulated CPU can
 * stop at any moment and so miss that, which is why each scene is played many times.
 */
#define ROUNDS 30

static long run_in_turn(long unused)
{
	stay_on_cpu(0);
	return sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ .sched_priority = 1 });
}

static long move_to_cpu(long cpu)
{
	stay_on_cpu(cpu);
	return 0;
}

static struct actor *new_job_in_turn(void)
{
	struct actor *job = new_job();

	must(run_in(job, run_in_turn, 0));
	must(run_in_turn(0));
	return job;
}

static void let_queue(unsigned int count)
{
	sched_yield();
	await_waiters(count);
}

static void begin_lock(struct actor *who, uint64_t handle, unsigned int state)
{
	peer_begin_lock(&who->peer, handle, state, JOB, OBJLOCK_FOREVER);
}

static long end_lock(struct actor *who, uint64_t handle, unsigned int state)
{
	if (!answers_within(who, 10000))
		return -ETIME;
	return peer_end(&who->peer, NULL) ?: peer_unlock(&who->peer, handle, state);
}

/* Gives, and returns whether it could take again at once. */
static bool passes(struct kept *kept)
{
	must(objlock_give(kept->lock));
	return !objlock_take(kept->lock, OBJLOCK_NO_WAIT);
}

TEST(a_real_time_keeper_passes_a_waiter_on_its_cpu_for_a_millisecond)
{
	uint64_t area = new_area();
	struct actor *waiter = new_job_in_turn();
	int64_t shortest = INT64_MAX;

	/* A delay only lengthens a round, so the shortest with a pass shows the bound. */
	for (int round = 0; round < ROUNDS || (round < 1000 && shortest > 2 * MS); round++) {
		/* A new one, since a recall that is left over would cut the round short. */
		struct kept *kept = keep(ME, JOB, area, EXCL);
		int64_t start, spent = 0;
		bool passed = false;

		ASSERT_OK(take(kept));
		start = objlock_after(0);
		begin_lock(waiter, area, EXCL);
		let_queue(1);
		while (passes(kept)) {
			ASSERT_LT(spent, 2000 * MS);
			spent = objlock_after(0) - start;
			passed = true;
		}
		spent = objlock_after(0) - start;
		if (passed && spent < shortest)
			shortest = spent;
		ASSERT_OK(end_lock(waiter, area, EXCL));
		ASSERT_OK(forget(kept));
		/* There a system call can take so long that nobody is ever passed. */
		if (round == ROUNDS && on_debug_kernel())
			return;
	}
	EXPECT_LE(shortest, 2 * MS);
}

TEST(a_waiter_that_has_waited_longer_is_not_passed)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *waiter = new_job_in_turn(), *newcomer = new_job_in_turn();

	for (int round = 0; round < ROUNDS; round++) {
		ASSERT_OK(take(kept));
		begin_lock(waiter, kept->handle, SHRRD);
		let_queue(1);
		usleep(1000);
		/* A fresh waiter, in whatever state, does not start the time again. */
		begin_lock(newcomer, kept->handle, round % 2 ? SHRRD : SHRNUP);
		let_queue(2);
		ASSERT_FALSE(passes(kept));
		ASSERT_OK(end_lock(waiter, kept->handle, SHRRD));
		ASSERT_OK(end_lock(newcomer, kept->handle, round % 2 ? SHRRD : SHRNUP));
	}
}

TEST(a_barrier_or_a_delete_is_never_passed)
{
	struct actor *waiter = new_job_in_turn(), *earlier = new_job_in_turn();

	for (int round = 0; round < 4 * ROUNDS; round++) {
		struct kept *kept = keep_taken(ME, JOB, new_area(), EXCL);
		struct objlock_delete deletion = {
			.object.handle = kept->handle, .deadline = OBJLOCK_FOREVER,
		};
		bool deletes = round & 1, second = round & 2;

		/* With a waiter before it, the keeper is passing already when it comes. */
		if (second)
			begin_lock(earlier, kept->handle, SHRRD);
		if (deletes)
			ask_begin(waiter, OBJLOCK_IOC_DELETE, &deletion);
		else
			ask_begin(waiter, OBJLOCK_IOC_LOCK, WISH(BARRIER, on(kept->handle, EXCL)));
		let_queue(1 + second);
		ASSERT_FALSE(passes(kept))
			TH_LOG("round %d", round);
		if (second)
			ASSERT_OK(end_lock(earlier, kept->handle, SHRRD));
		ASSERT_OK(outcome(waiter));
		ASSERT_OK(forget(kept));
	}
}

TEST(a_waiter_that_was_passed_gets_it_once_the_keeper_rests)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *waiter = new_job_in_turn();

	for (int round = 0; round < 2 * ROUNDS; round++) {
		bool taken = true;

		ASSERT_OK(take(kept));
		begin_lock(waiter, kept->handle, EXCL);
		let_queue(1);
		/* The waiter finds it taken again this many times. */
		for (int i = 0; i < round % 3 && taken; i++) {
			taken = passes(kept);
			sched_yield();
		}
		ASSERT_OK(objlock_give(kept->lock));
		ASSERT_OK(end_lock(waiter, kept->handle, EXCL));
	}
}

TEST(a_waiter_that_leaves_does_not_strand_the_next)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *first = new_job_in_turn(), *second = new_job_in_turn();

	must(run_in(first, catch_alarms, 0));
	for (int round = 0; round < 2 * ROUNDS; round++) {
		long result;

		ASSERT_OK(take(kept));
		begin_lock(first, kept->handle, EXCL);
		begin_lock(second, kept->handle, EXCL);
		let_queue(2);
		ASSERT_OK(objlock_give(kept->lock));
		must(kill(first->pid, SIGALRM));
		result = end_lock(first, kept->handle, EXCL);
		ASSERT_TRUE(!result || result == -EINTR);
		ASSERT_OK(end_lock(second, kept->handle, EXCL));
	}
}

TEST(a_waiter_that_gets_no_cpu_does_not_hold_up_one_that_can_share_with_it)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *second = new_job(), *first = new_job_in_turn();

	/* With one CPU the second waiter could not run either. */
	if (get_nprocs() < 2)
		return;
	must(run_in(second, move_to_cpu, 1));
	for (int round = 0; round < ROUNDS; round++) {
		int64_t end = objlock_after(5000);

		ASSERT_OK(take(kept));
		begin_lock(first, kept->handle, SHRRD);
		let_queue(1);
		begin_lock(second, kept->handle, SHRRD);
		/* The keeper never sleeps, so the first waiter never runs. */
		while (stats().waiters < 2 && objlock_after(0) < end)
			continue;
		ASSERT_OK(objlock_give(kept->lock));
		while (!answers_within(second, 0) && objlock_after(0) < end)
			continue;
		ASSERT_TRUE(answers_within(second, 0));
		ASSERT_OK(end_lock(first, kept->handle, SHRRD));
		ASSERT_OK(end_lock(second, kept->handle, SHRRD));
	}
}

TEST(while_it_is_given_between_passes_it_is_nothing)
{
	uint64_t space = new_space();
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *waiter = new_job_in_turn();

	must(attach_to(ME, space));
	for (int round = 0; round < ROUNDS; round++) {
		ASSERT_OK(take(kept));
		begin_lock(waiter, kept->handle, SHRRD);
		let_queue(1);
		ASSERT_OK(objlock_give(kept->lock));
		ASSERT_OK(objlock_lock(device(), kept->handle, SHRRD, OBJLOCK_SCOPE_SPACE, 0));
		EXPECT_CONFLICT(take(kept));
		ASSERT_OK(objlock_unlock(device(), kept->handle, SHRRD, OBJLOCK_SCOPE_SPACE));
		ASSERT_OK(end_lock(waiter, kept->handle, SHRRD));
	}
}

TEST(a_keeper_that_has_given_between_passes_is_in_no_deadlock)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *waiter = new_job_in_turn();
	uint64_t theirs = new_area_of(waiter, WITH());

	for (int round = 0; round < ROUNDS; round++) {
		ASSERT_OK(take(kept));
		begin_lock(waiter, kept->handle, EXCL);
		let_queue(1);
		ASSERT_OK(objlock_give(kept->lock));
		ASSERT_EQ(objlock_lock(device(), theirs, EXCL, JOB, objlock_after(5)), -ETIMEDOUT);
		ASSERT_OK(end_lock(waiter, kept->handle, EXCL));
	}
}

/* ---- A crowd ---- */

#define CROWD 5

static struct {
	atomic_bool stop;
	atomic_int readers, writers, clashes;
	atomic_long turns[CROWD];
	uint64_t area, token;
} *crowd;

static void use_area(unsigned int state, uint64_t token, bool lingers)
{
	atomic_int *mine = state == EXCL ? &crowd->writers : &crowd->readers;

	++*mine;
	if (lingers)
		sched_yield();
	if (state == EXCL) {
		crowd->clashes += crowd->writers > 1 || crowd->readers || token <= crowd->token;
		crowd->token = token;
	} else {
		crowd->clashes += crowd->writers;
	}
	--*mine;
}

/* The first locks plainly, and the last only reads. The second often does not wait. */
static long contend(long number)
{
	struct objlock_kept *kept[2];
	unsigned int seed = number;

	for (int i = 0; i < 2; i++)
		must(objlock_keep(device(), crowd->area, i ? EXCL : SHRRD, number % 2, &kept[i]));
	while (!crowd->stop) {
		bool writes = number < CROWD - 1 && rand_r(&seed) % 4;
		int64_t deadline = number == 1 && rand_r(&seed) % 2 ? 0 : OBJLOCK_FOREVER;
		struct objlock_entry entry = on(crowd->area, writes ? EXCL : SHRRD);
		struct objlock_grant *grant = answer.grants;
		long result = number ? objlock_take_grant(kept[writes], deadline, grant) :
				       lock_with(ME, PATIENTLY(), entry);

		if (result == -EAGAIN && !deadline)
			continue;
		must(result);
		use_area(entry.state, grant->counter, !(rand_r(&seed) % 64));
		must(number ? objlock_give(kept[writes]) : unlock(ME, entry));
		crowd->turns[number]++;
	}
	return 0;
}

TEST(in_a_crowd_nobody_clashes_or_starves_and_tokens_grow)
{
	int64_t enough = objlock_after(2000), end = objlock_after(120000);
	struct actor *jobs[CROWD];

	crowd = mmap(NULL, sizeof(*crowd), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
		     -1, 0);
	ASSERT_NE(crowd, MAP_FAILED);
	crowd->area = new_area();
	for (int i = 0; i < CROWD; i++)
		run_begin(jobs[i] = new_job(), contend, i);
	for (int i = 0; i < CROWD; i++) {
		while (crowd->turns[i] < 200 || objlock_after(0) < enough) {
			ASSERT_LT(objlock_after(0), end);
			usleep(10000);
		}
	}
	crowd->stop = true;
	for (int i = 0; i < CROWD; i++) {
		ASSERT_TRUE(answers_within(jobs[i], 20000));
		ASSERT_OK(outcome(jobs[i]));
	}
	EXPECT_EQ(atomic_load(&crowd->clashes), 0);
	EXPECT_EQ(rows_on(crowd->area), 0);
}

TEST_MAIN_WITH_SPACES
