// SPDX-License-Identifier: GPL-2.0
/*
 * The record of who waits: each claim in its resource's queue, and the request
 * on the lists of the owners that stand behind it.
 */
#include <linux/hrtimer.h>

#include "internal.h"

#define claim_at(pointer) rb_entry_safe(pointer, struct ol_claim, node)

static u64 index_of(const struct ol_claim *claim)
{
	return claim - claim->request->claims;
}

static bool before(const struct ol_claim *claim, unsigned int class, u64 id, u64 index)
{
	if (claim->class != class)
		return claim->class < class;
	return claim->request->id == id ? index_of(claim) < index : claim->request->id < id;
}

static bool node_before(struct rb_node *a, const struct rb_node *b)
{
	const struct ol_claim *other = claim_at(b);

	return before(claim_at(a), other->class, other->request->id, index_of(other));
}

/* The claim of @class that is nearest to this place: before it, or else at or after it. */
static struct ol_claim *seek(const struct ol_resource *resource, unsigned int class, u64 id,
			     u64 index, bool earlier)
{
	struct rb_node *node = resource->queue.rb_node;
	struct ol_claim *found = NULL;

	while (node) {
		bool is_before = before(claim_at(node), class, id, index);

		if (is_before == earlier)
			found = claim_at(node);
		node = is_before ? node->rb_right : node->rb_left;
	}
	return found && found->class == class ? found : NULL;
}

struct ol_claim *ol_claim_first(const struct ol_resource *resource, unsigned int class)
{
	return seek(resource, class, 0, 0, false);
}

struct ol_claim *ol_claim_last_before(const struct ol_resource *resource, unsigned int class,
				      u64 id)
{
	return seek(resource, class, id, 0, true);
}

/* The claim before or after it in its class. */
struct ol_claim *ol_claim_neighbour(const struct ol_claim *claim, bool earlier)
{
	struct ol_claim *other = claim_at(earlier ? rb_prev(&claim->node) : rb_next(&claim->node));

	return other && other->class == claim->class ? other : NULL;
}

/* For listings: the first claim at or after this place, in the order of arrival. */
struct ol_claim *ol_claim_seek(const struct ol_resource *resource, u64 id, u64 index)
{
	unsigned long class, classes = resource->queued_classes;
	struct ol_claim *first = NULL;

	for_each_set_bit(class, &classes, OL_CLASSES) {
		struct ol_claim *claim = seek(resource, class, id, index, false);

		if (claim && (!first || before(claim, class, first->request->id, index_of(first))))
			first = claim;
	}
	return first;
}

/* Runs let a request step over its own owner's claims. A restarted one may cut some in two. */
static void find_runs(struct ol_claim *claim)
{
	const struct ol_claim *before = ol_claim_neighbour(claim, true);

	for (; claim; before = claim, claim = ol_claim_neighbour(claim, false)) {
		u64 owner_run = claim->request->id, family_run = owner_run;

		if (before && before->owner == claim->owner)
			owner_run = before->owner_run;
		if (before && before->owner->family == claim->owner->family)
			family_run = before->family_run;
		if (claim->owner_run >= owner_run && claim->family_run >= family_run)
			break;
		claim->owner_run = max(claim->owner_run, owner_run);
		claim->family_run = max(claim->family_run, family_run);
	}
}

static void join_queue(struct ol_claim *claim)
{
	const struct ol_request *request = claim->request;
	struct ol_resource *resource;

	if (!claim->resource)
		claim->resource = ol_key_insert(claim->lockable, &claim->spare_key);
	resource = claim->resource;
	claim->class = ol_claim_state(claim);
	if (request->changing)
		claim->class += OL_CLASS_CHANGING;
	else if (request->flags & OBJLOCK_REQUEST_BARRIER)
		claim->class += OL_CLASS_BARRIER;
	INIT_LIST_HEAD(&claim->followers);
	ol_tree_add(&claim->node, &resource->queue, node_before);
	claim->owner_run = resource->queued_classes ? 0 : request->id;
	claim->family_run = claim->owner_run;
	if (resource->queued_classes)
		find_runs(claim);
	WRITE_ONCE(resource->queued_classes, resource->queued_classes | BIT(claim->class));
	resource->wide_claims += ol_request_is_wide(request);
	if ((u8)ol_conflicts[ol_claim_state(claim)] & ~resource->contested_states)
		ol_resource_contest(resource, ol_claim_state(claim));
}

static void leave_queue(struct ol_worklist *work, struct ol_claim *claim)
{
	struct ol_resource *resource = claim->resource;

	while (!list_empty(&claim->followers)) {
		ol_request_unpark(work, list_first_entry(&claim->followers, struct ol_request,
							 list_node));
		cond_resched();
	}
	if (ol_tree_is_just(&resource->queue, &claim->node) ||
	    (!ol_claim_neighbour(claim, false) && !ol_claim_neighbour(claim, true)))
		WRITE_ONCE(resource->queued_classes, resource->queued_classes & ~BIT(claim->class));
	ol_tree_erase(&claim->node, &resource->queue);
	resource->wide_claims -= ol_request_is_wide(claim->request);
	if (!resource->queued_classes && !resource->held_states)
		resource->contested_states = 0;
	if (!resource->key_type)
		return;
	if (ol_claim_state(claim) == OL_STATE_SLOT)
		ol_claim_serve_same_slot(work, claim);
	ol_key_tidy(resource);
}

