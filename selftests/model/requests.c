// SPDX-License-Identifier: MIT
/* Steps that ask for locks or give them back. Each is taken by the model and by an actor. */
#include "history.h"

#define LONG_PAST	1

struct object *random_object(void)
{
	return &world.objects[random_below(mix.objects)];
}

static struct lock random_lock(void)
{
	struct object *object = random_object();

	if (object == LIBRARY)
		return lock_of(object, 0, OBJLOCK_SHRRD + random_below(4));
	if (mix.slots && one_in(2))
		return lock_of(&world.objects[random_below(mix.objects > 2 ? 3 : 1)], KEYS,
			       one_in(10) ? OBJLOCK_UPDATE_KEY : OBJLOCK_SLOT_KEY);
	if (one_in(mix.key_odds))
		return lock_of(object, one_in(3) ? RECORD_NUMBER : 1 + random_below(KEYS),
			       one_in(2) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY);
	return lock_of(object, 0, OBJLOCK_SHRRD + random_below(5));
}

static int64_t random_deadline(void)
{
	if (one_in(3))
		return one_in(4) ? LONG_PAST : OBJLOCK_NO_WAIT;
	return OBJLOCK_FOREVER;
}

static struct objlock_ref ref_of(const struct object *object)
{
	if (one_in(4))
		return named(object->path, object->type);
	return (struct objlock_ref){ .handle = object->handle };
}

static struct objlock_entry entry_of(const struct claim *claim)
{
	static const char bytes[KEYS + 1][2] = { [2] = "k\2", [3] = "k\3" };
	struct objlock_entry entry = { .object = ref_of(claim->object), .state = claim->state };

	if (claim->key == RECORD_NUMBER) {
		entry.key_type = OBJLOCK_KEY_NUMBER;
		entry.key = RECORD_NUMBER;
	} else if (claim->key) {
		entry.key_type = OBJLOCK_KEY_BYTES;
		entry.key = OBJLOCK_POINTER(bytes[claim->key]);
		entry.key_length = sizeof(bytes[0]);
		entry.slots = is_slot(claim) ? SLOTS : 0;
	}
	return entry;
}

/* Whom SCOPE_SPACE means if it names no space: NULL if the attached one was deleted. */
static struct owner *default_owner(struct thread *thread)
{
	return thread->space_deleted ? NULL : thread->attached ?: thread->owner.job;
}

static struct owner *random_owner(struct thread *thread, struct objlock_request *call)
{
	struct owner *space = &random_item(world.spaces), *task = &random_item(world.tasks);

	if (task->id && task->opener == thread->owner.job && !one_in(4)) {
		call->scope = OBJLOCK_SCOPE_SPACE;
		call->space = task->id;
		return task;
	}
	call->scope = random_below(3);
	if (call->scope == OBJLOCK_SCOPE_JOB)
		return thread->owner.job;
	if (call->scope == OBJLOCK_SCOPE_THREAD)
		return &thread->owner;
	if (!space->handle || !one_in(3))
		return default_owner(thread);
	call->space = space->handle;
	return space;
}

static unsigned int count_async(void)
{
	unsigned int count = 0;

	for_each(request, world.requests, REQUESTS)
		count += request->phase && request->async;
	return count;
}

/*
 * A delete that waits could be granted together with another, or with an
 * asynchronous request of its own side, and nothing would tell which came first.
 */
static bool a_delete_waits(void)
{
	for_each(request, world.requests, REQUESTS)
		if ((request->phase == WAITING || request->phase == SUSPENDED) &&
		    request->purpose == TO_DELETE)
			return true;
	return false;
}

static bool own_async_waits(const struct thread *thread)
{
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->async &&
		    ((*waiter)->job == thread->owner.job || (*waiter)->owner == thread->attached))
			return true;
	return false;
}

struct request *new_request(struct thread *thread, enum purpose purpose)
{
	struct request *request = world.requests;

	while (request->phase)
		request++;
	*request = (struct request){
		.phase = NEW, .purpose = purpose, .thread = thread, .thread_id = thread->owner.id,
		.owner = &thread->owner, .job = thread->owner.job, .attached = thread->attached,
		.deadline = random_deadline(),
	};
	return request;
}

void make_request(struct request *request, const char *what, unsigned long command)
{
	struct thread *thread = request->thread;

	note(thread, what, request);
	submit(request);
	tally.waits += request->phase == WAITING;
	tally.task_waits += request->phase == WAITING && request->owner->opener;
	tally.slot_waits += request->phase == WAITING && is_slot(request->locks->claims);
	if (request->phase == DECIDED && !request->cause)
		for_each(waiter, world.queue, world.queued)
			tally.passes += waiter_precedes(*waiter, request);

	order(thread, command, device());
	if (request->async) {
		request->fd = await_answer(thread);
		expect_cause(thread, OBJLOCK_CAUSE_NONE);
	} else if (request->phase == DECIDED) {
		check_answer(request);
	}
}

