// SPDX-License-Identifier: GPL-2.0
/*
 * The wait-for graph. A search copies the part that it reaches into memory of its
 * own, with one lockable locked at a time, so it holds up nobody on other objects.
 *
 * The copy is no snapshot. But an edge is added before its search begins, so the
 * search for the last edge of a cycle sees all of it. A cycle that was never whole
 * can be seen too. That may let a request pass, and deadlock.c guards against it.
 */
#include <linux/sched/signal.h>

#include "internal.h"

/* The most holders to look at for requests that cannot share them. See follow_holders(). */
#define STEPS_MAX	16384
#define FEW_HOLDERS	8
/* For a request's search that loses its place. A request at its deadline has no later. */
#define TRIES		3

/* Nothing sleeps for memory, since a lockable is locked. A search that gets none is made later. */
static void *take_memory(struct ol_graph *graph, size_t size)
{
	void *memory;

	if (graph->failed)
		return NULL;
	if (graph->used + size > PAGE_SIZE) {
		void **chunk = graph->reserve;

		if (chunk)
			graph->reserve = *chunk;
		else
			chunk = kmalloc(PAGE_SIZE, GFP_NOWAIT | __GFP_ACCOUNT | __GFP_NOWARN);
		graph->pages++;
		graph->failed = !chunk;
		graph->starved = !chunk;
		if (!chunk)
			return NULL;
		*chunk = graph->chunk;
		graph->chunk = chunk;
		graph->used = sizeof(u64);
	}
	memory = graph->chunk + graph->used;
	graph->used += ALIGN(size, sizeof(u64));
	return memory;
}

#define node_at(pointer) rb_entry_safe(pointer, struct ol_node, node)

static int compare(const void *key, const struct rb_node *node)
{
	const struct ol_node *a = key, *b = node_at(node);

	if (a->kind != b->kind)
		return a->kind - b->kind;
	return a->key == b->key ? 0 : a->key < b->key ? -1 : 1;
}

static bool before(struct rb_node *a, const struct rb_node *b)
{
	return compare(node_at(a), b) < 0;
}

struct ol_node *ol_graph_find(const struct ol_graph *graph, enum ol_node_kind kind, u64 key)
{
	return node_at(rb_find(&(struct ol_node){ .kind = kind, .key = key }, &graph->nodes,
			       compare));
}

static void add_edge(struct ol_graph *graph, struct ol_node *from, struct ol_node *to)
{
	struct ol_edge *edge = from && to ? take_memory(graph, sizeof(*edge)) : NULL;

	if (!edge)
		return;
	*edge = (struct ol_edge){ from, to, from->out, to->in, graph->claim };
	from->out = edge;
	to->in = edge;
}

/* Adds an edge to a node. Returns the node only if it is new, for the caller to fill in. */
static struct ol_node *lead_to(struct ol_graph *graph, struct ol_node *from,
			       enum ol_node_kind kind, u64 key)
{
	struct ol_node *node = ol_graph_find(graph, kind, key);

	if (node) {
		add_edge(graph, from, node);
		return NULL;
	}
	node = take_memory(graph, sizeof(*node));
	if (!node)
		return NULL;
	*node = (struct ol_node){ .kind = kind, .key = key };
	rb_add(&node->node, &graph->nodes, before);
	*graph->last = node;
	graph->last = &node->next;
	add_edge(graph, from, node);
	return node;
}

static void lead_to_request(struct ol_graph *graph, struct ol_node *from,
			    struct ol_request *request, u64 serial)
{
	struct ol_node *node = lead_to(graph, from, OL_NODE_REQUEST, serial);

	if (node)
		node->request = ol_request_get(request);
}

/* An owner that was found under RCU may be on its way out. */
static bool lead_to_owner(struct ol_graph *graph, struct ol_node *from, struct ol_owner *owner)
{
	struct ol_node *node = lead_to(graph, from, OL_NODE_OWNER, owner->id);

	if (node && refcount_inc_not_zero(&owner->refs))
		node->owner = owner;
	return !graph->failed;
}

/* Returns false if there is no use in going on. */
bool ol_graph_add_owner(struct ol_graph *graph, struct ol_owner *owner)
{
	/* The thread in hand was awake a moment ago, and so makes a search of its own. */
	if (graph->in_hand->kind == OL_NODE_OWNER && graph->in_hand->owner == owner)
		return false;
	return lead_to_owner(graph, graph->in_hand, owner);
}

/* Returns whether the graph has taken a reference, which the caller must supply. */
bool ol_graph_add_sleeper(struct ol_graph *graph, void *sleeper)
{
	struct ol_node *node = lead_to(graph, graph->in_hand, OL_NODE_SLEEPER, (uintptr_t)sleeper);

	if (node)
		node->sleeper = sleeper;
	return node;
}

