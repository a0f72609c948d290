// SPDX-License-Identifier: MIT
/* An open of a bound file takes its object's lock, and keeps it until the last close. */
#include <setjmp.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include "bound.h"
#include "expect.h"

static uint64_t area;
/* A job that started before any open, and so has inherited none. */
static struct actor *rival;

static void set_up(uint32_t wait_ms)
{
	area = new_bound_area(wait_ms);
	rival = new_job();
}

static void set_up_held(uint32_t wait_ms)
{
	set_up(wait_ms);
	must(lock(rival, on(area, EXCL)));
}

static void set_up_on(const char *file_system)
{
	set_up(0);
	must(unbind_as(ME, area));
	mount_on_folder(file_system);
	must(bind_as(ME, area, file));
}

static bool is_free(void)
{
	return can_lock(rival, on(area, EXCL)) && !rows_on(area);
}

/* ---- Conflicts ---- */

static const struct {
	unsigned int state;
	bool with_reader, with_writer;
} states[] = {
	{ SHRRD, true, true }, { SHRUPD, true, true }, { SHRNUP, true, false },
	{ EXCLRD, true, false }, { EXCL, false, false },
};

static const int writing_flags[] = {
	O_WRONLY, O_RDWR, O_WRONLY | O_APPEND, O_WRONLY | O_CREAT | O_TRUNC, O_RDONLY | O_TRUNC,
};

TEST(opens_obey_the_five_states)
{
	set_up(0);
	for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
		ASSERT_OK(lock(rival, on(area, states[i].state)));
		EXPECT_EQ(try_open(ME, O_RDONLY), states[i].with_reader ? 0 : -EBUSY);
		for (size_t j = 0; j < ARRAY_SIZE(writing_flags); j++)
			EXPECT_EQ(try_open(ME, writing_flags[j]),
				  states[i].with_writer ? 0 : -EBUSY);
		ASSERT_OK(unlock(rival, on(area, states[i].state)));
		EXPECT_TRUE(is_free());
		END_ROUND("%s", objlock_state_name(states[i].state));
	}
}

TEST(the_five_states_obey_opens)
{
	set_up(0);
	for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
		int fd = must(open_file(O_RDONLY));

		EXPECT_EQ(can_lock(rival, on(area, states[i].state)), states[i].with_reader);
		close(fd);
		fd = must(open_file(O_WRONLY));
		EXPECT_EQ(can_lock(rival, on(area, states[i].state)), states[i].with_writer);
		close(fd);
		END_ROUND("%s", objlock_state_name(states[i].state));
	}
}

TEST(a_refused_open_truncates_nothing)
{
	set_up_held(0);
	EXPECT_EQ(try_open(ME, O_WRONLY | O_CREAT | O_TRUNC), -EBUSY);
	EXPECT_EQ(try_open(ME, O_RDONLY | O_TRUNC), -EBUSY);
	set_waits(area, 20, 0);
	EXPECT_EQ(try_open(ME, O_RDWR | O_TRUNC), -EBUSY);
	EXPECT_EQ(size_of(file), strlen(CONTENTS));
}

TEST(every_path_to_the_file_is_guarded)
{
	const char *symbolic;
	int handle;

	set_up_held(0);
	symbolic = text_of("%s/symbolic", folder);
	must(link(file, other_file));
	must(symlink(file, symbolic));
	handle = must(open_file(O_PATH));
	EXPECT_EQ(try_path(other_file, O_RDONLY), -EBUSY);
	EXPECT_EQ(try_path(symbolic, O_RDONLY), -EBUSY);
	EXPECT_EQ(try_path(text_of("/proc/self/fd/%d", handle), O_RDONLY), -EBUSY);
}

static long try_exec(long unused)
{
	execl(file, file, NULL);
	return -errno;
}

static void copy_program_to_file(void)
{
	int from = must(open("/proc/self/exe", O_RDONLY)), to = must(open_file(O_WRONLY));

	while (must(sendfile(to, from, NULL, 1 << 20)))
		;
	close(from);
	close(to);
}

TEST(a_program_is_read_while_it_runs)
{
	struct actor *runner;

	set_up_held(0);
	runner = new_job();
	EXPECT_EQ(run_in(runner, try_exec, 0), -EBUSY);
	ASSERT_OK(unlock(rival, on(area, EXCL)));
	copy_program_to_file();
	exec_in(runner, file);
	EXPECT_FALSE(is_free());
	EXPECT_TRUE(can_lock(rival, on(area, EXCLRD)));
	kill_actor(runner);
	ASSERT_OK(lock_with(rival, AT_LENGTH(), on(area, EXCL)));
}

