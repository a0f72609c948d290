// SPDX-License-Identifier: GPL-2.0
/* From an ioctl to its handler, and from a cause to an errno. */
#include <linux/uaccess.h>

#include "change.h"
#include "create.h"
#include "delete.h"
#include "describe.h"
#include "dispatch.h"
#include "libl.h"
#include "listing.h"
#include "lock.h"
#include "override.h"
#include "remote.h"
#include "segment.h"
#include "stats.h"
#include "use.h"

static long get_features(struct objlock_features __user *user)
{
	struct objlock_features info = {
		.features = OBJLOCK_FEATURE_OBJECTS | OBJLOCK_FEATURE_ASYNC |
			    OBJLOCK_FEATURE_EVENTS | OBJLOCK_FEATURE_KEYS |
			    OBJLOCK_FEATURE_SEGMENTS,
		.type_end = OBJLOCK_TYPE_END,
	};

	if (rcu_access_pointer(ol_the_bridge))
		info.features |= OBJLOCK_FEATURE_CLUSTER;
	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

static long in_job(struct ol_thread *thread, unsigned int command, void __user *user)
{
	switch (command) {
	case OBJLOCK_IOC_LOCK_ONE:
	case OBJLOCK_IOC_UNLOCK_ONE:
		return ol_lock_one_ioctl(thread, user, command == OBJLOCK_IOC_UNLOCK_ONE);
	case OBJLOCK_IOC_LOCK:
	case OBJLOCK_IOC_UNLOCK:
		return ol_lock_ioctl(thread, user, command == OBJLOCK_IOC_UNLOCK);
	case OBJLOCK_IOC_USE:
		return ol_use_ioctl(thread, user);
	case OBJLOCK_IOC_UNUSE:
		return ol_unuse_ioctl(thread, user);
	case OBJLOCK_IOC_SEGMENT:
		return ol_segment_ioctl(thread, user);
	case OBJLOCK_IOC_EXPLAIN:
		return ol_why_ioctl(thread, user);
	case OBJLOCK_IOC_LIST_LOCKS:
	case OBJLOCK_IOC_LIST_OBJECTS:
		return ol_listing_ioctl(thread, user, command == OBJLOCK_IOC_LIST_LOCKS);
	case OBJLOCK_IOC_CREATE:
		return ol_create_ioctl(thread, user);
	case OBJLOCK_IOC_DELETE:
		return ol_delete_ioctl(thread, user);
	case OBJLOCK_IOC_CHANGE:
		return ol_change_ioctl(thread, user);
	case OBJLOCK_IOC_DESCRIBE:
		return ol_describe_ioctl(thread, user);
	case OBJLOCK_IOC_AUTHORIZE:
		return ol_authorize_ioctl(thread, user);
	case OBJLOCK_IOC_GET_JOB:
		return ol_job_get_ioctl(thread, user);
	case OBJLOCK_IOC_SET_JOB:
		return ol_job_set_ioctl(thread, user);
	case OBJLOCK_IOC_GET_LIBL:
		return ol_libl_get_ioctl(thread, user);
	case OBJLOCK_IOC_SET_LIBL:
		return ol_libl_set_ioctl(thread, user);
	case OBJLOCK_IOC_OVERRIDE:
		return ol_override_ioctl(thread, user);
	case OBJLOCK_IOC_CLUSTER:
		return ol_remote_ioctl(user);
	}
	return -ENOTTY;
}

/* Even a call that needs no job must be able to say why it failed. */
static noinline long failed(long error)
{
	struct ol_thread *thread = ol_thread_get();

	return ol_why_record(thread ? &thread->why : NULL, error);
}

long ol_dispatch(unsigned int command, void __user *user)
{
	struct ol_thread *thread;
	long result;

	if (command == OBJLOCK_IOC_FEATURES) {
		result = get_features(user);
	} else if (command == OBJLOCK_IOC_STATS) {
		result = ol_stats_ioctl(user);
	} else if (command == OBJLOCK_IOC_JOIN) {
		result = ol_job_join_ioctl((unsigned long)user);
	} else {
		thread = ol_thread_get();
		result = thread ? in_job(thread, command, user) : -ENOMEM;
	}
	return likely(result >= 0) ? result : failed(result);
}
