/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_ADMIT_H
#define OL_ADMIT_H

#include "authority.h"
#include "job.h"

/* What a caller wants an object for. */
struct ol_purpose {
	unsigned int state;	/* on the object itself */
	unsigned int scope;
	unsigned int any_right;	/* of which it needs one besides *OBJOPR, or 0 */
	bool use;		/* open, key or segment: overrides apply, the tables do not */
	bool keyed;
	bool release;
	u32 wait_file_ms;	/* out, for use */
	u32 wait_record_ms;
};

static __always_inline int ol_admit_type(const struct ol_object *object, unsigned int state,
					 unsigned int scope)
{
	if (unlikely(!(object->states & BIT(state))))
		return object->states ? ol_error(STATE_FOR_TYPE) : ol_error(NOT_ALLOCATABLE);
	if (scope == OBJLOCK_SCOPE_THREAD &&
	    !(ol_types[object->id.type].rules & OBJLOCK_RULE_THREAD))
		return ol_error(SCOPE_FOR_TYPE);
	return 0;
}

struct ol_object *ol_admit(const struct ol_thread *thread, struct objlock_ref *ref,
			   struct ol_purpose *purpose);
int ol_admit_stranger(const struct ol_thread *thread, const struct ol_object *object);

#endif
