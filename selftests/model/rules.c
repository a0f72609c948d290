// SPDX-License-Identifier: MIT
/* Who conflicts with whom, who may pass, and what is a deadlock. */
#include "model.h"

/* The objlock_compatible() of the ABI is the module's, so it is not used here. */
static bool states_conflict(unsigned int a, unsigned int b)
{
	static const char *const shares[] = {
		/* Columns: no state, then as the rows. */
		[OBJLOCK_SHRRD]  = " yyyy-y",
		[OBJLOCK_SHRNUP] = " yy----",
		[OBJLOCK_SHRUPD] = " y-y---",
		[OBJLOCK_EXCLRD] = " y-----",
		[OBJLOCK_EXCL]   = " ------",
		[CHANGING]       = " y----y",
	};

	return shares[a][b] != 'y';
}

static struct claim claim_of(struct object *object, unsigned int key, unsigned int state)
{
	return (struct claim){ .object = object, .key = key, .state = state };
}

struct lock lock_of(struct object *object, unsigned int key, unsigned int state)
{
	struct lock lock = { .claims = { claim_of(object, key, state) }, .count = 1 };

	if (key) {
		state = state == OBJLOCK_READ_KEY ? OBJLOCK_SHRRD : OBJLOCK_SHRUPD;
		lock.claims[lock.count++] = claim_of(object, 0, state);
	}
	for_each(base, object->bases, BASES)
		if (*base)
			lock.claims[lock.count++] = claim_of(*base, 0, state);
	/* A record number of a logical member over one physical member is that member's. */
	if (key == RECORD_NUMBER && object->bases[0] && !object->bases[1])
		lock.claims[lock.count++] = claim_of(object->bases[0], key, lock.claims->state);
	return lock;
}

/*
 * Whose abandonment a grant tells of. For a record, that is the record alone,
 * in the physical member if it is locked there. Otherwise it is all that is locked.
 */
bool is_reported(const struct lock *lock, const struct claim *claim)
{
	const struct claim *last = &lock->claims[lock->count - 1];

	return !lock->claims->key || claim == (last->key ? last : lock->claims);
}

static bool locks_conflict(const struct lock *one, const struct lock *other)
{
	for_each(a, one->claims, one->count)
		for_each(b, other->claims, other->count)
			if (a->object == b->object && a->key == b->key &&
			    states_conflict(a->state, b->state))
				return true;
	return false;
}

bool is_slot(const struct claim *claim)
{
	return claim->key && claim->state == OBJLOCK_SLOT_KEY;
}

static bool are_slots_of_one_key(const struct lock *one, const struct lock *other)
{
	return is_slot(one->claims) && is_slot(other->claims) &&
	       one->claims->object == other->claims->object &&
	       one->claims->key == other->claims->key;
}

/* Requests for the same slots keep their order, whether or not there is room. */
static bool locks_compete(const struct lock *one, const struct lock *other)
{
	return locks_conflict(one, other) || are_slots_of_one_key(one, other);
}

static bool finds_no_slot(const struct owner *owner, const struct lock *lock)
{
	const struct owner *holders[HOLDS];
	unsigned int count = 0;

	for_each(hold, world.holds, world.held) {
		bool known = false;

		if (!are_slots_of_one_key(&hold->lock, lock))
			continue;
		if (hold->owner == owner)
			return false;
		for_each(holder, holders, count)
			known |= *holder == hold->owner;
		if (!known)
			holders[count++] = hold->owner;
	}
	return count >= SLOTS;
}

static bool asked_by_thread(const struct request *request, const struct owner *owner)
{
	return owner->scope == OBJLOCK_SCOPE_THREAD && owner->id == request->thread_id;
}

/* Whether @owner is the request's owner, or its thread, job or attached space. */
static bool stands_behind(const struct owner *owner, const struct request *request)
{
	return owner == request->owner || owner == request->job || owner == request->attached ||
	       asked_by_thread(request, owner);
}

static bool is_rival(const struct owner *owner, const struct request *request,
		     const struct lock *lock)
{
	if (lock->claims->state == CHANGING && owner->job == request->job)
		return false;
	if (request->purpose >= TO_CREATE)
		return !stands_behind(owner, request);
	return owner != request->owner && owner != request->owner->job &&
	       owner->job != request->owner;
}

bool hold_blocks_lock(const struct hold *hold, const struct request *request,
		      const struct lock *lock)
{
	if (!is_rival(hold->owner, request, lock))
		return false;
	return locks_conflict(&hold->lock, lock) ||
	       (are_slots_of_one_key(&hold->lock, lock) && finds_no_slot(request->owner, lock));
}

