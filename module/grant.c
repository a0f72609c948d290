// SPDX-License-Identifier: GPL-2.0
/*
 * Making grants. A request that nothing can be in the way of is granted here
 * under spinlocks alone. Whenever that is in doubt, queue.c decides.
 */
#include "grant.h"
#include "link.h"
#include "queue.h"

/* The most holds to look through under a spinlock. */
#define QUICK_HOLDS 32

static bool may_conflict(const struct ol_resource *resource, unsigned int state)
{
	return resource->held_states & ol_conflicts[state];
}

struct ol_hold *ol_grant_blocker(const struct ol_claim *claim, const struct ol_hold *after)
{
	struct ol_hold *hold;

	ol_queue_assert_locked();
	if (!may_conflict(claim->resource, ol_claim_state(claim)))
		return NULL;
	hold = after ? ol_hold_next_unlike(after) : ol_hold_first(claim->resource);
	while (hold && !ol_grant_is_blocked_by(claim, hold))
		hold = ol_hold_next_unlike(hold);
	return hold;
}

/* Why a claim can never be granted, or 0. */
int ol_grant_check(const struct ol_claim *claim)
{
	if (unlikely(READ_ONCE(claim->owner->fate)))
		return claim->owner->scope == OBJLOCK_SCOPE_SPACE ? ol_error(NO_SPACE) :
								    ol_error(OWNER_ENDED);
	if (unlikely(claim->object->deleted))
		return ol_error(NO_OBJECT);
	return claim->remote == (ol_object_flags(claim->object) & OL_OBJECT_REMOTE) ?
	       0 : OL_REDECLARED;
}

/* An updater that does not conflict may have died so lately that its hold is still there. */
static bool has_dead_updater(const struct ol_resource *resource)
{
	unsigned int budget = QUICK_HOLDS;
	const struct ol_hold *hold;

	if (!(resource->held_states & OL_UPDATING_STATES))
		return false;
	for (hold = ol_hold_first(resource); hold && budget--; hold = ol_hold_next(hold))
		if (ol_hold_can_be_abandoned(hold) && ol_owner_fate(hold->owner) == OL_DIED)
			return true;
	return false;
}

static void forgive(struct ol_claim *claim)
{
	if (claim->abandoned && BIT(ol_claim_state(claim)) & OL_UPDATING_STATES)
		ol_resource_forgive(claim->resource);
}

static void take(struct ol_claim *claim)
{
	const struct ol_request *request = claim->request;
	struct ol_resource *resource = claim->resource;
	struct ol_object *object = claim->object;

	claim->abandoned = claim->reports && resource->abandoned;
	if (request->wants_tokens) {
		claim->abandoned |= claim->reports && has_dead_updater(resource);
		/* The boot clock carries the order across deletion and reload. */
		if (claim->named && BIT(ol_claim_state(claim)) & OL_EXCLUSIVE_STATES) {
			object->token = max(object->token + 1, ktime_get_boottime_ns());
			claim->token = object->token;
		}
	}
	ol_hold_add(resource, claim->owner, ol_claim_granted_rank(claim),
		    request->provisional ? NULL : claim->group, &claim->spare);
}

static bool is_surely_free(const struct ol_claim *claim)
{
	const struct ol_resource *resource = claim->resource;
	unsigned int budget = QUICK_HOLDS;
	const struct ol_hold *hold;

	/*
	 * One more of what it has: whoever that would keep waiting waits for it
	 * already. Only a change may not, for its space or in a library.
	 */
	if (unlikely(resource->pins)) {
		u64 rank = ol_claim_granted_rank(claim);

		return claim->owner->scope != OBJLOCK_SCOPE_SPACE &&
		       claim->object->id.type != OBJLOCK_TYPE_LIB &&
		       ol_hold_find(resource, claim->owner, rank, rank);
	}
	if (likely(!may_conflict(resource, ol_claim_state(claim))))
		return true;
	ol_for_each_hold(hold, resource)
		if (!budget-- || ol_grant_is_blocked_by(claim, hold))
			return false;
	return true;
}

