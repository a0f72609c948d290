// SPDX-License-Identifier: MIT
/* The commands that delete objects and members. */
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
		.file_in_use = call->command->type == OBJLOCK_TYPE_FILE ? CPF3202 : NO_MESSAGE,
	};

	return delete_matching(&deletion);
}

static int run_rmvm(const struct invocation *call)
{
	static const struct cause_message own[] = {
		ON_CAUSE(CONFLICT, CPF3202), ON_CAUSE(HAS_DEPENDENTS, CPF3219), { 0 }
	};
	struct objlock_delete request = {
		.object.name = subject_of(call), .deadline = OBJLOCK_DEFAULT_WAIT,
	};

	set_name(request.object.name.member, given(call, "MBR")->name);
	return refuse_with(CPF7310, objlock_delete(compat_device(), &request),
			   &request.object.name, own);
}

const struct command delete_commands[] = {
	{ "DLTOBJ", run_delete, .positional = 2, .parameters = {
		PARAMETERS({ "OBJ", PATTERN, .specials = "*ALL" },
			   { "OBJTYPE", TAKES_TYPE, .required = true }, { "RMVMSG", YES_OR_NO }),
		pool_parameters } },
	{ "DLTLIB", run_delete, .positional = 1, .type = OBJLOCK_TYPE_LIB, .parameters = {
		PARAMETERS({ "LIB", TAKES_NAME, .required = true }), pool_parameters } },
	{ "DLTF", run_delete, .positional = 1, .type = OBJLOCK_TYPE_FILE, .ignored = "RMVCST",
	  .parameters = {
		PARAMETERS({ "FILE", PATTERN }, { "SYSTEM", TAKES_SPECIAL, .specials = "*LCL" }),
		pool_parameters } },
	{ "DLTDTAARA", run_delete, .positional = 1, .type = OBJLOCK_TYPE_DTAARA, .parameters = {
		PARAMETERS({ "DTAARA", PATTERN }), pool_parameters } },
	{ "DLTLCKSPC", run_delete, .positional = 1, .type = OBJLOCK_TYPE_LCKSPC, .parameters = {
		PARAMETERS({ "LCKSPC", TAKES_NAME, .required = true }) } },
	{ "RMVM", run_rmvm, .positional = 2, .type = OBJLOCK_TYPE_FILE, .parameters = {
		PARAMETERS({ "FILE", TAKES_QUALIFIED, .required = true },
			   { "MBR", TAKES_NAME, .required = true }),
		asp_parameters } },
	{ 0 }
};
