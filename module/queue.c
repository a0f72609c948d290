// SPDX-License-Identifier: GPL-2.0
/*
 * Contention. Whoever changes something here also decides for every request
 * that it affects, so a waiter is woken only to be told its outcome.
 */
#include <linux/poll.h>

#include "account.h"
#include "deadlock.h"
#include "events.h"
#include "grant.h"
#include "order.h"
#include "queue.h"
#include "release.h"
#include "stats.h"
#include "wait.h"

/* For one request: they are sent with the queue locked. */
#define RELEASE_REQUESTS_MAX 1024

DEFINE_MUTEX(ol_queue_mutex);

/* Requests to judge again, and requests to let go of. Lists take the place of recursion. */
static LIST_HEAD(doubtful);
static LIST_HEAD(concluded);

void ol_queue_pin(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_queue_assert_locked();
	ol_for_each_claim(claim, request) {
		struct ol_object *object = claim->object;

		spin_lock(&object->lock);
		claim->resource = claim->key.type ? ol_key_insert(object, &claim->spare_key) :
						    &object->resource;
		claim->resource->pins++;
		spin_unlock(&object->lock);
	}
}

static void unpin(struct ol_resource *resource)
{
	struct ol_object *object = resource->object;

	spin_lock(&object->lock);
	resource->pins--;
	if (resource->key_type)
		ol_key_tidy(resource);
	spin_unlock(&object->lock);
}

void ol_queue_unpin(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request)
		unpin(claim->resource);
}

static void set_contested(struct ol_resource *resource, bool contested)
{
	struct ol_hold *hold;

	ol_for_each_hold(hold, resource) {
		if (contested)
			hlist_add_head(&hold->contested_node, &hold->owner->contested);
		else
			hlist_del(&hold->contested_node);
		cond_resched();
	}
}

static void join_queue(struct ol_claim *claim)
{
	struct ol_resource *resource = claim->resource;

	if (!resource->queued_states)
		set_contested(resource, true);
	claim->seen = 0;
	spin_lock(&claim->object->lock);
	list_add_tail(&claim->node, &resource->queue);
	resource->queued_states |= BIT(ol_claim_state(claim));
	spin_unlock(&claim->object->lock);
}

static void leave_queue(struct ol_claim *claim)
{
	struct ol_resource *resource = claim->resource;

	spin_lock(&claim->object->lock);
	list_del(&claim->node);
	resource->queued_states = list_empty(&resource->queue) ?
				  0 : resource->queued_states | OL_STIRRED;
	spin_unlock(&claim->object->lock);
	if (!resource->queued_states)
		set_contested(resource, false);
}

static int enqueue(struct ol_request *request)
{
	static u64 last_id;
	struct ol_claim *claim;

	/* An asynchronous request is charged for as long as its descriptor is open. */
	if (!ol_request_is_async(request)) {
		if (!ol_account_charge(request->thread->owner.account, OL_LIMIT_WAITERS))
			return ol_error(WAITER_LIMIT);
		request->thread->waiting = request;
	}
	request->id = ++last_id;
	request->queued = true;
	list_add_tail(&request->job_node, &request->thread->job->owner.requests);
	if (request->space)
		list_add_tail(&request->space_node, &request->owner->requests);
	ol_for_each_claim(claim, request)
		join_queue(claim);
	ol_stats_inc(waiters);
	ol_stats_inc(waits);
	return 0;
}

static void dequeue(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request)
		leave_queue(claim);
	if (request->space)
		list_del(&request->space_node);
	list_del(&request->job_node);
	list_del_init(&request->suspect_node);
	request->queued = false;
	if (!ol_request_is_async(request)) {
		request->thread->waiting = NULL;
		ol_account_refund(request->thread->owner.account, OL_LIMIT_WAITERS);
	}
	ol_stats_dec(waiters);
}

void ol_queue_conclude(struct ol_request *request, int result)
{
	ol_queue_assert_locked();
	if (request->queued)
		dequeue(request);
	request->result = result;
	list_move_tail(&request->agenda_node, &concluded);
}

static void announce(unsigned int type, const struct ol_obstacle *obstacle)
{
	struct ol_sighting lock, blocker;

	if (!ol_events_wanted())
		return;
	ol_sight_claim(&lock, obstacle->claim);
	ol_sight_obstacle(&blocker, obstacle);
	ol_event(type, &lock, &blocker);
}

