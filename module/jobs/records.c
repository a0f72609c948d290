// SPDX-License-Identifier: GPL-2.0
/* The records of processes, members and threads: finding them, and their lifetime. */
#include "internal.h"

struct ol_job_ops ol_job_ops __ro_after_init;
struct hlist_head ol_threads[1 << OL_TASK_HASH_BITS];
struct hlist_head ol_processes[1 << OL_TASK_HASH_BITS];
/* For adding to either table and taking away, at a task's first call and at its exit. */
DEFINE_SPINLOCK(ol_hash_lock);

static void free_process(struct rcu_head *rcu)
{
	struct ol_process *process = container_of(rcu, struct ol_process, rcu);

	put_cred(process->cred);
	put_task_struct(process->task);
	kfree(process);
}

void ol_process_put(struct ol_process *process)
{
	if (refcount_dec_and_test(&process->refs))
		call_rcu(&process->rcu, free_process);
}

/* Takes over a reference to @job, in whose live count the process already is. */
void ol_member_add(struct ol_member *member, struct ol_process *process, struct ol_job *job)
{
	lockdep_assert_held(&process->lock);
	refcount_inc(&process->refs);
	member->process = process;
	member->job = job;
	member->tgid = get_pid(task_tgid(current));
	member->allows = INVALID_UID;
	refcount_set(&member->refs, 1);
	mutex_lock(&job->lock);
	list_add_tail_rcu(&member->job_node, &job->members);
	mutex_unlock(&job->lock);
	list_add_rcu(&member->process_node, &process->members);
}

static void free_member(struct rcu_head *rcu)
{
	struct ol_member *member = container_of(rcu, struct ol_member, rcu);

	put_pid(member->tgid);
	kfree(member);
}

void ol_member_put(struct ol_member *member)
{
	if (!refcount_dec_and_test(&member->refs))
		return;
	ol_owner_put(&member->job->owner);
	ol_process_put(member->process);
	call_rcu(&member->rcu, free_member);
}

/*
 * Whether a job follows its process from one user to another. It does only if no
 * other process can free its locks, and no other user but root has set its names.
 */
static bool follows_user(const struct ol_job *job)
{
	kuid_t joined_as = ol_job_joined_as(job);

	return !uid_valid(joined_as) ||
	       (uid_eq(joined_as, GLOBAL_ROOT_UID) && atomic_read(&job->live) == 1);
}

/* The job that the caller speaks for as its present user, or NULL. Needs RCU or the mutex. */
struct ol_member *ol_member_for_caller(struct ol_process *process)
{
	struct ol_member *member, *alone = NULL;

	list_for_each_entry_rcu(member, &process->members, process_node,
				lockdep_is_held(&process->lock)) {
		if (READ_ONCE(member->retired))
			continue;
		if (uid_eq(ol_job_joined_as(member->job), current_euid()))
			return member;
		if (!alone && follows_user(member->job))
			alone = member;
	}
	return alone;
}

struct ol_member *ol_member_current(void)
{
	struct ol_process *process = ol_process_find(current);

	return process ? ol_member_for_caller(process) : NULL;
}

/* The calling task's record in one of its process's jobs, or NULL. */
struct ol_thread *ol_thread_in(const struct ol_member *member)
{
	struct ol_thread *thread;

	ol_for_each_record(thread, current)
		if (thread->member == member)
			break;
	return thread;
}

/* For one who is no thread of a job, such as a listener. It is 0 if there is none. */
u64 ol_current_job_id(void)
{
	const struct ol_member *member;
	u64 id;

	rcu_read_lock();
	member = ol_member_current();
	id = member ? member->job->owner.id : 0;
	rcu_read_unlock();
	return id;
}

/* kfree_rcu() would gather these for seconds, and then keep a CPU for milliseconds. */
static void free_thread_memory(struct rcu_head *rcu)
{
	kfree(container_of(rcu, struct ol_thread, rcu));
}

static void free_job_memory(struct rcu_head *rcu)
{
	kfree(container_of(rcu, struct ol_job, rcu));
}

static void free_space_memory(struct rcu_head *rcu)
{
	kfree(container_of(rcu, struct ol_space, rcu));
}

static void free_thread(struct ol_thread *thread)
{
	ol_job_ops.free_thread(thread);
	ol_why_clear(&thread->why);
	ol_member_put(thread->member);
	put_cred(thread->cred);
	put_task_struct(thread->task);
	call_rcu(&thread->rcu, free_thread_memory);
}

static void free_job(struct ol_job *job)
{
	ol_job_ops.free_job(job);
	put_pid(job->last_tgid);
	call_rcu(&job->rcu, free_job_memory);
}

static void free_space(struct ol_space *space)
{
	ol_owner_put(space->owner.host);
	call_rcu(&space->rcu, free_space_memory);
}

static void free_open(struct ol_open *open)
{
	if (open->owner.host != &open->owner)
		ol_owner_put(open->owner.host);
	put_pid(open->tgid);
	kfree(open);
}

void ol_owner_free(struct ol_owner *owner)
{
	struct ol_account *account = owner->account;

	WARN_ON_ONCE(ol_owner_has_holds(owner));
	if (owner->scope == OBJLOCK_SCOPE_THREAD)
		free_thread(ol_thread_of(owner));
	else if (owner->scope == OBJLOCK_SCOPE_JOB)
		free_job(ol_job_of(owner));
	else if (ol_owner_is_open(owner))
		free_open(ol_open_of(owner));
	else
		free_space(ol_space_of(owner));
	ol_account_put(account);
}
