// SPDX-License-Identifier: MIT
/*
 * All that the interpreter has round it. The linker puts these in place of the real functions,
 * so that no input can start a program, run a command on objects, sleep or open a file.
 */
#include <assert.h>

#include "cl/callee.h"
#include "cl/interpret.h"
#include "stubs.h"

#define STEPS_MAX 500
#define LOADS_MAX 20

/* build.mk takes the names from here. */
#define STUB(type, name, ...) type __wrap_##name(__VA_ARGS__)

static struct source sources[2];
static char lda[OBJLOCK_LDA_SIZE];
static unsigned int steps, loads;

void stubs_reset(struct source main, struct source callee)
{
	sources[0] = main;
	sources[1] = callee;
	memset(lda, ' ', sizeof(lda));
	steps = 0;
	loads = 0;
}

STUB(int, frame_step, struct frame *frame)
{
	return ++steps > STEPS_MAX ? 0 : __real_frame_step(frame);
}

STUB(int, program_load, struct program *program, const char *path)
{
	const struct source *source = &sources[equal(path, CALLEE_PATH)];

	if (++loads > LOADS_MAX)
		return reject(&program->context, "it has been called enough");
	return program_compile(program, source->bytes, source->size);
}

/* Only the language's own commands run. Of the rest, every second one fails. */
STUB(int, command_run, const struct invocation *call)
{
	if (call->command->calls || equal(call->command->name, "CHGVAR"))
		return call->command->run(call);
	return steps % 2 ? escape(CPF1002, NULL, "a stub") : 0;
}

STUB(void, callee_find, struct callee *callee)
{
	callee->kind = (unsigned char)callee->name[0] % (CALLEE_SCRIPT + 1);
	strcpy(callee->path, CALLEE_PATH);
}

STUB(void, callee_find_procedure, struct callee *callee)
{
	__wrap_callee_find(callee);
}

/* It writes every byte that it was given, as a real callee may. */
STUB(int, foreign_call, const char *name, bool constant, struct passed *arguments, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (arguments[i].variable)
			memset(arguments[i].variable->data, strlen(arguments[i].text),
			       arguments[i].variable->length);
	return 0;
}

STUB(int, foreign_call_procedure, const char *name, struct passed *arguments, size_t count,
	struct variable *result)
{
	return __wrap_foreign_call(name, true, arguments, count);
}

STUB(bool, foreign_program_exists, const char *name, bool constant)
{
	return strlen(name) % 2;
}

STUB(bool, foreign_procedure_exists, const char *name)
{
	return strlen(name) % 2;
}

STUB(bool, site_command_exists, const char *name, size_t length)
{
	return length != 5;
}

STUB(int, require_device, void)
{
	return 0;
}

STUB(int, compat_device, void)
{
	return 0;
}

STUB(int, objlock_get_job, int fd, struct objlock_job *job)
{
	job->switches = steps;
	return 0;
}

STUB(int, objlock_get_value, int fd, struct objlock_value *value)
{
	assert(value->length && value->offset + value->length <= sizeof(lda));
	memcpy((void *)(uintptr_t)value->bytes, lda + value->offset, value->length);
	return value->length;
}

STUB(int, objlock_set_value, int fd, struct objlock_value *value)
{
	assert(value->length && value->offset + value->length <= sizeof(lda));
	memcpy(lda + value->offset, (void *)(uintptr_t)value->bytes, value->length);
	return value->length;
}
