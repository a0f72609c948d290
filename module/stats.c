// SPDX-License-Identifier: GPL-2.0
/* Counters and tracepoints. */
#include <linux/uaccess.h>

#include "exit.h"
#include "queue.h"
#include "stats.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

DEFINE_PER_CPU(struct objlock_stats, ol_stats);

long ol_stats_ioctl(struct objlock_stats __user *user)
{
	u64 sums[sizeof(*user) / sizeof(u64)] = { 0 };
	unsigned int cpu, i;

	/* Leave out the dead, and never show a queue in the middle of a change. */
	ol_exit_flush();
	ol_queue_lock();
	for_each_possible_cpu(cpu) {
		const u64 *counters = (const u64 *)per_cpu_ptr(&ol_stats, cpu);

		for (i = 0; i < ARRAY_SIZE(sums); i++)
			sums[i] += READ_ONCE(counters[i]);
	}
	ol_queue_unlock();

	/* A gauge that is moving can add up to less than nothing. */
	for (i = 0; i < ARRAY_SIZE(sums); i++)
		sums[i] = max_t(s64, sums[i], 0);
	return copy_to_user(user, sums, sizeof(sums)) ? -EFAULT : 0;
}
