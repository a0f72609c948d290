/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DISPATCH_H
#define OL_DISPATCH_H

#include <linux/types.h>

long ol_dispatch(unsigned int command, void __user *user);

#endif
