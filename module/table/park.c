// SPDX-License-Identifier: GPL-2.0
/*
 * Where a request waits. It is parked at one obstacle, a resource's holders or
 * one earlier claim, and only a change to that obstacle takes it out to be judged.
 * Whoever takes it out has it alone, until they park it again or conclude it.
 */
#include "internal.h"

/* How long a search is put off. */
#define LATER_MS 20

#define request_at(pointer, member) rb_entry_safe(pointer, struct ol_request, member)

/* A change that counts an attached space as itself is an exception to any holder. */
#define ALWAYS_LOOK 0

/* Each number of slots counts as a state of its own. */
static unsigned int state_of(const struct ol_claim *claim)
{
	unsigned int state = ol_claim_state(claim);

	return unlikely(state == OL_STATE_SLOT) ? state + ol_rank_slots(claim->rank) : state;
}

static unsigned int blocked_state(const struct ol_request *request)
{
	return request->changing && request->attached ? ALWAYS_LOOK : state_of(request->watched);
}

/* An owner's requests for slots are together, whatever their numbers. */
static unsigned int kin_state(const struct ol_request *request)
{
	return min_t(unsigned int, blocked_state(request), OL_STATE_SLOT);
}

static bool came_before(struct rb_node *a, const struct rb_node *b)
{
	return request_at(a, node)->id < request_at(b, node)->id;
}

static bool blocked_before(struct rb_node *a, const struct rb_node *b)
{
	unsigned int left = blocked_state(request_at(a, node));
	unsigned int right = blocked_state(request_at(b, node));

	return left == right ? came_before(a, b) : left < right;
}

static int compare_state(const void *state, const struct rb_node *node)
{
	return *(const unsigned int *)state - blocked_state(request_at(node, node));
}

/* A range of resource->blocked_owners: one owner, or with no id a whole family. */
struct kin {
	unsigned int state;
	u64 family;
	u64 id;
};

/* An open waits as the job or space that it counts for would. */
static u64 id_of(const struct ol_owner *owner)
{
	return owner->parent ? owner->id : owner->family;
}

static int compare_kin(const void *key, const struct rb_node *node)
{
	const struct ol_request *request = request_at(node, owner_node);
	const struct ol_owner *owner = request->watched->owner;
	const struct kin *kin = key;

	if (kin->state != kin_state(request))
		return kin->state - kin_state(request);
	if (kin->family != owner->family)
		return kin->family < owner->family ? -1 : 1;
	return !kin->id || kin->id == id_of(owner) ? 0 : kin->id < id_of(owner) ? -1 : 1;
}

static bool owner_before(struct rb_node *a, const struct rb_node *b)
{
	const struct ol_request *request = request_at(a, owner_node);
	const struct ol_owner *owner = request->watched->owner;
	struct kin kin = { kin_state(request), owner->family, id_of(owner) };

	return compare_kin(&kin, b) < 0;
}

void ol_worklist_add(struct ol_worklist *work, struct ol_request *request)
{
	ol_tree_add(&request->node, &work->pending, came_before);
}

/* Needs the obstacle's mutex. Returns false if the request was poked, and must be judged again. */
bool ol_request_park(struct ol_request *request, const struct ol_obstacle *obstacle)
{
	struct ol_resource *resource = obstacle->claim->resource;
	bool poked;

	ol_lockable_assert_locked(resource->lockable);
	spin_lock(&request->lock);
	poked = request->poked;
	request->poked = false;
	request->parked_behind = obstacle->waiter ? obstacle->waiter->request->serial : 0;
	if (!poked)
		WRITE_ONCE(request->parked_at, resource->lockable);
	spin_unlock(&request->lock);
	if (poked)
		return false;

	request->watched = obstacle->claim;
	request->behind = obstacle->waiter;
	if (request->behind) {
		list_add_tail(&request->list_node, &request->behind->followers);
	} else {
		ol_tree_add(&request->node, &resource->blocked, blocked_before);
		ol_tree_add(&request->owner_node, &resource->blocked_owners, owner_before);
	}
	return true;
}

void ol_request_unpark(struct ol_worklist *work, struct ol_request *request)
{
	struct ol_resource *resource = request->watched->resource;

	ol_lockable_assert_locked(resource->lockable);
	if (request->behind) {
		list_del(&request->list_node);
	} else {
		ol_tree_erase(&request->node, &resource->blocked);
		ol_tree_erase(&request->owner_node, &resource->blocked_owners);
	}
	WRITE_ONCE(request->parked_at, NULL);
	ol_worklist_add(work, request);
}

/*
 * Has a request judged again, if it is still in the wait with this @serial: by
 * this worklist if it is parked, and else by whoever has it. Needs no lock.
 */
void ol_request_poke(struct ol_worklist *work, struct ol_request *request, u64 serial, int cancel)
{
	struct ol_lockable *lockable = NULL;
	bool parked;

	spin_lock(&request->lock);
	if (request->serial == serial) {
		if (!request->cancel)
			WRITE_ONCE(request->cancel, cancel);
		request->poked = true;
		lockable = READ_ONCE(request->parked_at);
		if (lockable)
			ol_lockable_get(lockable);
	}
	spin_unlock(&request->lock);
	if (!lockable)
		return;

	mutex_lock(&lockable->lock);
	spin_lock(&request->lock);
	parked = request->serial == serial && READ_ONCE(request->parked_at) == lockable;
	if (parked)
		request->poked = false;
	spin_unlock(&request->lock);
	if (parked)
		ol_request_unpark(work, request);
	mutex_unlock(&lockable->lock);
	ol_lockable_put(lockable);
}

