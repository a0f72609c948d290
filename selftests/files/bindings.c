// SPDX-License-Identifier: MIT
/* Who may bind what, how a binding follows its path, restores, and their events. */
#include <sys/stat.h>

#include "bound.h"
#include "expect.h"

#define EXPECT_UNGUARDED(handle, reason) EXPECT_EQ(binding_of(handle).cause, OBJLOCK_CAUSE_##reason)

static bool is_bound(uint64_t handle)
{
	return described(handle).attributes.flags & OBJLOCK_OBJECT_BOUND;
}

static uint64_t set_up_unbound(void)
{
	set_up_folder();
	return new_impatient_area();
}

/* ---- Binding and unbinding ---- */

TEST(bind_look_and_unbind)
{
	struct objlock_ref ref = { .handle = set_up_unbound() };
	struct objlock_binding binding;
	char path[OBJLOCK_PATH_SIZE];

	must(chown(file, ALICE, -1));
	must(chdir(folder));
	must(symlink("file", "link"));
	ASSERT_OK(objlock_bind(device(), &ref, "./link"));
	EXPECT_TRUE(is_bound(ref.handle));
	EXPECT_TRUE(guards(ref.handle, file));
	ASSERT_OK(objlock_get_binding(device(), &ref, &binding, path));
	EXPECT_STREQ(path, file);
	EXPECT_EQ(binding.owner, ALICE);
	EXPECT_EQ(binding.cause, 0);
	EXPECT_EQ(binding.flags, 0);

	ASSERT_OK(objlock_unbind(device(), &ref));
	EXPECT_FALSE(is_bound(ref.handle));
	EXPECT_FALSE(guards(ref.handle, file));
	EXPECT_FAILS(unbind_as(ME, ref.handle), ENOENT, NOT_BOUND);
	EXPECT_EQ(objlock_get_binding(device(), &ref, &binding, path), -ENOENT);
	EXPECT_EQ(cause(), OBJLOCK_CAUSE_NOT_BOUND);
}

TEST(an_object_has_one_file_and_a_file_one_object)
{
	uint64_t area = new_bound_area(0), second = new_area();

	make_file(other_file, 0);
	EXPECT_FAILS(bind_as(ME, area, other_file), EEXIST, BOUND);
	EXPECT_FAILS(restore_as(ME, area, other_file, 0), EEXIST, BOUND);
	EXPECT_FALSE(guards(area, other_file));
	must(unlink(other_file));
	must(link(file, other_file));
	EXPECT_FAILS(bind_as(ME, second, file), EEXIST, FILE_BOUND);
	EXPECT_FAILS(bind_as(ME, second, other_file), EEXIST, FILE_BOUND);
	EXPECT_FALSE(is_bound(second));
	EXPECT_TRUE(guards(area, file));
}

TEST(an_open_file_cannot_be_bound)
{
	uint64_t area = set_up_unbound();

	for (int mode = O_RDONLY; mode <= O_RDWR; mode++) {
		int fd = must(open_file(mode));

		EXPECT_FAILS(bind_as(ME, area, file), EBUSY, FILE_OPEN);
		close(fd);
	}
	ASSERT_OK(bind_as(ME, area, file));
}

TEST(only_a_regular_file_can_be_bound)
{
	uint64_t area = set_up_unbound();
	const char *fifo = text_of("%s/fifo", folder), *loop = text_of("%s/loop", folder);

	EXPECT_FAILS(bind_as(ME, area, other_file), ENOENT, NO_FILE);
	EXPECT_FAILS(bind_as(ME, area, text_of("%s/below", file)), ENOENT, NO_FILE);
	must(mkfifo(fifo, 0600));
	must(symlink(file, other_file));
	must(symlink(folder, loop));
	EXPECT_FAILS(bind_as(ME, area, folder), EINVAL, NOT_REGULAR);
	EXPECT_FAILS(bind_as(ME, area, fifo), EINVAL, NOT_REGULAR);
	EXPECT_FAILS(bind_as(ME, area, other_file), EINVAL, NOT_REGULAR);
	EXPECT_FAILS(bind_as(ME, area, text_of("%s/file", loop)), EINVAL, NOT_REGULAR);
	EXPECT_FAILS(bind_as(ME, area, "/proc/version"), EOPNOTSUPP, FILE_SYSTEM);
	EXPECT_FALSE(is_bound(area));
}

