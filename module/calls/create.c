// SPDX-License-Identifier: GPL-2.0
/* Creating objects and members. One is built whole, and then published under the registry lock. */
#include <linux/ctype.h>

#include "calls.h"

#define CREATE_FLAGS (OBJLOCK_OBJECT_ACTIVE | OBJLOCK_OBJECT_SECURED | OL_OBJECT_DECLARED | \
		      OBJLOCK_OBJECT_UNFINISHED)

/* The type that each kind belongs to. The kernel alone makes a work station's queue. */
static const u8 type_of_kind[] = {
	[OBJLOCK_KIND_PHYSICAL] = OBJLOCK_TYPE_FILE,
	[OBJLOCK_KIND_LOGICAL] = OBJLOCK_TYPE_FILE,
	[OBJLOCK_KIND_DDM] = OBJLOCK_TYPE_FILE,
	[OBJLOCK_KIND_DISPLAY] = OBJLOCK_TYPE_DEVD,
	[OBJLOCK_KIND_APPC] = OBJLOCK_TYPE_DEVD,
	[OBJLOCK_KIND_INTRA] = OBJLOCK_TYPE_DEVD,
	[OBJLOCK_KIND_ASP] = OBJLOCK_TYPE_DEVD,
};

static bool is_edit_description(const char *name)
{
	return !strncmp(name, "QEDIT", 5) && isdigit(name[5]) && !name[6];
}

static int check_arguments(const struct objlock_create *args)
{
	const struct objlock_attributes *attributes = &args->attributes;
	const struct objlock_name *name = &args->name;
	bool area = name->type == OBJLOCK_TYPE_DTAARA;
	unsigned int kind = attributes->kind;
	int error = ol_resolve_check_name(name);

	if (error)
		return error;
	if ((args->reserved && !area) || !ol_is_zero(attributes->reserved))
		return ol_error(BAD_PADDING);
	if (name->member[0] == '*' ||
	    (name->type == OBJLOCK_TYPE_EDTD && !is_edit_description(name->object)))
		return ol_error(BAD_NAME);
	if (name->member[0])
		return ol_is_zero(*attributes) && !args->public_rights ? 0 : ol_error(BAD_PADDING);

	if (attributes->flags & ~CREATE_FLAGS)
		return ol_error(BAD_FLAGS);
	if (args->public_rights & ~OBJLOCK_ALL ||
	    (kind && (kind >= ARRAY_SIZE(type_of_kind) || type_of_kind[kind] != name->type)) ||
	    (attributes->flags & OBJLOCK_OBJECT_SECURED && name->type != OBJLOCK_TYPE_NWSCFG) ||
	    (attributes->flags & OBJLOCK_OBJECT_ACTIVE &&
	     !(ol_types[name->type].rules & OBJLOCK_RULE_ACTIVATES)))
		return ol_error(BAD_VALUE);
	if ((attributes->node && kind != OBJLOCK_KIND_DDM) ||
	    ((args->items || args->count) && name->type != OBJLOCK_TYPE_NODGRP && !area))
		return ol_error(BAD_PADDING);
	return 0;
}

static struct ol_object *find_library(const struct ol_thread *thread,
				      const struct objlock_name *name)
{
	struct ol_object *library, *home = ol_resolve_home(name->type);
	unsigned int rights = OBJLOCK_OBJOPR | OBJLOCK_ADD;
	int error;

	if (objlock_name_is_valid(name->library))
		library = ol_resolve_library(thread, home ? OL_NAME("") : name->asp, name->library);
	else
		library = home ?: ol_resolve_library(thread, name->asp,
						     ol_libl_current(ol_libl_of(thread)));
	if (IS_ERR(library))
		return library;
	if ((home && library != home) ||
	    (name->type == OBJLOCK_TYPE_DTADCT && !ol_name_equal(name->object, library->id.name)))
		return ERR_PTR(ol_error(WRONG_LIBRARY));
	if (ol_types[name->type].rules & OBJLOCK_RULE_ANYONE_CREATES)
		rights = OBJLOCK_EXECUTE;
	error = ol_authority_check(library, ol_thread_job_id(thread), rights);
	if (error)
		return ERR_PTR(error == ol_error(OBJECT_AUTHORITY) ? ol_error(LIBRARY_AUTHORITY) :
								     error);
	return library;
}

static struct ol_object *find_file(const struct ol_thread *thread, const struct objlock_name *name)
{
	struct objlock_ref ref = { .name = *name };
	struct ol_object *file;
	int error;