bool ol_graph_is_for_deadlock(const struct ol_graph *graph)
{
	return graph->for_deadlock;
}

void ol_graph_try_later(struct ol_graph *graph)
{
	graph->failed = true;
}

static bool is_worth_following(const struct ol_graph *graph, const struct ol_hold *hold)
{
	/* Any thread of the job that asked can free an uncollected grant, by closing it. */
	if (graph->for_deadlock && ol_rank_origin(hold->rank) == OBJLOCK_ORIGIN_UNCOLLECTED &&
	    hold->owner->scope != OBJLOCK_SCOPE_JOB)
		return false;
	/* Any process may have an open file, and may close it. */
	if (graph->for_deadlock && (!ol_hold_count(hold) || ol_owner_is_open(hold->owner)))
		return false;
	return ol_order_may_wait(hold->owner);
}

static bool still_waits(const struct ol_node *node)
{
	return READ_ONCE(node->request->serial) == node->key;
}

/*
 * The lockable may be nothing to do with whoever searches, so it is not kept while
 * others run. Returns false if the request in hand has left meanwhile.
 */
static bool give_way(struct ol_graph *graph, struct ol_lockable *lockable)
{
	if (!need_resched())
		return !graph->failed;
	mutex_unlock(&lockable->lock);
	cond_resched();
	mutex_lock(&lockable->lock);
	/* What it leaves half copied may be shared with others. */
	if (!still_waits(graph->in_hand))
		graph->failed = true;
	return !graph->failed;
}

/*
 * Many waiters behind many holders would need an edge for each pair. So those to whom
 * all the holders are rivals share a node that stands for them. If the others are too
 * many, the search errs on its safe side: towards a pass, and away from a deadlock.
 */
static void follow_holders(struct ol_graph *graph, struct ol_claim *claim, unsigned int state)
{
	const struct ol_resource *resource = claim->resource;
	u64 key = (uintptr_t)resource + state;
	const struct ol_node *shared = ol_graph_find(graph, OL_NODE_HOLDERS, key);
	struct ol_node *from = graph->in_hand;
	bool too_many = graph->steps > STEPS_MAX;
	unsigned int budget = UINT_MAX;
	const struct ol_hold *hold;
	u64 family = 0, id = 0;

	/* The address is the same resource's for as long as its first waiter stays. */
	if ((ol_claim_has_only_rivals(claim, state) || (too_many && !graph->for_deadlock)) &&
	    (!shared || still_waits(shared->maker))) {
		from = lead_to(graph, from, OL_NODE_HOLDERS, key);
		if (!from)
			return;
		from->maker = graph->in_hand;
	} else if (too_many && graph->for_deadlock) {
		budget = FEW_HOLDERS;
	}
	while (budget-- && (hold = ol_hold_after(resource, state, family, id))) {
		bool own_edge = from == graph->in_hand;

		if ((!own_edge || ol_claim_has_rival(claim, hold->owner)) &&
		    is_worth_following(graph, hold))
			lead_to_owner(graph, from, hold->owner);
		graph->steps += own_edge && from != graph->first;
		family = hold->owner->family;
		id = hold->owner->id;
		if (!give_way(graph, resource->lockable))
			return;
	}
}

/*
 * A claim for a slot is stuck only if all who have one are. The walk does not give way,
 * since a holder that left meanwhile would have made room.
 */
static void follow_slots(struct ol_graph *graph, struct ol_claim *claim)
{
	const struct ol_resource *resource = claim->resource;
	const struct ol_node *shared = ol_graph_find(graph, OL_NODE_SLOTS, (uintptr_t)resource);
	const struct ol_hold *hold = ol_hold_blocker(claim);
	struct ol_node *slots;

	if (!hold || ol_rank_state(hold->rank) != OL_STATE_SLOT)
		return;
	if (!graph->for_deadlock) {
		follow_holders(graph, claim, OL_STATE_SLOT);
		return;
	}
	if (shared && !still_waits(shared->maker))
		return;
	slots = lead_to(graph, graph->in_hand, OL_NODE_SLOTS, (uintptr_t)resource);
	if (!slots)
		return;
	slots->maker = graph->in_hand;
	for (hold = ol_hold_first_of(resource, BIT(OL_STATE_SLOT)); hold && !slots->free;
	     hold = ol_hold_next_of(hold, BIT(OL_STATE_SLOT))) {
		slots->free = !is_worth_following(graph, hold) ||
			      !lead_to_owner(graph, slots, hold->owner);
		cond_resched();
	}
}

