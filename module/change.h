/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_CHANGE_H
#define OL_CHANGE_H

#include "request.h"

struct ol_request *ol_change_begin(struct ol_thread *thread, s64 deadline);
int ol_change_claim_library(struct ol_request *request, struct ol_object *library);
int ol_change_lock_whole(struct ol_request *request, struct ol_object *object,
			 struct ol_object *library, __s64 __user *deadline);
int ol_change_lock_description(struct ol_request *request, struct ol_object *object,
			       __s64 __user *deadline);
int ol_change_check_declaration(const struct ol_object *object, unsigned int flags);
long ol_change_ioctl(struct ol_thread *thread, struct objlock_change __user *user);

#endif
