// SPDX-License-Identifier: MIT
/*
 * An event costs what it changes, however many wait. The benchmark has the exact figures, and
 * this catches a walk over the queue. It compares the median time between events, which a busy
 * host moves little, and takes the best of a few tries.
 */
#include <sys/param.h>

#include "../bench/load.h"
#include "harness.h"

#define FEW	20
#define TRIES	3
#define MARGIN	5

FIXTURE(growth) {};

FIXTURE_VARIANT(growth) {
	load_function *load;
	unsigned int many;
};

FIXTURE_VARIANT_ADD(growth, sibling_threads) { queue_of_threads, 600 };
FIXTURE_VARIANT_ADD(growth, threads_of_a_blocking_job) { queue_in_blocking_job, 600 };
FIXTURE_VARIANT_ADD(growth, free_record) { lock_free_record, 4000 };
FIXTURE_VARIANT_ADD(growth, time_out) { time_out_among_waiters, 4000 };
FIXTURE_VARIANT_ADD(growth, grant_to_a_busy_job) { grant_one_by_one, 2000 };
FIXTURE_VARIANT_ADD(growth, cancel_oldest) { cancel_oldest, 4000 };
FIXTURE_VARIANT_ADD(growth, cancel_newest) { cancel_newest, 4000 };
FIXTURE_VARIANT_ADD(growth, waiting_task_owners) { tasks_ask_behind_their_job, 2000 };
FIXTURE_VARIANT_ADD(growth, taken_slots) { tasks_take_slots, 8000 };

FIXTURE_SETUP(growth) {}
FIXTURE_TEARDOWN(growth) {}

static double median_cost(load_function *load, unsigned int n)
{
	double cost = run_load(load, n).median;

	clear_load();
	return cost;
}

TEST_F(growth, an_event_costs_no_more_in_a_crowd)
{
	unsigned int many = on_debug_kernel() ? variant->many / 5 : variant->many;
	double small, large;
	int tries = 0;

	/* A slow spell during one small run must not excuse the large one. */
	small = median_cost(variant->load, FEW);
	do {
		double again;

		large = median_cost(variant->load, many);
		again = median_cost(variant->load, FEW);
		small = MIN(small, again);
	} while (large > MARGIN * small && ++tries < TRIES);
	TH_LOG("%.0f us with %u, %.0f us with %u", small / 1000, FEW, large / 1000, many);
	EXPECT_TRUE(small > 0 && large <= MARGIN * small);
}

TEST_HARNESS_MAIN
