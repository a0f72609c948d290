// SPDX-License-Identifier: MIT
/* Named locks. A mark of abandonment outlasts its case, so each case has names of its own. */
#include "expect.h"

#define reading(name) on_lock_name(name, READ_KEY)
#define updating(name) on_lock_name(name, UPDATE_KEY)
#define START (OBJLOCK_KEY_MAX - OBJLOCK_DIGEST_SIZE)

static struct objlock_entry on_bytes(const void *bytes, size_t length)
{
	struct objlock_entry entry = updating("");

	entry.key = OBJLOCK_POINTER(bytes);
	entry.key_length = length;
	return entry;
}

static struct objlock_entry as_listed(const struct objlock_lock *row)
{
	struct objlock_entry entry = on_bytes(row->key, row->key_length);

	entry.object = row->object;
	entry.key_type = row->key_type;
	return entry;
}

static const char *repeated(char letter, size_t count)
{
	return memset(calloc(1, count + 1), letter, count);
}

TEST(a_name_is_shared_or_exclusive_among_all_users)
{
	struct actor *alice = new_user(ALICE), *bob = new_user(BOB);
	uint64_t keys = stats().keys;

	ASSERT_OK(lock(alice, reading("shared")));
	EXPECT_TRUE(can_lock(bob, reading("shared")));
	EXPECT_CONFLICT(lock(bob, updating("shared")));
	EXPECT_EQ(answer.why.blocker.owner.uid, ALICE);
	EXPECT_STREQ((char *)answer.why.blocker.key, "shared");
	ASSERT_OK(lock(alice, updating("shared")));
	EXPECT_FALSE(can_lock(ME, reading("shared")));
	EXPECT_EQ(rows_seen_by(bob, 0), 2);

	queue(bob, updating("shared"));
	ASSERT_OK(unlock(alice, updating("shared")));
	EXPECT_EQ(waiters_on(0), 1);
	ASSERT_OK(unlock(alice, reading("shared")));
	ASSERT_OK(outcome(bob));
	ASSERT_OK(unlock(bob, updating("shared")));
	EXPECT_EQ(stats().keys, keys);
	EXPECT_EQ(stats().locks, 0);
}

TEST(every_byte_of_a_name_counts)
{
	static char plain[4096], last[4096] = { [4095] = 1 }, middle[4096] = { [START] = 1 };
	const struct objlock_entry entries[] = {
		updating("name"), updating("NAME"), on_bytes("name", 5), on_bytes("name\0x", 6),
		on_bytes(plain, 1), on_bytes(plain, 255), on_bytes(plain, 256),
		on_bytes(plain, 4095), on_bytes(plain, 4096), on_bytes(last, 4096),
		on_bytes(middle, 4096), on_key(new_area(), "name", UPDATE_KEY),
	};
	struct actor *other = new_job();

	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		ASSERT_OK(lock(ME, entries[i]));
		for (size_t j = 0; j < ARRAY_SIZE(entries); j++)
			EXPECT_EQ(can_lock(other, entries[j]), i != j);
		ASSERT_OK(unlock(ME, entries[i]));
		END_ROUND("name %zu", i);
	}
}

TEST(a_row_shows_a_name_under_no_real_object)
{
	const char *name = repeated('a', 255);
	struct objlock_lock row;

	await_solitude();
	ASSERT_OK(lock(ME, updating(name), updating(name)));
	row = row_on(0, OBJLOCK_STATUS_HELD);
	EXPECT_STREQ(row.object.name.object, "*NAMES");
	EXPECT_STREQ(row.object.name.library, "");
	EXPECT_EQ(row.object.name.type, 0);
	EXPECT_EQ(row.key_type, OBJLOCK_KEY_NAME);
	EXPECT_STREQ((char *)row.key, name);
	EXPECT_EQ(row.count, 2);
	ASSERT_OK(unlock(ME, as_listed(&row), as_listed(&row)));
	EXPECT_EQ(rows_on(0), 0);
}

