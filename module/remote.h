/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_REMOTE_H
#define OL_REMOTE_H

#include "bridge.h"
#include "request.h"

static inline bool ol_remote_is_node(u32 node)
{
	return node != OL_NODE_ALL && node != OL_NODE_SELF;
}

const struct ol_bridge *ol_remote_get_bridge(void);
void ol_remote_put_bridge(const struct ol_bridge *bridge);
void ol_remote_name_file(struct ol_bridge_name *name, const struct ol_remote_file *file,
			 const char *member);
void ol_remote_name(struct ol_bridge_name *name, const struct ol_object *object,
		    unsigned int flags, const struct ol_key_name *key);

/* declare.c. The first two need the registry lock. */
bool ol_remote_declare(struct ol_object *object);
void ol_remote_undeclare(struct ol_object *object);
void ol_remote_settle(void);
long ol_remote_ioctl(struct objlock_cluster __user *user);
extern const struct ol_bridge __rcu *ol_the_bridge;

/* remote.c */
int ol_remote_acquire(struct ol_request *request);
bool ol_remote_joined_since(const struct ol_request *request);
void ol_remote_unreserve(struct ol_request *request);
bool ol_remote_release(const struct ol_hold *hold, u64 count, bool abandoned);

#endif
