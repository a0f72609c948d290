// SPDX-License-Identifier: GPL-2.0
/*
 * Where ioctls come in. The commonest LOCKs and UNLOCKs are done here under RCU:
 * plain objects that nobody contends for, in job or thread scope. The others go on to
 * lock.c, with the objects that have been admitted if that is all of them.
 */
#include "calls.h"

/* Even a call that needs no job must be able to say why it failed. */
long ol_failed(long error)
{
	struct ol_thread *thread = ol_thread_get();

	return ol_why_record(thread ? &thread->why : NULL, error);
}

static __always_inline bool may_lock(const struct ol_thread *thread, const struct ol_object *object,
				     unsigned int state, unsigned int scope)
{
	return !ol_admit_type(object, state, scope) &&
	       !ol_authority_check(object, ol_thread_job_id(thread), OBJLOCK_OBJOPR);
}

/* An object that is being freed is left out, and so is not found. */
static void get_all_and_leave_rcu(struct ol_fast_entry *entries, unsigned int count)
	__releases(RCU)
{
	while (count--)
		if (!ol_object_try_get(ol_object_of(entries[count].lockable)))
			entries[count].lockable = NULL;
	rcu_read_unlock();
}

static noinline long lock_slowly(struct ol_thread *thread, struct ol_owner *owner,
				 struct ol_fast_entry *entries, unsigned int count, s64 deadline,
				 __s64 __user *user_deadline)
	__releases(RCU)
{
	unsigned int i;
	int error = 0;

	get_all_and_leave_rcu(entries, count);
	for (i = 0; i < count && !error; i++)
		if (!entries[i].lockable)
			error = ol_why_blame(&thread->why, ol_error(NO_OBJECT), i);
	error = error ?: ol_lock_admitted(thread, owner, entries, count, deadline, user_deadline);
	for (i = 0; i < count; i++)
		if (entries[i].lockable)
			ol_lockable_put(entries[i].lockable);
	return error ? ol_why_record(&thread->why, error) : 0;
}

/* Some entries may have been released, so the rest must not fail for want of memory. */
static noinline long unlock_slowly(struct ol_thread *thread, struct ol_owner *owner,
				   struct ol_fast_entry *entries, unsigned int first,
				   unsigned int count)
	__releases(RCU)
{
	int result = 0;
	unsigned int i;

	get_all_and_leave_rcu(entries + first, count - first);
	for (i = first; i < count; i++) {
		int error = ol_error(NO_OBJECT);

		if (entries[i].lockable) {
			error = ol_unlock_admitted(thread, owner, ol_object_of(entries[i].lockable),
						   NULL, entries[i].state);
			ol_lockable_put(entries[i].lockable);
		}
		if (error && !result)
			result = ol_why_blame(&thread->why, error, i);
	}
	return result ? ol_why_record(&thread->why, result) : 0;
}

/* This reads the arguments again, so that the fast path can keep them in registers. */
static noinline long one_in_full(struct objlock_single __user *user, bool release)
{
	struct ol_thread *thread = ol_thread_get();
	struct objlock_single args;
	long result = -ENOMEM;

	if (thread)
		result = ol_read_words(&args, user, sizeof(args)) ?
			 ol_lock_one_ioctl(thread, &args, &user->deadline, release) : -EFAULT;
	return result < 0 ? ol_failed(result) : result;
}

static noinline long one_slowly(struct ol_thread *thread, struct ol_owner *owner,
				struct ol_fast_entry entry, s64 deadline,
				__s64 __user *user_deadline)
	__releases(RCU)
{
	return user_deadline ? lock_slowly(thread, owner, &entry, 1, deadline, user_deadline) :
			       unlock_slowly(thread, owner, &entry, 0, 1);
}

