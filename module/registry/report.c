// SPDX-License-Identifier: GPL-2.0
/* Telling user space who holds or wants a lock: in rows, refusals, events and traces. */
#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/* For one request: they are sent with its lockables locked. */
#define RELEASE_REQUESTS_MAX 1024

struct ol_registry_ops ol_registry_ops __ro_after_init;

void ol_info_of_hold(struct ol_lock_info *lock, const struct ol_hold *hold)
{
	*lock = (struct ol_lock_info){
		.object = ol_object_of(hold->resource->lockable),
		.key = ol_key_name_of(hold->resource),
		.owner = hold->owner,
		.rank = hold->rank,
		.count = ol_hold_count(hold),
		.since = hold->since,
	};
}

void ol_info_of_claim(struct ol_lock_info *lock, const struct ol_claim *claim)
{
	*lock = (struct ol_lock_info){
		.object = ol_claim_object(claim),
		.key = claim->key,
		.owner = claim->owner,
		.call = ol_call_of(claim->request),
		.rank = claim->rank,
		.count = 1,
		.since = claim->request->since,
		.status = ol_request_is_async(claim->request) ? OBJLOCK_STATUS_REQ :
								OBJLOCK_STATUS_WAIT,
	};
}

static void info_of_obstacle(struct ol_lock_info *lock, const struct ol_obstacle *obstacle)
{
	if (obstacle->hold)
		ol_info_of_hold(lock, obstacle->hold);
	else
		ol_info_of_claim(lock, obstacle->waiter);
}

/* @ref is zero to begin with. */
void ol_report_ref(struct objlock_ref *ref, const struct ol_object *object)
{
	const struct ol_object *home = ol_object_home(object);

	ref->handle = object->handle;
	ref->name.type = object->id.type;
	if (home->related)
		ol_name_copy(ref->name.asp, home->related->id.name);
	if (!ol_object_is_name_shard(object))
		ol_name_copy(ref->name.library, object->library->id.name);
	ol_name_copy(ref->name.object, object->subject->id.name);
	if (ol_object_is_member(object))
		ol_name_copy(ref->name.member, object->id.name);
}

static void report_thread(struct objlock_owner *info, const struct ol_thread *thread,
			  const struct ol_viewer *viewer)
{
	info->job = ol_thread_job_id(thread);
	info->pid = pid_nr_ns(thread->member->tgid, viewer->pid_ns);
	info->tid = task_pid_nr_ns(thread->task, viewer->pid_ns);
	info->uid = from_kuid_munged(viewer->cred->user_ns, task_euid(thread->task));
	strscpy_pad(info->command, thread->task->comm, sizeof(info->command));
}

static void report_job(struct objlock_owner *info, const struct ol_job *job,
		       const struct ol_viewer *viewer)
{
	const struct task_struct *oldest = NULL;
	const struct ol_member *member;
	unsigned int budget = 64;

	info->job = job->owner.id;
	list_for_each_entry_rcu(member, &job->members, job_node) {
		const struct task_struct *task = pid_task(member->tgid, PIDTYPE_TGID);

		/* This runs under a lock that others may need. */
		if (!budget--)
			break;
		if (!task || (test_bit(0, &member->left) && !READ_ONCE(job->owner.fate)))
			continue;
		if (oldest) {
			info->called_pid = pid_nr_ns(member->tgid, viewer->pid_ns);
			strscpy_pad(info->called_command, task->comm, sizeof(info->called_command));
			continue;
		}
		oldest = task;
		info->pid = pid_nr_ns(member->tgid, viewer->pid_ns);
		info->uid = from_kuid_munged(viewer->cred->user_ns, task_euid(task));
		strscpy_pad(info->command, task->comm, sizeof(info->command));
	}
	/* Pairs with ol_member_leave(). */
	if (!oldest && smp_load_acquire(&job->last_tgid)) {
		info->pid = pid_nr_ns(job->last_tgid, viewer->pid_ns);
		strscpy_pad(info->command, job->last_command, sizeof(info->command));
	}
}

static void report_open(struct objlock_owner *info, const struct ol_open *open,
			const struct ol_viewer *viewer)
{
	const struct ol_owner *host = open->owner.host;

	info->job = host->scope == OBJLOCK_SCOPE_JOB ? host->id : 0;
	if (host->scope == OBJLOCK_SCOPE_SPACE)
		ol_name_copy(info->space, ol_space_of(host)->name);
	info->pid = pid_nr_ns(open->tgid, viewer->pid_ns);
	info->uid = from_kuid_munged(viewer->cred->user_ns, open->uid);
	strscpy_pad(info->command, open->command, sizeof(info->command));
}

