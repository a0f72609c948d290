/* SPDX-License-Identifier: MIT */
/* Finding the program that a call names, and running it. */
#ifndef CL_CALLEE_H
#define CL_CALLEE_H

#include "foreign.h"

enum callee_kind {
	CALLEE_FOREIGN,		/* not CL, or not there at all */
	CALLEE_SOURCE,		/* NAME.clp */
	CALLEE_MODULE,		/* NAME.clle, which may get fewer or more parameters */
	CALLEE_SCRIPT		/* starts with #!, or is on the command line */
};

struct callee {
	enum callee_kind kind;
	const char *name;
	bool constant;			/* the name is, so it may be a path */
	char path[PATH_MAX];		/* of CL */
	const char *bytes;		/* its source, if that is not to be read from there */
	size_t size;
	struct passed *arguments;	/* for a script, text with no variable will do */
	size_t count;
	struct context memory;		/* for the name and the arguments */
};

/* These set the kind and the path from the name. */
void callee_find(struct callee *callee);
void callee_find_procedure(struct callee *callee);

/* Runs CL, and then whatever it transfers control to. */
int callee_run(const struct callee *callee);
/* For one from calloc(). */
void callee_free(struct callee *callee);

#endif
