// SPDX-License-Identifier: GPL-2.0
/*
 * Where ioctls come in. A call that is well formed, is allowed, and meets nobody is done
 * here under RCU, by the table's fast path. Any other goes on to lock.c, which says what
 * is wrong or waits: with the objects if they are plain, or else to be read again.
 */
#include "attempt.h"

/* A result that says that nothing has been done, and that lock.c is to read the call again. */
#define IN_FULL 1

/* Even a call that needs no job must be able to say why it failed. */
long ol_failed(long error)
{
	struct ol_thread *thread = ol_thread_get();

	return ol_why_record(thread ? &thread->why : NULL, error);
}

static __always_inline u64 explicit(unsigned int state)
{
	return ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0);
}

static __always_inline bool is_good_deadline(s64 deadline, bool release)
{
	return release ? !deadline : deadline >= OBJLOCK_DEFAULT_WAIT;
}

static __always_inline bool has_rights(const struct ol_thread *thread,
				       const struct ol_object *object)
{
	return !ol_authority_check(object, ol_thread_job_id(thread), OBJLOCK_OBJOPR);
}

/* ol_admit() for a plain object. */
static __always_inline bool admits(const struct ol_thread *thread, const struct ol_object *object,
				   unsigned int state, unsigned int scope, bool release)
{
	return !ol_admit_type(object, state, scope) && (release || has_rights(thread, object));
}

/* ---- Plain objects that have been admitted, and meet somebody ---- */

/* An object that is being freed is left out, and so is not found. */
static __always_inline void get_all_and_leave_rcu(struct ol_fast_entry *entries, unsigned int count)
	__releases(RCU)
{
	while (count--)
		if (!ol_object_try_get(ol_object_of(entries[count].lockable)))
			entries[count].lockable = NULL;
	rcu_read_unlock();
}

static __always_inline long lock_slowly(struct ol_thread *thread, struct ol_owner *owner,
					struct ol_fast_entry *entries, unsigned int count,
					s64 deadline, __s64 __user *user_deadline)
	__releases(RCU)
{
	struct ol_call *call;
	unsigned int i;
	int error;

	get_all_and_leave_rcu(entries, count);
	call = ol_call_begin(thread);
	error = call ? 0 : -ENOMEM;
	if (call) {
		call->request.owner = owner;
		call->deadline = deadline;
	}
	for (i = 0; i < count; i++) {
		struct ol_lockable *lockable = entries[i].lockable;

		if (!lockable) {
			error = error ?: ol_why_blame(&thread->why, ol_error(NO_OBJECT), i);
			continue;
		}
		if (!error && !ol_call_claim(call, lockable, entries[i].rank, i, true))
			error = -ENOMEM;
		ol_lockable_put(lockable);
	}
	error = error ?: ol_call_acquire(call, user_deadline) ?: ol_call_confirm(call);
	if (call)
		ol_call_end(call);
	return error ? ol_why_record(&thread->why, error) : 0;
}

/* This cannot fail for want of memory. */
static __always_inline long unlock_slowly(struct ol_thread *thread, struct ol_owner *owner,
					  struct ol_fast_entry *entries, unsigned int count)
	__releases(RCU)
{
	int result = 0;
	unsigned int i;

	get_all_and_leave_rcu(entries, count);
	for (i = 0; i < count; i++) {
		int error = ol_error(NO_OBJECT);

		if (entries[i].lockable) {
			error = ol_unlock_admitted(thread, owner, ol_object_of(entries[i].lockable),
						   NULL, ol_rank_state(entries[i].rank), false);
			ol_lockable_put(entries[i].lockable);
		}
		if (error && !result)
			result = ol_why_blame(&thread->why, error, i);
	}
	return result ? ol_why_record(&thread->why, result) : 0;
}

/* With no @user_deadline, this is a release. */
static noinline long one_slowly(struct ol_thread *thread, struct ol_owner *owner,
				struct ol_lockable *lockable, u64 rank, s64 deadline,
				__s64 __user *user_deadline)
	__releases(RCU)
{
	struct ol_fast_entry entry = { lockable, rank };

	return user_deadline ? lock_slowly(thread, owner, &entry, 1, deadline, user_deadline) :
			       unlock_slowly(thread, owner, &entry, 1);
}

