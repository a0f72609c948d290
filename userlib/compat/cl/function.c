// SPDX-License-Identifier: MIT
/* The built-in functions: a row of the table and a function for each. */
#include <inttypes.h>

#include "device.h"
#include "expression.h"
#include "function.h"

#define ARGUMENTS_MAX	3
#define SWITCHES	8

enum { LEFT = 1, RIGHT = 2 };

/* One use of a function. */
struct use {
	struct context *context;
	const char *name;
	int how;
	struct nodes arguments[ARGUMENTS_MAX];
	unsigned int count;
	bool varies;		/* some argument that has been read does */
};

struct function {
	const char *names;
	int (*evaluate)(struct use *use, struct value *value);
	unsigned int least, most;	/* arguments */
	int how;			/* for a function that serves several rows */
	int (*locate)(struct use *use, struct target *target);
};

static bool is_unknown(const struct use *use)
{
	return use->context->checking && use->varies;
}

static int refuse_job(struct context *context, const char *what, int error)
{
	char text[sizeof(context->problem)];

	snprintf(text, sizeof(text), "The job's %s cannot be reached: %s", what, strerror(-error));
	return fault(context, CPF9898, text);
}

static int transfer_lda(struct context *context, struct variable *part,
			int (*transfer)(int fd, struct objlock_value *value))
{
	struct objlock_value request = {
		.object.name = { .object = "*LDA", .type = OBJLOCK_TYPE_DTAARA },
		.bytes = (uintptr_t)part->data, .offset = part->offset, .length = part->length,
		.flags = OBJLOCK_VALUE_PART,
	};
	int result;

	context->needs_device = true;
	if (context->checking)
		return 0;
	result = compat_device();
	if (result >= 0)
		result = transfer(result, &request);
	return result < 0 ? refuse_job(context, "*LDA", result) : 0;
}

static bool names_lda(struct nodes nodes)
{
	const struct node *word = lone_word(nodes);

	return word && is_word(word->text, word->length, "*LDA");
}

static int whole_lda(struct context *context, struct target *target)
{
	*target = (struct target){ .variable.name = "*LDA", .in_lda = true };
	target->variable.length = OBJLOCK_LDA_SIZE;
	target->variable.data = context_zeroed(context, OBJLOCK_LDA_SIZE);
	return target->variable.data ? 0 : -1;
}

static int read_target(struct use *use, struct target *target, struct value *value)
{
	enum message_id problem;

	if (target->in_lda && transfer_lda(use->context, &target->variable, objlock_get_value))
		return -1;
	use->varies = true;
	problem = variable_read(&target->variable, value);
	if (problem)
		return fault(use->context, problem, target->variable.name);
	/* The digits must outlast the target. */
	return value->type == VALUE_NUMBER ? set_number(use->context, value, value->number, 0) : 0;
}

static int get_any(struct use *use, unsigned int place, struct value *value)
{
	if (evaluate(use->context, use->arguments[place], value))
		return -1;
	use->varies |= value->varies;
	return 0;
}

static int get_characters(struct use *use, unsigned int place, struct value *value)
{
	struct target lda;

	if (names_lda(use->arguments[place]))
		return whole_lda(use->context, &lda) ? -1 : read_target(use, &lda, value);
	if (get_any(use, place, value))
		return -1;
	if (value->type == VALUE_NUMBER)
		return reject(use->context, "argument %u of %s must be characters", place + 1,
			      use->name);
	value->type = VALUE_CHARACTER;
	return 0;
}

/* Leaves *@number as it is if the argument is left out. */
static int get_integer(struct use *use, unsigned int place, int64_t *number)
{
	struct value value;

	if (place >= use->count)
		return 0;
	if (evaluate_number(use->context, use->arguments[place], &value))
		return -1;
	if (value.type != VALUE_NUMBER)
		return reject(use->context, "argument %u of %s must be a number", place + 1,
			      use->name);
	use->varies |= value.varies;
	*number = value.number.whole;
	return 0;
}

static struct variable *get_variable(struct use *use)
{
	const struct node *word = lone_word(use->arguments[0]);

	if (word && word->text[0] == '&')
		return variable_find(use->context, word->text, word->length);
	reject(use->context, "argument 1 of %s must be a variable", use->name);
	return NULL;
}

static int set_integer(struct use *use, struct value *value, int64_t number)
{
	return set_number(use->context, value, (struct decimal){ .whole = number }, 0);
}

