// SPDX-License-Identifier: MIT
/* Node names. This reads corosync's file, because a restore runs before corosync does. */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "nodes.h"

static bool parse_id(const char *text, uint32_t *id)
{
	unsigned long long number = strtoull(text, NULL, 10);

	*id = number;
	return !text[strspn(text, "0123456789")] && number && number <= UINT32_MAX;
}

/* The file has a "section {", a "key: value" or a "}" on each line. */
static int search(FILE *file, const char *name, uint32_t *id)
{
	bool in_node = false, named = false, numbered = false;
	char *line = NULL, key[32], value[256];
	int error = -ESRCH;
	size_t size = 0;

	while (error && getline(&line, &size, file) >= 0) {
		if (sscanf(line, " %31[a-z0-9_] %1[{]", key, value) == 2) {
			in_node = !strcmp(key, "node");
			named = false;
			numbered = false;
		} else if (sscanf(line, " %1[}]", value) == 1) {
			in_node = false;
		} else if (in_node && sscanf(line, " %31[a-z0-9_] : %255s", key, value) == 2) {
			if (!strcmp(key, "nodeid"))
				numbered = parse_id(value, id);
			else if (!strcmp(key, "name") || !strcmp(key, "ring0_addr"))
				named |= !strcasecmp(value, name);
			if (named && numbered)
				error = 0;
		}
	}
	free(line);
	return error;
}

int node_parse(const char *text, uint32_t *id)
{
	FILE *file;
	int error;

	if (parse_id(text, id))
		return 0;
	file = fopen(COROSYNC_CONF, "re");
	if (!file)
		return -errno;
	error = search(file, text, id);
	fclose(file);
	return error;
}