TEST(a_path_has_to_be_canonical)
{
	static const char *const paths[] = {
		"", "file", "/", "//tmp/file", "/tmp//file", "/tmp/./file", "/tmp/../file",
		"/tmp/file/", "/tmp/.", "/tmp/..",
	};
	static char longest[OBJLOCK_PATH_SIZE + 1] = "/";
	uint64_t area = set_up_unbound();

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		EXPECT_FAILS(bind_as(ME, area, paths[i]), EINVAL, BAD_PATH);
		EXPECT_FAILS(restore_as(ME, area, paths[i], 0), EINVAL, BAD_PATH);
		END_ROUND("\"%s\"", paths[i]);
	}
	memset(longest + 1, 'x', OBJLOCK_PATH_SIZE - 1);
	EXPECT_FAILS(bind_as(ME, area, longest), EINVAL, BAD_PATH);
	longest[OBJLOCK_PATH_SIZE - 1] = 0;
	EXPECT_FAILS(bind_as(ME, area, longest), ENOENT, NO_FILE);
	make_file(text_of("%s/...", folder), 0);
	ASSERT_OK(bind_as(ME, area, text_of("%s/...", folder)));
}

TEST(some_objects_cannot_be_bound)
{
	uint64_t deleted = set_up_unbound();
	struct objlock_create ddm = creation(here("DDM"), TYPE(FILE));

	ddm.attributes.kind = OBJLOCK_KIND_DDM;
	ddm.attributes.node = 2;
	ddm.attributes.related = named("QGPL/FAR", TYPE(FILE)).name;
	ASSERT_OK(create_as(ME, ddm));
	EXPECT_FAILS(bind_as(ME, handle_of(here("DDM"), TYPE(FILE)), file), EOPNOTSUPP,
		     NOT_BINDABLE);
	EXPECT_FAILS(bind_as(ME, make("QTEMP/A", TYPE(DTAARA)), file), EOPNOTSUPP, NOT_BINDABLE);
	ASSERT_OK(delete_as(ME, deleted));
	EXPECT_LT(bind_as(ME, deleted, file), 0);
	ASSERT_OK(bind_as(ME, new_area(), file));
}

TEST(a_file_under_a_bound_logical_member_stays_local)
{
	uint64_t base = new_physical("PF"), physical = described(base).parent;

	set_up_unbound();
	ASSERT_OK(bind_as(ME, new_logical("LF", &base, 1), file));
	EXPECT_FAILS(change_flags(ME, physical, OBJLOCK_OBJECT_EXPORTED, 0), EOPNOTSUPP,
		     NOT_BINDABLE);
	ASSERT_OK(delete_as(ME, handle_of(here("LF"), TYPE(FILE))));
	ASSERT_OK(change_flags(ME, physical, OBJLOCK_OBJECT_EXPORTED, 0));
}

TEST(a_deletion_unbinds_and_leaves_the_file)
{
	uint64_t member = new_physical("F");

	ASSERT_OK(delete_as(ME, new_bound_area(0)));
	ASSERT_OK(bind_as(ME, member, file));
	EXPECT_TRUE(guards(member, file));
	ASSERT_OK(delete_as(ME, handle_of(here("F"), TYPE(FILE))));
	ASSERT_OK(bind_as(ME, new_area(), file));
	EXPECT_EQ(size_of(file), strlen(CONTENTS));
}

/* ---- Authority ---- */

TEST(binding_needs_the_file_and_objmgt)
{
	uint64_t area = set_up_unbound();
	struct actor *alice = new_user(ALICE);

	make_file(other_file, ALICE);
	EXPECT_FAILS(bind_as(alice, area, other_file), EACCES, OBJECT_AUTHORITY);
	EXPECT_FAILS(restore_as(alice, area, other_file, ALICE), EACCES, OBJECT_AUTHORITY);
	set_private(area, ALICE, OBJLOCK_USE | OBJLOCK_OBJMGT);
	EXPECT_FAILS(bind_as(alice, area, file), EPERM, FILE_OWNER);
	EXPECT_FAILS(restore_as(alice, area, file, 0), EPERM, FILE_OWNER);
	must(chmod(folder, 0700));
	EXPECT_FAILS(bind_as(alice, area, other_file), EACCES, PATH_AUTHORITY);
	must(chmod(folder, 0711));
	ASSERT_OK(bind_as(alice, area, other_file));
	EXPECT_TRUE(guards(area, other_file));
}

TEST(a_restore_gives_no_hold_on_anothers_file)
{
	uint64_t area = set_up_unbound();

	set_private(area, ALICE, OBJLOCK_ALL);
	ASSERT_OK(restore_as(new_user(ALICE), area, file, ALICE));
	EXPECT_UNGUARDED(area, FILE_OWNER);
	EXPECT_FALSE(guards(area, file));
}

