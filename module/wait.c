// SPDX-License-Identifier: GPL-2.0
/* Sleeping in the queue: deadlines, patience and signals. */
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/sched/stat.h>
#include <linux/time_namespace.h>

#include "compat.h"
#include "queue.h"
#include "wait.h"

#define VAIN_SPINS_MAX 7

static unsigned short spin_us = 25;
module_param(spin_us, ushort, 0644);
MODULE_PARM_DESC(spin_us, "Microseconds that a waiter may stay awake on an idle CPU");

/* How far the caller's monotonic clock is ahead of the host's. */
static s64 clock_offset(void)
{
	struct timespec64 offset = { 0 };

	timens_add_monotonic(&offset);
	return timespec64_to_ns(&offset);
}

static ktime_t after(ktime_t now, u32 ms)
{
	return ms == OBJLOCK_MS_FOREVER ? OBJLOCK_FOREVER : ktime_add_ms(now, ms);
}

/* Puts the deadline on the host's clock. Only the requesting task can. */
void ol_wait_set_deadline(struct ol_request *request)
{
	s64 deadline = request->deadline;
	u32 ms = request->wait_ms;

	if (request->timed)
		return;
	request->timed = true;
	request->viewer = ol_viewer_of(request->thread);
	request->by_default = deadline == OBJLOCK_DEFAULT_WAIT;
	if (request->by_default) {
		if (ms == OBJLOCK_MS_INHERIT)
			ms = READ_ONCE(request->thread->job->default_wait_ms);
		request->deadline = ms ? after(ktime_get(), ms) : OBJLOCK_NO_WAIT;
	} else if (deadline != OBJLOCK_NO_WAIT && deadline != OBJLOCK_FOREVER) {
		if (check_sub_overflow(deadline, clock_offset(), &deadline))
			deadline = OBJLOCK_FOREVER;
		request->deadline = max_t(s64, deadline, 1);
	}
}

s64 ol_wait_user_deadline(const struct ol_request *request)
{
	if (request->deadline == OBJLOCK_NO_WAIT || request->deadline == OBJLOCK_FOREVER)
		return request->deadline;
	return request->deadline + clock_offset();
}

/* A job that waits without end must still not hang on order alone. */
ktime_t ol_wait_patience(const struct ol_request *request, ktime_t now)
{
	u32 ms = READ_ONCE(request->thread->job->default_wait_ms);

	return min(request->deadline,
		   after(now, ms == OBJLOCK_MS_FOREVER ? OL_DEFAULT_WAIT_MS : ms));
}

bool ol_wait_is_impatient(struct ol_request *request)
{
	if (!request->impatient)
		request->impatient = ktime_get() >= request->patience;
	return request->impatient;
}

static enum hrtimer_restart on_timer(struct hrtimer *timer)
{
	queue_work(system_unbound_wq, &container_of(timer, struct ol_request, timer)->timer_work);
	return HRTIMER_NORESTART;
}

static void timer_work(struct work_struct *work)
{
	struct ol_request *request = container_of(work, struct ol_request, timer_work);

	ol_queue_lock();
	if (ktime_get() >= request->deadline) {
		ol_queue_expire(request);
	} else if (request->queued) {
		ol_wait_is_impatient(request);
		ol_wait_arm_timer(request);
		ol_queue_reconsider(request);
	}
	ol_queue_unlock();
}

