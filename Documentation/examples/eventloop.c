// SPDX-License-Identifier: MIT
/*
 * Usage: eventloop LIBRARY/DATAAREA...
 *
 * Asks for every data area at once, on one thread, and works on each as it comes
 * free. A line on standard input gives up: closing a request cancels it.
 */
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <objlock/objlock.h>

#define PATIENCE_MS 60000

static int ask(int device, const char *path)
{
	struct objlock_entry entry = { .state = OBJLOCK_EXCL };
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&entry),
		.count = 1,
		.flags = OBJLOCK_REQUEST_ASYNC,
		.deadline = objlock_after(PATIENCE_MS),
	};
	int result = objlock_parse_ref(&entry.object, path, OBJLOCK_TYPE_DTAARA);

	if (!result)
		result = objlock_allocate(device, &request);
	if (result < 0)
		errx(1, "%s: %s", path, strerror(-result));
	return result;
}

static void answer(int device, int request, const char *path)
{
	struct objlock_grant grant;
	int error = objlock_collect(request, &grant);

	if (error) {
		printf("%s: %s\n", path, strerror(-error));
		return;
	}
	printf("%s: granted, token %llu%s\n", path, (unsigned long long)grant.counter,
	       grant.flags & OBJLOCK_GRANT_ABANDONED ? ", abandoned by its last holder" : "");
	objlock_unlock(device, grant.handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB);
}

static int watch(int poller, int fd, unsigned int index)
{
	struct epoll_event event = { .events = EPOLLIN, .data.u32 = index };

	return epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event);
}

int main(int argc, char **argv)
{
	int device = objlock_open(), poller = epoll_create1(EPOLL_CLOEXEC), requests[argc];

	if (device < 0)
		errx(1, "%s", objlock_open_advice(device));
	setvbuf(stdout, NULL, _IOLBF, 0);
	/* This fails for a file or /dev/null, and then there is no giving up. */
	watch(poller, STDIN_FILENO, 0);
	for (int i = 1; i < argc; i++) {
		requests[i] = ask(device, argv[i]);
		if (watch(poller, requests[i], i))
			err(1, "epoll");
	}

	for (int left = argc - 1; left;) {
		struct epoll_event event;
		unsigned int index;

		if (epoll_wait(poller, &event, 1, -1) != 1)
			continue;
		index = event.data.u32;
		if (!index) {
			printf("Giving up on %d.\n", left);
			break;
		}
		answer(device, requests[index], argv[index]);
		close(requests[index]);
		left--;
	}
	return 0;
}
