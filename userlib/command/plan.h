/* SPDX-License-Identifier: MIT */
/* What "objlock run" has been asked to do. */
#ifndef COMMAND_PLAN_H
#define COMMAND_PLAN_H

#include "command.h"

struct plan {
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_grant grants[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request;
	char *shell[4], **command;
	int skipped_status;
	bool create, tell, quiet, no_fork, join;
};

/* Ends the program if the arguments are bad. */
void plan_read(struct plan *plan, int argc, char **argv);

#endif
