/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The registry: objects, their names and authority, and what a lock on one implies.
 *
 * Everything is found under RCU. Changes take ol_registry_lock, under which nothing
 * waits for a lock or for a user's memory, and a walk over members gives way to others.
 */
#ifndef OL_REGISTRY_H
#define OL_REGISTRY_H

#include <linux/capability.h>
#include <linux/llist.h>
#include <linux/nospec.h>
#include <linux/rhashtable-types.h>
#include <linux/user_namespace.h>

#include <objlock/name.h>
#include <objlock/netlink.h>

#include "jobs/jobs.h"

/* ---- Names and handles ---- */

/* Whole fields are compared, so that rubbish after the NUL never matches. */
static __always_inline bool ol_name_equal(const char *a, const char *b)
{
	return !__builtin_memcmp(a, b, OBJLOCK_NAME_SIZE);
}

#define OL_NAME(literal)		((const char[OBJLOCK_NAME_SIZE]) { literal })
#define ol_name_is(name, literal)	ol_name_equal(name, OL_NAME(literal))

static __always_inline void ol_name_copy(char *to, const char *from)
{
	__builtin_memcpy(to, from, OBJLOCK_NAME_SIZE);
}

static inline bool ol_name_is_optional(const char *name)
{
	return ol_name_is(name, "") || objlock_name_is_valid(name);
}

/* A handle is an index in the table, below a number that is not used again. */
#define OL_HANDLE_INDEX_MASK	GENMASK(25, 0)
/* Every object's has this bit, which tells it from the id of a task owner. */
#define OL_HANDLE_OBJECT	BIT_ULL(63)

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

struct ol_object *ol_object_next(unsigned long *index);

/* ---- Objects ---- */

/* Flags beside the OBJLOCK_OBJECT_* ones. */
#define OL_OBJECT_IN_ASP	0x100
#define OL_OBJECT_HIDDEN	0x200	/* a DDM file's member, a proxy, or a shard of names */
#define OL_OBJECT_PROXY		0x400	/* stands for a member on another node */
#define OL_OBJECT_SYNC		0x800	/* OBJLOCK_FORMAT_SYNC */
#define OL_OBJECT_DECLARED	(OBJLOCK_OBJECT_CLUSTER | OBJLOCK_OBJECT_EXPORTED)
#define OL_OBJECT_REMOTE	(OL_OBJECT_DECLARED | OL_OBJECT_PROXY)

struct ol_type {
	u8 states;
	u16 delete_rights;
	u16 rules;
};

extern const struct ol_type ol_types[OBJLOCK_TYPE_END];

/* What an object is found by. */
struct ol_object_id {
	const struct ol_object *directory;	/* its parent, or an ASP library's primary */
	char name[OBJLOCK_NAME_SIZE];
	u32 type;
};

/* What a lock on an object implies locks on. Each is referenced, and counts a dependent. */
struct ol_bases {
	unsigned int count;
	struct ol_object *objects[];
};

struct ol_node_group {
	unsigned int count;
	u32 nodes[OBJLOCK_NODES_MAX];
};

/* What a DDM file or a proxy names. */
struct ol_remote_file {
	u32 node;
	char library[OBJLOCK_NAME_SIZE];
	char file[OBJLOCK_NAME_SIZE];
	char member[OBJLOCK_NAME_SIZE];	/* of a DDM file: what *FIRST meant last time */
};

/*
 * An object, or a member. It is found under RCU, and keeps everything that it
 * points to alive. Fields are fixed at creation unless marked.
 */
struct ol_object {
	struct ol_lockable lockable;	/* its tag is its subject's OL_OBJECT_REMOTE flags */
	bool published;
	bool plain;			/* a lock on it is on it alone, under no special rule */
	u8 kind;
	u8 states;			/* that ALCOBJ may ask for */
	u32 dependents;			/* changed under the registry lock */
	u64 handle;
	struct ol_object *subject;	/* has the attributes: a member's file, else itself */
	struct ol_object *library;	/* of the subject */
	struct ol_bases *bases;

