// SPDX-License-Identifier: MIT
/* After each step: let the model draw its consequences, and see that the device drew the same. */
#include <sched.h>

#include "history.h"

struct tally tally;

/* Recent USEs, to close later. Some have lost their lock by then, which is as it should be. */
static struct {
	uint64_t job, number;
	struct objlock_use use;
} uses[8];

static void remember_use(const struct request *request, const struct actor *actor)
{
	uses[request->arrival % 8] = (typeof(*uses)){
		request->job->id, request->arrival, actor->use
	};
}

struct objlock_use *recall_use(const struct owner *job, uint64_t *number)
{
	unsigned int first = random_below(8);

	for (unsigned int i = 0; i < 8; i++) {
		typeof(*uses) *slot = &uses[(first + i) % 8];

		if (slot->job == job->id) {
			*number = slot->number;
			return &slot->use;
		}
	}
	return NULL;
}

/* Checks the return of a synchronous request that the model has decided. */
void check_answer(struct request *request)
{
	struct actor *actor = actor_of(request->thread);
	unsigned int cause = request->cause;

	await_answer(request->thread);
	request->phase = UNUSED;
	if (request->interrupted) {
		if (actor->result != -EINTR)
			disagree("an interrupted wait returned %d", actor->result);
		return;
	}
	/* The same release can make a cycle certain, which may be found before the delete. */
	if (request->raced && actor->result == -EDEADLK)
		return;
	expect_cause(request->thread, cause);
	if (cause == OBJLOCK_CAUSE_CONFLICT || cause == OBJLOCK_CAUSE_TIMEOUT)
		expect_blocker(request, actor);
	else if (!cause && (actor->command == OBJLOCK_IOC_LOCK || actor->command == TAKE_GRANT))
		expect_grants(request, actor);
	else if (!cause && request->purpose == TO_USE)
		remember_use(request, actor);
}

static void gather_answers(void)
{
	for_each(request, world.requests, REQUESTS)
		if (request->phase == DECIDED && !request->async)
			check_answer(request);
}

static uint32_t deadlocked_without(struct request *victim)
{
	struct world before = world;
	uint32_t stuck;

	cancel(victim);
	stuck = deadlocked();
	world = before;
	return stuck;
}

/* Until the module's id for a new request is known, only its answer tells. */
static uint32_t victims_among(uint32_t stuck)
{
	uint32_t victims = 0;

	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->id ? !listed_as_waiting(*waiter) :
		    !(*waiter)->async && has_answered((*waiter)->thread))
			victims |= stuck & request_bit(*waiter);
	return victims;
}

/*
 * If no request closed the cycle, but an exit or a grant did, the device picks
 * the victim. Of several, the first is the newest of those that left the others deadlocked.
 */
static struct request *await_victim(uint32_t stuck)
{
	for (int64_t start = objlock_after(0);; be_patient(start, "a deadlock to be reported")) {
		struct request *first = NULL;
		uint32_t victims;
		int most = -1;

		read_listing();
		if (!victims_among(stuck))
			continue;
		/* Another victim may have made sure already, and not yet have left. */
		for_each(waiter, world.queue, world.queued)
			if (stuck & request_bit(*waiter))
				await_sleep((*waiter)->thread);
		read_listing();
		victims = victims_among(stuck);
		for_each(waiter, world.queue, world.queued) {
			int left = __builtin_popcount(deadlocked_without(*waiter) & victims);

			if (!(victims & request_bit(*waiter)) || left < most)
				continue;
			if (left > most || (*waiter)->began_waiting > first->began_waiting)
				first = *waiter;
			most = left;
		}
		if (first)
			return first;
	}
}

static void sacrifice(struct request *victim, uint32_t stuck)
{
	await_answer(victim->thread);
	expect_cause(victim->thread, OBJLOCK_CAUSE_DEADLOCK);
	expect_cycle(victim, actor_of(victim->thread), stuck);
	tally.waitpid_deadlocks += !without_waitpid(is_deadlocked, victim);
	tally.take_deadlocks += !!victim->keep;
	tally.task_deadlocks += !!victim->owner->opener;
	cancel(victim);
}

void forget_marks(uint32_t requests)
{
	for_each(request, world.requests, REQUESTS) {
		for (unsigned int i = 0; requests & request_bit(request) && i < request->count;
		     i++) {
			request->marks[i] = EITHER;
			for_each(claim, request->locks[i].claims, request->locks[i].count) {
				claim->mark = EITHER;
				claim->object->marks[claim->key] = EITHER;
			}
		}
	}
}

static bool meets_a_mark(const struct request *request)
{
	for_each(lock, request->locks, request->count)
		for_each(claim, lock->claims, lock->count)
			if (claim->object->marks[claim->key])
				return true;
	return false;
}

/* A sleeper may instead have been failed, by a deadlock or a delete that an early grant led to. */
static bool has_not_failed(struct request *request)
{
	int64_t start = objlock_after(0);
	int result;

	if (request->async)
		return true;
	while (!has_answered(request->thread))
		be_patient(start, "a waiter that is no longer listed");
	result = actor_of(request->thread)->result;
	return result != -EDEADLK && result != -ENOENT;
}

