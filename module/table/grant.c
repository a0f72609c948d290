// SPDX-License-Identifier: GPL-2.0
/*
 * Deciding a grant, making it, and taking it back. Everything here needs the
 * mutexes of the lockables that it touches.
 */
#include "internal.h"

static __always_inline int check(const struct ol_claim *claim)
{
	if (unlikely(READ_ONCE(claim->owner->fate)))
		return ol_owner_error(claim->owner);
	if (unlikely(READ_ONCE(claim->lockable->deleted)))
		return ol_error(NO_OBJECT);
	return likely(claim->tag == claim->lockable->tag) ? 0 : OL_REDECLARED;
}

/* Why a request can never be granted, or 0. */
int ol_grant_check(struct ol_request *request, struct ol_obstacle *obstacle)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		int error = check(claim);

		if (error) {
			*obstacle = (struct ol_obstacle){ .claim = claim };
			return error;
		}
		ol_request_breathe(request);
	}
	return 0;
}

/*
 * An updater that does not conflict may have died so lately that its hold is
 * still there. All holders are looked at once for each death. A thread can be
 * joined just before its death is counted, so a few are looked at in any case.
 */
static struct ol_hold *find_dead_updater(struct ol_resource *resource)
{
	struct ol_hold *hold;
	unsigned int budget;
	u32 deaths;

	/* Pairs with ol_owner_set_fate(). */
	deaths = atomic_read_acquire(&ol_deaths);
	budget = atomic_read(&ol_dying) && deaths != resource->deaths_seen ? UINT_MAX :
									    OL_FEW_HOLDERS;
	for (hold = ol_hold_first_of(resource, OL_UPDATING_STATES); hold && budget--;
	     hold = ol_hold_next_of(hold, OL_UPDATING_STATES)) {
		if (ol_owner_fate(hold->owner) == OL_DIED)
			return hold;
		if (budget > OL_FEW_HOLDERS)
			cond_resched();
	}
	if (!hold)
		resource->deaths_seen = deaths;
	return NULL;
}

static __always_inline struct ol_hold *dead_updater(const struct ol_claim *claim)
{
	struct ol_resource *resource = &claim->lockable->resource;

	return resource->held_states & OL_UPDATING_STATES && claim->reports && !claim->key.type ?
	       find_dead_updater(resource) : NULL;
}

static noinline int decide_by_order(struct ol_request *request, struct ol_obstacle *obstacle,
				    const struct ol_graph *cycle)
{
	struct ol_claim *claim, *waiter;

	ol_for_each_claim(claim, request) {
		waiter = claim->resource ? ol_order_waiter_in_way(claim, cycle) : NULL;
		if (waiter) {
			*obstacle = (struct ol_obstacle){ .claim = claim, .waiter = waiter };
			return OL_BLOCKED;
		}
		ol_request_breathe(request);
	}
	return 0;
}

/*
 * The grant rule: no holder conflicts, and no earlier waiter has to go first.
 * @cycle, if there is one, shows which waiters the request may pass. Returns 0,
 * OL_BLOCKED or an error, and with either of those fills in @obstacle.
 */
int ol_grant_decide(struct ol_request *request, struct ol_obstacle *obstacle,
		    const struct ol_graph *cycle)
{
	struct ol_claim *claim, *first = NULL;
	struct ol_hold *hold = NULL;
	bool queued = false;

	ol_for_each_claim(claim, request) {
		const struct ol_resource *resource = claim->resource;

		if (unlikely(check(claim)))
			return ol_grant_check(request, obstacle);
		if (resource && !hold) {
			hold = ol_hold_blocker(claim) ?: dead_updater(claim);
			first = claim;
			queued |= resource->queued_classes &&
				  !ol_tree_is_just(&resource->queue, &claim->node);
		}
		ol_request_breathe(request);
	}
	if (hold) {
		*obstacle = (struct ol_obstacle){ .claim = first, .hold = hold };
		return OL_BLOCKED;
	}
	return queued ? decide_by_order(request, obstacle, cycle) : 0;
}

/* The first updater that has been told of an abandonment is the last. */
void ol_grant_clear_mark(struct ol_claim *claim)
{
	if (claim->abandoned && BIT(ol_claim_state(claim)) & OL_UPDATING_STATES)
		ol_resource_unmark(claim->resource);
}

/* Whether a grant gives those who wait somebody new to wait for. */
static __always_inline bool adds_edges(const struct ol_claim *claim, unsigned int state)
{
	struct ol_resource *resource = claim->resource;

	/* The last waiter's hold must not count as contested, or its next wait would search. */
	if (ol_tree_is_just(&resource->queue, &claim->node)) {
		if (!resource->held_states)
			resource->contested_states = 0;
		return false;
	}
	return resource->queued_classes & ol_conflicts[state] &&
	       !ol_hold_find(resource, claim->owner, ol_rank(state, 0, 0),
			     ol_rank(state, OBJLOCK_ORIGIN_IMPLIED, OL_SERIAL_MAX));
}

/*
 * In its owner's list a record follows the hold that it implies on its lockable,
 * so that a member's records can be released without looking at any others.
 */
