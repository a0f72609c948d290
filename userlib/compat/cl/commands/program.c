// SPDX-License-Identifier: MIT
/* The commands that work on the program itself: its variables, and its time. */
#include <errno.h>
#include <time.h>

#include "cl/expression.h"
#include "cl/function.h"
#include "commands.h"

int check_message_id(const struct invocation *call, const struct argument *id)
{
	const char *text = id->text;

	if (call->context->checking && id->value.varies)
		return 0;
	if (strlen(text) != MESSAGE_ID_LENGTH || !is_letter(text[0]) || !continues_name(text[1]) ||
	    !continues_name(text[2]) || strspn(text + 3, "0123456789ABCDEFabcdef") != 4)
		return reject(call->context, "'%.40s' is not a message id", text);
	return 0;
}

int assign_or_escape(struct variable *variable, const struct value *value)
{
	enum message_id problem = variable_assign(variable, value);

	return problem ? escape(problem, NULL, variable->name) : 0;
}

static int change_variable(const struct invocation *call)
{
	struct nodes source = given(call, "VALUE")->nodes;
	struct context *context = call->context;
	struct target target;
	struct value value;

	if (target_find(context, given(call, "VAR")->nodes, &target))
		return -1;
	if (target.variable.type == VALUE_NUMBER ? evaluate_number(context, source, &value) :
						   evaluate(context, source, &value))
		return -1;
	return context->checking ? 0 : target_assign(context, &target, &value);
}

static int check_chgvar(const struct invocation *call)
{
	return call->context->checking ? change_variable(call) : 0;
}

static int run_chgvar(const struct invocation *call)
{
	return change_variable(call) ? escape_rejected(call->context, "CHGVAR") : 0;
}

/* Reads hhmmss or hhmm, with or without separators. */
static bool read_time_of_day(const char *text, struct tm *time)
{
	int *parts[] = { &time->tm_hour, &time->tm_min, &time->tm_sec };
	unsigned int count = 0;

	time->tm_sec = 0;
	for (; count < 3 && is_digit(text[0]) && is_digit(text[1]); count++) {
		*parts[count] = 10 * (text[0] - '0') + text[1] - '0';
		text += 2 + (text[2] == ':' || text[2] == '.');
	}
	return count >= 2 && !*text && time->tm_hour < 24 && time->tm_min < 60 && time->tm_sec < 60;
}

static int check_dlyjob(const struct invocation *call)
{
	const struct argument *resume = given(call, "RSMTIME");
	struct tm time;

	if (!resume == !given(call, "DLY"))
		return reject(call->context, "DLYJOB needs either DLY or RSMTIME");
	if (!resume || (call->context->checking && resume->value.varies) ||
	    read_time_of_day(resume->text, &time))
		return 0;
	return reject(call->context, "'%.40s' is not valid for RSMTIME, which takes hhmmss",
		      resume->text);
}

/* A time that has passed means tomorrow's. */
static int64_t milliseconds_until(const char *text)
{
	time_t now = time(NULL), then = 0;
	struct tm wanted;

	for (int days = 0; then < now && days < 2; days++) {
		localtime_r(&now, &wanted);
		read_time_of_day(text, &wanted);
		wanted.tm_mday += days;
		wanted.tm_isdst = -1;
		then = mktime(&wanted);
	}
	return then > now ? (then - now) * INT64_C(1000) : 0;
}

static int run_dlyjob(const struct invocation *call)
{
	const struct argument *delay = given(call, "DLY");
	int64_t end = objlock_after(delay ? delay->number :
					    milliseconds_until(given(call, "RSMTIME")->text));
	struct timespec until = { .tv_sec = end / 1000000000, .tv_nsec = end % 1000000000 };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
	return 0;
}

const struct command program_commands[] = {
	{ "CHGVAR", run_chgvar, check_chgvar, .positional = 2, .without_device = true,
	  .program_only = true, .parameters = {
		PARAMETERS({ "VAR", TAKES_NODES, .required = true },
			   { "VALUE", TAKES_NODES, .required = true }) } },
	{ "DLYJOB", run_dlyjob, check_dlyjob, .positional = 2, .without_device = true,
	  .parameters = {
		PARAMETERS({ "DLY", TAKES_SECONDS, .most = 999999000 },
			   { "RSMTIME", .kind = TAKES_TEXT }) } },
	{ 0 }
};
