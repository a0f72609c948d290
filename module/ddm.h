/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DDM_H
#define OL_DDM_H

#include "object.h"

struct cred;
struct ol_bridge;

struct ol_object *ol_ddm_member(struct ol_object *file, const char *name, bool to_lock);
int ol_ddm_check(const struct ol_bridge *bridge, const struct ol_remote_file *file,
		 const char *member, const struct cred *cred, char *first_member);

#endif
