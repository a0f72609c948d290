/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The lock table: owners, resources, holds, wait queues and deadlocks.
 *
 * No lock here is shared by the whole machine. Each lockable has a mutex, and
 * a request that names several takes theirs in order of address. Below those
 * come an owner's spinlock and a request's, never both at once.
 * Documentation/internals.md has the design and its invariants.
 */
#ifndef OL_TABLE_H
#define OL_TABLE_H

#include <linux/bits.h>
#include <linux/hash.h>
#include <linux/jump_label.h>
#include <linux/list.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/rbtree_augmented.h>
#include <linux/spinlock.h>
#include <linux/timekeeping.h>
#include <linux/timerqueue.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "base/base.h"

struct ol_graph;

/* ---- States and ranks ---- */

/* What creating or deleting takes on a library: it shares with *SHRRD and itself. */
#define OL_STATE_CHANGE		(OBJLOCK_EXCL + 1)
/* It conflicts with every state, but with holds in its own only once they fill its slots. */
#define OL_STATE_SLOT		(OBJLOCK_EXCL + 2)
#define OL_STATES		(OL_STATE_SLOT + 1)

#define OL_EXCLUSIVE_STATES	(OBJLOCK_MAY(EXCLRD) | OBJLOCK_MAY(EXCL))
#define OL_FENCED_STATES	(OL_EXCLUSIVE_STATES | 1U << OL_STATE_SLOT)
#define OL_UPDATING_STATES	(OBJLOCK_MAY(SHRUPD) | OL_FENCED_STATES)

/* A queue has a class of claims for each state, in each of these groups. */
enum { OL_CLASS_PLAIN = 0, OL_CLASS_BARRIER = 8, OL_CLASS_CHANGING = 16, OL_CLASSES = 24 };

/* For each state, the classes that it conflicts with. The lowest byte is a mask of states. */
extern u32 ol_conflicts[OL_STATES];

static __always_inline bool ol_is_state(unsigned int state)
{
	return state >= OBJLOCK_SHRRD && state <= OBJLOCK_EXCL;
}

static inline unsigned int ol_public_state(unsigned int state)
{
	return state >= OL_STATE_CHANGE ? OBJLOCK_SHRUPD : state;
}

/*
 * An owner's holds on one resource differ by rank: state, then origin, then a
 * serial whose meaning is the origin's. DLCOBJ takes the lowest that it may.
 */
#define OL_SERIAL_MAX	GENMASK_ULL(47, 0)

/* Serials of implied holds. A lock space's id, shifted clear of these, is one too. */
enum { OL_FOR_BASE, OL_FOR_RECORDS, OL_FOR_SEGMENTS, OL_FOR_SPACE_SHIFT = 2 };

/* The serial of an explicit hold on a key that stands for another, which it implies. */
#define OL_SERIAL_ALIAS		1
/* In the serial of a provisional hold: it has its share of the node's DLM lock. */
#define OL_SERIAL_HAS_SHARE	BIT_ULL(47)

static inline u64 ol_rank(unsigned int state, unsigned int origin, u64 serial)
{
	return (u64)state << 56 | (u64)origin << 48 | (serial & OL_SERIAL_MAX);
}

static inline unsigned int ol_rank_state(u64 rank)
{
	return rank >> 56;
}

static inline unsigned int ol_rank_origin(u64 rank)
{
	return (u8)(rank >> 48);
}

static inline bool ol_rank_is_alias(u64 rank)
{
	return rank == ol_rank(ol_rank_state(rank), OBJLOCK_ORIGIN_EXPLICIT, OL_SERIAL_ALIAS);
}

/* The serial is how many slots were asked for, clear of OL_SERIAL_ALIAS. */
static inline u64 ol_rank_for_slot(unsigned int slots)
{
	return ol_rank(OL_STATE_SLOT, OBJLOCK_ORIGIN_EXPLICIT, slots << 1);
}

static inline unsigned int ol_rank_slots(u64 rank)
{
	return (u32)rank >> 1;
}

/* The rank that a key's hold implies on its lockable. */
static inline u64 ol_rank_under_key(u64 rank)
{
	bool record = ol_rank_origin(rank) == OBJLOCK_ORIGIN_EXPLICIT;

	return ol_rank(ol_rank_state(rank) >= OBJLOCK_UPDATE_KEY ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD,
		       OBJLOCK_ORIGIN_IMPLIED, record ? OL_FOR_RECORDS : OL_FOR_SEGMENTS);
}

u64 ol_next_serials(unsigned int count);

