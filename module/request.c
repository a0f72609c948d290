// SPDX-License-Identifier: GPL-2.0
/*
 * A request from beginning to end: its claims are gathered, it is acquired,
 * and then it is kept or undone.
 */
#include <linux/idr.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "grant.h"
#include "queue.h"
#include "release.h"
#include "remote.h"
#include "request.h"
#include "space.h"
#include "wait.h"

static DEFINE_IDA(provisional_ids);

/* Tells uses and positions apart. */
u64 ol_next_serial(void)
{
	static atomic64_t last;

	return atomic64_inc_return(&last);
}

/* An empty request in job scope. A thread has one, which an asynchronous call takes away. */
struct ol_request *ol_request_begin(struct ol_thread *thread)
{
	struct ol_request *request = thread->request;

	if (unlikely(!request)) {
		request = kzalloc(sizeof(*request), GFP_KERNEL_ACCOUNT);
		if (!request)
			return NULL;
		request->thread = thread;
		thread->request = request;
	}
	request->of_one_call = (typeof(request->of_one_call)){
		.owner = &thread->job->owner,
		.attached = thread->space ? &thread->space->space->owner : NULL,
		.wait_ms = OBJLOCK_MS_INHERIT,
		.why = &thread->why,
	};
	return request;
}

int ol_request_set_scope(struct ol_request *request, unsigned int scope, u64 space)
{
	struct ol_thread *thread = request->thread;
	struct ol_object *object;

	if (scope > OBJLOCK_SCOPE_SPACE)
		return ol_error(BAD_SCOPE);
	if (scope != OBJLOCK_SCOPE_SPACE) {
		if (scope == OBJLOCK_SCOPE_THREAD)
			request->owner = &thread->owner;
		return space ? ol_error(BAD_PADDING) : 0;
	}
	if (!space && !thread->space)
		return 0;
	object = ol_space_get(space ?: thread->space->handle);
	if (IS_ERR(object))
		return PTR_ERR(object);
	request->space = object;
	request->owner = &object->space->owner;
	return 0;
}

int ol_request_set_deadline(struct ol_request *request, s64 deadline)
{
	request->deadline = deadline;
	return deadline < OBJLOCK_DEFAULT_WAIT ? ol_error(BAD_DEADLINE) : 0;
}

/* No two requests have the same id at once, or their holds could be taken for one. */
int ol_request_make_provisional(struct ol_request *request)
{
	int id = request->provisional ?: ida_alloc_min(&provisional_ids, 1, GFP_KERNEL);

	if (id < 0)
		return -ENOMEM;
	request->provisional = id;
	return 0;
}

int ol_request_make_room(struct ol_request *request, unsigned int count)
{
	unsigned int capacity = max3(count, 4U, request->capacity * 2);
	struct ol_claim *claims;

	if (count <= request->capacity)
		return 0;
	claims = kvmalloc_array(capacity, sizeof(*claims), GFP_KERNEL_ACCOUNT);
	if (!claims)
		return -ENOMEM;
	if (request->count)
		memcpy(claims, request->claims, request->count * sizeof(*claims));
	kvfree(request->claims);
	request->claims = claims;
	request->capacity = capacity;
	return 0;
}

/* Adds one claim, or returns NULL for want of memory. The next one may move it. */
struct ol_claim *ol_request_claim(struct ol_request *request, struct ol_object *object,
				  const struct ol_key_name *key, u64 rank, int entry)
{
	struct ol_key_name copy = { 0 };
	struct ol_claim *claim;

	if (ol_request_make_room(request, request->count + 1))
		return NULL;
	if (key && key->type) {
		copy = *key;
		copy.bytes = kmemdup(key->bytes, key->length, GFP_KERNEL_ACCOUNT);
		if (!copy.bytes)
			return NULL;
	}
	claim = &request->claims[request->count++];
	claim->request = request;
	claim->object = ol_object_get(object);
	claim->owner = request->owner;
	claim->rank = rank;
	claim->key = copy;
	claim->group = NULL;
	claim->spare = NULL;
	claim->spare_key = NULL;
	claim->token = 0;
	claim->remote = ol_object_flags(object) & OL_OBJECT_REMOTE;
	claim->entry = entry;
	claim->named = false;
	claim->reports = false;
	claim->abandoned = false;
	claim->reserved = false;
	request->remote |= claim->remote;
	return claim;
}

/* Adds a lock and all that it implies. release_implied() is its mirror. */
int ol_request_add(struct ol_request *request, struct ol_object *object,
		   const struct ol_key_name *key, u64 rank, struct list_head *group, int entry)
{
	bool keyed = key && key->type;
	struct ol_claim *claim;
	unsigned int i;

	claim = ol_request_claim(request, object, NULL, keyed ? ol_rank_under_key(rank) : rank,
				 entry);
	if (!claim)
		return -ENOMEM;
	claim->named = !keyed;
	claim->reports = !keyed;

	for (i = 0; object->bases && i < object->bases->count; i++) {
		struct ol_object *base = object->bases->objects[i];
		struct ol_owner *owner = request->owner;
		u64 implied = ol_release_base_rank(base, request->thread, &owner,
						   ol_claim_state(claim));

		claim = ol_request_claim(request, base, NULL, implied, entry);
		if (!claim)
			return -ENOMEM;
		claim->owner = owner;
		claim->reports = !keyed;
	}
	if (!keyed)
		return 0;

	claim = ol_request_claim(request, object, key, rank, entry);
	if (!claim)
		return -ENOMEM;
	claim->group = group;
	claim->named = true;
	claim->reports = true;
	return 0;
}

