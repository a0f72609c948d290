// SPDX-License-Identifier: GPL-2.0
/* Telling user space who holds or wants a lock, and why a call failed. */
#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "account.h"
#include "queue.h"
#include "request.h"
#include "space.h"

static const u8 errno_of[OBJLOCK_CAUSE_END] = {
	0,
#define OBJLOCK_CAUSE(name, number, error, text) (error)
#include <objlock/causes.def>
};

void ol_sight_hold(struct ol_sighting *sighting, const struct ol_hold *hold)
{
	*sighting = (struct ol_sighting){
		.object = hold->resource->object,
		.key = ol_key_name_of(hold->resource),
		.owner = hold->owner,
		.rank = hold->rank,
		.count = READ_ONCE(hold->count),
		.since = hold->since,
	};
}

void ol_sight_claim(struct ol_sighting *sighting, const struct ol_claim *claim)
{
	*sighting = (struct ol_sighting){
		.object = claim->object,
		.key = claim->key,
		.owner = claim->owner,
		.request = claim->request,
		.rank = claim->rank,
		.count = 1,
		.since = claim->request->since,
		.status = ol_request_is_async(claim->request) ? OBJLOCK_STATUS_REQ :
								OBJLOCK_STATUS_WAIT,
	};
}

void ol_sight_obstacle(struct ol_sighting *sighting, const struct ol_obstacle *obstacle)
{
	if (obstacle->hold)
		ol_sight_hold(sighting, obstacle->hold);
	else
		ol_sight_claim(sighting, obstacle->waiter);
}

/* The calling thread. It is good until the call returns. */
struct ol_viewer ol_viewer_of(const struct ol_thread *thread)
{
	return (struct ol_viewer){
		.cred = current_cred(),
		.pid_ns = ns_of_pid(thread->process->tgid),
		.job_id = ol_thread_job_id(thread),
	};
}

/* @ref is zero to begin with. */
void ol_report_ref(struct objlock_ref *ref, const struct ol_object *object)
{
	const struct ol_object *home = ol_object_home(object);

	ref->handle = object->handle;
	ref->name.type = object->id.type;
	if (home->related)
		ol_name_copy(ref->name.asp, home->related->id.name);
	ol_name_copy(ref->name.library, object->library->id.name);
	ol_name_copy(ref->name.object, object->subject->id.name);
	if (ol_object_is_member(object))
		ol_name_copy(ref->name.member, object->id.name);
}

static void report_thread(struct objlock_owner *info, const struct ol_thread *thread,
			  const struct ol_viewer *viewer)
{
	info->job = ol_thread_job_id(thread);
	info->pid = pid_nr_ns(thread->process->tgid, viewer->pid_ns);
	info->tid = task_pid_nr_ns(thread->task, viewer->pid_ns);
	info->uid = from_kuid_munged(viewer->cred->user_ns, task_euid(thread->task));
	strscpy_pad(info->command, thread->task->comm, sizeof(info->command));
}

static void report_job(struct objlock_owner *info, const struct ol_job *job,
		       const struct ol_viewer *viewer)
{
	const struct task_struct *oldest = NULL;
	const struct ol_process *process;
	unsigned int budget = 64;

	info->job = job->owner.id;
	list_for_each_entry_rcu(process, &job->processes, job_node) {
		const struct task_struct *task = pid_task(process->tgid, PIDTYPE_TGID);

		/* This may run under a spinlock. */
		if (!budget--)
			break;
		if (!task || (test_bit(0, &process->left) && !READ_ONCE(job->owner.fate)))
			continue;
		if (oldest) {
			info->called_pid = pid_nr_ns(process->tgid, viewer->pid_ns);
			strscpy_pad(info->called_command, task->comm, sizeof(info->called_command));
			continue;
		}
		oldest = task;
		info->pid = pid_nr_ns(process->tgid, viewer->pid_ns);
		info->uid = from_kuid_munged(viewer->cred->user_ns, task_euid(task));
		strscpy_pad(info->command, task->comm, sizeof(info->command));
	}
	if (!oldest) {
		info->pid = pid_nr_ns(job->last_tgid, viewer->pid_ns);
		strscpy_pad(info->command, job->last_command, sizeof(info->command));
	}
}

