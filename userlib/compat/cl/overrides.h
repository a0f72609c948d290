/* SPDX-License-Identifier: MIT */
/* Overrides that belong to one call of a CL program. */
#ifndef CL_OVERRIDES_H
#define CL_OVERRIDES_H

#include "context.h"

enum override_flags {
	OVERRIDE_FOR_JOB = 1,	/* and not for the program that is running */
	OVERRIDE_SECURE = 2	/* its callers' overrides do not apply on top of it */
};

/* Round each call of CL. Without @own_level its overrides are the job's. */
unsigned int overrides_enter(bool own_level);
/* @outer is what overrides_enter() returned. */
void overrides_leave(unsigned int outer);

/* These two return 0 or a negative errno. An empty @file stands for all. */
int override_add(const struct objlock_override *override, unsigned int flags);
int override_delete(const char *file, unsigned int flags);

#endif
