// SPDX-License-Identifier: MIT
/* The ways into CL: from C, from COBOL and from the command. */
#include <stdlib.h>

#include "api.h"
#include "cl.h"
#include "command.h"
#include "encoding.h"
#include "joblog.h"
#include "program.h"
#include "queue.h"

#define PACKED_SIZE	8	/* 15 digits and a sign */
#define PACKED_SCALE	100000

int objlock_cl(const char *command, void *errc0100)
{
	struct api_call call;

	if (api_begin(&call, errc0100))
		return -1;
	return api_return(&call, command ? command_execute(command) : escape(CPF24B4, NULL, NULL));
}

/* The whole part of a positive packed decimal (15, 5), or -1. */
static int64_t unpack_length(const unsigned char *packed)
{
	unsigned int sign = packed[PACKED_SIZE - 1] & 0xf;
	int64_t number = 0;

	for (int i = 0; i < 2 * PACKED_SIZE - 1; i++) {
		unsigned int digit = i % 2 ? packed[i / 2] & 0xf : packed[i / 2] >> 4;

		if (digit > 9)
			return -1;
		number = 10 * number + digit;
	}
	return sign == 0xc || sign == 0xf ? number / PACKED_SCALE : -1;
}

int QCMDEXC(const char *command, const void *length)
{
	struct api_call call;

	api_begin(&call, NULL);
	api_end(&call, command && length ? command_execute_part(command, unpack_length(length)) :
					   escape(CPF24B4, NULL, NULL));
	return 0;
}

int cl_run_command(const char *command)
{
	uint64_t mark = joblog_mark();

	if (!command_execute(command))
		return EXIT_SUCCESS;
	print_failure(mark, "");
	return EXIT_FAILURE;
}

/* Finishes with @program, for which program_compile() gave @result. */
static int run_compiled(struct program *program, int result, const char *path, int count,
			char *const parameters[])
{
	uint64_t mark = joblog_mark();
	struct description place;
	struct call_level level;

	call_level_enter(&level, path);
	if (result)
		escape_printf(CPF0001, "the program: %s", program->context.problem);
	else
		result = program_run(program, count, parameters, &mark);
	call_level_leave(&level, result);
	if (result) {
		if (program->line)
			snprintf(place.text, sizeof(place.text), "%s:%u: ", path, program->line);
		else
			snprintf(place.text, sizeof(place.text), "%s: ", path);
		print_failure(mark, place.text);
	}
	program_free(program);
	return result ? EXIT_FAILURE : EXIT_SUCCESS;
}

int cl_run_file(const char *path, int count, char *const parameters[])
{
	struct program program = { 0 };
	size_t size;
	char *bytes = source_read(&program.context, path, &size);
	int result = bytes ? program_compile(&program, bytes, size) : -1;

	free(bytes);
	return run_compiled(&program, result, path, count, parameters);
}

int cl_run_text(const char *name, const char *bytes, size_t size)
{
	struct program program = { 0 };

	return run_compiled(&program, program_compile(&program, bytes, size), name, 0, NULL);
}