void ol_queue_refuse(struct ol_request *request, int error, const struct ol_obstacle *obstacle)
{
	struct ol_sighting blocker;

	ol_sight_obstacle(&blocker, obstacle);
	ol_why_blame(request->why, error, obstacle->claim->entry);
	ol_report(&request->why->blocker, &blocker, &request->viewer);
	if (error == ol_error(CONFLICT)) {
		ol_stats_inc(refusals);
	} else if (error == ol_error(TIMEOUT)) {
		ol_stats_inc(timeouts);
		announce(OBJLOCK_EVENT_TIMEOUT, obstacle);
	} else {
		ol_stats_inc(deadlocks);
		announce(OBJLOCK_EVENT_DEADLOCK, obstacle);
	}
	ol_queue_conclude(request, error);
}

static void fail(struct ol_claim *claim, int error)
{
	ol_queue_conclude(claim->request, ol_why_blame(claim->request->why, error, claim->entry));
}

/* The grant rule: no holder conflicts, and no earlier waiter has to go first. */
static bool find_obstacle(struct ol_request *request, struct ol_obstacle *obstacle)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		*obstacle = (struct ol_obstacle){ claim, ol_grant_blocker(claim, NULL) };
		if (obstacle->hold)
			return true;
		cond_resched();
	}
	return ol_order_must_yield(request, obstacle);
}

static void grant(struct ol_request *request)
{
	bool waited = request->queued;
	struct ol_sighting lock;
	struct ol_claim *claim;

	ol_grant_pinned(request);
	ol_for_each_claim(claim, request) {
		if (waited && ol_events_wanted() && (claim->named || request->changing)) {
			ol_sight_claim(&lock, claim);
			lock.status = OBJLOCK_STATUS_HELD;
			ol_event(OBJLOCK_EVENT_GRANT, &lock, NULL);
		}
	}
	ol_queue_conclude(request, 0);
}

/* Concludes the request if it can be, and returns whether it was. */
static bool judge(struct ol_request *request, struct ol_obstacle *obstacle)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		int error = ol_grant_check(claim);

		if (error) {
			fail(claim, error);
			return true;
		}
	}
	if (!find_obstacle(request, obstacle)) {
		grant(request);
		return true;
	}
	request->delayed = !obstacle->hold;
	if (request->delayed && request->queued)
		ol_wait_arm_timer(request);
	return false;
}

void ol_queue_reconsider(struct ol_request *request)
{
	if (list_empty(&request->agenda_node))
		list_add_tail(&request->agenda_node, &doubtful);
}

/* Spares a release the walk along a queue that one hold keeps waiting from end to end. */
static bool is_shut(const struct ol_resource *resource)
{
	const struct ol_hold *hold = ol_hold_at(resource->holds.rb_node);

	return hold && hold->owner->scope != OBJLOCK_SCOPE_SPACE &&
	       list_empty(&(hold->owner->parent ?: hold->owner)->requests) &&
	       !(resource->queued_states & ~OL_STIRRED & ~ol_conflicts[ol_rank_state(hold->rank)]);
}

static void serve(struct ol_resource *resource)
{
	/* A concluded request takes its claims with it, so go on from the last that stayed. */
	struct list_head *stayed = &resource->queue;
	const struct ol_request *judged = NULL;
	struct ol_obstacle obstacle;

	while (stayed->next != &resource->queue && !is_shut(resource)) {
		struct ol_request *request =
			list_entry(stayed->next, struct ol_claim, node)->request;

		if (request == judged || !judge(request, &obstacle))
			stayed = stayed->next;
		judged = request;
		cond_resched();
	}
	WRITE_ONCE(resource->queued_states, resource->queued_states & ~OL_STIRRED);
}

void ol_queue_serve_and_unpin(struct ol_resource *resource)
{
	ol_queue_assert_locked();
	serve(resource);
	unpin(resource);
}

/* Once a join or a waitpid has returned, the locks of the dead refuse nobody. */
static void evict_the_dead(struct ol_request *request)
{
	struct ol_claim *claim;
	struct ol_hold *hold;

	ol_for_each_claim(claim, request) {
		while ((hold = ol_grant_blocker(claim, NULL)) && ol_owner_fate(hold->owner))
			ol_release_evict(hold);
		cond_resched();
	}
}

