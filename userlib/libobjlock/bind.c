// SPDX-License-Identifier: MIT
/* Binding objects to files. */
#include <errno.h>
#include <sys/ioctl.h>

#include <objlock/objlock.h>

static int call(int fd, unsigned long command, struct objlock_binding *binding)
{
	return ioctl(fd, command, binding) ? -errno : 0;
}

int objlock_bind(int fd, const struct objlock_ref *object, const char *path)
{
	char canonical[OBJLOCK_LOCK_NAME_MAX + 1];
	struct objlock_binding binding = { .object = *object, .path = OBJLOCK_POINTER(canonical) };
	int length = objlock_path_name(path, canonical);

	return length < 0 ? length : call(fd, OBJLOCK_IOC_BIND, &binding);
}

/* No link is followed, since whoever put one on the path since would be choosing the file. */
int objlock_restore_binding(int fd, const struct objlock_ref *object, const char *path,
			    uint32_t owner)
{
	struct objlock_binding binding = {
		.object = *object,
		.path = OBJLOCK_POINTER(path),
		.flags = OBJLOCK_BINDING_RESTORE,
		.owner = owner,
	};

	return call(fd, OBJLOCK_IOC_BIND, &binding);
}

int objlock_unbind(int fd, const struct objlock_ref *object)
{
	return call(fd, OBJLOCK_IOC_UNBIND, &(struct objlock_binding){ .object = *object });
}

int objlock_get_binding(int fd, const struct objlock_ref *object, struct objlock_binding *binding,
			char path[OBJLOCK_PATH_SIZE])
{
	*binding = (struct objlock_binding){ .object = *object, .path = OBJLOCK_POINTER(path) };
	return call(fd, OBJLOCK_IOC_GET_BINDING, binding);
}
