// SPDX-License-Identifier: GPL-2.0
/* Lockables, the keys under them, and their mutexes. */
#include "internal.h"

void ol_lockable_init(struct ol_lockable *lockable, struct ol_account *account)
{
	*lockable = (struct ol_lockable){ .resource.lockable = lockable, .account = account };
	mutex_init(&lockable->lock);
	refcount_set(&lockable->refs, 1);
}

void ol_request_lock_rest(struct ol_request *request)
{
	unsigned int i;

	for (i = 1; i < request->lockable_count; i++) {
		mutex_lock_nested(&request->lockables[i]->lock, SINGLE_DEPTH_NESTING);
		ol_lockable_hide(request->lockables[i]);
		ol_request_breathe(request);
	}
}

void ol_request_unlock_rest(struct ol_request *request)
{
	unsigned int i;

	for (i = request->lockable_count; --i;) {
		ol_lockable_unlock_hidden(request->lockables[i]);
		ol_request_breathe(request);
	}
}

/*
 * Another's request that has been parked can end, with its references, as soon as
 * the last mutex is free. mutex_unlock() may touch a mutex after that, hence RCU.
 */
void ol_request_unlock_parked(struct ol_request *request)
{
	ol_request_unlock_rest(request);
	rcu_read_lock();
	mutex_unlock(&request->lockables[0]->lock);
	rcu_read_unlock();
}

static struct ol_resource *key_at(const struct rb_node *node)
{
	return node ? &rb_entry(node, struct ol_key, node)->resource : NULL;
}

struct ol_key *ol_key_alloc(struct ol_lockable *lockable, const struct ol_key_name *name)
{
	struct ol_key *key = kmalloc(ol_key_size(name->type, name->length), GFP_KERNEL_ACCOUNT);

	if (key)
		ol_key_init(key, lockable, name);
	return key;
}

struct ol_key_name ol_key_name_of(const struct ol_resource *resource)
{
	struct ol_key_name name = { .type = resource->key_type };

	if (name.type) {
		name.bytes = ol_key_of(resource)->bytes;
		name.length = ol_key_of(resource)->length;
		name.hash = resource->key_hash;
	}
	return name;
}

int ol_key_compare(const struct ol_key_name *a, const struct ol_key_name *b)
{
	if (a->hash != b->hash)
		return a->hash < b->hash ? -1 : 1;
	if (a->type != b->type)
		return a->type - b->type;
	return memcmp(a->bytes, b->bytes, min(a->length, b->length)) ?: a->length - b->length;
}

int ol_key_compare_node(const struct ol_key_name *name, const struct rb_node *node)
{
	struct ol_key_name other = ol_key_name_of(key_at(node));

	return ol_key_compare(name, &other);
}

/* The first key at or after @name, or strictly @after it. */
struct ol_resource *ol_key_seek(const struct ol_lockable *lockable, const struct ol_key_name *name,
				bool after)
{
	struct rb_node *node = lockable->keys.rb_node, *found = NULL;

	while (node) {
		int order = ol_key_compare_node(name, node);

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
	struct rb_node *parent;

	return key_at(*ol_key_place(lockable, name, &parent));
}

/* Returns the key that is named like *@spare, which it takes if there is none. */
struct ol_resource *ol_key_insert(struct ol_lockable *lockable, struct ol_key **spare)
{
	struct ol_key_name name = ol_key_name_of(&(*spare)->resource);
	struct rb_node *parent, **link = ol_key_place(lockable, &name, &parent);
	struct ol_key *key = *spare;

	if (*link)
		return key_at(*link);
	ol_key_link(key, parent, link);
	*spare = NULL;
	return &key->resource;
}

static struct ol_mark *mark_of(const struct ol_resource *resource)
{
	struct ol_key *key = ol_key_of(resource);

	return (struct ol_mark *)((u8 *)key + ol_key_size(resource->key_type, key->length)) - 1;
}

static void add_mark(struct ol_resource *resource, struct ol_account *account)
{
	struct ol_mark *mark = mark_of(resource);

	refcount_inc(&account->refs);
	mark->account = account;
	mark->resource = resource;
	spin_lock(&account->marks_lock);
	list_add_tail(&mark->node, &account->marks);
	WRITE_ONCE(account->mark_count, account->mark_count + 1);
	spin_unlock(&account->marks_lock);
}

static void remove_mark(struct ol_mark *mark)
{
	struct ol_account *account = mark->account;

	spin_lock(&account->marks_lock);
	list_del(&mark->node);
	WRITE_ONCE(account->mark_count, account->mark_count - 1);
	spin_unlock(&account->marks_lock);
	ol_account_put(account);
}

/*
 * Marks a resource as abandoned. Past the limit an object's key is forgotten, and only its
 * lockable is left marked. For a public key, ol_marks_trim() has to follow.
 */
void ol_resource_mark(struct ol_resource *resource, struct ol_account *leaver)
{
	struct ol_lockable *lockable = resource->lockable;

	if (!resource->key_type) {
		if (!RB_EMPTY_ROOT(&lockable->lent))
			ol_keep_next_generation();
	} else if (ol_key_is_public(resource->key_type)) {
		ol_resource_unmark(resource);
		add_mark(resource, leaver);
	} else if (!resource->abandoned &&
		   !ol_account_charge(lockable->account, OL_LIMIT_ABANDONED_KEYS)) {
		return;
	}
	resource->abandoned = true;
}

void ol_resource_unmark(struct ol_resource *resource)
{
	if (!resource->abandoned)
		return;
	if (ol_key_is_public(resource->key_type))
		remove_mark(mark_of(resource));
	else if (resource->key_type)
		ol_account_refund(resource->lockable->account, OL_LIMIT_ABANDONED_KEYS);
	resource->abandoned = false;
}

/* Frees a key that has no more reason to exist. */
void ol_key_tidy(struct ol_resource *resource)
{
	struct ol_lockable *lockable = resource->lockable;

	ol_lockable_assert_locked(lockable);
	if (READ_ONCE(lockable->deleted))
		ol_resource_unmark(resource);
	if (ol_key_unlink_if_unused(resource))
		kfree(ol_key_of(resource));
}

/* The oldest of a user's marks, if there are too many. Needs the account's marks_lock. */
static struct ol_resource *surplus_mark(const struct ol_account *account)
{
	if (account->mark_count <= ol_limit_value(OL_LIMIT_ABANDONED_KEYS))
		return NULL;
	return list_first_entry(&account->marks, struct ol_mark, node)->resource;
}

/* Many names are used only once, so it is a user's oldest marks that go. The caller has no lock. */
void ol_marks_trim(struct ol_account *account)
{
	while (READ_ONCE(account->mark_count) > ol_limit_value(OL_LIMIT_ABANDONED_KEYS)) {
		struct ol_resource *resource;
		struct ol_lockable *lockable;

		spin_lock(&account->marks_lock);
		resource = surplus_mark(account);
		lockable = resource ? ol_lockable_get(resource->lockable) : NULL;
		spin_unlock(&account->marks_lock);
		if (!lockable)
			return;

		mutex_lock(&lockable->lock);
		spin_lock(&account->marks_lock);
		resource = surplus_mark(account);
		if (resource && resource->lockable != lockable)
			resource = NULL;
		spin_unlock(&account->marks_lock);
		if (resource) {
			ol_resource_unmark(resource);
			ol_key_tidy(resource);
		}
		mutex_unlock(&lockable->lock);
		ol_lockable_put(lockable);
		cond_resched();
	}
}
