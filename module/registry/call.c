// SPDX-License-Identifier: GPL-2.0
/*
 * A call that locks, from beginning to end: claims for all that its entries imply,
 * its deadline, and its place in line across a signal.
 */
#include <linux/jhash.h>
#include <linux/time_namespace.h>
#include <linux/uaccess.h>

#include "internal.h"

/* An empty request in job scope. A thread has one, which an asynchronous call takes away. */
struct ol_call *ol_call_begin(struct ol_thread *thread)
{
	struct ol_call *call = thread->call;

	static_assert(!offsetof(struct ol_call, request));
	if (unlikely(!call)) {
		call = kzalloc(sizeof(*call), GFP_KERNEL_ACCOUNT);
		if (!call)
			return NULL;
		ol_request_init(&call->request, &thread->owner);
		call->thread = thread;
		thread->call = call;
	}
	call->request.of_one_call = (typeof(call->request.of_one_call)){
		.owner = &thread->job->owner,
		.attached = thread->attached ? &thread->attached->owner : NULL,
		.spares = &thread->spares,
	};
	call->of_one_call = (typeof(call->of_one_call)){
		.why = &thread->why,
		.wait_ms = OBJLOCK_MS_INHERIT,
	};
	return call;
}

int ol_call_set_scope(struct ol_call *call, unsigned int scope, u64 space)
{
	struct ol_thread *thread = call->thread;
	struct ol_owner *owner;

	if (scope > OBJLOCK_SCOPE_SPACE)
		return ol_error(BAD_SCOPE);
	if (scope != OBJLOCK_SCOPE_SPACE) {
		if (scope == OBJLOCK_SCOPE_THREAD)
			call->request.owner = &thread->owner;
		return space ? ol_error(BAD_PADDING) : 0;
	}
	if (!space && !thread->space)
		return 0;
	owner = ol_space_get(thread, space ?: thread->space->handle);
	if (IS_ERR(owner))
		return PTR_ERR(owner);
	call->space = owner;
	call->request.owner = owner;
	return 0;
}

int ol_call_set_deadline(struct ol_call *call, s64 deadline)
{
	call->deadline = deadline;
	return deadline < OBJLOCK_DEFAULT_WAIT ? ol_error(BAD_DEADLINE) : 0;
}

/*
 * The rank, and the owner, of what a lock implies on one of its bases. A DDM
 * file's remote lock is the job's even if the local one is a lock space's.
 */
static u64 base_rank(const struct ol_object *base, struct ol_thread *caller,
		     struct ol_owner **owner, unsigned int state)
{
	u64 serial = OL_FOR_BASE;

	if (READ_ONCE(base->flags) & OL_OBJECT_PROXY && ol_owner_is_named_space(*owner) && caller) {
		serial = (*owner)->id << OL_FOR_SPACE_SHIFT;
		*owner = &caller->job->owner;
	}
	return ol_rank(state, OBJLOCK_ORIGIN_IMPLIED, serial);
}

/* A record number through a logical member over one physical member is that member's. */
static bool is_alias(const struct ol_object *object, const struct ol_key_name *key)
{
	return key->type == OBJLOCK_KEY_NUMBER && object->kind == OBJLOCK_KIND_LOGICAL &&
	       object->bases->count == 1;
}

static int add_key(struct ol_request *request, struct ol_object *object,
		   const struct ol_key_name *key, u64 rank, struct ol_group *group, int entry)
{
	bool alias = unlikely(is_alias(object, key));
	struct ol_claim *claim;

	if (alias) {
		claim = ol_request_claim(request, &object->bases->objects[0]->lockable, key,
					 ol_rank(ol_rank_state(rank), OBJLOCK_ORIGIN_IMPLIED, 0),
					 entry);
		if (!claim)
			return -ENOMEM;
		claim->reports = true;
		claim->fenced = true;
		rank |= OL_SERIAL_ALIAS;
	}
	claim = ol_request_claim(request, &object->lockable, key, rank, entry);
	if (!claim)
		return -ENOMEM;
	claim->group = group;
	claim->named = true;
	claim->reports = !alias;
	claim->fenced = !alias;
	/* The DLM has no mode that counts its holders. */
	return claim->tag && ol_rank_state(rank) == OL_STATE_SLOT ? ol_error(BAD_VALUE) : 0;
}

