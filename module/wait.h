/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_WAIT_H
#define OL_WAIT_H

#include "request.h"

static inline bool ol_wait_is_over(const struct ol_request *request)
{
	/* Pairs with let_go(). */
	return smp_load_acquire(&request->done);
}

void ol_wait_set_deadline(struct ol_request *request);
s64 ol_wait_user_deadline(const struct ol_request *request);
ktime_t ol_wait_patience(const struct ol_request *request, ktime_t now);
int ol_wait_for_grant(struct ol_request *request);
void ol_wait_withdraw(struct ol_request *request, int error);
void ol_wait_stop_timer(struct ol_request *request);

/* These need the queue lock. */
bool ol_wait_is_impatient(struct ol_request *request);
void ol_wait_arm_timer(struct ol_request *request);

#endif
