// SPDX-License-Identifier: MIT
/* Finding a file in a list of folders. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cl/context.h"
#include "search.h"

bool next_entry(const char **list, char entry[PATH_MAX])
{
	while (*list) {
		const char *start = *list;
		int length = strcspn(start, ":");

		*list = start[length] ? start + length + 1 : NULL;
		if (snprintf(entry, PATH_MAX, "%.*s", length, start) < PATH_MAX)
			return true;
	}
	return false;
}

const char *program_folders(void)
{
	return secure_getenv("PATH") ?: "/usr/local/bin:/usr/bin:/bin";
}

bool is_usable_file(const char *path, int mode)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, mode);
}

static bool search_exactly(const struct search *search, const char *name, char path[PATH_MAX])
{
	const char *list = search->folders;
	char folder[PATH_MAX];

	while (next_entry(&list, folder))
		if ((*folder || search->empty_is_here) &&
		    snprintf(path, PATH_MAX, "%s%s%s%s", folder, *folder ? "/" : "", name,
			     search->suffix) < PATH_MAX && is_usable_file(path, search->access))
			return true;
	return false;
}

bool search_for(const struct search *search, const char *name, char path[PATH_MAX])
{
	char lower[NAME_MAX + 1], upper[NAME_MAX + 1];

	if (!*name || strchr(name, '/') || !change_case(lower, sizeof(lower), name, to_lower))
		return false;
	change_case(upper, sizeof(upper), name, to_upper);
	return search_exactly(search, name, path) || search_exactly(search, lower, path) ||
	       search_exactly(search, upper, path);
}
