// SPDX-License-Identifier: GPL-2.0
/* Bindings: making them, finding them, looking at them all from time to time, and their end. */
#include <linux/cred.h>
#include <linux/fs_struct.h>
#include <linux/mount.h>

#include "internal.h"

/* The rounds of looks take at most this share of one CPU. */
#define ROUND_SPACING 50

#define binding_at(pointer) rb_entry_safe(pointer, struct ol_binding, node)

static struct rb_root bindings;		/* by handle; changed under the registry lock too */

static void look_at_all(struct work_struct *work);
static DECLARE_DELAYED_WORK(round_work, look_at_all);

static void put(struct ol_binding *binding)
{
	if (!binding || !refcount_dec_and_test(&binding->refs))
		return;
	ol_object_put(binding->object);
	put_cred(binding->cred);
	if (binding->root.mnt)
		path_put(&binding->root);
	kfree(binding);
}

/* The first binding whose object's handle is at least this. */
static struct ol_binding *find_from(u64 handle)
{
	struct ol_binding *found = NULL;
	struct rb_node *node;

	for (node = bindings.rb_node; node;) {
		if (binding_at(node)->object->handle < handle) {
			node = node->rb_right;
		} else {
			found = binding_at(node);
			node = node->rb_left;
		}
	}
	return found;
}

static struct ol_binding *get_from(u64 handle)
{
	struct ol_binding *found;

	mutex_lock(&ol_bindings_lock);
	found = find_from(handle);
	if (found)
		refcount_inc(&found->refs);
	mutex_unlock(&ol_bindings_lock);
	return found;
}

static struct ol_binding *get(const struct ol_object *object)
{
	struct ol_binding *binding = get_from(object->handle);

	if (binding && binding->object == object)
		return binding;
	put(binding);
	return NULL;
}

/* Linux does not tell a module of a mount, nor of a change to a folder that it has not marked. */
static void look_at_all(struct work_struct *work)
{
	unsigned long start = jiffies;
	struct ol_binding *binding;
	u64 handle = 0;

	while ((binding = get_from(handle + 1))) {
		handle = binding->object->handle;
		ol_binding_check(binding);
		put(binding);
		cond_resched();
	}
	ol_waits_purge(false);
	if (handle)
		queue_delayed_work(system_unbound_wq, &round_work,
				   clamp((jiffies - start) * ROUND_SPACING, 1UL * HZ, 60UL * HZ));
}

static bool handle_before(struct rb_node *a, const struct rb_node *b)
{
	return binding_at(a)->object->handle < binding_at(b)->object->handle;
}

static bool spans_nodes(const struct ol_object *object)
{
	unsigned int i;

	for (i = 0; object->bases && i < object->bases->count; i++)
		if (ol_object_flags(object->bases->objects[i]) & OL_OBJECT_REMOTE)
			return true;
	return ol_object_flags(object) & OL_OBJECT_REMOTE || object->kind == OBJLOCK_KIND_DDM;
}

/* Root could not reach another job's QTEMP to unbind it. */
static int check_object(const struct ol_object *object)
{
	if (ol_object_is_deleted(object))
		return ol_error(NO_OBJECT);
	if (spans_nodes(object) || ol_object_flags(object) & OBJLOCK_OBJECT_QTEMP)
		return ol_error(NOT_BINDABLE);
	return object->states ? 0 : ol_error(NOT_ALLOCATABLE);
}

static int add(struct ol_binding *binding)
{
	struct ol_object *object = binding->object;
	int error;

	mutex_lock(&ol_bindings_lock);
	mutex_lock(&ol_registry_lock);
	error = object->flags & OBJLOCK_OBJECT_BOUND ? ol_error(BOUND) : check_object(object);
	if (!error) {
		WRITE_ONCE(object->flags, object->flags | OBJLOCK_OBJECT_BOUND);
		refcount_inc(&binding->refs);
		rb_add(&binding->node, &bindings, handle_before);
	}
	mutex_unlock(&ol_registry_lock);
	mutex_unlock(&ol_bindings_lock);
	if (error)
		return error;
	ol_binding_check(binding);
	if (OL_CAN_GUARD)
		queue_delayed_work(system_unbound_wq, &round_work, HZ);
	return 0;
}