TEST(a_refusal_names_the_opener)
{
	struct actor *opener;

	set_up(0);
	opener = new_user(ALICE);
	must(run_in(opener, open_file, O_WRONLY));
	EXPECT_CONFLICT(lock(rival, on(area, SHRNUP)));
	EXPECT_EQ(answer.why.blocker.owner.pid, opener->pid);
	EXPECT_EQ(answer.why.blocker.owner.uid, ALICE);
	EXPECT_EQ(answer.why.blocker.owner.scope, OBJLOCK_SCOPE_OPEN);
	EXPECT_EQ(answer.why.blocker.state, SHRUPD);
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_HELD).owner.pid, opener->pid);
}

TEST(a_logical_members_open_locks_its_base)
{
	uint64_t physical = new_physical("PF"), logical = new_logical("LF", &physical, 1);
	int fd;

	set_up_folder();
	rival = new_job();
	ASSERT_OK(bind_as(ME, logical, file));
	fd = must(open_file(O_RDONLY));
	EXPECT_CONFLICT(lock(rival, on(physical, EXCL)));
	close(fd);
	ASSERT_OK(lock(rival, on(physical, EXCL)));
	EXPECT_EQ(try_open(ME, O_RDONLY | O_NONBLOCK), -EBUSY);
}

/* ---- Waiting ---- */

TEST(a_waiting_open_is_listed_and_then_granted)
{
	struct objlock_lock row;
	struct actor *opener;

	set_up_held(OBJLOCK_MS_FOREVER);
	opener = new_job();
	queue_open(opener, O_WRONLY | O_TRUNC);
	row = row_on(area, OBJLOCK_STATUS_WAIT);
	EXPECT_EQ(row.owner.pid, opener->pid);
	EXPECT_EQ(row.state, SHRUPD);
	EXPECT_EQ(size_of(file), strlen(CONTENTS));
	ASSERT_OK(unlock(rival, on(area, EXCL)));
	ASSERT_GE(outcome(opener), 0);
	EXPECT_EQ(size_of(file), 0);
	EXPECT_EQ(holds_on(area, SHRUPD), 1);
	EXPECT_EQ(rows_on(area), 1);
}

TEST(a_waiting_open_keeps_its_place)
{
	struct actor *first, *opener, *last;
	long fd;

	set_up_held(OBJLOCK_MS_FOREVER);
	first = new_job();
	opener = new_job();
	last = new_job();
	queue(first, on(area, EXCL));
	queue_open(opener, O_RDONLY);
	queue(last, on(area, EXCL));
	ASSERT_OK(unlock(rival, on(area, EXCL)));
	ASSERT_OK(outcome(first));
	EXPECT_EQ(waiters_on(area), 2);
	ASSERT_OK(unlock(first, on(area, EXCL)));
	fd = must(outcome(opener));
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_WAIT).owner.pid, last->pid);
	ASSERT_OK(run_in(opener, close_descriptor, fd));
	ASSERT_OK(outcome(last));
}

TEST(an_open_gives_up_after_waitfile)
{
	int64_t due;

	set_up_held(200);
	/* The second open must not find the first one's time used up. */
	for (int round = 0; round < 2; round++) {
		due = objlock_after(200);
		EXPECT_EQ(try_open(ME, O_RDONLY), -EBUSY);
		EXPECT_GE(objlock_after(0), due);
		EXPECT_EQ(rows_on(area), 1);
	}
}

static sigjmp_buf way_out;

static void jump_out(int signal)
{
	siglongjmp(way_out, 1);
}

TEST(an_open_that_a_handler_jumps_out_of_is_forgotten)
{
	struct sigaction action = { .sa_handler = jump_out, .sa_flags = SA_RESTART };
	int64_t due;

	set_up_held(400);
	must(sigaction(SIGALRM, &action, NULL));
	if (!sigsetjmp(way_out, 1)) {
		ualarm(100000, 0);
		open_file(O_RDONLY);
		pause();
	}
	/* For two seconds the next open passes for the restart of that one. */
	usleep(2500000);
	due = objlock_after(400);
	EXPECT_EQ(open_file(O_RDONLY), -EBUSY);
	EXPECT_GE(objlock_after(0), due);
}

TEST(an_exclusive_create_does_not_wait_for_its_own_file)
{
	set_up_held(5000);
	must(unlink(file));
	EXPECT_EQ(open(file, O_WRONLY | O_CREAT | O_EXCL, 0600) < 0 ? errno : 0, EBUSY);
}

TEST(a_nonblocking_open_does_not_wait)
{
	set_up_held(OBJLOCK_MS_FOREVER);
	EXPECT_EQ(try_open(ME, O_RDONLY | O_NONBLOCK), -EBUSY);
}