/* ---- Owners ---- */

enum ol_fate {
	OL_ALIVE,
	OL_ENDED,
	OL_DIED		/* by a signal or a non-zero exit: its locks are abandoned */
};

/*
 * A job, a thread, a lock space or an open file. It is not freed while it holds anything.
 *
 * A thread's host is its job, and so is that of a lock space that is a task owner. Both end
 * with it. An open's host is the job or space that it counts for, or else itself. It is in
 * that one's family, and conflicts as that one does, but has a life of its own.
 */
struct ol_owner {
	spinlock_t lock;
	u32 fate;			/* once it is not alive, it is granted nothing */
	u8 scope;
	u64 id;
	u64 family;			/* its host's id if they are kin, or else its own */
	struct ol_owner *host;
	struct ol_owner *parent;	/* a thread's job, with which it never conflicts */
	struct ol_account *account;	/* NULL for an open, which the limits on files bound */
	refcount_t refs;
	atomic_t contested;		/* holds that may keep somebody waiting */
	atomic_t contested_below;	/* the same, of the owners whose parent it is */
	atomic_t contested_tasks;	/* and of a job's task owners */
	atomic_t asks_for_spaces;	/* its waiting asynchronous requests for lock spaces */
	atomic_t releasers;		/* of a lock space: calls that are releasing for it */

	/* Under the lock. */
	struct list_head holds;		/* empty only if it holds nothing, in groups too */
	struct list_head groups;
	struct list_head requests;	/* links to the waiting requests that it stands behind */
	struct ol_request *sleeps_in;	/* of a thread */
	struct timerqueue_head timers;	/* of a job: for its threads' requests */
	bool review_due;
	bool timer_used;
	bool ended;
	struct hrtimer timer;
	struct work_struct timer_work;
};

/* Holds that their owner releases together. It lasts as long as the owner. */
struct ol_group {
	struct list_head holds;		/* under the owner's lock */
	struct list_head node;
};

/* What the table asks of the layer that knows tasks. A sleeper is a thread in waitpid(). */
struct ol_owner_ops {
	/* A thread's or an open's fate, for when it has ended and nobody has said so yet. */
	enum ol_fate (*fate)(const struct ol_owner *owner);
	/* Cheap guesses that err towards true. The table has checked its own lists. */
	bool (*may_wait)(const struct ol_owner *owner);
	bool (*is_waited_for)(const struct ol_owner *thread);
	/* These add a node's edges, and return false if one of its threads is free to run. */
	bool (*add_threads)(struct ol_graph *graph, struct ol_owner *owner);
	bool (*add_children)(struct ol_graph *graph, void *sleeper);
	/* A number that stays the same while it stays asleep, or 0 if it is awake. */
	u64 (*sleep_number)(void *sleeper);
	void (*put_sleeper)(void *sleeper);
	void (*free)(struct ol_owner *owner);
};

extern struct ol_owner_ops ol_owner_ops;
/* How many owners have died and may still have holds. */
extern atomic_t ol_dying;

void ol_owner_init(struct ol_owner *owner, unsigned int scope, struct ol_owner *host,
		   struct ol_account *account);
void ol_owner_add_group(struct ol_owner *owner, struct ol_group *group);
void ol_owner_set_fate(struct ol_owner *owner, enum ol_fate fate);
void ol_owner_fail_requests(struct ol_owner *owner);
void ol_owner_end(struct ol_owner *owner);
void ol_owner_review(struct ol_owner *owner);

static inline struct ol_owner *ol_owner_get(struct ol_owner *owner)
{
	if (owner)
		refcount_inc(&owner->refs);
	return owner;
}

static inline void ol_owner_put(struct ol_owner *owner)
{
	if (owner && refcount_dec_and_test(&owner->refs))
		ol_owner_ops.free(owner);
}

static inline bool ol_owner_is_open(const struct ol_owner *owner)
{
	return owner->scope == OBJLOCK_SCOPE_OPEN;
}

static inline enum ol_fate ol_owner_fate(const struct ol_owner *owner)
{
	enum ol_fate fate = READ_ONCE(owner->fate);

	if (fate || !owner->host)
		return fate;
	if (owner->scope != OBJLOCK_SCOPE_SPACE)
		fate = ol_owner_ops.fate(owner);
	return fate || ol_owner_is_open(owner) ? fate : READ_ONCE(owner->host->fate);
}

static inline bool ol_owner_is_task(const struct ol_owner *owner)
{
	return owner->scope == OBJLOCK_SCOPE_SPACE && owner->host;
}

