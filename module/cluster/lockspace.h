/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LOCKSPACE_H
#define OL_LOCKSPACE_H

#include <linux/dlm.h>
#include <linux/wait.h>

#include <objlock/abi.h>

/* Good in workers that have seen ol_lockspace_check() pass. */
extern dlm_lockspace_t *ol_lockspace;
/* Woken when the lockspace stops or starts, and when adverts settle. */
extern struct wait_queue_head ol_lockspace_changes;

int ol_lockspace_check(void);
u32 ol_lockspace_node(void);
u64 ol_lockspace_members(struct objlock_cluster *status);
void ol_lockspace_status(struct objlock_cluster *status);
int ol_lockspace_join(void);
int ol_lockspace_leave(void);
void ol_lockspace_uninit(void);

#endif
