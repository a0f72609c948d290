/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_SAVE_H
#define COMPAT_SAVE_H

#include <stdio.h>

#include "objects.h"

/* A save starts with this text and then the number of its format. */
#define SAVE_HEADER	"/* objlock save, format "
#define SAVE_FORMAT	2	/* the newest */

/* All that a save says of an object or a member. */
struct saved_object {
	struct object_details details;
	const char *value;		/* or NULL */
	const char *path;		/* of its binding, or NULL */
	uint32_t file_owner;
};

/* Returns the oldest format that has these lines. */
int save_print_object(FILE *out, const struct saved_object *saved);

/*
 * Prints the registry as a CL program, and flushes @out. Returns 0 or a negative
 * errno. Nothing is printed unless the whole registry could be read.
 */
int save_registry(int fd, FILE *out);

#endif
