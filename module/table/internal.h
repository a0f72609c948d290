/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the table show each other, lowest first. */
#ifndef OL_TABLE_INTERNAL_H
#define OL_TABLE_INTERNAL_H

#include <linux/sched.h>
#include <linux/slab.h>

#include "table.h"

/* Requests of more claims than this give way to other tasks as they go. */
#define OL_FEW_CLAIMS 128
/* How many holders are always asked whether they have just died. */
#define OL_FEW_HOLDERS 8

static inline void ol_request_breathe(const struct ol_request *request)
{
	if (unlikely(request->count > OL_FEW_CLAIMS))
		cond_resched();
}

static inline struct ol_request *ol_request_get(struct ol_request *request)
{
	refcount_inc(&request->refs);
	return request;
}

static inline void ol_request_put(struct ol_request *request)
{
	if (refcount_dec_and_test(&request->refs))
		kfree(request);
}

static inline void ol_request_prepare(struct ol_request *request)
{
	if (!request->prepared)
		ol_table_ops.prepare_wait(request);
	request->prepared = true;
}

/* The owner behind one of a request's links, if it has that link. */
static __always_inline struct ol_owner *ol_request_owner(const struct ol_request *request,
							 unsigned int link)
{
	switch (link) {
	case OL_LINK_THREAD:
		return request->thread;
	case OL_LINK_JOB:
		return request->thread->parent;
	case OL_LINK_ATTACHED:
		return request->attached;
	}
	return request->owner->scope >= OBJLOCK_SCOPE_SPACE && request->owner != request->attached ?
	       request->owner : NULL;
}

/* Whether it can be blocked at several resources. A name's claim on its shard never is. */
static inline bool ol_request_is_wide(const struct ol_request *request)
{
	return request->count > 2 ||
	       (request->count == 2 && !ol_key_is_public(request->claims[1].key.type));
}

/* Only the task owner stands behind such a request. Its thread and job go on. */
static inline bool ol_request_is_tasks_own(const struct ol_request *request)
{
	return ol_request_is_async(request) && ol_owner_is_task(request->owner);
}

static inline void ol_owner_start_timer(struct ol_owner *owner, ktime_t when)
	__must_hold(&owner->lock)
{
	owner->timer_used = true;
	hrtimer_start(&owner->timer, when, HRTIMER_MODE_ABS);
}

/* What a request fails with when this owner has ended. */
static inline int ol_owner_error(const struct ol_owner *owner)
{
	return ol_owner_is_named_space(owner) ? ol_error(NO_SPACE) : ol_error(OWNER_ENDED);
}

/* A provisional grant has a hold for each claim, which no DLCOBJ can reach. */
static inline u64 ol_claim_granted_rank(const struct ol_claim *claim)
{
	const struct ol_request *request = claim->request;

	if (likely(!request->provisional))
		return claim->rank;
	return ol_rank(ol_claim_state(claim), OBJLOCK_ORIGIN_UNCOLLECTED,
		       ((request->provisional + (claim - request->claims)) & ~OL_SERIAL_HAS_SHARE) |
		       (request->shares_taken ? OL_SERIAL_HAS_SHARE : 0));
}

static inline bool ol_claim_draws_token(const struct ol_claim *claim)
{
	return claim->request->wants_grants && claim->fenced &&
	       BIT(ol_claim_state(claim)) & OL_FENCED_STATES;
}

/* Whether locks of @other can conflict with @claim at all. */
static inline bool ol_claim_has_rival(const struct ol_claim *claim, const struct ol_owner *other)
{
	const struct ol_owner *attached, *owner = claim->owner;

	/* In a family, only two threads conflict. */
	if (other->family == owner->family && (other == owner || !other->parent || !owner->parent))
		return false;
	if (likely(!claim->request->changing))
		return true;
	/* A change counts its attached space as itself, and in a library its whole job too. */
	attached = claim->request->attached;
	return !(attached && other->family == attached->id) &&
	       !(ol_claim_state(claim) == OL_STATE_CHANGE && other->family == owner->family);
}

/* resource.c */
struct ol_key *ol_key_alloc(struct ol_lockable *lockable, const struct ol_key_name *name);
struct ol_resource *ol_key_find(struct ol_lockable *lockable, const struct ol_key_name *name);
struct ol_resource *ol_key_insert(struct ol_lockable *lockable, struct ol_key **spare);
void ol_key_tidy(struct ol_resource *resource);
void ol_resource_mark(struct ol_resource *resource, struct ol_account *leaver);
void ol_resource_unmark(struct ol_resource *resource);
void ol_request_lock_rest(struct ol_request *request);
void ol_request_unlock_rest(struct ol_request *request);
void ol_request_unlock_parked(struct ol_request *request);

