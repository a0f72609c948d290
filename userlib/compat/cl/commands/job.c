// SPDX-License-Identifier: MIT
/* How the job finds objects: the library list, the ASP group and overrides. */
#include <stdlib.h>
#include <unistd.h>

#include "cl/overrides.h"
#include "commands.h"

#define LIBRARY_LIST	TAKES_NAME, .repeats = OBJLOCK_USER_LIBS_MAX, \
			.specials = "*SAME *NONE *CURUSR"
#define CURRENT_LIBRARY	"CURLIB", TAKES_NAME, .specials = "*SAME *CRTDFT *CURUSR"
#define ACCESS_OPTIONS \
	"FRCRATIO FMTSLR NBRRCDS EOFDLY LVLCHK EXPCHK INHWRT SHARE OPNSCOPE SEQONLY DSTDTA " \
	"REUSEDLT"
/* Release 1.0 took any value for these. */
#define IF_IT_IS(special) TAKES_SPECIAL, .specials = special, .forgiving = true

static const struct cause_message list_messages[] = {
	ON_CAUSE(NO_LIBRARY, CPF2110), ON_CAUSE(DUPLICATE, CPF2103),
	ON_CAUSE(LIBRARY_AUTHORITY, CPF2182), ON_CAUSE(OBJECT_AUTHORITY, CPF2182), { 0 }
};

static int get_list(struct objlock_libl *libl)
{
	int error = objlock_get_libl(compat_device(), libl);

	if (gettid() != getpid())
		libl->flags |= OBJLOCK_LIBL_THREAD;
	return refuse(error, NULL, NULL);
}

/* The kernel counts through the parts of the list as far as they are used. */
static const char *library_at(const struct objlock_libl *libl, int entry)
{
	if (entry < 0)
		return "";
	if (entry < libl->system_count)
		return libl->system[entry];
	entry -= libl->system_count;
	if (entry < libl->product_count)
		return libl->product[entry];
	entry -= libl->product_count;
	if (libl->current_library[0] && !entry--)
		return libl->current_library;
	return entry < libl->user_count ? libl->user[entry] : "";
}

/* A failure is a diagnostic before @outcome, or else the escape itself. */
static int set_list(const struct objlock_libl *libl, enum message_id outcome)
{
	int error = objlock_set_libl(compat_device(), libl);
	struct objlock_name name;

	if (!error)
		return 0;
	name = make_name("", library_at(libl, latest_refusal().entry), OBJLOCK_TYPE_LIB);
	set_name(name.asp, libl->asp_group);
	return outcome ? refuse_with(outcome, error, &name, list_messages) :
			 refuse(error, &name, list_messages);
}

static int place_of(const struct objlock_libl *libl, const char *library)
{
	for (int i = 0; i < libl->user_count; i++)
		if (equal(libl->user[i], library))
			return i;
	return -1;
}

static void remove_at(struct objlock_libl *libl, int place)
{
	libl->user_count--;
	memmove(libl->user + place, libl->user + place + 1,
		(libl->user_count - place) * sizeof(*libl->user));
	set_name(libl->user[libl->user_count], "");
}

static int run_addlible(const struct invocation *call)
{
	const struct argument *position = element(given(call, "POSITION"), "the position");
	const struct argument *reference = element(given(call, "POSITION"), "the reference");
	struct objlock_name name = subject_of(call);
	struct objlock_libl libl;
	int place = 0;

	if (get_list(&libl))
		return -1;
	if (reference) {
		struct objlock_name other = name_from(reference, NULL, OBJLOCK_TYPE_LIB);

		place = place_of(&libl, reference->name);
		if (place < 0)
			return escape(CPF2149, &other, NULL);
	}
	if (is_special(position, "*LAST"))
		place = libl.user_count;
	else if (is_special(position, "*AFTER"))
		place++;
	else if (is_special(position, "*REPLACE"))
		remove_at(&libl, place);
	if (libl.user_count == OBJLOCK_USER_LIBS_MAX)
		return escape(CPF2118, &name, NULL);
	memmove(libl.user + place + 1, libl.user + place,
		(libl.user_count++ - place) * sizeof(*libl.user));
	set_name(libl.user[place], name.object);
	return set_list(&libl, NO_MESSAGE);
}

