// SPDX-License-Identifier: MIT
/* The registry as a CL program. Documentation/cl.md describes the format, which is for good. */
#include <errno.h>
#include <stdlib.h>

#include "describe.h"
#include "objects.h"
#include "save.h"

#define SAVE_ATTEMPTS 20

/* The kernel allows no name that CL would read as anything else. */
static void print_qualified(FILE *out, const struct objlock_name *name)
{
	fprintf(out, "%s%s%s", name->library, name->library[0] ? "/" : "", name->object);
}

static void print_name(FILE *out, const char *keyword, const struct objlock_name *name)
{
	fprintf(out, " %s(", keyword);
	print_qualified(out, name);
	fputc(')', out);
}

static void print_if_set(FILE *out, const char *keyword, const char *name)
{
	if (name[0])
		fprintf(out, " %s(%s)", keyword, name);
}

static void print_wait(FILE *out, const char *keyword, uint32_t wait, uint32_t usual)
{
	if (wait == usual)
		return;
	if (!wait)
		print_if_set(out, keyword, "*IMMED");
	else if (wait == OBJLOCK_MS_FOREVER)
		print_if_set(out, keyword, "*NOMAX");
	else if (wait == OBJLOCK_MS_INHERIT)
		print_if_set(out, keyword, "*CLS");
	else if (wait % 1000)
		fprintf(out, " %s(%u.%03u)", keyword, wait / 1000, wait % 1000);
	else
		fprintf(out, " %s(%u)", keyword, wait / 1000);
}

static void print_private(FILE *out, const char *keyword, const struct object_details *details,
			  enum objlock_who who)
{
	bool any = false;

	for (size_t i = 0; i < details->object.authorities; i++) {
		const struct objlock_authority *entry = &details->authorities[i];

		if (entry->who != who)
			continue;
		fprintf(out, any ? " " : " %s(", keyword);
		fprintf(out, "(%u (%s))", entry->id, describe_rights(entry->rights).text);
		any = true;
	}
	if (any)
		fputc(')', out);
}

/* What CRTOBJ and CHGOBJ both take. */
static void print_settings(FILE *out, const struct object_details *details)
{
	const struct objlock_object *object = &details->object;
	const struct objlock_attributes *attributes = &object->attributes;
	bool distributed = attributes->kind == OBJLOCK_KIND_PHYSICAL &&
			   attributes->related.object[0];
	struct objlock_create usual;

	objlock_create_init(&usual, &object->ref.name);
	print_wait(out, "WAITFILE", attributes->wait_file_ms, usual.attributes.wait_file_ms);
	print_wait(out, "WAITRCD", attributes->wait_record_ms, usual.attributes.wait_record_ms);
	if (attributes->flags & OBJLOCK_OBJECT_ACTIVE && attributes->kind != OBJLOCK_KIND_ASP)
		fputs(" ACTIVE(*YES)", out);
	if (attributes->flags & OBJLOCK_OBJECT_CLUSTER && !distributed)
		fputs(" CLUSTER(*YES)", out);
	if (attributes->flags & OBJLOCK_OBJECT_EXPORTED)
		fputs(" EXPORT(*YES)", out);
	fprintf(out, " OWNER(%u) AUT(%s)", object->owner,
		describe_rights(object->public_rights).text);
	print_if_set(out, "AUTL", object->autl);
	print_private(out, "USRAUT", details, OBJLOCK_WHO_USER);
	print_private(out, "GRPAUT", details, OBJLOCK_WHO_GROUP);
}

static void print_kind(FILE *out, unsigned int kind)
{
	const char *name = KIND_NAMES;

	while (kind-- && strchr(name, ' '))
		name = strchr(name, ' ') + 1;
	fprintf(out, " KIND(%.*s)", (int)strcspn(name, " "), name);
}

