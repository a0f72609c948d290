// SPDX-License-Identifier: MIT
/* objlock objects: the registry. */
#include <errno.h>
#include <string.h>

#include "describe.h"
#include "filter.h"
#include "json.h"

#define COLUMNS "%-32s %-7s %-10s %s"

static const struct {
	unsigned int bit;
	const char *word;
} flags[] = {
	{ OBJLOCK_OBJECT_ACTIVE, "active" },
	{ OBJLOCK_OBJECT_SECURED, "secured" },
	{ OBJLOCK_OBJECT_CLUSTER, "cluster" },
	{ OBJLOCK_OBJECT_EXPORTED, "exported" },
	{ OBJLOCK_OBJECT_SYSTEM, "system" },
	{ OBJLOCK_OBJECT_QTEMP, "qtemp" },
	{ OBJLOCK_OBJECT_BOUND, "bound" },
	{ OBJLOCK_OBJECT_UNFINISHED, "unfinished" },
};

struct bound_file {
	struct objlock_binding binding;
	char path[OBJLOCK_PATH_SIZE];
};

/* It may have been unbound since it was listed. */
static bool find_file(const struct objlock_object *object, struct bound_file *file)
{
	int error;

	if (!(object->attributes.flags & OBJLOCK_OBJECT_BOUND))
		return false;
	error = objlock_get_binding(device(), &object->ref, &file->binding, file->path);
	if (error && error != -ENOENT && error != -EACCES)
		die_refused(error, "cannot find the file of %s",
			    describe_name(&object->ref.name).text);
	return !error;
}

static void print_file_json(const struct bound_file *file)
{
	json_open("binding", '{');
	json_text("path", file->path);
	json_number("uid", file->binding.owner);
	json_text("status", file->binding.cause ? "unguarded" :
		  file->binding.flags & OBJLOCK_BINDING_EARLIER_OPENS ? "earlier_opens" :
		  "guarded");
	json_text("reason", file->binding.cause ? objlock_cause_text(file->binding.cause) : NULL);
	json_close('}');
}

static void print_file_text(const struct bound_file *file)
{
	fputs(" to ", stdout);
	print_safely(stdout, file->path, strlen(file->path));
	if (file->binding.cause)
		printf("  UNGUARDED: %s", objlock_cause_text(file->binding.cause));
	else if (file->binding.flags & OBJLOCK_BINDING_EARLIER_OPENS)
		fputs("  has earlier opens", stdout);
}

static const char *kind_word(const struct objlock_object *object)
{
	static const char *const words[] = {
		[OBJLOCK_KIND_PHYSICAL] = "physical",
		[OBJLOCK_KIND_LOGICAL] = "logical",
		[OBJLOCK_KIND_DDM] = "ddm",
		[OBJLOCK_KIND_DISPLAY] = "display",
		[OBJLOCK_KIND_APPC] = "appc",
		[OBJLOCK_KIND_INTRA] = "intra",
		[OBJLOCK_KIND_ASP] = "asp",
		[OBJLOCK_KIND_WORKSTATION] = "workstation",
	};

	return object->attributes.kind ? WORD_FOR(words, object->attributes.kind) : NULL;
}

static void print_json(const struct objlock_object *object)
{
	struct bound_file file;

	json_open(NULL, '{');
	json_name(&object->ref.name);
	json_text("kind", kind_word(object));
	json_number("uid", object->owner);
	json_text("user", describe_user(object->owner).text);
	json_text("public", describe_rights(object->public_rights).text);
	json_text("rights", describe_rights(object->rights).text);
	json_bytes("autl", object->autl, strnlen(object->autl, sizeof(object->autl)));
	json_number("children", object->children);
	json_open("flags", '[');
	for (size_t i = 0; i < COUNT_OF(flags); i++)
		if (object->attributes.flags & flags[i].bit)
			json_text(NULL, flags[i].word);
	json_close(']');
	if (find_file(object, &file))
		print_file_json(&file);
	json_close('}');
}

static void print_text(const struct objlock_object *object)
{
	const struct objlock_name *name = &object->ref.name;
	struct bound_file file;

	printf(COLUMNS, describe_path(name).text, objlock_type_name(name->type),
	       describe_user(object->owner).text, describe_rights(object->public_rights).text);
	if (kind_word(object))
		printf("  %s", kind_word(object));
	for (size_t i = 0; i < COUNT_OF(flags); i++)
		if (object->attributes.flags & flags[i].bit)
			printf("  %s", flags[i].word);
	if (find_file(object, &file))
		print_file_text(&file);
	if (name->asp[0])
		printf("  in ASP %s", name->asp);
	putchar('\n');
}

static int show(const struct objlock_object *object, void *data)
{
	const struct filter *filter = data;

	if (!filter_passes_name(filter, &object->ref.name))
		return 0;
	if (filter->json)
		print_json(object);
	else
		print_text(object);
	check_output();
	return 0;
}

static int objects_main(int argc, char **argv)
{
	struct filter filter = { 0 };
	int fd, error;

	plain_options(argc, argv, &filter.json);
	filter_read_name(&filter, argc, argv);
	fd = device();
	if (filter.json)
		json_open(NULL, '[');
	else
		printf(COLUMNS "\n", "OBJECT", "TYPE", "OWNER", "PUBLIC");
	error = objlock_each_object(fd, 0, filter.name.type, 0, show, &filter);
	if (error)
		die_refused(error, "cannot list objects");
	if (filter.json)
		json_close(']');
	return EX_OK;
}

const struct subcommand objects_subcommand = {
	.name = "objects",
	.arguments = "[--json] " FILTER_NAME,
	.summary = "List the objects that you may see",
	.options = JSON_HELP,
	.run = objects_main,
};
