// SPDX-License-Identifier: GPL-2.0
/*
 * Looking at objects and locks. A listing's cursor names a place and points at nothing,
 * so no lock is held between calls, or for more than a few rows within one.
 */
#include <linux/sched/signal.h>

#include "calls.h"

#define ROWS_PER_CALL	128
#define ROWS_PER_LOCK	16

enum phase { HOLDS, WAITERS, DONE };

/* It comes from user space: any value is just some place in the order. */
struct cursor {
	u64 handle;		/* of the object that the rest is about, if any */
	u64 family;		/* of the next hold's owner */
	u64 major;		/* the next hold's owner id, or the next waiter's request id */
	u64 minor;		/* its rank, or its claim's index */
	u32 index;
	u8 phase;
	u8 key_type;
	u8 key_length;
	u8 key[OBJLOCK_KEY_MAX];
};

struct listing {
	struct objlock_list args;
	struct cursor cursor;
	struct ol_viewer viewer;
	void *rows;
	unsigned int count;
	unsigned int room;
};

static_assert(sizeof(struct cursor) <= sizeof_field(struct objlock_list, cursor));

static void add_row(struct listing *listing, const struct ol_lock_info *lock)
{
	struct objlock_lock *rows = listing->rows;

	/* What a name implies on its shard is nobody's business. */
	if (!lock->key.type && ol_object_is_name_shard(lock->object))
		return;
	if (!ol_owner_fate(lock->owner))
		listing->count += ol_report(&rows[listing->count], lock, &listing->viewer);
}

static struct ol_key_name key_of(const struct cursor *cursor)
{
	return ol_key_name(cursor->key_type, cursor->key, cursor->key_length);
}

static void enter(struct cursor *cursor, enum phase phase)
{
	cursor->phase = phase;
	cursor->family = 0;
	cursor->major = 0;
	cursor->minor = 0;
}

/* The resource at the cursor, or the next one, to which the cursor then moves. */
static struct ol_resource *seek(struct cursor *cursor, struct ol_object *object)
{
	struct ol_key_name name, at = key_of(cursor);
	struct ol_resource *resource;

	if (!at.type && cursor->phase < DONE)
		return &object->lockable.resource;
	resource = ol_key_seek(&object->lockable, &at, cursor->phase >= DONE);
	if (!resource)
		return NULL;
	name = ol_key_name_of(resource);
	if (ol_key_compare(&name, &at)) {
		cursor->key_type = name.type;
		cursor->key_length = name.length;
		memcpy(cursor->key, name.bytes, name.length);
		enter(cursor, HOLDS);
	}
	return resource;
}

/* These two add one row, or move on to the next phase. */
static void list_hold(struct listing *listing, const struct ol_resource *resource)
{
	struct cursor *cursor = &listing->cursor;
	const struct ol_hold *hold = NULL;
	struct ol_lock_info lock;

	if (resource->queued_classes || !(listing->args.flags & OBJLOCK_LIST_WAITERS))
		hold = ol_hold_seek(resource, cursor->family, cursor->major, cursor->minor);
	if (!hold) {
		enter(cursor, resource->queued_classes ? WAITERS : DONE);
		return;
	}
	ol_info_of_hold(&lock, hold);
	if (lock.count)
		add_row(listing, &lock);
	cursor->family = hold->owner->family;
	cursor->major = hold->owner->id;
	cursor->minor = hold->rank + 1;
}

static void list_waiter(struct listing *listing, const struct ol_resource *resource)
{
	struct cursor *cursor = &listing->cursor;
	const struct ol_claim *claim = ol_claim_seek(resource, cursor->major, cursor->minor);
	struct ol_lock_info lock;

	if (!claim) {
		enter(cursor, DONE);
		return;
	}
	ol_info_of_claim(&lock, claim);
	if (READ_ONCE(claim->request->listed))
		add_row(listing, &lock);
	cursor->major = claim->request->id;
	cursor->minor = claim - claim->request->claims + 1;
}

