// SPDX-License-Identifier: MIT
/* From what is written in a call's PARM to storage that the callee can be given. */
#include <stdlib.h>
#include <sys/param.h>

#include "expression.h"
#include "passing.h"

/* What IBM i makes of a constant. */
#define LEAST_CHARACTERS	32
#define CONSTANT_PLACES		5

static const struct parameter type_and_length = {
	"PARM", TAKES_ELEMENTS, .elements = PARAMETERS(
		{ "the type", TAKES_SPECIAL, .required = true, .specials = LAYOUT_NAMES " *DFT" },
		{ "the length", TAKES_INTEGER, .least = 1, .most = CL_CHARACTERS_MAX },
		{ "the decimal places", TAKES_INTEGER, .most = DECIMAL_PLACES_MAX })
};

/* One item of PARM: a value, then perhaps *BYVAL or *BYREF, then perhaps its type. */
struct item {
	struct nodes nodes;
	struct argument *type;
	struct value value;
};

static bool is_type(const struct node *node)
{
	return is_spelled(contents_of(node).first, type_and_length.elements->specials);
}

static int split_item(struct context *context, struct item *item, struct passed *passed)
{
	const struct node *first = item->nodes.first, *end = item->nodes.end;
	const struct node *rest = first == end ? end : node_after(first);

	if (rest == end || !(is_spelled(rest, "*BYREF *BYVAL") || is_type(rest)))
		return 0;
	item->nodes = contents_of(first);
	if (!is_type(rest)) {
		passed->by_value = is_spelled(rest, "*BYVAL");
		rest = rest->next;
	}
	if (rest == end)
		return 0;
	if (node_after(rest) != end)
		return reject(context, "PARM has too many elements");
	return bind_parameter(context, &type_and_length, contents_of(rest), &item->type);
}

static void default_shape(const struct item *item, bool to_procedure, struct variable *shape)
{
	const struct value *value = &item->value;
	bool exact = to_procedure || item->nodes.first->hex || value->type == VALUE_LOGICAL;

	/* A number that is too long for that can still go to an executable, as text. */
	if (value->type == VALUE_NUMBER &&
	    llabs(value->number.whole) < power_of_ten(DECIMAL_DIGITS_MAX - CONSTANT_PLACES))
		variable_shape(shape, LAYOUT_PACKED, DECIMAL_DIGITS_MAX, CONSTANT_PLACES);
	else
		variable_shape(shape, LAYOUT_CHARACTER,
			       MAX(value->length, exact ? 1 : LEAST_CHARACTERS), 0);
}

static int given_shape(struct context *context, const struct item *item, struct variable *shape)
{
	const struct argument *type = element(item->type, "the type");
	const struct argument *length = element(item->type, "the length");
	const struct argument *places = element(item->type, "the decimal places");

	if (type->value.varies || (length && length->value.varies) ||
	    (places && places->value.varies) ||
	    !variable_shape(shape, type->number, length ? length->number : 0,
			    places ? places->number : 0))
		return reject(context, "the type and length in PARM are not valid");
	return 0;
}

static int pass_constant(struct context *context, struct item *item, bool to_procedure,
			 struct context *memory, struct passed *passed)
{
	const struct argument *type = element(item->type, "the type");
	struct variable shape = { .name = "PARM" };
	enum message_id problem;

	if (evaluate(context, item->nodes, &item->value))
		return -1;
	if (!type || is_special(type, "*DFT")) {
		default_shape(item, to_procedure, &shape);
		item->value.type = shape.type;
	} else if (given_shape(context, item, &shape)) {
		return -1;
	}
	passed->constant = true;
	passed->variable = variable_create(memory, &shape);
	if (!passed->variable)
		return reject(context, "out of memory");
	problem = variable_assign(passed->variable, &item->value);
	return problem ? fault(context, problem, "its type in PARM") : 0;
}

/* The callee gets a variable of its own for the same storage, which outlasts a TFRCTL. */
static int pass_variable(struct context *context, struct item *item, struct context *memory,
			 struct passed *passed)
{
	const struct node *word = item->nodes.first;
	struct variable *variable = variable_find(context, word->text, word->length);

	if (!variable)
		return -1;
	/* A variable for an answer need not hold a valid number yet. */
	variable_read(variable, &item->value);
	if (!variable->data)
		return 0;
	passed->variable = context_reserve(memory, sizeof(*variable));
	if (!passed->variable)
		return reject(context, "out of memory");
	*passed->variable = *variable;
	return 0;
}

static int pass_one(struct context *context, struct nodes nodes, bool to_procedure,
		    struct context *memory, struct passed *passed)
{
	struct item item = { .nodes = nodes, .value.text = "" };
	const struct node *word;
	int result = 0;

	if (split_item(context, &item, passed))
		return -1;
	if (passed->by_value && !to_procedure)
		return reject(context, "only CALLPRC can pass a parameter *BYVAL");
	word = lone_word(item.nodes);
	if (word && word->text[0] == '&' && !strpbrk(word->text, "*/"))
		result = pass_variable(context, &item, memory, passed);
	else if (!to_procedure || !is_spelled(word, "*OMIT"))
		result = pass_constant(context, &item, to_procedure, memory, passed);
	if (result)
		return -1;
	if (passed->by_value && passed->variable && !fits_register(passed->variable))
		return reject(context, "only an integer or one character can be passed *BYVAL");
	passed->varies = item.value.varies;
	passed->text = context_copy(memory, item.value.text, item.value.varies ?
				    trimmed_length(&item.value) : item.value.length);
	return passed->text ? 0 : reject(context, "out of memory");
}

int pass_arguments(struct context *context, const struct argument *list, bool to_procedure,
		   struct callee *callee)
{
	if (!list)
		return 0;
	callee->arguments = context_zeroed(&callee->memory, list->number * sizeof(struct passed));
	if (!callee->arguments)
		return reject(context, "out of memory");
	for (const struct argument *item = list->items; item; item = item->next)
		if (pass_one(context, item->nodes, to_procedure, &callee->memory,
			     &callee->arguments[callee->count++]))
			return -1;
	return 0;
}
