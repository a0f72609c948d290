// SPDX-License-Identifier: GPL-2.0
/*
 * The node's DLM lock on a resource, which its local owners share.
 *
 * The DLM knows no owners, so the node has one lock, in the weakest mode that
 * covers all that is held here. Callers only say what they want. The worker
 * in steps.c does the rest.
 */
#include <linux/hrtimer.h>
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "lockspace.h"
#include "share.h"
#include "steps.h"

/* How long a request that does not wait gives the DLM to answer. */
#define ANSWER_MS	10000

#define UNDECIDED	1

static const struct rhashtable_params params = {
	.key_offset = offsetof(struct ol_share, name),
	.key_len = sizeof(struct ol_bridge_name),
	.head_offset = offsetof(struct ol_share, hash_node),
	.automatic_shrinking = true,
};

DEFINE_SPINLOCK(ol_shares_lock);
static struct rhashtable table;
static LIST_HEAD(all);
static LIST_HEAD(stalled);		/* have steps to take when the lockspace runs again */
static u64 in_use;			/* holders and tickets */
static unsigned long unsettled;

static void kick(struct ol_share *share)
{
	lockdep_assert_held(&ol_shares_lock);
	mod_delayed_work(ol_dlm_workers, &share->work, 0);
}

static struct ol_share *find(const struct ol_bridge_name *name)
{
	lockdep_assert_held(&ol_shares_lock);
	return rhashtable_lookup_fast(&table, name, params);
}

static void reset_locks(struct ol_share *share)
{
	ol_dlm_init(&share->lock);
	ol_dlm_init(&share->marker);
	ol_dlm_init(&share->advert);
	share->queued = false;
}

static struct ol_share *create(const struct ol_bridge_name *name)
{
	struct ol_share *share = kzalloc(sizeof(*share), GFP_KERNEL_ACCOUNT);

	if (!share)
		return NULL;
	share->name = *name;
	INIT_LIST_HEAD(&share->tickets);
	INIT_LIST_HEAD(&share->stalled_node);
	INIT_DELAYED_WORK(&share->work, ol_share_work);
	reset_locks(share);
	return share;
}

/* Returns with the table locked, even if there is no memory. */
static struct ol_share *lock_and_get(const struct ol_bridge_name *name)
	__acquires(&ol_shares_lock)
{
	struct ol_share *share, *fresh;

	spin_lock(&ol_shares_lock);
	share = find(name);
	if (share)
		return share;
	spin_unlock(&ol_shares_lock);
	fresh = create(name);
	spin_lock(&ol_shares_lock);
	share = find(name);
	if (!share && fresh && !rhashtable_insert_fast(&table, &fresh->hash_node, params)) {
		list_add(&fresh->node, &all);
		return fresh;
	}
	kfree(fresh);
	return share;
}

void ol_share_decide(struct ol_share *share, struct ol_ticket *ticket, int result)
	__must_hold(&ol_shares_lock)
{
	list_del(&ticket->node);
	if (result)
		in_use--;
	else
		share->holders[ticket->mode]++;
	ticket->abandoned = share->value.abandoned;
	WRITE_ONCE(ticket->result, result);
	wake_up_process(ticket->task);
}

static void unsettle(struct ol_share *share)
{
	unsettled += !share->unsettled;
	share->unsettled = true;
	share->advert_is_stale = true;
	kick(share);
}

void ol_share_settle(struct ol_share *share)
	__must_hold(&ol_shares_lock)
{
	unsettled -= share->unsettled;
	if (share->unsettled && !unsettled)
		wake_up_all(&ol_lockspace_changes);
	share->unsettled = false;
}

void ol_share_stall(struct ol_share *share)
	__must_hold(&ol_shares_lock)
{
	list_move(&share->stalled_node, &stalled);
}

void ol_share_forget(struct ol_share *share)
	__must_hold(&ol_shares_lock)
{
	rhashtable_remove_fast(&table, &share->hash_node, params);
	list_del(&share->node);
	list_del(&share->stalled_node);
	ol_share_settle(share);
}

static int sleep_on(struct ol_ticket *ticket, ktime_t deadline)
{
	bool expired = false;

	for (;;) {
		set_current_state(TASK_INTERRUPTIBLE);
		if (READ_ONCE(ticket->result) != UNDECIDED || expired || signal_pending(current))
			break;
		expired = !schedule_hrtimeout(&deadline, HRTIMER_MODE_ABS);
	}
	__set_current_state(TASK_RUNNING);
	return !expired ? -ERESTARTSYS : ticket->waits ? ol_error(TIMEOUT) : ol_error(NO_QUORUM);
}

int ol_share_acquire(const struct ol_bridge_name *name, unsigned int state, ktime_t deadline,
		     bool *abandoned)
{
	struct ol_ticket ticket = {
		.task = current, .mode = ol_dlm_mode(state), .waits = deadline, .result = UNDECIDED,
	};
	struct ol_share *share = lock_and_get(name);
	int error = share ? ol_lockspace_check() : -ENOMEM;

	if (ticket.waits && error == ol_error(NO_QUORUM))
		error = 0;
	if (!error) {
		list_add_tail(&ticket.node, &share->tickets);
		in_use++;
	}
	if (share)
		kick(share);
	spin_unlock(&ol_shares_lock);
	if (error)
		return error;

	error = sleep_on(&ticket, ticket.waits ? deadline : ktime_add_ms(ktime_get(), ANSWER_MS));
	spin_lock(&ol_shares_lock);
	if (ticket.result == UNDECIDED) {
		ol_share_decide(share, &ticket, error);
		kick(share);
	}
	spin_unlock(&ol_shares_lock);
	*abandoned = ticket.abandoned;
	return ticket.result;
}

