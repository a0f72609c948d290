/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_ORDER_H
#define OL_ORDER_H

#include "queue.h"

/* These need the queue lock. */
u64 ol_order_new_stamp(void);
bool ol_order_must_yield(struct ol_request *request, struct ol_obstacle *obstacle);
bool ol_order_keeps_anybody_waiting(const struct ol_request *request);
void ol_order_review(struct ol_request *request);

#endif
