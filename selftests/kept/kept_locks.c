// SPDX-License-Identifier: MIT
/* A kept lock is an ordinary lock while it is taken, and nothing while it is given. */
#include "expect.h"
#include "keeper.h"

#define each_state(state) for (int state = SHRRD; state <= EXCL; state++)

/* Written out here, so that the module's matrix is not its own judge. */
static bool may_share(int held, int wanted)
{
	static const char *const shares[] = { "yyyy-", "yy---", "y-y--", "y----", "-----" };

	return shares[held - SHRRD][wanted - SHRRD] == 'y';
}

static bool can_take(struct kept *kept)
{
	long result = take(kept);

	if (result == -EAGAIN)
		return false;
	must(result);
	must(give(kept));
	return true;
}

TEST(every_state_against_every_other)
{
	struct actor *other = new_job();

	for (int scope = JOB; scope <= THREAD; scope++) {
		each_state(held) {
			each_state(wanted) {
				uint64_t area = new_area();
				struct kept *theirs = keep_given(other, scope, area, wanted);
				struct kept *mine = keep_taken(ME, scope, area, held);
				bool shared = may_share(held, wanted);

				EXPECT_EQ(can_take(theirs), shared);
				ASSERT_OK(give(mine));
				EXPECT_TRUE(can_take(theirs));

				ASSERT_OK(take(mine));
				EXPECT_EQ(can_lock(other, on(area, wanted)), shared);
				ASSERT_OK(give(mine));
				ASSERT_TRUE(can_take(mine));
				ASSERT_OK(lock(other, on(area, wanted)));
				EXPECT_EQ(can_take(mine), shared);
				END_ROUND("scope %d, state %d against %d", scope, held, wanted);
			}
		}
	}
}

enum form { SINGLE, WIDE, RECORD, OPEN, TIMED, FOR_SPACE, FORMS };

static long read_as(struct actor *who, enum form form, uint64_t member)
{
	struct objlock_single single = { .handle = member, .state = SHRRD };
	struct objlock_use use = { .object.handle = member };

	switch (form) {
	case SINGLE:
		return ask(who, OBJLOCK_IOC_LOCK_ONE, &single);
	case WIDE:
		return lock(who, on(new_area(), EXCL), on(member, SHRRD));
	case RECORD:
		return lock(who, on_record(member, 1, READ_KEY));
	case OPEN:
		return ask(who, OBJLOCK_IOC_USE, &use);
	case TIMED:
		return lock_with(who, WITHIN(20), on(member, SHRRD));
	default:
		return lock_with(ME, IN_SPACE(new_space()), on(member, SHRRD));
	}
}

TEST(every_form_of_request_sees_it_only_while_it_is_taken)
{
	struct actor *other = new_job();

	for (enum form form = 0; form < FORMS; form++) {
		uint64_t member = new_physical(unique_name());
		struct kept *kept = keep_taken(ME, JOB, member, EXCL);

		EXPECT_EQ(read_as(other, form, member), form == TIMED ? -ETIMEDOUT : -EAGAIN);
		ASSERT_OK(give(kept));
		ASSERT_TRUE(can_take(kept));
		EXPECT_EQ(read_as(other, form, member), 0);
		EXPECT_CONFLICT(take(kept));
		END_ROUND("form %d", form);
	}
}

TEST(keeping_takes_no_lock_and_waits_for_none)
{
	uint64_t busy = new_busy_area(), area = new_area();
	struct kept *kept = keep(ME, JOB, busy, EXCL);

	keep(ME, JOB, area, EXCL);
	EXPECT_EQ(rows_on(area), 0);
	EXPECT_TRUE(can_lock(new_job(), on(area, EXCL)));
	EXPECT_CONFLICT(take(kept));
}

TEST(threads_conflict_with_each_other_but_not_with_their_job)
{
	uint64_t area = new_area();
	struct actor *sibling = new_thread(ME);
	struct kept *theirs = keep_given(sibling, THREAD, area, EXCL);
	struct kept *mine = keep_taken(ME, THREAD, area, EXCL);
	struct kept *ours = keep_taken(ME, JOB, area, EXCL);

	EXPECT_CONFLICT(take(theirs));
	EXPECT_TRUE(can_lock(sibling, on(area, EXCL)));
	ASSERT_OK(give(mine));
	ASSERT_OK(take(theirs));
	EXPECT_CONFLICT(take(mine));
	ASSERT_OK(give(ours));
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_HELD).owner.tid, tid_of(sibling));
}

