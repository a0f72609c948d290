// SPDX-License-Identifier: GPL-2.0
/*
 * The commonest calls, done without a request, a reference or a sleep: plain
 * objects that nobody contends for, in job or thread scope. This judges
 * nothing. At the first doubt it passes the call on: to lock.c with the objects
 * that it has found, or else to be read afresh.
 */
#include <linux/uaccess.h>

#include "admit.h"
#include "dispatch.h"
#include "grant.h"
#include "link.h"
#include "lock.h"
#include "quick.h"
#include "release.h"
#include "resolve.h"

/* For a few words, copy_from_user() costs as much as the lock does. */
static __always_inline bool read_words(void *to, const void __user *from, size_t size)
{
	const unsigned long __user *words = from;
	unsigned int i;

	if (!user_read_access_begin(from, size))
		return false;
#pragma GCC unroll 8
	for (i = 0; i < size / sizeof(long); i++)
		unsafe_get_user(((unsigned long *)to)[i], words + i, fault);
	user_read_access_end();
	return true;
fault:
	user_read_access_end();
	return false;
}

static __always_inline struct ol_owner *owner_for(struct ol_thread *thread, unsigned int scope)
{
	if (unlikely(!thread))
		return NULL;
	if (likely(scope == OBJLOCK_SCOPE_JOB))
		return &thread->job->owner;
	return scope == OBJLOCK_SCOPE_THREAD ? &thread->owner : NULL;
}

static __always_inline bool may_lock(const struct ol_thread *thread, const struct ol_object *object,
				     unsigned int state, unsigned int scope)
{
	return !ol_admit_type(object, state, scope) &&
	       !ol_authority_check(object, ol_thread_job_id(thread), OBJLOCK_OBJOPR);
}

static __always_inline bool is_calm(const struct ol_object *object)
{
	return !object->resource.pins && !(ol_object_flags(object) & OL_OBJECT_REMOTE);
}

static __always_inline bool is_free(const struct ol_object *object, unsigned int state)
{
	return is_calm(object) && !(object->resource.held_states & ol_conflicts[state]) &&
	       !object->resource.abandoned && !object->deleted;
}

/* The thread has a spare hold. */
static __always_inline void add(struct ol_thread *thread, struct ol_owner *owner,
				struct ol_object *object, unsigned int state)
{
	u64 rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0);
	struct ol_resource *resource = &object->resource;

	if (likely(RB_EMPTY_ROOT(&resource->holds))) {
		ol_hold_link(ol_hold_take_spare(thread), resource, owner, rank, NULL,
			     &resource->holds.rb_node, &owner->holds);
		return;
	}
	thread->in_hand = ol_hold_take_spare(thread);
	ol_hold_add(resource, owner, rank, NULL, &thread->in_hand);
	if (thread->in_hand)
		ol_hold_keep_spare(thread, thread->in_hand);
}

static __always_inline bool lock(struct ol_thread *thread, struct ol_owner *owner,
				 struct ol_object *object, unsigned int state)
{
	bool granted;

	if (unlikely(!thread->spares))
		return false;
	spin_lock(&owner->lock);
	spin_lock(&object->lock);
	granted = likely(is_free(object, state) && !READ_ONCE(owner->fate));
	if (granted) {
		add(thread, owner, object, state);
		ol_stats_inc(grants);
	}
	spin_unlock(&object->lock);
	spin_unlock(&owner->lock);
	return granted;
}

static __always_inline bool unlock(struct ol_thread *thread, struct ol_owner *owner,
				   struct ol_object *object, unsigned int state)
{
	u64 rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0);
	struct ol_hold *hold;
	bool released;

	spin_lock(&owner->lock);
	spin_lock(&object->lock);
	hold = ol_hold_at(object->resource.holds.rb_node);
	if (unlikely(hold && (hold->owner != owner || hold->rank != rank)))
		hold = ol_hold_find(&object->resource, owner, rank, rank);
	released = hold && hold->count == 1 && is_calm(object) && !READ_ONCE(owner->fate) &&
		   thread->spare_count < OL_SPARES_MAX;
	if (likely(released)) {
		trace_objlock_release(hold);
		ol_hold_unlink(hold);
		ol_hold_keep_spare(thread, hold);
	}
	spin_unlock(&object->lock);
	spin_unlock(&owner->lock);
	return released;
}

