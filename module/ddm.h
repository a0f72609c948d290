/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DDM_H
#define OL_DDM_H

#include "object.h"

struct cred;
struct ol_bridge;

struct ol_object *ol_ddm_member_to_lock(struct ol_object *file, const char *given);
struct ol_object *ol_ddm_member_to_release(struct ol_object *file, const char *given);
int ol_ddm_check(const struct ol_bridge *bridge, const struct ol_remote_file *file,
		 const char *member, const struct cred *cred, unsigned int any_right,
		 char *first_member);

#endif
