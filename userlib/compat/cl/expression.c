// SPDX-License-Identifier: MIT
/* Expressions, by precedence climbing. */
#include <stdlib.h>

#include "expression.h"
#include "function.h"

#define JOINED_MAX (2 * CL_CHARACTERS_MAX)

enum level { LEVEL_OR, LEVEL_AND, LEVEL_COMPARE, LEVEL_JOIN, LEVEL_ADD, LEVEL_MULTIPLY };
enum { LESS = 1, SAME = 2, MORE = 4 };
enum { AS_THEY_ARE, TRIMMED, ONE_BLANK };
enum { PLUS, MINUS, TIMES, OVER };

struct operation {
	const char *spellings;
	enum level level;
	int how;	/* the outcomes that make a comparison true, or how to join or calculate */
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
	{ "+", LEVEL_ADD, PLUS },
	{ "-", LEVEL_ADD, MINUS },
	{ "*", LEVEL_MULTIPLY, TIMES },
	{ "/", LEVEL_MULTIPLY, OVER },
	{ 0 }
};

/* In "&A -1" the sign has gone with the number, which is left to be added. */
static bool is_signed_number(const struct node *node)
{
	return node->kind == NODE_WORD && strchr("+-", node->text[0]);
}

static const struct operation *operation_at(const struct node *node)
{
	static const struct operation add_signed = { "+", LEVEL_ADD, PLUS };

	for (const struct operation *operation = operations; operation->spellings; operation++)
		if (is_spelled(node, operation->spellings))
			return operation;
	return is_signed_number(node) ? &add_signed : NULL;
}

int truth_of(struct context *context, const struct value *value, const char *user)
{
	int truth = word_index(value->text, value->length, "0 1");

	/* A caller may have passed any byte for it. */
	if (value->type == VALUE_LOGICAL)
		return truth == 1;
	if (truth < 0 || value->type == VALUE_NUMBER ||
	    (value->type == VALUE_CHARACTER && value->varies))
		return reject(context, "%s needs a logical value", user);
	return truth;
}

void set_logical(struct value *value, bool truth)
{
	value->type = VALUE_LOGICAL;
	value->text = truth ? "1" : "0";
	value->length = 1;
}

int set_number(struct context *context, struct value *value, struct decimal number, int places)
{
	char *text = context_reserve(context, DECIMAL_TEXT_SIZE);

	if (!text)
		return -1;
	value->type = VALUE_NUMBER;
	value->number = number;
	value->text = text;
	value->length = decimal_format(number, places, text);
	return 0;
}

static int calculate(struct context *context, struct value *left, const struct value *right,
		     int how)
{
	struct decimal result = left->number;
	bool fits;

	if (left->type != VALUE_NUMBER || right->type != VALUE_NUMBER)
		return reject(context, "%s need numbers",
			      how < TIMES ? "plus and minus" : "multiplication and division");
	if (how == OVER && decimal_is_zero(right->number))
		return fault(context, MCH1211, "");
	if (how == OVER)
		fits = decimal_divide(&result, right->number);
	else if (how == TIMES)
		fits = decimal_multiply(&result, right->number);
	else
		fits = decimal_add(&result,
				   how == MINUS ? decimal_negate(right->number) : right->number);
	return fits ? set_number(context, left, result, -1) : fault(context, MCH1210, "any number");
}

/* *buffer is shared by a whole chain of joins, which so takes linear time and room. */
static int join(struct context *context, struct value *left, const struct value *right, int how,
		char **buffer)
{
	size_t length = how == AS_THEY_ARE ? left->length : trimmed_length(left);

	if (left->type == VALUE_NUMBER || right->type == VALUE_NUMBER)
		return reject(context, "only characters can be concatenated; %s",
			      "%CHAR converts a number");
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
		struct variable *variable = variable_find(context, text, length);
		enum message_id problem;

		if (!variable)
			return -1;
		problem = variable_read(variable, value);
		return problem ? fault(context, problem, variable->name) : 0;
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
	if (starts_number(*folded) && decimal_parse(text, length, &value->number) &&
	    llabs(value->number.whole) < power_of_ten(DECIMAL_DIGITS_MAX))
		value->type = VALUE_NUMBER;
	return 0;
}

/* What is left of an expression. */
struct reader {
	struct context *context;
	const struct node *at, *end;
};

static int evaluate_nodes(struct context *context, struct nodes nodes, bool numeric,
			  struct value *value);

static int evaluate_plain(struct context *context, const struct node *node, bool numeric,
			  struct value *value)
{
	if (node->kind == NODE_STRING) {
		*value = (struct value){ .text = node->text, .length = node->length };
		return 0;
	}
	if (node->kind == NODE_FUNCTION)
		return function_evaluate(context, node, value);
	if (node->kind == NODE_LIST && !node->text[0])
		return evaluate_nodes(context, (struct nodes){ node->children, NULL }, numeric,
				      value);
	if (node->kind != NODE_WORD)
		return reject(context, "%s%s is not a value", node->text,
			      node->kind == NODE_LIST ? "(...)" : "");
	/* Otherwise "LIB/&NAME" would pass for a constant. */
	if (node->text[0] != '"' && strchr(node->text + 1, '&'))
		return reject(context, "%s is not a value", node->text);
	if (evaluate_word(context, node->text, node->length, value))
		return -1;
	/* Elsewhere more digits than a *DEC has are characters, such as an account's number. */
	if (numeric && !value->varies && decimal_parse(node->text, node->length, &value->number))
		value->type = VALUE_NUMBER;
	return 0;
}

