/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_QUICK_H
#define OL_QUICK_H

#include <objlock/abi.h>

/* Whether the call has been done. If not, nothing has changed, unless this says so. */
bool ol_quick_lock_one(const struct objlock_single __user *user);
bool ol_quick_unlock_one(const struct objlock_single __user *user);
bool ol_quick_lock(const struct objlock_request __user *user);
/* It may have released the first few entries, and says how many. */
bool ol_quick_unlock(const struct objlock_request __user *user, unsigned int *released);

#endif
