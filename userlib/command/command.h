/* SPDX-License-Identifier: MIT */
/* What the subcommands share. Each returns an exit status from <sysexits.h>. */
#ifndef COMMAND_COMMAND_H
#define COMMAND_COMMAND_H

#include <getopt.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <sysexits.h>

#include <objlock/objlock.h>

#define COUNT_OF(array) (sizeof(array) / sizeof(*(array)))
#define PRINTF_LIKE(at) __attribute__((format(printf, at, at + 1)))
/* The word for a number of the ABI's, which a newer module may have added to. */
#define WORD_FOR(table, number) \
	({ size_t at_ = (number); at_ < COUNT_OF(table) ? (table)[at_] ?: "unknown" : "unknown"; })

struct subcommand {
	const char *name;
	const char *arguments;
	const char *summary;
	const char *options;
	int (*run)(int argc, char **argv);
};

extern const struct subcommand cl_subcommand, run_subcommand, job_subcommand, ls_subcommand,
	why_subcommand, watch_subcommand, objects_subcommand, save_subcommand, sync_subcommand,
	stats_subcommand, free_subcommand, bind_subcommand, unbind_subcommand, cluster_subcommand;

/* main.c */

#define HELP_OPTION { "help", no_argument, NULL, 'h' }
#define JSON_OPTION { "json", no_argument, NULL, 'J' }
#define JSON_HELP "      --json          print JSON\n"

/* getopt_long(), which itself deals with HELP_OPTION and with bad options. */
int next_option(int argc, char **argv, const char *letters, const struct option *options);
/* For a subcommand with no options but --help and, if @json is not NULL, --json. */
void plain_options(int argc, char **argv, bool *json);
/* Takes the next argument that is no option, or returns NULL. A further one is an error. */
const char *last_argument(int argc, char **argv);
void no_more_arguments(int argc, char **argv);
/* A whole number from 1 to @most. */
uint64_t parse_number(const char *what, const char *text, uint64_t most);
PRINTF_LIKE(1) _Noreturn void usage_error(const char *format, ...);

/* report.c */

/* One line on standard error, made safe for a terminal. */
PRINTF_LIKE(1) void say(const char *format, ...);
PRINTF_LIKE(2) _Noreturn void die(int status, const char *format, ...);
/* Tells of a failed call to the module, with whoever was in the way. Returns an exit status. */
PRINTF_LIKE(2) int say_refused(int error, const char *format, ...);
#define die_refused(...) exit(say_refused(__VA_ARGS__))
/* These end the command if they fail. */
int device(void);
void *resize(void *array, size_t count, size_t size);
void check_output(void);

#endif
