// SPDX-License-Identifier: GPL-2.0
/*
 * This layer's part of the wait-for graph: from an owner to the threads that could
 * release for it, and from a thread in waitpid() to those of its children.
 *
 * A search for a deadlock needs all those threads to be stuck, so it stops at the
 * first that is free. A search for a pass follows any that wait.
 */
#include "internal.h"

static bool add_sleeper(struct ol_graph *graph, struct task_struct *task)
{
	if (!ol_task_waits_for_child(task))
		return false;
	if (ol_graph_add_sleeper(graph, task))
		get_task_struct(task);
	return true;
}

/* Returns whether the task waits at all. Needs RCU. */
static bool add_task(struct ol_graph *graph, struct task_struct *task)
{
	bool deadlock = ol_graph_is_for_deadlock(graph), waits = false;
	struct ol_thread *thread;

	ol_for_each_record(thread, task)
		if (deadlock ? ol_owner_sleeps(&thread->owner) :
			       ol_owner_has_requests(&thread->owner))
			waits |= ol_graph_add_owner(graph, &thread->owner);
	return add_sleeper(graph, task) || waits;
}

/* Goes through a process's threads, and returns whether the search should go on. Needs RCU. */
static bool add_each_thread(struct ol_graph *graph, struct task_struct *leader,
			    bool (*add)(struct ol_graph *graph, struct task_struct *task))
{
	bool lenient = !ol_graph_is_for_deadlock(graph), any = false, alive = true;
	struct task_struct *task;

	get_task_struct(leader);
	for_each_thread(leader, task) {
		if (!ol_task_counts(task))
			continue;
		any = add(graph, task) || lenient;
		alive = ol_task_breathe(graph, task);
		if (!any || !alive)
			break;
	}
	/* The caller goes on from the leader, which may have gone while others ran. */
	if (alive && !pid_alive(leader)) {
		ol_graph_try_later(graph);
		alive = false;
	}
	put_task_struct(leader);
	return alive && (any || lenient);
}

static bool add_process(struct ol_graph *graph, struct task_struct *leader)
{
	return add_each_thread(graph, leader, add_task);
}

bool ol_stuck_add_children(struct ol_graph *graph, void *sleeper)
{
	return ol_visit_awaited_children(graph, sleeper, add_process);
}

static bool add_member(struct ol_graph *graph, const struct ol_member *member)
{
	bool deadlock = ol_graph_is_for_deadlock(graph), stuck = !deadlock;
	struct task_struct *leader;

	rcu_read_lock();
	leader = pid_task(member->tgid, PIDTYPE_TGID);
	/* The table has the job's own requests on its list. */
	if (leader && (deadlock || ol_process_may_wait(leader)))
		stuck = add_each_thread(graph, leader, deadlock ? add_task : add_sleeper);
	rcu_read_unlock();
	return stuck;
}

static bool has_been_joined(const struct ol_job *job)
{
	return uid_valid(ol_job_joined_as(job));
}

static bool add_job(struct ol_graph *graph, struct ol_job *job)
{
	const struct ol_member *member;
	int descriptors = 0;
	bool stuck = true;

	mutex_lock(&job->lock);
	list_for_each_entry(member, &job->members, job_node) {
		if (test_bit(0, &member->left))
			continue;
		descriptors += atomic_read(&member->descriptors);
		stuck = add_member(graph, member);
		if (!stuck)
			break;
		cond_resched();
	}
	mutex_unlock(&job->lock);
	/* A joiner leaves before it closes its descriptors, and a close can free a grant. */
	return stuck && (!has_been_joined(job) || descriptors == atomic_read(&job->descriptors));
}

/* @change is 1 or -1. The close of the last one whose asker has left can make a cycle certain. */
void ol_member_count_descriptor(struct ol_member *member, int change)
{
	struct ol_job *job = member->job;

	atomic_add(change, &member->descriptors);
	atomic_add(change, &job->descriptors);
	/* A job that nobody has joined ends when its member leaves. */
	if (change < 0 && has_been_joined(job))
		ol_owner_review(&job->owner);
}

static bool add_thread(struct ol_graph *graph, const struct ol_thread *thread)
{
	bool deadlock = ol_graph_is_for_deadlock(graph), waits;

	rcu_read_lock();
	waits = deadlock ? add_task(graph, thread->task) : add_sleeper(graph, thread->task);
	rcu_read_unlock();
	return waits || !deadlock;
}

static bool add_space(struct ol_graph *graph, struct ol_space *space)
{
	const struct ol_thread *thread;
	bool stuck = true;

	mutex_lock(&space->lock);
	list_for_each_entry(thread, &space->threads, space_node) {
		stuck = ol_owner_fate(&thread->owner) || add_thread(graph, thread);
		if (!stuck)
			break;
		cond_resched();
	}
	mutex_unlock(&space->lock);
	return stuck;
}

bool ol_stuck_add_threads(struct ol_graph *graph, struct ol_owner *owner)
{
	if (owner->scope == OBJLOCK_SCOPE_THREAD)
		return add_thread(graph, ol_thread_of(owner));
	if (owner->scope == OBJLOCK_SCOPE_JOB)
		return add_job(graph, ol_job_of(owner));
	return add_space(graph, ol_space_of(owner));
}

/* A process that is in several jobs can wait in one while it holds in another. */
static bool has_several_jobs(const struct ol_process *process)
{
	/* A change comes before the request that could make it matter. */
	return data_race(process->members.next != process->members.prev);
}

static bool process_may_wait(const struct ol_process *process)
{
	return ol_process_may_wait(process->task) || has_several_jobs(process);
}

bool ol_stuck_may_wait(const struct ol_owner *owner)
{
	const struct ol_member *member;
	struct ol_job *job;
	bool may;

	if (owner->scope == OBJLOCK_SCOPE_THREAD)
		return process_may_wait(ol_thread_of(owner)->member->process);
	if (ol_owner_is_open(owner))
		return owner->host != owner &&
		       (ol_owner_has_requests(owner->host) || ol_stuck_may_wait(owner->host));
	if (ol_owner_is_named_space(owner))
		return !list_empty(&ol_space_of(owner)->threads);
	job = ol_job_of(owner->host ?: owner);
	if (has_been_joined(job) || (owner->host && ol_owner_has_requests(owner->host)))
		return true;
	rcu_read_lock();
	member = list_first_or_null_rcu(&job->members, struct ol_member, job_node);
	may = member && process_may_wait(member->process);
	rcu_read_unlock();
	return may;
}

/* Needs RCU. */
static bool keeps_anybody_waiting(const struct ol_process *process)
{
	const struct ol_member *member;

	list_for_each_entry_rcu(member, &process->members, process_node)
		if (atomic_read(&member->job->owner.contested) ||
		    atomic_read(&member->job->owner.contested_below) ||
		    atomic_read(&member->job->owner.contested_tasks) ||
		    atomic_read(&member->job->owner.asks_for_spaces))
			return true;
	return atomic_read(&process->attached);
}

bool ol_stuck_is_waited_for(const struct ol_owner *owner)
{
	const struct ol_thread *thread = ol_thread_of(owner);
	struct task_struct *task = thread->task;
	const struct ol_process *process;
	bool found;

	rcu_read_lock();
	process = thread->member->process;
	found = has_several_jobs(process) && keeps_anybody_waiting(process);
	while (!found && (task = ol_waiting_parent(task))) {
		process = ol_process_find(task);
		found = process && keeps_anybody_waiting(process);
	}
	rcu_read_unlock();
	return found;
}
