/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LISTING_H
#define OL_LISTING_H

#include <objlock/abi.h>

struct ol_thread;

long ol_listing_ioctl(struct ol_thread *thread, struct objlock_list __user *user, bool locks);

#endif
