// SPDX-License-Identifier: GPL-2.0
/*
 * The journal: which objects have changed. It has one entry for each, however often that
 * changes, so it is bounded by the registry and no flood of changes can overrun the service.
 *
 * A *cut* makes the pending entries a batch, which the service reads at its own pace. An
 * object of the batch that is about to change again is copied first. So a batch shows the
 * registry as it was at one moment, and nobody waits for the service. A batch that does not
 * reach the disk is pending again at the next cut.
 */
#include <linux/cred.h>
#include <linux/hash.h>
#include <linux/rbtree.h>

#include "internal.h"

/* What one user may add to a batch: about a thousand plain objects, or sixty long values. */
#define FAIR_WEIGHT	(256 << 10)
#define USER_BITS	8

struct entry {
	struct rb_node node;
	u64 serial;
	u64 handle;
	struct ol_object *object;	/* NULL once it is deleted, so it needs no reference */

	/* Only in the batch. */
	bool outdated;			/* the object has changed since the cut, or is gone */
	struct objlock_image *image;	/* of it before that, until it has been read */
};

#define entry_at(pointer) rb_entry_safe(pointer, struct entry, node)

DECLARE_WAIT_QUEUE_HEAD(ol_service_wait);

static const struct cred *reader;	/* the service's, while there is one */
static struct rb_root pending, batch;	/* by serial */
static struct entry *unread;		/* the first of the batch */
static bool has_gaps;			/* some change is in no entry */
static bool cutting;
static bool whole;			/* the entries are those of all objects */
static u64 newest, newest_cut;		/* of the serials that have been noted */

/* Of the pending entries, by a hash of who caused them. A user may have no other record here. */
static unsigned long weights[1 << USER_BITS];

static unsigned long *callers_weight(void)
{
	return &weights[hash_32(__kuid_val(current_euid()), USER_BITS)];
}

bool ol_journal_is_flooded_by_caller(void)
{
	return READ_ONCE(*callers_weight()) > FAIR_WEIGHT;
}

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

static void free_entry(struct entry *entry)
{
	kvfree(entry->image);
	kfree(entry);
}

static struct entry *add_pending(const struct ol_object *object)
{
	struct entry *entry = kzalloc(sizeof(*entry), GFP_KERNEL);

	if (!ol_journal_has_changes())
		wake_up(&ol_service_wait);
	if (!entry) {
		has_gaps = true;
		return NULL;
	}
	entry->serial = object->serial;
	entry->handle = object->handle;
	rb_add(&entry->node, &pending, is_before);
	newest = max(newest, object->serial);
	if (!ol_journal_is_flooded_by_caller())
		WRITE_ONCE(*callers_weight(), *callers_weight() + ol_image_weight(object));
	return entry;
}

/* Comes before a change or a deletion, and after a creation. */
void ol_journal_note(struct ol_object *object, bool deleted)
{
	struct entry *entry;

	if (!reader)
		return;
	entry = find(&batch, object);
	if (entry && !entry->outdated) {
		entry->outdated = true;
		if (unread && entry->serial >= unread->serial)
			entry->image = ol_image_of(object, reader);
	}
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
	return has_gaps || cutting || !RB_EMPTY_ROOT(&pending);
}

/* It may be large, so the registry is unlocked meanwhile. */
static void discard(struct rb_root *root)
{
	struct rb_root taken = *root;
	struct entry *entry, *next;

	*root = RB_ROOT;
	mutex_unlock(&ol_registry_lock);
	rbtree_postorder_for_each_entry_safe(entry, next, &taken, node) {
		free_entry(entry);
		cond_resched();
	}
	mutex_lock(&ol_registry_lock);
}

static void give_way(void)
{
	mutex_unlock(&ol_registry_lock);
	cond_resched();
	mutex_lock(&ol_registry_lock);
}

/* An entry that is outdated has a pending one already. */
static void put_batch_back(void)
{
	struct entry *entry;

	unread = NULL;
	while ((entry = entry_at(rb_first(&batch)))) {
		rb_erase(&entry->node, &batch);
		if (entry->outdated)
			free_entry(entry);
		else
			rb_add(&entry->node, &pending, is_before);
		give_way();
	}
}

/* An object that is made meanwhile notes itself. */
static void note_all(void)
{
	struct ol_object *object;
	unsigned long index;

	has_gaps = false;
	whole = true;
	mutex_unlock(&ol_registry_lock);
	for (index = 0; (object = ol_object_next(&index)); index++) {
		mutex_lock(&ol_registry_lock);
		ol_object_exists(object);
		mutex_unlock(&ol_registry_lock);
		ol_object_put(object);
		cond_resched();
	}
	mutex_lock(&ol_registry_lock);
}

/*
 * Returns whether the batch is the whole registry, as it is at first and after any gap.
 * It needs the registry lock, and may drop it before the cut.
 */
int ol_journal_cut(void)
{
	unsigned int i;

	cutting = true;
	put_batch_back();
	if (has_gaps)
		note_all();
	cutting = false;
	if (has_gaps)
		return -ENOMEM;
	swap(batch, pending);
	unread = entry_at(rb_first(&batch));
	newest_cut = newest;
	for (i = 0; i < ARRAY_SIZE(weights); i++)
		WRITE_ONCE(weights[i], 0);
	return whole;
}

/* The next image of the batch, for the caller to free, or NULL at its end. */
struct objlock_image *ol_journal_take(void)
{
	struct objlock_image *image = NULL;

	lockdep_assert_held(&ol_registry_lock);
	if (!unread)
		return NULL;
	if (unread->outdated)
		swap(image, unread->image);
	else if (unread->object)
		image = ol_image_of(unread->object, reader);
	else
		image = ol_image_of_deleted(unread->handle);
	if (!image)
		return ERR_PTR(-ENOMEM);
	unread = entry_at(rb_next(&unread->node));
	return image;
}

bool ol_journal_is_read(void)
{
	return !unread;
}

/* The batch is on disk. This and ol_journal_stop() drop the registry lock for a while. */
void ol_journal_forget_batch(void)
{
	whole = false;
	discard(&batch);
}

/* Nothing has been noted so far, so the first batch is whole. */
void ol_journal_start(void)
{
	reader = get_current_cred();
	has_gaps = true;
	newest_cut = 0;
}

void ol_journal_stop(void)
{
	put_cred(reader);
	reader = NULL;
	unread = NULL;
	discard(&pending);
	discard(&batch);
}
