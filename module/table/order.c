// SPDX-License-Identifier: GPL-2.0
/*
 * First come, first served, and who may pass.
 *
 * A request passes a waiter that waits for it anyway, so queue order never closes
 * a cycle. Every new edge that might close one is followed by a search, which flags
 * the requests on it. The others are known not to pass, at no cost.
 */
#include "internal.h"

/* How many holders or waiters a guess looks at, before it says yes. */
#define FEW 8

static bool is_impatient(struct ol_request *request)
{
	if (!request->impatient)
		request->impatient = ktime_get() >= request->patience;
	return request->impatient;
}

static bool is_on(const struct ol_graph *cycle, const struct ol_node *node)
{
	return node && node->walk == cycle->walks;
}

/* Whether the others on the cycle wait for a request's owners, and not just behind it. */
bool ol_order_may_pass(const struct ol_graph *cycle, const struct ol_node *node)
{
	const struct ol_edge *edge;

	if (node->kind != OL_NODE_REQUEST || !is_on(cycle, node))
		return false;
	for (edge = node->in; edge; edge = edge->next_in)
		if (edge->from->kind == OL_NODE_OWNER && is_on(cycle, edge->from))
			return true;
	return false;
}

bool ol_order_is_on_cycle(const struct ol_graph *cycle, u64 serial)
{
	return is_on(cycle, ol_graph_find(cycle, OL_NODE_REQUEST, serial));
}

/* The nearest one is best to wait behind, since a queue then wakes one by one. */
static struct ol_claim *find_in_class(const struct ol_claim *claim, unsigned int class, u64 id,
				      const struct ol_graph *cycle)
{
	struct ol_claim *ahead;

	while ((ahead = ol_claim_last_before(claim->resource, class, id))) {
		if (ahead->owner->family == claim->owner->id)
			id = ahead->family_run;
		else if (!ol_claim_has_rival(claim, ahead->owner) || READ_ONCE(ahead->owner->fate))
			id = ahead->owner_run;
		else if (cycle && ol_order_is_on_cycle(cycle, ahead->request->serial))
			id = ahead->request->id;
		else
			break;
		cond_resched();
	}
	return ahead;
}

/* Reading or changing a value is done in a moment, for the job and its space as well. */
static bool is_held_by_claimant(const struct ol_claim *claim, unsigned int state)
{
	const struct ol_resource *resource = claim->resource;
	const struct ol_owner *owner = claim->owner;

	if (ol_owner_is_open(owner))
		return ol_family_holds(resource, owner->family, state);
	if (ol_owner_holds(resource, owner, state))
		return true;
	return claim->request->changing &&
	       BIT(ol_claim_state(claim)) & (OBJLOCK_MAY(SHRRD) | OBJLOCK_MAY(SHRUPD)) &&
	       (ol_owner_holds(resource, owner->parent, state) ||
		ol_owner_holds(resource, claim->request->attached, state));
}

/*
 * The classes in which each waiter waits for the claim's owner, or is no rival
 * of it. A change is left out, since it can ignore a rival's hold.
 */
static u32 classes_kept_waiting(const struct ol_claim *claim)
{
	unsigned long state, states = claim->resource->held_states;
	u32 classes = 0;

	for_each_set_bit(state, &states, OL_STATES)
		if (is_held_by_claimant(claim, state))
			classes |= ol_conflicts[state];
	return classes & (BIT(OL_CLASS_CHANGING) - 1);
}

/* An earlier claim that has to go first, or NULL. @cycle is from ol_order_search(), or NULL. */
struct ol_claim *ol_order_waiter_in_way(struct ol_claim *claim, const struct ol_graph *cycle)
{
	u32 classes = claim->resource->queued_classes & ol_conflicts[ol_claim_state(claim)];
	struct ol_request *request = claim->request;
	struct ol_claim *nearest = NULL;