static int locate_characters(struct use *use, struct target *target)
{
	const struct variable *variable;

	if (names_lda(use->arguments[0]))
		return whole_lda(use->context, target);
	variable = get_variable(use);
	if (!variable)
		return -1;
	if (variable->type == VALUE_NUMBER)
		return reject(use->context, "argument 1 of %s must be characters", use->name);
	*target = (struct target){ .variable = *variable };
	variable_shape(&target->variable, LAYOUT_CHARACTER, variable->length, 0);
	return 0;
}

static int locate_substring(struct use *use, struct target *target)
{
	struct variable *part = &target->variable;
	int64_t start = 1, length, size;
	char text[128];

	if (locate_characters(use, target))
		return -1;
	size = part->length;
	length = size;
	if (get_integer(use, 1, &start) || get_integer(use, 2, &length))
		return -1;
	if (is_unknown(use))
		return 0;
	if (start < 1 || length < 1 || length > size - start + 1) {
		snprintf(text, sizeof(text), "%s(%s %" PRId64 " %" PRId64 ") is not within %s %zu",
			 use->name, part->name, start, length, "positions 1 to", part->length);
		return use->context->checking ? reject(use->context, "%s", text) :
						fault(use->context, MCH0603, text);
	}
	part->offset = start - 1;
	part->length = length;
	if (part->data)
		part->data += part->offset;
	return 0;
}

static int locate_binary(struct use *use, struct target *target)
{
	struct variable *part = &target->variable;

	if (use->count == 2)
		return reject(use->context, "%s takes a position only with a length", use->name);
	if (locate_substring(use, target))
		return -1;
	/* Any length will do for checking, but no byte past the variable may be read. */
	if (is_unknown(use)) {
		*part = (struct variable){ 0 };
		part->length = 2;
	}
	if (part->length != 2 && part->length != 4)
		return use->context->checking ?
			reject(use->context, "%s takes 2 or 4 bytes", use->name) :
			fault(use->context, MCH0603, "%BIN takes 2 or 4 bytes");
	variable_shape(part, LAYOUT_SIGNED, part->length, 0);
	return 0;
}

static int substring(struct use *use, struct value *value)
{
	struct target target;

	return locate_substring(use, &target) ? -1 : read_target(use, &target, value);
}

static int binary(struct use *use, struct value *value)
{
	struct target target;

	return locate_binary(use, &target) ? -1 : read_target(use, &target, value);
}

static int test_switches(struct use *use, struct value *value)
{
	struct objlock_job job = { 0 };
	bool matches = true;
	struct value mask;
	int error = 0;

	if (get_any(use, 0, &mask))
		return -1;
	use->context->needs_device = true;
	if (!use->context->checking) {
		error = compat_device();
		error = error < 0 ? error : objlock_get_job(error, &job);
	}
	if (error)
		return refuse_job(use->context, "switches", error);
	for (size_t i = 0; i < SWITCHES && !is_unknown(use); i++) {
		char wanted = trimmed_length(&mask) == SWITCHES ? to_upper(mask.text[i]) : ' ';

		if (wanted != '0' && wanted != '1' && wanted != 'X')
			return reject(use->context, "%s takes eight of 0, 1 and X", use->name);
		matches &= wanted == 'X' || wanted - '0' == (job.switches >> i & 1);
	}
	use->varies = true;
	set_logical(value, matches);
	return 0;
}

/* How many characters at one @side of @text are all among those of @set. */
static size_t span(const char *text, size_t length, const struct value *set, int side)
{
	bool among[256] = { 0 };
	size_t count = 0;

	for (size_t i = 0; i < set->length; i++)
		among[(unsigned char)set->text[i]] = true;
	while (count < length &&
	       among[(unsigned char)text[side == LEFT ? count : length - 1 - count]])
		count++;
	return count;
}

static int trim(struct use *use, struct value *value)
{
	struct value set = { .text = " ", .length = 1 };
	size_t count;

	if (get_characters(use, 0, value) || (use->count > 1 && get_characters(use, 1, &set)))
		return -1;
	count = use->how & LEFT ? span(value->text, value->length, &set, LEFT) : 0;
	value->text += count;
	value->length -= count;
	if (use->how & RIGHT)
		value->length -= span(value->text, value->length, &set, RIGHT);
	return 0;
}

