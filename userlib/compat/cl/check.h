/* SPDX-License-Identifier: MIT */
/* What stands in the way of CL programs. It needs no device, and runs nothing. */
#ifndef CL_CHECK_H
#define CL_CHECK_H

#include <sys/types.h>

#include "context.h"

enum obstacle_kind {
	OBSTACLE_SOURCE,	/* the source has to change; the rest are for the site to supply */
	OBSTACLE_COMMAND,
	OBSTACLE_PROGRAM,
	OBSTACLE_PROCEDURE,
	OBSTACLE_VARIABLE	/* a program or a command that only the run will show */
};

extern const char *const obstacle_kinds[];

/* From better to worse. */
enum verdict { VERDICT_RUNS, VERDICT_NEEDS_SITE, VERDICT_CANNOT_RUN };

struct obstacle {
	enum obstacle_kind kind;
	unsigned int line;		/* 0 for the whole file */
	const char *name;		/* of what is missing, or "" */
	const char *text;
	struct obstacle *next;		/* in the order of lines */
};

struct checked {
	const char *path;
	dev_t device;
	ino_t inode;
	bool called;			/* it was found through a call, and not given */
	enum verdict own_verdict;
	enum verdict verdict;		/* the worst of that and its callees' */
	struct obstacle *obstacles;
	struct caller *callers;
	struct checked *next, *next_worsened;
};

/* A command, program or procedure that is missing. */
struct need {
	enum obstacle_kind kind;
	const char *name;
	size_t programs;
	const struct checked *last;	/* of those */
};

struct check {
	struct context memory;
	struct checked *files, *last;
	void *file_tree, *need_tree;
	struct need **needs;		/* the most needed first */
	size_t need_count;
	bool out_of_memory;
};

/* Fills in a zeroed @check for the files and the CL programs that they call. */
void check_files(struct check *check, int count, char *const paths[]);
void check_free(struct check *check);

#endif