	/* Changed under the registry lock. */
	kuid_t owner;
	u16 public_rights;
	u16 flags;
	struct ol_acl __rcu *acl;
	u32 wait_file_ms;
	u32 wait_record_ms;
	struct ol_object __rcu *first_member;
	u32 child_count;

	/* The format of a *DTAARA, which is fixed. It fits in what would be padding. */
	u16 value_length;
	u8 value_type;
	u8 value_decimals;

	/* Under the registry lock. */
	union {
		struct list_head children;
		struct list_head asp_node;	/* an ASP device has no children */
	};
	union {
		struct list_head sibling;
		struct llist_node unused_node;	/* after its last reference */
	};

	struct ol_object_id id;
	struct rhash_head hash_node;
	struct ol_object *related;	/* an ASP device or a node group; counts a dependent */
	union {
		struct ol_space *space;		/* *LCKSPC */
		struct ol_node_group *group;	/* *NODGRP */
		struct ol_remote_file *remote;	/* DDM file, proxy */
		struct ol_object *based_on;	/* logical file: see remember_base() */
		u64 job_id;			/* QTEMP */
		struct ol_value *value;		/* *DTAARA: set once, under the registry lock */
	};
	u64 serial;
};

extern struct mutex ol_registry_lock;
extern struct list_head ol_asp_devices;
extern struct ol_object *ol_qsys;
extern struct ol_object *ol_qusrsys;

struct ol_object *ol_object_alloc(struct ol_object *parent, const char *name, unsigned int type);
int ol_object_set_bases(struct ol_object *object, unsigned int count);
int ol_object_link_pair(struct ol_object *base, struct ol_object *object);
struct ol_object *ol_object_find(const struct ol_object *directory, const char *name,
				 unsigned int type);
struct ol_object *ol_object_next_member(struct ol_object *file, struct ol_object *last);

static inline struct ol_object *ol_object_get(struct ol_object *object)
{
	ol_lockable_get(&object->lockable);
	return object;
}

static inline void ol_object_put(struct ol_object *object)
{
	if (object)
		ol_lockable_put(&object->lockable);
}

static __always_inline struct ol_object *ol_object_of(const struct ol_lockable *lockable)
{
	return container_of(lockable, struct ol_object, lockable);
}

static inline struct ol_object *ol_claim_object(const struct ol_claim *claim)
{
	return ol_object_of(claim->lockable);
}

/* It is set under the registry lock. */
static inline bool ol_object_is_deleted(const struct ol_object *object)
{
	return READ_ONCE(object->lockable.deleted);
}

/* For an object that was found under RCU. */
static inline bool ol_object_try_get(struct ol_object *object)
{
	return refcount_inc_not_zero(&object->lockable.refs);
}

static __always_inline struct ol_object *ol_object_by_handle(u64 handle)
{
	struct ol_object *object = ol_handle_slot(handle & OL_HANDLE_INDEX_MASK);

	return object && object->handle == handle ? object : NULL;
}

static inline bool ol_object_is_member(const struct ol_object *object)
{
	return object->subject != object;
}

static inline struct ol_object *ol_object_parent(const struct ol_object *object)
{
	return ol_object_is_member(object) ? object->subject : object->library;
}

/* The library that decides an object's ASP and job: its own, or itself. */
static inline const struct ol_object *ol_object_home(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_LIB ? object : object->library;
}

static inline unsigned int ol_object_flags(const struct ol_object *object)
{
	return READ_ONCE(object->subject->flags);
}

static inline struct ol_object *ol_asp_primary(struct ol_object *device)
{
	return device->related ?: device;
}

void ol_object_remove(struct ol_object *object, struct list_head *gone);
void ol_object_bury(struct list_head *gone, const struct ol_thread *deleter);

/* What a node group or a logical member was created with: nodes, or physical members. */
static inline unsigned int ol_object_item_count(const struct ol_object *object)
{
	if (object->id.type == OBJLOCK_TYPE_NODGRP)
		return object->group->count;
	return object->kind == OBJLOCK_KIND_LOGICAL && object->bases ? object->bases->count : 0;
}

