// SPDX-License-Identifier: GPL-2.0
/* Joining and leaving the DLM lockspace, and who else is in it. */
#include <linux/module.h>

#include "dlm.h"
#include "lockspace.h"
#include "query.h"
#include "share.h"

#define LOCKSPACE_NAME	"objlock"
/* Release it with whatever locks are left: they are only anchors and adverts. */
#define RELEASE_ANYWAY	2

dlm_lockspace_t *ol_lockspace;
DECLARE_WAIT_QUEUE_HEAD(ol_lockspace_changes);

static DEFINE_SPINLOCK(state_lock);
static struct objlock_cluster members;
static u64 recoveries;
static bool joined, recovering;
static bool moving;		/* joining or leaving, in the worker */
static int move_result;
static struct ol_dlm ready;

u64 ol_lockspace_members(struct objlock_cluster *status)
{
	u64 count;

	spin_lock(&state_lock);
	if (joined)
		*status = members;
	else
		*status = (struct objlock_cluster){ 0 };
	status->state = !joined ? (moving ? OBJLOCK_CLUSTER_JOINING : OBJLOCK_CLUSTER_OUT) :
			recovering ? OBJLOCK_CLUSTER_STOPPED : OBJLOCK_CLUSTER_RUNNING;
	count = recoveries;
	spin_unlock(&state_lock);
	return count;
}

void ol_lockspace_status(struct objlock_cluster *status)
{
	ol_lockspace_members(status);
}

/* dlm_controld stops the lockspace when a node goes, until it is fenced and we have quorum. */
int ol_lockspace_check(void)
{
	if (!READ_ONCE(joined))
		return ol_error(NOT_JOINED);
	return READ_ONCE(recovering) ? ol_error(NO_QUORUM) : 0;
}

u32 ol_lockspace_node(void)
{
	return READ_ONCE(members.node);
}

static void set(bool *flag, bool value)
{
	spin_lock(&state_lock);
	WRITE_ONCE(*flag, value);
	spin_unlock(&state_lock);
	wake_up_all(&ol_lockspace_changes);
	ol_shares_resume();
}

static void recover_prep(void *data)
{
	set(&recovering, true);
}

static void recover_done(void *data, struct dlm_slot *slots, int count, int our_slot,
			 u32 generation)
{
	int i;

	spin_lock(&state_lock);
	members.count = min(count, OBJLOCK_NODES_MAX);
	memset(members.nodes, 0, sizeof(members.nodes));
	for (i = 0; i < count; i++) {
		if (i < OBJLOCK_NODES_MAX)
			members.nodes[i] = slots[i].nodeid;
		if (slots[i].slot == our_slot)
			WRITE_ONCE(members.node, slots[i].nodeid);
	}
	recoveries++;
	spin_unlock(&state_lock);
	set(&recovering, false);
}

static const struct dlm_lockspace_ops operations = {
	.recover_prep = recover_prep,
	.recover_done = recover_done,
};

static int join(void)
{
	int error, no_callbacks = 0;

	set(&recovering, true);
	error = dlm_new_lockspace(LOCKSPACE_NAME, NULL, DLM_LSFL_NEWEXCL, OL_DLM_VALUE_SIZE,
				  &operations, NULL, &no_callbacks, &ol_lockspace);
	if (!error && no_callbacks) {
		dlm_release_lockspace(ol_lockspace, RELEASE_ANYWAY);
		error = -EUNATCH;
	}
	if (error)
		return error == -EUNATCH || error == -ENOTCONN ? ol_error(NO_DAEMON) : error;

	__module_get(THIS_MODULE);
	set(&joined, true);
	wait_event_idle(ol_lockspace_changes, !ol_lockspace_check() && ol_shares_are_settled());
	ol_dlm_init(&ready);
	ol_dlm_name(&ready, OL_DLM_READY, ol_lockspace_node(), NULL);
	ol_dlm_set(&ready, DLM_LOCK_PW, 0);
	return 0;
}

static void shut_out(void)
{
	spin_lock(&state_lock);
	WRITE_ONCE(joined, false);
	spin_unlock(&state_lock);
}

static int leave(void)
{
	if (!ol_shares_if_idle(shut_out))
		return ol_error(CLUSTER_BUSY);
	wake_up_all(&ol_lockspace_changes);
	ol_queries_flush();
	flush_workqueue(ol_dlm_workers);
	ol_dlm_drop(&ready);
	dlm_release_lockspace(ol_lockspace, RELEASE_ANYWAY);
	ol_shares_forget_locks();
	module_put(THIS_MODULE);
	return 0;
}

/* Both wait unkillably for dlm_controld, so a worker does that for the caller. */
static void move(struct work_struct *work)
{
	move_result = READ_ONCE(joined) ? leave() : join();
	set(&moving, false);
	module_put(THIS_MODULE);
}

static DECLARE_WORK(move_work, move);

static int start_moving(bool to_join)
{
	int error = 0;

	spin_lock(&state_lock);
	if (moving || (to_join && joined))
		error = ol_error(CLUSTER_BUSY);
	else if (!to_join && !joined)
		error = ol_error(NOT_JOINED);
	else
		moving = true;
	spin_unlock(&state_lock);
	if (error)
		return error;
	__module_get(THIS_MODULE);
	queue_work(system_unbound_wq, &move_work);
	/* A restart would find its own move in the way. */
	if (wait_event_interruptible(ol_lockspace_changes, !READ_ONCE(moving)))
		return -EINTR;
	/* The result was stored before the flag fell. */
	smp_rmb();
	return move_result;
}

int ol_lockspace_join(void)
{
	return start_moving(true);
}

int ol_lockspace_leave(void)
{
	return start_moving(false);
}

void ol_lockspace_uninit(void)
{
	flush_work(&move_work);
}
