// SPDX-License-Identifier: MIT
/*
 * Takes any bytes as a CL program: compiles it, checks it as --check does, and runs it among the
 * stubs. What follows a form feed is the program that it calls; without one it calls itself.
 */
#include <assert.h>

#include "cl/callee.h"
#include "cl/check.h"
#include "cl/program.h"
#include "stubs.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void verify_instructions(const struct program *program)
{
	for (size_t i = 0; i < program->count; i++) {
		const struct instruction *at = &program->instructions[i];

		assert(at->target <= program->count);
		assert(at->target || at->op == OP_RUN || at->op == OP_RETURN ||
		       at->op == OP_RTNSUBR);
		assert(!at->monitor ||
		       (at->monitor > i && at->monitor < program->count &&
			program->instructions[at->monitor].op == OP_MONITOR));
	}
}

/* What --check passes must compile. */
static void verify_check(bool compiles)
{
	struct check check = { 0 };
	bool refused = false;

	check_files(&check, 1, (char *[]){ MAIN_PATH });
	for (const struct obstacle *at = check.files->obstacles; at; at = at->next) {
		assert(at->text[0] && (!at->next || at->line <= at->next->line));
		refused |= at->kind == OBSTACLE_SOURCE || at->kind == OBSTACLE_COMMAND;
	}
	assert(compiles || refused);
	check_free(&check);
}

static void run(size_t count)
{
	struct passed arguments[CL_PARAMETERS_MAX];
	struct callee callee = {
		.kind = CALLEE_SCRIPT, .path = MAIN_PATH, .arguments = arguments, .count = count,
	};

	for (size_t i = 0; i < count; i++)
		arguments[i] = (struct passed){ .constant = true, .text = "1" };
	callee_run(&callee);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *bytes = (const char *)data, *cut = memchr(bytes, '\f', size);
	struct source main = { bytes, cut ? (size_t)(cut - bytes) : size };
	struct program program = { 0 };
	bool compiles;

	stubs_reset(main, cut ? (struct source){ cut + 1, size - main.size - 1 } : main);
	compiles = !program_compile(&program, main.bytes, main.size);
	verify_check(compiles);
	if (compiles) {
		verify_instructions(&program);
		run(program.parameter_count);
	} else {
		assert(program.context.problem[0]);
		assert(program.line <= size + 1);
	}
	program_free(&program);
	return 0;
}
