// SPDX-License-Identifier: GPL-2.0
/* A request's way through the table, as its own thread sees it: it is submitted, and sleeps. */
#include <linux/hrtimer.h>
#include <linux/sched/signal.h>
#include <linux/sched/stat.h>

#include "internal.h"

#define FAILED_SPINS_MAX 7

static unsigned short spin_us = 25;
module_param(spin_us, ushort, 0644);
MODULE_PARM_DESC(spin_us, "Microseconds that a waiter may stay awake on an idle CPU");

/*
 * Being put to sleep and woken takes longer than many locks are held. So with a
 * CPU that nobody else wants, wait awake for a moment, as a kernel mutex does.
 * Each time that this is in vain, the thread does without for twice as many waits.
 */
static void spin(struct ol_request *request)
{
	s64 limit = (s64)READ_ONCE(spin_us) * NSEC_PER_USEC;
	ktime_t end;

	if (!limit || num_online_cpus() == 1 || !single_task_running())
		return;
	if (request->spins_to_skip) {
		request->spins_to_skip--;
		return;
	}
	end = min(request->deadline, ktime_add_ns(ktime_get(), limit));
	while (!ol_request_is_done(request)) {
		if (need_resched() || signal_pending(current) || !single_task_running())
			return;
		if (ktime_get() >= end) {
			request->spins_to_skip = BIT(request->failed_spins) - 1;
			request->failed_spins = min(request->failed_spins + 1, FAILED_SPINS_MAX);
			return;
		}
		cpu_relax();
	}
	request->failed_spins = 0;
}

/* Ends the caller's own request, unless it has an outcome already, and waits for that. */
void ol_request_cancel(struct ol_request *request, int error)
{
	u64 serial = READ_ONCE(request->serial);

	if (serial)
		ol_worklist_cancel(request, serial, error);
	if (request->polled) {
		wait_event(request->pollers, ol_request_is_done(request));
		return;
	}
	for (;;) {
		set_current_state(TASK_UNINTERRUPTIBLE);
		if (ol_request_is_done(request))
			break;
		schedule();
	}
	__set_current_state(TASK_RUNNING);
}

static void check_for_deadlock(struct ol_request *request, u64 serial)
{
	int result = ol_deadlock_check(request, serial);

	if (result == -EAGAIN)
		ol_request_review_later(request);
	else if (result)
		ol_request_cancel(request, result);
}

/* For whoever sleeps in a request or collects it, once a search has picked it as a victim. */
void ol_request_check_victim(struct ol_request *request)
{
	u64 serial;

	spin_lock(&request->lock);
	serial = request->serial;
	WRITE_ONCE(request->victim, false);
	spin_unlock(&request->lock);
	if (serial)
		check_for_deadlock(request, serial);
}

static void sleep_in_queue(struct ol_request *request)
{
	bool expired = false;

	for (;;) {
		set_current_state(TASK_INTERRUPTIBLE);
		if (ol_request_is_done(request) || expired || signal_pending(current))
			break;
		if (likely(!READ_ONCE(request->victim) && !READ_ONCE(request->nudged))) {
			if (request->deadline == KTIME_MAX)
				schedule();
			else
				expired = !schedule_hrtimeout(&request->deadline, HRTIMER_MODE_ABS);
			continue;
		}
		__set_current_state(TASK_RUNNING);
		if (READ_ONCE(request->nudged))
			ol_keep_look_again(request);
		else
			ol_request_check_victim(request);
	}
	__set_current_state(TASK_RUNNING);
	if (!ol_request_is_done(request))
		ol_request_cancel(request, expired ? ol_error(TIMEOUT) : -ERESTARTSYS);
}

/* Why a request that has just been linked to its owners must leave again, or 0. */
static int check_owners(const struct ol_request *request)
{
	if (READ_ONCE(request->thread->parent->fate))
		return ol_error(OWNER_ENDED);
	return READ_ONCE(request->owner->fate) ? ol_owner_error(request->owner) : 0;
}

/*
 * Puts a blocked request in the queue, unlocks it, and sees to all that follows.
 * With a @refusal it stays only for a last try, which shows whether it may pass.
 */
static void join_queue(struct ol_request *request, const struct ol_obstacle *obstacle, int refusal)
{
	bool resumed = request->id, waited_for, may_close_cycle, may_deadlock;
	struct ol_worklist work;
	u64 serial;
	int cancel;

	ol_worklist_init(&work);
	ol_request_enqueue(request);
	serial = request->serial;
	request->watched = obstacle->claim;
	/* See the guesses in order.c. Those who came later now wait behind a resumed request. */
	smp_mb();
	waited_for = resumed || ol_order_is_waited_for(request);
	may_deadlock = (waited_for || ol_order_may_strand_tasks(request)) &&
		       ol_order_leads_on(request, true);
	may_close_cycle = may_deadlock && waited_for && ol_order_leads_on(request, false);
	cancel = check_owners(request) ?: refusal;
	if (unlikely(cancel || (may_close_cycle && obstacle->waiter))) {
		ol_request_poke(&work, request, serial, cancel);
		if (may_close_cycle)
			ol_request_set_on_cycle(request, serial);
		ol_worklist_add(&work, request);
	} else if (!ol_worklist_park(request, obstacle)) {
		ol_worklist_add(&work, request);
	}
	if (likely(RB_EMPTY_ROOT(&work.pending) && !may_deadlock)) {
		ol_request_show(request);
		ol_request_unlock(request);
		return;
	}
	ol_request_unlock(request);

	ol_worklist_run(&work);
	/* A victim leaves at once, so nobody passes on its account. */
	if (may_deadlock && READ_ONCE(request->serial) &&
	    (!ol_request_is_async(request) || ol_owner_is_task(request->owner)))
		check_for_deadlock(request, serial);
	if (may_close_cycle && READ_ONCE(request->serial))
		ol_worklist_review(request, serial);
	spin_lock(&request->lock);
	if (request->serial)
		ol_request_show(request);
	spin_unlock(&request->lock);
}

