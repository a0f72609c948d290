/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_JOB_H
#define OL_JOB_H

#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/sched.h>
#include <linux/workqueue.h>

#include "hold.h"
#include "owner.h"
#include "report.h"

#define OL_DEFAULT_WAIT_MS	30000

struct ol_job {
	struct ol_owner owner;
	struct ol_object *qtemp;
	atomic_t live;			/* processes that have not exited; never back from 0 */
	struct pid *last_tgid;		/* who ended it, for telling of what it abandoned */
	char last_command[TASK_COMM_LEN];

	/* Changed under the jobs lock. */
	struct list_head processes;	/* oldest first; read under RCU */
	struct list_head threads;
	bool joined;			/* by anybody, ever */
	bool succeeded;			/* a process of it makes its requests as a later job */
	bool succeeds;			/* its process may still count in an earlier job */

	/* Settings. The pointers are replaced under locks of their own. */
	struct ol_libl __rcu *libl;	/* NULL is the initial list */
	struct ol_overrides __rcu *overrides;
	struct ol_segments *segments;
	u32 default_wait_ms;
	u32 maxq;

	struct rcu_head rcu;
};

/*
 * A process's place in a job. A process that moves on to another job retires
 * this record and gets a new one, and so do its threads at their next call.
 */
struct ol_process {
	struct hlist_node hash_node;
	struct signal_struct *signal;	/* the key: unlike a pid or a leader, it survives exec */
	struct task_struct *task;	/* referenced only to keep that address taken */
	struct pid *tgid;
	struct ol_job *job;
	struct list_head job_node;
	kuid_t joined_as;		/* invalid for the process that began the job */
	kuid_t allows;			/* the user that may join through it, if valid */
	bool retired;
	unsigned long left;		/* bit 0: no longer counted in job->live */
	bool last;			/* its leaving ended the job */
	refcount_t refs;
	struct work_struct exit_work;
	struct rcu_head rcu;
};

/*
 * Only the task itself, or its exit, takes this record away, so a task needs
 * no reference to its own. Fields that are not marked are for that task alone.
 */
struct ol_thread {
	struct hlist_node hash_node;
	struct task_struct *task;	/* the key; referenced */
	struct ol_process *process;
	struct ol_job *job;
	struct ol_hold *spares;
	unsigned int spare_count;
	struct ol_owner owner;
	struct ol_request *request;	/* kept for the next call */
	struct ol_libl __rcu *libl;	/* NULL is the job's */
	struct ol_object *space;
	struct list_head space_node;	/* under the queue lock */
	struct ol_request *waiting;	/* under the queue lock */
	struct list_head job_node;	/* under the jobs lock */

	/* A restarted call goes on with the patience that it had left. */
	u64 interrupted_handle;
	unsigned long interrupted_at;
	ktime_t interrupted_patience;

	/* See spin(). */
	u8 vain_spins;
	u8 spins_to_skip;

	struct work_struct exit_work;
	struct rcu_head rcu;
	struct ol_why why;

	/* Scratch space for quick.c. On the stack it would be cleared at every call. */
	struct ol_hold *in_hand;
	struct objlock_entry entry;
	struct ol_wish {
		struct ol_object *object;
		unsigned int state;
	} wishes[OBJLOCK_ENTRIES_MAX];
};

#define OL_TASK_HASH_BITS 12

extern struct hlist_head ol_threads[1 << OL_TASK_HASH_BITS];
extern struct hlist_head ol_processes[1 << OL_TASK_HASH_BITS];
extern struct mutex ol_jobs_lock;

static inline struct hlist_head *ol_thread_bucket(const struct task_struct *task)
{
	return &ol_threads[hash_ptr(task, OL_TASK_HASH_BITS)];
}

static inline struct hlist_head *ol_process_bucket(const struct task_struct *task)
{
	return &ol_processes[hash_ptr(task->signal, OL_TASK_HASH_BITS)];
}

static inline struct ol_job *ol_job_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_job, owner);
}

static inline struct ol_thread *ol_thread_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_thread, owner);
}

static inline u64 ol_thread_job_id(const struct ol_thread *thread)
{
	return thread->job->owner.id;
}

/* A thread keeps freed holds, still charged, so that steady locking allocates nothing. */
#define OL_SPARES_MAX 64

static __always_inline struct ol_hold *ol_hold_take_spare(struct ol_thread *thread)
{
	struct ol_hold *hold = thread->spares;

	thread->spares = hold->next_spare;
	thread->spare_count--;
	return hold;
}

static __always_inline void ol_hold_keep_spare(struct ol_thread *thread, struct ol_hold *hold)
{
	hold->next_spare = thread->spares;
	thread->spares = hold;
	thread->spare_count++;
}

/* A task's newest record, which comes first. Needs RCU. */
static inline struct ol_thread *ol_thread_find(const struct task_struct *task)
{
	struct ol_thread *thread;

	hlist_for_each_entry_rcu(thread, ol_thread_bucket(task), hash_node)
		if (thread->task == task)
			break;
	return thread;
}

static inline bool ol_process_speaks_for_caller(const struct ol_process *process)
{
	return !READ_ONCE(process->retired) &&
	       (!uid_valid(process->joined_as) || uid_eq(process->joined_as, current_euid()));
}

/* The calling task's record, if it has one that is still good. Needs RCU. */
static __always_inline struct ol_thread *ol_thread_current(void)
{
	struct ol_thread *thread = ol_thread_find(current);

	return likely(thread && ol_process_speaks_for_caller(thread->process)) ? thread : NULL;
}

struct ol_thread *ol_thread_register(void);

/* The calling task's record, made if need be. NULL means that there is no memory. */
static inline struct ol_thread *ol_thread_get(void)
{
	struct ol_thread *thread;

	rcu_read_lock();
	thread = ol_thread_current();
	rcu_read_unlock();
	return thread ?: ol_thread_register();
}

void ol_thread_free(struct ol_thread *thread);
struct ol_process *ol_process_find(const struct task_struct *task, const struct ol_job *job);
void ol_process_put(struct ol_process *process);
void ol_job_free(struct ol_job *job);

long ol_job_join_ioctl(unsigned long flags);
long ol_job_get_ioctl(struct ol_thread *thread, struct objlock_job __user *user);
long ol_job_set_ioctl(struct ol_thread *thread, const struct objlock_job __user *user);

#endif
