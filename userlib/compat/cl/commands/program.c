// SPDX-License-Identifier: MIT
/* The commands that programs are built of. Those that steer one are the compiler's business. */
#include <errno.h>
#include <time.h>

#include "cl/declare.h"
#include "cl/expression.h"
#include "cl/function.h"
#include "commands.h"

static int check_if(const struct invocation *call)
{
	return truth_of(call->context, &given(call, "COND")->value, "IF") < 0 ? -1 : 0;
}

int check_message_id(const struct invocation *call, const struct argument *id)
{
	const char *text = id->text;

	if (call->context->checking && id->value.varies)
		return 0;
	if (strlen(text) != MESSAGE_ID_LENGTH || !is_letter(text[0]) || !continues_name(text[1]) ||
	    !continues_name(text[2]) || strspn(text + 3, "0123456789ABCDEFabcdef") != 4)
		return reject(call->context, "'%.40s' is not a message id", text);
	return 0;
}

static int check_monmsg(const struct invocation *call)
{
	for (const struct argument *id = given(call, "MSGID")->items; id; id = id->next)
		if (check_message_id(call, id))
			return -1;
	return 0;
}

int assign_or_escape(struct variable *variable, const struct value *value)
{
	enum message_id problem = variable_assign(variable, value);

	return problem ? escape(problem, NULL, variable->name) : 0;
}

static int change_variable(const struct invocation *call)
{
	struct nodes source = given(call, "VALUE")->nodes;
	struct context *context = call->context;
	struct target target;
	struct value value;

	if (target_find(context, given(call, "VAR")->nodes, &target))
		return -1;
	if (target.variable.type == VALUE_NUMBER ? evaluate_number(context, source, &value) :
						   evaluate(context, source, &value))
		return -1;
	return context->checking ? 0 : target_assign(context, &target, &value);
}

static int check_chgvar(const struct invocation *call)
{
	return call->context->checking ? change_variable(call) : 0;
}

static int run_chgvar(const struct invocation *call)
{
	return change_variable(call) ? escape_rejected(call->context, "CHGVAR") : 0;
}

static int run_dlyjob(const struct invocation *call)
{
	int64_t end = objlock_after(given(call, "DLY")->number);
	struct timespec until = { .tv_sec = end / 1000000000, .tv_nsec = end % 1000000000 };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
	return 0;
}

const struct command program_commands[] = {
	{ "PGM", .control = CONTROL_PGM, .positional = 1, .parameters = {
		PARAMETERS({ "PARM", TAKES_VARIABLE, .repeats = CL_PARAMETERS_MAX }) } },
	{ "ENDPGM", .control = CONTROL_ENDPGM },
	{ "DCL", .control = CONTROL_DCL, .positional = 4, .parameters = { dcl_parameters } },
	{ "IF", .check = check_if, .control = CONTROL_IF, .positional = 2, .parameters = {
		PARAMETERS({ "COND", TAKES_VALUE, .required = true },
			   { "THEN", .kind = TAKES_COMMAND }) } },
	{ "ELSE", .control = CONTROL_ELSE, .positional = 1, .parameters = {
		PARAMETERS({ "CMD", .kind = TAKES_COMMAND }) } },
	{ "DO", .control = CONTROL_DO },
	{ "ENDDO", .control = CONTROL_ENDDO },
	{ "GOTO", .control = CONTROL_GOTO, .positional = 1, .parameters = {
		PARAMETERS({ "CMDLBL", TAKES_WORD, .required = true }) } },
	{ "MONMSG", .check = check_monmsg, .control = CONTROL_MONMSG, .positional = 3,
	  .parameters = {
		PARAMETERS({ "MSGID", TAKES_TEXT, .required = true, .repeats = 50 },
			   { "CMPDTA", TAKES_TEXT, .specials = "*NONE" },
			   { "EXEC", .kind = TAKES_COMMAND }) } },
	{ "RETURN", .control = CONTROL_RETURN },
	{ "CHGVAR", run_chgvar, check_chgvar, .positional = 2, .without_device = true,
	  .program_only = true, .parameters = {
		PARAMETERS({ "VAR", TAKES_NODES, .required = true },
			   { "VALUE", TAKES_NODES, .required = true }) } },
	{ "DLYJOB", run_dlyjob, .positional = 1, .without_device = true, .parameters = {
		PARAMETERS({ "DLY", TAKES_SECONDS, .required = true, .most = 999999000 }) } },
	{ 0 }
};
