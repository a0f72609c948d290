// SPDX-License-Identifier: MIT
/* Adding and removing members. */
#include <errno.h>
#include <stdlib.h>

#include "creation.h"
#include "match.h"
#include "member.h"

const struct parameter base_elements[] = {
	{ "the physical file", TAKES_QUALIFIED, .required = true, .specials = "*ALL",
	  .libraries = "*CURRENT" },
	{ "its members", TAKES_NAME, .repeats = OBJLOCK_BASES_MAX, .specials = "*FIRST *NONE" },
	{ "its ASP device", .kind = TAKES_NAME },
	{ 0 }
};

static int add_base(struct bases *bases, struct objlock_name name)
{
	if (bases->count == OBJLOCK_BASES_MAX)
		return escape_printf(CPF9898, "a logical member has at most %d physical members",
				     OBJLOCK_BASES_MAX);
	bases->refs[bases->count++] = (struct objlock_ref){ .name = name };
	return 0;
}

/* With no library, a physical file is looked for beside the logical one, then on the list. */
static struct objlock_name base_name(const struct argument *item,
				     const struct objlock_name *logical)
{
	struct objlock_name name = name_from(element(item, "the physical file"),
					     element(item, "its ASP device"), OBJLOCK_TYPE_FILE);
	struct objlock_name beside = *logical;
	struct objlock_object found;

	if (name.library[0] && !equal(name.library, "*CURRENT"))
		return name;
	set_name(name.library, "");
	set_name(beside.object, name.object);
	set_name(beside.member, "");
	return object_find(&beside, &found) == -ENOENT ? name : beside;
}

int read_bases(const struct invocation *call, const struct objlock_name *logical,
	       struct bases *bases)
{
	const struct argument *list = given(call, "DTAMBRS");

	bases->count = 0;
	for (const struct argument *item = list ? list->items : NULL; item; item = item->next) {
		const struct argument *members = element(item, "its members");
		const struct argument *member = members ? members->items : NULL;
		struct objlock_name name = base_name(item, logical);

		do {
			set_name(name.member, member && !member->special ? member->name : "*FIRST");
			if (add_base(bases, name))
				return -1;
		} while (member && (member = member->next));
	}
	return 0;
}

/* An entry of the refusal is one of the physical members. */
int add_member(const struct objlock_name *name, const struct bases *bases, bool may_exist)
{
	static const struct cause_message own[] = { ON_CAUSE(EXISTS, CPF5812), { 0 } };
	struct objlock_create create;
	int error, entry;

	objlock_create_init(&create, name);
	create.count = bases->count;
	create.items = bases->count ? OBJLOCK_POINTER(bases->refs) : 0;
	error = objlock_create(compat_device(), &create);
	if (error && may_exist && refused_for(OBJLOCK_CAUSE_EXISTS))
		return 0;
	if (!error || error == -EDQUOT)
		return refuse(error, name, NULL);
	entry = latest_refusal().entry;
	refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error,
		  entry >= 0 && entry < (int)bases->count ? &bases->refs[entry].name : name, own);
	return escape(CPF7306, name, NULL);
}

static bool has_file(const struct bases *bases, const struct objlock_name *name)
{
	for (unsigned int i = 0; i < bases->count; i++)
		if (!memcmp(&bases->refs[i].name, name, offsetof(struct objlock_name, member)))
			return true;
	return false;
}

static int add_whole_file(struct bases *bases, struct objlock_name name)
{
	struct object_list members = { 0 };
	struct objlock_object file;
	int result;

	set_name(name.member, "");
	result = refuse(object_find(&name, &file) ?: object_list_members(&members, &file), &name,
			NULL);
	for (size_t i = 0; !result && i < members.count; i++)
		result = add_base(bases, members.items[i].ref.name);
	free(members.items);
	return result;
}

static int add_files_under(struct bases *bases, const struct objlock_ref *member)
{
	struct object_details details;

	if (refuse(object_read(compat_device(), member, &details), &member->name, NULL))
		return -1;
	for (unsigned int i = 0; i < details.object.items; i++)
		if (!has_file(bases, &details.bases[i].name) &&
		    add_whole_file(bases, details.bases[i].name))
			return -1;
	return 0;
}

/* DTAMBRS(*ALL). With no DDS, only a logical file's members, or its last, tell what it is over. */
static int infer_bases(const struct objlock_object *file, struct bases *bases)
{
	struct object_list members = { 0 };
	int result = refuse(object_list_members(&members, file), &file->ref.name, NULL);

	bases->count = 0;
	for (size_t i = 0; !result && i < members.count; i++)
		result = add_files_under(bases, &members.items[i].ref);
	free(members.items);
	if (!result && file->attributes.related.object[0])
		result = add_whole_file(bases, file->attributes.related);
	return result || bases->count ? result : escape(OLK0021, &file->ref.name, NULL);
}