/* Turns the call into the short form, if that can say the same. */
static bool shorten(struct actor *actor)
{
	struct objlock_request call = actor->request;
	struct objlock_entry *entry = actor->entries;

	if (call.count > 1 || call.space || call.flags || entry->key_type ||
	    !entry->object.handle || one_in(3))
		return false;
	actor->single = (struct objlock_single){
		.handle = entry->object.handle, .deadline = call.deadline, .state = entry->state,
		.scope = call.scope,
	};
	return true;
}

/* Whether a slot that an owner gets lets its earlier request for that key pass is left open. */
static bool doubles_a_wait(const struct request *request, const struct claim *claim)
{
	for_each(other, world.requests, REQUESTS) {
		if ((other->phase != WAITING && other->phase != SUSPENDED) ||
		    other->owner != request->owner)
			continue;
		for_each(lock, other->locks, other->count)
			if (lock->claims->object == claim->object &&
			    lock->claims->key == claim->key &&
			    (is_slot(claim) || is_slot(lock->claims)))
				return true;
	}
	return false;
}

bool step_lock(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	struct objlock_request *call = &actor->request;
	struct request *request;

	if (world.held >= mix.holds)
		return false;
	request = new_request(thread, TO_LOCK);
	request->count = one_in(4) ? 1 + random_below(ENTRIES) : 1;
	request->barrier = one_in(6);
	request->async = one_in(mix.async_odds) && count_async() < REQUESTS - THREADS &&
			 !a_delete_waits();
	*call = (struct objlock_request){
		.entries = OBJLOCK_POINTER(actor->entries), .count = request->count,
		.grants = request->async ? 0 : OBJLOCK_POINTER(actor->grants),
		.flags = (request->barrier ? OBJLOCK_REQUEST_BARRIER : 0) |
			 (request->async ? OBJLOCK_REQUEST_ASYNC : 0),
		.deadline = request->deadline,
	};
	request->owner = random_owner(thread, call);
	/* See waits_for_space(). */
	if (request->async && call->space && request->owner != thread->attached) {
		request->deadline = OBJLOCK_NO_WAIT;
		call->deadline = OBJLOCK_NO_WAIT;
	}
	for (unsigned int i = 0; i < request->count; i++) {
		do
			request->locks[i] = random_lock();
		while (doubles_a_wait(request, request->locks[i].claims));
		actor->entries[i] = entry_of(request->locks[i].claims);
	}
	make_request(request, "locks", shorten(actor) ? OBJLOCK_IOC_LOCK_ONE : OBJLOCK_IOC_LOCK);
	settle(request->async ? NULL : request);
	return true;
}

static const struct hold *random_hold(const struct owner *owner)
{
	const struct hold *choice = NULL;
	unsigned int seen = 0;

	for_each(hold, world.holds, world.held)
		if (hold->owner == owner && one_in(++seen))
			choice = hold;
	return choice;
}

bool step_unlock(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	struct request shown = { .count = one_in(4) ? 1 + random_below(ENTRIES) : 1 };
	unsigned int cause = OBJLOCK_CAUSE_NONE;
	bool all_keys = one_in(12);

	actor->request = (struct objlock_request){
		.entries = OBJLOCK_POINTER(actor->entries), .count = shown.count,
	};
	shown.owner = random_owner(thread, &actor->request);
	if (!random_hold(shown.owner) && !one_in(20))
		return false;

	for (unsigned int i = 0; i < shown.count; i++) {
		const struct hold *hold = random_hold(shown.owner);
		const struct claim *claim = shown.locks[i].claims;

		shown.locks[i] = hold && !one_in(10) ? hold->lock : random_lock();
		actor->entries[i] = entry_of(claim);
		if (all_keys)
			actor->entries[i] = (struct objlock_entry){
				.object = ref_of(claim->object), .key_type = OBJLOCK_KEY_ALL,
			};
		if (!shown.owner)
			cause = OBJLOCK_CAUSE_NO_SPACE;
		else if (!claim->object->exists)
			cause = OBJLOCK_CAUSE_NO_OBJECT;
		else if (all_keys)
			release_keys(shown.owner, claim->object);
		else
			release(shown.owner, claim);
	}
	note(thread, all_keys ? "unlocks all keys of" : "unlocks", &shown);
	perform(thread, shorten(actor) ? OBJLOCK_IOC_UNLOCK_ONE : OBJLOCK_IOC_UNLOCK, device());
	expect_cause(thread, cause);
	settle(NULL);
	return true;
}

