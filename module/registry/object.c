// SPDX-License-Identifier: GPL-2.0
/* The registry: objects by name and by handle, and their lifetime. */
#include <linux/cred.h>
#include <linux/hash.h>
#include <linux/random.h>
#include <linux/rhashtable.h>

#include "internal.h"

#define DEFAULT_WAITRCD_MS 60000

const struct ol_type ol_types[OBJLOCK_TYPE_END] = {
	{ 0 },
#define OBJLOCK_TYPE(name, number, states, rights, rules) { (states), (rights), (rules) }
#include <objlock/types.def>
};

/* It comes after the mutexes of processes, and before those of lockables. */
DEFINE_MUTEX(ol_registry_lock);
LIST_HEAD(ol_asp_devices);
struct ol_object *ol_qsys __ro_after_init;
struct ol_object *ol_qusrsys __ro_after_init;
struct ol_object *ol_name_shards[1 << OL_NAME_SHARD_BITS] __ro_after_init;

static struct kmem_cache *object_cache __ro_after_init;
static struct rhashtable names;
static LLIST_HEAD(unused);
static u64 last_serial;
static u64 hash_keys[sizeof(struct ol_object_id) / sizeof(u32)] __ro_after_init;

/* Multiplying by secret keys: a quarter of jhash's cost, and no name is known to collide. */
static __always_inline u32 hash_id(const void *id, u32 length, u32 seed)
{
	const u32 *words = id;
	unsigned int i;
	u64 sum = seed;

#pragma GCC unroll 8
	for (i = 0; i < ARRAY_SIZE(hash_keys); i++)
		sum += hash_keys[i] * words[i];
	return hash_64(sum ^ sum >> 32, 32);
}

static __always_inline int compare_id(struct rhashtable_compare_arg *arg, const void *entry)
{
	const struct ol_object_id *a = arg->key, *b = &((const struct ol_object *)entry)->id;

	return a->directory != b->directory || a->type != b->type ||
	       !ol_name_equal(a->name, b->name);
}

static const struct rhashtable_params name_params = {
	.key_offset = offsetof(struct ol_object, id),
	.key_len = sizeof(struct ol_object_id),
	.head_offset = offsetof(struct ol_object, hash_node),
	.hashfn = hash_id,
	.obj_cmpfn = compare_id,
	.automatic_shrinking = true,
};

struct ol_object *ol_object_find(const struct ol_object *directory, const char *name,
				 unsigned int type)
{
	struct ol_object_id id = { .directory = directory, .type = type };
	struct ol_object *object;

	ol_name_copy(id.name, name);
	object = rhashtable_lookup(&names, &id, name_params);
	/* Pairs with link(). */
	return object && smp_load_acquire(&object->published) ? object : NULL;
}

/* Steps through a file's members, oldest first. It references the next, and drops @last. */
struct ol_object *ol_object_next_member(struct ol_object *file, struct ol_object *last)
{
	struct ol_object *member, *next = NULL;

	mutex_lock(&ol_registry_lock);
	member = last && !ol_object_is_deleted(last) ? last : NULL;
	member = list_prepare_entry(member, &file->children, sibling);
	list_for_each_entry_continue(member, &file->children, sibling) {
		if (!last || member->serial > last->serial) {
			next = ol_object_get(member);
			break;
		}
	}
	mutex_unlock(&ol_registry_lock);
	ol_object_put(last);
	cond_resched();
	return next;
}

/* A member is a *FILE whose parent is one. Only QSYS and the shards of names have no parent. */
struct ol_object *ol_object_alloc(struct ol_object *parent, const char *name, unsigned int type)
{
	struct ol_object *object = kmem_cache_zalloc(object_cache, GFP_KERNEL);
	struct ol_account *account = object ? ol_account_get(current_euid()) : NULL;

	if (!account) {
		if (object)
			kmem_cache_free(object_cache, object);
		return NULL;
	}
	ol_lockable_init(&object->lockable, account);
	INIT_LIST_HEAD(&object->children);
	INIT_LIST_HEAD(&object->sibling);
	ol_name_copy(object->id.name, name);
	object->id.type = type;
	object->id.directory = parent ?: object;
	object->states = ol_types[type].states;
	object->owner = current_euid();
	object->wait_record_ms = DEFAULT_WAITRCD_MS;
	object->subject = object;
	object->library = parent ? ol_object_get(parent) : object;
	if (parent)
		object->flags = READ_ONCE(parent->flags) &
				(OBJLOCK_OBJECT_QTEMP | OL_OBJECT_IN_ASP);
	if (parent && parent->id.type == OBJLOCK_TYPE_FILE) {
		object->subject = parent;
		object->library = parent->library;
		object->kind = parent->kind;
		object->states = parent->states;
	}
	return object;
}

