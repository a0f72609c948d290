// SPDX-License-Identifier: GPL-2.0
/* Whether a caller may ask for a lock at all, before anybody else's locks come into it. */
#include "internal.h"

static int check_rights(const struct ol_thread *thread, const struct ol_object *object,
			const struct ol_purpose *purpose)
{
	int error = ol_authority_check(object, ol_thread_job_id(thread), OBJLOCK_OBJOPR);

	if (!error && purpose->any_right &&
	    !ol_authority_has_any(object->subject, purpose->any_right))
		return ol_error(OBJECT_AUTHORITY);
	return error;
}

static bool is_system_library(const struct ol_object *object)
{
	return (ol_object_flags(object) & (OBJLOCK_OBJECT_SYSTEM | OBJLOCK_OBJECT_QTEMP)) ==
	       OBJLOCK_OBJECT_SYSTEM;
}

static int check(const struct ol_thread *thread, const struct ol_object *object,
		 const struct ol_purpose *purpose)
{
	int error = purpose->release ? 0 : check_rights(thread, object, purpose);
	unsigned int i;

	if (error)
		return error;
	if (!purpose->use)
		error = ol_admit_type(object, purpose->state, purpose->scope);
	else if (!object->states || (purpose->keyed && object->kind == OBJLOCK_KIND_DDM))
		error = ol_error(NOT_ALLOCATABLE);
	if (error && purpose->release)
		return ol_admit_stranger(thread, object) ?: error;
	if (error || purpose->release)
		return error;

	/* Any other state would stop everybody from creating objects there. */
	if (is_system_library(object) && purpose->state != OBJLOCK_SHRRD && !capable(OL_CAP_ALLOBJ))
		return ol_error(SYSTEM_OBJECT);
	for (i = 0; object->kind == OBJLOCK_KIND_LOGICAL && !error && i < object->bases->count; i++)
		error = check_rights(thread, object->bases->objects[i], purpose);
	return error;
}

/* Rewrites @name, and returns the override that did so or NULL. Needs RCU. */
static const struct objlock_override *apply_override(const struct ol_job *job,
						     struct objlock_name *name)
{
	const struct ol_overrides *overrides = rcu_dereference(job->overrides);
	unsigned int i;

	for (i = 0; overrides && name->type == OBJLOCK_TYPE_FILE && i < overrides->count; i++) {
		const struct objlock_override *override = &overrides->entries[i];
		const struct objlock_name *to = &override->to;

		if (!ol_name_equal(override->file, name->object))
			continue;
		/* Another file is looked for where the override says, not where the program did. */
		if (to->object[0] || to->library[0]) {
			ol_name_copy(name->asp, to->asp);
			ol_name_copy(name->library, to->library);
		}
		if (to->object[0])
			ol_name_copy(name->object, to->object);
		if (to->member[0])
			ol_name_copy(name->member, to->member);
		return override;
	}
	return NULL;
}

static void find_waits(struct ol_purpose *purpose, const struct ol_object *subject,
		       const struct objlock_override *override)
{
	purpose->wait_file_ms = READ_ONCE(subject->wait_file_ms);
	purpose->wait_record_ms = READ_ONCE(subject->wait_record_ms);
	if (override && override->wait_file_ms != OBJLOCK_MS_INHERIT)
		purpose->wait_file_ms = override->wait_file_ms;
	if (override && override->wait_record_ms != OBJLOCK_MS_INHERIT)
		purpose->wait_record_ms = override->wait_record_ms;
}

/* The first half of ol_admit(). A DDM file stands for its members. */
struct ol_object *ol_admit_find(const struct ol_thread *thread, struct objlock_ref *ref,
				struct ol_purpose *purpose)
{
	const struct objlock_override *override = NULL;
	struct ol_object *object;
	int error = 0;

	if (purpose->use && !ref->handle && rcu_access_pointer(thread->job->overrides)) {
		error = ol_resolve_check_name(&ref->name);
		override = apply_override(thread->job, &ref->name);
	}
	object = error ? ERR_PTR(error) : ol_resolve(thread, ref, OL_RESOLVE_DATA);
	error = IS_ERR(object) ? PTR_ERR(object) : check(thread, object, purpose);
	if (!error && purpose->use)
		find_waits(purpose, object->subject, override);
	return error ? ERR_PTR(error) : object;
}