TEST(any_thread_may_use_the_jobs_but_only_one_a_threads)
{
	struct actor *sibling = new_thread(ME);
	struct kept *ours = keep_taken(ME, JOB, new_area(), EXCL);
	struct kept *mine = keep_taken(ME, THREAD, new_area(), EXCL);

	ASSERT_OK(take_unaided(used_by(sibling, ours)));
	EXPECT_EQ(holds_on(ours->handle, EXCL), 2);
	ASSERT_OK(give_unaided(used_by(sibling, ours)));
	ASSERT_OK(give_unaided(used_by(sibling, ours)));
	EXPECT_EQ(rows_on(ours->handle), 0);

	EXPECT_FAILS(take(used_by(sibling, mine)), EPERM, OTHER_KEEPER);
	EXPECT_FAILS(give(used_by(sibling, mine)), EPERM, OTHER_KEEPER);
	EXPECT_EQ(holds_on(mine->handle, EXCL), 1);
}

TEST(a_file_stands_for_its_first_member)
{
	uint64_t first = new_physical("P"), second = make(here("P/N"), TYPE(FILE));
	uint64_t file = described(first).parent;
	struct kept *kept = keep_given(ME, JOB, file, EXCL);
	struct actor *other = new_job();

	EXPECT_EQ(kept->grant.handle, first);
	ASSERT_OK(take_unaided(kept));
	EXPECT_EQ(kept->grant.handle, first);
	EXPECT_TRUE(can_lock(other, on(second, EXCL)));
	EXPECT_CONFLICT(delete_as(other, file));
	EXPECT_FALSE(can_lock(other, on(first, SHRRD)));
	ASSERT_OK(give(kept));
	ASSERT_TRUE(can_take(kept));
	ASSERT_OK(delete_as(other, file));
	EXPECT_EQ(take(kept), -ENOENT);
}

TEST(a_logical_member_takes_its_physical_members_each_time)
{
	uint64_t bases[] = { new_physical("P"), new_physical("Q") };
	struct kept *kept = keep_taken(ME, JOB, new_logical("L", bases, 2), EXCL);
	struct actor *other = new_job();

	ASSERT_OK(take(kept));
	ASSERT_OK(give(kept));
	for (int i = 0; i < 2; i++)
		EXPECT_FALSE(can_lock(other, on(bases[i], SHRRD)));
	ASSERT_OK(give(kept));
	EXPECT_EQ(rows_on(0), 0);
	ASSERT_OK(lock(other, on(bases[1], SHRRD)));
	EXPECT_CONFLICT(take(kept));
	ASSERT_OK(unlock(other, on(bases[1], SHRRD)));
	ASSERT_OK(take(kept));
	ASSERT_OK(take(kept));
	ASSERT_OK(forget(kept));
	EXPECT_EQ(rows_on(0), 0);
}

TEST(a_kept_physical_member_meets_locks_through_a_logical_one)
{
	uint64_t base = new_physical("P"), logical = new_logical("L", &base, 1);
	struct kept *kept = keep_taken(ME, JOB, base, EXCL);
	struct actor *other = new_job();

	EXPECT_CONFLICT(lock(other, on(logical, SHRRD)));
	ASSERT_OK(give(kept));
	ASSERT_TRUE(can_take(kept));
	ASSERT_OK(lock(other, on(logical, SHRRD)));
	EXPECT_CONFLICT(take(kept));
}

/* ---- No system call ---- */

static long take_and_give_in_turn(long list)
{
	struct objlock_grant grant;
	long error = 0;

	for (int i = 0; i < 1000; i++)
		for (struct kept **kept = (struct kept **)list; *kept && !error; kept++)
			error = objlock_take((*kept)->lock, OBJLOCK_DEFAULT_WAIT) ?:
				objlock_take_grant((*kept)->lock, OBJLOCK_FOREVER, &grant) ?:
				objlock_give((*kept)->lock) ?: objlock_give((*kept)->lock);
	return error;
}

