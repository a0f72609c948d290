// SPDX-License-Identifier: MIT
/* CALL, CALLPRC and TFRCTL. */
#include <stdlib.h>

#include "cl/function.h"
#include "cl/interpret.h"
#include "cl/passing.h"
#include "commands.h"

struct callee *callee_of(const struct invocation *call)
{
	const struct argument *procedure = given(call, "PRC");
	const struct argument *name = procedure ?: given(call, "PGM");
	struct callee *callee = calloc(1, sizeof(*callee));
	struct context *context = call->context;

	if (callee)
		callee->name = context_copy(&callee->memory, name->text, strlen(name->text));
	if (!callee || !callee->name) {
		free(callee);
		reject(context, "out of memory");
		return NULL;
	}
	callee->constant = !name->value.varies;
	if (pass_arguments(context, given(call, "PARM"), procedure, callee)) {
		callee_free(callee);
		return NULL;
	}
	if (callee->constant || !context->checking)
		(procedure ? callee_find_procedure : callee_find)(callee);
	return callee;
}

/* Returns its kind, or -1. A running program is spared the work, as it has been checked. */
static int check_callee(const struct invocation *call)
{
	struct callee *callee;
	int kind;

	if (!call->context->checking && call->context->variables)
		return 0;
	callee = callee_of(call);
	if (!callee)
		return -1;
	kind = callee->kind;
	callee_free(callee);
	/* A CL program knows for itself whether it needs the module. */
	call->context->needs_device |= kind == CALLEE_FOREIGN;
	return kind;
}

static int check_call(const struct invocation *call)
{
	return check_callee(call) < 0 ? -1 : 0;
}

/* Outside a program there is no MONMSG to try twice, so a script fails as any executable does. */
static int fail_as_executable(const struct callee *callee)
{
	const struct message *failure = last_escape();
	const char *text = failure->text.text, *end = strchr(text, '\0');

	return escape_printf(CPF9898, "%s ended with %s: %.*s", callee->path, failure->id,
			     (int)(end - text - (end > text && end[-1] == '.')), text);
}

static int run_call(const struct invocation *call)
{
	struct frame *frame = call->context->frame;
	struct callee *callee = callee_of(call);
	int result;

	if (!callee)
		return escape_rejected(call->context, "CALL");
	result = callee_run(callee);
	if (result && callee->kind == CALLEE_SCRIPT) {
		if (frame)
			frame->script_failed = true;
		else if (!escape_is_for_caller())
			fail_as_executable(callee);
	}
	callee_free(callee);
	return result;
}

/* Returns 1 if there is a place for the procedure's result. */
static int find_result(const struct invocation *call, struct target *target)
{
	const struct argument *result = given(call, "RTNVAL");
	const struct node *word = result ? lone_word(result->nodes) : NULL;

	if (!result || (word && is_word(word->text, word->length, "*NONE")))
		return 0;
	if (target_find(call->context, result->nodes, target))
		return -1;
	if (target->in_lda || !fits_register(&target->variable))
		return reject(call->context, "RTNVAL can receive only an integer or one character");
	return 1;
}

static int check_callprc(const struct invocation *call)
{
	struct target target;
	int wanted = call->context->checking ? find_result(call, &target) : 0;
	int kind = wanted < 0 ? -1 : check_callee(call);

	if (wanted && kind > CALLEE_FOREIGN)
		return reject(call->context, "%.40s is CL, so it has no RTNVAL",
			      given(call, "PRC")->text);
	return kind < 0 ? -1 : 0;
}

static int run_callprc(const struct invocation *call)
{
	struct target target;
	int wanted = find_result(call, &target), result;
	struct callee *callee = wanted < 0 ? NULL : callee_of(call);

	if (!callee)
		return escape_rejected(call->context, "CALLPRC");
	if (callee->kind == CALLEE_FOREIGN)
		result = foreign_call_procedure(callee->name, callee->arguments, callee->count,
						wanted ? &target.variable : NULL);
	else
		result = callee_run(callee);
	callee_free(callee);
	return result;
}

/* Any other storage is gone by the time that the successor starts. */
static int check_tfrctl(const struct invocation *call)
{
	const struct argument *list = given(call, "PARM");

	for (const struct argument *item = list ? list->items : NULL; item; item = item->next) {
		const struct node *word = lone_word(item->nodes);
		const struct variable *variable;

		if (!word || word->text[0] != '&')
			return reject(call->context, "TFRCTL can pass only variables");
		variable = variable_find(call->context, word->text, word->length);
		if (!variable)
			return -1;
		if (!variable->is_parameter)
			return reject(call->context, "TFRCTL cannot pass %s, which is not in %s",
				      variable->name, "PGM's PARM");
	}
	return check_call(call);
}

static int run_tfrctl(const struct invocation *call)
{
	struct callee *callee = callee_of(call);

	if (!callee)
		return escape_rejected(call->context, "TFRCTL");
	if (callee->kind != CALLEE_FOREIGN ||
	    foreign_program_exists(callee->name, callee->constant)) {
		call->context->frame->successor = callee;
		return 0;
	}
	diagnose(CPD0170, NULL, callee->name);
	callee_free(callee);
	return escape(CPF0001, NULL, "TFRCTL");
}

static const struct parameter program_parameters[] = {
	{ "PGM", TAKES_HOST_NAME, .required = true, .libraries = "" },
	{ "PARM", TAKES_NODES, .repeats = CL_PARAMETERS_MAX },
	{ 0 }
};

const struct command call_commands[] = {
	{ "CALL", run_call, check_call, .positional = 2, .without_device = true, .calls = true,
	  .parameters = { program_parameters } },
	{ "TFRCTL", run_tfrctl, check_tfrctl, .positional = 2, .without_device = true,
	  .calls = true, .program_only = true, .parameters = { program_parameters } },
	{ "CALLPRC", run_callprc, check_callprc, .positional = 3, .without_device = true,
	  .calls = true, .program_only = true, .parameters = {
		PARAMETERS({ "PRC", TAKES_HOST_NAME, .required = true },
			   { "PARM", TAKES_NODES, .repeats = CL_PARAMETERS_MAX },
			   { "RTNVAL", .kind = TAKES_NODES }) } },
	{ 0 }
};
