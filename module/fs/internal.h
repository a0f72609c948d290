/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the files of this layer show each other, lowest first.
 *
 * fsnotify calls us inside its SRCU, and for a folder with that folder locked. So nothing
 * is looked up under ol_bindings_lock, and nobody waits for an object's lock in a handler.
 */
#ifndef OL_FS_INTERNAL_H
#define OL_FS_INTERNAL_H

#include <linux/file.h>
#include <linux/fsnotify_backend.h>
#include <linux/path.h>
#include <linux/slab.h>

#include "fs.h"

/* path.c */
int ol_path_walk_to_folder(struct path *at, const struct path *root, const char *path);
int ol_path_step(struct path *at, const char *name, size_t length);
bool ol_inode_can_be_guarded(const struct inode *inode);

static inline unsigned int ol_inode_opens(const struct inode *inode)
{
	/* A program that is running makes the count of writers negative. */
	return ol_inode_readers(inode) + max(atomic_read(&inode->i_writecount), 0);
}

/* mark.c: the start of a block from kmalloc(), which stays on its inode while it has users. */
struct ol_inode_mark {
	struct fsnotify_mark mark;
	refcount_t users;
};

#define ol_mark_entry(pointer, type) container_of(pointer, type, inode_mark.mark)

bool ol_inode_mark_is_on(const struct ol_inode_mark *mark, struct inode *inode);
struct ol_inode_mark *ol_inode_mark_get(struct fsnotify_group *group, struct inode *inode);
int ol_inode_mark_add(struct ol_inode_mark *mark, struct fsnotify_group *group,
		      struct inode *inode, u32 events);
void ol_inode_mark_put(struct ol_inode_mark *mark);
void ol_inode_mark_free(struct fsnotify_mark *mark);
void ol_inode_marks_flush(void);

/* opens.c: a bound file, or one that was, and its opens. Each of those is one of its users. */
struct ol_guard {
	struct ol_inode_mark inode_mark;
	struct delayed_work sweep;

	spinlock_t lock;		/* comes before an open's own */
	struct ol_object *object;	/* its binding's, or NULL */
	struct rb_root files;		/* the opens that have one */
	struct list_head unsettled;
	struct list_head waiting;
	unsigned int settled;
	u64 handle;			/* of its latest object */
	bool mixed;			/* some opens may hold an earlier object's lock */
	bool gone;			/* from its inode, so that no close will be seen */
};

void ol_opens_init(struct ol_guard *guard);
struct ol_open *ol_open_begin(struct ol_guard *guard, struct ol_object *object);
bool ol_open_allow(struct ol_open *open, struct file *file);
bool ol_open_resume(struct ol_guard *guard, struct ol_open *open, struct file *file);
void ol_open_will_wait(struct ol_open *open, const struct ol_object *object);
bool ol_open_has_waited(struct ol_open *open, bool granted);
void ol_open_end(struct ol_open *open, enum ol_fate fate);
void ol_opens_settle(struct ol_guard *guard, const struct file *file);
void ol_opens_close(struct ol_guard *guard, const struct file *file);
void ol_opens_help_sweep(struct ol_guard *guard);
void ol_opens_cancel_waits(struct ol_guard *guard);
void ol_opens_end_all(struct ol_guard *guard);

/* For how long the outcome of a wait is kept for the restarted call. */
#define OL_RESTART_TIME (HZ / 2)

/* wait.c: an open that waits, from its first try until its last. */
struct ol_wait {
	struct hlist_node node;
	struct pid *task;
	struct ol_object *object;
	unsigned int state;
	struct ol_open *open;		/* between two tries, referenced if it has been granted */
	s64 deadline;
	u64 id;				/* its place in line */
	u64 since;
	bool interrupted;		/* its restart may come as late as its deadline */
	unsigned long ended;
};

extern const struct file_operations *ol_device;

struct ol_wait *ol_wait_take(const struct ol_object *object, unsigned int state);
int ol_wait_begin(struct ol_wait *wait, struct ol_open *open, struct ol_object *object,
		  unsigned int state);
void ol_wait_free(struct ol_wait *wait);
void ol_waits_purge(bool all);

/* guard.c. Attaching and detaching need ol_bindings_lock. */
struct ol_guard *ol_guard_attach(struct inode *inode, struct ol_object *object);
void ol_guard_detach(struct ol_guard *guard);
bool ol_guard_misses_opens(struct ol_guard *guard, const struct inode *inode);
int ol_guards_init(void);
void ol_guards_uninit(void);

/* follow.c */
struct ol_binding {
	struct ol_object *object;
	const struct cred *cred;	/* the binder's, with which the path is looked up */
	struct path root;		/* the binder's, or else empty for the host's */
	kuid_t owner;
	refcount_t refs;

	/* Under ol_bindings_lock. */
	struct rb_node node;		/* empty once it has been unbound */
	struct ol_guard *guard;
	struct ol_folder *folder;
	struct rb_node folder_node;
	unsigned long changes;		/* tells a look that it has been overtaken */
	int error;			/* why it has no guard */
	bool earlier_opens;
	bool announced;

	const char *name;		/* the last part of the path */
	char path[];
};

extern struct mutex ol_bindings_lock;

void ol_binding_check(struct ol_binding *binding);
void ol_binding_let_go(struct ol_binding *binding);
int ol_folders_init(void);
void ol_folders_uninit(void);

#endif
