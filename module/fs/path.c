// SPDX-License-Identifier: GPL-2.0
/*
 * Looking up a binding's path. It is walked a part at a time, since it is checked again and
 * again by one worker for all, which must follow no link and wait for no server.
 */
#include <linux/fs_struct.h>
#include <linux/mount.h>
#include <linux/namei.h>
#include <linux/sched/task.h>

#include "internal.h"

/* A server opens, and may truncate, before Linux asks us. It has other clients too. */
static bool has_server(const struct super_block *sb)
{
	return d_inode(sb->s_root)->i_op->atomic_open ||
	       (sb->s_root->d_op && sb->s_root->d_op->d_weak_revalidate) ||
	       (sb->s_stack_depth && sb->s_user_ns != &init_user_ns);
}

/* On an overlay, a mapping outlasts the open file. The files of /proc and /sys come and go. */
bool ol_inode_can_be_guarded(const struct inode *inode)
{
	const struct super_block *sb = inode->i_sb;

	return !has_server(sb) && !sb->s_stack_depth && !(sb->s_iflags & SB_I_NOEXEC);
}

static int cause_of(int error)
{
	if (error == -ENOENT || error == -ENAMETOOLONG || error == -ENOKEY)
		return ol_error(NO_FILE);
	return error == -EACCES || error == -EPERM ? ol_error(PATH_AUTHORITY) : error;
}

/* @at stays referenced, whatever the result. */
int ol_path_step(struct path *at, const char *name, size_t length)
{
	struct dentry *next;

	if (!d_can_lookup(at->dentry))
		return d_is_symlink(at->dentry) ? ol_error(NOT_REGULAR) : ol_error(NO_FILE);
	if (has_server(at->dentry->d_sb))
		return ol_error(FILE_SYSTEM);
	next = lookup_one_positive_unlocked(mnt_idmap(at->mnt), name, at->dentry, length);
	if (IS_ERR(next))
		return cause_of(PTR_ERR(next));
	dput(at->dentry);
	at->dentry = next;
	while (d_mountpoint(at->dentry) && follow_down_one(at))
		cond_resched();
	return 0;
}

/* Takes all steps but the last. An empty @root is the host's. The caller always puts @at. */
int ol_path_walk_to_folder(struct path *at, const struct path *root, const char *path)
{
	const char *slash;
	int error = 0;

	if (root->mnt) {
		*at = *root;
		path_get(at);
	} else {
		task_lock(&init_task);
		get_fs_root(init_task.fs, at);
		task_unlock(&init_task);
	}
	for (path++; !error && (slash = strchr(path, '/')); path = slash + 1) {
		error = ol_path_step(at, path, slash - path);
		cond_resched();
	}
	return error;
}
