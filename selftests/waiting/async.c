// SPDX-License-Identifier: MIT
/* Requests that return a descriptor. Actors start first, or they would inherit it. */
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>

#include "expect.h"

#define request(...) must(lock_with(ME, ASYNCHRONOUSLY(), __VA_ARGS__))

TEST(a_request_polls_readable_once_it_is_granted)
{
	struct actor *holder = new_job();
	uint64_t idle = new_area(), busy = new_area_of(holder, WITH());
	int fd = request(on(idle, SHRRD), on(busy, EXCL));

	EXPECT_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
	EXPECT_FALSE(readable(fd, 0));
	EXPECT_FAILS(collected(fd), EINPROGRESS, PENDING);
	EXPECT_EQ(row_on(busy, OBJLOCK_STATUS_REQ).owner.pid, getpid());

	ASSERT_OK(unlock(holder, on(busy, EXCL)));
	EXPECT_TRUE(readable(fd, 0));
	EXPECT_EQ(row_on(busy, OBJLOCK_STATUS_HELD).origin, OBJLOCK_ORIGIN_UNCOLLECTED);
	EXPECT_CONFLICT(lock(holder, on(busy, SHRRD)));

	ASSERT_OK(collected(fd));
	EXPECT_EQ(answer.grants[1].handle, busy);
	EXPECT_NE(answer.grants[1].counter, 0);
	EXPECT_FAILS(collected(fd), EALREADY, COLLECTED);
	close(fd);
	EXPECT_EQ(row_on(busy, OBJLOCK_STATUS_HELD).origin, OBJLOCK_ORIGIN_EXPLICIT);
	ASSERT_OK(unlock(ME, on(idle, SHRRD), on(busy, EXCL)));
	EXPECT_EQ(rows_on(0), 0);
}

TEST(epoll_names_the_request_that_is_ready)
{
	int poller = must(epoll_create1(0)), fds[3];
	struct actor *holder = new_job();
	struct epoll_event events[3];
	uint64_t areas[3];

	for (int i = 0; i < 3; i++) {
		struct epoll_event event = { .events = EPOLLIN | EPOLLET, .data.u32 = i };

		areas[i] = new_area_of(holder, WITH());
		fds[i] = request(on(areas[i], EXCL));
		must(epoll_ctl(poller, EPOLL_CTL_ADD, fds[i], &event));
	}
	for (int i = 2; i >= 0; i--) {
		ask_begin(holder, OBJLOCK_IOC_UNLOCK, WISH(WITH(), on(areas[i], EXCL)));
		ASSERT_EQ(epoll_wait(poller, events, 3, -1), 1);
		EXPECT_EQ(events[0].data.u32, i);
		ASSERT_OK(collected(fds[i]));
		ASSERT_OK(outcome(holder));
	}
}

TEST(conflicts_and_time_outs_come_from_collect)
{
	struct actor *holder = new_job();
	struct objlock_entry busy = on(new_area_of(holder, WITH()), SHRRD);
	struct objlock_request options = { .flags = OBJLOCK_REQUEST_ASYNC };
	int fd = must(lock_with(ME, options, busy));

	EXPECT_TRUE(readable(fd, 0));
	EXPECT_CONFLICT(collected(fd));
	options.deadline = objlock_after(100);
	fd = must(lock_with(ME, options, busy));
	EXPECT_TRUE(readable(fd, -1));
	EXPECT_GE(objlock_after(0), options.deadline);
	EXPECT_EQ(waiters_on(0), 0);
	EXPECT_FAILS(collected(fd), ETIMEDOUT, TIMEOUT);
	EXPECT_EQ(answer.why.blocker.owner.pid, holder->pid);
}

TEST(order_delays_it_no_longer_than_the_default_wait)
{
	uint64_t area = new_area();

	ASSERT_OK(lock(new_job(), on(area, SHRRD)));
	queue(new_job(), on(area, EXCL));
	ASSERT_OK(set_default_wait(ME, 50));
	EXPECT_TRUE(readable(request(on(area, SHRUPD)), 20000));
	EXPECT_EQ(holds_on(area, SHRUPD), 1);
}

TEST(a_missing_object_gives_no_descriptor)
{
	int next = must(dup(device()));

	close(next);
	EXPECT_FAILS(lock_with(ME, ASYNCHRONOUSLY(), on_name("NONE", TYPE(DTAARA), EXCL)),
		     ENOENT, NO_OBJECT);
	EXPECT_EQ(dup(device()), next);
}

TEST(closing_cancels_a_wait_and_lets_others_in)
{
	struct actor *reader = new_job();
	uint64_t idle = new_area(), busy = new_busy_area();
	int fd = request(on(idle, EXCL), on(busy, EXCL));

	queue(reader, on(idle, SHRRD));
	close(fd);
	EXPECT_EQ(waiters_on(0), 0);
	ASSERT_OK(outcome(reader));
}

