/* SPDX-License-Identifier: MIT */
#ifndef FUZZ_CL_STUBS_H
#define FUZZ_CL_STUBS_H

#include <stddef.h>

#define MAIN_PATH	"main"
#define CALLEE_PATH	"callee"

struct source {
	const char *bytes;
	size_t size;
};

/* Makes these the two programs that there are, and starts a new job. */
void stubs_reset(struct source main, struct source callee);

struct frame;
int __real_frame_step(struct frame *frame);

#endif
