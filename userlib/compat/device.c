// SPDX-License-Identifier: MIT
/* The one descriptor that all of the library's calls share. */
#include <stdatomic.h>
#include <unistd.h>

#include <objlock/objlock.h>

#include "device.h"

int compat_device(void)
{
	static atomic_int shared = -1;
	int known = shared, fd;

	if (known >= 0)
		return known;
	fd = objlock_open();
	if (fd < 0 || atomic_compare_exchange_strong(&shared, &known, fd))
		return fd;
	close(fd);
	return known;
}
