/* SPDX-License-Identifier: MIT */
/*
 * A checked program. Its commands stay text, and are bound again each time that
 * they run: a saved registry of a million objects then takes little memory.
 */
#ifndef CL_PROGRAM_H
#define CL_PROGRAM_H

#include "command.h"

enum opcode {
	OP_RUN,
	/* These four go to the target when their branch or loop is not to run. */
	OP_IF,
	OP_UNTIL,
	OP_FOR,		/* otherwise it skips the OP_NEXT that follows */
	OP_NEXT,
	OP_JUMP,
	OP_MONITOR,	/* goes to the target, past its handler, unless an escape leads in */
	OP_CALLSUBR,
	OP_RTNSUBR,
	OP_RETURN
};

struct instruction {
	enum opcode op;
	unsigned int line;
	const char *text;	/* the command */
	size_t target;
	size_t monitor;		/* the first or the next MONMSG that applies, or 0 */
};

/* With one of these, compiling goes on past each problem. The result must not be run. */
struct observer {
	void (*problem)(struct observer *observer, unsigned int line, const char *text);
	/* Each command that was found, though perhaps with flaws. A site's may be missing. */
	void (*command)(struct observer *observer, unsigned int line,
			const struct invocation *call);
};

struct program {
	struct context context;	/* owns the texts, and says why the program was refused */
	unsigned int line;	/* of that problem or of an escape; 0 for the whole file */
	struct observer *observer;
	/* The first instruction does nothing but lead to the program's own MONMSGs. */
	struct instruction *instructions;
	size_t count, capacity;
	size_t body;		/* the first instruction after those */
	struct variables variables;
	struct variable *parameters[CL_PARAMETERS_MAX];
	size_t parameter_count;
	size_t subroutines_max;	/* that can be active at once */
	bool needs_device;
};

/* These fill in a zeroed @program, which is to be freed whatever the result. They reject. */
int program_compile(struct program *program, const char *bytes, size_t size);
int program_load(struct program *program, const char *path);
void program_free(struct program *program);

#endif