static inline size_t ol_object_item_size(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_NODGRP ? sizeof(u32) : sizeof(struct objlock_ref);
}

/* These keep the store informed, and need the registry lock. */
void ol_object_created(struct ol_thread *thread, struct ol_object *object);
void ol_object_will_change(const struct ol_thread *thread, struct ol_object *object);
void ol_object_exists(struct ol_object *object);
void ol_object_rely_on(struct ol_object *object);

/*
 * Named locks are keys under these hidden objects, which have no type and are in no library.
 * So nobody can lock, change or delete them. There are many so that few names share a mutex.
 */
#define OL_NAME_SHARD_BITS 6

extern struct ol_object *ol_name_shards[1 << OL_NAME_SHARD_BITS];

static inline bool ol_object_is_name_shard(const struct ol_object *object)
{
	return object->id.type == OBJLOCK_TYPE_NONE;
}

/* ---- Values ---- */

struct ol_value {
	struct ol_account *account;	/* that it counts against, until it is refunded */
	spinlock_t lock;		/* for the bytes */
	u32 size;
	u8 bytes[];
};

extern const struct objlock_format ol_lda_format;

int ol_value_set_format(struct ol_object *area, const struct objlock_format *given);
struct objlock_format ol_value_format(const struct ol_object *area);
int ol_value_complete(const struct objlock_format *format, u8 *bytes, unsigned int length);
struct ol_value *ol_value_alloc(const struct objlock_format *format);
void ol_value_free(struct ol_value *value);
void ol_value_read(struct ol_value *const *slot, const struct objlock_format *format, u8 *bytes,
		   unsigned int offset, unsigned int length);
void ol_value_write(struct ol_value **slot, struct ol_value **spare, const u8 *bytes,
		    unsigned int offset, unsigned int length);

/* ---- Authority ---- */

/* The special authorities, which count in the initial user namespace only. */
#define OL_CAP_ALLOBJ	CAP_DAC_OVERRIDE
#define OL_CAP_IOSYSCFG	CAP_SYS_ADMIN
#define OL_CAP_SECADM	CAP_CHOWN

struct ol_acl_entry {
	union {
		kuid_t uid;
		kgid_t gid;
	};
	u16 who;
	u16 rights;
};

/* An object's private entries and its authorization list. It is replaced, never changed. */
struct ol_acl {
	struct rcu_head rcu;
	struct ol_object *autl;		/* referenced, and counts a dependent */
	unsigned int count;
	struct ol_acl_entry entries[];
};

/* Whom something is being shown to. */
struct ol_viewer {
	const struct cred *cred;
	struct pid_namespace *pid_ns;
	u64 job_id;
};

/* The calling thread. It is good until the call returns. */
static inline struct ol_viewer ol_viewer_of(const struct ol_thread *thread)
{
	return (struct ol_viewer){
		.cred = current_cred(),
		.pid_ns = ns_of_pid(thread->member->tgid),
		.job_id = ol_thread_job_id(thread),
	};
}

static inline struct ol_acl *ol_acl_locked(const struct ol_object *object)
{
	return rcu_dereference_protected(object->acl, lockdep_is_held(&ol_registry_lock));
}

/* For credentials that need not be the caller's. Nothing is audited. */
static inline bool ol_authority_has_allobj(const struct cred *cred)
{
	return cred->user_ns == &init_user_ns && cap_raised(cred->cap_effective, OL_CAP_ALLOBJ);
}

unsigned int ol_authority_rights(const struct ol_object *subject, const struct cred *cred);
unsigned int ol_authority_viewer_rights(const struct ol_object *subject, const struct cred *cred);
unsigned int ol_authority_common_rights(const struct ol_object *subject);
bool ol_authority_has_slow(const struct ol_object *subject, unsigned int rights);
bool ol_authority_has_any(const struct ol_object *subject, unsigned int rights);
int ol_authority_check_asp(struct ol_object *device);
int ol_authority_check_place(const struct ol_object *object, u64 job_id);
bool ol_authority_may_see(const struct ol_object *object, const struct ol_viewer *viewer);

