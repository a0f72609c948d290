/* SPDX-License-Identifier: MIT */
#ifndef SELFTESTS_CAUSES_H
#define SELFTESTS_CAUSES_H

#include <errno.h>

#include <objlock/abi.h>

/* The errno that goes with a cause, or 0. */
static inline int errno_of(unsigned int cause)
{
	static const int errnos[OBJLOCK_CAUSE_END] = {
#define OBJLOCK_CAUSE(name, number, error, text)[number] = (error)
#include <objlock/causes.def>
#undef OBJLOCK_CAUSE
	};

	return cause < OBJLOCK_CAUSE_END ? errnos[cause] : 0;
}

#endif
