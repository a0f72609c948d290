// SPDX-License-Identifier: MIT
/* The other forms of lock, each with nobody in its way. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <objlock/compat.h>

#include "bench.h"
#include "scene.h"

#define HELD		10000
#define PLACES		1000
#define KEY_LENGTH	20

static struct objlock_entry area, logical, first_record;
/* Spread over those that are held, and out of order. */
static struct objlock_entry numbers[PLACES], keys[PLACES];
static struct objlock_kept *kept;
static pthread_mutex_t *mutex;
static uint64_t space;
static int file;

static void one_flock(unsigned int number)
{
	if (flock(file, LOCK_EX) || flock(file, LOCK_UN))
		abort();
}

static void with_token(unsigned int number)
{
	struct objlock_request request = { .entries = OBJLOCK_POINTER(&area), .count = 1 };
	struct objlock_grant grant;

	request.grants = OBJLOCK_POINTER(&grant);
	if (objlock_allocate(lock_device, &request) || !grant.counter)
		abort();
	request.grants = 0;
	if (objlock_deallocate(lock_device, &request))
		abort();
}

static void in_space(unsigned int number)
{
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&area), .count = 1,
		.scope = OBJLOCK_SCOPE_SPACE, .space = space,
	};

	if (objlock_allocate(lock_device, &request) || objlock_deallocate(lock_device, &request))
		abort();
}

static void one_name(unsigned int number)
{
	if (objlock_lock_name(lock_device, "db-migration", 12, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB,
			      OBJLOCK_FOREVER, NULL) ||
	    objlock_unlock_name(lock_device, "db-migration", 12, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB))
		abort();
}

static void one_task_owner(unsigned int number)
{
	uint64_t owner;

	if (objlock_open_owner(lock_device, &owner) || objlock_close_owner(lock_device, owner))
		abort();
}

static void one_file(unsigned int number)
{
	if (close(open("/tmp/lock0", O_RDONLY)))
		abort();
}

static void one_logical(unsigned int number)
{
	lock_and_unlock(&logical, 1);
}

static void open_and_close(unsigned int number)
{
	struct objlock_use use = { .object = logical.object, .flags = OBJLOCK_FOR_WRITE };

	if (objlock_use(lock_device, &use) || objlock_unuse(lock_device, &use))
		abort();
}

static void lone_record(unsigned int number)
{
	lock_and_unlock(&first_record, 1);
}

static void among_numbers(unsigned int number)
{
	lock_and_unlock(&numbers[number % PLACES], 1);
}

static void among_keys(unsigned int number)
{
	lock_and_unlock(&keys[number % PLACES], 1);
}

static void as_text(unsigned int number)
{
	if (objlock_cl("ALCOBJ OBJ((BENCH/N0 *DTAARA *EXCL)) WAIT(0)", NULL) ||
	    objlock_cl("DLCOBJ OBJ((BENCH/N0 *DTAARA *EXCL))", NULL))
		abort();
}

static void take_and_give(unsigned int number)
{
	if (objlock_take(kept, OBJLOCK_FOREVER) || objlock_give(kept))
		abort();
}

static void robust_mutex(unsigned int number)
{
	if (pthread_mutex_lock(mutex) || pthread_mutex_unlock(mutex))
		abort();
}

static struct objlock_entry by_number(uint64_t member, unsigned int number)
{
	return on_record(member, number, UPDATE_KEY);
}

/* They differ only in their last bytes, as customers' numbers do. */
static struct objlock_entry by_key(uint64_t member, unsigned int number)
{
	char *key;

	must(asprintf(&key, "CUSTOMER-%011u", number));
	return (struct objlock_entry){
		.object.handle = member, .state = OBJLOCK_UPDATE_KEY, .key = OBJLOCK_POINTER(key),
		.key_type = OBJLOCK_KEY_BYTES, .key_length = KEY_LENGTH,
	};
}

/* The even ones are held, and the odd ones measured. */
static void hold_many(const char *path, struct objlock_entry (*entry)(uint64_t, unsigned int),
		      struct objlock_entry *places)
{
	uint64_t member = make(path, OBJLOCK_TYPE_FILE);

	for (unsigned int i = 0; i < HELD; i++)
		must(lock(ME, entry(member, 2 * i)));
	for (unsigned int i = 0; i < PLACES; i++)
		places[i] = entry(member, i * 387 % PLACES * (2 * HELD / PLACES) + 1);
}

static void make_files(void)
{
	uint64_t base;

	make("BENCH/FILE", OBJLOCK_TYPE_FILE);
	base = make("BENCH/FILE/BASE", OBJLOCK_TYPE_FILE);
	make_kind("BENCH/VIEW", OBJLOCK_TYPE_FILE, OBJLOCK_KIND_LOGICAL);
	must(create_as(ME, creation_over("BENCH/VIEW/VIEW", &base, 1)));
	logical = on(handle_of("BENCH/VIEW/VIEW", OBJLOCK_TYPE_FILE), EXCL);
	first_record = by_number(make("BENCH/FILE/EMPTY", OBJLOCK_TYPE_FILE), 1);
	hold_many("BENCH/FILE/NUMBERS", by_number, numbers);
	hold_many("BENCH/FILE/KEYS", by_key, keys);
}

static void make_mutex(void)
{
	pthread_mutexattr_t attributes;

	mutex = mmap(NULL, sizeof(*mutex), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	if (mutex == MAP_FAILED || pthread_mutexattr_init(&attributes) ||
	    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST) ||
	    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED) ||
	    pthread_mutex_init(mutex, &attributes))
		abort();
}

void bench_forms(void)
{
	static const struct work works[] = {
		{ "one flock", one_flock, 5000 },
		{ "with a token", with_token, 5000 },
		{ "in a lock space", in_space, 5000 },
		{ "named lock", one_name, 5000 },
		{ "task owner, opened and closed", one_task_owner, 2000 },
		{ "file, opened and closed", one_file, 2000 },
		{ "logical member", one_logical, 5000 },
		{ "open and close", open_and_close, 5000 },
		{ "record, none held", lone_record, 5000 },
		{ "record number among 10,000", among_numbers, 5000 },
		{ "20-byte key among 10,000", among_keys, 5000 },
		{ "CL text", as_text, 1000 },
		{ "kept", take_and_give, 100000 },
		{ "robust mutex", robust_mutex, 100000 },
	};

	file = open_lock_file(0);
	area = on(make_numbered(0), EXCL);
	space = make("SPACE", OBJLOCK_TYPE_LCKSPC);
	must(objlock_keep(lock_device, make_numbered(1), OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, &kept));
	make_files();
	make_mutex();
	compare(works, COUNT(works));
	must(objlock_forget(kept));
}
