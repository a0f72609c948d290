// SPDX-License-Identifier: MIT
/* What a program does to the pages of its kept locks, which the module must not trust. */
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "../pages.h"
#include "fuzz.h"

enum { PAGES = 8, SCRIBBLERS = 2 };

static struct kept_page pages[PAGES];
static unsigned int page_count;

static pthread_t scribblers[SCRIBBLERS];
static atomic_bool scribbling;
static atomic_uint started;
static __thread sigjmp_buf *escape;

/* Any call may have mapped or unmapped one, so only the kernel's list will do. */
static bool find_pages(void)
{
	unsigned int count = find_kept_pages(pages, PAGES);

	page_count = MIN(count, PAGES);
	return count;
}

/* Half of these are what the library would write, if at the wrong time. */
static void scribble_on(struct objlock_slot *slot)
{
	__u64 word = __atomic_load_n(&slot->word, __ATOMIC_RELAXED), bits = random_bits();
	const __u64 words[] = {
		word + OBJLOCK_WORD_TAKE + OBJLOCK_WORD_TOKEN, word - OBJLOCK_WORD_TAKE,
		word & ~OBJLOCK_WORD_TAKES, word ^ OBJLOCK_WORD_OPEN, word ^ OBJLOCK_WORD_WANTED,
		word | OBJLOCK_WORD_TAKES, word | -OBJLOCK_WORD_TOKEN, 0, ~0ULL, bits,
	};

	__atomic_store_n(&slot->word, random_item(words), __ATOMIC_RELAXED);
	if (one_in(4)) {
		slot->token = bits;
		slot->generation = bits;
	}
}

static void scribble_on_pages(void)
{
	for (unsigned int i = 0; i < page_count; i++)
		for (unsigned int j = 0; pages[i].writable && j < KEEPS; j++)
			scribble_on((struct objlock_slot *)pages[i].address + j);
}

void scribble(void)
{
	random_start(choose(256));
	find_pages();
	scribble_on_pages();
}

/* A waiter makes the module look at the word, and start its timer. */
static void meddle(void)
{
	struct objlock_keep keep = random_item(session.keeps);
	struct objlock_take take = { .id = keep.id };

	if (one_in(2)) {
		ioctl(session.device, OBJLOCK_IOC_GIVE, &take);
	} else if (one_in(2)) {
		take.deadline = objlock_after(2);
		ioctl(session.device, OBJLOCK_IOC_TAKE, &take);
	} else if (!objlock_lock(session.device, keep.handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD,
				 objlock_after(2))) {
		objlock_unlock(session.device, keep.handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD);
	}
}

static void on_fault(int number)
{
	if (escape)
		siglongjmp(*escape, 1);
	signal(number, SIG_DFL);
}

/* It ends early if a page is unmapped under it. */
static void *keep_scribbling(void *seed)
{
	sigjmp_buf here;

	random_start((long)seed);
	started++;
	escape = &here;
	if (!sigsetjmp(here, true)) {
		do {
			scribble_on_pages();
			if (one_in(4))
				meddle();
			else if (one_in(4))
				sched_yield();
		} while (scribbling);
	}
	escape = NULL;
	return NULL;
}

/* Until they stop, only the module may map anything: it could land where a page was. */
void start_scribblers(void)
{
	find_pages();
	signal(SIGSEGV, on_fault);
	scribbling = true;
	started = 0;
	block_ticks(SIG_BLOCK);
	for (long i = 0; i < SCRIBBLERS; i++)
		must(-pthread_create(&scribblers[i], NULL, keep_scribbling,
				     (void *)(i * 256 + choose(256))));
	block_ticks(SIG_UNBLOCK);
	while (started < SCRIBBLERS)
		sched_yield();
}

void stop_scribblers(void)
{
	scribbling = false;
	for (unsigned int i = 0; i < SCRIBBLERS; i++)
		must(-pthread_join(scribblers[i], NULL));
}

/* It has a list of its own, as the scribblers may be reading theirs. */
void remap(void)
{
	static const int advice[] = { MADV_DONTNEED, MADV_KEEPONFORK, MADV_DONTFORK, MADV_REMOVE };
	struct kept_page own[PAGES], page;
	unsigned int count = find_kept_pages(own, PAGES);
	size_t size = getpagesize();

	if (!count)
		return;
	page = own[choose(MIN(count, PAGES))];
	switch (choose(6)) {
	case 0:
		madvise(page.address, size, choose_item(advice));
		break;
	case 1:
		if (!page.writable && !mprotect(page.address, size, PROT_READ | PROT_WRITE))
			finding("the generation, which all keepers share, was made writable");
		break;
	case 2:
		if (mremap(page.address, size * choose(2), 2 * size, MREMAP_MAYMOVE) != MAP_FAILED)
			finding("a page of kept locks was made larger");
		break;
	case 3:
		remap_file_pages(page.address, size, 0, choose(3), 0);
		break;
	default:
		must(munmap(page.address, size));
	}
}
