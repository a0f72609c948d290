// SPDX-License-Identifier: MIT
/* The member *ALL, which is one entry for every member of a file. */
#include "expect.h"

static uint64_t members[OBJLOCK_MEMBERS_MAX];

static struct objlock_entry on_all(const char *file, unsigned int state)
{
	return on_name(text_of("%s/*ALL", here(file)), TYPE(FILE), state);
}

static uint64_t add_member(int number)
{
	members[number] = make(text_of("%s/M%d", here("F"), number), TYPE(FILE));
	return members[number];
}

/* The physical file F. */
static uint64_t new_file(int count)
{
	uint64_t file = make(here("F"), TYPE(FILE));

	for (int i = 0; i < count; i++)
		add_member(i);
	return file;
}

static struct actor *new_holder(uint64_t member)
{
	struct actor *holder = new_job();

	must(lock(holder, on(member, SHRRD)));
	return holder;
}

TEST(every_member_is_locked_and_counted_in_each_state)
{
	uint64_t file = new_file(3);

	for (unsigned int state = SHRRD; state <= EXCL; state++) {
		ASSERT_OK(lock(ME, on(members[1], state), on_all("F", state)));
		EXPECT_EQ(answer.grants[1].handle, members[2]);
		EXPECT_EQ(answer.grants[1].counter != 0, state >= EXCLRD);
		for (int i = 0; i < 3; i++)
			EXPECT_EQ(holds_on(members[i], state), 1 + (i == 1));
		ASSERT_OK(unlock(ME, on_all("F", state)));
		EXPECT_EQ(row_on(file, OBJLOCK_STATUS_HELD).object.handle, members[1]);
		ASSERT_OK(unlock(ME, on_all("F", state)));
		EXPECT_EQ(rows_on(file), 0);
		END_ROUND("%s", objlock_state_name(state));
	}
}

TEST(one_busy_member_refuses_them_all)
{
	uint64_t file = new_file(5);
	struct actor *holder = new_holder(members[3]), *waiter = new_thread(ME);

	EXPECT_CONFLICT(lock(ME, on(new_area(), EXCL), on_all("F", EXCL)));
	EXPECT_EQ(answer.why.entry, 1);
	EXPECT_EQ(answer.why.blocker.object.handle, members[3]);
	EXPECT_TIMEOUT(ME, on_all("F", EXCL));
	queue(waiter, on_all("F", EXCL));
	EXPECT_EQ(count_locks(0, OBJLOCK_STATUS_HELD), 1);
	ASSERT_OK(unlock(holder, on(members[3], SHRRD)));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(holds_on(file, EXCL), 5);
}

TEST(a_member_added_afterwards_is_not_locked)
{
	uint64_t file = new_file(2);
	struct actor *holder = new_job();

	ASSERT_OK(lock(holder, on_all("F", EXCL)));
	EXPECT_TRUE(can_lock(ME, on(add_member(2), EXCL)));
	EXPECT_CONFLICT(delete_as(ME, members[0]));
	ASSERT_OK(unlock(holder, on_all("F", EXCL)));
	EXPECT_EQ(rows_on(file), 0);
}

TEST(a_member_added_during_the_wait_is_waited_for_too)
{
	uint64_t file = new_file(2);
	struct actor *first = new_holder(members[0]), *waiter = new_job(), *second;

	queue(waiter, on_all("F", EXCL));
	second = new_holder(add_member(2));
	ASSERT_OK(unlock(first, on(members[0], SHRRD)));
	for (int tries = 0; !waiters_on(members[2]); tries++) {
		ASSERT_LT(tries, 2000);
		usleep(5000);
	}
	EXPECT_EQ(holds_on(file, EXCL), 0);
	ASSERT_OK(unlock(second, on(members[2], SHRRD)));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].handle, members[2]);
	EXPECT_EQ(holds_on(file, EXCL), 3);
}

TEST(a_member_added_during_the_wait_hides_no_abandonment)
{
	struct actor *holder = new_job(), *waiter = new_job();

	new_file(2);
	ASSERT_OK(lock(holder, on(members[0], EXCL)));
	queue(waiter, on_all("F", EXCL));
	add_member(2);
	kill_actor(holder);
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].flags, OBJLOCK_GRANT_ABANDONED);
}

