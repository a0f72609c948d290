/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_ORIGIN_H
#define COMMAND_ORIGIN_H

#include "command.h"

/* Why a lock is there, in tables and in JSON alike. */
static inline const char *origin_word(const struct objlock_lock *lock)
{
	static const char *const words[] = {
		[OBJLOCK_ORIGIN_EXPLICIT] = "explicit",
		[OBJLOCK_ORIGIN_USE] = "use",
		[OBJLOCK_ORIGIN_IMPLIED] = "implied",
		[OBJLOCK_ORIGIN_CHANGE] = "change",
		[OBJLOCK_ORIGIN_UNCOLLECTED] = "uncollected",
		[OBJLOCK_ORIGIN_CLASS] = "class",
		[OBJLOCK_ORIGIN_MODIFIED] = "modified",
		[OBJLOCK_ORIGIN_POSITION] = "position",
	};

	return WORD_FOR(words, lock->origin);
}

#endif
