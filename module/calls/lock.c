// SPDX-License-Identifier: GPL-2.0
/* ALCOBJ and DLCOBJ, of objects and of records. */
#include "calls.h"

#define REQUEST_FLAGS (OBJLOCK_REQUEST_BARRIER | OBJLOCK_REQUEST_RQSRLS | OBJLOCK_REQUEST_ASYNC)

/* A request that is being read. */
struct reading {
	struct ol_call *call;
	bool unlock;
	bool has_wait;
	int first_error;	/* a release goes on after an entry that it cannot find */
	int first_entry;
};

static int read_key(const struct objlock_entry *entry, bool unlock, struct ol_key_name *key,
		    u8 *bytes)
{
	if (entry->key_type != OBJLOCK_KEY_ALL || !unlock)
		return ol_read_key(key, entry, bytes);
	*key = ol_key_name(OBJLOCK_KEY_ALL, bytes, 0);
	return entry->state || entry->key || entry->key_length ? ol_error(BAD_PADDING) : 0;
}

static int add_lock(struct reading *reading, struct objlock_entry *entry,
		    const struct ol_key_name *key, int index)
{
	struct ol_call *call = reading->call;
	u64 rank = ol_rank(entry->state, OBJLOCK_ORIGIN_EXPLICIT, 0);
	struct ol_purpose purpose = {
		.state = ol_rank_state(key ? ol_rank_under_key(rank) : rank),
		.scope = call->request.owner->scope,
		.use = key,
		.keyed = key,
		.release = reading->unlock,
	};
	struct ol_object *object = ol_admit(call->thread, &entry->object, &purpose);
	int error;

	if (IS_ERR_OR_NULL(object))
		return PTR_ERR_OR_ZERO(object);
	if (key && !reading->has_wait) {
		call->wait_ms = purpose.wait_record_ms;
		reading->has_wait = true;
	}
	if (reading->unlock)
		error = ol_request_claim(&call->request, &object->lockable, key, rank, index) ?
			0 : -ENOMEM;
	else
		error = ol_call_add(call, object, key, rank, NULL, index);
	ol_object_put(object);
	return error;
}

static void note_failure(struct reading *reading, int error, int index)
{
	if (error && (!reading->first_error || index < reading->first_entry)) {
		reading->first_error = error;
		reading->first_entry = index;
	}
}

static int add_entry(struct reading *reading, struct objlock_entry *entry, int index)
{
	struct ol_key_name key;
	int error;

	if (entry->reserved || (!entry->key_type && (entry->key || entry->key_length)))
		error = ol_error(BAD_PADDING);
	else if (entry->key_type)
		error = read_key(entry, reading->unlock, &key, reading->call->key_bytes) ?:
			add_lock(reading, entry, &key, index);
	else if (ol_is_state(entry->state))
		error = add_lock(reading, entry, NULL, index);
	else
		error = ol_error(BAD_STATE);
	if (likely(!error))
		return 0;
	if (!reading->unlock || ol_error_is_malformed(error))
		return ol_why_blame(reading->call->why, error, index);
	note_failure(reading, error, index);
	return 0;
}

/* Needs no memory. */
int ol_unlock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		       const struct ol_key_name *key, unsigned int state)
{
	struct ol_release release = {
		.spares = &thread->spares,
		.owner = owner,
		.lockable = &object->lockable,
		.first_rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0),
		.last_rank = ol_rank(state, OBJLOCK_ORIGIN_USE, OL_SERIAL_MAX),
		.count = 1,
	};
	bool held;

	if (key)
		release.key = *key;
	if (release.key.type == OBJLOCK_KEY_ALL)
		held = ol_release_records(owner, &object->lockable);
	else
		held = ol_release(&release);
	return held ? 0 : ol_admit_stranger(thread, object);
}

static int deallocate(struct reading *reading)
{
	struct ol_call *call = reading->call;
	struct ol_claim *claim;

	ol_owner_begin_release(call->request.owner);
	ol_for_each_claim(claim, &call->request) {
		int error = ol_unlock_admitted(call->thread, call->request.owner,
					       ol_claim_object(claim), &claim->key,
					       ol_claim_state(claim));

		note_failure(reading, error, claim->entry);
	}
	ol_owner_end_release(call->request.owner);
	if (unlikely(reading->first_error))
		return ol_why_blame(call->why, reading->first_error, reading->first_entry);
	return 0;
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
	if (args->flags & ~(unlock ? 0 : REQUEST_FLAGS))
		return ol_error(BAD_FLAGS);
	if (args->reserved || (unlock && (args->grants || args->deadline)) ||
	    (args->flags & OBJLOCK_REQUEST_ASYNC && args->grants))
		return ol_error(BAD_PADDING);
	return args->count && args->count <= OBJLOCK_ENTRIES_MAX ? 0 : ol_error(BAD_COUNT);
}

static int read_entries(struct reading *reading, const struct objlock_request *args)
{
	const struct objlock_entry __user *user = u64_to_user_ptr(args->entries);
	struct objlock_entry entry;
	int i, error = 0;

	for (i = 0; i < args->count && !error; i++) {
		if (copy_from_user(&entry, user + i, sizeof(entry)))
			return -EFAULT;
		error = add_entry(reading, &entry, i);
		if (reading->call->request.count > 2 * OBJLOCK_ENTRIES_MAX)
			cond_resched();
	}
	return error;
}

/* The entries are in user space, unless there is an @only one. */
static int run(struct ol_thread *thread, struct reading *reading,
	       const struct objlock_request *args, struct objlock_entry *only,
	       __s64 __user *deadline)
{
	struct ol_call *call;
	int error = check_request(args, reading->unlock);

	if (error)
		return error;
	call = ol_call_begin(thread);
	if (!call)
		return -ENOMEM;
	reading->call = call;
	call->request.flags = args->flags & ~OBJLOCK_REQUEST_ASYNC;
	error = ol_call_set_deadline(call, args->deadline) ?:
		ol_call_set_scope(call, args->scope, args->space) ?:
		only ? add_entry(reading, only, 0) : read_entries(reading, args);
	if (!error && args->flags & OBJLOCK_REQUEST_ASYNC)
		return ol_async_start(call);
	if (!error)
		error = reading->unlock ? deallocate(reading) :
					  ol_allocate(call, args->grants, deadline);
	ol_call_end(call);
	return error;
}

long ol_lock_ioctl(struct ol_thread *thread, const struct objlock_request *args,
		   __s64 __user *deadline, bool unlock)
{
	return run(thread, &(struct reading){ .unlock = unlock }, args, NULL, deadline);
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
	return run(thread, &(struct reading){ .unlock = unlock }, &args, &entry, deadline);
}
