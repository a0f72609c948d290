// SPDX-License-Identifier: GPL-2.0
/* How tasks come to be threads of jobs. exit.c takes them away again. */
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "account.h"
#include "error.h"
#include "exit.h"
#include "job.h"
#include "object.h"
#include "segment.h"
#include "space.h"
#include "stats.h"

struct hlist_head ol_threads[1 << OL_TASK_HASH_BITS];
struct hlist_head ol_processes[1 << OL_TASK_HASH_BITS];
/* Guards changes to both tables, and who is in which job. It comes before the registry lock. */
DEFINE_MUTEX(ol_jobs_lock);

/* The task's process's record in @job, or with no job, its newest. Needs RCU or the lock. */
struct ol_process *ol_process_find(const struct task_struct *task, const struct ol_job *job)
{
	struct ol_process *process;

	hlist_for_each_entry_rcu(process, ol_process_bucket(task), hash_node,
				 lockdep_is_held(&ol_jobs_lock))
		if (process->signal == task->signal && (!job || process->job == job))
			break;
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
	ol_owner_init(&job->owner, OBJLOCK_SCOPE_JOB, account);
	INIT_LIST_HEAD(&job->processes);
	INIT_LIST_HEAD(&job->threads);
	atomic_set(&job->live, 1);
	job->default_wait_ms = OL_DEFAULT_WAIT_MS;
	job->maxq = OBJLOCK_MAXQ_NONE;
	job->qtemp = ol_object_alloc_qtemp(job->owner.id);
	if (!job->qtemp) {
		ol_owner_put(&job->owner);
		return NULL;
	}
	/* A job can hold locks with no descriptor open. */
	__module_get(THIS_MODULE);
	ol_stats_inc(jobs);
	return job;
}

void ol_job_free(struct ol_job *job)
{
	put_pid(job->last_tgid);
	ol_object_put(job->qtemp);
	ol_segments_free(job->segments);
	kfree(rcu_dereference_protected(job->libl, true));
	kvfree(rcu_dereference_protected(job->overrides, true));
	kfree_rcu(job, rcu);
}

/* Takes over a reference to @job, in whose live count the process already is. */
static void add_process(struct ol_process *process, struct ol_job *job, kuid_t joined_as)
{
	lockdep_assert_held(&ol_jobs_lock);
	process->signal = current->signal;
	process->task = get_task_struct(current);
	process->tgid = get_pid(task_tgid(current));
	process->job = job;
	process->joined_as = joined_as;
	process->allows = INVALID_UID;
	refcount_set(&process->refs, 1);
	INIT_WORK(&process->exit_work, ol_exit_process_work);
	list_add_tail_rcu(&process->job_node, &job->processes);
	hlist_add_head_rcu(&process->hash_node, ol_process_bucket(current));
}

static void free_process(struct rcu_head *rcu)
{
	struct ol_process *process = container_of(rcu, struct ol_process, rcu);

	put_pid(process->tgid);
	kfree(process);
}

void ol_process_put(struct ol_process *process)
{
	if (!refcount_dec_and_test(&process->refs))
		return;
	ol_owner_put(&process->job->owner);
	put_task_struct(process->task);
	call_rcu(&process->rcu, free_process);
}

/* The caller's process record, in a new job if it has none that speaks for it. */
static struct ol_process *own_process(void)
{
	struct ol_process *old = ol_process_find(current, NULL), *process;
	struct ol_job *job;

	if (old && ol_process_speaks_for_caller(old))
		return old;
	process = kzalloc(sizeof(*process), GFP_KERNEL_ACCOUNT);
	job = process ? create_job() : NULL;
	if (!job) {
		kfree(process);
		return NULL;
	}
	/* After a change of user the old record only keeps its job alive. */
	job->succeeds = old;
	if (old) {
		WRITE_ONCE(old->retired, true);
		WRITE_ONCE(old->job->succeeded, true);
	}
	add_process(process, job, INVALID_UID);
	return process;
}

/* The slow half of finding the caller's record, for when ol_thread_current() finds none. */
struct ol_thread *ol_thread_register(void)
{
	struct ol_thread *known, *thread = kzalloc(sizeof(*thread), GFP_KERNEL_ACCOUNT);
	struct ol_process *process;
	struct ol_job *job;

	if (!thread)
		return NULL;
	ol_exit_forget_ended_jobs();
	mutex_lock(&ol_jobs_lock);
	/* Its process may have been retired only for a moment: see retire_if_closed(). */
	rcu_read_lock();
	known = ol_thread_current();
	rcu_read_unlock();
	process = known ? NULL : own_process();
	if (!process) {
		mutex_unlock(&ol_jobs_lock);
		kfree(thread);
		return known;
	}
	job = process->job;
	refcount_inc(&process->refs);
	refcount_inc(&job->owner.account->refs);
	ol_owner_init(&thread->owner, OBJLOCK_SCOPE_THREAD, job->owner.account);
	thread->owner.parent = &job->owner;
	thread->task = get_task_struct(current);
	thread->process = process;
	thread->job = job;
	thread->why.entry = -1;
	INIT_WORK(&thread->exit_work, ol_exit_thread_work);
	list_add_tail(&thread->job_node, &job->threads);
	hlist_add_head_rcu(&thread->hash_node, ol_thread_bucket(current));
	ol_stats_inc(threads);
	mutex_unlock(&ol_jobs_lock);
	return thread;
}

