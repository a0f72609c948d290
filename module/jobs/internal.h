/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of this layer show each other, lowest first. */
#ifndef OL_JOBS_INTERNAL_H
#define OL_JOBS_INTERNAL_H

#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>

#include "jobs.h"

/* A process that has used the device. It stays until the process exits. */
struct ol_process {
	struct hlist_node hash_node;
	struct signal_struct *signal;	/* the key: unlike a pid or a leader, it survives exec */
	struct task_struct *task;	/* referenced, which keeps that alive */
	refcount_t refs;

	struct mutex lock;
	struct list_head members;	/* newest first; also read under RCU */
	const struct cred *cred;	/* of its latest call */
	atomic_t attached;		/* threads that are attached to a lock space */
	atomic_t borrowers;		/* threads that wait in an open, and so need its job */

	raw_spinlock_t review_lock;	/* the probes cannot take any other kind */
	unsigned int reviews;		/* still to come */
	pid_t waiter;			/* see is_held_up() */
	unsigned long waiter_switches;
	u64 waiter_runtime;
	bool exited;
	struct delayed_work review_work;
	struct work_struct exit_work;
	struct rcu_head rcu;
};

/* records.c */
extern struct ol_job_ops ol_job_ops;
extern struct hlist_head ol_processes[1 << OL_TASK_HASH_BITS];
extern spinlock_t ol_hash_lock;

/* A task's records, newest first. Needs RCU. */
#define ol_for_each_record(thread, task) \
	for (thread = ol_next_record(NULL, task); thread; thread = ol_next_record(thread, task))

static inline struct ol_thread *ol_next_record(struct ol_thread *thread,
					       const struct task_struct *task)
{
	struct hlist_node *node = thread ? rcu_dereference(hlist_next_rcu(&thread->hash_node)) :
					   rcu_dereference(hlist_first_rcu(ol_thread_bucket(task)));

	thread = hlist_entry_safe(node, struct ol_thread, hash_node);
	hlist_for_each_entry_from_rcu(thread, hash_node)
		if (thread->task == task)
			break;
	return thread;
}

static inline struct hlist_head *ol_process_bucket(const struct task_struct *task)
{
	return &ol_processes[hash_ptr(task->signal, OL_TASK_HASH_BITS)];
}

/* Needs RCU, unless it is the caller's own. */
static inline struct ol_process *ol_process_find(const struct task_struct *task)
{
	struct ol_process *process;

	rcu_read_lock();
	hlist_for_each_entry_rcu(process, ol_process_bucket(task), hash_node)
		if (process->signal == task->signal)
			break;
	rcu_read_unlock();
	return process;
}

static inline kuid_t ol_job_joined_as(const struct ol_job *job)
{
	/* A join comes before anything that the joiner does for the job. */
	return data_race(job->joined_as);
}

void ol_process_put(struct ol_process *process);
void ol_member_add(struct ol_member *member, struct ol_process *process, struct ol_job *job);
void ol_member_put(struct ol_member *member);
struct ol_member *ol_member_for_caller(struct ol_process *process);
void ol_owner_free(struct ol_owner *owner);

/* Whether a thread can still make calls for its process. */
static inline bool ol_task_counts(const struct task_struct *task)
{
	/* A task changes its own flags with no lock, but never clears these. */
	return !(data_race(task->flags) & (PF_EXITING | OL_PF_WORKER));
}

/* waitpid.c */
void ol_waitpid_begins(struct pid *pid);
void ol_waitpid_forget(struct task_struct *task);
bool ol_task_waits_for_child(struct task_struct *task);
u64 ol_task_sleep_number(void *task);
bool ol_task_breathe(struct ol_graph *graph, struct task_struct *task);
bool ol_visit_awaited_children(struct ol_graph *graph, struct task_struct *task,
			       bool (*visit)(struct ol_graph *graph, struct task_struct *child));

/* Whether any thread of the task's process may be in waitpid(). */
static inline bool ol_process_may_wait(const struct task_struct *task)
{
	/* One that is on its way in is seen by the reviews that its probe has asked for. */
	return waitqueue_active(&task->signal->wait_chldexit);
}

/* The task's parent, if some thread of that may be waiting for it. Needs RCU. */
static inline struct task_struct *ol_waiting_parent(struct task_struct *task)
{
	struct task_struct *parent = pid_alive(task) ? rcu_dereference(task->real_parent) : task;

	return parent != task && ol_process_may_wait(parent) ? parent : NULL;
}

/* stuck.c */
bool ol_stuck_may_wait(const struct ol_owner *owner);
bool ol_stuck_is_waited_for(const struct ol_owner *thread);
bool ol_stuck_add_threads(struct ol_graph *graph, struct ol_owner *owner);
bool ol_stuck_add_children(struct ol_graph *graph, void *sleeper);

/* review.c */
void ol_review_ancestors(struct task_struct *task, bool on_its_way);
void ol_review_work(struct work_struct *work);

/* open.c */
enum ol_fate ol_open_fate(const struct ol_owner *owner);

/* space.c */
void ol_task_owners_end(struct ol_job *job);

static inline bool ol_job_has_task_owners(const struct ol_job *job)
{
	/* Only another living thread of the job could be changing it. */
	return data_race(job->task_owners.rb_node);
}

/* exit.c */
enum ol_fate ol_exit_fate(const struct ol_owner *thread);
bool ol_member_leave(struct ol_member *member, enum ol_fate fate);
void ol_member_finish(struct ol_member *member);
void ol_forget_ended_jobs(void);
void ol_task_exits(struct task_struct *task);
void ol_thread_exit_work(struct work_struct *work);
void ol_process_exit_work(struct work_struct *work);
int ol_exit_init(void);
void ol_exit_uninit(void);

/* page.c */
struct ol_page *ol_page_create(struct ol_job *job, void (*unmapped)(struct ol_page *page));
void ol_page_unmap(const struct ol_page *page);
void ol_page_put(struct ol_page *page);

/* kept.c */
void ol_kept_uninit(void);

/* job.c */
struct ol_process *ol_process_lock_own(void);
bool ol_job_has_ties(struct ol_job *job);

#endif
