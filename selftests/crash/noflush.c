// SPDX-License-Identifier: MIT
/* Preloaded into the service, this takes its flushes out. The test must then see a loss. */
#include <unistd.h>

int fsync(int fd)
{
	return 0;
}

int fdatasync(int fd)
{
	return 0;
}
