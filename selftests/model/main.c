// SPDX-License-Identifier: MIT
/*
 * Compares the device with a reference model over random histories: the result
 * of every call, and the whole listing after every step.
 */
#include <inttypes.h>

#include <kselftest.h>

#include "history.h"

#define HISTORY_STEPS	500
#define NOTES		24
#define PROGRESS_MS	30000

static uint64_t seed;

/* The latest steps, to print if the two disagree. */
static struct note {
	const char *what;
	uint64_t thread, job, owner, attached;
	struct request request;
} notes[NOTES];
static unsigned int noted;

void note(const struct thread *thread, const char *what, const struct request *request)
{
	notes[noted++ % NOTES] = (struct note){
		.what = what, .thread = thread->owner.id, .job = thread->owner.job->id,
		.owner = request && request->owner ? request->owner->id : 0,
		.attached = thread->attached ? thread->attached->id : 0,
		.request = request ? *request : (struct request){ 0 },
	};
}

static void print_note(unsigned int number)
{
	const struct note *note = &notes[number % NOTES];
	const struct request *request = &note->request;

	printf("# %u: thread %" PRIu64 " (job %" PRIu64 ", space %" PRIu64 ") %s", number,
	       note->thread, note->job, note->attached, note->what);
	for_each(lock, request->locks, request->count)
		printf(" [%s key %u %s]", lock->claims->object->path, lock->claims->key,
		       objlock_state_name(lock->claims->state));
	if (note->owner)
		printf(" for owner %" PRIu64, note->owner);
	printf("%s%s%s\n", request->deadline == OBJLOCK_FOREVER ? ", waiting" : "",
	       request->async ? ", async" : "", request->barrier ? ", barrier" : "");
}

static void print_thread(const struct thread *thread)
{
	const struct process *parent = thread->process->parent;

	printf("# thread %" PRIu64 ": job %" PRIu64 "%s, space %" PRIu64 ", pid %d, parent %d",
	       thread->owner.id, thread->owner.job->id,
	       thread->owner.job->impatient ? " (impatient)" : "",
	       thread->attached ? thread->attached->id : 0, pid_of(thread->process),
	       parent ? pid_of(parent) : 0);
	if (thread->in_waitpid)
		printf(", in waitpid(%d)", thread->awaited ? pid_of(thread->awaited) : -1);
	printf("%s\n", thread->restarts ? ", in a signal handler" : "");
}

static void print_answer(const struct thread *thread)
{
	const struct actor *actor = actor_of(thread);
	unsigned int length = actor->result == -EDEADLK ? actor->why.length : 0;

	printf("# the wait of thread %" PRIu64 " has ended with %d\n", thread->owner.id,
	       actor->result);
	for_each(row, actor->cycle, length < 2 * THREADS ? length : 2 * THREADS)
		printf("# its cycle: %s %s %s, owner %llu %s\n", row->object.name.object,
		       row->object.name.member, objlock_state_name(row->state), row->owner.id,
		       row->status == OBJLOCK_STATUS_HELD ? "holds" : "waits");
}

static void print_threads(void)
{
	for_each(thread, world.threads, THREADS)
		if (thread->owner.id)
			print_thread(thread);
	usleep(100000);
	for_each(thread, world.threads, THREADS)
		if (thread->sleeps_in && has_answered(thread))
			print_answer(thread);
}

void disagree(const char *format, ...)
{
	va_list arguments;

	for (unsigned int i = noted > NOTES ? noted - NOTES : 0; i < noted; i++)
		print_note(i);
	print_threads();
	print_listings();
	printf("# ");
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n# SEED=%" PRIu64 " plays this history first\n", seed);
	kill_actors();
	remove_spaces();
	ksft_test_result_fail("device_agrees_with_model\n");
	ksft_exit_fail();
}

static void make_files(void)
{
	struct objlock_ref logical = named("MODEL/LF", OBJLOCK_TYPE_FILE);
	struct objlock_create create;

	make("MODEL", OBJLOCK_TYPE_LIB);
	make("MODEL/PF", OBJLOCK_TYPE_FILE);
	objlock_create_init(&create, &logical.name);
	create.attributes.kind = OBJLOCK_KIND_LOGICAL;
	must(objlock_create(device(), &create));
}

/* Agreement means little if the histories never got anywhere. */
static bool has_seen_enough(void)
{
	return tally.waits && tally.passes && tally.abandonments &&
	       tally.causes[OBJLOCK_CAUSE_DEADLOCK] && tally.causes[OBJLOCK_CAUSE_CONFLICT] &&
	       tally.causes[OBJLOCK_CAUSE_TIMEOUT] && tally.causes[OBJLOCK_CAUSE_NO_OBJECT] &&
	       tally.joins && tally.restarts && tally.child_exits && tally.waitpid_passes &&
	       tally.waitpid_deadlocks && tally.take_waits && tally.take_deadlocks &&
	       tally.gives && tally.task_waits && tally.task_deadlocks && tally.slot_waits;
}

static void print_tally(void)
{
	ksft_print_msg("%lu steps: %lu waits, %lu passes, %lu refusals, %lu deadlocks, %lu %s\n",
		       tally.steps, tally.waits, tally.passes,
		       tally.causes[OBJLOCK_CAUSE_CONFLICT] + tally.causes[OBJLOCK_CAUSE_TIMEOUT],
		       tally.causes[OBJLOCK_CAUSE_DEADLOCK], tally.abandonments,
		       "abandoned grants");
	ksft_print_msg("%lu joins, %lu restarts, %lu exits that ended a waitpid\n", tally.joins,
		       tally.restarts, tally.child_exits);
	ksft_print_msg("%lu takes, with %lu waits and %lu deadlocks; %lu gives\n", tally.takes,
		       tally.take_waits, tally.take_deadlocks, tally.gives);
	ksft_print_msg("%lu waits and %lu deadlocks of task owners; %lu waits with a slot\n",
		       tally.task_waits, tally.task_deadlocks, tally.slot_waits);
	ksft_print_msg("through a waitpid: %lu passes, %lu deadlocks\n", tally.waitpid_passes,
		       tally.waitpid_deadlocks);
}

int main(void)
{
	unsigned long wanted = long_run() ? 1000000 : short_run() ? 1500 : 5000;
	int64_t report = objlock_after(PROGRESS_MS);

	ksft_print_header();
	ksft_set_plan(1);
	actors_init();
	make_files();
	for (seed = choose_seed(); tally.steps < wanted || !has_seen_enough(); seed++) {
		if (tally.steps > wanted + 50000)
			disagree("some outcomes never occur");
		noted = 0;
		random_start(seed);
		play_history(HISTORY_STEPS);
		if (objlock_after(0) > report) {
			ksft_print_msg("%lu steps so far\n", tally.steps);
			report = objlock_after(PROGRESS_MS);
		}
	}
	print_tally();
	ksft_test_result_pass("device_agrees_with_model\n");
	ksft_finished();
}
