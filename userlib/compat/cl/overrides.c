// SPDX-License-Identifier: MIT
/*
 * The module has one override for each file of a job, and IBM i one for each call level.
 * So the levels are kept here while CL runs, and the module is given what they add up to.
 */
#include <errno.h>
#include <stdlib.h>

#include "device.h"
#include "objects.h"
#include "overrides.h"

#define JOB_LEVEL 0

struct record {
	struct record *next;
	unsigned int level;
	bool secure;
	struct objlock_override override;
};

/* The innermost level comes first, and within a level the newest. */
static _Thread_local struct record *records;
static _Thread_local unsigned int calls, current_level;

static void lay_over(struct objlock_override *sum, const struct objlock_override *outer)
{
	if (outer->to.object[0]) {
		set_name(sum->to.library, outer->to.library);
		set_name(sum->to.object, outer->to.object);
		sum->to.type = outer->to.type;
	}
	if (outer->to.member[0])
		set_name(sum->to.member, outer->to.member);
	if (outer->wait_file_ms != OBJLOCK_MS_INHERIT)
		sum->wait_file_ms = outer->wait_file_ms;
	if (outer->wait_record_ms != OBJLOCK_MS_INHERIT)
		sum->wait_record_ms = outer->wait_record_ms;
}

/* A caller's override has the last word, and applies to the name that the callee's leads to. */
static int tell_module(const char *file)
{
	struct objlock_override sum = { .flags = OBJLOCK_OVERRIDE_DELETE };
	const struct record *last = NULL;

	set_name(sum.file, file);
	for (const struct record *at = records; at && !(last && last->secure); at = at->next) {
		if (!equal(at->override.file, sum.to.object[0] ? sum.to.object : file) ||
		    (last && at->level == last->level))
			continue;
		if (last)
			lay_over(&sum, &at->override);
		else
			sum = at->override;
		last = at;
	}
	return objlock_override(compat_device(), &sum);
}

/* Forgets the records of @file, or of every file, at @level from *@link on. */
static int forget(struct record **link, unsigned int level, const char *file, bool tell)
{
	int error = 0;

	while (*link) {
		struct record *record = *link;

		if (record->level != level || (*file && !equal(record->override.file, file))) {
			link = &record->next;
			continue;
		}
		*link = record->next;
		if (tell && !error)
			error = tell_module(record->override.file);
		free(record);
	}
	return error;
}

unsigned int overrides_enter(bool own_level)
{
	unsigned int outer = current_level;

	calls++;
	current_level = own_level ? calls : JOB_LEVEL;
	return outer;
}

void overrides_leave(unsigned int outer)
{
	forget(&records, calls, "", true);
	if (!--calls)
		forget(&records, JOB_LEVEL, "", false);
	current_level = outer;
}

int override_add(const struct objlock_override *override, unsigned int flags)
{
	unsigned int level = flags & OVERRIDE_FOR_JOB ? JOB_LEVEL : current_level;
	struct record *record, **link = &records;
	int error;

	if (!calls)
		return objlock_override(compat_device(), override);
	record = malloc(sizeof(*record));
	if (!record)
		return -ENOMEM;
	while (*link && (*link)->level > level)
		link = &(*link)->next;
	*record = (struct record){ *link, level, flags & OVERRIDE_SECURE, *override };
	*link = record;
	error = tell_module(override->file);
	if (!error)
		return forget(&record->next, level, override->file, false);
	*link = record->next;
	free(record);
	return error;
}

int override_delete(const char *file, unsigned int flags)
{
	int error;

	if (current_level != JOB_LEVEL && !(flags & OVERRIDE_FOR_JOB))
		return forget(&records, current_level, file, true);
	/* The job may have some that were not made here. */
	forget(&records, JOB_LEVEL, file, false);
	error = tell_module(file);
	for (const struct record *at = records; at && !error; at = at->next)
		if (at->level != JOB_LEVEL)
			error = tell_module(at->override.file);
	return error;
}