static inline bool ol_owner_is_named_space(const struct ol_owner *owner)
{
	return owner->scope == OBJLOCK_SCOPE_SPACE && !owner->host;
}

/*
 * A call frees its locks one by one, and a thread that only names a lock space is not
 * one of its own. Between these two the space counts as free, whoever is releasing.
 */
static inline void ol_owner_begin_release(struct ol_owner *owner)
{
	if (unlikely(owner->scope == OBJLOCK_SCOPE_SPACE))
		atomic_inc(&owner->releasers);
}

static inline void ol_owner_end_release(struct ol_owner *owner)
{
	if (unlikely(owner->scope == OBJLOCK_SCOPE_SPACE) && atomic_dec_and_test(&owner->releasers))
		ol_owner_review(owner);
}

/* These three take no lock, so the answer may be out of date. */
static inline bool ol_owner_has_holds(const struct ol_owner *owner)
{
	return !list_empty(&owner->holds);
}

static inline bool ol_owner_has_requests(const struct ol_owner *owner)
{
	return !list_empty(&owner->requests);
}

static inline bool ol_owner_sleeps(const struct ol_owner *thread)
{
	return READ_ONCE(thread->sleeps_in);
}

/* For ol_owner_ops, none of which sleeps. Each adds an edge from the node in hand. */
bool ol_graph_is_for_deadlock(const struct ol_graph *graph);
bool ol_graph_add_owner(struct ol_graph *graph, struct ol_owner *owner);
bool ol_graph_add_sleeper(struct ol_graph *graph, void *sleeper);
void ol_graph_try_later(struct ol_graph *graph);

/* ---- Resources and holds ---- */

/* Something to lock: a lockable itself, or a key under it. All is under the lockable's mutex. */
struct ol_resource {
	struct rb_root holds;		/* by state, owner and rank */
	struct rb_root queue;		/* claims, by class and arrival */
	struct rb_root blocked;		/* requests parked for a holder, by state and arrival */
	struct rb_root blocked_owners;	/* the same requests, by state and owner */
	struct ol_lockable *lockable;
	u32 queued_classes;
	u32 wide_claims;		/* in the queue, of requests that have other claims too */
	u8 held_states;
	u8 contested_states;		/* every hold in these counts as contested */
	u8 key_type;
	bool abandoned;
	union {
		u32 key_hash;
		u32 deaths_seen;	/* of a lockable: ol_deaths, when it had no dead holder */
	};
};

/* A resource, the keys under it, and the mutex for them all. It is freed under RCU. */
struct ol_lockable {
	struct ol_resource resource;
	struct mutex lock;
	struct rb_root keys;
	struct rb_root lent;		/* keeps whose holds are lent, by rank */
	u64 token;
	refcount_t refs;
	u16 tag;			/* a claim is good while this is what it was */
	bool deleted;			/* set before ol_lockable_empty(), with no lock */
	bool implies;			/* a lock on it implies others */
	struct ol_account *account;	/* pays for its abandoned keys */
};

#define ol_lockable_assert_locked(lockable) lockdep_assert(mutex_is_locked(&(lockable)->lock))

struct ol_key_name {
	const u8 *bytes;
	u8 type;			/* OBJLOCK_KEY_NONE means the lockable itself */
	u8 length;
	u32 hash;			/* see ol_key_name() */
};

/* It exists while it is held, wanted or abandoned. */
struct ol_key {
	struct ol_resource resource;
	struct rb_node node;		/* in lockable->keys, by hash, type and bytes */
	u32 slots_taken;		/* by how many owners; valid while any is */
	u16 deaths_seen;		/* of ol_deaths, when no slot was a dead owner's */
	u8 length;
	u8 bytes[];
};

/*
 * The end of a key that is everybody's, so that no owner of its lockable pays for it. While it
 * is abandoned, the user who left it so does.
 */
struct ol_mark {
	struct list_head node;		/* under the account's marks_lock */
	struct ol_account *account;
	struct ol_resource *resource;
};

static __always_inline bool ol_key_is_public(unsigned int type)
{
	return type >= OBJLOCK_KEY_NAME;
}

/* Linking and unlinking take the lockable's mutex, then the owner's lock. */
struct ol_hold {
	struct rb_node node;
	union {
		struct list_head owner_node;
		struct ol_hold *next_spare;
	};
	struct ol_owner *owner;
	struct ol_resource *resource;
	u64 rank;
	u64 count;
	u64 since;			/* jiffies */
	bool contested;
	bool lent;			/* the rest of its count is in a keep's word */
};

