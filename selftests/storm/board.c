// SPDX-License-Identifier: MIT
/* Each holder says on the board what it holds, and compares that with what the others say. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "storm.h"

struct board *board;

void map_board(void)
{
	int fd = must(open(BOARD_FILE, O_RDWR | O_CREAT, 0600));

	must(ftruncate(fd, sizeof(*board)));
	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	must(board == MAP_FAILED ? -1 : 0);
	close(fd);
}

bool is_doomed(void)
{
	return board->workers[self.number].life != self.life;
}

/* For two parties of one worker. A job conflicts neither with itself nor with its threads. */
static bool are_allies(struct claim a, struct claim b)
{
	return a.job == b.job && a.scope != OBJLOCK_SCOPE_SPACE && b.scope != OBJLOCK_SCOPE_SPACE &&
	       (a.scope == OBJLOCK_SCOPE_JOB || b.scope == OBJLOCK_SCOPE_JOB);
}

/* A worker that is about to be killed still checks, so its last moments are observed too. */
static void check_claim(const struct party *party, struct claim mine)
{
	for (unsigned int i = 0; i < WORKERS * PARTIES; i++) {
		typeof(*board->workers) *other = &board->workers[i / PARTIES];
		bool kin = i / PARTIES == self.number;

		if (kin && i % PARTIES == party->number)
			continue;
		for (unsigned int j = 0; j < CLAIMS; j++) {
			struct claim theirs = other->claims[i % PARTIES][j];

			if (!theirs.state)
				break;
			if (theirs.object != mine.object || theirs.key != mine.key ||
			    objlock_compatible(mine.state) & 1 << theirs.state ||
			    (kin && are_allies(mine, theirs)) || theirs.life != other->life)
				continue;
			fprintf(stderr, "# %s key %u: worker %u holds %s, and worker %u holds %s\n",
				path_of(mine.object), mine.key, self.number,
				objlock_state_name(mine.state), i / PARTIES,
				objlock_state_name(theirs.state));
			board->conflicts++;
		}
	}
}

static bool is_slot(struct claim claim)
{
	return claim.object >= OBJECTS && claim.state == OBJLOCK_SLOT_KEY;
}

static struct claim slot_of(unsigned int place, unsigned int object)
{
	typeof(*board->workers) *worker = &board->workers[place / PARTIES];

	for (unsigned int i = 0; i < CLAIMS; i++) {
		struct claim claim = worker->claims[place % PARTIES][i];

		if (!claim.state)
			break;
		if (is_slot(claim) && claim.object == object && claim.life == worker->life)
			return claim;
	}
	return (struct claim){ 0 };
}

/* Allies count as one. If anybody left during the count, a successor may be in it as well. */
static void count_slots(unsigned int object)
{
	unsigned long departures = board->departures;
	unsigned int inside = 0;
	struct claim kin[PARTIES];

	for (unsigned int i = 0; i < WORKERS * PARTIES; i++) {
		struct claim claim = slot_of(i, object);
		bool counts = claim.state;

		for (unsigned int j = 0; counts && j < i % PARTIES; j++)
			counts = !kin[j].state || !are_allies(claim, kin[j]);
		kin[i % PARTIES] = claim;
		inside += counts;
	}
	if (departures != board->departures)
		return;
	board->seen[FULL_SLOTS] += inside == SLOTS;
	if (inside > SLOTS) {
		fprintf(stderr, "# %s: %u owners have a slot\n", path_of(object), inside);
		board->conflicts++;
	}
}

static void put_up(struct party *party, unsigned int object, unsigned int key, unsigned int state)
{
	struct claim claim = {
		.life = self.life, .object = object, .key = key, .state = state,
		.scope = party->scope, .job = party->job,
	};

	board->workers[self.number].claims[party->number][party->claimed++] = claim;
	check_claim(party, claim);
	if (is_slot(claim))
		count_slots(object);
}

void note_tokens(struct round *round)
{
	for (unsigned int i = 0; i < round->request.count; i++)
		round->tokens_before[i] = board->tokens[round->objects[i]] / WORKERS;
}

/* A worker's parties can hold together, so they may post their tokens out of order. */
static void post_token(unsigned int object, uint64_t token, uint64_t before)
{
	unsigned long long mine = token * WORKERS + self.number, latest = board->tokens[object];

	if (latest % WORKERS != self.number)
		before = latest / WORKERS;
	if (token <= before) {
		fprintf(stderr, "# %s: worker %u got the token %" PRIu64 " after %" PRIu64 "\n",
			path_of(object), self.number, token, before);
		board->stale_tokens++;
	}
	while (latest < mine)
		if (atomic_compare_exchange_weak(&board->tokens[object], &latest, mine))
			break;
}

/* Whatever is locked through a logical member is claimed as the physical member's. */
void claim_round(struct party *party, const struct round *round)
{
	for (unsigned int i = 0; i < round->request.count; i++) {
		unsigned int object = round->objects[i] < PHYSICAL ? round->objects[i] : PHYSICAL;
		unsigned int state = round->entries[i].state;
		const struct objlock_grant *grant = &round->grants[i];

		if (round->objects[i] >= OBJECTS) {
			object = round->objects[i];
			if (state == OBJLOCK_UPDATE_KEY)
				post_token(object, grant->counter, round->tokens_before[i]);
		} else if (round->entries[i].key) {
			put_up(party, object, round->entries[i].key, state);
			state = state == OBJLOCK_READ_KEY ? OBJLOCK_SHRRD : OBJLOCK_SHRUPD;
			board->seen[LOGICAL_RECORDS] += round->objects[i] > PHYSICAL;
		} else if (state >= OBJLOCK_EXCLRD && (grant->handle || grant->counter)) {
			post_token(round->objects[i], grant->counter, round->tokens_before[i]);
		}
		put_up(party, object, 0, state);
	}
}

void take_down(struct party *party, unsigned int keep)
{
	while (party->claimed > keep) {
		_Atomic struct claim *claim =
			&board->workers[self.number].claims[party->number][--party->claimed];
		bool slot = is_slot(*claim);

		check_claim(party, *claim);
		*claim = (struct claim){ 0 };
		board->departures += slot;
	}
}
