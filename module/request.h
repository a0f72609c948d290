/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_REQUEST_H
#define OL_REQUEST_H

#include <linux/hrtimer.h>
#include <linux/workqueue.h>

#include "authority.h"
#include "job.h"

/* One lock that a request needs. An entry makes one, and more for what it implies. */
struct ol_claim {
	struct ol_request *request;
	struct ol_object *object;	/* referenced */
	struct ol_owner *owner;
	u64 rank;
	struct ol_key_name key;		/* the bytes are the claim's own */
	struct list_head *group;	/* where its hold is listed, if not with the rest */
	struct ol_hold *spare;		/* so that granting allocates nothing */
	struct ol_key *spare_key;
	struct ol_resource *resource;	/* while pinned, or under object->lock */
	u64 token;
	u16 remote;			/* the object's OL_OBJECT_REMOTE flags, when claimed */
	s8 entry;
	bool named;			/* the entry's own, and not implied */
	bool reports;			/* tells of abandonment, and clears it */
	bool abandoned;
	bool abandoned_remotely;
	bool reserved;			/* has its share of the node's DLM lock */

	/* Under the queue lock. */
	u8 seen_states;
	u64 seen;
	struct list_head node;
};

/* Requests with more claims than this go straight to the queue lock. */
#define OL_QUICK_CLAIMS 128

struct ol_request {
	struct ol_thread *thread;
	struct ol_claim *claims;
	unsigned int capacity;

	struct_group(of_one_call,
		unsigned int count;
		struct ol_owner *owner;
		struct ol_owner *attached;	/* the thread's lock space */
		struct ol_object *space;	/* referenced, if the owner is a space */
		s64 deadline;			/* as given, until ol_wait_set_deadline() */
		u32 wait_ms;			/* what OBJLOCK_DEFAULT_WAIT means */
		u16 any_right;			/* of which a remote file must give one, or 0 */
		u8 flags;			/* OBJLOCK_REQUEST_* */
		bool timed;			/* the deadline is on the host's clock */
		bool by_default;		/* and was given as OBJLOCK_DEFAULT_WAIT */
		bool changing;			/* is for creating, changing or deleting */
		bool remote;			/* some claim is */
		bool shares_taken;		/* by its provisional holds, from the claims */
		bool wants_tokens;
		bool timer_used;
		u32 provisional;		/* if not 0, grants are uncollected under this id */
		u64 epoch;			/* of the tokens of remote claims */
		struct ol_why *why;
	);

	/* From here on, set when it comes to the queue, and under the queue lock. */
	u64 id;				/* order of arrival; U64_MAX if it does not wait */
	u64 since;			/* jiffies */
	ktime_t patience;		/* when order alone stops delaying it */
	struct ol_viewer viewer;
	struct task_struct *sleeper;	/* or NULL, to wake pollers */
	struct wait_queue_head *pollers;
	int result;
	bool queued;
	bool impatient;
	bool delayed;			/* by order alone, when last judged */
	bool done;			/* the queue has let go of it */
	struct list_head job_node;
	struct list_head space_node;
	struct list_head agenda_node;
	struct list_head suspect_node;
	struct list_head search_node;
	u64 visited;			/* stamps of searches */
	u64 can_run;
	struct ol_claim *via_claim;	/* how the deadlock search came here */
	struct ol_hold *via_hold;
	struct hrtimer timer;
	struct work_struct timer_work;

	struct ol_object *locked[OL_QUICK_CLAIMS];	/* scratch space for grant.c */
};

#define ol_for_each_claim(claim, request) \
	for (claim = (request)->claims; claim < (request)->claims + (request)->count; claim++)

static inline unsigned int ol_claim_state(const struct ol_claim *claim)
{
	return ol_rank_state(claim->rank);
}

/* A provisional hold's serial is its request's id, this bit, and its claim's index. */
#define OL_SERIAL_HAS_SHARE BIT(14)
static_assert(OBJLOCK_ENTRIES_MAX * (OBJLOCK_BASES_MAX + 2) < OL_SERIAL_HAS_SHARE);

/* A provisional grant has a hold for each claim, which no DLCOBJ can reach. */
static inline u64 ol_claim_granted_rank(const struct ol_claim *claim)
{
	const struct ol_request *request = claim->request;

	if (likely(!request->provisional))
		return claim->rank;
	return ol_rank(ol_claim_state(claim), OBJLOCK_ORIGIN_UNCOLLECTED,
		       (u64)request->provisional * 2 * OL_SERIAL_HAS_SHARE |
		       (request->shares_taken ? OL_SERIAL_HAS_SHARE : 0) |
		       (claim - request->claims));
}

static inline bool ol_request_is_async(const struct ol_request *request)
{
	return request->flags & OBJLOCK_REQUEST_ASYNC;
}

/* The record of the task that works on the request, if that is the thread itself. */
static inline struct ol_thread *ol_request_caller(const struct ol_request *request)
{
	return ol_request_is_async(request) ? NULL : request->thread;
}

u64 ol_next_serial(void);
struct ol_request *ol_request_begin(struct ol_thread *thread);
int ol_request_set_scope(struct ol_request *request, unsigned int scope, u64 space);
int ol_request_set_deadline(struct ol_request *request, s64 deadline);
int ol_request_make_provisional(struct ol_request *request);
int ol_request_make_room(struct ol_request *request, unsigned int count);
struct ol_claim *ol_request_claim(struct ol_request *request, struct ol_object *object,
				  const struct ol_key_name *key, u64 rank, int entry);
int ol_request_add(struct ol_request *request, struct ol_object *object,
		   const struct ol_key_name *key, u64 rank, struct list_head *group, int entry);
int ol_request_stock_up(struct ol_request *request);
int ol_request_acquire_locally(struct ol_request *request);
int ol_request_interrupted(const struct ol_request *request, __s64 __user *deadline);
int ol_request_acquire(struct ol_request *request, __s64 __user *deadline);
int ol_request_copy_grants(const struct ol_request *request, u64 address);
int ol_request_keep(struct ol_request *request);
void ol_request_undo(struct ol_request *request);
void ol_request_clear(struct ol_request *request);
void ol_request_end(struct ol_request *request);
void ol_request_free(struct ol_request *request);

#endif
