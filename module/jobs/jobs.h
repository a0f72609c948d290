/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How tasks come to be owners: jobs, their processes and threads, and lock spaces.
 *
 * A process's mutex comes before an ancestor's, and both before a job's or a space's.
 */
#ifndef OL_JOBS_H
#define OL_JOBS_H

#include <linux/cred.h>
#include <linux/fs.h>
#include <linux/hash.h>
#include <linux/rculist.h>
#include <linux/sched.h>

#include "table/table.h"

#define OL_DEFAULT_WAIT_MS	30000

struct ol_job {
	struct ol_owner owner;
	atomic_t live;			/* members that have not left; never back from 0 */
	atomic_t descriptors;		/* open for the asynchronous requests of its members */
	struct pid *last_tgid;		/* who ended it, for telling of what it abandoned */
	char last_command[TASK_COMM_LEN];

	struct mutex lock;
	struct list_head members;	/* oldest first; also read under RCU */
	struct list_head threads;
	struct list_head pages;		/* of kept locks */

	struct rb_root task_owners;	/* by id, under the owner's lock */

	/* These change only while it has one member, under that process's mutex. */
	kuid_t user;			/* the only one that it has served, or else invalid */
	kuid_t joined_as;		/* valid once anybody has joined it */

	/* For the layers above. The pointers are replaced under the job's mutex. */
	struct ol_object *qtemp;
	struct ol_libl __rcu *libl;	/* NULL is the initial list */
	struct ol_overrides __rcu *overrides;
	struct ol_segments *segments;
	struct ol_value *lda;
	u32 default_wait_ms;
	u32 maxq;
	u8 switches;

	struct rcu_head rcu;
};

/* A process's place in a job. It has several if it has called as several users. */
struct ol_member {
	struct ol_process *process;
	struct ol_job *job;
	struct pid *tgid;
	struct list_head process_node;
	struct list_head job_node;
	kuid_t allows;			/* the user that may join through it, if valid */
	bool retired;			/* it only keeps the job alive, if that */
	unsigned long left;		/* bit 0: no longer counted in job->live */
	atomic_t descriptors;		/* its share of the job's */
	bool last;			/* its leaving ended the job */
	refcount_t refs;
	struct rcu_head rcu;
};

/* A task owner, or the owner behind a *LCKSPC object, which gives it a name and authority. */
struct ol_space {
	struct ol_owner owner;
	struct mutex lock;
	struct list_head threads;	/* attached */
	char name[OBJLOCK_NAME_SIZE];
	struct rb_node node;		/* in job->task_owners */
	struct rcu_head rcu;
};

/*
 * An open of a bound file. Linux does not say when an open fails after it has been allowed,
 * so the file is referenced until it is known to be open. Meanwhile this is *unsettled*.
 */
struct ol_open {
	struct ol_owner owner;
	struct pid *tgid;
	kuid_t uid;
	char command[TASK_COMM_LEN];

	/* Under the owner's lock. */
	bool unsettled;
	struct file *pending;
	unsigned long expires;		/* with no file: its opener is to come back by then */

	/* For the layers above. */
	struct ol_guard *guard;
	const struct file *file;
	struct rb_node node;
	struct list_head list_node;
};

/* The place in line of a wait that a signal has ended, for the call that restarts it. */
struct ol_place {
	const void __user *call;	/* tells that call from those of a signal handler */
	u64 claims;			/* a hash of what it asked for */
	u64 id;				/* 0 if the call will not be restarted */
	u64 since;
	ktime_t deadline;
	ktime_t patience;
	unsigned long interrupted_at;
};

/*
 * A task's record in one job. Only the task itself, or its exit, takes it away, so
 * a task needs no reference to its own. Fields that are not marked are for it alone.
 */
struct ol_thread {
	struct hlist_node hash_node;
	struct task_struct *task;	/* the key; referenced */
	const struct cred *cred;	/* with which it was last found to speak for the job */
	struct ol_member *member;
	struct ol_job *job;
	struct ol_spares spares;
	struct ol_place place;
	struct ol_owner owner;
	struct ol_space *attached;
	struct list_head space_node;	/* under the space's mutex */
	struct list_head job_node;	/* under the job's mutex */

	/* For the layers above. */
	struct ol_call *call;		/* kept for the next one */
	struct ol_object *space;	/* of the attached lock space */
	struct ol_object *making;	/* referenced, until it has finished it */
	struct ol_libl __rcu *libl;	/* NULL is the job's */
	struct ol_why why;