/* Whether the calling task has all of @rights. This and what follows need RCU. */
static inline bool ol_authority_has(const struct ol_object *subject, unsigned int rights)
{
	if (likely(!rcu_access_pointer(subject->acl) &&
		   (READ_ONCE(subject->public_rights) & rights) == rights))
		return true;
	return ol_authority_has_slow(subject, rights);
}

/* Whether the calling task, in that job, can reach an object and has @rights on it. */
static __always_inline int ol_authority_check(const struct ol_object *object, u64 job_id,
					      unsigned int rights)
{
	if (unlikely(READ_ONCE(object->flags) & (OBJLOCK_OBJECT_QTEMP | OL_OBJECT_IN_ASP))) {
		int error = ol_authority_check_place(object, job_id);

		if (error)
			return error;
	}
	if (!ol_authority_has(object->library, OBJLOCK_EXECUTE))
		return ol_error(LIBRARY_AUTHORITY);
	return ol_authority_has(object->subject, rights) ? 0 : ol_error(OBJECT_AUTHORITY);
}

int ol_authorize_check_arguments(const struct objlock_authorize *args, struct ol_acl_entry *entry);
int ol_authorize_check_caller(const struct ol_thread *thread, const struct ol_object *object,
			      const struct objlock_authorize *args,
			      const struct ol_acl_entry *entry);
int ol_authorize(const struct ol_thread *thread, struct ol_object *object,
		 const struct objlock_authorize *args, const struct ol_acl_entry *entry);

/* ---- From a name to an object that the caller may lock ---- */

/* A library list. It holds names, so it locks nothing, and is replaced, never changed. */
struct ol_libl {
	struct rcu_head rcu;
	char asp_group[OBJLOCK_NAME_SIZE];
	u16 system_count;
	u16 product_count;
	u16 current_count;		/* 0 or 1 */
	u16 count;
	char names[][OBJLOCK_NAME_SIZE];	/* system, product, current, user */
};

extern struct ol_libl *ol_initial_libl;

/* Needs RCU. */
static inline const struct ol_libl *ol_libl_of(const struct ol_thread *thread)
{
	return rcu_dereference(thread->libl) ?: rcu_dereference(thread->job->libl) ?:
	       ol_initial_libl;
}

static inline unsigned int ol_libl_first_user(const struct ol_libl *libl)
{
	return libl->system_count + libl->product_count + libl->current_count;
}

const char *ol_libl_current(const struct ol_libl *libl);
bool ol_libl_has(const struct ol_libl *libl, const char *name);

/* A job's file overrides. They are replaced, never changed. */
struct ol_overrides {
	struct rcu_head rcu;
	unsigned int count;
	struct objlock_override entries[];
};

/* A file without a member means its first, as it does in a lock. */
#define OL_RESOLVE_DATA	0x1

int ol_resolve_check_name(const struct objlock_name *name);
struct ol_object *ol_resolve_get(const struct ol_thread *thread, const struct objlock_ref *ref,
				 unsigned int flags);

/* These need RCU, and take no reference. */
struct ol_object *ol_resolve(const struct ol_thread *thread, const struct objlock_ref *ref,
			     unsigned int flags);
struct ol_object *ol_resolve_name(const struct ol_thread *thread, const struct objlock_name *name,
				  unsigned int flags);
struct ol_object *ol_resolve_asp(const char *name);
struct ol_object *ol_resolve_in_name_space(const struct ol_thread *thread,
					   const struct ol_libl *libl, const char *name);
struct ol_object *ol_resolve_library(const struct ol_thread *thread, const char *asp,
				     const char *name);

/* The one library that objects of this type live in, if there is one. */
static inline struct ol_object *ol_resolve_home(unsigned int type)
{
	unsigned int rules = ol_types[type].rules;

	return rules & OBJLOCK_RULE_IN_QSYS ? ol_qsys :
	       rules & OBJLOCK_RULE_IN_QUSRSYS ? ol_qusrsys : NULL;
}