TEST(a_signal_or_a_kill_ends_the_wait)
{
	struct actor *opener;

	set_up_held(OBJLOCK_MS_FOREVER);
	opener = new_job();
	ASSERT_OK(run_in(opener, catch_alarms, 0));
	queue_open(opener, O_RDONLY);
	must(kill(opener->pid, SIGALRM));
	EXPECT_EQ(outcome(opener), -EINTR);
	EXPECT_EQ(waiters_on(area), 0);
	queue_open(opener, O_RDONLY);
	kill_actor(opener);
	EXPECT_EQ(waiters_on(area), 0);
	ASSERT_OK(unlock(rival, on(area, EXCL)));
	EXPECT_TRUE(is_free());
}

TEST(a_restarted_open_keeps_its_place)
{
	struct actor *opener;
	uint64_t place;

	set_up_held(OBJLOCK_MS_FOREVER);
	opener = new_job();
	ASSERT_OK(run_in(opener, catch_alarms, SA_RESTART));
	queue_open(opener, O_RDONLY);
	place = row_on(area, OBJLOCK_STATUS_WAIT).request;
	must(kill(opener->pid, SIGALRM));
	while (!alarms_caught())
		usleep(1000);
	await_waiters(1);
	EXPECT_EQ(row_on(area, OBJLOCK_STATUS_WAIT).request, place);
	ASSERT_OK(unlock(rival, on(area, EXCL)));
	EXPECT_GE(outcome(opener), 0);
}

/* Closing an inotify descriptor waits until every fsnotify handler in the kernel has returned. */
TEST(a_waiting_open_stalls_no_user_of_inotify)
{
	int watcher;

	set_up_held(OBJLOCK_MS_FOREVER);
	queue_open(new_job(), O_RDONLY);
	watcher = must(inotify_init());
	must(inotify_add_watch(watcher, file, IN_ALL_EVENTS));
	must(inotify_add_watch(watcher, folder, IN_ALL_EVENTS));
	ASSERT_OK(close(watcher));
	make_file(other_file, 0);
	EXPECT_EQ(waiters_on(area), 1);
}

TEST(an_unbind_or_a_deletion_lets_waiters_in)
{
	struct actor *opener;

	set_up_held(OBJLOCK_MS_FOREVER);
	opener = new_job();
	queue_open(opener, O_RDONLY);
	ASSERT_OK(unbind_as(ME, area));
	ASSERT_OK(run_in(opener, close_descriptor, must(outcome(opener))));
	EXPECT_EQ(rows_on(area), 1);
	ASSERT_OK(bind_as(ME, area, file));
	queue_open(opener, O_RDONLY);
	ASSERT_OK(delete_as(rival, area));
	EXPECT_GE(outcome(opener), 0);
	EXPECT_EQ(rows_on(0), 0);
}

/* ---- Whom an open counts for ---- */

TEST(a_job_opens_what_it_holds)
{
	int fd;

	set_up(0);
	ASSERT_OK(lock(ME, on(area, EXCL)));
	EXPECT_EQ(try_open(new_thread(ME), O_RDWR), 0);
	EXPECT_EQ(try_open(rival, O_RDONLY), -EBUSY);
	fd = must(open_file(O_RDWR));
	ASSERT_OK(unlock(ME, on(area, EXCL)));
	EXPECT_TRUE(can_lock(ME, on(area, EXCL)));
	EXPECT_FALSE(is_free());
	close(fd);
	EXPECT_TRUE(is_free());
}

TEST(a_descendant_opens_what_a_joinable_job_holds)
{
	struct actor *child, *grandchild;

	set_up_held(0);
	child = new_child(rival);
	grandchild = new_child(child);
	EXPECT_EQ(try_open(child, O_RDONLY), -EBUSY);
	ASSERT_OK(allow_joining(rival, true));
	ASSERT_NE(job_of(child).id, job_of(rival).id);
	EXPECT_EQ(try_open(child, O_RDWR), 0);
	EXPECT_EQ(try_open(grandchild, O_RDWR), 0);
	EXPECT_EQ(try_open(ME, O_RDONLY), -EBUSY);
	ASSERT_OK(run_in(grandchild, change_user, ALICE));
	EXPECT_EQ(try_open(grandchild, O_RDONLY), -EBUSY);
}

TEST(a_thread_opens_what_its_space_holds)
{
	uint64_t space;

	set_up(0);
	space = new_space();
	ASSERT_OK(lock_with(ME, IN_SPACE(space), on(area, EXCL)));
	EXPECT_EQ(try_open(ME, O_RDONLY), -EBUSY);
	ASSERT_OK(attach_to(ME, space));
	EXPECT_EQ(try_open(ME, O_RDWR), 0);
}

/* ---- No lock leaks, and none goes early ---- */

TEST(dlcobj_does_not_free_an_open)
{
	set_up(0);
	must(open_file(O_RDONLY));
	unlock(ME, on(area, SHRRD));
	EXPECT_FALSE(is_free());
}

