// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the store which objects change. All of it is done under the registry lock.
 *
 * Some objects take several calls to make: a file and its member, or an object and its
 * authority. Such a one is *withheld* from the store until its maker has finished it, so
 * that no crash leaves half of it. If anybody else comes to rely on it, it is told at once.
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
	    !ol_object_is_deleted(object) && !(whole_of(object)->flags & OL_OBJECT_WITHHELD))
		ol_registry_ops.changing(object, deleted);
}

/* Clears @flags too. A withheld file has one member at most. */
static void stop_withholding(struct ol_object *whole, unsigned int flags)
{
	bool withheld = whole->flags & OL_OBJECT_WITHHELD;
	struct ol_object *member;

	if (whole->flags & (OL_OBJECT_WITHHELD | flags))
		WRITE_ONCE(whole->flags, whole->flags & ~(OL_OBJECT_WITHHELD | flags));
	if (!withheld)
		return;
	tell(whole, false);
	if (whole->kind == OBJLOCK_KIND_DISPLAY)
		tell(whole->bases->objects[0], false);
	if (whole->id.type == OBJLOCK_TYPE_FILE)
		list_for_each_entry(member, &whole->children, sibling)
			tell(member, false);
}

/* For an object that something else is about to depend on. It may be NULL. */
void ol_object_rely_on(struct ol_object *object)
{
	if (object)
		stop_withholding(whole_of(object), OBJLOCK_OBJECT_UNFINISHED);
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

/* An object that is given up stays marked as unfinished, for whoever wants to finish it. */
void ol_object_stop_making(struct ol_thread *thread, bool finished)
{
	if (!thread->making)
		return;
	stop_withholding(thread->making, finished ? OBJLOCK_OBJECT_UNFINISHED : 0);
	ol_object_put(thread->making);
	thread->making = NULL;
}

/* Comes after an object or a member has been linked. */
void ol_object_created(struct ol_thread *thread, struct ol_object *object)
{
	struct ol_object *parent = ol_object_parent(object);
	unsigned int i;

	if (object->flags & OBJLOCK_OBJECT_UNFINISHED) {
		ol_object_stop_making(thread, false);
		thread->making = ol_object_get(object);
		WRITE_ONCE(object->flags, object->flags | OL_OBJECT_WITHHELD);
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
