/* SPDX-License-Identifier: MIT */
#ifndef CL_ENCODING_H
#define CL_ENCODING_H

#include "context.h"

/* Reads all of a file, or of standard input for "-". The caller frees the result. */
char *source_read(struct context *context, const char *path, size_t *size);

/*
 * Turns source, as any editor or transfer may have left it, into a UTF-8 string
 * for the caller to free. On failure, @line is where, or 0 for the whole file.
 */
char *source_decode(struct context *context, const char *bytes, size_t size, unsigned int *line);

#endif
