// SPDX-License-Identifier: MIT
/* Making the kernel's allocations and user copies fail. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "helpers.h"
#include "inject.h"

static __thread int counter;

static void switch_off(const char *path)
{
	int fd = open(path, O_WRONLY);

	if (fd < 0) {
		fprintf(stderr, "# %s: %m; this test needs the debug kernel: make test-debug\n",
			path);
		exit(1);
	}
	must(write(fd, "0", 1));
	close(fd);
}

void injection_init(void)
{
	switch_off("/sys/kernel/debug/failslab/ignore-gfp-wait");
	switch_off("/sys/kernel/debug/failslab/verbose");
	switch_off("/sys/kernel/debug/fail_usercopy/verbose");
}

void inject_fault(unsigned int nth)
{
	char text[16];

	counter = must(open("/proc/thread-self/fail-nth", O_RDWR | O_CLOEXEC));
	must(write(counter, text, snprintf(text, sizeof(text), "%u", nth)));
}

/* If the fault has yet to happen, it may strike one of these calls. */
bool end_injection(void)
{
	char left;
	bool happened = pread(counter, &left, 1, 0) == 1 && left == '0';

	if (write(counter, "0", 1) < 0)
		must(write(counter, "0", 1));
	close(counter);
	return happened;
}
