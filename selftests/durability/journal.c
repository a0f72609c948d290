// SPDX-License-Identifier: MIT
/* What the module tells the service, and how syncs wait for it. Each case is the service. */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include <objlock/compat.h>

#include "expect.h"

static int journal;
static _Alignas(8) char batch[4 << 20];
static size_t batch_size;

static long operate(int fd, struct objlock_journal *args)
{
	long result = ioctl(fd, OBJLOCK_IOC_JOURNAL, args);

	return result < 0 ? -errno : result;
}

#define OPERATE(fd, name, ...) \
	operate(fd, &(struct objlock_journal){ .op = OBJLOCK_JOURNAL_##name, __VA_ARGS__ })

/* Returns whether the batch is whole. */
static bool cut(void)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_CUT };

	must(operate(journal, &args));
	return args.flags & OBJLOCK_JOURNAL_WHOLE;
}

static const struct objlock_image *next_image(const struct objlock_image *image)
{
	const char *next = image ? (const char *)image + image->size : batch;

	return next < batch + batch_size ? (const void *)next : NULL;
}

/* Returns the number of images. */
static int read_batch(void)
{
	int count = 0;

	batch_size = must(read(journal, batch, sizeof(batch)));
	for (const struct objlock_image *image = NULL; (image = next_image(image));)
		count++;
	return count;
}

static int store_batch(void)
{
	int count;

	cut();
	count = read_batch();
	must(OPERATE(journal, STORED));
	return count;
}

static void serve(void)
{
	own_library();
	journal = must(OPERATE(device(), OPEN));
	store_batch();
}

static const struct objlock_image *image_of(uint64_t handle)
{
	const struct objlock_image *image = NULL;

	while ((image = next_image(image)) && image->object.ref.handle != handle)
		;
	return image;
}

/* The first character of a value in the batch, or else 0. The area has no private entries. */
static char value_in_batch(uint64_t area)
{
	const struct objlock_image *image = image_of(area);

	return image && image->value_size ? *(const char *)(image + 1) : 0;
}

static long set(uint64_t area, char letter)
{
	return objlock_set_value(device(), &(struct objlock_value){
		.object.handle = area, .bytes = OBJLOCK_POINTER(&letter), .length = 1 });
}

static short events(int wait_ms, short wanted)
{
	struct pollfd fd = { journal, wanted, 0 };

	must(poll(&fd, 1, wait_ms));
	return fd.revents;
}

TEST(the_first_batch_is_whole_and_later_ones_have_each_change_once)
{
	uint64_t old = new_area(), busy = new_area(), doomed = new_area();

	journal = must(OPERATE(device(), OPEN));
	EXPECT_EQ(stats().store_state, OBJLOCK_STORE_STARTING);
	EXPECT_TRUE(cut());
	read_batch();
	EXPECT_NE(image_of(old), NULL);
	must(OPERATE(journal, STORED));
	EXPECT_EQ(events(0, POLLIN | POLLPRI), 0);

	for (int i = 0; i < 500; i++) {
		must(set(busy, 'a' + i % 10));
		must(delete_as(ME, new_area()));
	}
	make("QTEMP/PRIVATE", TYPE(DTAARA));
	must(delete_as(ME, doomed));
	EXPECT_EQ(events(0, POLLIN | POLLPRI), POLLIN);
	EXPECT_FALSE(cut());
	ASSERT_EQ(read_batch(), 2);
	EXPECT_EQ(value_in_batch(busy), 'j');
	EXPECT_EQ(image_of(doomed)->flags, OBJLOCK_IMAGE_DELETED);
}

