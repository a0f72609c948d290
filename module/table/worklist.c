// SPDX-License-Identifier: GPL-2.0
/*
 * Judging the requests that an event has taken out of their parking places.
 * Whoever causes the event does this, so a waiter is woken only for its outcome.
 */
#include <linux/poll.h>

#include "internal.h"

/* How many requests are judged before others get the mutex. */
#define BATCH 16

void ol_request_review_later(struct ol_request *request)
{
	unsigned int i;

	for (i = 0; i < OL_LINKS; i++)
		if (ol_request_owner(request, i))
			ol_owner_review_later(ol_request_owner(request, i));
}

/* Needs the obstacle's mutex. Returns false if the request must be judged again. */
bool ol_worklist_park(struct ol_request *request, const struct ol_obstacle *obstacle)
{
	/* A sleeper keeps its own deadline, so most requests never need the timer. */
	ktime_t when = request->polled ? request->deadline : KTIME_MAX;

	if (obstacle->waiter && !request->impatient && request->patience < request->deadline)
		when = request->patience;
	ol_request_set_timer(request, when);
	if (!request->announced) {
		request->announced = true;
		ol_stats_inc(waits);
		if (ol_table_is_watched())
			ol_table_ops.waiting(request, obstacle);
	}
	return ol_request_park(request, obstacle);
}

/* Lets the next of those that were blocked with it have its turn. Needs the watched mutex. */
static void pass_turn(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_claim *claim = request->watched;

	if (request->candidate && !RB_EMPTY_ROOT(&claim->resource->blocked))
		ol_resource_serve(work, claim->resource, BIT(ol_claim_state(claim)));
	request->candidate = false;
}

static void conclude(struct ol_worklist *work, struct ol_request *request, int result,
		     const struct ol_obstacle *obstacle)
{
	if (result) {
		ol_table_ops.failed(request, result, obstacle);
	} else {
		ol_grant_make(request);
		if (ol_table_is_watched() && request->announced)
			ol_table_ops.granted_after_wait(request);
	}
	if (request->announced && request->sleeper != current)
		ol_stats_inc(wakeups);
	pass_turn(work, request);
	ol_request_dequeue(work, request);
	request->result = result;
	ol_list_add_tail(&request->list_node, &work->concluded);
}

static void park(struct ol_worklist *work, struct ol_request *request,
		 const struct ol_obstacle *obstacle)
{
	pass_turn(work, request);
	if (!ol_worklist_park(request, obstacle))
		ol_worklist_add(work, request);
}

static void unlock_last(struct ol_worklist *work)
{
	if (!work->locked)
		return;
	/* For the same reason as in ol_request_unlock_parked(). */
	rcu_read_lock();
	mutex_unlock(&work->locked->lock);
	rcu_read_unlock();
	work->locked = NULL;
}

static void lock_one(struct ol_worklist *work, struct ol_lockable *lockable)
{
	if (work->locked == lockable)
		return;
	unlock_last(work);
	mutex_lock(&lockable->lock);
	work->locked = lockable;
}

static bool must_search(const struct ol_request *request, const struct ol_obstacle *obstacle)
{
	return obstacle->waiter &&
	       (READ_ONCE(request->on_cycle) || ol_order_has_outwaited_barrier(request));
}

/*
 * Looks for an obstacle with one lockable locked at a time, going round from the
 * last one. So a request for many is locked whole only when it may be granted.
 */
static bool park_early(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_claim *claim = request->watched, *first = claim;

	do {
		struct ol_obstacle obstacle = { .claim = claim };

		lock_one(work, claim->lockable);
		pass_turn(work, request);
		obstacle.hold = ol_hold_blocker(claim);
		obstacle.waiter = obstacle.hold ? NULL : ol_order_waiter_in_way(claim, NULL);
		if (must_search(request, &obstacle) || ol_obstacle_is_dead(&obstacle))
			return false;
		if (obstacle.hold || obstacle.waiter) {
			park(work, request, &obstacle);
			return true;
		}
		ol_request_breathe(request);
		if (++claim == request->claims + request->count)
			claim = request->claims;
	} while (claim != first);
	return false;
}

/* These get a last try, in which order alone refuses nobody. */
static bool is_refusal(int error)
{
	return error == ol_error(CONFLICT) || error == ol_error(TIMEOUT) ||
	       error == ol_error(DEADLOCK);
}

