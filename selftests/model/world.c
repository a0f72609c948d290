// SPDX-License-Identifier: MIT
/* What requests, releases and ends do to the model. */
#include <assert.h>
#include <string.h>

#include "model.h"

struct world world;

static void drop(struct hold *hold)
{
	world.freed += hold->lock.count;
	memmove(hold, hold + 1, (world.holds + --world.held - hold) * sizeof(*hold));
}

/* These two go backwards, so the body may remove the item. */
#define for_each_hold(hold) \
	for (struct hold *hold = world.holds + world.held; hold-- > world.holds;)
#define for_each_waiter(waiter) \
	for (struct request **waiter = world.queue + world.queued; waiter-- > world.queue;)

static bool updates(const struct claim *claim)
{
	return claim->state >= OBJLOCK_SHRUPD && claim->state <= OBJLOCK_EXCL;
}

static enum mark *mark_of(const struct claim *claim)
{
	return &claim->object->marks[claim->key];
}

/* The queue is in order of arrival, and a request that is restarted arrived some time ago. */
static void enqueue(struct request *request)
{
	struct request **place = world.queue + world.queued++;

	for (; place > world.queue && place[-1]->arrival > request->arrival; place--)
		place[0] = place[-1];
	*place = request;
	request->phase = WAITING;
	request->began_waiting = ++world.waits;
	if (!request->async)
		request->thread->sleeps_in = request;
}

static void dequeue(struct request *request)
{
	for_each_waiter(waiter)
		if (*waiter == request)
			memmove(waiter, waiter + 1,
				(world.queue + --world.queued - waiter) * sizeof(*waiter));
	for_each(lock, request->locks, request->phase == WAITING ? request->count : 0)
		world.freed += lock->count;
	if (request->thread->sleeps_in == request)
		request->thread->sleeps_in = NULL;
}

void decide(struct request *request, unsigned int cause)
{
	dequeue(request);
	request->phase = DECIDED;
	request->cause = cause;
	request->causes |= 1ULL << cause;
}

/* Whether it can still fail: it waits, or its grant has yet to be collected. */
static bool is_open(const struct request *request)
{
	return request->phase == WAITING ||
	       (request->phase == DECIDED && request->async && request->granted);
}

static void delete_object(struct object *object, bool waited)
{
	object->exists = false;
	memset(object->marks, 0, sizeof(object->marks));
	for_each_hold(hold) {
		struct lock *lock = &hold->lock;
		unsigned int kept = 0;

		if (lock->claims->object != object && !hold->uncollected)
			continue;
		/* What else an uncollected grant has stays until it is collected or closed. */
		for_each(claim, lock->claims, lock->count)
			if (hold->uncollected && claim->object != object)
				lock->claims[kept++] = *claim;
		if (kept)
			lock->count = kept;
		else
			drop(hold);
	}
	for_each(request, world.requests, REQUESTS) {
		for_each(lock, request->locks, request->count) {
			if (!is_open(request) || lock->claims[0].object != object)
				continue;
			decide(request, OBJLOCK_CAUSE_NO_OBJECT);
			request->raced = waited;
		}
	}
}

static void read_marks(struct request *request)
{
	bool told = false;

	for (unsigned int i = 0; i < request->count; i++) {
		struct lock *lock = &request->locks[i];

		request->marks[i] = CLEAN;
		for_each(claim, lock->claims, lock->count) {
			claim->mark = is_reported(lock, claim) ? *mark_of(claim) : CLEAN;
			if (claim->mark && request->marks[i] != ABANDONED)
				request->marks[i] = claim->mark;
		}
		/* An earlier entry of the same request may have cleared the mark. */
		if (told && request->marks[i])
			request->marks[i] = EITHER;
		told |= request->marks[i];
	}
}

/* An updater that has been told of a mark clears it. */
static void clear_marks(const struct request *request)
{
	for_each(lock, request->locks, request->count)
		for_each(claim, lock->claims, lock->count)
			if (is_reported(lock, claim) && updates(claim) && claim->mark &&
			    *mark_of(claim))
				*mark_of(claim) = claim->mark == EITHER && request->async ? EITHER :
											     CLEAN;
}

