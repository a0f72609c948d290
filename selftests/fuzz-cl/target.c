// SPDX-License-Identifier: MIT
/* Checks any bytes as a CL program. It runs none, so it needs no device and starts nothing. */
#include <assert.h>

#include "cl/program.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct program program = { 0 };

	if (program_compile(&program, (const char *)data, size)) {
		assert(program.context.problem[0]);
		assert(program.line <= size + 1);
	} else {
		for (size_t i = 0; i < program.count; i++) {
			const struct instruction *at = &program.instructions[i];

			assert(at->target <= program.count);
			assert(at->target || at->op == OP_RUN || at->op == OP_RETURN);
			assert(!at->monitor ||
			       (at->monitor > i && at->monitor < program.count &&
				program.instructions[at->monitor].op == OP_MONITOR));
		}
	}
	program_free(&program);
	return 0;
}
