// SPDX-License-Identifier: MIT
/* Files to bind, and opens of them by actors. */
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bound.h"

const char *folder, *file, *other_file;

void make_file(const char *path, uid_t owner)
{
	int fd = must(open(path, O_WRONLY | O_CREAT | O_EXCL, 0600));

	must(write(fd, CONTENTS, strlen(CONTENTS)));
	must(fchown(fd, owner, -1));
	must(fchmod(fd, 0777));
	close(fd);
}

off_t size_of(const char *path)
{
	struct stat status;

	must(stat(path, &status));
	return status.st_size;
}

void set_up_folder(void)
{
	folder = mkdtemp(strdup("/tmp/bound.XXXXXX"));
	must(folder ? chmod(folder, 0777) : -errno);
	file = text_of("%s/file", folder);
	other_file = text_of("%s/other", folder);
	make_file(file, 0);
}

void mount_on_folder(const char *type)
{
	must(unlink(file));
	must(mount(type, folder, type, 0, NULL));
	make_file(file, 0);
}

/* The module uses the mount for a moment whenever it looks at the path. */
void unmount_folder(void)
{
	int64_t end = objlock_after(20000);

	while (umount(folder)) {
		must(errno == EBUSY && objlock_after(0) < end ? 0 : -errno);
		usleep(1000);
	}
}

long bind_as(struct actor *who, uint64_t handle, const char *path)
{
	struct objlock_binding binding = { .object.handle = handle, .path = OBJLOCK_POINTER(path) };

	return ask(who, OBJLOCK_IOC_BIND, &binding);
}

long restore_as(struct actor *who, uint64_t handle, const char *path, uid_t owner)
{
	struct objlock_binding binding = {
		.object.handle = handle, .path = OBJLOCK_POINTER(path),
		.flags = OBJLOCK_BINDING_RESTORE, .owner = owner,
	};

	return ask(who, OBJLOCK_IOC_BIND, &binding);
}

long unbind_as(struct actor *who, uint64_t handle)
{
	return ask(who, OBJLOCK_IOC_UNBIND, &(struct objlock_binding){ .object.handle = handle });
}

struct objlock_binding binding_of(uint64_t handle)
{
	struct objlock_binding binding = { .object.handle = handle };

	must(ask(ME, OBJLOCK_IOC_GET_BINDING, &binding));
	return binding;
}

uint64_t new_impatient_area(void)
{
	uint64_t area = new_area();

	set_waits(area, 0, 0);
	return area;
}

uint64_t new_bound_area(uint32_t wait_ms)
{
	uint64_t area = new_area();

	set_up_folder();
	set_waits(area, wait_ms, 0);
	must(bind_as(ME, area, file));
	return area;
}

long open_file(long flags)
{
	int fd = open(file, flags, 0666);

	return fd < 0 ? -errno : fd;
}

long try_path(const char *path, int flags)
{
	int fd = open(path, flags, 0666);

	return fd < 0 ? -errno : close(fd);
}

static long try_here(long flags)
{
	return try_path(file, flags);
}

long try_open(struct actor *who, int flags)
{
	return run_in(who, try_here, flags);
}

void queue_open(struct actor *who, int flags)
{
	unsigned int before = stats().waiters;

	run_begin(who, open_file, flags);
	while (stats().waiters <= before)
		must(readable(who->peer.socket, 1) ? -EALREADY : 0);
}

bool guards(uint64_t handle, const char *path)
{
	long before = holds_on(handle, SHRRD);
	int fd = must(open(path, O_RDONLY));
	bool locked = holds_on(handle, SHRRD) > before;

	close(fd);
	return locked;
}
