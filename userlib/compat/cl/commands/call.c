// SPDX-License-Identifier: MIT
/* CALL: an executable, run in the caller's job and without a shell. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "commands.h"
#include "queue.h"

#define DEFAULT_PATH "/usr/local/bin:/usr/bin:/bin"

static bool is_executable(const char *path)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, X_OK);
}

/* Not execvp(), which would hand a file without #! to the shell. */
static bool find_on_path(const char *name, char path[PATH_MAX])
{
	const char *folders = secure_getenv("PATH");

	for (const char *at = folders ? folders : DEFAULT_PATH;; at++) {
		int length = strcspn(at, ":");

		if (snprintf(path, PATH_MAX, "%.*s%s%s", length, at, length ? "/" : "", name) <
		    PATH_MAX && is_executable(path))
			return true;
		at += length;
		if (!*at)
			return false;
	}
}

static bool find_program(const struct argument *program, char path[PATH_MAX])
{
	const char *name = program->text;
	char other[NAME_MAX + 1];

	/* Only the source can name a path: what is in a variable came from outside. */
	if (strchr(name, '/'))
		return !program->value.varies && snprintf(path, PATH_MAX, "%s", name) < PATH_MAX &&
		       is_executable(path);
	return find_on_path(name, path) ||
	       (change_case(other, sizeof(other), name, to_lower) && find_on_path(other, path)) ||
	       (change_case(other, sizeof(other), name, to_upper) && find_on_path(other, path));
}

/* Between fork and exec, so only system calls. */
static _Noreturn void become_program(int fd, const char *path, char *const words[], int report)
{
	int error = -objlock_join(fd);

	if (!error) {
		execv(path, words);
		error = errno;
	}
	_exit(write(report, &error, sizeof(error)) < 0 ? 126 : 127);
}

/* Returns 0 or an errno. */
static int run_and_wait(const char *path, char *const words[], int *status)
{
	int fd = compat_device(), error = -objlock_allow_join(fd, true), report[2];
	int reported;
	pid_t child;

	if (error || pipe2(report, O_CLOEXEC | O_NONBLOCK))
		return error ? error : errno;
	child = fork();
	if (!child)
		become_program(fd, path, words, report[1]);
	/* A plain wait, which the module's search for deadlocks can see through. */
	if (child < 0 || TEMP_FAILURE_RETRY(waitpid(child, status, 0)) < 0)
		error = errno;
	if (read(report[0], &reported, sizeof(reported)) > 0)
		error = reported;
	close(report[0]);
	close(report[1]);
	return error;
}

static int call_executable(const struct argument *program, const struct argument *parameters)
{
	char *words[1 + CL_PARAMETERS_MAX + 1], path[PATH_MAX];
	int count = 0, status = 0, error;

	if (!find_program(program, path)) {
		diagnose(CPD0170, NULL, program->text);
		return escape(CPF0001, NULL, "CALL");
	}
	words[count++] = path;
	for (; parameters; parameters = parameters->next)
		words[count++] = (char *)parameters->text;
	words[count] = NULL;

	fflush(stdout);
	error = run_and_wait(path, words, &status);
	if (error == ECHILD)
		return escape_printf(CPF9898, "%s ran, but its status went to a SIGCHLD handler %s",
				     path, "or was ignored");
	if (error)
		return escape_printf(CPF0001, "%s: %s", path, strerror(error));
	if (WIFSIGNALED(status))
		return escape_printf(CPF9898, "%s was killed by signal %d", path, WTERMSIG(status));
	if (WEXITSTATUS(status))
		return escape_printf(CPF9898, "%s ended with status %d", path, WEXITSTATUS(status));
	return 0;
}

static int call_qcmdexc(const struct argument *parameters)
{
	const struct argument *length = parameters ? parameters->next : NULL;
	struct call_level level;
	int result;

	if (!length || length->next || length->value.type != VALUE_NUMBER) {
		diagnose(CPD0172, NULL, "QCMDEXC takes a command and its length");
		return escape(CPF0001, NULL, "CALL");
	}
	call_level_enter(&level, "QCMDEXC");
	result = command_execute_part(parameters->text, length->value.number.whole);
	call_level_leave(&level, result);
	return result;
}

static int run_call(const struct invocation *call)
{
	const struct argument *program = given(call, "PGM"), *list = given(call, "PARM");
	const struct argument *parameters = list ? list->items : NULL;

	if (is_word(program->text, strlen(program->text), "QCMDEXC"))
		return call_qcmdexc(parameters);
	return call_executable(program, parameters);
}

const struct command call_commands[] = {
	{ "CALL", run_call, .positional = 2, .parameters = {
		PARAMETERS({ "PGM", TAKES_HOST_NAME, .required = true, .libraries = "" },
			   { "PARM", TAKES_TEXT, .repeats = CL_PARAMETERS_MAX }) } },
	{ 0 }
};