/* A sleeper keeps its own deadline, so most requests never need the timer. */
void ol_wait_arm_timer(struct ol_request *request)
{
	ktime_t when = request->sleeper ? OBJLOCK_FOREVER : request->deadline;

	if (request->delayed && !request->impatient && request->patience < request->deadline)
		when = request->patience;
	if (when == OBJLOCK_FOREVER)
		return;
	if (!request->timer_used) {
		request->timer_used = true;
		hrtimer_setup(&request->timer, on_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
		INIT_WORK(&request->timer_work, timer_work);
	}
	hrtimer_start(&request->timer, when, HRTIMER_MODE_ABS);
}

/* The request has left the queue, so nothing starts the timer again. */
void ol_wait_stop_timer(struct ol_request *request)
{
	if (!request->timer_used)
		return;
	hrtimer_cancel(&request->timer);
	cancel_work_sync(&request->timer_work);
	request->timer_used = false;
}

/* A grant that came first stands. */
void ol_wait_withdraw(struct ol_request *request, int error)
{
	ol_queue_lock();
	if (request->queued)
		ol_queue_conclude(request, error);
	ol_queue_unlock();
}

/*
 * Being put to sleep and woken takes longer than many locks are held. So with a
 * CPU that nobody else wants, wait awake for a moment, as a kernel mutex does.
 * Each time that this is in vain, the thread does without for twice as many waits.
 */
static void spin(struct ol_request *request, struct ol_thread *caller)
{
	s64 limit = (s64)READ_ONCE(spin_us) * NSEC_PER_USEC;
	ktime_t end;

	if (!limit || num_online_cpus() == 1 || !single_task_running())
		return;
	if (caller->spins_to_skip) {
		caller->spins_to_skip--;
		return;
	}
	end = min(request->deadline, ktime_add_ns(ktime_get(), limit));
	while (!ol_wait_is_over(request)) {
		if (need_resched() || signal_pending(current) || !single_task_running())
			return;
		if (ktime_get() >= end) {
			caller->spins_to_skip = BIT(caller->vain_spins) - 1;
			caller->vain_spins = min(caller->vain_spins + 1, VAIN_SPINS_MAX);
			return;
		}
		cpu_relax();
	}
	caller->vain_spins = 0;
}

static void sleep_in_queue(struct ol_request *request)
{
	ktime_t *deadline = request->deadline == OBJLOCK_FOREVER ? NULL : &request->deadline;
	bool expired = false;

	for (;;) {
		set_current_state(TASK_INTERRUPTIBLE);
		if (ol_wait_is_over(request) || expired || signal_pending(current))
			break;
		expired = !schedule_hrtimeout_range(deadline, 0, HRTIMER_MODE_ABS);
	}
	__set_current_state(TASK_RUNNING);
	if (ol_wait_is_over(request))
		return;
	if (expired) {
		ol_queue_lock();
		ol_queue_expire(request);
		ol_queue_unlock();
	} else {
		ol_wait_withdraw(request, -ERESTARTSYS);
	}
}

static void arrive(struct ol_request *request)
{
	struct ol_thread *caller = ol_request_caller(request);
	ktime_t now = request->deadline == OBJLOCK_NO_WAIT ? 0 : ktime_get();

	request->id = U64_MAX;
	request->since = get_jiffies_64();
	request->impatient = now >= request->deadline;
	request->patience = ol_wait_patience(request, now);
	request->done = false;
	INIT_LIST_HEAD(&request->agenda_node);
	INIT_LIST_HEAD(&request->suspect_node);
	request->sleeper = request->pollers ? NULL : current;
	if (!caller)
		return;
	if (caller->interrupted_handle == request->claims->object->handle &&
	    time_before(jiffies, caller->interrupted_at + HZ))
		request->patience = min(request->patience, caller->interrupted_patience);
	caller->interrupted_handle = 0;
}

/* Returns ol_error(PENDING) if the outcome is for pollers to pick up. */
int ol_wait_for_grant(struct ol_request *request)
{
	struct ol_thread *caller = ol_request_caller(request);

	ol_wait_set_deadline(request);
	arrive(request);
	ol_queue_lock();
	ol_queue_submit(request);
	ol_queue_unlock();
	if (request->pollers)
		return ol_error(PENDING);

	if (caller && !ol_wait_is_over(request))
		spin(request, caller);
	if (!ol_wait_is_over(request))
		sleep_in_queue(request);
	ol_wait_stop_timer(request);
	if (request->result == -ERESTARTSYS && caller) {
		caller->interrupted_handle = request->claims->object->handle;
		caller->interrupted_at = jiffies;
		caller->interrupted_patience = request->patience;
	}
	return request->result;
}
