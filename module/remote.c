// SPDX-License-Identifier: GPL-2.0
/*
 * Requests that reach other nodes.
 *
 * The local table decides between this node's owners, and the node's DLM lock
 * between nodes. A request takes its local locks provisionally, and then tries
 * for the DLM locks without waiting. If one is refused it gives everything back,
 * waits for that one alone, and starts again: so it holds nothing while it waits.
 */
#include "account.h"
#include "ddm.h"
#include "events.h"
#include "grant.h"
#include "queue.h"
#include "remote.h"
#include "stats.h"
#include "wait.h"

struct attempt {
	const struct ol_bridge *bridge;
	struct ol_request *request;
	struct ol_claim *failed;
	u32 node;			/* in the way, if known */
};

/* The registry is each node's own, so changing a library concerns no other. */
static bool is_remote(const struct ol_claim *claim)
{
	return claim->remote && ol_claim_state(claim) != OL_STATE_CHANGE;
}

static struct ol_bridge_name name_of(const struct ol_claim *claim)
{
	struct ol_bridge_name name;

	ol_remote_name(&name, claim->object, claim->remote, &claim->key);
	return name;
}

static void part(const struct ol_bridge_name *name, u64 rank, u64 count,
		 enum ol_bridge_parting parting)
{
	const struct ol_bridge *bridge;

	rcu_read_lock();
	bridge = rcu_dereference(ol_the_bridge);
	if (!WARN_ON_ONCE(!bridge))
		bridge->release(name, ol_rank_state(rank), count, parting);
	rcu_read_unlock();
}

/* Under spinlocks. Returns whether the DLM will carry the news of an abandonment. */
bool ol_remote_release(const struct ol_hold *hold, u64 count, bool abandoned)
{
	const struct ol_object *object = hold->resource->object;
	enum ol_bridge_parting parting = abandoned ? OL_BRIDGE_ABANDONED : OL_BRIDGE_RELEASED;
	struct ol_key_name key = ol_key_name_of(hold->resource);
	unsigned int origin = ol_rank_origin(hold->rank);
	struct ol_bridge_name name;

	/* The share behind these is still their request's. */
	if (origin == OBJLOCK_ORIGIN_CHANGE ||
	    (origin == OBJLOCK_ORIGIN_UNCOLLECTED && !(hold->rank & OL_SERIAL_HAS_SHARE)))
		return false;
	ol_remote_name(&name, object, ol_object_flags(object), &key);
	part(&name, hold->rank, count,
	     origin == OBJLOCK_ORIGIN_UNCOLLECTED ? OL_BRIDGE_UNUSED : parting);
	return !key.type && BIT(ol_rank_state(hold->rank)) & OL_EXCLUSIVE_STATES;
}

void ol_remote_unreserve(struct ol_request *request)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		if (claim->reserved) {
			struct ol_bridge_name name = name_of(claim);

			part(&name, claim->rank, 1, OL_BRIDGE_UNUSED);
			claim->reserved = false;
		}
	}
}

static int reserve(struct attempt *attempt, struct ol_claim *claim, ktime_t deadline)
{
	struct ol_bridge_name name = name_of(claim);
	int error;

	attempt->failed = claim;
	error = attempt->bridge->acquire(&name, ol_claim_state(claim), deadline,
					 &claim->abandoned_remotely);
	claim->reserved = !error;
	return error;
}

/* Whether the other nodes mean by this name what we do. */
static int verify(struct attempt *attempt, struct ol_claim *claim)
{
	const struct ol_object *object = claim->object, *group = object->subject->related;
	struct ol_bridge_name name = name_of(claim);

	attempt->failed = claim;
	if (claim->remote & OL_OBJECT_PROXY)
		return ol_ddm_check(attempt->bridge, object->remote, object->remote->member,
				    attempt->request->viewer.cred, attempt->request->any_right,
				    NULL);
	/* Deleting and undeclaring are how a disagreement is mended. */
	if (claim->remote & OBJLOCK_OBJECT_EXPORTED || claim->key.type ||
	    attempt->request->changing)
		return 0;
	if (object->kind == OBJLOCK_KIND_PHYSICAL && group)
		return attempt->bridge->agree(&name, group->group->nodes, group->group->count,
					      &attempt->node);
	return attempt->bridge->agree(&name, NULL, 0, &attempt->node);
}

/* The request has its local locks. */
static int complete_remotely(struct attempt *attempt)
{
	struct ol_request *request = attempt->request;
	struct ol_claim *claim;
	u64 counter = 0;
	int error = 0;

	ol_for_each_claim(claim, request)
		if (!error && is_remote(claim) && !claim->reserved)
			error = reserve(attempt, claim, OBJLOCK_NO_WAIT);
	ol_for_each_claim(claim, request) {
		if (error || !is_remote(claim))
			continue;
		error = verify(attempt, claim);
		claim->abandoned |= claim->reports && claim->abandoned_remotely;
		/* An entry's token is the cluster's if it has any exclusive lock there. */
		if (error || !request->wants_tokens || !claim->reports ||
		    !(BIT(ol_claim_state(claim)) & OL_EXCLUSIVE_STATES))
			continue;
		if (!counter)
			error = attempt->bridge->token(&request->epoch, &counter);
		claim->token = counter;
	}
	return error;
}

static void sight_node(struct attempt *attempt, struct ol_sighting *blocker)
{
	const struct ol_claim *claim = attempt->failed;

	/* Nobody may see a proxy. The claim before it is on the DDM file. */
	*blocker = (struct ol_sighting){
		.object = claim->remote & OL_OBJECT_PROXY ? claim[-1].object : claim->object,
		.key = claim->key,
		.since = get_jiffies_64(),
		.node = attempt->node,
	};
}

