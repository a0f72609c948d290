/* SPDX-License-Identifier: MIT */
/* Which rows a listing shows. What is zero or empty lets everything through. */
#ifndef COMMAND_FILTER_H
#define COMMAND_FILTER_H

#include "command.h"

struct filter {
	struct objlock_name name;
	const char *key;
	uint64_t job;
	int32_t pid;
	uint32_t uid;
	bool by_user;
	bool json;
};

#define FILTER_NAME "[[LIBRARY/]NAME[/MEMBER][:TYPE]]"
#define FILTER_ARGUMENTS "[OPTION...] " FILTER_NAME
#define FILTER_OPTIONS					\
	{ "job", required_argument, NULL, 'j' },	\
	{ "key", required_argument, NULL, 'k' },	\
	{ "pid", required_argument, NULL, 'p' },	\
	{ "user", required_argument, NULL, 'u' },	\
	JSON_OPTION, HELP_OPTION
#define FILTER_HELP						\
	"  -j, --job NUMBER    only this job\n"			\
	"  -k, --key NAME      only this name or key\n"		\
	"  -p, --pid PID       only this process\n"		\
	"  -u, --user USER     only this user\n" JSON_HELP

/*
 * Reads FILTER_OPTIONS and the name. Returns each other letter of @options
 * for the caller to deal with, and -1 at the end.
 */
int filter_read(struct filter *filter, int argc, char **argv, const struct option *options);
void filter_read_name(struct filter *filter, int argc, char **argv);
bool filter_passes_name(const struct filter *filter, const struct objlock_name *name);
bool filter_passes(const struct filter *filter, const struct objlock_lock *lock);
/* The handle of an object that has all the rows in it, to spare the module's walk, or 0. */
uint64_t filter_handle(const struct filter *filter);

#endif