/* Standing behind a claim counts whoever its owner is, so that a queue is copied once. */
static void follow_queue(struct ol_graph *graph, struct ol_claim *claim, unsigned int class)
{
	const struct ol_resource *resource = claim->resource;
	struct ol_node *from = graph->in_hand;
	u64 id = claim->request->id;
	struct ol_claim *ahead;

	while ((ahead = ol_claim_last_before(resource, class, id))) {
		struct ol_request *request = ahead->request;

		from = lead_to(graph, from, OL_NODE_QUEUE,
			       request->serial << OL_CLAIM_BITS | (ahead - request->claims));
		if (!from)
			return;
		lead_to_request(graph, from, request, request->serial);
		id = request->id;
		if (!give_way(graph, resource->lockable))
			return;
	}
}

/*
 * Whether it is in the same wait as when it was found, and nothing is about to end that.
 * The caller's own signal can wait, or else a timer could outrun every search that it makes.
 */
bool ol_node_sleeps(const struct ol_node *node)
{
	struct ol_request *request = node->request;
	bool sleeps;

	if (node->kind == OL_NODE_SLEEPER)
		return node->sleep_number &&
		       ol_owner_ops.sleep_number(node->sleeper) == node->sleep_number;
	if (node->kind != OL_NODE_REQUEST)
		return true;
	spin_lock(&request->lock);
	sleeps = request->serial == node->key && !request->cancel &&
		 (!request->sleeper || request->sleeper == current ||
		  !signal_pending(request->sleeper));
	spin_unlock(&request->lock);
	return sleeps;
}

static bool expand_request(struct ol_graph *graph, struct ol_node *node)
{
	struct ol_claim *claim;

	if (graph->for_deadlock && !ol_node_sleeps(node))
		return false;
	for (graph->claim = 0; !graph->failed; graph->claim++) {
		struct ol_lockable *lockable;
		unsigned long bit, held, queued;

		claim = ol_request_lock_claim(node->request, node->key, graph->claim);
		if (!claim)
			break;
		lockable = claim->lockable;
		held = ol_conflicts[ol_claim_state(claim)] & claim->resource->held_states;
		queued = ol_conflicts[ol_claim_state(claim)] & claim->resource->queued_classes;
		for_each_set_bit(bit, &held, OL_CLASSES) {
			if (graph->failed)
				break;
			if (bit == OL_STATE_SLOT && bit == ol_claim_state(claim))
				follow_slots(graph, claim);
			else
				follow_holders(graph, claim, bit);
		}
		/* Queue order makes no deadlock: a cycle with such an edge is undone by a pass. */
		for_each_set_bit(bit, &queued, OL_CLASSES)
			if (!graph->failed && !graph->for_deadlock)
				follow_queue(graph, claim, bit);
		mutex_unlock(&lockable->lock);
		ol_lockable_put(lockable);
	}
	return still_waits(node);
}

/* For a deadlock, the threads that ask for a named space count as its own. */
static void follow_requests(struct ol_graph *graph, struct ol_node *node)
{
	struct ol_owner *owner = node->owner;
	struct ol_link place = { 0 };
	struct ol_request *request;

	spin_lock(&owner->lock);
	while ((request = ol_owner_next_request(owner, &place))) {
		if (ol_owner_is_task(owner) ||
		    (!graph->for_deadlock && !ol_request_is_tasks_own(request)))
			lead_to_request(graph, node, request, READ_ONCE(request->serial));
		else if (graph->for_deadlock && request->owner == owner)
			lead_to_owner(graph, node, request->thread);
		spin_unlock(&owner->lock);
		cond_resched();
		spin_lock(&owner->lock);
	}
	spin_unlock(&owner->lock);
}

static bool expand_owner(struct ol_graph *graph, struct ol_node *node)
{
	struct ol_owner *owner = node->owner;

	if (!owner || ol_owner_fate(owner))
		return false;
	if (ol_owner_is_open(owner))
		return !graph->for_deadlock && ol_graph_add_owner(graph, owner->host);
	if (!graph->for_deadlock) {
		follow_requests(graph, node);
		ol_owner_ops.add_threads(graph, owner);
		if (graph->through_tasks && ol_owner_is_task(owner))
			lead_to_owner(graph, node, owner->host);
		return true;
	}
	if (atomic_read(&owner->releasers))
		return false;
	/* It is stuck if a request of its own is, or every thread that could act for it. */
	if (ol_owner_is_task(owner)) {
		follow_requests(graph, node);
		return lead_to_owner(graph, node, owner->host);
	}
	spin_lock(&owner->lock);
	if (owner->sleeps_in)
		lead_to_request(graph, node, owner->sleeps_in, READ_ONCE(owner->sleeps_in->serial));
	spin_unlock(&owner->lock);
	if (node->out)
		return true;
	if (!ol_owner_ops.add_threads(graph, owner))
		return false;
	if (owner->scope == OBJLOCK_SCOPE_SPACE)
		follow_requests(graph, node);
	return true;
}

