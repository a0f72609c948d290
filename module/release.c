// SPDX-License-Identifier: GPL-2.0
/*
 * Releasing locks. Many are released one at a time, each found anew by its
 * name, so that no lock is held for long and nothing is trusted across a sleep.
 */
#include "events.h"
#include "link.h"
#include "queue.h"
#include "release.h"
#include "remote.h"

struct taken {
	u64 rank;
	u64 count;			/* 0 if there was no such hold */
	struct ol_hold *freed;
	struct ol_resource *stirred;	/* pinned, and its queue to be served */
	bool abandoned;
};

static void take_from(struct ol_hold *hold, const struct ol_release *release, struct taken *taken)
{
	struct ol_resource *resource = hold->resource;
	bool told_remotely = false;

	taken->rank = hold->rank;
	taken->count = min(hold->count, release->count);
	taken->abandoned = READ_ONCE(hold->owner->fate) == OL_DIED &&
			   ol_hold_can_be_abandoned(hold);
	trace_objlock_release(hold);
	if (unlikely(ol_object_flags(resource->object) & OL_OBJECT_REMOTE))
		told_remotely = ol_remote_release(hold, taken->count, taken->abandoned);
	if (unlikely(taken->abandoned && !told_remotely))
		ol_resource_abandon(resource);

	WRITE_ONCE(hold->count, hold->count - taken->count);
	if (hold->count)
		return;
	ol_hold_unlink(hold);
	taken->freed = hold;
	if (unlikely(resource->pins)) {
		resource->pins++;
		taken->stirred = resource;
	} else if (resource->key_type) {
		ol_key_tidy(resource);
	}
}

/* Returns false, having done nothing, if it needs the queue lock and has not got it. */
static __always_inline bool try_take(const struct ol_release *release, bool queue_locked,
				     struct taken *taken)
{
	struct ol_owner *owner = release->owner;
	struct ol_object *object = release->object;
	struct ol_resource *resource;
	struct ol_hold *hold = NULL;
	bool allowed;

	spin_lock(&owner->lock);
	spin_lock(&object->lock);
	resource = ol_resource_find(object, &release->key);
	if (resource)
		hold = ol_hold_find(resource, owner, release->first_rank, release->last_rank);
	allowed = !hold || queue_locked || !resource->pins || hold->count > release->count;
	if (hold && allowed)
		take_from(hold, release, taken);
	spin_unlock(&object->lock);
	spin_unlock(&owner->lock);
	return allowed;
}

static void announce_abandonment(const struct ol_release *release, const struct taken *taken)
{
	struct ol_sighting lock = {
		.object = release->object,
		.key = release->key,
		.owner = release->owner,
		.rank = taken->rank,
		.count = taken->count,
		.since = get_jiffies_64(),
	};

	if (ol_rank_origin(taken->rank) == OBJLOCK_ORIGIN_IMPLIED)
		return;
	ol_stats_inc(abandonments);
	ol_event(OBJLOCK_EVENT_ABANDON, &lock, NULL);
}

static __always_inline void finish(const struct ol_release *release, const struct taken *taken)
{
	if (unlikely(taken->abandoned))
		announce_abandonment(release, taken);
	if (taken->freed)
		ol_hold_free(release->caller, release->owner, taken->freed);
	if (unlikely(taken->stirred))
		ol_queue_serve_and_unpin(taken->stirred);
}

static void take(const struct ol_release *release, struct taken *taken)
{
	*taken = (struct taken){ 0 };
	if (likely(try_take(release, false, taken))) {
		finish(release, taken);
		return;
	}
	ol_queue_lock();
	try_take(release, true, taken);
	finish(release, taken);
	ol_queue_unlock();
}

/* The mirror of ol_request_add(). It comes last, so no lock is ever without what it implies. */
static void release_implied(const struct ol_release *named, const struct taken *what)
{
	const struct ol_bases *bases = named->object->bases;
	struct ol_release release = {
		.caller = named->caller,
		.owner = named->owner,
		.object = named->object,
		.first_rank = what->rank,
		.count = what->count,
	};
	struct taken taken;
	unsigned int i;

	if (named->key.type) {
		release.first_rank = ol_rank_under_key(what->rank);
		release.last_rank = release.first_rank;
		take(&release, &taken);
	}
	for (i = 0; bases && i < bases->count; i++) {
		release.object = bases->objects[i];
		release.owner = named->owner;
		release.first_rank = ol_release_base_rank(release.object, named->caller,
							  &release.owner,
							  ol_rank_state(release.first_rank));
		release.last_rank = release.first_rank;
		take(&release, &taken);
	}
}

/* Returns whether anything was held. The caller keeps the owner and the object alive. */
bool ol_release(const struct ol_release *release)
{
	struct taken taken;

	take(release, &taken);
	if (taken.count && !release->alone && (release->key.type || release->object->bases))
		release_implied(release, &taken);
	return taken.count;
}

