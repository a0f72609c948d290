// SPDX-License-Identifier: GPL-2.0
/*
 * The memory that a process shares with the module for its kept locks: a page of
 * slots, and beside it the generation, which all may read and none may write.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/mm.h>
#include <linux/mman.h>
#include <linux/sched/mm.h>

#include "internal.h"

enum { SLOTS_OFFSET, GENERATION_OFFSET };

void ol_page_put(struct ol_page *page)
{
	if (!refcount_dec_and_test(&page->refs))
		return;
	free_page((unsigned long)page->slots);
	ol_account_refund(page->job->owner.account, OL_LIMIT_KEPT_PAGES);
	ol_owner_put(&page->job->owner);
	mmdrop(page->mm);
	kfree(page);
}

/* A forked child finds zeros where the slots were, which mean that nothing is lent. */
static vm_fault_t fault(struct vm_fault *vmf)
{
	const struct ol_page *page = vmf->vma->vm_private_data;

	if (vmf->pgoff == SLOTS_OFFSET && !page) {
		vmf->page = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
		return vmf->page ? 0 : VM_FAULT_OOM;
	}
	vmf->page = vmf->pgoff == SLOTS_OFFSET ? virt_to_page(page->slots) :
						 virt_to_page(ol_keep_generation);
	get_page(vmf->page);
	return 0;
}

static void open_copy(struct vm_area_struct *vma)
{
	vma->vm_private_data = NULL;
}

static void close_mapping(struct vm_area_struct *vma)
{
	struct ol_page *page = vma->vm_private_data;

	if (page)
		page->unmapped(page);
}

static int refuse_move(struct vm_area_struct *vma)
{
	return -EINVAL;
}

static const struct vm_operations_struct mapping_operations = {
	.open = open_copy,
	.close = close_mapping,
	.mremap = refuse_move,
	.fault = fault,
};

/* The file has no descriptor, but remap_file_pages() could bring it here again. */
static int page_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct ol_page *page = file->private_data;

	if (vma_pages(vma) != 1 || vma->vm_pgoff != page->mappings ||
	    vma->vm_pgoff > GENERATION_OFFSET ||
	    (vma->vm_pgoff == GENERATION_OFFSET && vma->vm_flags & VM_WRITE))
		return -EINVAL;
	if (page->mappings++ == GENERATION_OFFSET)
		vm_flags_clear(vma, VM_MAYWRITE);
	vma->vm_private_data = page;
	vm_flags_set(vma, VM_DONTEXPAND | VM_WIPEONFORK);
	vma->vm_ops = &mapping_operations;
	return 0;
}

static int page_release(struct inode *inode, struct file *file)
{
	ol_page_put(file->private_data);
	return 0;
}

static const struct file_operations page_operations = {
	.owner = THIS_MODULE,
	.mmap = page_mmap,
	.release = page_release,
};

void ol_page_unmap(const struct ol_page *page)
{
	vm_munmap(page->generation_address, PAGE_SIZE);
	vm_munmap(page->address, PAGE_SIZE);
}

static int map(struct ol_page *page)
{
	struct file *file = anon_inode_getfile("[objlock-kept]", &page_operations, page, O_RDWR);
	unsigned long result;

	if (IS_ERR(file))
		return PTR_ERR(file);
	refcount_inc(&page->refs);
	result = vm_mmap(file, 0, PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED,
			 SLOTS_OFFSET * PAGE_SIZE);
	page->address = result;
	if (!IS_ERR_VALUE(result)) {
		result = vm_mmap(file, 0, PAGE_SIZE, PROT_READ, MAP_SHARED,
				 GENERATION_OFFSET * PAGE_SIZE);
		page->generation_address = result;
		if (IS_ERR_VALUE(result))
			vm_munmap(page->address, PAGE_SIZE);
	}
	fput(file);
	return IS_ERR_VALUE(result) ? result : 0;
}

/* Maps a new page into the caller. @unmapped is called at its munmap(), exec or exit. */
struct ol_page *ol_page_create(struct ol_job *job, void (*unmapped)(struct ol_page *page))
{
	struct ol_page *page;
	int error;

	if (!ol_account_charge(job->owner.account, OL_LIMIT_KEPT_PAGES))
		return ERR_PTR(ol_error(KEPT_LIMIT));
	page = kzalloc(sizeof(*page), GFP_KERNEL_ACCOUNT);
	if (!page) {
		ol_account_refund(job->owner.account, OL_LIMIT_KEPT_PAGES);
		return ERR_PTR(-ENOMEM);
	}
	refcount_set(&page->refs, 1);
	INIT_LIST_HEAD(&page->node);
	INIT_LIST_HEAD(&page->kept);
	page->unmapped = unmapped;
	page->job = ol_job_of(ol_owner_get(&job->owner));
	page->mm = current->mm;
	mmgrab(page->mm);
	page->slots = (void *)get_zeroed_page(GFP_KERNEL_ACCOUNT);
	error = page->slots ? map(page) : -ENOMEM;
	if (!error)
		return page;
	ol_page_put(page);
	return ERR_PTR(error);
}
