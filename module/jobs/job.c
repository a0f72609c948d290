// SPDX-License-Identifier: GPL-2.0
/* A task's first call, or its first as another user: it becomes a thread of a job. */
#include "internal.h"

static struct ol_process *create_process(void)
{
	struct ol_process *known, *process = kzalloc(sizeof(*process), GFP_KERNEL_ACCOUNT);

	if (!process)
		return NULL;
	process->signal = current->signal;
	process->task = get_task_struct(current);
	process->cred = get_current_cred();
	refcount_set(&process->refs, 1);
	mutex_init(&process->lock);
	INIT_LIST_HEAD(&process->members);
	raw_spin_lock_init(&process->review_lock);
	INIT_DELAYED_WORK(&process->review_work, ol_review_work);
	INIT_WORK(&process->exit_work, ol_process_exit_work);

	spin_lock(&ol_hash_lock);
	known = ol_process_find(current);
	if (!known)
		hlist_add_head_rcu(&process->hash_node, ol_process_bucket(current));
	spin_unlock(&ol_hash_lock);
	if (known)
		ol_process_put(process);
	return known ?: process;
}

/* Locks the caller's process record, which is made if need be. NULL means no memory. */
struct ol_process *ol_process_lock_own(void)
{
	struct ol_process *process = ol_process_find(current) ?: create_process();

	if (!process)
		return NULL;
	mutex_lock(&process->lock);
	put_cred(process->cred);
	process->cred = get_current_cred();
	return process;
}

static struct ol_job *create_job(void)
{
	struct ol_job *job = kzalloc(sizeof(*job), GFP_KERNEL_ACCOUNT);
	struct ol_account *account = job ? ol_account_get(current_euid()) : NULL;

	if (!account) {
		kfree(job);
		return NULL;
	}
	ol_owner_init(&job->owner, OBJLOCK_SCOPE_JOB, NULL, account);
	mutex_init(&job->lock);
	INIT_LIST_HEAD(&job->members);
	INIT_LIST_HEAD(&job->threads);
	INIT_LIST_HEAD(&job->pages);
	atomic_set(&job->live, 1);
	job->user = current_euid();
	job->joined_as = INVALID_UID;
	job->default_wait_ms = OL_DEFAULT_WAIT_MS;
	job->maxq = OBJLOCK_MAXQ_NONE;
	if (ol_job_ops.job_begins(job)) {
		ol_owner_put(&job->owner);
		return NULL;
	}
	/* A job can hold locks with no descriptor open. */
	__module_get(THIS_MODULE);
	ol_stats_inc(jobs);
	return job;
}

static struct ol_member *find_or_begin_job(struct ol_process *process)
{
	struct ol_member *member = ol_member_for_caller(process);
	struct ol_job *job;

	if (member) {
		job = member->job;
		if (uid_valid(job->user) && !uid_eq(job->user, current_euid()))
			job->user = INVALID_UID;
		return member;
	}
	member = kzalloc(sizeof(*member), GFP_KERNEL_ACCOUNT);
	job = member ? create_job() : NULL;
	if (!job) {
		kfree(member);
		return NULL;
	}
	ol_member_add(member, process, job);
	return member;
}

static void add_thread(struct ol_thread *thread, struct ol_member *member)
{
	struct ol_job *job = member->job;

	refcount_inc(&member->refs);
	refcount_inc(&job->owner.account->refs);
	ol_owner_init(&thread->owner, OBJLOCK_SCOPE_THREAD, &job->owner, job->owner.account);
	thread->task = get_task_struct(current);
	thread->member = member;
	thread->job = job;
	thread->spares.account = job->owner.account;
	thread->why.entry = -1;
	INIT_WORK(&thread->exit_work, ol_thread_exit_work);
	mutex_lock(&job->lock);
	list_add_tail(&thread->job_node, &job->threads);
	mutex_unlock(&job->lock);
	spin_lock(&ol_hash_lock);
	hlist_add_head_rcu(&thread->hash_node, ol_thread_bucket(current));
	spin_unlock(&ol_hash_lock);
	ol_stats_inc(threads);
}

/* Whether leaving its job would take anything from a process, or from others. */
bool ol_job_has_ties(struct ol_job *job)
{
	bool ties = uid_valid(job->joined_as) || ol_owner_has_holds(&job->owner) ||
		    ol_owner_has_requests(&job->owner) || ol_job_has_task_owners(job);
	const struct ol_thread *thread;

	mutex_lock(&job->lock);
	ties |= !list_empty(&job->pages);
	/* Another thread could be granted a lock at any moment. */
	list_for_each_entry(thread, &job->threads, job_node) {
		if (ties)
			break;
		ties = thread->task == current ? ol_owner_has_holds(&thread->owner) :
						 !ol_owner_fate(&thread->owner);
	}
	mutex_unlock(&job->lock);
	return ties;
}

/* A job from before an exec is kept only for its locks, or a loop of execs would pile them up. */
static void end_retired_job(void)
{
	struct ol_process *process = ol_process_find(current);
	struct ol_member *member;
	bool left;

	if (!process)
		return;
	mutex_lock(&process->lock);
	member = list_first_entry_or_null(&process->members, struct ol_member, process_node);
	left = member && READ_ONCE(member->retired) && !ol_job_has_ties(member->job) &&
	       ol_member_leave(member, OL_ENDED);
	mutex_unlock(&process->lock);
	if (left)
		ol_member_finish(member);
}

/* The slow half of finding the caller's record, for when ol_thread_current() finds none. */
struct ol_thread *ol_thread_register(void)
{
	struct ol_thread *thread = NULL, *fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	struct ol_process *process;
	struct ol_member *member;

	end_retired_job();
	ol_forget_ended_jobs();
	process = fresh ? ol_process_lock_own() : NULL;
	member = process ? find_or_begin_job(process) : NULL;
	if (member) {
		rcu_read_lock();
		thread = ol_thread_in(member);
		rcu_read_unlock();
		if (!thread) {
			swap(thread, fresh);
			add_thread(thread, member);
		}
		put_cred(thread->cred);
		thread->cred = get_current_cred();
	}
	if (process)
		mutex_unlock(&process->lock);
	kfree(fresh);
	return thread;
}
