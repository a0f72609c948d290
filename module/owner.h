/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_OWNER_H
#define OL_OWNER_H

#include <linux/list.h>
#include <linux/refcount.h>
#include <linux/spinlock.h>

#include <objlock/abi.h>

struct ol_account;

enum ol_fate {
	OL_ALIVE,
	OL_ENDED,
	OL_DIED		/* by a signal or a non-zero exit: its locks are abandoned */
};

/* A job, a thread or a lock space. It is not freed while it holds anything. */
struct ol_owner {
	spinlock_t lock;		/* guards holds, and a job's segment lists */
	u8 scope;
	u8 fate;			/* once it is not alive, it is granted nothing */
	struct list_head holds;		/* empty only if it holds nothing, segments included */
	struct ol_owner *parent;	/* a thread's job */
	struct ol_account *account;
	u64 id;
	refcount_t refs;

	/* Under the queue lock. */
	struct hlist_head contested;	/* its holds on resources that have a queue */
	struct list_head requests;	/* waiting: a job's threads', or for a space */
	u64 visited;			/* stamps of searches */
	u64 can_run;
};

void ol_owner_init(struct ol_owner *owner, unsigned int scope, struct ol_account *account);
void ol_owner_put(struct ol_owner *owner);
enum ol_fate ol_owner_fate(const struct ol_owner *owner);
void ol_owner_end(struct ol_owner *owner);

static inline struct ol_owner *ol_owner_get(struct ol_owner *owner)
{
	if (owner)
		refcount_inc(&owner->refs);
	return owner;
}

/* Whether two owners' locks never conflict. */
static inline bool ol_owners_agree(const struct ol_owner *a, const struct ol_owner *b)
{
	return a == b || a->parent == b || b->parent == a;
}

#endif
