/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_GRANT_H
#define OL_GRANT_H

#include "request.h"

/* Whether @other's hold or claim of @state cannot stand beside @claim. */
static inline bool ol_grant_conflicts(const struct ol_claim *claim, const struct ol_owner *other,
				      unsigned int state)
{
	const struct ol_request *request = claim->request;

	if (!(ol_conflicts[ol_claim_state(claim)] & BIT(state)) ||
	    ol_owners_agree(claim->owner, other))
		return false;
	if (!request->changing)
		return true;
	/* A change is not stopped by the attached space, nor in a library by any of its job. */
	return other != request->attached &&
	       !(ol_claim_state(claim) == OL_STATE_CHANGE && other->parent == claim->owner->parent);
}

static inline bool ol_grant_is_blocked_by(const struct ol_claim *claim, const struct ol_hold *hold)
{
	return ol_grant_conflicts(claim, hold->owner, ol_rank_state(hold->rank));
}

/* Walks what conflicts with a pinned claim, a hold an owner and state. Needs the queue lock. */
#define ol_for_each_blocker(hold, claim) \
	for (hold = ol_grant_blocker(claim, NULL); hold; hold = ol_grant_blocker(claim, hold))

/* Adds an object to a list that is in the order of locking, once. Returns the new length. */
static __always_inline unsigned int ol_grant_list_object(struct ol_object **objects,
							 unsigned int count,
							 struct ol_object *object)
{
	struct ol_object **place = objects + count, **last = place;

	while (place > objects && place[-1] > object)
		place--;
	if (place > objects && place[-1] == object)
		return count;
	if (place != last)
		memmove(place + 1, place, (last - place) * sizeof(*place));
	*place = object;
	return count + 1;
}

static __always_inline void ol_grant_lock_all(struct ol_owner *owner, struct ol_object **objects,
					      unsigned int count)
	__acquires(&owner->lock)
{
	spin_lock(&owner->lock);
	while (count--) {
		struct ol_object *object = *objects++;

		spin_lock_nest_lock(&object->lock, &owner->lock);
		__release(object);	/* sparse cannot count */
	}
}

static __always_inline void ol_grant_unlock_all(struct ol_owner *owner, struct ol_object **objects,
						unsigned int count)
	__releases(&owner->lock)
{
	while (count--) {
		__acquire(object);
		spin_unlock(&objects[count]->lock);
	}
	spin_unlock(&owner->lock);
}

struct ol_hold *ol_grant_blocker(const struct ol_claim *claim, const struct ol_hold *after);
int ol_grant_check(const struct ol_claim *claim);
bool ol_grant_quickly(struct ol_request *request);
void ol_grant_pinned(struct ol_request *request);
int ol_grant_take_shares(struct ol_request *request);
int ol_grant_confirm(struct ol_request *request);

#endif