/* The arguments of a search. *@start counts from 1, and is within @text unless that is empty. */
static int get_search(struct use *use, struct value *sought, struct value *text, size_t *start)
{
	int64_t position;
	char problem[96];

	if (get_characters(use, 0, sought) || get_characters(use, 1, text))
		return -1;
	*start = use->how == RIGHT ? text->length : 1;
	position = *start;
	if (get_integer(use, 2, &position))
		return -1;
	if (use->count < 3 || (position >= 1 && position <= (int64_t)text->length)) {
		*start = position;
		return 0;
	}
	snprintf(problem, sizeof(problem), "%s cannot start at position %" PRId64 " of %zu",
		 use->name, position, text->length);
	return fault(use->context, MCH0603, problem);
}

static int scan(struct use *use, struct value *value)
{
	struct value sought, text;
	const char *found;
	size_t start;

	if (get_search(use, &sought, &text, &start))
		return -1;
	found = memmem(text.text + start - 1, text.length - start + 1, sought.text, sought.length);
	return set_integer(use, value, found && sought.length ? found - text.text + 1 : 0);
}

static int check(struct use *use, struct value *value)
{
	struct value set, text;
	size_t start;

	if (get_search(use, &set, &text, &start))
		return -1;
	if (use->how == RIGHT)
		return set_integer(use, value, start - span(text.text, start, &set, RIGHT));
	start += span(text.text + start - 1, text.length - start + 1, &set, LEFT);
	return set_integer(use, value, start > text.length ? 0 : start);
}

/* The second argument is a CCSID, which has no meaning here. */
static int convert_case(struct use *use, struct value *value)
{
	int64_t ccsid;
	char *text;

	if (get_characters(use, 0, value) || get_integer(use, 1, &ccsid))
		return -1;
	text = context_copy(use->context, value->text, value->length);
	if (!text)
		return -1;
	for (size_t i = 0; i < value->length; i++)
		text[i] = use->how == 'A' ? to_upper(text[i]) : to_lower(text[i]);
	value->text = text;
	return 0;
}

static int to_characters(struct use *use, struct value *value)
{
	char *text;

	if (get_any(use, 0, value))
		return -1;
	if (value->type == VALUE_NUMBER) {
		const char *point = memchr(value->text, '.', value->length);
		int places = point ? value->text + value->length - point - 1 : 0;
		size_t sign = decimal_is_negative(value->number);

		text = context_reserve(use->context, DECIMAL_TEXT_SIZE);
		if (!text)
			return -1;
		value->text = text;
		value->length = decimal_format(value->number, places, text);
		/* No zero leads, not even before the point. */
		if (places && !value->number.whole)
			memmove(text + sign, text + sign + 1, value->length-- - sign);
	}
	value->type = VALUE_CHARACTER;
	return 0;
}

/* Unlike CHGVAR, the functions also take a sign after the digits. This moves it to the front. */
static int move_sign(struct context *context, struct value *value)
{
	size_t length = trimmed_length(value), start = 0;
	char *text;

	if (value->type != VALUE_CHARACTER || !length ||
	    (value->text[length - 1] != '+' && value->text[length - 1] != '-'))
		return 0;
	while (value->text[start] == ' ')
		start++;
	text = context_reserve(context, length);
	if (!text)
		return -1;
	text[0] = value->text[length - 1];
	memcpy(text + 1, value->text + start, length - 1 - start);
	value->text = text;
	value->length = length - start;
	return 0;
}

/* Converts by way of a variable of that type. */
static int to_number(struct use *use, struct value *value)
{
	char bytes[DECIMAL_DIGITS_MAX / 2 + 1];
	struct variable result = { .data = bytes };
	int64_t digits = 0, places = 0;
	enum message_id problem;

	if (use->count == 2)
		return reject(use->context, "%s takes digits only with decimal places", use->name);
	if (get_integer(use, 1, &digits) || get_integer(use, 2, &places))
		return -1;
	if (use->varies || digits < (use->count > 1) || digits > DECIMAL_DIGITS_MAX ||
	    places < 0 || places > digits || !variable_shape(&result, use->how, digits, places))
		return reject(use->context, "%s takes constants, of up to %d digits and %d places",
			      use->name, DECIMAL_DIGITS_MAX, DECIMAL_PLACES_MAX);
	if (get_any(use, 0, value) || move_sign(use->context, value))
		return -1;
	/* With no digits given, only characters get the default of (15 5). */
	if (use->how == LAYOUT_PACKED && !digits && value->type == VALUE_NUMBER)
		return 0;
	if (use->how == LAYOUT_PACKED && !digits && value->type == VALUE_LOGICAL)
		variable_shape(&result, LAYOUT_PACKED, 1, 0);
	problem = variable_assign(&result, value);
	if (problem)
		return fault(use->context, problem, use->name) ? -1 : set_integer(use, value, 0);
	variable_read(&result, value);
	return set_number(use->context, value, value->number, result.places);
}

