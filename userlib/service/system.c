// SPDX-License-Identifier: MIT
/* The service's dealings with systemd and with plain files. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "service.h"

const char *state_folder;

void say(const char *format, ...)
{
	char text[2 * PATH_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	fprintf(stderr, "objlock: %s\n", text);
}

/* The protocol of sd_notify(3) is one datagram, which is not worth a library. */
void tell_systemd(const char *format, ...)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = getenv("NOTIFY_SOCKET");
	size_t length = path ? strlen(path) : 0;
	va_list arguments;
	int fd;

	if (!length || length > sizeof(address.sun_path))
		return;
	memcpy(address.sun_path, path, length);
	if (*path == '@')
		address.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (fd < 0)
		return;
	va_start(arguments, format);
	if (!connect(fd, (struct sockaddr *)&address, offsetof(typeof(address), sun_path) + length))
		vdprintf(fd, format, arguments);
	va_end(arguments);
	close(fd);
}

bool file_exists(const char *name)
{
	struct stat status;

	if (lstat(name, &status) && errno == ENOENT)
		return false;
	if (stat(name, &status))
		die(EX_DATAERR, "%s/%s is out of reach: %m; nothing will be saved over it",
		    state_folder, name);
	return true;
}

static int flush_folder_of(char *path)
{
	int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error = fd < 0 || fsync(fd) ? -errno : 0;

	if (fd >= 0)
		close(fd);
	return error;
}

int file_replace(const char *path, const char *bytes, size_t size)
{
	char draft[PATH_MAX];
	int error = 0;
	FILE *out;

	if (snprintf(draft, sizeof(draft), "%s.new", path) >= PATH_MAX)
		return -ENAMETOOLONG;
	out = fopen(draft, "we");
	if (!out)
		return -errno;
	if (fwrite(bytes, 1, size, out) != size || fflush(out) || fsync(fileno(out)))
		error = -errno;
	if ((fclose(out) || (!error && rename(draft, path))) && !error)
		error = -errno;
	if (!error)
		return flush_folder_of(draft);
	unlink(draft);
	return error;
}
