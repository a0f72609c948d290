// SPDX-License-Identifier: MIT
/* Checking a whole program, and turning it into instructions. */
#include <search.h>
#include <stdlib.h>

#include "compiler.h"
#include "declare.h"
#include "encoding.h"
#include "save.h"

#define DEFAULT_SUBROUTINES_MAX 99

static const char *keep(struct compiler *compiler, const char *text)
{
	const char *copy = context_copy(&compiler->program->context, text, strlen(text));

	if (!copy)
		reject(&compiler->scratch, "out of memory");
	return copy;
}

int emit(struct compiler *compiler, enum opcode op, const char *text)
{
	struct program *program = compiler->program;

	if (program->count == program->capacity) {
		size_t capacity = 2 * program->capacity + 64;
		void *larger = reallocarray(program->instructions, capacity,
					    sizeof(*program->instructions));

		if (!larger)
			return reject(&compiler->scratch, "out of memory");
		program->instructions = larger;
		program->capacity = capacity;
	}
	program->instructions[program->count++] = (struct instruction){
		.op = op, .line = program->line, .text = text,
	};
	return 0;
}

void jump_here(struct compiler *compiler, size_t from)
{
	compiler->program->instructions[from].target = compiler->program->count;
}

static enum control control_of(const char *text)
{
	const struct command *command = command_find(text);

	return command ? command->control : CONTROL_NONE;
}

static bool is_command(const char *text, size_t length)
{
	return command_named(text, length);
}

int look_ahead(struct compiler *compiler)
{
	unsigned int line = compiler->program->line;
	const char *text = "";

	compiler->ahead = NULL;
	compiler->ahead_labels = NULL;
	while (!*text) {
		int found = statement_next(&compiler->scratch, &compiler->reader);

		compiler->program->line = found ? compiler->reader.line : line;
		if (found <= 0)
			return found;
		text = compiler->reader.text;
		for (size_t length; (length = label_length(text));) {
			if (label_define(compiler, compiler->scope, text, length))
				return -1;
			text = skip_spaces(text + length + 1);
		}
	}
	compiler->program->line = line;
	compiler->ahead = text;
	compiler->ahead_control = control_of(text);
	return 0;
}

/* Returns @text, or NULL. With an observer, @call may be flawed and have no command. */
static const char *bind_text(struct compiler *compiler, const char *text, struct invocation *call)
{
	struct observer *observer = compiler->program->observer;

	context_clear(&compiler->scratch);
	if (!text)
		return NULL;
	if (command_bind(&compiler->scratch, text, call)) {
		if (report(&compiler->scratch))
			return NULL;
		call->flawed = true;
	}
	if (observer && call->command)
		observer->command(observer, compiler->program->line, call);
	return text;
}

const char *take(struct compiler *compiler, struct invocation *call)
{
	compiler->program->line = compiler->reader.line;
	return bind_text(compiler, keep(compiler, compiler->ahead), call);
}

static bool only_leaves(const struct argument *handler)
{
	enum control control = control_of(handler->text);

	return control == CONTROL_GOTO || control == CONTROL_RETURN;
}

/* Chains the MONMSGs that come next to the instruction *@last, and moves that on. */
static int compile_monitors(struct compiler *compiler, size_t *last, bool whole_program)
{
	struct program *program = compiler->program;

	while (!compiler->in_handler && next_is(compiler, CONTROL_MONMSG)) {
		const struct argument *handler;
		struct invocation call;
		const char *text = take(compiler, &call);

		if (!text)
			return -1;
		handler = given(&call, "EXEC");
		if (whole_program && handler && !only_leaves(handler) &&
		    complain(compiler, "a MONMSG for the whole program can only GOTO or RETURN"))
			return -1;
		program->instructions[*last].monitor = program->count;
		*last = program->count;
		compiler->in_handler = true;
		if (emit(compiler, OP_MONITOR, text) || compile_nested(compiler, handler))
			return -1;
		compiler->in_handler = false;
		jump_here(compiler, *last);
	}
	return 0;
}

int compile_simple(struct compiler *compiler, enum opcode op, const char *text)
{
	size_t place = compiler->program->count;

	if (emit(compiler, op, text) || look_ahead(compiler))
		return -1;
	return compile_monitors(compiler, &place, false);
}

static const char *why_misplaced(enum control control)
{
	switch (control) {
	case CONTROL_ELSE:
		return "has no IF";
	case CONTROL_ENDDO:
		return "has no DO";
	case CONTROL_WHEN:
	case CONTROL_OTHERWISE:
	case CONTROL_ENDSELECT:
		return "has no SELECT";
	case CONTROL_RTNSUBR:
	case CONTROL_ENDSUBR:
		return "has no SUBR";
	case CONTROL_MONMSG:
		return "must follow a command or the declarations";
	case CONTROL_SUBR:
	case CONTROL_ENDPGM:
		return "cannot be inside another command";
	default:
		return "must be at the start of the program";
	}
}