#define in_turn_unaided(...) \
	unaided(take_and_give_in_turn, (long)(struct kept *[]){ __VA_ARGS__, NULL })

TEST(with_no_rival_only_the_first_take_makes_a_system_call)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		each_state(state) {
			struct kept *kept = keep(ME, scope, new_area(), state);

			EXPECT_EQ(in_turn_unaided(kept), NEEDS_KERNEL);
			ASSERT_OK(take(kept));
			ASSERT_OK(give_unaided(kept));
			EXPECT_EQ(in_turn_unaided(kept), 0);
			END_ROUND("scope %d, state %d", scope, state);
		}
	}
}

TEST(a_job_alternates_reading_and_writing_with_no_system_call)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		uint64_t area = new_area(), second = new_area();
		struct kept *read = keep_given(ME, scope, area, SHRRD);
		struct kept *write = keep_given(ME, scope, area, EXCL);

		EXPECT_EQ(in_turn_unaided(read, write), 0);
		write = keep_given(ME, scope, second, EXCL);
		read = keep_given(ME, scope, second, SHRNUP);
		EXPECT_EQ(in_turn_unaided(read, write), 0);
	}
}

TEST(those_who_share_or_only_look_are_no_rivals)
{
	struct actor *other = new_job();

	each_state(held) {
		each_state(wanted) {
			struct kept *mine, *theirs;

			if (!may_share(held, wanted))
				continue;
			mine = keep_given(ME, JOB, new_area(), held);
			theirs = keep_taken(other, JOB, mine->handle, wanted);
			ASSERT_OK(peer_lock(&other->peer, mine->handle, wanted));
			EXPECT_EQ(holds_on(mine->handle, wanted), 2);
			EXPECT_EQ(in_turn_unaided(mine), 0);
			EXPECT_EQ(give_unaided(theirs), 0);
			END_ROUND("state %d beside %d", held, wanted);
		}
	}
}

TEST(a_rival_costs_one_take_through_the_kernel)
{
	struct kept *kept = keep_given(ME, JOB, new_area(), EXCL);

	ASSERT_TRUE(can_lock(new_job(), on(kept->handle, SHRRD)));
	EXPECT_EQ(take_unaided(kept), NEEDS_KERNEL);
	ASSERT_TRUE(can_take(kept));
	EXPECT_EQ(in_turn_unaided(kept), 0);
}

/* ---- Counts, listings, DLCOBJ and deletion ---- */

TEST(takes_are_counted_whatever_a_rival_does_between_them)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct objlock_entry entry = on(kept->handle, SHRRD);
	struct actor *other = new_job();

	for (int count = 1; count <= 6; count++) {
		ASSERT_OK(take(kept));
		EXPECT_EQ(holds_on(kept->handle, EXCL), count);
		if (count % 3 == 0)
			EXPECT_FALSE(can_lock(other, entry));
	}
	ASSERT_OK(take(kept));
	for (int count = 7; count; count--) {
		EXPECT_EQ(holds_on(kept->handle, EXCL), count);
		if (count < 4)
			EXPECT_FALSE(can_lock(other, entry));
		ASSERT_OK(give(kept));
	}
	EXPECT_TRUE(can_lock(other, entry));
}

TEST(giving_and_forgetting_free_only_that_kept_locks_takes)
{
	uint64_t area = new_area_of(ME, WITH());
	struct kept *first = keep_taken(ME, JOB, area, EXCL);
	struct kept *second = keep_given(ME, JOB, area, EXCL);

	ASSERT_OK(give(second));
	EXPECT_EQ(holds_on(area, EXCL), 2);
	for (int i = 0; i < 3; i++)
		ASSERT_OK(take(second));
	EXPECT_EQ(holds_on(area, EXCL), 5);
	ASSERT_OK(forget(second));
	EXPECT_EQ(holds_on(area, EXCL), 2);
	ASSERT_OK(give(first));
	ASSERT_OK(give(first));
	EXPECT_EQ(holds_on(area, EXCL), 1);
}