/* Adds a lock and all that it implies. ol_release_implied() is its mirror. */
int ol_call_add(struct ol_call *call, struct ol_object *object, const struct ol_key_name *key,
		u64 rank, struct ol_group *group, int entry)
{
	struct ol_request *request = &call->request;
	bool keyed = key && key->type;
	struct ol_claim *claim;
	unsigned int i;

	claim = ol_call_claim(call, &object->lockable, keyed ? ol_rank_under_key(rank) : rank,
			      entry, !keyed);
	if (!claim)
		return -ENOMEM;

	for (i = 0; object->bases && i < object->bases->count; i++) {
		struct ol_object *base = object->bases->objects[i];
		struct ol_owner *owner = request->owner;
		u64 implied = base_rank(base, call->thread, &owner, ol_claim_state(claim));

		claim = ol_request_claim(request, &base->lockable, NULL, implied, entry);
		if (!claim)
			return -ENOMEM;
		claim->owner = owner;
		claim->reports = !keyed;
	}
	return keyed ? add_key(request, object, key, rank, group, entry) : 0;
}

/* An open cannot be told of an abandonment, so it leaves the mark for the next that can. */
int ol_call_add_open(struct ol_call *call, struct ol_object *object, unsigned int state)
{
	int error = ol_call_add(call, object, NULL, ol_rank(state, OBJLOCK_ORIGIN_USE, 0), NULL, 0);
	struct ol_claim *claim;

	if (error)
		return error;
	ol_for_each_claim(claim, &call->request)
		claim->reports = false;
	return call->request.tagged ? ol_error(NOT_BINDABLE) : 0;
}

static bool open_fast(struct ol_open *open, struct ol_object *object, unsigned int state)
{
	struct ol_spares spares = { 0 };
	bool granted;

	if (object->bases || !ol_spares_fill(&spares, 1, 0))
		return false;
	rcu_read_lock();
	granted = ol_fast_lock(&spares, &open->owner, &object->lockable,
			       ol_rank(state, OBJLOCK_ORIGIN_USE, 0), NULL, false);
	rcu_read_unlock();
	if (!granted)
		ol_spares_free(&spares);
	return granted;
}

/* For a task that need not be in a job. See ol_request_try(). */
int ol_call_try_open(struct ol_open *open, struct ol_object *object, unsigned int state,
		     bool patient)
{
	struct ol_call *call;
	int error;

	if (open_fast(open, object, state))
		return 0;
	call = kzalloc(sizeof(*call), GFP_KERNEL_ACCOUNT);
	if (!call)
		return -ENOMEM;
	ol_request_init(&call->request, NULL);
	call->request.owner = &open->owner;
	error = ol_call_add_open(call, object, state) ?: ol_request_try(&call->request, patient);
	ol_request_clear(&call->request);
	ol_request_destroy(&call->request);
	return error;
}

static void release_rank(struct ol_release *release, struct ol_object *object, u64 rank)
{
	release->lockable = &object->lockable;
	release->first_rank = rank;
	release->last_rank = rank;
	ol_release(release);
}

/* @count of a hold with this @rank have been released. */
void ol_release_implied(const struct ol_release *named, u64 rank, u64 count)
{
	struct ol_thread *caller =
		named->spares ? container_of(named->spares, struct ol_thread, spares) : NULL;
	struct ol_object *object = ol_object_of(named->lockable);
	struct ol_release release = {
		.spares = named->spares, .owner = named->owner, .count = count, .alone = true,
		.abandon = named->abandon,
	};
	unsigned int i;

	if (named->key.type) {
		if (unlikely(ol_rank_is_alias(rank))) {
			release.key = named->key;
			release_rank(&release, object->bases->objects[0],
				     ol_rank(ol_rank_state(rank), OBJLOCK_ORIGIN_IMPLIED, 0));
			release.key.type = OBJLOCK_KEY_NONE;
		}
		rank = ol_rank_under_key(rank);
		release_rank(&release, object, rank);
	}
	for (i = 0; object->bases && i < object->bases->count; i++) {
		struct ol_object *base = object->bases->objects[i];

		release.owner = named->owner;
		rank = base_rank(base, caller, &release.owner, ol_rank_state(rank));
		release_rank(&release, base, rank);
		if (i)
			cond_resched();
	}
}

/* How far the caller's monotonic clock is ahead of the host's. */
static s64 clock_offset(void)
{
	struct timespec64 offset = { 0 };

	timens_add_monotonic(&offset);
	return timespec64_to_ns(&offset);
}

static ktime_t after(ktime_t now, u32 ms)
{
	return ms == OBJLOCK_MS_FOREVER ? OBJLOCK_FOREVER : ktime_add_ms(now, ms);
}

