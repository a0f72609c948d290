// SPDX-License-Identifier: GPL-2.0
/* ALCOBJ and DLCOBJ, of objects and of records. */
#include <linux/uaccess.h>

#include "admit.h"
#include "async.h"
#include "lock.h"
#include "release.h"
#include "request.h"

#define REQUEST_FLAGS (OBJLOCK_REQUEST_BARRIER | OBJLOCK_REQUEST_RQSRLS | OBJLOCK_REQUEST_ASYNC)

/* A request that is being read. */
struct call {
	struct ol_request *request;
	bool unlock;
	bool has_wait;
	int first_error;	/* a release goes on after an entry that it cannot find */
	int first_entry;
};

static int read_key(const struct objlock_entry *entry, bool unlock, struct ol_key_name *key,
		    u8 *bytes)
{
	__be64 number = cpu_to_be64(entry->key);

	*key = (struct ol_key_name){ .bytes = bytes, .type = entry->key_type };
	if (entry->key_type == OBJLOCK_KEY_ALL && unlock)
		return entry->state || entry->key || entry->key_length ? ol_error(BAD_PADDING) : 0;
	if (entry->key_type != OBJLOCK_KEY_BYTES && entry->key_type != OBJLOCK_KEY_NUMBER)
		return ol_error(BAD_KEY);
	if (entry->state != OBJLOCK_READ_KEY && entry->state != OBJLOCK_UPDATE_KEY)
		return ol_error(BAD_STATE);
	if (entry->key_type == OBJLOCK_KEY_NUMBER) {
		key->length = sizeof(number);
		memcpy(bytes, &number, sizeof(number));
		return entry->key_length ? ol_error(BAD_PADDING) : 0;
	}
	if (!entry->key_length || entry->key_length > OBJLOCK_KEY_MAX)
		return ol_error(BAD_KEY);
	key->length = entry->key_length;
	return copy_from_user(bytes, u64_to_user_ptr(entry->key), key->length) ? -EFAULT : 0;
}

static int add_lock(struct call *call, struct objlock_entry *entry, const struct ol_key_name *key,
		    int index)
{
	struct ol_request *request = call->request;
	u64 rank = ol_rank(entry->state, OBJLOCK_ORIGIN_EXPLICIT, 0);
	struct ol_purpose purpose = {
		.state = ol_rank_state(key ? ol_rank_under_key(rank) : rank),
		.scope = request->owner->scope,
		.use = key,
		.keyed = key,
		.release = call->unlock,
	};
	struct ol_object *object = ol_admit(request->thread, &entry->object, &purpose);
	int error;

	if (IS_ERR_OR_NULL(object))
		return PTR_ERR_OR_ZERO(object);
	if (key && !call->has_wait) {
		request->wait_ms = purpose.wait_record_ms;
		call->has_wait = true;
	}
	if (call->unlock)
		error = ol_request_claim(request, object, key, rank, index) ? 0 : -ENOMEM;
	else
		error = ol_request_add(request, object, key, rank, NULL, index);
	ol_object_put(object);
	return error;
}

/* Apart, so that only keys pay for clearing the buffer. */
static noinline int add_key(struct call *call, struct objlock_entry *entry, int index)
{
	u8 bytes[OBJLOCK_KEY_MAX];
	struct ol_key_name key;

	return read_key(entry, call->unlock, &key, bytes) ?: add_lock(call, entry, &key, index);
}

static void note_failure(struct call *call, int error, int index)
{
	if (error && (!call->first_error || index < call->first_entry)) {
		call->first_error = error;
		call->first_entry = index;
	}
}

static int add_entry(struct call *call, struct objlock_entry *entry, int index)
{
	int error;

	if (entry->reserved || (!entry->key_type && (entry->key || entry->key_length)))
		error = ol_error(BAD_PADDING);
	else if (entry->key_type)
		error = add_key(call, entry, index);
	else if (ol_is_state(entry->state))
		error = add_lock(call, entry, NULL, index);
	else
		error = ol_error(BAD_STATE);
	if (likely(!error))
		return 0;
	if (!call->unlock || ol_error_is_malformed(error))
		return ol_why_blame(call->request->why, error, index);
	note_failure(call, error, index);
	return 0;
}

/* Needs no memory. */
int ol_unlock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		       const struct ol_key_name *key, unsigned int state)
{
	struct ol_release release = {
		.caller = thread,
		.owner = owner,
		.object = object,
		.first_rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0),
		.last_rank = ol_rank(state, OBJLOCK_ORIGIN_USE, OL_SERIAL_MAX),
		.count = 1,
	};
	bool held;

	if (key)
		release.key = *key;
	if (release.key.type == OBJLOCK_KEY_ALL)
		held = ol_release_records(owner, object);
	else
		held = ol_release(&release);
	return held ? 0 : ol_admit_stranger(thread, object);
}

