/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_QUICK_H
#define OL_QUICK_H

#include <objlock/abi.h>

long ol_quick_lock_one(struct objlock_single __user *user);
long ol_quick_unlock_one(struct objlock_single __user *user);
long ol_quick_lock(struct objlock_request __user *user);
long ol_quick_unlock(struct objlock_request __user *user);

#endif
