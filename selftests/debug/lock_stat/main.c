// SPDX-License-Identifier: MIT
/*
 * Contended calls on different objects share no lock. Pairs of jobs contend at once, each pair
 * for objects of its own, and the kernel's lock statistics must show that none of the module's
 * static locks was taken. Lockdep names such a lock after its variable, and kallsyms has those.
 */
#include <ctype.h>
#include <sys/param.h>

#include "expect.h"

#define PAIRS		3
#define ROUNDS		20
#define TRIES		10
#define SYMBOLS_MAX	16384

static const char *symbols[SYMBOLS_MAX];
static unsigned int symbol_count;

static void read_symbols(void)
{
	FILE *file = fopen("/proc/kallsyms", "r");
	char line[1024], name[512], type;

	must(file ? 0 : -1);
	while (fgets(line, sizeof(line), file)) {
		/* A variable inside a function has a dot and a number after its name. */
		if (!strstr(line, "[objlock]") ||
		    sscanf(line, "%*x %c %511[^. \t]", &type, name) < 2)
			continue;
		must(symbol_count < SYMBOLS_MAX ? 0 : -E2BIG);
		/* The kernel has many locks of its own that are just called "lock". */
		if (strchr("bBdD", type) && strcmp(name, "lock"))
			symbols[symbol_count++] = text_of("%s", name);
	}
	fclose(file);
}

/* Such as "name", "name.wait_lock" or "&name[i].lock", but not "&name->lock". */
static bool is_static(const char *class)
{
	size_t length = 0;

	class += strspn(class, " &(");
	while (isalnum(class[length]) || class[length] == '_')
		length++;
	for (unsigned int i = 0; i < symbol_count; i++)
		if (strlen(symbols[i]) == length && !strncmp(symbols[i], class, length))
			return class[length] != '-';
	return false;
}

static void start_counting(void)
{
	write_text("/proc/lock_stat", "0");
	write_text("/proc/sys/kernel/lock_stat", "1");
}

/* Returns how often static locks of the module were taken, and names them. */
static long stop_counting(void)
{
	char line[512], class[128];
	long total = 0, taken;
	FILE *file;

	write_text("/proc/sys/kernel/lock_stat", "0");
	file = fopen("/proc/lock_stat", "r");
	must(file ? 0 : -1);
	while (fgets(line, sizeof(line), file)) {
		/* The eighth column is "acquisitions". */
		if (sscanf(line, " %127[^:]: %*s %*s %*s %*s %*s %*s %*s %ld", class, &taken) < 2 ||
		    !taken || !is_static(class))
			continue;
		printf("# %s was taken %ld times\n", class, taken);
		total += taken;
	}
	fclose(file);
	write_text("/proc/sys/kernel/lock_stat", "1");
	return total;
}

struct pair {
	struct peer first, second;
	/* The two pass @entries between them. The case's own job holds @busy throughout. */
	struct objlock_entry entries[2], busy;
	unsigned int count, scope, rounds, cpu;
};

static long call(const struct pair *pair, bool lock, const struct objlock_entry *entries,
		 unsigned int count, int64_t deadline)
{
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(entries), .count = count, .scope = pair->scope,
		.deadline = deadline,
	};

	return lock ? objlock_allocate(device(), &request) : objlock_deallocate(device(), &request);
}

/* While one of the pair waits in vain for the busy lock, the other queues behind it. */
static long contend(void *data)
{
	const struct pair *pair = data;

	stay_on_cpu(pair->cpu);
	for (unsigned int i = 0; i < pair->rounds; i++) {
		must(call(pair, true, pair->entries, pair->count, OBJLOCK_FOREVER));
		if (call(pair, true, &pair->busy, 1, OBJLOCK_NO_WAIT) != -EAGAIN ||
		    call(pair, true, &pair->busy, 1, objlock_after(30)) != -ETIMEDOUT)
			return -EPROTO;
		must(call(pair, false, pair->entries, pair->count, 0));
	}
	return 0;
}

static void play(struct pair *pairs, unsigned int rounds)
{
	for (struct pair *pair = pairs; pair < pairs + PAIRS; pair++) {
		pair->rounds = rounds;
		peer_begin(&pair->first, contend, pair, sizeof(*pair));
		peer_begin(&pair->second, contend, pair, sizeof(*pair));
	}
	for (struct pair *pair = pairs; pair < pairs + PAIRS; pair++) {
		must(peer_end(&pair->first, NULL));
		must(peer_end(&pair->second, NULL));
	}
}

FIXTURE(contention) {};

FIXTURE_VARIANT(contention) {
	unsigned int count, scope;
	bool records;
};

FIXTURE_VARIANT_ADD(contention, one_object) { 1, OBJLOCK_SCOPE_JOB };
FIXTURE_VARIANT_ADD(contention, in_thread_scope) { 1, OBJLOCK_SCOPE_THREAD };
FIXTURE_VARIANT_ADD(contention, two_objects) { 2, OBJLOCK_SCOPE_JOB };
FIXTURE_VARIANT_ADD(contention, one_record) { 1, OBJLOCK_SCOPE_JOB, true };

FIXTURE_SETUP(contention) {}
FIXTURE_TEARDOWN(contention) {}

static struct objlock_entry new_entry(bool record)
{
	if (record)
		return on_record(new_physical(unique_name()), 1, UPDATE_KEY);
	return on(new_area(), EXCL);
}

TEST_F(contention, takes_no_static_lock)
{
	struct pair pairs[PAIRS];
	long hand_overs = 0;

	for (unsigned int i = 0; i < PAIRS; i++) {
		pairs[i] = (struct pair){
			.entries = { new_entry(variant->records), new_entry(variant->records) },
			.busy = new_entry(variant->records),
			.count = variant->count, .scope = variant->scope, .cpu = i,
		};
		ASSERT_OK(lock(ME, pairs[i].busy));
		peer_start(&pairs[i].first);
		peer_start(&pairs[i].second);
	}
	/* A process's first call makes its job, and that may take a lock of the whole machine. */
	play(pairs, 1);
	/* On a busy host a deadline can pass before anybody has queued, and that proves less. */
	for (int i = 0; i < TRIES && hand_overs < ROUNDS; i++) {
		uint64_t before = stats().waits;

		start_counting();
		play(pairs, ROUNDS);
		ASSERT_EQ(stop_counting(), 0);
		/* A wait that did not time out ended in a hand-over. */
		hand_overs += MAX((long)(stats().waits - before) - 2 * PAIRS * ROUNDS, 0);
	}
	EXPECT_GE(hand_overs, ROUNDS);
}

/* Or the cases above would pass with statistics that are off, or names that do not match. */
TEST(the_statistics_show_a_static_lock_that_is_taken)
{
	start_counting();
	new_busy_area();
	EXPECT_GT(stop_counting(), 0);
}

int main(int argc, char **argv)
{
	read_symbols();
	return test_harness_run(argc, argv);
}
