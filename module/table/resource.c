// SPDX-License-Identifier: GPL-2.0
/* Lockables, the keys under them, and their mutexes. */
#include "internal.h"

/* It exists while it is held, wanted or abandoned. */
struct ol_key {
	struct ol_resource resource;
	struct rb_node node;		/* in lockable->keys, by type, then bytes */
	u8 length;
	u8 bytes[];
};

void ol_lockable_init(struct ol_lockable *lockable, struct ol_account *account)
{
	*lockable = (struct ol_lockable){ .resource.lockable = lockable, .account = account };
	mutex_init(&lockable->lock);
	refcount_set(&lockable->refs, 1);
}

/* Locks all of a request's lockables, so that nobody sees a part of what is done. */
void ol_request_lock(struct ol_request *request)
{
	unsigned int i;

	mutex_lock(&request->lockables[0]->lock);
	for (i = 1; i < request->lockable_count; i++) {
		mutex_lock_nested(&request->lockables[i]->lock, SINGLE_DEPTH_NESTING);
		ol_lockable_hide(request->lockables[i]);
		ol_request_breathe(request);
	}
}

static void unlock_all_but_first(struct ol_request *request)
{
	unsigned int i;

	for (i = request->lockable_count; --i;) {
		ol_lockable_unlock_hidden(request->lockables[i]);
		ol_request_breathe(request);
	}
}

void ol_request_unlock(struct ol_request *request)
{
	unlock_all_but_first(request);
	mutex_unlock(&request->lockables[0]->lock);
}

/*
 * Another's request that has been parked can end, with its references, as soon as
 * the last mutex is free. mutex_unlock() may touch a mutex after that, hence RCU.
 */
void ol_request_unlock_parked(struct ol_request *request)
{
	unlock_all_but_first(request);
	rcu_read_lock();
	mutex_unlock(&request->lockables[0]->lock);
	rcu_read_unlock();
}

static struct ol_key *key_of(const struct ol_resource *resource)
{
	return container_of(resource, struct ol_key, resource);
}

static struct ol_resource *key_at(const struct rb_node *node)
{
	return node ? &rb_entry(node, struct ol_key, node)->resource : NULL;
}

struct ol_key *ol_key_alloc(struct ol_lockable *lockable, const struct ol_key_name *name)
{
	struct ol_key *key = kmalloc(offsetof(struct ol_key, bytes) + name->length,
				     GFP_KERNEL_ACCOUNT);

	if (!key)
		return NULL;
	key->resource = (struct ol_resource){ .lockable = lockable, .key_type = name->type };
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
struct ol_resource *ol_key_seek(const struct ol_lockable *lockable, const struct ol_key_name *name,
				bool after)
{
	struct rb_node *node = lockable->keys.rb_node, *found = NULL;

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

struct ol_resource *ol_key_find(struct ol_lockable *lockable, const struct ol_key_name *name)
{
	return key_at(rb_find(name, &lockable->keys, compare_node));
}

/* Returns the key that is named like *@spare, which it takes if there is none. */
struct ol_resource *ol_key_insert(struct ol_lockable *lockable, struct ol_key **spare)
{
	struct rb_node *old = rb_find_add(&(*spare)->node, &lockable->keys, compare_nodes);
	struct ol_key *key = *spare;

	ol_lockable_assert_locked(lockable);
	if (old)
		return key_at(old);
	*spare = NULL;
	ol_stats_inc(keys);
	return &key->resource;
}

/* Past the limit a key is forgotten, and only its lockable is left marked. */
void ol_resource_set_abandoned(struct ol_resource *resource, bool abandoned)
{
	struct ol_account *account = resource->lockable->account;

	if (resource->key_type && abandoned != resource->abandoned) {
		if (abandoned)
			abandoned = ol_account_charge(account, OL_LIMIT_ABANDONED_KEYS);
		else
			ol_account_refund(account, OL_LIMIT_ABANDONED_KEYS);
	}
	if (abandoned && !resource->key_type && !RB_EMPTY_ROOT(&resource->lockable->lent))
		ol_keep_next_generation();
	resource->abandoned = abandoned;
}

/* Frees a key that has no more reason to exist. */
void ol_key_tidy(struct ol_resource *resource)
{
	struct ol_lockable *lockable = resource->lockable;

	ol_lockable_assert_locked(lockable);
	if (READ_ONCE(lockable->deleted))
		ol_resource_set_abandoned(resource, false);
	if (resource->held_states || resource->queued_classes || resource->abandoned)
		return;
	rb_erase(&key_of(resource)->node, &lockable->keys);
	ol_stats_dec(keys);
	kfree(key_of(resource));
}
