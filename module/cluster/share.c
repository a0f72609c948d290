// SPDX-License-Identifier: GPL-2.0
/*
 * The node's DLM lock on a resource, which its local owners share.
 *
 * The DLM knows no owners, so the node has one lock, in the weakest mode that
 * covers all that is held here. Callers only say what they want. One worker
 * for each resource then takes steps until the DLM's state matches.
 */
#include <linux/hrtimer.h>
#include <linux/random.h>
#include <linux/rhashtable.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "dlm.h"
#include "lockspace.h"
#include "share.h"

/* How long a request that does not wait gives the DLM to answer. */
#define ANSWER_MS	10000
/* How long to stand back after an error, or from a conversion deadlock. */
#define RETRY_DELAY	(HZ / 5)

#define UNDECIDED	1

/* The lock's value block. Only PW and EX can write it. */
struct value {
	__le64 version;			/* changes when a node takes its declaration back */
	u8 abandoned;
};

/* A caller's wish for a share. */
struct ticket {
	struct list_head node;
	struct task_struct *task;
	int mode;
	bool waits;
	bool abandoned;
	int result;
};

struct share {
	struct rhash_head hash_node;
	struct ol_bridge_name name;

	/* Under the table lock. */
	struct list_head node;		/* in "all" */
	struct list_head stalled_node;
	struct list_head tickets;
	u64 holders[DLM_LOCK_EX + 1];
	struct value value;
	struct ol_bridge_advert advert_value;
	bool declared;
	bool advert_is_stale;
	bool unsettled;			/* stale, or being brought up to date */
	u64 agreed_recoveries;
	__le64 agreed_version;

	/* The worker's. A declared share keeps NL, which keeps the value block alive. */
	struct ol_dlm lock;
	struct ol_dlm marker;
	struct ol_dlm advert;
	int raised_from;
	bool queued;			/* a conversion waits in the DLM */
	bool cancelled;
	struct delayed_work work;
};

static const struct rhashtable_params params = {
	.key_offset = offsetof(struct share, name),
	.key_len = sizeof(struct ol_bridge_name),
	.head_offset = offsetof(struct share, hash_node),
	.automatic_shrinking = true,
};

/* It comes after the spinlocks of objlock. Lookups take it too, so shares need no RCU. */
static DEFINE_SPINLOCK(table_lock);
static struct rhashtable table;
static LIST_HEAD(all);
static LIST_HEAD(stalled);		/* have steps to take when the lockspace runs again */
static u64 in_use;			/* holders and tickets */
static unsigned long unsettled;

static void run(struct work_struct *work);

/* The weakest mode that is as strong as both. Only CW and PR are not in order. */
static int cover(int a, int b)
{
	return min(a, b) == DLM_LOCK_CW && max(a, b) == DLM_LOCK_PR ? DLM_LOCK_PW : max(a, b);
}

static int needed_mode(const struct share *share)
{
	int mode, needed = DLM_LOCK_NL;

	for (mode = DLM_LOCK_CR; mode <= DLM_LOCK_EX; mode++)
		if (share->holders[mode])
			needed = cover(needed, mode);
	return needed;
}

static void kick(struct share *share)
{
	lockdep_assert_held(&table_lock);
	mod_delayed_work(ol_dlm_workers, &share->work, 0);
}

static struct share *find(const struct ol_bridge_name *name)
{
	lockdep_assert_held(&table_lock);
	return rhashtable_lookup_fast(&table, name, params);
}

static void reset_locks(struct share *share)
{
	ol_dlm_init(&share->lock);
	ol_dlm_init(&share->marker);
	ol_dlm_init(&share->advert);
	share->queued = false;
}

static struct share *create(const struct ol_bridge_name *name)
{
	struct share *share = kzalloc(sizeof(*share), GFP_KERNEL_ACCOUNT);

	if (!share)
		return NULL;
	share->name = *name;
	INIT_LIST_HEAD(&share->tickets);
	INIT_LIST_HEAD(&share->stalled_node);
	INIT_DELAYED_WORK(&share->work, run);
	reset_locks(share);
	return share;
}

