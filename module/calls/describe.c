// SPDX-License-Identifier: GPL-2.0
/* Telling user space what an object is. */
#include "calls.h"

#define PUBLIC_FLAGS 0xff

static unsigned int item_count(const struct ol_object *object)
{
	if (object->id.type == OBJLOCK_TYPE_NODGRP)
		return object->group->count;
	return object->kind == OBJLOCK_KIND_LOGICAL && object->bases ? object->bases->count : 0;
}

static void describe_attributes(struct objlock_attributes *info, struct ol_object *subject)
{
	struct objlock_ref related = { 0 };

	info->kind = subject->kind;
	info->flags = ol_object_flags(subject) & PUBLIC_FLAGS;
	info->wait_file_ms = READ_ONCE(subject->wait_file_ms);
	info->wait_record_ms = READ_ONCE(subject->wait_record_ms);
	if (subject->kind == OBJLOCK_KIND_ASP)
		info->flags |= ol_object_flags(ol_asp_primary(subject)) & OBJLOCK_OBJECT_ACTIVE;
	if (subject->related)
		ol_report_ref(&related, subject->related);
	info->related = related.name;
	if (subject->kind == OBJLOCK_KIND_DDM) {
		info->node = subject->remote->node;
		info->related.type = OBJLOCK_TYPE_FILE;
		ol_name_copy(info->related.library, subject->remote->library);
		ol_name_copy(info->related.object, subject->remote->file);
	}
}

/* Fills all of @info, if the viewer may see the object. Needs RCU. */
bool ol_describe(struct objlock_object *info, struct ol_object *object,
		 const struct ol_viewer *viewer)
{
	struct ol_object *subject = object->subject;
	const struct ol_acl *acl = rcu_dereference(subject->acl);

	if (READ_ONCE(object->flags) & OL_OBJECT_HIDDEN || !ol_authority_may_see(object, viewer))
		return false;
	memset(info, 0, sizeof(*info));
	ol_report_ref(&info->ref, object);
	describe_attributes(&info->attributes, subject);
	info->attributes.flags |= READ_ONCE(object->flags) & OBJLOCK_OBJECT_BOUND;
	info->parent = ol_object_parent(object)->handle;
	info->serial = object->serial;
	info->owner = from_kuid_munged(viewer->cred->user_ns, READ_ONCE(subject->owner));
	info->public_rights = READ_ONCE(subject->public_rights);
	info->rights = ol_authority_viewer_rights(subject, viewer->cred);
	info->children = object->kind == OBJLOCK_KIND_DDM ? 0 : READ_ONCE(object->child_count);
	info->items = item_count(object);
	info->authorities = acl ? acl->count : 0;
	if (acl && acl->autl)
		ol_name_copy(info->autl, acl->autl->id.name);
	return true;
}

static int copy_items(const struct objlock_describe *args, const struct ol_object *object,
		      const struct ol_viewer *viewer)
{
	unsigned int i, count = args->items ? min(args->item_capacity, item_count(object)) : 0;
	struct objlock_ref __user *user = u64_to_user_ptr(args->items);

	if (count && object->id.type == OBJLOCK_TYPE_NODGRP)
		return copy_to_user(user, object->group->nodes, count * sizeof(u32)) ? -EFAULT : 0;
	for (i = 0; i < count; i++) {
		struct objlock_ref ref = { 0 };

		rcu_read_lock();
		if (ol_authority_may_see(object->bases->objects[i], viewer))
			ol_report_ref(&ref, object->bases->objects[i]);
		rcu_read_unlock();
		if (copy_to_user(user + i, &ref, sizeof(ref)))
			return -EFAULT;
	}
	return 0;
}

static void describe_authorities(struct objlock_authority *rows, unsigned int count,
				 const struct ol_acl *acl)
{
	unsigned int i;

	for (i = 0; acl && i < min(count, acl->count); i++) {
		const struct ol_acl_entry *entry = &acl->entries[i];

		rows[i].who = entry->who;
		rows[i].rights = entry->rights;
		rows[i].id = entry->who == OBJLOCK_WHO_USER ?
			     from_kuid_munged(current_user_ns(), entry->uid) :
			     from_kgid_munged(current_user_ns(), entry->gid);
	}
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
	describe_authorities(rows, room, rcu_dereference(object->subject->acl));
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
