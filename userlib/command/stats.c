// SPDX-License-Identifier: MIT
/* objlock stats: the module's counters. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "json.h"

static void show(bool json, const char *name, uint64_t value)
{
	if (json)
		json_number(name, value);
	else
		printf("%-13s %" PRIu64 "\n", name, value);
}

static void show_store(bool json, const struct objlock_stats *now)
{
	static const char *const states[] = {
		[OBJLOCK_STORE_STARTING] = "starting", [OBJLOCK_STORE_RUNNING] = "running",
		[OBJLOCK_STORE_FAILING] = "failing", [OBJLOCK_STORE_STOPPED] = "stopped",
	};
	const char *state = WORD_FOR(states, now->store_state);
	const char *error = now->store_error ? strerror(now->store_error) : NULL;

	if (json) {
		json_text("store", state);
		if (error)
			json_text("store_error", error);
	} else {
		printf("%-13s %s%s%s\n", "store", state,
		       error ? ", cannot write to the disk: " : "", error ?: "");
	}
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
	if (now.store_state != OBJLOCK_STORE_NONE)
		show_store(json, &now);
	if (json)
		json_close('}');
	return EX_OK;
}

const struct subcommand stats_subcommand = {
	.name = "stats",
	.arguments = "[--json]",
	.summary = "Print the module's counters, and whether changes reach the disk",
	.options = JSON_HELP,
	.run = stats_main,
};
