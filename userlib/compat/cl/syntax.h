/* SPDX-License-Identifier: MIT */
#ifndef CL_SYNTAX_H
#define CL_SYNTAX_H

#include "context.h"

#define NOT_SIGN "\xc2\xac"

enum node_kind {
	NODE_WORD,	/* a name, a number, a variable or a special value, as written */
	NODE_STRING,	/* without its quotes */
	NODE_SYMBOL,	/* an operator that is not a word */
	NODE_FUNCTION,	/* built in; its text is its name, and its children its arguments */
	NODE_LIST	/* in parentheses; its text is the keyword before them, or "" */
};

struct node {
	enum node_kind kind;
	bool hex;			/* a string that was written as X'C1' */
	bool joined;			/* a slash ties it to the next, as in LIB/%SST(&A 1 10) */
	const char *source;		/* where it starts; for a list, inside the parentheses */
	const char *source_end;		/* lists and functions only */
	struct node *children, *next;
	size_t length;
	char text[];
};

/* Siblings, from the first up to but not including the end. */
struct nodes {
	const struct node *first, *end;
};

int syntax_parse(struct context *context, const char *text, struct node **nodes);

/*
 * A word may be a name with its library, or arithmetic without blanks, as &A/&B is. This makes
 * operands and operators of it, which lead on to its next sibling. It rejects with NULL.
 */
const struct node *syntax_split(struct context *context, const struct node *word);

/* The start of the next value in a list. */
static inline const struct node *node_after(const struct node *node)
{
	while (node->joined)
		node = node->next;
	return node->next;
}

/* Whether @node, which may be NULL, is one of these words or operators. */
static inline bool is_spelled(const struct node *node, const char *spellings)
{
	return node && (node->kind == NODE_WORD || node->kind == NODE_SYMBOL) &&
	       word_index(node->text, node->length, spellings) >= 0;
}

static inline bool is_keyword(const struct node *node)
{
	return node->kind == NODE_LIST && node->text[0];
}

/* What is inside the parentheses, or else the value that starts at @node. */
static inline struct nodes contents_of(const struct node *node)
{
	if (node->kind == NODE_LIST && !node->joined)
		return (struct nodes){ node->children, NULL };
	return (struct nodes){ node, node_after(node) };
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
