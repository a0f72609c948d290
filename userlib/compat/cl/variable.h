/* SPDX-License-Identifier: MIT */
/* Values, and the variables that hold them. */
#ifndef CL_VARIABLE_H
#define CL_VARIABLE_H

#include "context.h"
#include "decimal.h"

/* In the order of enum layout. */
#define LAYOUT_NAMES "*CHAR *DEC *LGL *INT *UINT"

enum value_type {
	VALUE_CHARACTER,
	VALUE_NUMBER,
	VALUE_LOGICAL	/* its text is 0 or 1 */
};

struct value {
	enum value_type type;
	bool varies;		/* it comes from a variable, or from the job */
	const char *text;	/* any bytes, with no NUL after them; a number has it too */
	size_t length;
	struct decimal number;
};

/* The bytes are those of IBM i, since programs lay one type over another. */
enum layout {
	LAYOUT_CHARACTER,
	LAYOUT_PACKED,
	LAYOUT_LOGICAL,
	LAYOUT_SIGNED,		/* both are big-endian */
	LAYOUT_UNSIGNED
};

struct variable {
	char name[OBJLOCK_NAME_SIZE];	/* with its ampersand */
	enum value_type type;
	enum layout layout;
	unsigned int digits, places;	/* of a number */
	size_t length;			/* in bytes */
	char *data;			/* a parameter's is its caller's, or NULL if none came */
	struct variable *base;		/* with STG(*DEFINED), whose storage it shares */
	size_t offset;			/* in that */
	struct variable *next;		/* in the order of declaration */
	bool is_parameter;
	bool refused;			/* only the name is known: its DCL is not valid */
	char shown[DECIMAL_TEXT_SIZE];	/* the text of the number that was last read */
};

struct variables {
	void *tree;
	struct variable *first, *last;
	size_t count;
	size_t passed;			/* how many parameters the program got */
	bool asks_passed;		/* it has %PARMS */
	bool from_file;			/* it has a DCLF, so any name may be a field's */
};

/*
 * Sets the type from what LEN gives, where 0 asks for the default. Returns whether the layout
 * can have that length.
 */
bool variable_shape(struct variable *variable, enum layout layout, size_t length,
		    unsigned int places);
bool variable_same_shape(const struct variable *a, const struct variable *b);
/* A copy of @shape with storage of its own in @context: blanks or zero, and a NUL after it. */
struct variable *variable_create(struct context *context, const struct variable *shape);

/* These reject. */
int variable_name(struct context *context, struct variable *variable, const char *text,
		  size_t length);
int variable_add(struct context *context, struct variable *variable);
struct variable *variable_find(struct context *context, const char *name, size_t length);
/* The program's variable that has the name of @key, or NULL. */
struct variable *variable_lookup(const struct variables *variables, const struct variable *key);
void variables_free(struct variables *variables);

/* These two return the message that says why they cannot, or NO_MESSAGE. */
enum message_id variable_read(struct variable *variable, struct value *value);
/* Converts as CHGVAR does. */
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
