// SPDX-License-Identifier: GPL-2.0
/*
 * The end of threads and jobs.
 *
 * The exit hook cannot sleep, so it only sets the owner's fate, and a worker
 * frees the locks. Meanwhile they refuse nobody: see evict_the_dead().
 */
#include <linux/fdtable.h>
#include <linux/futex.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/tracepoint.h>

#include "compat.h"
#include "deadlock.h"
#include "delete.h"
#include "exit.h"
#include "job.h"
#include "request.h"
#include "space.h"
#include "stats.h"

static struct workqueue_struct *exit_queue __ro_after_init;
static struct tracepoint *exit_tracepoint __ro_after_init;

static enum ol_fate fate_by_status(int status)
{
	return status ? OL_DIED : OL_ENDED;
}

/*
 * PF_EXITING is set before the exit status is stored, so it cannot say how a
 * task ended. Its futexes are given up after that, and before a joiner is woken.
 */
enum ol_fate ol_exit_fate(struct task_struct *task)
{
	enum ol_fate fate = OL_ALIVE;
#ifdef CONFIG_FUTEX
	unsigned long flags;

	if (likely(!(READ_ONCE(task->flags) & PF_EXITING)))
		return OL_ALIVE;
	raw_spin_lock_irqsave(&task->pi_lock, flags);
	if (task->futex_state != FUTEX_STATE_OK)
		fate = fate_by_status(task->exit_code);
	raw_spin_unlock_irqrestore(&task->pi_lock, flags);
#endif
	return fate;
}

/* Counts a process out of its job. Of those who try, one gets true and must finish it. */
bool ol_exit_leave(struct ol_process *process, enum ol_fate fate)
{
	struct ol_job *job = process->job;

	if (test_and_set_bit(0, &process->left))
		return false;
	WRITE_ONCE(process->retired, true);
	process->last = atomic_dec_and_test(&job->live);
	if (process->last) {
		job->last_tgid = get_pid(process->tgid);
		strscpy(job->last_command, current->group_leader->comm, sizeof(job->last_command));
		WRITE_ONCE(job->owner.fate, fate);
		/* Unloading waits for this probe, and then for the workers. */
		module_put(THIS_MODULE);
	}
	return true;
}

/* Runs for every task of the machine. */
static OL_EXIT_PROBE(on_exit)
{
	struct ol_process *process;
	struct ol_thread *thread;

	if (hlist_empty(ol_thread_bucket(task)) && hlist_empty(ol_process_bucket(task)))
		return;

	rcu_read_lock();
	hlist_for_each_entry_rcu(thread, ol_thread_bucket(task), hash_node) {
		if (thread->task != task)
			continue;
		if (!READ_ONCE(thread->owner.fate))
			WRITE_ONCE(thread->owner.fate, fate_by_status(task->exit_code));
		queue_work(exit_queue, &thread->exit_work);
	}
	hlist_for_each_entry_rcu(process, ol_process_bucket(task), hash_node) {
		if (process->signal != task->signal)
			continue;
		/* Any of its last threads may get here first, so go by what waitpid() will say. */
		if (!atomic_read_acquire(&task->signal->live) &&
		    ol_exit_leave(process, fate_by_status(task->signal->group_exit_code)))
			queue_work(exit_queue, &process->exit_work);
		/* This may have been the last thread that could break a cycle. */
		ol_deadlock_look_again();
	}
	rcu_read_unlock();
}

static void end_thread(struct ol_thread *thread)
{
	WRITE_ONCE(thread->owner.fate, ol_owner_fate(&thread->owner) ?: OL_ENDED);
	ol_owner_end(&thread->owner);
}

/* The task has exited, or is the caller. */
static void finish_thread(struct ol_thread *thread)
{
	mutex_lock(&ol_jobs_lock);
	hlist_del_rcu(&thread->hash_node);
	list_del_init(&thread->job_node);
	mutex_unlock(&ol_jobs_lock);

	end_thread(thread);
	ol_space_attach(thread, 0);
	ol_request_free(thread->request);
	ol_hold_free_spares(thread);
	ol_stats_dec(threads);
	ol_owner_put(&thread->owner);
}

static struct ol_thread *take_thread(struct ol_job *job)
{
	struct ol_thread *thread;

	mutex_lock(&ol_jobs_lock);
	thread = list_first_entry_or_null(&job->threads, struct ol_thread, job_node);
	if (thread) {
		list_del_init(&thread->job_node);
		ol_owner_get(&thread->owner);
	}
	mutex_unlock(&ol_jobs_lock);
	return thread;
}