	ol_name_copy(ref.name.member, OL_NAME(""));
	file = ol_resolve(thread, &ref, 0);
	error = PTR_ERR_OR_ZERO(file) ?:
		ol_authority_check(file, ol_thread_job_id(thread), OBJLOCK_OBJOPR);
	if (error)
		return ERR_PTR(error);
	if (!ol_authority_has(file->library, OBJLOCK_OBJOPR | OBJLOCK_ADD))
		return ERR_PTR(ol_error(LIBRARY_AUTHORITY));
	if (!ol_authority_has_any(file, OBJLOCK_OBJMGT | OBJLOCK_OBJALTER))
		return ERR_PTR(ol_error(OBJECT_AUTHORITY));
	if (file->kind != OBJLOCK_KIND_PHYSICAL && file->kind != OBJLOCK_KIND_LOGICAL)
		return ERR_PTR(ol_error(BAD_VALUE));
	return file;
}

static struct ol_object *get_parent(const struct ol_thread *thread, const struct objlock_name *name)
{
	struct ol_object *parent;

	rcu_read_lock();
	parent = name->member[0] ? find_file(thread, name) : find_library(thread, name);
	if (!IS_ERR(parent) && !ol_object_try_get(parent))
		parent = ERR_PTR(name->member[0] ? ol_error(NO_OBJECT) : ol_error(NO_LIBRARY));
	rcu_read_unlock();
	return parent;
}

/* References something for @object to depend on. Only QTEMP may depend on what is in QTEMP. */
static struct ol_object *get_dependency(const struct ol_thread *thread,
					const struct ol_object *object,
					const struct objlock_ref *ref, unsigned int flags)
{
	struct ol_object *other = ol_resolve_get(thread, ref, flags);
	int error;

	if (IS_ERR(other))
		return other;
	rcu_read_lock();
	error = ol_authority_check(other, ol_thread_job_id(thread), OBJLOCK_OBJOPR);
	rcu_read_unlock();
	if (!error && ol_object_flags(other) & ~object->flags & OBJLOCK_OBJECT_QTEMP)
		error = ol_error(BAD_VALUE);
	if (!error)
		return other;
	ol_object_put(other);
	return ERR_PTR(error);
}

static int add_base(const struct ol_thread *thread, struct ol_object *member,
		    const struct objlock_ref __user *user)
{
	struct ol_bases *bases = member->bases;
	struct objlock_ref ref;
	struct ol_object *base;
	unsigned int i;

	if (copy_from_user(&ref, user, sizeof(ref)))
		return -EFAULT;
	base = get_dependency(thread, member, &ref, OL_RESOLVE_DATA);
	if (IS_ERR(base))
		return PTR_ERR(base);
	bases->objects[bases->count++] = base;
	for (i = 0; i + 1 < bases->count; i++)
		if (bases->objects[i] == base)
			return ol_error(DUPLICATE);
	return base->kind == OBJLOCK_KIND_PHYSICAL ? 0 : ol_error(BAD_VALUE);
}

static int build_member(struct ol_thread *thread, struct ol_object *member,
			const struct objlock_create *args)
{
	const struct objlock_ref __user *items = u64_to_user_ptr(args->items);
	unsigned int i;
	int error;

	if (member->kind != OBJLOCK_KIND_LOGICAL)
		return args->items || args->count ? ol_error(BAD_PADDING) : 0;
	if (!args->count || args->count > OBJLOCK_BASES_MAX)
		return ol_error(BAD_COUNT);
	error = ol_object_set_bases(member, args->count);
	for (i = 0; !error && i < args->count; i++) {
		error = add_base(thread, member, items + i);
		if (error)
			ol_why_blame(&thread->why, error, i);
	}
	return error;
}

static int build_node_group(struct ol_object *object, const struct objlock_create *args)
{
	struct ol_node_group *group;
	unsigned int i, j;

	if (!args->count || args->count > OBJLOCK_NODES_MAX)
		return ol_error(BAD_COUNT);
	group = kzalloc(sizeof(*group), GFP_KERNEL_ACCOUNT);
	if (!group)
		return -ENOMEM;
	object->group = group;
	group->count = args->count;
	if (copy_from_user(group->nodes, u64_to_user_ptr(args->items), group->count * sizeof(u32)))
		return -EFAULT;
	for (i = 0; i < group->count; i++) {
		if (!ol_remote_is_node(group->nodes[i]))
			return ol_error(BAD_VALUE);
		for (j = 0; j < i; j++)
			if (group->nodes[i] == group->nodes[j])
				return ol_error(DUPLICATE);
	}
	return 0;
}

