// SPDX-License-Identifier: GPL-2.0
/* Allocation on use. Each open has a hold of its own, so its close frees that or nothing. */
#include <linux/uaccess.h>

#include "admit.h"
#include "release.h"
#include "request.h"
#include "resolve.h"
#include "space.h"
#include "use.h"

static int read_use(struct objlock_use *args, const struct objlock_use __user *user)
{
	if (copy_from_user(args, user, sizeof(*args)))
		return -EFAULT;
	if (args->flags & ~OBJLOCK_FOR_WRITE)
		return ol_error(BAD_FLAGS);
	return args->reserved ? ol_error(BAD_PADDING) : 0;
}

static u64 rank_of(const struct objlock_use *args)
{
	return ol_rank(args->flags & OBJLOCK_FOR_WRITE ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD,
		       OBJLOCK_ORIGIN_USE, args->id);
}

static int use(struct ol_request *request, struct objlock_use *args,
	       struct objlock_use __user *user)
{
	struct objlock_ref ref = args->object;
	struct ol_purpose purpose = {
		.state = ol_rank_state(rank_of(args)),
		.any_right = args->flags & OBJLOCK_FOR_WRITE ?
			     OBJLOCK_ADD | OBJLOCK_UPD | OBJLOCK_DLT : OBJLOCK_READ,
		.use = true,
	};
	struct ol_object *object = ol_admit(request->thread, &ref, &purpose);
	int error;

	if (IS_ERR(object))
		return PTR_ERR(object);
	args->object.handle = object->handle;
	args->id = ol_next_serial() & OL_SERIAL_MAX;
	args->space = request->space ? request->space->handle : 0;
	args->wait_record_ms = purpose.wait_record_ms;
	request->wait_ms = purpose.wait_file_ms;
	request->any_right = purpose.any_right;
	error = ol_request_add(request, object, NULL, rank_of(args), NULL, 0) ?:
		ol_request_acquire(request, &user->deadline);
	ol_object_put(object);
	if (error)
		return error;
	if (copy_to_user(user, args, sizeof(*args))) {
		ol_request_undo(request);
		return -EFAULT;
	}
	return ol_request_keep(request);
}

long ol_use_ioctl(struct ol_thread *thread, struct objlock_use __user *user)
{
	struct ol_request *request;
	struct objlock_use args;
	int error = read_use(&args, user);

	if (error)
		return error;
	request = ol_request_begin(thread);
	if (!request)
		return -ENOMEM;
	error = ol_request_set_deadline(request, args.deadline) ?:
		ol_request_set_scope(request, OBJLOCK_SCOPE_SPACE, 0) ?:
		use(request, &args, user);
	ol_request_end(request);
	return error;
}

/* The lock may have gone with its object or its space, which is no error. */
long ol_unuse_ioctl(struct ol_thread *thread, const struct objlock_use __user *user)
{
	struct ol_owner *owner = &thread->job->owner;
	struct ol_object *object, *space = NULL;
	struct objlock_use args;
	int error = read_use(&args, user);

	if (error)
		return error;
	if (!args.object.handle || !args.id || args.id > OL_SERIAL_MAX)
		return ol_error(BAD_VALUE);
	if (args.space) {
		space = ol_space_get(args.space);
		if (IS_ERR(space))
			return PTR_ERR(space) == ol_error(NO_SPACE) ? 0 : PTR_ERR(space);
		owner = &space->space->owner;
	}
	object = ol_resolve_get(thread, &args.object, OL_RESOLVE_DATA);
	if (!IS_ERR(object)) {
		ol_release_plainly(thread, owner, object, rank_of(&args), false);
		ol_object_put(object);
	}
	ol_object_put(space);
	return 0;
}
