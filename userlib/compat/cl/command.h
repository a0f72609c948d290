/* SPDX-License-Identifier: MIT */
/* Commands are tables of their parameters. One binder checks and converts them all. */
#ifndef CL_COMMAND_H
#define CL_COMMAND_H

#include "objects.h"
#include "syntax.h"
#include "variable.h"

enum parameter_kind {
	TAKES_SPECIAL,		/* only its special values */
	TAKES_NAME,
	TAKES_QUALIFIED,	/* [LIBRARY/]NAME */
	TAKES_TYPE,
	TAKES_STATE,
	TAKES_INTEGER,
	TAKES_SECONDS,		/* to the millisecond */
	TAKES_TEXT,		/* the kinds above are converted to a name or a number */
	TAKES_HOST_NAME,	/* of a user, a node or a program, so it keeps its case */
	TAKES_VALUE,		/* any expression */
	TAKES_VARIABLE,
	TAKES_WORD,		/* as written, never a variable's value */
	TAKES_NODES,		/* as parsed, for the command to evaluate */
	TAKES_COMMAND,
	TAKES_ELEMENTS,
	TAKES_ANYTHING		/* and has no effect */
};

/* Arrays of these end with { 0 }. */
struct parameter {
	const char *keyword;
	enum parameter_kind kind;
	bool required;
	bool generic;			/* NAME* will do */
	bool allocatable;		/* only types that ALCOBJ takes */
	bool forgiving;			/* a value that is not valid counts as left out */
	unsigned int repeats;		/* if not 0, a list of up to so many */
	int64_t least, most;
	const char *specials;		/* separated by blanks */
	const char *libraries;		/* special values besides *LIBL and *CURLIB */
	const struct parameter *elements;
};

struct argument {
	const char *keyword;
	struct argument *next;
	struct argument *items;		/* a list's values, or the elements that were given */
	bool special;
	char name[OBJLOCK_NAME_SIZE];	/* or the special value; padded with NULs */
	char library[OBJLOCK_NAME_SIZE];
	int64_t number;			/* also a type, a state, milliseconds, a special's place */
	const char *text;		/* a converted constant has no text and no value */
	struct value value;
	struct variable *variable;
	struct nodes nodes;
};

/* The commands that the compiler deals with itself. */
enum control {
	CONTROL_NONE,
	CONTROL_PGM,
	CONTROL_ENDPGM,
	CONTROL_DCL,
	CONTROL_DCLF,
	CONTROL_DCLPRCOPT,
	CONTROL_COPYRIGHT,
	CONTROL_IF,
	CONTROL_ELSE,
	CONTROL_SELECT,
	CONTROL_WHEN,
	CONTROL_OTHERWISE,
	CONTROL_ENDSELECT,
	CONTROL_DO,
	CONTROL_DOWHILE,
	CONTROL_DOUNTIL,
	CONTROL_DOFOR,
	CONTROL_LEAVE,
	CONTROL_ITERATE,
	CONTROL_ENDDO,
	CONTROL_SUBR,
	CONTROL_CALLSUBR,
	CONTROL_RTNSUBR,
	CONTROL_ENDSUBR,
	CONTROL_GOTO,
	CONTROL_RETURN,
	CONTROL_MONMSG
};

#define PARAMETER_GROUPS 6

struct invocation;

struct command {
	const char *name;
	/* Sends an escape if it fails. */
	int (*run)(const struct invocation *call);
	/* Rules that span parameters. It rejects, and may run before values are known. */
	int (*check)(const struct invocation *call);
	unsigned int positional;
	const struct parameter *parameters[PARAMETER_GROUPS];
	const char *ignored;		/* keywords that are accepted and have no effect */
	unsigned int type, kind;	/* of the object, where the command implies them */
	enum control control;
	bool without_device;
	bool program_only;
	bool calls;			/* a program or a procedure, which callee_of() gives */
	const char *unsupported;	/* why it is refused, and cannot be the site's */
	/* Whether the parameters ask for what only the site's command of this name can do. */
	bool (*is_foreign)(const struct invocation *call);
};

struct invocation {
	const struct command *command;
	struct argument *arguments;
	struct context *context;
	const char *text;
	bool flawed;			/* problems were reported, so any argument may be missing */
	char name[OBJLOCK_NAME_SIZE];	/* of a site's command */
	const struct node *nodes;	/* its parameters */
};

/* Stands for every command that is not ours. */
extern const struct command site_command;

#define PARAMETERS(...) ((const struct parameter[]){ __VA_ARGS__, { 0 } })

/* Our command of that name, or the one that @text starts with, or NULL. */
const struct command *command_named(const char *text, size_t length);
const struct command *command_find(const char *text);
/* Parses a command and binds its parameters, or rejects it. */
int command_bind(struct context *context, const char *text, struct invocation *call);
/* The same for a command that is no part of a program, and may have comments and a label. */
int command_bind_single(struct context *context, const char *text, struct invocation *call);
int command_run(const struct invocation *call);
/* Binds and runs a command that is no part of a program. */
int command_execute(const char *text);
/* The same for the first @length characters, as QCMDEXC does. */
int command_execute_part(const char *text, int64_t length);

/* These give NULL for what was left out. */
static inline const struct argument *find_argument(const struct argument *at, const char *keyword)
{
	/* The address or the first letter settles most comparisons without a call. */
	while (at && at->keyword != keyword &&
	       (at->keyword[0] != keyword[0] || !equal(at->keyword, keyword)))
		at = at->next;
	return at;
}

static inline const struct argument *given(const struct invocation *call, const char *keyword)
{
	return find_argument(call->arguments, keyword);
}

static inline const struct argument *element(const struct argument *list, const char *keyword)
{
	return list ? find_argument(list->items, keyword) : NULL;
}

static inline bool is_special(const struct argument *argument, const char *special)
{
	return argument && argument->special && equal(argument->name, special);
}

/* Leaves *result NULL for *N, and for a blank variable that need not be given. */
int bind_parameter(struct context *context, const struct parameter *parameter, struct nodes nodes,
		   struct argument **result);

#endif
