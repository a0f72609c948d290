// SPDX-License-Identifier: MIT
/* The ways into CL: from C, from COBOL and from the command. */
#include <stdlib.h>

#include "api.h"
#include "callee.h"
#include "cl.h"
#include "interpret.h"
#include "queue.h"

#define PACKED_SIZE	8	/* 15 digits and a sign */
#define PACKED_PLACES	5

int objlock_cl(const char *command, void *errc0100)
{
	struct api_call call;

	if (api_begin(&call, errc0100))
		return -1;
	return api_return(&call, command ? command_execute(command) : escape(CPF24B4, NULL, NULL));
}

/* The whole part of a packed decimal (15, 5), or -1. */
static int64_t unpack_length(const char *packed)
{
	struct decimal length;

	return decimal_unpack(packed, PACKED_SIZE, PACKED_PLACES, &length) ? length.whole : -1;
}

int QCMDEXC(const char *command, const void *length)
{
	struct call_level level;
	struct api_call call;
	int result;

	api_begin(&call, NULL);
	/* With a level of its own, an escape that the command sends to *PRV goes to our caller. */
	call_level_enter(&level, "QCMDEXC");
	result = command && length ? command_execute_part(command, unpack_length(length)) :
				     escape(CPF24B4, NULL, NULL);
	call_level_leave(&level, result);
	api_end(&call, result);
	return 0;
}

static int exit_status(int result)
{
	char place[sizeof(trace.outermost) + sizeof(trace.innermost)];

	if (!result)
		return EXIT_SUCCESS;
	snprintf(place, sizeof(place), "%s%s", trace.outermost, trace.innermost);
	print_failure(trace.mark, place);
	return EXIT_FAILURE;
}

int cl_run_command(const char *command)
{
	trace_reset();
	return exit_status(command_execute(command));
}

/* The words of a command line are converted as a script's are. */
static int run_script(struct callee *callee, const char *path, int count, char *const words[])
{
	int result;

	trace_reset();
	callee->kind = CALLEE_SCRIPT;
	callee->count = count;
	callee->arguments = context_reserve(&callee->memory, count * sizeof(struct passed));
	for (int i = 0; callee->arguments && i < count; i++)
		callee->arguments[i] = (struct passed){ .constant = true, .text = words[i] };
	if (!callee->arguments)
		result = escape(CPF9898, NULL, "out of memory");
	else if (snprintf(callee->path, PATH_MAX, "%s", path) >= PATH_MAX)
		result = escape(CPF0001, NULL, "the program: its path is too long");
	else
		result = callee_run(callee);
	context_clear(&callee->memory);
	return exit_status(result);
}

int cl_run_file(const char *path, int count, char *const parameters[])
{
	return run_script(&(struct callee){ 0 }, path, count, parameters);
}

int cl_run_text(const char *name, const char *bytes, size_t size)
{
	return run_script(&(struct callee){ .bytes = bytes ?: "", .size = size }, name, 0, NULL);
}
