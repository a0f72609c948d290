// SPDX-License-Identifier: MIT
/* The ABI is for good, and the same for 64-bit and 32-bit programs. This is built as both. */
#include <stddef.h>

#include "harness.h"

struct pin {
	const char *what;
	long long actual, pinned;
};

/* By cause, from the table that the module uses. */
static const int errno_of[] = {
	0,
#define OBJLOCK_CAUSE(name, number, error, text) (error)
#include <objlock/causes.def>
};

#define SIZE(name, size) { "size of " #name, sizeof(struct objlock_##name), size }
#define FIELD(name, field, offset, size)						\
	{ "offset of " #name "." #field, offsetof(struct objlock_##name, field), offset },	\
	{ "size of " #name "." #field, sizeof(((struct objlock_##name *)0)->field), size }
#define VALUE(name, value) { #name, OBJLOCK_##name, value }
#define CAUSE(name, number, error)			\
	{ #name, OBJLOCK_CAUSE_##name, number },	\
	{ "errno of " #name, errno_of[number], error }

static void check_pins(struct __test_metadata *_metadata, const struct pin *pins, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		EXPECT_EQ(pins[i].actual, pins[i].pinned)
			TH_LOG("%s has changed", pins[i].what);
	}
}

TEST(sizes_and_offsets)
{
	static const struct pin pins[] = {
#include "layout.def"
	};

	check_pins(_metadata, pins, ARRAY_SIZE(pins));
}

TEST(ioctls_flags_types_and_causes)
{
	const struct pin pins[] = {
#include "numbers.def"
	};

	check_pins(_metadata, pins, ARRAY_SIZE(pins));
	EXPECT_STREQ(OBJLOCK_DEVICE, "/dev/objlock");
	EXPECT_STREQ(OBJLOCK_GENL_NAME, "objlock");
}

/* The rest goes through each kind of pointer and 64-bit value that the ioctls carry. */

TEST(locking_listing_and_explaining)
{
	struct objlock_ref ref = named("QGPL/WIDE", OBJLOCK_TYPE_DTAARA);
	struct objlock_entry entries[] = {
		{ .object = ref, .state = OBJLOCK_EXCLRD },
		{ .object = ref, .state = OBJLOCK_UPDATE_KEY,
		  .key_type = OBJLOCK_KEY_BYTES, .key = OBJLOCK_POINTER("key"), .key_length = 3 },
	};
	struct objlock_grant grants[2];
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(entries), .grants = OBJLOCK_POINTER(grants), .count = 2,
	};
	uint64_t area = make("QGPL/WIDE", OBJLOCK_TYPE_DTAARA);
	int64_t deadline;
	struct peer other;

	ASSERT_EQ(objlock_allocate(device(), &request), 0);
	EXPECT_EQ(grants[1].handle, area);
	EXPECT_NE(grants[1].counter, 0);
	EXPECT_EQ(count_locks(area, OBJLOCK_STATUS_HELD), 3);
	request.grants = 0;
	ASSERT_EQ(objlock_deallocate(device(), &request), 0);

	peer_start(&other);
	ASSERT_EQ(peer_lock(&other, area, OBJLOCK_EXCL), 0);
	deadline = objlock_after(50);
	EXPECT_EQ(objlock_lock(device(), area, OBJLOCK_SHRRD, OBJLOCK_SCOPE_JOB, deadline),
		  -ETIMEDOUT);
	EXPECT_GE(objlock_after(0), deadline);
	EXPECT_EQ(explained().blocker.owner.pid, other.pid);
}

TEST(collecting_and_joining)
{
	struct objlock_entry entry = {
		.object.handle = make("QGPL/LATER", OBJLOCK_TYPE_DTAARA), .state = OBJLOCK_EXCL,
	};
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&entry), .count = 1, .flags = OBJLOCK_REQUEST_ASYNC,
	};
	struct objlock_grant grant;

	EXPECT_EQ(objlock_join(device()), -ESRCH);
	ASSERT_EQ(objlock_collect(must(objlock_allocate(device(), &request)), &grant), 0);
	EXPECT_EQ(grant.handle, entry.object.handle);
}

TEST(keeping_taking_and_giving)
{
	uint64_t area = make("QGPL/KEPT", OBJLOCK_TYPE_DTAARA);
	struct objlock_grant first, second;
	struct objlock_kept *kept;
	uint64_t grants;

	/* The end of an earlier case's job would send a take to the kernel. */
	while (stats().locks)
		usleep(1000);
	ASSERT_EQ(objlock_keep(device(), area, OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD, &kept), 0);
	ASSERT_EQ(objlock_take_grant(kept, OBJLOCK_FOREVER, &first), 0);
	ASSERT_EQ(objlock_give(kept), 0);
	EXPECT_EQ(count_locks(area, OBJLOCK_STATUS_HELD), 0);

	/* This take is made in the 64-bit word, without the kernel. */
	grants = stats().grants;
	ASSERT_EQ(objlock_take_grant(kept, OBJLOCK_FOREVER, &second), 0);
	EXPECT_EQ(stats().grants, grants);
	EXPECT_EQ(second.handle, area);
	EXPECT_GT(second.counter, first.counter);
	EXPECT_FALSE(available(area, OBJLOCK_SHRRD));
	ASSERT_EQ(objlock_give(kept), 0);
	EXPECT_TRUE(available(area, OBJLOCK_EXCL));
	ASSERT_EQ(objlock_take_grant(kept, OBJLOCK_FOREVER, &first), 0);
	EXPECT_GT(first.counter, second.counter);
	EXPECT_EQ(objlock_forget(kept), 0);
}

TEST_HARNESS_MAIN
