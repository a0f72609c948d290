// SPDX-License-Identifier: MIT
/* Expressions, by precedence climbing. */
#include <string.h>

#include "expression.h"

#define JOINED_MAX (2 * CL_CHARACTERS_MAX)

enum level { LEVEL_OR, LEVEL_AND, LEVEL_COMPARE, LEVEL_JOIN, LEVEL_ADD, LEVEL_OPERAND };
enum { LESS = 1, SAME = 2, MORE = 4 };
enum { AS_THEY_ARE, TRIMMED, ONE_BLANK };

struct operation {
	const char *spellings;
	enum level level;
	int how;	/* the outcomes that make a comparison true, how to join, or a sign */
};

/* Some national code pages have ! and ^ in place of the bar and the not sign. */
static const struct operation operations[] = {
	{ "*OR | !", LEVEL_OR, 0 },
	{ "*AND &", LEVEL_AND, 0 },
	{ "*EQ =", LEVEL_COMPARE, SAME },
	{ "*NE ^= " NOT_SIGN "=", LEVEL_COMPARE, LESS | MORE },
	{ "*LT <", LEVEL_COMPARE, LESS },
	{ "*GT >", LEVEL_COMPARE, MORE },
	{ "*LE *NG <= ^> " NOT_SIGN ">", LEVEL_COMPARE, LESS | SAME },
	{ "*GE *NL >= ^< " NOT_SIGN "<", LEVEL_COMPARE, MORE | SAME },
	{ "*CAT || !!", LEVEL_JOIN, AS_THEY_ARE },
	{ "*TCAT |< !<", LEVEL_JOIN, TRIMMED },
	{ "*BCAT |> !>", LEVEL_JOIN, ONE_BLANK },
	{ "+", LEVEL_ADD, 1 },
	{ "-", LEVEL_ADD, -1 },
	{ 0 }
};

static bool is_spelled(const struct node *node, const char *spellings)
{
	return (node->kind == NODE_WORD || node->kind == NODE_SYMBOL) &&
	       word_index(node->text, node->length, spellings) >= 0;
}

/* In "&A -1" the sign has gone with the number, which is left to be added. */
static bool is_signed_number(const struct node *node)
{
	return node->kind == NODE_WORD && strchr("+-", node->text[0]);
}

static const struct operation *operation_at(const struct node *node)
{
	static const struct operation add_signed = { "+", LEVEL_ADD, 1 };

	for (const struct operation *operation = operations; operation->spellings; operation++)
		if (is_spelled(node, operation->spellings))
			return operation;
	return is_signed_number(node) ? &add_signed : NULL;
}

int truth_of(struct context *context, const struct value *value, const char *user)
{
	int truth = word_index(value->text, value->length, "0 1");

	if (truth < 0 || value->type == VALUE_NUMBER ||
	    (value->type == VALUE_CHARACTER && value->varies))
		return reject(context, "%s needs a logical value", user);
	return truth;
}

static void set_logical(struct value *value, bool truth)
{
	value->type = VALUE_LOGICAL;
	value->text = truth ? "1" : "0";
	value->length = 1;
}

static int add(struct context *context, struct value *sum, const struct value *term, int sign)
{
	char *text = context_reserve(context, DECIMAL_TEXT_SIZE);

	if (sum->type != VALUE_NUMBER || term->type != VALUE_NUMBER)
		return reject(context, "plus and minus need numbers");
	if (!decimal_add(&sum->number, sign < 0 ? decimal_negate(term->number) : term->number))
		return reject(context, "a sum is too large");
	if (!text)
		return -1;
	sum->text = text;
	sum->length = decimal_format(sum->number, -1, text);
	return 0;
}

/* *buffer is shared by a whole chain of joins, which so takes linear time and room. */
static int join(struct context *context, struct value *left, const struct value *right, int how,
		char **buffer)
{
	size_t length = how == AS_THEY_ARE ? left->length : trimmed_length(left);

	if (left->type == VALUE_NUMBER || right->type == VALUE_NUMBER)
		return reject(context, "only characters can be concatenated; %s",
			      "put the number in a *CHAR variable first");
	if (length + (how == ONE_BLANK) + right->length > JOINED_MAX)
		return reject(context, "a concatenation has at most %d characters", JOINED_MAX);
	if (!*buffer)
		*buffer = context_reserve(context, JOINED_MAX);
	if (!*buffer)
		return -1;
	if (left->text != *buffer)
		memcpy(*buffer, left->text, length);
	if (how == ONE_BLANK)
		(*buffer)[length++] = ' ';
	memcpy(*buffer + length, right->text, right->length);
	left->type = VALUE_CHARACTER;
	left->text = *buffer;
	left->length = length + right->length;
	return 0;
}

/* The shorter one counts as padded with blanks. */
static int compare_characters(const struct value *a, const struct value *b)
{
	for (size_t i = 0; i < a->length || i < b->length; i++) {
		unsigned char left = i < a->length ? a->text[i] : ' ';
		unsigned char right = i < b->length ? b->text[i] : ' ';

		if (left != right)
			return left - right;
	}
	return 0;
}

