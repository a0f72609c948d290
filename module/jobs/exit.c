// SPDX-License-Identifier: GPL-2.0
/*
 * The end of threads and jobs.
 *
 * The exit probe cannot sleep, so it only sets the owner's fate, and a worker
 * frees the locks. Meanwhile they refuse nobody: see ol_grant_evict().
 */
#include <linux/hashtable.h>
#include <linux/mutex.h>
#include <linux/futex.h>

#include "internal.h"

static struct workqueue_struct *exit_queue __ro_after_init;

static enum ol_fate fate_by_status(int status)
{
	return status ? OL_DIED : OL_ENDED;
}

/*
 * pthread_join() can return before the exit probe has run, so look at the task too.
 * PF_EXITING is set before the exit status is stored, so it cannot say how a
 * task ended. Its futexes are given up after that, and before a joiner is woken.
 */
enum ol_fate ol_exit_fate(const struct ol_owner *thread)
{
	enum ol_fate fate = OL_ALIVE;
#ifdef CONFIG_FUTEX
	struct task_struct *task = ol_thread_of(thread)->task;
	unsigned long flags;

	if (likely(ol_task_counts(task)))
		return OL_ALIVE;
	raw_spin_lock_irqsave(&task->pi_lock, flags);
	/* The state moves on without the lock, but never back once the task is exiting. */
	if (data_race(task->futex_state) != FUTEX_STATE_OK)
		fate = fate_by_status(READ_ONCE(task->exit_code));
	raw_spin_unlock_irqrestore(&task->pi_lock, flags);
#endif
	return fate;
}

/* Counts a process out of its job. Of those who try, one gets true. */
bool ol_member_leave(struct ol_member *member, enum ol_fate fate)
{
	struct ol_job *job = member->job;

	if (test_and_set_bit(0, &member->left))
		return false;
	WRITE_ONCE(member->retired, true);
	member->last = atomic_dec_and_test(&job->live);
	if (member->last) {
		strscpy(job->last_command, current->group_leader->comm, sizeof(job->last_command));
		/* Pairs with report_job(), which then reads the command. */
		smp_store_release(&job->last_tgid, get_pid(member->tgid));
		ol_owner_set_fate(&job->owner, fate);
		/* Keepers must hear of what these abandon, as they do of the job's own locks. */
		if (fate == OL_DIED && ol_job_has_task_owners(job))
			ol_keep_next_generation();
		/* Unloading waits for this probe, and then for the workers. */
		module_put(THIS_MODULE);
	}
	return true;
}

static void process_exits(struct ol_process *process, enum ol_fate fate)
{
	struct ol_member *member;

	raw_spin_lock(&process->review_lock);
	if (!process->exited) {
		list_for_each_entry_rcu(member, &process->members, process_node)
			ol_member_leave(member, fate);
		process->exited = true;
		queue_work(exit_queue, &process->exit_work);
	}
	raw_spin_unlock(&process->review_lock);
}

/* From the probe, for every task of the machine. */
void ol_task_exits(struct task_struct *task)
{
	struct ol_process *process;
	struct ol_thread *thread;

	if (hlist_empty(ol_thread_bucket(task)) && hlist_empty(ol_process_bucket(task)))
		return;
	rcu_read_lock();
	ol_for_each_record(thread, task) {
		ol_owner_set_fate(&thread->owner, fate_by_status(task->exit_code));
		queue_work(exit_queue, &thread->exit_work);
	}
	/* Any of its last threads may get here first, so go by what waitpid() will say. */
	process = ol_process_find(task);
	if (process && !atomic_read_acquire(&task->signal->live))
		process_exits(process, fate_by_status(task->signal->group_exit_code));
	rcu_read_unlock();
}

static void end_thread(struct ol_thread *thread)
{
	if (!READ_ONCE(thread->owner.fate))
		ol_owner_set_fate(&thread->owner, ol_owner_fate(&thread->owner) ?: OL_ENDED);
	ol_owner_end(&thread->owner);
}