/* The caller fills the array, counting as it goes. */
int ol_object_set_bases(struct ol_object *object, unsigned int count)
{
	object->bases = kzalloc(struct_size(object->bases, objects, count), GFP_KERNEL_ACCOUNT);
	return object->bases ? 0 : -ENOMEM;
}

/* RCU would run many thousand callbacks in one go, and keep the CPU for milliseconds. */
static void free_unused(struct work_struct *work)
{
	struct llist_node *list = llist_del_all(&unused);
	struct ol_object *object, *next;

	synchronize_rcu();
	llist_for_each_entry_safe(object, next, list, unused_node) {
		if (object->id.type == OBJLOCK_TYPE_NODGRP)
			kfree(object->group);
		else if (object->id.type == OBJLOCK_TYPE_FILE &&
			 object->kind != OBJLOCK_KIND_LOGICAL)
			kfree(object->remote);
		else if (object->id.type == OBJLOCK_TYPE_DTAARA)
			kfree(object->value);
		kfree(object->bases);
		kmem_cache_free(object_cache, object);
		cond_resched();
	}
}

static DECLARE_WORK(free_work, free_unused);

void ol_acl_free(struct ol_acl *acl)
{
	if (!acl)
		return;
	ol_object_put(acl->autl);
	kfree_rcu(acl, rcu);
}

/* What the object points to outlasts the same grace period. The recursion is a few deep. */
void ol_object_free(struct ol_lockable *lockable)
{
	struct ol_object *object = ol_object_of(lockable);
	unsigned int i;

	for (i = 0; object->bases && i < object->bases->count; i++)
		ol_object_put(object->bases->objects[i]);
	ol_object_put(object->related);
	if (object->kind == OBJLOCK_KIND_LOGICAL)
		ol_object_put(object->based_on);
	ol_acl_free(rcu_dereference_protected(object->acl, true));
	if (object->id.type == OBJLOCK_TYPE_LCKSPC && object->space)
		ol_owner_put(&object->space->owner);
	if (object->id.type == OBJLOCK_TYPE_DTAARA)
		ol_value_refund(object->value);
	if (ol_object_parent(object) != object)
		ol_object_put(ol_object_parent(object));
	ol_account_put(object->lockable.account);
	if (llist_add(&object->unused_node, &unused))
		queue_work(system_unbound_wq, &free_work);
}

static void add_dependent(struct ol_object *object, int change)
{
	if (!object)
		return;
	WRITE_ONCE(object->dependents, object->dependents + change);
	if (ol_object_is_member(object))
		add_dependent(object->subject, change);
}

static bool is_qtemp(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_LIB && object->flags & OBJLOCK_OBJECT_QTEMP;
}

static bool has_name(const struct ol_object *object)
{
	return !is_qtemp(object) && !(object->flags & OL_OBJECT_PROXY) &&
	       !ol_object_is_name_shard(object);
}

/* Keeps the counts and lists that say what is in use. @change is 1 or -1. */
static void relate(struct ol_object *object, int change)
{
	struct ol_object *parent = ol_object_parent(object);
	unsigned int i;

	if (ol_object_is_name_shard(object))
		return;
	for (i = 0; object->bases && i < object->bases->count; i++)
		add_dependent(object->bases->objects[i], change);
	add_dependent(object->related, change);
	this_cpu_add(ol_stats.objects, change);
	if (object->id.type == OBJLOCK_TYPE_LCKSPC)
		this_cpu_add(ol_stats.spaces, change);
	if (object->kind == OBJLOCK_KIND_ASP && change > 0)
		list_add(&object->asp_node, &ol_asp_devices);
	else if (object->kind == OBJLOCK_KIND_ASP)
		list_del(&object->asp_node);
	if (!has_name(object) || parent == object)
		return;

	if (change > 0)
		list_add_tail(&object->sibling, &parent->children);
	else
		list_del_init(&object->sibling);
	WRITE_ONCE(parent->child_count, parent->child_count + change);
	if (ol_object_is_member(object) && object->kind != OBJLOCK_KIND_DDM)
		rcu_assign_pointer(parent->first_member,
				   list_first_entry_or_null(&parent->children, struct ol_object,
							    sibling));
}

static enum ol_limit limit_of(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_LCKSPC ? OL_LIMIT_SPACES : OL_LIMIT_OBJECTS;
}

