// SPDX-License-Identifier: MIT
/* Walking the kernel's listings, a batch at a time. */
#include <errno.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <objlock/objlock.h>

#define BATCH 128

static int next_batch(int fd, unsigned long command, struct objlock_list *list)
{
	int count = ioctl(fd, command, list);

	return count < 0 ? -errno : count;
}

int objlock_each_lock(int fd, uint64_t handle, unsigned int type, unsigned int flags,
		      int (*visit)(const struct objlock_lock *lock, void *data), void *data)
{
	struct objlock_lock *rows = malloc(BATCH * sizeof(*rows));
	struct objlock_list list = {
		.rows = OBJLOCK_POINTER(rows), .capacity = BATCH, .handle = handle, .type = type,
		.flags = flags,
	};
	int count = 0, stop = rows ? 0 : -ENOMEM;

	while (!stop && (count = next_batch(fd, OBJLOCK_IOC_LIST_LOCKS, &list)) > 0)
		for (int i = 0; i < count && !stop; i++)
			stop = visit(&rows[i], data);
	free(rows);
	return stop ? stop : count;
}

int objlock_each_object(int fd, uint64_t handle, unsigned int type, unsigned int flags,
			int (*visit)(const struct objlock_object *object, void *data), void *data)
{
	struct objlock_object *rows = malloc(BATCH * sizeof(*rows));
	struct objlock_list list = {
		.rows = OBJLOCK_POINTER(rows), .capacity = BATCH, .handle = handle, .type = type,
		.flags = flags,
	};
	int count = 0, stop = rows ? 0 : -ENOMEM;

	while (!stop && (count = next_batch(fd, OBJLOCK_IOC_LIST_OBJECTS, &list)) > 0)
		for (int i = 0; i < count && !stop; i++)
			stop = visit(&rows[i], data);
	free(rows);
	return stop ? stop : count;
}