/* What is inside it is still compiled, so that a DO there keeps its ENDDO. */
static int compile_misplaced(struct compiler *compiler, const struct invocation *call)
{
	const struct argument *nested = given(call, "THEN") ?: given(call, "CMD");

	if (!call->command->unsupported &&
	    complain(compiler, "%s %s", call->command->name, why_misplaced(call->command->control)))
		return -1;
	return compile_nested(compiler, nested ?: given(call, "EXEC"));
}

static int compile_bound(struct compiler *compiler, const char *text, struct invocation *call)
{
	const struct command *command = call->command;

	switch (command ? command->control : CONTROL_NONE) {
	case CONTROL_NONE:
		compiler->program->needs_device |= command && !command->without_device;
		return compile_simple(compiler, OP_RUN, text);
	case CONTROL_COPYRIGHT:
		return look_ahead(compiler);
	case CONTROL_RETURN:
		return compile_simple(compiler, OP_RETURN, text);
	case CONTROL_GOTO:
		if (label_use(compiler, compiler->scope, given(call, "CMDLBL")))
			return -1;
		return compile_simple(compiler, OP_JUMP, text);
	case CONTROL_CALLSUBR:
		if (label_use(compiler, SCOPE_SUBROUTINES, given(call, "SUBR")))
			return -1;
		return compile_simple(compiler, OP_CALLSUBR, text);
	case CONTROL_RTNSUBR:
		if (compiler->scope == SCOPE_MAIN)
			return compile_misplaced(compiler, call);
		return compile_simple(compiler, OP_RTNSUBR, text);
	case CONTROL_IF:
		return compile_if(compiler, text, call);
	case CONTROL_DO:
		return compile_group(compiler);
	case CONTROL_DOWHILE:
	case CONTROL_DOUNTIL:
	case CONTROL_DOFOR:
		return compile_loop(compiler, text, call);
	case CONTROL_LEAVE:
	case CONTROL_ITERATE:
		return compile_leave(compiler, call);
	case CONTROL_SELECT:
		return compile_select(compiler);
	default:
		return compile_misplaced(compiler, call);
	}
}

static int compile_deeper(struct compiler *compiler, const char *text, struct invocation *call)
{
	if (!text)
		return -1;
	if (++compiler->depth > CL_NESTING_MAX)
		return reject(&compiler->scratch, "commands are nested more than %d deep",
			      CL_NESTING_MAX);
	if (compile_bound(compiler, text, call))
		return -1;
	compiler->depth--;
	return 0;
}

int compile_next(struct compiler *compiler)
{
	struct invocation call;

	return compile_deeper(compiler, take(compiler, &call), &call);
}

int compile_nested(struct compiler *compiler, const struct argument *nested)
{
	struct invocation call;

	if (!nested)
		return look_ahead(compiler);
	return compile_deeper(compiler, bind_text(compiler, keep(compiler, nested->text), &call),
			      &call);
}

static bool next_declares(const struct compiler *compiler)
{
	return next_is(compiler, CONTROL_DCL) || next_is(compiler, CONTROL_DCLF) ||
	       next_is(compiler, CONTROL_DCLPRCOPT) || next_is(compiler, CONTROL_COPYRIGHT);
}

static int compile_declaration(struct compiler *compiler)
{
	struct program *program = compiler->program;
	const struct argument *stack;
	struct invocation call;

	if (!take(compiler, &call))
		return -1;
	stack = given(&call, "SUBRSTACK");
	if (stack && !stack->value.varies)
		program->subroutines_max = stack->number;
	if (call.command->control == CONTROL_DCLF)
		program->variables.from_file = true;
	if (call.command->control == CONTROL_DCL &&
	    (call.flawed || declare(&call, &program->context))) {
		if (!call.flawed && report(&compiler->scratch))
			return -1;
		declare_refused(&call, &program->context);
	}
	return look_ahead(compiler);
}

