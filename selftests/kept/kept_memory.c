// SPDX-License-Identifier: MIT
/* Kept locks belong to an address space: its life, its pages, their limits, and bad input. */
#include <fcntl.h>
#include <sys/ioctl.h>

#include "expect.h"
#include "keeper.h"

#define PAGE		((size_t)getpagesize())
#define SLOTS		(PAGE / sizeof(struct objlock_slot))
#define PARAMETERS	"/sys/module/objlock/parameters/"

/* The ioctls without the library, whose handles hide the id and the addresses. */
static struct objlock_keep raw_keep(struct actor *who, uint64_t handle, unsigned int state)
{
	struct objlock_keep keep = { .handle = handle, .state = state };

	must(ask(who, OBJLOCK_IOC_KEEP, &keep));
	return keep;
}

#define raw(who, command, ...) \
	ask(who, OBJLOCK_IOC_##command, &(struct objlock_take){ __VA_ARGS__ })

static struct objlock_keep raw_taken(struct actor *who, uint64_t handle, unsigned int state)
{
	struct objlock_keep keep = raw_keep(who, handle, state);

	must(raw(who, TAKE, .id = keep.id));
	return keep;
}

static volatile struct objlock_slot *slot_of(struct objlock_keep keep)
{
	return (void *)keep.slot;
}

static void *page_of(uint64_t address)
{
	return (void *)(address & -PAGE);
}

static bool is_mapped(uint64_t address)
{
	return !msync(page_of(address), PAGE, MS_ASYNC);
}

static void *new_page(void *address)
{
	void *page = mmap(address, PAGE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED : 0), -1, 0);

	must(page == MAP_FAILED ? -1 : 0);
	return page;
}

static long read_number(const char *path)
{
	FILE *file = fopen(path, "r");
	long number;

	must(file && fscanf(file, "%ld", &number) == 1 ? 0 : -EIO);
	fclose(file);
	return number;
}

/* ---- Threads and processes ---- */

TEST(a_threads_exit_ends_its_own_and_not_its_jobs)
{
	struct actor *thread = new_thread(ME), *other = new_job();
	struct kept *own = keep_taken(thread, THREAD, new_area(), EXCL);
	struct kept *ours = keep_taken(thread, JOB, new_area(), EXCL);

	stop_actor(thread);
	ASSERT_OK(lock(other, on(own->handle, EXCL)));
	EXPECT_EQ(answer.grants[0].flags, 0);
	ASSERT_OK(unlock(other, on(own->handle, EXCL)));
	/* The C library gives the new thread the pthread_t of the old. */
	EXPECT_FAILS(take(used_by(new_thread(ME), own)), ECANCELED, OWNER_ENDED);
	ASSERT_OK(forget(used_by(ME, own)));

	EXPECT_FALSE(can_lock(other, on(ours->handle, SHRRD)));
	ASSERT_OK(give(used_by(ME, ours)));
	EXPECT_EQ(rows_on(0), 0);
}

TEST(the_last_close_ends_them)
{
	uint64_t area = new_area();
	struct kept *taken = keep_taken(ME, JOB, area, EXCL);
	struct kept *given = keep_given(ME, THREAD, area, SHRRD);
	struct actor *other = new_job();
	int fd = device();

	ASSERT_OK(close(fd));
	EXPECT_EQ(objlock_take(taken->lock, OBJLOCK_NO_WAIT), -EBADF);
	EXPECT_EQ(objlock_take(given->lock, OBJLOCK_NO_WAIT), -EBADF);
	EXPECT_EQ(objlock_forget(given->lock), 0);
	ASSERT_EQ(objlock_open(), fd);
	EXPECT_FAILS(take(taken), ECANCELED, OWNER_ENDED);
	ASSERT_OK(lock(other, on(area, EXCL)));
	EXPECT_EQ(answer.grants[0].flags, 0);
	ASSERT_OK(forget(taken));
}