static bool grant_if_free(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		if (claim->owner != request->owner || ol_grant_check(claim))
			return false;
		claim->resource = ol_resource_find(claim->object, &claim->key);
		if (claim->resource && !is_surely_free(claim))
			return false;
	}
	ol_for_each_claim(claim, request) {
		if (!claim->resource)
			claim->resource = ol_key_insert(claim->object, &claim->spare_key);
		take(claim);
	}
	/* Only now, so that every entry on one resource has heard. */
	ol_for_each_claim(claim, request)
		if (!request->provisional)
			forgive(claim);
	ol_stats_inc(grants);
	return true;
}

/* All or none, with every object locked at once, so that nobody sees a part of it. */
bool ol_grant_quickly(struct ol_request *request)
{
	const struct ol_claim *claim;
	unsigned int objects = 0;
	bool granted;

	if (unlikely(request->count > OL_QUICK_CLAIMS))
		return false;
	ol_for_each_claim(claim, request)
		objects = ol_grant_list_object(request->locked, objects, claim->object);
	ol_grant_lock_all(request->owner, request->locked, objects);
	granted = grant_if_free(request);
	ol_grant_unlock_all(request->owner, request->locked, objects);
	return granted;
}

static void lock_claim(const struct ol_claim *claim)
	__acquires(&claim->owner->lock) __acquires(&claim->object->lock)
{
	spin_lock(&claim->owner->lock);
	spin_lock(&claim->object->lock);
}

static void unlock_claim(const struct ol_claim *claim)
	__releases(&claim->object->lock) __releases(&claim->owner->lock)
{
	spin_unlock(&claim->object->lock);
	spin_unlock(&claim->owner->lock);
}

/* The queue has decided. Its pins keep anybody else from acting on a part of the grant. */
void ol_grant_pinned(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_queue_assert_locked();
	ol_for_each_claim(claim, request) {
		lock_claim(claim);
		take(claim);
		unlock_claim(claim);
	}
	ol_for_each_claim(claim, request) {
		if (claim->abandoned && !request->provisional) {
			spin_lock(&claim->object->lock);
			forgive(claim);
			spin_unlock(&claim->object->lock);
		}
	}
	ol_stats_inc(grants);
}

/* Holds are only taken away after passing through the queue lock, with a cause set. */
static int check_still_granted(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_queue_assert_locked();
	ol_for_each_claim(claim, request) {
		int error = ol_grant_check(claim);

		if (error)
			return ol_why_blame(request->why, error, claim->entry);
	}
	return 0;
}

static void rerank(struct ol_claim *claim, u64 rank, struct list_head *group)
{
	u64 old = ol_claim_granted_rank(claim);

	claim->resource = ol_resource_find(claim->object, &claim->key);
	claim->spare = ol_hold_find(claim->resource, claim->owner, old, old);
	ol_hold_unlink(claim->spare);
	ol_hold_add(claim->resource, claim->owner, rank, group, &claim->spare);
}

/* Moves the claims' shares of DLM locks to their provisional holds. */
int ol_grant_take_shares(struct ol_request *request)
{
	int error = check_still_granted(request);
	struct ol_claim *claim;

	if (error)
		return error;
	ol_for_each_claim(claim, request) {
		lock_claim(claim);
		rerank(claim, ol_claim_granted_rank(claim) | OL_SERIAL_HAS_SHARE, NULL);
		unlock_claim(claim);
		claim->reserved = false;
	}
	request->shares_taken = true;
	return 0;
}

static void confirm_claims(struct ol_request *request, bool named)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		if (claim->named != named)
			continue;
		lock_claim(claim);
		rerank(claim, claim->rank, claim->group);
		forgive(claim);
		unlock_claim(claim);
	}
}

/* Gives provisional holds their real ranks. */
int ol_grant_confirm(struct ol_request *request)
{
	int error = check_still_granted(request);

	if (error)
		return error;
	/* Another thread can release a named hold at once, and must find what it implies. */
	confirm_claims(request, false);
	confirm_claims(request, true);
	return 0;
}
