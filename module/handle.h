/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_HANDLE_H
#define OL_HANDLE_H

#include <linux/bits.h>
#include <linux/nospec.h>
#include <linux/rcupdate.h>

struct ol_object;

/* A handle is an index in the table, below a number that is not used again. */
#define OL_HANDLE_INDEX_MASK	GENMASK(25, 0)

/* Flat, like a descriptor table: an xarray's walk would be a seventh of a whole lock. */
struct ol_handles {
	struct rcu_head rcu;
	unsigned long size;
	struct ol_object __rcu *slots[];
};

extern struct ol_handles __rcu *ol_handles;

/* Needs RCU. */
static __always_inline struct ol_object *ol_handle_slot(unsigned long index)
{
	const struct ol_handles *table = rcu_dereference(ol_handles);

	if (unlikely(index >= table->size))
		return NULL;
	return rcu_dereference(table->slots[array_index_nospec(index, table->size)]);
}

int ol_handles_init(void);
void ol_handles_uninit(void);
struct ol_object *ol_object_next(unsigned long *index);

/* These need the registry lock. */
int ol_handle_reserve(struct ol_object *object);
void ol_handle_publish(struct ol_object *object);
void ol_handle_free(struct ol_object *object);

#endif
