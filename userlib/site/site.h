/* SPDX-License-Identifier: MIT */
/*
 * What the example commands share. Documentation/cl-programs.md has the rules that they follow.
 * They use only libobjlock's public calls, and any function here that fails ends the command.
 */
#ifndef SITE_H
#define SITE_H

#include <stdbool.h>
#include <string.h>

#include <objlock/objlock.h>

struct keyword {
	const char *name;
	const char *value;	/* the default, or NULL, until one is given */
};

/* The message that a command sends for each kind of failure. */
struct failures {
	const char *no_library, *no_file, *no_member, *in_use, *no_authority;
	const char *outcome;	/* if set, those are diagnostics before this escape */
};

extern int device;
extern struct failures failures;

static inline bool equal(const char *a, const char *b)
{
	return !strcmp(a, b);
}

/* Reads the arguments into @keywords, of which the first @positional need no name. */
void start(char **argv, struct keyword *keywords, int count, int positional);
/* Adds a line to the reply. */
__attribute__((format(printf, 1, 2)))
void reply(const char *format, ...);
/* An @id of NULL is for a failure that has no message of its own. */
__attribute__((format(printf, 2, 3)))
_Noreturn void fail(const char *id, const char *format, ...);
/* For a parameter that is wrong, or that the example does not have. */
_Noreturn void refuse(const char *name, const char *value);
/* Passes an @error of 0, and otherwise says why libobjlock refused @name. */
void check(int error, const struct objlock_name *name);

struct objlock_ref file_named(const struct keyword *file);
void name_member(struct objlock_ref *ref, const struct keyword *member, const char *text);
struct objlock_object describe(const struct objlock_ref *ref);
/* The members of @file, oldest first. There is at least one. */
struct objlock_object *members_of(const struct objlock_object *file, size_t *count);
/* The place among them of @name, *FIRST or *LAST. */
size_t place_of(const struct objlock_object *members, size_t count, const char *name);
void need_rights(const struct objlock_object *file, unsigned int rights);
/* These hold a lock until the command ends. The second applies overrides to @ref. */
void lock_member(const struct objlock_object *file, const struct objlock_object *member);
int use_member(struct objlock_ref *ref, unsigned int flags);
/* Opens the file that @member is bound to. */
int open_data(const struct objlock_object *member, int flags, char path[OBJLOCK_PATH_SIZE]);

#define NAME_FORMAT	"%s/%s"
#define NAME_OF(name)	(name)->library[0] ? (name)->library : "*LIBL", (name)->object

#endif