/* The caller has a reference of its own. Returns false if somebody else was first. */
static bool remove(struct ol_binding *binding, const struct ol_thread *thread)
{
	struct ol_object *object = binding->object;
	bool there;

	mutex_lock(&ol_bindings_lock);
	there = !RB_EMPTY_NODE(&binding->node);
	if (there) {
		refcount_dec(&binding->refs);
		ol_binding_let_go(binding);
		mutex_lock(&ol_registry_lock);
		ol_object_will_change(NULL, object);
		rb_erase(&binding->node, &bindings);
		RB_CLEAR_NODE(&binding->node);
		WRITE_ONCE(object->flags, object->flags & ~OBJLOCK_OBJECT_BOUND);
		mutex_unlock(&ol_registry_lock);
		if (binding->announced)
			ol_event_object(OBJLOCK_EVENT_UNBIND, object, thread);
	}
	mutex_unlock(&ol_bindings_lock);
	return there;
}

/* If it has to be @guarded and is not, this says why instead. */
static int announce(struct ol_binding *binding, const struct ol_thread *thread, bool guarded)
{
	int error = 0;

	mutex_lock(&ol_bindings_lock);
	if (guarded)
		error = binding->earlier_opens ? ol_error(FILE_OPEN) : binding->error;
	if (!error && !RB_EMPTY_NODE(&binding->node)) {
		mutex_lock(&ol_registry_lock);
		ol_object_will_change(NULL, binding->object);
		binding->announced = true;
		mutex_unlock(&ol_registry_lock);
		ol_event_object(OBJLOCK_EVENT_BIND, binding->object, thread);
		if (!binding->guard)
			ol_event_object(OBJLOCK_EVENT_UNGUARDED, binding->object, NULL);
	}
	mutex_unlock(&ol_bindings_lock);
	return error;
}

static int find_file(struct path *at, const struct path *root, const struct ol_binding *binding)
{
	return ol_path_walk_to_folder(at, root, binding->path) ?:
	       ol_path_step(at, binding->name, strlen(binding->name));
}

/* The binder's name space may not last, so the host's is used if it has the same file there. */
static void choose_root(struct ol_binding *binding)
{
	const struct path hosts = {};
	struct path own, here, there;
	int errors[2];

	get_fs_root(current->fs, &own);
	errors[0] = find_file(&here, &own, binding);
	errors[1] = find_file(&there, &hosts, binding);
	if (errors[0] == errors[1] && here.dentry == there.dentry)
		path_put(&own);
	else
		binding->root = own;
	path_put(&here);
	path_put(&there);
}

static struct ol_binding *create(struct ol_object *object, const char *path)
{
	size_t size = strlen(path) + 1;
	struct ol_binding *binding = kzalloc(struct_size(binding, path, size), GFP_KERNEL_ACCOUNT);

	if (!binding)
		return NULL;
	binding->object = ol_object_get(object);
	binding->cred = get_current_cred();
	refcount_set(&binding->refs, 1);
	RB_CLEAR_NODE(&binding->node);
	binding->error = OL_CAN_GUARD ? ol_error(NO_FILE) : ol_error(NO_GUARDS);
	memcpy(binding->path, path, size);
	binding->name = kbasename(binding->path);
	choose_root(binding);
	return binding;
}

/* Finds out whose the file is. No open of it is held up by a bind that is sure to fail. */
static int check_file(struct ol_binding *binding)
{
	struct path at;
	int error = find_file(&at, &binding->root, binding);
	struct inode *inode = d_inode(at.dentry);

	if (!error && !S_ISREG(inode->i_mode))
		error = ol_error(NOT_REGULAR);
	else if (!error && !inode_owner_or_capable(mnt_idmap(at.mnt), inode))
		error = ol_error(FILE_OWNER);
	else if (!error && !ol_inode_can_be_guarded(inode))
		error = ol_error(FILE_SYSTEM);
	else if (!error && ol_inode_opens(inode))
		error = ol_error(FILE_OPEN);
	binding->owner = inode->i_uid;
	path_put(&at);
	return error;
}

static int check_unbound(const struct ol_object *object)
{
	return READ_ONCE(object->flags) & OBJLOCK_OBJECT_BOUND ? ol_error(BOUND) : 0;
}

