// SPDX-License-Identifier: GPL-2.0
/* The fast path for several lockables at once, and for a key. inline.h has its rules. */
#include "internal.h"

static __always_inline bool try_to_lock(const struct ol_fast_entry *entry)
{
	if (unlikely(!mutex_trylock(&entry->lockable->lock)))
		return false;
	ol_lockable_hide(entry->lockable);
	return true;
}

static __always_inline void unlock_until(const struct ol_fast_entry *entry,
					 const struct ol_fast_entry *end)
{
	for (; entry < end; entry++)
		ol_lockable_unlock_hidden(entry->lockable);
}

/*
 * Trying for each mutex needs no order, and fails for one that is named twice.
 * A @token is the first entry's.
 */
bool ol_fast_lock_all(struct ol_spares *spares, struct ol_owner *owner,
		      const struct ol_fast_entry *entries, unsigned int count, u64 *token)
{
	const struct ol_fast_entry *entry, *end = entries + count;
	bool alive;

	if (unlikely(spares->count < count))
		return false;
	for (entry = entries; entry < end; entry++) {
		if (!try_to_lock(entry))
			goto refuse;
		if (unlikely(!ol_fast_may_lock(entry->lockable, entry->rank))) {
			entry++;
			goto refuse;
		}
	}
	spin_lock(&owner->lock);
	alive = !READ_ONCE(owner->fate);
	if (likely(alive)) {
		ol_owner_pin(owner);
		for (entry = entries; entry < end; entry++)
			ol_fast_add(spares, &entry->lockable->resource, owner, entry->rank,
				    &owner->holds);
		if (token)
			*token = ol_lockable_draw_token(entries->lockable);
		ol_stats_inc(grants);
	}
	spin_unlock(&owner->lock);
	unlock_until(entries, end);
	return alive;

refuse:
	unlock_until(entries, entry);
	return false;
}

bool ol_fast_unlock_all(struct ol_spares *spares, struct ol_owner *owner,
			struct ol_fast_entry *entries, unsigned int count)
{
	struct ol_fast_entry *entry, *end = entries + count;

	for (entry = entries; entry < end; entry++) {
		if (!try_to_lock(entry))
			goto refuse;
		entry->hold = ol_fast_find(&entry->lockable->resource, owner, entry->rank);
		if (unlikely(!entry->hold || entry->lockable->tag)) {
			entry++;
			goto refuse;
		}
	}
	spin_lock(&owner->lock);
	for (entry = entries; entry < end; entry++)
		ol_fast_remove(spares, entry->hold);
	ol_owner_unpin(owner);
	spin_unlock(&owner->lock);
	unlock_until(entries, end);
	return true;

refuse:
	unlock_until(entries, entry);
	return false;
}

/* For a record under a lockable that implies nothing. The spares have two holds and its key. */
bool ol_fast_lock_key(struct ol_spares *spares, struct ol_owner *owner,
		      struct ol_lockable *lockable, const struct ol_key_name *name, u64 rank,
		      u64 *token)
{
	struct rb_node *parent, **link;
	struct ol_hold *implied;
	bool granted = false;
	struct ol_key *key;

	if (unlikely(!mutex_trylock(&lockable->lock)))
		return false;
	link = ol_key_place(lockable, name, &parent);
	key = rb_entry_safe(*link, struct ol_key, node);
	spin_lock(&owner->lock);
	if (unlikely(!ol_fast_is_free(lockable, ol_rank_under_key(rank)) || READ_ONCE(owner->fate)))
		goto unlock;
	if (likely(!key)) {
		key = spares->key;
		spares->key = NULL;
		spares->key_size = 0;
		ol_key_init(key, lockable, name);
		ol_key_link(key, parent, link);
	} else if (key->resource.abandoned ||
		   !ol_resource_is_free(&key->resource, ol_rank_state(rank))) {
		goto unlock;
	}
	ol_owner_pin(owner);
	implied = ol_fast_add(spares, &lockable->resource, owner, ol_rank_under_key(rank),
			      &owner->holds);
	/* See place_in_list(). */
	ol_fast_add(spares, &key->resource, owner, rank, implied->owner_node.next);
	if (token)
		*token = ol_lockable_draw_token(lockable);
	ol_stats_inc(grants);
	granted = true;
unlock:
	spin_unlock(&owner->lock);
	mutex_unlock(&lockable->lock);
	return granted;
}

bool ol_fast_unlock_key(struct ol_spares *spares, struct ol_owner *owner,
			struct ol_lockable *lockable, const struct ol_key_name *name, u64 rank)
{
	struct ol_hold *hold = NULL, *implied = NULL;
	struct rb_node *parent;
	struct ol_key *key;

	if (unlikely(!mutex_trylock(&lockable->lock)))
		return false;
	key = rb_entry_safe(*ol_key_place(lockable, name, &parent), struct ol_key, node);
	if (likely(key && !lockable->tag))
		hold = ol_fast_find(&key->resource, owner, rank);
	if (likely(hold))
		implied = ol_fast_find(&lockable->resource, owner, ol_rank_under_key(rank));
	if (likely(implied)) {
		spin_lock(&owner->lock);
		ol_fast_remove(spares, hold);
		ol_fast_remove(spares, implied);
		ol_owner_unpin(owner);
		spin_unlock(&owner->lock);
		if (likely(ol_key_unlink_if_unused(&key->resource))) {
			kfree(spares->key);
			spares->key = key;
			spares->key_size = ol_key_size(name->type, name->length);
		}
	}
	mutex_unlock(&lockable->lock);
	return implied;
}
