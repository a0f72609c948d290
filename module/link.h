/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_LINK_H
#define OL_LINK_H

/* Putting a hold into the table and taking it out, inline for the sake of quick.c. */

#include <linux/module.h>

#include "job.h"
#include "stats.h"
#include "trace.h"

/* @link and @parent are its place in the resource's tree, and @before in its owner's list. */
static __always_inline void ol_hold_link(struct ol_hold *hold, struct ol_resource *resource,
					 struct ol_owner *owner, u64 rank, struct rb_node *parent,
					 struct rb_node **link, struct list_head *before)
{
	unsigned int state = ol_rank_state(rank);

	lockdep_assert_held(&owner->lock);
	lockdep_assert_held(&resource->object->lock);
	hold->owner = owner;
	hold->resource = resource;
	hold->rank = rank;
	hold->count = 1;
	hold->since = get_jiffies_64();
	resource->held[state - 1]++;
	resource->held_states |= BIT(state);
	if (unlikely(resource->queued_states))
		hlist_add_head(&hold->contested_node, &owner->contested);
	/* A job pins the module for as long as it lives; a space, while it holds. */
	if (unlikely(owner->scope == OBJLOCK_SCOPE_SPACE) && list_empty(&owner->holds))
		__module_get(THIS_MODULE);
	rb_link_node(&hold->node, parent, link);
	rb_insert_color(&hold->node, &resource->holds);
	list_add_tail(&hold->owner_node, before);
	ol_stats_inc(locks);
	trace_objlock_grant(hold);
}

static __always_inline void ol_hold_unlink(struct ol_hold *hold)
{
	struct ol_resource *resource = hold->resource;
	unsigned int state = ol_rank_state(hold->rank);
	struct ol_owner *owner = hold->owner;

	lockdep_assert_held(&owner->lock);
	lockdep_assert_held(&resource->object->lock);
	if (unlikely(resource->queued_states))
		hlist_del(&hold->contested_node);
	if (!--resource->held[state - 1])
		resource->held_states &= ~BIT(state);
	if (unlikely(owner->scope == OBJLOCK_SCOPE_SPACE) && list_is_singular(&owner->holds))
		module_put(THIS_MODULE);
	rb_erase(&hold->node, &resource->holds);
	list_del(&hold->owner_node);
	ol_stats_dec(locks);
}

#endif
