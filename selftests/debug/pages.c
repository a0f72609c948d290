// SPDX-License-Identifier: MIT
/* The pages that the module has mapped into this process for kept locks. */
#include <stdio.h>
#include <string.h>

#include "helpers.h"
#include "pages.h"

unsigned int find_kept_pages(struct kept_page *pages, unsigned int capacity)
{
	FILE *maps = fopen("/proc/self/maps", "re");
	unsigned int count = 0;
	char line[256], write;
	void *address;

	must(maps ? 0 : -errno);
	while (fgets(line, sizeof(line), maps)) {
		if (!strstr(line, "[objlock-kept]") ||
		    sscanf(line, "%p-%*x %*c%c", &address, &write) != 2)
			continue;
		if (count < capacity)
			pages[count] = (struct kept_page){ address, write == 'w' };
		count++;
	}
	fclose(maps);
	return count;
}
