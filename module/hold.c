// SPDX-License-Identifier: GPL-2.0
/* The lock table: who holds which resource. Whether they may is for grant.c. */
#include <linux/slab.h>

#include "account.h"
#include "error.h"
#include "link.h"

u8 ol_conflicts[OL_STATES + 1] __ro_after_init;
static struct kmem_cache *hold_cache __ro_after_init;

int __init ol_hold_init(void)
{
	unsigned int state;

	for (state = OBJLOCK_SHRRD; state <= OBJLOCK_EXCL; state++) {
		ol_conflicts[state] = OBJLOCK_ALL_STATES & ~objlock_compatible(state);
		if (state != OBJLOCK_SHRRD) {
			ol_conflicts[state] |= BIT(OL_STATE_CHANGE);
			ol_conflicts[OL_STATE_CHANGE] |= BIT(state);
		}
	}
	hold_cache = KMEM_CACHE(ol_hold, SLAB_ACCOUNT);
	return hold_cache ? 0 : -ENOMEM;
}

void ol_hold_uninit(void)
{
	kmem_cache_destroy(hold_cache);
}

/* @thread, here and below, is the calling thread's record, or NULL in a worker. */
struct ol_hold *ol_hold_alloc(struct ol_thread *thread, struct ol_owner *owner)
{
	struct ol_hold *hold;

	if (likely(thread && thread->spares && thread->owner.account == owner->account))
		return ol_hold_take_spare(thread);
	if (!ol_account_charge(owner->account, OL_LIMIT_LOCKS))
		return ERR_PTR(ol_error(LOCK_LIMIT));
	hold = kmem_cache_alloc(hold_cache, GFP_KERNEL);
	if (hold)
		return hold;
	ol_account_refund(owner->account, OL_LIMIT_LOCKS);
	return ERR_PTR(-ENOMEM);
}

void ol_hold_free(struct ol_thread *thread, struct ol_owner *owner, struct ol_hold *hold)
{
	if (likely(thread && thread->owner.account == owner->account &&
		   thread->spare_count < OL_SPARES_MAX)) {
		ol_hold_keep_spare(thread, hold);
		return;
	}
	ol_account_refund(owner->account, OL_LIMIT_LOCKS);
	kmem_cache_free(hold_cache, hold);
}

void ol_hold_free_spares(struct ol_thread *thread)
{
	while (thread->spares)
		ol_hold_free(NULL, &thread->owner, ol_hold_take_spare(thread));
}

static inline bool hold_before(const struct ol_hold *hold, u64 owner_id, u64 rank)
{
	return hold->owner->id == owner_id ? hold->rank < rank : hold->owner->id < owner_id;
}

/* The first hold at or after this place. */
struct ol_hold *ol_hold_seek(const struct ol_resource *resource, u64 owner_id, u64 rank)
{
	struct rb_node *node = resource->holds.rb_node, *found = NULL;

	while (node) {
		if (hold_before(ol_hold_at(node), owner_id, rank)) {
			node = node->rb_right;
		} else {
			found = node;
			node = node->rb_left;
		}
	}
	return ol_hold_at(found);
}

/* One owner can have very many holds in one state, an open each. They conflict as one. */
struct ol_hold *ol_hold_next_unlike(const struct ol_hold *hold)
{
	struct ol_hold *next = ol_hold_next(hold);

	if (!ol_holds_are_alike(next, hold))
		return next;
	return ol_hold_seek(hold->resource, hold->owner->id,
			    ol_rank(ol_rank_state(hold->rank) + 1, 0, 0));
}

struct ol_hold *ol_hold_find(const struct ol_resource *resource, const struct ol_owner *owner,
			     u64 first_rank, u64 last_rank)
{
	struct ol_hold *hold = ol_hold_seek(resource, owner->id, first_rank);

	return hold && hold->owner == owner && hold->rank <= last_rank ? hold : NULL;
}

/*
 * In its owner's list a record follows the hold that it implies on its object,
 * so that a member's records can be released without looking at any others.
 */
static struct list_head *place_in_list(const struct ol_resource *resource, struct ol_owner *owner,
				       u64 rank)
{
	struct ol_hold *implied = NULL;

	if (resource->key_type && ol_rank_origin(rank) == OBJLOCK_ORIGIN_EXPLICIT) {
		rank = ol_rank_under_key(rank);
		implied = ol_hold_find(&resource->object->resource, owner, rank, rank);
	}
	return implied ? implied->owner_node.next : &owner->holds;
}

