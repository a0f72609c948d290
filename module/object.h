/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_OBJECT_H
#define OL_OBJECT_H

#include <linux/mutex.h>
#include <linux/refcount.h>
#include <linux/rhashtable-types.h>
#include <linux/spinlock.h>
#include <linux/uidgid.h>

#include "handle.h"
#include "hold.h"
#include "name.h"

/* Flags beside the OBJLOCK_OBJECT_* ones. */
#define OL_OBJECT_IN_ASP	0x100
#define OL_OBJECT_HIDDEN	0x200	/* a DDM file's member, or a proxy */
#define OL_OBJECT_PROXY		0x400	/* stands for a member on another node */
#define OL_OBJECT_DECLARED	(OBJLOCK_OBJECT_CLUSTER | OBJLOCK_OBJECT_EXPORTED)
#define OL_OBJECT_REMOTE	(OL_OBJECT_DECLARED | OL_OBJECT_PROXY)

struct ol_type {
	u8 states;
	u16 delete_rights;
	u16 rules;
};

extern const struct ol_type ol_types[OBJLOCK_TYPE_END];

/* What an object is found by. */
struct ol_object_id {
	const struct ol_object *directory;	/* its parent, or an ASP library's primary */
	char name[OBJLOCK_NAME_SIZE];
	u32 type;
};

/* What a lock on an object implies locks on. Each is referenced, and counts a dependent. */
struct ol_bases {
	unsigned int count;
	struct ol_object *objects[];
};

struct ol_node_group {
	unsigned int count;
	u32 nodes[OBJLOCK_NODES_MAX];
};

/* What a DDM file or a proxy names. */
struct ol_remote_file {
	u32 node;
	char library[OBJLOCK_NAME_SIZE];
	char file[OBJLOCK_NAME_SIZE];
	char member[OBJLOCK_NAME_SIZE];	/* of a DDM file: what *FIRST meant last time */
};

/*
 * An object, or a member. It is found under RCU, and keeps everything that it
 * points to alive. Fields are fixed at creation unless marked.
 */
struct ol_object {
	struct ol_resource resource;
	spinlock_t lock;		/* guards the resource, keys and token */
	bool deleted;			/* set under all of registry, queue and object lock */
	bool published;
	bool plain;			/* a lock on it is on it alone, under no special rule */
	u8 kind;
	u8 states;			/* that ALCOBJ may ask for */
	u64 handle;
	struct ol_object *subject;	/* has the attributes: a member's file, else itself */
	struct ol_object *library;	/* of the subject */
	struct ol_bases *bases;
	struct rb_root keys;
	u64 token;

	/* Changed under the registry lock. */
	kuid_t owner;
	u16 public_rights;
	u16 flags;
	struct ol_acl __rcu *acl;
	u32 wait_file_ms;
	u32 wait_record_ms;
	struct ol_object __rcu *first_member;
	u32 child_count;
	u32 dependents;

	/* Under the registry lock. */
	struct list_head children;
	struct list_head sibling;

	struct ol_object_id id;
	struct rhash_head hash_node;
	struct ol_object *related;	/* an ASP device or a node group; counts a dependent */
	union {
		struct ol_space *space;		/* *LCKSPC */
		struct ol_node_group *group;	/* *NODGRP */
		struct ol_remote_file *remote;	/* DDM file, proxy */
		u64 job_id;			/* QTEMP */
		struct list_head asp_node;	/* ASP device */
	};
	struct ol_account *account;
	u64 serial;
	refcount_t refs;
	struct rcu_head rcu;
};

extern struct mutex ol_registry_lock;
extern struct list_head ol_asp_devices;
extern struct ol_object *ol_qsys;
extern struct ol_object *ol_qusrsys;

int ol_registry_init(void);
void ol_registry_uninit(void);

struct ol_object *ol_object_alloc(struct ol_object *parent, const char *name, unsigned int type);
struct ol_object *ol_object_alloc_qtemp(u64 job_id);
int ol_object_set_bases(struct ol_object *object, unsigned int count);
int ol_object_link_pair(struct ol_object *base, struct ol_object *object);
void ol_object_unlink(struct ol_object *object);
void ol_object_put(struct ol_object *object);
struct ol_object *ol_object_find(const struct ol_object *directory, const char *name,
				 unsigned int type);

static inline struct ol_object *ol_object_get(struct ol_object *object)
{
	refcount_inc(&object->refs);
	return object;
}

/* For an object that was found under RCU. */
static inline bool ol_object_try_get(struct ol_object *object)
{
	return refcount_inc_not_zero(&object->refs);
}

static __always_inline struct ol_object *ol_object_by_handle(u64 handle)
{
	struct ol_object *object = ol_handle_slot(handle & OL_HANDLE_INDEX_MASK);

	return object && object->handle == handle ? object : NULL;
}

static inline bool ol_object_is_member(const struct ol_object *object)
{
	return object->subject != object;
}

static inline struct ol_object *ol_object_parent(const struct ol_object *object)
{
	return ol_object_is_member(object) ? object->subject : object->library;
}

/* The library that decides an object's ASP and job: its own, or itself. */
static inline const struct ol_object *ol_object_home(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_LIB ? object : object->library;
}

static inline unsigned int ol_object_flags(const struct ol_object *object)
{
	return READ_ONCE(object->subject->flags);
}

static inline struct ol_object *ol_asp_primary(struct ol_object *device)
{
	return device->related ?: device;
}

static inline struct ol_resource *ol_resource_find(struct ol_object *object,
						   const struct ol_key_name *key)
{
	return key->type ? ol_key_find(object, key) : &object->resource;
}

#endif
