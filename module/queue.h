/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_QUEUE_H
#define OL_QUEUE_H

#include <linux/mutex.h>

struct ol_claim;
struct ol_hold;
struct ol_object;
struct ol_owner;
struct ol_request;
struct ol_resource;

/* What keeps a request waiting: a hold, or else an earlier claim. */
struct ol_obstacle {
	const struct ol_claim *claim;
	const struct ol_hold *hold;
	const struct ol_claim *waiter;
};

/* Guards every queue, and the holds of pinned resources. It comes before the spinlocks. */
extern struct mutex ol_queue_mutex;

#define ol_queue_assert_locked() lockdep_assert_held(&ol_queue_mutex)

static inline void ol_queue_lock(void)
{
	mutex_lock(&ol_queue_mutex);
}

void ol_queue_unlock(void);

/* These need the queue lock. What follows from them is done by ol_queue_unlock(). */
void ol_queue_pin(struct ol_request *request);
void ol_queue_unpin(struct ol_request *request);
void ol_queue_submit(struct ol_request *request);
void ol_queue_reconsider(struct ol_request *request);
void ol_queue_expire(struct ol_request *request);
void ol_queue_conclude(struct ol_request *request, int result);
void ol_queue_refuse(struct ol_request *request, int error, const struct ol_obstacle *obstacle);
void ol_queue_serve_and_unpin(struct ol_resource *resource);
void ol_queue_fail_owner(struct ol_owner *owner);
void ol_queue_fail_object(struct ol_object *object);

#endif
