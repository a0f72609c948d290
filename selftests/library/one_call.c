// SPDX-License-Identifier: MIT
/* The functions of objlock_lock_name(3). */
#include <sys/stat.h>

#include "expect.h"

#define JOB OBJLOCK_SCOPE_JOB

/* Makes a new folder the current one, and returns its path. */
static const char *enter_folder(void)
{
	char path[] = "/tmp/one_call.XXXXXX";

	must(mkdtemp(path) ? chmod(path, 0755) : -1);
	must(chdir(path));
	return getcwd(NULL, 0);
}

static const char *name_of(const char *path)
{
	static char name[OBJLOCK_LOCK_NAME_MAX + 1];
	int length = objlock_path_name(path, name);

	if (length < 0)
		return strerrorname_np(-length);
	return length == strlen(name) ? name : "a wrong length";
}

TEST(a_path_has_one_canonical_form)
{
	static const char *const forms[][2] = {
		{ ".", "" }, { "dir", "/dir" }, { "./dir//sub/./", "/dir/sub" },
		{ "dir/sub/../..", "" }, { "none/more/../x", "/none/x" }, { "...", "/..." },
		{ "relative", "/dir/sub" }, { "absolute/x", "/dir/x" }, { "relative/..", "/dir" },
		{ "chain/x", "/dir/sub/x" }, { "dir/up/dir", "/dir" }, { "dangling", "/gone/file" },
		{ "none/../relative", "/dir/sub" }, { "file/x", "/file/x" }, { "hard", "/hard" },
	};
	const char *folder = enter_folder();

	must(mkdir("dir", 0755));
	must(mkdir("dir/sub", 0755));
	must(mknod("file", S_IFREG, 0));
	must(link("file", "hard"));
	must(symlink("dir/sub", "relative"));
	must(symlink(text_of("%s/dir/", folder), "absolute"));
	must(symlink("relative", "chain"));
	must(symlink("..", "dir/up"));
	must(symlink("gone/file", "dangling"));
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		const char *expected = text_of("%s%s", folder, forms[i][1]);

		EXPECT_STREQ(name_of(forms[i][0]), expected);
		EXPECT_STREQ(name_of(text_of("%s/%s", folder, forms[i][0])), expected);
	}
	EXPECT_STREQ(name_of("//../.."), "/");
	must(chdir("/"));
	EXPECT_STREQ(name_of("."), "/");
	EXPECT_STREQ(name_of("none"), "/none");
}

TEST(forty_links_are_followed_and_no_more)
{
	const char *folder = enter_folder();

	for (int i = 1; i <= 41; i++)
		must(symlink(text_of("%d", i - 1), text_of("%d", i)));
	must(symlink("loop", "loop"));
	EXPECT_STREQ(name_of("40"), text_of("%s/0", folder));
	EXPECT_STREQ(name_of("41"), "ELOOP");
	EXPECT_STREQ(name_of("loop/x"), "ELOOP");
}

TEST(a_path_that_cannot_be_resolved_locks_nothing)
{
	static char path[5 * OBJLOCK_LOCK_NAME_MAX];

	EXPECT_STREQ(name_of(""), "ENOENT");
	for (size_t i = 0; i < sizeof(path) - 1; i++)
		path[i] = i % 100 ? 'x' : '/';
	EXPECT_STREQ(name_of(path), "ENAMETOOLONG");
	path[OBJLOCK_LOCK_NAME_MAX + 1] = '\0';
	EXPECT_STREQ(name_of(path), "ENAMETOOLONG");
	path[OBJLOCK_LOCK_NAME_MAX - 1] = '\0';
	EXPECT_STREQ(name_of(path), path);

	enter_folder();
	must(mkdir("private", 0700));
	await_solitude();
	become(ALICE);
	EXPECT_EQ(objlock_lock_path(device(), "private/x", EXCL, JOB, 0, NULL), -EACCES);
	EXPECT_EQ(errno, EACCES);
	EXPECT_EQ(rows_on(0), 0);
}

