// SPDX-License-Identifier: GPL-2.0
/*
 * First come, first served, and who may pass.
 *
 * A request passes a waiter that waits for it anyway, so queue order never
 * closes a cycle. Those waiters are found backwards, from the holds that have
 * a queue, which costs nothing for an owner that keeps nobody waiting.
 */
#include <linux/list_sort.h>

#include "deadlock.h"
#include "grant.h"
#include "order.h"
#include "wait.h"

struct search {
	u64 stamp;
	struct list_head found;
};

u64 ol_order_new_stamp(void)
{
	static u64 last;

	ol_queue_assert_locked();
	return ++last;
}

static void find(struct search *search, struct ol_request *request)
{
	if (request->visited == search->stamp)
		return;
	request->visited = search->stamp;
	list_add_tail(&request->search_node, &search->found);
}

static void find_waiters_for(struct search *search, struct ol_owner *owner)
{
	struct ol_claim *claim;
	struct ol_hold *hold;

	if (!owner || owner->visited == search->stamp)
		return;
	owner->visited = search->stamp;
	hlist_for_each_entry(hold, &owner->contested, contested_node) {
		cond_resched();
		if (!(hold->resource->queued_states & ol_conflicts[ol_rank_state(hold->rank)]) ||
		    ol_holds_are_alike(ol_hold_at(rb_prev(&hold->node)), hold))
			continue;
		list_for_each_entry(claim, &hold->resource->queue, node)
			if (ol_grant_is_blocked_by(claim, hold))
				find(search, claim->request);
	}
}

static void find_waiters_for_owners_of(struct search *search, struct ol_request *request)
{
	find_waiters_for(search, &request->thread->owner);
	find_waiters_for(search, request->thread->owner.parent);
	find_waiters_for(search, request->attached);
	find_waiters_for(search, request->owner);
}

/*
 * Each stretch of a queue is walked once for each state, however many stand
 * ahead of it. The price is that standing behind one's own owner counts too.
 */
static void find_waiters_behind(struct search *search, struct ol_claim *ahead)
{
	unsigned int state = ol_claim_state(ahead);
	struct ol_claim *claim = ahead;

	list_for_each_entry_continue(claim, &ahead->resource->queue, node) {
		if (claim->seen != search->stamp) {
			claim->seen = search->stamp;
			claim->seen_states = 0;
		}
		if (claim->seen_states & BIT(state))
			break;
		claim->seen_states |= BIT(state);
		if (ol_conflicts[state] & BIT(ol_claim_state(claim)))
			find(search, claim->request);
	}
}

/* Finds all who wait, directly or through others, for the request's owners. */
static void search_back(struct search *search, struct ol_request *from)
{
	struct ol_request *request;
	struct ol_claim *claim;

	search->stamp = ol_order_new_stamp();
	INIT_LIST_HEAD(&search->found);
	find_waiters_for_owners_of(search, from);
	list_for_each_entry(request, &search->found, search_node) {
		find_waiters_for_owners_of(search, request);
		ol_for_each_claim(claim, request)
			find_waiters_behind(search, claim);
		cond_resched();
	}
}

/* A request's claims on one resource stand together. */
static bool is_repeat(const struct ol_claim *claim)
{
	const struct ol_claim *other = claim;

	if (!claim->request->queued)
		return false;
	list_for_each_entry_continue_reverse(other, &claim->resource->queue, node) {
		if (other->request != claim->request)
			break;
		if (ol_claim_state(other) == ol_claim_state(claim))
			return true;
	}
	return false;
}

bool ol_order_must_yield(struct ol_request *request, struct ol_obstacle *obstacle)
{
	struct search search = { 0 };
	struct ol_claim *claim, *ahead;

	ol_for_each_claim(claim, request) {
		if (!(claim->resource->queued_states & ol_conflicts[ol_claim_state(claim)]) ||
		    is_repeat(claim))
			continue;
		list_for_each_entry(ahead, &claim->resource->queue, node) {
			if (ahead->request->id >= request->id)
				break;
			if (!ol_grant_conflicts(claim, ahead->owner, ol_claim_state(ahead)))
				continue;
			if (!(ahead->request->flags & OBJLOCK_REQUEST_BARRIER) &&
			    ol_wait_is_impatient(request))
				continue;
			if (!search.stamp)
				search_back(&search, request);
			if (ahead->request->visited != search.stamp) {
				*obstacle = (struct ol_obstacle){ .claim = claim, .waiter = ahead };
				return true;
			}
		}
		cond_resched();
	}
	return false;
}

/* If not, it is on no cycle. Where its thread counts for other owners too, we say yes. */
bool ol_order_keeps_anybody_waiting(const struct ol_request *request)
{
	const struct ol_job *job = request->thread->job;

	return !hlist_empty(&job->owner.contested) || request->space || request->attached ||
	       !hlist_empty(&request->thread->owner.contested) || READ_ONCE(job->joined) ||
	       job->succeeds;
}

static bool share_an_owner(const struct ol_request *a, const struct ol_request *b)
{
	return a->thread->job == b->thread->job || a->owner == b->owner ||
	       a->owner == b->attached ||
	       (a->attached && (a->attached == b->owner || a->attached == b->attached));
}

static int came_later(void *unused, const struct list_head *a, const struct list_head *b)
{
	return list_entry(a, struct ol_request, search_node)->id >
	       list_entry(b, struct ol_request, search_node)->id;
}

/*
 * A request has begun to wait, or has been granted. If its owners now wait for
 * themselves through others, somebody on the way may pass, or there may be a deadlock.
 */
void ol_order_review(struct ol_request *changed)
{
	struct ol_request *request;
	struct search search;
	bool cycle = false;

	if (!changed->space && !changed->attached &&
	    list_empty(&changed->thread->job->owner.requests))
		return;
	search_back(&search, changed);
	list_for_each_entry(request, &search.found, search_node)
		cycle |= share_an_owner(request, changed);
	if (!cycle)
		return;
	/* One that passes may take away another's reason to, so the earliest goes first. */
	list_sort(NULL, &search.found, came_later);
	list_for_each_entry(request, &search.found, search_node) {
		if (share_an_owner(request, changed))
			ol_deadlock_suspect(request);
		if (request->delayed)
			ol_queue_reconsider(request);
	}
}
