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
#include "cl/foreign.h"
#include "cobol.h"

/* libcob refuses to pass more. */
#define COBOL_ARGUMENTS_MAX 192

/* How libcob's cob_global has begun in every release. */
struct cobol_globals {
	void *error_file;
	void *current_program;
};

struct loaded {
	struct loaded *next;
	void *handle;
};

/* libcob is not safe under threads. The lock covers it, and all below. */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static void *libcob;
static struct loaded *modules;
static pid_t starter;		/* of the run unit, if that is ours */
static unsigned int depth;	/* of our calls into it */
static bool stopped;

#define COB(type, name, ...) ((type (*)(__VA_ARGS__))dlsym(libcob, "cob_" #name))

bool is_cobol(void *handle)
{
	return dlsym(handle, "cob_init");
}

/* Makes its symbols global, as they are in a COBOL main program, and keeps it loaded. */
static bool find_libcob(void *handle)
{
	Dl_info place;

	if (!libcob && dladdr(dlsym(handle, "cob_init"), &place))
		libcob = dlopen(place.dli_fname, RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL);
	return libcob && dlsym(libcob, "cob_init") == dlsym(handle, "cob_init");
}

static void end_run_unit(void)
{
	if (depth || starter != getpid())
		return;
	starter = 0;
	COB(int, tidy, void)();
	/* A program's storage is static, so only loading it again resets it. */
	while (modules) {
		struct loaded *module = modules;

		modules = module->next;
		dlclose(module->handle);
		free(module);
	}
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

static _Thread_local struct description run_time_error;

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

static int keep_module(void *handle)
{
	struct loaded *module = modules;

	while (module && module->handle != handle)
		module = module->next;
	if (module)
		return dlclose(handle);
	module = malloc(sizeof(*module));
	if (!module)
		return -1;
	*module = (struct loaded){ modules, handle };
	modules = module;
	return 0;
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

static int run_locked(void *handle, size_t count, void (*function)(void *data), void *data)
{
	struct cobol_globals *globals;
	void *caller;
	int result;

	if (!find_libcob(handle))
		return escape(CPF0001, NULL, "modules that need different releases of libcob");
	if (keep_module(handle))
		return escape(CPF9898, NULL, "out of memory");
	if (!COB(int, is_initialized, void)())
		start_run_unit();
	globals = COB(struct cobol_globals *, get_global_ptr, void)();
	caller = globals->current_program;
	set_argument_count(count);

	stopped = false;
	run_time_error.text[0] = '\0';
	depth++;
	result = api_catch(function, data, false);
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

int cobol_run(void *handle, size_t count, void (*function)(void *data), void *data)
{
	int result;

	if (count > COBOL_ARGUMENTS_MAX) {
		dlclose(handle);
		diagnose(CPD0172, NULL, "a COBOL program takes at most 192");
		return escape(CPF0001, NULL, "the call");
	}
	pthread_mutex_lock(&lock);
	result = run_locked(handle, count, function, data);
	pthread_mutex_unlock(&lock);
	return result;
}