/* A thread keeps freed holds, still charged, and a key. So steady locking allocates nothing. */
struct ol_spares {
	struct ol_hold *first;
	unsigned int count;
	unsigned int key_size;		/* 0 if there is no key */
	struct ol_key *key;
	struct ol_account *account;
};

#define OL_SPARES_MAX 64

int ol_table_init(void);
void ol_table_uninit(void);
bool ol_spares_fill(struct ol_spares *spares, unsigned int holds, unsigned int key_size);
void ol_spares_free(struct ol_spares *spares);

void ol_lockable_init(struct ol_lockable *lockable, struct ol_account *account);
struct ol_key_name ol_key_name_of(const struct ol_resource *resource);
void ol_marks_trim(struct ol_account *account);
int ol_key_compare(const struct ol_key_name *a, const struct ol_key_name *b);

/* These need the lockable's mutex. */
struct ol_resource *ol_key_seek(const struct ol_lockable *lockable, const struct ol_key_name *name,
				bool after);
struct ol_hold *ol_hold_find(const struct ol_resource *resource, const struct ol_owner *owner,
			     u64 first_rank, u64 last_rank);
bool ol_resource_is_allocated_by(const struct ol_resource *resource, const struct ol_owner *owner);
struct ol_hold *ol_hold_seek(const struct ol_resource *resource, u64 family, u64 id, u64 rank);
struct ol_claim *ol_claim_seek(const struct ol_resource *resource, u64 id, u64 index);

/* ---- Kept locks ---- */

/* For how long a keeper may go ahead of a waiter. */
#define OL_PASS_NS NSEC_PER_MSEC

/* A rank of hold that can be lent to its owner. What changes is under the lockable's mutex. */
struct ol_keep {
	struct ol_owner *owner;
	struct ol_lockable *lockable;
	u64 rank;
	struct objlock_slot *slot;	/* user space can write to it; NULL once it has ended */
	struct ol_hold *hold;		/* while that is lent */
	struct rb_node node;
	u64 token;			/* from which the word counts on */
	bool passing;
	bool wanted;			/* it is taken, and the last give has to come here */
	struct hrtimer timer;
	struct work_struct recall_work;
};

/* It has a page to itself, since user space reads it before each take. */
extern atomic_t *ol_keep_generation;

/* From any context, after a change that a take in user space would miss. */
static inline void ol_keep_next_generation(void)
{
	/* Pairs with ol_keep_read_generation(). */
	atomic_inc_return_release(ol_keep_generation);
}

static inline u32 ol_keep_read_generation(void)
{
	/* Whoever reads the new generation sees the change. */
	return atomic_read_acquire(ol_keep_generation);
}

extern atomic64_t ol_token_base;

/* Tokens are drawn from this clock, which carries their order across deletion and reload. */
static __always_inline u64 ol_token_clock(void)
{
	return ktime_get_boottime_ns() + atomic64_read(&ol_token_base);
}

void ol_token_clock_advance(u64 least);

void ol_keep_init(struct ol_keep *keep, struct ol_owner *owner, struct ol_lockable *lockable,
		  unsigned int state);
bool ol_keep_lend(struct ol_keep *keep, u32 generation);
void ol_keep_give(struct ol_keep *keep, u64 count, struct ol_spares *spares);
void ol_keep_recall(struct ol_keep *keep, bool for_good);
u64 ol_lent_hold_count(const struct ol_hold *hold);

/* Needs the mutex. A lent hold's can change at once, and while it is 0 the hold is no lock. */
static inline u64 ol_hold_count(const struct ol_hold *hold)
{
	return unlikely(hold->lent) ? ol_lent_hold_count(hold) : hold->count;
}

/* ---- Requests ---- */

/* A request has fewer claims than fit in this many bits. */
#define OL_CLAIM_BITS 22

/* One lock that a request needs. An entry makes one, and more for what it implies. */
struct ol_claim {
	struct ol_request *request;
	struct ol_lockable *lockable;	/* referenced */
	struct ol_owner *owner;
	u64 rank;
	struct ol_key_name key;		/* the bytes are the claim's own */
	struct ol_group *group;		/* where its hold is listed, if not with the rest */
	struct ol_hold *spare;		/* so that granting allocates nothing */
	struct ol_key *spare_key;
	struct ol_resource *resource;	/* while queued or locked; NULL for a key that is unused */
	u64 token;
	u16 tag;
	s8 entry;
	bool named;			/* the entry's own, and not implied */
	bool reports;			/* tells of abandonment, and clears it */
	bool fenced;			/* draws a token, if its state is exclusive */
	bool abandoned;
	bool contested;			/* its grant made somebody wait for its owner */
	bool abandoned_remotely;
	bool reserved;			/* has its share of the node's DLM lock */

