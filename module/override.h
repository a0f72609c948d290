/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_OVERRIDE_H
#define OL_OVERRIDE_H

#include "job.h"

/* A job's file overrides. They are replaced, never changed. */
struct ol_overrides {
	struct rcu_head rcu;
	unsigned int count;
	struct objlock_override entries[];
};

const struct objlock_override *ol_override_apply(const struct ol_job *job,
						 struct objlock_name *name);
long ol_override_ioctl(struct ol_thread *thread, const struct objlock_override __user *user);

#endif