/* All that is needed to find a hold again, once the lock that showed it is dropped. */
struct note {
	struct ol_release release;
	u8 key[OBJLOCK_KEY_MAX];
};

static void note_resource(struct note *note, const struct ol_resource *resource)
{
	note->release = (struct ol_release){
		.object = resource->object,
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
	ol_object_get(note->release.object);
}

static void drop_note(struct note *note)
{
	ol_object_put(note->release.object);
	ol_owner_put(note->release.owner);
	cond_resched();
}

static bool release_noted(struct note *note)
{
	bool held = ol_release(&note->release);

	drop_note(note);
	return held;
}

/* Removes a dead owner's hold on a pinned resource, ahead of the worker that would. */
void ol_release_evict(struct ol_hold *hold)
{
	struct taken taken = { 0 };
	struct note note;

	ol_queue_assert_locked();
	WRITE_ONCE(hold->owner->fate, ol_owner_fate(hold->owner));
	note_hold(&note, hold);
	try_take(&note.release, true, &taken);
	finish(&note.release, &taken);
	drop_note(&note);
}

/* Releases one of an owner's lists, up to a hold with @keep_serial. Returns how many holds. */
u64 ol_release_group(struct ol_owner *owner, struct list_head *group, u64 keep_serial)
{
	const struct ol_hold *hold;
	struct note note;
	u64 count = 0;

	for (;;) {
		spin_lock(&owner->lock);
		hold = list_first_entry_or_null(group, struct ol_hold, owner_node);
		if (hold && (hold->rank & OL_SERIAL_MAX) == keep_serial)
			hold = NULL;
		if (hold)
			note_hold(&note, hold);
		spin_unlock(&owner->lock);
		if (!hold)
			return count;
		count += release_noted(&note);
	}
}

/* See place_in_list() for why the next record is where it is. */
static bool note_record(struct note *note, struct ol_owner *owner, struct ol_object *object,
			unsigned int state)
{
	u64 rank = ol_rank_under_key(ol_rank(state, OBJLOCK_ORIGIN_EXPLICIT, 0));
	const struct ol_hold *hold;
	bool found = false;

	spin_lock(&owner->lock);
	spin_lock(&object->lock);
	hold = ol_hold_find(&object->resource, owner, rank, rank);
	if (hold && !list_is_last(&hold->owner_node, &owner->holds)) {
		hold = list_next_entry(hold, owner_node);
		found = hold->resource->key_type && hold->resource->object == object &&
			ol_rank_origin(hold->rank) == OBJLOCK_ORIGIN_EXPLICIT;
	}
	if (found)
		note_hold(note, hold);
	spin_unlock(&object->lock);
	spin_unlock(&owner->lock);
	return found;
}

/* Returns whether there were any. */
bool ol_release_records(struct ol_owner *owner, struct ol_object *object)
{
	struct note note;
	bool held = false;

	while (note_record(&note, owner, object, OBJLOCK_UPDATE_KEY) ||
	       note_record(&note, owner, object, OBJLOCK_READ_KEY))
		held |= release_noted(&note);
	return held;
}

static bool is_forfeit(const struct ol_hold *hold)
{
	return hold->resource->object->deleted || READ_ONCE(hold->owner->fate);
}

/*
 * Releases the keys of the dead, and all keys of a deleted object, which also
 * forgets the abandoned ones. Returns false at the first hold that must stay.
 */
bool ol_release_forfeit_keys(struct ol_object *object)
{
	struct note note = { .release.key.bytes = note.key };
	struct ol_resource *resource;
	const struct ol_hold *hold = NULL;

	do {
		spin_lock(&object->lock);
		/* Stay on a key while it has holds. One that is only pinned will see to itself. */
		resource = ol_key_seek(object, &note.release.key, !hold);
		hold = resource ? ol_hold_first(resource) : NULL;
		if (hold && !is_forfeit(hold)) {
			spin_unlock(&object->lock);
			return false;
		}
		if (hold) {
			note_hold(&note, hold);
		} else if (resource) {
			note_resource(&note, resource);
			ol_key_tidy(resource);
		}
		spin_unlock(&object->lock);
		if (hold)
			release_noted(&note);
		cond_resched();
	} while (resource);
	return true;
}

/* Releases whatever is held on a deleted object. */
void ol_release_object(struct ol_object *object)
{
	const struct ol_hold *hold;
	struct note note;

	ol_release_forfeit_keys(object);
	do {
		spin_lock(&object->lock);
		hold = ol_hold_first(&object->resource);
		if (hold)
			note_hold(&note, hold);
		spin_unlock(&object->lock);
		if (hold)
			release_noted(&note);
	} while (hold);
}
