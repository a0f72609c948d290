// SPDX-License-Identifier: GPL-2.0
/*
 * The locks that a change to the registry takes, and changing an object's attributes and authority.
 */
#include <linux/sched/signal.h>

#include "calls.h"

#define SET_SYNC_FLAGS (OBJLOCK_SET_SYNC | OBJLOCK_SET_NO_SYNC)

/* A change's locks are the thread's, and last for the call. */
struct ol_call *ol_change_begin(struct ol_thread *thread, s64 deadline)
{
	struct ol_call *call = ol_call_begin(thread);
	int error = call ? ol_call_set_deadline(call, deadline) : -ENOMEM;

	if (error)
		return ERR_PTR(error);
	call->request.owner = &thread->owner;
	call->request.changing = true;
	/* The attached space's locks are the caller's own only while it may act for the space. */
	rcu_read_lock();
	if (thread->space && !ol_authority_has(thread->space, OBJLOCK_CHANGE))
		call->request.attached = NULL;
	rcu_read_unlock();
	return call;
}

int ol_change_claim(struct ol_call *call, struct ol_object *object, unsigned int state)
{
	u64 rank = ol_rank(state, OBJLOCK_ORIGIN_CHANGE, 0);

	return ol_request_claim(&call->request, &object->lockable, NULL, rank, -1) ? 0 : -ENOMEM;
}

/* A lock on a member stands for one on its file, so *EXCL on a file is *EXCL on them all. */
static int claim_members(struct ol_call *call, struct ol_object *file, u64 *newest)
{
	struct ol_object *member = NULL;
	int error = 0;

	while (!error && (member = ol_object_next_member(file, member))) {
		error = ol_change_claim(call, member, OBJLOCK_EXCL);
		*newest = member->serial;
	}
	ol_object_put(member);
	return error;
}

static int claim_whole(struct ol_call *call, struct ol_object *object, struct ol_object *library,
		       u64 *newest)
{
	int error;

	*newest = 0;
	if (ol_object_is_deleted(object))
		return ol_error(NO_OBJECT);
	error = (library ? ol_change_claim(call, library, OL_STATE_CHANGE) : 0) ?:
		ol_change_claim(call, object, OBJLOCK_EXCL);
	return error || object->id.type != OBJLOCK_TYPE_FILE ? error :
							       claim_members(call, object, newest);
}

static bool has_newer_member(const struct ol_object *object, u64 newest)
{
	return object->id.type == OBJLOCK_TYPE_FILE && !list_empty(&object->children) &&
	       list_last_entry(&object->children, struct ol_object, sibling)->serial > newest;
}

/*
 * Gets *EXCL on all of an object, and leave to change @library if there is one.
 * If that succeeds, it returns with the registry locked and the object still there.
 */
int ol_change_lock_whole(struct ol_call *call, struct ol_object *object,
			 struct ol_object *library, __s64 __user *deadline)
{
	u64 newest;
	int error;

	for (;; ol_call_clear(call)) {
		error = claim_whole(call, object, library, &newest);
		if (error)
			return error;
		error = ol_call_acquire(call, deadline);
		/* A member went, or the object did, which the next round will see. */
		if (error == ol_error(NO_OBJECT))
			continue;
		if (error)
			return error;
		mutex_lock(&ol_registry_lock);
		if (!ol_object_is_deleted(object) && !has_newer_member(object, newest) &&
		    !ol_remote_joined_since(call))
			return 0;
		mutex_unlock(&ol_registry_lock);
		ol_request_undo(&call->request);
		if (signal_pending(current))
			return ol_call_interrupted(call, deadline);
	}
}

/* *EXCL on a program keeps others from changing it. Undo the request afterwards. */
static int lock_description(struct ol_call *call, struct ol_object *object, __s64 __user *deadline)
{
	if (object->id.type != OBJLOCK_TYPE_PGM)
		return 0;
	return ol_change_claim(call, object, OBJLOCK_SHRRD) ?: ol_call_acquire(call, deadline);
}

