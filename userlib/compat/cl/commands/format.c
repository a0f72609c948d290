// SPDX-License-Identifier: MIT
/* The type, length and first value of a new data area. */
#include <sys/param.h>

#include "creation.h"
#include "joblog.h"

#define DEFAULT_CHARACTERS	32
#define DEFAULT_DIGITS		15
#define DEFAULT_DECIMALS	5

static enum objlock_value_type type_of(const struct invocation *call)
{
	const struct argument *type = given(call, "TYPE"), *lengths = given(call, "LEN");
	const struct argument *value = given(call, "VALUE");

	if (type)
		return is_special(type, "*DDM") ? OBJLOCK_VALUE_CHAR :
						  OBJLOCK_VALUE_CHAR + type->number;
	if (lengths && lengths->items->number > OBJLOCK_DIGITS_MAX)
		return OBJLOCK_VALUE_CHAR;
	if (lengths && lengths->items->next)
		return OBJLOCK_VALUE_DEC;
	return value ? area_type_of(&value->value) : OBJLOCK_VALUE_CHAR;
}

/* The default, or as much more as @number needs. */
static void fit_number(struct objlock_format *format, const char *number)
{
	size_t digits, decimals;

	number += strspn(number, "+-0");
	digits = strcspn(number, ".,");
	decimals = strlen(number + digits + !!number[digits]);
	digits = MIN(MAX(digits, DEFAULT_DIGITS - DEFAULT_DECIMALS), OBJLOCK_DIGITS_MAX);
	decimals = MIN(MAX(decimals, DEFAULT_DECIMALS), OBJLOCK_DECIMALS_MAX);
	format->length = MIN(digits + decimals, OBJLOCK_DIGITS_MAX);
	format->decimals = format->length - digits;
}

static int read_length(const struct invocation *call, struct objlock_format *format)
{
	const struct argument *lengths = given(call, "LEN"), *value = given(call, "VALUE");

	format->length = 1;
	if (lengths) {
		format->length = lengths->items->number;
		if (lengths->items->next)
			format->decimals = MIN(lengths->items->next->number, UINT8_MAX);
	} else if (format->type == OBJLOCK_VALUE_DEC) {
		fit_number(format, value ? value->text : "");
	} else if (format->type == OBJLOCK_VALUE_CHAR) {
		format->length = MIN(MAX(value ? trimmed_length(&value->value) : 0,
					 DEFAULT_CHARACTERS), OBJLOCK_VALUE_MAX);
	}
	if (!area_format_is_valid(format))
		return escape(CPF1047, NULL, describe_format(format).text);
	return 0;
}

int read_format(struct creation *creation)
{
	const struct invocation *call = creation->call;
	const struct argument *value = given(call, "VALUE");
	struct objlock_create *request = &creation->request;
	enum message_id problem;

	if (!value && !given(call, "TYPE") && !given(call, "LEN") && !given(call, "SYNC"))
		return 0;
	if (request->name.type != OBJLOCK_TYPE_DTAARA)
		return escape(CPF9898, NULL, "only a data area has TYPE, LEN, VALUE and SYNC");
	request->format.type = type_of(call);
	if (is_special(given(call, "SYNC"), "*YES"))
		request->format.flags = OBJLOCK_FORMAT_SYNC;
	if (read_length(call, &request->format))
		return -1;
	if (!value)
		return 0;
	request->items = OBJLOCK_POINTER(creation->value);
	problem = area_encode(&request->format, value->value.text, value->value.length,
			      creation->value, &request->count);
	if (!problem)
		return 0;
	if (problem != CPF1026)
		problem = problem == CPF1019 ? CPF1024 : CPF1025;
	return escape(problem, &request->name, describe_format(&request->format).text);
}

void warn_if_cluster_value(const struct objlock_name *name, uint32_t flags, bool has_value)
{
	uint64_t mark;

	if (name->type != OBJLOCK_TYPE_DTAARA || !(flags & OBJLOCK_OBJECT_CLUSTER) || !has_value)
		return;
	mark = joblog_mark();
	diagnose(OLK0020, name, NULL);
	print_diagnostics(mark, "objlock: ");
}