static bool expand_sleeper(struct ol_graph *graph, struct ol_node *node)
{
	node->sleep_number = ol_owner_ops.sleep_number(node->sleeper);
	if (graph->for_deadlock && !node->sleep_number) {
		graph->unsure = true;
		return false;
	}
	return ol_owner_ops.add_children(graph, node->sleeper) || !graph->for_deadlock;
}

static void expand(struct ol_graph *graph, struct ol_node *node)
{
	graph->in_hand = node;
	if (node->kind == OL_NODE_REQUEST)
		node->free = !expand_request(graph, node);
	else if (node->kind == OL_NODE_OWNER)
		node->free = !expand_owner(graph, node);
	else if (node->kind == OL_NODE_SLEEPER)
		node->free = !expand_sleeper(graph, node);
}

/* The first page is not charged, so that a small search neither fails nor is throttled. */
static struct ol_graph *build(struct ol_request *request, u64 serial, struct ol_owner *owner,
			      bool for_deadlock, unsigned int pages)
{
	struct ol_graph *graph = kmalloc(PAGE_SIZE, GFP_KERNEL | __GFP_NOFAIL);
	struct ol_node *node;

	*graph = (struct ol_graph){
		.last = &graph->first,
		.for_deadlock = for_deadlock,
		.through_tasks = request && READ_ONCE(request->outwaited),
		.chunk = graph,
		.used = sizeof(*graph),
	};
	while (pages--) {
		void **chunk = kmalloc(PAGE_SIZE, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);

		if (!chunk)
			break;
		*chunk = graph->reserve;
		graph->reserve = chunk;
	}
	if (request)
		lead_to_request(graph, NULL, request, serial);
	else
		lead_to_owner(graph, NULL, owner);
	for (node = graph->first; node && !graph->failed; node = node->next) {
		expand(graph, node);
		cond_resched();
	}
	return graph;
}

/*
 * Copies all that is reached from a waiting request, or else from an owner. The caller has
 * no lock. A request's own thread has nobody else's work in hand when it looks for a
 * deadlock, so it can sleep for memory beforehand, as it must in a cgroup full of cache.
 */
struct ol_graph *ol_graph_build(struct ol_request *request, u64 serial, struct ol_owner *owner,
				bool for_deadlock)
{
	unsigned int pages = 0, tries = 0;

	for (;;) {
		struct ol_graph *graph = build(request, serial, owner, for_deadlock, pages);

		if (!graph->failed || !request || fatal_signal_pending(current))
			return graph;
		if (graph->starved && for_deadlock && graph->pages > pages)
			pages = 2 * graph->pages;
		else if (graph->starved || ++tries == TRIES)
			return graph;
		ol_graph_free(graph);
	}
}

static void free_pages_until(void **chunk, const void *end)
{
	while (chunk != end) {
		void **next = *chunk;

		kfree(chunk);
		chunk = next;
		cond_resched();
	}
}

void ol_graph_free(struct ol_graph *graph)
{
	const struct ol_node *node;

	if (!graph)
		return;
	for (node = graph->first; node; node = node->next) {
		if (node->kind == OL_NODE_REQUEST)
			ol_request_put(node->request);
		else if (node->kind == OL_NODE_OWNER)
			ol_owner_put(node->owner);
		else if (node->kind == OL_NODE_SLEEPER)
			ol_owner_ops.put_sleeper(node->sleeper);
		cond_resched();
	}
	free_pages_until(graph->chunk, graph);
	free_pages_until(graph->reserve, NULL);
	kfree(graph);
}

/*
 * Marks the nodes that are reached from @start without passing a free one, and
 * returns the mark. @start has it only if it is on a cycle. The via fields lead
 * back along a shortest way, and next_reached from @start through all the others.
 */
unsigned int ol_graph_walk(struct ol_graph *graph, struct ol_node *start, bool backwards)
{
	struct ol_node *node, *last = start;
	unsigned int walk = ++graph->walks;
	struct ol_edge *edge;

	start->next_reached = NULL;
	for (node = start; node; node = node->next_reached) {
		for (edge = backwards ? node->in : node->out; edge;
		     edge = backwards ? edge->next_in : edge->next_out) {
			struct ol_node *other = backwards ? edge->from : edge->to;

			if (other->free || other->walk == walk)
				continue;
			other->walk = walk;
			other->via = edge;
			if (other == start)
				continue;
			other->next_reached = NULL;
			last->next_reached = other;
			last = other;
		}
		cond_resched();
	}
	return walk;
}
