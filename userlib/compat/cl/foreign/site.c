// SPDX-License-Identifier: MIT
/* The site's commands: finding one, and making arguments of its parameters. */
#include <stdlib.h>
#include <unistd.h>

#include "executable.h"
#include "cl/foreign.h"
#include "objects.h"
#include "search.h"
#include "values.h"

#define COMMANDS_VARIABLE	"OBJLOCK_COMMANDS"
#define COMMAND_TAG		":cl"
#define SITE_PARAMETERS_MAX	99
#define ARGUMENTS_SIZE_MAX	(1 << 20)

struct arguments {
	struct context *context;
	struct word *words, **link;
	size_t size;
	/* Of the value in hand: a keyword, and for each list a point and up to five digits. */
	char name[OBJLOCK_NAME_SIZE + 6 * CL_NESTING_MAX];
};

static bool find_command(const char *text, size_t length, char name[OBJLOCK_NAME_SIZE],
			 char path[PATH_MAX])
{
	const char *slash = memrchr(text, '/', length), *start = slash ? slash + 1 : text;
	const struct search search = {
		.folders = secure_getenv(COMMANDS_VARIABLE), .suffix = "", .access = X_OK,
	};

	length -= start - text;
	if (!length || length > OBJLOCK_NAME_MAX || !starts_name(*start))
		return false;
	for (size_t i = 0; i < length; i++) {
		if (!continues_name(start[i]))
			return false;
		name[i] = to_upper(start[i]);
	}
	name[length] = '\0';
	return search_for(&search, name, path);
}

bool site_command_exists(const char *text, size_t length)
{
	char name[OBJLOCK_NAME_SIZE], path[PATH_MAX];

	return find_command(text, length, name, path);
}

static int add_word(struct arguments *arguments, const char *tag, const struct value *value,
		    struct variable *variable)
{
	struct context *context = arguments->context;
	const char *name = arguments->name;
	struct word *word;
	bool hex;

	if (context->checking)
		return 0;
	hex = memchr(value->text, 0, value->length);
	word = context_zeroed(context, sizeof(*word));
	if (!word)
		return -1;
	word->variable = variable;
	word->name = context_copy(context, name, strlen(name));
	word->argument = format_value(context, name, hex ? HEX_TAG : tag, value->text,
				      value->length, hex);
	if (!word->name || !word->argument)
		return -1;
	arguments->size += strlen(word->argument) + 1;
	if (arguments->size > ARGUMENTS_SIZE_MAX)
		return reject(context, "its arguments come to more than 1 MiB");
	*arguments->link = word;
	arguments->link = &word->next;
	return 0;
}

static int add_list(struct arguments *arguments, const struct node *list);

static int add_value(struct arguments *arguments, const struct node *node)
{
	struct context *context = arguments->context;
	struct variable *variable = NULL;
	struct value value;

	if (is_keyword(node))
		return reject(context, "%.40s(...) is not a value for %s", node->text,
			      arguments->name);
	if (node->kind == NODE_LIST && !node->joined)
		return add_list(arguments, node);
	if (node->kind == NODE_WORD && is_word(node->text, node->length, "*N"))
		return 0;
	if (read_value(context, node, &value))
		return -1;
	if (node->kind == NODE_WORD && node->text[0] == '&' && !strpbrk(node->text, "*/") &&
	    !node->joined) {
		variable = variable_find(context, node->text, node->length);
		/* In binary data a last blank is a byte like any other. */
		if (value.type == VALUE_CHARACTER && memchr(value.text, 0, value.length))
			value.length = variable->length;
	}
	return add_word(arguments, "", &value, variable);
}

static int add_list(struct arguments *arguments, const struct node *list)
{
	char *end = strchr(arguments->name, '\0');
	struct context *context = arguments->context;
	const struct node *first = list->children;
	struct nodes nodes = { first, NULL };
	unsigned int place = 0;
	struct value value;

	if (!first)
		return 0;
	if (holds_command(list))
		return read_command(context, list, &value) ? -1 :
		       add_word(arguments, COMMAND_TAG, &value, NULL);
	if (is_expression(context, nodes))
		return read_expression(context, nodes, &value) ? -1 :
		       add_word(arguments, "", &value, NULL);
	/* Extra parentheses round a value add nothing. Round a list, they make a list of one. */
	if (!node_after(first) && (first->kind != NODE_LIST || first->joined || !first->children ||
				   !node_after(first->children) ||
				   is_expression(context, contents_of(first))))
		return add_value(arguments, first);
	for (const struct node *node = first; node; node = node_after(node)) {
		sprintf(end, ".%u", ++place);
		if (add_value(arguments, node))
			return -1;
	}
	return 0;
}

static int add_keyword(struct arguments *arguments, const struct node *first,
		       const struct node *node)
{
	bool valid = change_case(arguments->name, OBJLOCK_NAME_MAX + 1, node->text, to_upper);

	for (const char *at = node->text; *at; at++)
		valid = valid && continues_name(*at);
	if (!valid)
		return reject(arguments->context, "%.40s is not a keyword", node->text);
	for (; first != node; first = first->next)
		if (is_keyword(first) && is_word(first->text, first->length, arguments->name))
			return reject(arguments->context, "%s is given twice", arguments->name);
	return add_list(arguments, node);
}

static int add_parameters(struct arguments *arguments, const struct node *first)
{
	struct context *context = arguments->context;
	bool had_keyword = false;
	unsigned int count = 0;

	arguments->link = &arguments->words;
	for (const struct node *node = first; node; node = node_after(node)) {
		if (++count > SITE_PARAMETERS_MAX)
			return reject(context, "a command has at most %d parameters",
				      SITE_PARAMETERS_MAX);
		if (had_keyword && !is_keyword(node))
			return reject(context, "'%.40s' needs a keyword, as it follows one",
				      node->source);
		had_keyword = is_keyword(node);
		sprintf(arguments->name, "%u", count);
		if (had_keyword ? add_keyword(arguments, first, node) : add_value(arguments, node))
			return -1;
	}
	return 0;
}

int site_command_check(struct context *context, const struct node *nodes)
{
	struct arguments arguments = { .context = context };

	return add_parameters(&arguments, nodes);
}

int site_command_run(struct context *context, const char *text, size_t length,
		     const struct node *nodes)
{
	struct arguments arguments = { .context = context };
	char name[OBJLOCK_NAME_SIZE], path[PATH_MAX];

	if (!find_command(text, length, name, path))
		return escape_printf(CPF0001, "%.*s: it is not in " COMMANDS_VARIABLE,
				     length < 40 ? (int)length : 40, text);
	if (add_parameters(&arguments, nodes))
		return escape_rejected(context, name);
	return executable_run(context, path, arguments.words);
}