TEST(a_forked_child_gets_none)
{
	struct kept *taken = keep_taken(ME, JOB, new_area(), EXCL);
	struct kept *given = keep_given(ME, THREAD, new_area(), EXCL);
	struct actor *child = new_job();

	EXPECT_FAILS(take(used_by(child, given)), ESTALE, NOT_KEPT);
	EXPECT_FAILS(take(used_by(child, taken)), ESTALE, NOT_KEPT);
	EXPECT_FAILS(give(used_by(child, taken)), ESTALE, NOT_KEPT);
	EXPECT_FAILS(forget(used_by(child, taken)), ESTALE, NOT_KEPT);
	keep_taken(child, JOB, new_area(), EXCL);
	exit_with(child, 0);
	EXPECT_EQ(rows_on(0), 1);
	ASSERT_OK(give(taken));
	ASSERT_OK(take(given));
}

/* Returns how many bytes were not zero. */
static long overwrite_page(long address)
{
	char *page = page_of(address);
	long count = 0;

	for (size_t i = 0; i < PAGE; i++)
		count += !!page[i];
	memset(page, 0xff, PAGE);
	return count;
}

TEST(a_child_finds_zeros_and_cannot_write_to_its_parents_slots)
{
	struct objlock_keep keep = raw_taken(ME, new_area(), EXCL);
	uint64_t word = slot_of(keep)->word;

	ASSERT_NE(word, 0);
	EXPECT_EQ(run_in(new_job(), overwrite_page, keep.slot), 0);
	madvise(page_of(keep.slot), PAGE, MADV_KEEPONFORK);
	EXPECT_EQ(run_in(new_job(), overwrite_page, keep.slot), 0);
	EXPECT_EQ(slot_of(keep)->word, word);
}

TEST(exec_ends_them_and_leaves_takes_as_ordinary_locks)
{
	struct actor *keeper = new_job();
	struct objlock_keep taken = raw_taken(keeper, new_area(), EXCL);
	struct kept *twice = keep_taken(keeper, JOB, new_area(), SHRUPD);
	struct kept *given = keep_given(keeper, JOB, new_area(), EXCL);

	ASSERT_OK(take_unaided(twice));
	must(run_in(keeper, keep_across_exec, device()));
	exec_in(keeper, NULL);
	EXPECT_FAILS(raw(keeper, TAKE, .id = taken.id), ESTALE, NOT_KEPT);
	EXPECT_EQ(holds_on(twice->handle, SHRUPD), 2);
	EXPECT_FALSE(can_lock(ME, on(taken.handle, SHRRD)));
	ASSERT_OK(unlock(keeper, on(taken.handle, EXCL)));
	EXPECT_TRUE(can_lock(ME, on(taken.handle, SHRRD)));
	kill_actor(keeper);
	EXPECT_TRUE(abandoned(on(twice->handle, EXCL)));
	EXPECT_FALSE(abandoned(on(given->handle, EXCL)));
}

TEST(a_process_that_has_any_cannot_join)
{
	struct actor *caller = new_job(), *called = new_child(caller);
	struct kept *kept = keep(called, JOB, new_area(), SHRRD);

	must(allow_joining(caller, true));
	EXPECT_FAILS(join_ancestor(called), EBUSY, HOLDS_LOCKS);
	ASSERT_OK(take(kept));
	ASSERT_OK(forget(kept));
	ASSERT_OK(join_ancestor(called));
}

TEST(joined_processes_share_the_takes_but_not_the_kept_locks)
{
	uint64_t area = new_area();
	struct actor *caller = new_job();
	struct kept *callers = keep_taken(caller, JOB, area, EXCL);
	struct actor *called = new_called(caller);
	struct kept *taken = keep_taken(called, JOB, area, EXCL);
	struct kept *given = keep_given(called, JOB, new_area(), EXCL);

	EXPECT_FAILS(give(used_by(called, callers)), ESTALE, NOT_KEPT);
	ASSERT_OK(take(taken));
	kill_actor(called);
	EXPECT_EQ(holds_on(area, EXCL), 3);
	EXPECT_FALSE(abandoned(on(given->handle, EXCL)));
	ASSERT_OK(give(callers));
	ASSERT_OK(unlock(caller, on(area, EXCL)));
	EXPECT_FALSE(can_lock(ME, on(area, SHRRD)));
	ASSERT_OK(unlock(caller, on(area, EXCL)));
	EXPECT_FALSE(abandoned(on(area, EXCL)));
}

static bool module_is_free_within(int ms)
{
	int64_t end = objlock_after(ms);

	while (read_number("/sys/module/objlock/refcnt")) {
		if (objlock_after(0) > end)
			return false;
		usleep(1000);
	}
	return true;
}