/* Returns with the table locked, even if there is no memory. */
static struct share *lock_and_get(const struct ol_bridge_name *name)
	__acquires(&table_lock)
{
	struct share *share, *fresh;

	spin_lock(&table_lock);
	share = find(name);
	if (share)
		return share;
	spin_unlock(&table_lock);
	fresh = create(name);
	spin_lock(&table_lock);
	share = find(name);
	if (!share && fresh && !rhashtable_insert_fast(&table, &fresh->hash_node, params)) {
		list_add(&fresh->node, &all);
		return fresh;
	}
	kfree(fresh);
	return share;
}

static void decide(struct share *share, struct ticket *ticket, int result)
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

/* Grants what the lock covers. With an @error, refuses those who wanted @mode at once. */
static void serve(struct share *share, int mode, int error)
{
	struct ticket *ticket, *next;

	list_for_each_entry_safe(ticket, next, &share->tickets, node) {
		int wanted = cover(share->lock.mode, ticket->mode);

		if (wanted == share->lock.mode && !ol_lockspace_check())
			decide(share, ticket, 0);
		else if (error && wanted == mode && !ticket->waits)
			decide(share, ticket, error);
	}
}

/* Those that do not wait go first, since they are soon done. */
static const struct ticket *next_ticket(const struct share *share)
{
	const struct ticket *ticket;

	list_for_each_entry(ticket, &share->tickets, node)
		if (!ticket->waits || cover(share->lock.mode, ticket->mode) == share->lock.mode)
			return ticket;
	return list_empty(&share->tickets) ? NULL :
	       list_first_entry(&share->tickets, struct ticket, node);
}

static void set_marker(struct share *share)
{
	ol_dlm_name(&share->marker, OL_DLM_MARKER, ol_lockspace_node(), &share->name);
	ol_dlm_set(&share->marker, share->lock.mode, 0);
}

/* A value that recovery lost may have been a dead holder's. */
static void read_value(struct share *share)
{
	memcpy(&share->value, share->lock.value, sizeof(share->value));
	share->value.abandoned |= ol_dlm_value_is_lost(&share->lock);
}

static int finish_raising(struct share *share)
{
	int error = ol_dlm_finish(&share->lock);

	share->queued = false;
	if (!error)
		set_marker(share);
	spin_lock(&table_lock);
	if (!error && share->raised_from < DLM_LOCK_PW)
		read_value(share);
	serve(share, share->lock.wanted, error == -EAGAIN ? ol_error(CONFLICT) : 0);
	spin_unlock(&table_lock);
	return error == -EAGAIN || error == -DLM_ECANCEL ? 0 : error;
}

static int raise(struct share *share, int mode, bool waits)
{
	/* A node that holds the lock passes the queue, which may be waiting for it. */
	u32 flags = !waits ? DLM_LKF_NOQUEUE : share->lock.mode == DLM_LOCK_NL ? DLM_LKF_QUECVT : 0;
	int error;

	share->raised_from = share->lock.mode;
	error = ol_dlm_start(&share->lock, mode, flags, waits ? &share->work : NULL);
	if (error)
		return error;
	share->queued = waits;
	share->cancelled = false;
	return waits ? 0 : finish_raising(share);
}

static int lower(struct share *share, int mode)
{
	int error = ol_dlm_set(&share->lock, mode, 0);

	if (!error)
		set_marker(share);
	return error;
}

/* Coming down from EX writes the value before anybody can read it. */
static int advertise(struct share *share, bool declared, const struct ol_bridge_advert *value)
{
	struct ol_dlm *advert = &share->advert;
	int error = 0;

	if (!declared) {
		ol_dlm_drop(advert);
		return 0;
	}
	ol_dlm_name(advert, OL_DLM_ADVERT, ol_lockspace_node(), &share->name);
	if (advert->mode == DLM_LOCK_IV)
		error = ol_dlm_set(advert, DLM_LOCK_EX, 0);
	memcpy(advert->value, value, sizeof(*value));
	return error ?: ol_dlm_set(advert, DLM_LOCK_PW, 0);
}

static void unsettle(struct share *share)
{
	unsettled += !share->unsettled;
	share->unsettled = true;
	share->advert_is_stale = true;
	kick(share);
}

static void settle(struct share *share)
{
	unsettled -= share->unsettled;
	if (share->unsettled && !unsettled)
		wake_up_all(&ol_lockspace_changes);
	share->unsettled = false;
}

