// SPDX-License-Identifier: MIT
/* Finding a command, and matching what is written to its parameters. */
#include <stdlib.h>

#include "commands/commands.h"
#include "foreign.h"
#include "refusal.h"
#include "statement.h"

/* The search is linear, so what takes locks and what a save is made of come first. */
static const struct command *const families[] = {
	lock_commands, create_commands, member_commands, change_commands, bind_commands,
	control_commands, program_commands, call_commands, area_commands, authority_commands,
	delete_commands, job_commands, display_commands, attribute_commands, send_commands,
	receive_commands, tidy_commands, duplicate_commands, owner_commands, NULL
};

static size_t name_length(const char *text)
{
	size_t length = 0;

	while (text[length] && text[length] != ' ' && text[length] != '(')
		length++;
	return length;
}

const struct command *command_named(const char *text, size_t length)
{
	const char *slash = memchr(text, '/', length);

	if (slash && word_index(text, slash - text, "QSYS *LIBL *SYSTEM *NLVLIBL") >= 0) {
		length -= slash + 1 - text;
		text = slash + 1;
	}
	for (const struct command *const *family = families; *family; family++)
		for (const struct command *command = *family; command->name; command++)
			if (is_word(text, length, command->name))
				return command;
	return NULL;
}

const struct command *command_find(const char *text)
{
	return command_named(text, name_length(text));
}

/* Goes through all of a command's groups, so a break does not end it. */
#define for_each_parameter(at, command)								\
	for (size_t group = 0; group < PARAMETER_GROUPS && (command)->parameters[group]; group++) \
		for (const struct parameter *at = (command)->parameters[group]; at->keyword; at++)

static const struct parameter *parameter_at(const struct command *command, unsigned int place)
{
	for_each_parameter(parameter, command)
		if (!place--)
			return parameter;
	return NULL;
}

static const struct parameter *parameter_named(const struct command *command,
					       const struct node *node)
{
	for_each_parameter(parameter, command)
		if (is_word(node->text, node->length, parameter->keyword))
			return parameter;
	return NULL;
}

/* A command inside another stays text. Without parentheses, it is all the rest. */
static int bind_nested(struct context *context, const struct parameter *parameter,
		       const struct node *node, struct argument **result)
{
	const char *start = skip_spaces(node->source);
	size_t length = node->kind == NODE_LIST ? (size_t)(node->source_end - start) :
						  strlen(start);

	*result = NULL;
	if (!length)
		return 0;
	*result = context_zeroed(context, sizeof(**result));
	if (!*result)
		return -1;
	(*result)->keyword = parameter->keyword;
	(*result)->text = context_copy(context, start, length);
	return (*result)->text ? 0 : -1;
}

static int bind_node(struct invocation *call, const struct parameter *parameter,
		     const struct node *node)
{
	struct argument *argument;

	if (given(call, parameter->keyword))
		return reject(call->context, "%s is given twice", parameter->keyword);
	if (parameter->kind == TAKES_COMMAND ?
		    bind_nested(call->context, parameter, node, &argument) :
		    bind_parameter(call->context, parameter, contents_of(node), &argument))
		return -1;
	if (argument) {
		argument->next = call->arguments;
		call->arguments = argument;
	}
	return 0;
}

/* Returns 1 if @node has taken the rest of the command. *@place counts positional values. */
static int bind_next(struct invocation *call, const struct node *node, unsigned int *place)
{
	const struct command *command = call->command;
	const struct parameter *parameter;

	if (is_keyword(node)) {
		*place = command->positional;
		if (word_index(node->text, node->length, command->ignored) >= 0)
			return 0;
		parameter = parameter_named(command, node);
		if (!parameter)
			return reject(call->context, "%s has no parameter %.40s", command->name,
				      node->text);
	} else if (*place < command->positional) {
		parameter = parameter_at(command, (*place)++);
	} else {
		reject(call->context, "%s needs a keyword for '%.40s'", command->name,
		       node->source);
		/* One report will do for a run of such values. */
		call->context->consequence = call->flawed;
		return -1;
	}
	if (bind_node(call, parameter, node))
		return -1;
	return parameter->kind == TAKES_COMMAND && node->kind != NODE_LIST;
}

