/* SPDX-License-Identifier: MIT */
/* What reading and checking one piece of CL needs: memory, and a place for the verdict. */
#ifndef CL_CONTEXT_H
#define CL_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "message.h"

/* Documentation/cl.md states these. */
#define CL_SOURCE_MAX		(256 << 20)
#define CL_COMMAND_MAX		32702
#define CL_NESTING_MAX		200
#define CL_VARIABLES_MAX	5000
#define CL_CHARACTERS_MAX	32767
#define CL_PARAMETERS_MAX	255
#define CL_CALLS_MAX		200

#define CONTEXT_ALIGNMENT	_Alignof(max_align_t)
/* Enough for all but long commands. */
#define CONTEXT_BLOCK_SIZE	4096

struct context {
	struct block *blocks;
	char *spare;			/* unused memory, in a block or lent by the owner */
	size_t spare_size;
	struct variables *variables;	/* NULL outside a program */
	struct frame *frame;		/* of the program, while it runs */
	/* If this is set, it is told of each problem, and checking goes on. */
	void (*report)(struct context *context);
	bool lacks_allowed;		/* a site's command need not exist */
	bool checking;			/* the program has not started, so values are not known */
	bool needs_device;		/* what was checked asks the module */
	bool consequence;		/* the problem only follows from an earlier one */
	enum message_id fault;		/* the escape for it, if it has one of its own */
	char problem[256];
};

/* Notes why the text is refused, and returns -1. It sends no message. */
__attribute__((format(printf, 2, 3)))
int reject(struct context *context, const char *format, ...);

/*
 * The same for what goes wrong with a value, such as a division by zero. Before the program
 * starts, values mean nothing: then it returns 0, and the caller goes on with any value.
 */
int fault(struct context *context, enum message_id id, const char *details);
/* After a rejection: returns 0 if it has been reported, so that checking is to go on. */
int report(struct context *context);
/* Sends the escape for what was rejected while the command @name ran. */
int escape_rejected(const struct context *context, const char *name);

/* The slow half of context_reserve(). */
void *context_grow(struct context *context, size_t size);

/* Memory that lasts until context_clear(). These reject if there is none. */
static inline void *context_reserve(struct context *context, size_t size)
{
	size_t rounded = (size + CONTEXT_ALIGNMENT - 1) & -CONTEXT_ALIGNMENT;
	char *memory = context->spare;

	if (rounded >= context->spare_size)
		return context_grow(context, size);
	context->spare += rounded;
	context->spare_size -= rounded;
	return memory;
}

static inline void *context_zeroed(struct context *context, size_t size)
{
	void *memory = context_reserve(context, size);

	return memory ? memset(memory, 0, size) : NULL;
}

static inline char *context_copy(struct context *context, const char *text, size_t length)
{
	char *copy = context_reserve(context, length + 1);

	if (!copy)
		return NULL;
	copy[length] = '\0';
	return memcpy(copy, text, length);
}

void context_clear(struct context *context);
/* For tdestroy(), where a context has the items. */
void context_owns(void *item);

/* CL is ASCII, whatever the locale. */
static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline char to_upper(char c)
{
	return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c;
}

/* Its value, or -1. */
static inline int hex_digit(char c)
{
	if (is_digit(c))
		return c - '0';
	return to_upper(c) >= 'A' && to_upper(c) <= 'F' ? to_upper(c) - 'A' + 10 : -1;
}

static inline char to_lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static inline bool is_letter(char c)
{
	return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z');
}

static inline bool starts_name(char c)
{
	return is_letter(c) || c == '$' || c == '#' || c == '@';
}

static inline bool continues_name(char c)
{
	return starts_name(c) || is_digit(c) || c == '_' || c == '.';
}

static inline bool starts_number(char c)
{
	return is_digit(c) || c == '+' || c == '-' || c == '.';
}

static inline const char *skip_spaces(const char *text)
{
	while (*text == ' ')
		text++;
	return text;
}

/* Whether @text, in any case, is the word @upper. */
static inline bool is_word(const char *text, size_t length, const char *upper)
{
	for (size_t i = 0; i < length; i++)
		if (!upper[i] || upper[i] != to_upper(text[i]))
			return false;
	return !upper[length];
}

/* Copies a string through to_upper() or to_lower(), and returns whether it fitted. */
bool change_case(char *out, size_t size, const char *text, char (*convert)(char));
/* The place of @text among the blank-separated @words, which may be NULL, or -1. */
int word_index(const char *text, size_t length, const char *words);

#endif
