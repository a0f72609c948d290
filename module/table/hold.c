// SPDX-License-Identifier: GPL-2.0
/*
 * Who holds which resource. A resource's holds are sorted by state and then by
 * family, so a blocker is found without looking at the holds that are none.
 */
#include <linux/moduleparam.h>

#include "internal.h"

u32 ol_conflicts[OL_STATES] __ro_after_init;
struct ol_owner_ops ol_owner_ops __ro_after_init;
struct ol_table_ops ol_table_ops __ro_after_init;
DEFINE_STATIC_KEY_FALSE(ol_table_traced);
atomic_t ol_table_watchers __read_mostly;
atomic_t ol_dying;
atomic_t ol_deaths;
atomic_t *ol_keep_generation __ro_after_init;
atomic64_t ol_token_base __read_mostly;

static struct kmem_cache *hold_cache __ro_after_init;
static u64 token_base;

module_param(token_base, ullong, 0400);
MODULE_PARM_DESC(token_base, "What tokens add to the boot clock at first; set by objlock.service");

/* Callers exclude each other. */
void ol_token_clock_advance(u64 least)
{
	u64 now = ol_token_clock();

	if (least <= now)
		return;
	atomic64_add(least - now, &ol_token_base);
	/* A keeper counts on from the old clock until it is sent back here. */
	ol_keep_next_generation();
}

int __init ol_table_init(void)
{
	unsigned int state;

	for (state = OBJLOCK_SHRRD; state <= OBJLOCK_EXCL; state++) {
		ol_conflicts[state] = OBJLOCK_ALL_STATES & ~objlock_compatible(state);
		if (state != OBJLOCK_SHRRD) {
			ol_conflicts[state] |= BIT(OL_STATE_CHANGE);
			ol_conflicts[OL_STATE_CHANGE] |= BIT(state);
		}
	}
	ol_conflicts[OL_STATE_SLOT] = OBJLOCK_ALL_STATES | BIT(OL_STATE_CHANGE);
	for (state = OBJLOCK_SHRRD; state < OL_STATES; state++) {
		ol_conflicts[state] |= BIT(OL_STATE_SLOT);
		ol_conflicts[state] *= BIT(OL_CLASS_PLAIN) | BIT(OL_CLASS_BARRIER) |
				       BIT(OL_CLASS_CHANGING);
	}
	hold_cache = KMEM_CACHE(ol_hold, SLAB_ACCOUNT);
	atomic64_set(&ol_token_base, token_base);
	ol_keep_generation = (atomic_t *)get_zeroed_page(GFP_KERNEL);
	if (hold_cache && ol_keep_generation)
		return 0;
	ol_table_uninit();
	return -ENOMEM;
}

void ol_table_uninit(void)
{
	free_page((unsigned long)ol_keep_generation);
	kmem_cache_destroy(hold_cache);
}

/* The first of @count numbers that tell waits, uses and positions apart. */
u64 ol_next_serials(unsigned int count)
{
	static atomic64_t last;

	return atomic64_fetch_add(count, &last) + 1;
}

/*
 * From any context. The first fate stands. A grant reads ol_dying and ol_deaths
 * after a join or a waitpid, which orders it after this.
 */
void ol_owner_set_fate(struct ol_owner *owner, enum ol_fate fate)
{
	if (fate != OL_DIED) {
		cmpxchg(&owner->fate, OL_ALIVE, fate);
		return;
	}
	atomic_inc(&ol_dying);
	if (cmpxchg(&owner->fate, OL_ALIVE, fate) != OL_ALIVE)
		atomic_dec(&ol_dying);
	/* Pairs with dead_updater(): whoever sees the new count sees the fate. */
	atomic_inc_return_release(&ol_deaths);
	/* A keeper in a state that does not conflict must hear of what is abandoned too. */
	if (ol_owner_has_holds(owner))
		ol_keep_next_generation();
}

struct ol_hold *ol_hold_create(struct ol_account *account)
{
	struct ol_hold *hold;

	if (account && !ol_account_charge(account, OL_LIMIT_LOCKS))
		return ERR_PTR(ol_error(LOCK_LIMIT));
	hold = kmem_cache_alloc(hold_cache, GFP_KERNEL);
	if (!hold) {
		if (account)
			ol_account_refund(account, OL_LIMIT_LOCKS);
		return ERR_PTR(-ENOMEM);
	}
	hold->contested = false;
	hold->lent = false;
	return hold;
}

