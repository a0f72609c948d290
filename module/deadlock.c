// SPDX-License-Identifier: GPL-2.0
/*
 * Finding deadlocks that are certain.
 *
 * A request is stuck if any holder in its way is. An owner is stuck if all the
 * threads that could release for it sleep in stuck requests. The search assumes
 * that every sleeping request is stuck, and strikes out those that cannot be
 * until nothing changes. Queue order plays no part: see order.c.
 */
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "deadlock.h"
#include "grant.h"
#include "order.h"
#include "space.h"

/* How many processes deep a chain of callers is followed. */
#define CALL_DEPTH_MAX	16
#define LOOK_DELAY_MAX	(HZ / 2)

struct search {
	u64 can_run;		/* the stamp of whatever has been struck out */
	u64 visited;		/* the stamp of this pass */
	u64 still_stuck;	/* the stamp of owners found so since the last striking out */
	struct list_head reached;
	/* While a pass follows an edge; NULL while it only asks. */
	struct ol_claim *claim;
	struct ol_hold *hold;
	bool may_close;		/* a caller on the way has yet to reach its waitpid() */
};

static void look_again(struct work_struct *work);

/*
 * Requests on a cycle that is not certain yet. Nothing tells us when a caller
 * reaches its waitpid(), so while there are any, we look again now and then.
 */
static LIST_HEAD(suspects);
static DECLARE_DELAYED_WORK(look_work, look_again);
static unsigned long look_delay;

static bool request_is_stuck(struct search *search, struct ol_request *request)
{
	if (request->can_run == search->can_run || signal_pending(request->thread->task))
		return false;
	if (search->claim && request->visited != search->visited) {
		request->visited = search->visited;
		request->via_claim = search->claim;
		request->via_hold = search->hold;
		list_add_tail(&request->search_node, &search->reached);
	}
	return true;
}

static bool waits_for_children(struct task_struct *task)
{
	struct wait_queue_head *queue = &task->signal->wait_chldexit;
	struct wait_queue_entry *entry;
	bool found = false;

	spin_lock_irq(&queue->lock);
	list_for_each_entry(entry, &queue->head, entry) {
		found = entry->private == task;
		if (found)
			break;
	}
	spin_unlock_irq(&queue->lock);
	return found && !task_is_running(task) && !signal_pending(task);
}

/*
 * Modules cannot take tasklist_lock. They need not, to see a list of one: both
 * ends are the same task, and a task leaves the list before RCU frees it.
 */
static struct task_struct *only_child(struct task_struct *task)
{
	struct list_head *first = READ_ONCE(task->children.next);

	if (first == &task->children || first != READ_ONCE(task->children.prev))
		return NULL;
	return list_entry(first, struct task_struct, sibling);
}

static bool process_is_stuck(struct search *search, struct task_struct *member,
			     const struct ol_job *job, unsigned int depth);

/* It sleeps in a request, or only waits for a program that it called and that does. */
static bool task_is_stuck(struct search *search, struct task_struct *task,
			  const struct ol_job *job, unsigned int depth)
{
	const struct ol_thread *thread = ol_thread_find(task);
	struct task_struct *child;

	if (thread && thread->waiting)
		return ol_process_find(task, job) && request_is_stuck(search, thread->waiting);
	child = depth < CALL_DEPTH_MAX && waits_for_children(task) ? only_child(task) : NULL;
	return child && process_is_stuck(search, child, job, depth + 1);
}

static bool process_is_stuck(struct search *search, struct task_struct *member,
			     const struct ol_job *job, unsigned int depth)
{
	struct task_struct *task;
	bool any = false;

	for_each_thread(member, task) {
		if (READ_ONCE(task->flags) & PF_EXITING)
			continue;
		if (!task_is_stuck(search, task, job, depth))
			return false;
		any = true;
	}
	return any;
}

