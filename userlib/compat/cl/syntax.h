/* SPDX-License-Identifier: MIT */
#ifndef CL_SYNTAX_H
#define CL_SYNTAX_H

#include "context.h"

#define NOT_SIGN "\xc2\xac"

enum node_kind {
	NODE_WORD,	/* a name, a number, a variable or a special value, as written */
	NODE_STRING,	/* without its quotes */
	NODE_SYMBOL,	/* an operator that is not a word */
	NODE_LIST	/* in parentheses; its text is the keyword before them, or "" */
};

struct node {
	enum node_kind kind;
	const char *source;		/* where it starts; for a list, inside the parentheses */
	const char *source_end;		/* lists only */
	struct node *children, *next;
	size_t length;
	char text[];
};

/* Siblings, from the first up to but not including the end. */
struct nodes {
	const struct node *first, *end;
};

int syntax_parse(struct context *context, const char *text, struct node **nodes);

/* What is inside the parentheses, or else the node itself. */
static inline struct nodes contents_of(const struct node *node)
{
	if (node->kind == NODE_LIST)
		return (struct nodes){ node->children, NULL };
	return (struct nodes){ node, node->next };
}

/* The word that @nodes consist of, or NULL. */
static inline const struct node *lone_word(struct nodes nodes)
{
	const struct node *node = nodes.first;

	if (node == nodes.end || node->next != nodes.end || node->kind != NODE_WORD)
		return NULL;
	return node;
}

#endif