/* Locks all of a request's lockables, so that nobody sees a part of what is done. */
static inline void ol_request_lock(struct ol_request *request)
{
	mutex_lock(&request->lockables[0]->lock);
	if (request->lockable_count > 1)
		ol_request_lock_rest(request);
}

static inline void ol_request_unlock(struct ol_request *request)
{
	if (request->lockable_count > 1)
		ol_request_unlock_rest(request);
	mutex_unlock(&request->lockables[0]->lock);
}

static inline struct ol_resource *ol_resource_find(struct ol_lockable *lockable,
						   const struct ol_key_name *key)
{
	return key->type ? ol_key_find(lockable, key) : &lockable->resource;
}

/* hold.c */
extern atomic_t ol_deaths;

struct ol_hold *ol_hold_create(struct ol_account *account);
struct ol_hold *ol_hold_first_of(const struct ol_resource *resource, unsigned int states);
struct ol_hold *ol_hold_next_of(const struct ol_hold *hold, unsigned int states);
struct ol_hold *ol_hold_after(const struct ol_resource *resource, unsigned int state, u64 family,
			      u64 id);
bool ol_family_holds(const struct ol_resource *resource, u64 family, unsigned int state);
bool ol_owner_holds(const struct ol_resource *resource, const struct ol_owner *owner,
		    unsigned int state);
bool ol_claim_has_only_rivals(const struct ol_claim *claim, unsigned int state);
void ol_resource_count_slot(struct ol_resource *resource, const struct ol_owner *owner, int change);
void ol_resource_contest(struct ol_resource *resource, unsigned int state);

static inline unsigned int ol_resource_slots_taken(const struct ol_resource *resource)
{
	return resource->held_states & BIT(OL_STATE_SLOT) ? ol_key_of(resource)->slots_taken : 0;
}

static inline struct ol_hold *ol_hold_alloc(struct ol_spares *spares, struct ol_owner *owner)
{
	if (likely(spares && spares->first && spares->account == owner->account))
		return ol_spares_take(spares);
	return ol_hold_create(owner->account);
}

static inline void ol_hold_free(struct ol_spares *spares, struct ol_owner *owner,
				struct ol_hold *hold)
{
	if (likely(spares && spares->account == owner->account))
		ol_spares_put(spares, hold);
	else
		ol_hold_destroy(owner->account, hold);
}

/* Whether its owner's death leaves something half changed that the next one should hear of. */
static inline bool ol_hold_can_be_abandoned(const struct ol_hold *hold)
{
	unsigned int origin = ol_rank_origin(hold->rank);

	return BIT(ol_rank_state(hold->rank)) & OL_UPDATING_STATES &&
	       (origin <= OBJLOCK_ORIGIN_IMPLIED || origin == OBJLOCK_ORIGIN_MODIFIED);
}

/* The waiting requests that one task has taken on, to judge and to wake. */
struct ol_worklist {
	struct rb_root pending;		/* by arrival */
	struct list_head concluded;
	struct ol_lockable *locked;	/* kept from one request to the next */
};

static inline void ol_worklist_init(struct ol_worklist *work)
{
	work->pending = RB_ROOT;
	INIT_LIST_HEAD(&work->concluded);
	work->locked = NULL;
}

/* The mutex is kept until the worklist is run, so that no newcomer gets in before a hand-over. */
static inline void ol_worklist_init_locked(struct ol_worklist *work, struct ol_lockable *lockable)
{
	ol_worklist_init(work);
	mutex_lock(&lockable->lock);
	work->locked = lockable;
}

/* word.c */
#define ol_keep_at(pointer) rb_entry_safe(pointer, struct ol_keep, node)

struct ol_keep *ol_keep_seek(const struct ol_lockable *lockable, u64 rank);
bool ol_request_may_be_passed(const struct ol_request *request);
struct ol_request *ol_keep_waiter_to_pass(const struct ol_keep *keep);
void ol_word_lend(struct ol_keep *keep, struct ol_hold *hold, u32 generation);
void ol_word_revoke(struct ol_keep *keep);
enum hrtimer_restart ol_word_close(struct hrtimer *timer);
bool ol_word_mark_wanted(struct ol_keep *keep);
bool ol_word_give_and_pass(struct ol_keep *keep);