static int check_addlible(const struct invocation *call)
{
	const struct argument *position = element(given(call, "POSITION"), "the position");
	bool absolute = is_special(position, "*FIRST") || is_special(position, "*LAST");

	if (position && position->special &&
	    absolute == !!element(given(call, "POSITION"), "the reference"))
		return reject(call->context, "POSITION(%s) takes %s library", position->name,
			      absolute ? "no" : "a");
	return 0;
}

static int run_rmvlible(const struct invocation *call)
{
	struct objlock_name name = subject_of(call);
	struct objlock_libl libl;
	int place;

	if (get_list(&libl))
		return -1;
	place = place_of(&libl, name.object);
	if (place < 0)
		return escape(CPF2104, &name, NULL);
	remove_at(&libl, place);
	return set_list(&libl, NO_MESSAGE);
}

static bool changes(const struct argument *argument)
{
	return argument && !is_special(argument, "*SAME") && !is_special(argument, "*CURUSR");
}

static int change_list(const struct invocation *call, const char *list_keyword,
		       enum message_id outcome)
{
	const struct argument *list = given(call, list_keyword), *current = given(call, "CURLIB");
	const struct argument *group = given(call, "ASPGRP");
	struct objlock_libl libl;

	if (get_list(&libl))
		return -1;
	if (changes(group))
		set_name(libl.asp_group, group->special ? "" : group->name);
	if (changes(current))
		set_name(libl.current_library, current->special ? "" : current->name);
	if (list && changes(list->items)) {
		memset(libl.user, 0, sizeof(libl.user));
		libl.user_count = 0;
		for (const struct argument *item = list->items; item; item = item->next)
			if (!item->special)
				set_name(libl.user[libl.user_count++], item->name);
	}
	return set_list(&libl, outcome);
}

static int run_chglibl(const struct invocation *call)
{
	return change_list(call, "LIBL", CPF2184);
}

static int run_chgcurlib(const struct invocation *call)
{
	return change_list(call, "LIBL", NO_MESSAGE);
}

static int run_setaspgrp(const struct invocation *call)
{
	return change_list(call, "USRLIBL", CPFB8E9);
}

/* The module knows no *LAST, so it is the member that is newest now. */
static int name_last_member(struct objlock_override *override)
{
	const char *to = override->to.object;
	struct objlock_name name = make_name(override->to.library, to[0] ? to : override->file,
					     OBJLOCK_TYPE_FILE);
	struct object_list members = { 0 };
	struct objlock_object file;
	int error = object_find(&name, &file);

	if (!error)
		error = object_list_load(compat_device(), &members, file.ref.handle, 0);
	if (!error && members.count) {
		object_list_sort(&members);
		set_name(override->to.member, members.items[members.count - 1].ref.name.member);
	}
	free(members.items);
	return refuse(error, &name, NULL);
}