/* The digests are those of Python's hashlib.blake2s(b"a" * length). */
TEST(a_long_name_is_listed_as_its_start_and_its_digest)
{
	static const struct {
		size_t length;
		const char *digest;
	} known[] = {
		{ 256, "834b0619fb00215cfb4014586dd2b61ac10eafb509adbdc316c9848e5c58dcf6" },
		{ 4096, "5eb97d0554729ba0fbc7772da17a0af54d8cacc225e744ba1443869b3d05fa31" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		const char *name = repeated('a', known[i].length), *digest = "";
		struct actor *holder = new_job();
		struct objlock_lock row;

		ASSERT_OK(lock(holder, updating(name)));
		row = row_on(0, OBJLOCK_STATUS_HELD);
		EXPECT_EQ(row.key_type, OBJLOCK_KEY_DIGEST);
		ASSERT_EQ(row.key_length, OBJLOCK_KEY_MAX);
		EXPECT_EQ(memcmp(row.key, name, START), 0);
		for (int byte = START; byte < OBJLOCK_KEY_MAX; byte++)
			digest = text_of("%s%02x", digest, row.key[byte]);
		EXPECT_STREQ(digest, known[i].digest);

		/* The row names that lock, but a short name with the same bytes is another. */
		EXPECT_FALSE(can_lock(ME, as_listed(&row)));
		EXPECT_TRUE(can_lock(ME, on_bytes(row.key, row.key_length)));
		stop_actor(holder);
	}
}

TEST(releasing_what_is_not_held_is_an_error)
{
	struct actor *other = new_job();

	EXPECT_FAILS(unlock(ME, updating("held")), ENOENT, NOT_HELD);
	EXPECT_FAILS(unlock(ME, updating(repeated('h', 1000))), ENOENT, NOT_HELD);
	ASSERT_OK(lock(ME, updating("held"), updating("held too")));
	EXPECT_FAILS(unlock(other, updating("held")), ENOENT, NOT_HELD);
	EXPECT_FAILS(unlock(ME, reading("held")), ENOENT, NOT_HELD);
	EXPECT_FAILS(unlock_with(ME, IN_THREAD, updating("held")), ENOENT, NOT_HELD);
	EXPECT_EQ(rows_on(0), 2);
	EXPECT_FAILS(unlock(ME, updating("held"), updating("held"), updating("held too")), ENOENT,
		     NOT_HELD);
	EXPECT_EQ(answer.why.entry, 1);
	EXPECT_EQ(rows_on(0), 0);
}

TEST(one_request_has_names_and_objects_all_or_none)
{
	struct actor *holder = new_job(), *waiter = new_job();
	uint64_t area = new_area();

	ASSERT_OK(lock(holder, reading("busy")));
	EXPECT_CONFLICT(lock(ME, updating("idle"), on(area, EXCL), updating("busy")));
	EXPECT_EQ(answer.why.entry, 2);
	EXPECT_TIMEOUT(ME, updating("idle"), on(area, EXCL), updating("busy"));
	EXPECT_EQ(rows_on(0), 1);
	queue(waiter, updating("idle"), on(area, EXCL), updating("busy"));
	EXPECT_TRUE(can_lock(ME, updating("idle")));
	ASSERT_OK(unlock(holder, reading("busy")));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(count_locks(0, OBJLOCK_STATUS_HELD), 3);
}

TEST(a_cycle_through_a_name_and_an_object_is_a_deadlock)
{
	struct actor *other = new_job();
	uint64_t area = new_area_of(ME, WITH());

	ASSERT_OK(lock(other, updating("cycle")));
	queue(other, on(area, EXCL));
	EXPECT_DEADLOCK(ME, JOB, reading("cycle"));
	EXPECT_EQ(answer.why.length, 4);
	ASSERT_OK(unlock(ME, on(area, EXCL)));
	ASSERT_OK(outcome(other));
}

TEST(threads_and_children_are_owners_as_for_objects)
{
	struct actor *thread = new_thread(ME);

	ASSERT_OK(lock_with(thread, IN_THREAD, updating("kin")));
	EXPECT_CONFLICT(lock_with(ME, IN_THREAD, reading("kin")));
	ASSERT_OK(lock(ME, reading("kin")));
	stop_actor(thread);
	EXPECT_TRUE(can_lock(new_child(ME), reading("kin")));
	EXPECT_FALSE(can_lock(new_child(ME), updating("kin")));
	EXPECT_TRUE(can_lock(new_called(ME), updating("kin")));
}

TEST(a_signal_ends_or_restarts_a_wait_for_a_long_name)
{
	const char *name = repeated('s', 3000);
	struct actor *holder = new_job();

	ASSERT_OK(lock(holder, reading(name)));
	keep_interrupting(0, 20);
	EXPECT_FAILS(lock_with(ME, PATIENTLY(), updating(name)), EINTR, NONE);
	keep_interrupting(SA_RESTART, 20);
	EXPECT_TIMEOUT(ME, updating(name));
	EXPECT_GE(alarms_caught(), 1);
	EXPECT_EQ(rows_on(0), 1);
}

TEST(tokens_grow_although_a_free_name_is_forgotten)
{
	uint64_t last = 0;

	for (int i = 0; i < 200; i++) {
		uint64_t token;

		stay_on_cpu(i);
		token = grant_of(updating("token")).counter;
		ASSERT_GT(token, last);
		last = token;
	}
	EXPECT_EQ(grant_of(reading("token")).counter, 0);
}

TEST(only_an_updaters_death_abandons_and_only_its_own_name)
{
	const char *name = repeated('d', 500);

	die_holding(reading(name));
	EXPECT_FALSE(abandoned(reading(name)));
	die_holding(updating(name));
	for (int i = 0; i < 1000; i++)
		ASSERT_FALSE(abandoned(updating(unique_name())));
	EXPECT_TRUE(abandoned(reading(name)));
	EXPECT_TRUE(abandoned(updating(name)));
	EXPECT_FALSE(abandoned(updating(name)));
}

TEST(a_release_can_abandon_with_its_last_count)
{
	uint64_t area = new_area();
	const struct objlock_entry entries[] = {
		updating("left"), on_slot("left", 2), on(area, EXCL), on(area, SHRUPD),
		on_record(new_area(), 1, UPDATE_KEY),
	};
	struct actor *waiter = new_job();

	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		ASSERT_OK(lock(ME, entries[i], entries[i]));
		ASSERT_OK(unlock_with(ME, ABANDONING, entries[i]));
		ASSERT_OK(unlock(ME, entries[i]));
		EXPECT_FALSE(abandoned(entries[i]));

		ASSERT_OK(lock(ME, entries[i]));
		ASSERT_OK(unlock_with(ME, ABANDONING, entries[i]));
		EXPECT_TRUE(abandoned(entries[i]));
		EXPECT_FALSE(abandoned(entries[i]));
		END_ROUND("entry %zu", i);
	}
	ASSERT_OK(lock(ME, updating("left")));
	queue(waiter, updating("left"));
	ASSERT_OK(unlock_with(ME, ABANDONING, updating("left")));
	ASSERT_OK(outcome(waiter));
	EXPECT_EQ(answer.grants[0].flags, OBJLOCK_GRANT_ABANDONED);
}