int ol_bind(struct ol_thread *thread, struct ol_object *object, const char *path)
{
	int error = OL_CAN_GUARD ? check_object(object) ?: check_unbound(object) :
				   ol_error(NO_GUARDS);
	struct ol_binding *binding;

	if (error)
		return error;
	binding = create(object, path);
	if (!binding)
		return -ENOMEM;
	error = check_file(binding) ?: add(binding) ?: announce(binding, thread, true);
	if (error)
		remove(binding, thread);
	put(binding);
	return error;
}

static bool acts_for(kuid_t user)
{
	return uid_eq(user, current_fsuid()) || capable(CAP_FOWNER);
}

/* For a restore. It takes effect whenever the path names a file that is @owner's. */
int ol_bind_again(struct ol_thread *thread, struct ol_object *object, const char *path,
		  kuid_t owner)
{
	struct ol_binding *binding;
	int error;

	if (!acts_for(owner))
		return ol_error(FILE_OWNER);
	binding = create(object, path);
	if (!binding)
		return -ENOMEM;
	binding->owner = owner;
	error = add(binding) ?: announce(binding, thread, false);
	put(binding);
	return error;
}

/* @refusal is for a caller who may not manage the object, and does not stop the file's owner. */
int ol_unbind(struct ol_thread *thread, struct ol_object *object, int refusal)
{
	struct ol_binding *binding = get(object);
	int error = 0;

	if (refusal && !(binding && acts_for(binding->owner)))
		error = refusal;
	else if (!binding || !remove(binding, thread))
		error = ol_error(NOT_BOUND);
	put(binding);
	return error;
}

void ol_unbind_deleted(struct ol_object *object)
{
	struct ol_binding *binding = get(object);

	if (binding)
		remove(binding, NULL);
	put(binding);
}

int ol_binding_look(struct ol_object *object, struct ol_binding_state *state)
{
	struct ol_binding *binding = get(object);

	if (!binding)
		return ol_error(NOT_BOUND);
	ol_binding_check(binding);
	state->path = kstrdup(binding->path, GFP_KERNEL_ACCOUNT);
	state->owner = binding->owner;
	mutex_lock(&ol_bindings_lock);
	state->cause = binding->guard ? 0 : ol_error_cause(binding->error) ?: OBJLOCK_CAUSE_NO_FILE;
	state->earlier_opens = binding->earlier_opens;
	mutex_unlock(&ol_bindings_lock);
	put(binding);
	return state->path ? 0 : -ENOMEM;
}

/* The path of a binding that has been made for certain, or NULL. It lasts as long as the lock. */
const char *ol_binding_path(const struct ol_object *object, kuid_t *owner)
{
	const struct ol_binding *binding;

	lockdep_assert_held(&ol_registry_lock);
	if (!(object->flags & OBJLOCK_OBJECT_BOUND))
		return NULL;
	binding = find_from(object->handle);
	*owner = binding->owner;
	return binding->announced ? binding->path : NULL;
}

/* Whether a logical member over @file is bound. Needs the registry lock. */
bool ol_binding_is_over(const struct ol_object *file)
{
	struct rb_node *node;
	unsigned int i;

	for (node = file->dependents ? rb_first(&bindings) : NULL; node; node = rb_next(node)) {
		const struct ol_bases *bases = binding_at(node)->object->bases;

		for (i = 0; bases && i < bases->count; i++)
			if (bases->objects[i]->subject == file)
				return true;
		cond_resched();
	}
	return false;
}

int __init ol_fs_init(const struct file_operations *device)
{
	int error;

	ol_device = device;
	if (!OL_CAN_GUARD)
		return 0;
	error = ol_guards_init();
	if (error)
		return error;
	error = ol_folders_init();
	if (error)
		ol_guards_uninit();
	return error;
}

/* No open holds a lock or waits, since each pins the module. */
void ol_fs_uninit(void)
{
	struct ol_binding *binding;

	while ((binding = get_from(0))) {
		remove(binding, NULL);
		put(binding);
		cond_resched();
	}
	if (!OL_CAN_GUARD)
		return;
	cancel_delayed_work_sync(&round_work);
	ol_inode_marks_flush();
	ol_waits_purge(true);
	ol_folders_uninit();
	ol_guards_uninit();
}
