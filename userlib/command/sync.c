// SPDX-License-Identifier: MIT
/* objlock sync: waiting until the registry is on disk. */
#include "command.h"

static int sync_main(int argc, char **argv)
{
	int error;

	plain_options(argc, argv, NULL);
	no_more_arguments(argc, argv);
	error = objlock_sync(device(), OBJLOCK_FOREVER);
	return error ? say_refused(error, "cannot sync") : EX_OK;
}

const struct subcommand sync_subcommand = {
	.name = "sync",
	.arguments = "",
	.summary = "Wait until all earlier changes to the registry are on disk",
	.run = sync_main,
};
