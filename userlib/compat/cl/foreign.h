/* SPDX-License-Identifier: MIT */
/* What CL runs that is not CL: our own APIs, executables, modules and the site's commands. */
#ifndef CL_FOREIGN_H
#define CL_FOREIGN_H

#include <limits.h>

#include "syntax.h"
#include "variable.h"

/* One argument of a call. */
struct passed {
	struct variable *variable;	/* a constant has one of its own; NULL for *OMIT */
	bool constant;			/* so the caller expects no answer in it */
	bool varies;			/* its value is not known before the run */
	bool by_value;			/* CALLPRC's *BYVAL */
	const char *text;		/* what an executable gets */
};

/* The executable that CALL would run. Only a @constant name may be a path. */
bool foreign_find_executable(const char *name, bool constant, char path[PATH_MAX]);
/* For --check. These need no device, and call nothing. */
bool foreign_program_exists(const char *name, bool constant);
bool foreign_procedure_exists(const char *name);
/* Whether @name is one of our APIs, and cannot take @count parameters. */
bool api_refuses_count(const char *name, size_t count);
/* Whether CALLPRC can pass @variable by value, or have it as RTNVAL. */
bool fits_register(const struct variable *variable);
bool site_command_exists(const char *name, size_t length);

/* CALL of an executable, an API or a module. These three send an escape if they fail. */
int foreign_call(const char *name, bool constant, struct passed *arguments, size_t count);
/* CALLPRC. @result is RTNVAL, or NULL. */
int foreign_call_procedure(const char *name, struct passed *arguments, size_t count,
			   struct variable *result);
/* @name may have a library before it. @nodes are its parameters, from syntax_parse(). */
int site_command_run(struct context *context, const char *name, size_t length,
		     const struct node *nodes);
/* Rejects what could not be passed, such as an undeclared variable. The command may be missing. */
int site_command_check(struct context *context, const struct node *nodes);

/* RCLRSC: closes the files of the COBOL modules that are not running, and resets them. */
void foreign_reclaim(void);

#endif