static inline unsigned int ol_keep_state(const struct ol_keep *keep)
{
	return ol_rank_state(keep->rank);
}

static inline u32 ol_keep_waiting_classes(const struct ol_keep *keep)
{
	return keep->lockable->resource.queued_classes & ol_conflicts[ol_keep_state(keep)];
}

/* A keep passes only while no other is lent. */
static inline struct ol_keep *ol_keep_passing(const struct ol_lockable *lockable)
{
	struct ol_keep *keep = ol_keep_at(lockable->lent.rb_node);

	return keep && keep->passing ? keep : NULL;
}

/* keep.c */
void ol_keep_recall_for(struct ol_worklist *work, struct ol_claim *claim);
void ol_keep_look_again(struct ol_request *request);

static inline bool ol_claim_meets_keeps(const struct ol_claim *claim)
{
	return unlikely(!RB_EMPTY_ROOT(&claim->lockable->lent)) &&
	       (!claim->key.type || ol_claim_draws_token(claim));
}

/* park.c */
void ol_worklist_add(struct ol_worklist *work, struct ol_request *request);
bool ol_request_park(struct ol_request *request, const struct ol_obstacle *obstacle);
void ol_request_unpark(struct ol_worklist *work, struct ol_request *request);
void ol_request_poke(struct ol_worklist *work, struct ol_request *request, u64 serial, int cancel);
u64 ol_request_set_on_cycle(struct ol_request *request, u64 serial);
void ol_resource_serve(struct ol_worklist *work, struct ol_resource *resource, unsigned int states);
void ol_owner_review_later(struct ol_owner *owner);
void ol_resource_review_slots(struct ol_resource *resource);
void ol_claim_serve_same_slot(struct ol_worklist *work, const struct ol_claim *claim);

/* queue.c */
void ol_request_enqueue(struct ol_request *request);
void ol_request_dequeue(struct ol_worklist *work, struct ol_request *request);
struct ol_claim *ol_request_lock_claim(struct ol_request *request, u64 serial, unsigned int index);
struct ol_claim *ol_claim_first(const struct ol_resource *resource, unsigned int class);
struct ol_claim *ol_claim_last_before(const struct ol_resource *resource, unsigned int class,
				      u64 id);
struct ol_claim *ol_claim_neighbour(const struct ol_claim *claim, bool earlier);
struct ol_request *ol_owner_next_request(struct ol_owner *owner, struct ol_link *place);
void ol_request_move_timer(struct ol_request *request, ktime_t when);

/* Has the request poked at @when, or with KTIME_MAX, never. The caller has the request. */
static inline void ol_request_set_timer(struct ol_request *request, ktime_t when)
{
	/* Pairs with poke_first_due(). */
	if (unlikely(when != smp_load_acquire(&request->timer.expires)))
		ol_request_move_timer(request, when);
}

/* Listings and counters show a request once all that its arrival causes has been done. */
static inline void ol_request_show(struct ol_request *request)
{
	WRITE_ONCE(request->listed, true);
	ol_stats_inc(waiters);
}

/* graph.c: a private copy of who waits for whom, as far as it is reached from one node. */
enum ol_node_kind {
	OL_NODE_REQUEST,
	OL_NODE_HOLDERS,	/* all who hold a resource in one state */
	OL_NODE_SLOTS,		/* all who have its slots, of whom any one can make room */
	OL_NODE_QUEUE,		/* a claim, and all before it in its class */
	OL_NODE_OWNER,
	OL_NODE_SLEEPER
};

struct ol_edge {
	struct ol_node *from, *to;
	struct ol_edge *next_out, *next_in;
	unsigned int claim;		/* its index, if the edge is from a request */
};

struct ol_node {
	struct rb_node node;
	struct ol_node *next;		/* in the order found */
	u64 key;			/* of a request, its serial */
	union {
		struct ol_request *request;
		struct ol_owner *owner;
		void *sleeper;
		struct ol_node *maker;	/* of holders: the request that led to them first */
	};
	struct ol_edge *out, *in;
	u64 sleep_number;
	u8 kind;
	bool free;			/* it can go on, sooner or later */
	unsigned int stuck_edges;
	unsigned int reached;		/* the mark of an earlier walk */