/* Returns false if the object has no more resources. */
static bool list_some(struct listing *listing, struct ol_object *object)
{
	struct cursor *cursor = &listing->cursor;
	const struct ol_resource *resource;
	unsigned int budget = ROWS_PER_LOCK;

	mutex_lock(&object->lockable.lock);
	resource = seek(cursor, object);
	while (resource && cursor->phase < DONE && budget-- && listing->count < listing->room) {
		if (cursor->phase == HOLDS)
			list_hold(listing, resource);
		else
			list_waiter(listing, resource);
	}
	mutex_unlock(&object->lockable.lock);
	return resource;
}

/* These two return whether they are done with the object. */
static bool list_locks(struct listing *listing, struct ol_object *object)
{
	const struct ol_resource *own = &object->lockable.resource;
	bool visible;

	/* Whoever holds or wants a key does so on its object too. */
	if (!READ_ONCE(own->queued_classes) &&
	    (listing->args.flags & OBJLOCK_LIST_WAITERS || !READ_ONCE(own->held_states)))
		return true;
	rcu_read_lock();
	visible = ol_authority_may_see(object, &listing->viewer);
	rcu_read_unlock();
	if (!visible)
		return true;

	while (listing->count < listing->room) {
		if (!list_some(listing, object))
			return true;
		cond_resched();
	}
	return false;
}

static bool list_object(struct listing *listing, struct ol_object *object)
{
	struct objlock_object *rows = listing->rows;

	rcu_read_lock();
	listing->count += ol_describe(&rows[listing->count], object, &listing->viewer);
	rcu_read_unlock();
	return true;
}

static bool is_wanted(const struct objlock_list *args, const struct ol_object *object)
{
	return (!args->type || args->type == object->id.type) &&
	       (!args->handle || args->handle == object->handle ||
		args->handle == object->subject->handle || args->handle == object->library->handle);
}

/* An object that holds no others spares us the walk. Returns the last index to look at. */
static unsigned long narrow(struct listing *listing)
{
	unsigned long first = 0, last = OL_HANDLE_INDEX_MASK;
	const struct ol_object *object;

	if (!listing->args.handle)
		return last;
	rcu_read_lock();
	object = ol_object_by_handle(listing->args.handle);
	if (!object || !READ_ONCE(object->child_count)) {
		first = listing->args.handle & OL_HANDLE_INDEX_MASK;
		last = first;
	}
	rcu_read_unlock();
	listing->cursor.index = max_t(u32, listing->cursor.index, first);
	return last;
}

