/* SPDX-License-Identifier: MIT */
/* The pages that the module has mapped into this process for kept locks. */
#ifndef DEBUG_PAGES_H
#define DEBUG_PAGES_H

#include <stdbool.h>

struct kept_page {
	void *address;
	bool writable;
};

/* Fills in up to @capacity, and returns how many there are. */
unsigned int find_kept_pages(struct kept_page *pages, unsigned int capacity);

#endif
