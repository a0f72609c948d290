// SPDX-License-Identifier: MIT
/* What holds over a killed service and a new load of the module, with jobs at work. */
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>

#include "expect.h"
#include "service.h"

#define DAY (24 * 3600)

static char folder[32];

static const char *new_folder(void)
{
	return mkdtemp(strcpy(folder, "/tmp/state.XXXXXX"));
}

/* In a process of its own, so that this one never opens the device. @argument is output. */
static long apart(peer_function function, void *argument, size_t size)
{
	char *shared = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
			    0);
	pid_t job = must(fork());
	int status;

	if (!job)
		_exit(function(shared) != 0);
	must(waitpid(job, &status, 0));
	if (size)
		memcpy(argument, shared, size);
	munmap(shared, size + 1);
	return status;
}

static long draw_token(void *token)
{
	*(uint64_t *)token = grant_of(on_lock_name("name", UPDATE_KEY)).counter;
	return 0;
}

static uint64_t next_token(void)
{
	uint64_t token;

	must(apart(draw_token, &token, sizeof(token)) ? -ECHILD : 0);
	return token;
}

static void move_clock(long seconds)
{
	struct timeval now;

	gettimeofday(&now, NULL);
	now.tv_sec += seconds;
	must(settimeofday(&now, NULL));
}

/* A reload does not set the boot clock back, so tokens have to leap by more than that would. */
TEST(tokens_leap_ahead_at_each_load_whatever_the_clock_says)
{
	const long moves[] = { 0, -400 * DAY, 3650 * DAY, -3250 * DAY };
	const uint64_t day = DAY * 1000 * MS;
	pid_t service = service_start(new_folder());
	uint64_t before = next_token(), after;

	service_stop(service, SIGKILL);
	service = service_start(folder);
	after = next_token();
	EXPECT_GT(after, before);
	EXPECT_LT(after, before + day / 2);
	for (size_t i = 0; i < ARRAY_SIZE(moves); i++) {
		before = after;
		service_stop(service, i % 2 ? SIGKILL : SIGTERM);
		reload_module();
		move_clock(moves[i]);
		service = service_start(folder);
		after = next_token();
		EXPECT_GT(after, before + day / 2);
		EXPECT_LT(after, before + 100 * day);
	}
	service_stop(service, SIGTERM);
}

static long load_with_options(void)
{
	return system("/selftests/suite --unload") ?:
	       system("insmod /modules/objlock.ko $(cut -d ' ' -f 3 /run/modprobe.d/objlock-*)") ?:
	       system("/selftests/suite --node");
}

TEST(tokens_grow_over_a_reload_with_the_service_stopped)
{
	uint64_t before;

	service_stop(service_start(new_folder()), SIGTERM);
	reload_module();
	service_stop(service_start(folder), SIGTERM);
	before = next_token();
	ASSERT_EQ(load_with_options(), 0);
	EXPECT_GT(next_token(), before);
}

enum { AREAS = 50 };

static struct objlock_value value_of(unsigned int area, uint64_t *number)
{
	struct objlock_value value = {
		.object.name = { .library = "QGPL", .type = TYPE(DTAARA) },
		.bytes = OBJLOCK_POINTER(number), .length = sizeof(*number),
		.flags = OBJLOCK_VALUE_PART,
	};

	snprintf(value.object.name.object, OBJLOCK_NAME_SIZE, "A%u", area);
	return value;
}

/* Round N writes N to each area in turn, as fast as it can. */
static _Noreturn void write_rounds(void)
{
	for (uint64_t round = 1;; round++)
		for (unsigned int area = 0; area < AREAS; area++) {
			struct objlock_value value = value_of(area, &round);

			if (round == 1)
				make(text_of("QGPL/A%u", area), TYPE(DTAARA));
			must(objlock_set_value(device(), &value));
		}
}

static long read_areas(void *numbers)
{
	for (unsigned int area = 0; area < AREAS; area++) {
		struct objlock_value value = value_of(area, (uint64_t *)numbers + area);

		if (objlock_get_value(device(), &value) < 0)
			return -ENOENT;
	}
	return 0;
}

static long sync_often(void *unused)
{
	for (int i = 0; i < 20; i++)
		must(objlock_sync(device(), OBJLOCK_FOREVER));
	return 0;
}

TEST(a_flood_of_changes_is_stored_as_of_one_moment_and_starves_no_sync)
{
	for (int crash = 0; crash < 3; crash++) {
		uint64_t synced[AREAS] = { 0 }, found[AREAS];
		pid_t service, writer;

		reload_module();
		service = service_start(new_folder());
		writer = must(fork());
		if (!writer)
			write_rounds();
		while (apart(read_areas, synced, sizeof(synced)) || synced[AREAS - 1] > INT_MAX)
			;
		ASSERT_EQ(apart(sync_often, NULL, 0), 0);
		service_stop(service, SIGKILL);
		service_stop(writer, SIGKILL);
		reload_module();
		service = service_start(folder);
		ASSERT_EQ(apart(read_areas, found, sizeof(found)), 0);
		service_stop(service, SIGKILL);
		EXPECT_LE(found[0] - found[AREAS - 1], 1);
		for (unsigned int area = 0; area < AREAS; area++) {
			EXPECT_GE(found[area], synced[area]);
			EXPECT_LE(found[area], found[area ? area - 1 : 0]);
		}
	}
}

TEST_HARNESS_MAIN
