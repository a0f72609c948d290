// SPDX-License-Identifier: GPL-2.0
/* A process's kept locks: their ids, their slots in its pages, and their end. */
#include <linux/xarray.h>

#include "internal.h"

/* It holds a reference to each. Its lock is taken only to keep and to forget. */
static DEFINE_XARRAY_FLAGS(ids, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);

/* References one of the calling process's, or returns NULL. */
struct ol_kept *ol_kept_get(u64 id)
{
	struct ol_kept *kept;

	rcu_read_lock();
	kept = id <= U32_MAX ? xa_load(&ids, id) : NULL;
	if (kept && (kept->mm != current->mm || !refcount_inc_not_zero(&kept->refs)))
		kept = NULL;
	rcu_read_unlock();
	return kept;
}

void ol_kept_put(struct ol_kept *kept)
{
	if (!refcount_dec_and_test(&kept->refs))
		return;
	ol_account_refund(kept->keep.owner->account, OL_LIMIT_LOCKS);
	if (kept->page)
		ol_page_put(kept->page);
	put_cred(kept->cred);
	ol_lockable_put(kept->keep.lockable);
	ol_owner_put(kept->keep.owner);
	kfree_rcu(kept, rcu);
}

/* A job lists its pages, those with room first. One that is closed gets no more. */
static void relist(struct ol_page *page)
{
	lockdep_assert_held(&page->job->lock);
	if (page->closed)
		list_del_init(&page->node);
	else if (bitmap_full(page->used, OL_SLOTS))
		list_move_tail(&page->node, &page->job->pages);
	else
		list_move(&page->node, &page->job->pages);
}

/*
 * Takes away its id and its slot, unless somebody else is doing so, and leaves its
 * takes as an ordinary hold. Returns whether that leaves a page to be unmapped.
 */
static bool end(struct ol_kept *kept)
{
	struct ol_page *page = kept->page;
	bool emptied;

	if (xa_cmpxchg(&ids, kept->id, kept, NULL, 0) != kept)
		return false;
	ol_keep_recall(&kept->keep, true);
	mutex_lock(&page->job->lock);
	list_del_init(&kept->node);
	__clear_bit(kept->index, page->used);
	emptied = !page->closed && bitmap_empty(page->used, OL_SLOTS);
	page->closed |= emptied;
	relist(page);
	mutex_unlock(&page->job->lock);
	ol_kept_put(kept);
	return emptied;
}

/* The caller has a reference, and no lock. */
void ol_kept_forget(struct ol_kept *kept)
{
	if (end(kept))
		ol_page_unmap(kept->page);
}

static void on_unmapped(struct ol_page *page)
{
	struct ol_kept *kept;

	mutex_lock(&page->job->lock);
	page->closed = true;
	relist(page);
	while ((kept = list_first_entry_or_null(&page->kept, struct ol_kept, node))) {
		list_del_init(&kept->node);
		refcount_inc(&kept->refs);
		mutex_unlock(&page->job->lock);
		end(kept);
		ol_kept_put(kept);
		mutex_lock(&page->job->lock);
	}
	mutex_unlock(&page->job->lock);
}

/* The processes of a job share the list. */
static struct ol_page *page_with_room(struct ol_job *job)
{
	struct ol_page *page;

	list_for_each_entry(page, &job->pages, node) {
		if (bitmap_full(page->used, OL_SLOTS))
			break;
		if (page->mm == current->mm)
			return page;
	}
	return NULL;
}

static int place(struct ol_kept *kept, struct ol_page *page)
{
	static u32 next_id;
	int error;

	lockdep_assert_held(&page->job->lock);
	/* Another thread has unmapped it already. */
	if (page->closed)
		return -EFAULT;
	kept->index = find_first_zero_bit(page->used, OL_SLOTS);
	kept->keep.slot = memset(&page->slots[kept->index], 0, sizeof(*page->slots));
	kept->page = page;
	refcount_inc(&page->refs);
	refcount_inc(&kept->refs);
	error = xa_alloc_cyclic(&ids, &kept->id, kept, xa_limit_32b, &next_id, GFP_KERNEL);
	if (error < 0) {
		refcount_dec(&kept->refs);
		return -ENOMEM;
	}
	__set_bit(kept->index, page->used);
	list_add(&kept->node, &page->kept);
	relist(page);
	return 0;
}

static int find_place(struct ol_kept *kept, struct ol_job *job)
{
	struct ol_page *page;
	int error;

	mutex_lock(&job->lock);
	page = page_with_room(job);
	error = page ? place(kept, page) : 0;
	mutex_unlock(&job->lock);
	if (page)
		return error;

	page = ol_page_create(job, on_unmapped);
	if (IS_ERR(page))
		return PTR_ERR(page);
	mutex_lock(&job->lock);
	error = place(kept, page);
	mutex_unlock(&job->lock);
	if (error == -ENOMEM)
		ol_page_unmap(page);
	ol_page_put(page);
	return error;
}

/* For the calling thread or its job. The caller gets a reference. */
struct ol_kept *ol_kept_create(struct ol_thread *thread, struct ol_owner *owner,
			       struct ol_lockable *lockable, unsigned int state)
{
	struct ol_kept *kept;
	int error;

	if (!ol_account_charge(owner->account, OL_LIMIT_LOCKS))
		return ERR_PTR(ol_error(LOCK_LIMIT));
	kept = kzalloc(sizeof(*kept), GFP_KERNEL_ACCOUNT);
	if (!kept) {
		ol_account_refund(owner->account, OL_LIMIT_LOCKS);
		return ERR_PTR(-ENOMEM);
	}
	ol_keep_init(&kept->keep, ol_owner_get(owner), ol_lockable_get(lockable), state);
	refcount_set(&kept->refs, 1);
	kept->cred = get_current_cred();
	kept->mm = current->mm;
	error = find_place(kept, thread->job);
	if (!error)
		return kept;
	ol_kept_put(kept);
	return ERR_PTR(error);
}

void ol_kept_uninit(void)
{
	xa_destroy(&ids);
}
