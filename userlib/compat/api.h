/* SPDX-License-Identifier: MIT */
/* What the exported calls share: fixed-size fields, the error code and exceptions. */
#ifndef COMPAT_API_H
#define COMPAT_API_H

#include <stdbool.h>

#include <objlock/objlock.h>

struct api_call {
	char *error_code;
	uint32_t provided;	/* 0: a failure is an exception */
	bool swapped;		/* the caller's numbers are in the other byte order */
	uint64_t mark;		/* in the job log */
};

/* Fails, after an exception, if the error code is not valid. It may be NULL. */
int api_begin(struct api_call *call, void *error_code);
/* Tells the caller about @result, and returns it. */
int api_end(const struct api_call *call, int result);
/* For calls whose result is answer enough, so that no error code means no exception. */
int api_return(const struct api_call *call, int result);

/*
 * Calls @function for CL. An exception ends it, and the result is then -1, with the escape sent.
 * Unless @always, a handler that called code has set gets the exception instead.
 */
int api_catch(void (*function)(void *data), void *data, bool always);
/* Whether the thread is inside api_catch(). Only then may it unwind to the innermost. */
bool api_is_catching(void);
_Noreturn void api_unwind(void);

/* A CHAR(10) field without its padding. */
void field_to_string(char string[OBJLOCK_NAME_SIZE], const char *field);

#endif
