// SPDX-License-Identifier: MIT
/* Running a CL program, in its caller's thread. */
#include <stdlib.h>

#include "interpret.h"
#include "overrides.h"
#include "parameter.h"
#include "refusal.h"

static _Thread_local unsigned int calls_active;

static void trace_failure(const char *path, unsigned int line)
{
	if (!trace.innermost[0])
		memcpy(trace.innermost, trace.outermost, sizeof(trace.innermost));
	if (line)
		snprintf(trace.outermost, sizeof(trace.outermost), "%.490s:%u: ", path, line);
	else
		snprintf(trace.outermost, sizeof(trace.outermost), "%.490s: ", path);
}

static int prepare(struct program *program, const struct callee *callee, struct copies *copies)
{
	if (callee->bytes ? program_compile(program, callee->bytes, callee->size) :
			    program_load(program, callee->path))
		return escape_printf(CPF0001, "the program: %s", program->context.problem);
	program->line = 0;
	if (parameters_receive(program, callee, copies))
		return -1;
	trace.fatal = program->needs_device && require_device();
	return trace.fatal ? -1 : 0;
}

static int run_program(struct program *program, const char *path, struct callee **successor)
{
	struct frame frame = {
		.program = program,
		.context = { .variables = &program->variables, .frame = &frame },
	};
	int result;

	call_level_enter(&frame.level, path);
	frame.level.monitors = frame_monitors;
	do
		result = frame_step(&frame);
	while (result > 0);
	call_level_leave(&frame.level, result);
	free(frame.returns);
	*successor = frame.successor;
	return result;
}

static int run_one(const struct callee *callee, struct copies *copies, struct callee **successor)
{
	struct program *program;
	int result;

	*successor = NULL;
	trace_reset();
	if (callee->kind == CALLEE_FOREIGN)
		return foreign_call(callee->name, callee->constant, callee->arguments,
				    callee->count);
	program = calloc(1, sizeof(*program));
	if (!program)
		return escape(CPF9898, NULL, "out of memory");
	result = prepare(program, callee, copies) ?: run_program(program, callee->path, successor);
	if (result)
		trace_failure(callee->path, program->line);
	program_free(program);
	free(program);
	return result;
}

/* A loop, so that programs can transfer control to each other for ever. */
int callee_run(const struct callee *callee)
{
	bool is_cl = callee->kind != CALLEE_FOREIGN;
	struct copies copies = { 0 };
	unsigned int outer = 0;
	struct callee *next;
	int result;

	if (calls_active == CL_CALLS_MAX)
		return escape_printf(MCH4429, "%d", CL_CALLS_MAX);
	calls_active++;
	/* In release 1.0 a script's overrides outlasted it. */
	if (is_cl)
		outer = overrides_enter(callee->kind != CALLEE_SCRIPT);
	result = run_one(callee, &copies, &next);
	while (next) {
		struct callee *current = next;

		result = run_one(current, &copies, &next);
		callee_free(current);
	}
	if (is_cl)
		overrides_leave(outer);
	parameters_return(&copies);
	calls_active--;
	return result;
}

void callee_free(struct callee *callee)
{
	context_clear(&callee->memory);
	free(callee);
}