TEST(a_childs_copy_of_the_memory_keeps_the_module_loaded)
{
	struct actor *keeper = new_job(), *child;

	keep_taken(keeper, JOB, new_area(), EXCL);
	child = adopt(new_child(keeper));
	ASSERT_OK(run_in(child, close_descriptor, device()));
	kill_actor(keeper);
	ASSERT_OK(close(device()));
	EXPECT_FALSE(module_is_free_within(500));
	must(kill(child->pid, SIGKILL));
	EXPECT_TRUE(module_is_free_within(20000));
}

/* ---- The pages ---- */

TEST(the_word_is_as_the_abi_says)
{
	struct objlock_keep keep = raw_keep(ME, new_area(), EXCL);
	volatile struct objlock_slot *slot = slot_of(keep);
	struct objlock_grant grant;
	uint64_t token;

	EXPECT_EQ(slot->word & OBJLOCK_WORD_OPEN, 0);
	ASSERT_OK(raw(ME, TAKE, .id = keep.id, .grant = OBJLOCK_POINTER(&grant)));
	EXPECT_EQ(slot->word % OBJLOCK_WORD_TOKEN, OBJLOCK_WORD_OPEN | OBJLOCK_WORD_TAKE);
	EXPECT_EQ(slot->generation, *(uint32_t *)keep.generation);
	slot->word += OBJLOCK_WORD_TAKE + OBJLOCK_WORD_TOKEN;
	token = objlock_word_token(slot->word, slot->token);
	EXPECT_GT(token, grant.counter);
	EXPECT_EQ(holds_on(keep.handle, EXCL), 2);
	slot->word -= OBJLOCK_WORD_TAKE;
	ASSERT_OK(raw(ME, GIVE, .id = keep.id));
	EXPECT_EQ(rows_on(keep.handle), 0);
	EXPECT_GT(grant_of(on(keep.handle, EXCL)).counter, token);
}

static long take_many(long address)
{
	const struct kept *kept = (struct kept *)address;
	long count = 0;

	while (count < OBJLOCK_WORD_TAKES / OBJLOCK_WORD_TAKE + 3 && !objlock_take(kept->lock, 0))
		count++;
	return count;
}

TEST(there_can_be_more_takes_than_the_word_has_room_for)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	long count = take_many((long)kept);

	EXPECT_GT(count, OBJLOCK_WORD_TAKES / OBJLOCK_WORD_TAKE);
	EXPECT_EQ(holds_on(kept->handle, EXCL), count);
	ASSERT_OK(give(kept));
	EXPECT_EQ(holds_on(kept->handle, EXCL), count - 1);
	ASSERT_OK(forget(kept));
	EXPECT_EQ(rows_on(kept->handle), 0);
}

TEST(the_last_forget_in_a_page_unmaps_it)
{
	uint64_t area = new_area();
	struct objlock_keep first = raw_keep(ME, area, EXCL), second = raw_keep(ME, area, EXCL);

	ASSERT_OK(raw(ME, FORGET, .id = first.id));
	EXPECT_TRUE(is_mapped(second.slot));
	EXPECT_TRUE(is_mapped(second.generation));
	ASSERT_OK(raw(ME, FORGET, .id = second.id));
	EXPECT_FALSE(is_mapped(second.slot));
	EXPECT_FALSE(is_mapped(second.generation));
}

TEST(unmapping_the_slots_ends_them_as_exec_does)
{
	struct actor *other = new_job();

	for (int replaces = 0; replaces < 2; replaces++) {
		struct objlock_keep taken = raw_taken(ME, new_area(), EXCL);
		struct objlock_keep given = raw_taken(ME, new_area(), EXCL);

		slot_of(given)->word -= OBJLOCK_WORD_TAKE;
		if (replaces)
			new_page(page_of(taken.slot));
		else
			ASSERT_OK(munmap(page_of(taken.slot), PAGE));
		EXPECT_FAILS(raw(ME, TAKE, .id = given.id), ESTALE, NOT_KEPT);
		EXPECT_FAILS(raw(ME, FORGET, .id = taken.id), ESTALE, NOT_KEPT);
		EXPECT_EQ(is_mapped(taken.slot), replaces);
		EXPECT_TRUE(can_lock(other, on(given.handle, EXCL)));
		EXPECT_FALSE(can_lock(other, on(taken.handle, SHRRD)));
		ASSERT_OK(unlock(ME, on(taken.handle, EXCL)));
		EXPECT_EQ(rows_on(0), 0);
	}
}

