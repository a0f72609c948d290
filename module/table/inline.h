/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The part of table.h that is inline, for the sake of the commonest calls: the steps that
 * every grant and release is made of, and the fast path. That runs the first test of
 * ol_grant_decide() and the same steps as ol_grant_make(), with no request, reference or
 * sleep, and gives up at the first doubt.
 */
#ifndef OL_TABLE_INLINE_H
#define OL_TABLE_INLINE_H

/* On a distribution's kernel, the checks in list_add() and list_del() are a tenth of a lock. */
static __always_inline void ol_list_add_tail(struct list_head *entry, struct list_head *next)
{
	struct list_head *prev = next->prev;

	entry->next = next;
	entry->prev = prev;
	next->prev = entry;
	WRITE_ONCE(prev->next, entry);
}

static __always_inline void ol_list_del(struct list_head *entry)
{
	__list_del(entry->prev, entry->next);
}

/* Most trees here have one node, for which the library's calls would be most of the cost. */
static __always_inline bool ol_tree_is_just(const struct rb_root *root, const struct rb_node *node)
{
	return root->rb_node == node && !node->rb_left && !node->rb_right;
}

static __always_inline void ol_tree_start(struct rb_root *root, struct rb_node *node)
{
	rb_link_node(node, NULL, &root->rb_node);
	rb_set_parent_color(node, NULL, RB_BLACK);
}

static __always_inline void ol_tree_add(struct rb_node *node, struct rb_root *root,
					bool (*before)(struct rb_node *, const struct rb_node *))
{
	if (likely(RB_EMPTY_ROOT(root)))
		ol_tree_start(root, node);
	else
		rb_add(node, root, before);
}

static __always_inline void ol_tree_erase(struct rb_node *node, struct rb_root *root)
{
	if (likely(ol_tree_is_just(root, node)))
		WRITE_ONCE(root->rb_node, NULL);
	else
		rb_erase(node, root);
}

/* ---- Keys ---- */

int ol_key_compare_node(const struct ol_key_name *name, const struct rb_node *node);

static __always_inline u64 ol_key_word(const u8 *bytes)
{
	u64 word;

	__builtin_memcpy(&word, bytes, sizeof(word));
	return word;
}

/*
 * Keys are sorted by a hash first, so that a search compares bytes only at its end. It
 * need not be secret, since keys with the same hash still make a balanced tree. Record
 * numbers below 2^32 stay in their order. A name with no bytes comes before all others.
 */
static __always_inline struct ol_key_name ol_key_name(unsigned int type, const u8 *bytes,
						      unsigned int length)
{
	struct ol_key_name name = { .bytes = bytes, .type = type, .length = length };
	u64 word = 0, hash = 0;
	unsigned int i;

	if (type == OBJLOCK_KEY_NUMBER && length == sizeof(word)) {
		word = be64_to_cpu((__force __be64)ol_key_word(bytes));
		name.hash = word ^ hash_32(word >> 32, 32);
		return name;
	}
	for (i = 0; i + sizeof(word) < length; i += sizeof(word))
		hash = rol64((hash ^ ol_key_word(bytes + i)) * GOLDEN_RATIO_64, 32);
	if (length >= sizeof(word))
		word = ol_key_word(bytes + length - sizeof(word));
	else
		for (; i < length; i++)
			word = word << 8 | bytes[i];
	name.hash = hash_64(hash ^ word, 32);
	return name;
}

static __always_inline struct ol_key *ol_key_of(const struct ol_resource *resource)
{
	return container_of(resource, struct ol_key, resource);
}

/* Keys of much the same length have one size, so that one's memory does for the next. */
static __always_inline unsigned int ol_key_size(unsigned int type, unsigned int length)
{
	if (ol_key_is_public(type))
		length += sizeof(struct ol_mark);
	return round_up(offsetof(struct ol_key, bytes) + length, 32);
}

static __always_inline void ol_key_init(struct ol_key *key, struct ol_lockable *lockable,
					const struct ol_key_name *name)
{
	key->resource = (struct ol_resource){
		.lockable = lockable, .key_type = name->type, .key_hash = name->hash,
	};
	key->length = name->length;
	memcpy(key->bytes, name->bytes, name->length);
}