static bool names_bases(const struct invocation *call)
{
	const struct argument *list = given(call, "DTAMBRS");

	return list && !element(list->items, "the physical file")->special;
}

static int check_addlfm(const struct invocation *call)
{
	const struct argument *list = given(call, "DTAMBRS");

	for (const struct argument *item = list ? list->items : NULL; item; item = item->next)
		if (element(item, "the physical file")->special &&
		    (list->number > 1 || item->items->next))
			return reject(call->context, "*ALL must be all that DTAMBRS has");
	return 0;
}

static int run_add_member(const struct invocation *call)
{
	struct objlock_object file, member;
	struct objlock_name name;
	struct bases bases;
	int error;

	if (read_subject(call, &name))
		return -1;
	/* Creating would take no library for *CURLIB, but here it is *LIBL. */
	error = object_find(&name, &file);
	if (!error)
		name = file.ref.name;
	set_name(name.member, given(call, "MBR")->name);
	if (error)
		return refuse_with(CPF7306, error, &name, NULL);
	if (file.attributes.kind != call->command->kind) {
		diagnose(OLK0006, &name, call->command->name);
		return escape(CPF7306, &name, NULL);
	}
	if (is_kept(call, &name, &member))
		return 0;
	if (call->command->kind != OBJLOCK_KIND_LOGICAL || names_bases(call)) {
		if (read_bases(call, &name, &bases))
			return -1;
	} else if (infer_bases(&file, &bases)) {
		demote_escape();
		return escape(CPF7306, &name, NULL);
	}
	return add_member(&name, &bases, false);
}

static const struct cause_message removal[] = {
	ON_CAUSE(CONFLICT, CPF3202), ON_CAUSE(HAS_DEPENDENTS, CPF3219), { 0 }
};

static int remove_member(const struct objlock_ref *member)
{
	struct objlock_delete request = { .object = *member, .deadline = OBJLOCK_DEFAULT_WAIT };

	return objlock_delete(compat_device(), &request);
}

/* It removes what it can, and each member that stays has its diagnostic. */
static int remove_matching(const struct objlock_name *pattern, const struct object_list *members)
{
	bool matched = false, failed = false;

	for (size_t i = 0; i < members->count; i++) {
		const struct objlock_ref *member = &members->items[i].ref;
		int error;

		if (!name_matches(pattern->member, member->name.member))
			continue;
		matched = true;
		error = remove_member(member);
		if (error && error != -ENOENT) {
			refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error, &member->name, removal);
			failed = true;
		}
		if (error == -EINTR)
			break;
	}
	return failed || !matched ? escape(failed ? CPF7310 : CPF7301, pattern, NULL) : 0;
}

static int run_rmvm(const struct invocation *call)
{
	struct objlock_name file_name = subject_of(call);
	struct objlock_ref pattern = { .name = file_name };
	struct object_list members = { 0 };
	struct objlock_object file;
	int result;

	set_name(pattern.name.member, given(call, "MBR")->name);
	if (!is_generic(pattern.name.member))
		return refuse_with(CPF7310, remove_member(&pattern), &pattern.name, removal);
	result = object_find(&file_name, &file) ?: object_list_members(&members, &file);
	result = refuse_with(CPF7310, result, &pattern.name, NULL) ?:
		 remove_matching(&pattern.name, &members);
	free(members.items);
	return result;
}

#define FILE_NAME	{ "FILE", TAKES_QUALIFIED, .required = true }
#define MEMBER		"MBR", TAKES_NAME, .required = true

const struct command member_commands[] = {
	{ "ADDPFM", run_add_member, .positional = 2, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_PHYSICAL, .ignored = "TEXT EXPDATE SHARE SRCTYPE", .parameters = {
		PARAMETERS(FILE_NAME, { MEMBER }), exists_parameters } },
	{ "ADDLFM", run_add_member, check_addlfm, .positional = 3, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_LOGICAL, .ignored = "TEXT SHARE", .parameters = {
		PARAMETERS(FILE_NAME, { MEMBER }, BASES), exists_parameters } },
	{ "RMVM", run_rmvm, .positional = 2, .type = OBJLOCK_TYPE_FILE, .parameters = {
		PARAMETERS(FILE_NAME, { MEMBER, .generic = true, .specials = "*ALL" }),
		asp_parameters } },
	{ 0 }
};
