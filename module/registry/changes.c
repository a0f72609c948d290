// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the store which objects change. All of it is done under the registry lock.
 *
 * Some objects take several calls to make: a file and its member, or an object and its
 * authority. Such a one is kept from the store for as long as it is unfinished, so that
 * no crash leaves half of it. It counts as finished once anybody else comes to rely on it.
 */
#include "internal.h"

/* The object whose making @object is part of. */
static struct ol_object *whole_of(struct ol_object *object)
{
	struct ol_object *device = NULL;

	rcu_read_lock();
	if (object->kind == OBJLOCK_KIND_WORKSTATION)
		device = ol_object_find(ol_qsys, object->id.name, OBJLOCK_TYPE_DEVD);
	rcu_read_unlock();
	return device ?: object->subject;
}

static void tell(struct ol_object *object, bool deleted)
{
	lockdep_assert_held(&ol_registry_lock);
	if (!(object->flags & (OBJLOCK_OBJECT_QTEMP | OL_OBJECT_HIDDEN)) &&
	    !ol_object_is_deleted(object) && !(whole_of(object)->flags & OBJLOCK_OBJECT_UNFINISHED))
		ol_registry_ops.changing(object, deleted);
}

/* For an object that is finished, or that something is about to depend on. It may be NULL. */
void ol_object_rely_on(struct ol_object *object)
{
	struct ol_object *member, *whole = object ? whole_of(object) : NULL;

	if (!whole || !(whole->flags & OBJLOCK_OBJECT_UNFINISHED))
		return;
	WRITE_ONCE(whole->flags, whole->flags & ~OBJLOCK_OBJECT_UNFINISHED);
	tell(whole, false);
	if (whole->kind == OBJLOCK_KIND_DISPLAY)
		tell(whole->bases->objects[0], false);
	/* It has one member at most. */
	if (whole->id.type == OBJLOCK_TYPE_FILE)
		list_for_each_entry(member, &whole->children, sibling)
			tell(member, false);
}

/* Comes before each change. @thread is given if the change can be a step in making the object. */
void ol_object_will_change(const struct ol_thread *thread, struct ol_object *object)
{
	if (!thread || thread->making != whole_of(object))
		ol_object_rely_on(object);
	tell(object, false);
}

void ol_object_will_go(struct ol_object *object)
{
	tell(object, true);
}

/* For a store that starts afresh. */
void ol_object_exists(struct ol_object *object)
{
	tell(object, false);
}

/* Comes after an object or a member has been linked. */
void ol_object_created(struct ol_thread *thread, struct ol_object *object)
{
	struct ol_object *parent = ol_object_parent(object);
	unsigned int i;

	if (object->flags & OBJLOCK_OBJECT_UNFINISHED) {
		ol_object_put(thread->making);
		thread->making = ol_object_get(object);
	}
	if (!ol_object_is_member(object) || parent != thread->making || parent->child_count > 1)
		ol_object_rely_on(parent);
	ol_object_rely_on(object->related);
	for (i = 0; object->kind == OBJLOCK_KIND_LOGICAL && i < ol_object_item_count(object); i++)
		ol_object_rely_on(object->bases->objects[i]);
	if (object->kind == OBJLOCK_KIND_DISPLAY)
		tell(object->bases->objects[0], false);
	tell(object, false);
}