static int split_word(struct reader *reader)
{
	reader->at = syntax_split(reader->context, reader->at);
	return reader->at ? 0 : -1;
}

/* Constants such as 12/31 are characters, unless their place calls for a number. */
static bool is_calculation(const struct reader *reader, bool numeric)
{
	const struct node *node = reader->at;
	const struct operation *operation;

	if (node->kind != NODE_WORD || (node->text[0] != '&' && !starts_number(node->text[0])) ||
	    !strpbrk(node->text, "*/"))
		return false;
	if (numeric || strchr(node->text, '&'))
		return true;
	if (node->next == reader->end)
		return false;
	operation = operation_at(node->next);
	return !operation || operation->level != LEVEL_JOIN;
}

/* A value, after at most one sign or *NOT. */
static int evaluate_operand(struct reader *reader, bool numeric, struct value *value)
{
	struct context *context = reader->context;
	const struct node *node, *prefix = NULL;
	struct value operand;
	int truth;

	if (reader->at != reader->end && is_spelled(reader->at, "+ - ^ *NOT " NOT_SIGN)) {
		prefix = reader->at;
		reader->at = prefix->next;
	}
	if (reader->at == reader->end)
		return reject(context, "a value is missing");
	if (is_calculation(reader, numeric) && split_word(reader))
		return -1;
	node = reader->at;
	reader->at = node->next;
	if (evaluate_plain(context, node, numeric, value))
		return -1;
	if (!prefix)
		return 0;
	if (is_spelled(prefix, "+ -")) {
		operand = *value;
		value->number = (struct decimal){ 0 };
		return calculate(context, value, &operand, prefix->text[0] == '-' ? MINUS : PLUS);
	}
	truth = truth_of(context, value, "*NOT");
	set_logical(value, !truth);
	return truth < 0 ? -1 : 0;
}

/* The operation that comes next. It rejects with NULL. */
static const struct operation *next_operation(struct reader *reader)
{
	const struct node *node = reader->at;
	const struct operation *operation = operation_at(node);

	if (!operation && node->kind == NODE_WORD && strchr("*/", node->text[0])) {
		if (split_word(reader))
			return NULL;
		operation = operation_at(reader->at);
	}
	if (!operation)
		reject(reader->context, "one value was expected, but '%.40s' follows it",
		       node->text[0] ? node->text : "(");
	return operation;
}

/* Takes operations that bind at least as tightly as @least. */
static int evaluate_from(struct reader *reader, unsigned int least, bool numeric,
			 struct value *value)
{
	struct context *context = reader->context;
	int error = evaluate_operand(reader, numeric, value);
	char *buffer = NULL;

	while (!error && reader->at != reader->end) {
		const struct operation *operation = next_operation(reader);
		struct value right;

		if (!operation)
			return -1;
		if (operation->level < least)
			break;
		if (!is_signed_number(reader->at))
			reader->at = reader->at->next;
		if (evaluate_from(reader, operation->level + 1, value->type == VALUE_NUMBER,
				  &right))
			return -1;

		if (operation->level >= LEVEL_ADD)
			error = calculate(context, value, &right, operation->how);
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

static int evaluate_nodes(struct context *context, struct nodes nodes, bool numeric,
			  struct value *value)
{
	struct reader reader = { context, nodes.first, nodes.end };

	return evaluate_from(&reader, LEVEL_OR, numeric, value);
}

int evaluate(struct context *context, struct nodes nodes, struct value *value)
{
	return evaluate_nodes(context, nodes, false, value);
}

int evaluate_number(struct context *context, struct nodes nodes, struct value *value)
{
	return evaluate_nodes(context, nodes, true, value);
}

static const char *find_slash(const struct node *node)
{
	const char *quote = node->text[0] == '"' ? strchr(node->text + 1, '"') : NULL;

	return node->kind == NODE_WORD ? strchr(quote ? quote : node->text, '/') : NULL;
}

/* One side of a slash is either the text in the slash's own word, or other nodes. */
static int evaluate_side(struct context *context, const char *text, size_t length,
			 struct nodes nodes, struct value *value)
{
	if (!length)
		return evaluate(context, nodes, value);
	if (nodes.first != nodes.end)
		return reject(context, "one name was expected beside '%.40s'", text);
	return evaluate_word(context, text, length, value);
}

int evaluate_qualified(struct context *context, struct nodes nodes, struct value *library,
		       struct value *name)
{
	*library = (struct value){ 0 };
	for (const struct node *node = nodes.first; node != nodes.end; node = node->next) {
		const char *slash = find_slash(node);

		if (!slash)
			continue;
		if (evaluate_side(context, node->text, slash - node->text,
				  (struct nodes){ nodes.first, node }, library))
			return -1;
		return evaluate_side(context, slash + 1, strlen(slash + 1),
				     (struct nodes){ node->next, nodes.end }, name);
	}
	return evaluate(context, nodes, name);
}
