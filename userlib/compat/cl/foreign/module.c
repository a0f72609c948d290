// SPDX-License-Identifier: MIT
/* Finding and calling functions in shared objects. */
#include <dlfcn.h>
#include <endian.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "api.h"
#include "loader.h"
#include "module.h"
#include "queue.h"
#include "search.h"

#define MODULES_VARIABLE "OBJLOCK_MODULES"

#define TEN(item, at) \
	item(at), item((at) + 1), item((at) + 2), item((at) + 3), item((at) + 4), \
	item((at) + 5), item((at) + 6), item((at) + 7), item((at) + 8), item((at) + 9)
#define FIFTY(item, at) \
	TEN(item, at), TEN(item, (at) + 10), TEN(item, (at) + 20), TEN(item, (at) + 30), \
	TEN(item, (at) + 40)
#define ALL_WORDS(item) \
	FIFTY(item, 0), FIFTY(item, 50), FIFTY(item, 100), FIFTY(item, 150), FIFTY(item, 200), \
	FIFTY(item, 250)
#define WORD_TYPE(at)	uintptr_t
#define WORD_VALUE(at)	call->words[at]

/* The thread's innermost call of a module. */
static _Thread_local struct running {
	const char *path;
	pid_t pid;
} running;

/* On Linux the caller removes the arguments, so a function may be given more than it takes. */
void native_call(void *data)
{
	struct native_call *call = data;
	uintptr_t (*function)(ALL_WORDS(WORD_TYPE)) = call->function;

	call->result = function(ALL_WORDS(WORD_VALUE));
}

/* Without a slash, dlopen() would search for it. */
static bool has_procedure(const char *path, const char *name)
{
	struct loaded found;

	if (!strchr(path, '/') || !is_usable_file(path, R_OK))
		return false;
	if (loader_find(path, name, true, &found))
		diagnose(OLK0001, NULL, dlerror());
	return found.function;
}

bool module_find(const char *name, bool procedure, char path[PATH_MAX])
{
	const char *list = secure_getenv(MODULES_VARIABLE);
	const struct search search = { .folders = list, .suffix = ".so", .access = R_OK };

	if (search_for(&search, name, path))
		return true;
	while (procedure && next_entry(&list, path))
		if (has_procedure(path, name))
			return true;
	return false;
}

/* Otherwise a program that was cut short by exit(0) would seem to have done its work. */
static void report_exit(void)
{
	if (!running.path || running.pid != getpid())
		return;
	escape(OLK0404, NULL, running.path);
	fprintf(stderr, "%s: %s\n", last_escape()->id, last_escape()->text.text);
	/* glibc lets a handler change the status in this way, and still runs the others. */
	exit(EXIT_FAILURE);
}

static void watch_exit(void)
{
	atexit(report_exit);
}

static bool is_integer_reference(const struct passed *argument)
{
	const struct variable *variable = argument->variable;

	return variable && variable->data && !argument->by_value &&
	       (variable->layout == LAYOUT_SIGNED || variable->layout == LAYOUT_UNSIGNED);
}

/* CL's integers are big-endian, as COBOL's BINARY is. C wants the machine's own order. */
static void swap_integers(const struct native_call *call)
{
	if (htobe16(1) == 1)
		return;
	for (size_t i = 0; i < call->count; i++) {
		const struct variable *variable = call->arguments[i].variable;
		bool wanted = is_integer_reference(&call->arguments[i]);

		/* A variable that is passed twice is still swapped once. */
		for (size_t j = 0; wanted && j < i; j++)
			wanted = call->words[j] != call->words[i] ||
				 !is_integer_reference(&call->arguments[j]);
		for (size_t low = 0; wanted && low < variable->length / 2; low++) {
			char *high = &variable->data[variable->length - 1 - low], byte = *high;

			*high = variable->data[low];
			variable->data[low] = byte;
		}
	}
}

static int run_c(struct native_call *call)
{
	int result;

	swap_integers(call);
	result = api_catch(native_call, call, false);
	swap_integers(call);
	return result;
}

int module_call(const char *path, const char *name, struct native_call *call)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct running outer = running;
	struct call_level level;
	struct loaded found;
	int result;

	if (loader_require(path, name, &found))
		return -1;
	call->function = found.function;
	pthread_once(&once, watch_exit);
	running = (struct running){ path, getpid() };
	call_level_enter(&level, name);
	result = found.cob_init ? cobol_run(path, name, call) : run_c(call);
	call_level_leave(&level, result);
	running = outer;
	return result;
}
