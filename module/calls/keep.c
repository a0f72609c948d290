// SPDX-License-Identifier: GPL-2.0
/* Keeping a lock, and the takes and gives that user space cannot make by itself. */
#include "calls.h"

static struct ol_object *admit(struct ol_thread *thread, u64 handle, unsigned int state,
			       unsigned int scope)
{
	if (!handle)
		return ERR_PTR(ol_error(NO_OBJECT));
	return ol_admit(thread, &(struct objlock_ref){ .handle = handle },
			&(struct ol_purpose){ .state = state, .scope = scope });
}

long ol_keep_ioctl(struct ol_thread *thread, struct objlock_keep __user *user)
{
	struct objlock_keep args;
	struct ol_object *object;
	struct ol_kept *kept;
	int error = 0;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags)
		return ol_error(BAD_FLAGS);
	if (args.reserved)
		return ol_error(BAD_PADDING);
	if (!ol_is_state(args.state))
		return ol_error(BAD_STATE);
	if (args.scope > OBJLOCK_SCOPE_THREAD)
		return ol_error(BAD_SCOPE);
	object = admit(thread, args.handle, args.state, args.scope);
	if (IS_ERR(object))
		return PTR_ERR(object);
	kept = ol_kept_create(thread, ol_thread_owner(thread, args.scope), &object->lockable,
			      args.state);
	args.handle = object->handle;
	ol_object_put(object);
	if (IS_ERR(kept))
		return PTR_ERR(kept);
	args.id = kept->id;
	args.slot = kept->page->address + kept->index * sizeof(struct objlock_slot);
	args.generation = kept->page->generation_address;
	if (copy_to_user(user, &args, sizeof(args))) {
		ol_kept_forget(kept);
		error = -EFAULT;
	}
	ol_kept_put(kept);
	return error;
}

/* Like an open file, it goes on acting with the credentials that it was made with. */
static int admit_again(struct ol_thread *thread, const struct ol_kept *kept)
{
	const struct ol_keep *keep = &kept->keep;
	const struct cred *own = override_creds(kept->cred);
	struct ol_object *object = admit(thread, ol_object_of(keep->lockable)->handle,
					 ol_rank_state(keep->rank), keep->owner->scope);

	revert_creds(own);
	if (IS_ERR(object))
		return ol_why_blame(&thread->why, PTR_ERR(object), 0);
	ol_object_put(object);
	return 0;
}

static int take(struct ol_thread *thread, struct ol_kept *kept, const struct objlock_take *args,
		__s64 __user *deadline)
{
	u32 generation = ol_keep_read_generation();
	struct ol_keep *keep = &kept->keep;
	struct ol_call *call;
	int error;

	if (keep->owner != ol_thread_owner(thread, keep->owner->scope))
		return ol_owner_fate(keep->owner) ? ol_error(OWNER_ENDED) : ol_error(OTHER_KEEPER);
	call = ol_call_begin(thread);
	if (!call)
		return -ENOMEM;
	call->request.owner = keep->owner;
	/* A hold that is given must not help its owner past those who wait. */
	ol_keep_recall(keep, false);
	error = ol_call_set_deadline(call, args->deadline) ?: admit_again(thread, kept) ?:
		ol_call_add(call, ol_object_of(keep->lockable), NULL, keep->rank, NULL, 0) ?:
		ol_allocate(call, args->grant, deadline);
	if (!error && !ol_keep_lend(keep, generation)) {
		ol_request_undo(&call->request);
		error = ol_error(NOT_KEPT);
	}
	ol_call_end(call);
	return error;
}

/* A process can give what it took even after a change of user, as it can in its memory. */
static int give(struct ol_thread *thread, struct ol_keep *keep)
{
	const struct ol_owner *owner = keep->owner;

	if (owner->scope == OBJLOCK_SCOPE_THREAD && ol_thread_of(owner)->task != current)
		return ol_error(OTHER_KEEPER);
	ol_keep_give(keep, 1, &thread->spares);
	return 0;
}

static int forget(struct ol_thread *thread, struct ol_kept *kept)
{
	ol_kept_forget(kept);
	ol_keep_give(&kept->keep, U64_MAX, &thread->spares);
	return 0;
}

/* TAKE, GIVE and FORGET. */
long ol_kept_ioctl(struct ol_thread *thread, unsigned int command, struct objlock_take __user *user)
{
	struct objlock_take args;
	struct ol_kept *kept;
	int error;

	if (!ol_read_words(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.reserved || (command != OBJLOCK_IOC_TAKE && (args.deadline || args.grant)))
		return ol_error(BAD_PADDING);
	kept = ol_kept_get(args.id);
	if (!kept)
		return ol_error(NOT_KEPT);
	if (command == OBJLOCK_IOC_TAKE)
		error = take(thread, kept, &args, &user->deadline);
	else
		error = command == OBJLOCK_IOC_GIVE ? give(thread, &kept->keep) :
						      forget(thread, kept);
	ol_kept_put(kept);
	return error;
}
