/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of this layer show each other, lowest first. The registry lock guards it all. */
#ifndef OL_STORE_INTERNAL_H
#define OL_STORE_INTERNAL_H

#include <linux/slab.h>
#include <linux/wait.h>

#include "store.h"

/* image.c */
struct objlock_image *ol_image_of(struct ol_object *object, const struct cred *cred);
struct objlock_image *ol_image_of_deleted(u64 handle);
size_t ol_image_weight(const struct ol_object *object);

/* journal.c */
extern struct wait_queue_head ol_service_wait;

void ol_journal_start(void);
void ol_journal_stop(void);
bool ol_journal_has_changes(void);
bool ol_journal_is_flooded_by_caller(void);
int ol_journal_cut(void);
struct objlock_image *ol_journal_take(void);
bool ol_journal_is_read(void);
void ol_journal_forget_batch(void);

/* sync.c */
int ol_sync_service_starts(void);
void ol_sync_service_ends(void);
bool ol_sync_is_wanted(void);
bool ol_sync_has_only_tried(void);
void ol_sync_progress(void);
void ol_sync_cut(void);
void ol_sync_stored(unsigned int error);

#endif