/* ---- One lock, of any form ---- */

static __always_inline struct ol_object *admit(struct ol_thread *thread,
					       struct objlock_entry *entry, unsigned int scope,
					       bool release)
{
	struct objlock_ref *ref = &entry->object;
	bool keyed = entry->key_type;
	struct ol_object *object;

	if (ol_key_is_public(entry->key_type)) {
		object = ol_admit_name(ref, &thread->call->key);
		return IS_ERR(object) ? NULL : object;
	}
	if (likely(ref->handle) || !keyed || !rcu_access_pointer(thread->job->overrides)) {
		object = ref->handle ? ol_object_by_handle(ref->handle) :
				       ol_resolve_name(thread, &ref->name, OL_RESOLVE_DATA);
		if (IS_ERR_OR_NULL(object))
			return NULL;
		if (likely(object->plain) && keyed)
			return object->states && (release || has_rights(thread, object)) ?
			       object : NULL;
		if (likely(object->plain))
			return admits(thread, object, entry->state, scope, release) ? object : NULL;
		ref->handle = object->handle;
	}
	return ol_attempt_admit(thread, ref, &(struct ol_purpose){
		.state = ol_rank_state(keyed ? ol_rank_under_key(explicit(entry->state)) :
					       explicit(entry->state)),
		.scope = scope, .use = keyed, .keyed = keyed, .release = release,
	});
}

/* The name is read only if it counts. */
static __always_inline bool read_entry(struct objlock_entry *entry,
				       const struct objlock_entry __user *user)
{
	const size_t rest = offsetof(struct objlock_entry, key);

	if (!user_read_access_begin(user, sizeof(*user)))
		return false;
	ol_unsafe_read_words(&entry->object.handle, &user->object.handle, sizeof(u64), fault);
	ol_unsafe_read_words(&entry->key, &user->key, sizeof(*entry) - rest, fault);
	if (!entry->object.handle)
		ol_unsafe_read_words(&entry->object.name, &user->object.name,
				     sizeof(entry->object.name), fault);
	user_read_access_end();
	return !entry->reserved && ol_is_state(entry->state);
fault:
	user_read_access_end();
	return false;
}

/* A record needs memory, which is not among the spares after one that is still held. */
static __always_inline bool read_key(struct ol_thread *thread, bool release)
{
	struct ol_spares *spares = &thread->spares;
	struct ol_call *call = thread->call;
	unsigned int size;

	if (!ol_is_key_state(call->entry.state) ||
	    ol_read_key(&call->key, &call->entry, call->key_bytes))
		return false;
	size = ol_key_size(call->key.type, call->key.length);
	return release || likely(spares->count >= 2 && spares->key_size == size) ||
	       ol_spares_fill(spares, 2, size);
}

static __always_inline long lock_and_report(struct ol_attempt *attempt, u64 address,
					    __s64 __user *deadline)
	__releases(RCU)
{
	bool exclusive = BIT(ol_rank_state(attempt->rank)) & OL_EXCLUSIVE_STATES;
	struct objlock_grant *grant = &attempt->thread->call->grant;
	int error;

	grant->handle = attempt->object->handle;
	grant->counter = 0;
	if (!ol_attempt_lock(attempt, exclusive ? &grant->counter : NULL)) {
		rcu_read_unlock();
		return IN_FULL;
	}
	ol_attempt_leave_rcu(attempt);
	ol_call_forget_place(attempt->thread, deadline);
	error = ol_attempt_end(attempt,
			       ol_write_words(u64_to_user_ptr(address), grant, sizeof(*grant)));
	return error ? ol_failed(error) : 0;
}

