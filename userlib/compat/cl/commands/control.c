// SPDX-License-Identifier: MIT
/* The commands that declare and steer. The compiler and the interpreter carry them out. */
#include "cl/declare.h"
#include "cl/expression.h"
#include "commands.h"

#define COMPILER_OPTIONS	"LOG RTVSRC ALWRTVSRC TEXT USRPRF AUT SRTSEQ LANGID"
#define BINDER_OPTIONS		"STGMDL DFTACTGRP ACTGRP BNDSRVPGM BNDDIR"
#define NO_FILES		"it needs a file's description, which objlock does not have"

static int check_condition(const struct invocation *call)
{
	const struct value *value = &given(call, "COND")->value;

	return truth_of(call->context, value, call->command->name) < 0 ? -1 : 0;
}

static int check_monmsg(const struct invocation *call)
{
	for (const struct argument *id = given(call, "MSGID")->items; id; id = id->next)
		if (check_message_id(call, id))
			return -1;
	return 0;
}

static int require_number(const struct invocation *call, const char *keyword, enum value_type type)
{
	if (type == VALUE_NUMBER)
		return 0;
	return reject(call->context, "%s of %s must be a number", keyword, call->command->name);
}

static int check_limit(const struct invocation *call, const char *keyword)
{
	struct value value;

	if (evaluate_number(call->context, given(call, keyword)->nodes, &value))
		return -1;
	return require_number(call, keyword, value.type);
}

static int check_dofor(const struct invocation *call)
{
	if (!call->context->checking)
		return 0;
	return require_number(call, "VAR", given(call, "VAR")->variable->type) ?:
	       check_limit(call, "FROM") ?: check_limit(call, "TO");
}

static int check_result(const struct invocation *call)
{
	const struct argument *result = given(call, "RTNVAL");

	if (!result || result->special)
		return 0;
	return require_number(call, "RTNVAL",
			      result->variable ? result->variable->type : result->value.type);
}

static const struct parameter condition[] = { { "COND", TAKES_VALUE, .required = true }, { 0 } };
static const struct parameter then[] = { { "THEN", .kind = TAKES_COMMAND }, { 0 } };
static const struct parameter otherwise[] = { { "CMD", .kind = TAKES_COMMAND }, { 0 } };
static const struct parameter loop_label[] = { { "CMDLBL", .kind = TAKES_WORD }, { 0 } };
static const struct parameter subroutine[] = { { "SUBR", TAKES_WORD, .required = true }, { 0 } };
static const struct parameter result[] = { { "RTNVAL", .kind = TAKES_VALUE }, { 0 } };

const struct command control_commands[] = {
	{ "PGM", .control = CONTROL_PGM, .positional = 1, .parameters = {
		PARAMETERS({ "PARM", TAKES_VARIABLE, .repeats = CL_PARAMETERS_MAX }) } },
	{ "ENDPGM", .control = CONTROL_ENDPGM },
	{ "DCL", .control = CONTROL_DCL, .positional = 4, .parameters = { dcl_parameters } },
	{ "DCLPRCOPT", .control = CONTROL_DCLPRCOPT,
	  .ignored = COMPILER_OPTIONS " " BINDER_OPTIONS,
	  .parameters = {
		PARAMETERS({ "SUBRSTACK", TAKES_INTEGER, .least = 20, .most = 9999 }) } },
	{ "COPYRIGHT", .control = CONTROL_COPYRIGHT, .positional = 1, .parameters = {
		PARAMETERS({ "TEXT", TAKES_ANYTHING, .required = true }) } },

	{ "IF", .check = check_condition, .control = CONTROL_IF, .positional = 2,
	  .parameters = { condition, then } },
	{ "ELSE", .control = CONTROL_ELSE, .positional = 1, .parameters = { otherwise } },
	{ "SELECT", .control = CONTROL_SELECT },
	{ "WHEN", .check = check_condition, .control = CONTROL_WHEN, .positional = 2,
	  .parameters = { condition, then } },
	{ "OTHERWISE", .control = CONTROL_OTHERWISE, .positional = 1, .parameters = { otherwise } },
	{ "ENDSELECT", .control = CONTROL_ENDSELECT },

	{ "DO", .control = CONTROL_DO },
	{ "DOWHILE", .check = check_condition, .control = CONTROL_DOWHILE, .positional = 1,
	  .parameters = { condition } },
	{ "DOUNTIL", .check = check_condition, .control = CONTROL_DOUNTIL, .positional = 1,
	  .parameters = { condition } },
	{ "DOFOR", .check = check_dofor, .control = CONTROL_DOFOR, .positional = 4, .parameters = {
		PARAMETERS({ "VAR", TAKES_VARIABLE, .required = true },
			   { "FROM", TAKES_NODES, .required = true },
			   { "TO", TAKES_NODES, .required = true },
			   { "BY", TAKES_INTEGER, .least = INT32_MIN, .most = INT32_MAX }) } },
	{ "LEAVE", .control = CONTROL_LEAVE, .positional = 1, .parameters = { loop_label } },
	{ "ITERATE", .control = CONTROL_ITERATE, .positional = 1, .parameters = { loop_label } },
	{ "ENDDO", .control = CONTROL_ENDDO },

	{ "SUBR", .control = CONTROL_SUBR, .positional = 1, .parameters = { subroutine } },
	{ "CALLSUBR", .check = check_result, .control = CONTROL_CALLSUBR, .positional = 2,
	  .parameters = {
		subroutine, PARAMETERS({ "RTNVAL", TAKES_VARIABLE, .specials = "*NONE" }) } },
	{ "RTNSUBR", .check = check_result, .control = CONTROL_RTNSUBR, .positional = 1,
	  .parameters = { result } },
	{ "ENDSUBR", .check = check_result, .control = CONTROL_ENDSUBR, .positional = 1,
	  .parameters = { result } },

	{ "GOTO", .control = CONTROL_GOTO, .positional = 1, .parameters = {
		PARAMETERS({ "CMDLBL", TAKES_WORD, .required = true }) } },
	{ "RETURN", .control = CONTROL_RETURN },
	{ "MONMSG", .check = check_monmsg, .control = CONTROL_MONMSG, .positional = 3,
	  .parameters = {
		PARAMETERS({ "MSGID", TAKES_TEXT, .required = true, .repeats = 50 },
			   { "CMPDTA", TAKES_TEXT, .specials = "*NONE" },
			   { "EXEC", .kind = TAKES_COMMAND }) } },

	/* These work on the program itself, so no executable of the site's can stand in. */
	{ "DCLF", .control = CONTROL_DCLF, .unsupported = NO_FILES },
	{ "RCVF", .unsupported = NO_FILES },
	{ "SNDF", .unsupported = NO_FILES },
	{ "SNDRCVF", .unsupported = NO_FILES },
	{ "ENDRCV", .unsupported = NO_FILES },
	{ "WAIT", .unsupported = NO_FILES },
	{ "CLOSE", .unsupported = NO_FILES },
	{ "INCLUDE", .control = CONTROL_DCLF,
	  .unsupported = "put the member's source in its place" },
	{ 0 }
};
