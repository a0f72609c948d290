// SPDX-License-Identifier: MIT
/* Saying what went wrong, and choosing the exit status for it. */
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "describe.h"
#include "device.h"
#include "process.h"

#define FORMAT_INTO(text, format) do {				\
	va_list arguments;					\
								\
	va_start(arguments, format);				\
	vsnprintf(text, sizeof(text), format, arguments);	\
	va_end(arguments);					\
} while (0)

void say(const char *format, ...)
{
	char text[2 * PATH_MAX], *line = NULL;
	size_t size;
	/* One write, so that the lines of parallel jobs do not mix. */
	FILE *whole = open_memstream(&line, &size), *out = whole ?: stderr;

	FORMAT_INTO(text, format);
	fputs("objlock: ", out);
	print_safely(out, text, strlen(text));
	fputc('\n', out);
	if (whole && !fclose(whole))
		fputs(line, stderr);
	free(line);
}

void die(int status, const char *format, ...)
{
	char text[2 * PATH_MAX];

	FORMAT_INTO(text, format);
	say("%s", text);
	exit(status);
}

static int status_for(int error)
{
	switch (-error) {
	case EAGAIN:
	case ETIMEDOUT:
	case EDEADLK:
	case EDQUOT:
	case EBUSY:
	case ENOLINK:
		return EX_TEMPFAIL;
	case EINVAL:
	case EOPNOTSUPP:
		return EX_USAGE;
	case ENOENT:
	case EIDRM:
	case ESRCH:
		return EX_NOINPUT;
	case EACCES:
	case EPERM:
		return EX_NOPERM;
	case ENXIO:
	case ENOTCONN:
	case EUNATCH:
	case EHOSTUNREACH:
	case EPROTO:
		return EX_UNAVAILABLE;
	case ENOSPC:
	case EIO:
		return EX_IOERR;
	default:
		return EX_OSERR;
	}
}

/* The module's latest cause is an old one if it was the library that failed. */
static bool is_cause_of(unsigned int cause, int error)
{
	static const int errors[] = {
		0,
#define OBJLOCK_CAUSE(name, number, error, text) (error)
#include <objlock/causes.def>
	};

	return cause < COUNT_OF(errors) && errors[cause] == -error;
}

static void say_cycle(unsigned int length)
{
	struct objlock_lock *cycle = resize(NULL, length, sizeof(*cycle));
	struct objlock_explain why;

	if (!objlock_explain(device(), &why, cycle, length))
		for (unsigned int i = 0; i < length; i++)
			say("  %s", describe_lock(&cycle[i]).text);
	free(cycle);
}

static void say_how_to_share(const struct objlock_owner *holder)
{
	enum kinship kinship = kinship_with(holder);

	if (kinship == KIN_OTHER_USER)
		say("the holder is an ancestor of this process, but another user's locks %s",
		    "cannot be shared");
	if (kinship != KIN_JOINABLE)
		return;
	say("the holder is an ancestor of this process, and a child is a job of its own");
	say("to share the lock of an 'objlock run', give each 'objlock run' below it --join");
}

int say_refused(int error, const char *format, ...)
{
	struct objlock_explain why;
	char text[2 * PATH_MAX];

	FORMAT_INTO(text, format);
	if (objlock_explain(device(), &why, NULL, 0) || !is_cause_of(why.cause, error)) {
		say("%s: %s", text, strerror(-error));
		return status_for(error);
	}
	say("%s: %s", text, objlock_cause_text(why.cause));
	if (why.length)
		say_cycle(why.length);
	else if (why.blocker.status)
		say("  %s", describe_lock(&why.blocker).text);
	else if (why.cause == OBJLOCK_CAUSE_NO_BRIDGE)
		say("as root, run: modprobe objlock_dlm");
	if (why.cause == OBJLOCK_CAUSE_DEADLOCK)
		say_how_to_share(&why.blocker.owner);
	return status_for(error);
}

int device(void)
{
	int fd = compat_device();

	if (fd < 0)
		die(fd == -EACCES || fd == -EPERM ? EX_NOPERM : EX_UNAVAILABLE, "%s",
		    objlock_open_advice(fd));
	return fd;
}

void *resize(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count ?: 1, size);
	if (!array)
		die(EX_OSERR, "out of memory");
	return array;
}

void check_output(void)
{
	if (ferror(stdout))
		die(EX_IOERR, "cannot write to standard output: %m");
}
