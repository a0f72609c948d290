// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping a binding's guard on the file that its path names. A mark on the folder tells of
 * a change to the last part of the path, before the call that makes it returns. Any other
 * change is found by a look.
 */
#include <linux/cred.h>

#include "internal.h"

#define ARRIVALS	(FS_CREATE | FS_MOVED_TO)
#define DEPARTURES	(FS_DELETE | FS_MOVED_FROM)

#define binding_at(pointer) rb_entry(pointer, struct ol_binding, folder_node)

/* Each of its bindings is one of its users. */
struct ol_folder {
	struct ol_inode_mark inode_mark;
	spinlock_t lock;
	struct rb_root bindings;	/* by name; changed under this lock and ol_bindings_lock */
};

/* It comes after a folder's inode lock, and before the registry's. */
DEFINE_MUTEX(ol_bindings_lock);
static struct fsnotify_group *group __ro_after_init;

static void drop_guard(struct ol_binding *binding)
{
	if (binding->guard)
		ol_guard_detach(binding->guard);
	binding->guard = NULL;
	binding->earlier_opens = false;
}

static void announce(const struct ol_binding *binding)
{
	if (binding->announced)
		ol_event_object(binding->guard ? OBJLOCK_EVENT_GUARDED : OBJLOCK_EVENT_UNGUARDED,
				binding->object, NULL);
}

static void lose_file(struct ol_binding *binding, int error)
{
	if (!binding->guard && binding->error == error)
		return;
	drop_guard(binding);
	binding->error = error;
	binding->changes++;
	announce(binding);
}

static bool guards(const struct ol_binding *binding, struct inode *inode)
{
	return binding->guard && ol_inode_mark_is_on(&binding->guard->inode_mark, inode);
}

static struct ol_guard *attach(const struct ol_binding *binding, struct inode *inode)
{
	if (!S_ISREG(inode->i_mode))
		return ERR_PTR(ol_error(NOT_REGULAR));
	if (!ol_inode_can_be_guarded(inode))
		return ERR_PTR(ol_error(FILE_SYSTEM));
	/* Or whoever can write to the folder could have another user's file blocked. */
	if (!uid_eq(inode->i_uid, binding->owner))
		return ERR_PTR(ol_error(FILE_OWNER));
	return ol_guard_attach(inode, binding->object);
}

static void find_file(struct ol_binding *binding, struct inode *inode)
{
	struct ol_guard *guard;

	if (!guards(binding, inode)) {
		guard = attach(binding, inode);
		if (IS_ERR(guard)) {
			lose_file(binding, PTR_ERR(guard));
			return;
		}
		drop_guard(binding);
		binding->guard = guard;
		binding->error = 0;
		binding->earlier_opens = ol_guard_misses_opens(guard, inode);
	} else if (binding->earlier_opens && !ol_guard_misses_opens(binding->guard, inode)) {
		binding->earlier_opens = false;
	} else {
		return;
	}
	binding->changes++;
	announce(binding);
}

static int compare_name(const void *name, const struct rb_node *node)
{
	return strcmp(name, binding_at(node)->name);
}

static bool name_before(struct rb_node *a, const struct rb_node *b)
{
	return compare_name(binding_at(a)->name, b) < 0;
}

/* In an exchange of two files, the new one can arrive before the old one leaves. */
static int on_change(struct fsnotify_mark *mark, u32 mask, struct inode *inode, struct inode *dir,
		     const struct qstr *name, u32 cookie)
{
	struct ol_folder *folder = ol_mark_entry(mark, struct ol_folder);
	struct rb_node *node;

	if (!name || !inode)
		return 0;
	spin_lock(&folder->lock);
	node = rb_find(name->name, &folder->bindings, compare_name);
	spin_unlock(&folder->lock);
	if (!node)
		return 0;

	mutex_lock(&ol_bindings_lock);
	rb_for_each(node, name->name, &folder->bindings, compare_name) {
		struct ol_binding *binding = binding_at(node);

		binding->changes++;
		if (mask & ARRIVALS)
			find_file(binding, inode);
		else if (mask & FS_DELETE || guards(binding, inode))
			lose_file(binding, ol_error(NO_FILE));
		cond_resched();
	}
	mutex_unlock(&ol_bindings_lock);
	return 0;
}

