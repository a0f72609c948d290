/* SPDX-License-Identifier: MIT */
/* Parameters that name a variable for a command to answer in. */
#ifndef CL_RESULTS_H
#define CL_RESULTS_H

#include "cl/command.h"

#define RETURNS_TEXT(length)	TAKES_VARIABLE, .least = (length)
#define RETURNS_NUMBER		TAKES_VARIABLE, .least = 0

/* Rejects a variable of the wrong type, or one that is too short. */
int check_results(const struct invocation *call);
/* These do nothing if @keyword was left out. A numeric variable takes a text of digits. */
int return_bytes(const struct invocation *call, const char *keyword, const void *bytes,
		 size_t size);
int return_text(const struct invocation *call, const char *keyword, const char *text);
int return_number(const struct invocation *call, const char *keyword, size_t number);

#endif