TEST(it_is_listed_and_named_in_refusals_while_it_is_taken)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		struct actor *keeper = new_job();
		struct kept *kept = keep_given(keeper, scope, new_area(), EXCLRD);
		struct objlock_lock rows[2];

		EXPECT_EQ(rows_on(kept->handle), 0);
		ASSERT_OK(take_unaided(kept));
		ASSERT_OK(take_unaided(kept));
		rows[0] = row_on(kept->handle, OBJLOCK_STATUS_HELD);
		EXPECT_CONFLICT(lock(ME, on(kept->handle, SHRUPD)));
		rows[1] = answer.why.blocker;
		for (struct objlock_lock *row = rows; row < rows + 2; row++) {
			EXPECT_EQ(row->object.handle, kept->handle);
			EXPECT_EQ(row->owner.pid, keeper->pid);
			EXPECT_EQ(row->owner.scope, scope);
			EXPECT_EQ(row->status, OBJLOCK_STATUS_HELD);
			EXPECT_EQ(row->origin, OBJLOCK_ORIGIN_EXPLICIT);
			EXPECT_EQ(row->state, EXCLRD);
			EXPECT_EQ(row->count, 2);
		}
	}
}

TEST(a_refusal_never_names_one_that_is_given)
{
	uint64_t area = new_area();
	struct actor *before = new_job(), *holder = new_job(), *after = new_job();

	keep_given(before, JOB, area, SHRRD);
	keep_taken(holder, JOB, area, SHRRD);
	keep_given(after, JOB, area, SHRRD);
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_HELD).owner.pid, holder->pid);
	EXPECT_CONFLICT(lock(ME, on(area, EXCL)));
	EXPECT_EQ(answer.why.blocker.owner.pid, holder->pid);
}

TEST(a_listings_time_is_that_of_the_kernels_latest_grant)
{
	struct kept *kept = keep_taken(ME, JOB, new_area(), EXCL);
	int64_t first = row_on(kept->handle, OBJLOCK_STATUS_HELD).since;

	ASSERT_OK(give(kept));
	usleep(400000);
	ASSERT_OK(take_unaided(kept));
	EXPECT_LT(row_on(kept->handle, OBJLOCK_STATUS_HELD).since, first + 200 * MS);
	ASSERT_OK(give(kept));
	ASSERT_TRUE(can_lock(new_job(), on(kept->handle, EXCL)));
	ASSERT_OK(take(kept));
	EXPECT_GT(row_on(kept->handle, OBJLOCK_STATUS_HELD).since, first + 200 * MS);
}

TEST(dlcobj_frees_plain_counts_and_then_takes)
{
	uint64_t area = new_area();
	struct kept *kept = keep_taken(ME, JOB, area, EXCL);

	ASSERT_OK(lock(ME, on(area, EXCL)));
	ASSERT_OK(unlock(ME, on(area, EXCL)));
	ASSERT_OK(give(kept));
	EXPECT_EQ(rows_on(area), 0);

	for (int i = 0; i < 3; i++)
		ASSERT_OK(take(kept));
	ASSERT_OK(unlock(ME, on(area, EXCL)));
	EXPECT_EQ(holds_on(area, EXCL), 2);
	ASSERT_OK(take(kept));
	for (int count = 3; count; count--) {
		EXPECT_EQ(holds_on(area, EXCL), count);
		ASSERT_OK(objlock_unlock(device(), area, EXCL, JOB));
	}
	ASSERT_OK(lock(new_job(), on(area, EXCL)));
	ASSERT_OK(give(kept));
	EXPECT_CONFLICT(take(kept));
}

TEST(dlcobj_looks_past_one_that_is_given)
{
	uint64_t area = new_area();
	struct kept *kept[3];

	for (int i = 0; i < 3; i++)
		kept[i] = keep_given(ME, JOB, area, SHRRD);
	for (int i = 0; i < 3; i++) {
		for (int j = 0; j < 3; j++)
			ASSERT_TRUE(can_take(kept[j]));
		ASSERT_OK(take_unaided(kept[i]));
		ASSERT_OK(objlock_unlock(device(), area, SHRRD, JOB));
		EXPECT_EQ(rows_on(area), 0);
	}
}