static const struct fsnotify_ops operations = {
	.handle_inode_event = on_change,
	.free_mark = ol_inode_mark_free,
};

static void leave_folder(struct ol_binding *binding)
{
	struct ol_folder *folder = binding->folder;

	if (!folder)
		return;
	spin_lock(&folder->lock);
	rb_erase(&binding->folder_node, &folder->bindings);
	spin_unlock(&folder->lock);
	ol_inode_mark_put(&folder->inode_mark);
	binding->folder = NULL;
}

static struct ol_folder *get_folder(struct inode *inode)
{
	struct ol_inode_mark *mark = ol_inode_mark_get(group, inode);
	struct ol_folder *folder;

	if (mark)
		return container_of(mark, struct ol_folder, inode_mark);
	folder = kzalloc(sizeof(*folder), GFP_KERNEL);
	if (!folder)
		return NULL;
	spin_lock_init(&folder->lock);
	return ol_inode_mark_add(&folder->inode_mark, group, inode, ARRIVALS | DEPARTURES) ?
	       NULL : folder;
}

/* With no memory for the mark, looks still find every change. */
static void watch_folder(struct ol_binding *binding, struct inode *inode)
{
	struct ol_folder *folder = binding->folder;

	if (folder && inode && ol_inode_mark_is_on(&folder->inode_mark, inode))
		return;
	leave_folder(binding);
	if (!inode || !S_ISDIR(inode->i_mode) || !ol_inode_can_be_guarded(inode))
		return;
	folder = get_folder(inode);
	if (!folder)
		return;
	spin_lock(&folder->lock);
	rb_add(&binding->folder_node, &folder->bindings, name_before);
	spin_unlock(&folder->lock);
	binding->folder = folder;
}

/* Locks the bindings, unless this one has been unbound or has changed since the look began. */
static bool lock_if_unchanged(const struct ol_binding *binding, unsigned long changes)
{
	mutex_lock(&ol_bindings_lock);
	if (!RB_EMPTY_NODE(&binding->node) && binding->changes == changes)
		return true;
	mutex_unlock(&ol_bindings_lock);
	return false;
}

/* A disk that fails, or a lack of memory, says nothing about the path. */
static bool is_inconclusive(const struct ol_binding *binding, int error)
{
	return error && !ol_error_cause(error) && binding->guard;
}

/* The folder is watched before the file is looked up, so that no change falls in between. */
static void look(struct ol_binding *binding, unsigned long changes)
{
	struct path at;
	int error = ol_path_walk_to_folder(&at, &binding->root, binding->path);

	if (!lock_if_unchanged(binding, changes))
		goto put;
	if (!is_inconclusive(binding, error))
		watch_folder(binding, error ? NULL : d_inode(at.dentry));
	mutex_unlock(&ol_bindings_lock);

	error = error ?: ol_path_step(&at, binding->name, strlen(binding->name));
	if (!lock_if_unchanged(binding, changes))
		goto put;
	if (!error)
		find_file(binding, d_inode(at.dentry));
	else if (!is_inconclusive(binding, error))
		lose_file(binding, error);
	mutex_unlock(&ol_bindings_lock);
put:
	path_put(&at);
}

/* Looks at what the path names now. The caller has a reference, and no lock. */
void ol_binding_check(struct ol_binding *binding)
{
	const struct cred *own;
	unsigned long changes;

	if (!OL_CAN_GUARD)
		return;
	mutex_lock(&ol_bindings_lock);
	changes = binding->changes;
	mutex_unlock(&ol_bindings_lock);
	own = override_creds(binding->cred);
	look(binding, changes);
	revert_creds(own);
}

void ol_binding_let_go(struct ol_binding *binding)
{
	lockdep_assert_held(&ol_bindings_lock);
	drop_guard(binding);
	leave_folder(binding);
}

int __init ol_folders_init(void)
{
	group = fsnotify_alloc_group(&operations, 0);
	return PTR_ERR_OR_ZERO(group);
}

void ol_folders_uninit(void)
{
	fsnotify_put_group(group);
}
