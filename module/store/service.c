// SPDX-License-Identifier: GPL-2.0
/* The service's descriptor. The journal is kept for as long as it is open. */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/random.h>
#include <linux/uaccess.h>

#include "internal.h"

/* Keeps the service's calls apart, since some drop the registry lock. It comes before that. */
static DEFINE_MUTEX(service_lock);
static u64 load;
static bool has_batch;		/* that was cut, and of which nothing has been said since */

static void lock(void)
{
	mutex_lock(&service_lock);
	mutex_lock(&ol_registry_lock);
	ol_sync_progress();
}

static void unlock(void)
{
	mutex_unlock(&ol_registry_lock);
	mutex_unlock(&service_lock);
}

static int read_arguments(struct objlock_journal *args, const struct objlock_journal __user *user)
{
	if (copy_from_user(args, user, sizeof(*args)))
		return -EFAULT;
	if (args->flags || !args->op || args->op > OBJLOCK_JOURNAL_TOKENS)
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args->reserved) || args->load ||
	    (args->error && args->op != OBJLOCK_JOURNAL_STORED) ||
	    (args->token && args->op != OBJLOCK_JOURNAL_TOKENS))
		return ol_error(BAD_PADDING);
	return args->error > MAX_ERRNO ? ol_error(BAD_VALUE) : 0;
}

static int cut(struct objlock_journal *args)
{
	int whole = ol_journal_cut();

	has_batch = whole >= 0;
	if (whole < 0)
		return whole;
	ol_sync_cut();
	args->flags = whole ? OBJLOCK_JOURNAL_WHOLE : 0;
	return 0;
}

static int stored(unsigned int error)
{
	if (!error && !(has_batch && ol_journal_is_read()))
		return ol_error(BAD_VALUE);
	has_batch = false;
	ol_sync_stored(error);
	if (!error)
		ol_journal_forget_batch();
	return 0;
}

static int operate(struct objlock_journal *args)
{
	switch (args->op) {
	case OBJLOCK_JOURNAL_CUT:
		return cut(args);
	case OBJLOCK_JOURNAL_STORED:
		return stored(args->error);
	case OBJLOCK_JOURNAL_TOKENS:
		ol_token_clock_advance(args->token);
		args->token = ol_token_clock();
		return 0;
	}
	return ol_error(BAD_FLAGS);
}

static long service_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct objlock_journal __user *user = (void __user *)argument;
	struct objlock_journal args;
	int error = command == OBJLOCK_IOC_JOURNAL ? read_arguments(&args, user) : -ENOTTY;

	if (!error) {
		lock();
		error = operate(&args);
		unlock();
	}
	if (!error && copy_to_user(user, &args, sizeof(args)))
		error = -EFAULT;
	return ol_why_record(NULL, error);
}

/* Gives whole images, and then 0. After an error the batch is of no use, and is cut again. */
static ssize_t service_read(struct file *file, char __user *buffer, size_t size, loff_t *position)
{
	struct objlock_image *image;
	size_t done = 0;
	bool fault;

	if (size < OBJLOCK_IMAGE_MAX)
		return -EINVAL;
	while (size - done >= OBJLOCK_IMAGE_MAX) {
		lock();
		image = ol_journal_take();
		unlock();
		if (IS_ERR_OR_NULL(image))
			return image ? PTR_ERR(image) : done;
		fault = copy_to_user(buffer + done, image, image->size);
		done += image->size;
		kvfree(image);
		if (fault)
			return -EFAULT;
		cond_resched();
	}
	return done;
}

static __poll_t service_poll(struct file *file, poll_table *table)
{
	__poll_t events;

	poll_wait(file, &ol_service_wait, table);
	mutex_lock(&ol_registry_lock);
	events = (ol_journal_has_changes() ? EPOLLIN : 0) | (ol_sync_is_wanted() ? EPOLLPRI : 0);
	mutex_unlock(&ol_registry_lock);
	return events;
}

static void stop(void)
{
	lock();
	has_batch = false;
	ol_sync_service_ends();
	ol_journal_stop();
	unlock();
}

static int service_release(struct inode *inode, struct file *file)
{
	stop();
	return 0;
}

static const struct file_operations service_operations = {
	.owner = THIS_MODULE,
	.read = service_read,
	.poll = service_poll,
	.unlocked_ioctl = service_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.release = service_release,
};

static int start(struct objlock_journal *args)
{
	int error;

	lock();
	error = ol_sync_service_starts();
	if (!error)
		ol_journal_start();
	load = load ?: get_random_u64() | 1;
	args->load = load;
	args->flags = ol_sync_has_only_tried() ? OBJLOCK_JOURNAL_UNSTORED : 0;
	unlock();
	return error;
}

/* The service reads every value, and others take its word that a change is on disk. */
long ol_store_open(struct objlock_journal __user *user)
{
	struct objlock_journal args;
	int fd, error = read_arguments(&args, user);

	if (error || args.op != OBJLOCK_JOURNAL_OPEN)
		return error ?: ol_error(BAD_FLAGS);
	if (!capable(OL_CAP_IOSYSCFG) || !capable(OL_CAP_ALLOBJ))
		return ol_error(SPECIAL_AUTHORITY);
	error = start(&args);
	if (error)
		return error;
	fd = copy_to_user(user, &args, sizeof(args)) ? -EFAULT :
	     anon_inode_getfd("[objlock-journal]", &service_operations, NULL, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		stop();
	return fd;
}
