/* SPDX-License-Identifier: MIT */
/*
 * Reading the parameters of a site's command. It has no definition, so only their form says
 * what they are. The functions that return int reject.
 */
#ifndef FOREIGN_VALUES_H
#define FOREIGN_VALUES_H

#include "cl/syntax.h"
#include "cl/variable.h"

/* Whether @nodes are a calculation or a concatenation, as opposed to a list. */
bool is_expression(struct context *context, struct nodes nodes);
/* Whether @list, a node in parentheses, has a command in it. */
bool holds_command(const struct node *list);
/* Whether the value that starts at @node has parts, as LIBRARY/&NAME has. */
bool is_qualified(struct context *context, const struct node *node);

/* These give a variable's characters without their trailing blanks. */
int read_expression(struct context *context, struct nodes nodes, struct value *value);
/* The one value that starts at @node. */
int read_value(struct context *context, const struct node *node, struct value *value);
/* The command in @list as CL text, with constants in place of its variables. */
int read_command(struct context *context, const struct node *list, struct value *text);

#endif