static void report_owner(struct objlock_owner *info, const struct ol_lock_info *lock,
			 const struct ol_viewer *viewer)
{
	const struct ol_owner *owner = lock->owner;

	info->id = owner->id;
	info->scope = owner->scope;
	if (ol_owner_is_open(owner)) {
		report_open(info, ol_open_of(owner), viewer);
		if (lock->call)
			info->tid = task_pid_nr_ns(lock->call->thread->task, viewer->pid_ns);
		return;
	}
	info->uid = from_kuid_munged(viewer->cred->user_ns, owner->account->uid);
	if (owner->scope == OBJLOCK_SCOPE_SPACE)
		ol_name_copy(info->space, ol_space_of(owner)->name);
	if (lock->call)
		report_thread(info, lock->call->thread, viewer);
	else if (owner->scope == OBJLOCK_SCOPE_THREAD)
		report_thread(info, ol_thread_of(owner), viewer);
	else if (!ol_owner_is_named_space(owner))
		report_job(info, ol_job_of(owner->host ?: owner), viewer);
}

static u32 detail_of(u64 rank)
{
	switch (ol_rank_origin(rank)) {
	case OBJLOCK_ORIGIN_EXPLICIT:
		return ol_rank_state(rank) == OL_STATE_SLOT ? ol_rank_slots(rank) : 0;
	case OBJLOCK_ORIGIN_CLASS:
		return (u8)rank;
	case OBJLOCK_ORIGIN_POSITION:
		return rank & (OBJLOCK_PCBS_MAX - 1);
	}
	return 0;
}

/* Fills all of @row, and returns whether the viewer may see its object. Does not sleep. */
bool ol_report(struct objlock_lock *row, const struct ol_lock_info *lock,
	       const struct ol_viewer *viewer)
{
	const struct ol_request *request = lock->call ? &lock->call->request : NULL;
	bool visible;

	memset(row, 0, sizeof(*row));
	row->state = ol_public_state(ol_rank_state(lock->rank));
	row->status = lock->status ?: OBJLOCK_STATUS_HELD;
	row->origin = ol_rank_origin(lock->rank);
	row->detail = detail_of(lock->rank);
	row->count = lock->count;
	/* The coarse clock moves with jiffies, so one lock shows the same time in each listing. */
	row->since = ktime_get_coarse_real_ns() -
		     jiffies64_to_nsecs(get_jiffies_64() - lock->since);
	row->owner.node = lock->node;
	if (request) {
		row->request = request->id;
		row->thread = request->thread->id;
		row->attached = request->attached ? request->attached->id : 0;
		row->flags = request->flags & OBJLOCK_REQUEST_BARRIER ? OBJLOCK_LOCK_BARRIER : 0;
	}

	rcu_read_lock();
	if (lock->owner)
		report_owner(&row->owner, lock, viewer);
	visible = ol_authority_may_see(lock->object, viewer);
	rcu_read_unlock();
	if (!visible)
		return false;
	ol_report_ref(&row->object, lock->object);
	if (lock->key.type) {
		row->key_type = lock->key.type;
		row->key_length = lock->key.length;
		memcpy(row->key, lock->key.bytes, lock->key.length);
	}
	return true;
}

void ol_event(unsigned int type, const struct ol_lock_info *lock,
	      const struct ol_lock_info *blocker)
{
	trace_objlock_event(type, lock->object, lock->owner ? lock->owner->id : 0,
			    blocker && blocker->owner ? blocker->owner->id : 0);
	ol_registry_ops.send_event(type, lock, blocker);
}

/* With no @thread, it is nobody's doing. */
void ol_event_object(unsigned int type, const struct ol_object *object,
		     const struct ol_thread *thread)
{
	struct ol_lock_info act = {
		.object = object,
		.owner = thread ? &thread->job->owner : NULL,
		.rank = ol_rank(0, OBJLOCK_ORIGIN_CHANGE, 0),
		.since = get_jiffies_64(),
	};

	ol_event(type, &act, NULL);
}

static void announce(unsigned int type, const struct ol_obstacle *obstacle)
{
	struct ol_lock_info lock, blocker;

	if (!ol_table_is_watched())
		return;
	ol_info_of_claim(&lock, obstacle->claim);
	info_of_obstacle(&blocker, obstacle);
	ol_event(type, &lock, &blocker);
}

void ol_report_waiting(struct ol_request *request, const struct ol_obstacle *obstacle)
{
	announce(OBJLOCK_EVENT_WAIT, obstacle);
}

