// SPDX-License-Identifier: GPL-2.0
/* Deleting objects. */
#include "calls.h"

static int check_authority(const struct ol_thread *thread, const struct ol_object *object)
{
	const struct ol_type *type = &ol_types[object->id.type];
	int error = ol_authority_check(object, ol_thread_job_id(thread),
				       OBJLOCK_OBJEXIST | type->delete_rights);

	if (error)
		return error;
	if ((type->rules & OBJLOCK_RULE_OWNER_DELETES &&
	     !uid_eq(READ_ONCE(object->owner), current_euid()) && !capable(OL_CAP_ALLOBJ)) ||
	    (type->rules & OBJLOCK_RULE_DATA_DELETES &&
	     !ol_authority_has_any(object, OBJLOCK_READ | OBJLOCK_ADD | OBJLOCK_UPD | OBJLOCK_DLT)))
		return ol_error(OBJECT_AUTHORITY);
	if ((type->rules & OBJLOCK_RULE_IOSYSCFG && !capable(OL_CAP_IOSYSCFG)) ||
	    (ol_object_flags(object) & OBJLOCK_OBJECT_SECURED && !capable(OL_CAP_SECADM)))
		return ol_error(SPECIAL_AUTHORITY);
	return 0;
}

static bool is_system_object(const struct ol_object *object)
{
	return ol_object_flags(object) & OBJLOCK_OBJECT_SYSTEM ||
	       object->kind == OBJLOCK_KIND_WORKSTATION ||
	       (object->id.type == OBJLOCK_TYPE_MSGQ && object->library == ol_qsys &&
		ol_name_is(object->id.name, "QSYSOPR"));
}

static int check_use(const struct ol_thread *thread, struct ol_object *object, bool reserve)
{
	const struct ol_libl *libl = ol_libl_of(thread);

	if (is_system_object(object))
		return ol_error(SYSTEM_OBJECT);
	if (ol_object_flags(object->kind == OBJLOCK_KIND_ASP ? ol_asp_primary(object) : object) &
	    OBJLOCK_OBJECT_ACTIVE)
		return ol_error(ACTIVE);
	if (READ_ONCE(object->dependents))
		return ol_error(HAS_DEPENDENTS);
	if (object->id.type != OBJLOCK_TYPE_LIB)
		return reserve ? ol_error(BAD_VALUE) : 0;
	if (ol_libl_has(libl, object->id.name) &&
	    ol_resolve_in_name_space(thread, libl, object->id.name) == object)
		return ol_error(ON_LIBRARY_LIST);
	return READ_ONCE(object->child_count) && !reserve ? ol_error(NOT_EMPTY) : 0;
}

static int check(const struct ol_thread *thread, struct ol_object *object, bool reserve)
{
	int error;

	rcu_read_lock();
	error = check_authority(thread, object) ?: check_use(thread, object, reserve);
	rcu_read_unlock();
	return error;
}

static int delete(struct ol_call *call, struct ol_object *object, bool reserve,
		  __s64 __user *deadline)
{
	struct ol_object *library = ol_object_is_member(object) ? NULL : object->library;
	struct ol_thread *thread = call->thread;
	int error = check(thread, object, reserve);
	LIST_HEAD(gone);

	/* What depends on it may be in the QTEMP of a job that has just ended. */
	if (error == ol_error(HAS_DEPENDENTS)) {
		ol_jobs_flush();
		error = check(thread, object, reserve);
	}
	error = error ?: ol_change_lock_whole(call, object, library, deadline);
	if (error)
		return error;
	error = check(thread, object, reserve);
	if (!error && !reserve) {
		ol_object_remove(object, &gone);
		/* An exported file tells other nodes which member is first. */
		if (!library)
			ol_remote_declare(object->subject);
	}
	mutex_unlock(&ol_registry_lock);

	ol_object_bury(&gone, thread);
	if (!error && thread->space == object)
		ol_space_attach(thread, 0);
	/* The library's *EXCL is the last claim, and a reservation keeps it. */
	call->request.count -= !error && reserve;
	ol_request_undo(&call->request);
	call->request.count += !error && reserve;
	if (call->request.tagged)
		ol_remote_settle();
	return error;
}

long ol_delete_ioctl(struct ol_thread *thread, struct objlock_delete __user *user)
{
	struct objlock_delete args;
	struct ol_call *call;
	struct ol_object *object;
	int error = 0;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags && args.flags != OBJLOCK_DELETE_RESERVE &&
	    args.flags != OBJLOCK_DELETE_UNRESERVE)
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args.reserved))
		return ol_error(BAD_PADDING);
	call = ol_change_begin(thread, args.deadline);
	if (IS_ERR(call))
		return PTR_ERR(call);
	object = ol_resolve_get(thread, &args.object, 0);
	if (IS_ERR(object))
		return PTR_ERR(object);
	if (args.flags != OBJLOCK_DELETE_UNRESERVE)
		error = delete(call, object, args.flags, &user->deadline);
	else if (!ol_release_one(thread, &thread->owner, object, NULL,
				 ol_rank(OBJLOCK_EXCL, OBJLOCK_ORIGIN_CHANGE, 0)))
		error = ol_admit_stranger(thread, object);
	ol_call_end(call);
	ol_object_put(object);
	return error;
}
