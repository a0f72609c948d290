// SPDX-License-Identifier: MIT
/* Tight loops of takes and gives, in which a keeper passes those who wait. */
#include <sched.h>
#include <unistd.h>

#include "storm.h"

#define BOUTS 12

static bool take_and_claim(struct party *party, struct round *round, int64_t deadline)
{
	note_tokens(round);
	if (!is_granted(take(round, deadline)))
		return false;
	claim_round(party, round);
	return true;
}

static void unclaim_and_give(struct party *party, const struct round *round)
{
	take_down(party, 0);
	must(give(round));
}

void burst(void)
{
	struct party party = { .scope = one_in(2) ? OBJLOCK_SCOPE_JOB : OBJLOCK_SCOPE_THREAD };
	int64_t deadline = one_in(4) ? objlock_after(random_below(20)) : OBJLOCK_FOREVER;
	struct round round;

	if (!is_granted(plan_take(&party, &round)))
		return;
	for (int left = random_below(500); left && !board->lull; left--) {
		if (!take_and_claim(&party, &round, deadline))
			return;
		/* With few CPUs, a rival would otherwise seldom find it taken. */
		if (one_in(100))
			sched_yield();
		unclaim_and_give(&party, &round);
		board->seen[BURST_TAKES]++;
	}
}

static void await_rival(unsigned int rival, unsigned int bout)
{
	board->workers[self.number].bout = bout;
	while (board->workers[rival].bout < bout)
		sched_yield();
}

/* Everybody else rests, so a waiter can only be the rival. */
static void play_bout(struct party *party, struct round *round, unsigned int rival)
{
	atomic_uint *theirs = &board->workers[rival].duel_takes;
	bool waited = false;
	unsigned int before = 0;

	for (int left = 1 + random_below(8); left; left--) {
		must(take_and_claim(party, round, OBJLOCK_FOREVER) ? 0 : -EPROTO);
		board->workers[self.number].duel_takes++;
		board->seen[PASSES] += waited && *theirs == before;
		if (one_in(2))
			sched_yield();
		before = *theirs;
		waited = one_in(2) && stats().waiters;
		unclaim_and_give(party, round);
	}
}

static bool others_rest(unsigned int lull, unsigned int rival)
{
	for (unsigned int worker = 0; worker < WORKERS; worker++)
		if (worker != self.number && worker != rival &&
		    board->workers[worker].rested != lull)
			return false;
	return true;
}

/*
 * In the storm, the next request for an object rescues a waiter that a keeper has passed and
 * forgotten. So in each lull two workers contend alone, and make no call between their bouts.
 */
void duel(unsigned int lull)
{
	struct party party = { .scope = one_in(2) ? OBJLOCK_SCOPE_JOB : OBJLOCK_SCOPE_THREAD };
	unsigned int first = lull % WORKERS, second = (lull + 1) % WORKERS;
	unsigned int rival = self.number == first ? second : first, object = lull % PHYSICAL;
	struct round round;

	if (self.number != first && self.number != second)
		return;
	while (!others_rest(lull, rival))
		usleep(2000);
	await_rival(rival, lull * (BOUTS + 1));
	/* A worker may have been killed between its delete and its create. */
	create_object(object);
	for (unsigned int bout = 1; bout <= BOUTS; bout++) {
		if (bout == 1 || one_in(4))
			must(plan_take_of(&party, &round, object,
					  self.number == first ? OBJLOCK_EXCL : random_state()));
		await_rival(rival, lull * (BOUTS + 1) + bout);
		play_bout(&party, &round, rival);
	}
}
