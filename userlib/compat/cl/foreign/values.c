// SPDX-License-Identifier: MIT
/* Telling lists, expressions and qualified names apart, and evaluating them. */
#include "cl/expression.h"
#include "values.h"

#define JOINS		"*CAT *TCAT *BCAT || |< |> !! !< !>"
#define ARITHMETIC	"+ - * /"
#define QUALIFIED_MAX	256

/* Goes by the first operand. If that is not valid, evaluating it will say so later. */
static bool is_numeric(struct context *context, const struct node *node)
{
	struct value value;

	while (node->kind == NODE_LIST && node->children)
		node = node->children;
	if (node->kind == NODE_SYMBOL)
		return is_spelled(node, "+ -");
	if (node->kind == NODE_WORD)
		return !evaluate_word(context, node->text, strcspn(node->text, "*/"), &value) &&
		       value.type == VALUE_NUMBER;
	return node->kind == NODE_FUNCTION &&
	       !evaluate(context, (struct nodes){ node, node->next }, &value) &&
	       value.type == VALUE_NUMBER;
}

bool is_expression(struct context *context, struct nodes nodes)
{
	const struct node *first = nodes.first, *second;

	if (first == nodes.end || first->next == nodes.end)
		return false;
	second = first->next;
	if (first->kind == NODE_SYMBOL)
		return is_spelled(first, "+ -");
	/* As in %BIN(&A)*2 and &A*(&B + 1), where no blank separates two values. */
	if (second->source[-1 - (second->kind == NODE_LIST)] != ' ' && !first->joined &&
	    (first->text[first->length - !!first->length] == '*' || second->text[0] == '*') &&
	    is_numeric(context, first))
		return true;
	if (second->next == nodes.end)
		return false;
	return is_spelled(second, JOINS) ||
	       (is_spelled(second, ARITHMETIC) && is_numeric(context, first));
}

bool holds_command(const struct node *list)
{
	const struct node *name = list->children;

	if (!name || name->joined || is_spelled(name, "*N") || strchr(name->text, '&') ||
	    name->kind != NODE_WORD)
		return false;
	for (const struct node *node = name->next; node; node = node->next)
		if (is_keyword(node))
			return true;
	return is_word(list->text, list->length, "CMD") &&
	       (starts_name(name->text[0]) || strchr(name->text, '/'));
}

/* Of a word, up to a slash that is not in a quoted name. */
static size_t part_length(const char *text)
{
	const char *quote = *text == '"' ? strchr(text + 1, '"') : NULL;

	return strchrnul(quote ? quote : text, '/') - text;
}

bool is_qualified(struct context *context, const struct node *node)
{
	const char *slash = node->text + part_length(node->text);

	if (!node->joined && (node->kind != NODE_WORD || !*slash || !strchr(node->text, '&')))
		return false;
	/* A job's name starts with a number, and is no division. */
	return !is_numeric(context, node) ||
	       (is_digit(node->text[0]) && *slash && strchr(slash + 1, '/'));
}

int read_expression(struct context *context, struct nodes nodes, struct value *value)
{
	if (evaluate(context, nodes, value))
		return -1;
	if (value->varies)
		value->length = trimmed_length(value);
	return 0;
}

static int append(struct context *context, char *name, struct value *whole, struct value part)
{
	if (context->checking)
		return 0;
	if (part.varies) {
		part.length = trimmed_length(&part);
		/* It would make another name of it. */
		if (memchr(part.text, '/', part.length))
			return reject(context, "'%.*s' has a slash, so it is no part of a name",
				      part.length < 40 ? (int)part.length : 40, part.text);
	}
	if (whole->length + part.length > QUALIFIED_MAX)
		return reject(context, "a qualified name has at most %d characters", QUALIFIED_MAX);
	memcpy(name + whole->length, part.text, part.length);
	whole->length += part.length;
	whole->varies |= part.varies;
	return 0;
}

static int append_word(struct context *context, char *name, struct value *whole, const char *text)
{
	while (*text) {
		size_t length = *text == '/' ? 1 : part_length(text);
		struct value part;

		if (evaluate_word(context, text, length, &part) ||
		    append(context, name, whole, part))
			return -1;
		text += length;
	}
	return 0;
}

/* It may have any number of parts, as a job's has three. */
static int read_qualified(struct context *context, struct nodes nodes, struct value *whole)
{
	char *name = context_reserve(context, QUALIFIED_MAX);
	struct value part;

	*whole = (struct value){ .text = name };
	for (const struct node *node = nodes.first; name && node != nodes.end; node = node->next)
		if (node->kind == NODE_WORD ? append_word(context, name, whole, node->text) :
		    evaluate(context, (struct nodes){ node, node->next }, &part) ||
		    append(context, name, whole, part))
			return -1;
	return name ? 0 : -1;
}

int read_value(struct context *context, const struct node *node, struct value *value)
{
	struct nodes nodes = { node, node_after(node) };

	if (node->kind == NODE_WORD && node->text[0] == '?')
		return reject(context, "%.40s asks for a prompt, which needs a screen", node->text);
	if (is_qualified(context, node))
		return read_qualified(context, nodes, value);
	if (node->kind != NODE_SYMBOL || node->joined)
		return read_expression(context, nodes, value);
	*value = (struct value){ .text = node->text, .length = node->length };
	return 0;
}
