/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_MATCH_H
#define COMPAT_MATCH_H

#include "objects.h"

/* Where libraries are looked for. */
struct pool {
	char device[OBJLOCK_NAME_SIZE];	/* as in struct objlock_name */
	char group[OBJLOCK_NAME_SIZE];	/* its primary ASP, or the same again */
};

bool is_generic(const char *object);
bool name_matches(const char *pattern, const char *name);

/* The pools that @pattern's ASP device stands for, in order. The caller frees them. */
int search_pools(const struct objlock_name *pattern, struct pool **pools, size_t *count);

/*
 * Adds the objects of one pool that match @pattern. One that the caller may not
 * see is added, with only its name, if it was asked for by name. Returns 1 if
 * the library was there, 0 if not, or a negative errno for refuse().
 */
int search_pool(const struct objlock_name *pattern, const struct pool *pool,
		struct object_list *found);

/* The same in @pattern's own pool, with messages. A type of 0 stands for all. */
int find_matching(const struct objlock_name *pattern, struct object_list *found);

#endif