TEST(only_a_take_stops_a_delete_and_none_succeeds_after_it)
{
	struct kept *kept = keep_taken(ME, JOB, make(here("A"), TYPE(DTAARA)), SHRRD);
	struct actor *other = new_job();

	EXPECT_CONFLICT(delete_as(other, kept->handle));
	ASSERT_OK(give(kept));
	ASSERT_TRUE(can_take(kept));
	ASSERT_OK(delete_as(other, kept->handle));
	EXPECT_FAILS(take(kept), ENOENT, NO_OBJECT);
	make(here("A"), TYPE(DTAARA));
	EXPECT_FAILS(take(kept), ENOENT, NO_OBJECT);
	ASSERT_OK(forget(kept));
}

TEST(the_deleters_own_go_with_the_object)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		uint64_t area = new_area();
		struct kept *taken = keep_taken(ME, scope, area, EXCL);
		struct kept *given = keep_given(ME, scope, area, SHRRD);

		ASSERT_OK(delete_as(ME, area));
		EXPECT_EQ(rows_on(0), 0);
		EXPECT_FAILS(take(taken), ENOENT, NO_OBJECT);
		EXPECT_FAILS(take(given), ENOENT, NO_OBJECT);
		ASSERT_OK(give(taken));
	}
}

TEST(only_a_take_stops_its_owner_from_declaring_the_object)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		struct kept *kept = keep_taken(ME, scope, new_area(), SHRRD);

		EXPECT_FAILS(change_flags(ME, kept->handle, OBJLOCK_OBJECT_CLUSTER, 0), EBUSY,
			     HOLDS_LOCKS);
		ASSERT_OK(give(kept));
		ASSERT_OK(take(kept));
		ASSERT_OK(give(kept));
		ASSERT_OK(change_flags(ME, kept->handle, OBJLOCK_OBJECT_CLUSTER, 0));
		EXPECT_EQ(take_unaided(kept), NEEDS_KERNEL);
		ASSERT_OK(change_flags(ME, kept->handle, 0, OBJLOCK_OBJECT_CLUSTER));
	}
}

/* ---- Tokens and abandonment ---- */

static uint64_t token_of(struct kept *kept)
{
	must(take(kept));
	must(give(kept));
	return kept->grant.counter;
}

#define EXPECT_NEWER(token) do {	\
	uint64_t token_ = (token);	\
					\
	EXPECT_GT(token_, last);	\
	last = token_;			\
} while (0)

TEST(tokens_grow_across_keepers_and_plain_grants)
{
	uint64_t area = new_area(), last = 0;
	struct actor *other = new_job();
	struct kept *keepers[] = {
		keep(ME, JOB, area, EXCL), keep(ME, JOB, area, EXCL), keep(ME, JOB, area, EXCLRD),
		keep(ME, THREAD, area, EXCL), keep(other, JOB, area, EXCLRD),
	};

	for (int pair = 0; pair < 25; pair++) {
		struct kept *one = keepers[pair / 5], *next = keepers[pair % 5];

		for (int i = 0; i < 6; i++)
			EXPECT_NEWER(token_of(i % 3 == 2 ? next : one));
		EXPECT_NEWER(token_of(one));
		EXPECT_NEWER(grant_of(on(area, EXCLRD)).counter);
		EXPECT_NEWER(token_of(one));
		EXPECT_NEWER(token_of(one));
		END_ROUND("keepers %d and %d", pair / 5, pair % 5);
	}
}

TEST(each_of_an_owners_nested_takes_and_grants_has_a_token)
{
	uint64_t area = new_area(), last = 0;
	struct kept *kept[] = { keep(ME, JOB, area, EXCL), keep(ME, THREAD, area, EXCLRD) };

	for (int i = 0; i < 24; i++) {
		struct kept *one = kept[i / 3 % 2];

		ASSERT_OK(take(one));
		EXPECT_NEWER(one->grant.counter);
		EXPECT_EQ(one->grant.epoch, 0);
		if (i % 4 == 3)
			EXPECT_NEWER(grant_of(on(area, EXCL)).counter);
	}
}

