/* SPDX-License-Identifier: MIT */
/* Values, and the variables that hold them. */
#ifndef CL_VARIABLE_H
#define CL_VARIABLE_H

#include "context.h"
#include "decimal.h"
#include "message.h"

enum value_type {
	VALUE_CHARACTER,
	VALUE_NUMBER,
	VALUE_LOGICAL	/* its text is 0 or 1 */
};

struct value {
	enum value_type type;
	bool varies;		/* it comes from a variable */
	const char *text;	/* need not end with NUL; a number has it too */
	size_t length;
	struct decimal number;
};

struct variable {
	char name[OBJLOCK_NAME_SIZE];	/* with its ampersand */
	enum value_type type;
	size_t length;			/* of the text, which is padded with blanks */
	unsigned int places;
	int64_t least, most;		/* for the whole part of a number */
	struct decimal number;
	char text[];
};

struct variables {
	void *tree;
	size_t count;
};

/* @type is the name of one. A @length of 0 asks for the default. These reject. */
struct variable *variable_declare(struct context *context, const char *name, const char *type,
				  size_t length, unsigned int places);
struct variable *variable_find(struct context *context, const char *name, size_t length);
void variables_free(struct variables *variables);

struct value variable_value(const struct variable *variable);
/* Converts as CHGVAR does. Returns the message that says why it cannot, or NO_MESSAGE. */
enum message_id variable_assign(struct variable *variable, const struct value *value);

/* The length of a value's text without trailing blanks. */
static inline size_t trimmed_length(const struct value *value)
{
	size_t length = value->length;

	while (length && value->text[length - 1] == ' ')
		length--;
	return length;
}

#endif