static void announce(struct attempt *attempt, unsigned int type)
{
	struct ol_sighting lock, blocker;

	sight_node(attempt, &blocker);
	ol_sight_claim(&lock, attempt->failed);
	lock.object = blocker.object;
	ol_event(type, &lock, attempt->node ? &blocker : NULL);
}

static int refuse(struct attempt *attempt, int error)
{
	struct ol_request *request = attempt->request;
	struct ol_bridge_name name = name_of(attempt->failed);
	struct ol_sighting blocker;

	if (error == ol_error(CONFLICT)) {
		attempt->node = attempt->bridge->holder(&name, ol_claim_state(attempt->failed));
		if (request->deadline == OBJLOCK_NO_WAIT) {
			ol_stats_inc(refusals);
		} else {
			error = ol_error(TIMEOUT);
			ol_stats_inc(timeouts);
			announce(attempt, OBJLOCK_EVENT_TIMEOUT);
		}
	}
	ol_why_blame(request->why, error, attempt->failed->entry);
	if (attempt->node) {
		sight_node(attempt, &blocker);
		ol_report(&request->why->blocker, &blocker, &request->viewer);
	}
	return error;
}

/* Out of patience it goes round again, where a try that does not queue may pass. */
static int wait_for_node(struct attempt *attempt)
{
	struct ol_request *request = attempt->request;
	struct ol_account *account = request->thread->owner.account;
	bool charge = !ol_request_is_async(request);
	ktime_t now = ktime_get();
	int error;

	if (charge && !ol_account_charge(account, OL_LIMIT_WAITERS))
		return ol_error(WAITER_LIMIT);
	ol_stats_inc(waits);
	ol_stats_inc(waiters);
	announce(attempt, OBJLOCK_EVENT_WAIT);
	error = reserve(attempt, attempt->failed,
			min(request->deadline,
			    max(ol_wait_patience(request, now), ktime_add_ms(now, MSEC_PER_SEC))));
	ol_stats_dec(waiters);
	if (charge)
		ol_account_refund(account, OL_LIMIT_WAITERS);
	return error == ol_error(TIMEOUT) ? 0 : error;
}

/* With a DLM lock in hand it must not wait here. */
static int acquire_locally(struct attempt *attempt)
{
	struct ol_request *request = attempt->request;
	s64 deadline = request->deadline;
	int error;

	if (attempt->failed && attempt->failed->reserved) {
		request->deadline = OBJLOCK_NO_WAIT;
		error = ol_request_acquire_locally(request);
		request->deadline = deadline;
		if (error != ol_error(CONFLICT))
			return error;
		ol_remote_unreserve(request);
	}
	return ol_request_acquire_locally(request);
}

/* From now on they go with the holds, even if the grant is never collected. */
static int hand_over_shares(struct ol_request *request)
{
	int error;

	ol_queue_lock();
	error = ol_grant_take_shares(request);
	ol_queue_unlock();
	if (error)
		ol_request_undo(request);
	return error;
}

static int acquire(struct attempt *attempt)
{
	struct ol_request *request = attempt->request;
	int error;

	for (;;) {
		error = acquire_locally(attempt);
		if (error)
			return error;
		error = complete_remotely(attempt);
		if (!error)
			return request->provisional ? hand_over_shares(request) : 0;
		ol_request_undo(request);
		ol_remote_unreserve(request);
		if ((error != ol_error(CONFLICT) && error != ol_error(NO_QUORUM)) ||
		    ktime_get() >= request->deadline)
			return refuse(attempt, error);
		error = wait_for_node(attempt);
		if (error)
			return refuse(attempt, error);
	}
}

static bool has_joined(const struct ol_bridge *bridge)
{
	struct objlock_cluster status = { 0 };

	if (bridge)
		bridge->status(&status);
	return status.state >= OBJLOCK_CLUSTER_RUNNING;
}

int ol_remote_acquire(struct ol_request *request)
{
	struct attempt attempt = { .bridge = ol_remote_get_bridge(), .request = request };
	struct ol_claim *first = request->claims;
	int error;

	ol_wait_set_deadline(request);
	request->id = U64_MAX;
	request->since = get_jiffies_64();
	while (!first->remote)
		first++;
	if (has_joined(attempt.bridge)) {
		error = (request->changing ? 0 : ol_request_make_provisional(request)) ?:
			acquire(&attempt);
		if (error)
			ol_remote_unreserve(request);
	} else if (request->changing) {
		/* Outside the cluster, a node's definitions matter to no other. */
		error = ol_request_acquire_locally(request);
	} else {
		error = ol_why_blame(request->why, attempt.bridge ? ol_error(NOT_JOINED) :
				     ol_error(NO_BRIDGE), first->entry);
	}
	ol_remote_put_bridge(attempt.bridge);
	return error;
}

/* Whether a change got its locks outside the cluster, and the node is in it now. */
bool ol_remote_joined_since(const struct ol_request *request)
{
	const struct ol_bridge *bridge;
	const struct ol_claim *claim;
	bool joined, lacking = false;

	ol_for_each_claim(claim, request)
		lacking |= is_remote(claim) && !claim->reserved;
	bridge = lacking ? ol_remote_get_bridge() : NULL;
	joined = has_joined(bridge);
	ol_remote_put_bridge(bridge);
	return joined;
}
