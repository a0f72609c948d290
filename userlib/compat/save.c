// SPDX-License-Identifier: MIT
/* The registry as a CL program, read while others may be changing it. */
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "save.h"

#define SAVE_ATTEMPTS 20

/* The list that secures an object may be newer than the listing, or gone. */
static int check_list(int fd, const char *list, uint64_t newest)
{
	struct objlock_describe found = { .ref.name = make_name("QSYS", list, OBJLOCK_TYPE_AUTL) };
	int error = list[0] ? objlock_describe(fd, &found) : 0;

	return error == -ENOENT || found.object.serial > newest ? -ENOENT : 0;
}

/* It takes no lock, so that no holder can keep a save waiting. */
static int read_value(int fd, struct saved_object *saved, char bytes[OBJLOCK_VALUE_MAX])
{
	int result = objlock_get_value(fd, &(struct objlock_value){
		.object = saved->details.object.ref,
		.bytes = OBJLOCK_POINTER(bytes),
		.length = OBJLOCK_VALUE_MAX,
		.flags = OBJLOCK_VALUE_PEEK,
	});

	saved->value = result < 0 ? NULL : bytes;
	/* A save has what its maker may see. */
	return result < 0 && result != -EACCES ? result : 0;
}

static int read_binding(int fd, struct saved_object *saved, char path[OBJLOCK_PATH_SIZE])
{
	struct objlock_binding binding;
	int error = objlock_get_binding(fd, &saved->details.object.ref, &binding, path);

	saved->path = path;
	saved->file_owner = binding.owner;
	return error;
}

/* Returns the format that it needs, or an error. */
static int print_entry(int fd, FILE *out, const struct objlock_object *listed, uint64_t newest)
{
	char value[OBJLOCK_VALUE_MAX], path[OBJLOCK_PATH_SIZE];
	struct saved_object saved;
	int error = 0;

	saved.details.object = *listed;
	saved.value = NULL;
	saved.path = NULL;
	/* If it is still there, so was what it is tied to, all through the listing. */
	if (listed->items || listed->authorities || listed->attributes.related.object[0])
		error = object_read(fd, &listed->ref, &saved.details);
	error = error ?: check_list(fd, saved.details.object.autl, newest);
	if (!error && listed->format.flags & OBJLOCK_FORMAT_GIVEN)
		error = read_value(fd, &saved, value);
	if (!error && listed->attributes.flags & OBJLOCK_OBJECT_BOUND)
		error = read_binding(fd, &saved, path);
	return error ?: save_print_object(out, &saved);
}

static void print_start(FILE *out, int format, size_t asp_groups)
{
	fprintf(out, "%s%d */\nPGM\n", SAVE_HEADER, format);
	for (size_t number = 1; number <= asp_groups; number++)
		fprintf(out, "DCL VAR(&ASP%zu) TYPE(*DEC) LEN(5 0)\n", number);
}

/* An ASP group is varied on while its objects are restored, and then left as it was. */
static void print_vary(FILE *out, const char *device, size_t number, bool on)
{
	if (on)
		fprintf(out, "RTVCFGSTS CFGD(%s) CFGTYPE(*DEV) STSCDE(&ASP%zu)\n", device, number);
	fprintf(out, "IF COND(&ASP%zu *EQ 0) THEN(VRYCFG CFGOBJ(%s) CFGTYPE(*DEV) STATUS(%s))\n",
		number, device, on ? "*ON" : "*OFF");
}

static void print_varies(FILE *out, const struct object_list *list, bool on)
{
	size_t number = 0;

	for (size_t i = 0; i < list->count; i++)
		if (is_primary_asp(&list->items[i]))
			print_vary(out, list->items[i].ref.name.object, ++number, on);
}

/* Returns the oldest format that has room for it all, or an error. */
static int print_body(int fd, FILE *out, const struct object_list *list, uint64_t newest)
{
	bool varied_on = false;
	int format = 1;

	for (size_t i = 0; i < list->count; i++) {
		const struct objlock_object *object = &list->items[i];
		int needed;

		/* The devices sort before the libraries, and there is always QSYS. */
		if (!varied_on && object->ref.name.type == OBJLOCK_TYPE_LIB) {
			print_varies(out, list, true);
			varied_on = true;
		}
		if (object->attributes.flags & OBJLOCK_OBJECT_QTEMP)
			continue;
		needed = print_entry(fd, out, object, newest);
		if (needed < 0)
			return needed;
		format = MAX(format, needed);
	}
	print_varies(out, list, false);
	fputs("ENDPGM\n", out);
	return format;
}

static int compare_handles(const void *a, const void *b)
{
	uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

	return (left > right) - (left < right);
}

static int note_newest(const struct objlock_object *object, void *data)
{
	uint64_t *newest = data;

	if (object->serial > *newest)
		*newest = object->serial;
	return 0;
}

/*
 * A listing is no snapshot: it could have a new object and miss the one that it
 * needs, made a moment before. So what is made during the listing is left out.
 */
static int load_existing(int fd, struct object_list *list, uint64_t *newest)
{
	int error = objlock_each_object(fd, 0, 0, 0, note_newest, newest);
	size_t kept = 0;

	if (!error)
		error = object_list_load(fd, list, 0, 0);
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].serial <= *newest)
			list->items[kept++] = list->items[i];
	list->count = kept;
	return error;
}

/* A listing may also have an object, and miss its library that was deleted next. */
static int check_parents(const struct object_list *list)
{
	uint64_t *handles = calloc(list->count + 1, sizeof(*handles));
	int error = 0;

	if (!handles)
		return -ENOMEM;
	for (size_t i = 0; i < list->count; i++)
		handles[i] = list->items[i].ref.handle;
	qsort(handles, list->count, sizeof(*handles), compare_handles);
	for (size_t i = 0; !error && i < list->count; i++)
		if (list->items[i].ref.name.type != OBJLOCK_TYPE_LIB &&
		    !bsearch(&list->items[i].parent, handles, list->count, sizeof(*handles),
			     compare_handles))
			error = -ENOENT;
	free(handles);
	return error;
}

static int try_to_save(int fd, FILE *out)
{
	struct object_list list = { 0 };
	size_t size, asp_groups = 0;
	char *body = NULL;
	FILE *memory = open_memstream(&body, &size);
	uint64_t newest = 0;
	int result = memory ? load_existing(fd, &list, &newest) : -ENOMEM;

	object_list_sort(&list);
	result = result ?: check_parents(&list) ?: print_body(fd, memory, &list, newest);
	if (memory && (ferror(memory) | fclose(memory)))
		result = -ENOMEM;
	if (result > 0) {
		for (size_t i = 0; i < list.count; i++)
			asp_groups += is_primary_asp(&list.items[i]);
		print_start(out, result, asp_groups);
		result = fwrite(body, 1, size, out) != size || fflush(out) ? -errno : 0;
	}
	free(list.items);
	free(body);
	return result;
}

int save_registry(int fd, FILE *out)
{
	int error = -ENOENT;

	/* Something that was deleted meanwhile is reason to start again. */
	for (int attempt = 0; error == -ENOENT && attempt < SAVE_ATTEMPTS; attempt++)
		error = try_to_save(fd, out);
	return error == -ENOENT ? -EAGAIN : error;
}
