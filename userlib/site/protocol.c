// SPDX-License-Identifier: MIT
/* A site command's side of the call: its arguments and its reply. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "site.h"

#define TEXT_SIZE 2048

int device;
struct failures failures;

void reply(const char *format, ...)
{
	const char *path = getenv("OBJLOCK_REPLY");
	FILE *out = path ? fopen(path, "ae") : stdout;
	va_list arguments;

	if (out) {
		va_start(arguments, format);
		vfprintf(out, format, arguments);
		va_end(arguments);
		fputc('\n', out);
	}
	if (!out || (path ? fclose(out) : fflush(out))) {
		perror("OBJLOCK_REPLY");
		exit(EXIT_FAILURE);
	}
}

/* A newline in a path or a value would start another line of the reply. */
static const char *one_line(char *text)
{
	for (char *at = text; *at; at++)
		if ((unsigned char)*at < ' ')
			*at = '?';
	return text;
}

void fail(const char *id, const char *format, ...)
{
	char text[TEXT_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (failures.outcome) {
		reply("*DIAG %s %s.", id ? id : "OLK0001", one_line(text));
		reply("*ESCAPE %s %s failed.", failures.outcome, program_invocation_short_name);
	} else {
		reply("*ESCAPE %s %s.", id ? id : "CPF9898", one_line(text));
	}
	exit(EXIT_FAILURE);
}

void refuse(const char *name, const char *value)
{
	/* Not the command's own escape, which programs monitor for what can go wrong with data. */
	failures.outcome = NULL;
	if (!value)
		fail("CPF0001", "%s needs %s", program_invocation_short_name, name);
	fail("CPF0001", "This %s does not take %s(%s)", program_invocation_short_name, name, value);
}

void start(char **argv, struct keyword *keywords, int count, int positional)
{
	while (*++argv) {
		char *value = *argv, *name = strsep(&value, "=");
		int place = 0;

		while (place < count && !equal(name, keywords[place].name) &&
		       !(place < positional && name[0] == '1' + place && !name[1]))
			place++;
		if (place == count || !value)
			refuse(name, value ? value : "");
		keywords[place].value = value;
	}
	device = objlock_open();
	if (device < 0)
		fail(NULL, "%s", objlock_open_advice(device));
}

void check(int error, const struct objlock_name *name)
{
	struct objlock_explain why = { 0 };
	const char *id = NULL;

	if (!error)
		return;
	objlock_explain(device, &why, NULL, 0);
	if (why.cause == OBJLOCK_CAUSE_NO_LIBRARY)
		id = failures.no_library;
	else if (why.cause == OBJLOCK_CAUSE_NO_OBJECT)
		id = failures.no_file;
	else if (why.cause == OBJLOCK_CAUSE_NO_MEMBER)
		id = failures.no_member;
	else if (error == -EACCES)
		id = failures.no_authority;
	else if (error == -EAGAIN || error == -ETIMEDOUT || error == -EDEADLK)
		fail(failures.in_use, NAME_FORMAT " is in use by job %llu (pid %d)", NAME_OF(name),
		     (unsigned long long)why.blocker.owner.job, why.blocker.owner.pid);
	fail(id, NAME_FORMAT ": %s", NAME_OF(name),
	     why.cause ? objlock_cause_text(why.cause) : strerror(-error));
}
