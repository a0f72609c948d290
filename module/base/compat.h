/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_COMPAT_H
#define OL_COMPAT_H

/* The code is written for the newest kernel. Older ones are made to fit here. */

#include <linux/fs.h>
#include <linux/fsnotify_backend.h>
#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/version.h>

#define OL_KERNEL_BEFORE(major, minor) \
	(LINUX_VERSION_MAJOR * 1000 + LINUX_VERSION_PATCHLEVEL < (major) * 1000 + (minor))

/* A stable kernel may have the function by backport, so hide it behind a macro. */
#if OL_KERNEL_BEFORE(6, 13)
static inline void ol_hrtimer_setup(struct hrtimer *timer,
				    enum hrtimer_restart (*function)(struct hrtimer *),
				    clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup ol_hrtimer_setup
#endif

#if OL_KERNEL_BEFORE(6, 3)
static inline void ol_vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}

#define vm_flags_set(vma, flags)	ol_vm_flags_mod(vma, flags, 0)
#define vm_flags_clear(vma, flags)	ol_vm_flags_mod(vma, 0, flags)
#define mnt_idmap(mount)		mnt_user_ns(mount)
#endif

#if defined(CONFIG_FANOTIFY_ACCESS_PERMISSIONS) && defined(CONFIG_FILE_LOCKING)
#define OL_CAN_GUARD		true
#define ol_inode_readers(inode)	atomic_read(&(inode)->i_readcount)
/* Reclaim can take a mark off, so it must not be entered with the group locked. */
#ifdef FSNOTIFY_GROUP_NOFS
#define fsnotify_alloc_group(ops, flags)  fsnotify_alloc_group(ops, (flags) | FSNOTIFY_GROUP_NOFS)
#endif
#ifdef FS_PRIO_1
#define FSNOTIFY_PRIO_CONTENT			FS_PRIO_1
#define fsnotify_find_inode_mark(inode, group) \
	fsnotify_find_mark(&(inode)->i_fsnotify_marks, group)
#endif
#else
/* Bindings are kept all the same, but guard nothing, so none of these is ever reached. */
#define OL_CAN_GUARD				false
#define ol_inode_readers(inode)			0
#define FSNOTIFY_PRIO_CONTENT			0
#define fsnotify_alloc_group(ops, flags)	((void)(ops), NULL)
#define fsnotify_put_group(group)		((void)(group))
#define fsnotify_init_mark(mark, group)		((void)(mark))
#define fsnotify_add_inode_mark(mark, inode, flags)	(-EOPNOTSUPP)
#define fsnotify_find_inode_mark(inode, group)	NULL
#define fsnotify_destroy_mark(mark, group)	((void)(mark))
#define fsnotify_put_mark(mark)			((void)(mark))
#define fsnotify_wait_marks_destroyed()		do {} while (0)
#endif

#ifndef __uninitialized
#if __has_attribute(__uninitialized__)
#define __uninitialized __attribute__((__uninitialized__))
#else
#define __uninitialized
#endif
#endif

/* A probe's prototype must be the tracepoint's, or CFI stops the machine. */
#if OL_KERNEL_BEFORE(6, 16)
#define OL_EXIT_PROBE(name) void name(void *data, struct task_struct *task)
#else
#define OL_EXIT_PROBE(name) void name(void *data, struct task_struct *task, bool group_dead)
#endif

/* Since 6.12 a task that has gone to sleep can stay on its run queue for a while. */
static inline bool ol_task_is_runnable(const struct task_struct *task)
{
#if OL_KERNEL_BEFORE(6, 12)
	return READ_ONCE(task->on_rq);
#else
	/* The scheduler writes it under a lock of its own. The caller asks again later. */
	return READ_ONCE(task->on_rq) && !data_race(task->se.sched_delayed);
#endif
}

/* Threads that the kernel runs in a user's process: io_uring's, and later vhost's too. */
#ifdef PF_USER_WORKER
#define OL_PF_WORKER (PF_IO_WORKER | PF_USER_WORKER)
#else
#define OL_PF_WORKER PF_IO_WORKER
#endif

#endif