/* Needs the job's lock. While a review is due, its worker will soon set the timer anew. */
static void set_timer(struct ol_owner *job, struct ol_request *request, ktime_t when)
{
	if (timerqueue_node_queued(&request->timer) &&
	    !timerqueue_del(&job->timers, &request->timer) && !job->review_due)
		hrtimer_try_to_cancel(&job->timer);
	WRITE_ONCE(request->timer.expires, when);
	if (when != KTIME_MAX && timerqueue_add(&job->timers, &request->timer) && !job->ended &&
	    !job->review_due)
		ol_owner_start_timer(job, when);
}

void ol_request_move_timer(struct ol_request *request, ktime_t when)
{
	struct ol_owner *job = request->thread->parent;

	spin_lock(&job->lock);
	set_timer(job, request, when);
	spin_unlock(&job->lock);
}

/* The space is no owner of its thread's next request, and yet that can leave it stuck. */
static void count_for_space(struct ol_request *request, int change)
{
	if (likely(!ol_request_is_async(request)) || !ol_owner_is_named_space(request->owner))
		return;
	atomic_add(change, &request->thread->asks_for_spaces);
	atomic_add(change, &request->thread->parent->asks_for_spaces);
}

/* With all its lockables locked. A request that already has an id gets its old place back. */
void ol_request_enqueue(struct ol_request *request)
{
	u64 serial = ol_next_serials(1);
	struct ol_claim *claim;
	unsigned int i;

	request->id = request->id ?: serial;
	request->candidate = false;
	request->announced = false;
	ol_for_each_claim(claim, request) {
		join_queue(claim);
		ol_request_breathe(request);
	}
	spin_lock(&request->lock);
	WRITE_ONCE(request->serial, serial);
	WRITE_ONCE(request->cancel, 0);
	WRITE_ONCE(request->on_cycle, false);
	WRITE_ONCE(request->outwaited, false);
	WRITE_ONCE(request->victim, false);
	WRITE_ONCE(request->done, false);
	request->poked = false;
	request->sleeper = request->polled ? NULL : current;
	spin_unlock(&request->lock);

	count_for_space(request, 1);
#pragma GCC unroll 4
	for (i = 0; i < OL_LINKS; i++) {
		struct ol_owner *owner = ol_request_owner(request, i);

		if (!owner)
			continue;
		spin_lock(&owner->lock);
		ol_list_add_tail(&request->links[i].node, &owner->requests);
		if (i == OL_LINK_THREAD && !ol_request_is_async(request))
			WRITE_ONCE(owner->sleeps_in, request);
		spin_unlock(&owner->lock);
	}
}

/* With all its lockables locked, and after its grant: ol_owner_end() counts on that. */
void ol_request_dequeue(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_claim *claim;
	unsigned int i;

	ol_request_set_timer(request, KTIME_MAX);
	count_for_space(request, -1);
#pragma GCC unroll 4
	for (i = 0; i < OL_LINKS; i++) {
		struct ol_owner *owner = ol_request_owner(request, i);

		if (!owner)
			continue;
		spin_lock(&owner->lock);
		ol_list_del(&request->links[i].node);
		if (owner->sleeps_in == request)
			WRITE_ONCE(owner->sleeps_in, NULL);
		spin_unlock(&owner->lock);
	}
	spin_lock(&request->lock);
	WRITE_ONCE(request->serial, 0);
	if (request->listed)
		ol_stats_dec(waiters);
	WRITE_ONCE(request->listed, false);
	spin_unlock(&request->lock);
	ol_for_each_claim(claim, request) {
		leave_queue(work, claim);
		ol_request_breathe(request);
	}
}

/*
 * Locks the lockable of one claim of somebody's request, and references it. The
 * request cannot leave the queue while any is locked. Returns NULL if it has left,
 * or has no more claims.
 */
struct ol_claim *ol_request_lock_claim(struct ol_request *request, u64 serial, unsigned int index)
{
	struct ol_lockable *lockable = NULL;

	spin_lock(&request->lock);
	if (request->serial == serial && index < request->count)
		lockable = ol_lockable_get(request->claims[index].lockable);
	spin_unlock(&request->lock);
	if (!lockable)
		return NULL;
	mutex_lock(&lockable->lock);
	if (READ_ONCE(request->serial) == serial)
		return &request->claims[index];
	mutex_unlock(&lockable->lock);
	ol_lockable_put(lockable);
	return NULL;
}

/*
 * Steps through the requests that an owner stands behind, with the owner's lock.
 * The caller may drop it between steps. @place begins zeroed, and the caller must
 * go on to the end.
 */
struct ol_request *ol_owner_next_request(struct ol_owner *owner, struct ol_link *place)
{
	struct ol_link *link = place;

	lockdep_assert_held(&owner->lock);
	if (!place->node.next)
		list_add(&place->node, &owner->requests);
	list_for_each_entry_continue(link, &owner->requests, node) {
		if (link->request) {
			list_move(&place->node, &link->node);
			return link->request;
		}
	}
	list_del(&place->node);
	return NULL;
}