static int run_ovrdbf(const struct invocation *call)
{
	const struct argument *to = given(call, "TOFILE"), *member = given(call, "MBR");
	struct objlock_name name = subject_of(call);
	struct objlock_override override = {
		.wait_file_ms = OBJLOCK_MS_INHERIT, .wait_record_ms = OBJLOCK_MS_INHERIT,
	};
	unsigned int flags = (is_special(given(call, "OVRSCOPE"), "*JOB") ? OVERRIDE_FOR_JOB : 0) |
			     (is_special(given(call, "SECURE"), "*YES") ? OVERRIDE_SECURE : 0);
	struct objlock_job job;

	set_name(override.file, name.object);
	if (to && !to->special)
		override.to = name_from(to, NULL, OBJLOCK_TYPE_FILE);
	if (member)
		set_name(override.to.member, member->special ? "*FIRST" : member->name);
	if (is_special(member, "*LAST") && name_last_member(&override))
		return -1;
	if (refuse(objlock_get_job(compat_device(), &job), NULL, NULL))
		return -1;
	/* To the kernel, an override that inherits has the file's wait, not the job's. */
	if (read_wait(given(call, "WAITFILE"), &override.wait_file_ms) &&
	    override.wait_file_ms == OBJLOCK_MS_INHERIT)
		override.wait_file_ms = job.default_wait_ms;
	if (read_wait(given(call, "WAITRCD"), &override.wait_record_ms) &&
	    override.wait_record_ms == OBJLOCK_MS_INHERIT)
		override.wait_record_ms = job.default_wait_ms;
	return refuse(override_add(&override, flags), &name, NULL);
}

static int run_dltovr(const struct invocation *call)
{
	unsigned int flags = is_special(given(call, "LVL"), "*JOB") ? OVERRIDE_FOR_JOB : 0;

	for (const struct argument *item = given(call, "FILE")->items; item; item = item->next) {
		/* No printer file is overridden here. */
		if (is_special(item, "*PRTF"))
			continue;
		if (refuse(override_delete(item->special ? "" : item->name, flags), NULL, NULL))
			return -1;
	}
	return 0;
}

const struct command job_commands[] = {
	{ "ADDLIBLE", run_addlible, check_addlible, .positional = 2, .type = OBJLOCK_TYPE_LIB,
	  .parameters = { PARAMETERS(
		{ "LIB", TAKES_NAME, .required = true },
		{ "POSITION", TAKES_ELEMENTS, .elements = PARAMETERS(
			{ "the position", TAKES_SPECIAL, .required = true,
			  .specials = "*FIRST *LAST *AFTER *BEFORE *REPLACE" },
			{ "the reference", .kind = TAKES_NAME }) }) } },
	{ "RMVLIBLE", run_rmvlible, .positional = 1, .type = OBJLOCK_TYPE_LIB, .parameters = {
		PARAMETERS({ "LIB", TAKES_NAME, .required = true }) } },
	{ "CHGLIBL", run_chglibl, .positional = 2, .parameters = {
		PARAMETERS({ "LIBL", LIBRARY_LIST }, { CURRENT_LIBRARY }) } },
	{ "CHGCURLIB", run_chgcurlib, .positional = 1, .parameters = {
		PARAMETERS({ CURRENT_LIBRARY, .required = true }) } },
	{ "SETASPGRP", run_setaspgrp, .positional = 3, .parameters = {
		PARAMETERS({ "ASPGRP", TAKES_NAME, .required = true, .specials = "*NONE *SAME" },
			   { CURRENT_LIBRARY }, { "USRLIBL", LIBRARY_LIST }) } },
	{ "OVRDBF", run_ovrdbf, .positional = 4, .type = OBJLOCK_TYPE_FILE,
	  .ignored = ACCESS_OPTIONS, .parameters = {
		PARAMETERS({ "FILE", TAKES_NAME, .required = true },
			   { "TOFILE", TAKES_QUALIFIED, .specials = "*FILE" },
			   { "MBR", TAKES_NAME, .specials = "*FIRST *LAST *ALL" },
			   { "POSITION", .kind = TAKES_ANYTHING },
			   { "OVRSCOPE", IF_IT_IS("*JOB") }, { "SECURE", IF_IT_IS("*YES") }),
		wait_parameters } },
	{ "DLTOVR", run_dltovr, .positional = 2, .parameters = {
		PARAMETERS({ "FILE", TAKES_NAME, .required = true, .repeats = 50,
			     .specials = "*ALL *PRTF" },
			   { "LVL", IF_IT_IS("*JOB") }) } },
	{ 0 }
};