TEST(memory_that_has_replaced_the_generation_is_left_alone)
{
	struct objlock_keep first = raw_keep(ME, new_area(), EXCL), second;

	new_page(page_of(first.generation));
	second = raw_keep(ME, first.handle, EXCL);
	EXPECT_NE(second.generation, first.generation);
	raw(ME, FORGET, .id = first.id);
	ASSERT_OK(raw(ME, FORGET, .id = second.id));
	EXPECT_TRUE(is_mapped(first.generation));
}

TEST(the_pages_cannot_be_moved_grown_or_doubled)
{
	struct objlock_keep keep = raw_taken(ME, new_area(), EXCL);
	void *pages[] = { page_of(keep.slot), page_of(keep.generation) };
	int moves = MREMAP_MAYMOVE | MREMAP_FIXED;

	for (int i = 0; i < 2; i++) {
		EXPECT_EQ(mremap(pages[i], PAGE, PAGE, moves, new_page(NULL)), MAP_FAILED);
		EXPECT_EQ(mremap(pages[i], PAGE, PAGE, moves | MREMAP_DONTUNMAP, new_page(NULL)),
			  MAP_FAILED);
		EXPECT_EQ(mremap(pages[i], PAGE, 2 * PAGE, MREMAP_MAYMOVE), MAP_FAILED);
		EXPECT_EQ(mremap(pages[i], 0, PAGE, MREMAP_MAYMOVE), MAP_FAILED);
	}
	EXPECT_EQ(slot_of(keep)->generation, *(uint32_t *)keep.generation);
	slot_of(keep)->word += OBJLOCK_WORD_TAKE;
	EXPECT_EQ(holds_on(keep.handle, EXCL), 2);
	ASSERT_OK(raw(ME, FORGET, .id = keep.id));
}

TEST(no_advice_or_protection_parts_a_process_from_the_kernels_pages)
{
	static const int advice[] = {
		MADV_DONTNEED, MADV_FREE, MADV_REMOVE, MADV_COLD, MADV_PAGEOUT, MADV_MERGEABLE,
		MADV_DONTFORK, MADV_DOFORK, MADV_POPULATE_WRITE,
	};
	struct objlock_keep keep = raw_taken(ME, new_area(), EXCL);
	volatile uint32_t *generation = (void *)keep.generation;

	for (size_t i = 0; i < ARRAY_SIZE(advice); i++) {
		uint32_t before = *generation;

		madvise(page_of(keep.slot), PAGE, advice[i]);
		madvise(page_of(keep.generation), PAGE, advice[i]);
		slot_of(keep)->word += OBJLOCK_WORD_TAKE;
		EXPECT_EQ(holds_on(keep.handle, EXCL), i + 2);
		EXPECT_EQ(*generation, before);
		set_public(keep.handle, OBJLOCK_USE);
		EXPECT_NE(*generation, before);
		END_ROUND("advice %d", advice[i]);
	}
	ASSERT_OK(mprotect(page_of(keep.slot), PAGE, PROT_NONE));
	EXPECT_FALSE(can_lock(new_job(), on(keep.handle, SHRRD)));
	ASSERT_OK(raw(ME, FORGET, .id = keep.id));
	EXPECT_EQ(rows_on(keep.handle), 0);
}

/* Returns a bit for each way that worked. The value written is the one that was there. */
static long write_generation(long address)
{
	int memory = must(open("/proc/self/mem", O_RDWR)), ends[2];
	uint32_t value = *(uint32_t *)address;

	must(pipe(ends));
	must(write(ends[1], &value, sizeof(value)));
	return (mprotect(page_of(address), PAGE, PROT_READ | PROT_WRITE) == 0) |
	       (read(ends[0], (void *)address, sizeof(value)) > 0) << 1 |
	       (pwrite(memory, &value, sizeof(value), address) > 0) << 2;
}