/* Adds one to a hold. A new hold is made from *@spare, and listed in @group if there is one. */
void ol_hold_add(struct ol_resource *resource, struct ol_owner *owner, u64 rank,
		 struct list_head *group, struct ol_hold **spare)
{
	struct rb_node **link = &resource->holds.rb_node, *parent = NULL;
	struct ol_hold *hold;

	while (*link) {
		parent = *link;
		hold = ol_hold_at(parent);
		if (hold->owner == owner && hold->rank == rank) {
			WRITE_ONCE(hold->count, hold->count + 1);
			trace_objlock_grant(hold);
			return;
		}
		link = hold_before(hold, owner->id, rank) ? &parent->rb_right : &parent->rb_left;
	}
	ol_hold_link(*spare, resource, owner, rank, parent, link,
		     group ?: place_in_list(resource, owner, rank));
	*spare = NULL;
}

void ol_resource_init(struct ol_resource *resource, struct ol_object *object)
{
	*resource = (struct ol_resource){ .object = object };
	INIT_LIST_HEAD(&resource->queue);
}

static struct ol_key *key_of(const struct ol_resource *resource)
{
	return container_of(resource, struct ol_key, resource);
}

static struct ol_resource *key_at(const struct rb_node *node)
{
	return node ? &rb_entry(node, struct ol_key, node)->resource : NULL;
}

struct ol_key *ol_key_alloc(struct ol_object *object, const struct ol_key_name *name)
{
	struct ol_key *key = kmalloc(offsetof(struct ol_key, bytes) + name->length,
				     GFP_KERNEL_ACCOUNT);

	if (!key)
		return NULL;
	ol_resource_init(&key->resource, object);
	key->resource.key_type = name->type;
	key->length = name->length;
	memcpy(key->bytes, name->bytes, name->length);
	return key;
}

struct ol_key_name ol_key_name_of(const struct ol_resource *resource)
{
	struct ol_key_name name = { .type = resource->key_type };

	if (name.type) {
		name.bytes = key_of(resource)->bytes;
		name.length = key_of(resource)->length;
	}
	return name;
}

int ol_key_compare(const struct ol_key_name *a, const struct ol_key_name *b)
{
	if (a->type != b->type)
		return a->type - b->type;
	return memcmp(a->bytes, b->bytes, min(a->length, b->length)) ?: a->length - b->length;
}

static inline int compare_node(const void *name, const struct rb_node *node)
{
	struct ol_key_name other = ol_key_name_of(key_at(node));

	return ol_key_compare(name, &other);
}

static inline int compare_nodes(struct rb_node *a, const struct rb_node *b)
{
	struct ol_key_name name = ol_key_name_of(key_at(a));

	return compare_node(&name, b);
}

/* The first key at or after @name, or strictly @after it. */
struct ol_resource *ol_key_seek(const struct ol_object *object, const struct ol_key_name *name,
				bool after)
{
	struct rb_node *node = object->keys.rb_node, *found = NULL;

	while (node) {
		int order = compare_node(name, node);

		if (order > 0 || (!order && after)) {
			node = node->rb_right;
		} else {
			found = node;
			node = node->rb_left;
		}
	}
	return key_at(found);
}

struct ol_resource *ol_key_find(struct ol_object *object, const struct ol_key_name *name)
{
	return key_at(rb_find(name, &object->keys, compare_node));
}

/* Returns the key that is named like *@spare, which it takes if there is none. */
struct ol_resource *ol_key_insert(struct ol_object *object, struct ol_key **spare)
{
	struct rb_node *old = rb_find_add(&(*spare)->node, &object->keys, compare_nodes);
	struct ol_key *key = *spare;

	lockdep_assert_held(&object->lock);
	if (old)
		return key_at(old);
	*spare = NULL;
	ol_stats_inc(keys);
	return &key->resource;
}

/* Frees a key that has no more reason to exist. */
void ol_key_tidy(struct ol_resource *resource)
{
	lockdep_assert_held(&resource->object->lock);
	if (resource->object->deleted)
		ol_resource_forgive(resource);
	if (resource->held_states || resource->pins || resource->abandoned)
		return;
	rb_erase(&key_of(resource)->node, &resource->object->keys);
	ol_stats_dec(keys);
	kfree(key_of(resource));
}

/* Past the limit a key is forgotten, and only its object is left marked. */
void ol_resource_abandon(struct ol_resource *resource)
{
	if (!resource->abandoned)
		resource->abandoned = !resource->key_type ||
			ol_account_charge(resource->object->account, OL_LIMIT_ABANDONED_KEYS);
}

void ol_resource_forgive(struct ol_resource *resource)
{
	if (resource->abandoned && resource->key_type)
		ol_account_refund(resource->object->account, OL_LIMIT_ABANDONED_KEYS);
	resource->abandoned = false;
}
