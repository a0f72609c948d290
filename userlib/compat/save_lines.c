// SPDX-License-Identifier: MIT
/* The lines of a save. Documentation/cl.md describes the format, which is for good. */
#include "describe.h"
#include "save.h"

/* What a data area is if nobody says. */
#define USUAL_LENGTH 32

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

/* Only printable ASCII comes back from CL source for certain. */
static bool is_printable(const char *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (bytes[i] < ' ' || bytes[i] > '~')
			return false;
	return true;
}

static void print_quoted(FILE *out, const char *bytes, size_t length, bool plain)
{
	static const char hex[] = "0123456789ABCDEF";

	fputc('\'', out);
	for (const unsigned char *at = (const void *)bytes; length--; at++) {
		if (!plain || *at == '\'')
			putc_unlocked(plain ? *at : hex[*at >> 4], out);
		putc_unlocked(plain ? *at : hex[*at & 0xf], out);
	}
	fputc('\'', out);
}

/* Whether it is a data area that format 1 could not describe. */
static bool has_contents(const struct saved_object *saved)
{
	const struct objlock_format *format = &saved->details.object.format;

	return saved->value || format->flags & OBJLOCK_FORMAT_SYNC ||
	       (format->type && (format->type != OBJLOCK_VALUE_CHAR ||
				 format->length != USUAL_LENGTH));
}

static void print_value(FILE *out, const struct objlock_format *format, const char *value)
{
	char number[OBJLOCK_DECIMAL_SIZE];
	size_t length = format->length;
	bool plain;

	if (format->type == OBJLOCK_VALUE_DEC) {
		objlock_unpack_decimal(format, value, number);
		print_if_set(out, "VALUE", number);
		return;
	}
	while (length > 1 && value[length - 1] == ' ')
		length--;
	plain = is_printable(value, length);
	fputs(plain ? " VALUE(" : " VALUE(X", out);
	print_quoted(out, value, length, plain);
	fputc(')', out);
}

static void print_contents(FILE *out, const struct saved_object *saved)
{
	const struct objlock_format *format = &saved->details.object.format;

	if (format->type == OBJLOCK_VALUE_DEC)
		fprintf(out, " TYPE(*DEC) LEN(%u %u)", format->length, format->decimals);
	else
		fprintf(out, " TYPE(%s) LEN(%u)",
			format->type == OBJLOCK_VALUE_LGL ? "*LGL" : "*CHAR", format->length);
	if (saved->value)
		print_value(out, format, saved->value);
	if (format->flags & OBJLOCK_FORMAT_SYNC)
		fputs(" SYNC(*YES)", out);
}

static void print_object(FILE *out, const struct saved_object *saved)
{
	const struct object_details *details = &saved->details;
	const struct objlock_object *object = &details->object;
	bool exists = object->attributes.flags & OBJLOCK_OBJECT_SYSTEM ||
		      object->attributes.kind == OBJLOCK_KIND_WORKSTATION;

	fputs(exists ? "CHGOBJ" : "CRTOBJ", out);
	print_name(out, "OBJ", &object->ref.name);
	print_if_set(out, "OBJTYPE", objlock_type_name(object->ref.name.type));
	print_if_set(out, "ASPDEV", object->ref.name.asp);
	if (!exists)
		print_nature(out, details);
	if (has_contents(saved))
		print_contents(out, saved);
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

static void print_binding(FILE *out, const struct saved_object *saved)
{
	const struct objlock_name *name = &saved->details.object.ref.name;
	size_t length = strlen(saved->path);
	/* A path's last blanks would be dropped. */
	bool plain = is_printable(saved->path, length) && saved->path[length - 1] != ' ';

	fputs("BNDOBJ", out);
	print_name(out, "OBJ", name);
	print_if_set(out, "OBJTYPE", objlock_type_name(name->type));
	print_if_set(out, "MBR", name->member);
	print_if_set(out, "ASPDEV", name->asp);
	fputs(plain ? " STMF(" : " HEXSTMF(", out);
	print_quoted(out, saved->path, length, plain);
	fprintf(out, ") OWNER(%u)\n", saved->file_owner);
}

int save_print_object(FILE *out, const struct saved_object *saved)
{
	if (saved->details.object.ref.name.member[0])
		print_member(out, &saved->details);
	else
		print_object(out, saved);
	if (saved->path)
		print_binding(out, saved);
	return saved->path || has_contents(saved) ? 2 : 1;
}
