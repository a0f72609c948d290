/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DESCRIBE_H
#define OL_DESCRIBE_H

#include "authority.h"

bool ol_describe(struct objlock_object *info, struct ol_object *object,
		 const struct ol_viewer *viewer);
long ol_describe_ioctl(struct ol_thread *thread, struct objlock_describe __user *user);

#endif