static inline bool ol_resolve_means_libl(const char *library)
{
	return ol_name_is(library, "") || ol_name_is(library, "*LIBL");
}

static inline bool ol_resolve_means_first(const char *member)
{
	return ol_name_is(member, "") || ol_name_is(member, "*FIRST");
}

/* What a caller wants an object for. */
struct ol_purpose {
	unsigned int state;	/* on the object itself */
	unsigned int scope;
	unsigned int any_right;	/* of which it needs one besides *OBJOPR, or 0 */
	bool use;		/* open, key or segment: overrides apply, the tables do not */
	bool keyed;
	bool release;
	u32 wait_file_ms;	/* out, for use */
	u32 wait_record_ms;
};

static __always_inline int ol_admit_type(const struct ol_object *object, unsigned int state,
					 unsigned int scope)
{
	if (unlikely(!(object->states & BIT(state))))
		return object->states ? ol_error(STATE_FOR_TYPE) : ol_error(NOT_ALLOCATABLE);
	if (scope == OBJLOCK_SCOPE_THREAD &&
	    !(ol_types[object->id.type].rules & OBJLOCK_RULE_THREAD))
		return ol_error(SCOPE_FOR_TYPE);
	return 0;
}

struct ol_object *ol_admit(const struct ol_thread *thread, struct objlock_ref *ref,
			   struct ol_purpose *purpose);
struct ol_object *ol_admit_name(const struct objlock_ref *ref, const struct ol_key_name *key);
int ol_admit_stranger(const struct ol_thread *thread, const struct ol_object *object);

/* These two need RCU, and take no reference. */
struct ol_object *ol_admit_find(const struct ol_thread *thread, struct objlock_ref *ref,
				struct ol_purpose *purpose);
struct ol_owner *ol_space_find(const struct ol_thread *thread, u64 handle);

struct ol_owner *ol_space_get(const struct ol_thread *thread, u64 handle);
int ol_space_attach(struct ol_thread *thread, u64 handle);

/* ---- Calls that lock ---- */

/* A request, with all that the table does not know about it. A thread keeps one for reuse. */
struct ol_call {
	struct ol_request request;	/* first, since the table frees it */
	struct ol_thread *thread;

	struct_group(of_one_call,
		struct ol_owner *space;		/* referenced, if the owner is a space */
		struct ol_why *why;
		__s64 __user *user_deadline;
		s64 deadline;			/* as given, until ol_call_fix_deadline() */
		u64 epoch;			/* of the tokens of remote claims */
		u32 wait_ms;			/* what OBJLOCK_DEFAULT_WAIT means */
		u16 any_right;			/* of which a remote file must give one, or 0 */
		bool timed;			/* the deadline is on the host's clock */
		bool by_default;		/* and was given as OBJLOCK_DEFAULT_WAIT */
	);
	struct ol_viewer viewer;		/* set with the deadline */

	/* A victim's cycle, until its request has failed. */
	struct objlock_lock *cycle;
	unsigned int cycle_length;
	struct ol_claim *cycle_claim;
	u64 cycle_holder;

	/* Scratch space for the fast path. On the stack it would be cleared at every call. */
	struct objlock_entry entry;
	struct objlock_grant grant;
	struct ol_fast_entry entries[OBJLOCK_ENTRIES_MAX];
	struct ol_key_name key;
	u8 key_bytes[OBJLOCK_KEY_MAX];
};

static inline struct ol_call *ol_call_of(const struct ol_request *request)
{
	return container_of(request, struct ol_call, request);
}

/* A call that did not wait this time leaves no place in line for a later one. */
static __always_inline void ol_call_forget_place(struct ol_thread *thread,
						 const __s64 __user *deadline)
{
	if (unlikely(thread->place.call == deadline))
		thread->place.call = NULL;
}

struct ol_call *ol_call_begin(struct ol_thread *thread);
int ol_call_set_scope(struct ol_call *call, unsigned int scope, u64 space);
int ol_call_set_deadline(struct ol_call *call, s64 deadline);
void ol_call_fix_deadline(struct ol_call *call);
int ol_call_add(struct ol_call *call, struct ol_object *object, const struct ol_key_name *key,
		u64 rank, struct ol_group *group, int entry);