static int build_ddm_file(struct ol_object *file, const struct objlock_attributes *attributes)
{
	const struct objlock_name *name = &attributes->related;

	if (!objlock_name_is_valid(name->library) || !objlock_name_is_valid(name->object) ||
	    !ol_name_is(name->asp, "") || !ol_name_is(name->member, ""))
		return ol_error(BAD_NAME);
	if (!ol_remote_is_node(attributes->node) || file->flags & OBJLOCK_OBJECT_QTEMP ||
	    (name->type && name->type != OBJLOCK_TYPE_FILE) || name->reserved)
		return ol_error(BAD_VALUE);
	file->remote = kzalloc(sizeof(*file->remote), GFP_KERNEL_ACCOUNT);
	if (!file->remote)
		return -ENOMEM;
	file->remote->node = attributes->node;
	ol_name_copy(file->remote->library, name->library);
	ol_name_copy(file->remote->file, name->object);
	return 0;
}

static int build_display(struct ol_object *device)
{
	struct ol_object *queue;

	if (ol_object_set_bases(device, 1))
		return -ENOMEM;
	queue = ol_object_alloc(ol_qsys, device->id.name, OBJLOCK_TYPE_MSGQ);
	if (!queue)
		return -ENOMEM;
	queue->kind = OBJLOCK_KIND_WORKSTATION;
	queue->states = 0;
	queue->public_rights = device->public_rights;
	device->bases->objects[device->bases->count++] = queue;
	return 0;
}

/* A library in an ASP, or a secondary ASP. */
static int relate_to_asp(struct ol_object *object, const char *name)
{
	bool library = object->id.type == OBJLOCK_TYPE_LIB;
	struct ol_object *device;
	int error;

	if (!objlock_name_is_valid(name))
		return ol_error(BAD_NAME);
	rcu_read_lock();
	device = ol_resolve_asp(name);
	error = PTR_ERR_OR_ZERO(device) ?: library ? ol_authority_check_asp(device) :
		device->related ? ol_error(NOT_AN_ASP) : 0;
	if (!error && !ol_object_try_get(device))
		error = ol_error(NO_DEVICE);
	rcu_read_unlock();
	if (error)
		return error;
	object->related = device;
	object->flags &= ~OBJLOCK_OBJECT_ACTIVE;
	if (library) {
		object->flags |= OL_OBJECT_IN_ASP;
		object->id.directory = ol_asp_primary(device);
	}
	return 0;
}

static int relate(const struct ol_thread *thread, struct ol_object *object,
		  const struct objlock_attributes *attributes)
{
	struct objlock_ref ref = { .name = attributes->related };
	struct ol_object *group;

	if (object->kind == OBJLOCK_KIND_DDM)
		return build_ddm_file(object, attributes);
	if (ol_is_zero(ref.name))
		return 0;
	if (object->id.type == OBJLOCK_TYPE_LIB || object->kind == OBJLOCK_KIND_ASP)
		return ref.name.reserved ? ol_error(BAD_PADDING) :
					   relate_to_asp(object, ref.name.object);
	if (object->kind != OBJLOCK_KIND_PHYSICAL)
		return ol_error(BAD_PADDING);
	if (ref.name.type && ref.name.type != OBJLOCK_TYPE_NODGRP)
		return ol_error(BAD_VALUE);
	ref.name.type = OBJLOCK_TYPE_NODGRP;
	group = get_dependency(thread, object, &ref, 0);
	if (IS_ERR(group))
		return PTR_ERR(group);
	object->related = group;
	object->flags |= OBJLOCK_OBJECT_CLUSTER;
	return 0;
}

static int build_object(const struct ol_thread *thread, struct ol_object *object,
			const struct objlock_create *args)
{
	const struct objlock_attributes *attributes = &args->attributes;
	unsigned int type = object->id.type, kind = attributes->kind;
	int error;

	if ((kind == OBJLOCK_KIND_DDM || kind == OBJLOCK_KIND_ASP || type == OBJLOCK_TYPE_NODGRP) &&
	    !capable(OL_CAP_IOSYSCFG))
		return ol_error(SPECIAL_AUTHORITY);
	object->kind = kind;
	object->flags |= attributes->flags;
	object->wait_file_ms = attributes->wait_file_ms;
	object->wait_record_ms = attributes->wait_record_ms;
	object->public_rights = args->public_rights;
	if (kind == OBJLOCK_KIND_APPC || kind == OBJLOCK_KIND_INTRA ||
	    (type == OBJLOCK_TYPE_FILE && kind == OBJLOCK_KIND_PLAIN))
		object->states = 0;

	error = relate(thread, object, attributes);
	if (!error && object->flags & OL_OBJECT_DECLARED)
		error = ol_change_check_declaration(object, object->flags & OL_OBJECT_DECLARED);
	if (error)
		return error;
	if (type == OBJLOCK_TYPE_NODGRP)
		return build_node_group(object, args);
	if (type == OBJLOCK_TYPE_DTAARA)
		return ol_value_create(object, args);
	if (type == OBJLOCK_TYPE_LCKSPC) {
		object->space = ol_space_create(object->id.name, object->lockable.account);
		return object->space ? 0 : -ENOMEM;
	}
	return kind == OBJLOCK_KIND_DISPLAY ? build_display(object) : 0;
}

