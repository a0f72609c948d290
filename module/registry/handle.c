// SPDX-License-Identifier: GPL-2.0
/* Handles: numbers that lead to an object, and never to a later one. */
#include <linux/idr.h>
#include <linux/random.h>

#include "internal.h"

#define FIRST_SIZE 256

struct ol_handles __rcu *ol_handles;
static DEFINE_IDA(indexes);
static unsigned long wanted_size;
/* Keeps a handle from before a reload from meaning anything after it. */
static u64 salt __ro_after_init;

static struct ol_handles *locked_table(void)
{
	return rcu_dereference_protected(ol_handles, lockdep_is_held(&ol_registry_lock));
}

/* It is everybody's, so it is charged to nobody. The limits on objects bound it. */
static struct ol_handles *alloc_table(unsigned long size)
{
	struct ol_handles *table = kvzalloc(struct_size(table, slots, size), GFP_KERNEL);

	if (table)
		table->size = size;
	return table;
}

/* Takes a table that is twice the size, unless the present one has grown meanwhile. */
static void replace_table(struct ol_handles *new)
{
	struct ol_handles *old = locked_table();

	if (new->size <= old->size) {
		kvfree(new);
		return;
	}
	memcpy(new->slots, old->slots, flex_array_size(old, slots, old->size));
	rcu_assign_pointer(ol_handles, new);
	kvfree_rcu(old, rcu);
}

/* Clearing a large table takes milliseconds, so that is done early and with no lock. */
static void grow_early(struct work_struct *work)
{
	struct ol_handles *new = alloc_table(READ_ONCE(wanted_size));

	if (!new)
		return;
	mutex_lock(&ol_registry_lock);
	replace_table(new);
	mutex_unlock(&ol_registry_lock);
}

static DECLARE_WORK(grow_work, grow_early);

static int make_room(unsigned long index)
{
	unsigned long size = locked_table()->size;
	struct ol_handles *new;

	if (index == size - size / 4) {
		WRITE_ONCE(wanted_size, 2 * size);
		queue_work(system_unbound_wq, &grow_work);
	}
	if (index < size)
		return 0;
	new = alloc_table(2 * size);
	if (!new)
		return -ENOMEM;
	replace_table(new);
	return 0;
}

/* Gives the object a handle, which leads nowhere until it is published. */
int ol_handle_reserve(struct ol_object *object)
{
	int index = ida_alloc_range(&indexes, 1, OL_HANDLE_INDEX_MASK, GFP_KERNEL);

	if (index < 0)
		return -ENOMEM;
	if (make_room(index)) {
		ida_free(&indexes, index);
		return -ENOMEM;
	}
	object->handle = OL_HANDLE_OBJECT | (object->serial + salt) * (OL_HANDLE_INDEX_MASK + 1) |
			 index;
	return 0;
}

void ol_handle_publish(struct ol_object *object)
{
	rcu_assign_pointer(locked_table()->slots[object->handle & OL_HANDLE_INDEX_MASK], object);
}

void ol_handle_free(struct ol_object *object)
{
	RCU_INIT_POINTER(locked_table()->slots[object->handle & OL_HANDLE_INDEX_MASK], NULL);
	ida_free(&indexes, object->handle & OL_HANDLE_INDEX_MASK);
}

/* References the first object at or after *@index, and moves the index there. */
struct ol_object *ol_object_next(unsigned long *index)
{
	struct ol_object *object = NULL;

	rcu_read_lock();
	for (; *index < rcu_dereference(ol_handles)->size; ++*index) {
		object = ol_handle_slot(*index);
		if (object && ol_object_try_get(object))
			break;
		object = NULL;
		if (!(*index % 4096)) {
			rcu_read_unlock();
			cond_resched();
			rcu_read_lock();
		}
	}
	rcu_read_unlock();
	return object;
}

int __init ol_handles_init(void)
{
	salt = get_random_u64();
	RCU_INIT_POINTER(ol_handles, alloc_table(FIRST_SIZE));
	return rcu_access_pointer(ol_handles) ? 0 : -ENOMEM;
}

void ol_handles_uninit(void)
{
	cancel_work_sync(&grow_work);
	kvfree(rcu_dereference_protected(ol_handles, true));
	ida_destroy(&indexes);
}
