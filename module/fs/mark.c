// SPDX-License-Identifier: GPL-2.0
/* Marks on inodes that have several users. Finding and adding need ol_bindings_lock. */
#include <linux/delay.h>

#include "internal.h"

static atomic_t allocated;

/* A mark does not keep its inode from going, so it is the inode that is asked. */
bool ol_inode_mark_is_on(const struct ol_inode_mark *mark, struct inode *inode)
{
	struct fsnotify_mark *found = fsnotify_find_inode_mark(inode, mark->mark.group);

	if (found)
		fsnotify_put_mark(found);
	return found == &mark->mark;
}

/* Becomes a user of the inode's mark, or returns NULL if it has none. */
struct ol_inode_mark *ol_inode_mark_get(struct fsnotify_group *group, struct inode *inode)
{
	struct fsnotify_mark *found = fsnotify_find_inode_mark(inode, group);
	struct ol_inode_mark *mark;

	if (!found)
		return NULL;
	mark = container_of(found, struct ol_inode_mark, mark);
	/* Its last user is about to take it off, and it would be in the way of a new one. */
	if (!refcount_inc_not_zero(&mark->users)) {
		fsnotify_destroy_mark(found, group);
		mark = NULL;
	}
	fsnotify_put_mark(found);
	return mark;
}

/* The caller becomes its first user. If this fails, the mark is freed. */
int ol_inode_mark_add(struct ol_inode_mark *mark, struct fsnotify_group *group,
		      struct inode *inode, u32 events)
{
	int error;

	atomic_inc(&allocated);
	refcount_set(&mark->users, 1);
	fsnotify_init_mark(&mark->mark, group);
	mark->mark.mask = events;
	error = fsnotify_add_inode_mark(&mark->mark, inode, 0);
	if (error)
		fsnotify_put_mark(&mark->mark);
	return error;
}

void ol_inode_mark_put(struct ol_inode_mark *mark)
{
	if (!refcount_dec_and_test(&mark->users))
		return;
	fsnotify_destroy_mark(&mark->mark, mark->mark.group);
	fsnotify_put_mark(&mark->mark);
}

void ol_inode_mark_free(struct fsnotify_mark *mark)
{
	kfree(mark);
	atomic_dec(&allocated);
}

/* Waits until no handler runs. An unmount, or a fanotify listener, may have a mark for a while. */
void ol_inode_marks_flush(void)
{
	fsnotify_wait_marks_destroyed();
	while (atomic_read(&allocated)) {
		msleep(20);
		fsnotify_wait_marks_destroyed();
	}
	/* The worker that freed the last one may still be in our code. */
	fsnotify_wait_marks_destroyed();
}
