// SPDX-License-Identifier: GPL-2.0
/* Loading and unloading. Documentation/internals.md is the guide to the rest. */
#include "calls.h"

static const struct ol_registry_ops registry_ops __initconst = {
	.send_event = ol_events_send,
	.bound_object_deleted = ol_unbind_deleted,
	.free_segments = ol_segments_free,
};

static int __init objlock_init(void)
{
	int error = ol_table_init();

	if (error)
		return error;
	error = ol_registry_init(&registry_ops);
	if (error)
		goto table;
	error = ol_events_init();
	if (error)
		goto registry;
	error = ol_fs_init(&ol_device_operations);
	if (error)
		goto events;
	error = ol_device_init();
	if (!error)
		return 0;

	ol_fs_uninit();
events:
	ol_events_uninit();
registry:
	ol_registry_uninit();
table:
	ol_table_uninit();
	return error;
}

static void __exit objlock_exit(void)
{
	ol_device_uninit();
	ol_fs_uninit();
	ol_events_uninit();
	ol_registry_uninit();
	ol_table_uninit();
}

module_init(objlock_init);
module_exit(objlock_exit);
MODULE_DESCRIPTION("IBM i object locks");
MODULE_LICENSE("GPL");