static int size_of(struct use *use, struct value *value)
{
	const struct variable *variable = get_variable(use);

	return variable ? set_integer(use, value, variable->length) : -1;
}

static int length_of(struct use *use, struct value *value)
{
	const struct variable *variable = get_variable(use);

	if (!variable)
		return -1;
	return set_integer(use, value,
			   variable->type == VALUE_NUMBER ? variable->digits : variable->length);
}

static int count_parameters(struct use *use, struct value *value)
{
	struct variables *variables = use->context->variables;

	if (!variables)
		return reject(use->context, "only a program can have %s", use->name);
	variables->asks_passed = true;
	use->varies = true;
	return set_integer(use, value, variables->passed);
}

static const struct function functions[] = {
	{ "%SST %SUBSTRING", substring, 3, 3, .locate = locate_substring },
	{ "%BIN %BINARY", binary, 1, 3, .locate = locate_binary },
	{ "%SWITCH", test_switches, .least = 1, .most = 1 },
	{ "%TRIM", trim, 1, 2, .how = LEFT | RIGHT },
	{ "%TRIML", trim, 1, 2, .how = LEFT },
	{ "%TRIMR", trim, 1, 2, .how = RIGHT },
	{ "%SCAN", scan, 2, 3, .how = LEFT },
	{ "%CHECK", check, 2, 3, .how = LEFT },
	{ "%CHECKR", check, 2, 3, .how = RIGHT },
	{ "%UPPER", convert_case, 1, 2, .how = 'A' },
	{ "%LOWER", convert_case, 1, 2, .how = 'a' },
	{ "%CHAR", to_characters, .least = 1, .most = 1 },
	{ "%DEC", to_number, 1, 3, .how = LAYOUT_PACKED },
	{ "%INT", to_number, 1, 1, .how = LAYOUT_SIGNED },
	{ "%UINT %UNS", to_number, 1, 1, .how = LAYOUT_UNSIGNED },
	{ "%SIZE", size_of, .least = 1, .most = 1 },
	{ "%LEN", length_of, .least = 1, .most = 1 },
	{ "%PARMS", count_parameters, .most = 0 },
	{ 0 }
};

/* Finds the function, and fills in @use. */
static const struct function *prepare(struct context *context, const struct node *node,
				      struct use *use)
{
	const struct function *function = functions;
	const struct node *at = node->children;

	while (function->names && word_index(node->text, node->length, function->names) < 0)
		function++;
	if (!function->names) {
		reject(context, "built-in function %.40s is not supported", node->text);
		return NULL;
	}
	*use = (struct use){ .context = context, .name = node->text, .how = function->how };
	/* A lone argument needs no parentheses of its own to be an expression. */
	if (at && function->most == 1) {
		use->arguments[use->count++] = (struct nodes){ at, NULL };
		return function;
	}
	for (; at && use->count < function->most; at = node_after(at))
		use->arguments[use->count++] = contents_of(at);
	if (!at && use->count >= function->least)
		return function;
	reject(context, "%s has too %s arguments", node->text, at ? "many" : "few");
	return NULL;
}

int function_evaluate(struct context *context, const struct node *node, struct value *value)
{
	struct use use;
	const struct function *function = prepare(context, node, &use);

	*value = (struct value){ .text = "" };
	if (!function || function->evaluate(&use, value))
		return -1;
	value->varies = use.varies;
	return 0;
}

int target_find(struct context *context, struct nodes nodes, struct target *target)
{
	const struct node *node = nodes.first;
	const struct function *function;
	const struct variable *variable;
	struct use use;

	if (lone_word(nodes)) {
		variable = variable_find(context, node->text, node->length);
		if (variable)
			*target = (struct target){ .variable = *variable };
		return variable ? 0 : -1;
	}
	if (node->kind == NODE_FUNCTION && node->next == nodes.end) {
		function = prepare(context, node, &use);
		if (!function)
			return -1;
		if (function->locate) {
			context->needs_device |= names_lda(use.arguments[0]);
			return function->locate(&use, target);
		}
	}
	return reject(context, "only a variable, %%SST or %%BIN can be changed");
}

int target_assign(struct context *context, struct target *target, const struct value *value)
{
	enum message_id problem = variable_assign(&target->variable, value);

	if (problem)
		return fault(context, problem, target->variable.name);
	return target->in_lda ? transfer_lda(context, &target->variable, objlock_set_value) : 0;
}
