// SPDX-License-Identifier: GPL-2.0
/* The locks that a change to the registry takes, and changing an object's attributes. */
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "change.h"
#include "queue.h"
#include "release.h"
#include "remote.h"
#include "resolve.h"

/* A change's locks are the thread's, and last for the call. */
struct ol_request *ol_change_begin(struct ol_thread *thread, s64 deadline)
{
	struct ol_request *request = ol_request_begin(thread);
	int error = request ? ol_request_set_deadline(request, deadline) : -ENOMEM;

	if (error)
		return ERR_PTR(error);
	request->owner = &thread->owner;
	request->changing = true;
	/* The attached space's locks are the caller's own only while it may act for the space. */
	rcu_read_lock();
	if (thread->space && !ol_authority_has(thread->space, OBJLOCK_CHANGE))
		request->attached = NULL;
	rcu_read_unlock();
	return request;
}

static int claim(struct ol_request *request, struct ol_object *object, unsigned int state)
{
	u64 rank = ol_rank(state, OBJLOCK_ORIGIN_CHANGE, 0);

	return ol_request_claim(request, object, NULL, rank, -1) ? 0 : -ENOMEM;
}

int ol_change_claim_library(struct ol_request *request, struct ol_object *library)
{
	return claim(request, library, OL_STATE_CHANGE);
}

/* A lock on a member stands for one on its file, so *EXCL on a file is *EXCL on them all. */
static int claim_whole(struct ol_request *request, struct ol_object *object, u64 *newest)
{
	struct ol_object *member;
	int error = object->deleted ? ol_error(NO_OBJECT) : claim(request, object, OBJLOCK_EXCL);

	lockdep_assert_held(&ol_registry_lock);
	*newest = 0;
	if (object->id.type != OBJLOCK_TYPE_FILE)
		return error;
	list_for_each_entry(member, &object->children, sibling) {
		error = error ?: claim(request, member, OBJLOCK_EXCL);
		*newest = member->serial;
	}
	return error;
}

static unsigned int most_claims(const struct ol_object *object)
{
	return 2 + (object->id.type == OBJLOCK_TYPE_FILE ? READ_ONCE(object->child_count) : 0);
}

/* A cgroup over its memory.high sleeps for seconds in a large allocation, so that comes first. */
static int lock_registry_with_room(struct ol_request *request, const struct ol_object *object)
{
	while (!ol_request_make_room(request, most_claims(object))) {
		mutex_lock(&ol_registry_lock);
		if (most_claims(object) <= request->capacity)
			return 0;
		mutex_unlock(&ol_registry_lock);
	}
	return -ENOMEM;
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
int ol_change_lock_whole(struct ol_request *request, struct ol_object *object,
			 struct ol_object *library, __s64 __user *deadline)
{
	u64 newest;
	int error;

	for (;; ol_request_clear(request)) {
		error = lock_registry_with_room(request, object);
		if (error)
			return error;
		error = (library ? ol_change_claim_library(request, library) : 0) ?:
			claim_whole(request, object, &newest);
		mutex_unlock(&ol_registry_lock);
		if (error)
			return error;
		error = ol_request_acquire(request, deadline);
		/* A member went, or the object did, which the next round will see. */
		if (error == ol_error(NO_OBJECT))
			continue;
		if (error)
			return error;
		mutex_lock(&ol_registry_lock);
		if (!object->deleted && !has_newer_member(object, newest) &&
		    !ol_remote_joined_since(request))
			return 0;
		mutex_unlock(&ol_registry_lock);
		ol_request_undo(request);
		if (signal_pending(current))
			return ol_request_interrupted(request, deadline);
	}
}

/* *EXCL on a program keeps others from changing it. Undo the request afterwards. */
int ol_change_lock_description(struct ol_request *request, struct ol_object *object,
			       __s64 __user *deadline)
{
	if (object->id.type != OBJLOCK_TYPE_PGM)
		return 0;
	return claim(request, object, OBJLOCK_SHRRD) ?: ol_request_acquire(request, deadline);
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
static int redeclare(struct ol_request *request, struct ol_object *object,
		     const struct objlock_change *args)
{
	struct ol_claim *claim;
	struct ol_hold *hold;
	int error = 0;

	/* The dead may have lost the lock that their keys implied, and not yet the keys. */
	ol_for_each_claim(claim, request)
		if (!ol_release_forfeit_keys(claim->object))
			return ol_error(HOLDS_LOCKS);
	ol_queue_lock();
	ol_queue_pin(request);
	ol_for_each_claim(claim, request)
		ol_for_each_hold(hold, claim->resource)
			if (ol_rank_origin(hold->rank) != OBJLOCK_ORIGIN_CHANGE)
				error = ol_error(HOLDS_LOCKS);
	if (!error) {
		ol_remote_undeclare(object);
		set_flags(object, args, OL_OBJECT_DECLARED);
	}
	ol_queue_unpin(request);
	ol_queue_unlock();
	if (!error)
		ol_remote_declare(object);
	return error;
}

static void apply(struct ol_object *object, const struct objlock_change *args)
{
	/* An ASP group is varied as one. */
	set_flags(object->kind == OBJLOCK_KIND_ASP ? ol_asp_primary(object) : object, args,
		  OBJLOCK_OBJECT_ACTIVE);
	if (args->set & OBJLOCK_SET_WAITFILE)
		WRITE_ONCE(object->wait_file_ms, args->wait_file_ms);
	if (args->set & OBJLOCK_SET_WAITRCD)
		WRITE_ONCE(object->wait_record_ms, args->wait_record_ms);
}

static int change(struct ol_request *request, struct ol_object *object,
		  const struct objlock_change *args, __s64 __user *deadline)
{
	bool exclusive = redeclares(object, args);
	int error = check(request->thread, object, args);

	if (error)
		return error;
	if (exclusive) {
		error = ol_change_lock_whole(request, object, NULL, deadline);
		if (error)
			return error;
		error = check(request->thread, object, args) ?: redeclare(request, object, args);
	} else {
		error = ol_change_lock_description(request, object, deadline);
		if (error)
			return error;
		mutex_lock(&ol_registry_lock);
		error = object->deleted ? ol_error(NO_OBJECT) : 0;
	}
	if (!error)
		apply(object, args);
	mutex_unlock(&ol_registry_lock);
	ol_request_undo(request);
	if (exclusive)
		ol_remote_settle();
	return error;
}

long ol_change_ioctl(struct ol_thread *thread, struct objlock_change __user *user)
{
	struct objlock_change args;
	struct ol_request *request;
	struct ol_object *object;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if ((args.set_flags | args.clear_flags) & ~(OBJLOCK_OBJECT_ACTIVE | OL_OBJECT_DECLARED) ||
	    args.set_flags & args.clear_flags ||
	    args.set & ~(OBJLOCK_SET_WAITFILE | OBJLOCK_SET_WAITRCD))
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args.reserved))
		return ol_error(BAD_PADDING);
	request = ol_change_begin(thread, args.deadline);
	if (IS_ERR(request))
		return PTR_ERR(request);
	object = ol_resolve_get(thread, &args.object, 0);
	if (IS_ERR(object))
		return PTR_ERR(object);
	error = change(request, object, &args, &user->deadline);
	ol_request_end(request);
	ol_object_put(object);
	return error;
}
