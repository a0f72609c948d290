// SPDX-License-Identifier: MIT
/*
 * The canonical form of a path. realpath() will not do, since the name of a lock must not
 * change when its file, the target of a link, or a folder on the way comes or goes.
 */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include <objlock/objlock.h>

/* As many as Linux follows. */
#define LINKS_MAX 40

struct walk {
	char *name;			/* what has been resolved; empty for the root */
	size_t length;
	char *rest;			/* what has not; it ends where the buffer does */
	char buffer[3 * PATH_MAX];
	unsigned int links;
};

static int put_before_rest(struct walk *walk, const char *text, size_t length)
{
	if (length >= (size_t)(walk->rest - walk->buffer))
		return -ENAMETOOLONG;
	*--walk->rest = '/';
	walk->rest -= length;
	memcpy(walk->rest, text, length);
	return 0;
}

static void go_up(struct walk *walk)
{
	while (walk->length && walk->name[--walk->length] != '/')
		continue;
}

static int go_down(struct walk *walk, const char *part, size_t length)
{
	char target[PATH_MAX];
	ssize_t size;

	if (walk->length + 1 + length > OBJLOCK_LOCK_NAME_MAX)
		return -ENAMETOOLONG;
	walk->name[walk->length++] = '/';
	memcpy(walk->name + walk->length, part, length);
	walk->length += length;
	walk->name[walk->length] = '\0';

	/* What the caller may not look at could be a link, whose target others would lock. */
	size = readlink(walk->name, target, sizeof(target));
	if (size < 0)
		return errno == EINVAL || errno == ENOENT || errno == ENOTDIR ? 0 : -errno;
	if (++walk->links > LINKS_MAX)
		return -ELOOP;
	go_up(walk);
	if (size && target[0] == '/')
		walk->length = 0;
	return put_before_rest(walk, target, size);
}

static int resolve(const char *path, char *name)
{
	struct walk walk;
	int error;

	if (!*path)
		return -ENOENT;
	walk.name = name;
	walk.length = 0;
	walk.links = 0;
	if (*path != '/') {
		if (!getcwd(name, OBJLOCK_LOCK_NAME_MAX + 1))
			return errno == ERANGE ? -ENAMETOOLONG : -errno;
		walk.length = name[1] ? strlen(name) : 0;
	}
	walk.rest = walk.buffer + sizeof(walk.buffer) - 1;
	*walk.rest = '\0';
	error = put_before_rest(&walk, path, strlen(path));
	while (!error && *walk.rest) {
		const char *part = walk.rest;
		size_t length = strcspn(part, "/");

		walk.rest += length + 1;
		if (length == 2 && !memcmp(part, "..", 2))
			go_up(&walk);
		else if (length > 1 || (length && *part != '.'))
			error = go_down(&walk, part, length);
	}
	if (!walk.length)
		name[walk.length++] = '/';
	name[walk.length] = '\0';
	return error ?: (int)walk.length;
}

int objlock_path_name(const char *path, char name[OBJLOCK_LOCK_NAME_MAX + 1])
{
	int result = resolve(path, name);

	if (result < 0)
		errno = -result;
	return result;
}