enum step { REST, STALL, ANCHOR, ADVERTISE, CANCEL, FINISH, LOWER, RAISE, DROP, FREE };

struct plan {
	enum step step;
	int mode;
	bool waits;
	bool declared;
	struct ol_bridge_advert advert;
};

static bool is_wanted(const struct share *share)
{
	return share->declared || !list_empty(&share->tickets) || needed_mode(share) != DLM_LOCK_NL;
}

/* The DLM allows a lock one conversion at a time, so one that waits may be in the way. */
static enum step plan_while_queued(struct share *share)
{
	const struct ticket *ticket = next_ticket(share);

	if (!ol_dlm_is_busy(&share->lock))
		return FINISH;
	if (share->cancelled ||
	    (needed_mode(share) == share->lock.mode && ticket && ticket->waits &&
	     cover(share->lock.mode, ticket->mode) == share->lock.wanted))
		return REST;
	share->cancelled = true;
	return CANCEL;
}

static enum step choose_step(struct share *share, struct plan *plan)
{
	const struct ticket *ticket;

	if (share->lock.mode == DLM_LOCK_IV && !is_wanted(share))
		return FREE;
	if (ol_lockspace_check())
		return STALL;
	if (share->lock.mode == DLM_LOCK_IV)
		return ANCHOR;
	/* Before any lowering: the next holder must find a withdrawn advert gone. */
	if (share->advert_is_stale) {
		share->advert_is_stale = false;
		plan->declared = share->declared;
		plan->advert = share->advert_value;
		return ADVERTISE;
	}
	settle(share);
	if (share->queued)
		return plan_while_queued(share);

	/* Come down before going up again, which gives other nodes their turn. */
	plan->mode = needed_mode(share);
	if (plan->mode != share->lock.mode) {
		memcpy(share->lock.value, &share->value, sizeof(share->value));
		return LOWER;
	}
	serve(share, 0, 0);
	ticket = next_ticket(share);
	if (!ticket)
		return is_wanted(share) ? REST : DROP;
	plan->mode = cover(share->lock.mode, ticket->mode);
	plan->waits = ticket->waits;
	return plan->mode == share->lock.mode ? STALL : RAISE;
}

static int take_step(struct share *share, const struct plan *plan)
{
	switch (plan->step) {
	case ANCHOR:
		ol_dlm_name(&share->lock, OL_DLM_LOCK, OL_NODE_ALL, &share->name);
		return ol_dlm_set(&share->lock, DLM_LOCK_NL, 0);
	case ADVERTISE:
		return advertise(share, plan->declared, &plan->advert);
	case CANCEL:
		ol_dlm_cancel(&share->lock);
		return 0;
	case FINISH:
		return finish_raising(share);
	case LOWER:
		return lower(share, plan->mode);
	case RAISE:
		return raise(share, plan->mode, plan->waits);
	default:
		ol_dlm_drop(&share->marker);
		ol_dlm_drop(&share->lock);
		return 0;
	}
}

static void forget(struct share *share)
{
	rhashtable_remove_fast(&table, &share->hash_node, params);
	list_del(&share->node);
	list_del(&share->stalled_node);
	settle(share);
}

static void run(struct work_struct *work)
{
	struct share *share = container_of(to_delayed_work(work), struct share, work);
	struct plan plan;

	for (;;) {
		spin_lock(&table_lock);
		plan.step = choose_step(share, &plan);
		if (plan.step == STALL)
			list_move(&share->stalled_node, &stalled);
		else if (plan.step == FREE)
			forget(share);
		spin_unlock(&table_lock);

		if (plan.step == FREE) {
			/* Nobody can kick it now, but somebody may have since this run began. */
			cancel_delayed_work(&share->work);
			kfree(share);
		}
		if (plan.step == FREE || plan.step == STALL || plan.step == REST)
			return;
		if (take_step(share, &plan)) {
			queue_delayed_work(ol_dlm_workers, &share->work, RETRY_DELAY);
			return;
		}
	}
}

