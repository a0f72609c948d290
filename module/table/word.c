// SPDX-License-Identifier: GPL-2.0
/*
 * Kept locks. A hold is *lent* when its count is in a word of its owner's memory, and
 * *recalled* by swapping that word for zero. What was taken is then an ordinary hold,
 * and what was given is gone, so the rest of the table hardly meets a lent one.
 *
 * The exception is a keeper that is *passing*: it may go on taking ahead of waiters
 * for OL_PASS_NS. Then either the word is marked WANTED, so that the next give comes
 * here, or a waiter has been nudged to look at it again and a timer will close it.
 *
 * The word is not trusted. It gives only its owner's count, and a token within bounds.
 * selftests/spin has a model of all this, which is done under the lockable's mutex.
 */
#include <linux/hrtimer.h>

#include "internal.h"

static atomic64_t *word_of(const struct ol_keep *keep)
{
	return (atomic64_t *)&keep->slot->word;
}

static u64 takes_in(u64 word)
{
	return (word & OBJLOCK_WORD_TAKES) / OBJLOCK_WORD_TAKE;
}

static u64 takes_of(const struct ol_keep *keep)
{
	return keep->hold->count + takes_in(atomic64_read(word_of(keep)));
}

static bool ranks_before(struct rb_node *a, const struct rb_node *b)
{
	return ol_keep_at(a)->rank < ol_keep_at(b)->rank;
}

/* The first lent keep of this rank or a higher one. */
struct ol_keep *ol_keep_seek(const struct ol_lockable *lockable, u64 rank)
{
	struct rb_node *node = lockable->lent.rb_node, *found = NULL;

	while (node) {
		if (ol_keep_at(node)->rank < rank) {
			node = node->rb_right;
		} else {
			found = node;
			node = node->rb_left;
		}
	}
	return ol_keep_at(found);
}

u64 ol_lent_hold_count(const struct ol_hold *hold)
{
	const struct ol_keep *keep = ol_keep_seek(hold->resource->lockable, hold->rank);

	ol_lockable_assert_locked(hold->resource->lockable);
	/* Rubbish in the word must not hide whom a waiter waits for. */
	return takes_of(keep) ?: keep->wanted;
}

/* The waiter that was nudged may be getting no CPU, so a worker recalls the hold. */
enum hrtimer_restart ol_word_close(struct hrtimer *timer)
{
	struct ol_keep *keep = container_of(timer, struct ol_keep, timer);

	atomic64_andnot(OBJLOCK_WORD_OPEN, word_of(keep));
	queue_work(system_unbound_wq, &keep->recall_work);
	return HRTIMER_NORESTART;
}

/* Makes a lent hold an ordinary one. If its count is then 0, the caller removes it. */
void ol_word_revoke(struct ol_keep *keep)
{
	struct ol_lockable *lockable = keep->lockable;
	u64 word = atomic64_xchg(word_of(keep), 0);

	ol_lockable_assert_locked(lockable);
	if (keep->passing)
		hrtimer_cancel(&keep->timer);
	keep->passing = false;
	rb_erase(&keep->node, &lockable->lent);
	keep->hold->count += takes_in(word);
	keep->hold->lent = false;
	WRITE_ONCE(keep->hold, NULL);
	/* A take lasts longer than a nanosecond, so no true token is ahead of the clock. */
	if (BIT(ol_keep_state(keep)) & OL_EXCLUSIVE_STATES)
		lockable->token = max(lockable->token,
				      min(objlock_word_token(word, keep->token),
					  ol_token_clock() + hrtimer_resolution));
}

/* Only a thread that sleeps for this one lockable can be asked to look again. */
bool ol_request_may_be_passed(const struct ol_request *request)
{
	return request->count == 1 && !request->polled && !request->changing &&
	       !(request->flags & OBJLOCK_REQUEST_BARRIER) && ktime_get() < request->passable_until;
}

/* The longest waiter in a keep's way, or NULL if there is none or they may not be passed. */
struct ol_request *ol_keep_waiter_to_pass(const struct ol_keep *keep)
{
	struct ol_request *oldest = NULL;
	u32 classes;

	for (classes = ol_keep_waiting_classes(keep); classes; classes &= classes - 1) {
		struct ol_request *first =
			ol_claim_first(&keep->lockable->resource, __ffs(classes))->request;

		if (!ol_request_may_be_passed(first))
			return NULL;
		if (!oldest || first->id < oldest->id)
			oldest = first;
	}
	return oldest;
}

/* Returns whether it is taken. If so, the give that ends that will come to the kernel. */
bool ol_word_mark_wanted(struct ol_keep *keep)
{
	keep->passing = true;
	atomic64_or(OBJLOCK_WORD_WANTED, word_of(keep));
	keep->wanted = takes_of(keep);
	return keep->wanted;
}

void ol_word_lend(struct ol_keep *keep, struct ol_hold *hold, u32 generation)
{
	struct ol_lockable *lockable = keep->lockable;
	u64 word = OBJLOCK_WORD_OPEN | hold->count * OBJLOCK_WORD_TAKE;

	if (BIT(ol_keep_state(keep)) & OL_EXCLUSIVE_STATES) {
		keep->token = max(lockable->token, ol_token_clock());
		word |= keep->token * OBJLOCK_WORD_TOKEN;
	}
	keep->passing = ol_keep_waiting_classes(keep);
	keep->wanted = keep->passing;
	if (keep->passing)
		word |= OBJLOCK_WORD_WANTED;
	hold->count = 0;
	hold->lent = true;
	WRITE_ONCE(keep->hold, hold);
	rb_add(&keep->node, &lockable->lent, ranks_before);
	WRITE_ONCE(keep->slot->token, keep->token);
	WRITE_ONCE(keep->slot->generation, generation);
	/* Pairs with a take in user space, which reads the word and then the rest. */
	atomic64_set_release(word_of(keep), word);
}

/* Gives a take and leaves the word lent, if the waiters can be passed. */
bool ol_word_give_and_pass(struct ol_keep *keep)
{
	struct ol_request *waiter = ol_keep_waiter_to_pass(keep);
	s64 given, word = atomic64_read(word_of(keep));

	if (!waiter || keep->hold->count || !takes_in(word))
		return false;
	given = word - OBJLOCK_WORD_TAKE;
	if (!takes_in(given))
		given &= ~OBJLOCK_WORD_WANTED;
	/* One try, or the owner could keep us here. */
	if (!atomic64_try_cmpxchg(word_of(keep), &word, given))
		return false;
	if (takes_in(given))
		return true;
	keep->wanted = false;
	if (!hrtimer_is_queued(&keep->timer))
		hrtimer_start(&keep->timer, waiter->passable_until, HRTIMER_MODE_ABS);
	WRITE_ONCE(waiter->nudged, true);
	wake_up_process(waiter->sleeper);
	return true;
}
