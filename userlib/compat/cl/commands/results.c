// SPDX-License-Identifier: MIT
/* Checking and setting the variables that a command answers in. */
#include "commands.h"
#include "results.h"

static int check_result(const struct invocation *call, const struct parameter *parameter)
{
	const struct argument *argument = given(call, parameter->keyword);
	const struct variable *variable = argument ? argument->variable : NULL;

	if (!variable)
		return 0;
	if (!parameter->least && variable->type != VALUE_NUMBER)
		return reject(call->context, "%s needs a numeric variable", parameter->keyword);
	if (parameter->least &&
	    (variable->type == VALUE_NUMBER || variable->length < (size_t)parameter->least))
		return reject(call->context, "%s needs a *CHAR variable of length %d or more",
			      parameter->keyword, (int)parameter->least);
	return 0;
}

int check_results(const struct invocation *call)
{
	const struct parameter *const *groups = call->command->parameters;

	for (size_t i = 0; i < PARAMETER_GROUPS && groups[i]; i++)
		for (const struct parameter *at = groups[i]; at->keyword; at++)
			if (at->kind == TAKES_VARIABLE && check_result(call, at))
				return -1;
	return 0;
}

int return_bytes(const struct invocation *call, const char *keyword, const void *bytes,
		 size_t size)
{
	const struct argument *argument = given(call, keyword);
	struct value value = { .text = bytes, .length = size };

	return argument ? assign_or_escape(argument->variable, &value) : 0;
}

int return_text(const struct invocation *call, const char *keyword, const char *text)
{
	return return_bytes(call, keyword, text, strlen(text));
}

int return_number(const struct invocation *call, const char *keyword, size_t number)
{
	char digits[24];

	snprintf(digits, sizeof(digits), "%zu", number);
	return return_text(call, keyword, digits);
}
