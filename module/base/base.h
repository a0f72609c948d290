/* SPDX-License-Identifier: GPL-2.0 */
/* What every layer needs: errors, limits and counters. */
#ifndef OL_BASE_H
#define OL_BASE_H

#include <linux/atomic.h>
#include <linux/errno.h>
#include <linux/list.h>
#include <linux/percpu.h>
#include <linux/refcount.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/uidgid.h>

#include <objlock/abi.h>

#include "compat.h"

/*
 * Inside the module an error is a negative errno, or a cause moved clear of
 * the errnos. ol_why_record() turns a cause into its errno on the way out.
 */
#define OL_CAUSE_BASE		1024
#define ol_error(cause)		(-(OL_CAUSE_BASE + OBJLOCK_CAUSE_##cause))

/* An object became remote, or stopped being so, under a request. Ask again. */
#define OL_REDECLARED		(-ERESTARTNOINTR)

#define ol_is_zero(field)	(!memchr_inv(&(field), 0, sizeof(field)))

static inline unsigned int ol_error_cause(long error)
{
	return error < -OL_CAUSE_BASE ? -error - OL_CAUSE_BASE : OBJLOCK_CAUSE_NONE;
}

/* Whether the caller's arguments were at fault, and not the state of things. */
static inline bool ol_error_is_malformed(int error)
{
	return error > -OL_CAUSE_BASE || error >= ol_error(BAD_VALUE);
}

/* Why a thread's latest call failed. */
struct ol_why {
	int blamed;		/* the error that the details are for, until it is recorded */
	u32 cause;
	s32 entry;
	u32 length;
	struct objlock_lock *cycle;
	struct objlock_lock blocker;
};

void ol_why_clear(struct ol_why *why);
int ol_why_blame(struct ol_why *why, int error, int entry);
void ol_why_move(struct ol_why *to, struct ol_why *from);
long ol_why_record(struct ol_why *why, long error);

enum ol_limit {
	OL_LIMIT_LOCKS,
	OL_LIMIT_OBJECTS,
	OL_LIMIT_WAITERS,
	OL_LIMIT_REMOTE_ASYNC,
	OL_LIMIT_SPACES,
	OL_LIMIT_LISTENERS,
	OL_LIMIT_ABANDONED_KEYS,
	OL_LIMIT_KEPT_PAGES,
	OL_LIMIT_VALUE_BYTES,
	OL_LIMITS
};

/* What one user has in use. */
struct ol_account {
	struct hlist_node node;
	refcount_t refs;
	kuid_t uid;
	atomic_t used[OL_LIMITS];

	spinlock_t marks_lock;
	struct list_head marks;		/* on the names that it has abandoned, oldest first */
	unsigned int mark_count;
};

unsigned int ol_limit_value(enum ol_limit limit);
struct ol_account *ol_account_get(kuid_t uid);
void ol_account_put(struct ol_account *account);
bool ol_account_charge_many(struct ol_account *account, enum ol_limit limit, unsigned int count);

static inline bool ol_account_charge(struct ol_account *account, enum ol_limit limit)
{
	return ol_account_charge_many(account, limit, 1);
}

static inline void ol_account_refund(struct ol_account *account, enum ol_limit limit)
{
	atomic_dec(&account->used[limit]);
}

/* Gauges go up on one CPU and down on another; only the sums mean anything. */
DECLARE_PER_CPU(struct objlock_stats, ol_stats);

#define ol_stats_inc(field)	this_cpu_inc(ol_stats.field)
#define ol_stats_dec(field)	this_cpu_dec(ol_stats.field)

void ol_stats_sum(struct objlock_stats *stats);

#endif
