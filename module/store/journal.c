// SPDX-License-Identifier: GPL-2.0
/*
 * The journal: which objects have changed. It has one entry for each, however often that
 * changes, so it is bounded by the registry and no flood of changes can overrun the service.
 *
 * A *cut* makes the pending entries a batch, which the service reads at its own pace. An
 * object of the batch that is about to change again is copied first. So a batch shows the
 * registry as it was at one moment, and nobody waits for the service.
 */
#include <linux/rbtree.h>
#include <linux/sched/signal.h>

#include "internal.h"

struct entry {
	struct rb_node node;
	u64 serial;
	u64 handle;
	/* With neither, the object was deleted. A deletion is noted, so it needs no reference. */
	struct ol_object *object;
	struct objlock_image *image;
};

#define entry_at(pointer) rb_entry_safe(pointer, struct entry, node)

DECLARE_WAIT_QUEUE_HEAD(ol_service_wait);

static const struct cred *reader;	/* the service's, while there is one */
static struct rb_root pending, batch;	/* by serial */
static bool pending_has_gaps, batch_has_gaps;
static bool noting_all;
static u64 newest, newest_cut;		/* of the serials that have been noted */

static int compare(const void *key, const struct rb_node *node)
{
	u64 serial = *(const u64 *)key, other = rb_entry(node, struct entry, node)->serial;

	return (serial > other) - (serial < other);
}

static bool is_before(struct rb_node *a, const struct rb_node *b)
{
	return compare(&rb_entry(a, struct entry, node)->serial, b) < 0;
}

static struct entry *find(const struct rb_root *root, const struct ol_object *object)
{
	return entry_at(rb_find(&object->serial, root, compare));
}

static void copy_object(struct entry *entry)
{
	entry->image = ol_image_of(entry->object, reader);
	entry->object = NULL;
	batch_has_gaps |= !entry->image;
}

static struct entry *add_pending(const struct ol_object *object)
{
	struct entry *entry = kzalloc(sizeof(*entry), GFP_KERNEL);

	if (!ol_journal_has_changes())
		wake_up(&ol_service_wait);
	if (!entry) {
		pending_has_gaps = true;
		return NULL;
	}
	entry->serial = object->serial;
	entry->handle = object->handle;
	rb_add(&entry->node, &pending, is_before);
	newest = max(newest, object->serial);
	return entry;
}

/* Comes before a change or a deletion, and after a creation. */
void ol_journal_note(struct ol_object *object, bool deleted)
{
	struct entry *entry;

	if (!reader)
		return;
	entry = find(&batch, object);
	if (entry && entry->object)
		copy_object(entry);
	entry = find(&pending, object);
	/* The service need not hear of what came and went between two cuts. */
	if (deleted && object->serial > newest_cut) {
		if (entry)
			rb_erase(&entry->node, &pending);
		kfree(entry);
		return;
	}
	entry = entry ?: add_pending(object);
	if (entry)
		entry->object = deleted ? NULL : object;
}

bool ol_journal_has_changes(void)
{
	lockdep_assert_held(&ol_registry_lock);
	return pending_has_gaps || noting_all || !RB_EMPTY_ROOT(&pending);
}

/* It may be large, so the registry is unlocked meanwhile. */
static void discard(struct rb_root *root)
{
	struct rb_root taken = *root;
	struct entry *entry, *next;

	*root = RB_ROOT;
	mutex_unlock(&ol_registry_lock);
	rbtree_postorder_for_each_entry_safe(entry, next, &taken, node) {
		kvfree(entry->image);
		kfree(entry);
		cond_resched();
	}
	mutex_lock(&ol_registry_lock);
}

/* The registry is unlocked between objects. One that is made meanwhile notes itself. */
static void note_all(void)
{
	struct ol_object *object;
	unsigned long index;

	pending_has_gaps = false;
	noting_all = true;
	mutex_unlock(&ol_registry_lock);
	for (index = 0; (object = ol_object_next(&index)); index++) {
		mutex_lock(&ol_registry_lock);
		ol_object_exists(object);
		mutex_unlock(&ol_registry_lock);
		ol_object_put(object);
		cond_resched();
	}
	mutex_lock(&ol_registry_lock);
	noting_all = false;
}

/*
 * Returns whether the batch is the whole registry, as it is if asked and after any gap.
 * It needs the registry lock, and may drop it before the cut.
 */
int ol_journal_cut(bool whole)
{
	if (!RB_EMPTY_ROOT(&batch))
		discard(&batch);
	whole |= pending_has_gaps;
	if (whole)
		note_all();
	if (pending_has_gaps)
		return -ENOMEM;
	swap(batch, pending);
	batch_has_gaps = false;
	newest_cut = newest;
	return whole;
}

/* The next image of the batch, for the caller to free. NULL at its end, or if it needs more room. */
struct objlock_image *ol_journal_take(size_t room)
{
	struct entry *entry = entry_at(rb_first(&batch));
	struct objlock_image *image;

	lockdep_assert_held(&ol_registry_lock);
	if (entry && entry->object)
		copy_object(entry);
	if (batch_has_gaps)
		return ERR_PTR(-ENOBUFS);
	if (!entry)
		return NULL;
	if (!entry->image)
		entry->image = ol_image_of_deleted(entry->handle);
	image = entry->image;
	if (!image || image->size > room)
		return image ? NULL : ERR_PTR(-ENOMEM);
	rb_erase(&entry->node, &batch);
	kfree(entry);
	return image;
}

bool ol_journal_is_read(void)
{
	return !batch_has_gaps && RB_EMPTY_ROOT(&batch);
}

/* Nothing has been noted so far, so the first batch is whole. */
void ol_journal_start(void)
{
	reader = get_current_cred();
	pending_has_gaps = true;
	newest_cut = 0;
}

/* It needs the registry lock, and drops it for a while. */
void ol_journal_stop(void)
{
	put_cred(reader);
	reader = NULL;
	discard(&pending);
	discard(&batch);
}