void ol_hold_destroy(struct ol_account *account, struct ol_hold *hold)
{
	if (account)
		ol_account_refund(account, OL_LIMIT_LOCKS);
	kmem_cache_free(hold_cache, hold);
}

/* May sleep. Returns whether there are now enough. */
bool ol_spares_fill(struct ol_spares *spares, unsigned int holds, unsigned int key_size)
{
	while (spares->count < holds) {
		struct ol_hold *hold = ol_hold_create(spares->account);

		if (IS_ERR(hold))
			return false;
		ol_spares_put(spares, hold);
	}
	if (spares->key_size == key_size)
		return true;
	kfree(spares->key);
	spares->key = kmalloc(key_size, GFP_KERNEL_ACCOUNT);
	spares->key_size = spares->key ? key_size : 0;
	return spares->key;
}

void ol_spares_free(struct ol_spares *spares)
{
	while (spares->first)
		ol_hold_destroy(spares->account, ol_spares_take(spares));
	kfree(spares->key);
}

/* Among holds of one state. */
static __always_inline bool owner_before(const struct ol_hold *hold, u64 family, u64 id, u64 rank)
{
	const struct ol_owner *owner = hold->owner;

	if (owner->family != family)
		return owner->family < family;
	return owner->id == id ? hold->rank < rank : owner->id < id;
}

static __always_inline bool before(const struct ol_hold *hold, unsigned int state, u64 family,
				   u64 id, u64 rank)
{
	if (ol_rank_state(hold->rank) != state)
		return ol_rank_state(hold->rank) < state;
	return owner_before(hold, family, id, rank);
}

/* The first hold of @state at or after this place. */
static struct ol_hold *seek(const struct ol_resource *resource, unsigned int state, u64 family,
			    u64 id, u64 rank)
{
	struct rb_node *node = resource->holds.rb_node;
	struct ol_hold *found = NULL;

	while (node) {
		if (before(ol_hold_at(node), state, family, id, rank)) {
			node = node->rb_right;
		} else {
			found = ol_hold_at(node);
			node = node->rb_left;
		}
	}
	return found && ol_rank_state(found->rank) == state ? found : NULL;
}

/* For listings: the first hold at or after this place, in the order of owners. */
struct ol_hold *ol_hold_seek(const struct ol_resource *resource, u64 family, u64 id, u64 rank)
{
	unsigned long state, states = resource->held_states;
	struct ol_hold *first = NULL;

	for_each_set_bit(state, &states, OL_STATES) {
		struct ol_hold *hold = seek(resource, state, family, id, rank);

		if (hold && (!first || owner_before(hold, first->owner->family, first->owner->id,
						    first->rank)))
			first = hold;
	}
	return first;
}

struct ol_hold *ol_hold_find(const struct ol_resource *resource, const struct ol_owner *owner,
			     u64 first_rank, u64 last_rank)
{
	struct ol_hold *hold = ol_hold_at(resource->holds.rb_node);

	if (!hold || (hold->owner == owner && hold->rank == first_rank))
		return hold;
	hold = seek(resource, ol_rank_state(first_rank), owner->family, owner->id, first_rank);
	return hold && hold->owner == owner && hold->rank <= last_rank ? hold : NULL;
}

/* The first hold in @state of an owner after this one. */
struct ol_hold *ol_hold_after(const struct ol_resource *resource, unsigned int state, u64 family,
			      u64 id)
{
	return seek(resource, state, family, id + 1, 0);
}

/* @owner may be NULL. */
bool ol_owner_holds(const struct ol_resource *resource, const struct ol_owner *owner,
		    unsigned int state)
{
	return owner && ol_hold_find(resource, owner, ol_rank(state, 0, 0), U64_MAX);
}

bool ol_family_holds(const struct ol_resource *resource, u64 family, unsigned int state)
{
	const struct ol_hold *hold = seek(resource, state, family, 0, 0);

	return hold && hold->owner->family == family;
}

