// SPDX-License-Identifier: MIT
/* Each thread's kept locks, and the rounds that take and give them. */
#include <stdio.h>
#include <stdlib.h>

#include "storm.h"

#define KEEPS 2

/* By scope. Few, so that most takes find the lock as the last give left it. */
static __thread struct keep keeps[OBJLOCK_SCOPE_THREAD + 1][KEEPS];

static void forget(struct keep *keep)
{
	must(objlock_forget(keep->kept));
	*keep = (struct keep){ 0 };
}

static int renew(struct keep *keep, unsigned int object, unsigned int state, unsigned int scope)
{
	struct objlock_describe describe = { .ref = ref_of(object) };

	forget(keep);
	keep->object = object;
	keep->state = state;
	return objlock_describe(device(), &describe) ?:
	       objlock_keep(device(), describe.object.ref.handle, state, scope, &keep->kept);
}

static void plan(const struct party *party, struct round *round, struct keep *keep)
{
	*round = (struct round){
		.request = {
			.entries = OBJLOCK_POINTER(round->entries), .count = 1,
			.scope = party->scope,
		},
		.entries = { { .object = ref_of(keep->object), .state = keep->state } },
		.objects = { keep->object }, .keep = keep, .outermost = !party->claimed,
	};
}

int plan_take(const struct party *party, struct round *round)
{
	struct keep *keep = &random_item(keeps[party->scope]);
	int error = 0;

	if (!keep->kept || (!keep->takes && one_in(8)))
		error = renew(keep, random_below(OBJECTS), random_state(), party->scope);
	plan(party, round, keep);
	return error;
}

int plan_take_of(const struct party *party, struct round *round, unsigned int object,
		 unsigned int state)
{
	struct keep *keep = &random_item(keeps[party->scope]);
	int error = renew(keep, object, state, party->scope);

	plan(party, round, keep);
	return error;
}

int take(struct round *round, int64_t deadline)
{
	struct keep *keep = round->keep;
	int result;

	*round->grants = (struct objlock_grant){ 0 };
	result = one_in(3) ? objlock_take(keep->kept, deadline) :
			     objlock_take_grant(keep->kept, deadline, round->grants);
	keep->takes += !result;
	if (result == -ENOENT)
		forget(keep);
	return result;
}

int give(const struct round *round)
{
	round->keep->takes--;
	return objlock_give(round->keep->kept);
}

int end_take(const struct round *round)
{
	struct keep *keep = round->keep;

	if (keep->takes == 1 && one_in(10)) {
		forget(keep);
		return 0;
	}
	/* DLCOBJ frees the owner's plain counts first, so it must have none. */
	if (!round->outermost || self.is_child || !one_in(10))
		return give(round);
	keep->takes--;
	return objlock_deallocate(device(), &round->request);
}

void lose_keeps(void)
{
	for (unsigned int i = 0; i < sizeof(keeps) / sizeof(**keeps); i++) {
		struct keep *keep = &keeps[i / KEEPS][i % KEEPS];

		if (keep->kept && !objlock_take(keep->kept, OBJLOCK_NO_WAIT)) {
			fprintf(stderr, "# worker %u took %s as a job that it is not\n",
				self.number, path_of(keep->object));
			abort();
		}
		objlock_forget(keep->kept);
		*keep = (struct keep){ 0 };
	}
}
