// SPDX-License-Identifier: GPL-2.0
/* Open and close: allocation on use. */
#include "attempt.h"

/* Each open has a hold of its own, so its close frees that or nothing. */
static u64 rank_of(const struct objlock_use *args)
{
	return ol_rank(args->flags & OBJLOCK_FOR_WRITE ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD,
		       OBJLOCK_ORIGIN_USE, args->id);
}

static struct ol_purpose purpose_of(const struct objlock_use *args)
{
	return (struct ol_purpose){
		.state = ol_rank_state(rank_of(args)),
		.any_right = args->flags & OBJLOCK_FOR_WRITE ?
			     OBJLOCK_ADD | OBJLOCK_UPD | OBJLOCK_DLT : OBJLOCK_READ,
		.use = true,
	};
}

static bool write_use(struct objlock_use __user *user, const struct objlock_use *args)
{
	return !put_user(args->object.handle, &user->object.handle) &&
	       !put_user(args->id, &user->id) && !put_user(args->space, &user->space) &&
	       !put_user(args->wait_record_ms, &user->wait_record_ms);
}

static int read_use(struct objlock_use *args, const struct objlock_use __user *user)
{
	if (!ol_read_words(args, user, sizeof(*args)))
		return -EFAULT;
	if (args->flags & ~OBJLOCK_FOR_WRITE)
		return ol_error(BAD_FLAGS);
	return args->reserved ? ol_error(BAD_PADDING) : 0;
}

static int use(struct ol_call *call, struct objlock_use *args,
	       struct objlock_use __user *user)
{
	struct objlock_ref ref = args->object;
	struct ol_purpose purpose = purpose_of(args);
	struct ol_object *object = ol_admit(call->thread, &ref, &purpose);
	int error;

	if (IS_ERR(object))
		return PTR_ERR(object);
	args->object.handle = object->handle;
	args->space = call->space ? call->thread->space->handle : 0;
	args->wait_record_ms = purpose.wait_record_ms;
	call->wait_ms = purpose.wait_file_ms;
	call->any_right = purpose.any_right;
	error = ol_call_add(call, object, NULL, rank_of(args), NULL, 0) ?:
		ol_call_acquire(call, &user->deadline);
	ol_object_put(object);
	if (error)
		return error;
	if (!write_use(user, args)) {
		ol_request_undo(&call->request);
		return -EFAULT;
	}
	return ol_call_confirm(call);
}

#define NOT_DONE 1

static int use_fast(struct ol_thread *thread, struct objlock_use *args,
		    struct objlock_use __user *user)
{
	struct ol_attempt attempt = { .thread = thread, .rank = rank_of(args) };
	struct objlock_ref *ref = &thread->call->entry.object;
	struct ol_purpose purpose = purpose_of(args);

	*ref = args->object;
	rcu_read_lock();
	attempt.owner = ol_attempt_owner(thread, OBJLOCK_SCOPE_SPACE, 0);
	attempt.object = attempt.owner ? ol_attempt_admit(thread, ref, &purpose) : NULL;
	if (!attempt.object || !ol_attempt_lock(&attempt, NULL)) {
		rcu_read_unlock();
		return NOT_DONE;
	}
	args->object.handle = attempt.object->handle;
	args->space = thread->space ? thread->space->handle : 0;
	args->wait_record_ms = purpose.wait_record_ms;
	ol_attempt_leave_rcu(&attempt);
	ol_call_forget_place(thread, &user->deadline);
	return ol_attempt_end(&attempt, write_use(user, args));
}

static bool unuse_fast(struct ol_thread *thread, const struct objlock_use *args)
{
	unsigned int scope = args->space ? OBJLOCK_SCOPE_SPACE : OBJLOCK_SCOPE_JOB;
	struct ol_attempt attempt = { .thread = thread, .rank = rank_of(args) };
	bool released;

	rcu_read_lock();
	attempt.owner = ol_attempt_owner(thread, scope, args->space);
	attempt.object = ol_object_by_handle(args->object.handle);
	released = attempt.owner && attempt.object && attempt.object->kind != OBJLOCK_KIND_DDM &&
		   ol_attempt_unlock(&attempt);
	rcu_read_unlock();
	return released;
}

long ol_use_ioctl(struct ol_thread *thread, struct objlock_use __user *user)
{
	struct ol_call *call;
	struct objlock_use args;
	int error = read_use(&args, user);

	if (error)
		return error;
	args.id = ol_next_serials(1) & OL_SERIAL_MAX;
	if (thread->call && args.deadline >= OBJLOCK_DEFAULT_WAIT) {
		error = use_fast(thread, &args, user);
		if (error != NOT_DONE)
			return error;
	}
	call = ol_call_begin(thread);
	if (!call)
		return -ENOMEM;
	error = ol_call_set_deadline(call, args.deadline) ?:
		ol_call_set_scope(call, OBJLOCK_SCOPE_SPACE, 0) ?:
		use(call, &args, user);
	ol_call_end(call);
	return error;
}

/* The lock may have gone with its object or its space, which is no error. */
long ol_unuse_ioctl(struct ol_thread *thread, const struct objlock_use __user *user)
{
	struct ol_owner *owner, *space = NULL;
	struct ol_object *object;
	struct objlock_use args;
	int error = read_use(&args, user);

	if (error)
		return error;
	if (!args.object.handle || !args.id || args.id > OL_SERIAL_MAX)
		return ol_error(BAD_VALUE);
	if (thread->call && unuse_fast(thread, &args))
		return 0;
	if (args.space) {
		space = ol_space_get(thread, args.space);
		if (IS_ERR(space))
			return PTR_ERR(space) == ol_error(NO_SPACE) ? 0 : PTR_ERR(space);
	}
	owner = space ?: &thread->job->owner;
	object = ol_resolve_get(thread, &args.object, OL_RESOLVE_DATA);
	if (!IS_ERR(object)) {
		ol_owner_begin_release(owner);
		ol_release_one(thread, owner, object, NULL, rank_of(&args));
		ol_owner_end_release(owner);
		ol_object_put(object);
	}
	ol_owner_put(space);
	return 0;
}