TEST(tokens_grow_across_a_keepers_takes_and_its_records)
{
	struct kept *kept = keep(ME, JOB, new_physical("F"), EXCL);
	uint64_t last = 0;

	for (int i = 0; i < 3; i++) {
		EXPECT_NEWER(token_of(kept));
		EXPECT_NEWER(grant_of(on_record(kept->handle, 1, UPDATE_KEY)).counter);
	}
}

TEST(tokens_grow_across_a_death_and_a_deletion)
{
	uint64_t last = 0;

	for (int round = 0; round < 3; round++) {
		uint64_t area = make(here("A"), TYPE(DTAARA));
		struct kept *kept = keep(new_job(), JOB, area, EXCL);

		for (int i = 0; i < 3; i++)
			EXPECT_NEWER(token_of(kept));
		kill_actor(kept->who);
		kept = keep(ME, JOB, area, EXCL);
		for (int i = 0; i < 1000; i++)
			EXPECT_NEWER(token_of(kept));
		ASSERT_OK(delete_as(ME, area));
	}
}

TEST(a_shared_state_has_no_token)
{
	for (int state = SHRRD; state <= SHRUPD; state++) {
		struct kept *kept = keep(ME, JOB, new_area(), state);

		EXPECT_EQ(token_of(kept), 0);
		EXPECT_EQ(token_of(kept), 0);
	}
}

TEST(a_death_abandons_what_is_taken_to_update_and_nothing_that_is_given)
{
	for (int scope = JOB; scope <= THREAD; scope++) {
		struct actor *keeper = new_job();
		struct kept *taken[EXCL + 1], *given[EXCL + 1];

		each_state(state) {
			taken[state] = keep_taken(keeper, scope, new_area(), state);
			given[state] = keep_given(keeper, scope, new_area(), state);
		}
		kill_actor(keeper);
		each_state(state) {
			EXPECT_EQ(abandoned(on(taken[state]->handle, EXCL)), state >= SHRUPD);
			EXPECT_FALSE(abandoned(on(given[state]->handle, EXCL)));
			END_ROUND("scope %d, state %d", scope, state);
		}
	}
}

/* Here the memory outlives the owner, so the word is still in use when its holds go. */
TEST(a_threads_death_abandons_only_what_it_has_taken)
{
	struct actor *thread = new_thread(ME);
	struct kept *taken = keep_taken(thread, THREAD, new_area(), EXCL);
	struct kept *given = keep_given(thread, THREAD, new_area(), EXCL);

	run_begin(thread, exit_thread, 1);
	ASSERT_OK(pthread_join(thread->peer.thread, NULL));
	while (rows_on(taken->handle))
		usleep(1000);
	EXPECT_TRUE(abandoned(on(taken->handle, EXCL)));
	EXPECT_FALSE(abandoned(on(given->handle, EXCL)));
}

TEST(an_exit_abandons_a_take_only_if_its_status_is_not_zero)
{
	for (int status = 0; status < 2; status++) {
		struct kept *kept = keep_taken(new_job(), JOB, new_area(), EXCL);

		exit_with(kept->who, status);
		EXPECT_EQ(abandoned(on(kept->handle, EXCL)), status);
	}
}

static bool finds_abandoned(struct kept *kept)
{
	token_of(kept);
	return kept->grant.flags & OBJLOCK_GRANT_ABANDONED;
}

TEST(every_take_is_told_up_to_the_first_that_updates)
{
	uint64_t area = new_area();
	struct kept *read = keep_given(ME, JOB, area, SHRRD);
	struct kept *write = keep_given(ME, JOB, area, EXCL);

	die_holding(on(area, EXCLRD));
	for (int i = 0; i < 3; i++)
		EXPECT_TRUE(finds_abandoned(read));
	EXPECT_TRUE(finds_abandoned(write));
	EXPECT_FALSE(finds_abandoned(write));
	EXPECT_FALSE(finds_abandoned(read));
	EXPECT_EQ(in_turn_unaided(read, write), 0);

	/* A take that does not ask for the report clears the mark too. */
	die_holding(on(area, EXCL));
	ASSERT_OK(objlock_take(write->lock, OBJLOCK_NO_WAIT));
	EXPECT_FALSE(abandoned(on(area, SHRRD)));
}

