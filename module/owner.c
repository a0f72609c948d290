// SPDX-License-Identifier: GPL-2.0
/* What jobs, threads and lock spaces have in common. */
#include "account.h"
#include "exit.h"
#include "job.h"
#include "queue.h"
#include "release.h"
#include "segment.h"
#include "space.h"

/* The owner takes over the caller's reference to @account. */
void ol_owner_init(struct ol_owner *owner, unsigned int scope, struct ol_account *account)
{
	static atomic64_t last_id;

	spin_lock_init(&owner->lock);
	INIT_LIST_HEAD(&owner->holds);
	INIT_LIST_HEAD(&owner->requests);
	refcount_set(&owner->refs, 1);
	owner->scope = scope;
	owner->account = account;
	owner->id = atomic64_inc_return(&last_id);
}

void ol_owner_put(struct ol_owner *owner)
{
	struct ol_account *account;

	if (!owner || !refcount_dec_and_test(&owner->refs))
		return;
	WARN_ON_ONCE(!list_empty(&owner->holds));
	account = owner->account;
	if (owner->scope == OBJLOCK_SCOPE_THREAD)
		ol_thread_free(ol_thread_of(owner));
	else if (owner->scope == OBJLOCK_SCOPE_JOB)
		ol_job_free(ol_job_of(owner));
	else
		ol_space_free(ol_space_of(owner));
	ol_account_put(account);
}

/* pthread_join() can return before the exit hook has run, so look at the task too. */
enum ol_fate ol_owner_fate(const struct ol_owner *owner)
{
	enum ol_fate fate = READ_ONCE(owner->fate);

	if (fate || !owner->parent)
		return fate;
	return ol_exit_fate(ol_thread_of(owner)->task) ?: READ_ONCE(owner->parent->fate);
}

/*
 * Takes everything from an owner whose fate is set. Passing through the queue
 * lock means that any grant which has not seen the fate is complete.
 */
void ol_owner_end(struct ol_owner *owner)
{
	ol_queue_lock();
	ol_queue_fail_owner(owner);
	ol_queue_unlock();
	if (owner->scope == OBJLOCK_SCOPE_JOB)
		ol_segments_release(ol_job_of(owner));
	ol_release_group(owner, &owner->holds, OL_KEEP_NONE);
}
