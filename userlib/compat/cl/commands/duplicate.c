// SPDX-License-Identifier: MIT
/* CRTDUPOBJ: a new object with another's settings, members, value and authority. */
#include <errno.h>
#include <stdlib.h>

#include "creation.h"
#include "match.h"
#include "member.h"

#define TYPES_MAX 57

struct duplication {
	struct creation creation;	/* first, so that its steps can find the rest */
	struct object_details source;
	struct object_list members;
};

static bool can_duplicate(unsigned int type)
{
	if (type_rules(type) & OBJLOCK_RULE_IN_QSYS)
		return type == OBJLOCK_TYPE_AUTL;
	return type != OBJLOCK_TYPE_JRN && type != OBJLOCK_TYPE_JRNRCV &&
	       type != OBJLOCK_TYPE_DTADCT;
}

/* A physical file that was beside the logical one gives way to its namesake beside the copy. */
static void move_base(struct objlock_ref *base, const struct objlock_name *from,
		      const struct objlock_name *to)
{
	struct objlock_name namesake = *to;
	struct objlock_object found;

	set_name(namesake.object, base->name.object);
	if (!equal(base->name.library, from->library) || object_find(&namesake, &found))
		return;
	set_name(namesake.member, base->name.member);
	*base = (struct objlock_ref){ .name = namesake };
}

static int copy_member(const struct objlock_object *member, const struct objlock_name *file)
{
	struct objlock_name name = *file;
	struct object_details details;
	struct bases bases;

	if (refuse(object_read(compat_device(), &member->ref, &details), &member->ref.name, NULL))
		return -1;
	for (bases.count = 0; bases.count < details.object.items; bases.count++) {
		bases.refs[bases.count] = details.bases[bases.count];
		move_base(&bases.refs[bases.count], &member->ref.name, file);
	}
	set_name(name.member, member->ref.name.member);
	return add_member(&name, &bases, false);
}

static int complete_copy(const struct creation *creation)
{
	const struct duplication *duplication = (const struct duplication *)creation;

	for (size_t i = 0; i < duplication->members.count; i++)
		if (copy_member(&duplication->members.items[i], &creation->name))
			return -1;
	return copy_authority(&duplication->source, &creation->name);
}

static int refuse_copy(const struct creation *creation, int error)
{
	static const struct cause_message own[] = { ON_CAUSE(EXISTS, CPD2104), { 0 } };

	return refuse(error, &creation->name, own);
}

static int copy_value(struct duplication *duplication)
{
	const struct objlock_object *source = &duplication->source.object;
	struct creation *creation = &duplication->creation;
	struct objlock_value value = {
		.object = source->ref, .deadline = OBJLOCK_DEFAULT_WAIT,
		.bytes = OBJLOCK_POINTER(creation->value), .length = sizeof(creation->value),
	};
	int size;

	creation->request.format = source->format;
	creation->request.format.flags &= OBJLOCK_FORMAT_SYNC;
	if (!(source->format.flags & OBJLOCK_FORMAT_GIVEN))
		return 0;
	size = objlock_get_value(compat_device(), &value);
	if (size < 0)
		return refuse(size, &source->ref.name, NULL);
	creation->request.items = value.bytes;
	creation->request.count = size;
	return 0;
}

static int read_source(struct duplication *duplication, const struct objlock_ref *ref)
{
	const struct objlock_object *source = &duplication->source.object;
	struct objlock_create *request = &duplication->creation.request;
	const unsigned int needed = OBJLOCK_USE | OBJLOCK_OBJMGT;

	if (refuse(object_read(compat_device(), ref, &duplication->source), &ref->name, NULL))
		return -1;
	if ((source->rights & needed) != needed)
		return escape(CPF9802, &ref->name, NULL);
	objlock_create_init(request, &duplication->creation.name);
	request->attributes = source->attributes;
	request->attributes.flags &= OBJLOCK_OBJECT_SECURED;
	if (source->attributes.kind == OBJLOCK_KIND_WORKSTATION)
		request->attributes.kind = OBJLOCK_KIND_PLAIN;
	if (source->attributes.kind == OBJLOCK_KIND_LOGICAL)
		request->attributes.related = (struct objlock_name){ 0 };
	/* Nobody gets in before the original's authority is there. */
	request->public_rights = OBJLOCK_EXCLUDE;
	if (ref->name.type == OBJLOCK_TYPE_NODGRP) {
		request->items = OBJLOCK_POINTER(duplication->source.nodes);
		request->count = source->items;
	}
	if (ref->name.type == OBJLOCK_TYPE_DTAARA)
		return copy_value(duplication);
	if (ref->name.type != OBJLOCK_TYPE_FILE)
		return 0;
	return refuse(object_list_members(&duplication->members, source), &ref->name, NULL);
}

/* Whoever has an object *EXCL may be half way through a change. A value has its own lock. */
static int duplicate_locked(struct duplication *duplication, const struct objlock_object *source)
{
	const struct objlock_ref *ref = &source->ref;
	struct objlock_entry entry = { .object = *ref, .state = OBJLOCK_SHRRD };
	struct objlock_request lock = {
		.entries = OBJLOCK_POINTER(&entry), .count = 1, .scope = OBJLOCK_SCOPE_SPACE,
		.deadline = OBJLOCK_DEFAULT_WAIT,
	};
	bool locks = ref->name.type != OBJLOCK_TYPE_DTAARA &&
		     source->attributes.kind != OBJLOCK_KIND_DDM;
	int error = locks ? objlock_allocate(compat_device(), &lock) : 0, result;

	/* What cannot be allocated, such as a file with no member, is held by nobody. */
	if (error && error != -EINVAL && error != -EOPNOTSUPP && error != -ENOENT)
		return refuse(error, &ref->name, NULL);
	result = read_source(duplication, ref) ?: create_whole(&duplication->creation);
	lock.deadline = 0;
	if (locks && !error)
		objlock_deallocate(compat_device(), &lock);
	return result;
}