/* What only CRTOBJ takes. */
static void print_nature(FILE *out, const struct object_details *details)
{
	const struct objlock_object *object = &details->object;
	const struct objlock_attributes *attributes = &object->attributes;
	unsigned int type = object->ref.name.type;

	if (attributes->kind || type == OBJLOCK_TYPE_FILE)
		print_kind(out, attributes->kind);
	if (attributes->kind == OBJLOCK_KIND_PHYSICAL) {
		fputs(" MBR(*NONE)", out);
		if (attributes->related.object[0]) {
			fputs(" NODGRP(", out);
			print_qualified(out, &attributes->related);
			fprintf(out, "%s%s)", attributes->related.asp[0] ? " " : "",
				attributes->related.asp);
		}
	} else if (attributes->kind == OBJLOCK_KIND_DDM) {
		print_name(out, "RMTFILE", &attributes->related);
		fprintf(out, " RMTLOCNAME(%u)", attributes->node);
	} else if (attributes->kind == OBJLOCK_KIND_ASP) {
		print_if_set(out, "PRIMARY", attributes->related.object);
		if (is_primary_asp(object) && attributes->flags & OBJLOCK_OBJECT_ACTIVE)
			fputs(" ACTIVE(*YES)", out);
	} else if (type == OBJLOCK_TYPE_NODGRP) {
		for (size_t i = 0; i < object->items; i++)
			fprintf(out, "%s%u", i ? " " : " RDB(", details->nodes[i]);
		fputc(')', out);
	}
	if (attributes->flags & OBJLOCK_OBJECT_SECURED)
		fputs(" SECURED(*YES)", out);
}

static void print_object(FILE *out, const struct object_details *details)
{
	const struct objlock_object *object = &details->object;
	bool exists = object->attributes.flags & OBJLOCK_OBJECT_SYSTEM ||
		      object->attributes.kind == OBJLOCK_KIND_WORKSTATION;

	fputs(exists ? "CHGOBJ" : "CRTOBJ", out);
	print_name(out, "OBJ", &object->ref.name);
	print_if_set(out, "OBJTYPE", objlock_type_name(object->ref.name.type));
	print_if_set(out, "ASPDEV", object->ref.name.asp);
	if (!exists)
		print_nature(out, details);
	print_settings(out, details);
	fputs(exists ? "\n" : " EXISTS(*KEEP)\n", out);
}

static void print_member(FILE *out, const struct object_details *details)
{
	const struct objlock_object *member = &details->object;

	/* A caller that may not see all that it is over could not add it again either. */
	for (size_t i = 0; i < member->items; i++)
		if (!details->bases[i].name.object[0])
			return;
	fputs(member->items ? "ADDLFM" : "ADDPFM", out);
	print_name(out, "FILE", &member->ref.name);
	print_if_set(out, "MBR", member->ref.name.member);
	print_if_set(out, "ASPDEV", member->ref.name.asp);
	for (size_t i = 0; i < member->items; i++) {
		const struct objlock_name *base = &details->bases[i].name;

		fputs(i ? " (" : " DTAMBRS((", out);
		print_qualified(out, base);
		fprintf(out, " %s%s%s)", base->member, base->asp[0] ? " " : "", base->asp);
	}
	fprintf(out, "%s EXISTS(*KEEP)\n", member->items ? ")" : "");
}

/* Only printable ASCII comes back from CL source for certain, and a last blank does not. */
static void print_path(FILE *out, const char *path)
{
	bool plain = path[strlen(path) - 1] != ' ';

	for (const char *at = path; *at; at++)
		plain &= *at >= ' ' && *at <= '~';
	fputs(plain ? " STMF('" : " HEXSTMF('", out);
	for (; *path; path++)
		fprintf(out, !plain ? "%02X" : *path == '\'' ? "%c'" : "%c", (unsigned char)*path);
	fputs("')", out);
}

static int print_binding(int fd, FILE *out, const struct objlock_ref *object)
{
	struct objlock_binding binding;
	char path[OBJLOCK_PATH_SIZE];
	int error = objlock_get_binding(fd, object, &binding, path);

	if (error)
		return error;
	fputs("BNDOBJ", out);
	print_name(out, "OBJ", &object->name);
	print_if_set(out, "OBJTYPE", objlock_type_name(object->name.type));
	print_if_set(out, "MBR", object->name.member);
	print_if_set(out, "ASPDEV", object->name.asp);
	print_path(out, path);
	fprintf(out, " OWNER(%u)\n", binding.owner);
	return 0;
}

/* An ASP group is varied on while its objects are restored, and then left as it was. */
enum asp_step { ASP_DECLARE, ASP_VARY_ON, ASP_VARY_OFF };