	/* While it is queued, under the lockable's mutex. */
	u8 class;
	struct rb_node node;
	struct list_head followers;	/* requests parked behind it */
	u64 owner_run;			/* from this id on to it, its class has no other owner */
	u64 family_run;			/* nor another family */
};

/* What keeps a claim waiting: a hold, or else an earlier claim. */
struct ol_obstacle {
	struct ol_claim *claim;
	struct ol_hold *hold;
	struct ol_claim *waiter;
};

struct ol_link {
	struct list_head node;
	struct ol_request *request;	/* NULL marks a walker's place */
};

/* The owners that stand behind a request: it keeps them from releasing, or may. */
enum { OL_LINK_THREAD, OL_LINK_JOB, OL_LINK_ATTACHED, OL_LINK_SPACE, OL_LINKS };

/*
 * It is used again and again, and is freed with kfree() at its last reference.
 * Whoever keeps one across a sleep also keeps its serial, to tell one wait from the next.
 */
struct ol_request {
	struct ol_owner *thread;
	struct ol_claim *claims;
	struct ol_lockable **lockables;	/* those of the claims, in the order of locking */
	unsigned int capacity;
	refcount_t refs;

	struct_group(of_one_call,
		unsigned int count;
		unsigned int lockable_count;
		struct ol_owner *owner;
		struct ol_owner *attached;	/* the thread's lock space */
		struct ol_spares *spares;	/* NULL if the thread itself is not the caller */
		u64 id;				/* order of arrival; 0 until it has a place */
		u64 provisional;		/* if not 0, the first serial of its holds */
		u8 flags;			/* OBJLOCK_REQUEST_* */
		bool changing;			/* is for creating, changing or deleting */
		bool tagged;			/* some claim is */
		bool shares_taken;		/* by its provisional holds, from the claims */
		bool wants_grants;
		bool polled;			/* nobody sleeps for it */
	);

	/* Set by prepare_wait(), which only a request that meets others needs. */
	ktime_t deadline;		/* OBJLOCK_NO_WAIT, or on the host's monotonic clock */
	ktime_t patience;		/* when order alone stops delaying it */
	ktime_t passable_until;		/* when keepers stop going ahead of it */
	u64 since;			/* jiffies */

	/* For whoever has it: the thread, a worklist, or the lockable at which it is parked. */
	struct ol_claim *watched;	/* the claim that was last in the way */
	struct ol_claim *behind;	/* the waiter that it is parked behind, if not a holder */
	struct rb_node node;		/* in a worklist, or in resource->blocked */
	struct rb_node owner_node;	/* in resource->blocked_owners */
	struct list_head list_node;	/* among followers, or the concluded of a worklist */
	int result;
	bool prepared;
	bool impatient;
	bool outwaited;			/* only while its judge searches */
	bool candidate;			/* the others in resource->blocked wait for its verdict */
	bool announced;
	bool nudged;			/* see word.c; under its one lockable's mutex */
	u8 failed_spins;		/* see spin() */
	u8 spins_to_skip;

	/* Under the lock. Flags may be read without it, since each change is followed by a poke. */
	spinlock_t lock;
	u64 serial;			/* of this wait; 0 while it is in no queue */
	struct ol_lockable *parked_at;	/* cleared under that lockable's mutex alone */
	u64 parked_behind;		/* the serial of that waiter, or 0 */
	struct task_struct *sleeper;
	int cancel;			/* the error that it is to end with */
	bool poked;
	bool on_cycle;			/* it may be entitled to pass a waiter */
	bool victim;			/* its sleeper or poller is to look for a deadlock */
	bool listed;
	bool done;			/* see ol_request_is_done() */
	struct wait_queue_head pollers;

	/* Under the owners' locks. */
	struct ol_link links[OL_LINKS];
	struct timerqueue_node timer;
};

#define ol_for_each_claim(claim, request) \
	for (const struct ol_claim *__end = (claim = (request)->claims) + (request)->count; \
	     claim < __end; claim++)

static inline unsigned int ol_claim_state(const struct ol_claim *claim)
{
	return ol_rank_state(claim->rank);
}

static inline bool ol_request_is_async(const struct ol_request *request)
{
	return request->flags & OBJLOCK_REQUEST_ASYNC;
}

