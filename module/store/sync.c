// SPDX-License-Identifier: GPL-2.0
/* How far the service has got, and waiting for it. Batches are numbered by their cuts. */
#include <linux/sched/signal.h>

#include "internal.h"

/* A service that shows no sign of life for this long holds up no change. */
#define PATIENCE HZ

static DECLARE_WAIT_QUEUE_HEAD(waiters);

/* Waiters read these with no lock. */
static unsigned long stored, failures;
static int failure;			/* the latest */
static unsigned long busy_at;		/* when the service was last seen at work, or woken */
static enum objlock_store_state state;
static unsigned int store_error;

static unsigned long cuts, wanted;
static bool retry_wanted;

/* What one call waits for. */
struct ticket {
	unsigned long batch;
	unsigned long failures;		/* that came before it */
};

static bool has_service(void)
{
	return state != OBJLOCK_STORE_NONE && state != OBJLOCK_STORE_STOPPED;
}

/* A service that is failing is asked to try again, since there may be room by now. */
static int take_ticket(struct ticket *ticket)
{
	int error = 0;

	mutex_lock(&ol_registry_lock);
	if (has_service()) {
		ticket->batch = cuts + ol_journal_has_changes();
		ticket->failures = failures;
		if (ticket->batch != cuts && wanted == stored)
			ol_sync_progress();
		if (ticket->batch != cuts)
			wanted = ticket->batch;
		retry_wanted = true;
		if (ol_sync_is_wanted())
			wake_up(&ol_service_wait);
	} else {
		error = ol_error(NO_SERVICE);
	}
	mutex_unlock(&ol_registry_lock);
	return error;
}

static int outcome(const struct ticket *ticket)
{
	/* Pairs with fail_waiters(). What was stored before a failure stays stored. */
	bool failed = smp_load_acquire(&failures) != ticket->failures;

	if ((long)(READ_ONCE(stored) - ticket->batch) >= 0)
		return 0;
	return failed ? READ_ONCE(failure) : ol_error(NOT_STORED);
}

static bool is_settled(const struct ticket *ticket)
{
	return outcome(ticket) != ol_error(NOT_STORED);
}

/* Waits until all earlier changes are on disk. @deadline is on the host's clock. */
int ol_store_sync(ktime_t deadline)
{
	ktime_t left = deadline == OBJLOCK_FOREVER ? KTIME_MAX : deadline - ktime_get();
	struct ticket ticket;
	int error = take_ticket(&ticket);

	if (error)
		return error;
	if (left > 0)
		error = wait_event_interruptible_hrtimeout(waiters, is_settled(&ticket), left);
	return error == -ERESTARTSYS ? error : outcome(&ticket);
}

/* For a call that has made its change, and so cannot be restarted. */
int ol_store_sync_killable(void)
{
	struct ticket ticket;

	return take_ticket(&ticket) ?:
	       wait_event_state(waiters, is_settled(&ticket), (TASK_KILLABLE | TASK_FREEZABLE)) ?:
	       outcome(&ticket);
}

/* Whether a change can be expected to reach the disk. It waits only if the last one did not. */
int ol_store_check(ktime_t deadline)
{
	enum objlock_store_state now = READ_ONCE(state);
	int error;

	if (now == OBJLOCK_STORE_RUNNING || now == OBJLOCK_STORE_STARTING)
		return 0;
	error = ol_store_sync(deadline);
	return error == ol_error(NOT_STORED) ? READ_ONCE(failure) ?: error : error;
}

static bool may_go_on(void)
{
	return !ol_journal_is_flooded_by_caller() || READ_ONCE(state) != OBJLOCK_STORE_RUNNING;
}

/*
 * Comes before a change. A user who has a fair share of the next batch waits for its cut, as
 * one who dirties many pages does. Otherwise that batch could keep everybody's from the disk.
 */
int ol_store_throttle(void)
{
	struct ticket ticket;

	if (may_go_on() || take_ticket(&ticket))
		return 0;
	while (!may_go_on() && time_before(jiffies, READ_ONCE(busy_at) + PATIENCE))
		if (wait_event_killable_timeout(waiters, may_go_on(), PATIENCE / 4) < 0)
			return -EINTR;
	return 0;
}

void ol_sync_progress(void)
{
	WRITE_ONCE(busy_at, jiffies);
}

void ol_store_report(struct objlock_stats *stats)
{
	stats->store_state = READ_ONCE(state);
	if (stats->store_state == OBJLOCK_STORE_FAILING)
		stats->store_error = READ_ONCE(store_error);
}

static void fail_waiters(int error)
{
	WRITE_ONCE(failure, error);
	/* Pairs with outcome(). */
	smp_store_release(&failures, failures + 1);
	retry_wanted = false;
	wanted = cuts;
	wake_up_all(&waiters);
}

int ol_sync_service_starts(void)
{
	if (has_service())
		return ol_error(SERVICE_RUNNING);
	WRITE_ONCE(state, OBJLOCK_STORE_STARTING);
	return 0;
}

void ol_sync_service_ends(void)
{
	WRITE_ONCE(state, OBJLOCK_STORE_STOPPED);
	fail_waiters(ol_error(NO_SERVICE));
}

bool ol_sync_is_wanted(void)
{
	return state == OBJLOCK_STORE_FAILING ? retry_wanted : wanted != cuts;
}

/* Whether batches have been cut, and none has ever reached the disk. */
bool ol_sync_has_only_tried(void)
{
	return cuts && !stored;
}

void ol_sync_cut(void)
{
	wanted = ++cuts;
	wake_up_all(&waiters);
}

/* @error is the service's errno. */
void ol_sync_stored(unsigned int error)
{
	if (error) {
		WRITE_ONCE(store_error, error);
		WRITE_ONCE(state, OBJLOCK_STORE_FAILING);
		fail_waiters(error == ENOSPC || error == EDQUOT ? ol_error(DISK_FULL) :
								  ol_error(DISK_ERROR));
		return;
	}
	WRITE_ONCE(state, OBJLOCK_STORE_RUNNING);
	WRITE_ONCE(stored, cuts);
	wake_up_all(&waiters);
}
