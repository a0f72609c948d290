/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LOCK_H
#define OL_LOCK_H

#include <objlock/abi.h>

struct ol_thread;

bool ol_lock_one_quickly(const struct objlock_single *args, bool unlock);
long ol_lock_one_ioctl(struct ol_thread *thread, const struct objlock_single *args,
		       struct objlock_single __user *user, bool unlock);
long ol_lock_ioctl(struct ol_thread *thread, struct objlock_request __user *user, bool unlock);

#endif
