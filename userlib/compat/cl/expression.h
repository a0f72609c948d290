/* SPDX-License-Identifier: MIT */
#ifndef CL_EXPRESSION_H
#define CL_EXPRESSION_H

#include "syntax.h"
#include "variable.h"

/* Types are fixed, so evaluating once before the program starts checks them all. */
int evaluate(struct context *context, struct nodes nodes, struct value *value);
/* A variable, a number, or characters, which fold to upper case. */
int evaluate_word(struct context *context, const char *text, size_t length, struct value *value);
/* Rejects a value that is not logical, for the sake of @user. */
int truth_of(struct context *context, const struct value *value, const char *user);

#endif
