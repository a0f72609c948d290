// SPDX-License-Identifier: MIT
/* objlock job: a script as one job. */
#include "child.h"
#include "command.h"

static int job_main(int argc, char **argv)
{
	static const struct option options[] = { HELP_OPTION, {} };

	next_option(argc, argv, "+:h", options);
	if (optind == argc)
		usage_error("no command to run");
	return child_end_alike(child_run(argv + optind));
}

const struct subcommand job_subcommand = {
	.name = "job",
	.arguments = "-- COMMAND [ARGUMENT...]",
	.summary = "Run a command as a job that 'objlock cl --join' can act for",
	.run = job_main,
};