/* Whether the caller may give an object these CLUSTER and EXPORTED flags. */
int ol_change_check_declaration(const struct ol_object *object, unsigned int flags)
{
	bool distributed = object->kind == OBJLOCK_KIND_PHYSICAL && object->related;

	/* A DLM name must stand for one object here, and an object for one name. */
	if (flags == OL_OBJECT_DECLARED || (distributed && flags != OBJLOCK_OBJECT_CLUSTER) ||
	    (flags & OBJLOCK_OBJECT_EXPORTED && object->kind != OBJLOCK_KIND_PHYSICAL) ||
	    !object->states || object->kind == OBJLOCK_KIND_DDM ||
	    ol_object_flags(object) & (OBJLOCK_OBJECT_QTEMP | OL_OBJECT_IN_ASP))
		return ol_error(BAD_VALUE);
	return capable(OL_CAP_IOSYSCFG) ? 0 : ol_error(SPECIAL_AUTHORITY);
}

static unsigned int new_flags(const struct ol_object *object, const struct objlock_change *args)
{
	return (ol_object_flags(object) | args->set_flags) & ~args->clear_flags;
}

static bool redeclares(const struct ol_object *object, const struct objlock_change *args)
{
	return (new_flags(object, args) ^ ol_object_flags(object)) & OL_OBJECT_DECLARED;
}

static int check(const struct ol_thread *thread, const struct ol_object *object,
		 const struct objlock_change *args)
{
	bool varies = (args->set_flags | args->clear_flags) & OBJLOCK_OBJECT_ACTIVE;
	int error;

	rcu_read_lock();
	error = ol_authority_check(object, ol_thread_job_id(thread),
				   OBJLOCK_OBJMGT | (varies ? OBJLOCK_USE : 0));
	rcu_read_unlock();
	if (error)
		return error;
	if (ol_object_is_member(object) ||
	    (args->set & SET_SYNC_FLAGS && object->id.type != OBJLOCK_TYPE_DTAARA) ||
	    (varies && !(ol_types[object->id.type].rules & OBJLOCK_RULE_ACTIVATES)))
		return ol_error(BAD_VALUE);
	if (varies && object->kind == OBJLOCK_KIND_ASP && !capable(OL_CAP_IOSYSCFG))
		return ol_error(SPECIAL_AUTHORITY);
	if (!redeclares(object, args))
		return 0;
	return ol_change_check_declaration(object, new_flags(object, args) & OL_OBJECT_DECLARED);
}

static void set_flags(struct ol_object *object, const struct objlock_change *args,
		      unsigned int mask)
{
	WRITE_ONCE(object->flags, (object->flags & ~mask) | (new_flags(object, args) & mask));
}

/* A hold from before the change would have no DLM lock, or would never give its own back. */
static int redeclare(struct ol_call *call, struct ol_object *object,
		     const struct objlock_change *args)
{
	struct ol_claim *claim;

	ol_for_each_claim(claim, &call->request)
		if (ol_claim_object(claim)->flags & OBJLOCK_OBJECT_BOUND)
			return ol_error(NOT_BINDABLE);
	if (ol_binding_is_over(object))
		return ol_error(NOT_BINDABLE);
	/* The dead may have lost the lock that their keys implied, and not yet the keys. */
	ol_for_each_claim(claim, &call->request)
		if (!ol_release_forfeit_keys(claim->lockable))
			return ol_error(HOLDS_LOCKS);
	if (!ol_request_retag(&call->request, new_flags(object, args) & OL_OBJECT_DECLARED))
		return ol_error(HOLDS_LOCKS);
	ol_object_will_change(call->thread, object);
	ol_remote_undeclare(object);
	set_flags(object, args, OL_OBJECT_DECLARED);
	ol_remote_declare(object);
	return 0;
}

static void apply(const struct ol_thread *thread, struct ol_object *object,
		  const struct objlock_change *args)
{
	/* An ASP group is varied as one. */
	struct ol_object *varied = object->kind == OBJLOCK_KIND_ASP ? ol_asp_primary(object) :
								      object;

	ol_object_will_change(thread, object);
	if (varied != object)
		ol_object_will_change(thread, varied);
	set_flags(varied, args, OBJLOCK_OBJECT_ACTIVE);
	if (object->kind == OBJLOCK_KIND_ASP)
		ol_keep_next_generation();
	if (args->set & OBJLOCK_SET_WAITFILE)
		WRITE_ONCE(object->wait_file_ms, args->wait_file_ms);
	if (args->set & OBJLOCK_SET_WAITRCD)
		WRITE_ONCE(object->wait_record_ms, args->wait_record_ms);
	if (args->set & OBJLOCK_SET_SYNC)
		WRITE_ONCE(object->flags, object->flags | OL_OBJECT_SYNC);
	if (args->set & OBJLOCK_SET_NO_SYNC)
		WRITE_ONCE(object->flags, object->flags & ~OL_OBJECT_SYNC);
}