/* These two spare a hand-over a second look-up. They drop a reference to @object. */
static noinline long lock_in_queue(struct ol_thread *thread, struct ol_owner *owner,
				   struct ol_object *object, unsigned int state, s64 deadline,
				   struct objlock_single __user *user)
{
	int error = ol_lock_admitted(thread, owner, object, state, deadline, &user->deadline);

	ol_object_put(object);
	return error ? ol_why_record(&thread->why, error) : 0;
}

static noinline long unlock_to_queue(struct ol_thread *thread, struct ol_owner *owner,
				     struct ol_object *object, unsigned int state,
				     struct objlock_single __user *user)
{
	bool held = ol_release_plainly(thread, owner, object,
				       ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0), false);

	ol_object_put(object);
	return held ? 0 : ol_dispatch(OBJLOCK_IOC_UNLOCK_ONE, user);
}

static __always_inline long one(struct objlock_single __user *user, bool release)
{
	unsigned int command = release ? OBJLOCK_IOC_UNLOCK_ONE : OBJLOCK_IOC_LOCK_ONE;
	struct objlock_single args;
	struct ol_thread *thread;
	struct ol_object *object;
	struct ol_owner *owner;

	if (unlikely(!read_words(&args, user, sizeof(args)) || args.reserved ||
		     !ol_is_state(args.state) ||
		     (release ? args.deadline : args.deadline < OBJLOCK_DEFAULT_WAIT)))
		return ol_dispatch(command, user);
	rcu_read_lock();
	thread = ol_thread_current();
	owner = owner_for(thread, args.scope);
	object = ol_object_by_handle(args.handle);
	if (unlikely(!owner || !object || !object->plain ||
		     !(release || may_lock(thread, object, args.state, args.scope))))
		goto pass_on;
	if (likely(release ? unlock(thread, owner, object, args.state) :
			     lock(thread, owner, object, args.state))) {
		rcu_read_unlock();
		return 0;
	}
	if (!ol_object_try_get(object))
		goto pass_on;
	rcu_read_unlock();
	return release ? unlock_to_queue(thread, owner, object, args.state, user) :
			 lock_in_queue(thread, owner, object, args.state, args.deadline, user);

pass_on:
	rcu_read_unlock();
	return ol_dispatch(command, user);
}

long ol_quick_lock_one(struct objlock_single __user *user)
{
	return one(user, false);
}

long ol_quick_unlock_one(struct objlock_single __user *user)
{
	return one(user, true);
}

/* Under RCU, so with page faults off. */
static __always_inline bool read_entry(struct ol_thread *thread, struct ol_wish *wish,
				       const struct objlock_entry __user *user)
{
	const size_t rest = offsetof(struct objlock_entry, key);
	struct objlock_entry *entry = &thread->entry;

	if (unlikely(!read_words(&entry->object.handle, &user->object.handle, sizeof(u64)) ||
		     !read_words((void *)entry + rest, &user->key, sizeof(*entry) - rest) ||
		     entry->key || entry->key_type || entry->key_length || entry->reserved ||
		     !ol_is_state(entry->state)))
		return false;
	wish->state = entry->state;
	if (entry->object.handle)
		wish->object = ol_object_by_handle(entry->object.handle);
	else if (read_words(&entry->object.name, &user->object.name, sizeof(entry->object.name)))
		wish->object = ol_resolve_name(thread, &entry->object.name, OL_RESOLVE_DATA);
	else
		return false;
	return !IS_ERR_OR_NULL(wish->object) && wish->object->plain;
}

