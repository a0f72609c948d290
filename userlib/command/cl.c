// SPDX-License-Identifier: MIT
/* objlock cl: a CL program or command. */
#include <signal.h>
#include <string.h>

#include "check.h"
#include "cl/cl.h"
#include "command.h"

static int cl_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "command", required_argument, NULL, 'c' },
		{ "join", no_argument, NULL, 'j' },
		{ "check", no_argument, NULL, 'k' },
		JSON_OPTION, HELP_OPTION, {}
	};
	const char *command = NULL;
	bool join = false, check = false, json = false;
	int letter, error;

	while ((letter = next_option(argc, argv, "+:hc:", options)) != -1) {
		if (letter == 'j')
			join = true;
		else if (letter == 'k')
			check = true;
		else if (letter == 'J')
			json = true;
		else if (command)
			usage_error("-c takes one command; put several in a file");
		else
			command = optarg;
	}
	if (check && (command || join))
		usage_error("--check takes only files and --json");
	if (json && !check)
		usage_error("--json is for --check");
	if (command)
		no_more_arguments(argc, argv);
	else if (optind == argc)
		usage_error("no file or command given");
	/* What follows a program's file is its parameters, but here an option may come last. */
	if (check && argc - optind > 1 && !strcmp(argv[argc - 1], "--json"))
		return check_main(argc - optind - 1, argv + optind, true);
	if (check)
		return check_main(argc - optind, argv + optind, json);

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
	.arguments = "[--join] {FILE [PARAMETER...] | -c COMMAND} | --check [--json] FILE...",
	.summary = "Run a CL program or command, or check programs",
	.options =
	"A FILE of - is standard input.\n\n"
	"  -c, --command TEXT  run this one command\n"
	"      --join          act for the job of the nearest 'objlock job' or 'run'\n"
	"      --check         list what keeps each FILE from running; it needs no module\n"
	JSON_HELP "\n"
	"--check exits with 0 if all can run, 3 if only the site's commands or programs\n"
	"are missing, and 1 otherwise.\n",
	.run = cl_main,
};
