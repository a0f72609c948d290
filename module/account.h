/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_ACCOUNT_H
#define OL_ACCOUNT_H

#include <linux/atomic.h>
#include <linux/refcount.h>
#include <linux/types.h>
#include <linux/uidgid.h>

enum ol_limit {
	OL_LIMIT_LOCKS,
	OL_LIMIT_OBJECTS,
	OL_LIMIT_WAITERS,
	OL_LIMIT_REMOTE_ASYNC,
	OL_LIMIT_SPACES,
	OL_LIMIT_LISTENERS,
	OL_LIMIT_ABANDONED_KEYS,
	OL_LIMITS
};

/* What one user has in use. */
struct ol_account {
	struct hlist_node node;
	refcount_t refs;
	kuid_t uid;
	atomic_t used[OL_LIMITS];
};

struct ol_account *ol_account_get(kuid_t uid);
void ol_account_put(struct ol_account *account);
bool ol_account_charge(struct ol_account *account, enum ol_limit limit);

static inline void ol_account_refund(struct ol_account *account, enum ol_limit limit)
{
	atomic_dec(&account->used[limit]);
}

#endif