/* The task has exited, or is the caller. */
static void finish_thread(struct ol_thread *thread)
{
	spin_lock(&ol_hash_lock);
	hlist_del_rcu(&thread->hash_node);
	spin_unlock(&ol_hash_lock);
	mutex_lock(&thread->job->lock);
	list_del_init(&thread->job_node);
	mutex_unlock(&thread->job->lock);

	end_thread(thread);
	ol_job_ops.thread_ended(thread);
	ol_spares_free(&thread->spares);
	ol_stats_dec(threads);
	ol_owner_put(&thread->owner);
}

static struct ol_thread *take_thread(struct ol_job *job)
{
	struct ol_thread *thread;

	mutex_lock(&job->lock);
	thread = list_first_entry_or_null(&job->threads, struct ol_thread, job_node);
	if (thread) {
		list_del_init(&thread->job_node);
		ol_owner_get(&thread->owner);
	}
	mutex_unlock(&job->lock);
	return thread;
}

/* Its threads may live on, and may even be in the middle of a call. */
static void end_job(struct ol_job *job)
{
	struct ol_thread *thread;

	/* No task owner gets what another leaves, and the job is dying until all have gone. */
	ol_owner_fail_requests(&job->owner);
	ol_task_owners_end(job);
	ol_owner_end(&job->owner);
	while ((thread = take_thread(job))) {
		end_thread(thread);
		ol_owner_put(&thread->owner);
	}
	ol_job_ops.job_ended(job);
	ol_stats_dec(jobs);
}

/* For the one whose ol_member_leave() gave true. */
void ol_member_finish(struct ol_member *member)
{
	struct ol_job *job = member->job;

	mutex_lock(&member->process->lock);
	list_del_rcu(&member->process_node);
	mutex_unlock(&member->process->lock);
	mutex_lock(&job->lock);
	list_del_rcu(&member->job_node);
	mutex_unlock(&job->lock);
	if (member->last)
		end_job(job);
	else
		ol_owner_review(&job->owner);
	ol_member_put(member);
}

/* No thread of it is left, so nothing else changes its list. */
static void finish_process(struct ol_process *process)
{
	struct ol_member *member, *next;

	list_for_each_entry_safe(member, next, &process->members, process_node)
		ol_member_finish(member);
	spin_lock(&ol_hash_lock);
	hlist_del_rcu(&process->hash_node);
	spin_unlock(&ol_hash_lock);
	cancel_delayed_work_sync(&process->review_work);
	ol_process_put(process);
}

void ol_thread_exit_work(struct work_struct *work)
{
	finish_thread(container_of(work, struct ol_thread, exit_work));
}

void ol_process_exit_work(struct work_struct *work)
{
	finish_process(container_of(work, struct ol_process, exit_work));
}

static struct ol_thread *own_record_in_ended_job(void)
{
	struct ol_thread *thread;

	rcu_read_lock();
	ol_for_each_record(thread, current)
		if (READ_ONCE(thread->job->owner.fate))
			break;
	rcu_read_unlock();
	return thread;
}

/* Drops the calling task's records in jobs that have ended under it. */
void ol_forget_ended_jobs(void)
{
	struct ol_thread *thread;

	while ((thread = own_record_in_ended_job()))
		finish_thread(thread);
}

/* Waits until those who have exited so far have left nothing behind. */
void ol_jobs_flush(void)
{
	flush_workqueue(exit_queue);
}

int __init ol_exit_init(void)
{
	exit_queue = alloc_workqueue("objlock_exit", WQ_UNBOUND | WQ_HIGHPRI, 0);
	return exit_queue ? 0 : -ENOMEM;
}

/* The probes are gone, and every job has ended. These are tasks that outlived theirs. */
void ol_exit_uninit(void)
{
	struct ol_process *process;
	struct ol_thread *thread;
	struct hlist_node *next;
	unsigned int bucket;

	destroy_workqueue(exit_queue);
	hash_for_each_safe(ol_threads, bucket, next, thread, hash_node)
		finish_thread(thread);
	hash_for_each_safe(ol_processes, bucket, next, process, hash_node)
		finish_process(process);
}
