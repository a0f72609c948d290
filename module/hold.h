/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_HOLD_H
#define OL_HOLD_H

#include <linux/bits.h>
#include <linux/list.h>
#include <linux/rbtree.h>

#include <objlock/abi.h>

struct ol_object;
struct ol_owner;
struct ol_thread;

/* What creating or deleting takes on a library: it shares with *SHRRD and itself. */
#define OL_STATE_CHANGE		(OBJLOCK_EXCL + 1)
#define OL_STATES		OL_STATE_CHANGE

#define OL_EXCLUSIVE_STATES	(OBJLOCK_MAY(EXCLRD) | OBJLOCK_MAY(EXCL))
#define OL_UPDATING_STATES	(OBJLOCK_MAY(SHRUPD) | OL_EXCLUSIVE_STATES)

/* In place of state 0 in a mask: the queue has yet to be served after a change. */
#define OL_STIRRED		BIT(0)

/* For each state, the mask of the states that it conflicts with. */
extern u8 ol_conflicts[OL_STATES + 1];

static __always_inline bool ol_is_state(unsigned int state)
{
	return state >= OBJLOCK_SHRRD && state <= OBJLOCK_EXCL;
}

static inline unsigned int ol_public_state(unsigned int state)
{
	return state == OL_STATE_CHANGE ? OBJLOCK_SHRUPD : state;
}

/*
 * An owner's holds on one resource differ by rank: state, then origin, then a
 * serial whose meaning is the origin's. DLCOBJ takes the lowest that it may.
 */
#define OL_SERIAL_MAX	GENMASK_ULL(47, 0)

/* Serials of implied holds. A lock space's id, shifted clear of these, is one too. */
enum { OL_FOR_BASE, OL_FOR_RECORDS, OL_FOR_SEGMENTS, OL_FOR_SPACE_SHIFT = 2 };

static inline u64 ol_rank(unsigned int state, unsigned int origin, u64 serial)
{
	return (u64)state << 56 | (u64)origin << 48 | (serial & OL_SERIAL_MAX);
}

static inline unsigned int ol_rank_state(u64 rank)
{
	return rank >> 56;
}

static inline unsigned int ol_rank_origin(u64 rank)
{
	return (u8)(rank >> 48);
}

/* The rank that a key's hold implies on its object. */
static inline u64 ol_rank_under_key(u64 rank)
{
	bool record = ol_rank_origin(rank) == OBJLOCK_ORIGIN_EXPLICIT;

	return ol_rank(ol_rank_state(rank) == OBJLOCK_UPDATE_KEY ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD,
		       OBJLOCK_ORIGIN_IMPLIED, record ? OL_FOR_RECORDS : OL_FOR_SEGMENTS);
}

/*
 * Something to lock: an object, a member's data, or a key under either.
 *
 * Every change is made under object->lock. While pins is not 0, adding or
 * removing a hold takes the queue lock as well, so whoever has that lock can
 * walk the holds and the queue, and sleep. Counts may change at any time.
 */
struct ol_resource {
	struct rb_root holds;		/* by owner id, then rank */
	struct list_head queue;		/* claims in order of arrival, each with a pin */
	struct ol_object *object;
	u32 held[OL_STATES];		/* holds in each state */
	u32 pins;
	u8 held_states;
	u8 queued_states;		/* 0 with no queue; else these at least, and OL_STIRRED */
	u8 key_type;
	bool abandoned;
};

/* It exists while it is held, pinned or abandoned. */
struct ol_key {
	struct ol_resource resource;
	struct rb_node node;		/* in object->keys, by type, then bytes */
	u8 length;
	u8 bytes[];
};

struct ol_key_name {
	const u8 *bytes;
	u8 type;			/* OBJLOCK_KEY_NONE means the object itself */
	u8 length;
};

/* Linking and unlinking take owner->lock, then object->lock. */
struct ol_hold {
	struct rb_node node;
	struct list_head owner_node;
	union {
		struct hlist_node contested_node;	/* while the resource has a queue */
		struct ol_hold *next_spare;
	};
	struct ol_owner *owner;
	struct ol_resource *resource;
	u64 rank;
	u64 count;
	u64 since;			/* jiffies */
};

/* Whether its owner's death leaves something half changed that the next one should hear of. */
static inline bool ol_hold_can_be_abandoned(const struct ol_hold *hold)
{
	return BIT(ol_rank_state(hold->rank)) & OL_UPDATING_STATES &&
	       ol_rank_origin(hold->rank) <= OBJLOCK_ORIGIN_IMPLIED;
}

static inline struct ol_hold *ol_hold_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct ol_hold, node);
}

#define ol_for_each_hold(hold, resource) \
	for (hold = ol_hold_first(resource); hold; hold = ol_hold_next(hold))

static inline struct ol_hold *ol_hold_first(const struct ol_resource *resource)
{
	return ol_hold_at(rb_first(&resource->holds));
}

static inline struct ol_hold *ol_hold_next(const struct ol_hold *hold)
{
	return ol_hold_at(rb_next(&hold->node));
}

static inline bool ol_holds_are_alike(const struct ol_hold *a, const struct ol_hold *b)
{
	return a && a->owner == b->owner && ol_rank_state(a->rank) == ol_rank_state(b->rank);
}

int ol_hold_init(void);
void ol_hold_uninit(void);

struct ol_hold *ol_hold_alloc(struct ol_thread *thread, struct ol_owner *owner);
void ol_hold_free(struct ol_thread *thread, struct ol_owner *owner, struct ol_hold *hold);
void ol_hold_free_spares(struct ol_thread *thread);
struct ol_hold *ol_hold_seek(const struct ol_resource *resource, u64 owner_id, u64 rank);
struct ol_hold *ol_hold_next_unlike(const struct ol_hold *hold);
struct ol_hold *ol_hold_find(const struct ol_resource *resource, const struct ol_owner *owner,
			     u64 first_rank, u64 last_rank);
void ol_hold_add(struct ol_resource *resource, struct ol_owner *owner, u64 rank,
		 struct list_head *group, struct ol_hold **spare);

void ol_resource_init(struct ol_resource *resource, struct ol_object *object);
struct ol_key *ol_key_alloc(struct ol_object *object, const struct ol_key_name *name);
struct ol_key_name ol_key_name_of(const struct ol_resource *resource);
int ol_key_compare(const struct ol_key_name *a, const struct ol_key_name *b);
struct ol_resource *ol_key_seek(const struct ol_object *object, const struct ol_key_name *name,
				bool after);
struct ol_resource *ol_key_find(struct ol_object *object, const struct ol_key_name *name);
struct ol_resource *ol_key_insert(struct ol_object *object, struct ol_key **spare);
void ol_key_tidy(struct ol_resource *resource);
void ol_resource_abandon(struct ol_resource *resource);
void ol_resource_forgive(struct ol_resource *resource);

#endif