/* So many locks that they are still being freed when waitpid returns. */
static long take_ballast(long area)
{
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(entries), .count = ARRAY_SIZE(entries),
	};

	for (int number = 0; number < (on_debug_kernel() ? 1000 : 4000); number += request.count) {
		for (int i = 0; i < request.count; i++)
			entries[i] = on_record(area, number + i, READ_KEY);
		must(objlock_allocate(device(), &request));
	}
	return 0;
}

TEST(the_very_next_take_hears_of_a_compatible_updaters_death)
{
	for (int round = 0; round < 4; round++) {
		struct kept *kept = keep_given(ME, JOB, new_area(), round % 2 ? SHRRD : SHRUPD);
		struct actor *doomed = new_job();

		/* The lock that matters is in the middle, in whatever order they are freed. */
		must(run_in(doomed, take_ballast, new_area()));
		if (round < 2)
			ASSERT_OK(lock(doomed, on(kept->handle, SHRUPD)));
		else
			keep_taken(doomed, JOB, kept->handle, SHRUPD);
		must(run_in(doomed, take_ballast, new_area()));
		ASSERT_OK(in_turn_unaided(kept));
		kill_actor(doomed);
		EXPECT_TRUE(finds_abandoned(kept));
		stats();
		EXPECT_EQ(finds_abandoned(kept), kept->state == SHRRD);
		END_ROUND("round %d", round);
	}
}

/* ---- Authority ---- */

TEST(authority_is_judged_when_it_is_kept)
{
	uint64_t area = new_area(), base = new_physical("P"), logical = new_logical("L", &base, 1);
	struct actor *alice = new_user(ALICE);

	set_public(area, OBJLOCK_READ);
	EXPECT_FAILS(try_keep(alice, JOB, area, SHRRD), EACCES, OBJECT_AUTHORITY);
	set_public(described(base).parent, OBJLOCK_READ);
	EXPECT_FAILS(try_keep(alice, JOB, logical, SHRRD), EACCES, OBJECT_AUTHORITY);
	EXPECT_FAILS(try_keep(alice, JOB, handle_of("QGPL", TYPE(LIB)), EXCLRD), EPERM,
		     SYSTEM_OBJECT);
}

/* The take that was made before stands, no other is made, and @restore mends that. */
#define EXPECT_SHUT_OUT(kept, change, restore, error, reason) do {	\
	ASSERT_TRUE(can_take(kept));					\
	ASSERT_OK(take_unaided(kept));					\
	change;								\
	EXPECT_FAILS(take(kept), error, reason);			\
	EXPECT_EQ(stats().locks, 1);					\
	ASSERT_OK(give(kept));						\
	EXPECT_FAILS(take(kept), error, reason);			\
	EXPECT_EQ(stats().locks, 0);					\
	restore;							\
	EXPECT_TRUE(can_take(kept));					\
} while (0)

#define EXPECT_SHUT_OUT_BY(kept, object, reason)				\
	EXPECT_SHUT_OUT(kept, set_private(object, ALICE, OBJLOCK_EXCLUDE),	\
			set_private(object, ALICE, OBJLOCK_USE), EACCES, reason)

TEST(it_is_judged_again_when_that_to_the_object_or_library_changes)
{
	uint64_t area = new_area(), member = new_physical("P");
	struct actor *alice = new_user(ALICE);
	struct kept *kept = keep(alice, JOB, area, EXCL);

	EXPECT_SHUT_OUT(kept, set_public(area, 0), set_public(area, OBJLOCK_USE), EACCES,
			OBJECT_AUTHORITY);
	EXPECT_SHUT_OUT_BY(kept, area, OBJECT_AUTHORITY);
	EXPECT_SHUT_OUT_BY(kept, described(area).parent, LIBRARY_AUTHORITY);
	ASSERT_OK(forget(kept));
	kept = keep(alice, THREAD, member, SHRRD);
	EXPECT_SHUT_OUT_BY(kept, described(member).parent, OBJECT_AUTHORITY);
}

