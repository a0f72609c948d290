/* SPDX-License-Identifier: MIT */
#ifndef CL_EXPRESSION_H
#define CL_EXPRESSION_H

#include "syntax.h"
#include "variable.h"

/* Types are fixed, so evaluating once before the program starts checks them all. */
int evaluate(struct context *context, struct nodes nodes, struct value *value);
/* The same where a number is wanted, so that 10/2 is a division and no date. */
int evaluate_number(struct context *context, struct nodes nodes, struct value *value);
/* [LIBRARY/]NAME, where either may be any value. With no library, its text is NULL. */
int evaluate_qualified(struct context *context, struct nodes nodes, struct value *library,
		       struct value *name);
/* A variable, a number, or characters, which fold to upper case. */
int evaluate_word(struct context *context, const char *text, size_t length, struct value *value);
/* Rejects a value that is not logical, for the sake of @user. */
int truth_of(struct context *context, const struct value *value, const char *user);
void set_logical(struct value *value, bool truth);
/* @places are as for decimal_format(). It rejects. */
int set_number(struct context *context, struct value *value, struct decimal number, int places);

#endif