static int change(struct ol_call *call, struct ol_object *object,
		  const struct objlock_change *args, __s64 __user *deadline)
{
	bool exclusive = redeclares(object, args);
	int error = check(call->thread, object, args);

	if (error)
		return error;
	if (exclusive) {
		error = ol_change_lock_whole(call, object, NULL, deadline);
		if (error)
			return error;
		error = check(call->thread, object, args) ?: redeclare(call, object, args);
	} else {
		error = lock_description(call, object, deadline);
		if (error)
			return error;
		mutex_lock(&ol_registry_lock);
		error = ol_object_is_deleted(object) ? ol_error(NO_OBJECT) : 0;
	}
	if (!error)
		apply(call->thread, object, args);
	mutex_unlock(&ol_registry_lock);
	ol_request_undo(&call->request);
	if (exclusive)
		ol_remote_settle();
	return error;
}

/* Its maker needs no authority, having perhaps given the object away. Any other change will do. */
static bool finish(struct ol_thread *thread, struct ol_object *object,
		   const struct objlock_change *args)
{
	if (args->clear_flags != OBJLOCK_OBJECT_UNFINISHED || thread->making != object)
		return false;
	mutex_lock(&ol_registry_lock);
	ol_object_rely_on(object);
	mutex_unlock(&ol_registry_lock);
	thread->making = NULL;
	ol_object_put(object);
	return true;
}

static int check_arguments(const struct objlock_change *args)
{
	unsigned int flags = args->set_flags | args->clear_flags;
	bool finishes = args->clear_flags == OBJLOCK_OBJECT_UNFINISHED && !args->set_flags &&
			!args->set;

	if ((flags & ~(OBJLOCK_OBJECT_ACTIVE | OL_OBJECT_DECLARED) && !finishes) ||
	    args->set_flags & args->clear_flags || (args->set & SET_SYNC_FLAGS) == SET_SYNC_FLAGS ||
	    args->set & ~(OBJLOCK_SET_WAITFILE | OBJLOCK_SET_WAITRCD | SET_SYNC_FLAGS))
		return ol_error(BAD_FLAGS);
	return ol_is_zero(args->reserved) ? 0 : ol_error(BAD_PADDING);
}

long ol_change_ioctl(struct ol_thread *thread, struct objlock_change __user *user)
{
	struct objlock_change args;
	struct ol_call *call;
	struct ol_object *object;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	error = check_arguments(&args);
	if (error)
		return error;
	call = ol_change_begin(thread, args.deadline);
	if (IS_ERR(call))
		return PTR_ERR(call);
	object = ol_resolve_get(thread, &args.object, 0);
	if (IS_ERR(object))
		return PTR_ERR(object);
	if (!finish(thread, object, &args))
		error = change(call, object, &args, &user->deadline);
	ol_call_end(call);
	ol_object_put(object);
	return error;
}

static int lock_and_authorize(struct ol_call *call, struct ol_object *object,
			      const struct objlock_authorize *args,
			      const struct ol_acl_entry *entry)
{
	int error;

	/* A refusal names the holder, so it is only for those who could have made the change. */
	mutex_lock(&ol_registry_lock);
	error = ol_authorize_check_caller(call->thread, object, args, entry);
	mutex_unlock(&ol_registry_lock);
	error = error ?: lock_description(call, object, NULL);
	if (error)
		return error;
	error = ol_authorize(call->thread, object, args, entry);
	ol_request_undo(&call->request);
	return error;
}

long ol_authorize_ioctl(struct ol_thread *thread, const struct objlock_authorize __user *user)
{
	struct ol_acl_entry entry = { 0 };
	struct objlock_authorize args;
	struct ol_call *call;
	struct ol_object *object;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	error = ol_authorize_check_arguments(&args, &entry);
	if (error)
		return error;
	call = ol_change_begin(thread, OBJLOCK_NO_WAIT);
	if (IS_ERR(call))
		return PTR_ERR(call);
	object = ol_resolve_get(thread, &args.object, 0);
	if (IS_ERR(object))
		return PTR_ERR(object);
	error = lock_and_authorize(call, object, &args, &entry);
	ol_call_end(call);
	ol_object_put(object);
	return error;
}