static __always_inline long one(struct objlock_single __user *user, bool release)
{
	struct ol_fast_entry entry;
	struct objlock_single args;
	struct ol_thread *thread;
	struct ol_object *object;
	struct ol_owner *owner;

	if (unlikely(!ol_read_words(&args, user, sizeof(args)) || args.reserved ||
		     !ol_is_state(args.state) ||
		     (release ? args.deadline : args.deadline < OBJLOCK_DEFAULT_WAIT)))
		return one_in_full(user, release);
	rcu_read_lock();
	thread = ol_thread_current();
	object = ol_object_by_handle(args.handle);
	if (unlikely(!thread || args.scope > OBJLOCK_SCOPE_THREAD || !object || !object->plain ||
		     !(release || may_lock(thread, object, args.state, args.scope))))
		goto in_full;
	owner = ol_thread_owner(thread, args.scope);
	entry = (struct ol_fast_entry){ &object->lockable, args.state };
	if (!release) {
		if (unlikely(!ol_fast_lock(&thread->spares, owner, entry.lockable, entry.state)))
			return one_slowly(thread, owner, entry, args.deadline, &user->deadline);
		ol_call_forget_place(thread, &user->deadline);
	} else if (unlikely(!ol_fast_unlock(&thread->spares, owner, entry.lockable, entry.state))) {
		if (ol_admit_type(object, args.state, args.scope))
			goto in_full;
		return one_slowly(thread, owner, entry, 0, NULL);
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

/* Under RCU, so with page faults off. */
static __always_inline struct ol_object *read_entry(struct ol_thread *thread,
						    const struct objlock_entry __user *user)
{
	const size_t rest = offsetof(struct objlock_entry, key);
	struct objlock_entry *entry = &thread->call->entry;
	struct ol_object *object = NULL;

	if (unlikely(!ol_read_words(&entry->object.handle, &user->object.handle, sizeof(u64)) ||
		     !ol_read_words((void *)entry + rest, &user->key, sizeof(*entry) - rest) ||
		     entry->key | entry->key_type | entry->key_length | entry->reserved ||
		     !ol_is_state(entry->state)))
		return NULL;
	if (entry->object.handle)
		object = ol_object_by_handle(entry->object.handle);
	else if (ol_read_words(&entry->object.name, &user->object.name, sizeof(entry->object.name)))
		object = ol_resolve_name(thread, &entry->object.name, OL_RESOLVE_DATA);
	return !IS_ERR_OR_NULL(object) && object->plain ? object : NULL;
}

static __always_inline bool read_request(struct ol_thread *thread,
					 const struct objlock_request *args, bool release)
{
	const struct objlock_entry __user *user = u64_to_user_ptr(args->entries);
	struct ol_fast_entry *entry, *end;

	if (unlikely(!thread || !thread->call || args->scope > OBJLOCK_SCOPE_THREAD ||
		     args->grants | args->space | args->flags | args->reserved ||
		     !args->count || args->count > OBJLOCK_ENTRIES_MAX ||
		     (release ? args->deadline : args->deadline < OBJLOCK_DEFAULT_WAIT)))
		return false;
	entry = thread->call->entries;
	end = entry + args->count;
	pagefault_disable();
	do {
		struct ol_object *object = read_entry(thread, user++);
		unsigned int state = thread->call->entry.state;

		if (unlikely(!object || (release ? ol_admit_type(object, state, args->scope) :
						   !may_lock(thread, object, state, args->scope))))
			break;
		*entry = (struct ol_fast_entry){ &object->lockable, state };
	} while (++entry < end);
	pagefault_enable();
	return entry == end;
}

static noinline long list_in_full(const struct objlock_request *args, __s64 __user *deadline,
				  struct ol_thread *thread, bool release)
	__releases(RCU)
{
	long result;

	rcu_read_unlock();
	thread = thread ?: ol_thread_register();
	result = thread ? ol_lock_ioctl(thread, args, deadline, release) : -ENOMEM;
	return result < 0 ? ol_failed(result) : result;
}

static noinline bool lock_many(struct ol_thread *thread, struct ol_owner *owner, unsigned int count)
{
	return ol_fast_lock_all(&thread->spares, owner, thread->call->entries, count);
}

static noinline long lock_list(struct objlock_request __user *user)
{
	struct ol_fast_entry *entries;
	struct objlock_request args;
	struct ol_thread *thread;
	struct ol_owner *owner;

	if (unlikely(!ol_read_words(&args, user, sizeof(args))))
		return ol_failed(-EFAULT);
	rcu_read_lock();
	thread = ol_thread_current();
	if (unlikely(!read_request(thread, &args, false)))
		return list_in_full(&args, &user->deadline, thread, false);
	owner = ol_thread_owner(thread, args.scope);
	entries = thread->call->entries;
	if (unlikely(args.count > 1 ? !lock_many(thread, owner, args.count) :
		     !ol_fast_lock(&thread->spares, owner, entries->lockable, entries->state)))
		return lock_slowly(thread, owner, entries, args.count, args.deadline,
				   &user->deadline);
	ol_call_forget_place(thread, &user->deadline);
	rcu_read_unlock();
	return 0;
}

static noinline long unlock_list(struct objlock_request __user *user)
{
	struct ol_fast_entry *entries;
	struct objlock_request args;
	struct ol_thread *thread;
	struct ol_owner *owner;
	unsigned int i;

	if (unlikely(!ol_read_words(&args, user, sizeof(args))))
		return ol_failed(-EFAULT);
	rcu_read_lock();
	thread = ol_thread_current();
	if (unlikely(!read_request(thread, &args, true)))
		return list_in_full(&args, &user->deadline, thread, true);
	owner = ol_thread_owner(thread, args.scope);
	entries = thread->call->entries;
	for (i = 0; i < args.count; i++)
		if (unlikely(!ol_fast_unlock(&thread->spares, owner, entries[i].lockable,
					     entries[i].state)))
			return unlock_slowly(thread, owner, entries, i, args.count);
	rcu_read_unlock();
	return 0;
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
