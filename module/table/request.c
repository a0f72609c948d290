// SPDX-License-Identifier: GPL-2.0
/* A request's claims and memory, and what can be done with its grant afterwards. */
#include <linux/sort.h>

#include "internal.h"

/* @request is zeroed, and is the start of a block from kmalloc(). */
void ol_request_init(struct ol_request *request, struct ol_owner *thread)
{
	unsigned int i;

	request->thread = thread;
	refcount_set(&request->refs, 1);
	spin_lock_init(&request->lock);
	init_waitqueue_head(&request->pollers);
	timerqueue_init(&request->timer);
	request->timer.expires = KTIME_MAX;
	for (i = 0; i < OL_LINKS; i++)
		request->links[i].request = request;
}

void ol_request_destroy(struct ol_request *request)
{
	kvfree(request->claims);
	ol_request_put(request);
}

static noinline int make_room(struct ol_request *request)
{
	unsigned int i, capacity = max(4U, request->capacity * 2);
	struct ol_claim *claims;

	claims = kvmalloc_array(capacity, sizeof(*claims) + sizeof(*request->lockables),
				GFP_KERNEL_ACCOUNT);
	if (!claims)
		return -ENOMEM;
	for (i = 0; i < request->count; i++) {
		claims[i] = request->claims[i];
		ol_request_breathe(request);
	}
	kvfree(request->claims);
	request->claims = claims;
	request->lockables = (struct ol_lockable **)(claims + capacity);
	request->capacity = capacity;
	return 0;
}

/* Adds one claim, or returns NULL for want of memory. The next one may move it. */
struct ol_claim *ol_request_claim(struct ol_request *request, struct ol_lockable *lockable,
				  const struct ol_key_name *key, u64 rank, int entry)
{
	struct ol_claim *claim;

	if (unlikely(request->count == request->capacity) && make_room(request))
		return NULL;
	claim = &request->claims[request->count];
	claim->key = (struct ol_key_name){ 0 };
	if (key && key->type) {
		claim->key = *key;
		claim->key.bytes = kmemdup(key->bytes, key->length, GFP_KERNEL_ACCOUNT);
		if (!claim->key.bytes)
			return NULL;
	}
	request->count++;
	claim->request = request;
	claim->lockable = ol_lockable_get(lockable);
	claim->owner = request->owner;
	claim->rank = rank;
	claim->group = NULL;
	claim->spare = NULL;
	claim->spare_key = NULL;
	claim->token = 0;
	claim->tag = READ_ONCE(lockable->tag);
	claim->entry = entry;
	claim->named = false;
	claim->reports = false;
	claim->fenced = false;
	claim->abandoned = false;
	claim->reserved = false;
	request->tagged |= claim->tag;
	return claim;
}

static int compare_addresses(const void *a, const void *b)
{
	const struct ol_lockable *left = *(struct ol_lockable *const *)a;
	const struct ol_lockable *right = *(struct ol_lockable *const *)b;

	cond_resched();
	return (left > right) - (left < right);
}

/* Lists the lockables by address, each once. */
static noinline void sort_lockables(struct ol_request *request)
{
	struct ol_lockable **lockables = request->lockables;
	unsigned int i, j, count = 1;

	if (unlikely(request->count > OL_FEW_CLAIMS)) {
		sort(lockables, request->count, sizeof(*lockables), compare_addresses, NULL);
	} else {
		for (i = 1; i < request->count; i++)
			for (j = i; j && lockables[j - 1] > lockables[j]; j--)
				swap(lockables[j - 1], lockables[j]);
	}
	for (i = 1; i < request->count; i++)
		if (lockables[i] != lockables[count - 1])
			lockables[count++] = lockables[i];
	request->lockable_count = count;
}

/* Sets aside all the memory that a grant needs. */
int ol_request_stock_up(struct ol_request *request)
{
	struct ol_lockable **lockable = request->lockables;
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		struct ol_hold *spare = claim->spare;

		spare = spare ?: ol_hold_alloc(request->spares, claim->owner);
		if (IS_ERR(spare))
			return PTR_ERR(spare);
		claim->spare = spare;
		if (claim->key.type && !claim->spare_key) {
			claim->spare_key = ol_key_alloc(claim->lockable, &claim->key);
			if (!claim->spare_key)
				return -ENOMEM;
		}
		*lockable++ = claim->lockable;
		ol_request_breathe(request);
	}
	request->lockable_count = 1;
	if (request->count > 1)
		sort_lockables(request);
	return 0;
}

