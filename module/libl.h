/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LIBL_H
#define OL_LIBL_H

#include "job.h"

/* A library list. It holds names, so it locks nothing, and is replaced, never changed. */
struct ol_libl {
	struct rcu_head rcu;
	char asp_group[OBJLOCK_NAME_SIZE];
	u16 system_count;
	u16 product_count;
	u16 current_count;		/* 0 or 1 */
	u16 count;
	char names[][OBJLOCK_NAME_SIZE];	/* system, product, current, user */
};

extern struct ol_libl *ol_initial_libl;

/* Needs RCU. */
static inline const struct ol_libl *ol_libl_of(const struct ol_thread *thread)
{
	return rcu_dereference(thread->libl) ?: rcu_dereference(thread->job->libl) ?:
	       ol_initial_libl;
}

int ol_libl_init(void);
void ol_libl_uninit(void);
const char *ol_libl_current(const struct ol_libl *libl);
bool ol_libl_has(const struct ol_libl *libl, const char *name);
long ol_libl_get_ioctl(struct ol_thread *thread, struct objlock_libl __user *user);
long ol_libl_set_ioctl(struct ol_thread *thread, const struct objlock_libl __user *user);

#endif
