// SPDX-License-Identifier: GPL-2.0
/* Joining an ancestor's job. All who act for a job that several share have one user. */
#include "internal.h"

/* Of the members through which a process allows joining, the one for the caller's user first. */
static struct ol_member *offered_by(const struct ol_process *process)
{
	struct ol_member *member, *offered = NULL;

	list_for_each_entry_rcu(member, &process->members, process_node,
				lockdep_is_held(&process->lock)) {
		kuid_t user = READ_ONCE(member->allows);

		if (!uid_valid(user) || test_bit(0, &member->left))
			continue;
		if (uid_eq(user, current_euid()) && !READ_ONCE(member->retired))
			return member;
		offered = member;
	}
	return offered;
}

/* The nearest ancestor of *@task that allows joining, which becomes *@task. Needs RCU. */
static struct ol_process *next_host(struct task_struct **task)
{
	struct task_struct *parent;
	struct ol_process *host;

	while (pid_alive(*task) && (parent = rcu_dereference((*task)->real_parent)) != *task) {
		*task = parent;
		host = ol_process_find(parent);
		if (host && offered_by(host))
			return host;
	}
	return NULL;
}

static struct ol_process *get_nearest_host(void)
{
	struct task_struct *task = current;
	struct ol_process *host;

	rcu_read_lock();
	do
		host = next_host(&task);
	while (host && !refcount_inc_not_zero(&host->refs));
	rcu_read_unlock();
	return host;
}

static bool can_change_user(const struct cred *cred)
{
	return !uid_eq(cred->uid, cred->euid) || !uid_eq(cred->suid, cred->euid) ||
	       cap_raised(cred->cap_permitted, CAP_SETUID);
}

/*
 * Every thread of the host must have the caller's user. And if the job has served
 * another, its locks may be that user's, so only root joins a host that can go back.
 */
static bool host_has_callers_user(const struct ol_member *host)
{
	kuid_t user = current_euid();
	/* Without the host's mutex, the answer is that of a moment ago. */
	bool mixed = !uid_eq(data_race(host->job->user), user) && !uid_eq(user, GLOBAL_ROOT_UID);
	struct task_struct *task;
	bool same = true;

	rcu_read_lock();
	__for_each_thread(host->process->signal, task) {
		const struct cred *cred = __task_cred(task);

		if (ol_task_counts(task))
			same &= uid_eq(cred->euid, user) && !(mixed && can_change_user(cred));
	}
	rcu_read_unlock();
	return same;
}

static bool may_join(const struct ol_member *host)
{
	const struct ol_job *job = host->job;

	return uid_eq(READ_ONCE(host->allows), current_euid()) && !READ_ONCE(host->retired) &&
	       host_has_callers_user(host) &&
	       (uid_eq(ol_job_joined_as(job), current_euid()) || atomic_read(&job->live) <= 1);
}

/* Steps up through the ancestors' jobs that the caller could join. *@task begins as current. */
struct ol_job *ol_job_next_joinable(struct task_struct **task)
{
	const struct ol_process *ancestor = next_host(task);
	const struct ol_member *host = ancestor ? offered_by(ancestor) : NULL;

	return host && may_join(host) ? host->job : NULL;
}

/* Counts the caller into the host's job, and references that. NULL means that it is in already. */
static struct ol_job *enter(struct ol_process *ancestor, const struct ol_member *own)
{
	struct ol_member *host = offered_by(ancestor);
	struct ol_job *job = host ? host->job : NULL;
	bool entered;

	lockdep_assert_held(&ancestor->lock);
	if (!host)
		return ERR_PTR(ol_error(NO_JOB_TO_JOIN));
	if (own && own->job == job)
		return NULL;
	if (!may_join(host))
		return ERR_PTR(ol_error(JOB_AUTHORITY));
	if (own && ol_job_has_ties(own->job))
		return ERR_PTR(ol_error(HOLDS_LOCKS));
	/* Once the host has left, a last member may speak for the job as another user. */
	raw_spin_lock(&ancestor->review_lock);
	entered = !ancestor->exited && atomic_inc_not_zero(&job->live);
	raw_spin_unlock(&ancestor->review_lock);
	if (!entered)
		return ERR_PTR(ol_error(NO_JOB_TO_JOIN));
	if (!uid_eq(job->joined_as, current_euid()))
		job->joined_as = current_euid();
	ol_owner_get(&job->owner);
	return job;
}

int ol_job_join(void)
{
	struct ol_member *own, *fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	struct ol_process *ancestor, *process = fresh ? ol_process_lock_own() : NULL;
	struct ol_job *job = ERR_PTR(ol_error(NO_JOB_TO_JOIN));
	bool left = false;

	if (!process) {
		kfree(fresh);
		return -ENOMEM;
	}
	own = ol_member_for_caller(process);
	ancestor = get_nearest_host();
	if (ancestor) {
		mutex_lock_nested(&ancestor->lock, SINGLE_DEPTH_NESTING);
		job = enter(ancestor, own);
		mutex_unlock(&ancestor->lock);
		ol_process_put(ancestor);
	}
	if (IS_ERR_OR_NULL(job)) {
		kfree(fresh);
	} else {
		left = own && ol_member_leave(own, OL_ENDED);
		ol_member_add(fresh, process, job);
	}
	mutex_unlock(&process->lock);
	if (left)
		ol_member_finish(own);
	return PTR_ERR_OR_ZERO(job);
}
