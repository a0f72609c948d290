// SPDX-License-Identifier: GPL-2.0
/* The end of objects, the beginning and end of the registry, and its ties to the layers below. */
#include "internal.h"

static struct ol_object *last_child(const struct ol_object *object)
{
	return list_last_entry(&object->children, struct ol_object, sibling);
}

/*
 * A logical file's last member leaves it a reference to the physical file that it was over, if
 * that is one, so that a new member can be over the same. It keeps nothing from being deleted.
 */
static void remember_base(struct ol_object *file, const struct ol_bases *bases)
{
	struct ol_object *before = file->based_on, *base = bases->objects[0]->subject;
	unsigned int i;

	for (i = 1; i < bases->count; i++)
		if (bases->objects[i]->subject != base)
			base = NULL;
	WRITE_ONCE(file->based_on, base ? ol_object_get(base) : NULL);
	ol_object_put(before);
}

/* A display's message queue, or a proxy that no other DDM file uses, goes with it. */
static void remove_one(struct ol_object *object, struct list_head *gone)
{
	struct ol_object *companion = NULL;

	ol_object_will_go(object);
	ol_object_unlink(object);
	list_move_tail(&object->sibling, gone);
	if (object->bases && object->kind != OBJLOCK_KIND_LOGICAL)
		companion = object->bases->objects[0];
	else if (object->bases && !object->subject->child_count)
		remember_base(object->subject, object->bases);
	if (companion && !companion->dependents && !ol_object_is_deleted(companion))
		remove_one(companion, gone);
}

/*
 * Takes an object out of the registry, with what goes with it, and lists them in @gone.
 * It needs the registry lock, and may drop it: a file goes first, so it gets no more members.
 */
void ol_object_remove(struct ol_object *object, struct list_head *gone)
{
	if (object->id.type == OBJLOCK_TYPE_LCKSPC)
		ol_owner_set_fate(&object->space->owner, OL_ENDED);
	ol_remote_undeclare(object);
	remove_one(object, gone);
	if (object->id.type != OBJLOCK_TYPE_FILE)
		return;
	while (!list_empty(&object->children)) {
		remove_one(last_child(object), gone);
		mutex_unlock(&ol_registry_lock);
		cond_resched();
		mutex_lock(&ol_registry_lock);
	}
	list_move_tail(&object->sibling, gone);
}

/* There may be millions of locks, so this is done with the registry unlocked. */
void ol_object_bury(struct list_head *gone, const struct ol_thread *deleter)
{
	struct ol_object *object, *next;

	list_for_each_entry_safe(object, next, gone, sibling) {
		list_del_init(&object->sibling);
		if (READ_ONCE(object->flags) & OBJLOCK_OBJECT_BOUND)
			ol_registry_ops.bound_object_deleted(object);
		ol_lockable_empty(&object->lockable);
		if (object->id.type == OBJLOCK_TYPE_LCKSPC)
			ol_owner_end(&object->space->owner);
		if (deleter && !(READ_ONCE(object->flags) & OL_OBJECT_HIDDEN))
			ol_event_object(OBJLOCK_EVENT_DELETE, object, deleter);
		ol_object_put(object);
		cond_resched();
	}
}

/* Whoever holds it, and whatever depends on it. */
static void delete_by_force(struct ol_object *object)
{
	LIST_HEAD(gone);

	mutex_lock(&ol_registry_lock);
	if (!ol_object_is_deleted(object))
		ol_object_remove(object, &gone);
	mutex_unlock(&ol_registry_lock);
	ol_object_bury(&gone, NULL);
}

static void job_ended(struct ol_job *job)
{
	struct ol_object *qtemp = job->qtemp;
	bool more;

	/* The library first, so that nothing more can be created in it. */
	delete_by_force(qtemp);
	do {
		LIST_HEAD(gone);

		mutex_lock(&ol_registry_lock);
		more = !list_empty(&qtemp->children);
		if (more)
			ol_object_remove(last_child(qtemp), &gone);
		mutex_unlock(&ol_registry_lock);
		ol_object_bury(&gone, NULL);
	} while (more);
}

