/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_REPORT_H
#define OL_REPORT_H

#include "hold.h"

struct ol_claim;
struct ol_obstacle;
struct ol_request;
struct ol_viewer;

/* A lock that is held or wanted, before it is put in any viewer's terms. */
struct ol_sighting {
	const struct ol_object *object;
	struct ol_key_name key;
	const struct ol_owner *owner;		/* NULL if it is on another node */
	const struct ol_request *request;	/* of a waiter */
	u64 rank;
	u64 count;
	u64 since;				/* jiffies */
	u32 node;
	u8 status;				/* 0 means held */
};

/* Why a thread's latest call failed. */
struct ol_why {
	int blamed;		/* the error that the details are for, until it is recorded */
	u32 cause;
	s32 entry;
	u32 length;
	struct objlock_lock *cycle;
	struct objlock_lock blocker;
};

void ol_sight_hold(struct ol_sighting *sighting, const struct ol_hold *hold);
void ol_sight_claim(struct ol_sighting *sighting, const struct ol_claim *claim);
void ol_sight_obstacle(struct ol_sighting *sighting, const struct ol_obstacle *obstacle);

struct ol_viewer ol_viewer_of(const struct ol_thread *thread);
void ol_report_ref(struct objlock_ref *ref, const struct ol_object *object);
bool ol_report(struct objlock_lock *row, const struct ol_sighting *sighting,
	       const struct ol_viewer *viewer);

void ol_why_clear(struct ol_why *why);
int ol_why_blame(struct ol_why *why, int error, int entry);
void ol_why_move(struct ol_why *to, struct ol_why *from);
long ol_why_record(struct ol_why *why, long error);
long ol_why_ioctl(struct ol_thread *thread, struct objlock_explain __user *user);

#endif
