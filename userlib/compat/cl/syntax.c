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
	['&'] = DEPENDS, ['%'] = DEPENDS, ['"'] = DEPENDS, [0xc2] = DEPENDS,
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

/* Whether an operator comes first, and no name or special value, as in "*2" and "/&A". */
static bool is_arithmetic(const char *word)
{
	return (*word == '*' && !is_letter(word[1])) || (*word == '/' && word[1] == '&');
}

static bool starts_function(const char *at)
{
	const char *end = at + 1;

	while (*at == '%' && is_letter(*end))
		end++;
	return end > at + 1 && *end == '(';
}

static bool ends_word(const char *start, const char *at)
{
	if (class_of(*at) & (SEPARATOR | OPERATOR))
		return true;
	/* A hyphen is part of a name such as a program's or a user's, but ends an operand. */
	if (class_of(*at) & SIGN)
		return starts_number(*start) || *start == '&' || is_arithmetic(start);
	if (*at == '%')
		return starts_function(at);
	return *at == '&' ? at[-1] != '/' : is_not_sign(at);
}

static size_t word_length(const char *start)
{
	const char *at = start;

	do {
		const char *quote = *at == '"' ? strchr(at + 1, '"') : NULL;

		at = (quote ? quote : at) + 1;
		while (!class_of(*at))
			at++;
	} while (!ends_word(start, at));
	return at - start;
}

/* Makes a node of the next @length characters. Like those below, it rejects with NULL. */
static inline struct node *take(struct parser *parser, enum node_kind kind, size_t length)
{
	struct node *node = context_reserve(parser->context, sizeof(*node) + length + 1);

	if (!node)
		return NULL;
	*node = (struct node){ .kind = kind, .source = parser->at, .length = length };
	node->text[length] = '\0';
	memcpy(node->text, parser->at, length);
	parser->at += length;
	return node;
}

static struct node *parse_string(struct parser *parser)
{
	const char *end = strchr(++parser->at, '\'');
	struct node *node;

	while (end && end[1] == '\'')
		end = strchr(end + 2, '\'');
	if (!end) {
		reject(parser->context, "a string has no closing quote");
		return NULL;
	}
	node = take(parser, NODE_STRING, end - parser->at);
	if (!node)
		return NULL;
	parser->at++;
	node->source--;
	node->length = 0;
	for (const char *in = node->text; *in; in += *in == '\'' ? 2 : 1)
		node->text[node->length++] = *in;
	node->text[node->length] = '\0';
	return node;
}

static struct node *parse_hex(struct parser *parser)
{
	const char *start = parser->at++;
	struct node *node = parse_string(parser);

	if (!node)
		return NULL;
	for (size_t i = 0; i < node->length; i += 2) {
		int high = hex_digit(node->text[i]), low = hex_digit(node->text[i + 1]);

		if (high < 0 || low < 0) {
			reject(parser->context, "X'%.40s is not pairs of hexadecimal digits",
			       start + 2);
			return NULL;
		}
		node->text[i / 2] = high << 4 | low;
	}
	node->length /= 2;
	node->text[node->length] = '\0';
	node->source = start;
	node->hex = true;
	return node;
}

/* No keyword comes first in its parentheses, so DTAARA(NAME(1 10)) has a name and a list. */
static bool opens_list(const struct parser *parser)
{
	const char *at = parser->at;

	while (at > parser->start && at[-1] == ' ')
		at--;
	return at > parser->start && at[-1] == '(';
}

static struct node *parse_word(struct parser *parser)
{
	const char *at = parser->at;
	size_t length = word_length(at);

	if (at[length] == '\'' && is_word(at, length, "X"))
		return parse_hex(parser);
	if (at[length] != '(' || at[length - 1] == '/')
		return take(parser, NODE_WORD, length);
	if (*at == '%')
		return take(parser, NODE_FUNCTION, length);
	return take(parser, is_letter(*at) && !opens_list(parser) ? NODE_LIST : NODE_WORD, length);
}

/* Of a list, this takes only the keyword. */
static struct node *parse_token(struct parser *parser)
{
	size_t length;

	if (*parser->at == '(')
		return take(parser, NODE_LIST, 0);
	if (*parser->at == '\'')
		return parse_string(parser);
	length = class_of(*parser->at) ? symbol_length(parser) : 0;
	return length ? take(parser, NODE_SYMBOL, length) : parse_word(parser);
}

static int parse_list(struct parser *parser, struct node *node)
{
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

/* @next is what follows @node in the text. */
static bool is_joined(const struct node *node, const char *next)
{
	return *next && *next != ' ' && *next != ')' && !is_keyword(node) &&
	       (*next == '/' || next[-1] == '/');
}

static int parse_nodes(struct parser *parser, struct node **link)
{
	for (*link = NULL;; link = &(*link)->next) {
		parser->at = skip_spaces(parser->at);
		if (!*parser->at || *parser->at == ')')
			return 0;
		*link = parse_token(parser);
		if (!*link || ((*link)->kind >= NODE_FUNCTION && parse_list(parser, *link)))
			return -1;
		(*link)->joined = is_joined(*link, parser->at);
	}
}

int syntax_parse(struct context *context, const char *text, struct node **nodes)
{
	struct parser parser = { .context = context, .start = text, .at = text };

	if (parse_nodes(&parser, nodes))
		return -1;
	return *parser.at ? reject(context, "a closing parenthesis has no opening one") : 0;
}

static size_t piece_length(const char *at)
{
	size_t length = 1;

	if (*at != '*' && *at != '/')
		return strcspn(at, "*/");
	while (*at == '*' && is_letter(at[length]))
		length++;
	return length;
}

const struct node *syntax_split(struct context *context, const struct node *word)
{
	struct parser parser = { .context = context, .at = word->text };
	struct node *first = NULL, **link = &first;

	for (; *parser.at; link = &(*link)->next) {
		*link = take(&parser, NODE_WORD, piece_length(parser.at));
		if (!*link)
			return NULL;
	}
	*link = word->next;
	return first;
}
