// SPDX-License-Identifier: GPL-2.0
/*
 * Finding deadlocks that are certain.
 *
 * A request is stuck if any holder in its way is, or all who have the slots that it
 * wants. An owner is stuck if all the threads that could release for it are, and a
 * thread in waitpid() if all those of its children are. A task owner is also stuck if
 * any request of its own is. The search assumes that everything in the graph is stuck,
 * and frees what cannot be until nothing changes.
 *
 * Whoever finds a cycle only wakes its victim. The victim makes sure by itself, and
 * pays for the memory of its report.
 */
#include <linux/poll.h>

#include "internal.h"

static bool needs_all_edges(const struct ol_node *node)
{
	if (node->kind == OL_NODE_OWNER)
		return !ol_owner_is_task(node->owner);
	return node->kind == OL_NODE_SLEEPER || node->kind == OL_NODE_SLOTS;
}

/* Frees all that was stuck only because of the nodes on this stack, which are free. */
static void spread_freedom(struct ol_node *stack)
{
	while (stack) {
		const struct ol_edge *edge = stack->in;

		for (stack = stack->next_reached; edge; edge = edge->next_in) {
			struct ol_node *waiter = edge->from;

			if (waiter->free || (--waiter->stuck_edges && !needs_all_edges(waiter)))
				continue;
			waiter->free = true;
			waiter->next_reached = stack;
			stack = waiter;
		}
		cond_resched();
	}
}

static bool was_stuck(const struct ol_graph *earlier, const struct ol_node *node)
{
	const struct ol_node *then;

	if (node->kind == OL_NODE_HOLDERS || node->kind == OL_NODE_SLOTS)
		return true;
	then = ol_graph_find(earlier, node->kind, node->key);
	return then && !then->free && then->sleep_number == node->sleep_number;
}

/*
 * With an @earlier graph, only what was stuck in that counts, and only if it still
 * sleeps now. All of it then slept while every hold in the new graph was seen, so
 * there was one moment at which the whole graph was true.
 */
static struct ol_graph *find_stuck(struct ol_request *request, u64 serial, struct ol_owner *owner,
				   const struct ol_graph *earlier)
{
	struct ol_graph *graph = ol_graph_build(request, serial, owner, true);
	struct ol_node *node, *stack = NULL;
	const struct ol_edge *edge;

	for (node = graph->first; node; node = node->next) {
		for (edge = node->out; edge; edge = edge->next_out)
			node->stuck_edges++;
		if (graph->failed || !node->out ||
		    (earlier && !(was_stuck(earlier, node) && ol_node_sleeps(node))))
			node->free = true;
		if (node->free) {
			node->next_reached = stack;
			stack = node;
		}
		cond_resched();
	}
	spread_freedom(stack);
	return graph;
}

/* A stuck node leads to another, so following them must come to a cycle. */
static struct ol_node *find_cycle(struct ol_graph *graph, struct ol_node *node)
{
	unsigned int walk = ++graph->walks;

	while (node->walk != walk) {
		const struct ol_edge *edge = node->out;

		node->walk = walk;
		while (edge->to->free)
			edge = edge->next_out;
		node = edge->to;
		cond_resched();
	}
	return node;
}

/*
 * The request that began to wait last, among those on a cycle that leads to no other.
 * The cycles on the way from @start may come apart with that one.
 */
static struct ol_node *choose_victim(struct ol_graph *graph, struct ol_node *start)
{
	struct ol_node *node, *victim, *beyond = start;
	unsigned int backwards;

	do {
		start = find_cycle(graph, beyond);
		backwards = ol_graph_walk(graph, start, true);
		for (node = start; node; node = node->next_reached)
			node->reached = backwards;
		ol_graph_walk(graph, start, false);
		victim = NULL;
		beyond = NULL;
		for (node = start; node; node = node->next_reached)
			if (node->reached != backwards)
				beyond = node;
			else if (node->kind == OL_NODE_REQUEST &&
				 (!victim || node->key > victim->key))
				victim = node;
	} while (beyond);
	/* A cycle with no request is a trick of the copy, and any node of it will do. */
	return victim ?: start;
}