static void ask_for_release(struct ol_request *request)
{
	unsigned int budget = ol_events_wanted() ? RELEASE_REQUESTS_MAX : 0;
	struct ol_claim *claim;
	struct ol_hold *hold;

	ol_for_each_claim(claim, request) {
		if (claim->object->id.type != OBJLOCK_TYPE_FILE)
			continue;
		ol_for_each_blocker(hold, claim) {
			u64 use = ol_rank(ol_rank_state(hold->rank), OBJLOCK_ORIGIN_USE, 0);
			struct ol_obstacle open = {
				claim,
				ol_hold_find(claim->resource, hold->owner, use,
					     use + OL_SERIAL_MAX),
			};

			if (!budget)
				return;
			if (open.hold) {
				announce(OBJLOCK_EVENT_RELEASE_REQUEST, &open);
				budget--;
			}
			cond_resched();
		}
	}
}

void ol_queue_submit(struct ol_request *request)
{
	bool in_a_hurry = request->impatient;
	struct ol_obstacle obstacle;
	int error;

	ol_queue_pin(request);
	evict_the_dead(request);
	if (judge(request, &obstacle))
		return;
	if (request->flags & OBJLOCK_REQUEST_RQSRLS)
		ask_for_release(request);
	if (in_a_hurry) {
		ol_queue_refuse(request, request->deadline == OBJLOCK_NO_WAIT ? ol_error(CONFLICT) :
					 ol_error(TIMEOUT), &obstacle);
		return;
	}
	/* A job that has ended has had its requests failed already. */
	error = READ_ONCE(request->thread->owner.parent->fate) ? ol_error(OWNER_ENDED) :
								 enqueue(request);
	if (error) {
		ol_queue_conclude(request, error);
		return;
	}
	announce(OBJLOCK_EVENT_WAIT, &obstacle);
	ol_wait_arm_timer(request);
	if (ol_order_keeps_anybody_waiting(request)) {
		ol_order_review(request);
		ol_deadlock_check(request);
	}
}

/* The deadline has come. Order alone refuses nobody. */
void ol_queue_expire(struct ol_request *request)
{
	struct ol_obstacle obstacle;

	if (!request->queued)
		return;
	request->impatient = true;
	evict_the_dead(request);
	if (request->queued && !judge(request, &obstacle))
		ol_queue_refuse(request, ol_error(TIMEOUT), &obstacle);
}

/* A job's requests end with it, whichever owner they are for. */
void ol_queue_fail_owner(struct ol_owner *owner)
{
	struct ol_request *request, *next;

	if (owner->scope == OBJLOCK_SCOPE_SPACE) {
		list_for_each_entry_safe(request, next, &owner->requests, space_node)
			ol_queue_conclude(request, ol_error(NO_SPACE));
		return;
	}
	list_for_each_entry_safe(request, next, &(owner->parent ?: owner)->requests, job_node)
		if (!owner->parent || request->owner == owner)
			ol_queue_conclude(request, ol_error(OWNER_ENDED));
}

/* Whoever waits for a key has a claim on its object too. */
void ol_queue_fail_object(struct ol_object *object)
{
	struct list_head *queue = &object->resource.queue;

	while (!list_empty(queue)) {
		fail(list_first_entry(queue, struct ol_claim, node), ol_error(NO_OBJECT));
		cond_resched();
	}
}

static void let_go(struct ol_request *request)
{
	struct task_struct *sleeper = request->sleeper;
	struct wait_queue_head *pollers = request->pollers;
	struct ol_claim *claim;

	ol_for_each_claim(claim, request)
		if (claim->resource->queued_states & OL_STIRRED)
			serve(claim->resource);
	if (!request->result)
		ol_order_review(request);
	ol_queue_unpin(request);
	if (request->id != U64_MAX && sleeper != current)
		ol_stats_inc(wakeups);

	/* A sleeper may return and exit at once. A descriptor is closed under the queue lock. */
	rcu_read_lock();
	/* Pairs with ol_wait_is_over(), and publishes the outcome. */
	smp_store_release(&request->done, true);
	if (!sleeper)
		wake_up_poll(pollers, EPOLLIN | EPOLLRDNORM);
	else if (sleeper != current)
		wake_up_process(sleeper);
	rcu_read_unlock();
}

static struct ol_request *pop(struct list_head *agenda)
{
	struct ol_request *request =
		list_first_entry_or_null(agenda, struct ol_request, agenda_node);

	if (request)
		list_del_init(&request->agenda_node);
	return request;
}

/* Nothing is left that could be granted when the lock is dropped. */
void ol_queue_unlock(void)
{
	struct ol_obstacle obstacle;

	while (!list_empty(&concluded) || !list_empty(&doubtful)) {
		if (list_empty(&concluded))
			judge(pop(&doubtful), &obstacle);
		else
			let_go(pop(&concluded));
		cond_resched();
	}
	mutex_unlock(&ol_queue_mutex);
}