bool hold_blocks(const struct hold *hold, const struct request *request)
{
	for_each(lock, request->locks, request->count)
		if (hold_blocks_lock(hold, request, lock))
			return true;
	return false;
}

/* A slot that is no rival's counts too: its release would let the request in. */
bool hold_takes_room(const struct hold *hold, const struct request *request)
{
	for_each(lock, request->locks, request->count)
		if (are_slots_of_one_key(&hold->lock, lock) && finds_no_slot(request->owner, lock))
			return true;
	return false;
}

bool held_against(const struct request *request)
{
	for_each(hold, world.holds, world.held)
		if (hold_blocks(hold, request))
			return true;
	return false;
}

/* An owner with a slot may lock that key again, ahead of those who have @wanted one. */
static bool comes_again(const struct owner *owner, const struct lock *lock,
			const struct lock *wanted)
{
	if (lock->claims->object != wanted->claims->object ||
	    lock->claims->key != wanted->claims->key)
		return false;
	for_each(hold, world.holds, world.held)
		if (hold->owner == owner && are_slots_of_one_key(&hold->lock, wanted))
			return true;
	return false;
}

bool waiter_precedes(const struct request *waiter, const struct request *request)
{
	if (waiter->arrival >= request->arrival)
		return false;
	for_each(a, waiter->locks, waiter->count)
		for_each(b, request->locks, request->count)
			if (locks_compete(a, b) && is_rival(waiter->owner, request, b) &&
			    !comes_again(request->owner, b, a))
				return true;
	return false;
}

/* In a chain of waits, a place in a queue counts whoever the owner ahead is. */
static bool stands_ahead(const struct request *waiter, const struct request *request)
{
	for_each(a, waiter->locks, waiter->count)
		for_each(b, request->locks, request->count)
			if (waiter->arrival < request->arrival && locks_compete(a, b))
				return true;
	return false;
}

uint32_t request_bit(const struct request *request)
{
	return 1U << (request - world.requests);
}

/* Whether @thread sleeps in a waitpid that the exit of @child would end. */
bool could_end_wait(const struct process *child, const struct thread *thread)
{
	return thread->in_waitpid && child->life != UNBORN && child->parent == thread->process &&
	       (!thread->awaited || thread->awaited == child);
}

bool could_release(const struct thread *thread, const struct owner *owner)
{
	if (!thread->owner.id)
		return false;
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->owner == owner && (*waiter)->thread_id == thread->owner.id)
			return true;
	return owner == &thread->owner || owner == thread->owner.job || owner == thread->attached;
}

/* Whether a thread of @owner's is in waitpid for @process, or for a parent that is, and so on. */
bool waits_for_process(const struct owner *owner, const struct process *process)
{
	if (!process->parent)
		return false;
	for_each(thread, process->parent->threads, THREADS_PER_PROCESS)
		if (could_end_wait(process, thread) &&
		    (could_release(thread, owner) || waits_for_process(owner, process->parent)))
			return true;
	return false;
}

static bool owner_waits_for(const struct owner *owner, const struct request *request)
{
	if (request->async && request->owner->opener)
		return owner == request->owner;
	return stands_behind(owner, request) || waits_for_process(owner, request->thread->process);
}

/* Whether @waiter waits for whoever makes @request, directly or through others. */
static bool waits_for(const struct request *waiter, const struct request *request, uint32_t *seen)
{
	if (*seen & request_bit(waiter))
		return false;
	*seen |= request_bit(waiter);

	for_each(hold, world.holds, world.held) {
		if (!hold_blocks(hold, waiter))
			continue;
		if (owner_waits_for(hold->owner, request))
			return true;
		for_each(next, world.queue, world.queued)
			if (owner_waits_for(hold->owner, *next) && waits_for(*next, request, seen))
				return true;
	}
	for_each(next, world.queue, world.queued)
		if (stands_ahead(*next, waiter) && waits_for(*next, request, seen))
			return true;
	return false;
}

bool grantable(const struct request *request)
{
	if (held_against(request))
		return false;
	for_each(waiter, world.queue, world.queued) {
		uint32_t seen = 0;

		if (!waiter_precedes(*waiter, request))
			continue;
		if (request->impatient && !(*waiter)->barrier)
			continue;
		if (!waits_for(*waiter, request, &seen))
			return false;
	}
	return true;
}

/* In waitpid, it is stuck if every thread of every child that could end the wait is. */
static bool thread_is_stuck(const struct thread *thread, uint32_t stuck)
{
	bool any = false;

	if (!thread->in_waitpid)
		return thread->sleeps_in && stuck & request_bit(thread->sleeps_in);
	for_each(child, world.processes, PROCESSES) {
		if (!could_end_wait(child, thread))
			continue;
		if (child->life == ZOMBIE)
			return false;
		for_each(other, child->threads, THREADS_PER_PROCESS)
			if (other->owner.id && !thread_is_stuck(other, stuck))
				return false;
		any = true;
	}
	return any;
}

