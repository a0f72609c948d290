// SPDX-License-Identifier: MIT
/* The commands that delete objects. */
#include "commands.h"
#include "delete.h"

#define PATTERN TAKES_QUALIFIED, .required = true, .generic = true, .libraries = DELETE_LIBRARIES

static const struct parameter pool_parameters[] = {
	{ "ASPDEV", TAKES_NAME, .specials = DELETE_ASP_DEVICES },
	{ 0 }
};

static int run_delete(const struct invocation *call)
{
	struct deletion deletion = {
		.pattern = subject_of(call),
		.quiet = is_special(given(call, "RMVMSG"), "*YES"),
	};

	if (call->command->type == OBJLOCK_TYPE_FILE)
		deletion.in_use = CPF3202;
	if (call->command->type == OBJLOCK_TYPE_MSGQ)
		deletion.in_use = CPF2451;
	return delete_matching(&deletion);
}

const struct command delete_commands[] = {
	{ "DLTOBJ", run_delete, .positional = 2, .parameters = {
		PARAMETERS({ "OBJ", PATTERN, .specials = "*ALL" },
			   { "OBJTYPE", TAKES_TYPE, .required = true }, { "RMVMSG", YES_OR_NO }),
		pool_parameters } },
	{ "DLTLIB", run_delete, .positional = 1, .type = OBJLOCK_TYPE_LIB, .parameters = {
		PARAMETERS({ "LIB", TAKES_NAME, .required = true }), pool_parameters } },
	{ "DLTF", run_delete, .positional = 2, .type = OBJLOCK_TYPE_FILE, .ignored = "RMVCST",
	  .parameters = {
		PARAMETERS({ "FILE", PATTERN }, { "SYSTEM", TAKES_SPECIAL, .specials = "*LCL" }),
		pool_parameters } },
	{ "DLTDTAARA", run_delete, .positional = 1, .type = OBJLOCK_TYPE_DTAARA, .parameters = {
		PARAMETERS({ "DTAARA", PATTERN }), pool_parameters } },
	{ "DLTDTAQ", run_delete, .positional = 1, .type = OBJLOCK_TYPE_DTAQ, .parameters = {
		PARAMETERS({ "DTAQ", PATTERN }), pool_parameters } },
	{ "DLTMSGQ", run_delete, .positional = 1, .type = OBJLOCK_TYPE_MSGQ, .parameters = {
		PARAMETERS({ "MSGQ", PATTERN }), pool_parameters } },
	{ "DLTNODGRP", run_delete, .positional = 1, .type = OBJLOCK_TYPE_NODGRP, .parameters = {
		PARAMETERS({ "NODGRP", PATTERN }), pool_parameters } },
	{ "DLTLCKSPC", run_delete, .positional = 1, .type = OBJLOCK_TYPE_LCKSPC, .parameters = {
		PARAMETERS({ "LCKSPC", TAKES_NAME, .required = true }) } },
	{ 0 }
};
