/* SPDX-License-Identifier: MIT */
#ifndef CL_STATEMENT_H
#define CL_STATEMENT_H

#include "context.h"

struct statement_reader {
	const char *rest;
	unsigned int rest_line;
	bool numbered;			/* lines start with a sequence number and a date */
	bool (*is_command)(const char *name, size_t length);	/* may be NULL */

	unsigned int line;		/* where the statement, or the problem, starts */
	size_t length;
	char *text;
};

/* The reader's text is in @context's memory. It rejects. */
int statement_start(struct context *context, struct statement_reader *reader, const char *source);
/* Joins lines and drops comments. Returns 1 for a statement, 0 at the end, or -1. */
int statement_next(struct context *context, struct statement_reader *reader);

/* The length of the name before the colon, if @text starts with a label, or else 0. */
size_t label_length(const char *text);

#endif