TEST(a_batch_shows_the_moment_of_its_cut)
{
	uint64_t changed, deleted, closed, later;

	serve();
	changed = new_area();
	deleted = new_area();
	closed = new_area();
	must(set(changed, 'a'));
	must(set(deleted, 'b'));
	cut();
	must(set(changed, 'c'));
	must(delete_as(ME, deleted));
	set_public(closed, OBJLOCK_EXCLUDE);
	later = new_area();
	ASSERT_EQ(read_batch(), 3);
	EXPECT_EQ(value_in_batch(changed), 'a');
	EXPECT_EQ(value_in_batch(deleted), 'b');
	EXPECT_EQ(image_of(closed)->object.public_rights, OBJLOCK_CHANGE);
	must(OPERATE(journal, STORED));

	ASSERT_EQ(store_batch(), 4);
	EXPECT_EQ(value_in_batch(changed), 'c');
	EXPECT_EQ(image_of(deleted)->flags, OBJLOCK_IMAGE_DELETED);
	EXPECT_EQ(image_of(closed)->object.public_rights, OBJLOCK_EXCLUDE);
	EXPECT_NE(image_of(later), NULL);
}

TEST(a_batch_that_is_not_stored_is_part_of_the_next)
{
	uint64_t left, changed, deleted;

	serve();
	left = new_area();
	changed = new_area();
	deleted = new_area();
	cut();
	EXPECT_EQ(OPERATE(journal, STORED), -EINVAL);
	read_batch();
	must(OPERATE(journal, STORED, .error = ENOSPC));
	EXPECT_EQ(OPERATE(journal, STORED), -EINVAL);
	must(set(changed, 'a'));
	must(delete_as(ME, deleted));
	EXPECT_FALSE(cut());
	ASSERT_EQ(read_batch(), 3);
	EXPECT_EQ(image_of(left)->flags, 0);
	EXPECT_EQ(value_in_batch(changed), 'a');
	EXPECT_EQ(image_of(deleted)->flags, OBJLOCK_IMAGE_DELETED);

	close(journal);
	journal = must(OPERATE(device(), OPEN));
	EXPECT_TRUE(cut());
	EXPECT_TRUE(cut());
	read_batch();
	EXPECT_NE(image_of(left), NULL);
}

static uint64_t begin_making(struct actor *maker, const char *path, unsigned int type)
{
	struct objlock_create create = creation(path, type);

	create.attributes.flags = OBJLOCK_OBJECT_UNFINISHED;
	must(create_as(maker, create));
	return handle_of(path, type);
}

static bool is_unfinished(uint64_t handle)
{
	return described(handle).attributes.flags & OBJLOCK_OBJECT_UNFINISHED;
}

TEST(an_object_is_withheld_until_it_is_finished)
{
	uint64_t file, member;

	serve();
	file = begin_making(ME, here("F"), TYPE(FILE));
	member = make(here("F/M"), TYPE(FILE));
	set_private(file, BOB, OBJLOCK_USE);
	EXPECT_EQ(store_batch(), 0);
	close(journal);
	serve();
	EXPECT_EQ(image_of(file) ?: image_of(member), NULL);

	ASSERT_OK(change_flags(ME, file, 0, OBJLOCK_OBJECT_UNFINISHED));
	EXPECT_FALSE(is_unfinished(file));
	ASSERT_EQ(store_batch(), 2);
	EXPECT_EQ(image_of(file)->object.authorities, 1);
}

TEST(it_is_told_as_soon_as_anything_relies_on_it)
{
	const char *library = unique_name(), *list = unique_name();
	struct actor *maker = new_job();
	uint64_t made, base;

	serve();
	made = begin_making(maker, here("CHANGED"), TYPE(DTAARA));
	set_public(made, OBJLOCK_USE);
	EXPECT_EQ(store_batch(), 1);
	EXPECT_FALSE(is_unfinished(made));

	begin_making(maker, library, TYPE(LIB));
	make(text_of("%s/INSIDE", library), TYPE(DTAARA));
	EXPECT_EQ(store_batch(), 2);

	begin_making(maker, list, TYPE(AUTL));
	must(objlock_cl(text_of("GRTOBJAUT %s *DTAARA AUTL(%s)", here("CHANGED"), list), NULL));
	EXPECT_EQ(store_batch(), 2);

	begin_making(maker, here("BASE"), TYPE(FILE));
	must(create_as(maker, creation(here("BASE/M"), TYPE(FILE))));
	base = handle_of(here("BASE/M"), TYPE(FILE));
	new_logical("VIEW", &base, 1);
	EXPECT_EQ(store_batch(), 4);

	made = begin_making(ME, here("GIVEN"), TYPE(DTAARA));
	must(set(made, 'a'));
	EXPECT_EQ(store_batch(), 1);
}

