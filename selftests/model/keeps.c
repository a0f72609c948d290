// SPDX-License-Identifier: MIT
/* Steps that keep, take, give and forget a lock. Actors make them through the library. */
#include <unistd.h>

#include "history.h"

/* A little more than the time for which a keeper may pass a waiter. */
#define PASSING_US 1100

/* The model knows of no passing, so those who wait for the object grow too old for it. */
static void let_waiters_age(const struct object *object)
{
	for_each(waiter, world.queue, world.queued) {
		for_each(lock, (*waiter)->locks, (*waiter)->count) {
			for_each(claim, lock->claims, lock->count) {
				if (claim->object == object) {
					must(usleep(PASSING_US));
					return;
				}
			}
		}
	}
}

static struct request shown(const struct keep *keep)
{
	return (struct request){
		.owner = keep->owner, .locks = { lock_of(keep->object, 0, keep->state) },
		.count = 1,
	};
}

static void call_on(struct thread *thread, const struct keep *keep, const char *what,
		    unsigned long command, unsigned int cause)
{
	struct request request = shown(keep);

	note(thread, what, &request);
	actor_of(thread)->keeping.kept = keep->kept;
	perform(thread, command, device());
	expect_cause(thread, cause);
}

bool step_keep(struct thread *thread)
{
	struct keep *keep = &random_item(thread->process->keeps);
	struct object *object = random_object();
	struct actor *actor = actor_of(thread);
	struct owner *owner = one_in(2) ? &thread->owner : thread->owner.job;

	if (!mix.keepers || keep->number)
		return false;
	*keep = (struct keep){
		.number = ++world.keeps, .owner = owner, .owner_id = owner->id, .object = object,
		.handle = object->handle,
		.state = OBJLOCK_SHRRD + random_below(object == LIBRARY ? 4 : 5),
	};
	actor->keeping = (struct keeping){
		.handle = keep->handle, .state = keep->state, .scope = owner->scope,
	};
	call_on(thread, keep, "keeps", KEEP,
		object->exists ? OBJLOCK_CAUSE_NONE : OBJLOCK_CAUSE_NO_OBJECT);
	keep->kept = actor->keeping.kept;
	if (!object->exists)
		keep->number = 0;
	settle(NULL);
	return true;
}

/* Mostly one that the thread can take, or else NULL. */
static struct keep *random_keep(struct thread *thread)
{
	struct keep *keep = &random_item(thread->process->keeps);

	return keep->number && (!take_fault(keep, thread) || one_in(20)) ? keep : NULL;
}

/* Only the keeper's memory may know by then whether the lock is taken, and so abandoned. */
static void maybe_die(struct thread *thread)
{
	if (!thread->sleeps_in && one_in(25))
		step_kill(thread);
}

bool step_take(struct thread *thread)
{
	struct keep *keep = random_keep(thread);
	struct request *request;

	if (!keep || world.held >= mix.holds || (count_takes(keep) && !one_in(4)))
		return false;
	let_waiters_age(keep->object);
	actor_of(thread)->keeping = (struct keeping){ .kept = keep->kept };
	if (take_fault(keep, thread)) {
		call_on(thread, keep, "cannot take", TAKE, take_fault(keep, thread));
		settle(NULL);
		return true;
	}
	request = new_request(thread, TO_LOCK);
	request->owner = keep->owner;
	request->keep = keep->number;
	request->locks[request->count++] = lock_of(keep->object, 0, keep->state);
	actor_of(thread)->keeping.deadline = request->deadline;
	make_request(request, "takes", one_in(4) ? TAKE : TAKE_GRANT);
	tally.takes++;
	tally.take_waits += request->phase == WAITING;
	settle(request);
	maybe_die(thread);
	return true;
}

bool step_give(struct thread *thread)
{
	struct keep *keep = random_keep(thread);
	unsigned int cause;

	if (!keep || (!count_takes(keep) && !one_in(20)))
		return false;
	let_waiters_age(keep->object);
	cause = give_fault(keep, thread);
	tally.gives += !cause && count_takes(keep);
	if (!cause)
		release_takes(keep, 1);
	call_on(thread, keep, "gives", GIVE, cause);
	settle(NULL);
	maybe_die(thread);
	return true;
}

/* Nothing is promised of a take that waits while another thread forgets its lock. */
static bool is_being_taken(const struct keep *keep)
{
	for_each(request, world.requests, REQUESTS)
		if (request->phase && request->keep == keep->number)
			return true;
	return false;
}

bool step_forget(struct thread *thread)
{
	struct keep *keep = &random_item(thread->process->keeps);

	if (!keep->number || is_being_taken(keep) || (!take_fault(keep, thread) && !one_in(8)))
		return false;
	release_takes(keep, HOLDS);
	call_on(thread, keep, "forgets", FORGET,
		keep->inherited ? OBJLOCK_CAUSE_NOT_KEPT : OBJLOCK_CAUSE_NONE);
	keep->number = 0;
	settle(NULL);
	return true;
}

/* The child has its parent's pointers, and can do nothing with them but free them. */
void inherit_keeps(struct process *child)
{
	for (unsigned int i = 0; child->parent && i < KEEPS; i++) {
		if (!child->parent->keeps[i].number)
			continue;
		child->keeps[i] = child->parent->keeps[i];
		child->keeps[i].number = ++world.keeps;
		child->keeps[i].inherited = true;
	}
}
