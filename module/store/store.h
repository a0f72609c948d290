/* SPDX-License-Identifier: GPL-2.0 */
/* Handing the registry's changes to the service that keeps them on disk, and waiting for it. */
#ifndef OL_STORE_H
#define OL_STORE_H

#include "fs/fs.h"

/* Needs the registry lock. */
void ol_journal_note(struct ol_object *object, bool deleted);

int ol_store_sync(ktime_t deadline);
int ol_store_sync_killable(void);
int ol_store_check(ktime_t deadline);
int ol_store_throttle(void);
void ol_store_report(struct objlock_stats *stats);

long ol_store_open(struct objlock_journal __user *user);

#endif