	/* Left by ol_graph_walk(). */
	unsigned int walk;
	struct ol_edge *via;
	struct ol_node *next_reached;
};

struct ol_graph {
	struct rb_root nodes;
	struct ol_node *first, **last;
	struct ol_node *in_hand;	/* the node whose edges are being added */
	unsigned int claim;
	unsigned int walks;
	unsigned int steps;		/* spent on requests that share no node of holders */
	bool for_deadlock;
	bool through_tasks;		/* it leads from a task owner to its job */
	bool failed;			/* it is not whole, and means nothing */
	bool starved;			/* that was for want of memory */
	bool unsure;			/* a thread in waitpid() was awake, and may sleep again */
	void *chunk;			/* the newest page; each begins with the one before */
	size_t used;
	unsigned int pages;
	void *reserve;			/* pages set aside, linked in the same way */
};

struct ol_graph *ol_graph_build(struct ol_request *request, u64 serial, struct ol_owner *owner,
				bool for_deadlock);
void ol_graph_free(struct ol_graph *graph);
struct ol_node *ol_graph_find(const struct ol_graph *graph, enum ol_node_kind kind, u64 key);
unsigned int ol_graph_walk(struct ol_graph *graph, struct ol_node *start, bool backwards);
bool ol_node_sleeps(const struct ol_node *node);

/* order.c */
struct ol_claim *ol_order_waiter_in_way(struct ol_claim *claim, const struct ol_graph *cycle);
bool ol_order_is_waited_for(const struct ol_request *request);
bool ol_order_may_wait(const struct ol_owner *owner);
bool ol_order_leads_on(const struct ol_request *request, bool for_deadlock);
bool ol_order_queue_is_waited_for(struct ol_claim *claim);
struct ol_graph *ol_order_search(struct ol_request *request, u64 serial, struct ol_owner *owner);
bool ol_order_is_on_cycle(const struct ol_graph *cycle, u64 serial);
bool ol_order_may_pass(const struct ol_graph *cycle, const struct ol_node *node);

/* A job whose threads are all stuck cannot release for its task owners either. */
static inline bool ol_order_may_strand_tasks(const struct ol_request *request)
{
	return unlikely(atomic_read(&request->thread->parent->contested_tasks)) &&
	       !ol_request_is_async(request);
}

/*
 * A barrier may be waiting for a task owner that only this sleeper could release for. That
 * counts only once patience has run out, or one job's readers could starve a writer.
 */
static inline bool ol_order_has_outwaited_barrier(const struct ol_request *request)
{
	return request->impatient && !READ_ONCE(request->cancel) &&
	       request->patience < request->deadline && ol_order_may_strand_tasks(request);
}

/* deadlock.c */
bool ol_deadlock_search(struct ol_owner *owner);
int ol_deadlock_check(struct ol_request *request, u64 serial);

/* grant.c */
#define OL_BLOCKED 1

int ol_grant_check(struct ol_request *request, struct ol_obstacle *obstacle);
int ol_grant_decide(struct ol_request *request, struct ol_obstacle *obstacle,
		    const struct ol_graph *cycle);
bool ol_grant_make(struct ol_request *request);
void ol_grant_rerank(struct ol_claim *claim, u64 rank, struct ol_group *group);
void ol_grant_clear_mark(struct ol_claim *claim);
u64 ol_grant_take_back(struct ol_worklist *work, struct ol_hold *hold, u64 count,
		       struct ol_spares *spares, bool abandon);
void ol_grant_evict(struct ol_worklist *work, struct ol_request *request);

/* Once a join or a waitpid has returned, the locks of the dead refuse nobody. */
static inline bool ol_obstacle_is_dead(const struct ol_obstacle *obstacle)
{
	return obstacle->hold && unlikely(ol_owner_fate(obstacle->hold->owner));
}

/* worklist.c */
void ol_worklist_run(struct ol_worklist *work);
bool ol_worklist_park(struct ol_request *request, const struct ol_obstacle *obstacle);
void ol_worklist_review(struct ol_request *request, u64 serial);
void ol_worklist_review_grant(struct ol_request *request);
void ol_worklist_cancel(struct ol_request *request, u64 serial, int error);
void ol_request_review_later(struct ol_request *request);
void ol_owner_review_now(struct ol_owner *owner);

/* release.c */
void ol_release_all(struct ol_owner *owner);

#endif
