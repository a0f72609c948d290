/* SPDX-License-Identifier: MIT */
#ifndef FAULTS_FAULTS_H
#define FAULTS_FAULTS_H

#include "helpers.h"

#define BOUND_FILE "/tmp/faults.bound"

/* What every scenario starts with, in a library of its own. */
struct scene {
	const char *library_name;
	uint64_t library, area, member, logical, space;
};

/* One call, ready to be made. */
struct call {
	int fd;
	union {
		struct objlock_features features;
		struct objlock_stats stats;
		struct objlock_explain explain;
		struct objlock_request request;
		struct objlock_single single;
		struct objlock_collect collect;
		struct objlock_use use;
		struct objlock_segment segment;
		struct objlock_list list;
		struct objlock_create create;
		struct objlock_delete deletion;
		struct objlock_change change;
		struct objlock_describe describe;
		struct objlock_authorize authorize;
		struct objlock_job job;
		struct objlock_libl libl;
		struct objlock_override override;
		struct objlock_cluster cluster;
		struct objlock_keep keep;
		struct objlock_take take;
		struct objlock_task_owner task;
		struct objlock_binding binding;
		struct objlock_value value;
		struct objlock_sync sync;
		struct objlock_journal journal;
	};
};

struct scenario {
	const char *name;
	unsigned long command;	/* 0 for an open of BOUND_FILE */
	void (*prepare)(void);
	int error;		/* what the call gives with no fault */
	bool first_call;	/* it is made by a new process, so it makes the job as well */
	bool meets_given;	/* a kept lock that is given, which may be counted or not */
	/* Follows the call once it has worked. Returns false if a fault has left something. */
	bool (*finish)(void);
};

extern struct scene scene;
extern struct call call;
extern const struct scenario scenarios[];

void set_scene(void);

#endif
