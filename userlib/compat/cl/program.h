/* SPDX-License-Identifier: MIT */
/*
 * A checked program. Its commands stay text, and are bound again each time that
 * they run: a saved registry of a million objects then takes little memory.
 */
#ifndef CL_PROGRAM_H
#define CL_PROGRAM_H

#include "variable.h"

enum opcode {
	OP_RUN,
	OP_IF,		/* goes to the target if the condition is false */
	OP_JUMP,
	OP_MONITOR,	/* goes to the target, past its handler, unless an escape leads in */
	OP_RETURN
};

struct instruction {
	enum opcode op;
	unsigned int line;
	const char *text;	/* the command, or the label of a GOTO */
	size_t target;
	size_t monitor;		/* the first or the next MONMSG that applies, or 0 */
};

struct program {
	struct context context;	/* owns the texts, and says why the program was refused */
	unsigned int line;	/* of that problem or of an escape; 0 for the whole file */
	/* The first instruction does nothing but lead to the program's own MONMSGs. */
	struct instruction *instructions;
	size_t count, capacity;
	struct variables variables;
	struct variable *parameters[CL_PARAMETERS_MAX];
	size_t parameter_count;
	bool needs_device;
};

/* Fills in a zeroed @program, which is to be freed whatever the result. It rejects. */
int program_compile(struct program *program, const char *bytes, size_t size);
/* After a failure, *mark is where the messages of the command at fault start. */
int program_run(struct program *program, int count, char *const parameters[], uint64_t *mark);
void program_free(struct program *program);

#endif
