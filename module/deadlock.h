/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DEADLOCK_H
#define OL_DEADLOCK_H

struct ol_request;

/* These two need the queue lock. */
void ol_deadlock_check(struct ol_request *request);
void ol_deadlock_suspect(struct ol_request *request);

void ol_deadlock_look_again(void);
void ol_deadlock_uninit(void);

#endif
