// SPDX-License-Identifier: MIT
/*
 * Each case spoils one field of a good call, and checks the errno, the cause
 * and that nothing changed. The good call must then work, so that the spoilt
 * field is known to be the reason.
 */
#include <sys/ioctl.h>

#include "expect.h"

#define UNMAPPED 8

static uint64_t area, doomed, task;
static struct objlock_entry entries[OBJLOCK_ENTRIES_MAX + 1], *const entry = &entries[1];
static struct objlock_name *const name = &entries[1].object.name;
static struct objlock_lock rows[2];
static struct objlock_request request;
static struct objlock_single single;
static struct objlock_use use, unuse;
static struct objlock_list list;
static struct objlock_create create;
static struct objlock_delete deletion;
static struct objlock_change change;
static struct objlock_describe describe;
static struct objlock_authorize authorize;
static struct objlock_job job;
static struct objlock_libl libl;
static struct objlock_override override;
static struct objlock_explain explain;
static struct objlock_task_owner opening, closing;
static struct objlock_value value;
static char text[32];
static void *argument;

static void make_calls_good(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(entries); i++)
		entries[i] = on(area, EXCL);
	*entry = on_name("A", TYPE(DTAARA), EXCL);
	request = WITH(.entries = OBJLOCK_POINTER(entries), .count = 2);
	single = (struct objlock_single){ .handle = area, .state = EXCL };
	use = (struct objlock_use){ .object.handle = area };
	unuse = (struct objlock_use){ .object.handle = area, .id = 1 };
	list = (struct objlock_list){ .rows = OBJLOCK_POINTER(rows), .capacity = 2 };
	create = creation("NEW", TYPE(DTAARA));
	deletion = (struct objlock_delete){ .object.handle = doomed };
	change = (struct objlock_change){
		.object.handle = area, .set = OBJLOCK_SET_WAITFILE, .wait_file_ms = 5,
	};
	describe = (struct objlock_describe){ .ref.handle = area };
	authorize = (struct objlock_authorize){
		.object.handle = area, .op = OBJLOCK_AUTHORIZE_GRANT,
		.authority = { .who = OBJLOCK_WHO_USER, .id = BOB, .rights = OBJLOCK_USE },
	};
	job = (struct objlock_job){ .set = OBJLOCK_JOB_SET_WAIT, .default_wait_ms = 5 };
	libl = (struct objlock_libl){ .user_count = 1, .user = { "QGPL" } };
	override = (struct objlock_override){ .file = "A", .to.object = "B" };
	explain = (struct objlock_explain){ 0 };
	opening = (struct objlock_task_owner){ 0 };
	closing = (struct objlock_task_owner){ .handle = task };
	value = (struct objlock_value){
		.object.handle = area, .bytes = OBJLOCK_POINTER(text), .length = sizeof(text),
	};
}

struct picture {
	struct objlock_object area, library;
	struct objlock_job job;
	struct objlock_libl libl;
	uint64_t holds, rows, objects;
};

static void take_picture(struct picture *picture)
{
	memset(picture, 0, sizeof(*picture));
	picture->area = described(area);
	picture->library = described(picture->area.parent);
	picture->job = job_of(ME);
	must(objlock_get_libl(device(), &picture->libl));
	picture->holds = holds_on(area, EXCL);
	picture->rows = stats().locks;
	picture->objects = stats().objects;
}

static long call(unsigned long command, void *with)
{
	long result = ioctl(device(), command, with) < 0 ? -errno : 0;

	answer.why = explained();
	return result;
}

static void check(struct __test_metadata *_metadata, unsigned long command, void *good,
		  void (*spoil)(void), int error, unsigned int reason)
{
	struct picture before, after;

	area = make(here("A"), TYPE(DTAARA));
	doomed = new_area();
	task = new_task(ME);
	must(lock(ME, on(area, EXCL)));
	take_picture(&before);

	make_calls_good();
	argument = good;
	spoil();
	EXPECT_EQ(call(command, argument), -error);
	EXPECT_EQ(answer.why.cause, reason);
	take_picture(&after);
	EXPECT_EQ(memcmp(&before, &after, sizeof(before)), 0);

	make_calls_good();
	ASSERT_OK(call(command, good));
}