/* As ol_key_compare() for a key that has the name's hash, and so is nearly always the same. */
static __always_inline int ol_key_tie(const struct ol_key_name *name, const struct ol_key *key)
{
	unsigned int i, last = name->length - sizeof(u64);
	u64 difference;

	if (name->length < sizeof(u64) || name->length != key->length ||
	    name->type != key->resource.key_type)
		return ol_key_compare_node(name, &key->node);
	difference = ol_key_word(name->bytes + last) ^ ol_key_word(key->bytes + last);
	for (i = 0; i < last; i += sizeof(u64))
		difference |= ol_key_word(name->bytes + i) ^ ol_key_word(key->bytes + i);
	return likely(!difference) ? 0 : ol_key_compare_node(name, &key->node);
}

/* The link to a key, or else the empty one where it belongs. */
static __always_inline struct rb_node **ol_key_place(struct ol_lockable *lockable,
						     const struct ol_key_name *name,
						     struct rb_node **parent)
{
	struct rb_node *node, *above = NULL, **link = &lockable->keys.rb_node;
	u32 wanted = name->hash;

	for (; (node = *link); above = node) {
		const struct ol_key *key = rb_entry(node, struct ol_key, node);
		int order;

		if (wanted < key->resource.key_hash) {
			link = &node->rb_left;
		} else if (likely(wanted > key->resource.key_hash)) {
			link = &node->rb_right;
		} else {
			order = ol_key_tie(name, key);
			if (likely(!order))
				break;
			link = order < 0 ? &node->rb_left : &node->rb_right;
		}
	}
	*parent = above;
	return link;
}

static __always_inline void ol_key_link(struct ol_key *key, struct rb_node *parent,
					struct rb_node **link)
{
	ol_lockable_assert_locked(key->resource.lockable);
	rb_link_node(&key->node, parent, link);
	rb_insert_color(&key->node, &key->resource.lockable->keys);
	ol_stats_inc(keys);
}

static __always_inline bool ol_key_unlink_if_unused(struct ol_resource *resource)
{
	if (resource->held_states || resource->queued_classes || resource->abandoned)
		return false;
	rb_erase(&ol_key_of(resource)->node, &resource->lockable->keys);
	ol_stats_dec(keys);
	return true;
}

/* ---- Holds ---- */

void ol_hold_set_contested(struct ol_hold *hold, bool contested);
struct ol_hold *ol_hold_add_beside(struct ol_resource *resource, struct ol_owner *owner, u64 rank,
				   struct ol_hold *spare, struct list_head *next);
void ol_hold_erase(struct ol_hold *hold);
void ol_hold_destroy(struct ol_account *account, struct ol_hold *hold);

static __always_inline struct ol_hold *ol_hold_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct ol_hold, node);
}

static __always_inline void ol_hold_trace(const struct ol_hold *hold, bool granted)
{
	if (static_branch_unlikely(&ol_table_traced))
		ol_table_ops.trace(hold, granted);
}

static __always_inline struct ol_hold *ol_spares_take(struct ol_spares *spares)
{
	struct ol_hold *hold = spares->first;

	spares->first = hold->next_spare;
	spares->count--;
	return hold;
}

/* For a hold that is charged to the same account. */
static __always_inline void ol_spares_put(struct ol_spares *spares, struct ol_hold *hold)
{
	if (unlikely(spares->count >= OL_SPARES_MAX)) {
		ol_hold_destroy(spares->account, hold);
		return;
	}
	hold->next_spare = spares->first;
	spares->first = hold;
	spares->count++;
}

/* A job pins the module for as long as it lives; a space, while it holds. Call before adding. */
static __always_inline void ol_owner_pin(struct ol_owner *owner)
{
	if (unlikely(ol_owner_is_named_space(owner)) && list_empty(&owner->holds))
		__module_get(THIS_MODULE);
}

/* Call after unlinking, with the owner's lock still held. */
static __always_inline void ol_owner_unpin(struct ol_owner *owner)
{
	if (unlikely(ol_owner_is_named_space(owner)) && list_empty(&owner->holds))
		module_put(THIS_MODULE);
}

