// SPDX-License-Identifier: MIT
/* Declaring, finding and assigning variables. */
#include <search.h>
#include <stdlib.h>

#include "objects.h"
#include "variable.h"

#define DEFAULT_CHARACTERS	32
#define DEFAULT_PLACES		5
#define DEFAULT_INTEGER_BYTES	4

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct variable *)a)->name, ((const struct variable *)b)->name);
}

static int read_name(struct context *context, struct variable *variable, const char *text,
		     size_t length)
{
	bool valid = length > 1 && length < sizeof(variable->name) && text[0] == '&';

	for (size_t i = 0; valid && i < length; i++) {
		variable->name[i] = to_upper(text[i]);
		valid = !i || continues_name(text[i]);
	}
	return valid ? 0 : reject(context, "%.*s is not a name for a variable", (int)length, text);
}

/* Returns whether the type takes that length. */
static bool set_type(struct variable *variable, const char *type, size_t length,
		     unsigned int places)
{
	bool is_signed = !equal(type, "*UINT");

	if (equal(type, "*CHAR")) {
		variable->length = length ? length : DEFAULT_CHARACTERS;
		return !places;
	}
	if (equal(type, "*LGL")) {
		variable->type = VALUE_LOGICAL;
		variable->length = 1;
		return length <= 1 && !places;
	}
	variable->type = VALUE_NUMBER;
	if (equal(type, "*DEC")) {
		variable->places = length ? places : DEFAULT_PLACES;
		length = length ? length : DECIMAL_DIGITS_MAX;
		if (length > DECIMAL_DIGITS_MAX || places > length)
			return false;
		variable->most = power_of_ten(length - variable->places) - 1;
		variable->least = -variable->most;
		return true;
	}
	length = length ? length : DEFAULT_INTEGER_BYTES;
	if (places || (length != 2 && length != 4))
		return false;
	variable->most = (INT64_C(1) << (8 * length - is_signed)) - 1;
	variable->least = is_signed ? -variable->most - 1 : 0;
	return true;
}

static int check_declaration(struct context *context, struct variable *variable, const char *name,
			     const char *type, size_t length, unsigned int places)
{
	if (read_name(context, variable, name, strlen(name)))
		return -1;
	if (!set_type(variable, type, length, places))
		return reject(context, "LEN is not valid for TYPE(%s)", type);
	if (tfind(variable, &context->variables->tree, compare_names))
		return reject(context, "%s is declared twice", variable->name);
	if (context->variables->count == CL_VARIABLES_MAX)
		return reject(context, "a program has at most %d variables", CL_VARIABLES_MAX);
	return 0;
}

struct variable *variable_declare(struct context *context, const char *name, const char *type,
				  size_t length, unsigned int places)
{
	static const struct value zero = { .text = "0", .length = 1 }, blank = { .text = "" };
	struct variable head = { 0 }, *variable;

	if (check_declaration(context, &head, name, type, length, places))
		return NULL;
	variable = malloc(sizeof(head) + head.length + DECIMAL_TEXT_SIZE);
	if (variable) {
		*variable = head;
		variable_assign(variable, head.type == VALUE_CHARACTER ? &blank : &zero);
	}
	if (variable && tsearch(variable, &context->variables->tree, compare_names)) {
		context->variables->count++;
		return variable;
	}
	free(variable);
	reject(context, "out of memory");
	return NULL;
}

struct variable *variable_find(struct context *context, const char *name, size_t length)
{
	struct variable key = { 0 }, **found;

	if (read_name(context, &key, name, length))
		return NULL;
	if (!context->variables) {
		reject(context, "%s is a variable, which only a program can have", key.name);
		return NULL;
	}
	found = tfind(&key, &context->variables->tree, compare_names);
	if (found)
		return *found;
	reject(context, "%s is not declared", key.name);
	return NULL;
}

void variables_free(struct variables *variables)
{
	tdestroy(variables->tree, free);
}

struct value variable_value(const struct variable *variable)
{
	return (struct value){
		.type = variable->type, .varies = true, .text = variable->text,
		.length = variable->length, .number = variable->number,
	};
}

static enum message_id assign_number(struct variable *variable, const struct value *value)
{
	struct decimal number = value->number;

	if (value->type != VALUE_NUMBER && !decimal_parse(value->text, value->length, &number))
		return CPF0818;
	if (number.whole < variable->least || number.whole > variable->most)
		return MCH1210;
	variable->number = decimal_truncate(number, variable->places);
	variable->length = decimal_format(variable->number, variable->places, variable->text);
	return NO_MESSAGE;
}

/* A number goes to the right, after its sign and zeros. */
static enum message_id assign_digits(struct variable *variable, const struct value *value)
{
	bool negative = value->text[0] == '-';
	size_t digits = value->length - (negative || value->text[0] == '+');

	if (digits + negative > variable->length)
		return MCH1210;
	memset(variable->text, '0', variable->length);
	memcpy(variable->text + variable->length - digits, value->text + value->length - digits,
	       digits);
	if (negative)
		variable->text[0] = '-';
	return NO_MESSAGE;
}

enum message_id variable_assign(struct variable *variable, const struct value *value)
{
	size_t length = value->length < variable->length ? value->length : variable->length;

	if (variable->type == VALUE_NUMBER)
		return assign_number(variable, value);
	if (variable->type == VALUE_LOGICAL &&
	    word_index(value->text, trimmed_length(value), "0 1") < 0)
		return CPF0818;
	if (value->type == VALUE_NUMBER)
		return assign_digits(variable, value);
	memmove(variable->text, value->text, length);
	memset(variable->text + length, ' ', variable->length - length);
	return NO_MESSAGE;
}