/* Sets aside all the memory that a grant needs. */
int ol_request_stock_up(struct ol_request *request)
{
	struct ol_thread *caller = ol_request_caller(request);
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		struct ol_hold *spare = claim->spare ?: ol_hold_alloc(caller, claim->owner);

		if (IS_ERR(spare))
			return PTR_ERR(spare);
		claim->spare = spare;
		if (claim->key.type && !claim->spare_key) {
			claim->spare_key = ol_key_alloc(claim->object, &claim->key);
			if (!claim->spare_key)
				return -ENOMEM;
		}
	}
	return 0;
}

/* Returns ol_error(PENDING) if an asynchronous request has been left in the queue. */
int ol_request_acquire_locally(struct ol_request *request)
{
	int error = ol_request_stock_up(request);

	if (error || ol_grant_quickly(request))
		return error;
	return ol_wait_for_grant(request);
}

/* Makes the caller's @deadline absolute, so that a restarted call does not wait longer. */
int ol_request_interrupted(const struct ol_request *request, __s64 __user *deadline)
{
	if (request->by_default && put_user(ol_wait_user_deadline(request), deadline))
		return -EFAULT;
	return -ERESTARTSYS;
}

int ol_request_acquire(struct ol_request *request, __s64 __user *deadline)
{
	int error;

	if (unlikely(request->remote))
		error = ol_remote_acquire(request);
	else
		error = ol_request_acquire_locally(request);
	return error == -ERESTARTSYS ? ol_request_interrupted(request, deadline) : error;
}

int ol_request_copy_grants(const struct ol_request *request, u64 address)
{
	struct objlock_grant __user *user = u64_to_user_ptr(address);
	const struct ol_claim *claim, *end = request->claims + request->count;
	struct objlock_grant grant = { 0 };

	for (claim = request->claims; address && claim < end; claim++) {
		if (claim->named)
			grant.handle = claim->object->handle;
		if (claim->token) {
			grant.epoch = claim->remote ? request->epoch : 0;
			grant.counter = claim->token;
		}
		if (claim->abandoned)
			grant.flags = OBJLOCK_GRANT_ABANDONED;
		if (claim + 1 < end && claim[1].entry == claim->entry)
			continue;
		if (copy_to_user(user + claim->entry, &grant, sizeof(grant)))
			return -EFAULT;
		grant = (struct objlock_grant){ 0 };
	}
	return 0;
}

/* Makes a grant the owner's for good. If that fails, it is undone. */
int ol_request_keep(struct ol_request *request)
{
	int error;

	if (likely(!request->provisional))
		return 0;
	ol_queue_lock();
	error = ol_grant_confirm(request);
	ol_queue_unlock();
	if (error)
		ol_request_undo(request);
	return error;
}

static void restore_abandonment(const struct ol_claim *claim)
{
	struct ol_resource *resource;

	spin_lock(&claim->object->lock);
	resource = ol_resource_find(claim->object, &claim->key);
	if (resource)
		ol_resource_abandon(resource);
	spin_unlock(&claim->object->lock);
}

/* Gives back a grant that the caller was never told of. */
void ol_request_undo(struct ol_request *request)
{
	/* Another thread may have released an ordinary hold already, with what it implied. */
	bool ordinary = !request->provisional && !request->changing;
	unsigned int i;

	for (i = 0; ordinary && i < request->count; i++)
		if (request->claims[i].abandoned)
			restore_abandonment(&request->claims[i]);
	for (i = request->count; i--;) {
		const struct ol_claim *claim = &request->claims[i];
		u64 rank = ol_claim_granted_rank(claim);
		struct ol_release release = {
			.caller = ol_request_caller(request),
			.owner = claim->owner,
			.object = claim->object,
			.key = claim->key,
			.first_rank = rank,
			.last_rank = rank,
			.count = 1,
			.alone = !ordinary,
		};

		if (claim->named || !ordinary)
			ol_release(&release);
		cond_resched();
	}
}

void ol_request_clear(struct ol_request *request)
{
	struct ol_claim *claim;

	if (unlikely(request->remote))
		ol_remote_unreserve(request);
	ol_for_each_claim(claim, request) {
		if (claim->spare)
			ol_hold_free(ol_request_caller(request), claim->owner, claim->spare);
		if (claim->key.type) {
			kfree(claim->spare_key);
			kfree(claim->key.bytes);
		}
		ol_object_put(claim->object);
	}
	request->count = 0;
	request->remote = false;
}

void ol_request_end(struct ol_request *request)
{
	ol_request_clear(request);
	if (request->space)
		ol_object_put(request->space);
	if (request->provisional)
		ida_free(&provisional_ids, request->provisional);
	if (unlikely(request->capacity > OL_QUICK_CLAIMS)) {
		kvfree(request->claims);
		request->claims = NULL;
		request->capacity = 0;
	}
}

void ol_request_free(struct ol_request *request)
{
	if (request)
		kvfree(request->claims);
	kfree(request);
}