/* Linux looks at leases and at O_DIRECT only after it has asked the module. */
TEST(an_open_that_fails_late_leaves_nothing)
{
	int fd;

	set_up_on("ramfs");
	EXPECT_EQ(run_in(ME, try_exec, 0), -ENOEXEC);
	EXPECT_TRUE(is_free());

	signal(SIGIO, SIG_IGN);
	fd = must(open_file(O_RDONLY));
	must(fcntl(fd, F_SETLEASE, F_RDLCK));
	EXPECT_EQ(try_open(ME, O_WRONLY | O_NONBLOCK), -EWOULDBLOCK);
	EXPECT_TRUE(can_lock(rival, on(area, SHRNUP)));
	close(fd);
	EXPECT_TRUE(is_free());

	EXPECT_EQ(try_open(ME, O_RDWR | O_DIRECT), -EINVAL);
	EXPECT_TRUE(is_free());
	unmount_folder();
}

TEST(each_open_and_each_duplicate_counts)
{
	int first, second, copy;

	set_up(0);
	first = must(open_file(O_RDONLY));
	second = must(open_file(O_RDONLY));
	copy = must(dup(second));
	close(first);
	close(second);
	EXPECT_FALSE(is_free());
	close(copy);
	EXPECT_TRUE(is_free());
}

TEST(a_child_keeps_the_lock_past_the_openers_job)
{
	struct actor *opener, *child;
	long fd;

	set_up(0);
	opener = new_job();
	job_of(opener);
	fd = must(run_in(opener, open_file, O_RDWR));
	child = adopt(new_child(opener));
	exit_with(opener, 0);
	EXPECT_FALSE(is_free());
	ASSERT_OK(run_in(child, close_descriptor, fd));
	EXPECT_TRUE(is_free());
}

TEST(a_passed_descriptor_keeps_the_lock)
{
	char control[CMSG_SPACE(sizeof(int))] __attribute__((aligned(sizeof(long))));
	struct msghdr message = { .msg_control = control, .msg_controllen = sizeof(control) };
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	int fd, sockets[2];

	set_up(0);
	fd = must(open_file(O_RDONLY));
	*header = (struct cmsghdr){ CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	must(socketpair(AF_UNIX, SOCK_DGRAM, 0, sockets));
	must(sendmsg(sockets[0], &message, 0));
	close(fd);
	EXPECT_FALSE(is_free());
	must(recvmsg(sockets[1], &message, 0));
	memcpy(&fd, CMSG_DATA(header), sizeof(fd));
	EXPECT_FALSE(is_free());
	close(fd);
	EXPECT_TRUE(is_free());
}

TEST(a_mapping_keeps_the_lock)
{
	void *mapping;
	int fd;

	set_up(0);
	fd = must(open_file(O_RDWR));
	mapping = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	ASSERT_NE(mapping, MAP_FAILED);
	close(fd);
	EXPECT_CONFLICT(lock(rival, on(area, SHRNUP)));
	must(munmap(mapping, 1));
	EXPECT_TRUE(is_free());
}

TEST(a_kill_hands_the_lock_on)
{
	struct actor *opener;

	set_up(0);
	opener = new_job();
	must(run_in(opener, open_file, O_RDWR));
	queue_with(rival, AT_LENGTH(), on(area, EXCL));
	kill_actor(opener);
	ASSERT_OK(outcome(rival));
	EXPECT_EQ(rows_on(area), 1);
}

TEST(the_lock_outlasts_an_unbind)
{
	int fd;

	set_up(0);
	fd = must(open_file(O_RDONLY));
	ASSERT_OK(unbind_as(ME, area));
	EXPECT_FALSE(guards(area, file));
	EXPECT_FALSE(is_free());
	close(fd);
	EXPECT_TRUE(is_free());
}

TEST(the_lock_outlasts_the_files_name)
{
	int fd;

	set_up(0);
	fd = must(open_file(O_RDONLY));
	must(unlink(file));
	EXPECT_FALSE(is_free());
	close(fd);
	EXPECT_TRUE(is_free());
}

TEST(the_lock_outlasts_a_lazy_unmount)
{
	int fd;

	set_up_on("tmpfs");
	fd = must(open_file(O_RDONLY));
	must(umount2(folder, MNT_DETACH));
	EXPECT_EQ(binding_of(area).cause, OBJLOCK_CAUSE_NO_FILE);
	EXPECT_FALSE(is_free());
	close(fd);
	EXPECT_TRUE(is_free());
}

TEST(only_the_openers_job_can_delete_the_object)
{
	int fd;

	set_up(0);
	fd = must(open_file(O_RDONLY));
	EXPECT_CONFLICT(delete_as(rival, area));
	ASSERT_OK(delete_as(ME, area));
	close(fd);
	EXPECT_EQ(rows_on(0), 0);
	EXPECT_EQ(stats().locks, 0);
}

TEST_MAIN_WITH_SPACES
