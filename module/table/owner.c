// SPDX-License-Identifier: GPL-2.0
/* An owner's beginning and end, and its timer. */
#include <linux/hrtimer.h>

#include "internal.h"

static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	queue_work(system_unbound_wq, &container_of(timer, struct ol_owner, timer)->timer_work);
	return HRTIMER_NORESTART;
}

/* Pokes one request whose deadline has come or whose patience has run out, if there is one. */
static bool poke_first_due(struct ol_owner *owner)
{
	struct ol_request *request = NULL;
	struct timerqueue_node *first;
	ktime_t now = ktime_get();
	struct ol_worklist work;
	bool expired;
	u64 serial;

	spin_lock(&owner->lock);
	first = timerqueue_getnext(&owner->timers);
	if (first && first->expires <= now) {
		request = ol_request_get(container_of(first, struct ol_request, timer));
		serial = READ_ONCE(request->serial);
		expired = now >= request->deadline;
		timerqueue_del(&owner->timers, first);
		/* Pairs with ol_request_set_timer(), after which the request may be used again. */
		smp_store_release(&first->expires, KTIME_MAX);
	} else if (first && !owner->ended && !owner->review_due) {
		ol_owner_start_timer(owner, first->expires);
	}
	spin_unlock(&owner->lock);
	if (!request)
		return false;

	ol_worklist_init(&work);
	ol_request_poke(&work, request, serial, expired ? ol_error(TIMEOUT) : 0);
	ol_worklist_run(&work);
	ol_request_put(request);
	return true;
}

static void timer_work(struct work_struct *work)
{
	struct ol_owner *owner = container_of(work, struct ol_owner, timer_work);
	bool review;

	spin_lock(&owner->lock);
	review = owner->review_due;
	owner->review_due = false;
	spin_unlock(&owner->lock);
	while (poke_first_due(owner))
		cond_resched();
	if (review)
		ol_owner_review_now(owner);
}

/* @owner is zeroed. It takes over the caller's reference to @account. */
void ol_owner_init(struct ol_owner *owner, unsigned int scope, struct ol_owner *host,
		   struct ol_account *account)
{
	static atomic64_t last_id;

	spin_lock_init(&owner->lock);
	INIT_LIST_HEAD(&owner->holds);
	INIT_LIST_HEAD(&owner->groups);
	INIT_LIST_HEAD(&owner->requests);
	timerqueue_init_head(&owner->timers);
	hrtimer_setup(&owner->timer, on_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	INIT_WORK(&owner->timer_work, timer_work);
	refcount_set(&owner->refs, 1);
	owner->scope = scope;
	owner->host = host;
	owner->parent = scope == OBJLOCK_SCOPE_THREAD ? host : NULL;
	owner->account = account;
	owner->id = atomic64_inc_return(&last_id);
	owner->family = host && scope != OBJLOCK_SCOPE_SPACE ? host->id : owner->id;
}

void ol_owner_add_group(struct ol_owner *owner, struct ol_group *group)
{
	INIT_LIST_HEAD(&group->holds);
	spin_lock(&owner->lock);
	list_add_tail(&group->node, &owner->groups);
	spin_unlock(&owner->lock);
}

/* A job's requests end with it, whichever owner they are for. */
void ol_owner_fail_requests(struct ol_owner *owner)
{
	struct ol_link place = { 0 };
	struct ol_request *request;

	spin_lock(&owner->lock);
	while ((request = ol_owner_next_request(owner, &place))) {
		bool fails = owner->scope == OBJLOCK_SCOPE_JOB || request->owner == owner;
		u64 serial = READ_ONCE(request->serial);

		ol_request_get(request);
		spin_unlock(&owner->lock);
		if (fails)
			ol_worklist_cancel(request, serial, ol_owner_error(owner));
		ol_request_put(request);
		cond_resched();
		spin_lock(&owner->lock);
	}
	spin_unlock(&owner->lock);
}

/*
 * Takes everything from an owner whose fate is set. A request that was being granted
 * has its holds by the time that it leaves the owner's list, and any later one sees
 * the fate.
 */
void ol_owner_end(struct ol_owner *owner)
{
	bool again, timer_used;

	ol_owner_fail_requests(owner);
	ol_release_all(owner);
	if (owner->account)
		ol_marks_trim(owner->account);
	spin_lock(&owner->lock);
	again = owner->ended;
	owner->ended = true;
	timer_used = owner->timer_used;
	spin_unlock(&owner->lock);
	if (!again && READ_ONCE(owner->fate) == OL_DIED)
		atomic_dec(&ol_dying);
	if (!timer_used)
		return;
	hrtimer_cancel(&owner->timer);
	cancel_work_sync(&owner->timer_work);
}