/* SYSBAS is in every name space, so no ASP group may share a library's name with it. */
static bool library_name_is_taken(const struct ol_object *library)
{
	const char *name = library->id.name;
	const struct ol_object *device;

	if (ol_name_is(name, "QTEMP") || ol_object_find(ol_qsys, name, OBJLOCK_TYPE_LIB))
		return true;
	list_for_each_entry(device, &ol_asp_devices, asp_node)
		if (!library->related && ol_object_find(device, name, OBJLOCK_TYPE_LIB))
			return true;
	return false;
}

static bool name_is_taken(const struct ol_object *object)
{
	bool taken;

	rcu_read_lock();
	taken = ol_object_find(object->id.directory, object->id.name, object->id.type) ||
		(object->id.type == OBJLOCK_TYPE_LIB && library_name_is_taken(object)) ||
		(object->kind == OBJLOCK_KIND_DISPLAY &&
		 ol_object_find(ol_qsys, object->id.name, OBJLOCK_TYPE_MSGQ));
	rcu_read_unlock();
	return taken;
}

static int check_room(const struct ol_object *object)
{
	const struct ol_object *parent = ol_object_parent(object);
	bool member = ol_object_is_member(object);
	unsigned int i;

	lockdep_assert_held(&ol_registry_lock);
	if (ol_object_is_deleted(parent))
		return member ? ol_error(NO_OBJECT) : ol_error(NO_LIBRARY);
	if (object->related && ol_object_is_deleted(object->related))
		return ol_error(NO_OBJECT);
	for (i = 0; member && object->bases && i < object->bases->count; i++)
		if (ol_object_is_deleted(object->bases->objects[i]) ||
		    ol_object_is_deleted(object->bases->objects[i]->subject))
			return ol_error(NO_MEMBER);
	if (name_is_taken(object))
		return ol_error(EXISTS);
	return member && parent->child_count >= OBJLOCK_MEMBERS_MAX ? ol_error(LIST_FULL) : 0;
}

static int publish(struct ol_thread *thread, struct ol_object *object)
{
	struct ol_object *queue = NULL;
	bool advertised = false;
	int error;

	if (object->kind == OBJLOCK_KIND_DISPLAY)
		queue = object->bases->objects[0];
	mutex_lock(&ol_registry_lock);
	error = check_room(object) ?: ol_object_link_pair(queue, object);
	if (!error)
		ol_object_created(thread, object);
	if (!error && ol_object_flags(object) & OL_OBJECT_DECLARED)
		advertised = ol_remote_declare(object);
	mutex_unlock(&ol_registry_lock);
	if (error)
		return error;
	if (queue)
		ol_event_object(OBJLOCK_EVENT_CREATE, queue, thread);
	ol_event_object(OBJLOCK_EVENT_CREATE, object, thread);
	if (advertised)
		ol_remote_settle();
	return 0;
}

static int create(struct ol_call *call, struct ol_object *object,
		  const struct objlock_create *args, __s64 __user *deadline)
{
	struct ol_thread *thread = call->thread;
	int error;

	if (ol_object_is_member(object))
		return build_member(thread, object, args) ?: publish(thread, object);
	error = build_object(thread, object, args);
	if (error)
		return error;
	/* Do not wait for the library only to fail. */
	mutex_lock(&ol_registry_lock);
	error = check_room(object);
	mutex_unlock(&ol_registry_lock);
	error = error ?: ol_change_claim(call, object->library, OL_STATE_CHANGE) ?:
		ol_call_acquire(call, deadline);
	if (error)
		return error == ol_error(NO_OBJECT) && ol_object_is_deleted(object->library) ?
		       ol_error(NO_LIBRARY) : error;
	error = publish(thread, object);
	ol_request_undo(&call->request);
	return error;
}

long ol_create_ioctl(struct ol_thread *thread, struct objlock_create __user *user)
{
	struct ol_object *parent, *object;
	struct objlock_create args;
	struct ol_call *call;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	error = check_arguments(&args);
	if (error)
		return error;
	call = ol_change_begin(thread, args.deadline);
	if (IS_ERR(call))
		return PTR_ERR(call);
	parent = get_parent(thread, &args.name);
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	object = ol_object_alloc(parent, args.name.member[0] ? args.name.member : args.name.object,
				 args.name.type);
	ol_object_put(parent);
	if (!object)
		return -ENOMEM;
	error = create(call, object, &args, &user->deadline);
	ol_call_end(call);
	ol_object_put(object);
	return error;
}
