// SPDX-License-Identifier: GPL-2.0
/* The end of a job at its process's last close, whoever else has the open file. */
#include <linux/fdtable.h>
#include <linux/fs.h>

#include "internal.h"

static int is_device(const void *device, struct file *file, unsigned int fd)
{
	return file->f_op == device;
}

/* A thread may have a table of its own, which its task lock keeps alive. */
static bool has_open(const struct file_operations *device)
{
	bool found = iterate_fd(current->files, 0, is_device, device);
	struct task_struct *task;

	rcu_read_lock();
	for_each_thread(current, task) {
		if (found)
			break;
		task_lock(task);
		found = task->files != current->files &&
			iterate_fd(task->files, 0, is_device, device);
		task_unlock(task);
	}
	rcu_read_unlock();
	return found;
}

/*
 * Another thread may be opening the device. It is either seen here, or finds the
 * member retired and waits for the process's mutex, so it locks nothing in a job that ends.
 */
static bool retire_if_closed(struct ol_member *member, const struct file_operations *device)
{
	lockdep_assert_held(&member->process->lock);
	WRITE_ONCE(member->retired, true);
	/* Pairs with the reference that a thread's call takes on its new file. */
	smp_mb();
	if (!has_open(device))
		return true;
	WRITE_ONCE(member->retired, false);
	return false;
}

static struct ol_member *leave_one(struct ol_process *process, const struct file_operations *device)
{
	struct ol_member *member, *left = NULL;

	mutex_lock(&process->lock);
	list_for_each_entry(member, &process->members, process_node) {
		if (READ_ONCE(member->retired) || uid_valid(member->job->joined_as))
			continue;
		if (retire_if_closed(member, device) && ol_member_leave(member, OL_ENDED))
			left = member;
		break;
	}
	mutex_unlock(&process->lock);
	return left;
}

/* Ends the caller's jobs that nobody has joined, if it has no descriptor left. */
void ol_job_closed_file(const struct file_operations *device)
{
	struct ol_process *process;
	struct ol_member *member;

	if (current->flags & (PF_EXITING | PF_KTHREAD))
		return;
	process = ol_process_find(current);
	while (process && (member = leave_one(process, device))) {
		ol_member_finish(member);
		ol_forget_ended_jobs();
	}
}

/* Only a thread of a job can wait. A process that has none gets one for as long as any does. */
struct ol_thread *ol_thread_borrow(void)
{
	struct ol_thread *thread = ol_thread_get();

	if (thread)
		atomic_inc(&thread->member->process->borrowers);
	return thread;
}

void ol_thread_return(struct ol_thread *thread, const struct file_operations *device)
{
	if (atomic_dec_and_test(&thread->member->process->borrowers))
		ol_job_closed_file(device);
}
