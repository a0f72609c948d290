/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_CHILD_H
#define COMMAND_CHILD_H

#include <stdbool.h>

struct outcome {
	bool started;	/* if not, the reason has been printed */
	int status;	/* as waitpid() gives it */
};

/* Runs a program in this job, passes signals on to it, and waits for its end. */
struct outcome child_run(char **argv);
/* Runs it in place of this process, and returns only if it cannot be started. */
struct outcome child_become(char **argv);
/* Returns the program's exit status, or dies of the signal that it died of. */
int child_end_alike(struct outcome outcome);

#endif
