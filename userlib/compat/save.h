/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_SAVE_H
#define COMPAT_SAVE_H

#include <stdio.h>

/*
 * Prints the registry as a CL program, and flushes @out. Returns 0 or a negative
 * errno. Nothing is printed unless the whole registry could be read.
 */
int save_registry(int fd, FILE *out);

#endif
