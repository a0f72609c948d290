// SPDX-License-Identifier: GPL-2.0
/* Telling user space what an object is. */
#include "internal.h"

#define PUBLIC_FLAGS 0xff

static const struct ol_object *related_to(const struct ol_object *subject,
					  const struct ol_viewer *viewer)
{
	const struct ol_object *base;

	if (subject->kind != OBJLOCK_KIND_LOGICAL || READ_ONCE(subject->child_count))
		return subject->related;
	base = READ_ONCE(subject->based_on);
	if (!base || ol_object_is_deleted(base))
		return NULL;
	return ol_authority_may_see(base, viewer) ? base : NULL;
}

static void describe_attributes(struct objlock_attributes *info, struct ol_object *subject,
				const struct ol_viewer *viewer)
{
	const struct ol_object *other = related_to(subject, viewer);
	struct objlock_ref related = { 0 };

	info->kind = subject->kind;
	info->flags = ol_object_flags(subject) & PUBLIC_FLAGS;
	info->wait_file_ms = READ_ONCE(subject->wait_file_ms);
	info->wait_record_ms = READ_ONCE(subject->wait_record_ms);
	if (subject->kind == OBJLOCK_KIND_ASP)
		info->flags |= ol_object_flags(ol_asp_primary(subject)) & OBJLOCK_OBJECT_ACTIVE;
	if (other)
		ol_report_ref(&related, other);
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
	describe_attributes(&info->attributes, subject, viewer);
	info->attributes.flags |= READ_ONCE(object->flags) & OBJLOCK_OBJECT_BOUND;
	info->parent = ol_object_parent(object)->handle;
	info->serial = object->serial;
	info->owner = from_kuid_munged(viewer->cred->user_ns, READ_ONCE(subject->owner));
	info->public_rights = READ_ONCE(subject->public_rights);
	info->rights = ol_authority_viewer_rights(subject, viewer->cred);
	info->children = object->kind == OBJLOCK_KIND_DDM ? 0 : READ_ONCE(object->child_count);
	info->items = ol_object_item_count(object);
	info->authorities = acl ? acl->count : 0;
	if (acl && acl->autl)
		ol_name_copy(info->autl, acl->autl->id.name);
	if (object->id.type == OBJLOCK_TYPE_DTAARA)
		info->format = ol_value_format(object);
	return true;
}

/* @item is zero to begin with, and stays so for a member that the viewer may not see. */
void ol_describe_item(void *item, const struct ol_object *object, unsigned int index,
		      const struct ol_viewer *viewer)
{
	if (object->id.type == OBJLOCK_TYPE_NODGRP) {
		memcpy(item, &object->group->nodes[index], sizeof(u32));
		return;
	}
	rcu_read_lock();
	if (ol_authority_may_see(object->bases->objects[index], viewer))
		ol_report_ref(item, object->bases->objects[index]);
	rcu_read_unlock();
}

void ol_describe_authorities(struct objlock_authority *rows, unsigned int count,
			     const struct ol_acl *acl, const struct ol_viewer *viewer)
{
	struct user_namespace *ns = viewer->cred->user_ns;
	unsigned int i;

	for (i = 0; acl && i < min(count, acl->count); i++) {
		const struct ol_acl_entry *entry = &acl->entries[i];

		rows[i].who = entry->who;
		rows[i].rights = entry->rights;
		rows[i].id = entry->who == OBJLOCK_WHO_USER ? from_kuid_munged(ns, entry->uid) :
							      from_kgid_munged(ns, entry->gid);
	}
}