	struct work_struct exit_work;
	struct rcu_head rcu;
};

#define OL_SLOTS (PAGE_SIZE / sizeof(struct objlock_slot))

/* Slots for kept locks, mapped into one process. */
struct ol_page {
	struct ol_job *job;
	struct mm_struct *mm;
	struct objlock_slot *slots;
	unsigned long address;
	unsigned long generation_address;
	unsigned int mappings;		/* made so far; under the mmap lock */
	void (*unmapped)(struct ol_page *page);
	refcount_t refs;

	/* Under the job's mutex. */
	struct list_head node;
	struct list_head kept;
	DECLARE_BITMAP(used, OL_SLOTS);
	bool closed;
};

/* A kept lock. It belongs to an address space, so exec ends it and fork does not pass it on. */
struct ol_kept {
	struct ol_keep keep;
	const struct cred *cred;	/* with which it was kept */
	const struct mm_struct *mm;
	struct ol_page *page;
	struct list_head node;
	unsigned int index;		/* of its slot */
	u32 id;
	refcount_t refs;
	struct rcu_head rcu;
};

/* For the layer that gives jobs and threads their names. All may sleep but the last two. */
struct ol_job_ops {
	int (*job_begins)(struct ol_job *job);
	void (*job_ended)(struct ol_job *job);
	void (*thread_ended)(struct ol_thread *thread);
	void (*free_job)(struct ol_job *job);
	void (*free_thread)(struct ol_thread *thread);
};

int ol_jobs_init(const struct ol_job_ops *ops);
void ol_jobs_uninit(void);
void ol_jobs_flush(void);

#define OL_TASK_HASH_BITS 12

extern struct hlist_head ol_threads[1 << OL_TASK_HASH_BITS];

static __always_inline struct hlist_head *ol_thread_bucket(const struct task_struct *task)
{
	return &ol_threads[hash_ptr(task, OL_TASK_HASH_BITS)];
}

static inline struct ol_job *ol_job_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_job, owner);
}

static inline struct ol_thread *ol_thread_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_thread, owner);
}

static inline struct ol_space *ol_space_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_space, owner);
}

static inline struct ol_open *ol_open_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_open, owner);
}

/* In job or thread scope. */
static __always_inline struct ol_owner *ol_thread_owner(struct ol_thread *thread,
							unsigned int scope)
{
	return likely(scope == OBJLOCK_SCOPE_JOB) ? &thread->job->owner : &thread->owner;
}

static inline u64 ol_thread_job_id(const struct ol_thread *thread)
{
	return thread->job->owner.id;
}

/*
 * The calling task's record, if it has one that is still good. Any exec or change
 * of user gives a task new credentials, so one comparison covers both. Needs RCU.
 */
static __always_inline struct ol_thread *ol_thread_current(void)
{
	struct ol_thread *thread;

	hlist_for_each_entry_rcu(thread, ol_thread_bucket(current), hash_node)
		if (likely(thread->task == current && thread->cred == current_cred() &&
			   !READ_ONCE(thread->member->retired)))
			break;
	return thread;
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

u64 ol_current_job_id(void);
int ol_job_join(void);
void ol_job_closed_file(const struct file_operations *device);
struct ol_thread *ol_thread_borrow(void);
void ol_thread_return(struct ol_thread *thread, const struct file_operations *device);
void ol_member_count_descriptor(struct ol_member *member, int change);
bool ol_signal_will_restart(void);

/* These need RCU, make no record, and take no reference. */
struct ol_member *ol_member_current(void);
struct ol_thread *ol_thread_in(const struct ol_member *member);
struct ol_job *ol_job_next_joinable(struct task_struct **task);

struct ol_open *ol_open_create(struct ol_owner *host);

struct ol_kept *ol_kept_create(struct ol_thread *thread, struct ol_owner *owner,
			       struct ol_lockable *lockable, unsigned int state);
struct ol_kept *ol_kept_get(u64 id);
void ol_kept_put(struct ol_kept *kept);
void ol_kept_forget(struct ol_kept *kept);

struct ol_space *ol_space_create(const char *name, struct ol_account *account);
void ol_thread_attach(struct ol_thread *thread, struct ol_space *space);

int ol_task_owner_open(struct ol_job *job, u64 *id);
int ol_task_owner_close(struct ol_job *job, u64 id);
struct ol_owner *ol_task_owner_find(struct ol_job *job, u64 id);

#endif
