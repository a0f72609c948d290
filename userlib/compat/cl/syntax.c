// SPDX-License-Identifier: MIT
/* From a command's parameters to a tree of words, strings and lists. */
#include <string.h>

#include "syntax.h"

struct parser {
	struct context *context;
	const char *start, *at;
	unsigned int depth;
};

static int parse_nodes(struct parser *parser, struct node **link);

enum {
	SEPARATOR = 1,
	OPERATOR = 2,		/* starts one */
	SECOND = 4,		/* may be an operator's second character */
	SIGN = 8,
	DEPENDS = 16		/* what it means depends on its neighbours */
};

/* Any other character just continues a word. */
static const unsigned char classes[256] = {
	['\0'] = SEPARATOR, [' '] = SEPARATOR, ['('] = SEPARATOR, [')'] = SEPARATOR,
	['\''] = SEPARATOR,
	['='] = OPERATOR | SECOND, ['<'] = OPERATOR | SECOND, ['>'] = OPERATOR | SECOND,
	['|'] = OPERATOR | SECOND, ['!'] = OPERATOR | SECOND, ['^'] = OPERATOR,
	['+'] = SIGN, ['-'] = SIGN,
	['&'] = DEPENDS, ['"'] = DEPENDS, [0xc2] = DEPENDS,
};

static unsigned int class_of(char c)
{
	return classes[(unsigned char)c];
}

static bool is_not_sign(const char *text)
{
	return text[0] == NOT_SIGN[0] && text[1] == NOT_SIGN[1];
}

/* The length of the operator here, or 0. */
static size_t symbol_length(const struct parser *parser)
{
	const char *at = parser->at;
	size_t length = is_not_sign(at) ? strlen(NOT_SIGN) : !!(class_of(*at) & OPERATOR);

	if (length)
		return length + !!(class_of(at[length]) & SECOND);
	if (*at == '&')
		return !starts_name(at[1]);
	if (!(class_of(*at) & SIGN))
		return 0;
	/* A sign belongs to the number after it, if it stands apart from what went before. */
	return !is_digit(at[1]) || (at > parser->start && at[-1] != ' ' && at[-1] != '(');
}

/* A hyphen is part of a name such as a program's or a user's, but ends an operand. */
static size_t word_length(const char *start)
{
	bool operand = is_digit(*start) || *start == '&' || *start == '.' || class_of(*start) & SIGN;
	unsigned int ends = SEPARATOR | OPERATOR | (operand ? SIGN : 0);
	const char *at = start;

	do {
		const char *quote = *at == '"' ? strchr(at + 1, '"') : NULL;

		at = (quote ? quote : at) + 1;
		while (!class_of(*at))
			at++;
	} while (!(class_of(*at) & ends) && !is_not_sign(at) && !(*at == '&' && at[-1] != '/'));
	return at - start;
}

static int take(struct parser *parser, struct node *node, enum node_kind kind, size_t length)
{
	node->kind = kind;
	node->text = context_copy(parser->context, parser->at, length);
	node->length = length;
	parser->at += length;
	return node->text ? 0 : -1;
}

static int parse_string(struct parser *parser, struct node *node)
{
	const char *end = strchr(++parser->at, '\'');
	char *out;

	while (end && end[1] == '\'')
		end = strchr(end + 2, '\'');
	if (!end)
		return reject(parser->context, "a string has no closing quote");
	if (take(parser, node, NODE_STRING, end - parser->at))
		return -1;
	parser->at++;
	out = node->text;
	for (const char *in = node->text; *in; in += *in == '\'' ? 2 : 1)
		*out++ = *in;
	*out = '\0';
	node->length = out - node->text;
	return 0;
}

static int parse_list(struct parser *parser, struct node *node, size_t keyword_length)
{
	if (take(parser, node, NODE_LIST, keyword_length))
		return -1;
	if (++parser->depth > CL_NESTING_MAX)
		return reject(parser->context, "parentheses are nested more than %d deep",
			      CL_NESTING_MAX);
	node->source = ++parser->at;
	if (parse_nodes(parser, &node->children))
		return -1;
	if (!*parser->at)
		return reject(parser->context, "a closing parenthesis is missing");
	node->source_end = parser->at++;
	parser->depth--;
	return 0;
}

static int parse_node(struct parser *parser, struct node *node)
{
	const char *at = parser->at;
	size_t length = symbol_length(parser);

	node->source = at;
	if (length)
		return take(parser, node, NODE_SYMBOL, length);
	if (*at == '\'')
		return parse_string(parser, node);
	if (*at == '(')
		return parse_list(parser, node, 0);

	length = word_length(at);
	if (*at == '%')
		return reject(parser->context, "built-in function %.*s is not supported",
			      (int)length, at);
	if (at[length] == '\'' && is_word(at, length, "X"))
		return reject(parser->context, "hexadecimal constants are not supported");
	if (at[length] == '(' && is_letter(*at))
		return parse_list(parser, node, length);
	return take(parser, node, NODE_WORD, length);
}

static int parse_nodes(struct parser *parser, struct node **link)
{
	for (*link = NULL;; link = &(*link)->next) {
		parser->at = skip_spaces(parser->at);
		if (!*parser->at || *parser->at == ')')
			return 0;
		*link = context_zeroed(parser->context, sizeof(**link));
		if (!*link || parse_node(parser, *link))
			return -1;
	}
}

int syntax_parse(struct context *context, const char *text, struct node **nodes)
{
	struct parser parser = { .context = context, .start = text, .at = text };

	if (parse_nodes(&parser, nodes))
		return -1;
	return *parser.at ? reject(context, "a closing parenthesis has no opening one") : 0;
}
