/* SPDX-License-Identifier: MIT */
/*
 * What the compiler's files share. A function that compiles a command also takes all that
 * belongs to it, and looks ahead past that. It returns -1 if compiling has to stop.
 */
#ifndef CL_COMPILER_H
#define CL_COMPILER_H

#include "program.h"
#include "statement.h"

/* Each subroutine has labels of its own, and a scope after these. */
enum { SCOPE_SUBROUTINES, SCOPE_MAIN };

/* A label or a subroutine's name, or a use of one. */
struct label {
	char name[OBJLOCK_NAME_SIZE];
	unsigned int scope;
	size_t place;
	struct label *next;		/* on the same command, or the next use */
};

struct compiler {
	struct context scratch;		/* for one command, and for any problem */
	struct program *program;
	struct statement_reader reader;
	const char *ahead;		/* the next statement, or NULL at the end */
	enum control ahead_control;
	struct label *ahead_labels;
	void *labels;
	struct label *uses, **uses_end;
	unsigned int scope;
	struct loop *loop;		/* the innermost */
	unsigned int depth;
	bool in_handler;		/* a MONMSG that follows is for the outer command */
};

/* Returns 0 if compiling is to go on in spite of it. */
#define complain(compiler, ...) \
	(reject(&(compiler)->scratch, __VA_ARGS__), report(&(compiler)->scratch))

static inline bool next_is(const struct compiler *compiler, enum control control)
{
	return compiler->ahead && compiler->ahead_control == control;
}

/* ---- compile.c ---- */

int emit(struct compiler *compiler, enum opcode op, const char *text);
/* Makes the instruction at @from lead to the next one to be emitted. */
void jump_here(struct compiler *compiler, size_t from);
/*
 * Reads on to the next command. Labels on the way mean the next instruction,
 * so the current command must have been emitted.
 */
int look_ahead(struct compiler *compiler);
/* Makes the next statement the current one, and binds it. Returns its lasting text, or NULL. */
const char *take(struct compiler *compiler, struct invocation *call);
int compile_next(struct compiler *compiler);
/* The command in THEN, CMD or EXEC, which may be NULL. */
int compile_nested(struct compiler *compiler, const struct argument *nested);
/* A command with the MONMSGs that follow it. */
int compile_simple(struct compiler *compiler, enum opcode op, const char *text);

/* ---- block.c ---- */

/* Stops before the command that is @last, or before one that ends a program or a subroutine. */
int compile_until(struct compiler *compiler, enum control last);
int compile_if(struct compiler *compiler, const char *text, struct invocation *call);
int compile_group(struct compiler *compiler);
int compile_loop(struct compiler *compiler, const char *text, const struct invocation *call);
/* LEAVE or ITERATE. */
int compile_leave(struct compiler *compiler, const struct invocation *call);
int compile_select(struct compiler *compiler);
/* The next statement is its SUBR. */
int compile_subroutine(struct compiler *compiler);

/* ---- label.c ---- */

/* These two are for the next instruction to be emitted. */
int label_define(struct compiler *compiler, unsigned int scope, const char *text, size_t length);
int label_use(struct compiler *compiler, unsigned int scope, const struct argument *name);
/* The place of a label that has been defined in the current scope, or 0. */
size_t label_place(const struct compiler *compiler, const char *name);
int labels_resolve(struct compiler *compiler);

#endif
