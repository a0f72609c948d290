// SPDX-License-Identifier: MIT
/* Running a checked program's instructions, and its MONMSGs. */
#include <stdlib.h>

#include "commands/commands.h"
#include "expression.h"
#include "interpret.h"
#include "joblog.h"

/* What an escape that nobody monitors turns into. */
#define FUNCTION_CHECK	"CPF9999"
/* What the failure of an executable is. */
#define PROGRAM_FAILED	"CPF9898"

_Thread_local struct trace trace;

void trace_reset(void)
{
	trace.mark = joblog_mark();
	trace.fatal = false;
	trace.outermost[0] = '\0';
	trace.innermost[0] = '\0';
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

static bool monitor_matches(const struct invocation *monitor, const struct message *message,
			    const char *id)
{
	const struct argument *start = given(monitor, "CMPDTA");

	if (start && !start->special &&
	    (start->value.length > message->data_size ||
	     memcmp(start->value.text, message->data, start->value.length)))
		return false;
	for (const struct argument *item = given(monitor, "MSGID")->items; item; item = item->next)
		if (id_matches(item->text, id))
			return true;
	return false;
}

/* The first MONMSG of the instruction at @place that takes @message by the name @id, or 0. */
static size_t monitor_of(const struct frame *frame, size_t place, const struct message *message,
			 const char *id)
{
	const struct instruction *instructions = frame->program->instructions;
	struct context context = { .variables = &frame->program->variables };
	struct invocation call;
	bool matches = false;

	while (!matches && (place = instructions[place].monitor)) {
		matches = !command_bind(&context, instructions[place].text, &call) &&
			  monitor_matches(&call, message, id);
		context_clear(&context);
	}
	return place;
}

/*
 * The command's MONMSGs come before the program's. At each of the two, @alias is tried after @id:
 * a caller that was written for an executable's CPF9898 still has to get it first.
 */
static size_t find_monitor(const struct frame *frame, const struct message *message, const char *id,
			   const char *alias)
{
	for (size_t place = frame->place;; place = 0) {
		size_t monitor = monitor_of(frame, place, message, id);

		if (!monitor && alias)
			monitor = monitor_of(frame, place, message, alias);
		if (monitor || !place)
			return monitor;
	}
}

/* The level is a frame's first member. */
bool frame_monitors(struct call_level *level, const struct message *message)
{
	return find_monitor((struct frame *)level, message, message->id, NULL);
}

static bool names_function_check(struct frame *frame, size_t monitor)
{
	struct invocation call;
	bool named = false;

	if (!command_bind(&frame->context, frame->program->instructions[monitor].text, &call))
		for (const struct argument *id = given(&call, "MSGID")->items; id; id = id->next)
			named |= is_word(id->text, strlen(id->text), FUNCTION_CHECK);
	context_clear(&frame->context);
	return named;
}

/* Goes on at a MONMSG's handler, or at @next if it has none. */
static int handle_escape(struct frame *frame, size_t next)
{
	const struct message *message = last_escape();
	size_t monitor;

	if (trace.fatal || escape_is_for_caller())
		return -1;
	monitor = find_monitor(frame, message, message->id,
			       frame->script_failed ? PROGRAM_FAILED : NULL);
	if (!monitor) {
		monitor = find_monitor(frame, message, FUNCTION_CHECK, NULL);
		if (!monitor)
			return -1;
		if (names_function_check(frame, monitor))
			send_function_check();
	}
	frame->place = next;
	if (frame->program->instructions[monitor].target == monitor + 1)
		return 0;
	frame->place = monitor + 1;
	/* The program's own handlers lead out of every subroutine. */
	if (monitor < frame->program->body)
		frame->depth = 0;
	return 0;
}

/* Gives DOFOR's variable its first or next value. Returns whether that is within TO, or -1. */
static int advance(const struct invocation *call, bool first)
{
	struct variable *variable = given(call, "VAR")->variable;
	struct decimal step = { .whole = given(call, "BY") ? given(call, "BY")->number : 1 };
	struct context *context = call->context;
	struct value value, limit;
	enum message_id problem;
	int order;

	if (first && evaluate_number(context, given(call, "FROM")->nodes, &value))
		return escape_rejected(context, "DOFOR");
	problem = first ? NO_MESSAGE : variable_read(variable, &value);
	if (!problem && !first && !decimal_add(&value.number, step))
		problem = MCH1210;
	problem = problem ?: variable_assign(variable, &value) ?: variable_read(variable, &value);
	if (problem)
		return escape(problem, NULL, variable->name);
	if (evaluate_number(context, given(call, "TO")->nodes, &limit))
		return escape_rejected(context, "DOFOR");
	order = decimal_compare(value.number, limit.number);
	return step.whole < 0 ? order >= 0 : order <= 0;
}

static int enter_subroutine(struct frame *frame)
{
	size_t most = frame->program->subroutines_max;

	if (frame->depth == most)
		return escape_printf(CPF0822, "%zu", most);
	if (!frame->returns)
		frame->returns = calloc(most, sizeof(*frame->returns));
	if (!frame->returns)
		return escape(CPF9898, NULL, "out of memory");
	frame->returns[frame->depth++] = frame->place;
	return 0;
}

/* From here on the current command is the CALLSUBR, so a failure is its failure. */
static int leave_subroutine(struct frame *frame, const struct argument *result)
{
	static const struct value zero = { .type = VALUE_NUMBER };
	const struct argument *receiver;
	struct invocation call;

	if (command_bind(&frame->context, frame->program->instructions[frame->place].text, &call))
		return escape_rejected(&frame->context, "CALLSUBR");
	receiver = given(&call, "RTNVAL");
	if (!receiver || receiver->special)
		return 0;
	return assign_or_escape(receiver->variable, result ? &result->value : &zero);
}

/* Returns 1 to go on with the next instruction, 0 to go to the target, or -1. */
static int carry_out(struct frame *frame, const struct instruction *current)
{
	struct invocation call;
	int failed = command_bind(&frame->context, current->text, &call);

	if (current->op == OP_RTNSUBR)
		frame->place = frame->returns[--frame->depth];
	if (failed)
		return escape_rejected(&frame->context, call.command->name);
	switch (current->op) {
	case OP_IF:
		return truth_of(call.context, &given(&call, "COND")->value, "IF");
	case OP_UNTIL:
		return !truth_of(call.context, &given(&call, "COND")->value, "DOUNTIL");
	case OP_FOR:
	case OP_NEXT:
		return advance(&call, current->op == OP_FOR);
	case OP_CALLSUBR:
		return enter_subroutine(frame);
	case OP_RTNSUBR:
		return leave_subroutine(frame, given(&call, "RTNVAL")) ? -1 : 1;
	default:
		return command_run(&call) ? -1 : 1;
	}
}

int frame_step(struct frame *frame)
{
	struct program *program = frame->program;
	const struct instruction *current = &program->instructions[frame->place];
	bool is_test;
	int outcome;

	if (frame->successor || frame->place == program->count || current->op == OP_RETURN)
		return 0;
	if (current->op == OP_JUMP || current->op == OP_MONITOR) {
		frame->place = current->target;
		return 1;
	}
	program->line = current->line;
	frame->script_failed = false;
	trace_reset();
	outcome = carry_out(frame, current);
	context_clear(&frame->context);
	if (outcome >= 0) {
		if (outcome)
			frame->place += current->op == OP_FOR ? 2 : 1;
		else
			frame->place = current->target;
		return 1;
	}
	/* If the program goes on, a test that fails skips its branch or ends its loop. */
	is_test = current->op >= OP_IF && current->op <= OP_NEXT;
	return handle_escape(frame, is_test ? current->target : frame->place + 1) ? -1 : 1;
}
