// SPDX-License-Identifier: MIT
/* Checking and converting what is given for one parameter. */
#include <inttypes.h>

#include "command.h"
#include "expression.h"

struct binding {
	struct context *context;
	const struct parameter *parameter;
	struct argument *argument;
};

static int refuse_value(const struct binding *binding, const char *text, const char *wanted)
{
	const char *specials = binding->parameter->specials;
	struct value folded;

	/* A word that was converted as written is still shown in upper case. */
	if (!binding->argument->text) {
		if (evaluate_word(binding->context, text, strlen(text), &folded))
			return -1;
		text = folded.text;
	}
	return reject(binding->context, "'%.40s' is not valid for %s, which takes %s%s%s", text,
		      binding->parameter->keyword, wanted, *wanted && specials ? " or " : "",
		      specials ? specials : "");
}

static bool is_unknown(const struct binding *binding, const struct value *value)
{
	return binding->context->checking && value->varies;
}

static int convert_name(const struct binding *binding, const char *text)
{
	char *name = binding->argument->name;

	if (binding->parameter->generic ? fold_generic(name, text) : fold_plain(name, text))
		return 0;
	return refuse_value(binding, text, "a name of up to 10 characters");
}

static int convert_number(const struct binding *binding, const char *text, size_t length)
{
	const struct parameter *parameter = binding->parameter;
	unsigned int places = parameter->kind == TAKES_SECONDS ? 3 : 0;
	int64_t scale = power_of_ten(places), *result = &binding->argument->number;
	struct decimal number;
	char wanted[80];

	if (decimal_parse(text, length, &number) &&
	    imaxabs(number.whole) < power_of_ten(DECIMAL_DIGITS_MAX) &&
	    !decimal_compare(number, decimal_truncate(number, places))) {
		*result = number.whole * scale +
			  number.billionths / power_of_ten(DECIMAL_PLACES_MAX - places);
		if (*result >= parameter->least && *result <= parameter->most)
			return 0;
	}
	snprintf(wanted, sizeof(wanted), "%s from %" PRId64 " to %" PRId64,
		 places ? "seconds" : "a whole number", parameter->least / scale,
		 parameter->most / scale);
	return refuse_value(binding, text, wanted);
}

static int convert(const struct binding *binding, const char *text, size_t length)
{
	const struct parameter *parameter = binding->parameter;
	struct argument *argument = binding->argument;

	argument->number = parameter->specials ? word_index(text, length, parameter->specials) : -1;
	if (argument->number >= 0) {
		argument->special = true;
		change_case(argument->name, sizeof(argument->name), text, to_upper);
		return 0;
	}
	switch (parameter->kind) {
	case TAKES_SPECIAL:
		return refuse_value(binding, text, "");
	case TAKES_NAME:
	case TAKES_QUALIFIED:
		return convert_name(binding, text);
	case TAKES_TYPE:
		argument->number = objlock_parse_type(text);
		if (parameter->allocatable && !type_is_allocatable(argument->number))
			return refuse_value(binding, text, "a type that can be allocated");
		return argument->number < 0 ? refuse_value(binding, text, "an object type") : 0;
	case TAKES_STATE:
		argument->number = objlock_parse_state(text);
		return argument->number < 0 ? refuse_value(binding, text, "a lock state") : 0;
	case TAKES_INTEGER:
	case TAKES_SECONDS:
		return convert_number(binding, text, length);
	default:
		return 0;
	}
}

static bool convert_library(const struct binding *binding, const char *text)
{
	char *library = binding->argument->library;

	if (fold_plain(library, text))
		return true;
	return (word_index(text, strlen(text), "*LIBL *CURLIB") >= 0 ||
		word_index(text, strlen(text), binding->parameter->libraries) >= 0) &&
	       !objlock_fold_name(library, text);
}

static int bind_library_value(const struct binding *binding, const struct value *value)
{
	size_t length = trimmed_length(value);
	const char *text = context_copy(binding->context, value->text, length);

	if (!text)
		return -1;
	if (is_unknown(binding, value) ||
	    (strlen(text) == length && convert_library(binding, text)))
		return 0;
	return reject(binding->context, "'%.40s' is not valid for the library of %s", text,
		      binding->parameter->keyword);
}

/* Returns the word after its library, or NULL. A variable never supplies the slash. */
static const char *bind_library(const struct binding *binding, const char *word)
{
	const char *quote = *word == '"' ? strchr(word + 1, '"') : NULL;
	const char *slash = strchr(quote ? quote : word, '/');
	const char *text;
	struct value value;

	if (!slash)
		return word;
	text = context_copy(binding->context, word, slash - word);
	if (!text)
		return NULL;
	if (convert_library(binding, text))
		return slash + 1;
	if (evaluate_word(binding->context, word, slash - word, &value) ||
	    bind_library_value(binding, &value))
		return NULL;
	return slash + 1;
}

/* Converts what has been evaluated. Returns 1 if it amounts to nothing. */
static int bind_value(const struct binding *binding)
{
	const struct parameter *parameter = binding->parameter;
	struct argument *argument = binding->argument;
	const struct value *value = &argument->value;
	bool is_data = parameter->kind == TAKES_TEXT || parameter->kind == TAKES_VALUE;
	size_t length = is_data && !value->varies ? value->length : trimmed_length(value);

	argument->text = context_copy(binding->context, value->text, length);
	if (!argument->text)
		return -1;
	if (is_unknown(binding, value))
		return 0;
	/* What came before the NUL would pass for the whole name. */
	if (!is_data && strlen(argument->text) != length)
		return reject(binding->context, "the value for %s has a NUL byte",
			      parameter->keyword);
	if (value->varies && !is_data && !parameter->required && !parameter->repeats &&
	    (!argument->text[0] || equal(argument->text, "*N")))
		return 1;
	return convert(binding, argument->text, length);
}

