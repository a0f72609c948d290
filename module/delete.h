/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DELETE_H
#define OL_DELETE_H

#include "object.h"

void ol_delete_by_force(struct ol_object *object);
void ol_delete_qtemp(struct ol_object *qtemp);
long ol_delete_ioctl(struct ol_thread *thread, struct objlock_delete __user *user);

#endif
