// SPDX-License-Identifier: GPL-2.0
/*
 * The opens of a guarded file, from their first try to their last close.
 *
 * An open is its caller's until it has been allowed, or granted after a wait. Then it
 * is the guard's, and whoever takes it off the guard's lists ends it.
 */
#include "internal.h"

/* Only a waiter has to wait this long for a failed open. A newcomer sees its fate at once. */
#define SWEEP_DELAY_MS 10

#define open_at(pointer) rb_entry_safe(pointer, struct ol_open, node)

/* ---- Whom an open counts for ---- */

struct choice {
	const struct ol_resource *resource;	/* NULL if nobody holds it */
	struct ol_owner *first;
	struct ol_owner *chosen;
};

static void consider(struct choice *choice, struct ol_owner *owner)
{
	if (choice->chosen || IS_ERR_OR_NULL(owner))
		return;
	choice->first = choice->first ?: owner;
	if (!choice->resource || ol_resource_is_allocated_by(choice->resource, owner))
		choice->chosen = owner;
}

/* Of the caller's space, its job, and the jobs that it could join, the first that has the lock. */
static struct ol_owner *get_host(struct ol_lockable *lockable)
{
	struct choice choice = { 0 };
	struct task_struct *task = current;
	const struct ol_member *member;
	const struct ol_thread *thread;
	struct ol_owner *host;
	struct ol_job *job;

	if (current->flags & PF_KTHREAD)
		return NULL;
	if (READ_ONCE(lockable->resource.held_states)) {
		mutex_lock(&lockable->lock);
		choice.resource = &lockable->resource;
	}
	rcu_read_lock();
	member = ol_member_current();
	thread = member ? ol_thread_in(member) : NULL;
	if (thread && thread->space)
		consider(&choice, ol_space_find(thread, thread->space->handle));
	if (member)
		consider(&choice, &member->job->owner);
	while (!choice.chosen && (job = ol_job_next_joinable(&task)))
		consider(&choice, &job->owner);
	host = choice.chosen ?: choice.first;
	if (host && !refcount_inc_not_zero(&host->refs))
		host = NULL;
	rcu_read_unlock();
	if (choice.resource)
		mutex_unlock(&lockable->lock);
	return host;
}

/* ---- Its life ---- */

/* The caller is a user of the guard, and has pinned the module. The open takes over both. */
struct ol_open *ol_open_begin(struct ol_guard *guard, struct ol_object *object)
{
	struct ol_open *open = ol_open_create(get_host(&object->lockable));

	if (open)
		open->guard = guard;
	return open;
}

/* For an open that is on no list. */
void ol_open_end(struct ol_open *open, enum ol_fate fate)
{
	ol_owner_set_fate(&open->owner, fate);
	ol_owner_end(&open->owner);
	ol_inode_mark_put(&open->guard->inode_mark);
	ol_owner_put(&open->owner);
	module_put(THIS_MODULE);
}

static int compare_file(const void *file, const struct rb_node *node)
{
	const void *other = open_at(node)->file;

	return (file > other) - (file < other);
}

static bool file_before(struct rb_node *a, const struct rb_node *b)
{
	return open_at(a)->file < open_at(b)->file;
}

static void sweep_soon(struct ol_guard *guard)
{
	if (!delayed_work_pending(&guard->sweep))
		queue_delayed_work(system_unbound_wq, &guard->sweep,
				   msecs_to_jiffies(SWEEP_DELAY_MS));
}

/* With no @file, the opener is yet to come back for it. Returns false if it has ended. */
static bool unsettle(struct ol_open *open, struct file *file) __must_hold(&open->guard->lock)
{
	struct ol_guard *guard = open->guard;
	bool alive;

	spin_lock(&open->owner.lock);
	alive = !READ_ONCE(open->owner.fate) && !guard->gone;
	if (alive) {
		open->pending = file ? get_file(file) : NULL;
		open->expires = jiffies + OL_RESTART_TIME;
		WRITE_ONCE(open->unsettled, true);
	}
	spin_unlock(&open->owner.lock);
	if (!alive)
		return false;
	open->file = file;
	if (file)
		ol_tree_add(&open->node, &guard->files, file_before);
	list_move_tail(&open->list_node, &guard->unsettled);
	sweep_soon(guard);
	return true;
}

/* If ours was the file's last reference, its close comes later, as an event. */
static void settle(struct ol_open *open) __must_hold(&open->guard->lock)
{
	struct file *file = NULL;

	spin_lock(&open->owner.lock);
	swap(file, open->pending);
	WRITE_ONCE(open->unsettled, false);
	spin_unlock(&open->owner.lock);
	if (file)
		fput(file);
	list_del_init(&open->list_node);
	open->guard->settled++;
}

static void take_off(struct ol_open *open, enum ol_fate fate) __must_hold(&open->guard->lock)
{
	ol_owner_set_fate(&open->owner, fate);
	if (open->file)
		ol_tree_erase(&open->node, &open->guard->files);
	if (open->unsettled)
		settle(open);
	open->guard->settled--;
}

/* For an open that has its lock. Returns false if the caller has to end it after all. */
bool ol_open_allow(struct ol_open *open, struct file *file)
{
	struct ol_guard *guard = open->guard;
	bool allowed;

	spin_lock(&guard->lock);
	allowed = unsettle(open, file);
	spin_unlock(&guard->lock);
	return allowed;
}