TEST(a_member_removed_during_the_wait_is_left_out)
{
	uint64_t file = new_file(3);
	struct actor *holder = new_holder(members[2]), *waiter = new_job();

	queue(waiter, on_all("F", EXCL));
	ASSERT_OK(delete_as(holder, members[2]));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].handle, members[1]);
	EXPECT_EQ(holds_on(file, EXCL), 2);
}

TEST(a_wait_ends_with_the_last_member_or_the_file)
{
	uint64_t file = new_file(1);
	struct actor *holder = new_holder(members[0]), *waiter = new_job();

	queue(waiter, on_all("F", EXCL));
	ASSERT_OK(delete_as(holder, members[0]));
	EXPECT_FAILS(outcome(waiter), ENOENT, NO_MEMBER);
	EXPECT_FAILS(lock(ME, on_all("F", EXCL)), ENOENT, NO_MEMBER);

	ASSERT_OK(lock(holder, on(add_member(0), SHRRD)));
	queue(waiter, on_all("F", EXCL));
	ASSERT_OK(delete_as(holder, file));
	EXPECT_EQ(outcome(waiter), -ENOENT);
	EXPECT_FAILS(lock(ME, on_all("F", EXCL)), ENOENT, NO_OBJECT);
}

TEST(an_asynchronous_request_has_the_members_of_its_start)
{
	uint64_t file = new_file(2);
	struct actor *holder = new_holder(members[0]);
	int fd = must(lock_with(ME, ASYNCHRONOUSLY(), on_all("F", EXCL)));

	add_member(2);
	ASSERT_OK(unlock(holder, on(members[0], SHRRD)));
	ASSERT_OK(collected(fd));
	EXPECT_EQ(answer.grants[0].handle, members[1]);
	EXPECT_EQ(holds_on(file, EXCL), 2);
	ASSERT_OK(unlock(ME, on_all("F", EXCL)));

	close(must(lock_with(ME, ASYNCHRONOUSLY(), on_all("F", EXCL))));
	EXPECT_EQ(rows_on(file), 0);

	ASSERT_OK(lock(holder, on(members[0], SHRRD)));
	fd = must(lock_with(ME, ASYNCHRONOUSLY(), on_all("F", EXCL)));
	ASSERT_OK(delete_as(holder, members[0]));
	EXPECT_EQ(collected(fd), -ENOENT);
	EXPECT_EQ(rows_on(file), 0);
}

TEST(a_signal_ends_or_restarts_the_wait)
{
	uint64_t file = new_file(20);

	new_holder(members[10]);
	keep_interrupting(0, 20);
	EXPECT_FAILS(lock_with(ME, PATIENTLY(), on_all("F", EXCL)), EINTR, NONE);
	keep_interrupting(SA_RESTART, 20);
	EXPECT_TIMEOUT(ME, on_all("F", EXCL));
	ASSERT_OK(set_default_wait(ME, 150));
	EXPECT_FAILS(lock_with(ME, WITH(.deadline = OBJLOCK_DEFAULT_WAIT), on_all("F", EXCL)),
		     ETIMEDOUT, TIMEOUT);
	EXPECT_GE(alarms_caught(), 2);
	EXPECT_EQ(rows_on(file), 1);
}

TEST(any_member_can_close_a_cycle)
{
	struct actor *holder;

	new_file(20);
	holder = new_holder(members[17]);
	queue(holder, on(new_area_of(ME, WITH()), EXCL));
	EXPECT_DEADLOCK(ME, JOB, on_all("F", EXCL));
	EXPECT_EQ(answer.why.blocker.object.handle, members[17]);
}

TEST(abandonment_covers_every_member_both_ways)
{
	new_file(3);
	die_holding(on(members[1], EXCL));
	EXPECT_TRUE(abandoned(on_all("F", EXCL)));
	EXPECT_FALSE(abandoned(on_all("F", EXCL)));
	ASSERT_OK(lock(ME, on_all("F", EXCL)));
	ASSERT_OK(unlock_with(ME, ABANDONING, on_all("F", EXCL)));
	for (int i = 0; i < 3; i++)
		EXPECT_TRUE(abandoned(on(members[i], EXCL)));
}

