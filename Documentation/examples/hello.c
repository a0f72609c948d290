// SPDX-License-Identifier: MIT
/* The same lock as in hello.sh: cc hello.c $(pkg-config --cflags --libs objlock) */
#include <stdio.h>
#include <string.h>

#include <objlock/objlock.h>

int main(void)
{
	int fd = objlock_open(), error = fd;
	const char *name = "db-migration";

	if (fd >= 0)
		error = objlock_lock_name(fd, name, strlen(name), OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB,
					  objlock_after(60000), NULL);
	if (error) {
		fprintf(stderr, "%s\n", fd < 0 ? objlock_open_advice(fd) : strerror(-error));
		return 1;
	}
	puts("The migration is mine.");
	return 0;	/* The lock ends with the job. */
}
