// SPDX-License-Identifier: MIT
/* CALL and CALLPRC of what is not CL: finding it, and passing each kind its arguments. */
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "executable.h"
#include "module.h"
#include "search.h"

bool foreign_find_executable(const char *name, bool constant, char path[PATH_MAX])
{
	const struct search search = {
		.folders = program_folders(), .suffix = "", .access = X_OK, .empty_is_here = true,
	};

	if (is_word(name, strlen(name), "QCMDEXC"))
		return false;
	/* Only the source can name a path: what is in a variable came from outside. */
	if (strchr(name, '/'))
		return constant && snprintf(path, PATH_MAX, "%s", name) < PATH_MAX &&
		       is_usable_file(path, X_OK);
	return search_for(&search, name, path);
}

bool foreign_program_exists(const char *name, bool constant)
{
	char path[PATH_MAX];

	return foreign_find_executable(name, constant, path) || api_find(name) ||
	       module_find(name, false, path);
}

bool foreign_procedure_exists(const char *name)
{
	char path[PATH_MAX];

	return api_find(name) || module_find(name, true, path);
}

int wrong_arguments(const char *name, const char *format, ...)
{
	struct description problem;
	int used = snprintf(problem.text, sizeof(problem.text), "%.256s ", name);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(problem.text + used, sizeof(problem.text) - used, format, arguments);
	va_end(arguments);
	diagnose(CPD0172, NULL, problem.text);
	return escape(CPF0001, NULL, name);
}

static struct word *make_word(struct context *context, const struct passed *argument, size_t place)
{
	struct word *word = context_zeroed(context, sizeof(*word));
	struct variable *variable = argument->variable;
	char name[sizeof(HEX_VARIABLE) + 20];

	sprintf(name, HEX_VARIABLE "%zu", place + 1);
	if (!word)
		return NULL;
	word->name = context_copy(context, name + strlen(HEX_VARIABLE),
				  strlen(name) - strlen(HEX_VARIABLE));
	word->argument = (char *)(argument->text ? argument->text : "");
	word->constant = argument->constant;
	if (!variable || !variable->data)
		return word->name ? word : NULL;
	word->variable = variable;
	if (variable->type == VALUE_CHARACTER && memchr(variable->data, 0, variable->length)) {
		word->environment = format_value(context, name, "", variable->data,
						 variable->length, true);
		if (!word->environment)
			return NULL;
	}
	return word->name ? word : NULL;
}

static int call_executable(const char *path, const struct passed *arguments, size_t count)
{
	struct word *words = NULL, **link = &words;
	struct context context = { 0 };
	int result = 0;

	for (size_t i = 0; !result && i < count; i++) {
		*link = make_word(&context, &arguments[i], i);
		if (*link)
			link = &(*link)->next;
		else
			result = escape(CPF9898, NULL, "out of memory");
	}
	if (!result)
		result = executable_run(&context, path, words);
	context_clear(&context);
	return result;
}

bool fits_register(const struct variable *variable)
{
	return variable->layout == LAYOUT_PACKED ||
	       variable->length <= (variable->type == VALUE_NUMBER ? sizeof(uintptr_t) : 1);
}

static int pass_by_value(const char *name, struct variable *variable, uintptr_t *word)
{
	enum message_id problem;
	struct value value;

	problem = variable_read(variable, &value);
	if (problem)
		return escape(problem, NULL, variable->name);
	*word = value.type == VALUE_NUMBER ? value.number.whole : (unsigned char)value.text[0];
	if (!fits_register(variable) || value.number.billionths)
		return wrong_arguments(name, "can be given only an integer or one character %s",
				       "by value");
	return 0;
}

static int call_native(const char *name, const char *path, struct native_call *call)
{
	if (call->count > WORDS_MAX)
		return wrong_arguments(name, "can be given at most %d", WORDS_MAX);
	for (size_t i = 0; i < call->count; i++) {
		struct variable *variable = call->arguments[i].variable;

		if (variable && !call->arguments[i].by_value)
			call->words[i] = (uintptr_t)variable->data;
		else if (variable && pass_by_value(name, variable, &call->words[i]))
			return -1;
	}
	return api_find(name) ? api_call(api_find(name), call) : module_call(path, name, call);
}

int foreign_call(const char *name, bool constant, struct passed *arguments, size_t count)
{
	struct native_call call = { .arguments = arguments, .count = count };
	char path[PATH_MAX];

	if (foreign_find_executable(name, constant, path))
		return call_executable(path, arguments, count);
	if (api_find(name) || module_find(name, false, path))
		return call_native(name, path, &call);
	diagnose(CPD0170, NULL, name);
	return escape(CPF0001, NULL, "CALL");
}

/* Only as many bits of the register count as the function's type has. */
static int store_result(struct variable *variable, uintptr_t word)
{
	char text[DECIMAL_TEXT_SIZE];
	struct value value = { .text = text };
	enum message_id problem;

	if (!variable->data)
		return escape(MCH3601, NULL, variable->name);
	if (variable->layout == LAYOUT_CHARACTER || variable->layout >= LAYOUT_SIGNED) {
		for (size_t i = variable->length; i--; word >>= 8)
			variable->data[i] = word;
		return 0;
	}
	if (variable->layout == LAYOUT_LOGICAL)
		value.length = sprintf(text, "%d", (char)word && (char)word != '0');
	else
		value.length = sprintf(text, "%d", (int)word);
	problem = variable_assign(variable, &value);
	return problem ? escape(problem, NULL, variable->name) : 0;
}

int foreign_call_procedure(const char *name, struct passed *arguments, size_t count,
			   struct variable *result)
{
	struct native_call call = { .arguments = arguments, .count = count };
	char path[PATH_MAX];

	if (!api_find(name) && !module_find(name, true, path)) {
		diagnose(OLK0402, NULL, name);
		return escape(CPF0001, NULL, "CALLPRC");
	}
	if (result && !fits_register(result))
		return wrong_arguments(name, "can return only an integer or one character");
	if (call_native(name, path, &call))
		return -1;
	return result ? store_result(result, call.result) : 0;
}