/* For the entry in the thread's call. */
static __always_inline long one_entry(struct ol_thread *thread, const struct objlock_request *args,
				      __s64 __user *deadline, bool release)
{
	struct objlock_entry *entry = &thread->call->entry;
	struct ol_attempt attempt = { .thread = thread, .rank = explicit(entry->state) };

	if (entry->key_type) {
		if (unlikely(!read_key(thread, release)))
			return IN_FULL;
		attempt.key = &thread->call->key;
	} else if (unlikely(entry->key || entry->key_length)) {
		return IN_FULL;
	}
	rcu_read_lock();
	attempt.owner = ol_attempt_owner(thread, args->scope, args->space);
	attempt.object = attempt.owner ? admit(thread, entry, attempt.owner->scope, release) : NULL;
	if (unlikely(!attempt.object))
		goto in_full;
	if (!release && args->grants)
		return lock_and_report(&attempt, args->grants, deadline);
	if (likely(release ? ol_attempt_unlock(&attempt) : ol_attempt_lock(&attempt, NULL))) {
		rcu_read_unlock();
		if (!release)
			ol_call_forget_place(thread, deadline);
		return 0;
	}
	if (attempt.object->plain && !attempt.key && attempt.owner->scope != OBJLOCK_SCOPE_SPACE)
		return one_slowly(thread, attempt.owner, &attempt.object->lockable, attempt.rank,
				  args->deadline, release ? NULL : deadline);
in_full:
	rcu_read_unlock();
	return IN_FULL;
}

/* ---- LOCK_ONE and UNLOCK_ONE ---- */

/* This reads the arguments again, so that one() can keep them in registers. */
static noinline long one_in_full(struct objlock_single __user *user, bool release)
{
	struct ol_thread *thread = ol_thread_get();
	struct objlock_single args;
	long result = IN_FULL;

	if (!thread)
		return -ENOMEM;
	if (!ol_read_words(&args, user, sizeof(args)))
		return ol_failed(-EFAULT);
	if (thread->call && args.handle && !args.reserved && ol_is_state(args.state) &&
	    is_good_deadline(args.deadline, release)) {
		struct objlock_request request = { .deadline = args.deadline, .scope = args.scope };
		struct objlock_entry *entry = &thread->call->entry;

		entry->object.handle = args.handle;
		entry->key = 0;
		entry->state = args.state;
		entry->key_type = OBJLOCK_KEY_NONE;
		entry->key_length = 0;
		result = one_entry(thread, &request, &user->deadline, release);
	}
	if (result != IN_FULL)
		return result;
	result = ol_lock_one_ioctl(thread, &args, &user->deadline, release);
	return result < 0 ? ol_failed(result) : result;
}

/* The commonest call of all: a plain object, for a job or a thread. */
static __always_inline long one(struct objlock_single __user *user, bool release)
{
	struct objlock_single args __uninitialized;
	struct ol_lockable *lockable;
	struct ol_thread *thread;
	struct ol_object *object;
	struct ol_owner *owner;
	u64 rank;

	if (unlikely(!ol_read_words(&args, user, sizeof(args)) || args.reserved ||
		     !ol_is_state(args.state) || args.scope > OBJLOCK_SCOPE_THREAD ||
		     !is_good_deadline(args.deadline, release)))
		return one_in_full(user, release);
	rcu_read_lock();
	thread = ol_thread_current();
	object = ol_object_by_handle(args.handle);
	if (unlikely(!thread || !object || !object->plain ||
		     !(release || admits(thread, object, args.state, args.scope, false))))
		goto in_full;
	owner = ol_thread_owner(thread, args.scope);
	lockable = &object->lockable;
	rank = explicit(args.state);
	if (!release) {
		if (unlikely(!ol_fast_lock(&thread->spares, owner, lockable, rank, NULL, false)))
			return one_slowly(thread, owner, lockable, rank, args.deadline,
					  &user->deadline);
		ol_call_forget_place(thread, &user->deadline);
	} else if (unlikely(!ol_fast_unlock(&thread->spares, owner, lockable, rank, false))) {
		if (!admits(thread, object, args.state, args.scope, true))
			goto in_full;
		return one_slowly(thread, owner, lockable, rank, 0, NULL);
	}
	rcu_read_unlock();
	return 0;

in_full:
	rcu_read_unlock();
	return one_in_full(user, release);
}

