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

/* Walks what conflicts with a pinned claim, a hold for each owner and state. Needs the queue lock. */
#define ol_for_each_blocker(hold, claim) \
	for (hold = ol_grant_blocker(claim, NULL); hold; hold = ol_grant_blocker(claim, hold))

struct ol_hold *ol_grant_blocker(const struct ol_claim *claim, const struct ol_hold *after);
int ol_grant_check(const struct ol_claim *claim);
bool ol_grant_one(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		  unsigned int state);
bool ol_grant_quickly(struct ol_request *request);
void ol_grant_pinned(struct ol_request *request);
int ol_grant_confirm(struct ol_request *request);

#endif
