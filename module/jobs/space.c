// SPDX-License-Identifier: GPL-2.0
/* Lock spaces: those that have a name, to which threads attach, and task owners. */
#include "internal.h"

#define task_owner_at(pointer) rb_entry_safe(pointer, struct ol_space, node)

static struct ol_space *create(struct ol_owner *job, struct ol_account *account)
{
	struct ol_space *space = kzalloc(sizeof(*space), GFP_KERNEL_ACCOUNT);

	if (!space)
		return NULL;
	refcount_inc(&account->refs);
	ol_owner_init(&space->owner, OBJLOCK_SCOPE_SPACE, ol_owner_get(job), account);
	mutex_init(&space->lock);
	INIT_LIST_HEAD(&space->threads);
	return space;
}

struct ol_space *ol_space_create(const char *name, struct ol_account *account)
{
	struct ol_space *space = create(NULL, account);

	if (space)
		memcpy(space->name, name, sizeof(space->name));
	return space;
}

/* NULL detaches. The pointer changes under the thread's lock, for the sake of reviews. */
void ol_thread_attach(struct ol_thread *thread, struct ol_space *space)
{
	struct ol_space *old = thread->attached;

	if (old == space)
		return;
	if (old) {
		mutex_lock(&old->lock);
		list_del(&thread->space_node);
		mutex_unlock(&old->lock);
	}
	if (space) {
		ol_owner_get(&space->owner);
		mutex_lock(&space->lock);
		list_add_tail(&thread->space_node, &space->threads);
		mutex_unlock(&space->lock);
	}
	spin_lock(&thread->owner.lock);
	thread->attached = space;
	spin_unlock(&thread->owner.lock);
	atomic_add(!!space - !!old, &thread->member->process->attached);
	if (old) {
		/* This may have been its last thread that could break a cycle. */
		ol_owner_review(&old->owner);
		ol_owner_put(&old->owner);
	}
}

static int compare_id(const void *key, const struct rb_node *node)
{
	u64 id = *(const u64 *)key, other = task_owner_at(node)->owner.id;

	return (id > other) - (id < other);
}

static bool has_lower_id(struct rb_node *a, const struct rb_node *b)
{
	return task_owner_at(a)->owner.id < task_owner_at(b)->owner.id;
}

/* Needs RCU, and takes no reference. */
struct ol_owner *ol_task_owner_find(struct ol_job *job, u64 id)
{
	struct ol_space *task;

	spin_lock(&job->owner.lock);
	task = task_owner_at(rb_find(&id, &job->task_owners, compare_id));
	spin_unlock(&job->owner.lock);
	return task ? &task->owner : NULL;
}

/* For one that is not in its job's tree. */
static void end(struct ol_owner *owner)
{
	ol_owner_set_fate(owner, READ_ONCE(owner->host->fate) ?: OL_ENDED);
	ol_owner_end(owner);
	ol_account_refund(owner->account, OL_LIMIT_LOCKS);
	ol_owner_put(owner);
}

/* It counts as one of its user's locks. */
int ol_task_owner_open(struct ol_job *job, u64 *id)
{
	struct ol_account *account = job->owner.account;
	struct ol_space *task;
	bool alive;

	if (!ol_account_charge(account, OL_LIMIT_LOCKS))
		return ol_error(LOCK_LIMIT);
	task = create(&job->owner, account);
	if (!task) {
		ol_account_refund(account, OL_LIMIT_LOCKS);
		return -ENOMEM;
	}
	*id = task->owner.id;
	spin_lock(&job->owner.lock);
	alive = !READ_ONCE(job->owner.fate);
	if (alive)
		rb_add(&task->node, &job->task_owners, has_lower_id);
	spin_unlock(&job->owner.lock);
	if (alive)
		return 0;
	end(&task->owner);
	return ol_error(OWNER_ENDED);
}

/* With no @id, it closes any. Returns whether there was one. */
static bool close_one(struct ol_job *job, const u64 *id)
{
	struct rb_node *node;

	spin_lock(&job->owner.lock);
	node = id ? rb_find(id, &job->task_owners, compare_id) : job->task_owners.rb_node;
	if (node)
		rb_erase(node, &job->task_owners);
	spin_unlock(&job->owner.lock);
	if (node)
		end(&task_owner_at(node)->owner);
	return node;
}

int ol_task_owner_close(struct ol_job *job, u64 id)
{
	return close_one(job, &id) ? 0 : ol_error(NO_SPACE);
}

/* The job's fate is set, so it gets no more. */
void ol_task_owners_end(struct ol_job *job)
{
	while (close_one(job, NULL))
		cond_resched();
}