/* Its threads count only in the states that could keep an open out. Its opens never do. */
bool ol_resource_is_allocated_by(const struct ol_resource *resource, const struct ol_owner *owner)
{
	unsigned long state, states = resource->held_states;

	for_each_set_bit(state, &states, OL_STATES)
		if (ol_conflicts[OBJLOCK_SHRUPD] & BIT(state) ?
		    ol_family_holds(resource, owner->family, state) :
		    ol_owner_holds(resource, owner, state))
			return true;
	return false;
}

/* Whether all who hold a claim's resource in @state are its rivals. */
bool ol_claim_has_only_rivals(const struct ol_claim *claim, unsigned int state)
{
	const struct ol_resource *resource = claim->resource;
	const struct ol_owner *owner = claim->owner;

	if (claim->request->changing && ol_owner_holds(resource, claim->request->attached, state))
		return false;
	if (owner->parent && ol_claim_state(claim) != OL_STATE_CHANGE)
		return !ol_owner_holds(resource, owner, state) &&
		       !ol_owner_holds(resource, owner->parent, state);
	return !ol_family_holds(resource, owner->family, state);
}

struct ol_hold *ol_hold_first_of(const struct ol_resource *resource, unsigned int states)
{
	struct ol_hold *root = ol_hold_at(resource->holds.rb_node);

	states &= resource->held_states;
	if (!states)
		return NULL;
	return ol_hold_is_alone(root) ? root : seek(resource, __ffs(states), 0, 0, 0);
}

static struct ol_hold *next_from(const struct ol_hold *hold, unsigned int states, u64 family,
				 u64 id)
{
	unsigned int state = ol_rank_state(hold->rank);

	return seek(hold->resource, state, family, id, 0) ?:
	       ol_hold_first_of(hold->resource, states & ~GENMASK(state, 0));
}

/* One owner can have very many holds in one state, an open each. This steps over them. */
struct ol_hold *ol_hold_next_of(const struct ol_hold *hold, unsigned int states)
{
	struct ol_hold *next = ol_hold_is_alone(hold) ? NULL : ol_hold_at(rb_next(&hold->node));

	if (!next || (ol_rank_state(next->rank) == ol_rank_state(hold->rank) &&
		      next->owner != hold->owner))
		return next;
	return next_from(hold, states, hold->owner->family, hold->owner->id + 1);
}

/* Call just before a hold in a slot is added, with 1, and just after one is unlinked, with -1. */
void ol_resource_count_slot(struct ol_resource *resource, const struct ol_owner *owner, int change)
{
	struct ol_key *key = ol_key_of(resource);

	if (!(resource->held_states & BIT(OL_STATE_SLOT))) {
		key->slots_taken = change > 0;
		key->deaths_seen = atomic_read(&ol_deaths) - 1;
	} else if (!ol_owner_holds(resource, owner, OL_STATE_SLOT)) {
		key->slots_taken += change;
	}
}

/* As find_dead_updater(). If the slots are @full, any that has ended makes room. */
static struct ol_hold *find_dead_slot(struct ol_resource *resource, bool full)
{
	/* Pairs with ol_owner_set_fate(). */
	u16 deaths = atomic_read_acquire(&ol_deaths);
	bool all = full || (atomic_read(&ol_dying) && deaths != ol_key_of(resource)->deaths_seen);
	struct ol_hold *hold;
	unsigned int seen = 0;

	for (hold = ol_hold_first_of(resource, BIT(OL_STATE_SLOT)); hold;
	     hold = ol_hold_next_of(hold, BIT(OL_STATE_SLOT))) {
		if (ol_owner_fate(hold->owner))
			return hold;
		if (++seen > OL_FEW_HOLDERS && !all)
			return NULL;
		if (seen > OL_FEW_CLAIMS)
			cond_resched();
	}
	ol_key_of(resource)->deaths_seen = deaths;
	return NULL;
}

static __always_inline struct ol_hold *next_rival(const struct ol_claim *claim,
						  const struct ol_hold *after, unsigned int states)
{
	struct ol_hold *hold;

	hold = after ? ol_hold_next_of(after, states) : ol_hold_first_of(claim->resource, states);
	while (hold && !ol_claim_has_rival(claim, hold->owner)) {
		/* No thread is its job's rival, so a job steps over them all at once. */
		if (hold->owner->family == claim->owner->id)
			hold = next_from(hold, states, hold->owner->family + 1, 0);
		else
			hold = ol_hold_next_of(hold, states);
	}
	return hold;
}