/* Its threads may live on, and may even be in the middle of a call. */
static void end_job(struct ol_job *job)
{
	struct ol_thread *thread;

	ol_owner_end(&job->owner);
	while ((thread = take_thread(job))) {
		end_thread(thread);
		ol_owner_put(&thread->owner);
	}
	ol_delete_qtemp(job->qtemp);
	ol_stats_dec(jobs);
}

void ol_exit_finish_process(struct ol_process *process)
{
	mutex_lock(&ol_jobs_lock);
	hlist_del_rcu(&process->hash_node);
	list_del_rcu(&process->job_node);
	mutex_unlock(&ol_jobs_lock);
	if (process->last)
		end_job(process->job);
	ol_process_put(process);
}

void ol_exit_thread_work(struct work_struct *work)
{
	finish_thread(container_of(work, struct ol_thread, exit_work));
}

void ol_exit_process_work(struct work_struct *work)
{
	ol_exit_finish_process(container_of(work, struct ol_process, exit_work));
}

static struct ol_thread *own_record_in_ended_job(void)
{
	struct ol_thread *thread;

	rcu_read_lock();
	hlist_for_each_entry_rcu(thread, ol_thread_bucket(current), hash_node)
		if (thread->task == current && READ_ONCE(thread->job->owner.fate))
			break;
	rcu_read_unlock();
	return thread;
}

/* Drops the calling task's records in jobs that have ended under it. */
void ol_exit_forget_ended_jobs(void)
{
	struct ol_thread *thread;

	while ((thread = own_record_in_ended_job()))
		finish_thread(thread);
}

static int is_device(const void *device, struct file *file, unsigned int fd)
{
	return file->f_op == device;
}

/* A thread with a table of its own may have anything open. */
static bool may_have_open(const struct file_operations *device)
{
	const struct task_struct *task;
	bool unshared = false;

	rcu_read_lock();
	for_each_thread(current, task) {
		const struct files_struct *files = READ_ONCE(task->files);

		unshared |= files && files != current->files;
	}
	rcu_read_unlock();
	return unshared || iterate_fd(current->files, 0, is_device, device);
}

/*
 * Another thread may be opening the device. It is either seen here, or finds
 * the record retired and waits for the jobs lock, so it locks nothing in a job that ends.
 */
static bool retire_if_closed(struct ol_process *process, const struct file_operations *device)
{
	bool was_retired = process->retired;

	lockdep_assert_held(&ol_jobs_lock);
	WRITE_ONCE(process->retired, true);
	/* Pairs with the reference that a thread's call takes on its new file. */
	smp_mb();
	if (!may_have_open(device))
		return true;
	WRITE_ONCE(process->retired, was_retired);
	return false;
}

/* Ends the caller's job if that was its last descriptor. In doubt, exit will. */
void ol_exit_file_released(const struct file_operations *device)
{
	struct ol_process *process;
	bool ends;

	if (current->flags & (PF_EXITING | PF_KTHREAD))
		return;
	mutex_lock(&ol_jobs_lock);
	process = ol_process_find(current, NULL);
	ends = process && !process->job->joined && retire_if_closed(process, device) &&
	       ol_exit_leave(process, OL_ENDED);
	mutex_unlock(&ol_jobs_lock);
	if (ends) {
		ol_exit_finish_process(process);
		ol_exit_forget_ended_jobs();
	}
}

/* Waits until those who have exited so far have left nothing behind. */
void ol_exit_flush(void)
{
	flush_workqueue(exit_queue);
}

static void __init find_tracepoint(struct tracepoint *tracepoint, void *unused)
{
	if (!strcmp(tracepoint->name, "sched_process_exit"))
		exit_tracepoint = tracepoint;
}

int __init ol_exit_init(void)
{
	int error;

	for_each_kernel_tracepoint(find_tracepoint, NULL);
	if (!exit_tracepoint) {
		pr_err("objlock: this kernel has no sched_process_exit tracepoint\n");
		return -ENOENT;
	}
	exit_queue = alloc_workqueue("objlock_exit", WQ_UNBOUND | WQ_HIGHPRI, 0);
	if (!exit_queue)
		return -ENOMEM;
	error = tracepoint_probe_register(exit_tracepoint, on_exit, NULL);
	if (error)
		destroy_workqueue(exit_queue);
	return error;
}

void ol_exit_uninit(void)
{
	struct ol_thread *thread;
	struct hlist_node *next;
	unsigned int bucket;

	tracepoint_probe_unregister(exit_tracepoint, on_exit, NULL);
	tracepoint_synchronize_unregister();
	destroy_workqueue(exit_queue);
	/* Every job has ended. These are tasks that outlived theirs. */
	hash_for_each_safe(ol_threads, bucket, next, thread, hash_node)
		finish_thread(thread);
}