	if (!classes)
		return NULL;
	/* This comes first, since it can give a restarted request its old place. */
	ol_request_prepare(request);
	if (cycle && !ol_order_may_pass(cycle, cycle->first))
		cycle = NULL;
	for (classes &= ~classes_kept_waiting(claim); classes; classes &= classes - 1) {
		unsigned int class = __ffs(classes);
		struct ol_claim *ahead = find_in_class(claim, class, request->id ?: U64_MAX, cycle);

		if (!ahead || (is_impatient(request) &&
			       !(ahead->request->flags & OBJLOCK_REQUEST_BARRIER)))
			continue;
		if (!nearest || ahead->request->id > nearest->request->id)
			nearest = ahead;
	}
	return nearest;
}

/*
 * The guesses below spare most events a search: a cycle needs an edge in and an
 * edge out. Whoever adds an edge makes them after a full barrier, so of two who
 * close a cycle at once, one at least sees the other's.
 */

bool ol_order_may_wait(const struct ol_owner *owner)
{
	return ol_owner_has_requests(owner) || ol_owner_ops.may_wait(owner);
}

/* Whether anybody may be waiting for those who stand behind a request. */
bool ol_order_is_waited_for(const struct ol_request *request)
{
	unsigned int i;

	if (ol_request_is_tasks_own(request))
		return atomic_read(&request->owner->contested);
#pragma GCC unroll 4
	for (i = 0; i < OL_LINKS; i++) {
		const struct ol_owner *owner = ol_request_owner(request, i);

		if (owner && atomic_read(&owner->contested))
			return true;
	}
	if (!ol_request_is_async(request) && atomic_read(&request->thread->asks_for_spaces))
		return true;
	return ol_owner_ops.is_waited_for(request->thread);
}

/* Only the search for a deadlock goes from a task owner to its job. */
static bool holder_may_wait(const struct ol_owner *owner, bool for_deadlock)
{
	return for_deadlock || !ol_owner_is_task(owner) ? ol_order_may_wait(owner) :
							  ol_owner_has_requests(owner);
}

/* Whether a queued request may be waiting for somebody who waits too. Needs its mutexes. */
bool ol_order_leads_on(const struct ol_request *request, bool for_deadlock)
{
	const struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		const struct ol_resource *resource = claim->resource;
		unsigned int budget = FEW;
		const struct ol_hold *hold;

		ol_request_breathe(request);
		if (ol_resource_is_free(resource, ol_claim_state(claim)))
			continue;
		/* Waiters with one claim lead only to the holders here. */
		if (resource->wide_claims > ol_request_is_wide(request))
			return true;
		for (hold = ol_hold_first_of(resource, U8_MAX); hold;
		     hold = ol_hold_next_of(hold, U8_MAX))
			if (!budget-- || holder_may_wait(hold->owner, for_deadlock))
				return true;
	}
	return false;
}

/* Whether anybody may be waiting for those whom a granted claim keeps waiting. */
bool ol_order_queue_is_waited_for(struct ol_claim *claim)
{
	const struct ol_resource *resource;
	unsigned int budget = FEW;
	struct rb_node *node;
	bool found = false;

	mutex_lock(&claim->lockable->lock);
	resource = ol_resource_find(claim->lockable, &claim->key);
	for (node = resource ? rb_first(&resource->queue) : NULL; node && !found;
	     node = rb_next(node)) {
		const struct ol_request *request = rb_entry(node, struct ol_claim, node)->request;

		found = !budget-- || ol_request_is_wide(request) ||
			ol_order_is_waited_for(request) || ol_order_may_strand_tasks(request);
	}
	mutex_unlock(&claim->lockable->lock);
	return found;
}

/* Finds the cycles through a waiting request, or else an owner. The caller frees the graph. */
struct ol_graph *ol_order_search(struct ol_request *request, u64 serial, struct ol_owner *owner)
{
	struct ol_graph *graph = ol_graph_build(request, serial, owner, false);

	/* All is reached from the first node, so what leads back to it is on a cycle with it. */
	if (graph->failed)
		graph->walks++;
	else
		ol_graph_walk(graph, graph->first, true);
	return graph;
}