static int deallocate(struct call *call)
{
	struct ol_request *request = call->request;
	struct ol_claim *claim;

	ol_for_each_claim(claim, request) {
		int error = ol_unlock_admitted(request->thread, request->owner, claim->object,
					       &claim->key, ol_claim_state(claim));

		note_failure(call, error, claim->entry);
	}
	if (unlikely(call->first_error))
		return ol_why_blame(request->why, call->first_error, call->first_entry);
	return 0;
}

static int allocate(struct ol_request *request, u64 grants, __s64 __user *deadline)
{
	int error;

	request->wants_tokens = grants;
	error = ol_request_acquire(request, deadline);
	if (error)
		return error;
	if (grants && ol_request_copy_grants(request, grants)) {
		ol_request_undo(request);
		return -EFAULT;
	}
	return ol_request_keep(request);
}

/* For a plain object that quick.c has admitted, but could not grant. */
int ol_lock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		     unsigned int state, s64 deadline, __s64 __user *user_deadline)
{
	struct ol_request *request = ol_request_begin(thread);
	int error;

	if (!request)
		return -ENOMEM;
	request->owner = owner;
	request->deadline = deadline;
	error = ol_request_add(request, object, NULL, ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0),
			       NULL, 0) ?: allocate(request, 0, user_deadline);
	ol_request_end(request);
	return error;
}

static int check_request(const struct objlock_request *args, bool unlock)
{
	if (args->flags & ~(unlock ? 0 : REQUEST_FLAGS))
		return ol_error(BAD_FLAGS);
	if (args->reserved || (unlock && (args->grants || args->deadline)) ||
	    (args->flags & OBJLOCK_REQUEST_ASYNC && args->grants))
		return ol_error(BAD_PADDING);
	return args->count && args->count <= OBJLOCK_ENTRIES_MAX ? 0 : ol_error(BAD_COUNT);
}

static int read_entries(struct call *call, const struct objlock_request *args)
{
	const struct objlock_entry __user *user = u64_to_user_ptr(args->entries);
	struct objlock_entry entry;
	int i, error = 0;

	for (i = 0; i < args->count && !error; i++) {
		if (copy_from_user(&entry, user + i, sizeof(entry)))
			return -EFAULT;
		error = add_entry(call, &entry, i);
	}
	return error;
}

/* The entries are in user space, unless there is an @only one. */
static int run(struct ol_thread *thread, struct call *call, const struct objlock_request *args,
	       struct objlock_entry *only, __s64 __user *deadline)
{
	struct ol_request *request;
	int error = check_request(args, call->unlock);

	if (error)
		return error;
	request = ol_request_begin(thread);
	if (!request)
		return -ENOMEM;
	call->request = request;
	request->flags = args->flags & ~OBJLOCK_REQUEST_ASYNC;
	error = ol_request_set_deadline(request, args->deadline) ?:
		ol_request_set_scope(request, args->scope, args->space) ?:
		only ? add_entry(call, only, 0) : read_entries(call, args);
	if (!error && args->flags & OBJLOCK_REQUEST_ASYNC)
		return ol_async_start(request);
	if (!error)
		error = call->unlock ? deallocate(call) : allocate(request, args->grants, deadline);
	ol_request_end(request);
	return error;
}

long ol_lock_ioctl(struct ol_thread *thread, struct objlock_request __user *user, bool unlock)
{
	struct call call = { .unlock = unlock };
	struct objlock_request args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return run(thread, &call, &args, NULL, &user->deadline);
}

long ol_lock_one_ioctl(struct ol_thread *thread, struct objlock_single __user *user, bool unlock)
{
	struct objlock_request args = { .count = 1 };
	struct call call = { .unlock = unlock };
	struct objlock_entry entry = { 0 };
	struct objlock_single single;

	if (copy_from_user(&single, user, sizeof(single)))
		return -EFAULT;
	if (!ol_is_state(single.state))
		return ol_why_blame(&thread->why, ol_error(BAD_STATE), 0);
	if (!single.handle)
		return ol_why_blame(&thread->why, ol_error(NO_OBJECT), 0);
	entry.object.handle = single.handle;
	entry.state = single.state;
	args.deadline = single.deadline;
	args.scope = single.scope;
	args.reserved = single.reserved;
	return run(thread, &call, &args, &entry, &user->deadline);
}
