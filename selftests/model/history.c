// SPDX-License-Identifier: MIT
/* One history: its objects, its choice of steps, and the clearing up. */
#include <string.h>

#include "history.h"

struct mix mix;

static const struct object cast[OBJECTS] = {
	{ .path = "MODEL/A", .type = OBJLOCK_TYPE_DTAARA },
	{ .path = "MODEL/PF/P1", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/LF/L1", .type = OBJLOCK_TYPE_FILE, .bases = { &world.objects[1] } },
	{ .path = "MODEL/B", .type = OBJLOCK_TYPE_DTAARA },
	{ .path = "MODEL/PF/P2", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/LF/L12", .type = OBJLOCK_TYPE_FILE,
	  .bases = { &world.objects[1], &world.objects[4] } },
	{ .path = "MODEL/LF/M1", .type = OBJLOCK_TYPE_FILE, .bases = { &world.objects[1] } },
	{ .path = "MODEL/PF/P3", .type = OBJLOCK_TYPE_FILE },
	{ .path = "MODEL/LF/L23", .type = OBJLOCK_TYPE_FILE,
	  .bases = { &world.objects[4], &world.objects[7] } },
	{ .path = "MODEL", .type = OBJLOCK_TYPE_LIB },
};

enum condition { ABSENT, FREE, ASLEEP, IN_HANDLER, IN_WAITPID };

static const struct {
	bool (*take)(struct thread *thread);
	enum condition condition;
	unsigned int weight;
} steps[] = {
	{ step_lock, FREE, 300 },
	{ step_unlock, FREE, 420 },
	{ step_use, FREE, 20 },
	{ step_unuse, FREE, 15 },
	{ step_keep, FREE, 100 },
	{ step_take, FREE, 350 },
	{ step_give, FREE, 900 },
	{ step_forget, FREE, 40 },
	{ step_collect, FREE, 80 },
	{ step_close, FREE, 80 },
	{ step_attach, FREE, 20 },
	{ step_delete, FREE, 10 },
	{ step_create, FREE, 150 },
	{ step_space, FREE, 6 },
	{ step_task, FREE, 40 },
	{ step_start_thread, FREE, 12 },
	{ step_exit_thread, FREE, 5 },
	{ step_waitpid, FREE, 80 },
	{ step_exit, FREE, 1 },
	{ step_exit_if_awaited, FREE, 4 },
	{ step_kill, FREE, 1 },
	{ step_kill, ASLEEP, 1 },
	{ step_interrupt, ASLEEP, 15 },
	{ step_suspend, ASLEEP, 8 },
	{ step_restart, IN_HANDLER, 150 },
	{ step_kill, IN_HANDLER, 1 },
	{ step_interrupt_waitpid, IN_WAITPID, 25 },
	{ step_kill, IN_WAITPID, 1 },
	{ step_start_process, ABSENT, 100 },
};

static enum condition condition_of(const struct thread *thread)
{
	if (!thread->owner.id)
		return ABSENT;
	if (thread->sleeps_in)
		return ASLEEP;
	return thread->restarts ? IN_HANDLER : thread->in_waitpid ? IN_WAITPID : FREE;
}

static struct thread *random_thread(void)
{
	struct process *process = &world.processes[random_below(mix.processes)];

	return process->threads + random_below(mix.threads);
}

struct thread *random_free_thread(void)
{
	struct thread *thread = random_thread();

	return condition_of(thread) == FREE ? thread : NULL;
}

static bool try_step(void)
{
	struct thread *thread = random_thread();
	unsigned int count = sizeof(steps) / sizeof(*steps), total = 0, choice;
	typeof(*steps) *step = steps;

	for_each(each, steps, count)
		total += each->weight;
	for (choice = random_below(total); choice >= step->weight; step++)
		choice -= step->weight;
	return step->condition == condition_of(thread) && step->take(thread);
}

static void set_stage(void)
{
	struct objlock_ref bases[BASES];
	struct objlock_create create;

	memset(&world, 0, sizeof(world));
	memcpy(world.objects, cast, sizeof(cast));
	for (unsigned int i = 0; i < PROCESSES; i++) {
		world.processes[i].threads = &world.threads[i * THREADS_PER_PROCESS];
		for_each(thread, world.processes[i].threads, THREADS_PER_PROCESS) {
			thread->owner.scope = OBJLOCK_SCOPE_THREAD;
			thread->process = &world.processes[i];
		}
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

/* It may have a request that has to end first: see has_lasting_request(). */
static void remove_process(struct process *process)
{
	while (process->life == LIVE && !step_kill(process->threads))
		for_each(thread, process->threads, THREADS_PER_PROCESS)
			if (thread->sleeps_in)
				step_interrupt(thread);
}

static void clear_stage(void)
{
	for_each(space, world.spaces, SPACES) {
		if (space->handle) {
			remove_object(space->handle);
			end_space(space, NULL);
			settle(NULL);
		}
	}
	for_each(process, world.processes, PROCESSES)
		remove_process(process);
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
	mix.processes = 2 + random_below(PROCESSES - 1);
	mix.threads = 1 + random_below(THREADS_PER_PROCESS);
	mix.families = !one_in(3);
	mix.keepers = !one_in(3);
	mix.tasks = one_in(2);
	mix.slots = one_in(3);
	mix.objects = one_in(3) ? OBJECTS : 1 + random_below(OBJECTS);
	mix.holds = 4 + random_below(16);
	mix.key_odds = 2 + random_below(8);
	mix.async_odds = 2 + random_below(8);
	set_stage();
	for (unsigned int taken = 0; taken < length;)
		taken += try_step();
	tally.steps += length;
	clear_stage();
	tally.waitpid_passes += world.waitpid_passes;
}
