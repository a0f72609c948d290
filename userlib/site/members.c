// SPDX-License-Identifier: MIT
/* From a file's name to its members, their locks and their data. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "site.h"

struct members {
	struct objlock_object *items;
	size_t count;
};

struct objlock_ref file_named(const struct keyword *file)
{
	struct objlock_ref ref;

	if (!file->value || objlock_parse_ref(&ref, file->value, OBJLOCK_TYPE_FILE) ||
	    ref.name.member[0] || ref.name.object[0] == '*')
		refuse(file->name, file->value);
	return ref;
}

void name_member(struct objlock_ref *ref, const struct keyword *member, const char *text)
{
	if (objlock_fold_name(ref->name.member, text) || (*text == '*' && !equal(text, "*FIRST")))
		refuse(member->name, member->value);
}

struct objlock_object describe(const struct objlock_ref *ref)
{
	struct objlock_describe query = { .ref = *ref };

	check(objlock_describe(device, &query), &ref->name);
	return query.object;
}

static int add_member(const struct objlock_object *object, void *data)
{
	struct members *members = data;

	if (!object->ref.name.member[0])
		return 0;
	members->items = reallocarray(members->items, members->count + 1, sizeof(*object));
	if (!members->items)
		fail(NULL, "Out of memory");
	members->items[members->count++] = *object;
	return 0;
}

static int compare_ages(const void *a, const void *b)
{
	const struct objlock_object *first = a, *second = b;

	return first->serial < second->serial ? -1 : first->serial > second->serial;
}

struct objlock_object *members_of(const struct objlock_object *file, size_t *count)
{
	const struct objlock_name *name = &file->ref.name;
	struct members members = { 0 };

	check(objlock_each_object(device, file->ref.handle, 0, 0, add_member, &members), name);
	if (!members.count)
		fail(failures.no_member, NAME_FORMAT " has no members", NAME_OF(name));
	qsort(members.items, members.count, sizeof(*members.items), compare_ages);
	*count = members.count;
	return members.items;
}

size_t place_of(const struct objlock_object *members, size_t count, const char *name)
{
	char folded[OBJLOCK_NAME_SIZE];

	if (equal(name, "*FIRST") || equal(name, "*LAST"))
		return equal(name, "*FIRST") ? 0 : count - 1;
	if (*name == '*' || objlock_fold_name(folded, name))
		refuse("MBR", name);
	for (size_t i = 0; i < count; i++)
		if (equal(members[i].ref.name.member, folded))
			return i;
	fail(failures.no_member, NAME_FORMAT " has no member %s", NAME_OF(&members->ref.name),
	     folded);
}

void need_rights(const struct objlock_object *file, unsigned int rights)
{
	if ((file->rights & rights) != rights)
		fail(failures.no_authority, "You lack authority to " NAME_FORMAT,
		     NAME_OF(&file->ref.name));
}

/* The locks are the job's, and the job goes on after us. */
static void unlock(int status, void *member)
{
	objlock_unlock(device, *(uint64_t *)member, OBJLOCK_EXCL, OBJLOCK_SCOPE_SPACE);
}

static void unuse(int status, void *use)
{
	objlock_unuse(device, use);
}

static void at_end(void (*function)(int status, void *data), void *data, size_t size)
{
	void *copy = malloc(size);

	if (!copy || on_exit(function, memcpy(copy, data, size))) {
		function(EXIT_FAILURE, data);
		fail(NULL, "Out of memory");
	}
}

void lock_member(const struct objlock_object *file, const struct objlock_object *member)
{
	uint32_t wait = file->attributes.wait_file_ms;
	uint64_t handle = member->ref.handle;
	int64_t deadline = wait ? objlock_after(wait) : OBJLOCK_NO_WAIT;

	if (wait >= OBJLOCK_MS_INHERIT)
		deadline = wait == OBJLOCK_MS_FOREVER ? OBJLOCK_FOREVER : OBJLOCK_DEFAULT_WAIT;
	check(objlock_lock(device, handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_SPACE, deadline),
	      &member->ref.name);
	at_end(unlock, &handle, sizeof(handle));
}

int use_member(struct objlock_ref *ref, unsigned int flags)
{
	struct objlock_use use = {
		.object = *ref, .deadline = OBJLOCK_DEFAULT_WAIT, .flags = flags,
	};
	int error = objlock_use(device, &use);

	if (error)
		return error;
	at_end(unuse, &use, sizeof(use));
	ref->handle = use.object.handle;
	return 0;
}

int open_data(const struct objlock_object *member, int flags, char path[OBJLOCK_PATH_SIZE])
{
	const struct objlock_name *name = &member->ref.name;
	struct objlock_binding binding;
	struct stat status;
	int fd;

	if (!(member->attributes.flags & OBJLOCK_OBJECT_BOUND))
		fail(NULL, "Member %s of " NAME_FORMAT " is not bound to a file", name->member,
		     NAME_OF(name));
	check(objlock_get_binding(device, &member->ref, &binding, path), name);
	if (binding.cause)
		fail(NULL, "%s is not guarded: %s", path, objlock_cause_text(binding.cause));
	fd = open(path, flags | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK);
	if (fd < 0 && errno == EACCES)
		fail(failures.no_authority, "%s: %m", path);
	if (fd < 0)
		fail(errno == EBUSY ? failures.in_use : NULL, "%s: %m", path);
	/* Whoever can write the folder may have put another file there since we asked. */
	if (fstat(fd, &status) || !S_ISREG(status.st_mode) || status.st_uid != binding.owner)
		fail(NULL, "%s is no longer the bound file", path);
	return fd;
}
