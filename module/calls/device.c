// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/objlock, from the module's load to its unload. An open file carries nothing: who is
 * calling is a matter of the task. Documentation/internals.md is the guide to the rest.
 */
#include <linux/fs.h>
#include <linux/miscdevice.h>

#include "calls.h"

static long get_features(struct objlock_features __user *user)
{
	struct objlock_features info = {
		.features = OBJLOCK_FEATURE_OBJECTS | OBJLOCK_FEATURE_ASYNC |
			    OBJLOCK_FEATURE_EVENTS | OBJLOCK_FEATURE_KEYS |
			    OBJLOCK_FEATURE_SEGMENTS,
		.type_end = OBJLOCK_TYPE_END,
	};

	if (ol_remote_has_bridge())
		info.features |= OBJLOCK_FEATURE_CLUSTER;
	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

static long get_stats(struct objlock_stats __user *user)
{
	struct objlock_stats stats;

	/* Leave out the dead. */
	ol_jobs_flush();
	ol_stats_sum(&stats);
	ol_store_report(&stats);
	return copy_to_user(user, &stats, sizeof(stats)) ? -EFAULT : 0;
}

static long explain(struct ol_thread *thread, struct objlock_explain __user *user)
{
	const struct ol_why *why = &thread->why;
	struct objlock_explain args;
	size_t rows;

	if (copy_from_user(&args, user, offsetof(struct objlock_explain, blocker)))
		return -EFAULT;
	if (args.reserved)
		return ol_error(BAD_PADDING);
	args.length = why->length;
	args.cause = why->cause;
	args.entry = why->entry;
	args.blocker = why->blocker;
	rows = args.cycle ? min(args.capacity, why->length) : 0;
	if (rows &&
	    copy_to_user(u64_to_user_ptr(args.cycle), why->cycle, rows * sizeof(*why->cycle)))
		return -EFAULT;
	return copy_to_user(user, &args, sizeof(args)) ? -EFAULT : 0;
}

static long control_cluster(struct objlock_cluster __user *user)
{
	struct objlock_cluster args;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.op > OBJLOCK_CLUSTER_LEAVE)
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args.reserved))
		return ol_error(BAD_PADDING);
	if (args.op != OBJLOCK_CLUSTER_STATUS && !capable(OL_CAP_IOSYSCFG))
		return ol_error(SPECIAL_AUTHORITY);
	error = ol_remote_control(&args);
	if (error || args.op != OBJLOCK_CLUSTER_STATUS)
		return error;
	return copy_to_user(user, &args, sizeof(args)) ? -EFAULT : 0;
}

static bool changes_registry(unsigned int command)
{
	return command == OBJLOCK_IOC_CREATE || command == OBJLOCK_IOC_DELETE ||
	       command == OBJLOCK_IOC_CHANGE || command == OBJLOCK_IOC_AUTHORIZE ||
	       command == OBJLOCK_IOC_BIND || command == OBJLOCK_IOC_UNBIND ||
	       command == OBJLOCK_IOC_SET_VALUE;
}

