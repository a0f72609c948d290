/* SPDX-License-Identifier: MIT */
#ifndef CL_DECLARE_H
#define CL_DECLARE_H

#include "command.h"

extern const struct parameter dcl_parameters[];

/* Carries out a DCL, with storage from @memory. It rejects. */
int declare(const struct invocation *call, struct context *memory);
/* Notes the name from a DCL that is not valid, so that each use is not a problem of its own. */
void declare_refused(const struct invocation *call, struct context *memory);

#endif