/* Publishes an object. The registry takes a reference of its own. */
static int link(struct ol_object *object)
{
	bool limited = !(object->flags & OBJLOCK_OBJECT_SYSTEM);
	int error;

	lockdep_assert_held(&ol_registry_lock);
	if (limited && !ol_account_charge(object->lockable.account, limit_of(object)))
		return limit_of(object) == OL_LIMIT_SPACES ? ol_error(SPACE_LIMIT) :
							     ol_error(OBJECT_LIMIT);
	object->plain = !object->bases && object->id.type != OBJLOCK_TYPE_LIB &&
			!ol_object_is_name_shard(object) &&
			(object->id.type != OBJLOCK_TYPE_FILE || ol_object_is_member(object));
	object->lockable.implies = object->bases;
	object->lockable.tag = ol_object_flags(object) & OL_OBJECT_REMOTE;
	object->serial = ++last_serial;
	error = ol_handle_reserve(object);
	if (error)
		goto refund;
	if (has_name(object))
		error = rhashtable_lookup_insert_fast(&names, &object->hash_node, name_params);
	if (error)
		goto erase;
	ol_handle_publish(ol_object_get(object));
	/* Only now would the handle that its name leads to work. Pairs with ol_object_find(). */
	smp_store_release(&object->published, true);
	relate(object, 1);
	return 0;

erase:
	ol_handle_free(object);
refund:
	if (limited)
		ol_account_refund(object->lockable.account, limit_of(object));
	return error == -EEXIST ? ol_error(EXISTS) : -ENOMEM;
}

/* After this nobody finds it or is granted it. The caller gets the registry's reference. */
void ol_object_unlink(struct ol_object *object)
{
	struct ol_acl *acl = ol_acl_locked(object);

	WRITE_ONCE(object->lockable.deleted, true);
	if (has_name(object))
		rhashtable_remove_fast(&names, &object->hash_node, name_params);
	ol_handle_free(object);
	relate(object, -1);
	add_dependent(acl ? acl->autl : NULL, -1);
	if (object->id.type == OBJLOCK_TYPE_DTAARA)
		ol_value_refund(object->value);
	if (!(object->flags & OBJLOCK_OBJECT_SYSTEM))
		ol_account_refund(object->lockable.account, limit_of(object));
}

/* Publishes @object, and before it a new @base that nothing else can lock, if there is one. */
int ol_object_link_pair(struct ol_object *base, struct ol_object *object)
{
	int error = base ? link(base) : 0;

	if (error)
		return error;
	error = link(object);
	if (error && base) {
		ol_object_unlink(base);
		ol_object_put(base);
	}
	return error;
}

/* A job keeps a reference to its QTEMP. The others stay until unload. */
static struct ol_object *add_system_object(struct ol_object *object)
{
	int error;

	object->flags |= OBJLOCK_OBJECT_SYSTEM;
	mutex_lock(&ol_registry_lock);
	error = link(object);
	mutex_unlock(&ol_registry_lock);
	if (error || !is_qtemp(object))
		ol_object_put(object);
	return error ? NULL : object;
}

struct ol_object *ol_object_add_system_library(const char *name, unsigned int rights, u64 job_id)
{
	struct ol_object *library = ol_object_alloc(ol_qsys, name, OBJLOCK_TYPE_LIB);

	if (!library)
		return NULL;
	library->flags = job_id ? OBJLOCK_OBJECT_QTEMP : 0;
	library->public_rights = rights;
	library->job_id = job_id;
	return add_system_object(library);
}

int __init ol_object_add_name_shards(void)
{
	struct ol_object *shard;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(ol_name_shards); i++) {
		shard = ol_object_alloc(NULL, OL_NAME("*NAMES"), OBJLOCK_TYPE_NONE);
		if (!shard)
			return -ENOMEM;
		shard->flags = OL_OBJECT_HIDDEN;
		shard->public_rights = OBJLOCK_USE;
		ol_name_shards[i] = add_system_object(shard);
		if (!ol_name_shards[i])
			return -ENOMEM;
	}
	return 0;
}

int __init ol_objects_init(void)
{
	get_random_bytes(hash_keys, sizeof(hash_keys));
	object_cache = KMEM_CACHE(ol_object, SLAB_ACCOUNT);
	if (object_cache && !ol_handles_init() && !rhashtable_init(&names, &name_params))
		return 0;
	ol_handles_uninit();
	kmem_cache_destroy(object_cache);
	return -ENOMEM;
}

void ol_objects_uninit(void)
{
	rcu_barrier();
	flush_work(&free_work);
	rhashtable_destroy(&names);
	ol_handles_uninit();
	kmem_cache_destroy(object_cache);
}
