/* SPDX-License-Identifier: MIT */
/* What reading and checking one piece of CL needs: memory, and a place for the verdict. */
#ifndef CL_CONTEXT_H
#define CL_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Documentation/cl.md states these. */
#define CL_SOURCE_MAX		(256 << 20)
#define CL_COMMAND_MAX		32702
#define CL_NESTING_MAX		200
#define CL_VARIABLES_MAX	5000
#define CL_CHARACTERS_MAX	32767
#define CL_PARAMETERS_MAX	255

struct context {
	struct block *blocks;
	struct variables *variables;	/* NULL outside a program */
	bool checking;			/* the program has not started, so values are not known */
	char problem[256];
};

/* Notes why the text is refused, and returns -1. It sends no message. */
__attribute__((format(printf, 2, 3)))
int reject(struct context *context, const char *format, ...);

/* Memory that lasts until context_clear(). These reject if there is none. */
void *context_reserve(struct context *context, size_t size);
void *context_zeroed(struct context *context, size_t size);
char *context_copy(struct context *context, const char *text, size_t length);
void context_clear(struct context *context);

/* CL is ASCII, whatever the locale. */
static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline char to_upper(char c)
{
	return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c;
}

static inline char to_lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static inline bool is_letter(char c)
{
	return to_upper(c) >= 'A' && to_upper(c) <= 'Z';
}

static inline bool starts_name(char c)
{
	return is_letter(c) || c == '$' || c == '#' || c == '@';
}

static inline bool continues_name(char c)
{
	return starts_name(c) || is_digit(c) || c == '_' || c == '.';
}

/* Copies a string through to_upper() or to_lower(), and returns whether it fitted. */
bool change_case(char *out, size_t size, const char *text, char (*convert)(char));
/* Whether @text, in any case, is the word @upper. */
bool is_word(const char *text, size_t length, const char *upper);
/* The place of @text among the blank-separated @words, which may be NULL, or -1. */
int word_index(const char *text, size_t length, const char *words);

#endif
