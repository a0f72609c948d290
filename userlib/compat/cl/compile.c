// SPDX-License-Identifier: MIT
/* Checking a whole program, and turning its structure into jumps. */
#include <search.h>
#include <stdlib.h>

#include "command.h"
#include "declare.h"
#include "encoding.h"
#include "program.h"
#include "save.h"
#include "statement.h"

struct label {
	char name[OBJLOCK_NAME_SIZE];
	size_t place;
};

struct compiler {
	struct program *program;
	struct context scratch;		/* for one command, and for any problem */
	struct statement_reader reader;
	const char *ahead;		/* the next statement, or NULL at the end */
	void *labels;
	unsigned int depth;
	bool in_handler;		/* a MONMSG that follows is for the outer command */
};

static int compile_command(struct compiler *compiler, const char *text);

static const char *keep(struct compiler *compiler, const char *text)
{
	const char *copy = context_copy(&compiler->program->context, text, strlen(text));

	if (!copy)
		reject(&compiler->scratch, "out of memory");
	return copy;
}

static int emit(struct compiler *compiler, enum opcode op, const char *text)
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

static void jump_here(struct compiler *compiler, size_t from)
{
	compiler->program->instructions[from].target = compiler->program->count;
}

static int compare_labels(const void *a, const void *b)
{
	return strcmp(((const struct label *)a)->name, ((const struct label *)b)->name);
}

static int name_label(struct compiler *compiler, struct label *label, const char *text,
		      size_t length)
{
	if (length > OBJLOCK_NAME_MAX)
		return reject(&compiler->scratch, "label %.*s is longer than %d characters",
			      (int)length, text, OBJLOCK_NAME_MAX);
	for (size_t i = 0; i < length; i++)
		label->name[i] = to_upper(text[i]);
	return 0;
}

static int define_label(struct compiler *compiler, const char *text, size_t length)
{
	struct label *label = context_zeroed(&compiler->program->context, sizeof(*label));
	struct label **found;

	if (label && name_label(compiler, label, text, length))
		return -1;
	found = label ? tsearch(label, &compiler->labels, compare_labels) : NULL;
	if (!found)
		return reject(&compiler->scratch, "out of memory");
	if (*found != label)
		return reject(&compiler->scratch, "label %s is defined twice", label->name);
	label->place = compiler->program->count;
	return 0;
}

/*
 * Reads on to the next command. Labels on the way mean the next instruction,
 * so the current command must have been emitted.
 */
static int look_ahead(struct compiler *compiler)
{
	const char *text = "";
	int found = 1;

	while (!*text && found > 0) {
		found = statement_next(&compiler->scratch, &compiler->reader);
		text = found > 0 ? compiler->reader.text : "";
		for (size_t length; found > 0 && (length = label_length(text));) {
			if (define_label(compiler, text, length))
				found = -1;
			text = skip_spaces(text + length + 1);
		}
	}
	if (found < 0)
		compiler->program->line = compiler->reader.line;
	compiler->ahead = found > 0 ? text : NULL;
	return found < 0 ? -1 : 0;
}

static bool next_is(const struct compiler *compiler, enum control control)
{
	const struct command *command = compiler->ahead ? command_find(compiler->ahead) : NULL;

	return command && command->control == control;
}

/* Makes the next statement the current one. */
static const char *take(struct compiler *compiler)
{
	compiler->program->line = compiler->reader.line;
	return keep(compiler, compiler->ahead);
}

static int bind_text(struct compiler *compiler, const char *text, struct invocation *call)
{
	context_clear(&compiler->scratch);
	return text ? command_bind(&compiler->scratch, text, call) : -1;
}

static int compile_nested(struct compiler *compiler, const struct argument *nested)
{
	return nested ? compile_command(compiler, keep(compiler, nested->text)) :
			look_ahead(compiler);
}

static bool only_leaves(const struct argument *handler)
{
	const struct command *command = command_find(handler->text);

	return command && (command->control == CONTROL_GOTO || command->control == CONTROL_RETURN);
}

/* Chains the MONMSGs that come next to an instruction, which is 0 for the program. */
static int compile_monitors(struct compiler *compiler, size_t monitored)
{
	struct program *program = compiler->program;
	size_t last = monitored;

	while (!compiler->in_handler && next_is(compiler, CONTROL_MONMSG)) {
		const char *text = take(compiler);
		const struct argument *handler;
		struct invocation call;

		if (bind_text(compiler, text, &call))
			return -1;
		handler = given(&call, "EXEC");
		if (!monitored && handler && !only_leaves(handler))
			return reject(&compiler->scratch,
				      "a MONMSG for the whole program can only GOTO or RETURN");
		program->instructions[last].monitor = program->count;
		last = program->count;
		compiler->in_handler = true;
		if (emit(compiler, OP_MONITOR, text) || compile_nested(compiler, handler))
			return -1;
		compiler->in_handler = false;
		jump_here(compiler, last);
	}
	return 0;
}

static int compile_simple(struct compiler *compiler, enum opcode op, const char *text)
{
	size_t place = compiler->program->count;

	if (!text || emit(compiler, op, text) || look_ahead(compiler))
		return -1;
	return compile_monitors(compiler, place);
}

static int compile_if(struct compiler *compiler, const char *text, struct invocation *call)
{
	size_t test = compiler->program->count, skip;

	if (emit(compiler, OP_IF, text) || compile_nested(compiler, given(call, "THEN")))
		return -1;
	if (!next_is(compiler, CONTROL_ELSE)) {
		jump_here(compiler, test);
		return 0;
	}
	skip = compiler->program->count;
	if (bind_text(compiler, take(compiler), call) || emit(compiler, OP_JUMP, NULL))
		return -1;
	jump_here(compiler, test);
	if (compile_nested(compiler, given(call, "CMD")))
		return -1;
	jump_here(compiler, skip);
	return 0;
}