void ol_report_granted(struct ol_request *request)
{
	const struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		struct ol_lock_info lock;

		if (!claim->named && !request->changing)
			continue;
		ol_info_of_claim(&lock, claim);
		lock.status = OBJLOCK_STATUS_HELD;
		ol_event(OBJLOCK_EVENT_GRANT, &lock, NULL);
		cond_resched();
	}
}

static void refuse(struct ol_call *call, int error, const struct ol_obstacle *obstacle)
{
	struct ol_lock_info blocker;

	ol_why_blame(call->why, error, obstacle->claim->entry);
	info_of_obstacle(&blocker, obstacle);
	ol_report(&call->why->blocker, &blocker, &call->viewer);
	if (error == ol_error(TIMEOUT))
		announce(OBJLOCK_EVENT_TIMEOUT, obstacle);
	else if (error == ol_error(DEADLOCK))
		announce(OBJLOCK_EVENT_DEADLOCK, obstacle);
}

/* A victim blames the holder on its cycle, which need not be the first in its way. */
static void refuse_victim(struct ol_call *call, const struct ol_obstacle *first)
{
	struct ol_obstacle link = { .claim = call->cycle_claim };

	ol_for_each_blocker(link.hold, link.claim)
		if (link.hold->owner->id == call->cycle_holder)
			break;
	refuse(call, ol_error(DEADLOCK), link.hold ? &link : first);
	call->why->length = call->cycle ? call->cycle_length : 0;
	swap(call->why->cycle, call->cycle);
}

void ol_report_failed(struct ol_request *request, int error, const struct ol_obstacle *obstacle)
{
	struct ol_call *call = ol_call_of(request);

	if (error == ol_error(CONFLICT)) {
		ol_stats_inc(refusals);
		refuse(call, error, obstacle);
	} else if (error == ol_error(TIMEOUT)) {
		ol_stats_inc(timeouts);
		refuse(call, error, obstacle);
	} else if (error == ol_error(DEADLOCK)) {
		ol_stats_inc(deadlocks);
		refuse_victim(call, obstacle);
	} else if (obstacle->claim && !obstacle->hold && !obstacle->waiter) {
		ol_why_blame(call->why, error, obstacle->claim->entry);
	}
}

/* In the victim's own thread. With no memory for its rows, a cycle is reported as empty. */
void ol_report_begin_cycle(struct ol_request *victim, unsigned int links)
{
	struct ol_call *call = ol_call_of(victim);

	kvfree(call->cycle);
	call->cycle_length = 2 * links;
	call->cycle = kvmalloc_array(call->cycle_length, sizeof(*call->cycle),
				     GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
}

void ol_report_cycle_link(struct ol_request *victim, unsigned int index,
			  const struct ol_obstacle *link)
{
	struct ol_call *call = ol_call_of(victim);
	struct ol_lock_info lock;

	if (!index) {
		call->cycle_claim = link->claim;
		call->cycle_holder = link->hold->owner->id;
	}
	if (!call->cycle)
		return;
	ol_info_of_claim(&lock, link->claim);
	ol_report(&call->cycle[2 * index], &lock, &call->viewer);
	ol_info_of_hold(&lock, link->hold);
	ol_report(&call->cycle[2 * index + 1], &lock, &call->viewer);
}

void ol_report_release_requests(struct ol_request *request)
{
	unsigned int budget = ol_table_is_watched() ? RELEASE_REQUESTS_MAX : 0;
	struct ol_claim *claim;
	struct ol_hold *hold;

	ol_for_each_claim(claim, request) {
		if (ol_claim_object(claim)->id.type != OBJLOCK_TYPE_FILE)
			continue;
		ol_for_each_blocker(hold, claim) {
			u64 use = ol_rank(ol_rank_state(hold->rank), OBJLOCK_ORIGIN_USE, 0);
			struct ol_obstacle open = {
				claim,
				ol_hold_find(claim->resource, hold->owner, use,
					     use + OL_SERIAL_MAX),
			};

			if (!budget)
				return;
			if (open.hold) {
				announce(OBJLOCK_EVENT_RELEASE_REQUEST, &open);
				budget--;
			}
			cond_resched();
		}
	}
}

void ol_report_abandoned(const struct ol_hold *hold, u64 count)
{
	struct ol_lock_info lock;

	if (ol_rank_origin(hold->rank) == OBJLOCK_ORIGIN_IMPLIED)
		return;
	ol_stats_inc(abandonments);
	ol_info_of_hold(&lock, hold);
	lock.count = count;
	lock.since = get_jiffies_64();
	ol_event(OBJLOCK_EVENT_ABANDON, &lock, NULL);
}

void ol_report_trace(const struct ol_hold *hold, bool granted)
{
	if (granted)
		trace_objlock_grant(hold);
	else
		trace_objlock_release(hold);
}
