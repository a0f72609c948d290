/* SPDX-License-Identifier: MIT */
/* How a CL program's parameters come to be its caller's storage. */
#ifndef CL_PARAMETER_H
#define CL_PARAMETER_H

#include "callee.h"
#include "program.h"

/* The parameters that could not share. They outlast a program that transfers control. */
struct copies {
	struct context memory;
	struct copy *latest;
};

int parameters_receive(struct program *program, const struct callee *callee, struct copies *copies);
/* Hands back what has changed in them, and frees them. */
void parameters_return(struct copies *copies);

#endif
