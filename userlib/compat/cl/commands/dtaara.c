// SPDX-License-Identifier: MIT
/* RTVDTAARA, CHGDTAARA and DSPDTAARA. */
#include "area.h"
#include "commands.h"

#define ROW_BYTES	50
#define HEX_ROW_BYTES	20

#define POSITION	TAKES_INTEGER, .least = INT32_MIN, .most = INT32_MAX
#define AREA		TAKES_QUALIFIED, .required = true, .specials = "*LDA"

static const struct parameter part_parameters[] = {
	{ "DTAARA", TAKES_ELEMENTS, .required = true, .elements = PARAMETERS(
		{ "the data area", AREA },
		{ "the substring", TAKES_ELEMENTS, .elements = PARAMETERS(
			{ "the start", POSITION, .specials = "*ALL" },
			{ "the length", POSITION }) }) },
	{ 0 }
};

static enum objlock_value_type area_type(enum value_type type)
{
	if (type == VALUE_NUMBER)
		return OBJLOCK_VALUE_DEC;
	return type == VALUE_LOGICAL ? OBJLOCK_VALUE_LGL : OBJLOCK_VALUE_CHAR;
}

enum objlock_value_type area_type_of(const struct value *value)
{
	return area_type(value->type);
}

static struct area_part whole_of(const struct argument *area)
{
	struct area_part part = { .name = name_from(area, NULL, OBJLOCK_TYPE_DTAARA) };

	if (area->special)
		set_name(part.name.library, "");
	return part;
}

static struct area_part part_of(const struct invocation *call)
{
	const struct argument *substring = element(given(call, "DTAARA"), "the substring");
	const struct argument *start = element(substring, "the start");
	const struct argument *length = element(substring, "the length");
	struct area_part part = whole_of(element(given(call, "DTAARA"), "the data area"));

	part.is_substring = start && !start->special;
	part.start = start ? start->number : 0;
	part.length = length ? length->number : 0;
	return part;
}

static int check_part(const struct invocation *call)
{
	const struct argument *substring = element(given(call, "DTAARA"), "the substring");
	const struct argument *start = element(substring, "the start");

	if (start && start->value.varies)
		return 0;
	if ((start && !start->special) != !!element(substring, "the length"))
		return reject(call->context, "a substring is a start and a length, or *ALL");
	return 0;
}

static int run_rtvdtaara(const struct invocation *call)
{
	struct variable *variable = given(call, "RTNVAR")->variable;
	struct area_part part = part_of(call);
	struct area_value found;
	struct value value;

	if (area_read_as(&part, area_type(variable->type), variable->length, &found))
		return -1;
	/* The variable converts a number from its digits, and drops the decimals that it lacks. */
	value = (struct value){ .text = found.text, .length = found.length };
	if (variable_assign(variable, &value))
		return escape(CPF0811, &part.name, describe_format(&found.format).text);
	return 0;
}

static int run_chgdtaara(const struct invocation *call)
{
	const struct value *value = &given(call, "VALUE")->value;
	struct area_part part = part_of(call);

	/* A data area has more digits than CL, which takes such a constant for characters. */
	if (!value->varies && value->type == VALUE_CHARACTER && value->length > DECIMAL_DIGITS_MAX)
		return area_write(&part, AREA_ANY_TYPE, value->text, value->length);
	return area_write(&part, area_type_of(value), value->text, value->length);
}

/* A row ends between characters, so that UTF-8 stays readable. */
static size_t print_row(const char *text, size_t length)
{
	size_t used = 0;
	uint32_t code;

	while (used < length && used < ROW_BYTES)
		used += utf8_decode(text + used, length - used, &code) ?: 1;
	putchar('\'');
	print_safely(stdout, text, used);
	putchar('\'');
	return used;
}

static size_t print_hex_row(const char *bytes, size_t length)
{
	size_t used;

	for (used = 0; used < length && used < HEX_ROW_BYTES; used++)
		printf("%s%02X", used && !(used % 4) ? " " : "", (unsigned char)bytes[used]);
	return used;
}

static int run_dspdtaara(const struct invocation *call)
{
	struct area_part part = whole_of(given(call, "DTAARA"));
	bool hex = is_special(given(call, "OUTFMT"), "*HEX");
	struct area_value value;

	if (area_read(&part, &value))
		return -1;
	printf("Data area  %s\nType       %s%s\n", describe_path(&part.name).text,
	       describe_format(&value.format).text,
	       value.format.flags & OBJLOCK_FORMAT_SYNC ? ", SYNC(*YES)" : "");
	if (value.format.type != OBJLOCK_VALUE_CHAR) {
		printf("Value      %s\n", value.text);
		return finish_output();
	}
	puts("Position   Value");
	for (size_t at = 0; at < value.length; putchar('\n')) {
		printf("%8zu   ", at + 1);
		at += (hex ? print_hex_row : print_row)(value.text + at, value.length - at);
	}
	return finish_output();
}

const struct command area_commands[] = {
	{ "RTVDTAARA", run_rtvdtaara, check_part, .positional = 2, .parameters = {
		part_parameters, PARAMETERS({ "RTNVAR", TAKES_VARIABLE, .required = true }) } },
	{ "CHGDTAARA", run_chgdtaara, check_part, .positional = 2, .parameters = {
		part_parameters, PARAMETERS({ "VALUE", TAKES_VALUE, .required = true }) } },
	{ "DSPDTAARA", run_dspdtaara, .positional = 3, .parameters = {
		PARAMETERS({ "DTAARA", AREA }, { "OUTPUT", TAKES_SPECIAL, .specials = "* *PRINT" },
			   { "OUTFMT", TAKES_SPECIAL, .specials = "*CHAR *HEX" },
			   { "SYSTEM", TAKES_SPECIAL, .specials = "*LCL" }) } },
	{ 0 }
};