/* Stops at the end, or before ENDPGM or the command that is @last. */
static int compile_until(struct compiler *compiler, enum control last)
{
	while (compiler->ahead && !next_is(compiler, last) && !next_is(compiler, CONTROL_ENDPGM))
		if (compile_command(compiler, take(compiler)))
			return -1;
	return 0;
}

/* For a command that only marks a place. */
static int pass_over(struct compiler *compiler)
{
	struct invocation call;

	return bind_text(compiler, take(compiler), &call) ? -1 : look_ahead(compiler);
}

static int compile_group(struct compiler *compiler)
{
	unsigned int line = compiler->program->line;
	bool in_handler = compiler->in_handler;

	compiler->in_handler = false;
	if (look_ahead(compiler) || compile_until(compiler, CONTROL_ENDDO))
		return -1;
	compiler->in_handler = in_handler;
	if (next_is(compiler, CONTROL_ENDDO))
		return pass_over(compiler);
	compiler->program->line = line;
	return reject(&compiler->scratch, "DO has no ENDDO");
}

static int compile_bound(struct compiler *compiler, const char *text, struct invocation *call)
{
	switch (call->command->control) {
	case CONTROL_NONE:
		compiler->program->needs_device |= !call->command->without_device;
		return compile_simple(compiler, OP_RUN, text);
	case CONTROL_RETURN:
		return compile_simple(compiler, OP_RETURN, text);
	case CONTROL_GOTO:
		return compile_simple(compiler, OP_JUMP,
				      keep(compiler, given(call, "CMDLBL")->text));
	case CONTROL_IF:
		return compile_if(compiler, text, call);
	case CONTROL_DO:
		return compile_group(compiler);
	case CONTROL_ELSE:
		return reject(call->context, "ELSE has no IF");
	case CONTROL_ENDDO:
		return reject(call->context, "ENDDO has no DO");
	case CONTROL_MONMSG:
		return reject(call->context, "MONMSG must follow a command or the declarations");
	case CONTROL_ENDPGM:
		return reject(call->context, "ENDPGM cannot be inside another command");
	default:
		return reject(call->context, "%s must be at the start of the program",
			      call->command->name);
	}
}

/* Compiles a command with all that belongs to it, and looks ahead past that. */
static int compile_command(struct compiler *compiler, const char *text)
{
	struct invocation call;

	if (++compiler->depth > CL_NESTING_MAX)
		return reject(&compiler->scratch, "commands are nested more than %d deep",
			      CL_NESTING_MAX);
	if (bind_text(compiler, text, &call) || compile_bound(compiler, text, &call))
		return -1;
	compiler->depth--;
	return 0;
}

/* PGM names its parameters before they are declared, so it is bound after that. */
static int compile_head(struct compiler *compiler)
{
	struct program *program = compiler->program;
	unsigned int line = compiler->reader.line;
	const struct argument *parameters;
	const char *head = "PGM";
	struct invocation call;

	if (next_is(compiler, CONTROL_PGM)) {
		head = take(compiler);
		if (!head || look_ahead(compiler))
			return -1;
	}
	while (next_is(compiler, CONTROL_DCL))
		if (bind_text(compiler, take(compiler), &call) ||
		    declare(&call, &program->context) || look_ahead(compiler))
			return -1;

	program->line = line;
	if (bind_text(compiler, head, &call))
		return -1;
	parameters = given(&call, "PARM");
	for (const struct argument *at = parameters ? parameters->items : NULL; at; at = at->next)
		program->parameters[program->parameter_count++] = at->variable;
	return compile_monitors(compiler, 0);
}

static int resolve_labels(struct compiler *compiler)
{
	struct program *program = compiler->program;

	for (size_t i = 0; i < program->count; i++) {
		struct instruction *jump = &program->instructions[i];
		struct label key = { 0 }, **found;

		if (jump->op != OP_JUMP || !jump->text)
			continue;
		program->line = jump->line;
		if (name_label(compiler, &key, jump->text, strlen(jump->text)))
			return -1;
		found = tfind(&key, &compiler->labels, compare_labels);
		if (!found)
			return reject(&compiler->scratch, "there is no label %s", key.name);
		jump->target = (*found)->place;
	}
	return 0;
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
	if (emit(compiler, OP_JUMP, NULL))
		return -1;
	jump_here(compiler, 0);
	if (look_ahead(compiler) || compile_head(compiler) ||
	    compile_until(compiler, CONTROL_ENDPGM))
		return -1;
	if (saved && !compiler->ahead)
		return reject(&compiler->scratch, "the save has no ENDPGM, so it was cut short");
	if (compiler->ahead && pass_over(compiler))
		return -1;
	if (compiler->ahead) {
		program->line = compiler->reader.line;
		return reject(&compiler->scratch, "there is a command after ENDPGM");
	}
	return resolve_labels(compiler);
}

int program_compile(struct program *program, const char *bytes, size_t size)
{
	char *source = source_decode(&program->context, bytes, size, &program->line);
	struct compiler compiler = {
		.program = program,
		.scratch = { .variables = &program->variables, .checking = true },
	};
	int result;

	if (!source)
		return -1;
	result = compile_source(&compiler, source);
	if (result)
		reject(&program->context, "%s", compiler.scratch.problem);
	program->needs_device |= compiler.scratch.needs_device;
	tdestroy(compiler.labels, context_owns);
	context_clear(&compiler.scratch);
	free(source);
	return result;
}

void program_free(struct program *program)
{
	free(program->instructions);
	variables_free(&program->variables);
	context_clear(&program->context);
}