TEST(the_generation_never_becomes_writable)
{
	struct objlock_keep keep = raw_taken(ME, new_area(), EXCL);

	EXPECT_EQ(write_generation(keep.generation), 0);
	EXPECT_EQ(run_in(new_job(), write_generation, keep.generation), 0);
	EXPECT_EQ(raw(ME, TAKE, .id = keep.id, .grant = keep.generation), -EFAULT);
	/* Neither mapping can be turned into another page of the same file. */
	for (int offset = 0; offset < 3; offset++) {
		for (int which = 0; which < 2; which++) {
			keep = raw_keep(ME, keep.handle, EXCL);
			EXPECT_EQ(remap_file_pages(page_of(which ? keep.generation : keep.slot),
						   PAGE, 0, offset, 0), -1);
			raw(ME, FORGET, .id = keep.id);
		}
	}
}

/* ---- Rubbish ---- */

static void scribble(uint64_t address, unsigned int round)
{
	unsigned char *page = page_of(address);

	for (size_t i = 0; i < PAGE; i++)
		page[i] = round == 0 ? 0 : round == 1 ? 0xff : rand();
}

TEST(rubbish_takes_nothing_that_another_holds)
{
	uint64_t area = new_area();
	struct objlock_keep keep = raw_keep(ME, area, EXCL);
	struct actor *other = new_job();

	for (int round = 0; round < 20; round++) {
		struct kept *theirs;

		ASSERT_OK(raw(ME, TAKE, .id = keep.id));
		slot_of(keep)->word -= OBJLOCK_WORD_TAKE;
		theirs = keep_taken(other, JOB, area, EXCL);
		scribble(keep.slot, round);
		ASSERT_OK(raw(ME, GIVE, .id = keep.id));
		EXPECT_CONFLICT(raw(ME, TAKE, .id = keep.id));
		EXPECT_EQ(row_on(area, OBJLOCK_STATUS_HELD).owner.pid, other->pid);
		EXPECT_EQ(holds_on(area, EXCL), 1);
		ASSERT_OK(forget(theirs));
		END_ROUND("round %d", round);
	}
}

TEST(rubbish_changes_only_the_count_of_the_writers_takes)
{
	uint64_t area = new_area(), plain = new_area_of(ME, WITH());
	struct actor *other = new_job();

	for (int round = 0; round < 20; round++) {
		struct objlock_keep keep = raw_taken(ME, area, SHRNUP);
		struct objlock_keep beside = raw_taken(ME, plain, EXCL);

		scribble(keep.slot, round);
		EXPECT_TRUE(can_lock(other, on(area, SHRNUP)));
		EXPECT_FALSE(can_lock(other, on(plain, SHRRD)));
		/* A slot that was rubbish before it was kept starts afresh. */
		EXPECT_EQ(slot_of(raw_keep(ME, area, EXCL))->word, 0);
		ASSERT_OK(raw(ME, FORGET, .id = keep.id));
		ASSERT_OK(raw(ME, FORGET, .id = beside.id));
		EXPECT_EQ(rows_on(area), 0);
		EXPECT_EQ(holds_on(plain, EXCL), 1);
		END_ROUND("round %d", round);
	}
}

TEST(rubbish_does_not_hide_who_keeps_a_waiter_waiting)
{
	struct actor *waiter = new_job();

	/* The word stays lent only if the waiter has queued within its first millisecond. */
	for (int round = 0; round < 20; round++) {
		uint64_t area = new_area();
		struct objlock_keep keep = raw_taken(ME, area, EXCL);

		queue_with(waiter, AT_LENGTH(), on(area, EXCL));
		scribble(keep.slot, 0);
		EXPECT_EQ(holds_on(area, EXCL), 1);
		ASSERT_OK(raw(ME, FORGET, .id = keep.id));
		ASSERT_OK(outcome(waiter));
		END_ROUND("round %d", round);
	}
}

TEST(rubbish_neither_turns_tokens_back_nor_uses_them_up)
{
	uint64_t area = new_area();

	for (int round = 0; round < 20; round++) {
		uint64_t before = grant_of(on(area, EXCL)).counter, after;
		struct objlock_keep keep = raw_taken(ME, area, EXCL);

		scribble(keep.slot, round);
		ASSERT_OK(raw(ME, FORGET, .id = keep.id));
		after = grant_of(on(area, EXCL)).counter;
		EXPECT_GT(after, before);
		/* A new object's tokens must be later still, as it may have the same name. */
		EXPECT_GT(grant_of(on(new_area(), EXCL)).counter, after);
		END_ROUND("round %d", round);
	}
}

