// SPDX-License-Identifier: GPL-2.0
/* Loading and unloading. Documentation/internals.md is the guide to the rest. */
#include <linux/module.h>

#include "deadlock.h"
#include "device.h"
#include "events.h"
#include "exit.h"
#include "libl.h"
#include "object.h"

static int __init objlock_init(void)
{
	int error = ol_hold_init();

	if (error)
		return error;
	error = ol_libl_init();
	if (error)
		goto holds;
	error = ol_registry_init();
	if (error)
		goto libl;
	error = ol_exit_init();
	if (error)
		goto registry;
	error = ol_events_init();
	if (error)
		goto exit;
	error = ol_device_init();
	if (!error)
		return 0;

	ol_events_uninit();
exit:
	ol_exit_uninit();
registry:
	ol_registry_uninit();
libl:
	ol_libl_uninit();
holds:
	ol_hold_uninit();
	return error;
}

static void __exit objlock_exit(void)
{
	ol_device_uninit();
	ol_events_uninit();
	ol_exit_uninit();
	ol_deadlock_uninit();
	ol_registry_uninit();
	ol_libl_uninit();
	ol_hold_uninit();
}

module_init(objlock_init);
module_exit(objlock_exit);
MODULE_DESCRIPTION("IBM i object locks");
MODULE_LICENSE("GPL");
