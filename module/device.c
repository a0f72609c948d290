// SPDX-License-Identifier: GPL-2.0
/* /dev/objlock. An open file carries nothing: who is calling is a matter of the task. */
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "device.h"
#include "dispatch.h"
#include "exit.h"
#include "quick.h"

static long device_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	void __user *user = (void __user *)argument;

	if (command == OBJLOCK_IOC_LOCK_ONE)
		return ol_quick_lock_one(user);
	if (command == OBJLOCK_IOC_UNLOCK_ONE)
		return ol_quick_unlock_one(user);
	if (command == OBJLOCK_IOC_LOCK)
		return ol_quick_lock(user);
	if (command == OBJLOCK_IOC_UNLOCK)
		return ol_quick_unlock(user);
	return ol_dispatch(command, user);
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