static int bind_nodes(struct invocation *call)
{
	unsigned int place = 0;
	int outcome = 0;

	for (const struct node *node = call->nodes; node && outcome <= 0; node = node_after(node)) {
		outcome = bind_next(call, node, &place);
		if (outcome < 0 && report(call->context))
			return -1;
		call->flawed |= outcome < 0;
	}
	return 0;
}

static int run_site_command(const struct invocation *call)
{
	return site_command_run(call->context, call->name, strlen(call->name), call->nodes);
}

const struct command site_command = { "the site's command", .run = run_site_command };

/* Makes @call one of the site's command that @text names, with or without a library. */
static int name_site_command(struct invocation *call, const char *text, size_t length)
{
	const char *slash = memchr(text, '/', length), *name = slash ? slash + 1 : text;
	size_t size = text + length - name;
	bool valid = size && size <= OBJLOCK_NAME_MAX && starts_name(*name) &&
		     (!slash || starts_name(*text) || *text == '*');

	for (size_t i = 0; valid && i < size; i++) {
		call->name[i] = to_upper(name[i]);
		valid = continues_name(name[i]);
	}
	if (*text == '?')
		return reject(call->context, "prompting is not supported, since it needs a screen");
	if (!valid)
		return reject(call->context, "%.*s is not a supported command",
			      length < 40 ? (int)length : 40, text);
	call->command = &site_command;
	if (call->context->lacks_allowed || site_command_exists(name, size))
		return 0;
	return reject(call->context, "%s is not a supported command%s, and %s", call->name,
		      command_named(name, size) ? " in this form" : "",
		      "no folder of OBJLOCK_COMMANDS has an executable of that name");
}

static int check_site_command(const struct invocation *call)
{
	return call->context->checking ? site_command_check(call->context, call->nodes) : 0;
}

int command_bind(struct context *context, const char *text, struct invocation *call)
{
	size_t length = name_length(text);
	const struct command *command = command_named(text, length);
	struct node *nodes;

	*call = (struct invocation){ .command = command, .context = context, .text = text };
	if (!command && name_site_command(call, text, length))
		return -1;
	if (command && command->unsupported)
		return reject(context, "%s is not supported: %s", command->name,
			      command->unsupported);
	if (command && (command->control || command->program_only) && !context->variables)
		return reject(context, "only a program can have %s", command->name);
	if (syntax_parse(context, text + length, &nodes))
		return -1;
	call->nodes = nodes;
	if (!command)
		return check_site_command(call);
	if (bind_nodes(call))
		return -1;
	if (call->flawed)
		return 0;
	for_each_parameter(parameter, command)
		if (parameter->required && !given(call, parameter->keyword))
			return reject(context, "%s needs %s", command->name, parameter->keyword);
	if (command->is_foreign && command->is_foreign(call))
		return name_site_command(call, text, length) ?: check_site_command(call);
	return command->check ? command->check(call) : 0;
}

int command_run(const struct invocation *call)
{
	if (!call->command->without_device && require_device())
		return -1;
	return call->command->run(call);
}

int command_bind_single(struct context *context, const char *text, struct invocation *call)
{
	struct statement_reader reader;
	size_t label;
	int found;

	if (statement_start(context, &reader, text))
		return -1;
	found = statement_next(context, &reader);
	if (found <= 0)
		return found ? -1 : reject(context, "it is empty");
	label = label_length(reader.text);
	text = reader.text + (label ? label + 1 : 0);
	if (command_bind(context, skip_spaces(text), call))
		return -1;
	found = statement_next(context, &reader);
	return found > 0 ? reject(context, "there is more than one command") : found;
}

int command_execute(const char *text)
{
	_Alignas(CONTEXT_ALIGNMENT) char memory[CONTEXT_BLOCK_SIZE];
	struct context context = { .spare = memory, .spare_size = sizeof(memory) };
	struct invocation call;
	int result;

	if (command_bind_single(&context, text, &call))
		result = escape(CPF0006, NULL, context.problem);
	else
		result = command_run(&call);
	context_clear(&context);
	return result;
}

int command_execute_part(const char *text, int64_t length)
{
	char *command;
	int result;

	if (length < 1 || length > CL_COMMAND_MAX)
		return escape_printf(CPF0006, "its length must be a decimal from 1 to %d",
				     CL_COMMAND_MAX);
	command = strndup(text, length);
	result = command ? command_execute(command) : escape(CPF9898, NULL, "out of memory");
	free(command);
	return result;
}
