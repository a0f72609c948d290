// SPDX-License-Identifier: GPL-2.0
/* Keeping the reason why a call failed. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "base.h"

static const u8 errno_of[OBJLOCK_CAUSE_END] = {
	0,
#define OBJLOCK_CAUSE(name, number, error, text) (error)
#include <objlock/causes.def>
};

void ol_why_clear(struct ol_why *why)
{
	kvfree(why->cycle);
	*why = (struct ol_why){ .entry = -1 };
}

/* Names the entry at fault, and returns @error. A blocker and a cycle may be added after. */
int ol_why_blame(struct ol_why *why, int error, int entry)
{
	ol_why_clear(why);
	why->blamed = error;
	why->entry = entry;
	return error;
}

void ol_why_move(struct ol_why *to, struct ol_why *from)
{
	ol_why_clear(to);
	swap(*to, *from);
}

/* Keeps the cause of a failed call, in @why if there is one, and returns its errno. */
long ol_why_record(struct ol_why *why, long error)
{
	unsigned int cause = ol_error_cause(error);

	if (why) {
		if (why->blamed != error)
			ol_why_clear(why);
		why->blamed = 0;
		why->cause = cause;
	}
	if (error == OL_REDECLARED)
		return restart_syscall();
	return cause ? -errno_of[cause] : error;
}
