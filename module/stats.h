/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_STATS_H
#define OL_STATS_H

#include <linux/percpu.h>

#include <objlock/abi.h>

/* Gauges go up on one CPU and down on another; only the sums mean anything. */
DECLARE_PER_CPU(struct objlock_stats, ol_stats);

#define ol_stats_inc(field)	this_cpu_inc(ol_stats.field)
#define ol_stats_dec(field)	this_cpu_dec(ol_stats.field)

long ol_stats_ioctl(struct objlock_stats __user *user);

#endif