static long begin_an_area(void *path)
{
	begin_making(ME, path, TYPE(DTAARA));
	return 0;
}

TEST(it_stays_withheld_if_its_maker_dies)
{
	char path[32];
	struct peer maker;

	snprintf(path, sizeof(path), "%s", here("A"));
	peer_start(&maker);
	serve();
	peer_call(&maker, begin_an_area, path, sizeof(path));
	peer_kill(&maker);
	EXPECT_EQ(stats().jobs, 1);
	EXPECT_EQ(store_batch(), 0);
	ASSERT_OK(change_flags(ME, handle_of(path, TYPE(DTAARA)), 0, OBJLOCK_OBJECT_UNFINISHED));
	EXPECT_EQ(store_batch(), 1);
}

static long sync_for_ever(void *unused)
{
	return objlock_sync(device(), OBJLOCK_FOREVER);
}

TEST(a_sync_waits_for_the_batch_with_its_changes_and_no_later_one)
{
	uint64_t area = new_area();
	struct peer waiter;

	peer_start_as(&waiter, ALICE);
	serve();
	EXPECT_EQ(objlock_sync(device(), OBJLOCK_NO_WAIT), 0);
	must(set(area, 'a'));
	cut();
	EXPECT_EQ(objlock_sync(device(), objlock_after(20)), -ETIMEDOUT);
	EXPECT_EQ(cause(), OBJLOCK_CAUSE_NOT_STORED);

	must(set(area, 'b'));
	peer_begin(&waiter, sync_for_ever, NULL, 0);
	ASSERT_EQ(events(10000, POLLPRI), POLLPRI);
	read_batch();
	must(OPERATE(journal, STORED));
	EXPECT_EQ(objlock_sync(device(), OBJLOCK_NO_WAIT), -ETIMEDOUT);
	cut();
	must(set(area, 'c'));
	read_batch();
	must(OPERATE(journal, STORED));
	EXPECT_EQ(peer_end(&waiter, NULL), 0);
}

TEST(a_sync_learns_of_a_failure_and_asks_for_another_try)
{
	const int errors[] = { EROFS, EDQUOT, 0 }, results[] = { -EIO, -ENOSPC, 0 };
	uint64_t area = new_area();
	struct peer waiter;

	peer_start(&waiter);
	serve();
	must(set(area, 'a'));
	must(OPERATE(journal, STORED, .error = EROFS));
	EXPECT_EQ(stats().store_state, OBJLOCK_STORE_FAILING);
	EXPECT_EQ(stats().store_error, EROFS);
	for (int round = 0; round < 3; round++) {
		EXPECT_EQ(events(0, POLLPRI), 0);
		peer_begin(&waiter, sync_for_ever, NULL, 0);
		ASSERT_EQ(events(10000, POLLPRI), POLLPRI);
		cut();
		read_batch();
		must(OPERATE(journal, STORED, .error = errors[round]));
		EXPECT_EQ(peer_end(&waiter, NULL), results[round]);
	}
	EXPECT_EQ(stats().store_error, 0);

	/* A change that is marked to wait is refused, unmade, within its own deadline. */
	must(objlock_change(device(), &(struct objlock_change){
		.object.handle = area, .set = OBJLOCK_SET_SYNC }));
	must(OPERATE(journal, STORED, .error = ENOSPC));
	EXPECT_EQ(set(area, 'b'), -ENOSPC);
	store_batch();
	EXPECT_EQ(value_in_batch(area), 'a');
}

static long create_many(void *library)
{
	for (int i = 0; i < 5000; i++)
		make(text_of("%s/A%d", (char *)library, i), TYPE(DTAARA));
	return 0;
}