static long in_job(struct ol_thread *thread, unsigned int command, void __user *user)
{
	if (changes_registry(command) && ol_store_throttle())
		return -EINTR;
	switch (command) {
	case OBJLOCK_IOC_USE:
		return ol_use_ioctl(thread, user);
	case OBJLOCK_IOC_UNUSE:
		return ol_unuse_ioctl(thread, user);
	case OBJLOCK_IOC_KEEP:
		return ol_keep_ioctl(thread, user);
	case OBJLOCK_IOC_TAKE:
	case OBJLOCK_IOC_GIVE:
	case OBJLOCK_IOC_FORGET:
		return ol_kept_ioctl(thread, command, user);
	case OBJLOCK_IOC_SEGMENT:
		return ol_segment_ioctl(thread, user);
	case OBJLOCK_IOC_EXPLAIN:
		return explain(thread, user);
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
	case OBJLOCK_IOC_BIND:
	case OBJLOCK_IOC_UNBIND:
	case OBJLOCK_IOC_GET_BINDING:
		return ol_binding_ioctl(thread, command, user);
	case OBJLOCK_IOC_GET_VALUE:
	case OBJLOCK_IOC_SET_VALUE:
		return ol_value_ioctl(thread, user, command == OBJLOCK_IOC_SET_VALUE);
	case OBJLOCK_IOC_SYNC:
		return ol_sync_ioctl(thread, user);
	case OBJLOCK_IOC_JOURNAL:
		return ol_store_open(user);
	case OBJLOCK_IOC_GET_JOB:
		return ol_job_get_ioctl(thread, user);
	case OBJLOCK_IOC_SET_JOB:
		return ol_job_set_ioctl(thread, user);
	case OBJLOCK_IOC_OPEN_OWNER:
	case OBJLOCK_IOC_CLOSE_OWNER:
		return ol_owner_ioctl(thread, user, command == OBJLOCK_IOC_CLOSE_OWNER);
	case OBJLOCK_IOC_GET_LIBL:
		return ol_libl_get_ioctl(thread, user);
	case OBJLOCK_IOC_SET_LIBL:
		return ol_libl_set_ioctl(thread, user);
	case OBJLOCK_IOC_OVERRIDE:
		return ol_override_ioctl(thread, user);
	case OBJLOCK_IOC_CLUSTER:
		return control_cluster(user);
	}
	return -ENOTTY;
}

long ol_dispatch(unsigned int command, void __user *user)
{
	struct ol_thread *thread;
	long result;

	if (command == OBJLOCK_IOC_FEATURES) {
		result = get_features(user);
	} else if (command == OBJLOCK_IOC_STATS) {
		result = get_stats(user);
	} else if (command == OBJLOCK_IOC_JOIN) {
		result = user ? ol_error(BAD_FLAGS) : ol_job_join();
	} else {
		thread = ol_thread_get();
		result = thread ? in_job(thread, command, user) : -ENOMEM;
	}
	return likely(result >= 0) ? result : ol_failed(result);
}

/* This comes at every close, once the descriptor is out of its table. */
static int device_flush(struct file *file, fl_owner_t table)
{
	if (table == current->files)
		ol_job_closed_file(&ol_device_operations);
	return 0;
}

/* A call that outlasted the last close may have begun a new job. */
static int device_release(struct inode *inode, struct file *file)
{
	ol_job_closed_file(&ol_device_operations);
	return 0;
}

const struct file_operations ol_device_operations = {
	.owner = THIS_MODULE,
	.open = nonseekable_open,
	.flush = device_flush,
	.release = device_release,
	.unlocked_ioctl = ol_device_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "objlock",
	.fops = &ol_device_operations,
	.mode = 0660,
};

static const struct ol_registry_ops registry_ops __initconst = {
	.send_event = ol_events_send,
	.changing = ol_journal_note,
	.bound_object_deleted = ol_unbind_deleted,
	.free_segments = ol_segments_free,
};

static int __init objlock_init(void)
{
	int error = ol_table_init();

	if (error)
		return error;
	error = ol_registry_init(&registry_ops);
	if (error)
		goto table;
	error = ol_events_init();
	if (error)
		goto registry;
	error = ol_fs_init(&ol_device_operations);
	if (error)
		goto events;
	error = misc_register(&device);
	if (!error)
		return 0;

	ol_fs_uninit();
events:
	ol_events_uninit();
registry:
	ol_registry_uninit();
table:
	ol_table_uninit();
	return error;
}

static void __exit objlock_exit(void)
{
	misc_deregister(&device);
	ol_fs_uninit();
	ol_events_uninit();
	ol_registry_uninit();
	ol_table_uninit();
}

module_init(objlock_init);
module_exit(objlock_exit);
MODULE_DESCRIPTION("IBM i object locks");
MODULE_LICENSE("GPL");
