// SPDX-License-Identifier: MIT
/* Turning IF, DO, the loops, SELECT and subroutines into jumps. */
#include "compiler.h"

struct loop {
	struct loop *outer;
	size_t start;		/* the place of its labels */
	size_t again;		/* where the next round starts */
	size_t exits;
};

/* Jumps to a place that is yet to come are chained through their targets, from *@chain. */
static int emit_pending(struct compiler *compiler, enum opcode op, const char *text, size_t *chain)
{
	size_t place = compiler->program->count;

	if (emit(compiler, op, text))
		return -1;
	compiler->program->instructions[place].target = *chain;
	*chain = place;
	return 0;
}

static void land_pending(struct compiler *compiler, size_t chain)
{
	while (chain) {
		size_t from = chain;

		chain = compiler->program->instructions[from].target;
		jump_here(compiler, from);
	}
}

static int emit_jump(struct compiler *compiler, size_t target)
{
	return emit_pending(compiler, OP_JUMP, NULL, &target);
}

static bool is_at_end(const struct compiler *compiler, enum control last)
{
	return !compiler->ahead || next_is(compiler, last) || next_is(compiler, CONTROL_ENDPGM) ||
	       next_is(compiler, CONTROL_SUBR) ||
	       (next_is(compiler, CONTROL_ENDSUBR) && compiler->scope != SCOPE_MAIN);
}

int compile_until(struct compiler *compiler, enum control last)
{
	while (!is_at_end(compiler, last))
		if (compile_next(compiler))
			return -1;
	return 0;
}

/* Takes the command that ends the block that started at @line, or complains with @missing. */
static int close_block(struct compiler *compiler, enum control last, unsigned int line,
		       const char *name, const char *missing)
{
	struct invocation call;

	if (next_is(compiler, last))
		return take(compiler, &call) ? look_ahead(compiler) : -1;
	compiler->program->line = line;
	return complain(compiler, "%s has no %s", name, missing);
}

/* The MONMSGs after THEN's command follow the same statement, so they cover the test too. */
static int compile_branch(struct compiler *compiler, const char *text,
			  const struct invocation *call)
{
	struct program *program = compiler->program;
	size_t place = program->count;
	struct instruction *test;

	if (!text || emit(compiler, OP_IF, text) || compile_nested(compiler, given(call, "THEN")))
		return -1;
	test = &program->instructions[place];
	if (place + 1 < program->count && test[1].line == test->line)
		test->monitor = test[1].monitor;
	return 0;
}

int compile_if(struct compiler *compiler, const char *text, struct invocation *call)
{
	size_t test = compiler->program->count, skip = 0;

	if (compile_branch(compiler, text, call))
		return -1;
	if (!next_is(compiler, CONTROL_ELSE)) {
		jump_here(compiler, test);
		return 0;
	}
	if (!take(compiler, call) || emit_pending(compiler, OP_JUMP, NULL, &skip))
		return -1;
	jump_here(compiler, test);
	if (compile_nested(compiler, given(call, "CMD")))
		return -1;
	land_pending(compiler, skip);
	return 0;
}

static int compile_body(struct compiler *compiler)
{
	bool in_handler = compiler->in_handler;

	compiler->in_handler = false;
	if (look_ahead(compiler) || compile_until(compiler, CONTROL_ENDDO))
		return -1;
	compiler->in_handler = in_handler;
	return 0;
}

int compile_group(struct compiler *compiler)
{
	unsigned int line = compiler->program->line;

	if (compile_body(compiler))
		return -1;
	return close_block(compiler, CONTROL_ENDDO, line, "DO", "ENDDO");
}

/* A loop's test is at its top. DOUNTIL and DOFOR start the first round past it. */
static int emit_test(struct compiler *compiler, const char *text, enum control control,
		     struct loop *loop)
{
	enum opcode op = OP_IF;

	if (control == CONTROL_DOUNTIL) {
		op = OP_UNTIL;
		if (emit_jump(compiler, compiler->program->count + 2))
			return -1;
	} else if (control == CONTROL_DOFOR) {
		op = OP_NEXT;
		if (emit_pending(compiler, OP_FOR, text, &loop->exits))
			return -1;
	}
	loop->again = compiler->program->count;
	return emit_pending(compiler, op, text, &loop->exits);
}