/* The dead are in the way even of a free slot, so that the first grant after them is told. */
static noinline struct ol_hold *first_blocker_of_slot(const struct ol_claim *claim)
{
	unsigned int states = (u8)ol_conflicts[OL_STATE_SLOT];
	bool full = ol_resource_slots_taken(claim->resource) >= ol_rank_slots(claim->rank) &&
		    !ol_owner_holds(claim->resource, claim->owner, OL_STATE_SLOT);

	if (!full)
		states &= ~BIT(OL_STATE_SLOT);
	return find_dead_slot(claim->resource, full) ?: next_rival(claim, NULL, states);
}

struct ol_hold *ol_hold_next_blocker(const struct ol_claim *claim, const struct ol_hold *after)
{
	unsigned int state = ol_claim_state(claim);

	ol_lockable_assert_locked(claim->lockable);
	if (unlikely(state == OL_STATE_SLOT) && !after)
		return first_blocker_of_slot(claim);
	return next_rival(claim, after, (u8)ol_conflicts[state]);
}

static bool is_last_of_state(const struct ol_hold *hold)
{
	const struct ol_hold *other = ol_hold_at(rb_next(&hold->node));

	if (other && ol_rank_state(other->rank) == ol_rank_state(hold->rank))
		return false;
	other = ol_hold_at(rb_prev(&hold->node));
	return !other || ol_rank_state(other->rank) != ol_rank_state(hold->rank);
}

/* The part of ol_hold_unlink() for a hold that is not the only one, or has been waited for. */
void ol_hold_erase(struct ol_hold *hold)
{
	struct ol_resource *resource = hold->resource;
	unsigned int states = resource->held_states;

	if (hold->contested)
		ol_hold_set_contested(hold, false);
	if (ol_hold_is_alone(hold)) {
		resource->holds = RB_ROOT;
		states = 0;
	} else {
		if (is_last_of_state(hold))
			states &= ~BIT(ol_rank_state(hold->rank));
		rb_erase(&hold->node, &resource->holds);
	}
	WRITE_ONCE(resource->held_states, states);
	if (!states && !resource->queued_classes)
		resource->contested_states = 0;
}

void ol_hold_set_contested(struct ol_hold *hold, bool contested)
{
	struct ol_owner *owner = hold->owner, *host = owner->host;
	int change = contested ? 1 : -1;

	hold->contested = contested;
	atomic_add(change, &owner->contested);
	if (!host)
		return;
	if (owner->parent)
		atomic_add(change, &host->contested_below);
	else
		atomic_add(change, ol_owner_is_open(owner) ? &host->contested :
							     &host->contested_tasks);
}

/*
 * Tells the holders that somebody waits for @state. They go on counting as
 * contested until the resource is idle, so that no hold is visited twice.
 */
void ol_resource_contest(struct ol_resource *resource, unsigned int state)
{
	unsigned int states = (u8)ol_conflicts[state] & ~resource->contested_states;

	resource->contested_states |= states;
	for (states &= resource->held_states; states; states &= states - 1) {
		struct ol_hold *hold = ol_hold_first_of(resource, states);

		while (hold && ol_rank_state(hold->rank) == __ffs(states)) {
			ol_hold_set_contested(hold, true);
			hold = ol_hold_at(rb_next(&hold->node));
			cond_resched();
		}
	}
}

/* ol_hold_add() for a resource that has holds already. */
struct ol_hold *ol_hold_add_beside(struct ol_resource *resource, struct ol_owner *owner, u64 rank,
				   struct ol_hold *spare, struct list_head *next)
{
	struct rb_node **link = &resource->holds.rb_node, *parent = NULL;

	while (*link) {
		struct ol_hold *hold = ol_hold_at(*link);

		if (hold->owner == owner && hold->rank == rank) {
			hold->count++;
			ol_hold_trace(hold, true);
			return hold;
		}
		parent = *link;
		link = before(hold, ol_rank_state(rank), owner->family, owner->id, rank) ?
		       &parent->rb_right : &parent->rb_left;
	}
	rb_link_node(&spare->node, parent, link);
	rb_insert_color(&spare->node, &resource->holds);
	ol_hold_fill(spare, resource, owner, rank, next);
	return spare;
}