static bool was_granted(struct request *request)
{
	struct request asked = *request;

	if (listed_as_waiting(request))
		return false;
	/* A delete has given its library back already, and another may have it now. */
	if (request->purpose == TO_DELETE && request->count > 1) {
		request->locks[0] = request->locks[1];
		request->count = 1;
	}
	if (!held_against(request) && has_not_failed(request))
		return true;
	/* A victim's cycle may go through that library. */
	*request = asked;
	return false;
}

/*
 * A delete comes after the sleepers that it did not fail, and before those that it may have.
 * One that was refused for dependents has given its lock back, so it comes before them all.
 */
static unsigned int turn_of(const struct request *request)
{
	if (request->async)
		return 3;
	if (request->purpose != TO_DELETE)
		return 1;
	return has_answered(request->thread) && actor_of(request->thread)->result == -EBUSY ? 0 : 2;
}

static struct request *find_granted(void)
{
	struct request *found = NULL;

	for_each(waiter, world.queue, world.queued)
		if (was_granted(*waiter) && (!found || turn_of(*waiter) < turn_of(found)))
			found = *waiter;
	return found;
}

/*
 * When several locks or waiters go in one step, they go in no promised order,
 * and the queue may be served in between. Then take the device's word for who
 * was granted, provided that no holder is in the way. That nobody is left
 * waiting without need is still checked afterwards.
 */
static void follow_device(void)
{
	struct request *request;
	uint32_t marked = 0;

	gather_answers();
	read_listing();
	for_each(waiter, world.queue, world.queued)
		if (!listed_as_waiting(*waiter) && meets_a_mark(*waiter))
			marked |= request_bit(*waiter);
	while ((request = find_granted()))
		grant(request);
	forget_marks(marked);
}

/*
 * Each grant changes who waits for whom, and so who may pass before the next. A waiter
 * that can pass only because of one may come after those who had no need of it.
 */
static bool grants_several(void)
{
	uint32_t ready = 0, granted = 0;
	struct world before;

	if (world.queued < 3 || !world.freed)
		return false;
	for_each(waiter, world.queue, world.queued)
		ready |= grantable(*waiter) ? request_bit(*waiter) : 0;
	before = world;
	serve();
	for_each(waiter, before.queue, before.queued)
		granted |= (*waiter)->phase != WAITING ? request_bit(*waiter) : 0;
	world = before;
	return __builtin_popcount(granted) > 2 || granted & ~ready;
}

static bool a_grant_is_due(void)
{
	for_each(waiter, world.queue, world.queued)
		if (listed_as_waiting(*waiter) && grantable(*waiter))
			return true;
	return false;
}

static void draw_consequences(void)
{
	uint32_t stuck;

	for (serve(); (stuck = deadlocked()); serve())
		sacrifice(await_victim(stuck), stuck);
	gather_answers();
	world.freed = 0;
	for_each(object, world.objects, OBJECTS)
		object->token = object->newest_token;
}

static void expect_sleepers(void)
{
	for_each(thread, world.threads, THREADS)
		if ((thread->sleeps_in || thread->in_waitpid) && has_answered(thread))
			disagree("thread %llu got %d; the model says that it waits",
				 (unsigned long long)thread->owner.id, actor_of(thread)->result);
}

static void await_listing(const char *what)
{
	for (int64_t start = objlock_after(0); !listing_agrees(); be_patient(start, what))
		expect_sleepers();
}

/* A worker that still reviews an old waitpid can let others pass before the victim has left. */
static void sacrifice_newcomer(struct request *newcomer)
{
	bool may_pass = false;

	for_each(waiter, world.queue, world.queued)
		may_pass |= grantable(*waiter);
	sacrifice(newcomer, deadlocked());
	if (may_pass)
		follow_device();
}

/* @newcomer is the request that this step made, if its thread is now inside the call. */
void settle(struct request *newcomer)
{
	unsigned int waitpid_passes = world.waitpid_passes;

	if (world.freed > 1 || grants_several())
		follow_device();
	if (newcomer && newcomer->phase == WAITING && deadlocked() && !deadlocked_without(newcomer))
		sacrifice_newcomer(newcomer);
	draw_consequences();
	if (newcomer && newcomer->phase == WAITING) {
		sched_yield();
		await_listing("the request to be listed");
	} else if (world.waitpid_passes != waitpid_passes) {
		/* The waitpid may be so recent that the module's worker has yet to look at it. */
		await_listing("a pass through a waitpid");
	} else if (!listing_agrees()) {
		disagree("the listings differ");
	}
	expect_sleepers();
}

/* The module hears of these steps where it cannot sleep, and leaves their effects to a worker. */
void settle_late(bool unordered)
{
	int64_t start = objlock_after(0);

	if (unordered || world.freed > 1 || grants_several())
		for (follow_device(); a_grant_is_due() && !victims_among(deadlocked());
		     follow_device())
			be_patient(start, "a grant");
	/* A victim may leave before anybody has passed on its account. */
	for (uint32_t stuck; deadlocked(); be_patient(start, "a pass or a victim")) {
		follow_device();
		stuck = deadlocked();
		if (!a_grant_is_due())
			break;
		if (victims_among(stuck))
			sacrifice(await_victim(stuck), stuck);
	}
	draw_consequences();
	await_listing("the listings to agree");
	expect_sleepers();
}