static noinline void convert_deadline(struct ol_call *call)
{
	s64 deadline = call->deadline;
	u32 ms = call->wait_ms;

	call->by_default = deadline == OBJLOCK_DEFAULT_WAIT;
	if (call->by_default) {
		if (ms == OBJLOCK_MS_INHERIT)
			ms = READ_ONCE(call->thread->job->default_wait_ms);
		call->deadline = ms ? after(ktime_get(), ms) : OBJLOCK_NO_WAIT;
	} else {
		if (check_sub_overflow(deadline, clock_offset(), &deadline))
			deadline = OBJLOCK_FOREVER;
		call->deadline = max_t(s64, deadline, 1);
	}
}

/* Puts the deadline on the host's clock. Only the requesting task can. */
void ol_call_fix_deadline(struct ol_call *call)
{
	if (call->timed)
		return;
	call->timed = true;
	call->viewer = ol_viewer_of(call->thread);
	if (call->deadline != OBJLOCK_NO_WAIT && call->deadline != OBJLOCK_FOREVER)
		convert_deadline(call);
}

static s64 user_deadline(const struct ol_call *call)
{
	if (call->deadline == OBJLOCK_NO_WAIT || call->deadline == OBJLOCK_FOREVER)
		return call->deadline;
	return call->deadline + clock_offset();
}

/* A job that waits without end must still not hang on order alone. */
ktime_t ol_call_patience(const struct ol_call *call, ktime_t now)
{
	u32 ms = READ_ONCE(call->thread->job->default_wait_ms);

	return min(call->deadline,
		   after(now, ms == OBJLOCK_MS_FOREVER ? OL_DEFAULT_WAIT_MS : ms));
}

/* A change's claims can differ from one try to the next, but for the first. */
static u64 hash_claims(const struct ol_request *request)
{
	const struct ol_claim *claim;
	u64 hash = request->owner->id;

	ol_for_each_claim(claim, request) {
		hash = hash * GOLDEN_RATIO_64 + ol_claim_object(claim)->handle;
		hash = hash * GOLDEN_RATIO_64 +
		       jhash(claim->key.bytes, claim->key.length, ol_claim_state(claim));
		if (request->changing)
			break;
	}
	return hash;
}

/*
 * A restarted call gets its place back. One that the program makes again at once after
 * EINTR gets only its patience, or a timer could let order delay it for ever.
 */
static noinline void resume(struct ol_request *request, const struct ol_place *place)
{
	if (place->claims != hash_claims(request))
		return;
	if (place->id && place->call == ol_call_of(request)->user_deadline &&
	    place->deadline == request->deadline) {
		request->id = place->id;
		request->since = place->since;
	} else if (time_after(jiffies, place->interrupted_at + HZ)) {
		return;
	}
	request->patience = min(request->patience, place->patience);
	request->passable_until = 0;
}

void ol_call_prepare_wait(struct ol_request *request)
{
	struct ol_call *call = ol_call_of(request);
	ktime_t now;

	ol_call_fix_deadline(call);
	request->deadline = call->deadline;
	request->patience = 0;
	request->passable_until = 0;
	if (!request->id)
		request->since = get_jiffies_64();
	if (call->deadline == OBJLOCK_NO_WAIT)
		return;
	now = ktime_get();
	request->patience = ol_call_patience(call, now);
	request->passable_until = now + OL_PASS_NS;
	if (request->spares && unlikely(call->thread->place.call) && !request->id)
		resume(request, &call->thread->place);
}

/* Makes the caller's @deadline absolute, so that a restarted call does not wait longer. */
int ol_call_interrupted(struct ol_call *call, __s64 __user *deadline)
{
	const struct ol_request *request = &call->request;

	if (call->by_default && put_user(user_deadline(call), deadline))
		return -EFAULT;
	if (request->id)
		call->thread->place = (struct ol_place){
			.call = deadline,
			.claims = hash_claims(request),
			.id = ol_signal_will_restart() ? request->id : 0,
			.since = request->since,
			.deadline = call->deadline,
			.patience = request->patience,
			.interrupted_at = jiffies,
		};
	return -ERESTARTSYS;
}

/* @deadline is in the caller's arguments. */
int ol_call_acquire(struct ol_call *call, __s64 __user *deadline)
{
	int error;

	call->user_deadline = deadline;
	if (unlikely(call->request.tagged))
		error = ol_remote_acquire(call);
	else
		error = ol_request_acquire(&call->request);
	ol_call_forget_place(call->thread, deadline);
	return error == -ERESTARTSYS ? ol_call_interrupted(call, deadline) : error;
}

void ol_call_clear(struct ol_call *call)
{
	if (unlikely(call->request.tagged))
		ol_remote_unreserve(call);
	ol_request_clear(&call->request);
}

void ol_call_end(struct ol_call *call)
{
	ol_call_clear(call);
	ol_owner_put(call->space);
	if (unlikely(call->cycle)) {
		kvfree(call->cycle);
		call->cycle = NULL;
	}
}