static void print_asp_step(FILE *out, const struct objlock_object *device, size_t number,
			   enum asp_step step)
{
	const char *name = device->ref.name.object;

	if (step == ASP_DECLARE) {
		fprintf(out, "DCL VAR(&ASP%zu) TYPE(*DEC) LEN(5 0)\n", number);
		return;
	}
	if (step == ASP_VARY_ON)
		fprintf(out, "RTVCFGSTS CFGD(%s) CFGTYPE(*DEV) STSCDE(&ASP%zu)\n", name, number);
	fprintf(out, "IF COND(&ASP%zu *EQ 0) THEN(VRYCFG CFGOBJ(%s) CFGTYPE(*DEV) STATUS(%s))\n",
		number, name, step == ASP_VARY_ON ? "*ON" : "*OFF");
}

static void print_asp_steps(FILE *out, const struct object_list *list, enum asp_step step)
{
	size_t number = 0;

	for (size_t i = 0; i < list->count; i++)
		if (is_primary_asp(&list->items[i]))
			print_asp_step(out, &list->items[i], ++number, step);
}

/* The list that secures an object may be newer than the listing, or gone. */
static int check_list(int fd, const char *list, uint64_t newest)
{
	struct objlock_describe found = { .ref.name = make_name("QSYS", list, OBJLOCK_TYPE_AUTL) };
	int error = list[0] ? objlock_describe(fd, &found) : 0;

	return error == -ENOENT || found.object.serial > newest ? -ENOENT : 0;
}

static int print_entry(int fd, FILE *out, const struct objlock_object *listed, uint64_t newest)
{
	struct object_details details;
	int error = 0;

	details.object = *listed;
	/* If it is still there, so was what it is tied to, all through the listing. */
	if (listed->items || listed->authorities || listed->attributes.related.object[0])
		error = object_read(fd, &listed->ref, &details);
	error = error ?: check_list(fd, details.object.autl, newest);
	if (error)
		return error;
	if (listed->ref.name.member[0])
		print_member(out, &details);
	else
		print_object(out, &details);
	return listed->attributes.flags & OBJLOCK_OBJECT_BOUND ?
	       print_binding(fd, out, &listed->ref) : 0;
}

static int print_program(int fd, FILE *out, const struct object_list *list, uint64_t newest)
{
	bool varied_on = false;
	int error = 0;

	fprintf(out, "%s%d */\nPGM\n", SAVE_HEADER, SAVE_FORMAT);
	print_asp_steps(out, list, ASP_DECLARE);
	for (size_t i = 0; !error && i < list->count; i++) {
		const struct objlock_object *object = &list->items[i];

		/* The devices sort before the libraries, and there is always QSYS. */
		if (!varied_on && object->ref.name.type == OBJLOCK_TYPE_LIB) {
			print_asp_steps(out, list, ASP_VARY_ON);
			varied_on = true;
		}
		if (!(object->attributes.flags & OBJLOCK_OBJECT_QTEMP))
			error = print_entry(fd, out, object, newest);
	}
	print_asp_steps(out, list, ASP_VARY_OFF);
	fputs("ENDPGM\n", out);
	return error;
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

static int compose(int fd, char **text, size_t *size)
{
	struct object_list list = { 0 };
	FILE *memory = open_memstream(text, size);
	uint64_t newest = 0;
	int error = memory ? load_existing(fd, &list, &newest) : -ENOMEM;

	object_list_sort(&list);
	if (!error)
		error = check_parents(&list);
	if (!error)
		error = print_program(fd, memory, &list, newest);
	if (memory && (ferror(memory) | fclose(memory)))
		error = -ENOMEM;
	free(list.items);
	return error;
}

int save_registry(int fd, FILE *out)
{
	int error = -ENOENT;

	/* Something that was deleted meanwhile is reason to start again. */
	for (int attempt = 0; error == -ENOENT && attempt < SAVE_ATTEMPTS; attempt++) {
		char *text = NULL;
		size_t size;

		error = compose(fd, &text, &size);
		if (!error && (fwrite(text, 1, size, out) != size || fflush(out)))
			error = -errno;
		free(text);
	}
	return error == -ENOENT ? -EAGAIN : error;
}
