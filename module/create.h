/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_CREATE_H
#define OL_CREATE_H

#include <objlock/abi.h>

struct ol_thread;

long ol_create_ioctl(struct ol_thread *thread, struct objlock_create __user *user);

#endif