TEST(a_flood_waits_for_cuts_but_not_for_a_service_that_is_stuck)
{
	char library[OBJLOCK_NAME_SIZE];
	uint64_t before, area = new_area();
	struct peer flooder;

	strcpy(library, own_library());
	peer_start_as(&flooder, ALICE);
	serve();
	before = stats().objects;
	peer_begin(&flooder, create_many, library, sizeof(library));
	ASSERT_EQ(events(60000, POLLPRI), POLLPRI);
	/* The service is at work, but makes no cut. Another user is not held up. */
	for (int i = 0; i < 30; i++) {
		must(OPERATE(journal, TOKENS));
		must(set(area, 'a'));
		usleep(50000);
	}
	EXPECT_LT(stats().objects - before, 1500);
	EXPECT_EQ(peer_end(&flooder, NULL), 0);
}

static void do_nothing(int signal)
{
}

TEST(signals_end_a_sync_or_do_not_prolong_it)
{
	struct itimerval often = { { 0, 20000 }, { 0, 20000 } };
	struct objlock_job job = { .set = OBJLOCK_JOB_SET_WAIT, .default_wait_ms = 200 };
	struct sigaction action = { .sa_handler = do_nothing };

	serve();
	new_area();
	must(objlock_set_job(device(), &job));
	sigaction(SIGALRM, &action, NULL);
	setitimer(ITIMER_REAL, &often, NULL);
	EXPECT_EQ(objlock_sync(device(), OBJLOCK_FOREVER), -EINTR);
	action.sa_flags = SA_RESTART;
	sigaction(SIGALRM, &action, NULL);
	EXPECT_EQ(objlock_sync(device(), OBJLOCK_DEFAULT_WAIT), -ETIMEDOUT);
	setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
}

TEST(tokens_of_every_kind_move_on_and_never_back)
{
	uint64_t area = new_area(), least = grant_of(on(area, EXCL)).counter + (1ULL << 50);
	struct objlock_grant grant;
	struct objlock_kept *kept;

	must(objlock_keep(device(), new_area(), EXCL, OBJLOCK_SCOPE_JOB, &kept));
	serve();
	must(objlock_take(kept, OBJLOCK_NO_WAIT));
	must(objlock_give(kept));
	must(OPERATE(journal, TOKENS, .token = least));
	must(OPERATE(journal, TOKENS, .token = 1));
	EXPECT_GE(grant_of(on(area, EXCL)).counter, least);
	EXPECT_GE(grant_of(on_lock_name("name", UPDATE_KEY)).counter, least);
	for (int take = 0; take < 2; take++) {
		must(objlock_take_grant(kept, OBJLOCK_NO_WAIT, &grant));
		must(objlock_give(kept));
		EXPECT_GE(grant.counter, least);
		EXPECT_EQ(grant.epoch, 0);
	}
}

static long open_journal(void *unused)
{
	return OPERATE(device(), OPEN);
}

TEST(bad_calls_are_refused)
{
	struct peer user;

	peer_start_as(&user, ALICE);
	EXPECT_EQ(peer_call(&user, open_journal, NULL, 0), -EPERM);
	peer_stop(&user);
	EXPECT_EQ(OPERATE(device(), CUT), -EINVAL);
	EXPECT_EQ(OPERATE(device(), OPEN, .reserved = { 0, 0, 1 }), -EINVAL);
	EXPECT_EQ(operate(device(), NULL), -EFAULT);
	serve();
	EXPECT_EQ(OPERATE(device(), OPEN), -EBUSY);
	EXPECT_EQ(OPERATE(journal, OPEN), -EINVAL);
	EXPECT_EQ(OPERATE(journal, CUT, .flags = 1), -EINVAL);
	EXPECT_EQ(OPERATE(journal, CUT, .token = 1), -EINVAL);
	EXPECT_EQ(OPERATE(journal, STORED, .error = 5000), -EINVAL);
	EXPECT_EQ(read(journal, batch, OBJLOCK_IMAGE_MAX - 1), -1);
	EXPECT_EQ(objlock_sync(device(), -2), -EINVAL);
	EXPECT_EQ(stats().store_state, OBJLOCK_STORE_RUNNING);
}

TEST_HARNESS_MAIN