void ol_share_release(const struct ol_bridge_name *name, unsigned int state, u64 count,
		      enum ol_bridge_parting parting)
{
	int mode = ol_dlm_mode(state);
	struct ol_share *share;

	spin_lock(&ol_shares_lock);
	share = find(name);
	if (!WARN_ON_ONCE(!share || share->holders[mode] < count)) {
		share->holders[mode] -= count;
		in_use -= count;
		if (mode >= DLM_LOCK_PW && parting != OL_BRIDGE_UNUSED)
			share->value.abandoned = parting == OL_BRIDGE_ABANDONED;
		if (!share->holders[mode])
			kick(share);
	}
	spin_unlock(&ol_shares_lock);
}

/* Without memory there is no advert, and other nodes refuse the object: the safe side. */
void ol_share_declare(const struct ol_bridge_name *name, const struct ol_bridge_advert *advert)
{
	struct ol_share *share = lock_and_get(name);

	if (share && (!share->declared || memcmp(&share->advert_value, advert, sizeof(*advert)))) {
		share->declared = true;
		share->advert_value = *advert;
		unsettle(share);
	}
	spin_unlock(&ol_shares_lock);
}

/* The caller has EX, so every node will see the new version at its next grant. */
void ol_share_undeclare(const struct ol_bridge_name *name)
{
	__le64 version = cpu_to_le64(get_random_u64());
	struct ol_share *share;

	spin_lock(&ol_shares_lock);
	share = find(name);
	if (share && share->declared) {
		share->declared = false;
		share->value.version = version;
		unsettle(share);
	}
	spin_unlock(&ol_shares_lock);
}

/* An agreement lasts until a node comes, goes, or takes its declaration back. */
bool ol_share_is_agreed(const struct ol_bridge_name *name, u64 recoveries)
{
	const struct ol_share *share;
	bool agreed;

	spin_lock(&ol_shares_lock);
	share = find(name);
	agreed = share && share->agreed_recoveries == recoveries &&
		 share->agreed_version == share->value.version;
	spin_unlock(&ol_shares_lock);
	return agreed;
}

void ol_share_set_agreed(const struct ol_bridge_name *name, u64 recoveries)
{
	struct ol_share *share;

	spin_lock(&ol_shares_lock);
	share = find(name);
	if (share) {
		share->agreed_recoveries = recoveries;
		share->agreed_version = share->value.version;
	}
	spin_unlock(&ol_shares_lock);
}

/* There may be a share for each of millions of records, and releasers spin on the lock. */
static void let_others_in(void)
	__must_hold(&ol_shares_lock)
{
	spin_unlock(&ol_shares_lock);
	cond_resched();
	spin_lock(&ol_shares_lock);
}

static void visit_all(void (*act)(struct ol_share *share))
{
	struct ol_share *share;
	LIST_HEAD(todo);

	spin_lock(&ol_shares_lock);
	list_splice_init(&all, &todo);
	while ((share = list_first_entry_or_null(&todo, struct ol_share, node))) {
		list_move(&share->node, &all);
		act(share);
		let_others_in();
	}
	spin_unlock(&ol_shares_lock);
}

void ol_shares_resume(void)
{
	struct ol_share *share;
	LIST_HEAD(todo);

	spin_lock(&ol_shares_lock);
	list_splice_init(&stalled, &todo);
	while ((share = list_first_entry_or_null(&todo, struct ol_share, stalled_node))) {
		list_del_init(&share->stalled_node);
		kick(share);
		let_others_in();
	}
	spin_unlock(&ol_shares_lock);
}

bool ol_shares_are_settled(void)
{
	return !READ_ONCE(unsettled);
}

void ol_shares_settle(void)
{
	wait_event_interruptible_timeout(ol_lockspace_changes,
					 ol_shares_are_settled() || ol_lockspace_check(),
					 msecs_to_jiffies(ANSWER_MS));
}

/* Calls @act, which must not sleep, at a moment when nothing is held or wanted, if that is now. */
bool ol_shares_if_idle(void (*act)(void))
{
	bool idle;

	spin_lock(&ol_shares_lock);
	idle = !in_use;
	if (idle)
		act();
	spin_unlock(&ol_shares_lock);
	return idle;
}

static void forget_locks(struct ol_share *share)
{
	reset_locks(share);
	unsettle(share);
}

/* The lockspace has gone, and its locks with it. */
void ol_shares_forget_locks(void)
{
	visit_all(forget_locks);
}

int __init ol_shares_init(void)
{
	return rhashtable_init(&table, &params);
}

static void abolish(struct ol_share *share)
{
	share->declared = false;
	kick(share);
}

void ol_shares_uninit(void)
{
	visit_all(abolish);
	drain_workqueue(ol_dlm_workers);
	rhashtable_destroy(&table);
}
