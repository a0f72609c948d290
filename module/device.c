// SPDX-License-Identifier: GPL-2.0
/* /dev/objlock. An open file carries nothing: who is calling is a matter of the task. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "change.h"
#include "create.h"
#include "delete.h"
#include "describe.h"
#include "device.h"
#include "exit.h"
#include "libl.h"
#include "listing.h"
#include "lock.h"
#include "override.h"
#include "quick.h"
#include "remote.h"
#include "segment.h"
#include "stats.h"
#include "use.h"

static long get_features(struct objlock_features __user *user)
{
	struct objlock_features info = {
		.features = OBJLOCK_FEATURE_OBJECTS | OBJLOCK_FEATURE_ASYNC | OBJLOCK_FEATURE_EVENTS |
			    OBJLOCK_FEATURE_KEYS | OBJLOCK_FEATURE_SEGMENTS,
		.type_end = OBJLOCK_TYPE_END,
	};

	if (rcu_access_pointer(ol_the_bridge))
		info.features |= OBJLOCK_FEATURE_CLUSTER;
	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

static long dispatch(struct ol_thread *thread, unsigned int command, void __user *user,
		     unsigned int released)
{
	switch (command) {
	case OBJLOCK_IOC_LOCK_ONE:
	case OBJLOCK_IOC_UNLOCK_ONE:
		return ol_lock_one_ioctl(thread, user, command == OBJLOCK_IOC_UNLOCK_ONE);
	case OBJLOCK_IOC_LOCK:
	case OBJLOCK_IOC_UNLOCK:
		return ol_lock_ioctl(thread, user, command == OBJLOCK_IOC_UNLOCK, released);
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

static noinline long full_ioctl(unsigned int command, unsigned long argument, unsigned int released)
{
	void __user *user = (void __user *)argument;
	struct ol_thread *thread;
	long result;

	if (command == OBJLOCK_IOC_FEATURES) {
		result = get_features(user);
	} else if (command == OBJLOCK_IOC_STATS) {
		result = ol_stats_ioctl(user);
	} else if (command == OBJLOCK_IOC_JOIN) {
		result = ol_job_join_ioctl(argument);
	} else {
		thread = ol_thread_get();
		result = thread ? dispatch(thread, command, user, released) : -ENOMEM;
	}
	return likely(result >= 0) ? result : failed(result);
}

static noinline long unlock_ioctl(unsigned long argument)
{
	unsigned int released = 0;

	if (ol_quick_unlock((void __user *)argument, &released))
		return 0;
	return full_ioctl(OBJLOCK_IOC_UNLOCK, argument, released);
}

static long device_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	void __user *user = (void __user *)argument;

	if (command == OBJLOCK_IOC_UNLOCK)
		return unlock_ioctl(argument);
	if ((command == OBJLOCK_IOC_LOCK_ONE && ol_quick_lock_one(user)) ||
	    (command == OBJLOCK_IOC_UNLOCK_ONE && ol_quick_unlock_one(user)) ||
	    (command == OBJLOCK_IOC_LOCK && ol_quick_lock(user)))
		return 0;
	return full_ioctl(command, argument, 0);
}

static int device_release(struct inode *inode, struct file *file)
{
	ol_exit_file_released(&ol_device_operations);
	return 0;
}

const struct file_operations ol_device_operations = {
	.owner = THIS_MODULE,
	.open = nonseekable_open,
	.release = device_release,
	.unlocked_ioctl = device_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "objlock",
	.fops = &ol_device_operations,
	.mode = 0660,
};

int __init ol_device_init(void)
{
	return misc_register(&device);
}

void ol_device_uninit(void)
{
	misc_deregister(&device);
}