bool step_use(struct thread *thread)
{
	struct object *object = random_object();
	bool write = one_in(2);
	struct request *request;

	if (world.held >= mix.holds)
		return false;
	request = new_request(thread, TO_USE);
	request->owner = default_owner(thread);
	request->locks[request->count++] =
		lock_of(object, 0, write ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD);
	actor_of(thread)->use = (struct objlock_use){
		.object = ref_of(object), .deadline = request->deadline,
		.flags = write ? OBJLOCK_FOR_WRITE : 0,
	};
	make_request(request, "uses", OBJLOCK_IOC_USE);
	settle(request);
	return true;
}

bool step_unuse(struct thread *thread)
{
	uint64_t number;
	const struct objlock_use *use = recall_use(thread->owner.job, &number);

	if (!use)
		return false;
	note(thread, "closes something in use", NULL);
	actor_of(thread)->use = *use;
	release_use(number);
	perform(thread, OBJLOCK_IOC_UNUSE, device());
	expect_cause(thread, OBJLOCK_CAUSE_NONE);
	settle(NULL);
	return true;
}

static struct request *random_async(const struct thread *thread)
{
	struct request *choice = NULL;
	unsigned int seen = 0;

	for_each(request, world.requests, REQUESTS)
		if (request->phase && request->async &&
		    request->thread->process == thread->process && one_in(++seen))
			choice = request;
	return choice;
}

bool step_collect(struct thread *thread)
{
	struct request *request = random_async(thread);
	struct actor *actor = actor_of(thread);

	if (!request)
		return false;
	note(thread, "collects", request);
	if (request->phase != COLLECTED &&
	    perform(thread, POLL, request->fd) != (request->phase == DECIDED))
		disagree("poll returned %d", actor->result);
	actor->collect = (struct objlock_collect){ .grants = OBJLOCK_POINTER(actor->grants) };
	perform(thread, OBJLOCK_IOC_COLLECT, request->fd);
	if (request->phase == DECIDED) {
		if (request->cause && actor->result && request->causes & 1ULL << actor->why.cause)
			request->cause = actor->why.cause ?: request->cause;
		expect_cause(thread, request->cause);
		if (!request->cause)
			expect_grants(request, actor);
		collect(request);
	} else {
		expect_cause(thread, request->phase == WAITING ? OBJLOCK_CAUSE_PENDING :
								 OBJLOCK_CAUSE_COLLECTED);
	}
	settle(NULL);
	return true;
}

bool step_close(struct thread *thread)
{
	struct request *request = random_async(thread);

	if (!request || (request->phase != COLLECTED && !one_in(3)))
		return false;
	note(thread, "closes its request for", request);
	cancel(request);
	perform(thread, CLOSE, request->fd);
	settle(NULL);
	return true;
}

static bool is_member(const struct object *object)
{
	return object->type == OBJLOCK_TYPE_FILE;
}

static struct request *new_change(struct thread *thread, enum purpose purpose,
				  struct object *target)
{
	struct request *request = new_request(thread, purpose);

	request->target = target;
	if (!is_member(target))
		request->locks[request->count++] = lock_of(LIBRARY, 0, CHANGING);
	return request;
}

bool step_delete(struct thread *thread)
{
	struct object *object = random_object();
	struct request *request;

	if (object == LIBRARY)
		return false;
	request = new_change(thread, TO_DELETE, object);
	if (a_delete_waits() || own_async_waits(thread))
		request->deadline = OBJLOCK_NO_WAIT;
	/* Deleting a logical member takes nothing on the physical ones. */
	request->locks[request->count] = lock_of(object, 0, OBJLOCK_EXCL);
	request->locks[request->count++].count = 1;
	actor_of(thread)->deletion = (struct objlock_delete){
		.object = ref_of(object), .deadline = request->deadline,
	};
	make_request(request, "deletes", OBJLOCK_IOC_DELETE);
	settle(request);
	return true;
}

/* Returns false if a base is missing. */
bool prepare_create(const struct object *object, struct objlock_create *create,
		    struct objlock_ref *bases)
{
	struct objlock_ref ref = named(object->path, object->type);

	objlock_create_init(create, &ref.name);
	for_each(base, object->bases, BASES) {
		if (!*base)
			break;
		if (!(*base)->exists)
			return false;
		create->items = OBJLOCK_POINTER(bases);
		bases[create->count++] = ref_of(*base);
	}
	return true;
}

void learn_handle(struct object *object)
{
	uint64_t former = object->handle;

	must(objlock_resolve(device(), object->path, object->type, &object->handle));
	if (object->handle == former)
		disagree("%s has the handle of a deleted object", object->path);
}

bool step_create(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	struct object *object = random_object();
	struct request *request;

	if (object->exists || a_request_is_suspended() ||
	    !prepare_create(object, &actor->create, actor->bases))
		return false;
	request = new_change(thread, TO_CREATE, object);
	request->deadline = OBJLOCK_NO_WAIT;
	actor->create.deadline = OBJLOCK_NO_WAIT;
	make_request(request, "creates", OBJLOCK_IOC_CREATE);
	if (object->exists)
		learn_handle(object);
	settle(NULL);
	return true;
}
