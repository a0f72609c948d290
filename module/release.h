/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_RELEASE_H
#define OL_RELEASE_H

#include "job.h"
#include "object.h"

#define OL_KEEP_NONE U64_MAX

/* Takes up to @count from the owner's first hold between the two ranks. */
struct ol_release {
	struct ol_thread *caller;	/* NULL in a worker */
	struct ol_owner *owner;
	struct ol_object *object;
	struct ol_key_name key;
	u64 first_rank;
	u64 last_rank;
	u64 count;
	bool alone;			/* leave the holds that it implied */
};

/*
 * The rank, and the owner, of what a lock implies on one of its bases. A DDM
 * file's remote lock is the job's even if the local one is a lock space's.
 */
static inline u64 ol_release_base_rank(const struct ol_object *base, struct ol_thread *caller,
				       struct ol_owner **owner, unsigned int state)
{
	u64 serial = OL_FOR_BASE;

	if (READ_ONCE(base->flags) & OL_OBJECT_PROXY && (*owner)->scope == OBJLOCK_SCOPE_SPACE &&
	    caller) {
		serial = (*owner)->id << OL_FOR_SPACE_SHIFT;
		*owner = &caller->job->owner;
	}
	return ol_rank(state, OBJLOCK_ORIGIN_IMPLIED, serial);
}

bool ol_release(const struct ol_release *release);

/* One count of one hold on the object itself. */
static inline bool ol_release_plainly(struct ol_thread *caller, struct ol_owner *owner,
				      struct ol_object *object, u64 rank, bool alone)
{
	return ol_release(&(struct ol_release){
		.caller = caller, .owner = owner, .object = object, .first_rank = rank,
		.last_rank = rank, .count = 1, .alone = alone,
	});
}

void ol_release_evict(struct ol_hold *hold);
u64 ol_release_group(struct ol_owner *owner, struct list_head *group, u64 keep_serial);
bool ol_release_records(struct ol_owner *owner, struct ol_object *object);
bool ol_release_forfeit_keys(struct ol_object *object);
void ol_release_object(struct ol_object *object);

#endif