TEST(root_a_manager_and_the_files_owner_can_unbind)
{
	uint64_t area = set_up_unbound();
	struct actor *allowed[] = { ME, new_user(ALICE), new_user(BOB) }, *carol = new_user(CAROL);

	must(chown(file, ALICE, -1));
	set_private(area, BOB, OBJLOCK_USE | OBJLOCK_OBJMGT);
	ASSERT_OK(lock(carol, on(area, EXCL)));
	for (size_t i = 0; i < ARRAY_SIZE(allowed); i++) {
		ASSERT_OK(bind_as(ME, area, file));
		EXPECT_FAILS(unbind_as(carol, area), EACCES, OBJECT_AUTHORITY);
		EXPECT_EQ(try_open(ME, O_RDONLY), -EBUSY);
		ASSERT_OK(unbind_as(allowed[i], area));
		EXPECT_EQ(try_open(ME, O_RDONLY), 0);
	}
}

TEST(the_files_permissions_decide_who_opens_it)
{
	uint64_t area = new_bound_area(0);
	struct objlock_binding binding = { .object.handle = area };
	struct actor *alice = new_user(ALICE);

	set_public(area, OBJLOCK_EXCLUDE);
	EXPECT_EQ(try_open(alice, O_RDWR), 0);
	EXPECT_FAILS(ask(alice, OBJLOCK_IOC_GET_BINDING, &binding), EACCES, OBJECT_AUTHORITY);
	set_public(area, OBJLOCK_ALL);
	must(chmod(file, 0600));
	EXPECT_EQ(try_open(alice, O_RDONLY), -EACCES);
	EXPECT_EQ(rows_on(area), 0);
}

/* ---- Following the path. Asking for a binding makes the module look, so that comes last. ---- */

TEST(a_replacement_is_guarded_at_once)
{
	uint64_t area = new_bound_area(0);

	make_file(other_file, 0);
	must(rename(other_file, file));
	EXPECT_TRUE(guards(area, file));
	make_file(other_file, 0);
	must(renameat2(AT_FDCWD, file, AT_FDCWD, other_file, RENAME_EXCHANGE));
	EXPECT_TRUE(guards(area, file));
	EXPECT_FALSE(guards(area, other_file));
	must(renameat2(AT_FDCWD, other_file, AT_FDCWD, file, RENAME_EXCHANGE));
	EXPECT_TRUE(guards(area, file));
	EXPECT_FALSE(guards(area, other_file));
	EXPECT_UNGUARDED(area, NONE);
}

TEST(a_file_that_is_renamed_leaves_its_binding)
{
	uint64_t area = new_bound_area(0);

	must(rename(file, other_file));
	EXPECT_FALSE(guards(area, other_file));
	EXPECT_UNGUARDED(area, NO_FILE);
	must(rename(other_file, file));
	EXPECT_TRUE(guards(area, file));
}

TEST(the_open_that_makes_the_file_again_is_guarded)
{
	uint64_t area = new_bound_area(0);

	ASSERT_OK(lock(new_job(), on(area, EXCL)));
	must(unlink(file));
	EXPECT_EQ(try_open(ME, O_WRONLY | O_CREAT), -EBUSY);
}

TEST(another_owners_file_is_not_guarded)
{
	uint64_t area = new_bound_area(0);

	make_file(other_file, BOB);
	must(rename(other_file, file));
	EXPECT_FALSE(guards(area, file));
	EXPECT_UNGUARDED(area, FILE_OWNER);
	must(chown(file, 0, -1));
	EXPECT_UNGUARDED(area, NONE);
	EXPECT_TRUE(guards(area, file));
}

TEST(a_link_in_the_files_place_is_not_followed)
{
	uint64_t area = new_bound_area(0);

	must(rename(file, other_file));
	must(symlink(other_file, file));
	EXPECT_UNGUARDED(area, NOT_REGULAR);
	EXPECT_FALSE(guards(area, other_file));
}

TEST(a_binding_does_not_keep_its_file_system_mounted)
{
	uint64_t area = set_up_unbound();

	mount_on_folder("tmpfs");
	ASSERT_OK(bind_as(ME, area, file));
	unmount_folder();
	EXPECT_UNGUARDED(area, NO_FILE);
	make_file(file, 0);
	EXPECT_TRUE(guards(area, file));
}

/* ---- Restoring ---- */

TEST(a_restore_keeps_what_cannot_take_effect)
{
	uint64_t first = new_bound_area(0), missing = new_area(), second = new_area();

	ASSERT_OK(restore_as(ME, missing, other_file, 0));
	EXPECT_TRUE(is_bound(missing));
	EXPECT_UNGUARDED(missing, NO_FILE);
	make_file(other_file, 0);
	EXPECT_TRUE(guards(missing, other_file));

	ASSERT_OK(restore_as(ME, second, file, 0));
	EXPECT_UNGUARDED(second, FILE_BOUND);
	EXPECT_TRUE(guards(first, file));
}

