// SPDX-License-Identifier: MIT
/* A thread's first call of a kind takes the full path, and later ones the fast. Both must agree. */
#include <sys/mman.h>

#include "expect.h"

#define ROUNDS 3

FIXTURE(form) {
	struct objlock_entry entry;
	struct objlock_request request;
	uint64_t authority;		/* the object whose authority counts */
};

FIXTURE_VARIANT(form) {
	enum { AREA, LOGICAL, RECORD, KEY } kind;
	bool in_space;
};

FIXTURE_VARIANT_ADD(form, area) { AREA };
FIXTURE_VARIANT_ADD(form, logical) { LOGICAL };
FIXTURE_VARIANT_ADD(form, record) { RECORD };
FIXTURE_VARIANT_ADD(form, key) { KEY };
FIXTURE_VARIANT_ADD(form, area_in_space) { AREA, true };
FIXTURE_VARIANT_ADD(form, logical_in_space) { LOGICAL, true };
FIXTURE_VARIANT_ADD(form, record_in_space) { RECORD, true };

FIXTURE_SETUP(form)
{
	uint64_t member = new_physical("PF");

	self->authority = handle_of(here("PF"), TYPE(FILE));
	if (variant->kind == AREA) {
		self->authority = new_area();
		self->entry = on(self->authority, EXCL);
	} else if (variant->kind == LOGICAL) {
		self->entry = on(new_logical("LF", &member, 1), EXCL);
	} else {
		self->entry = variant->kind == RECORD ? on_record(member, 7, UPDATE_KEY) :
			      on_key(member, "a key of 19 letters", UPDATE_KEY);
	}
	self->request = variant->in_space ? IN_SPACE(new_space()) : WITH();
	await_solitude();
}

FIXTURE_TEARDOWN(form)
{
}

TEST_F(form, excludes_counts_and_leaves_nothing)
{
	struct actor *rival = new_job();
	uint64_t token = 0;

	for (int round = 0; round < ROUNDS; round++) {
		ASSERT_OK(lock_with(ME, self->request, self->entry));
		EXPECT_EQ(answer.grants[0].handle, self->entry.object.handle);
		EXPECT_GT(answer.grants[0].counter, token);
		token = answer.grants[0].counter;
		ASSERT_OK(lock_with(ME, self->request, self->entry));
		ASSERT_OK(unlock_with(ME, self->request, self->entry));
		EXPECT_FALSE(can_lock(rival, self->entry));
		ASSERT_OK(unlock_with(ME, self->request, self->entry));
		EXPECT_EQ(stats().locks + stats().keys, 0);
		EXPECT_TRUE(can_lock(rival, self->entry));
	}
}

TEST_F(form, a_grant_that_cannot_be_reported_is_undone)
{
	self->request.entries = OBJLOCK_POINTER(&self->entry);
	self->request.count = 1;
	self->request.grants = 8;
	for (int round = 0; round < ROUNDS; round++) {
		EXPECT_EQ(objlock_allocate(device(), &self->request), -EFAULT);
		EXPECT_EQ(stats().locks + stats().keys, 0);
	}
}

TEST_F(form, authority_is_judged_every_time)
{
	struct actor *alice = new_user(ALICE);

	if (variant->in_space)
		set_public(self->request.space, OBJLOCK_CHANGE);
	for (int round = 0; round < ROUNDS; round++) {
		ASSERT_OK(lock_with(alice, self->request, self->entry));
		ASSERT_OK(unlock_with(alice, self->request, self->entry));
	}
	set_public(self->authority, OBJLOCK_EXCLUDE);
	EXPECT_FAILS(lock_with(alice, self->request, self->entry), EACCES, OBJECT_AUTHORITY);
}

TEST(an_open_that_cannot_be_reported_is_undone)
{
	struct objlock_use *use = mmap(NULL, sizeof(*use), PROT_READ | PROT_WRITE,
				       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	uint64_t member = new_physical("PF");

	use->object.handle = new_logical("LF", &member, 1);
	must(mprotect(use, sizeof(*use), PROT_READ));
	for (int round = 0; round < ROUNDS; round++) {
		EXPECT_EQ(objlock_use(device(), use), -EFAULT);
		EXPECT_EQ(rows_on(member), 0);
	}
}

/* The first two numbers have the same hash, and the last three the same low 32 bits. */
TEST(keys_of_every_length_and_with_equal_hashes_stay_apart)
{
	static const uint64_t numbers[] = { 0x61c88647, UINT64_C(1) << 32, 0, UINT64_C(2) << 32 };
	uint64_t area = new_area();
	char key[OBJLOCK_KEY_MAX + 1] = "";
	int held = 0;

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++, held++)
		ASSERT_OK(lock(ME, on_record(area, numbers[i], UPDATE_KEY)));
	for (int length = 1; length <= OBJLOCK_KEY_MAX; length++, held++) {
		key[length - 1] = 'x';
		ASSERT_OK(lock(ME, on_key(area, key, UPDATE_KEY)));
	}
	ASSERT_EQ(rows_on(area), held + 1);
	for (int length = OBJLOCK_KEY_MAX; length; key[--length] = '\0') {
		ASSERT_OK(unlock(ME, on_key(area, key, UPDATE_KEY)));
		ASSERT_EQ(rows_on(area), --held + 1);
	}
	ASSERT_OK(unlock(ME, on_record(area, numbers[0], UPDATE_KEY)));
	EXPECT_TRUE(can_lock(new_job(), on_record(area, numbers[0], UPDATE_KEY)));
	EXPECT_FALSE(can_lock(new_job(), on_record(area, numbers[1], UPDATE_KEY)));
}

TEST_HARNESS_MAIN