static int fill(struct listing *listing, bool locks)
{
	unsigned long last = narrow(listing), index = listing->cursor.index;
	struct cursor *cursor = &listing->cursor;
	struct ol_object *object;

	while (listing->count < listing->room && index <= last &&
	       (object = ol_object_next(&index))) {
		if (cursor->handle != object->handle) {
			cursor->handle = object->handle;
			cursor->key_type = OBJLOCK_KEY_NONE;
			cursor->key_length = 0;
			enter(cursor, HOLDS);
		}
		if (!is_wanted(&listing->args, object) ||
		    (locks ? list_locks(listing, object) : list_object(listing, object)))
			index++;
		ol_object_put(object);
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	cursor->index = index;
	return 0;
}

static long list(struct listing *listing, struct objlock_list __user *user, bool locks)
{
	size_t size = locks ? sizeof(struct objlock_lock) : sizeof(struct objlock_object);
	struct objlock_list *args = &listing->args;
	int error;

	if (copy_from_user(args, user, sizeof(*args)))
		return -EFAULT;
	if (args->flags & ~(locks ? OBJLOCK_LIST_WAITERS : 0))
		return ol_error(BAD_FLAGS);
	if (args->reserved)
		return ol_error(BAD_PADDING);
	if (!args->capacity)
		return ol_error(BAD_COUNT);
	if (args->type >= OBJLOCK_TYPE_END)
		return ol_error(BAD_TYPE);
	memcpy(&listing->cursor, args->cursor, sizeof(listing->cursor));
	listing->room = min_t(u32, args->capacity, ROWS_PER_CALL);
	listing->rows = kvmalloc_array(listing->room, size, GFP_KERNEL_ACCOUNT);
	if (!listing->rows)
		return -ENOMEM;
	error = fill(listing, locks);
	if (error)
		return error;
	/* The cursor has been past things that the viewer may not see. */
	if (listing->count < listing->room)
		listing->cursor = (struct cursor){ .index = OL_HANDLE_INDEX_MASK + 1 };
	memset(listing->cursor.key + listing->cursor.key_length, 0,
	       OBJLOCK_KEY_MAX - listing->cursor.key_length);
	if (copy_to_user(u64_to_user_ptr(args->rows), listing->rows, listing->count * size) ||
	    copy_to_user(user->cursor, &listing->cursor, sizeof(listing->cursor)))
		return -EFAULT;
	return listing->count;
}

long ol_listing_ioctl(struct ol_thread *thread, struct objlock_list __user *user, bool locks)
{
	struct listing *listing = kzalloc(sizeof(*listing), GFP_KERNEL_ACCOUNT);
	long result;

	if (!listing)
		return -ENOMEM;
	listing->viewer = ol_viewer_of(thread);
	result = list(listing, user, locks);
	kvfree(listing->rows);
	kfree(listing);
	return result;
}

static int copy_items(const struct objlock_describe *args, const struct ol_object *object,
		      const struct ol_viewer *viewer)
{
	unsigned int i, count = args->items ? min(args->item_capacity, args->object.items) : 0;
	size_t size = ol_object_item_size(object);

	for (i = 0; i < count; i++) {
		struct objlock_ref item = { 0 };

		ol_describe_item(&item, object, i, viewer);
		if (copy_to_user(u64_to_user_ptr(args->items) + i * size, &item, size))
			return -EFAULT;
	}
	return 0;
}

static int describe(const struct ol_thread *thread, struct objlock_describe *args,
		    struct ol_object *object)
{
	unsigned int room = min_t(u32, args->authorities ? args->authority_capacity : 0,
				  OBJLOCK_AUTHORITIES_MAX);
	struct objlock_authority *rows = kcalloc(room, sizeof(*rows), GFP_KERNEL_ACCOUNT);
	struct ol_viewer viewer = ol_viewer_of(thread);
	int error;

	if (!rows)
		return -ENOMEM;
	rcu_read_lock();
	error = ol_authority_check(object, viewer.job_id, 0);
	/* What a listing shows can be looked into, or a save would miss it. */
	if (error == ol_error(ASP_OFFLINE) && args->ref.handle)
		error = 0;
	if (!error && !ol_describe(&args->object, object, &viewer))
		error = ol_error(OBJECT_AUTHORITY);
	ol_describe_authorities(rows, room, rcu_dereference(object->subject->acl), &viewer);
	rcu_read_unlock();

	error = error ?: copy_items(args, object, &viewer);
	if (!error && copy_to_user(u64_to_user_ptr(args->authorities), rows,
				   min(room, args->object.authorities) * sizeof(*rows)))
		error = -EFAULT;
	kfree(rows);
	return error;
}

long ol_describe_ioctl(struct ol_thread *thread, struct objlock_describe __user *user)
{
	struct objlock_describe args;
	struct ol_object *object;
	int error;

	if (copy_from_user(&args, user, offsetof(struct objlock_describe, object)))
		return -EFAULT;
	if (args.reserved)
		return ol_error(BAD_PADDING);
	object = ol_resolve_get(thread, &args.ref, 0);
	if (IS_ERR(object))
		return PTR_ERR(object);
	error = describe(thread, &args, object);
	ol_object_put(object);
	if (!error && copy_to_user(&user->object, &args.object, sizeof(args.object)))
		return -EFAULT;
	return error;
}