TEST(a_logical_files_members_imply_their_physical_ones)
{
	uint64_t file = new_file(4);
	struct actor *alice = new_user(ALICE);

	new_logical("L", members, 2);
	must(create_as(ME, creation_over(here("L/N"), members + 1, 2)));
	ASSERT_OK(lock(alice, on_all("L", EXCLRD)));
	for (int i = 0; i < 4; i++)
		EXPECT_EQ(can_lock(ME, on(members[i], SHRUPD)), i == 3);
	ASSERT_OK(unlock(alice, on_all("F", EXCLRD)));
	EXPECT_FALSE(can_lock(ME, on_all("F", SHRUPD)));
	ASSERT_OK(unlock(alice, on_all("L", EXCLRD)));
	EXPECT_EQ(rows_on(0), 0);

	set_public(file, OBJLOCK_EXCLUDE);
	EXPECT_FAILS(lock(alice, on_all("L", SHRRD)), EACCES, OBJECT_AUTHORITY);
}

TEST(authority_is_needed_to_lock_but_not_to_release)
{
	uint64_t file = new_file(2);
	struct actor *alice = new_user(ALICE);

	ASSERT_OK(lock(alice, on_all("F", EXCL)));
	set_public(file, OBJLOCK_EXCLUDE);
	EXPECT_FAILS(lock(alice, on_all("F", EXCL)), EACCES, OBJECT_AUTHORITY);
	ASSERT_OK(unlock(alice, on_all("F", EXCL)));
	EXPECT_EQ(rows_on(file), 0);
}

TEST(only_a_lock_of_a_local_database_file_takes_it)
{
	struct objlock_create ddm = creation(here("DDM"), TYPE(FILE));
	struct objlock_entry record = on_record(0, 1, UPDATE_KEY);

	new_file(1);
	record.object = on_all("F", EXCL).object;
	EXPECT_FAILS(lock(ME, record), EINVAL, BAD_NAME);
	EXPECT_FAILS(look_up(ME, record.object), EINVAL, BAD_NAME);
	EXPECT_FAILS(ask(ME, OBJLOCK_IOC_USE, &(struct objlock_use){ .object = record.object }),
		     EINVAL, BAD_NAME);
	EXPECT_FAILS(ask(ME, OBJLOCK_IOC_DELETE,
			 &(struct objlock_delete){ .object = record.object }), EINVAL, BAD_NAME);
	EXPECT_FAILS(create_as(ME, creation(here("F/*ALL"), TYPE(FILE))), EINVAL, BAD_NAME);

	ddm.attributes.kind = OBJLOCK_KIND_DDM;
	ddm.attributes.node = 2;
	ddm.attributes.related = named("FAR/FILE", TYPE(FILE)).name;
	ASSERT_OK(create_as(ME, ddm));
	EXPECT_FAILS(lock(ME, on_all("DDM", EXCL)), EOPNOTSUPP, NOT_ALLOCATABLE);
	make_kind(here("PRINTER"), TYPE(FILE), OBJLOCK_KIND_PLAIN);
	EXPECT_FAILS(lock(ME, on_all("PRINTER", EXCL)), EOPNOTSUPP, NOT_ALLOCATABLE);
}

TEST(each_member_counts_against_the_limit_on_locks)
{
	uint64_t file = new_file(300);
	struct actor *alice = new_user(ALICE);
	unsigned long standard = set_limit("max_locks", 200);

	EXPECT_FAILS(lock(alice, on_all("F", EXCL)), EDQUOT, LOCK_LIMIT);
	EXPECT_EQ(rows_on(file), 0);
	set_limit("max_locks", 400);
	EXPECT_EQ(lock(alice, on_all("F", EXCL)), 0);
	set_limit("max_locks", standard);
}

TEST(a_full_file_is_one_entry)
{
	int count = on_debug_kernel() ? 500 : OBJLOCK_MEMBERS_MAX;
	uint64_t file = new_file(count);
	struct actor *holder = new_holder(members[count - 1]), *waiter = new_user(ALICE);

	queue(waiter, on_all("F", EXCL));
	ASSERT_OK(unlock(holder, on(members[count - 1], SHRRD)));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].handle, members[count - 1]);
	EXPECT_EQ(stats().locks, count);
	ASSERT_OK(unlock(waiter, on_all("F", EXCL)));
	EXPECT_EQ(stats().locks, 0);
	ASSERT_OK(delete_as(ME, file));
}

TEST_HARNESS_MAIN
