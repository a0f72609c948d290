/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the registry show each other, lowest first. */
#ifndef OL_REGISTRY_INTERNAL_H
#define OL_REGISTRY_INTERNAL_H

#include <linux/slab.h>

#include "bridge.h"
#include "registry.h"

/* handle.c. The last three need the registry lock. */
int ol_handles_init(void);
void ol_handles_uninit(void);
int ol_handle_reserve(struct ol_object *object);
void ol_handle_publish(struct ol_object *object);
void ol_handle_free(struct ol_object *object);

/* value.c */
void ol_value_refund(struct ol_value *value);
void ol_value_move(struct ol_value *value, struct ol_account **account);

/* object.c */
int ol_objects_init(void);
void ol_objects_uninit(void);
struct ol_object *ol_object_add_system_library(const char *name, unsigned int rights, u64 job_id);
int ol_object_add_name_shards(void);
void ol_object_unlink(struct ol_object *object);
void ol_object_free(struct ol_lockable *lockable);
void ol_acl_free(struct ol_acl *acl);

/* resolve.c */
int ol_libl_init(void);
void ol_libl_uninit(void);

/* report.c */
extern struct ol_registry_ops ol_registry_ops;

void ol_event(unsigned int type, const struct ol_lock_info *lock,
	      const struct ol_lock_info *blocker);
void ol_report_waiting(struct ol_request *request, const struct ol_obstacle *obstacle);
void ol_report_granted(struct ol_request *request);
void ol_report_failed(struct ol_request *request, int error, const struct ol_obstacle *obstacle);
void ol_report_release_requests(struct ol_request *request);
void ol_report_abandoned(const struct ol_hold *hold, u64 count);
void ol_report_begin_cycle(struct ol_request *victim, unsigned int links);
void ol_report_cycle_link(struct ol_request *victim, unsigned int index,
			  const struct ol_obstacle *link);
void ol_report_trace(const struct ol_hold *hold, bool granted);

/* changes.c */
void ol_object_will_go(struct ol_object *object);

/* declare.c */
extern const struct ol_bridge __rcu *ol_the_bridge;

const struct ol_bridge *ol_remote_get_bridge(void);
void ol_remote_put_bridge(const struct ol_bridge *bridge);
void ol_remote_name_file(struct ol_bridge_name *name, const struct ol_remote_file *file,
			 const char *member);
void ol_remote_name(struct ol_bridge_name *name, const struct ol_object *object,
		    unsigned int flags, const struct ol_key_name *key);

/* ddm.c */
struct ol_object *ol_ddm_member_to_lock(struct ol_object *file, const char *given);
struct ol_object *ol_ddm_member_to_release(struct ol_object *file, const char *given);
int ol_ddm_check(const struct ol_bridge *bridge, const struct ol_remote_file *file,
		 const char *member, const struct cred *cred, unsigned int any_right,
		 char *first_member);

/* remote.c */
void ol_remote_unreserve(struct ol_call *call);
bool ol_remote_release(const struct ol_hold *hold, u64 count, bool abandoned);

/* call.c */
ktime_t ol_call_patience(const struct ol_call *call, ktime_t now);
void ol_call_prepare_wait(struct ol_request *request);
void ol_release_implied(const struct ol_release *named, u64 rank, u64 count);

#endif
