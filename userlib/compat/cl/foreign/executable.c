// SPDX-License-Identifier: MIT
/* Running an executable in the caller's job, without a shell. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "executable.h"
#include "device.h"
#include "refusal.h"

#define REPLY_VARIABLE "OBJLOCK_REPLY="

struct launch {
	char **arguments, **environment;
	char reply_variable[sizeof(REPLY_VARIABLE) + 32];
	int reply;
};

void put_hex(char *out, const char *bytes, size_t length)
{
	static const char digits[] = "0123456789ABCDEF";

	for (size_t i = 0; i < length; i++) {
		*out++ = digits[(unsigned char)bytes[i] >> 4];
		*out++ = digits[bytes[i] & 0xf];
	}
}

char *format_value(struct context *context, const char *name, const char *tag, const char *bytes,
		   size_t length, bool hex)
{
	char *text = context_zeroed(context, strlen(name) + strlen(tag) + (length << hex) + 2);
	char *value;

	if (!text)
		return NULL;
	value = text + sprintf(text, "%s%s=", name, tag);
	if (hex)
		put_hex(value, bytes, length);
	else
		memcpy(value, bytes, length);
	return text;
}

/* If we were called by CL ourselves, these variables are about that call. */
static bool is_ours(const char *variable)
{
	return !strncmp(variable, REPLY_VARIABLE, strlen(REPLY_VARIABLE)) ||
	       !strncmp(variable, HEX_VARIABLE, strlen(HEX_VARIABLE));
}

static bool prepare(struct context *context, struct launch *launch, const char *path,
		   const struct word *words)
{
	size_t count = 0, inherited = 0;
	char **argument, **variable;

	for (const struct word *word = words; word; word = word->next)
		count++;
	while (environ && environ[inherited])
		inherited++;
	launch->arguments = context_zeroed(context, (count + 2) * sizeof(char *));
	launch->environment = context_zeroed(context, (inherited + count + 2) * sizeof(char *));
	if (!launch->arguments || !launch->environment)
		return false;

	argument = launch->arguments;
	variable = launch->environment;
	*argument++ = (char *)path;
	for (size_t i = 0; i < inherited; i++)
		if (!is_ours(environ[i]))
			*variable++ = environ[i];
	for (; words; words = words->next) {
		*argument++ = words->argument;
		if (words->environment)
			*variable++ = words->environment;
	}
	sprintf(launch->reply_variable, REPLY_VARIABLE "/proc/self/fd/%d", launch->reply);
	*variable = launch->reply_variable;
	return true;
}

/* Between fork and exec, so only system calls. */
static _Noreturn void become_program(int fd, const struct launch *launch, int report)
{
	int error = -objlock_join(fd);

	if (!error) {
		fcntl(launch->reply, F_SETFD, 0);
		/* Not execvp(), which would hand a file without #! to the shell. */
		execve(launch->arguments[0], launch->arguments, launch->environment);
		error = errno;
	}
	_exit(write(report, &error, sizeof(error)) < 0 ? 126 : 127);
}

/* Returns 0 or an errno. */
static int run_and_wait(const struct launch *launch, int *status)
{
	int fd = compat_device(), error = -objlock_allow_join(fd, true), report[2];
	int reported;
	pid_t child;

	if (error || pipe2(report, O_CLOEXEC | O_NONBLOCK))
		return error ? error : errno;
	fflush(stdout);
	child = fork();
	if (!child)
		become_program(fd, launch, report[1]);
	/* A plain wait, which the module's search for deadlocks can see through. */
	if (child < 0 || TEMP_FAILURE_RETRY(waitpid(child, status, 0)) < 0)
		error = errno;
	if (read(report[0], &reported, sizeof(reported)) > 0)
		error = reported;
	close(report[0]);
	close(report[1]);
	return error;
}

static int conclude(struct context *context, const char *path, const struct word *words, int reply,
		    int error, int status)
{
	if (error && error != ECHILD)
		return escape_printf(CPF0001, "%s: %s", path, strerror(error));
	/* Its last line may be cut short, so none of the reply counts. */
	if (WIFSIGNALED(status))
		return escape_printf(CPF9898, "%s was killed by signal %d", path, WTERMSIG(status));
	if (reply_apply(context, reply, path, words))
		return -1;
	if (error)
		return escape_printf(CPF9898, "%s ran, but its status went to a SIGCHLD handler %s",
				     path, "or was ignored");
	if (WEXITSTATUS(status))
		return escape_printf(CPF9898, "%s ended with status %d", path, WEXITSTATUS(status));
	return 0;
}

int executable_run(struct context *context, const char *path, const struct word *words)
{
	struct launch launch;
	int status = 0, error, result;

	if (require_device())
		return -1;
	launch.reply = reply_open();
	if (launch.reply < 0)
		return escape_printf(CPF0001, "%s: %s", path, strerror(errno));
	error = prepare(context, &launch, path, words) ? run_and_wait(&launch, &status) : ENOMEM;
	result = conclude(context, path, words, launch.reply, error, status);
	close(launch.reply);
	return result;
}