static noinline long lock_one(struct objlock_single __user *user)
{
	return one(user, false);
}

static noinline long unlock_one(struct objlock_single __user *user)
{
	return one(user, true);
}

/* ---- LOCK and UNLOCK ---- */

/* Plain objects only. This is under RCU, so page faults are off. */
static __always_inline bool read_many(struct ol_thread *thread, const struct objlock_request *args,
				      bool release)
{
	const struct objlock_entry __user *user = u64_to_user_ptr(args->entries);
	struct ol_fast_entry *fast = thread->call->entries, *end = fast + args->count;
	struct objlock_entry *entry = &thread->call->entry;

	pagefault_disable();
	do {
		struct ol_object *object;

		if (unlikely(!read_entry(entry, user++) ||
			     entry->key | entry->key_type | entry->key_length))
			break;
		object = entry->object.handle ?
			 ol_object_by_handle(entry->object.handle) :
			 ol_resolve_name(thread, &entry->object.name, OL_RESOLVE_DATA);
		if (IS_ERR_OR_NULL(object) || unlikely(!object->plain) ||
		    unlikely(!admits(thread, object, entry->state, args->scope, release)))
			break;
		fast->lockable = &object->lockable;
		fast->rank = explicit(entry->state);
	} while (++fast < end);
	pagefault_enable();
	return fast == end;
}

static noinline long many(struct ol_thread *thread, const struct objlock_request *args,
			  __s64 __user *deadline, bool release)
{
	struct ol_fast_entry *entries = thread->call->entries;
	unsigned int count = args->count;
	struct ol_owner *owner;

	if (!count || count > OBJLOCK_ENTRIES_MAX || args->grants)
		return IN_FULL;
	rcu_read_lock();
	owner = ol_attempt_owner(thread, args->scope, args->space);
	if (!owner || !(release ? read_many(thread, args, true) : read_many(thread, args, false)))
		goto in_full;
	if (release ? ol_fast_unlock_all(&thread->spares, owner, entries, count) :
		      ol_fast_lock_all(&thread->spares, owner, entries, count, NULL)) {
		rcu_read_unlock();
		if (!release)
			ol_call_forget_place(thread, deadline);
		return 0;
	}
	if (owner->scope != OBJLOCK_SCOPE_SPACE)
		return release ? unlock_slowly(thread, owner, entries, count) :
		       lock_slowly(thread, owner, entries, count, args->deadline, deadline);
in_full:
	rcu_read_unlock();
	return IN_FULL;
}

static __always_inline long list(struct objlock_request __user *user, bool release)
{
	struct objlock_request args __uninitialized;
	struct ol_thread *thread = ol_thread_get();
	long result = IN_FULL;

	if (unlikely(!thread))
		return -ENOMEM;
	if (unlikely(!ol_read_words(&args, user, sizeof(args))))
		return ol_failed(-EFAULT);
	if (likely(thread->call && !args.flags && !args.reserved && !(release && args.grants) &&
		   is_good_deadline(args.deadline, release))) {
		if (args.count != 1)
			result = many(thread, &args, &user->deadline, release);
		else if (read_entry(&thread->call->entry, u64_to_user_ptr(args.entries)))
			result = one_entry(thread, &args, &user->deadline, release);
	}
	if (likely(result != IN_FULL))
		return result;
	result = ol_lock_ioctl(thread, &args, &user->deadline, release);
	return result < 0 ? ol_failed(result) : result;
}

static noinline long lock_list(struct objlock_request __user *user)
{
	return list(user, false);
}

static noinline long unlock_list(struct objlock_request __user *user)
{
	return list(user, true);
}

long ol_device_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	void __user *user = (void __user *)argument;

	if (command == OBJLOCK_IOC_LOCK_ONE)
		return lock_one(user);
	if (command == OBJLOCK_IOC_UNLOCK_ONE)
		return unlock_one(user);
	if (command == OBJLOCK_IOC_LOCK)
		return lock_list(user);
	if (command == OBJLOCK_IOC_UNLOCK)
		return unlock_list(user);
	return ol_dispatch(command, user);
}