static __always_inline struct ol_owner *read_request(struct ol_thread *thread,
						     const struct objlock_request *args,
						     bool release)
{
	const struct objlock_entry __user *entries = u64_to_user_ptr(args->entries);
	struct ol_owner *owner = owner_for(thread, args->scope);
	unsigned int i;

	if (unlikely(!owner || args->grants || args->space || args->flags || args->reserved ||
		     !args->count || args->count > OBJLOCK_ENTRIES_MAX ||
		     (release ? args->deadline : args->deadline < OBJLOCK_DEFAULT_WAIT)))
		return NULL;
	pagefault_disable();
	for (i = 0; owner && i < args->count; i++) {
		struct ol_wish *wish = &thread->wishes[i];

		if (unlikely(!read_entry(thread, wish, entries + i) ||
			     (release ? ol_admit_type(wish->object, wish->state, args->scope) :
					!may_lock(thread, wish->object, wish->state, args->scope))))
			owner = NULL;
	}
	pagefault_enable();
	return owner;
}

static noinline bool lock_many(struct ol_thread *thread, struct ol_owner *owner, unsigned int count)
{
	const struct ol_wish *wish, *end = thread->wishes + count;
	unsigned int objects = 0;
	bool granted;

	if (thread->spare_count < count || !thread->request)
		return false;
	for (wish = thread->wishes; wish < end; wish++)
		objects = ol_grant_list_object(thread->request->locked, objects, wish->object);
	ol_grant_lock_all(owner, thread->request->locked, objects);
	granted = !READ_ONCE(owner->fate);
	for (wish = thread->wishes; granted && wish < end; wish++)
		granted = is_free(wish->object, wish->state);
	for (wish = thread->wishes; granted && wish < end; wish++)
		add(thread, owner, wish->object, wish->state);
	ol_grant_unlock_all(owner, thread->request->locked, objects);
	if (granted)
		ol_stats_inc(grants);
	return granted;
}

long ol_quick_lock(struct objlock_request __user *user)
{
	struct objlock_request args;
	struct ol_thread *thread;
	struct ol_owner *owner;
	bool done = false;

	if (unlikely(!read_words(&args, user, sizeof(args))))
		return ol_dispatch(OBJLOCK_IOC_LOCK, user);
	rcu_read_lock();
	thread = ol_thread_current();
	owner = read_request(thread, &args, false);
	if (likely(owner))
		done = args.count > 1 ? lock_many(thread, owner, args.count) :
		       lock(thread, owner, thread->wishes->object, thread->wishes->state);
	rcu_read_unlock();
	return likely(done) ? 0 : ol_dispatch(OBJLOCK_IOC_LOCK, user);
}

/* Some entries may have been released, so the rest must not fail for want of memory. */
static noinline long unlock_rest(struct ol_thread *thread, struct ol_owner *owner,
				 unsigned int first, unsigned int count)
	__releases(RCU)
{
	struct ol_wish *wishes = thread->wishes;
	int result = 0;
	unsigned int i;

	for (i = first; i < count; i++)
		if (!ol_object_try_get(wishes[i].object))
			wishes[i].object = NULL;
	rcu_read_unlock();
	for (i = first; i < count; i++) {
		int error = ol_error(NO_OBJECT);

		if (wishes[i].object)
			error = ol_unlock_admitted(thread, owner, wishes[i].object, NULL,
						   wishes[i].state);
		if (error && !result)
			result = ol_why_blame(&thread->why, error, i);
		ol_object_put(wishes[i].object);
	}
	return result ? ol_why_record(&thread->why, result) : 0;
}

long ol_quick_unlock(struct objlock_request __user *user)
{
	struct objlock_request args;
	struct ol_thread *thread;
	struct ol_owner *owner;
	unsigned int i;

	if (unlikely(!read_words(&args, user, sizeof(args))))
		return ol_dispatch(OBJLOCK_IOC_UNLOCK, user);
	rcu_read_lock();
	thread = ol_thread_current();
	owner = read_request(thread, &args, true);
	for (i = 0; owner && i < args.count; i++)
		if (unlikely(!unlock(thread, owner, thread->wishes[i].object,
				     thread->wishes[i].state)))
			return unlock_rest(thread, owner, i, args.count);
	rcu_read_unlock();
	return likely(owner) ? 0 : ol_dispatch(OBJLOCK_IOC_UNLOCK, user);
}
