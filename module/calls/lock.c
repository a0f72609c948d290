// SPDX-License-Identifier: GPL-2.0
/* ALCOBJ and DLCOBJ, of objects and of records. */
#include <linux/sched/signal.h>

#include "calls.h"

#define REQUEST_FLAGS (OBJLOCK_REQUEST_BARRIER | OBJLOCK_REQUEST_RQSRLS | OBJLOCK_REQUEST_ASYNC)

/* A release goes on after an entry that it cannot find, and reports the first. */
struct failure {
	int error;
	int entry;
};

static void note_failure(struct failure *failure, int error, int entry)
{
	if (error && (!failure->error || entry < failure->entry))
		*failure = (struct failure){ error, entry };
}

/* Needs no memory. */
int ol_unlock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		       const struct ol_key_name *key, unsigned int state, bool abandon)
{
	struct ol_release release = {
		.spares = &thread->spares,
		.owner = owner,
		.lockable = &object->lockable,
		.first_rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0),
		.last_rank = ol_rank(state, OBJLOCK_ORIGIN_USE, OL_SERIAL_MAX),
		.count = 1,
		.abandon = abandon,
	};
	bool held;

	if (key)
		release.key = *key;
	if (release.key.type == OBJLOCK_KEY_ALL)
		held = ol_release_records(&release);
	else
		held = ol_release(&release);
	return held ? 0 : ol_admit_stranger(thread, object);
}

static int unlock_claim(struct ol_call *call, const struct ol_claim *claim,
			struct ol_object *object)
{
	return ol_unlock_admitted(call->thread, claim->owner, object, &claim->key,
				  ol_claim_state(claim),
				  call->request.flags & OBJLOCK_REQUEST_ABANDON);
}

/* The claim is on their file. */
static int unlock_members(struct ol_call *call, const struct ol_claim *claim)
{
	struct ol_object *member = NULL, *file = ol_claim_object(claim);
	bool allowed = false;

	while ((member = ol_object_next_member(file, member)))
		allowed |= !unlock_claim(call, claim, member);
	return allowed ? 0 : ol_admit_stranger(call->thread, file);
}

static int deallocate(const struct ol_reading *reading, struct failure *failure)
{
	struct ol_call *call = reading->call;
	struct ol_owner *owner = call->request.owner;
	struct ol_claim *claim;

	ol_owner_begin_release(owner);
	ol_for_each_claim(claim, &call->request) {
		int error = reading->all_members & BIT_ULL(claim->entry) ?
			    unlock_members(call, claim) :
			    unlock_claim(call, claim, ol_claim_object(claim));

		note_failure(failure, error, claim->entry);
	}
	ol_owner_end_release(owner);
	if (call->request.flags & OBJLOCK_REQUEST_ABANDON)
		ol_marks_trim(owner->account);
	return failure->error ? ol_why_blame(call->why, failure->error, failure->entry) : 0;
}

int ol_allocate(struct ol_call *call, u64 grants, __s64 __user *deadline)
{
	int error;

	call->request.wants_grants = grants;
	error = ol_call_acquire(call, deadline);
	if (error)
		return error;
	if (grants && ol_copy_grants(call, grants)) {
		ol_request_undo(&call->request);
		return -EFAULT;
	}
	return ol_call_confirm(call);
}

static int check_request(const struct objlock_request *args, bool unlock)
{
	if (args->flags & ~(unlock ? OBJLOCK_REQUEST_ABANDON : REQUEST_FLAGS))
		return ol_error(BAD_FLAGS);
	if (args->reserved || (unlock && (args->grants || args->deadline)) ||
	    (args->flags & OBJLOCK_REQUEST_ASYNC && args->grants))
		return ol_error(BAD_PADDING);
	return args->count && args->count <= OBJLOCK_ENTRIES_MAX ? 0 : ol_error(BAD_COUNT);
}

/* The entries are in user space, unless there is an @only one. */
static int read_entries(struct ol_reading *reading, const struct objlock_request *args,
			const struct objlock_entry *only, struct failure *failure)
{
	const struct objlock_entry __user *user = u64_to_user_ptr(args->entries);
	struct objlock_entry entry;
	int i, error;

	for (i = 0; i < args->count; i++) {
		if (only)
			entry = *only;
		else if (copy_from_user(&entry, user + i, sizeof(entry)))
			return -EFAULT;
		error = ol_add_entry(reading, &entry, i);
		if (error && (!reading->unlock || ol_error_is_malformed(error)))
			return ol_why_blame(reading->call->why, error, i);
		note_failure(failure, error, i);
		if (reading->call->request.count > 2 * OBJLOCK_ENTRIES_MAX)
			cond_resched();
	}
	return 0;
}

/* *ALL means the members that there are when the wait ends, so it asks again if they change. */
static int allocate_members(struct ol_reading *reading, const struct objlock_request *args,
			    __s64 __user *deadline)
{
	struct ol_call *call = reading->call;
	struct ol_request *request = &call->request;

	for (;;) {
		int error = ol_allocate(call, args->grants, deadline);

		/* A request that met nobody, here or on another node, has not waited. */
		if (!error && (request->prepared || request->tagged) &&
		    ol_reading_misses_members(reading))
			ol_request_undo(request);
		else if (error != ol_error(NO_OBJECT))
			return error;
		if (signal_pending(current))
			return ol_call_interrupted(call, deadline);
		ol_call_clear(call);
		request->provisional = 0;
		request->shares_taken = false;
		reading->all_members = 0;
		error = read_entries(reading, args, NULL, NULL);
		if (error)
			return error;
	}
}

static int run(struct ol_thread *thread, const struct objlock_request *args,
	       const struct objlock_entry *only, __s64 __user *deadline, bool unlock)
{
	struct ol_reading reading = { .unlock = unlock };
	struct failure failure = { 0 };
	struct ol_call *call;
	int error = check_request(args, unlock);

	if (error)
		return error;
	call = ol_call_begin(thread);
	if (!call)
		return -ENOMEM;
	reading.call = call;
	call->request.flags = args->flags & ~OBJLOCK_REQUEST_ASYNC;
	error = ol_call_set_deadline(call, args->deadline) ?:
		ol_call_set_scope(call, args->scope, args->space) ?:
		read_entries(&reading, args, only, &failure);
	if (error)
		goto end;
	if (args->flags & OBJLOCK_REQUEST_ASYNC)
		return ol_async_start(call);
	if (unlock)
		error = deallocate(&reading, &failure);
	else if (reading.all_members)
		error = allocate_members(&reading, args, deadline);
	else
		error = ol_allocate(call, args->grants, deadline);
end:
	ol_call_end(call);
	return error;
}

long ol_lock_ioctl(struct ol_thread *thread, const struct objlock_request *args,
		   __s64 __user *deadline, bool unlock)
{
	return run(thread, args, NULL, deadline, unlock);
}

long ol_lock_one_ioctl(struct ol_thread *thread, const struct objlock_single *single,
		       __s64 __user *deadline, bool unlock)
{
	struct objlock_entry entry = { .object.handle = single->handle, .state = single->state };
	struct objlock_request args = {
		.count = 1,
		.deadline = single->deadline,
		.scope = single->scope,
		.reserved = single->reserved,
	};

	if (!ol_is_state(single->state))
		return ol_why_blame(&thread->why, ol_error(BAD_STATE), 0);
	if (!single->handle)
		return ol_why_blame(&thread->why, ol_error(NO_OBJECT), 0);
	return run(thread, &args, &entry, deadline, unlock);
}