static __always_inline struct list_head *place_in_list(const struct ol_claim *claim, u64 rank)
{
	struct ol_hold *implied = NULL;

	if (claim->key.type && ol_rank_origin(rank) == OBJLOCK_ORIGIN_EXPLICIT) {
		rank = ol_rank_under_key(rank);
		implied = ol_hold_find(&claim->lockable->resource, claim->owner, rank, rank);
	}
	return implied ? implied->owner_node.next : &claim->owner->holds;
}

/* Needs the owner's lock. */
static __always_inline void add_hold(struct ol_claim *claim, u64 rank, struct ol_group *group)
{
	ol_owner_pin(claim->owner);
	if (unlikely(ol_rank_state(rank) == OL_STATE_SLOT))
		ol_resource_count_slot(claim->resource, claim->owner, 1);
	if (ol_hold_add(claim->resource, claim->owner, rank, claim->spare,
			group ? &group->holds : place_in_list(claim, rank)) == claim->spare)
		claim->spare = NULL;
}

/* Gives a request its holds, and cannot fail. Returns whether they may close a cycle. */
bool ol_grant_make(struct ol_request *request)
{
	bool abandoned = false, contested = false;
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		struct ol_lockable *lockable = claim->lockable;
		unsigned int state = ol_claim_state(claim);

		if (!claim->resource)
			claim->resource = ol_key_insert(lockable, &claim->spare_key);
		claim->abandoned = claim->reports && claim->resource->abandoned;
		claim->contested = adds_edges(claim, state);
		abandoned |= claim->abandoned;
		contested |= claim->contested;
		if (ol_claim_draws_token(claim))
			claim->token = ol_lockable_draw_token(lockable);
		spin_lock(&claim->owner->lock);
		add_hold(claim, ol_claim_granted_rank(claim),
			 request->provisional ? NULL : claim->group);
		spin_unlock(&claim->owner->lock);
		ol_request_breathe(request);
	}
	/* Only now, so that every entry on one resource has heard. */
	if (unlikely(abandoned) && !request->provisional)
		ol_for_each_claim(claim, request)
			ol_grant_clear_mark(claim);
	ol_stats_inc(grants);
	return contested;
}

/* Gives a claim's provisional hold another rank. */
void ol_grant_rerank(struct ol_claim *claim, u64 rank, struct ol_group *group)
{
	u64 old = ol_claim_granted_rank(claim);

	claim->resource = ol_resource_find(claim->lockable, &claim->key);
	claim->spare = ol_hold_find(claim->resource, claim->owner, old, old);
	spin_lock(&claim->owner->lock);
	ol_hold_unlink(claim->spare);
	if (ol_rank_state(old) == OL_STATE_SLOT)
		ol_resource_count_slot(claim->resource, claim->owner, -1);
	ol_owner_unpin(claim->owner);
	add_hold(claim, rank, group);
	spin_unlock(&claim->owner->lock);
}

/* Takes up to @count from a hold, and returns how many. The caller keeps its owner alive. */
u64 ol_grant_take_back(struct ol_worklist *work, struct ol_hold *hold, u64 count,
		       struct ol_spares *spares, bool abandon)
{
	struct ol_resource *resource = hold->resource;
	unsigned int state = ol_rank_state(hold->rank);
	struct ol_owner *owner = hold->owner;
	bool abandoned;

	if (unlikely(hold->lent))
		ol_word_revoke(ol_keep_seek(resource->lockable, hold->rank));
	count = min(hold->count, count);
	abandoned = (READ_ONCE(owner->fate) == OL_DIED || (abandon && count == hold->count)) &&
		    count && ol_hold_can_be_abandoned(hold);
	ol_hold_trace(hold, false);
	if (unlikely(abandoned || resource->lockable->tag) &&
	    ol_table_ops.releasing(hold, count, abandoned))
		ol_resource_mark(resource, owner->account);
	hold->count -= count;
	if (hold->count)
		return count;

	spin_lock(&owner->lock);
	ol_hold_unlink(hold);
	ol_owner_unpin(owner);
	spin_unlock(&owner->lock);
	ol_hold_free(spares, owner, hold);
	if (unlikely(state == OL_STATE_SLOT)) {
		ol_resource_count_slot(resource, owner, -1);
		ol_resource_review_slots(resource);
	}
	if (unlikely(!RB_EMPTY_ROOT(&resource->blocked)))
		ol_resource_serve(work, resource, ol_conflicts[state]);
	else if (resource->key_type)
		ol_key_tidy(resource);
	return count;
}

static bool evict_one(struct ol_worklist *work, struct ol_claim *claim)
{
	struct ol_owner *owner;
	struct ol_hold *hold;
	enum ol_fate fate;

	claim->resource = ol_resource_find(claim->lockable, &claim->key);
	hold = ol_hold_blocker(claim) ?: dead_updater(claim);
	fate = hold ? ol_owner_fate(hold->owner) : OL_ALIVE;
	if (!fate)
		return false;
	owner = ol_owner_get(hold->owner);
	if (!READ_ONCE(owner->fate))
		ol_owner_set_fate(owner, fate);
	ol_grant_take_back(work, hold, U64_MAX, NULL, false);
	ol_owner_put(owner);
	return true;
}

/* Removes the holds of the dead from a request's way, ahead of the worker. */
void ol_grant_evict(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		do
			cond_resched();
		while (evict_one(work, claim));
	}
}
