// SPDX-License-Identifier: MIT
/* One history: its objects, its choice of steps, and the clearing up. */
#include <string.h>

#include "history.h"

struct mix mix;

static const struct object cast[OBJECTS] = {
	{ .path = "MODEL/A", .type = OBJLOCK_TYPE_DTAARA },
	{ .path = "MODEL/PF/P1", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/B", .type = OBJLOCK_TYPE_DTAARA },
	{ .path = "MODEL/PF/P2", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/LF/L1", .type = OBJLOCK_TYPE_FILE,
	  .bases = { &world.objects[1], &world.objects[3] } },
	{ .path = "MODEL/C", .type = OBJLOCK_TYPE_DTAARA },
	{ .path = "MODEL/PF/P3", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/LF/L2", .type = OBJLOCK_TYPE_FILE,
	  .bases = { &world.objects[3], &world.objects[6] } },
	{ .path = "MODEL", .type = OBJLOCK_TYPE_LIB },
};

enum condition { ABSENT, FREE, ASLEEP };

static const struct {
	bool (*take)(struct thread *thread);
	enum condition condition;
	unsigned int weight;
} steps[] = {
	{ step_lock, FREE, 300 },
	{ step_unlock, FREE, 420 },
	{ step_use, FREE, 20 },
	{ step_unuse, FREE, 15 },
	{ step_collect, FREE, 80 },
	{ step_close, FREE, 80 },
	{ step_attach, FREE, 20 },
	{ step_delete, FREE, 10 },
	{ step_create, FREE, 150 },
	{ step_space, FREE, 6 },
	{ step_start_thread, FREE, 12 },
	{ step_exit_thread, FREE, 5 },
	{ step_exit_job, FREE, 1 },
	{ step_kill, FREE, 1 },
	{ step_kill, ASLEEP, 1 },
	{ step_interrupt, ASLEEP, 15 },
	{ step_start_job, ABSENT, 100 },
};

static bool try_step(void)
{
	struct thread *thread =
		leader_of(&world.jobs[random_below(mix.jobs)]) + random_below(mix.threads);
	enum condition condition = !thread->owner.id ? ABSENT : thread->sleeps_in ? ASLEEP : FREE;
	unsigned int count = sizeof(steps) / sizeof(*steps), total = 0, choice;
	typeof(*steps) *step = steps;

	for_each(each, steps, count)
		total += each->weight;
	for (choice = random_below(total); choice >= step->weight; step++)
		choice -= step->weight;
	return step->condition == condition && step->take(thread);
}

static void set_stage(void)
{
	struct objlock_ref bases[BASES];
	struct objlock_create create;

	memset(&world, 0, sizeof(world));
	memcpy(world.objects, cast, sizeof(cast));
	for_each(job, world.jobs, JOBS) {
		*job = (struct owner){ .scope = OBJLOCK_SCOPE_JOB, .job = job };
		for_each(thread, leader_of(job), THREADS_PER_JOB)
			thread->owner = (struct owner){ .scope = OBJLOCK_SCOPE_THREAD, .job = job };
	}
	for_each(space, world.spaces, SPACES) {
		space->scope = OBJLOCK_SCOPE_SPACE;
		create_space(space);
	}
	for_each(object, world.objects, OBJECTS) {
		if (object != LIBRARY) {
			prepare_create(object, &create, bases);
			must(objlock_create(device(), &create));
		}
		object->exists = true;
		learn_handle(object);
	}
}

static void remove_object(uint64_t handle)
{
	struct objlock_delete deletion = { .object.handle = handle };

	must(objlock_delete(device(), &deletion));
}

/* What they hold would keep the module loaded, even after a failure. */
void remove_spaces(void)
{
	for_each(space, world.spaces, SPACES) {
		struct objlock_delete deletion = { .object.handle = space->handle };

		if (space->handle)
			objlock_delete(device(), &deletion);
	}
}

static void clear_stage(void)
{
	for_each(thread, world.threads, THREADS)
		if (thread->sleeps_in && thread->sleeps_in->purpose == TO_DELETE)
			step_interrupt(thread);
	for_each(space, world.spaces, SPACES) {
		if (space->handle) {
			remove_object(space->handle);
			end_space(space, NULL);
			settle(NULL);
		}
	}
	for_each(job, world.jobs, JOBS)
		if (job->id)
			step_kill(leader_of(job));
	for (int i = OBJECTS - 2; i >= 0; i--)
		if (world.objects[i].exists)
			remove_object(world.objects[i].handle);
	/* The library outlasts the history, so clear any mark of abandonment on it. */
	must(objlock_lock(device(), LIBRARY->handle, OBJLOCK_EXCLRD, OBJLOCK_SCOPE_JOB, 0));
	must(objlock_unlock(device(), LIBRARY->handle, OBJLOCK_EXCLRD, OBJLOCK_SCOPE_JOB));
	if (stats().locks || stats().waiters || stats().keys)
		disagree("locks, keys or waiters are counted after the end");
}

void play_history(unsigned int length)
{
	mix.jobs = 2 + random_below(JOBS - 1);
	mix.threads = 1 + random_below(THREADS_PER_JOB);
	mix.objects = one_in(3) ? OBJECTS : 1 + random_below(OBJECTS);
	mix.holds = 4 + random_below(16);
	mix.key_odds = 2 + random_below(8);
	mix.async_odds = 2 + random_below(8);
	set_stage();
	for (unsigned int taken = 0; taken < length;)
		taken += try_step();
	tally.steps += length;
	clear_stage();
}
