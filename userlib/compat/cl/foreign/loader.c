// SPDX-License-Identifier: MIT
/* Loading shared objects, and finding a function by the name that CL has for it. */
#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>

#include "cl/context.h"
#include "loader.h"

struct object {
	struct object *next;
	void *handle;
};

/*
 * The list has our only reference to each object, and the lock covers every use of one. So no
 * other thread can keep COBOL loaded, and its storage as it was, when its run unit has ended.
 */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static struct object *objects;

static void *open_object(const char *path, int flags)
{
	void *handle = dlopen(path, RTLD_NOW | flags);
	struct object *object = objects;

	while (object && object->handle != handle)
		object = object->next;
	if (object) {
		dlclose(handle);
	} else if (handle) {
		object = malloc(sizeof(*object));
		if (object) {
			*object = (struct object){ objects, handle };
			objects = object;
		}
	}
	return handle;
}

/* dlsym() also searches the object's libraries, which would let a name reach all of libc. */
static void *own_symbol(void *handle, const char *name)
{
	void *symbol = dlsym(handle, name);
	struct link_map *wanted, *found;
	Dl_info place;

	if (!symbol || dlinfo(handle, RTLD_DI_LINKMAP, &wanted) ||
	    !dladdr1(symbol, &place, (void **)&found, RTLD_DL_LINKMAP))
		return NULL;
	return found == wanted ? symbol : NULL;
}

/* Also tries the name as cobc spells it in C, where PAY-1# is PAY__1_23. */
static void *find_exactly(void *handle, const char *name)
{
	char spelled[3 * NAME_MAX + 2] = "_", *out = spelled + is_digit(*name);
	void *symbol = own_symbol(handle, name);

	if (symbol || strlen(name) > NAME_MAX)
		return symbol;
	for (; *name; name++)
		if (is_letter(*name) || is_digit(*name) || *name == '_')
			*out++ = *name;
		else if (*name == '-')
			out = stpcpy(out, "__");
		else
			out += sprintf(out, "_%02X", (unsigned char)*name);
	return own_symbol(handle, spelled);
}

static void *find_in_any_case(void *handle, const char *name)
{
	void *function = find_exactly(handle, name);
	char other[NAME_MAX + 1];

	if (!function && change_case(other, sizeof(other), name, to_lower))
		function = find_exactly(handle, other);
	if (!function && change_case(other, sizeof(other), name, to_upper))
		function = find_exactly(handle, other);
	return function;
}

int loader_find(const char *path, const char *name, bool exact, struct loaded *found)
{
	void *handle;

	*found = (struct loaded){ 0 };
	pthread_mutex_lock(&lock);
	handle = open_object(path, RTLD_LOCAL);
	if (handle) {
		found->function = (exact ? find_exactly : find_in_any_case)(handle, name);
		found->cob_init = dlsym(handle, "cob_init");
	}
	pthread_mutex_unlock(&lock);
	return handle ? 0 : -1;
}

int loader_require(const char *path, const char *name, struct loaded *found)
{
	if (loader_find(path, name, false, found))
		return escape(CPF0001, NULL, dlerror());
	if (!found->function)
		return escape_printf(CPF0001, "%s: it has no function %s", path, name);
	return 0;
}

void *loader_share_libcob(void *cob_init)
{
	void *handle = NULL;
	Dl_info place;

	pthread_mutex_lock(&lock);
	if (dladdr(cob_init, &place))
		handle = open_object(place.dli_fname, RTLD_NOLOAD | RTLD_GLOBAL);
	pthread_mutex_unlock(&lock);
	return handle;
}

void loader_unload_cobol(void)
{
	pthread_mutex_lock(&lock);
	for (struct object **link = &objects, *object; (object = *link);) {
		if (dlsym(object->handle, "cob_init")) {
			*link = object->next;
			dlclose(object->handle);
			free(object);
		} else {
			link = &object->next;
		}
	}
	pthread_mutex_unlock(&lock);
}