/*
 * References the object or member that a lock on @ref goes on. A release needs
 * no authority, and gets NULL if it is plain that nothing is held.
 */
struct ol_object *ol_admit(const struct ol_thread *thread, struct objlock_ref *ref,
			   struct ol_purpose *purpose)
{
	struct ol_object *object, *member;
	const char *name;
	int error;

	rcu_read_lock();
	object = ol_admit_find(thread, ref, purpose);
	if (!IS_ERR(object) && !ol_object_try_get(object))
		object = ERR_PTR(ol_error(NO_OBJECT));
	rcu_read_unlock();
	if (IS_ERR(object))
		return object;
	if (likely(object->kind != OBJLOCK_KIND_DDM) || ol_object_is_member(object))
		return object;

	name = ref->handle ? OL_NAME("") : ref->name.member;
	member = purpose->release ? ol_ddm_member_to_release(object, name) :
				    ol_ddm_member_to_lock(object, name);
	if (purpose->release && IS_ERR_OR_NULL(member)) {
		error = ol_admit_stranger(thread, object);
		member = error ? ERR_PTR(error) : member;
	}
	ol_object_put(object);
	return member;
}

/* The shard for a named lock, which needs no reference. @ref is zero, or a listed row's. */
struct ol_object *ol_admit_name(const struct objlock_ref *ref, const struct ol_key_name *key)
{
	struct ol_object *shard = ol_name_shards[hash_32(key->hash, OL_NAME_SHARD_BITS)];

	if (ref->handle ? ref->handle != shard->handle : !ol_is_zero(ref->name))
		return ERR_PTR(ol_error(BAD_PADDING));
	return shard;
}

/* A release needs no authority, but one that frees nothing must not show what exists. */
int ol_admit_stranger(const struct ol_thread *thread, const struct ol_object *object)
{
	int error;

	if (ol_object_is_name_shard(object))
		return ol_error(NOT_HELD);
	rcu_read_lock();
	error = ol_authority_check(object, ol_thread_job_id(thread), 0);
	rcu_read_unlock();
	return error;
}

/* The object of a lock space that the caller may act for. */
static inline struct ol_object *find_named_space(u64 handle)
{
	struct ol_object *object = ol_object_by_handle(handle);

	if (!object)
		return ERR_PTR(ol_error(NO_SPACE));
	if (object->id.type != OBJLOCK_TYPE_LCKSPC)
		return ERR_PTR(ol_error(BAD_VALUE));
	return ol_authority_has(object, OBJLOCK_CHANGE) ? object :
							  ERR_PTR(ol_error(SPACE_AUTHORITY));
}

/* A lock space or a task owner that the caller may act for. */
struct ol_owner *ol_space_find(const struct ol_thread *thread, u64 handle)
{
	struct ol_object *object;

	if (!(handle & OL_HANDLE_OBJECT))
		return ol_task_owner_find(thread->job, handle) ?: ERR_PTR(ol_error(NO_SPACE));
	object = find_named_space(handle);
	return IS_ERR(object) ? ERR_CAST(object) : &object->space->owner;
}

struct ol_owner *ol_space_get(const struct ol_thread *thread, u64 handle)
{
	struct ol_owner *owner;

	rcu_read_lock();
	owner = ol_space_find(thread, handle);
	if (!IS_ERR(owner) && !refcount_inc_not_zero(&owner->refs))
		owner = ERR_PTR(ol_error(NO_SPACE));
	rcu_read_unlock();
	return owner;
}

static struct ol_object *get_space_to_attach(const struct ol_thread *thread, u64 handle)
{
	struct ol_object *object;

	rcu_read_lock();
	if (ol_task_owner_find(thread->job, handle))
		object = ERR_PTR(ol_error(BAD_VALUE));
	else
		object = find_named_space(handle);
	if (!IS_ERR(object) && !ol_object_try_get(object))
		object = ERR_PTR(ol_error(NO_SPACE));
	rcu_read_unlock();
	return object;
}

/* A handle of 0 detaches, and cannot fail. */
int ol_space_attach(struct ol_thread *thread, u64 handle)
{
	struct ol_object *new = handle ? get_space_to_attach(thread, handle) : NULL;
	struct ol_object *old = thread->space;

	if (IS_ERR(new))
		return PTR_ERR(new);
	ol_thread_attach(thread, new ? new->space : NULL);
	thread->space = new;
	ol_object_put(old);
	return 0;
}
