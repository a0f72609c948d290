/* SPDX-License-Identifier: GPL-2.0 */
/* Trying for one lock, with all that it implies, by the table's fast path. All needs RCU. */
#ifndef OL_CALLS_ATTEMPT_H
#define OL_CALLS_ATTEMPT_H

#include "calls.h"

/* The thread has a call, whose scratch space this uses. */
struct ol_attempt {
	struct ol_thread *thread;
	struct ol_owner *owner;
	struct ol_object *object;
	const struct ol_key_name *key;		/* or NULL */
	u64 rank;
};

/* ol_call_set_scope(), or NULL. Another user's lock space cannot take the caller's spares. */
static __always_inline struct ol_owner *ol_attempt_owner(struct ol_thread *thread,
							 unsigned int scope, u64 space)
{
	struct ol_owner *owner;

	if (likely(scope <= OBJLOCK_SCOPE_THREAD))
		return space ? NULL : ol_thread_owner(thread, scope);
	if (scope != OBJLOCK_SCOPE_SPACE)
		return NULL;
	if (!space && !thread->space)
		return &thread->job->owner;
	owner = ol_space_find(thread, space ?: thread->space->handle);
	return !IS_ERR(owner) && owner->account == thread->spares.account ? owner : NULL;
}

/* ol_admit(), or NULL. */
static inline struct ol_object *ol_attempt_admit(struct ol_thread *thread, struct objlock_ref *ref,
						 struct ol_purpose *purpose)
{
	struct ol_object *object = ol_admit_find(thread, ref, purpose);

	return IS_ERR(object) || object->kind == OBJLOCK_KIND_DDM ? NULL : object;
}

/* Lists what ol_call_add() would claim for an object with bases. Returns how many, or 0. */
static inline unsigned int ol_attempt_list(const struct ol_attempt *attempt)
{
	u64 implied = ol_rank(ol_rank_state(attempt->rank), OBJLOCK_ORIGIN_IMPLIED, OL_FOR_BASE);
	struct ol_fast_entry *entries = attempt->thread->call->entries;
	const struct ol_bases *bases = attempt->object->bases;
	unsigned int i;

	if (attempt->key || bases->count >= OBJLOCK_ENTRIES_MAX)
		return 0;
	entries->lockable = &attempt->object->lockable;
	entries->rank = attempt->rank;
	for (i = 0; i < bases->count; i++) {
		entries[i + 1].lockable = &bases->objects[i]->lockable;
		entries[i + 1].rank = implied;
	}
	return i + 1;
}

static __always_inline bool ol_attempt_lock(const struct ol_attempt *attempt, u64 *token)
{
	struct ol_lockable *lockable = &attempt->object->lockable;
	struct ol_spares *spares = &attempt->thread->spares;

	if (attempt->object->bases) {
		unsigned int count = ol_attempt_list(attempt);

		return count && ol_fast_lock_all(spares, attempt->owner,
						 attempt->thread->call->entries, count, token);
	}
	if (attempt->key)
		return ol_fast_lock_key(spares, attempt->owner, lockable, attempt->key,
					attempt->rank, token);
	return ol_fast_lock(spares, attempt->owner, lockable, attempt->rank, token, true);
}

static __always_inline bool ol_attempt_unlock(const struct ol_attempt *attempt)
{
	struct ol_lockable *lockable = &attempt->object->lockable;
	struct ol_spares *spares = &attempt->thread->spares;

	if (attempt->object->bases) {
		unsigned int count = ol_attempt_list(attempt);

		return count && ol_fast_unlock_all(spares, attempt->owner,
						   attempt->thread->call->entries, count);
	}
	if (attempt->key)
		return ol_fast_unlock_key(spares, attempt->owner, lockable, attempt->key,
					  attempt->rank);
	return ol_fast_unlock(spares, attempt->owner, lockable, attempt->rank, true);
}

/* Telling the caller of a grant may sleep. If its owner or object is going, so is the hold. */
static __always_inline void ol_attempt_leave_rcu(struct ol_attempt *attempt)
	__releases(RCU)
{
	if (unlikely(!refcount_inc_not_zero(&attempt->owner->refs)))
		attempt->owner = NULL;
	if (unlikely(!ol_object_try_get(attempt->object)))
		attempt->object = NULL;
	rcu_read_unlock();
}

/* After ol_attempt_leave_rcu(). A grant that the caller was not @told of is undone. */
static __always_inline int ol_attempt_end(const struct ol_attempt *attempt, bool told)
{
	if (unlikely(!told) && attempt->owner && attempt->object)
		ol_release_one(attempt->thread, attempt->owner, attempt->object, attempt->key,
			       attempt->rank);
	ol_object_put(attempt->object);
	ol_owner_put(attempt->owner);
	return told ? 0 : -EFAULT;
}

#endif