static int job_begins(struct ol_job *job)
{
	job->qtemp = ol_object_add_system_library(OL_NAME("QTEMP"), OBJLOCK_ALL, job->owner.id);
	return job->qtemp ? 0 : -ENOMEM;
}

static void free_job(struct ol_job *job)
{
	ol_object_put(job->qtemp);
	ol_value_free(job->lda);
	ol_registry_ops.free_segments(job->segments);
	kfree(rcu_dereference_protected(job->libl, true));
	kvfree(rcu_dereference_protected(job->overrides, true));
}

static void thread_ended(struct ol_thread *thread)
{
	ol_space_attach(thread, 0);
	ol_object_put(thread->making);
	thread->making = NULL;
	if (thread->call)
		ol_request_destroy(&thread->call->request);
}

static void free_thread(struct ol_thread *thread)
{
	kfree(rcu_dereference_protected(thread->libl, true));
}

/* An alias leaves its mark on the record that it stands for, and the DLM may carry one itself. */
static bool releasing(const struct ol_hold *hold, u64 count, bool abandoned)
{
	bool told = hold->resource->lockable->tag && ol_remote_release(hold, count, abandoned);

	if (abandoned)
		ol_report_abandoned(hold, count);
	return abandoned && !told && !ol_rank_is_alias(hold->rank);
}

static const struct ol_job_ops job_ops __initconst = {
	.job_begins = job_begins,
	.job_ended = job_ended,
	.thread_ended = thread_ended,
	.free_job = free_job,
	.free_thread = free_thread,
};

static const struct ol_table_ops table_ops __initconst = {
	.prepare_wait = ol_call_prepare_wait,
	.ask_for_release = ol_report_release_requests,
	.waiting = ol_report_waiting,
	.granted_after_wait = ol_report_granted,
	.failed = ol_report_failed,
	.cycle_link = ol_report_cycle_link,
	.releasing = releasing,
	.trace = ol_report_trace,
	.begin_cycle = ol_report_begin_cycle,
	.release_implied = ol_release_implied,
	.free = ol_object_free,
};

static void delete_everything(void)
{
	struct ol_object *object;
	unsigned long index = 0;

	/* A list that secures QSYS is also in it, so each would keep the other. */
	if (ol_qsys)
		ol_acl_free(rcu_replace_pointer(ol_qsys->acl, NULL, true));
	while ((object = ol_object_next(&index))) {
		delete_by_force(object);
		ol_object_put(object);
	}
	ol_objects_uninit();
	ol_libl_uninit();
}

static int __init add_system_libraries(void)
{
	ol_qsys = ol_object_add_system_library(OL_NAME("QSYS"), OBJLOCK_USE, 0);
	if (ol_qsys && ol_object_add_system_library(OL_NAME("QSYS2"), OBJLOCK_USE, 0) &&
	    ol_object_add_system_library(OL_NAME("QGPL"), OBJLOCK_CHANGE, 0))
		ol_qusrsys = ol_object_add_system_library(OL_NAME("QUSRSYS"), OBJLOCK_USE, 0);
	return ol_qusrsys ? 0 : -ENOMEM;
}

/* This starts the layer of jobs too, each of which has a library. */
int __init ol_registry_init(const struct ol_registry_ops *ops)
{
	int error;

	ol_registry_ops = *ops;
	ol_table_ops = table_ops;
	error = ol_objects_init();
	if (error)
		return error;
	error = ol_libl_init() ?: add_system_libraries() ?: ol_object_add_name_shards() ?:
		ol_jobs_init(&job_ops);
	if (error)
		delete_everything();
	return error;
}

void ol_registry_uninit(void)
{
	ol_jobs_uninit();
	delete_everything();
}