/* The hold is in the resource's tree, and goes before @next in its owner's list. */
static __always_inline void ol_hold_fill(struct ol_hold *hold, struct ol_resource *resource,
					 struct ol_owner *owner, u64 rank, struct list_head *next)
{
	unsigned int state = BIT(ol_rank_state(rank));

	ol_lockable_assert_locked(resource->lockable);
	lockdep_assert_held(&owner->lock);
	hold->owner = owner;
	hold->resource = resource;
	hold->rank = rank;
	hold->count = 1;
	hold->since = get_jiffies_64();
	ol_list_add_tail(&hold->owner_node, next);
	WRITE_ONCE(resource->held_states, resource->held_states | state);
	if (unlikely(resource->contested_states & state))
		ol_hold_set_contested(hold, true);
	ol_stats_inc(locks);
	ol_hold_trace(hold, true);
}

/* Adds one to a hold, and returns it. If there is none, @spare becomes it. */
static __always_inline struct ol_hold *ol_hold_add(struct ol_resource *resource,
						   struct ol_owner *owner, u64 rank,
						   struct ol_hold *spare, struct list_head *next)
{
	if (unlikely(!RB_EMPTY_ROOT(&resource->holds)))
		return ol_hold_add_beside(resource, owner, rank, spare, next);
	ol_tree_start(&resource->holds, &spare->node);
	ol_hold_fill(spare, resource, owner, rank, next);
	return spare;
}

static __always_inline bool ol_hold_is_alone(const struct ol_hold *hold)
{
	return ol_tree_is_just(&hold->resource->holds, &hold->node);
}

static __always_inline void ol_hold_unlink(struct ol_hold *hold)
{
	struct ol_resource *resource = hold->resource;

	ol_lockable_assert_locked(resource->lockable);
	lockdep_assert_held(&hold->owner->lock);
	if (likely(ol_hold_is_alone(hold) && !resource->contested_states)) {
		resource->holds = RB_ROOT;
		WRITE_ONCE(resource->held_states, 0);
	} else {
		ol_hold_erase(hold);
	}
	ol_list_del(&hold->owner_node);
	ol_stats_dec(locks);
}

/* Nobody holds it or waits for it in a state that conflicts with @state. */
static __always_inline bool ol_resource_is_free(const struct ol_resource *resource,
						unsigned int state)
{
	u32 classes = resource->held_states | resource->queued_classes;

	return likely(!classes) || !(classes & ol_conflicts[state]);
}

static __always_inline u64 ol_lockable_draw_token(struct ol_lockable *lockable)
{
	lockable->token = max(lockable->token + 1, ol_token_clock());
	return lockable->token;
}

/* ---- The fast path ---- */

/*
 * All of it needs RCU, for the sake of the lockables and the owner, whose account is that
 * of the spares. Each call does all or nothing, and returns which.
 */

/* Lockdep can follow a few dozen locks at once, so it is shown only the first of a set. */
static __always_inline void ol_lockable_hide(struct ol_lockable *lockable)
{
	mutex_release(&lockable->lock.dep_map, _THIS_IP_);
}

static __always_inline void ol_lockable_unlock_hidden(struct ol_lockable *lockable)
{
	mutex_acquire(&lockable->lock.dep_map, SINGLE_DEPTH_NESTING, 1, _THIS_IP_);
	mutex_unlock(&lockable->lock);
}

/* It is free, and no other node has to be told. */
static __always_inline bool ol_fast_is_free(const struct ol_lockable *lockable, u64 rank)
{
	return ol_resource_is_free(&lockable->resource, ol_rank_state(rank)) && !lockable->tag &&
	       !READ_ONCE(lockable->deleted);
}

/* A grant would have nothing to report either. */
static __always_inline bool ol_fast_may_lock(const struct ol_lockable *lockable, u64 rank)
{
	const struct ol_resource *resource = &lockable->resource;

	return ol_fast_is_free(lockable, rank) && !resource->abandoned &&
	       !(unlikely(resource->held_states & OL_UPDATING_STATES) && atomic_read(&ol_dying));
}