/* Whether a request that cannot wait needs a last try. A lent hold may have been given. */
static bool may_yet_pass(const struct ol_request *request, const struct ol_obstacle *obstacle)
{
	return obstacle->hold ? obstacle->hold->lent : ol_order_is_waited_for(request);
}

/* The request is locked, and blocked. */
static int wait_for_grant(struct ol_request *request, struct ol_obstacle *obstacle)
{
	/* An asynchronous request is charged for as long as its descriptor is open. */
	struct ol_account *account = ol_request_is_async(request) ? NULL : request->thread->account;
	int error = 0;

	ol_request_prepare(request);
	if (request->flags & OBJLOCK_REQUEST_RQSRLS)
		ol_table_ops.ask_for_release(request);
	if (request->deadline == OBJLOCK_NO_WAIT)
		error = ol_error(CONFLICT);
	else if (request->deadline != KTIME_MAX && ktime_get() >= request->deadline)
		error = ol_error(TIMEOUT);
	else if (account && !ol_account_charge(account, OL_LIMIT_WAITERS))
		error = ol_error(WAITER_LIMIT);
	if (error && (error == ol_error(WAITER_LIMIT) || !may_yet_pass(request, obstacle))) {
		ol_table_ops.failed(request, error, obstacle);
		ol_request_unlock(request);
		return error;
	}

	join_queue(request, obstacle, error);
	if (error)
		ol_request_cancel(request, error);
	else if (request->polled)
		return ol_error(PENDING);
	if (request->spares && !ol_request_is_done(request))
		spin(request);
	if (!ol_request_is_done(request))
		sleep_in_queue(request);
	/* The others who wait count on it. */
	if (unlikely(request->nudged))
		ol_keep_look_again(request);
	if (account && !error)
		ol_account_refund(account, OL_LIMIT_WAITERS);
	return request->result;
}

/*
 * Locks a request and decides it. Clearing away the holds of the dead, or those that
 * keepers have given, may let earlier requests through, and they come first.
 */
static __always_inline int lock_and_decide(struct ol_request *request,
					   struct ol_obstacle *obstacle)
{
	struct ol_worklist work;
	struct ol_claim *claim;
	int result;

	ol_worklist_init(&work);
	for (;;) {
		ol_request_lock(request);
		ol_for_each_claim(claim, request) {
			claim->resource = ol_resource_find(claim->lockable, &claim->key);
			if (ol_claim_meets_keeps(claim))
				ol_keep_recall_for(&work, claim);
		}
		if (likely(RB_EMPTY_ROOT(&work.pending))) {
			result = ol_grant_decide(request, obstacle, NULL);
			if (result != OL_BLOCKED || !ol_obstacle_is_dead(obstacle))
				return result;
			ol_grant_evict(&work, request);
		}
		ol_request_unlock(request);
		ol_worklist_run(&work);
	}
}

/* An owner that ends meanwhile may have looked for its holds before these were there. */
static inline void release_if_ended(struct ol_request *request)
{
	if (unlikely(READ_ONCE(request->owner->fate)))
		ol_release_all(request->owner);
	if (unlikely(request->tagged && READ_ONCE(request->thread->parent->fate)))
		ol_release_all(request->thread->parent);
}

/* For a locked request that has met nobody. */
static __always_inline void grant_at_once(struct ol_request *request)
{
	bool contested = ol_grant_make(request);

	ol_request_unlock(request);
	release_if_ended(request);
	if (unlikely(contested))
		ol_worklist_review_grant(request);
}

/* For a request that has no thread, and so cannot wait. If it is @patient, it passes nobody. */
int ol_request_try(struct ol_request *request, bool patient)
{
	int result = ol_request_stock_up(request);
	struct ol_obstacle obstacle;

	if (result)
		return result;
	request->prepared = true;
	request->patience = patient ? KTIME_MAX : 0;
	result = lock_and_decide(request, &obstacle);
	if (result)
		ol_request_unlock(request);
	else
		grant_at_once(request);
	return result == OL_BLOCKED ? ol_error(CONFLICT) : result;
}

/* All or none. Returns ol_error(PENDING) if a polled request has been left in the queue. */
int ol_request_acquire(struct ol_request *request)
{
	int result = ol_request_stock_up(request);
	struct ol_obstacle obstacle;

	if (unlikely(result))
		return result;
	request->prepared = false;
	request->impatient = false;
	result = lock_and_decide(request, &obstacle);
	if (unlikely(result == OL_BLOCKED))
		return wait_for_grant(request, &obstacle);
	if (unlikely(result)) {
		ol_table_ops.failed(request, result, &obstacle);
		ol_request_unlock(request);
		return result;
	}
	grant_at_once(request);
	return 0;
}
