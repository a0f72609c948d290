// SPDX-License-Identifier: MIT
/* objlock cl: a CL program or command. */
#include <signal.h>

#include "cl/cl.h"
#include "command.h"

static int cl_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "command", required_argument, NULL, 'c' },
		{ "join", no_argument, NULL, 'j' },
		HELP_OPTION, {}
	};
	const char *command = NULL;
	bool join = false;
	int letter, error;

	while ((letter = next_option(argc, argv, "+:hc:", options)) != -1) {
		if (letter == 'j')
			join = true;
		else if (command)
			usage_error("-c takes one command; put several in a file");
		else
			command = optarg;
	}
	if (command)
		no_more_arguments(argc, argv);
	else if (optind == argc)
		usage_error("no file or command given");

	/* If it is ignored, the kernel throws a called program's status away. */
	signal(SIGCHLD, SIG_DFL);
	error = join ? objlock_join(device()) : 0;
	if (error)
		die_refused(error, "cannot join a job of 'objlock job' or 'objlock run'");
	if (command)
		return cl_run_command(command);
	return cl_run_file(argv[optind], argc - optind - 1, argv + optind + 1);
}

const struct subcommand cl_subcommand = {
	.name = "cl",
	.arguments = "[--join] {FILE [PARAMETER...] | -c COMMAND}",
	.summary = "Run a CL program or command",
	.options =
	"A FILE of - is standard input.\n\n"
	"  -c, --command TEXT  run this one command\n"
	"      --join          act for the job of the nearest 'objlock job' or 'run'\n",
	.run = cl_main,
};