static bool takes_library(const struct parameter *parameter)
{
	return parameter->kind == TAKES_QUALIFIED || parameter->libraries;
}

static int bind_expression(const struct binding *binding, struct nodes nodes)
{
	struct value library = { 0 }, *value = &binding->argument->value;

	if (takes_library(binding->parameter) ?
		    evaluate_qualified(binding->context, nodes, &library, value) :
		    evaluate(binding->context, nodes, value))
		return -1;
	if (library.text && bind_library_value(binding, &library))
		return -1;
	return bind_value(binding);
}

static int bind_word(const struct binding *binding, const struct node *word)
{
	const struct parameter *parameter = binding->parameter;
	struct value *value = &binding->argument->value;
	const char *text = word->text;
	size_t length;

	if (takes_library(parameter))
		text = bind_library(binding, text);
	else if (strchr(text, '&'))
		return bind_expression(binding, (struct nodes){ word, word->next });
	if (!text)
		return -1;
	length = word->text + word->length - text;
	/* These conversions ignore case, so a constant needs no evaluating. */
	if (parameter->kind < TAKES_TEXT && *text != '&')
		return convert(binding, text, length);
	if (evaluate_word(binding->context, text, length, value))
		return -1;
	if (parameter->kind == TAKES_HOST_NAME && !value->varies)
		value->text = text;
	return bind_value(binding);
}

static int bind_elements(const struct binding *binding, struct nodes nodes)
{
	struct argument **link = &binding->argument->items;
	const struct node *node = nodes.first;

	for (const struct parameter *part = binding->parameter->elements; part->keyword; part++) {
		if (node != nodes.end) {
			if (bind_parameter(binding->context, part, contents_of(node), link))
				return -1;
			node = node_after(node);
		}
		if (*link)
			link = &(*link)->next;
		else if (part->required)
			return reject(binding->context, "%s lacks %s", binding->parameter->keyword,
				      part->keyword);
	}
	if (node != nodes.end)
		return reject(binding->context, "%s has too many elements",
			      binding->parameter->keyword);
	return 0;
}

static int bind_one(const struct binding *binding, struct nodes nodes)
{
	struct argument *argument = binding->argument;
	const struct node *word = lone_word(nodes);

	switch (binding->parameter->kind) {
	case TAKES_ANYTHING:
		return 0;
	case TAKES_NODES:
		argument->nodes = nodes;
		return 0;
	case TAKES_ELEMENTS:
		return bind_elements(binding, nodes);
	case TAKES_WORD:
	case TAKES_VARIABLE:
		if (!word)
			return reject(binding->context, "%s takes one word",
				      binding->parameter->keyword);
		argument->text = word->text;
		if (binding->parameter->kind == TAKES_WORD)
			return 0;
		if (word_index(word->text, word->length, binding->parameter->specials) >= 0)
			return convert(binding, word->text, word->length);
		argument->variable = variable_find(binding->context, word->text, word->length);
		return argument->variable ? 0 : -1;
	default:
		return word ? bind_word(binding, word) : bind_expression(binding, nodes);
	}
}

static int bind_list(const struct binding *list, struct nodes nodes)
{
	const struct parameter *parameter = list->parameter;
	/* A list of one may go without its inner parentheses. */
	bool lone = parameter->kind == TAKES_ELEMENTS &&
		    (nodes.first->kind != NODE_LIST || nodes.first->joined);
	struct argument **link = &list->argument->items;
	struct binding item = *list;

	for (const struct node *node = nodes.first; node != nodes.end; node = node_after(node)) {
		if (++list->argument->number > parameter->repeats)
			return reject(list->context, "%s takes at most %u values",
				      parameter->keyword, parameter->repeats);
		item.argument = context_zeroed(list->context, sizeof(*item.argument));
		if (!item.argument || bind_one(&item, lone ? nodes : contents_of(node)))
			return -1;
		*link = item.argument;
		link = &item.argument->next;
		if (lone)
			break;
	}
	return 0;
}

int bind_parameter(struct context *context, const struct parameter *parameter, struct nodes nodes,
		   struct argument **result)
{
	struct binding binding = { .context = context, .parameter = parameter };
	const struct node *word = lone_word(nodes);
	int outcome;

	*result = NULL;
	if (nodes.first == nodes.end || (word && is_word(word->text, word->length, "*N")))
		return 0;
	if (parameter->repeats || parameter->elements)
		for (const struct node *node = nodes.first; node != nodes.end; node = node->next)
			if (is_keyword(node))
				return reject(context, "%s(...) is not a value for %s", node->text,
					      parameter->keyword);

	binding.argument = context_zeroed(context, sizeof(*binding.argument));
	if (!binding.argument)
		return -1;
	binding.argument->keyword = parameter->keyword;
	outcome = parameter->repeats ? bind_list(&binding, nodes) : bind_one(&binding, nodes);
	if (!outcome)
		*result = binding.argument;
	return outcome < 0 && !parameter->forgiving ? -1 : 0;
}