TEST(only_an_updater_can_abandon)
{
	uint64_t area = new_area();

	ASSERT_OK(lock(ME, reading("read"), on(area, SHRNUP)));
	ASSERT_OK(unlock_with(ME, ABANDONING, reading("read"), on(area, SHRNUP), on(area, EXCL)));
	EXPECT_FAILS(unlock_with(ME, ABANDONING, updating("read")), ENOENT, NOT_HELD);
	EXPECT_FALSE(abandoned(updating("read")));
	EXPECT_FALSE(abandoned(on(area, EXCL)));
}

static void leave_mark(struct actor *who, const char *name)
{
	must(lock(who, updating(name)));
	must(unlock_with(who, ABANDONING, updating(name)));
}

TEST(past_the_limit_a_users_oldest_marks_go)
{
	unsigned long standard = set_limit("max_abandoned_keys", 5);
	const char *names[50];
	struct actor *alice;
	uint64_t keys;

	for (int i = 0; i < 50; i++)
		names[i] = unique_name();
	alice = new_user(ALICE);
	keys = stats().keys;
	leave_mark(new_user(BOB), "Bob's");
	for (int i = 0; i < 48; i++)
		leave_mark(alice, names[i]);
	EXPECT_EQ(stats().keys, keys + 6);
	must(lock(alice, updating(names[48]), updating(names[49])));
	kill_actor(alice);
	EXPECT_EQ(stats().keys, keys + 6);
	set_limit("max_abandoned_keys", standard);

	for (int i = 0; i < 50; i++)
		EXPECT_EQ(abandoned(updating(names[i])), i >= 45);
	EXPECT_TRUE(abandoned(updating("Bob's")));
	EXPECT_EQ(stats().keys, keys);
}

