// SPDX-License-Identifier: MIT
/* objlock stats: the module's counters. */
#include <inttypes.h>
#include <stdio.h>

#include "json.h"

static void show(bool json, const char *name, uint64_t value)
{
	if (json)
		json_number(name, value);
	else
		printf("%-13s %" PRIu64 "\n", name, value);
}

static int stats_main(int argc, char **argv)
{
	struct objlock_stats now;
	bool json = false;
	int error;

	plain_options(argc, argv, &json);
	no_more_arguments(argc, argv);
	error = objlock_get_stats(device(), &now);
	if (error)
		die_refused(error, "cannot read the counters");

	if (json)
		json_open(NULL, '{');
#define SHOW(counter) show(json, #counter, now.counter)
	SHOW(objects);
	SHOW(spaces);
	SHOW(jobs);
	SHOW(threads);
	SHOW(locks);
	SHOW(keys);
	SHOW(waiters);
	SHOW(grants);
	SHOW(waits);
	SHOW(wakeups);
	SHOW(refusals);
	SHOW(timeouts);
	SHOW(deadlocks);
	SHOW(abandonments);
	if (json)
		json_close('}');
	return EX_OK;
}

const struct subcommand stats_subcommand = {
	.name = "stats",
	.arguments = "[--json]",
	.summary = "Print the module's counters",
	.options = JSON_HELP,
	.run = stats_main,
};