/* Needs the mutex, the owner's lock and a spare hold. */
static __always_inline struct ol_hold *ol_fast_add(struct ol_spares *spares,
						   struct ol_resource *resource,
						   struct ol_owner *owner, u64 rank,
						   struct list_head *next)
{
	struct ol_hold *hold, *spare = ol_spares_take(spares);

	if (likely(RB_EMPTY_ROOT(&resource->holds)))
		return ol_hold_add(resource, owner, rank, spare, next);
	hold = ol_hold_add_beside(resource, owner, rank, spare, next);
	if (hold != spare)
		ol_spares_put(spares, spare);
	return hold;
}

/* The owner's hold, if nobody has to be told of its release. Needs the mutex. */
static __always_inline struct ol_hold *ol_fast_find(const struct ol_resource *resource,
						    const struct ol_owner *owner, u64 rank)
{
	struct ol_hold *hold = ol_hold_at(resource->holds.rb_node);

	if (unlikely(!hold || !RB_EMPTY_ROOT(&resource->blocked)))
		return NULL;
	return likely(hold->owner == owner && hold->rank == rank) ?
	       hold : ol_hold_find(resource, owner, rank, rank);
}

/* Needs the mutex and the owner's lock. */
static __always_inline void ol_fast_remove(struct ol_spares *spares, struct ol_hold *hold)
{
	ol_hold_trace(hold, false);
	if (likely(!--hold->count)) {
		ol_hold_unlink(hold);
		ol_spares_put(spares, hold);
	}
}

/* If @token is not NULL, it draws one. @may_be_space only saves a test. */
static __always_inline bool ol_fast_lock(struct ol_spares *spares, struct ol_owner *owner,
					 struct ol_lockable *lockable, u64 rank, u64 *token,
					 bool may_be_space)
{
	if (unlikely(!spares->first || !mutex_trylock(&lockable->lock)))
		return false;
	if (unlikely(!ol_fast_may_lock(lockable, rank)))
		goto refuse;
	spin_lock(&owner->lock);
	if (unlikely(READ_ONCE(owner->fate))) {
		spin_unlock(&owner->lock);
		goto refuse;
	}
	if (may_be_space)
		ol_owner_pin(owner);
	ol_fast_add(spares, &lockable->resource, owner, rank, &owner->holds);
	spin_unlock(&owner->lock);
	if (token)
		*token = ol_lockable_draw_token(lockable);
	ol_stats_inc(grants);
	mutex_unlock(&lockable->lock);
	return true;

refuse:
	mutex_unlock(&lockable->lock);
	return false;
}

static __always_inline bool ol_fast_unlock(struct ol_spares *spares, struct ol_owner *owner,
					   struct ol_lockable *lockable, u64 rank,
					   bool may_be_space)
{
	struct ol_hold *hold;

	if (unlikely(!mutex_trylock(&lockable->lock)))
		return false;
	hold = likely(!lockable->tag) ? ol_fast_find(&lockable->resource, owner, rank) : NULL;
	if (unlikely(!hold)) {
		mutex_unlock(&lockable->lock);
		return false;
	}
	spin_lock(&owner->lock);
	ol_fast_remove(spares, hold);
	if (may_be_space)
		ol_owner_unpin(owner);
	spin_unlock(&owner->lock);
	mutex_unlock(&lockable->lock);
	return true;
}

struct ol_fast_entry {
	struct ol_lockable *lockable;
	u64 rank;
	struct ol_hold *hold;		/* for ol_fast_unlock_all()'s own use */
};

bool ol_fast_lock_all(struct ol_spares *spares, struct ol_owner *owner,
		      const struct ol_fast_entry *entries, unsigned int count, u64 *token);
bool ol_fast_unlock_all(struct ol_spares *spares, struct ol_owner *owner,
			struct ol_fast_entry *entries, unsigned int count);
bool ol_fast_lock_key(struct ol_spares *spares, struct ol_owner *owner,
		      struct ol_lockable *lockable, const struct ol_key_name *name, u64 rank,
		      u64 *token);
bool ol_fast_unlock_key(struct ol_spares *spares, struct ol_owner *owner,
			struct ol_lockable *lockable, const struct ol_key_name *name, u64 rank);

#endif
