/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_NAME_H
#define OL_NAME_H

#include <linux/string.h>
#include <linux/types.h>

#include <objlock/name.h>

/* Whole fields are compared, so that rubbish after the NUL never matches. */
static __always_inline bool ol_name_equal(const char *a, const char *b)
{
	return !__builtin_memcmp(a, b, OBJLOCK_NAME_SIZE);
}

#define OL_NAME(literal)		((const char[OBJLOCK_NAME_SIZE]) { literal })
#define ol_name_is(name, literal)	ol_name_equal(name, OL_NAME(literal))

static __always_inline void ol_name_copy(char *to, const char *from)
{
	__builtin_memcpy(to, from, OBJLOCK_NAME_SIZE);
}

static inline bool ol_name_is_optional(const char *name)
{
	return ol_name_is(name, "") || objlock_name_is_valid(name);
}

#endif