static bool thread_is_stuck(struct search *search, const struct ol_thread *thread)
{
	const struct ol_job *job = thread->job;

	if (task_is_stuck(search, thread->task, job, 0))
		return true;
	search->may_close |= READ_ONCE(job->joined) &&
			     (!list_empty(&job->owner.requests) || READ_ONCE(job->succeeded));
	return false;
}

static bool job_is_stuck(struct search *search, const struct ol_job *job)
{
	const struct ol_process *process;
	bool any = false;

	list_for_each_entry_rcu(process, &job->processes, job_node) {
		struct task_struct *leader = pid_task(process->tgid, PIDTYPE_TGID);

		if (test_bit(0, &process->left))
			continue;
		if (!leader || !process_is_stuck(search, leader, job, 0)) {
			/* order.c sees the other cycles that run through a job. */
			search->may_close |= READ_ONCE(job->succeeded);
			return false;
		}
		any = true;
	}
	return any;
}

/* Somebody may yet attach to a space that has no threads. */
static bool space_is_stuck(struct search *search, const struct ol_space *space)
{
	const struct ol_request *request;
	const struct ol_thread *thread;
	bool any = false;

	list_for_each_entry(thread, &space->threads, space_node) {
		if (ol_owner_fate(&thread->owner))
			continue;
		if (!thread_is_stuck(search, thread))
			return false;
		any = true;
	}
	list_for_each_entry(request, &space->owner.requests, space_node) {
		if (!thread_is_stuck(search, request->thread))
			return false;
		any = true;
	}
	return any;
}

static bool owner_is_stuck(struct search *search, struct ol_owner *owner)
{
	bool stuck;

	if (owner->can_run == search->can_run || ol_owner_fate(owner))
		return false;
	rcu_read_lock();
	if (owner->scope == OBJLOCK_SCOPE_THREAD)
		stuck = thread_is_stuck(search, ol_thread_of(owner));
	else if (owner->scope == OBJLOCK_SCOPE_JOB)
		stuck = job_is_stuck(search, ol_job_of(owner));
	else
		stuck = space_is_stuck(search, ol_space_of(owner));
	rcu_read_unlock();
	if (!stuck)
		owner->can_run = search->can_run;
	return stuck;
}

/* Any thread of the job that asked can free an uncollected grant, by closing its descriptor. */
static bool only_owner_frees(const struct ol_hold *hold)
{
	return ol_rank_origin(hold->rank) != OBJLOCK_ORIGIN_UNCOLLECTED ||
	       hold->owner->scope == OBJLOCK_SCOPE_JOB;
}

static void follow(struct search *search, struct ol_request *request)
{
	struct ol_claim *claim;
	struct ol_hold *hold;

	ol_for_each_claim(claim, request) {
		ol_for_each_blocker(hold, claim) {
			if (hold->owner->visited == search->visited || !only_owner_frees(hold))
				continue;
			hold->owner->visited = search->visited;
			if (!owner_is_stuck(search, hold->owner))
				continue;
			/* Once more, now to reach its requests. */
			search->claim = claim;
			search->hold = hold;
			owner_is_stuck(search, hold->owner);
			search->claim = NULL;
		}
		cond_resched();
	}
}

/* Many requests can wait for one owner of many threads, so its answer is kept. */
static bool owner_is_still_stuck(struct search *search, struct ol_owner *owner)
{
	if (owner->visited != search->still_stuck && !owner_is_stuck(search, owner))
		return false;
	owner->visited = search->still_stuck;
	return true;
}

static bool has_stuck_holder(struct search *search, struct ol_request *request)
{
	struct ol_claim *claim;
	struct ol_hold *hold;

	ol_for_each_claim(claim, request) {
		ol_for_each_blocker(hold, claim)
			if (only_owner_frees(hold) && owner_is_still_stuck(search, hold->owner))
				return true;
		cond_resched();
	}
	return false;
}

