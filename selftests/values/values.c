// SPDX-License-Identifier: MIT
/* Values through libobjlock: formats, parts, authority, locks, limits and *LDA. */
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "expect.h"

#define CHARACTERS(count)	((struct objlock_format){ count, OBJLOCK_VALUE_CHAR })
#define DECIMAL(digits, places)	((struct objlock_format){ digits, OBJLOCK_VALUE_DEC, places })
#define LOGICAL			((struct objlock_format){ 1, OBJLOCK_VALUE_LGL })
#define PART(from)		.flags = OBJLOCK_VALUE_PART, .offset = (from)

#define EXPECT_REFUSED(call, error, reason) do {		\
	EXPECT_EQ((call), -(error))				\
		TH_LOG("%s", #call);				\
	EXPECT_EQ(cause(), OBJLOCK_CAUSE_##reason);		\
} while (0)

static __thread char got[OBJLOCK_VALUE_MAX + 1];

static struct objlock_value request_for(uint64_t area, struct objlock_value value)
{
	value.object = area ? (struct objlock_ref){ .handle = area } : named("*LDA", TYPE(DTAARA));
	return value;
}

/* An @area of 0 is *LDA. */
static int get_with(uint64_t area, struct objlock_value value)
{
	memset(got, 0, sizeof(got));
	value = request_for(area, value);
	value.bytes = OBJLOCK_POINTER(got);
	value.length = value.length ?: OBJLOCK_VALUE_MAX;
	return objlock_get_value(device(), &value);
}

static int set_with(uint64_t area, const char *text, struct objlock_value value)
{
	value = request_for(area, value);
	value.bytes = OBJLOCK_POINTER(text);
	value.length = value.length ?: strlen(text);
	return objlock_set_value(device(), &value);
}

#define get(area, ...)		get_with(area, (struct objlock_value){ __VA_ARGS__ })
#define set(area, text, ...)	set_with(area, text, (struct objlock_value){ __VA_ARGS__ })

static int create(const char *path, struct objlock_format format, const char *value)
{
	struct objlock_create request = creation(path, TYPE(DTAARA));

	request.format = format;
	request.items = OBJLOCK_POINTER(value);
	request.count = value ? strlen(value) : 0;
	return objlock_create(device(), &request);
}

static uint64_t area_of(struct objlock_format format, const char *value)
{
	const char *path = here(unique_name());

	must(create(path, format, value));
	return handle_of(path, TYPE(DTAARA));
}

static const char *value_of(uint64_t area)
{
	must(get(area, .flags = OBJLOCK_VALUE_PEEK));
	return got;
}

static long get_now(long area)
{
	return get(area);
}

static long set_now(long area)
{
	return set(area, "other");
}

static long set_when_free(long area)
{
	return set(area, "late", .deadline = OBJLOCK_FOREVER);
}

TEST(each_type_starts_empty_or_as_created)
{
	uint64_t plain = new_area();

	EXPECT_EQ(get(plain), 32);
	EXPECT_EQ(strspn(got, " "), 32);
	EXPECT_EQ(described(plain).format.flags, 0);
	EXPECT_EQ(set(plain, "x"), 32);
	EXPECT_EQ(described(plain).format.flags, OBJLOCK_FORMAT_GIVEN);
	EXPECT_STREQ(value_of(area_of(CHARACTERS(4), "ab")), "ab  ");
	EXPECT_STREQ(value_of(area_of(LOGICAL, NULL)), "0");
	EXPECT_STREQ(value_of(area_of(DECIMAL(3, 1), "\x12\x3d")), "\x12\x3d");
	EXPECT_EQ(get(area_of(DECIMAL(24, 9), NULL)), 13);
	EXPECT_EQ(memcmp(got, "\0\0\0\0\0\0\0\0\0\0\0\0\x0f", 13), 0);
}

TEST(a_bad_format_or_first_value_creates_nothing)
{
	const struct objlock_format bad[] = {
		CHARACTERS(0), CHARACTERS(2001), DECIMAL(25, 0), DECIMAL(20, 10), DECIMAL(2, 3),
		{ 2, OBJLOCK_VALUE_LGL }, { 5, OBJLOCK_VALUE_CHAR, 1 }, { 1, 4 },
	};
	const char *path = here("NEVER");

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_REFUSED(create(path, bad[i], NULL), EINVAL, BAD_FORMAT);
	EXPECT_REFUSED(create(path, CHARACTERS(2), "abc"), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(create(path, LOGICAL, "2"), EINVAL, VALUE_TYPE);
	EXPECT_EQ(look_up(ME, named(path, TYPE(DTAARA))), -ENOENT);
}

TEST(parts_and_what_does_not_fit)
{
	uint64_t text = area_of(CHARACTERS(6), "abcdef"), number = area_of(DECIMAL(2, 0), NULL);

	EXPECT_EQ(set(text, "X\0", PART(4), .length = 2), 2);
	EXPECT_EQ(get(text, PART(3), .length = 3), 3);
	EXPECT_EQ(memcmp(got, "dX\0", 3), 0);
	EXPECT_REFUSED(get(text, .length = 5), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(get(text, PART(6), .length = 1), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(set(text, "1234567"), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(set(text, "12", PART(5)), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(set(text, "12", PART(UINT32_MAX)), ERANGE, VALUE_RANGE);
	EXPECT_REFUSED(set(text, "1", .format = CHARACTERS(7)), EINVAL, VALUE_TYPE);
	EXPECT_EQ(set(text, NULL, .length = 1), -EFAULT);
	EXPECT_STREQ(value_of(text), "abcdX");

	EXPECT_EQ(set(number, "\x01\x2c", .format = DECIMAL(2, 0)), 2);
	EXPECT_REFUSED(set(number, "\x01", PART(0)), EINVAL, VALUE_TYPE);
	EXPECT_REFUSED(set(number, "\x0a\x2f"), EINVAL, VALUE_TYPE);
	EXPECT_REFUSED(set(number, "\x01\x23"), EINVAL, VALUE_TYPE);
	EXPECT_REFUSED(set(number, "\x11\x2f"), EINVAL, VALUE_TYPE);
	EXPECT_STREQ(value_of(number), "\x01\x2f");
	EXPECT_REFUSED(get(new_physical("FILE")), EINVAL, BAD_VALUE);
}

static long fill_again_and_again(long area)
{
	char text[OBJLOCK_VALUE_MAX + 1] = "";

	for (int round = 0; round < 3000; round++) {
		memset(text, 'a' + round % 26, OBJLOCK_VALUE_MAX);
		must(set(area, text, .deadline = OBJLOCK_FOREVER));
	}
	return 0;
}

TEST(a_reader_never_sees_half_a_change)
{
	uint64_t area = area_of(CHARACTERS(OBJLOCK_VALUE_MAX), NULL);
	struct actor *writers[] = { new_job(), new_job() };
	unsigned int changes = 0;
	char last = ' ';

	for (size_t i = 0; i < ARRAY_SIZE(writers); i++)
		run_begin(writers[i], fill_again_and_again, area);
	for (int round = 0; round < 6000; round++) {
		ASSERT_EQ(get(area, .flags = round % 2 ? OBJLOCK_VALUE_PEEK : 0),
			  OBJLOCK_VALUE_MAX);
		ASSERT_EQ(memcmp(got, got + 1, OBJLOCK_VALUE_MAX - 1), 0);
		changes += got[0] != last;
		last = got[0];
	}
	for (size_t i = 0; i < ARRAY_SIZE(writers); i++)
		EXPECT_EQ(outcome(writers[i]), 0);
	EXPECT_GT(changes, 1);
}

TEST(getting_needs_use_and_setting_change)
{
	uint64_t area = area_of(CHARACTERS(5), "mine");
	struct actor *alice = new_user(ALICE);

	set_public(area, OBJLOCK_USE & ~OBJLOCK_READ);
	EXPECT_FAILS(run_in(alice, get_now, area), EACCES, OBJECT_AUTHORITY);
	set_public(area, OBJLOCK_CHANGE & ~OBJLOCK_UPD);
	EXPECT_EQ(run_in(alice, get_now, area), 5);
	EXPECT_FAILS(run_in(alice, set_now, area), EACCES, OBJECT_AUTHORITY);
	EXPECT_STREQ(value_of(area), "mine ");
	set_public(area, OBJLOCK_CHANGE);
	EXPECT_EQ(run_in(alice, set_now, area), 5);
	set_public(area, OBJLOCK_EXCLUDE);
	become(ALICE);
	EXPECT_REFUSED(get(area, .flags = OBJLOCK_VALUE_PEEK), EACCES, OBJECT_AUTHORITY);
}

TEST(getting_takes_shrrd_and_setting_shrupd_for_the_call)
{
	uint64_t area = area_of(CHARACTERS(5), NULL);
	struct actor *other = new_job();

	for (unsigned int state = SHRRD; state <= EXCL; state++) {
		ASSERT_OK(lock(ME, on(area, state)));
		EXPECT_EQ(run_in(other, get_now, area), state == EXCL ? -EAGAIN : 5);
		EXPECT_EQ(run_in(other, set_now, area),
			  state == SHRRD || state == SHRUPD ? 5 : -EAGAIN);
		EXPECT_EQ(set(area, "own"), 5);
		EXPECT_EQ(get(area), 5);
		ASSERT_OK(unlock(ME, on(area, state)));
		EXPECT_EQ(rows_on(area), 0);
	}
}

TEST(a_task_owners_lock_admits_whoever_names_it)
{
	uint64_t area = area_of(CHARACTERS(4), "old"), task = new_task(ME);

	ASSERT_OK(lock_with(ME, WITH(FOR_TASK(task)), on(area, EXCL)));
	EXPECT_REFUSED(get(area), EAGAIN, CONFLICT);
	EXPECT_REFUSED(set(area, "no", .deadline = objlock_after(20)), EDEADLK, DEADLOCK);
	EXPECT_STREQ(value_of(area), "old ");
	EXPECT_EQ(set(area, "new", .space = task), 4);
	EXPECT_EQ(get(area, .space = task), 4);
	EXPECT_STREQ(got, "new ");
}

TEST(a_waiting_change_is_judged_again_at_its_turn)
{
	uint64_t area = area_of(CHARACTERS(4), "old");
	struct actor *alice = new_user(ALICE);

	for (int revoked = 1; revoked >= 0; revoked--) {
		set_public(area, OBJLOCK_CHANGE);
		ASSERT_OK(lock(ME, on(area, EXCLRD)));
		run_begin(alice, set_when_free, area);
		await_waiters(1);
		if (revoked)
			set_public(area, OBJLOCK_USE);
		ASSERT_OK(unlock(ME, on(area, EXCLRD)));
		EXPECT_EQ(outcome(alice), revoked ? -EACCES : 4);
		EXPECT_STREQ(value_of(area), revoked ? "old " : "late");
	}
}

static long create_large(long number)
{
	return create(text_of("QTEMP/LARGE%ld", number), CHARACTERS(2000),
		      number < 10 ? "x" : NULL);
}

static long set_large(long number)
{
	return set(handle_of(text_of("QTEMP/LARGE%ld", number), TYPE(DTAARA)), "y");
}

static long delete_large(long number)
{
	return delete_as(ME, handle_of(text_of("QTEMP/LARGE%ld", number), TYPE(DTAARA)));
}

TEST(only_values_that_were_given_count_against_the_limit)
{
	unsigned long usual = set_limit("max_value_bytes", 5000);
	struct actor *carol = new_user(CAROL), *bob = new_user(BOB);

	for (int number = 10; number < 20; number++)
		EXPECT_EQ(run_in(carol, create_large, number), 0);
	EXPECT_EQ(run_in(carol, create_large, 1), 0);
	EXPECT_EQ(run_in(carol, set_large, 10), 2000);
	EXPECT_FAILS(run_in(carol, create_large, 2), EDQUOT, VALUE_LIMIT);
	EXPECT_FAILS(run_in(carol, set_large, 11), EDQUOT, VALUE_LIMIT);
	EXPECT_EQ(run_in(carol, set_large, 1), 2000);
	EXPECT_EQ(run_in(bob, create_large, 1), 0);
	EXPECT_EQ(run_in(carol, delete_large, 1), 0);
	/* The memory of a deleted object is given back after a grace period. */
	for (int tries = 0; tries < 1000 && run_in(carol, set_large, 11) < 0; tries++)
		usleep(10000);
	EXPECT_EQ(run_in(carol, set_large, 11), 2000);
	set_limit("max_value_bytes", usual);
}

/* Returns the first byte that a child sees in its *LDA, which it then changes. */
static int lda_of_child(bool joins)
{
	int status;

	if (!fork()) {
		if (joins)
			must(objlock_join(device()));
		must(get(0));
		must(set(0, "c", PART(0)));
		_exit(got[0]);
	}
	wait(&status);
	return WEXITSTATUS(status);
}

TEST(the_local_data_area_is_shared_by_a_job_and_no_further)
{
	EXPECT_EQ(get(0), OBJLOCK_LDA_SIZE);
	EXPECT_EQ(strspn(got, " "), OBJLOCK_LDA_SIZE);
	EXPECT_EQ(set(0, "p"), OBJLOCK_LDA_SIZE);
	EXPECT_REFUSED(set(0, "pq", PART(OBJLOCK_LDA_SIZE - 1)), ERANGE, VALUE_RANGE);
	must(objlock_allow_join(device(), 1));
	EXPECT_EQ(lda_of_child(false), ' ');
	EXPECT_EQ(value_of(0)[0], 'p');
	EXPECT_EQ(lda_of_child(true), 'p');
	EXPECT_EQ(value_of(0)[0], 'c');
}

TEST(a_cluster_wide_value_is_refused_and_kept)
{
	uint64_t area = area_of(CHARACTERS(4), "here");

	ASSERT_OK(change_flags(ME, area, OBJLOCK_OBJECT_CLUSTER, 0));
	EXPECT_REFUSED(get(area), EOPNOTSUPP, CLUSTER_VALUE);
	EXPECT_REFUSED(set(area, "x"), EOPNOTSUPP, CLUSTER_VALUE);
	EXPECT_STREQ(value_of(area), "here");
}

TEST(decimals_are_packed_exactly_or_not_at_all)
{
	const struct {
		struct objlock_format format;
		const char *text, *back;
		int result;
	} rows[] = {
		{ DECIMAL(5, 2), "-12.5", "-12.50", 3 },
		{ DECIMAL(5, 2), "+000999.9900", "999.99", 3 },
		{ DECIMAL(4, 0), "7.", "7", 3 },
		{ DECIMAL(2, 2), ".05", "0.05", 2 },
		{ DECIMAL(1, 0), "-0", "0", 1 },
		{ DECIMAL(24, 9), "-123456789012345.123456789", "-123456789012345.123456789", 13 },
		{ DECIMAL(24, 0), "999999999999999999999999", "999999999999999999999999", 13 },
		{ DECIMAL(5, 2), "1000", NULL, -ERANGE },
		{ DECIMAL(5, 2), "0.001", NULL, -ERANGE },
		{ DECIMAL(5, 2), "", NULL, -EINVAL },
		{ DECIMAL(5, 2), "-.", NULL, -EINVAL },
		{ DECIMAL(5, 2), "1e2", NULL, -EINVAL },
		{ DECIMAL(5, 2), "1.2.3", NULL, -EINVAL },
		{ CHARACTERS(5), "1", NULL, -EINVAL },
	};
	char packed[13], text[OBJLOCK_DECIMAL_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		EXPECT_EQ(objlock_pack_decimal(&rows[i].format, rows[i].text, packed),
			  rows[i].result);
		if (rows[i].back) {
			EXPECT_EQ(objlock_unpack_decimal(&rows[i].format, packed, text),
				  strlen(rows[i].back));
			EXPECT_STREQ(text, rows[i].back);
		}
		END_ROUND("at '%s'", rows[i].text);
	}
	must(objlock_pack_decimal(&DECIMAL(4, 1), "-123.4", packed));
	EXPECT_EQ(memcmp(packed, "\x01\x23\x4d", 3), 0);
	EXPECT_EQ(objlock_unpack_decimal(&DECIMAL(3, 0), "\x1a\x3f", text), -EINVAL);
	EXPECT_EQ(objlock_unpack_decimal(&DECIMAL(3, 0), "\x12\x34", text), -EINVAL);
	EXPECT_EQ(objlock_unpack_decimal(&DECIMAL(2, 0), "\x12\x3f", text), -EINVAL);
}

static long queue_up(void *area)
{
	struct objlock_entry entry = on(*(uint64_t *)area, EXCL);

	for (int i = 0; i < 500; i++)
		must(objlock_allocate(device(), &(struct objlock_request){
			.entries = OBJLOCK_POINTER(&entry), .count = 1,
			.deadline = OBJLOCK_FOREVER, .flags = OBJLOCK_REQUEST_ASYNC }));
	return 0;
}

static int64_t quickest_change(uint64_t area)
{
	int64_t best = INT64_MAX;

	for (int round = 0; round < 20; round++) {
		int64_t start = objlock_after(0), took;

		for (int i = 0; i < 20; i++)
			must(objlock_set_value(device(), &(struct objlock_value){
				.object.handle = area, .deadline = OBJLOCK_FOREVER }));
		took = objlock_after(0) - start;
		best = took < best ? took : best;
	}
	return best;
}

TEST(a_holders_change_costs_no_more_with_a_queue_behind_it)
{
	uint64_t area = new_area();
	struct peer crowd;
	int64_t alone;

	must(lock(ME, on(area, EXCL)));
	alone = quickest_change(area);
	peer_start(&crowd);
	peer_call(&crowd, queue_up, &area, sizeof(area));
	EXPECT_LT(quickest_change(area), 10 * alone);
}

TEST_HARNESS_MAIN
