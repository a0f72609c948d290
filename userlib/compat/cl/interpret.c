// SPDX-License-Identifier: MIT
/* Running a checked program. */
#include "commands/commands.h"
#include "expression.h"
#include "joblog.h"
#include "program.h"
#include "queue.h"
#include "refusal.h"

/* What an escape that nobody monitors turns into. */
#define FUNCTION_CHECK "CPF9999"

static int wrong_parameters(const char *problem)
{
	diagnose(CPD0172, NULL, problem);
	return escape(CPF0001, NULL, "the program");
}

static int receive_parameters(struct program *program, int count, char *const texts[])
{
	char problem[128];

	if ((size_t)count != program->parameter_count) {
		snprintf(problem, sizeof(problem), "the program takes %zu, and got %d",
			 program->parameter_count, count);
		return wrong_parameters(problem);
	}
	for (int i = 0; i < count; i++) {
		struct value value = { .text = texts[i], .length = strlen(texts[i]) };
		struct variable *variable = program->parameters[i];

		/* A name that was cut short would be another object's. */
		if ((variable->type == VALUE_CHARACTER &&
		     trimmed_length(&value) > variable->length) ||
		    variable_assign(variable, &value)) {
			snprintf(problem, sizeof(problem), "'%.40s' does not fit %s", texts[i],
				 variable->name);
			return wrong_parameters(problem);
		}
	}
	return 0;
}

/* Two or four zeros at the end of @pattern match anything. */
static bool id_matches(const char *pattern, const char *id)
{
	size_t length = MESSAGE_ID_LENGTH;

	if (equal(pattern + 3, "0000"))
		length = 3;
	else if (equal(pattern + 5, "00"))
		length = 5;
	for (size_t i = 0; i < length; i++)
		if (to_upper(pattern[i]) != id[i])
			return false;
	return true;
}

static bool monitor_matches(const struct invocation *monitor, const char *id)
{
	const struct argument *start = given(monitor, "CMPDTA");
	const struct message *message = last_escape();

	if (start && !start->special &&
	    (start->value.length > message->data_size ||
	     memcmp(start->value.text, message->data, start->value.length)))
		return false;
	for (const struct argument *item = given(monitor, "MSGID")->items; item; item = item->next)
		if (id_matches(item->text, id))
			return true;
	return false;
}

/* The place of the first MONMSG for @id, the command's or else the program's, or 0. */
static size_t find_monitor(const struct program *program, struct context *context, size_t failed,
			   const char *id)
{
	size_t place = failed;
	struct invocation call;

	while ((place = program->instructions[place].monitor))
		if (!command_bind(context, program->instructions[place].text, &call) &&
		    monitor_matches(&call, id))
			return place;
	return failed ? find_monitor(program, context, 0, id) : 0;
}

/* Carries out a command or an IF, and moves *place on. */
static int execute(const struct program *program, struct context *context, size_t *place)
{
	const struct instruction *current = &program->instructions[*place];
	size_t failed = *place, next = *place + 1, monitor;
	struct invocation call;

	if (command_bind(context, current->text, &call)) {
		escape_rejected(context, call.command->name);
		/* A condition that fails counts as false, if the program goes on. */
		if (current->op == OP_IF)
			next = current->target;
	} else if (current->op == OP_IF) {
		*place = truth_of(context, &given(&call, "COND")->value, "IF") ? next :
										 current->target;
		return 0;
	} else if (!command_run(&call)) {
		*place = next;
		return 0;
	} else if (escape_is_for_caller()) {
		return -1;
	}

	monitor = find_monitor(program, context, failed, last_escape()->id);
	if (!monitor)
		monitor = find_monitor(program, context, failed, FUNCTION_CHECK);
	if (!monitor)
		return -1;
	*place = program->instructions[monitor].target > monitor + 1 ? monitor + 1 : next;
	return 0;
}

int program_run(struct program *program, int count, char *const parameters[], uint64_t *mark)
{
	struct context context = { .variables = &program->variables };
	size_t place = 0;
	int result = 0;

	program->line = 0;
	/* Before the start, so that no MONMSG can hide a missing module. */
	if (receive_parameters(program, count, parameters) ||
	    (program->needs_device && require_device()))
		return -1;
	while (!result && place < program->count) {
		const struct instruction *current = &program->instructions[place];

		if (current->op == OP_RETURN)
			break;
		if (current->op == OP_JUMP || current->op == OP_MONITOR) {
			place = current->target;
			continue;
		}
		program->line = current->line;
		*mark = joblog_mark();
		result = execute(program, &context, &place);
		context_clear(&context);
	}
	return result;
}
