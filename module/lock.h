/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LOCK_H
#define OL_LOCK_H

#include <objlock/abi.h>

struct ol_key_name;
struct ol_object;
struct ol_owner;
struct ol_thread;

int ol_lock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		     unsigned int state, s64 deadline, __s64 __user *user_deadline);
int ol_unlock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		       const struct ol_key_name *key, unsigned int state);
long ol_lock_one_ioctl(struct ol_thread *thread, struct objlock_single __user *user, bool unlock);
long ol_lock_ioctl(struct ol_thread *thread, struct objlock_request __user *user, bool unlock);

#endif