/* If it is, the via fields lead from the victim backwards round a shortest cycle. */
static bool is_deadlocked(struct search *search, struct ol_request *victim)
{
	struct ol_request *request;
	u64 struck;

	do {
		search->visited = ol_order_new_stamp();
		INIT_LIST_HEAD(&search->reached);
		follow(search, victim);
		list_for_each_entry(request, &search->reached, search_node)
			if (request != victim)
				follow(search, request);
		if (victim->visited != search->visited)
			return false;

		/* Backwards, so that one pass strikes out a whole chain. */
		struck = 0;
		search->still_stuck = ol_order_new_stamp();
		list_for_each_entry_reverse(request, &search->reached, search_node) {
			if (!has_stuck_holder(search, request)) {
				request->can_run = search->can_run;
				search->still_stuck = ol_order_new_stamp();
				struck++;
			}
		}
		/* A holder on the way may have woken since it was followed. */
		list_for_each_entry(request, &search->reached, search_node) {
			struck += !owner_is_still_stuck(search, request->via_hold->owner);
			cond_resched();
		}
	} while (struck);
	return true;
}

/* The victim pays, also when a worker has found the cycle. It sleeps, so it has its mm. */
static struct objlock_lock *alloc_rows(const struct ol_request *victim, unsigned int count)
{
	struct mem_cgroup *memcg = get_mem_cgroup_from_mm(victim->thread->task->mm);
	struct mem_cgroup *own = set_active_memcg(memcg);
	struct objlock_lock *rows;

	rows = kvcalloc(count, sizeof(*rows), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	set_active_memcg(own);
	mem_cgroup_put(memcg);
	return rows;
}

static void report(struct ol_request *victim)
{
	const struct ol_request *request = victim;
	struct ol_obstacle obstacle;
	struct ol_sighting sighting;
	struct objlock_lock *rows;
	unsigned int i, length = 0;

	do {
		length += 2;
		obstacle = (struct ol_obstacle){ request->via_claim, request->via_hold };
		request = request->via_claim->request;
	} while (request != victim);

	rows = alloc_rows(victim, length);
	for (i = length; rows && i; request = request->via_claim->request) {
		ol_sight_hold(&sighting, request->via_hold);
		ol_report(&rows[--i], &sighting, &victim->viewer);
		ol_sight_claim(&sighting, request->via_claim);
		ol_report(&rows[--i], &sighting, &victim->viewer);
	}
	ol_queue_refuse(victim, ol_error(DEADLOCK), &obstacle);
	victim->why->cycle = rows;
	victim->why->length = rows ? length : 0;
}

void ol_deadlock_check(struct ol_request *request)
{
	struct search search = { .can_run = ol_order_new_stamp() };

	if (ol_request_is_async(request))
		return;
	if (is_deadlocked(&search, request))
		report(request);
	else if (search.may_close && list_empty(&request->suspect_node))
		ol_deadlock_suspect(request);
}

void ol_deadlock_suspect(struct ol_request *request)
{
	if (ol_request_is_async(request))
		return;
	/* The newest comes first: it closed the cycle, so it is the victim. */
	list_move(&request->suspect_node, &suspects);
	look_delay = 1;
	ol_deadlock_look_again();
}

static void look_again(struct work_struct *work)
{
	struct ol_request *request;
	LIST_HEAD(todo);

	ol_queue_lock();
	list_splice_init(&suspects, &todo);
	while ((request = list_first_entry_or_null(&todo, struct ol_request, suspect_node))) {
		list_move_tail(&request->suspect_node, &suspects);
		ol_deadlock_check(request);
		/* Let others in: there may be many suspects. */
		ol_queue_unlock();
		cond_resched();
		ol_queue_lock();
	}
	look_delay = min_t(unsigned long, look_delay * 2, LOOK_DELAY_MAX);
	if (!list_empty(&suspects))
		queue_delayed_work(system_unbound_wq, &look_work, look_delay);
	ol_queue_unlock();
}

/* From any context. */
void ol_deadlock_look_again(void)
{
	if (!list_empty(&suspects))
		mod_delayed_work(system_unbound_wq, &look_work, 0);
}

void ol_deadlock_uninit(void)
{
	cancel_delayed_work_sync(&look_work);
}