/*
 * Flags a request for whoever judges it next. Returns the serial of the waiter that
 * it is parked behind, or else 0: then there is no need to poke it.
 */
u64 ol_request_set_on_cycle(struct ol_request *request, u64 serial)
{
	u64 behind = 0;

	spin_lock(&request->lock);
	if (request->serial == serial) {
		WRITE_ONCE(request->on_cycle, true);
		request->poked = true;
		if (READ_ONCE(request->parked_at))
			behind = request->parked_behind;
	}
	spin_unlock(&request->lock);
	return behind;
}

static void serve_kin(struct ol_worklist *work, struct ol_resource *resource, unsigned int state,
		      u64 family, u64 id)
{
	struct kin kin = { state, family, id };
	struct rb_node *next, *node = rb_find_first(&kin, &resource->blocked_owners, compare_kin);

	for (; node; node = next) {
		struct ol_request *request = request_at(node, owner_node);
		const struct ol_hold *hold = ol_hold_blocker(request->watched);

		/* A holder of another family is in the way of them all. */
		if (hold && hold->owner->family != family)
			return;
		next = rb_next_match(&kin, node, compare_kin);
		if (!hold)
			ol_request_unpark(work, request);
		cond_resched();
	}
}

/*
 * Takes out the first request for @state if no holder is in its way. Its verdict
 * brings the next one out. A holder that is in its way is in the way of the rest
 * too, but for the holder's own kin.
 */
static __always_inline void serve_state(struct ol_worklist *work, struct ol_resource *resource,
					struct ol_request *first, unsigned int state)
{
	const struct ol_hold *hold = ol_hold_blocker(first->watched);
	const struct ol_owner *holder = hold ? hold->owner : NULL;

	if (!holder) {
		first->candidate = true;
		ol_request_unpark(work, first);
	} else if (holder->parent && state != OL_STATE_CHANGE) {
		serve_kin(work, resource, state, holder->family, holder->id);
		serve_kin(work, resource, state, holder->family, holder->parent->id);
	} else {
		serve_kin(work, resource, state, holder->family, 0);
	}
}

static struct ol_request *first_blocked_above(const struct ol_resource *resource,
					      unsigned int state)
{
	struct rb_node *node = resource->blocked.rb_node;
	struct ol_request *found = NULL;

	while (node) {
		if (blocked_state(request_at(node, node)) > state) {
			found = request_at(node, node);
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return found;
}

/* Only those who ask for more slots than are taken can have been let in. */
static noinline void serve_slots(struct ol_worklist *work, struct ol_resource *resource)
{
	unsigned int state = OL_STATE_SLOT + ol_resource_slots_taken(resource);
	struct ol_request *first;

	while ((first = first_blocked_above(resource, state))) {
		state = blocked_state(first);
		serve_state(work, resource, first, OL_STATE_SLOT);
		cond_resched();
	}
}

/* Has the owner's worker search for cycles through it. */
void ol_owner_review_later(struct ol_owner *owner)
{
	ktime_t when = ktime_add_ms(ktime_get(), LATER_MS);
	const struct timerqueue_node *first;

	spin_lock(&owner->lock);
	first = timerqueue_getnext(&owner->timers);
	if (!owner->ended && !owner->review_due)
		ol_owner_start_timer(owner, first ? min(when, first->expires) : when);
	owner->review_due = true;
	spin_unlock(&owner->lock);
}

/* A slot has been given back. If somebody still gets none, all who are left may be stuck. */
void ol_resource_review_slots(struct ol_resource *resource)
{
	const struct ol_request *first = first_blocked_above(resource, OL_STATE_SLOT);

	if (first && blocked_state(first) <= OL_STATE_SLOT + ol_resource_slots_taken(resource))
		ol_owner_review_later(ol_hold_first_of(resource, BIT(OL_STATE_SLOT))->owner);
}

/* If a claim was granted, its owner's others can share its slot. */
void ol_claim_serve_same_slot(struct ol_worklist *work, const struct ol_claim *claim)
{
	const struct ol_owner *owner = claim->owner;

	if (ol_hold_find(claim->resource, owner, ol_rank(OL_STATE_SLOT, 0, 0), U64_MAX))
		serve_kin(work, claim->resource, OL_STATE_SLOT, owner->family, owner->id);
}

/* Holders have gone. Takes out those of the requests for @states that might now be granted. */
void ol_resource_serve(struct ol_worklist *work, struct ol_resource *resource, unsigned int states)
{
	struct rb_node *node;
	unsigned int state = ALWAYS_LOOK;
	u32 classes = resource->queued_classes;

	ol_lockable_assert_locked(resource->lockable);
	while (unlikely(classes >> OL_CLASS_CHANGING) &&
	       (node = rb_find_first(&state, &resource->blocked, compare_state))) {
		ol_request_unpark(work, request_at(node, node));
		cond_resched();
	}
	states &= (u8)(classes | classes >> OL_CLASS_BARRIER | classes >> OL_CLASS_CHANGING);
	for (; states; states &= states - 1) {
		state = __ffs(states);
		node = rb_find_first(&state, &resource->blocked, compare_state);
		if (node)
			serve_state(work, resource, request_at(node, node), state);
		else if (state == OL_STATE_SLOT)
			serve_slots(work, resource);
	}
}
