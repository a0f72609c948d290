// SPDX-License-Identifier: GPL-2.0
/* The mark on a bound file, which makes each open of it take the object's lock. */
#include "internal.h"

#define EVENTS (FS_OPEN_PERM | FS_OPEN | FS_CLOSE_WRITE | FS_CLOSE_NOWRITE)

static struct fsnotify_group *group __ro_after_init;

/* A task that is not on its way back to user space has no call to restart. */
static bool may_wait(const struct file *file, const struct ol_object *object,
		     const struct ol_wait *wait)
{
	if (file->f_flags & O_NONBLOCK ||
	    current->flags & (PF_KTHREAD | PF_EXITING | PF_SIGNALED | OL_PF_WORKER))
		return false;
	/* The restarted call would find the file that this one has created. */
	if (file->f_flags & O_EXCL && file->f_mode & FMODE_CREATED)
		return false;
	return wait ? wait->deadline != OBJLOCK_NO_WAIT : READ_ONCE(object->subject->wait_file_ms);
}

/* References the guard's object, and gives the caller what an open has to keep. */
static struct ol_object *enter(struct ol_guard *guard)
{
	struct ol_object *object;

	spin_lock(&guard->lock);
	object = guard->object && try_module_get(THIS_MODULE) ? ol_object_get(guard->object) : NULL;
	if (object)
		refcount_inc(&guard->inode_mark.users);
	spin_unlock(&guard->lock);
	return object;
}

static void leave(struct ol_guard *guard)
{
	ol_inode_mark_put(&guard->inode_mark);
	module_put(THIS_MODULE);
}

static int lock_for(struct ol_guard *guard, struct ol_object *object, struct file *file)
{
	bool writes = file->f_mode & FMODE_WRITE || file->f_flags & O_TRUNC;
	unsigned int state = writes ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD;
	struct ol_wait *wait = ol_wait_take(object, state);
	bool patient = may_wait(file, object, wait);
	struct ol_open *open = NULL;
	int error = 0;

	if (!wait || !wait->open || !ol_open_resume(guard, wait->open, file)) {
		open = ol_open_begin(guard, object);
		error = open ? ol_call_try_open(open, object, state, patient) : -ENOMEM;
	}
	if (error == ol_error(CONFLICT) && patient)
		return ol_wait_begin(wait, open, object, state);
	if (error == ol_error(CONFLICT) && !wait)
		ol_stats_inc(refusals);
	ol_wait_free(wait);
	if (!open)
		leave(guard);
	else if (error || !ol_open_allow(open, file))
		ol_open_end(open, OL_ENDED);
	/* An object that has been deleted is about to be unbound. */
	if (!error || error == ol_error(NO_OBJECT))
		return 0;
	return error == -ENOMEM ? error : -EBUSY;
}

static int on_open(struct ol_guard *guard, struct file *file)
{
	struct ol_object *object = enter(guard);
	int error;

	if (!object)
		return 0;
	ol_opens_help_sweep(guard);
	error = lock_for(guard, object, file);
	ol_object_put(object);
	return error;
}

static int on_event(struct fsnotify_group *unused, u32 mask, const void *data, int data_type,
		    struct inode *folder, const struct qstr *name, u32 cookie,
		    struct fsnotify_iter_info *marks)
{
	struct ol_guard *guard = ol_mark_entry(fsnotify_iter_inode_mark(marks), struct ol_guard);
	const struct path *path = fsnotify_data_path(data, data_type);
	struct file *file;

	if (!path)
		return 0;
	/*
	 * The path is the one inside the open file. Linux 6.5 and 6.6 give another for a file
	 * under an overlay, which is then refused, since its close could not be told from others.
	 */
	file = container_of((struct path *)path, struct file, f_path);
	if (unlikely(file_inode(file) != d_inode(path->dentry)))
		return -EBUSY;
	if (mask & FS_OPEN_PERM)
		return on_open(guard, file);
	if (mask & FS_OPEN)
		ol_opens_settle(guard, file);
	else
		ol_opens_close(guard, file);
	return 0;
}

static void on_removal(struct fsnotify_mark *mark, struct fsnotify_group *unused)
{
	ol_opens_end_all(ol_mark_entry(mark, struct ol_guard));
}

static void free_guard(struct fsnotify_mark *mark)
{
	cancel_delayed_work_sync(&ol_mark_entry(mark, struct ol_guard)->sweep);
	ol_inode_mark_free(mark);
}

static const struct fsnotify_ops operations = {
	.handle_event = on_event,
	.freeing_mark = on_removal,
	.free_mark = free_guard,
};

/* A file that was bound before has its guard for as long as it is open. */
static struct ol_guard *get_guard(struct inode *inode)
{
	struct ol_inode_mark *mark = ol_inode_mark_get(group, inode);
	struct ol_guard *guard;
	int error;

	if (mark)
		return container_of(mark, struct ol_guard, inode_mark);
	guard = kzalloc(sizeof(*guard), GFP_KERNEL);
	if (!guard)
		return ERR_PTR(-ENOMEM);
	ol_opens_init(guard);
	error = ol_inode_mark_add(&guard->inode_mark, group, inode, EVENTS);
	return error ? ERR_PTR(error) : guard;
}

/* The caller keeps the object alive until it detaches. */
struct ol_guard *ol_guard_attach(struct inode *inode, struct ol_object *object)
{
	struct ol_guard *guard = get_guard(inode);

	if (IS_ERR(guard))
		return guard;
	if (guard->object) {
		ol_inode_mark_put(&guard->inode_mark);
		return ERR_PTR(ol_error(FILE_BOUND));
	}
	spin_lock(&guard->lock);
	guard->object = object;
	guard->mixed |= guard->handle && guard->handle != object->handle;
	guard->handle = object->handle;
	spin_unlock(&guard->lock);
	/* An open is counted in the inode before it looks for marks: one of us sees the other. */
	smp_mb();
	return guard;
}

/* Its opens keep their locks. */
void ol_guard_detach(struct ol_guard *guard)
{
	spin_lock(&guard->lock);
	guard->object = NULL;
	spin_unlock(&guard->lock);
	ol_opens_cancel_waits(guard);
	ol_inode_mark_put(&guard->inode_mark);
}

/* Whether the file has opens without its object's lock. One that comes or goes looks like that. */
bool ol_guard_misses_opens(struct ol_guard *guard, const struct inode *inode)
{
	bool misses;

	spin_lock(&guard->lock);
	misses = ol_inode_opens(inode) > (guard->mixed ? 0 : guard->settled);
	guard->mixed &= misses;
	spin_unlock(&guard->lock);
	return misses;
}

int __init ol_guards_init(void)
{
	group = fsnotify_alloc_group(&operations, 0);
	if (IS_ERR(group))
		return PTR_ERR(group);
	group->priority = FSNOTIFY_PRIO_CONTENT;
	return 0;
}

void ol_guards_uninit(void)
{
	fsnotify_put_group(group);
}