/* With all its lockables locked. Returns false, having done nothing, if it needs a @cycle. */
static bool judge_locked(struct ol_worklist *work, struct ol_request *request,
			 const struct ol_graph *cycle)
{
	int result, cancel = READ_ONCE(request->cancel);
	struct ol_obstacle obstacle = { 0 };
	struct ol_claim *claim;

	if (cancel && !is_refusal(cancel)) {
		result = ol_grant_check(request, &obstacle) ?: cancel;
		goto conclude;
	}
	if (cancel) {
		request->impatient = true;
		request->passable_until = 0;
	}
	ol_for_each_claim(claim, request)
		if (ol_claim_meets_keeps(claim))
			ol_keep_recall_for(work, claim);
	result = ol_grant_decide(request, &obstacle, cycle);
	if (unlikely(result == OL_BLOCKED)) {
		if (ol_obstacle_is_dead(&obstacle)) {
			ol_grant_evict(work, request);
			ol_worklist_add(work, request);
			return true;
		}
		if (!cycle && must_search(request, &obstacle))
			return false;
		if (!cancel) {
			park(work, request, &obstacle);
			return true;
		}
		result = cycle && cycle->starved ? -ENOMEM : cancel;
	}
conclude:
	conclude(work, request, result, &obstacle);
	return true;
}

static bool judge_with(struct ol_worklist *work, struct ol_request *request,
		       const struct ol_graph *cycle)
{
	bool judged, wide = request->lockable_count > 1;

	if (likely(!wide)) {
		lock_one(work, request->lockables[0]);
	} else {
		unlock_last(work);
		ol_request_lock(request);
	}
	judged = judge_locked(work, request, cycle);
	if (unlikely(wide))
		ol_request_unlock_parked(request);
	return judged;
}

static __always_inline void judge(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_graph *cycle;

	if (request->lockable_count > 1 && !READ_ONCE(request->cancel) && park_early(work, request))
		return;
	if (likely(judge_with(work, request, NULL)))
		return;

	/* The flag goes first, so that one which another search sets meanwhile is not lost. */
	unlock_last(work);
	spin_lock(&request->lock);
	WRITE_ONCE(request->on_cycle, false);
	spin_unlock(&request->lock);
	WRITE_ONCE(request->outwaited, ol_order_has_outwaited_barrier(request));
	cycle = ol_order_search(request, request->serial, NULL);
	WRITE_ONCE(request->outwaited, false);
	if (cycle->failed)
		ol_request_review_later(request);
	else if (ol_order_may_pass(cycle, cycle->first))
		WRITE_ONCE(request->on_cycle, true);
	judge_with(work, request, cycle);
	unlock_last(work);
	ol_graph_free(cycle);
}

/* Has the requests on any cycle through a request, or else an owner, judged again. */
static bool find_passers(struct ol_worklist *work, struct ol_request *request, u64 serial,
			 struct ol_owner *owner)
{
	struct ol_graph *cycle = ol_order_search(request, serial, owner);
	bool whole = !cycle->failed;
	const struct ol_node *node;

	for (node = whole ? cycle->first : NULL; node; node = node->next_reached) {
		u64 behind = ol_order_may_pass(cycle, node) ?
			     ol_request_set_on_cycle(node->request, node->key) : 0;

		if (behind && ol_order_is_on_cycle(cycle, behind))
			ol_request_poke(work, node->request, node->key, 0);
		cond_resched();
	}
	ol_graph_free(cycle);
	return whole;
}

static void judge_all(struct ol_worklist *work)
{
	unsigned int judged = 0;
	struct rb_node *node;

	while ((node = work->pending.rb_node)) {
		while (node->rb_left)
			node = node->rb_left;
		ol_tree_erase(node, &work->pending);
		judge(work, rb_entry(node, struct ol_request, node));
		if (RB_EMPTY_ROOT(&work->pending))
			break;
		/* Other users' keys may be under the same mutex. */
		if (need_resched() || !(++judged % BATCH))
			unlock_last(work);
		cond_resched();
	}
	unlock_last(work);
}

static void review_owner(struct ol_worklist *work, struct ol_owner *owner)
{
	bool whole = find_passers(work, NULL, 0, owner);

	judge_all(work);
	if (!ol_deadlock_search(owner) || !whole)
		ol_owner_review_later(owner);
}

/* The lock space that may lose a thread when a request ends, or NULL. */
static struct ol_owner *space_left_by(const struct ol_request *request)
{
	if (!ol_owner_is_named_space(request->owner))
		return NULL;
	/* A sleeper is still attached where it was. Any other thread may have detached. */
	return ol_request_is_async(request) ? request->owner :
					      ol_request_owner(request, OL_LINK_SPACE);
}

