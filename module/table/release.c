// SPDX-License-Identifier: GPL-2.0
/*
 * Releasing locks. Many are released one at a time, each found anew by its
 * name, so that no lock is held for long and nothing is trusted across a sleep.
 */
#include "internal.h"

/* Returns whether anything was held. The caller keeps the owner and the lockable alive. */
bool ol_release(const struct ol_release *release)
{
	struct ol_lockable *lockable = release->lockable;
	struct ol_resource *resource;
	struct ol_worklist work;
	u64 rank, count = 0;

	ol_worklist_init_locked(&work, lockable);
	resource = ol_resource_find(lockable, &release->key);
	/* A hold that was lent can turn out to have no count. */
	while (resource && !count) {
		struct ol_hold *hold = ol_hold_find(resource, release->owner, release->first_rank,
						    release->last_rank);

		if (!hold)
			break;
		rank = hold->rank;
		count = ol_grant_take_back(&work, hold, release->count, release->spares,
					   release->abandon);
	}
	if (likely(RB_EMPTY_ROOT(&work.pending)))
		mutex_unlock(&lockable->lock);
	else
		ol_worklist_run(&work);
	if (!count)
		return false;
	/* This comes last, so that no lock is ever without what it implies. */
	if (!release->alone && (release->key.type || lockable->implies))
		ol_table_ops.release_implied(release, rank, count);
	return true;
}

/* All that is needed to find a hold again, once the lock that showed it is dropped. */
struct note {
	struct ol_release release;
	u8 key[OBJLOCK_KEY_MAX];
};

static void note_resource(struct note *note, const struct ol_resource *resource)
{
	note->release = (struct ol_release){
		.lockable = resource->lockable,
		.key = ol_key_name_of(resource),
		.count = U64_MAX,
	};
	if (resource->key_type)
		memcpy(note->key, note->release.key.bytes, note->release.key.length);
	note->release.key.bytes = note->key;
}

static void note_hold(struct note *note, const struct ol_hold *hold)
{
	unsigned int origin = ol_rank_origin(hold->rank);

	note_resource(note, hold->resource);
	note->release.owner = ol_owner_get(hold->owner);
	note->release.first_rank = hold->rank;
	note->release.last_rank = hold->rank;
	/* An owner that has ended loses each hold in its turn. The others imply none. */
	note->release.alone = READ_ONCE(hold->owner->fate) || origin == OBJLOCK_ORIGIN_IMPLIED ||
			      origin == OBJLOCK_ORIGIN_CHANGE ||
			      origin == OBJLOCK_ORIGIN_UNCOLLECTED;
	ol_lockable_get(note->release.lockable);
}

static bool release_noted(struct note *note)
{
	bool held = ol_release(&note->release);

	ol_lockable_put(note->release.lockable);
	ol_owner_put(note->release.owner);
	cond_resched();
	return held;
}

static u64 release_list(struct ol_owner *owner, struct list_head *list, u64 stop_serial)
{
	const struct ol_hold *hold;
	struct note note;
	u64 count = 0;

	for (;;) {
		spin_lock(&owner->lock);
		hold = list_first_entry_or_null(list, struct ol_hold, owner_node);
		if (hold && (hold->rank & OL_SERIAL_MAX) == stop_serial)
			hold = NULL;
		if (hold)
			note_hold(&note, hold);
		spin_unlock(&owner->lock);
		if (!hold)
			return count;
		count += release_noted(&note);
	}
}

/* Releases a group, up to a hold with @stop_serial. Returns how many holds. */
u64 ol_release_group(struct ol_owner *owner, struct ol_group *group, u64 stop_serial)
{
	return release_list(owner, &group->holds, stop_serial);
}

/* For an owner whose fate is set. A group never leaves the list, so it can be our place. */
void ol_release_all(struct ol_owner *owner)
{
	struct ol_group *group;

	spin_lock(&owner->lock);
	list_for_each_entry(group, &owner->groups, node) {
		spin_unlock(&owner->lock);
		ol_release_group(owner, group, OL_NO_SERIAL);
		spin_lock(&owner->lock);
	}
	spin_unlock(&owner->lock);
	release_list(owner, &owner->holds, OL_NO_SERIAL);
}

