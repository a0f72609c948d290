// SPDX-License-Identifier: MIT
/* Run hello.sh first. Then: cc hello.c $(pkg-config --cflags --libs objlock) */
#include <stdio.h>
#include <string.h>

#include <objlock/objlock.h>

int main(void)
{
	int fd = objlock_open(), error = fd;
	uint64_t object;

	if (fd >= 0)
		error = objlock_resolve(fd, "PAYROLL/MONTHEND", OBJLOCK_TYPE_DTAARA, &object);
	if (!error)
		error = objlock_lock(fd, object, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB,
				     objlock_after(60000));
	if (error) {
		fprintf(stderr, "%s\n", fd < 0 ? objlock_open_advice(fd) : strerror(-error));
		return 1;
	}
	puts("The month end is mine.");
	return 0;	/* The lock ends with the job. */
}