int ol_call_add_open(struct ol_call *call, struct ol_object *object, unsigned int state);
int ol_call_try_open(struct ol_open *open, struct ol_object *object, unsigned int state,
		     bool patient);
int ol_call_acquire(struct ol_call *call, __s64 __user *deadline);
int ol_call_interrupted(struct ol_call *call, __s64 __user *deadline);
void ol_call_clear(struct ol_call *call);
void ol_call_end(struct ol_call *call);

/* The claim on an object itself. It is @named unless a key implies it. */
static inline struct ol_claim *ol_call_claim(struct ol_call *call, struct ol_lockable *lockable,
					     u64 rank, int entry, bool named)
{
	struct ol_claim *claim = ol_request_claim(&call->request, lockable, NULL, rank, entry);

	if (claim) {
		claim->named = named;
		claim->reports = named;
		claim->fenced = named;
	}
	return claim;
}

/* Makes a grant the owner's for good. If that fails, it is undone. */
static inline int ol_call_confirm(struct ol_call *call)
{
	return unlikely(call->request.provisional) ? ol_request_confirm(&call->request) : 0;
}

/* One count of one hold, with what it implies. @key may be NULL. */
static inline bool ol_release_one(struct ol_thread *caller, struct ol_owner *owner,
				  struct ol_object *object, const struct ol_key_name *key, u64 rank)
{
	return ol_release(&(struct ol_release){
		.spares = &caller->spares, .owner = owner, .lockable = &object->lockable,
		.key = key ? *key : (struct ol_key_name){ 0 },
		.first_rank = rank, .last_rank = rank, .count = 1,
	});
}

/* ---- Other nodes ---- */

bool ol_remote_is_node(u32 node);
bool ol_remote_has_bridge(void);
int ol_remote_acquire(struct ol_call *call);
bool ol_remote_joined_since(const struct ol_call *call);
int ol_remote_control(struct objlock_cluster *args);
void ol_remote_settle(void);

/* These two need the registry lock. */
bool ol_remote_declare(struct ol_object *object);
void ol_remote_undeclare(struct ol_object *object);

/* ---- Telling user space ---- */

/* A lock that is held or wanted, before it is put in any viewer's terms. */
struct ol_lock_info {
	const struct ol_object *object;
	struct ol_key_name key;
	const struct ol_owner *owner;		/* NULL: on another node, or nobody */
	const struct ol_call *call;		/* of a waiter */
	u64 rank;
	u64 count;
	u64 since;				/* jiffies */
	u32 node;
	u8 status;				/* 0 means held */
};

void ol_info_of_hold(struct ol_lock_info *lock, const struct ol_hold *hold);
void ol_info_of_claim(struct ol_lock_info *lock, const struct ol_claim *claim);
void ol_report_ref(struct objlock_ref *ref, const struct ol_object *object);
bool ol_report(struct objlock_lock *row, const struct ol_lock_info *lock,
	       const struct ol_viewer *viewer);
void ol_event_object(unsigned int type, const struct ol_object *object,
		     const struct ol_thread *thread);

bool ol_describe(struct objlock_object *info, struct ol_object *object,
		 const struct ol_viewer *viewer);
void ol_describe_item(void *item, const struct ol_object *object, unsigned int index,
		      const struct ol_viewer *viewer);
void ol_describe_authorities(struct objlock_authority *rows, unsigned int count,
			     const struct ol_acl *acl, const struct ol_viewer *viewer);

/* What the registry asks of the layers above it. */
struct ol_registry_ops {
	void (*send_event)(unsigned int type, const struct ol_lock_info *lock,
			   const struct ol_lock_info *blocker);
	void (*changing)(struct ol_object *object, bool deleted);
	void (*bound_object_deleted)(struct ol_object *object);
	void (*free_segments)(struct ol_segments *segments);
};

int ol_registry_init(const struct ol_registry_ops *ops);
void ol_registry_uninit(void);

#endif