/* See place_in_list() for why the next record is where it is. */
static bool note_record(struct note *note, struct ol_owner *owner, struct ol_lockable *lockable,
			unsigned int state)
{
	u64 rank = ol_rank_under_key(ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0));
	const struct ol_hold *hold;
	bool found = false;

	mutex_lock(&lockable->lock);
	spin_lock(&owner->lock);
	hold = ol_hold_find(&lockable->resource, owner, rank, rank);
	if (hold && !list_is_last(&hold->owner_node, &owner->holds)) {
		hold = list_next_entry(hold, owner_node);
		found = hold->resource->key_type && hold->resource->lockable == lockable &&
			ol_rank_origin(hold->rank) == OBJLOCK_ORIGIN_EXPLICIT;
	}
	if (found)
		note_hold(note, hold);
	spin_unlock(&owner->lock);
	mutex_unlock(&lockable->lock);
	return found;
}

/* Releases all of an owner's records under a lockable, and returns whether there were any. */
bool ol_release_records(const struct ol_release *release)
{
	struct note note;
	bool held = false;

	while (note_record(&note, release->owner, release->lockable, OBJLOCK_UPDATE_KEY) ||
	       note_record(&note, release->owner, release->lockable, OBJLOCK_READ_KEY)) {
		note.release.abandon = release->abandon;
		held |= release_noted(&note);
	}
	return held;
}

static bool is_forfeit(const struct ol_hold *hold)
{
	return READ_ONCE(hold->resource->lockable->deleted) || READ_ONCE(hold->owner->fate);
}

/*
 * Releases the keys of the dead, and all keys of a deleted lockable, which also
 * forgets the abandoned ones. Returns false at the first hold that must stay.
 */
bool ol_release_forfeit_keys(struct ol_lockable *lockable)
{
	struct note note = { .release.key.bytes = note.key };
	struct ol_resource *resource;
	const struct ol_hold *hold = NULL;

	do {
		mutex_lock(&lockable->lock);
		/* Stay on a key while it has holds. One that is only wanted will see to itself. */
		resource = ol_key_seek(lockable, &note.release.key, !hold);
		hold = resource ? ol_hold_at(resource->holds.rb_node) : NULL;
		if (hold && !is_forfeit(hold)) {
			mutex_unlock(&lockable->lock);
			return false;
		}
		if (hold) {
			note_hold(&note, hold);
		} else if (resource) {
			note_resource(&note, resource);
			ol_key_tidy(resource);
		}
		mutex_unlock(&lockable->lock);
		if (hold)
			release_noted(&note);
		cond_resched();
	} while (resource);
	return true;
}

/* Whoever waits for a key has a claim on its lockable too. */
static bool fail_one_waiter(struct ol_lockable *lockable)
{
	struct ol_request *request = NULL;
	const struct ol_claim *claim;
	u64 serial;

	mutex_lock(&lockable->lock);
	claim = ol_claim_seek(&lockable->resource, 0, 0);
	if (claim) {
		request = ol_request_get(claim->request);
		serial = request->serial;
	}
	mutex_unlock(&lockable->lock);
	if (!request)
		return false;
	ol_worklist_cancel(request, serial, ol_error(NO_OBJECT));
	ol_request_put(request);
	return true;
}

/* Fails the waiters of a deleted lockable, and releases whatever is held on it. */
void ol_lockable_empty(struct ol_lockable *lockable)
{
	const struct ol_hold *hold;
	struct note note;

	while (fail_one_waiter(lockable))
		cond_resched();
	ol_release_forfeit_keys(lockable);
	do {
		mutex_lock(&lockable->lock);
		hold = ol_hold_at(lockable->resource.holds.rb_node);
		if (hold)
			note_hold(&note, hold);
		mutex_unlock(&lockable->lock);
		if (hold)
			release_noted(&note);
	} while (hold);
}
