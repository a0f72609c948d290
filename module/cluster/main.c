// SPDX-License-Identifier: GPL-2.0
/* objlock_dlm: carries objlock's locks between machines, on the Linux DLM. */
#include <linux/module.h>

#include "dlm.h"
#include "lockspace.h"
#include "query.h"
#include "share.h"

struct workqueue_struct *ol_dlm_workers;

static const struct ol_bridge bridge = {
	.module = THIS_MODULE,
	.join = ol_lockspace_join,
	.leave = ol_lockspace_leave,
	.status = ol_lockspace_status,
	.acquire = ol_share_acquire,
	.release = ol_share_release,
	.holder = ol_query_holder,
	.token = ol_query_token,
	.declare = ol_share_declare,
	.undeclare = ol_share_undeclare,
	.settle = ol_shares_settle,
	.look_up = ol_query_advert,
	.agree = ol_query_agreement,
};

static int __init objlock_dlm_init(void)
{
	int error;

	ol_dlm_workers = alloc_workqueue("objlock_dlm", WQ_UNBOUND, 0);
	if (!ol_dlm_workers)
		return -ENOMEM;
	error = ol_queries_init();
	if (error)
		goto workers;
	error = ol_shares_init();
	if (error)
		goto queries;
	ol_bridge_register(&bridge);
	return 0;

queries:
	ol_queries_uninit();
workers:
	destroy_workqueue(ol_dlm_workers);
	return error;
}

/* The module is pinned while it is in the lockspace, so there are no DLM locks to give back. */
static void __exit objlock_dlm_exit(void)
{
	ol_bridge_unregister();
	ol_lockspace_uninit();
	ol_queries_uninit();
	ol_shares_uninit();
	destroy_workqueue(ol_dlm_workers);
}

module_init(objlock_dlm_init);
module_exit(objlock_dlm_exit);
MODULE_DESCRIPTION("objlock's bridge to the Linux DLM");
MODULE_LICENSE("GPL");
