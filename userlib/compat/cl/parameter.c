// SPDX-License-Identifier: MIT
/*
 * A parameter is its argument's storage, whatever the two types are. Where IBM i would let a
 * program run over the end of that, or misread a number, it gets a copy instead.
 */
#include "parameter.h"

struct copy {
	struct copy *earlier;
	struct variable original, *variable;
	const char *before;	/* the variable's bytes at the call */
	bool converted;		/* by value, and not byte for byte */
};

static int wrong_parameters(const char *problem)
{
	diagnose(CPD0172, NULL, problem);
	return escape(CPF0001, NULL, "the program");
}

static bool can_share(const struct variable *parameter, const struct passed *passed, bool script)
{
	const struct variable *argument = passed->variable;

	if (script)
		return argument && !passed->constant && variable_same_shape(parameter, argument);
	if (parameter->type == VALUE_NUMBER && argument->type == VALUE_NUMBER)
		return parameter->layout == argument->layout &&
		       parameter->length == argument->length;
	return parameter->length <= argument->length;
}

/* Gives @variable the value that an executable would get as text. */
static bool convert(struct variable *variable, const struct passed *passed)
{
	struct value value = { .text = passed->text, .length = strlen(passed->text) };

	if (passed->variable && passed->variable->type == VALUE_CHARACTER)
		variable_read(passed->variable, &value);
	/* A name that was cut short would be another object's, and 1,234 is not 1.234. */
	if (variable->type == VALUE_CHARACTER && trimmed_length(&value) > variable->length)
		return false;
	if (variable->type == VALUE_NUMBER &&
	    !decimal_parse(value.text, value.length, &value.number))
		return false;
	return !variable_assign(variable, &value);
}

static int receive_copy(struct variable *parameter, const struct passed *passed, bool script,
			struct copies *copies)
{
	struct copy *copy = context_zeroed(&copies->memory, sizeof(*copy));
	struct variable *variable = variable_create(&copies->memory, parameter);
	const struct variable *argument = passed->variable;
	char problem[128];

	if (!copy || !variable)
		return escape(CPF9898, NULL, "out of memory");
	parameter->data = variable->data;
	copy->converted = script ||
			  (variable->type == VALUE_NUMBER && argument->type == VALUE_NUMBER);
	if (!copy->converted) {
		memcpy(variable->data, argument->data, argument->length);
	} else if (!convert(variable, passed)) {
		snprintf(problem, sizeof(problem), "'%.40s' does not fit %s", passed->text,
			 variable->name);
		return wrong_parameters(problem);
	}
	if (passed->constant)
		return 0;
	copy->before = context_copy(&copies->memory, variable->data, variable->length);
	if (!copy->before)
		return escape(CPF9898, NULL, "out of memory");
	copy->original = *argument;
	copy->variable = variable;
	copy->earlier = copies->latest;
	copies->latest = copy;
	return 0;
}

int parameters_receive(struct program *program, const struct callee *callee, struct copies *copies)
{
	bool script = callee->kind == CALLEE_SCRIPT;
	char problem[128];

	if (callee->count != program->parameter_count && callee->kind != CALLEE_MODULE &&
	    !program->variables.asks_passed) {
		snprintf(problem, sizeof(problem), "the program takes %zu, and got %zu",
			 program->parameter_count, callee->count);
		return wrong_parameters(problem);
	}
	program->variables.passed = callee->count;
	for (size_t i = 0; i < program->parameter_count; i++) {
		const struct passed *passed = i < callee->count ? &callee->arguments[i] : NULL;
		struct variable *parameter = program->parameters[i];

		if (!passed || (!passed->variable && !(script && passed->constant)))
			parameter->data = NULL;
		else if (can_share(parameter, passed, script))
			parameter->data = passed->variable->data;
		else if (receive_copy(parameter, passed, script, copies))
			return -1;
	}
	for (struct variable *at = program->variables.first; at; at = at->next)
		if (at->base)
			at->data = at->base->data ? at->base->data + at->offset : NULL;
	return 0;
}

static void hand_back(struct copy *copy)
{
	struct variable *variable = copy->variable, *original = &copy->original;
	struct value value;

	if (!memcmp(copy->before, variable->data, variable->length))
		return;
	if (!copy->converted) {
		memcpy(original->data, variable->data, original->length);
		return;
	}
	/* No escape, since a script's parameter may be its work space, with no answer in it. */
	if (variable_read(variable, &value) || variable_assign(original, &value))
		diagnose(OLK0301, NULL, original->name);
}

void parameters_return(struct copies *copies)
{
	for (struct copy *copy = copies->latest; copy; copy = copy->earlier)
		hand_back(copy);
	context_clear(&copies->memory);
}