static void secure(uint64_t handle, const char *list)
{
	struct objlock_authorize authorize = {
		.object.handle = handle, .op = OBJLOCK_AUTHORIZE_AUTL,
	};

	must(objlock_fold_name(authorize.autl, list));
	must(objlock_authorize(device(), &authorize));
}

static void give_to(uint64_t handle, uid_t user)
{
	must(authorize_as(ME, handle, OBJLOCK_AUTHORIZE_OWNER, OBJLOCK_WHO_USER, user, 0));
}

TEST(it_is_judged_again_when_a_list_or_the_owner_changes)
{
	uint64_t area = new_area(), list = make("KEEPERS", TYPE(AUTL));
	struct kept *kept = keep(new_user(ALICE), JOB, area, EXCL);

	secure(area, "KEEPERS");
	EXPECT_SHUT_OUT_BY(kept, list, OBJECT_AUTHORITY);
	set_public(area, 0);
	EXPECT_SHUT_OUT(kept, secure(area, NULL), give_to(area, ALICE), EACCES, OBJECT_AUTHORITY);
	EXPECT_SHUT_OUT(kept, give_to(area, BOB), give_to(area, ALICE), EACCES, OBJECT_AUTHORITY);
}

static void vary(uint64_t asp, bool active)
{
	must(change_flags(ME, asp, active ? OBJLOCK_OBJECT_ACTIVE : 0,
			  active ? 0 : OBJLOCK_OBJECT_ACTIVE));
}

TEST(it_is_judged_again_when_an_asp_changes)
{
	struct objlock_create library = creation("ONDISK", TYPE(LIB));
	struct objlock_create area = creation("ONDISK/A", TYPE(DTAARA));
	uint64_t asp = make_kind("DISK", TYPE(DEVD), OBJLOCK_KIND_ASP);
	struct kept *kept;

	vary(asp, true);
	must(objlock_fold_name(library.attributes.related.object, "DISK"));
	must(objlock_fold_name(area.name.asp, "DISK"));
	ASSERT_OK(create_as(ME, library));
	ASSERT_OK(create_as(ME, area));
	kept = keep(new_user(ALICE), JOB, look_up(ME, (struct objlock_ref){ .name = area.name }),
		    EXCL);
	EXPECT_SHUT_OUT_BY(kept, asp, DEVICE_AUTHORITY);
	EXPECT_SHUT_OUT(kept, vary(asp, false), vary(asp, true), ENXIO, ASP_OFFLINE);
}

TEST(it_goes_on_with_the_credentials_that_it_was_kept_with)
{
	uint64_t area = new_area();
	struct actor *keeper = new_job();
	struct kept *as_root = keep_given(keeper, JOB, area, EXCL), *as_alice;

	must(run_in(keeper, change_euid, ALICE));
	as_alice = keep_given(keeper, JOB, area, SHRRD);
	set_public(area, 0);
	EXPECT_FAILS(lock(keeper, on(area, EXCL)), EACCES, OBJECT_AUTHORITY);
	EXPECT_TRUE(can_take(as_root));
	must(run_in(keeper, change_euid, 0));
	EXPECT_TRUE(can_lock(keeper, on(area, SHRRD)));
	EXPECT_FAILS(take(as_alice), EACCES, OBJECT_AUTHORITY);
}

TEST(a_process_that_changes_user_in_a_shared_job_can_still_give)
{
	struct actor *called = new_called(new_job());
	struct kept *kept = keep_taken(called, JOB, new_area(), EXCL);

	must(run_in(called, change_euid, ALICE));
	EXPECT_FALSE(can_lock(ME, on(kept->handle, SHRRD)));
	EXPECT_FAILS(take(kept), EPERM, OTHER_KEEPER);
	ASSERT_OK(give(kept));
	EXPECT_TRUE(can_lock(ME, on(kept->handle, SHRRD)));
	must(run_in(called, change_euid, 0));
	EXPECT_TRUE(can_take(kept));
}

TEST_MAIN_WITH_SPACES