/* Gives a file the lock that its opener has waited for, or else lets that lock go. */
bool ol_open_resume(struct ol_guard *guard, struct ol_open *open, struct file *file)
{
	if (open->guard == guard && !READ_ONCE(open->owner.fate) && ol_open_allow(open, file))
		return true;
	ol_owner_set_fate(&open->owner, OL_ENDED);
	return false;
}

void ol_open_will_wait(struct ol_open *open, const struct ol_object *object)
{
	struct ol_guard *guard = open->guard;

	spin_lock(&guard->lock);
	if (guard->object == object)
		list_add_tail(&open->list_node, &guard->waiting);
	else
		ol_owner_set_fate(&open->owner, OL_ENDED);
	spin_unlock(&guard->lock);
}

/* Returns whether the guard has it now, and else ends it. */
bool ol_open_has_waited(struct ol_open *open, bool granted)
{
	struct ol_guard *guard = open->guard;

	spin_lock(&guard->lock);
	list_del_init(&open->list_node);
	granted = granted && unsettle(open, NULL);
	spin_unlock(&guard->lock);
	if (!granted)
		ol_open_end(open, OL_ENDED);
	return granted;
}

void ol_opens_settle(struct ol_guard *guard, const struct file *file)
{
	struct ol_open *open;

	spin_lock(&guard->lock);
	open = open_at(rb_find(file, &guard->files, compare_file));
	if (open && open->unsettled)
		settle(open);
	spin_unlock(&guard->lock);
}

/* A file that is still open for writing when its last process dies is abandoned. */
void ol_opens_close(struct ol_guard *guard, const struct file *file)
{
	bool died = current->flags & PF_EXITING && current->exit_code && file->f_mode & FMODE_WRITE;
	struct ol_open *open;

	spin_lock(&guard->lock);
	open = open_at(rb_find(file, &guard->files, compare_file));
	if (open)
		take_off(open, died ? OL_DIED : OL_ENDED);
	spin_unlock(&guard->lock);
	if (open)
		ol_open_end(open, OL_ENDED);
}

/* Some opens inside the kernel send no event when they succeed. */
static bool has_succeeded(const struct ol_open *open) __must_hold(&open->guard->lock)
{
	/* The opener sets the flag with no lock, and nobody clears it. */
	return open->pending && data_race(open->pending->f_mode) & FMODE_OPENED;
}

/* Ends, settles or puts back the first of some unsettled opens. Returns false if there is none. */
static bool review_first(struct ol_guard *guard, struct list_head *opens)
{
	struct ol_open *open;
	bool failed;

	spin_lock(&guard->lock);
	open = list_first_entry_or_null(opens, struct ol_open, list_node);
	failed = open && ol_owner_fate(&open->owner);
	if (failed) {
		take_off(open, OL_ENDED);
	} else if (open && has_succeeded(open)) {
		settle(open);
	} else if (open) {
		list_move_tail(&open->list_node, &guard->unsettled);
		sweep_soon(guard);
	}
	spin_unlock(&guard->lock);
	if (failed)
		ol_open_end(open, OL_ENDED);
	return open;
}

/* Each open looks at two others, or opens on many CPUs could fail faster than they are swept. */
void ol_opens_help_sweep(struct ol_guard *guard)
{
	/* One that is missed here is left to the sweep. */
	if (!data_race(list_empty(&guard->unsettled)) && review_first(guard, &guard->unsettled))
		review_first(guard, &guard->unsettled);
}

static void sweep(struct work_struct *work)
{
	struct ol_guard *guard = container_of(to_delayed_work(work), struct ol_guard, sweep);
	LIST_HEAD(opens);

	spin_lock(&guard->lock);
	list_splice_init(&guard->unsettled, &opens);
	spin_unlock(&guard->lock);
	while (review_first(guard, &opens))
		cond_resched();
}

void ol_opens_init(struct ol_guard *guard)
{
	INIT_DELAYED_WORK(&guard->sweep, sweep);
	spin_lock_init(&guard->lock);
	INIT_LIST_HEAD(&guard->unsettled);
	INIT_LIST_HEAD(&guard->waiting);
}

/* The guard has no object any more. Those who wait try again, and find the path as it is now. */
void ol_opens_cancel_waits(struct ol_guard *guard)
{
	struct ol_open *open;

	for (;;) {
		spin_lock(&guard->lock);
		open = list_first_entry_or_null(&guard->waiting, struct ol_open, list_node);
		if (open) {
			list_del_init(&open->list_node);
			ol_owner_set_fate(ol_owner_get(&open->owner), OL_ENDED);
		}
		spin_unlock(&guard->lock);
		if (!open)
			return;
		ol_owner_fail_requests(&open->owner);
		ol_owner_put(&open->owner);
		cond_resched();
	}
}

/* Linux has taken the mark off: the file system is going, or the file has no name left. */
void ol_opens_end_all(struct ol_guard *guard)
{
	struct ol_open *open;

	for (;;) {
		spin_lock(&guard->lock);
		guard->gone = true;
		open = open_at(guard->files.rb_node);
		if (open)
			take_off(open, OL_ENDED);
		spin_unlock(&guard->lock);
		if (!open)
			return;
		ol_open_end(open, OL_ENDED);
		cond_resched();
	}
}