/* Its grant will be nobody's to release until ol_request_confirm(). It has all its claims. */
void ol_request_make_provisional(struct ol_request *request)
{
	request->provisional = request->provisional ?: ol_next_serials(request->count);
}

/*
 * Locks a granted request. Its holds are all there if this succeeds, since the cause
 * for taking one away is set before its lockable is locked to do so.
 */
static int lock_if_granted(struct ol_request *request)
{
	struct ol_obstacle obstacle;
	int error;

	ol_request_lock(request);
	error = ol_grant_check(request, &obstacle);
	if (!error)
		return 0;
	ol_table_ops.failed(request, error, &obstacle);
	ol_request_unlock(request);
	ol_request_undo(request);
	return error;
}

/* Moves the claims' shares of DLM locks to their provisional holds, or undoes the grant. */
int ol_request_take_shares(struct ol_request *request)
{
	int error = lock_if_granted(request);
	struct ol_claim *claim;

	if (error)
		return error;
	ol_for_each_claim(claim, request) {
		ol_grant_rerank(claim, ol_claim_granted_rank(claim) | OL_SERIAL_HAS_SHARE, NULL);
		claim->reserved = false;
		ol_request_breathe(request);
	}
	request->shares_taken = true;
	ol_request_unlock(request);
	return 0;
}

/* Makes a provisional grant the owner's for good, or undoes it. */
int ol_request_confirm(struct ol_request *request)
{
	int error = lock_if_granted(request);
	struct ol_claim *claim;

	if (error)
		return error;
	ol_for_each_claim(claim, request) {
		ol_grant_rerank(claim, claim->rank, claim->group);
		ol_grant_clear_mark(claim);
		ol_request_breathe(request);
	}
	request->provisional = 0;
	ol_request_unlock(request);
	/* The owner may have passed a group that a hold has now been moved to. */
	if (unlikely(READ_ONCE(request->owner->fate)))
		ol_release_all(request->owner);
	/* Until now any thread of the job could free it, so a cycle may have become certain. */
	if (request->owner->scope != OBJLOCK_SCOPE_JOB)
		ol_owner_review(request->owner);
	return 0;
}

/* Gives a change's lockables a new tag, unless they have holds of any other origin. */
bool ol_request_retag(struct ol_request *request, unsigned int tag)
{
	struct ol_claim *claim;
	struct rb_node *node;
	bool unused = true;

	ol_request_lock(request);
	ol_for_each_claim(claim, request) {
		for (node = rb_first(&claim->lockable->resource.holds); node && unused;
		     node = rb_next(node))
			unused = ol_rank_origin(ol_hold_at(node)->rank) == OBJLOCK_ORIGIN_CHANGE;
		ol_request_breathe(request);
	}
	ol_for_each_claim(claim, request)
		if (unused)
			WRITE_ONCE(claim->lockable->tag, tag);
	ol_request_unlock(request);
	return unused;
}

static void restore_mark(const struct ol_claim *claim)
{
	struct ol_resource *resource;

	mutex_lock(&claim->lockable->lock);
	resource = ol_resource_find(claim->lockable, &claim->key);
	if (resource)
		ol_resource_mark(resource, claim->owner->account);
	mutex_unlock(&claim->lockable->lock);
}

/* Gives back a grant that the caller was never told of. */
void ol_request_undo(struct ol_request *request)
{
	/* Another thread may have released an ordinary hold already, with what it implied. */
	bool ordinary = !request->provisional && !request->changing;
	unsigned int i;

	for (i = 0; ordinary && i < request->count; i++)
		if (request->claims[i].abandoned)
			restore_mark(&request->claims[i]);
	for (i = request->count; i--;) {
		const struct ol_claim *claim = &request->claims[i];
		u64 rank = ol_claim_granted_rank(claim);
		struct ol_release release = {
			.spares = request->spares,
			.owner = claim->owner,
			.lockable = claim->lockable,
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

	ol_for_each_claim(claim, request) {
		if (claim->spare)
			ol_hold_free(request->spares, claim->owner, claim->spare);
		if (claim->key.type) {
			kfree(claim->spare_key);
			kfree(claim->key.bytes);
		}
		ol_lockable_put(claim->lockable);
		ol_request_breathe(request);
	}
	request->count = 0;
	request->tagged = false;
	if (unlikely(request->capacity > OL_FEW_CLAIMS)) {
		kvfree(request->claims);
		request->claims = NULL;
		request->capacity = 0;
	}
}
