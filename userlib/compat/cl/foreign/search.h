/* SPDX-License-Identifier: MIT */
/* Finding a file in a list of folders. */
#ifndef FOREIGN_SEARCH_H
#define FOREIGN_SEARCH_H

#include <limits.h>
#include <stdbool.h>

struct search {
	const char *folders;	/* separated by colons; may be NULL */
	const char *suffix;
	int access;		/* X_OK or R_OK */
	bool empty_is_here;	/* an empty entry is the current folder, as on PATH */
};

/* Copies the entry at *@list and moves on, or returns false at the end. One too long is skipped. */
bool next_entry(const char **list, char entry[PATH_MAX]);
/* PATH, or what stands in for it. */
const char *program_folders(void);
bool is_usable_file(const char *path, int mode);
/* Looks for @name as written, then in lower case, then in upper case. */
bool search_for(const struct search *search, const char *name, char path[PATH_MAX]);

#endif