void grant(struct request *request)
{
	bool waited = request->phase == WAITING;

	decide(request, OBJLOCK_CAUSE_NONE);
	if (request->purpose == TO_CREATE) {
		request->target->exists = true;
		return;
	}
	if (request->purpose == TO_DELETE) {
		if (has_dependents(request->target))
			request->cause = OBJLOCK_CAUSE_HAS_DEPENDENTS;
		else
			delete_object(request->target, waited);
		return;
	}

	request->granted = true;
	read_marks(request);
	if (!request->async)
		clear_marks(request);
	for_each(lock, request->locks, request->count) {
		struct hold hold = {
			.owner = request->owner, .lock = *lock, .keep = request->keep,
		};

		if (request->async) {
			hold.origin = OBJLOCK_ORIGIN_UNCOLLECTED;
			hold.uncollected = request;
		} else if (request->purpose == TO_USE) {
			hold.origin = OBJLOCK_ORIGIN_USE;
			hold.use = request->arrival;
		}
		assert(world.held < HOLDS);
		world.holds[world.held++] = hold;
	}
}

static unsigned int find_fault(const struct request *request)
{
	if (!request->owner || !request->owner->id)
		return OBJLOCK_CAUSE_NO_SPACE;
	for_each(lock, request->locks, request->count)
		if (!lock->claims[0].object->exists)
			return OBJLOCK_CAUSE_NO_OBJECT;
	if (request->purpose == TO_DELETE && has_dependents(request->target))
		return OBJLOCK_CAUSE_HAS_DEPENDENTS;
	return OBJLOCK_CAUSE_NONE;
}

bool without_waitpid(bool (*question)(const struct request *), const struct request *request)
{
	bool was[THREADS], answer;

	for (unsigned int i = 0; i < THREADS; i++) {
		was[i] = world.threads[i].in_waitpid;
		world.threads[i].in_waitpid = false;
	}
	answer = question(request);
	for (unsigned int i = 0; i < THREADS; i++)
		world.threads[i].in_waitpid = was[i];
	return answer;
}

/* A change holds its locks for a moment before it acts, and the queue is served round them. */
static void grant_in_turn(struct request *request)
{
	world.waitpid_passes += world.queued && !without_waitpid(grantable, request);
	if (request->purpose >= TO_CREATE) {
		decide(request, OBJLOCK_CAUSE_NONE);
		for_each(lock, request->locks, request->count)
			world.holds[world.held++] = (struct hold){
				.owner = request->owner, .lock = *lock, .uncollected = request,
			};
		serve();
		cancel(request);
	}
	grant(request);
}

/* A deadline is OBJLOCK_NO_WAIT, OBJLOCK_FOREVER, or long past. */
static void judge(struct request *request)
{
	unsigned int fault = find_fault(request);

	if (fault) {
		request->async = false;
		decide(request, fault);
	} else if (grantable(request)) {
		grant_in_turn(request);
	} else if (request->deadline == OBJLOCK_NO_WAIT) {
		decide(request, OBJLOCK_CAUSE_CONFLICT);
	} else if (request->deadline != OBJLOCK_FOREVER) {
		decide(request, OBJLOCK_CAUSE_TIMEOUT);
	} else {
		enqueue(request);
	}
}

void submit(struct request *request)
{
	request->arrival = ++world.arrivals;
	request->impatient = request->deadline != OBJLOCK_FOREVER || request->job->impatient;
	judge(request);
}

/* While its thread is in a signal handler, all that is left of a request is its arrival. */
void suspend_request(struct request *request)
{
	dequeue(request);
	request->phase = SUSPENDED;
	request->thread->restarts = request;
}

void restart_request(struct request *request)
{
	request->thread->restarts = NULL;
	judge(request);
}

static struct request *next_grantable(uint64_t after)
{
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->arrival > after && grantable(*waiter))
			return *waiter;
	return NULL;
}

/* Goes along the queue, and again from its head, until nobody more can be granted. */
void serve(void)
{
	struct request *request;
	uint64_t last = 0;

	while ((request = next_grantable(last) ?: last ? next_grantable(0) : NULL)) {
		last = request->arrival;
		grant_in_turn(request);
	}
}

