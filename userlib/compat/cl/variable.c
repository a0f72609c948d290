// SPDX-License-Identifier: MIT
/* The types of variables, finding them by name, and reading and writing their storage. */
#include <search.h>
#include <stdlib.h>

#include "variable.h"

#define DEFAULT_CHARACTERS	32
#define DEFAULT_PLACES		5
#define DEFAULT_INTEGER_BYTES	4

bool variable_shape(struct variable *variable, enum layout layout, size_t length,
		    unsigned int places)
{
	variable->layout = layout;
	variable->type = VALUE_NUMBER;
	switch (layout) {
	case LAYOUT_CHARACTER:
		variable->type = VALUE_CHARACTER;
		variable->length = length ? length : DEFAULT_CHARACTERS;
		return !places;
	case LAYOUT_LOGICAL:
		variable->type = VALUE_LOGICAL;
		variable->length = 1;
		return length <= 1 && !places;
	case LAYOUT_PACKED:
		variable->digits = length ? length : DECIMAL_DIGITS_MAX;
		variable->places = length ? places : DEFAULT_PLACES;
		variable->length = variable->digits / 2 + 1;
		return length <= DECIMAL_DIGITS_MAX && places <= length &&
		       places <= DECIMAL_PLACES_MAX;
	default:
		length = length ? length : DEFAULT_INTEGER_BYTES;
		variable->length = length;
		variable->digits = 5 * length / 2 - (length == 8 && layout == LAYOUT_SIGNED);
		return !places && (length == 2 || length == 4 || length == 8);
	}
}

bool variable_same_shape(const struct variable *a, const struct variable *b)
{
	return a->layout == b->layout && a->length == b->length && a->digits == b->digits &&
	       a->places == b->places;
}

struct variable *variable_create(struct context *context, const struct variable *shape)
{
	static const struct value zero = { .text = "0", .length = 1 }, blank = { .text = "" };
	struct variable *variable = context_reserve(context, sizeof(*shape) + shape->length + 1);

	if (!variable)
		return NULL;
	*variable = *shape;
	variable->data = (char *)(variable + 1);
	variable->data[variable->length] = '\0';
	variable_assign(variable, shape->type == VALUE_CHARACTER ? &blank : &zero);
	return variable;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct variable *)a)->name, ((const struct variable *)b)->name);
}

int variable_name(struct context *context, struct variable *variable, const char *text,
		  size_t length)
{
	bool valid = length > 1 && length < sizeof(variable->name) && text[0] == '&';

	for (size_t i = 0; valid && i < length; i++) {
		variable->name[i] = to_upper(text[i]);
		valid = !i || continues_name(text[i]);
	}
	if (!valid)
		return reject(context, "%.*s is not a name for a variable", (int)length, text);
	variable->name[length] = '\0';
	return 0;
}

int variable_add(struct context *context, struct variable *variable)
{
	struct variables *variables = context->variables;

	if (variables->count == CL_VARIABLES_MAX)
		return reject(context, "a program has at most %d variables", CL_VARIABLES_MAX);
	if (!tsearch(variable, &variables->tree, compare_names))
		return reject(context, "out of memory");
	if (variables->count++)
		variables->last->next = variable;
	else
		variables->first = variable;
	variables->last = variable;
	return 0;
}

struct variable *variable_lookup(const struct variables *variables, const struct variable *key)
{
	struct variable **found = tfind(key, &variables->tree, compare_names);

	return found ? *found : NULL;
}

struct variable *variable_find(struct context *context, const char *name, size_t length)
{
	struct variable key, *found;

	if (variable_name(context, &key, name, length))
		return NULL;
	if (!context->variables) {
		reject(context, "%s is a variable, which only a program can have", key.name);
		return NULL;
	}
	found = variable_lookup(context->variables, &key);
	if (found && !found->refused)
		return found;
	reject(context, "%s is not declared", key.name);
	context->consequence = found || context->variables->from_file;
	return NULL;
}

void variables_free(struct variables *variables)
{
	tdestroy(variables->tree, context_owns);
}

static bool read_integer(const struct variable *variable, struct decimal *number)
{
	bool negative = variable->layout == LAYOUT_SIGNED && (variable->data[0] & 0x80);
	uint64_t bits = negative ? UINT64_MAX : 0;

	for (size_t i = 0; i < variable->length; i++)
		bits = bits << 8 | (unsigned char)variable->data[i];
	*number = (struct decimal){ .whole = bits };
	return negative == (number->whole < 0) && number->whole != INT64_MIN;
}

static bool write_integer(struct variable *variable, int64_t number)
{
	bool is_signed = variable->layout == LAYOUT_SIGNED;
	unsigned int bits = 8 * variable->length - is_signed;
	int64_t most = bits < 63 ? (INT64_C(1) << bits) - 1 : INT64_MAX;

	if (number > most || number < (is_signed ? -most - 1 : 0))
		return false;
	for (size_t i = variable->length; i--; number >>= 8)
		variable->data[i] = number;
	return true;
}

enum message_id variable_read(struct variable *variable, struct value *value)
{
	*value = (struct value){ .type = variable->type, .varies = true, .text = "" };
	if (!variable->data)
		return MCH3601;
	if (variable->type != VALUE_NUMBER) {
		value->text = variable->data;
		value->length = variable->length;
		return NO_MESSAGE;
	}
	if (variable->layout == LAYOUT_PACKED ?
		    !decimal_unpack(variable->data, variable->length, variable->places,
				    &value->number) :
		    !read_integer(variable, &value->number)) {
		value->number = (struct decimal){ 0 };
		return variable->layout == LAYOUT_PACKED ? MCH1202 : MCH1210;
	}
	value->text = variable->shown;
	value->length = decimal_format(value->number, variable->places, variable->shown);
	return NO_MESSAGE;
}

static enum message_id assign_number(struct variable *variable, const struct value *value)
{
	struct decimal number = value->number;

	if (value->type != VALUE_NUMBER && !decimal_convert(value->text, value->length, &number))
		return CPF0818;
	if (variable->layout != LAYOUT_PACKED)
		return write_integer(variable, number.whole) ? NO_MESSAGE : MCH1210;
	if (llabs(number.whole) >= power_of_ten(variable->digits - variable->places))
		return MCH1210;
	decimal_pack(number, variable->places, variable->data, variable->length);
	return NO_MESSAGE;
}

/* A number goes to the right, after its sign and zeros. */
static enum message_id assign_digits(struct variable *variable, const struct value *value)
{
	bool negative = value->text[0] == '-';
	size_t digits = value->length - (negative || value->text[0] == '+');

	if (digits + negative > variable->length)
		return MCH1210;
	memset(variable->data, '0', variable->length);
	memcpy(variable->data + variable->length - digits, value->text + value->length - digits,
	       digits);
	if (negative)
		variable->data[0] = '-';
	return NO_MESSAGE;
}

enum message_id variable_assign(struct variable *variable, const struct value *value)
{
	size_t length = value->length < variable->length ? value->length : variable->length;

	if (!variable->data)
		return MCH3601;
	if (variable->type == VALUE_NUMBER)
		return assign_number(variable, value);
	if (variable->type == VALUE_LOGICAL &&
	    word_index(value->text, trimmed_length(value), "0 1") < 0)
		return CPF0818;
	if (value->type == VALUE_NUMBER)
		return assign_digits(variable, value);
	memmove(variable->data, value->text, length);
	memset(variable->data + length, ' ', variable->length - length);
	return NO_MESSAGE;
}
