// SPDX-License-Identifier: MIT
/* The objlock command: picking a subcommand, and reading its arguments. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

static const struct subcommand *const subcommands[] = {
	&run_subcommand, &job_subcommand, &cl_subcommand, &ls_subcommand, &why_subcommand,
	&watch_subcommand, &objects_subcommand, &save_subcommand, &sync_subcommand,
	&stats_subcommand, &free_subcommand, &bind_subcommand, &unbind_subcommand,
	&cluster_subcommand,
};

static const struct subcommand *chosen;

static _Noreturn void finish(int status)
{
	fflush(stdout);
	check_output();
	exit(status);
}

static _Noreturn void print_usage(void)
{
	if (chosen) {
		printf("Usage: objlock %s%s%s\n\n%s.\n\n", chosen->name,
		       chosen->arguments[0] ? " " : "", chosen->arguments, chosen->summary);
		printf("%s  -h, --help          print this\n", chosen->options ?: "");
		finish(EX_OK);
	}
	puts("Usage: objlock COMMAND [ARGUMENT...]\n       objlock --help | --version\n");
	puts("IBM i object locks for Linux programs.\n");
	for (size_t i = 0; i < COUNT_OF(subcommands); i++)
		printf("  %-9s %s\n", subcommands[i]->name, subcommands[i]->summary);
	puts("\nSee 'objlock COMMAND --help' and objlock(1).");
	finish(EX_OK);
}

void usage_error(const char *format, ...)
{
	va_list arguments;
	char text[1024];

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	say("%s", text);
	die(EX_USAGE, "try 'objlock %s%s--help'", chosen ? chosen->name : "", chosen ? " " : "");
}

int next_option(int argc, char **argv, const char *letters, const struct option *options)
{
	int before = optind, letter;
	char short_form[3] = "-";
	const char *word;

	opterr = 0;
	letter = getopt_long(argc, argv, letters, options, NULL);
	if (letter == 'h')
		print_usage();
	if (letter != '?' && letter != ':')
		return letter;

	short_form[1] = optopt;
	word = argv[optind - 1];
	if (optind == before || strncmp(word, "--", 2))
		word = short_form;
	usage_error(letter == ':' ? "option '%s' needs a value" : "option '%s' is not valid", word);
}

void plain_options(int argc, char **argv, bool *json)
{
	static const struct option options[] = { JSON_OPTION, HELP_OPTION, {} };

	while (next_option(argc, argv, ":h", json ? options : options + 1) != -1)
		*json = true;
}

void no_more_arguments(int argc, char **argv)
{
	if (optind < argc)
		usage_error("unexpected argument '%s'", argv[optind]);
}

const char *last_argument(int argc, char **argv)
{
	const char *argument = optind < argc ? argv[optind++] : NULL;

	no_more_arguments(argc, argv);
	return argument;
}

uint64_t parse_number(const char *what, const char *text, uint64_t most)
{
	uint64_t number;
	char *end;

	errno = 0;
	number = strtoull(text, &end, 10);
	if (!isdigit((unsigned char)*text) || *end || errno || !number || number > most)
		usage_error("%s must be a number from 1 to %" PRIu64 ", not '%s'", what, most,
			    text);
	return number;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "version", no_argument, NULL, 'V' }, HELP_OPTION, {}
	};

	if (next_option(argc, argv, "+:hV", options) == 'V') {
		puts("objlock " OBJLOCK_VERSION);
		finish(EX_OK);
	}
	if (optind >= argc)
		usage_error("no command given");
	argc -= optind;
	argv += optind;
	for (size_t i = 0; i < COUNT_OF(subcommands); i++)
		if (!strcmp(argv[0], subcommands[i]->name))
			chosen = subcommands[i];
	if (!chosen)
		usage_error("unknown command '%s'", argv[0]);
	/* Zero makes getopt start afresh. */
	optind = 0;
	finish(chosen->run(argc, argv));
}