static inline bool ol_request_is_done(const struct ol_request *request)
{
	/* Pairs with deliver(), which publishes the result and the grant. */
	return smp_load_acquire(&request->done);
}

void ol_request_init(struct ol_request *request, struct ol_owner *thread);
void ol_request_destroy(struct ol_request *request);
struct ol_claim *ol_request_claim(struct ol_request *request, struct ol_lockable *lockable,
				  const struct ol_key_name *key, u64 rank, int entry);
int ol_request_stock_up(struct ol_request *request);
void ol_request_make_provisional(struct ol_request *request);
int ol_request_acquire(struct ol_request *request);
int ol_request_try(struct ol_request *request, bool patient);
void ol_request_cancel(struct ol_request *request, int error);
void ol_request_check_victim(struct ol_request *request);
int ol_request_take_shares(struct ol_request *request);
int ol_request_confirm(struct ol_request *request);
bool ol_request_retag(struct ol_request *request, unsigned int tag);
void ol_request_undo(struct ol_request *request);
void ol_request_clear(struct ol_request *request);

struct ol_hold *ol_hold_next_blocker(const struct ol_claim *claim, const struct ol_hold *after);

/* A hold that conflicts with a claim, or NULL. Needs the mutex. */
static __always_inline struct ol_hold *ol_hold_blocker(const struct ol_claim *claim)
{
	const struct ol_resource *resource = claim->resource;

	return resource && resource->held_states & ol_conflicts[ol_claim_state(claim)] ?
	       ol_hold_next_blocker(claim, NULL) : NULL;
}

/* Walks them all, one for each owner and state. */
#define ol_for_each_blocker(hold, claim) \
	for (hold = ol_hold_blocker(claim); hold; hold = ol_hold_next_blocker(claim, hold))

/* ---- Releasing ---- */

/* Takes up to @count from the owner's first hold between two ranks of one state. */
struct ol_release {
	struct ol_spares *spares;	/* the caller's, or NULL in a worker */
	struct ol_owner *owner;
	struct ol_lockable *lockable;
	struct ol_key_name key;
	u64 first_rank;
	u64 last_rank;
	u64 count;
	bool alone;			/* leave the holds that it implied */
	bool abandon;			/* a hold that this ends is abandoned */
};

#define OL_NO_SERIAL U64_MAX

bool ol_release(const struct ol_release *release);
u64 ol_release_group(struct ol_owner *owner, struct ol_group *group, u64 stop_serial);
bool ol_release_records(const struct ol_release *release);
bool ol_release_forfeit_keys(struct ol_lockable *lockable);
void ol_lockable_empty(struct ol_lockable *lockable);

/* ---- What the table tells the layer that knows objects ---- */

struct ol_table_ops {
	/* These are called with the request's lockables locked, or the obstacle's at least. */
	void (*prepare_wait)(struct ol_request *request);
	void (*ask_for_release)(struct ol_request *request);
	void (*waiting)(struct ol_request *request, const struct ol_obstacle *obstacle);
	void (*granted_after_wait)(struct ol_request *request);
	void (*failed)(struct ol_request *request, int error, const struct ol_obstacle *obstacle);
	void (*cycle_link)(struct ol_request *victim, unsigned int index,
			   const struct ol_obstacle *link);
	/* Only for a tagged lockable or an abandoned hold. Returns whether to mark the resource. */
	bool (*releasing)(const struct ol_hold *hold, u64 count, bool abandoned);
	void (*trace)(const struct ol_hold *hold, bool granted);

	/* These are called with no lock. */
	void (*begin_cycle)(struct ol_request *victim, unsigned int links);
	void (*release_implied)(const struct ol_release *release, u64 rank, u64 count);
	void (*free)(struct ol_lockable *lockable);
};

extern struct ol_table_ops ol_table_ops;
DECLARE_STATIC_KEY_FALSE(ol_table_traced);
/* Listeners and tracers of events. It is no static key, since any user can change it. */
extern atomic_t ol_table_watchers;

static inline bool ol_table_is_watched(void)
{
	return unlikely(atomic_read(&ol_table_watchers));
}

static inline struct ol_lockable *ol_lockable_get(struct ol_lockable *lockable)
{
	refcount_inc(&lockable->refs);
	return lockable;
}

static inline void ol_lockable_put(struct ol_lockable *lockable)
{
	if (refcount_dec_and_test(&lockable->refs))
		ol_table_ops.free(lockable);
}

#include "inline.h"

#endif
