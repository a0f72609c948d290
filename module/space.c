// SPDX-License-Identifier: GPL-2.0
/* Lock spaces, and attaching threads to them. */
#include <linux/slab.h>

#include "account.h"
#include "authority.h"
#include "deadlock.h"
#include "job.h"
#include "queue.h"
#include "space.h"

int ol_space_create(struct ol_object *object)
{
	struct ol_space *space = kzalloc(sizeof(*space), GFP_KERNEL_ACCOUNT);

	if (!space)
		return -ENOMEM;
	refcount_inc(&object->account->refs);
	ol_owner_init(&space->owner, OBJLOCK_SCOPE_SPACE, object->account);
	INIT_LIST_HEAD(&space->threads);
	ol_name_copy(space->name, object->id.name);
	object->space = space;
	return 0;
}

void ol_space_free(struct ol_space *space)
{
	kfree(space);
}

/* References the object of a lock space that the caller may act for. */
struct ol_object *ol_space_get(u64 handle)
{
	struct ol_object *object;
	int error = 0;

	rcu_read_lock();
	object = ol_object_by_handle(handle);
	if (object && object->id.type != OBJLOCK_TYPE_LCKSPC)
		error = ol_error(BAD_VALUE);
	else if (object && !ol_authority_has(object, OBJLOCK_CHANGE))
		error = ol_error(SPACE_AUTHORITY);
	else if (!object || !ol_object_try_get(object))
		error = ol_error(NO_SPACE);
	rcu_read_unlock();
	return error ? ERR_PTR(error) : object;
}

/* A handle of 0 detaches, and cannot fail. */
int ol_space_attach(struct ol_thread *thread, u64 handle)
{
	struct ol_object *old = thread->space, *new = handle ? ol_space_get(handle) : NULL;

	if (IS_ERR(new))
		return PTR_ERR(new);
	if (!old && !new)
		return 0;
	ol_queue_lock();
	if (old)
		list_del(&thread->space_node);
	if (new)
		list_add_tail(&thread->space_node, &new->space->threads);
	thread->space = new;
	ol_queue_unlock();
	ol_deadlock_look_again();
	ol_object_put(old);
	return 0;
}