TEST(a_path_is_one_lock_while_its_file_comes_and_goes)
{
	struct objlock_entry name = on_lock_name(text_of("%s/dir/file", enter_folder()), READ_KEY);
	struct actor *other = new_user(ALICE);
	uint64_t task = new_task(ME);

	must(symlink("dir/file", "link"));
	ASSERT_OK(objlock_lock_path(device(), "link", EXCL, JOB, 0, NULL));
	EXPECT_EQ(access("link", F_OK), -1);
	EXPECT_FALSE(can_lock(other, name));
	must(mkdir("dir", 0755));
	must(mkfifo("dir/file", 0));
	EXPECT_EQ(objlock_lock_path(device(), "dir/file", SHRRD, task, 0, NULL), -EAGAIN);
	ASSERT_OK(objlock_unlock_path(device(), "./dir/file", EXCL, JOB));
	EXPECT_EQ(objlock_unlock_path(device(), "link", EXCL, JOB), -ENOENT);
	ASSERT_OK(objlock_lock_path(device(), "link", SHRRD, task, 0, NULL));
	EXPECT_TRUE(can_lock(other, name));
}

TEST(the_owner_is_a_scope_or_a_handle)
{
	uint64_t space = new_space(), attached = new_space(), task = 0;
	struct objlock_job job = job_of(ME);

	ASSERT_OK(objlock_open_owner(device(), &task));
	ASSERT_OK(attach_to(ME, attached));
	for (int i = 0; i < 5; i++) {
		uint64_t owners[] = { JOB, OBJLOCK_SCOPE_THREAD, task, OBJLOCK_SCOPE_SPACE, space };
		uint64_t ids[] = { job.id, job.thread, task, attached, space };
		struct objlock_grant grant = { 0 };
		struct objlock_owner owner;

		ASSERT_OK(objlock_lock_name(device(), "a\0b", 3, EXCL, owners[i], 0, &grant));
		EXPECT_NE(grant.counter, 0);
		owner = row_on(0, OBJLOCK_STATUS_HELD).owner;
		EXPECT_EQ(i < 3 ? owner.id : handle_of(owner.space, TYPE(LCKSPC)), ids[i]);
		ASSERT_OK(objlock_unlock_name(device(), "a\0b", 3, EXCL, owners[i]));
	}
	ASSERT_OK(objlock_close_owner(device(), task));
	EXPECT_EQ(objlock_lock_name(device(), "a", 1, EXCL, task, 0, NULL), -EIDRM);
}

TEST(slots_and_members_take_a_deadline)
{
	uint64_t member = new_physical("F"), other = make(here("F/N"), TYPE(FILE));
	struct actor *holder = new_job();

	ASSERT_OK(lock(holder, on_slot("pool", 1), on(other, SHRUPD)));
	EXPECT_EQ(objlock_lock_slot(device(), "pool", 4, 1, JOB, objlock_after(20), NULL),
		  -ETIMEDOUT);
	ASSERT_OK(objlock_lock_slot(device(), "pool", 4, 2, JOB, 0, NULL));
	ASSERT_OK(objlock_unlock_slot(device(), "pool", 4, JOB));
	EXPECT_EQ(objlock_unlock_slot(device(), "pool", 4, JOB), -ENOENT);

	EXPECT_EQ(objlock_lock_members(device(), "f", SHRNUP, JOB, objlock_after(20), NULL),
		  -ETIMEDOUT);
	ASSERT_OK(objlock_lock_members(device(), here("F"), SHRRD, JOB, 0, NULL));
	EXPECT_EQ(holds_on(member, SHRRD) + holds_on(other, SHRRD), 2);
	ASSERT_OK(objlock_unlock_members(device(), "f", SHRRD, JOB));
	EXPECT_EQ(holds_on(0, SHRRD), 0);
}

TEST(wide_numbers_are_not_cut_down_to_valid_ones)
{
	new_physical("F");
	EXPECT_EQ(objlock_lock_name(device(), "name", 0x10004, EXCL, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_name(device(), "name", 4, 0x100 | EXCL, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_name(device(), "name", 4, SHRUPD, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_slot(device(), "name", 4, 0x10001, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_slot(device(), "name", 4, 0, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_members(device(), "F", 0x100 | EXCL, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(objlock_lock_members(device(), here("F/M"), EXCL, JOB, 0, NULL), -EINVAL);
	EXPECT_EQ(rows_on(0), 0);
}

TEST_MAIN_WITH_SPACES