void ol_thread_free(struct ol_thread *thread)
{
	ol_why_clear(&thread->why);
	kfree(rcu_dereference_protected(thread->libl, true));
	ol_process_put(thread->process);
	put_task_struct(thread->task);
	kfree_rcu(thread, rcu);
}

static struct ol_process *nearest_host(void)
{
	struct task_struct *task = current, *parent;
	struct ol_process *host = NULL;

	rcu_read_lock();
	while (!host && pid_alive(task) && (parent = rcu_dereference(task->real_parent)) != task) {
		task = parent;
		host = ol_process_find(task, NULL);
		if (host && (host->retired || !uid_valid(READ_ONCE(host->allows))))
			host = NULL;
	}
	rcu_read_unlock();
	return host;
}

/* Whether leaving its job would take anything from a process, or from others. */
static bool has_ties(const struct ol_process *process)
{
	const struct ol_job *job = process->job;
	const struct ol_thread *thread;

	if (process->retired || job->joined || !list_empty(&job->owner.holds) ||
	    !list_empty(&job->owner.requests))
		return true;
	/* Another thread could be granted a lock at any moment. */
	list_for_each_entry(thread, &job->threads, job_node)
		if (thread->task == current ? !list_empty(&thread->owner.holds) :
					      !ol_owner_fate(&thread->owner))
			return true;
	return false;
}

/* Sets *@fresh to NULL if it was used, and *@left to a record that the caller must finish. */
static int join(struct ol_process **fresh, struct ol_process **left)
{
	struct ol_process *own = ol_process_find(current, NULL), *host = nearest_host();

	if (!host)
		return ol_error(NO_JOB_TO_JOIN);
	if (!uid_eq(READ_ONCE(host->allows), current_euid()))
		return ol_error(JOB_AUTHORITY);
	if (own && own->job == host->job && ol_process_speaks_for_caller(own))
		return 0;
	if (own && has_ties(own))
		return ol_error(HOLDS_LOCKS);
	if (!atomic_inc_not_zero(&host->job->live))
		return ol_error(NO_JOB_TO_JOIN);

	WRITE_ONCE(host->job->joined, true);
	if (own && ol_exit_leave(own, OL_ENDED))
		*left = own;
	ol_owner_get(&host->job->owner);
	add_process(*fresh, host->job, current_euid());
	*fresh = NULL;
	return 0;
}

long ol_job_join_ioctl(unsigned long flags)
{
	struct ol_process *fresh, *left = NULL;
	int error;

	if (flags)
		return ol_error(BAD_FLAGS);
	fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	if (!fresh)
		return -ENOMEM;
	mutex_lock(&ol_jobs_lock);
	error = join(&fresh, &left);
	mutex_unlock(&ol_jobs_lock);
	kfree(fresh);
	if (left)
		ol_exit_finish_process(left);
	return error;
}

long ol_job_get_ioctl(struct ol_thread *thread, struct objlock_job __user *user)
{
	const struct ol_job *job = thread->job;
	struct objlock_job info = {
		.id = job->owner.id,
		.thread = thread->owner.id,
		.space = thread->space ? thread->space->handle : 0,
		.default_wait_ms = READ_ONCE(job->default_wait_ms),
		.maxq = READ_ONCE(job->maxq),
		.allow_join = uid_valid(READ_ONCE(thread->process->allows)),
		.processes = atomic_read(&job->live),
	};

	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

long ol_job_set_ioctl(struct ol_thread *thread, const struct objlock_job __user *user)
{
	struct objlock_job args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.set & ~(OBJLOCK_JOB_SET_WAIT | OBJLOCK_JOB_SET_MAXQ | OBJLOCK_JOB_SET_SPACE |
			 OBJLOCK_JOB_SET_ALLOW))
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args.reserved))
		return ol_error(BAD_PADDING);
	if ((args.set & OBJLOCK_JOB_SET_ALLOW && args.allow_join > 1) ||
	    (args.set & OBJLOCK_JOB_SET_WAIT && args.default_wait_ms == OBJLOCK_MS_INHERIT))
		return ol_error(BAD_VALUE);

	/* First, because only this can fail. */
	if (args.set & OBJLOCK_JOB_SET_SPACE) {
		int error = ol_space_attach(thread, args.space);

		if (error)
			return error;
	}
	if (args.set & OBJLOCK_JOB_SET_WAIT)
		WRITE_ONCE(thread->job->default_wait_ms, args.default_wait_ms);
	if (args.set & OBJLOCK_JOB_SET_MAXQ)
		WRITE_ONCE(thread->job->maxq, args.maxq);
	if (args.set & OBJLOCK_JOB_SET_ALLOW)
		WRITE_ONCE(thread->process->allows, args.allow_join ? current_euid() : INVALID_UID);
	return 0;
}