static int compare(struct context *context, struct value *left, const struct value *right, int how)
{
	bool numeric = left->type == VALUE_NUMBER;
	int order;

	if (numeric != (right->type == VALUE_NUMBER))
		return reject(context, "a number cannot be compared with characters");
	order = numeric ? decimal_compare(left->number, right->number) :
			  compare_characters(left, right);
	set_logical(left, how & (order < 0 ? LESS : order ? MORE : SAME));
	return 0;
}

static int combine(struct context *context, struct value *left, const struct value *right,
		   enum level level)
{
	const char *user = level == LEVEL_AND ? "*AND" : "*OR";
	int first = truth_of(context, left, user), second = truth_of(context, right, user);

	if (first < 0 || second < 0)
		return -1;
	set_logical(left, level == LEVEL_AND ? first && second : first || second);
	return 0;
}

int evaluate_word(struct context *context, const char *text, size_t length, struct value *value)
{
	bool quoted = false;
	char *folded;

	if (length && text[0] == '&') {
		const struct variable *variable = variable_find(context, text, length);

		if (variable)
			*value = variable_value(variable);
		return variable ? 0 : -1;
	}
	folded = context_reserve(context, length + 1);
	if (!folded)
		return -1;
	for (size_t i = 0; i < length; i++) {
		char c = text[i];

		if (c == '"')
			quoted = !quoted;
		else if (c >= 'a' && !quoted)
			c = to_upper(c);
		folded[i] = c;
	}
	folded[length] = '\0';
	*value = (struct value){ .text = folded, .length = length };
	if (starts_number(*folded) && decimal_parse(text, length, &value->number))
		value->type = VALUE_NUMBER;
	return 0;
}

static int evaluate_plain(struct context *context, const struct node *node, struct value *value)
{
	if (node->kind == NODE_STRING) {
		*value = (struct value){ .text = node->text, .length = node->length };
		return 0;
	}
	if (node->kind == NODE_LIST && !node->text[0])
		return evaluate(context, contents_of(node), value);
	if (node->kind != NODE_WORD)
		return reject(context, "%s%s is not a value", node->text,
			      node->kind == NODE_LIST ? "(...)" : "");
	/* Otherwise "LIB/&NAME" would pass for a constant. */
	if (node->text[0] != '"' && strchr(node->text, '/') && strchr(node->text, '&'))
		return reject(context, "%s is not a value: division is not supported", node->text);
	return evaluate_word(context, node->text, node->length, value);
}

/* A value, after at most one sign or *NOT. */
static int evaluate_operand(struct context *context, struct nodes *rest, struct value *value)
{
	const struct node *node = rest->first, *prefix = NULL;
	struct value operand;
	int truth;

	if (node != rest->end && is_spelled(node, "+ - ^ *NOT " NOT_SIGN)) {
		prefix = node;
		node = node->next;
	}
	if (node == rest->end)
		return reject(context, "a value is missing");
	rest->first = node->next;
	if (evaluate_plain(context, node, value))
		return -1;
	if (!prefix)
		return 0;
	if (is_spelled(prefix, "+ -")) {
		operand = *value;
		value->number = (struct decimal){ 0 };
		return add(context, value, &operand, prefix->text[0] == '-' ? -1 : 1);
	}
	truth = truth_of(context, value, "*NOT");
	set_logical(value, !truth);
	return truth < 0 ? -1 : 0;
}

/* Takes operations that bind at least as tightly as @least. */
static int evaluate_from(struct context *context, struct nodes *rest, enum level least,
			 struct value *value)
{
	int error = evaluate_operand(context, rest, value);
	char *buffer = NULL;

	while (!error && rest->first != rest->end) {
		const struct operation *operation = operation_at(rest->first);
		struct value right;

		if (!operation && is_spelled(rest->first, "* /"))
			return reject(context, "multiplication and division are not supported");
		if (!operation)
			return reject(context, "one value was expected, but '%.40s' follows it",
				      rest->first->text[0] ? rest->first->text : "(");
		if (operation->level < least)
			break;
		if (!is_signed_number(rest->first))
			rest->first = rest->first->next;
		if (evaluate_from(context, rest, operation->level + 1, &right))
			return -1;

		if (operation->level == LEVEL_ADD)
			error = add(context, value, &right, operation->how);
		else if (operation->level == LEVEL_JOIN)
			error = join(context, value, &right, operation->how, &buffer);
		else if (operation->level == LEVEL_COMPARE)
			error = compare(context, value, &right, operation->how);
		else
			error = combine(context, value, &right, operation->level);
		value->varies |= right.varies;
	}
	return error;
}

int evaluate(struct context *context, struct nodes nodes, struct value *value)
{
	return evaluate_from(context, &nodes, LEVEL_OR, value);
}