static void report_owner(struct objlock_owner *info, const struct ol_sighting *sighting,
			 const struct ol_viewer *viewer)
{
	const struct ol_owner *owner = sighting->owner;

	info->id = owner->id;
	info->scope = owner->scope;
	info->uid = from_kuid_munged(viewer->cred->user_ns, owner->account->uid);
	if (owner->scope == OBJLOCK_SCOPE_SPACE)
		ol_name_copy(info->space, ol_space_of(owner)->name);
	if (sighting->request)
		report_thread(info, sighting->request->thread, viewer);
	else if (owner->scope == OBJLOCK_SCOPE_THREAD)
		report_thread(info, ol_thread_of(owner), viewer);
	else if (owner->scope == OBJLOCK_SCOPE_JOB)
		report_job(info, ol_job_of(owner), viewer);
}

static u32 detail_of(u64 rank)
{
	switch (ol_rank_origin(rank)) {
	case OBJLOCK_ORIGIN_CLASS:
		return (u8)rank;
	case OBJLOCK_ORIGIN_POSITION:
		return rank & (OBJLOCK_PCBS_MAX - 1);
	}
	return 0;
}

/* Fills all of @row, and returns whether the viewer may see its object. Does not sleep. */
bool ol_report(struct objlock_lock *row, const struct ol_sighting *sighting,
	       const struct ol_viewer *viewer)
{
	const struct ol_request *request = sighting->request;
	bool visible;

	memset(row, 0, sizeof(*row));
	row->state = ol_public_state(ol_rank_state(sighting->rank));
	row->status = sighting->status ?: OBJLOCK_STATUS_HELD;
	row->origin = ol_rank_origin(sighting->rank);
	row->detail = detail_of(sighting->rank);
	row->count = sighting->count;
	/* The coarse clock moves with jiffies, so one lock shows the same time in each listing. */
	row->since = ktime_get_coarse_real_ns() -
		     jiffies64_to_nsecs(get_jiffies_64() - sighting->since);
	row->owner.node = sighting->node;
	if (request) {
		row->request = request->id == U64_MAX ? 0 : request->id;
		row->thread = request->thread->owner.id;
		row->attached = request->attached ? request->attached->id : 0;
		row->flags = request->flags & OBJLOCK_REQUEST_BARRIER ? OBJLOCK_LOCK_BARRIER : 0;
	}

	rcu_read_lock();
	if (sighting->owner)
		report_owner(&row->owner, sighting, viewer);
	visible = ol_authority_may_see(sighting->object, viewer);
	rcu_read_unlock();
	if (!visible)
		return false;
	ol_report_ref(&row->object, sighting->object);
	if (sighting->key.type) {
		row->key_type = sighting->key.type;
		row->key_length = sighting->key.length;
		memcpy(row->key, sighting->key.bytes, sighting->key.length);
	}
	return true;
}

void ol_why_clear(struct ol_why *why)
{
	kvfree(why->cycle);
	*why = (struct ol_why){ .entry = -1 };
}

/* Names the entry at fault, and returns @error. A blocker and a cycle may be added after. */
int ol_why_blame(struct ol_why *why, int error, int entry)
{
	ol_why_clear(why);
	why->blamed = error;
	why->entry = entry;
	return error;
}

void ol_why_move(struct ol_why *to, struct ol_why *from)
{
	ol_why_clear(to);
	swap(*to, *from);
}

/* Keeps the cause of a failed call, in @why if there is one, and returns its errno. */
long ol_why_record(struct ol_why *why, long error)
{
	unsigned int cause = error < -OL_CAUSE_BASE ? -error - OL_CAUSE_BASE : OBJLOCK_CAUSE_NONE;

	if (why) {
		if (why->blamed != error)
			ol_why_clear(why);
		why->blamed = 0;
		why->cause = cause;
	}
	if (error == OL_REDECLARED)
		return restart_syscall();
	return cause ? -errno_of[cause] : error;
}

long ol_why_ioctl(struct ol_thread *thread, struct objlock_explain __user *user)
{
	const struct ol_why *why = &thread->why;
	struct objlock_explain args;
	size_t rows;

	if (copy_from_user(&args, user, offsetof(struct objlock_explain, blocker)))
		return -EFAULT;
	if (args.reserved)
		return ol_error(BAD_PADDING);
	args.length = why->length;
	args.cause = why->cause;
	args.entry = why->entry;
	args.blocker = why->blocker;
	rows = args.cycle ? min(args.capacity, why->length) : 0;
	if (rows &&
	    copy_to_user(u64_to_user_ptr(args.cycle), why->cycle, rows * sizeof(*why->cycle)))
		return -EFAULT;
	return copy_to_user(user, &args, sizeof(args)) ? -EFAULT : 0;
}
