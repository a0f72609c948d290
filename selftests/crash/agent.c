// SPDX-License-Identifier: MIT
/*
 * One job in the guest. It reads "VERB ARGUMENT" from the host, and replies with the answer,
 * a tab, and "ok" or the name of an errno. All choices and all judgements are the host's.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include <objlock/objlock.h>

#include "agent.h"

int device(void)
{
	static int fd = -1;

	if (fd < 0)
		fd = objlock_open();
	return fd;
}

static const struct request *find(const struct request *request, const char *verb)
{
	for (; request->verb; request++)
		if (!strcmp(request->verb, verb))
			return request;
	return NULL;
}

int main(void)
{
	char line[4096];

	/* Busy jobs must not starve the threads of the file system. */
	setpriority(PRIO_PROCESS, 0, 10);
	while (fgets(line, sizeof(line), stdin)) {
		const struct request *request;
		char *argument = line, *verb;
		int result;

		line[strcspn(line, "\n")] = '\0';
		verb = strsep(&argument, " ");
		request = find(machine_requests, verb) ?: find(registry_requests, verb);
		result = request ? request->serve(argument ?: "") : -EOPNOTSUPP;
		printf("\t%s\n", result < 0 ? strerrorname_np(-result) : "ok");
		fflush(stdout);
	}
	return 0;
}
