// SPDX-License-Identifier: MIT
/*
 * COBOL's run unit. If no COBOL is running when CL calls a module, we start one, and it lasts
 * until STOP RUN, a failure, RCLRSC or the process's end. Its end closes its files and resets its
 * programs. A run unit that somebody else started is theirs to end.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "api.h"
#include "loader.h"
#include "module.h"

/* libcob refuses to pass more. */
#define COBOL_ARGUMENTS_MAX 192

/* How libcob's cob_global has begun in every release. */
struct cobol_globals {
	void *error_file;
	void *current_program;
};

/* libcob is not safe under threads. The lock covers it, and all below. */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static void *libcob;
static pid_t starter;		/* of the run unit, if that is ours */
static unsigned int depth;	/* of our calls into it */
static bool stopped;
static struct description run_time_error;

/* One of its functions, by its result, name and parameters. */
#define COB(type, name, ...) ((__typeof__(type(__VA_ARGS__)) *)dlsym(libcob, "cob_" #name))

/* libcob gives putenv() a constant, which would go when libcob does. */
static bool copy_environment(void)
{
	Dl_info place;

	for (char **variable = environ; variable && *variable; variable++) {
		char *copy = dladdr(*variable, &place) && strstr(place.dli_fname, "libcob") ?
			     strdup(*variable) : *variable;

		if (!copy)
			return false;
		*variable = copy;
	}
	return true;
}

/* A program with a screen leaves handlers that are in the curses library. */
static void keep_signal_handlers(void)
{
	struct sigaction action;
	Dl_info place;

	for (int number = 1; number <= SIGSYS; number++)
		if (!sigaction(number, NULL, &action) && dladdr(action.sa_handler, &place))
			dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

static void end_run_unit(void)
{
	if (depth || starter != getpid())
		return;
	starter = 0;
	COB(int, tidy, void)();
	keep_signal_handlers();
	/* The storage of the programs and of libcob is static, so only a new load resets it. */
	if (copy_environment())
		loader_unload_cobol();
	libcob = NULL;
}

void foreign_reclaim(void)
{
	/* If another thread has the lock, the run unit is in use. */
	if (pthread_mutex_trylock(&lock))
		return;
	end_run_unit();
	pthread_mutex_unlock(&lock);
}

/* libcob calls this on its way to exit(). Only the outermost call can take its place. */
static int on_stop_run(void)
{
	if (depth != 1 || starter != getpid())
		return 0;
	stopped = true;
	api_unwind();
}

static int on_error(char *text)
{
	snprintf(run_time_error.text, sizeof(run_time_error.text), "%s", text);
	return 1;
}

static void start_run_unit(void)
{
	int (*stop)(void) = on_stop_run, (*error)(char *) = on_error;
	struct sigaction actions[SIGSYS + 1];
	static bool registered;
	const char install = 0;

	/* What a signal does stays the choice of the process, and not of a program it calls. */
	for (int number = 1; number <= SIGSYS; number++)
		sigaction(number, NULL, &actions[number]);
	COB(void, init, int, char **)(0, NULL);
	for (int number = 1; number <= SIGSYS; number++)
		sigaction(number, &actions[number], NULL);

	COB(int, sys_exit_proc, const void *, const void *)(&install, &stop);
	COB(int, sys_error_proc, const void *, const void *)(&install, &error);
	if (!registered)
		registered = !atexit(foreign_reclaim);
	starter = getpid();
}

/*
 * Under another COBOL program, one takes its number of arguments from libcob. Only cob_call()
 * sets that from outside, so we have it call a function that does nothing.
 */
static void set_argument_count(size_t count)
{
	void *none[COBOL_ARGUMENTS_MAX] = { 0 };

	COB(int, call, const char *, int, void **)("getpid", count, none);
}

/* IBM i's plus sign is F, which GnuCOBOL takes to be not numeric in a signed field. */
static void change_signs(const struct native_call *call, char from, char to)
{
	for (size_t i = 0; i < call->count; i++) {
		const struct variable *variable = call->arguments[i].variable;
		char *last;

		if (!variable || !variable->data || variable->layout != LAYOUT_PACKED)
			continue;
		last = &variable->data[variable->length - 1];
		if ((*last & 0xf) == from)
			*last ^= from ^ to;
	}
}

static int run_locked(const char *path, const char *name, struct native_call *call)
{
	struct cobol_globals *globals;
	struct loaded found;
	void *caller;
	int result;

	/* Again, as its run unit may have ended while we waited for the lock. */
	if (loader_require(path, name, &found))
		return -1;
	call->function = found.function;
	if (!libcob)
		libcob = loader_share_libcob(found.cob_init);
	if (!libcob || dlsym(libcob, "cob_init") != found.cob_init)
		return escape_printf(CPF0001, "%s: another release of libcob is in use", path);
	if (!COB(int, is_initialized, void)())
		start_run_unit();
	globals = COB(struct cobol_globals *, get_global_ptr, void)();
	caller = globals->current_program;
	set_argument_count(call->count);

	stopped = false;
	run_time_error.text[0] = '\0';
	depth++;
	result = api_catch(native_call, call, false);
	depth--;
	if (!result)
		return 0;

	while (globals->current_program && globals->current_program != caller)
		COB(void, module_leave, void *)(globals->current_program);
	if (stopped)
		result = *run_time_error.text ? escape(OLK0401, NULL, run_time_error.text) : 0;
	stopped = false;
	end_run_unit();
	return result;
}

int cobol_run(const char *path, const char *name, struct native_call *call)
{
	int result;

	if (call->count > COBOL_ARGUMENTS_MAX)
		return wrong_arguments(name, "can be given at most %d", COBOL_ARGUMENTS_MAX);
	pthread_mutex_lock(&lock);
	change_signs(call, 0xf, 0xc);
	result = run_locked(path, name, call);
	change_signs(call, 0xc, 0xf);
	pthread_mutex_unlock(&lock);
	return result;
}