#define REFUSES(command, good, what, spoil, error, reason)				\
	static void spoil_##command##_##what(void) { spoil; }				\
	TEST(command##_##what)								\
	{										\
		check(_metadata, OBJLOCK_IOC_##command, &(good), spoil_##command##_##what,	\
		      error, OBJLOCK_CAUSE_##reason);					\
	}

#define INVALID(command, good, what, spoil, reason) \
	REFUSES(command, good, what, spoil, EINVAL, reason)
#define FAULTS(command, good, what, spoil) REFUSES(command, good, what, spoil, EFAULT, NONE)
#define NEEDS_POINTER(command, good) FAULTS(command, good, pointer, argument = (void *)UNMAPPED)

/* The module reads a request of one entry in a way of its own. */
static void leave_one_entry(void)
{
	request.entries = OBJLOCK_POINTER(entry);
	request.count = 1;
}

/* A malformed release must not even free the good entry that comes first. */
#define BOTH_REFUSE(what, spoil, error, reason)						\
	REFUSES(LOCK, request, what, spoil, error, reason)				\
	REFUSES(UNLOCK, request, what, spoil, error, reason)				\
	REFUSES(LOCK, request, what##_alone, (leave_one_entry(), spoil), error, reason)	\
	REFUSES(UNLOCK, request, what##_alone, (leave_one_entry(), spoil), error, reason)
#define BOTH_INVALID(what, spoil, reason) BOTH_REFUSE(what, spoil, EINVAL, reason)
#define SINGLES_INVALID(what, spoil, reason)			\
	INVALID(LOCK_ONE, single, what, spoil, reason)		\
	INVALID(UNLOCK_ONE, single, what, spoil, reason)

static void set_key(unsigned int type, const void *key, unsigned int length)
{
	entry->key_type = type;
	entry->key = OBJLOCK_POINTER(key);
	entry->key_length = length;
}

static void set_name(const char *text)
{
	memset(name->object, 0, OBJLOCK_NAME_SIZE);
	memcpy(name->object, text, strnlen(text, OBJLOCK_NAME_SIZE));
}

static void set_lock_name(unsigned int type, unsigned int length)
{
	static const char bytes[OBJLOCK_LOCK_NAME_MAX + 1];

	*entry = on(0, UPDATE_KEY);
	set_key(type, bytes, length);
}

#define ON_NAME (*entry = on_lock_name("name", UPDATE_KEY))

/* Copies to the very end of a mapping, with the protection given. */
static void *at_edge(const void *data, size_t size, int protection)
{
	char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	memcpy(pages + 4096 - size, data, size);
	must(mprotect(pages, 4096, protection));
	must(mprotect(pages + 4096, 4096, PROT_NONE));
	return pages + 4096 - size;
}

#define cut_short(data, size) OBJLOCK_POINTER(at_edge(data, size, PROT_READ | PROT_WRITE))

NEEDS_POINTER(LOCK, request)
NEEDS_POINTER(UNLOCK, request)
BOTH_REFUSE(entries_pointer, request.entries = UNMAPPED, EFAULT, NONE)
BOTH_REFUSE(entries_cut_short, request.entries = cut_short(entries, request.count * 50), EFAULT,
	    NONE)
BOTH_REFUSE(key_pointer, set_key(OBJLOCK_KEY_BYTES, (void *)UNMAPPED, 4), EFAULT, NONE)
BOTH_INVALID(no_entries, request.count = 0, BAD_COUNT)
BOTH_INVALID(51_entries, request.count = 51, BAD_COUNT)
BOTH_INVALID(padding, request.reserved = 1ULL << 63, BAD_PADDING)
BOTH_INVALID(scope, request.scope = 3, BAD_SCOPE)
BOTH_INVALID(space_in_job_scope, request.space = area, BAD_PADDING)
BOTH_INVALID(entry_padding, entry->reserved = 1, BAD_PADDING)
BOTH_INVALID(state_0, entry->state = 0, BAD_STATE)
BOTH_INVALID(state_6, entry->state = 6, BAD_STATE)
BOTH_INVALID(type_0, name->type = 0, BAD_TYPE)
BOTH_INVALID(type_past_the_end, name->type = OBJLOCK_TYPE_END, BAD_TYPE)
BOTH_INVALID(name_padding, name->reserved = 1, BAD_PADDING)
BOTH_INVALID(empty_name, set_name(""), BAD_NAME)
BOTH_INVALID(lower_case_name, set_name("a"), BAD_NAME)
BOTH_INVALID(name_from_a_digit, set_name("1A"), BAD_NAME)
BOTH_INVALID(name_with_a_blank, set_name("A "), BAD_NAME)
BOTH_INVALID(name_of_11, set_name("ABCDEFGHIJK"), BAD_NAME)
BOTH_INVALID(name_without_end, set_name("ABCDEFGHIJKL"), BAD_NAME)
BOTH_INVALID(name_with_a_tail, name->object[5] = 'X', BAD_NAME)
BOTH_INVALID(generic_name, set_name("A*"), BAD_NAME)
BOTH_INVALID(needless_quotes, set_name("\"A\""), BAD_NAME)
BOTH_INVALID(open_quote, set_name("\"ab"), BAD_NAME)
BOTH_INVALID(quoted_escape, set_name("\"a\033\""), BAD_NAME)
BOTH_INVALID(special_library, strcpy(name->library, "*ALL"), BAD_NAME)
BOTH_INVALID(special_member, strcpy(name->member, "*LAST"), BAD_NAME)
BOTH_INVALID(special_asp, strcpy(name->asp, "*ALLAVL"), BAD_NAME)
BOTH_INVALID(key_without_type, entry->key = 1, BAD_PADDING)
BOTH_INVALID(length_without_key, entry->key_length = 1, BAD_PADDING)
BOTH_INVALID(empty_key, set_key(OBJLOCK_KEY_BYTES, rows, 0), BAD_KEY)
BOTH_INVALID(key_of_256, set_key(OBJLOCK_KEY_BYTES, rows, 256), BAD_KEY)
BOTH_INVALID(root_key, set_key(OBJLOCK_KEY_ROOT, rows, 4), BAD_KEY)
BOTH_INVALID(key_type, set_key(7, rows, 4), BAD_KEY)
BOTH_INVALID(key_state, *entry = on_record(area, 1, SHRUPD), BAD_STATE)
BOTH_INVALID(empty_lock_name, set_lock_name(OBJLOCK_KEY_NAME, 0), BAD_KEY)
BOTH_INVALID(lock_name_of_4097, set_lock_name(OBJLOCK_KEY_NAME, 4097), BAD_KEY)
BOTH_INVALID(short_digest, set_lock_name(OBJLOCK_KEY_DIGEST, 254), BAD_KEY)
BOTH_INVALID(long_digest, set_lock_name(OBJLOCK_KEY_DIGEST, 256), BAD_KEY)
BOTH_REFUSE(lock_name_pointer, (ON_NAME, entry->key = UNMAPPED), EFAULT, NONE)
BOTH_REFUSE(long_name_cut_short,
	    (set_lock_name(OBJLOCK_KEY_NAME, 301), entry->key = cut_short(rows, 300)), EFAULT, NONE)
BOTH_INVALID(lock_name_state, (ON_NAME, entry->state = EXCLRD), BAD_STATE)
BOTH_INVALID(lock_name_under_a_handle, (ON_NAME, entry->object.handle = area), BAD_PADDING)
BOTH_INVALID(lock_name_under_a_name, set_key(OBJLOCK_KEY_NAME, rows, 4), BAD_PADDING)
BOTH_INVALID(no_slots, *entry = on_slot("name", 0), BAD_STATE)
BOTH_INVALID(65536_slots, *entry = on_slot("name", 65536), BAD_VALUE)
BOTH_INVALID(slots_to_update, (ON_NAME, entry->slots = 1), BAD_PADDING)
BOTH_INVALID(slots_of_an_object, (entry->state = SLOT_KEY, entry->slots = 1), BAD_PADDING)
BOTH_INVALID(slots_of_a_record, (*entry = on_record(area, 1, SLOT_KEY), entry->slots = 1),
	     BAD_PADDING)
BOTH_INVALID(all_members_of_an_area, strcpy(name->member, "*ALL"), BAD_NAME)
INVALID(LOCK, request, flags, request.flags = 0x10, BAD_FLAGS)
INVALID(LOCK, request, abandon, request.flags = OBJLOCK_REQUEST_ABANDON, BAD_FLAGS)
INVALID(UNLOCK, request, unknown_flag, request.flags = OBJLOCK_REQUEST_ABANDON | 0x10, BAD_FLAGS)
INVALID(LOCK, request, deadline, request.deadline = -2, BAD_DEADLINE)
INVALID(LOCK, request, all_keys, *entry = on_all_keys(area), BAD_KEY)
INVALID(LOCK, request, async_grants,
	(request.flags = OBJLOCK_REQUEST_ASYNC, request.grants = UNMAPPED), BAD_PADDING)
FAULTS(LOCK, request, grants_pointer, request.grants = UNMAPPED)
FAULTS(LOCK, request, grants_cut_short, request.grants = cut_short(rows, 40))
REFUSES(LOCK, request, handle, entry->object.handle = ~0ULL, ENOENT, NO_OBJECT)
INVALID(LOCK, request, not_a_space, (request.scope = OBJLOCK_SCOPE_SPACE, request.space = area),
	BAD_VALUE)
INVALID(UNLOCK, request, flags, request.flags = OBJLOCK_REQUEST_BARRIER, BAD_FLAGS)
INVALID(UNLOCK, request, deadline, request.deadline = 1, BAD_PADDING)
INVALID(UNLOCK, request, grants, request.grants = OBJLOCK_POINTER(rows), BAD_PADDING)
INVALID(UNLOCK, request, all_keys_state, entry->key_type = OBJLOCK_KEY_ALL, BAD_PADDING)

NEEDS_POINTER(LOCK_ONE, single)
NEEDS_POINTER(UNLOCK_ONE, single)
SINGLES_INVALID(padding, single.reserved = 1, BAD_PADDING)
SINGLES_INVALID(state_0, single.state = 0, BAD_STATE)
SINGLES_INVALID(state_in_high_byte, single.state |= 0x100, BAD_STATE)
SINGLES_INVALID(scope, single.scope = 0x100, BAD_SCOPE)
REFUSES(LOCK_ONE, single, handle_0, single.handle = 0, ENOENT, NO_OBJECT)
INVALID(LOCK_ONE, single, deadline, single.deadline = INT64_MIN, BAD_DEADLINE)
INVALID(UNLOCK_ONE, single, deadline, single.deadline = 1, BAD_PADDING)

NEEDS_POINTER(OPEN_OWNER, opening)
FAULTS(OPEN_OWNER, opening, read_only, argument = at_edge(&opening, sizeof(opening), PROT_READ))
INVALID(OPEN_OWNER, opening, flags, opening.flags = 1, BAD_FLAGS)
INVALID(OPEN_OWNER, opening, padding, opening.reserved = 1, BAD_PADDING)
NEEDS_POINTER(CLOSE_OWNER, closing)
INVALID(CLOSE_OWNER, closing, flags, closing.flags = 1, BAD_FLAGS)
INVALID(CLOSE_OWNER, closing, padding, closing.reserved = 1, BAD_PADDING)
REFUSES(CLOSE_OWNER, closing, handle_0, closing.handle = 0, EIDRM, NO_SPACE)
REFUSES(CLOSE_OWNER, closing, an_object, closing.handle = area, EIDRM, NO_SPACE)
REFUSES(CLOSE_OWNER, closing, the_job, closing.handle = job_of(ME).id, EIDRM, NO_SPACE)

NEEDS_POINTER(USE, use)
FAULTS(USE, use, read_only, argument = at_edge(&use, sizeof(use), PROT_READ))
INVALID(USE, use, flags, use.flags = 2, BAD_FLAGS)
INVALID(USE, use, padding, use.reserved = 1, BAD_PADDING)
INVALID(USE, use, deadline, use.deadline = -2, BAD_DEADLINE)
NEEDS_POINTER(UNUSE, unuse)
INVALID(UNUSE, unuse, flags, unuse.flags = 2, BAD_FLAGS)
INVALID(UNUSE, unuse, padding, unuse.reserved = 1, BAD_PADDING)
INVALID(UNUSE, unuse, no_id, unuse.id = 0, BAD_VALUE)

NEEDS_POINTER(LIST_LOCKS, list)
FAULTS(LIST_LOCKS, list, rows_pointer, list.rows = UNMAPPED)
FAULTS(LIST_OBJECTS, list, rows_pointer, list.rows = UNMAPPED)
INVALID(LIST_LOCKS, list, flags, list.flags = 2, BAD_FLAGS)
INVALID(LIST_LOCKS, list, padding, list.reserved = 1, BAD_PADDING)
INVALID(LIST_LOCKS, list, no_capacity, list.capacity = 0, BAD_COUNT)
INVALID(LIST_OBJECTS, list, flags, list.flags = OBJLOCK_LIST_WAITERS, BAD_FLAGS)
INVALID(LIST_OBJECTS, list, type, list.type = OBJLOCK_TYPE_END, BAD_TYPE)

NEEDS_POINTER(CREATE, create)
INVALID(CREATE, create, padding, create.reserved = 1, BAD_PADDING)
INVALID(CREATE, create, attribute_padding, create.attributes.reserved[2] = 1, BAD_PADDING)
INVALID(CREATE, create, name, create.name.object[0] = '9', BAD_NAME)
INVALID(CREATE, create, member_of_an_area, create.name.member[0] = 'M', BAD_NAME)
INVALID(CREATE, create, type, create.name.type = 0, BAD_TYPE)
INVALID(CREATE, create, kind, create.attributes.kind = 32, BAD_VALUE)
INVALID(CREATE, create, kind_for_type, create.attributes.kind = OBJLOCK_KIND_ASP, BAD_VALUE)
INVALID(CREATE, create, flags, create.attributes.flags = 0x40, BAD_FLAGS)
INVALID(CREATE, create, system_flag, create.attributes.flags = OBJLOCK_OBJECT_SYSTEM, BAD_FLAGS)
INVALID(CREATE, create, rights, create.public_rights = 0x400, BAD_VALUE)
INVALID(CREATE, create, deadline, create.deadline = -2, BAD_DEADLINE)

NEEDS_POINTER(DELETE, deletion)
INVALID(DELETE, deletion, flags, deletion.flags = 4, BAD_FLAGS)
INVALID(DELETE, deletion, opposite_flags, deletion.flags = 3, BAD_FLAGS)
INVALID(DELETE, deletion, reserving_an_area, deletion.flags = OBJLOCK_DELETE_RESERVE, BAD_VALUE)
INVALID(DELETE, deletion, padding, deletion.reserved[2] = 1, BAD_PADDING)
INVALID(DELETE, deletion, deadline, deletion.deadline = -2, BAD_DEADLINE)

#define VALUES_REFUSE(what, spoil, error, reason)		\
	REFUSES(GET_VALUE, value, what, spoil, error, reason)	\
	REFUSES(SET_VALUE, value, what, spoil, error, reason)
#define PART(from, bytes) \
	(value.flags = OBJLOCK_VALUE_PART, value.offset = (from), value.length = (bytes))

VALUES_REFUSE(pointer, argument = (void *)UNMAPPED, EFAULT, NONE)
VALUES_REFUSE(bytes, value.bytes = UNMAPPED, EFAULT, NONE)
VALUES_REFUSE(flags, value.flags = 0x80000000, EINVAL, BAD_FLAGS)
VALUES_REFUSE(padding, value.reserved[2] = 1, EINVAL, BAD_PADDING)
VALUES_REFUSE(offset_of_all, value.offset = 1, EINVAL, BAD_PADDING)
VALUES_REFUSE(deadline, value.deadline = -2, EINVAL, BAD_DEADLINE)
VALUES_REFUSE(type, value.object.handle = described(area).parent, EINVAL, BAD_VALUE)
VALUES_REFUSE(space, value.space = task + 1000, EIDRM, NO_SPACE)
VALUES_REFUSE(empty_part, PART(0, 0), ERANGE, VALUE_RANGE)
VALUES_REFUSE(long_part, PART(1, 32), ERANGE, VALUE_RANGE)
VALUES_REFUSE(wrapping_part, PART(2, UINT32_MAX), ERANGE, VALUE_RANGE)
VALUES_REFUSE(far_part, PART(UINT32_MAX, 2), ERANGE, VALUE_RANGE)
INVALID(SET_VALUE, value, peek, value.flags = OBJLOCK_VALUE_PEEK, BAD_FLAGS)

NEEDS_POINTER(CHANGE, change)
INVALID(CHANGE, change, both_syncs, change.set |= OBJLOCK_SET_SYNC | OBJLOCK_SET_NO_SYNC, BAD_FLAGS)
INVALID(CHANGE, change, unfinish, change.set_flags = OBJLOCK_OBJECT_UNFINISHED, BAD_FLAGS)
INVALID(CHANGE, change, fields, change.set |= 4, BAD_FLAGS)
INVALID(CHANGE, change, flags, change.set_flags = OBJLOCK_OBJECT_SYSTEM, BAD_FLAGS)
INVALID(CHANGE, change, flag_for_type, change.set_flags = OBJLOCK_OBJECT_EXPORTED, BAD_VALUE)
INVALID(CHANGE, change, padding, change.reserved[2] = 1, BAD_PADDING)

NEEDS_POINTER(DESCRIBE, describe)
INVALID(DESCRIBE, describe, padding, describe.reserved = 1, BAD_PADDING)

NEEDS_POINTER(AUTHORIZE, authorize)
INVALID(AUTHORIZE, authorize, op, authorize.op = 6, BAD_FLAGS)
INVALID(AUTHORIZE, authorize, who, authorize.authority.who = 4, BAD_VALUE)
INVALID(AUTHORIZE, authorize, user, authorize.authority.id = -1, BAD_VALUE)
INVALID(AUTHORIZE, authorize, rights, authorize.authority.rights = 0x400, BAD_VALUE)
INVALID(AUTHORIZE, authorize, public_only, authorize.authority.rights = OBJLOCK_FROM_AUTL,
	BAD_VALUE)
INVALID(AUTHORIZE, authorize, padding, authorize.reserved = 1, BAD_PADDING)
INVALID(AUTHORIZE, authorize, entry_padding, authorize.authority.reserved = 1, BAD_PADDING)
INVALID(AUTHORIZE, authorize, unused_list, authorize.autl[0] = 'A', BAD_PADDING)

NEEDS_POINTER(GET_JOB, job)
NEEDS_POINTER(SET_JOB, job)
INVALID(SET_JOB, job, fields, job.set |= 0x10, BAD_FLAGS)
INVALID(SET_JOB, job, padding, job.reserved[4] = 1, BAD_PADDING)
INVALID(SET_JOB, job, stray_switches, job.switch_mask = 1, BAD_PADDING)
INVALID(SET_JOB, job, wait, job.default_wait_ms = OBJLOCK_MS_INHERIT, BAD_VALUE)
INVALID(SET_JOB, job, allow, (job.set |= OBJLOCK_JOB_SET_ALLOW, job.allow_join = 2), BAD_VALUE)
INVALID(SET_JOB, job, not_a_space, (job.set |= OBJLOCK_JOB_SET_SPACE, job.space = area), BAD_VALUE)

NEEDS_POINTER(GET_LIBL, libl)
NEEDS_POINTER(SET_LIBL, libl)
INVALID(SET_LIBL, libl, flags, libl.flags = 4, BAD_FLAGS)
INVALID(SET_LIBL, libl, padding, libl.reserved[4] = 1, BAD_PADDING)
INVALID(SET_LIBL, libl, 16_system, libl.system_count = 16, BAD_COUNT)
INVALID(SET_LIBL, libl, 3_product, libl.product_count = 3, BAD_COUNT)
INVALID(SET_LIBL, libl, 251_user, libl.user_count = 251, BAD_COUNT)
INVALID(SET_LIBL, libl, name, libl.user[0][0] = 'q', BAD_NAME)

NEEDS_POINTER(OVERRIDE, override)
INVALID(OVERRIDE, override, flags, override.flags = 2, BAD_FLAGS)
INVALID(OVERRIDE, override, padding, override.reserved = 1, BAD_PADDING)
INVALID(OVERRIDE, override, no_file, override.file[0] = 0, BAD_NAME)
INVALID(OVERRIDE, override, target, override.to.object[0] = 'b', BAD_NAME)

NEEDS_POINTER(EXPLAIN, explain)
INVALID(EXPLAIN, explain, padding, explain.reserved = 1, BAD_PADDING)

TEST(the_entry_at_fault_is_named)
{
	area = new_area();
	EXPECT_FAILS(lock(ME, on(area, EXCL), on(area, EXCL), on(area, 9)), EINVAL, BAD_STATE);
	EXPECT_EQ(answer.why.entry, 2);
	EXPECT_FAILS(lock_with(ME, WITH(.scope = 9), on(area, EXCL)), EINVAL, BAD_SCOPE);
	EXPECT_EQ(answer.why.entry, -1);
	EXPECT_FAILS(call(OBJLOCK_IOC_LOCK, NULL), EFAULT, NONE);
}

TEST(join_takes_no_flags)
{
	EXPECT_FAILS(call(OBJLOCK_IOC_JOIN, (void *)1), EINVAL, BAD_FLAGS);
}

TEST(collect_refuses_padding_and_keeps_the_grant)
{
	int fd = must(lock_with(ME, ASYNCHRONOUSLY(), on(new_area(), EXCL)));

	EXPECT_EQ(ioctl(fd, OBJLOCK_IOC_COLLECT, &(struct objlock_collect){ .reserved = 1 }), -1);
	EXPECT_EQ(cause(), OBJLOCK_CAUSE_BAD_PADDING);
	EXPECT_EQ(objlock_lock(fd, area, EXCL, OBJLOCK_SCOPE_JOB, 0), -ENOTTY);
	ASSERT_OK(objlock_collect(fd, NULL));
}

TEST(unknown_ioctls)
{
	EXPECT_FAILS(call(_IO(OBJLOCK_IOC_MAGIC, 0x7f), rows), ENOTTY, NONE);
	EXPECT_FAILS(call(OBJLOCK_IOC_LOCK + (8 << _IOC_SIZESHIFT), rows), ENOTTY, NONE);
	EXPECT_FAILS(call(OBJLOCK_IOC_LOCK + (1 << _IOC_TYPESHIFT), rows), ENOTTY, NONE);
	EXPECT_FAILS(call(OBJLOCK_IOC_COLLECT, rows), ENOTTY, NONE);
	EXPECT_FAILS(call(OBJLOCK_IOC_FEATURES, NULL), EFAULT, NONE);
	EXPECT_FAILS(call(OBJLOCK_IOC_STATS, NULL), EFAULT, NONE);
}

TEST_HARNESS_MAIN