static int sleep_on(struct ticket *ticket, ktime_t deadline)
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
	struct ticket ticket = {
		.task = current, .mode = ol_dlm_mode(state), .waits = deadline, .result = UNDECIDED,
	};
	struct share *share = lock_and_get(name);
	int error = share ? ol_lockspace_check() : -ENOMEM;

	if (ticket.waits && error == ol_error(NO_QUORUM))
		error = 0;
	if (!error) {
		list_add_tail(&ticket.node, &share->tickets);
		in_use++;
	}
	if (share)
		kick(share);
	spin_unlock(&table_lock);
	if (error)
		return error;

	error = sleep_on(&ticket, ticket.waits ? deadline : ktime_add_ms(ktime_get(), ANSWER_MS));
	spin_lock(&table_lock);
	if (ticket.result == UNDECIDED) {
		decide(share, &ticket, error);
		kick(share);
	}
	spin_unlock(&table_lock);
	*abandoned = ticket.abandoned;
	return ticket.result;
}

void ol_share_release(const struct ol_bridge_name *name, unsigned int state, u64 count,
		      enum ol_bridge_parting parting)
{
	int mode = ol_dlm_mode(state);
	struct share *share;

	spin_lock(&table_lock);
	share = find(name);
	if (!WARN_ON_ONCE(!share || share->holders[mode] < count)) {
		share->holders[mode] -= count;
		in_use -= count;
		if (mode >= DLM_LOCK_PW && parting != OL_BRIDGE_UNUSED)
			share->value.abandoned = parting == OL_BRIDGE_ABANDONED;
		if (!share->holders[mode])
			kick(share);
	}
	spin_unlock(&table_lock);
}

/* Without memory there is no advert, and other nodes refuse the object: the safe side. */
void ol_share_declare(const struct ol_bridge_name *name, const struct ol_bridge_advert *advert)
{
	struct share *share = lock_and_get(name);

	if (share && (!share->declared || memcmp(&share->advert_value, advert, sizeof(*advert)))) {
		share->declared = true;
		share->advert_value = *advert;
		unsettle(share);
	}
	spin_unlock(&table_lock);
}

/* The caller has EX, so every node will see the new version at its next grant. */
void ol_share_undeclare(const struct ol_bridge_name *name)
{
	__le64 version = cpu_to_le64(get_random_u64());
	struct share *share;

	spin_lock(&table_lock);
	share = find(name);
	if (share && share->declared) {
		share->declared = false;
		share->value.version = version;
		unsettle(share);
	}
	spin_unlock(&table_lock);
}

/* An agreement lasts until a node comes, goes, or takes its declaration back. */
bool ol_share_is_agreed(const struct ol_bridge_name *name, u64 recoveries)
{
	const struct share *share;
	bool agreed;

	spin_lock(&table_lock);
	share = find(name);
	agreed = share && share->agreed_recoveries == recoveries &&
		 share->agreed_version == share->value.version;
	spin_unlock(&table_lock);
	return agreed;
}

void ol_share_set_agreed(const struct ol_bridge_name *name, u64 recoveries)
{
	struct share *share;

	spin_lock(&table_lock);
	share = find(name);
	if (share) {
		share->agreed_recoveries = recoveries;
		share->agreed_version = share->value.version;
	}
	spin_unlock(&table_lock);
}

/* There may be a share for each of millions of records, and releasers spin on the lock. */
static void let_others_in(void)
	__must_hold(&table_lock)
{
	spin_unlock(&table_lock);
	cond_resched();
	spin_lock(&table_lock);
}

static void visit_all(void (*act)(struct share *share))
{
	struct share *share;
	LIST_HEAD(todo);

	spin_lock(&table_lock);
	list_splice_init(&all, &todo);
	while ((share = list_first_entry_or_null(&todo, struct share, node))) {
		list_move(&share->node, &all);
		act(share);
		let_others_in();
	}
	spin_unlock(&table_lock);
}

void ol_shares_resume(void)
{
	struct share *share;
	LIST_HEAD(todo);

	spin_lock(&table_lock);
	list_splice_init(&stalled, &todo);
	while ((share = list_first_entry_or_null(&todo, struct share, stalled_node))) {
		list_del_init(&share->stalled_node);
		kick(share);
		let_others_in();
	}
	spin_unlock(&table_lock);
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

	spin_lock(&table_lock);
	idle = !in_use;
	if (idle)
		act();
	spin_unlock(&table_lock);
	return idle;
}

static void forget_locks(struct share *share)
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

static void abolish(struct share *share)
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