static struct objlock_name new_name(const struct invocation *call, struct objlock_name name)
{
	const struct argument *library = given(call, "TOLIB"), *object = given(call, "NEWOBJ");
	const struct argument *device = given(call, "TOASPDEV");

	if (library && (!library->special || is_special(library, "*CURLIB"))) {
		set_name(name.library, library->name);
		set_name(name.asp, subject_of(call).asp);
	}
	if (device && !is_special(device, "*ASPDEV"))
		set_name(name.asp, is_special(device, "*") ? "" : device->name);
	if (object && !object->special)
		set_name(name.object, object->name);
	return name;
}

static int duplicate(const struct invocation *call, const struct objlock_object *source)
{
	struct duplication *duplication = calloc(1, sizeof(*duplication));
	int result;

	if (!duplication)
		return refuse(-ENOMEM, NULL, NULL);
	duplication->creation = (struct creation){
		.call = call, .name = new_name(call, source->ref.name),
		.refuse = refuse_copy, .complete = complete_copy,
	};
	result = duplicate_locked(duplication, source);
	free(duplication->members.items);
	free(duplication);
	return result;
}

static int check_target(const struct invocation *call, const struct objlock_name *source)
{
	static const struct cause_message own[] = {
		ON_CAUSE(NO_LIBRARY, CPF2110), ON_CAUSE(NO_OBJECT, CPF2110),
		ON_CAUSE(OBJECT_AUTHORITY, CPF2182), ON_CAUSE(LIBRARY_AUTHORITY, CPF2182), { 0 }
	};
	struct objlock_name name = new_name(call, *source);
	struct objlock_name library = make_name("QSYS", name.library, OBJLOCK_TYPE_LIB);
	struct objlock_object found;

	if (equal(name.library, "*CURLIB"))
		return 0;
	set_name(library.asp, name.asp);
	return refuse(object_find(&library, &found), &library, own);
}

static int duplicate_all(const struct invocation *call, const struct object_list *sources)
{
	size_t made = 0;

	for (size_t i = 0; i < sources->count; i++) {
		const struct objlock_object *source = &sources->items[i];

		if (!can_duplicate(source->ref.name.type))
			diagnose(CPF2160, &source->ref.name, NULL);
		else if (duplicate(call, source))
			demote_escape();
		else
			made++;
	}
	if (made == sources->count)
		return 0;
	/* A message's two counts are named for their first use. */
	return message_send(OBJLOCK_MESSAGE_ESCAPE, CPF2130, &(struct message_values){
		.deleted = made, .not_deleted = sources->count - made,
	});
}

static int find_sources(const struct invocation *call, struct objlock_name *pattern,
			struct object_list *sources)
{
	const struct argument *types = given(call, "OBJTYPE"), *object = given(call, "NEWOBJ");
	bool several = is_generic(pattern->object) || types->number > 1 || types->items->special;

	if (is_generic(pattern->object) && object && !object->special)
		return escape(CPF2109, NULL, NULL);
	for (const struct argument *type = types->items; type; type = type->next) {
		pattern->type = type->special ? OBJLOCK_TYPE_NONE : type->number;
		if (pattern->type && !can_duplicate(pattern->type))
			return escape(CPF2160, pattern, NULL);
		if (find_matching(pattern, sources))
			return -1;
	}
	if (!sources->count)
		return escape(several ? CPF2123 : CPF2105, pattern, NULL);
	object_list_sort(sources);
	return 0;
}

static int run_crtdupobj(const struct invocation *call)
{
	struct objlock_name pattern = subject_of(call);
	struct object_list sources = { 0 };
	int result;

	set_name(pattern.library, given(call, "FROMLIB")->name);
	result = find_sources(call, &pattern, &sources) ?:
		 check_target(call, &sources.items->ref.name) ?:
		 duplicate_all(call, &sources);
	free(sources.items);
	return result;
}

/* Only the site has records. While a program is checked, a variable may yet say anything. */
static bool copies_records(const struct invocation *call)
{
	const struct argument *data = given(call, "DATA");

	if (!data || is_special(data, "*NO"))
		return false;
	for (const struct argument *type = given(call, "OBJTYPE")->items; type; type = type->next)
		if (type->special || !type->number || type->number == OBJLOCK_TYPE_FILE)
			return true;
	return false;
}

const struct command duplicate_commands[] = {
	{ "CRTDUPOBJ", run_crtdupobj, .is_foreign = copies_records, .positional = 5,
	  .ignored = "CST TRG FILEID ACCCTL", .parameters = {
		PARAMETERS({ "OBJ", TAKES_NAME, .required = true, .generic = true,
			     .specials = "*ALL" },
			   { "FROMLIB", TAKES_NAME, .required = true, .specials = "*LIBL *CURLIB" },
			   { "OBJTYPE", TAKES_TYPE, .required = true, .repeats = TYPES_MAX,
			     .specials = "*ALL" },
			   { "TOLIB", TAKES_NAME, .specials = "*FROMLIB *SAME *CURLIB" },
			   { "NEWOBJ", TAKES_NAME, .specials = "*OBJ *SAME" },
			   { "TOASPDEV", TAKES_NAME, .specials = "*ASPDEV * *SYSBAS" },
			   { "DATA", YES_OR_NO }),
		asp_parameters } },
	{ 0 }
};