static int find_names(const struct objlock_object *object, void *unused)
{
	return !strcmp(object->ref.name.object, "*NAMES");
}

/* Each call is made by root, whom no authority would stop. */
static void expect_no_object(struct __test_metadata *_metadata, struct objlock_ref ref, long error)
{
	struct objlock_entry whole = { .object = ref, .state = SHRRD };
	struct objlock_entry key = on_key(0, "hidden", UPDATE_KEY);
	struct objlock_segment segment = on_segment(0, OBJLOCK_SEGMENT_GET, "hidden");
	struct objlock_change change = { .object = ref, .set_flags = OBJLOCK_OBJECT_CLUSTER };
	struct objlock_authorize authorize = {
		.object = ref, .op = OBJLOCK_AUTHORIZE_REPLACE, .authority.who = OBJLOCK_WHO_PUBLIC,
	};

	key.object = ref;
	segment.database = ref;
	EXPECT_EQ(lock(ME, whole), error);
	EXPECT_EQ(lock(ME, key), error);
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_SEGMENT, &segment), error);
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_USE, &(struct objlock_use){ .object = ref }), error);
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_DELETE, &(struct objlock_delete){ .object = ref }), error);
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_CHANGE, &change), error);
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_AUTHORIZE, &authorize), error);
	EXPECT_EQ(look_up(ME, ref), error);
}

TEST(nobody_reaches_the_object_that_names_are_listed_under)
{
	struct objlock_keep keep = { .state = EXCL };
	struct objlock_ref ref;

	await_solitude();
	ASSERT_OK(lock(ME, updating("hidden")));
	ref = row_on(0, OBJLOCK_STATUS_HELD).object;
	ASSERT_NE(ref.handle, 0);
	expect_no_object(_metadata, ref, -ENOENT);
	expect_no_object(_metadata, (struct objlock_ref){ .name = ref.name }, -EINVAL);
	ref.name.type = TYPE(LIB);
	expect_no_object(_metadata, (struct objlock_ref){ .name = ref.name }, -EINVAL);

	keep.handle = ref.handle;
	EXPECT_EQ(ask(ME, OBJLOCK_IOC_KEEP, &keep), -ENOENT);
	EXPECT_EQ(objlock_lock(device(), ref.handle, EXCL, OBJLOCK_SCOPE_JOB, 0), -ENOENT);
	EXPECT_LT(attach_to(ME, ref.handle), 0);
	EXPECT_EQ(objlock_each_object(device(), 0, 0, 0, find_names, NULL), 0);

	/* Whatever these return, they must free nothing. */
	unlock(ME, on_all_keys(ref.handle));
	unlock(ME, on(ref.handle, SHRUPD));
	EXPECT_EQ(rows_on(0), 1);
	EXPECT_FALSE(can_lock(new_job(), reading("hidden")));
}

static long lock_many(long count)
{
	for (long i = 0; i < count; i++) {
		const char *name = text_of("many %ld", i);
		int error = objlock_lock_name(device(), name, strlen(name), EXCL, 0, 0, NULL);

		if (error)
			return error;
	}
	return 0;
}

TEST(thousands_of_names_are_listed_once_and_leave_nothing)
{
	struct actor *holder = new_user(ALICE);
	int count = on_debug_kernel() ? 500 : 5000;
	uint64_t keys = stats().keys;

	ASSERT_OK(run_in(holder, lock_many, count));
	EXPECT_EQ(rows_on(0), count);
	for (int i = 0; i <= count; i += 50)
		ASSERT_EQ(can_lock(ME, reading(text_of("many %d", i))), i == count);
	stop_actor(holder);
	EXPECT_EQ(stats().keys, keys);
	EXPECT_EQ(stats().locks, 0);
}

TEST(names_count_against_the_limit_on_locks)
{
	struct actor *alice = new_user(ALICE), *bob = new_user(BOB);
	unsigned long standard = set_limit("max_locks", 200);

	EXPECT_FAILS(run_in(alice, lock_many, 201), EDQUOT, LOCK_LIMIT);
	EXPECT_TRUE(can_lock(bob, updating("Bob has room")));
	set_limit("max_locks", standard);
}

TEST_HARNESS_MAIN