static long scribble_for_ever(long area)
{
	struct objlock_keep keep = raw_keep(ME, area, EXCL);

	for (;;) {
		raw(ME, TAKE, .id = keep.id);
		for (int i = 0; i < 100; i++)
			slot_of(keep)->word = (uint64_t)rand() << 33 | rand() % 8;
		raw(ME, GIVE, .id = keep.id);
		raw(ME, GIVE, .id = keep.id);
	}
	return 0;
}

TEST(a_rivals_calls_end_and_its_grants_are_true_beside_a_scribbler)
{
	struct kept *kept = keep(ME, JOB, new_area(), EXCL);
	struct actor *scribbler = new_job();
	int64_t enough = objlock_after(1000), end = objlock_after(120000);
	int grants = 0, refusals = 0;

	run_begin(scribbler, scribble_for_ever, kept->handle);
	while (objlock_after(0) < enough || !grants || !refusals) {
		long result = take_by(kept, rand() % 2 ? objlock_after(2) : OBJLOCK_NO_WAIT);

		ASSERT_LT(objlock_after(0), end);
		if (result == -EAGAIN || result == -ETIMEDOUT) {
			refusals++;
			continue;
		}
		ASSERT_OK(result);
		ASSERT_EQ(row_on(kept->handle, OBJLOCK_STATUS_HELD).owner.pid, getpid());
		ASSERT_OK(give(kept));
		grants++;
	}
	kill_actor(scribbler);
	ASSERT_OK(take(kept));
}

/* ---- Limits ---- */

#define MANY 10000

static struct objlock_kept *many[MANY];
static long many_count;

static long keep_until_refused(long area)
{
	long error = 0;

	for (many_count = 0; many_count < MANY && !error; many_count += !error)
		error = objlock_keep(device(), area, SHRRD, JOB, &many[many_count]);
	return error;
}

/* Returns how many there were. */
static long forget_many(long unused)
{
	for (long i = 0; i < many_count; i++)
		must(objlock_forget(many[i]));
	return many_count;
}

/* Returns how many it took before the first refusal. */
static long take_each(long unused)
{
	long count = 0;

	while (count < many_count && !objlock_take(many[count], OBJLOCK_NO_WAIT))
		count++;
	return count;
}

static long give_each(long unused)
{
	for (long i = 0; i < many_count; i++)
		must(objlock_give(many[i]));
	return 0;
}

static long forget_last(long count)
{
	while (count--)
		must(objlock_forget(many[--many_count]));
	return 0;
}

FIXTURE(limit) {
	long locks, pages;
};

FIXTURE_SETUP(limit)
{
	self->locks = read_number(PARAMETERS "max_locks");
	self->pages = read_number(PARAMETERS "max_kept_pages");
}

FIXTURE_TEARDOWN(limit)
{
	write_text(PARAMETERS "max_locks", text_of("%ld", self->locks));
	write_text(PARAMETERS "max_kept_pages", text_of("%ld", self->pages));
}

TEST_F(limit, each_counts_as_a_lock_and_its_grant_as_another)
{
	uint64_t area = new_area();
	struct actor *alice = new_user(ALICE), *second = new_user(ALICE);

	write_text(PARAMETERS "max_locks", "100");
	for (int round = 0; round < 2; round++) {
		EXPECT_FAILS(run_in(alice, keep_until_refused, area), EDQUOT, LOCK_LIMIT);
		EXPECT_FAILS(lock(second, on(area, SHRRD)), EDQUOT, LOCK_LIMIT);
		ASSERT_OK(try_keep(new_user(BOB), JOB, area, SHRRD));
		EXPECT_EQ(run_in(alice, forget_many, 0), 100);
	}
	EXPECT_FAILS(run_in(alice, keep_until_refused, area), EDQUOT, LOCK_LIMIT);
	must(run_in(alice, forget_last, 10));
	EXPECT_EQ(run_in(alice, take_each, 0), 10);
	kill_actor(alice);
	stats();
	EXPECT_FAILS(run_in(second, keep_until_refused, area), EDQUOT, LOCK_LIMIT);
	EXPECT_EQ(run_in(second, forget_many, 0), 100);
}

