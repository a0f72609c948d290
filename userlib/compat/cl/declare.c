// SPDX-License-Identifier: MIT
/* DCL. */
#include "declare.h"

const struct parameter dcl_parameters[] = {
	{ "VAR", TAKES_WORD, .required = true },
	{ "TYPE", TAKES_SPECIAL, .required = true, .specials = LAYOUT_NAMES " *PTR" },
	{ "LEN", TAKES_ELEMENTS, .elements = PARAMETERS(
		{ "the length", TAKES_INTEGER, .required = true, .least = 1,
		  .most = CL_CHARACTERS_MAX },
		{ "the decimal places", TAKES_INTEGER, .most = DECIMAL_PLACES_MAX }) },
	{ "VALUE", .kind = TAKES_VALUE },
	{ "STG", TAKES_SPECIAL, .specials = "*AUTO *DEFINED *BASED" },
	{ "DEFVAR", TAKES_ELEMENTS, .elements = PARAMETERS(
		{ "the variable", TAKES_VARIABLE, .required = true },
		{ "the position", TAKES_INTEGER, .least = 1, .most = CL_CHARACTERS_MAX }) },
	{ "BASPTR", .kind = TAKES_ANYTHING },
	{ "ADDRESS", .kind = TAKES_ANYTHING },
	{ 0 }
};

static bool any_varies(const struct argument *argument)
{
	for (; argument; argument = argument->next)
		if (argument->value.varies || any_varies(argument->items))
			return true;
	return false;
}

static int read_shape(const struct invocation *call, struct variable *shape)
{
	const struct argument *length = element(given(call, "LEN"), "the length");
	const struct argument *places = element(given(call, "LEN"), "the decimal places");
	const struct argument *type = given(call, "TYPE"), *initial = given(call, "VALUE");
	size_t size = length ? length->number : 0;

	if (any_varies(call->arguments))
		return reject(call->context, "DCL takes only constants");
	if (is_special(type, "*PTR") || is_special(given(call, "STG"), "*BASED") ||
	    given(call, "BASPTR") || given(call, "ADDRESS"))
		return reject(call->context, "pointers and based variables are not supported");
	if (!length && initial && type->number == LAYOUT_CHARACTER)
		size = initial->value.length;
	if (size > CL_CHARACTERS_MAX ||
	    !variable_shape(shape, type->number, size, places ? places->number : 0))
		return reject(call->context, "LEN is not valid for TYPE(%s)", type->name);
	return 0;
}

static int overlay(const struct invocation *call, struct variable *variable)
{
	const struct argument *defined = given(call, "DEFVAR");
	const struct argument *position = element(defined, "the position");

	if (!defined != !is_special(given(call, "STG"), "*DEFINED"))
		return reject(call->context, "STG(*DEFINED) and DEFVAR need each other");
	if (!defined)
		return 0;
	if (given(call, "VALUE"))
		return reject(call->context, "a variable with STG(*DEFINED) has no VALUE");
	variable->base = element(defined, "the variable")->variable;
	variable->offset = position ? position->number - 1 : 0;
	if (variable->offset + variable->length > variable->base->length)
		return reject(call->context, "%s goes past the end of %s", variable->name,
			      variable->base->name);
	variable->data = variable->base->data + variable->offset;
	return 0;
}

static int initialize(struct context *context, struct variable *variable, const struct value *value)
{
	bool characters = variable->type == VALUE_CHARACTER;

	/* Assigning would pad such digits with zeros, and cut long text short. */
	if (characters && value->type == VALUE_NUMBER)
		return reject(context, "the VALUE of %s needs quotes", variable->name);
	if ((characters && trimmed_length(value) > variable->length) ||
	    variable_assign(variable, value))
		return reject(context, "the VALUE does not fit %s", variable->name);
	return 0;
}

/* A DCL may be repeated if it says nothing else. The first VALUE stands. */
static int declare_again(const struct invocation *call, struct variable *first,
			 const struct variable *again)
{
	if (first->refused || !variable_same_shape(first, again) || first->base != again->base ||
	    first->offset != again->offset)
		return reject(call->context, "%s is declared twice, in different ways",
			      first->name);
	return 0;
}

int declare(const struct invocation *call, struct context *memory)
{
	const struct argument *initial = given(call, "VALUE");
	const char *name = given(call, "VAR")->text;
	struct variable shape = { 0 }, *variable, *first;
	struct context *context = call->context;

	if (variable_name(context, &shape, name, strlen(name)) || read_shape(call, &shape))
		return -1;
	/* Only a new variable takes lasting memory, since nothing limits the repeats. */
	first = variable_lookup(context->variables, &shape);
	if (first || context->variables->count == CL_VARIABLES_MAX)
		memory = context;
	variable = variable_create(memory, &shape);
	if (!variable)
		return reject(context, "out of memory");
	if (overlay(call, variable) || (initial && initialize(context, variable, &initial->value)))
		return -1;
	return first ? declare_again(call, first, variable) : variable_add(context, variable);
}

void declare_refused(const struct invocation *call, struct context *memory)
{
	const struct argument *name = given(call, "VAR");
	struct variable *variable = name ? context_zeroed(memory, sizeof(*variable)) : NULL;

	if (!variable || variable_name(call->context, variable, name->text, strlen(name->text)) ||
	    variable_lookup(call->context->variables, variable))
		return;
	variable->refused = true;
	variable_add(call->context, variable);
}
