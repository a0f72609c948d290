/* SPDX-License-Identifier: MIT */
/* The built-in functions. All of these reject. */
#ifndef CL_FUNCTION_H
#define CL_FUNCTION_H

#include "syntax.h"
#include "variable.h"

/* What CHGVAR can change: a variable, or the part that %SST or %BIN names. */
struct target {
	struct variable variable;
	bool in_lda;		/* the variable is a copy of the bytes at its offset there */
};

int function_evaluate(struct context *context, const struct node *function, struct value *value);
int target_find(struct context *context, struct nodes nodes, struct target *target);
int target_assign(struct context *context, struct target *target, const struct value *value);

#endif