TEST_F(limit, pages_are_refunded_at_forget_exec_and_exit)
{
	uint64_t area = new_area();
	struct actor *second = new_user(ALICE);

	write_text(PARAMETERS "max_kept_pages", "2");
	for (int way = 0; way < 3; way++) {
		struct actor *alice = new_user(ALICE);

		EXPECT_FAILS(run_in(alice, keep_until_refused, area), EDQUOT, KEPT_LIMIT);
		EXPECT_FAILS(try_keep(second, JOB, area, SHRRD), EDQUOT, KEPT_LIMIT);
		ASSERT_OK(lock(second, on(area, SHRRD)));
		must(run_in(alice, forget_last, 1));
		ASSERT_OK(forget(keep(alice, JOB, area, SHRRD)));
		if (way == 0)
			must(run_in(alice, forget_many, 0));
		else if (way == 1)
			exec_in(alice, NULL);
		else
			kill_actor(alice);
		EXPECT_FAILS(run_in(second, keep_until_refused, area), EDQUOT, KEPT_LIMIT);
		EXPECT_EQ(run_in(second, forget_many, 0), 2 * SLOTS);
		END_ROUND("way %d", way);
	}
	write_text(PARAMETERS "max_kept_pages", "0");
	EXPECT_FAILS(try_keep(second, JOB, area, SHRRD), EDQUOT, KEPT_LIMIT);
	ASSERT_OK(try_keep(ME, JOB, area, SHRRD));
}

TEST(ten_thousand_on_as_many_objects)
{
	static uint64_t areas[MANY];
	struct actor *other = new_job();
	long count = on_debug_kernel() ? MANY / 10 : MANY;

	for (; many_count < count; many_count++) {
		areas[many_count] = new_area();
		ASSERT_OK(objlock_keep(device(), areas[many_count], EXCL, JOB, &many[many_count]));
	}
	ASSERT_EQ(take_each(0), count);
	ASSERT_OK(unaided(give_each, 0));
	EXPECT_EQ(rows_on(0), 0);
	ASSERT_EQ(unaided(take_each, 0), count);
	EXPECT_EQ(rows_on(0), count);
	for (long i = 0; i < count; i += 199) {
		ASSERT_OK(objlock_give(many[i]));
		EXPECT_TRUE(can_lock(other, on(areas[i], EXCL)));
		EXPECT_FALSE(can_lock(other, on(areas[i + 1], EXCL)));
	}
	forget_many(0);
	EXPECT_EQ(stats().locks, 0);
}

TEST(ten_thousand_on_one_object)
{
	uint64_t area = new_area();
	struct actor *keeper = new_user(ALICE);

	ASSERT_OK(run_in(keeper, keep_until_refused, area));
	ASSERT_EQ(run_in(keeper, take_each, 0), MANY);
	EXPECT_EQ(holds_on(area, SHRRD), MANY);
	ASSERT_OK(run_in(keeper, give_each, 0));
	ASSERT_OK(lock(ME, on(area, EXCL)));
	EXPECT_EQ(stats().locks, 1);
	EXPECT_EQ(run_in(keeper, take_each, 0), 0);
}

TEST(a_rival_has_few_of_one_owners_to_recall)
{
	uint64_t area = new_area();
	struct actor *keeper = new_user(ALICE);

	await_solitude();
	ASSERT_OK(run_in(keeper, keep_until_refused, area));
	ASSERT_EQ(run_in(keeper, take_each, 0), MANY);
	ASSERT_OK(run_in(keeper, give_each, 0));
	/* Those that are still counted would all be recalled under the object's mutex. */
	EXPECT_LT(stats().locks, 300);
}

/* ---- Bad input ---- */

#define keep_with(...) ask(ME, OBJLOCK_IOC_KEEP, &(struct objlock_keep){ __VA_ARGS__ })