static void wake_victim(const struct ol_node *node)
{
	struct ol_request *request = node->request;

	spin_lock(&request->lock);
	if (request->serial == node->key) {
		WRITE_ONCE(request->victim, true);
		if (request->sleeper)
			wake_up_process(request->sleeper);
		else
			wake_up_poll(&request->pollers, EPOLLIN | EPOLLRDNORM);
	}
	spin_unlock(&request->lock);
}

/*
 * Picks victims until nothing is stuck. Everybody who sees the same cycle picks the
 * same one. Returns at once, with true, if it comes to the caller's @own node.
 */
static bool pick_victims(struct ol_graph *graph, const struct ol_node *own)
{
	struct ol_node *node, *victim;

	for (node = graph->first; node; node = node->next) {
		while (!node->free) {
			victim = choose_victim(graph, node);
			if (victim == own)
				return true;
			if (victim->kind == OL_NODE_REQUEST)
				wake_victim(victim);
			victim->free = true;
			victim->next_reached = NULL;
			spread_freedom(victim);
		}
	}
	return false;
}

/* Wakes the victims of any deadlock that an owner is in. False means try again later. */
bool ol_deadlock_search(struct ol_owner *owner)
{
	struct ol_graph *graph = find_stuck(NULL, 0, owner, NULL);
	bool whole = !graph->failed && !graph->unsure;

	pick_victims(graph, NULL);
	ol_graph_free(graph);
	return whole;
}

static struct ol_hold *find_hold(const struct ol_claim *claim, const struct ol_owner *holder)
{
	unsigned long state, states = (u8)ol_conflicts[ol_claim_state(claim)];
	struct ol_hold *hold = NULL;

	for_each_set_bit(state, &states, OL_STATES)
		hold = hold ?: ol_hold_find(claim->resource, holder, ol_rank(state, 0, 0), U64_MAX);
	return hold;
}

/* Returns false if the link is no longer there. */
static bool report_link(struct ol_request *victim, unsigned int index, const struct ol_edge *edge,
			const struct ol_owner *holder)
{
	struct ol_claim *claim = ol_request_lock_claim(edge->from->request, edge->from->key,
						       edge->claim);
	struct ol_obstacle link = { .claim = claim };
	struct ol_lockable *lockable;

	if (!claim)
		return false;
	lockable = claim->lockable;
	link.hold = find_hold(claim, holder);
	if (link.hold)
		ol_table_ops.cycle_link(victim, index, &link);
	mutex_unlock(&lockable->lock);
	ol_lockable_put(lockable);
	return link.hold;
}

/* Reports a shortest cycle through the first node. Returns false if there is none. */
static bool report(struct ol_graph *graph)
{
	struct ol_node *start = graph->first, *node = start;
	const struct ol_owner *holder = NULL;
	unsigned int links = 0;

	if (start->free || ol_graph_walk(graph, start, false) != start->walk)
		return false;
	do {
		node = node->via->from;
		links += node->kind == OL_NODE_REQUEST;
	} while (node != start);
	ol_table_ops.begin_cycle(start->request, links);

	/* This goes backwards, so the holder is the last owner before each request. */
	do {
		const struct ol_edge *edge = node->via;

		if (node->kind == OL_NODE_OWNER)
			holder = node->owner;
		node = edge->from;
		if (node->kind == OL_NODE_REQUEST &&
		    !report_link(start->request, --links, edge, holder))
			return false;
		cond_resched();
	} while (node != start);
	return true;
}

/*
 * For the thread that sleeps in a request or collects it. Returns ol_error(DEADLOCK) if that
 * is the victim of a certain cycle, -EAGAIN if it has to be tried later, or 0.
 */
int ol_deadlock_check(struct ol_request *request, u64 serial)
{
	struct ol_graph *second, *first = find_stuck(request, serial, NULL, NULL);
	int result = first->failed || first->unsure ? -EAGAIN : 0;

	if (pick_victims(first, first->first)) {
		second = find_stuck(request, serial, NULL, first);
		/* If this cycle has just come apart, another may not have. */
		result = report(second) ? ol_error(DEADLOCK) : -EAGAIN;
		ol_graph_free(second);
	}
	ol_graph_free(first);
	return result;
}