/* A lock space with no threads is never stuck: anybody may come and name it. */
static bool owner_is_stuck(const struct owner *owner, uint32_t stuck)
{
	bool any = false;

	if (owner->opener) {
		for_each(waiter, world.queue, world.queued)
			any |= (*waiter)->owner == owner && stuck & request_bit(*waiter);
		return any || owner_is_stuck(owner->opener, stuck);
	}
	for_each(thread, world.threads, THREADS) {
		if (!could_release(thread, owner))
			continue;
		if (!thread_is_stuck(thread, stuck))
			return false;
		any = true;
	}
	return any;
}

/* Any thread of the job that asked can close an uncollected grant. */
static bool only_owner_frees(const struct hold *hold)
{
	return !hold->uncollected || hold->owner->scope == OBJLOCK_SCOPE_JOB;
}

static bool hold_is_stuck(const struct hold *hold, uint32_t stuck)
{
	return only_owner_frees(hold) && owner_is_stuck(hold->owner, stuck);
}

static bool keeps_slot(const struct owner *owner, const struct lock *lock, uint32_t stuck)
{
	for_each(hold, world.holds, world.held)
		if (hold->owner == owner && are_slots_of_one_key(&hold->lock, lock) &&
		    hold_is_stuck(hold, stuck))
			return true;
	return false;
}

static bool a_slot_may_be_freed(const struct lock *lock, uint32_t stuck)
{
	for_each(hold, world.holds, world.held)
		if (are_slots_of_one_key(&hold->lock, lock) &&
		    !keeps_slot(hold->owner, lock, stuck))
			return true;
	return false;
}

static bool request_is_stuck(const struct request *request, uint32_t stuck)
{
	for_each(hold, world.holds, world.held)
		for_each(lock, request->locks, request->count)
			if (hold_blocks_lock(hold, request, lock) && hold_is_stuck(hold, stuck) &&
			    (locks_conflict(&hold->lock, lock) ||
			     !a_slot_may_be_freed(lock, stuck)))
				return true;
	return false;
}

/* Suspect every sleeper, then acquit those that have hope, until none is left to acquit. */
uint32_t deadlocked(void)
{
	uint32_t stuck = 0, before;

	for_each(waiter, world.queue, world.queued)
		if (!(*waiter)->async)
			stuck |= request_bit(*waiter);
	do {
		before = stuck;
		for_each(waiter, world.queue, world.queued)
			if (stuck & request_bit(*waiter) && !request_is_stuck(*waiter, stuck))
				stuck &= ~request_bit(*waiter);
	} while (stuck != before);
	return stuck;
}

bool is_deadlocked(const struct request *request)
{
	return deadlocked() & request_bit(request);
}

/* That of the nearest ancestor that allows it, or NULL. */
struct owner *job_to_join(const struct process *process)
{
	while ((process = process->parent))
		if (process->allows_joining)
			return process->job;
	return NULL;
}

unsigned int count_processes(const struct owner *job)
{
	unsigned int count = 0;

	for_each(process, world.processes, PROCESSES)
		count += process->life == LIVE && process->job == job;
	return count;
}

bool has_dependents(const struct object *object)
{
	for_each(other, world.objects, OBJECTS)
		for_each(base, other->bases, BASES)
			if (other->exists && *base == object)
				return true;
	return false;
}

unsigned int count_takes(const struct keep *keep)
{
	unsigned int count = 0;

	for_each(hold, world.holds, world.held)
		count += hold->keep == keep->number;
	return count;
}

unsigned int give_fault(const struct keep *keep, const struct thread *thread)
{
	if (keep->inherited)
		return OBJLOCK_CAUSE_NOT_KEPT;
	if (keep->owner_id != thread->owner.id && keep->owner_id != thread->owner.job->id)
		return OBJLOCK_CAUSE_OTHER_KEEPER;
	return OBJLOCK_CAUSE_NONE;
}

unsigned int take_fault(const struct keep *keep, const struct thread *thread)
{
	if (!keep->inherited && keep->owner_id != keep->owner->id)
		return OBJLOCK_CAUSE_OWNER_ENDED;
	if (give_fault(keep, thread))
		return give_fault(keep, thread);
	if (!keep->object->exists || keep->handle != keep->object->handle)
		return OBJLOCK_CAUSE_NO_OBJECT;
	return OBJLOCK_CAUSE_NONE;
}
