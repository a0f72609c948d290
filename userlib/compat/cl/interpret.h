/* SPDX-License-Identifier: MIT */
#ifndef CL_INTERPRET_H
#define CL_INTERPRET_H

#include "program.h"
#include "queue.h"

/* A program while it runs. */
struct frame {
	struct call_level level;
	struct program *program;
	struct context context;		/* for one command */
	size_t place;
	size_t *returns, depth;		/* the CALLSUBRs that have not returned */
	bool script_failed;		/* the command was a call of a #! program, which failed */
	struct callee *successor;	/* what TFRCTL names */
};

/* Where the thread's latest command failed. Each place is "FILE:LINE: ", or empty. */
struct trace {
	uint64_t mark;			/* where its messages start in the job log */
	bool fatal;			/* the module is missing, which no MONMSG may hide */
	char outermost[512], innermost[512];
};

extern _Thread_local struct trace trace;

/* Before each command. */
void trace_reset(void);

/* Carries out one instruction. Returns 1, or 0 at the end, or -1 for an escape that ends it. */
int frame_step(struct frame *frame);
/* Whether a MONMSG covers @message, if the current command of that frame sends it. */
bool frame_monitors(struct call_level *level, const struct message *message);

#endif