/* PGM names its parameters before they are declared, so it is bound after that. */
static int compile_head(struct compiler *compiler)
{
	struct program *program = compiler->program;
	unsigned int line = compiler->reader.line;
	const struct argument *parameters;
	const char *head = "PGM";
	struct invocation call;
	size_t monitor = 0;

	if (next_is(compiler, CONTROL_PGM)) {
		head = keep(compiler, compiler->ahead);
		if (!head || look_ahead(compiler))
			return -1;
	}
	do {
		while (next_declares(compiler))
			if (compile_declaration(compiler))
				return -1;
		if (compile_monitors(compiler, &monitor, true))
			return -1;
	} while (next_declares(compiler));
	program->body = program->count;

	program->line = line;
	if (!bind_text(compiler, head, &call))
		return -1;
	parameters = given(&call, "PARM");
	for (const struct argument *at = parameters ? parameters->items : NULL; at; at = at->next) {
		if (at->variable->base &&
		    complain(compiler, "%s has STG(*DEFINED), so it cannot be a parameter",
			     at->variable->name))
			return -1;
		at->variable->is_parameter = true;
		program->parameters[program->parameter_count++] = at->variable;
	}
	return 0;
}

static int compile_subroutines(struct compiler *compiler)
{
	while (next_is(compiler, CONTROL_SUBR)) {
		if (compile_subroutine(compiler))
			return -1;
		if (!compiler->ahead || next_is(compiler, CONTROL_SUBR) ||
		    next_is(compiler, CONTROL_ENDPGM))
			continue;
		compiler->program->line = compiler->reader.line;
		if (complain(compiler, "only SUBR or ENDPGM can follow a subroutine") ||
		    compile_until(compiler, CONTROL_ENDPGM))
			return -1;
	}
	return 0;
}

/* What follows a program's ENDPGM is not even read. A save that is not whole must not pass. */
static int check_end_of_save(struct compiler *compiler)
{
	struct invocation call;

	if (!compiler->ahead)
		return reject(&compiler->scratch, "the save has no ENDPGM, so it was cut short");
	if (!take(compiler, &call) || look_ahead(compiler))
		return -1;
	compiler->program->line = compiler->reader.line;
	return compiler->ahead ? reject(&compiler->scratch, "there is a command after ENDPGM") : 0;
}

static int compile_source(struct compiler *compiler, const char *source)
{
	bool saved = !strncmp(source, SAVE_HEADER, strlen(SAVE_HEADER));
	long format = saved ? strtol(source + strlen(SAVE_HEADER), NULL, 10) : SAVE_FORMAT;
	struct program *program = compiler->program;

	/* It is what a failed copy leaves, and must not pass for a program that ran. */
	program->line = 0;
	if (!source[strspn(source, " \t\n")])
		return reject(&compiler->scratch, "the source is empty");
	program->line = 1;
	if (format < 1 || format > SAVE_FORMAT)
		return reject(&compiler->scratch, "this objlock restores only save format 1 to %d",
			      SAVE_FORMAT);
	if (statement_start(&program->context, &compiler->reader, source))
		return reject(&compiler->scratch, "out of memory");
	compiler->reader.is_command = is_command;
	if (emit(compiler, OP_JUMP, NULL))
		return -1;
	jump_here(compiler, 0);
	if (look_ahead(compiler) || compile_head(compiler) ||
	    compile_until(compiler, CONTROL_ENDPGM) || compile_subroutines(compiler) ||
	    (saved && check_end_of_save(compiler)))
		return -1;
	return labels_resolve(compiler);
}

/* The scratch context is a compiler's first member. */
static void tell_observer(struct context *scratch)
{
	const struct program *program = ((struct compiler *)scratch)->program;

	program->observer->problem(program->observer, program->line, scratch->problem);
}

/* Frees @source. */
static int compile_decoded(struct program *program, char *source)
{
	struct compiler compiler = {
		.scratch = {
			.variables = &program->variables, .checking = true,
			.report = program->observer ? tell_observer : NULL,
			.lacks_allowed = program->observer,
		},
		.program = program, .uses_end = &compiler.uses, .scope = SCOPE_MAIN,
	};
	int result;

	if (!source)
		return -1;
	program->subroutines_max = DEFAULT_SUBROUTINES_MAX;
	result = compile_source(&compiler, source);
	if (result)
		reject(&program->context, "%s", compiler.scratch.problem);
	program->needs_device |= compiler.scratch.needs_device;
	tdestroy(compiler.labels, context_owns);
	context_clear(&compiler.scratch);
	free(source);
	return result;
}

int program_compile(struct program *program, const char *bytes, size_t size)
{
	return compile_decoded(program, source_decode(&program->context, bytes, size,
						      &program->line));
}

int program_load(struct program *program, const char *path)
{
	size_t size;
	char *bytes = source_read(&program->context, path, &size);
	char *source = bytes ? source_decode(&program->context, bytes, size, &program->line) : NULL;

	free(bytes);
	return compile_decoded(program, source);
}

void program_free(struct program *program)
{
	free(program->instructions);
	variables_free(&program->variables);
	context_clear(&program->context);
}
