/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* What a name looks like in the ABI. The kernel and the library share this rule. */
#ifndef _UAPI_OBJLOCK_NAME_H
#define _UAPI_OBJLOCK_NAME_H

#include "abi.h"

/* Whether @length characters make a name without quotes. */
static __inline__ int objlock_name_is_simple(const char *text, unsigned int length)
{
	unsigned int i;

	for (i = 0; i < length; i++) {
		char c = text[i];

		if ((c >= 'A' && c <= 'Z') || c == '$' || c == '#' || c == '@')
			continue;
		if (!i || !((c >= '0' && c <= '9') || c == '_' || c == '.'))
			return 0;
	}
	return length > 0;
}

/* A name has one spelling, so quotes round a simple name are not valid here. */
static __inline__ int objlock_name_is_valid(const char name[OBJLOCK_NAME_SIZE])
{
	unsigned int length = 0, i;

	while (length < OBJLOCK_NAME_MAX && name[length])
		length++;
	for (i = length; i < OBJLOCK_NAME_SIZE; i++)
		if (name[i])
			return 0;
	if (name[0] != '"')
		return objlock_name_is_simple(name, length);

	if (length < 3 || name[length - 1] != '"' || objlock_name_is_simple(name + 1, length - 2))
		return 0;
	for (i = 1; i < length - 1; i++) {
		char c = name[i];

		if (c <= ' ' || c > '~' || c == '*' || c == '?' || c == '\'' || c == '"')
			return 0;
	}
	return 1;
}

#endif