TEST(a_restore_guards_an_open_file_from_then_on)
{
	uint64_t area = set_up_unbound();
	int earlier = must(open_file(O_RDWR));

	ASSERT_OK(restore_as(ME, area, file, 0));
	EXPECT_EQ(rows_on(area), 0);
	must(open_file(O_RDONLY));
	EXPECT_UNGUARDED(area, NONE);
	EXPECT_EQ(binding_of(area).flags, OBJLOCK_BINDING_EARLIER_OPENS);
	close(earlier);
	EXPECT_EQ(holds_on(area, SHRRD), 1);
	EXPECT_EQ(binding_of(area).flags, 0);
}

TEST(an_open_that_holds_another_objects_lock_is_an_earlier_one)
{
	uint64_t first = new_bound_area(0), second = new_impatient_area();
	int earlier = must(open_file(O_RDWR));

	ASSERT_OK(restore_as(ME, second, other_file, 0));
	must(rename(file, other_file));
	EXPECT_EQ(holds_on(first, SHRUPD), 1);
	EXPECT_EQ(binding_of(second).flags, OBJLOCK_BINDING_EARLIER_OPENS);
	close(earlier);
	EXPECT_EQ(binding_of(second).flags, 0);
}

/* ---- Events ---- */

static struct objlock_listener *listener;
static struct objlock_event event;

/* The type of the next event that is about this object. */
static long next_event(uint64_t handle)
{
	do {
		if (!readable(objlock_listener_fd(listener), 100000))
			return -ETIMEDOUT;
		must(objlock_listener_read(listener, &event));
	} while (event.lock.object.handle != handle);
	return event.type;
}

TEST(each_change_makes_one_event)
{
	uint64_t area = set_up_unbound();

	must(objlock_listen(device(), &listener));
	EXPECT_FAILS(bind_as(ME, area, other_file), ENOENT, NO_FILE);
	ASSERT_OK(bind_as(ME, area, file));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_BIND);
	EXPECT_EQ(event.lock.owner.pid, getpid());
	EXPECT_TRUE(guards(area, file));
	must(rename(file, other_file));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_UNGUARDED);
	must(rename(other_file, file));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_GUARDED);
	ASSERT_OK(unbind_as(ME, area));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_UNBIND);
	EXPECT_EQ(event.lock.owner.pid, getpid());
	ASSERT_OK(restore_as(ME, area, other_file, 0));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_BIND);
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_UNGUARDED);
}

TEST(a_folder_that_moves_is_noticed_unasked)
{
	uint64_t area = new_bound_area(0);
	const char *moved = text_of("%s.moved", folder);

	must(objlock_listen(device(), &listener));
	must(rename(folder, moved));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_UNGUARDED);
	must(rename(moved, folder));
	ASSERT_EQ(next_event(area), OBJLOCK_EVENT_GUARDED);
	EXPECT_TRUE(guards(area, file));
}

/* ---- Bad input ---- */

#define UNMAPPED 8
#define CALL(command, ...) ask(ME, OBJLOCK_IOC_##command, \
			       &(struct objlock_binding){ .object.handle = area, __VA_ARGS__ })

TEST(a_malformed_bind_binds_nothing)
{
	uint64_t area = set_up_unbound(), path = OBJLOCK_POINTER(file);

	EXPECT_FAILS(CALL(BIND, .path = 0), EFAULT, NONE);
	EXPECT_FAILS(CALL(BIND, .path = UNMAPPED), EFAULT, NONE);
	EXPECT_FAILS(CALL(BIND, .path = path, .flags = OBJLOCK_BINDING_EARLIER_OPENS), EINVAL,
		     BAD_FLAGS);
	EXPECT_FAILS(CALL(BIND, .path = path, .owner = ALICE), EINVAL, BAD_PADDING);
	EXPECT_FAILS(CALL(BIND, .path = path, .cause = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(CALL(BIND, .path = path, .reserved[2] = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(restore_as(ME, area, file, -1), EINVAL, BAD_VALUE);
	EXPECT_FALSE(is_bound(area));
	ASSERT_OK(CALL(BIND, .path = path));
}

TEST(other_malformed_calls_leave_the_binding)
{
	uint64_t area = new_bound_area(0);

	EXPECT_FAILS(CALL(UNBIND, .path = OBJLOCK_POINTER(file)), EINVAL, BAD_PADDING);
	EXPECT_FAILS(CALL(UNBIND, .flags = OBJLOCK_BINDING_RESTORE), EINVAL, BAD_FLAGS);
	EXPECT_FAILS(CALL(UNBIND, .reserved[0] = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(CALL(GET_BINDING, .path = UNMAPPED), EFAULT, NONE);
	EXPECT_FAILS(CALL(GET_BINDING, .flags = OBJLOCK_BINDING_RESTORE), EINVAL, BAD_FLAGS);
	EXPECT_FAILS(CALL(GET_BINDING, .reserved[0] = 1), EINVAL, BAD_PADDING);
	EXPECT_TRUE(guards(area, file));
}

TEST_HARNESS_MAIN