TEST(closing_undoes_only_an_uncollected_grant)
{
	uint64_t base = new_physical("P"), logical = new_logical("L", &base, 1);
	int fd = request(on(logical, EXCL), on_record(base, 1, UPDATE_KEY));

	ASSERT_OK(unlock(ME, on(logical, EXCL), on_all_keys(base)));
	EXPECT_EQ(holds_on(logical, EXCL), 1);
	EXPECT_EQ(stats().keys, 1);
	ASSERT_OK(lock(ME, on(logical, EXCL)));
	close(fd);
	EXPECT_EQ(holds_on(logical, EXCL), 1);
	ASSERT_OK(unlock(ME, on(logical, EXCL)));
	EXPECT_EQ(rows_on(0), 0);
}

TEST(a_cancel_that_races_the_grant_leaks_nothing)
{
	struct actor *holder = new_job();
	uint64_t area = new_area();

	for (int round = 0; round < 300; round++) {
		int64_t pause_until;
		int fd;

		ASSERT_OK(lock(holder, on(area, EXCL)));
		fd = request(on(area, EXCL));
		ask_begin(holder, OBJLOCK_IOC_UNLOCK, WISH(WITH(), on(area, EXCL)));
		pause_until = objlock_after(0) + round % 50 * MS / 100;
		while (objlock_after(0) < pause_until)
			sched_yield();
		close(fd);
		ASSERT_OK(outcome(holder));
	}
	EXPECT_EQ(stats().locks, 0);
	EXPECT_EQ(stats().waiters, 0);
}

TEST(only_its_job_collects_a_request)
{
	int fd = request(on(new_area(), EXCL));
	struct actor *child = new_job();

	EXPECT_FAILS(run_in(child, collected, fd), EPERM, OTHER_JOB);
	stop_actor(child);
	ASSERT_OK(run_in(new_thread(ME), collected, fd));
}

TEST(a_request_ends_with_its_owner)
{
	uint64_t busy = new_busy_area();
	struct actor *thread = new_thread(ME);
	int of_job = must(lock_with(thread, ASYNCHRONOUSLY(), on(busy, EXCL)));
	int of_thread = must(lock_with(thread, ASYNCHRONOUSLY(.scope = OBJLOCK_SCOPE_THREAD),
				       on(busy, EXCL)));

	stop_actor(thread);
	EXPECT_TRUE(readable(of_thread, -1));
	EXPECT_FAILS(collected(of_thread), ECANCELED, OWNER_ENDED);
	EXPECT_FAILS(collected(of_job), EINPROGRESS, PENDING);
}

TEST(a_request_ends_when_its_job_closes_the_device)
{
	int fd = request(on(new_area_of(ME, IN_SPACE(new_space())), EXCL));

	close(device());
	EXPECT_TRUE(readable(fd, -1));
	ASSERT_EQ(objlock_open(), device());
	EXPECT_EQ(waiters_on(0), 0);
	EXPECT_FAILS(collected(fd), EPERM, OTHER_JOB);
}

TEST(a_deletion_ends_a_request)
{
	struct actor *holder = new_job();
	uint64_t area = new_area_of(holder, WITH());
	int fd = request(on(area, EXCL));

	ASSERT_OK(delete_as(holder, area));
	EXPECT_TRUE(readable(fd, 0));
	EXPECT_FAILS(collected(fd), ENOENT, NO_OBJECT);
}

TEST(a_failed_collect_leaves_no_lock_behind)
{
	uint64_t area = new_area();
	int fd = request(on(area, EXCL));

	EXPECT_EQ(objlock_collect(fd, (void *)8), -EFAULT);
	close(fd);
	EXPECT_EQ(rows_on(area), 0);
}

static bool collecting = true;

static void *keep_unlocking(void *handle)
{
	while (__atomic_load_n(&collecting, __ATOMIC_RELAXED))
		must(objlock_unlock(device(), *(uint64_t *)handle, SHRRD, OBJLOCK_SCOPE_JOB));
	return NULL;
}

/* Collecting takes long for so many bases, and the other thread must not get between them. */
TEST(an_unlock_that_races_a_collect_strands_no_implied_lock)
{
	uint64_t bases[OBJLOCK_BASES_MAX], logical;
	pthread_t sibling;

	for (int i = 0; i < ARRAY_SIZE(bases); i++)
		bases[i] = new_physical(unique_name());
	logical = new_logical("WIDE", bases, ARRAY_SIZE(bases));
	must(-pthread_create(&sibling, NULL, keep_unlocking, &logical));
	for (int round = 0; round < (on_debug_kernel() ? 5 : 300); round++) {
		int fd = request(on(logical, SHRRD));

		EXPECT_EQ(collected(fd), 0);
		close(fd);
		while (holds_on(logical, SHRRD))
			sched_yield();
	}
	__atomic_store_n(&collecting, false, __ATOMIC_RELAXED);
	pthread_join(sibling, NULL);
	EXPECT_EQ(rows_on(0), 0);
}

TEST_MAIN_WITH_SPACES