/*
 * A grant adds edges from those who still wait, and any outcome can leave a lock space
 * with no free thread. @reviewed spares the owner of many grants many searches.
 */
static __always_inline void review_outcome(struct ol_worklist *work, struct ol_request *request,
					   u64 *reviewed)
{
	struct ol_owner *space = space_left_by(request);
	struct ol_claim *claim;

	/* See the guesses in order.c. */
	smp_mb();
	if (space && space->id != *reviewed && atomic_read(&space->contested) &&
	    ol_order_may_wait(space)) {
		/* Many of these can end one by one, so their reviews are made as one. */
		if (ol_request_is_async(request)) {
			ol_owner_review_later(space);
		} else {
			*reviewed = space->id;
			review_owner(work, space);
		}
	}
	if (request->result)
		return;
	ol_for_each_claim(claim, request) {
		if (claim->contested && claim->owner->id != *reviewed &&
		    ol_order_may_wait(claim->owner) && ol_order_queue_is_waited_for(claim)) {
			*reviewed = claim->owner->id;
			review_owner(work, claim->owner);
		}
		ol_request_breathe(request);
	}
}

static void deliver(struct ol_request *request)
{
	struct task_struct *sleeper = request->sleeper;
	bool watched = !sleeper || READ_ONCE(request->cancel);

	/* Once it is done, the request may be freed and its thread may exit. */
	if (watched)
		ol_request_get(request);
	rcu_read_lock();
	/* Pairs with ol_request_is_done(). */
	smp_store_release(&request->done, true);
	if (sleeper && sleeper != current)
		wake_up_process(sleeper);
	rcu_read_unlock();
	if (watched) {
		wake_up_poll(&request->pollers, EPOLLIN | EPOLLRDNORM);
		ol_request_put(request);
	}
}

/* Judges until nothing more can be granted, and wakes the concluded. It drops work->locked. */
void ol_worklist_run(struct ol_worklist *work)
{
	u64 reviewed = 0;

	judge_all(work);
	while (!list_empty(&work->concluded)) {
		struct list_head *last = work->concluded.prev;
		struct ol_request *request =
			list_first_entry(&work->concluded, struct ol_request, list_node);

		review_outcome(work, request, &reviewed);
		if (last != work->concluded.prev)
			reviewed = 0;
		ol_list_del(&request->list_node);
		deliver(request);
		if (!list_empty(&work->concluded))
			cond_resched();
	}
}

/* For a grant that was made with no wait. */
void ol_worklist_review_grant(struct ol_request *request)
{
	struct ol_worklist work;
	struct ol_claim *claim;
	u64 reviewed = 0;

	ol_worklist_init(&work);
	ol_for_each_claim(claim, request) {
		if (ol_claim_state(claim) != OL_STATE_SLOT)
			continue;
		lock_one(&work, claim->lockable);
		claim->resource = ol_resource_find(claim->lockable, &claim->key);
		if (claim->resource)
			ol_claim_serve_same_slot(&work, claim);
	}
	judge_all(&work);
	request->result = 0;
	review_outcome(&work, request, &reviewed);
	ol_worklist_run(&work);
}

/* Lets those pass whom a new waiter has put on a cycle. The caller keeps its owners alive. */
void ol_worklist_review(struct ol_request *request, u64 serial)
{
	struct ol_worklist work;

	ol_worklist_init(&work);
	if (!find_passers(&work, request, serial, NULL))
		ol_request_review_later(request);
	ol_worklist_run(&work);
}

void ol_owner_review_now(struct ol_owner *owner)
{
	struct ol_worklist work;

	ol_worklist_init(&work);
	review_owner(&work, owner);
	ol_worklist_run(&work);
}

/* An owner has lost a thread that could run, or one has begun to wait for a child. May sleep. */
void ol_owner_review(struct ol_owner *owner)
{
	/* See the guesses in order.c. */
	smp_mb();
	if ((atomic_read(&owner->contested) || atomic_read(&owner->contested_tasks) ||
	     (owner->parent && atomic_read(&owner->asks_for_spaces))) && ol_order_may_wait(owner))
		ol_owner_review_now(owner);
}

/* Ends a wait, unless it is granted first, and returns when it has left the queue. */
void ol_worklist_cancel(struct ol_request *request, u64 serial, int error)
{
	struct ol_worklist work;

	ol_worklist_init(&work);
	ol_request_poke(&work, request, serial, error);
	ol_worklist_run(&work);
	wait_event(request->pollers, READ_ONCE(request->serial) != serial);
}
