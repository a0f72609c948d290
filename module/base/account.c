// SPDX-License-Identifier: GPL-2.0
/* Limits for each user. */
#include <linux/capability.h>
#include <linux/hashtable.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "base.h"

static unsigned int limits[OL_LIMITS] = {
	[OL_LIMIT_LOCKS] = 1 << 21,
	[OL_LIMIT_OBJECTS] = 1 << 18,
	[OL_LIMIT_WAITERS] = 8192,
	[OL_LIMIT_REMOTE_ASYNC] = 512,
	[OL_LIMIT_SPACES] = 4096,
	[OL_LIMIT_LISTENERS] = 64,
	[OL_LIMIT_ABANDONED_KEYS] = 65536,
	[OL_LIMIT_KEPT_PAGES] = 16384,
	[OL_LIMIT_VALUE_BYTES] = 1 << 29,
};

module_param_named(max_locks, limits[OL_LIMIT_LOCKS], uint, 0644);
MODULE_PARM_DESC(max_locks, "Locks for each user");
module_param_named(max_objects, limits[OL_LIMIT_OBJECTS], uint, 0644);
MODULE_PARM_DESC(max_objects, "Objects and members for each user");
module_param_named(max_waiters, limits[OL_LIMIT_WAITERS], uint, 0644);
MODULE_PARM_DESC(max_waiters, "Waiting and asynchronous requests for each user");
module_param_named(max_remote_async, limits[OL_LIMIT_REMOTE_ASYNC], uint, 0644);
MODULE_PARM_DESC(max_remote_async, "Asynchronous requests for cluster objects for each user");
module_param_named(max_spaces, limits[OL_LIMIT_SPACES], uint, 0644);
MODULE_PARM_DESC(max_spaces, "Lock spaces for each user");
module_param_named(max_listeners, limits[OL_LIMIT_LISTENERS], uint, 0644);
MODULE_PARM_DESC(max_listeners, "Event listeners for each user");
module_param_named(max_abandoned_keys, limits[OL_LIMIT_ABANDONED_KEYS], uint, 0644);
MODULE_PARM_DESC(max_abandoned_keys, "Abandoned keys, and as many names, remembered for each user");
module_param_named(max_kept_pages, limits[OL_LIMIT_KEPT_PAGES], uint, 0644);
MODULE_PARM_DESC(max_kept_pages, "Pages of kept locks for each user");
module_param_named(max_value_bytes, limits[OL_LIMIT_VALUE_BYTES], uint, 0644);
MODULE_PARM_DESC(max_value_bytes, "Bytes in the values of data areas for each user");

static DEFINE_HASHTABLE(accounts, 8);
static DEFINE_SPINLOCK(accounts_lock);

static struct ol_account *find_or_add(kuid_t uid, struct ol_account *fresh)
{
	struct ol_account *account;

	spin_lock(&accounts_lock);
	hash_for_each_possible(accounts, account, node, __kuid_val(uid))
		if (uid_eq(account->uid, uid))
			break;
	if (account) {
		refcount_inc(&account->refs);
	} else if (fresh) {
		account = fresh;
		hash_add(accounts, &account->node, __kuid_val(uid));
	}
	spin_unlock(&accounts_lock);
	return account;
}

struct ol_account *ol_account_get(kuid_t uid)
{
	struct ol_account *fresh, *account = find_or_add(uid, NULL);

	if (account)
		return account;
	fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	if (!fresh)
		return NULL;
	fresh->uid = uid;
	refcount_set(&fresh->refs, 1);
	spin_lock_init(&fresh->marks_lock);
	INIT_LIST_HEAD(&fresh->marks);
	account = find_or_add(uid, fresh);
	if (account != fresh)
		kfree(fresh);
	return account;
}

void ol_account_put(struct ol_account *account)
{
	bool last;

	if (!account || refcount_dec_not_one(&account->refs))
		return;
	spin_lock(&accounts_lock);
	last = refcount_dec_and_test(&account->refs);
	if (last)
		hash_del(&account->node);
	spin_unlock(&accounts_lock);
	if (last)
		kfree(account);
}

unsigned int ol_limit_value(enum ol_limit limit)
{
	return READ_ONCE(limits[limit]);
}

bool ol_account_charge_many(struct ol_account *account, enum ol_limit limit, unsigned int count)
{
	unsigned int used = atomic_add_return(count, &account->used[limit]);

	if (likely(used <= ol_limit_value(limit)))
		return true;
	/* Keys are abandoned in a worker, whose capabilities are nobody's. */
	if (limit != OL_LIMIT_ABANDONED_KEYS && capable(CAP_SYS_RESOURCE))
		return true;
	atomic_sub(count, &account->used[limit]);
	return false;
}