void collect(struct request *request)
{
	if (request->cause)
		cancel(request);
	else
		clear_marks(request);
	request->phase = COLLECTED;
	for_each_hold(hold) {
		if (hold->uncollected == request) {
			hold->uncollected = NULL;
			hold->origin = OBJLOCK_ORIGIN_EXPLICIT;
		}
	}
}

void cancel(struct request *request)
{
	decide(request, OBJLOCK_CAUSE_NONE);
	for_each_hold(hold)
		if (hold->uncollected == request)
			drop(hold);
	request->phase = UNUSED;
}

/* Plain counts go before takes, and takes in the order in which their locks were kept. */
static bool release_oldest(struct owner *owner, const struct claim *claim, unsigned int origin)
{
	struct hold *first = NULL;

	for_each(hold, world.holds, world.held) {
		const struct claim *held = hold->lock.claims;

		if (hold->owner == owner && hold->origin == origin &&
		    held->object == claim->object && held->key == claim->key &&
		    held->state == claim->state && (!first || hold->keep < first->keep))
			first = hold;
	}
	if (first)
		drop(first);
	return first;
}

void release(struct owner *owner, const struct claim *claim)
{
	if (!release_oldest(owner, claim, OBJLOCK_ORIGIN_EXPLICIT))
		release_oldest(owner, claim, OBJLOCK_ORIGIN_USE);
}

void release_keys(struct owner *owner, const struct object *object)
{
	for_each_hold(hold)
		if (hold->owner == owner && hold->origin == OBJLOCK_ORIGIN_EXPLICIT &&
		    hold->lock.claims[0].object == object && hold->lock.claims[0].key)
			drop(hold);
}

void release_use(uint64_t use)
{
	for_each_hold(hold)
		if (hold->use == use)
			drop(hold);
}

void release_takes(const struct keep *keep, unsigned int count)
{
	for_each_hold(hold) {
		if (count && hold->keep == keep->number) {
			drop(hold);
			count--;
		}
	}
}

static void end_owner(struct owner *owner, bool died, unsigned int cause)
{
	for_each(request, world.requests, REQUESTS)
		if (is_open(request) && request->owner == owner)
			decide(request, cause);
	for_each_hold(hold) {
		if (hold->owner != owner)
			continue;
		for_each(claim, hold->lock.claims, hold->lock.count)
			if (died && updates(claim) && !hold->uncollected)
				*mark_of(claim) = ABANDONED;
		drop(hold);
	}
	owner->id = 0;
}

void end_thread(struct thread *thread, bool died)
{
	if (thread->sleeps_in || thread->restarts)
		cancel(thread->sleeps_in ?: thread->restarts);
	end_owner(&thread->owner, died, OBJLOCK_CAUSE_OWNER_ENDED);
	*thread = (struct thread){ .owner = thread->owner, .process = thread->process };
}

void end_task(struct owner *task, bool died)
{
	end_owner(task, died, OBJLOCK_CAUSE_OWNER_ENDED);
}

/* A job ends with its last process, and as that did. Descriptors are each process's own. */
void end_process(struct process *process, bool died)
{
	process->life = ZOMBIE;
	for_each(thread, process->threads, THREADS_PER_PROCESS)
		end_thread(thread, died);
	if (!count_processes(process->job)) {
		for_each(task, world.tasks, TASKS)
			if (task->opener == process->job)
				end_task(task, died);
		end_owner(process->job, died, OBJLOCK_CAUSE_OWNER_ENDED);
	}
	for_each(request, world.requests, REQUESTS)
		if (request->phase && request->thread->process == process)
			cancel(request);
	for_each(child, world.processes, PROCESSES)
		if (child->parent == process)
			child->parent = NULL;
}

void end_space(struct owner *space, struct thread *deleter)
{
	end_owner(space, false, OBJLOCK_CAUSE_NO_SPACE);
	space->handle = 0;
	for_each(thread, world.threads, THREADS) {
		if (thread->attached == space) {
			thread->attached = NULL;
			thread->space_deleted = thread != deleter;
		}
	}
	for_each(request, world.requests, REQUESTS)
		if (request->attached == space)
			request->attached = NULL;
}
