/* SPDX-License-Identifier: MIT */
#ifndef CL_PASSING_H
#define CL_PASSING_H

#include "callee.h"
#include "command.h"

/* Makes @callee's arguments of @list, which is a PARM or NULL. It rejects. */
int pass_arguments(struct context *context, const struct argument *list, bool to_procedure,
		   struct callee *callee);

#endif