TEST(keep_refuses_what_is_malformed_or_cannot_be_locked)
{
	uint64_t area = new_area(), gone = new_area();

	ASSERT_OK(delete_as(ME, gone));
	EXPECT_FAILS(keep_with(.handle = area, .state = EXCL, .flags = 1), EINVAL, BAD_FLAGS);
	EXPECT_FAILS(keep_with(.handle = area, .state = EXCL, .reserved = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(try_keep(ME, JOB, area, 0), EINVAL, BAD_STATE);
	EXPECT_FAILS(try_keep(ME, JOB, area, EXCL + 1), EINVAL, BAD_STATE);
	EXPECT_FAILS(try_keep(ME, JOB, area, UINT16_MAX), EINVAL, BAD_STATE);
	EXPECT_FAILS(try_keep(ME, OBJLOCK_SCOPE_SPACE, area, EXCL), EINVAL, BAD_SCOPE);
	EXPECT_EQ(try_keep(ME, JOB, area, 0x10000 + EXCL), -EINVAL);
	EXPECT_EQ(try_keep(ME, 0x10000, area, EXCL), -EINVAL);
	EXPECT_FAILS(try_keep(ME, JOB, 0, EXCL), ENOENT, NO_OBJECT);
	EXPECT_FAILS(try_keep(ME, JOB, gone, EXCL), ENOENT, NO_OBJECT);
	EXPECT_FAILS(try_keep(ME, JOB, make(here("F"), TYPE(FILE)), EXCL), ENOENT, NO_MEMBER);
	EXPECT_FAILS(try_keep(ME, JOB, make(here("P"), TYPE(PGM)), SHRUPD), EINVAL, STATE_FOR_TYPE);
	EXPECT_FAILS(try_keep(ME, THREAD, make(here("M"), TYPE(MODULE)), EXCL), EINVAL,
		     SCOPE_FOR_TYPE);
	EXPECT_FAILS(try_keep(ME, JOB, make(here("J"), TYPE(JOBD)), EXCL), EOPNOTSUPP,
		     NOT_ALLOCATABLE);
	EXPECT_EQ(objlock_forget(NULL), 0);
}

/* Returns the errno. */
static long keep_into_read_only(long area)
{
	struct objlock_keep *keep = new_page(NULL);

	*keep = (struct objlock_keep){ .handle = area, .state = EXCL };
	must(mprotect(keep, PAGE, PROT_READ));
	return ioctl(device(), OBJLOCK_IOC_KEEP, keep) ? errno : 0;
}

TEST(a_keep_that_cannot_report_keeps_nothing)
{
	struct actor *caller = new_job(), *called = new_child(caller);

	EXPECT_EQ(run_in(called, keep_into_read_only, new_area()), EFAULT);
	must(allow_joining(caller, true));
	ASSERT_OK(join_ancestor(called));
}

TEST(the_other_calls_refuse_what_is_malformed_and_change_nothing)
{
	static const unsigned long commands[] = {
		OBJLOCK_IOC_TAKE, OBJLOCK_IOC_GIVE, OBJLOCK_IOC_FORGET,
	};
	uint64_t area = new_area(), id = raw_taken(ME, area, SHRRD).id;
	uint64_t theirs = raw_taken(new_job(), area, SHRRD).id, gone = raw_keep(ME, area, SHRRD).id;
	const uint64_t strangers[] = { 0, theirs, gone, id + (1ULL << 32), UINT64_MAX };

	ASSERT_OK(raw(ME, FORGET, .id = gone));
	raw_keep(ME, area, SHRRD);
	EXPECT_EQ(ioctl(device(), OBJLOCK_IOC_KEEP, NULL) ? errno : 0, EFAULT);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		struct objlock_take padded = { .id = id, .reserved = 1 };

		EXPECT_EQ(ioctl(device(), commands[i], NULL) ? errno : 0, EFAULT);
		EXPECT_FAILS(ask(ME, commands[i], &padded), EINVAL, BAD_PADDING);
		for (size_t j = 0; j < ARRAY_SIZE(strangers); j++) {
			struct objlock_take stranger = { .id = strangers[j] };

			EXPECT_FAILS(ask(ME, commands[i], &stranger), ESTALE, NOT_KEPT);
		}
	}
	EXPECT_FAILS(raw(ME, GIVE, .id = id, .deadline = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(raw(ME, GIVE, .id = id, .grant = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(raw(ME, FORGET, .id = id, .deadline = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(raw(ME, FORGET, .id = id, .grant = 1), EINVAL, BAD_PADDING);
	EXPECT_FAILS(raw(ME, TAKE, .id = id, .deadline = -2), EINVAL, BAD_DEADLINE);
	EXPECT_EQ(raw(ME, TAKE, .id = id, .grant = 1), -EFAULT);
	EXPECT_FAILS(take_by(keep_given(ME, JOB, area, SHRRD), -2), EINVAL, BAD_DEADLINE);
	EXPECT_EQ(holds_on(area, SHRRD), 2);
}

TEST_HARNESS_MAIN
