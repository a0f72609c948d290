// SPDX-License-Identifier: GPL-2.0
/* When a kept lock's hold is lent, and when it is recalled. word.c says what that means. */
#include "internal.h"

/* How many keeps that are no rivals a request steps over, before it recalls them too. */
#define FEW_KIN 8
/* How many holds an owner may have in a state, and still be lent one. */
#define FEW_ALIKE 256

static void recall(struct ol_worklist *work, struct ol_keep *keep)
{
	struct ol_hold *hold = keep->hold;

	ol_word_revoke(keep);
	if (!hold->count)
		ol_grant_take_back(work, hold, 0, NULL, false);
}

/* Whether a claim can wait for a keep that stays lent. */
static bool lets_pass(struct ol_claim *claim, struct ol_keep *keep)
{
	if (keep->node.rb_left || keep->node.rb_right || !ol_claim_has_rival(claim, keep->owner) ||
	    !(ol_conflicts[ol_claim_state(claim)] & BIT(ol_keep_state(keep))))
		return false;
	ol_request_prepare(claim->request);
	return ol_request_may_be_passed(claim->request) &&
	       ((keep->passing && ol_keep_waiting_classes(keep)) || ol_word_mark_wanted(keep));
}

/* A keeper counts its own tokens, so the kernel draws none beside it, even for its kin. */
static bool is_in_the_way(const struct ol_claim *claim, const struct ol_keep *keep)
{
	return ol_claim_has_rival(claim, keep->owner) || claim->request->changing ||
	       (ol_claim_draws_token(claim) && BIT(ol_keep_state(keep)) & OL_EXCLUSIVE_STATES);
}

/* Recalls what a claim must know the truth of, before it is decided. Needs the mutex. */
void ol_keep_recall_for(struct ol_worklist *work, struct ol_claim *claim)
{
	unsigned long state, states = (u8)ol_conflicts[ol_claim_state(claim)];
	struct ol_keep *next, *keep = ol_keep_at(claim->lockable->lent.rb_node);
	unsigned int kin = 0;

	/* A key's token is its lockable's. At most one exclusive keep is lent. */
	if (claim->key.type) {
		keep = ol_keep_seek(claim->lockable, ol_rank(OBJLOCK_EXCLRD, 0, 0));
		if (keep)
			recall(work, keep);
		return;
	}
	if (lets_pass(claim, keep))
		return;
	/* A given hold would let its owner's other requests past the waiters. */
	if (keep->passing)
		recall(work, keep);
	for_each_set_bit(state, &states, OBJLOCK_EXCL + 1) {
		keep = ol_keep_seek(claim->lockable, ol_rank(state, 0, 0));
		for (; keep && ol_keep_state(keep) == state; keep = next) {
			next = ol_keep_at(rb_next(&keep->node));
			if (is_in_the_way(claim, keep) || ++kin > FEW_KIN)
				recall(work, keep);
			cond_resched();
		}
	}
}

/* For a waiter that has been nudged, whether or not it still waits. */
void ol_keep_look_again(struct ol_request *request)
{
	struct ol_lockable *lockable = request->claims->lockable;
	struct ol_worklist work;
	struct ol_keep *keep;

	ol_worklist_init_locked(&work, lockable);
	WRITE_ONCE(request->nudged, false);
	keep = ol_keep_passing(lockable);
	if (keep && !(ol_keep_waiter_to_pass(keep) && ol_word_mark_wanted(keep)))
		recall(&work, keep);
	ol_worklist_run(&work);
}

/* A rival recalls all that is lent without letting go of the mutex. */
static bool has_many_alike(const struct ol_keep *keep)
{
	u64 last = keep->rank | OL_SERIAL_MAX;
	const struct ol_hold *hold = ol_hold_find(&keep->lockable->resource, keep->owner,
						  keep->rank & ~OL_SERIAL_MAX, last);
	unsigned int count;

	for (count = 0; hold && hold->owner == keep->owner && hold->rank <= last; count++) {
		if (count == FEW_ALIKE)
			return true;
		hold = ol_hold_at(rb_next(&hold->node));
	}
	return false;
}

static bool may_lend(const struct ol_keep *keep, const struct ol_hold *hold)
{
	const struct ol_lockable *lockable = keep->lockable;

	/* A processor with no 64-bit atomics has them under a lock that user space cannot take. */
	if (IS_ENABLED(CONFIG_GENERIC_ATOMIC64) || hold->lent ||
	    hold->count > OBJLOCK_WORD_TAKES / OBJLOCK_WORD_TAKE || lockable->implies ||
	    lockable->tag || lockable->resource.abandoned || READ_ONCE(lockable->deleted) ||
	    READ_ONCE(keep->owner->fate) || has_many_alike(keep))
		return false;
	if (ol_keep_waiting_classes(keep))
		return RB_EMPTY_ROOT(&lockable->lent) && ol_keep_waiter_to_pass(keep);
	/* Two that count their own tokens would give the same ones. */
	if (BIT(ol_keep_state(keep)) & OL_EXCLUSIVE_STATES &&
	    ol_keep_seek(lockable, ol_rank(OBJLOCK_EXCLRD, 0, 0)))
		return false;
	return !ol_keep_passing(lockable);
}

/*
 * Lends what the owner has been granted under the keep's rank, if it can be lent. It
 * read @generation before it asked. Returns false if the keep has ended meanwhile.
 */
bool ol_keep_lend(struct ol_keep *keep, u32 generation)
{
	struct ol_hold *hold;
	bool lasts;

	mutex_lock(&keep->lockable->lock);
	lasts = keep->slot;
	hold = ol_hold_find(&keep->lockable->resource, keep->owner, keep->rank, keep->rank);
	if (lasts && hold && may_lend(keep, hold))
		ol_word_lend(keep, hold, generation);
	mutex_unlock(&keep->lockable->lock);
	return lasts;
}

/* Gives up to @count takes. @spares are the caller's, or NULL. */
void ol_keep_give(struct ol_keep *keep, u64 count, struct ol_spares *spares)
{
	bool given;

	mutex_lock(&keep->lockable->lock);
	given = keep->passing && count == 1 && ol_word_give_and_pass(keep);
	mutex_unlock(&keep->lockable->lock);
	if (!given)
		ol_release(&(struct ol_release){
			.spares = spares, .owner = keep->owner, .lockable = keep->lockable,
			.first_rank = keep->rank, .last_rank = keep->rank, .count = count,
		});
}

/* With @for_good it is never lent again, and its slot is no longer touched. */
void ol_keep_recall(struct ol_keep *keep, bool for_good)
{
	struct ol_worklist work;

	if (!for_good && !READ_ONCE(keep->hold))
		return;
	ol_worklist_init_locked(&work, keep->lockable);
	if (keep->hold)
		recall(&work, keep);
	if (for_good)
		keep->slot = NULL;
	ol_worklist_run(&work);
	if (for_good)
		cancel_work_sync(&keep->recall_work);
}

static void recall_work(struct work_struct *work)
{
	ol_keep_recall(container_of(work, struct ol_keep, recall_work), false);
}

/* @keep is zeroed. The caller keeps the rest alive, and sets its slot. */
void ol_keep_init(struct ol_keep *keep, struct ol_owner *owner, struct ol_lockable *lockable,
		  unsigned int state)
{
	keep->owner = owner;
	keep->lockable = lockable;
	keep->rank = ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, OL_SERIAL_ALIAS + ol_next_serials(1));
	hrtimer_setup(&keep->timer, ol_word_close, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	INIT_WORK(&keep->recall_work, recall_work);
}