int compile_loop(struct compiler *compiler, const char *text, const struct invocation *call)
{
	struct loop loop = { .outer = compiler->loop, .start = compiler->program->count };
	unsigned int line = compiler->program->line;
	int result;

	compiler->loop = &loop;
	result = emit_test(compiler, text, call->command->control, &loop) || compile_body(compiler);
	compiler->loop = loop.outer;
	if (result || emit_jump(compiler, loop.again))
		return -1;
	land_pending(compiler, loop.exits);
	return close_block(compiler, CONTROL_ENDDO, line, call->command->name, "ENDDO");
}

int compile_leave(struct compiler *compiler, const struct invocation *call)
{
	const struct argument *label = given(call, "CMDLBL");
	bool named = label && !is_word(label->text, strlen(label->text), "*CURRENT");
	size_t start = named ? label_place(compiler, label->text) : 0;
	struct loop *loop = compiler->loop;
	int result;

	while (loop && named && loop->start != start)
		loop = loop->outer;
	if (!loop)
		result = complain(compiler, "%s is not inside a loop%s%.40s", call->command->name,
				  named ? " with the label " : "", named ? label->text : "");
	else if (call->command->control == CONTROL_LEAVE)
		result = emit_pending(compiler, OP_JUMP, NULL, &loop->exits);
	else
		result = emit_jump(compiler, loop->again);
	return result ? -1 : look_ahead(compiler);
}

static int compile_when(struct compiler *compiler, size_t *exits)
{
	size_t test = compiler->program->count;
	struct invocation call;

	if (compile_branch(compiler, take(compiler, &call), &call) ||
	    emit_pending(compiler, OP_JUMP, NULL, exits))
		return -1;
	jump_here(compiler, test);
	/* The next command's labels were read before this jump was there. */
	for (struct label *label = compiler->ahead_labels; label; label = label->next)
		label->place++;
	return 0;
}

static int compile_choice(struct compiler *compiler, size_t *exits, bool *had_otherwise)
{
	struct invocation call;

	compiler->program->line = compiler->reader.line;
	if (*had_otherwise && complain(compiler, "only ENDSELECT can follow OTHERWISE"))
		return -1;
	if (next_is(compiler, CONTROL_WHEN))
		return compile_when(compiler, exits);
	if (next_is(compiler, CONTROL_OTHERWISE)) {
		*had_otherwise = true;
		return take(compiler, &call) ? compile_nested(compiler, given(&call, "CMD")) : -1;
	}
	if (!*had_otherwise && complain(compiler, "SELECT can hold only WHEN and OTHERWISE"))
		return -1;
	return compile_next(compiler);
}

int compile_select(struct compiler *compiler)
{
	bool in_handler = compiler->in_handler, had_otherwise = false;
	unsigned int line = compiler->program->line;
	size_t exits = 0;

	compiler->in_handler = false;
	if (look_ahead(compiler))
		return -1;
	while (!is_at_end(compiler, CONTROL_ENDSELECT))
		if (compile_choice(compiler, &exits, &had_otherwise))
			return -1;
	compiler->in_handler = in_handler;
	land_pending(compiler, exits);
	return close_block(compiler, CONTROL_ENDSELECT, line, "SELECT", "ENDSELECT");
}

int compile_subroutine(struct compiler *compiler)
{
	unsigned int line = compiler->reader.line;
	const struct argument *name;
	struct invocation call;
	const char *text;

	/* The main part ends where the subroutines start. */
	if (!take(compiler, &call) || emit(compiler, OP_RETURN, NULL))
		return -1;
	name = given(&call, "SUBR");
	if (name && label_define(compiler, SCOPE_SUBROUTINES, name->text, strlen(name->text)))
		return -1;
	/* No two subroutines start on one line. */
	compiler->scope = SCOPE_MAIN + line;
	if (look_ahead(compiler) || compile_until(compiler, CONTROL_ENDSUBR))
		return -1;
	compiler->scope = SCOPE_MAIN;
	if (!next_is(compiler, CONTROL_ENDSUBR))
		return close_block(compiler, CONTROL_ENDSUBR, line, "SUBR", "ENDSUBR");
	text = take(compiler, &call);
	return !text || emit(compiler, OP_RTNSUBR, text) ? -1 : look_ahead(compiler);
}
