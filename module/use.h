/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_USE_H
#define OL_USE_H

#include <objlock/abi.h>

struct ol_thread;

long ol_use_ioctl(struct ol_thread *thread, struct objlock_use __user *user);
long ol_unuse_ioctl(struct ol_thread *thread, const struct objlock_use __user *user);

#endif
