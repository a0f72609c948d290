// SPDX-License-Identifier: MIT
/* Cost and memory with very many records and objects. Each step goes to a different one. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "bench.h"

#define FEW	1000
#define SOME	10000
#define MILLION	1000000

static uint64_t members[3];
static int file;
static struct objlock_entry by_name[FEW];
static uint64_t handles[FEW];

/* All that the kernel has taken, whatever for. Old hash tables go after a grace period. */
static double memory_in_use(void)
{
	struct sysinfo info;

	sleep(2);
	must(sysinfo(&info));
	return (double)(info.totalram - info.freeram) * info.mem_unit;
}

/* One of FEW places, spread evenly over @count and visited out of order. */
static unsigned int scatter(unsigned int number, unsigned int count)
{
	return number * 387 % FEW * (count / FEW);
}

static struct objlock_entry record(uint64_t member, unsigned int number)
{
	return (struct objlock_entry){
		.object.handle = member, .key = number, .key_type = OBJLOCK_KEY_NUMBER,
		.state = OBJLOCK_UPDATE_KEY,
	};
}

/* The even numbers are held, and the odd ones measured. */
static uint64_t hold_records(const char *path, unsigned int count)
{
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request = { .entries = OBJLOCK_POINTER(entries) };
	uint64_t member = make(path, OBJLOCK_TYPE_FILE);

	for (unsigned int i = 0; i < count; i++) {
		entries[request.count++] = record(member, 2 * i);
		if (request.count < OBJLOCK_ENTRIES_MAX)
			continue;
		must(objlock_allocate(device(), &request));
		request.count = 0;
	}
	return member;
}

static void among_records(uint64_t member, unsigned int number, unsigned int count)
{
	struct objlock_entry entry = record(member, 2 * scatter(number, count) + 1);

	lock_and_unlock(&entry, 1);
}

static void among_few(unsigned int number)
{
	among_records(members[0], number, FEW);
}

static void among_some(unsigned int number)
{
	among_records(members[1], number, SOME);
}

static void among_a_million(unsigned int number)
{
	among_records(members[2], number, MILLION);
}

/* With gaps, or the kernel would merge the ranges. */
static void set_range(unsigned int number, short type)
{
	struct flock range = { .l_type = type, .l_start = 2 * number, .l_len = 1 };

	must(fcntl(file, F_OFD_SETLK, &range));
}

static void among_ranges(unsigned int number)
{
	set_range(2 * scatter(number, SOME) + 1, F_WRLCK);
	set_range(2 * scatter(number, SOME) + 1, F_UNLCK);
}

void bench_records(void)
{
	static const struct work works[] = {
		{ "record, 1,000 held", among_few, 4000 },
		{ "record, 1,000,000 held", among_a_million, 4000 },
		{ "record, 10,000 held", among_some, 4000 },
		{ "OFD fcntl, 10,000 held", among_ranges, 50 },
	};
	double before;

	file = open_lock_file(0);
	for (unsigned int i = SOME; i--;)
		set_range(2 * i, F_WRLCK);
	make("BENCH/FILE", OBJLOCK_TYPE_FILE);
	members[0] = hold_records("BENCH/FILE/FEW", FEW);
	members[1] = hold_records("BENCH/FILE/SOME", SOME);
	before = memory_in_use();
	members[2] = hold_records("BENCH/FILE/MILLION", MILLION);
	report("bytes for a held record lock", (memory_in_use() - before) / MILLION);
	compare(works, COUNT(works));
	close(device());
}

static void one_by_handle(unsigned int number)
{
	lock_and_unlock_handle(handles[number % FEW]);
}

static void one_by_name(unsigned int number)
{
	lock_and_unlock(&by_name[number % FEW], 1);
}

static void populate(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		struct objlock_ref ref = numbered(i);
		struct objlock_create create;

		objlock_create_init(&create, &ref.name);
		if (count == FEW || i >= FEW)
			must(objlock_create(device(), &create));
	}
	for (unsigned int i = 0; i < FEW; i++) {
		handles[i] = make_numbered(scatter(i, count));
		by_name[i].object = numbered(scatter(i, count));
		by_name[i].state = OBJLOCK_EXCL;
	}
}

/* These two cannot take turns, since there is one registry. */
void bench_objects(void)
{
	static const struct work few[] = {
		{ "by handle, 1,000 objects", one_by_handle, 10000 },
		{ "by name, 1,000 objects", one_by_name, 10000 },
	}, million[] = {
		{ "by handle, 1,000,000 objects", one_by_handle, 10000 },
		{ "by name, 1,000,000 objects", one_by_name, 10000 },
	};
	double before;

	populate(FEW);
	compare(few, COUNT(few));
	before = memory_in_use();
	populate(MILLION);
	report("bytes for a plain object", (memory_in_use() - before) / (MILLION - FEW));
	compare(million, COUNT(million));
}
