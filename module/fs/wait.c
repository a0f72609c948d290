// SPDX-License-Identifier: GPL-2.0
/*
 * An open that has to wait. It cannot do so in the handler, where it would hold up every
 * user of fsnotify. So the system call is made to restart, and the task waits on its way
 * back to user space, with no lock held, as an ordinary request. A module can run there only
 * as the release of a file. The restarted call then finds the outcome in a table.
 */
#include <linux/anon_inodes.h>
#include <linux/hashtable.h>
#include <linux/sched/signal.h>

#include "internal.h"

const struct file_operations *ol_device __ro_after_init;

/* A wait is in here only from its end until its call restarts. */
static DEFINE_HASHTABLE(outcomes, 10);
static DEFINE_SPINLOCK(outcomes_lock);

static struct hlist_head *bucket_of(const struct pid *task)
{
	return &outcomes[hash_ptr(task, HASH_BITS(outcomes))];
}

void ol_wait_free(struct ol_wait *wait)
{
	if (!wait)
		return;
	if (wait->open)
		ol_owner_put(&wait->open->owner);
	ol_object_put(wait->object);
	put_pid(wait->task);
	kfree(wait);
}

/* A signal handler may never return, and a later open must not be left with no time to wait. */
static bool is_stale(const struct ol_wait *wait)
{
	if (!pid_has_task(wait->task, PIDTYPE_PID))
		return true;
	return time_after(jiffies, wait->ended + 4 * OL_RESTART_TIME) &&
	       (!wait->interrupted || ktime_get() >= wait->deadline);
}

/* The caller's earlier wait for this lock, or NULL. A signal handler may open another file. */
struct ol_wait *ol_wait_take(const struct ol_object *object, unsigned int state)
{
	struct hlist_head *bucket = bucket_of(task_pid(current));
	struct ol_wait *wait;

	if (likely(hlist_empty(bucket)))
		return NULL;
	spin_lock(&outcomes_lock);
	hlist_for_each_entry(wait, bucket, node)
		if (wait->task == task_pid(current) && wait->object == object &&
		    wait->state == state)
			break;
	if (wait)
		hlist_del(&wait->node);
	spin_unlock(&outcomes_lock);
	if (!wait || !is_stale(wait))
		return wait;
	ol_wait_free(wait);
	return NULL;
}

/* Frees the outcomes that no call will come back for. */
void ol_waits_purge(bool all)
{
	struct hlist_head *bucket;
	struct hlist_node *next;
	struct ol_wait *wait;

	for (bucket = outcomes; bucket < outcomes + HASH_SIZE(outcomes); bucket++) {
		HLIST_HEAD(stale);

		if (hlist_empty(bucket))
			continue;
		spin_lock(&outcomes_lock);
		hlist_for_each_entry_safe(wait, next, bucket, node) {
			if (all || is_stale(wait)) {
				hlist_del(&wait->node);
				hlist_add_head(&wait->node, &stale);
			}
		}
		spin_unlock(&outcomes_lock);
		hlist_for_each_entry_safe(wait, next, &stale, node)
			ol_wait_free(wait);
		cond_resched();
	}
}

/* The thread's own reason is that of its latest call to the device, and stays so. */
static int acquire(struct ol_wait *wait, struct ol_thread *thread)
{
	struct ol_call *call = ol_call_begin(thread);
	struct ol_why why = { 0 };
	int error;

	if (!call)
		return -ENOMEM;
	call->why = &why;
	call->wait_ms = READ_ONCE(wait->object->subject->wait_file_ms);
	call->deadline = OBJLOCK_DEFAULT_WAIT;
	ol_call_fix_deadline(call);
	if (wait->deadline == OBJLOCK_DEFAULT_WAIT)
		wait->deadline = call->deadline;
	call->deadline = wait->deadline;
	call->request.owner = &wait->open->owner;
	call->request.id = wait->id;
	call->request.since = wait->since;
	error = ol_call_add_open(call, wait->object, wait->state) ?:
		ol_request_acquire(&call->request);
	wait->id = call->request.id;
	wait->since = call->request.since;
	ol_call_end(call);
	ol_why_clear(&why);
	return error;
}

static int sleep_for_lock(struct ol_wait *wait)
{
	struct sighand_struct *handlers = rcu_dereference_protected(current->sighand, true);
	struct ol_thread *thread = ol_thread_borrow();
	int error;

	if (!thread)
		return -ENOMEM;
	/* The flag that makes the call restart stands for no signal. */
	spin_lock_irq(&handlers->siglock);
	recalc_sigpending();
	spin_unlock_irq(&handlers->siglock);
	error = acquire(wait, thread);
	ol_thread_return(thread, ol_device);
	/* A task that is about to stop, or to run a handler, must keep nobody waiting. */
	if (!error && task_sigpending(current))
		error = -ERESTARTSYS;
	set_thread_flag(TIF_SIGPENDING);
	return error;
}

/* Any other error is a refusal. */
static bool may_wait_again(int error)
{
	return !error || error == -ERESTARTSYS || error == ol_error(OWNER_ENDED) ||
	       error == ol_error(NO_OBJECT);
}

static int wait_on_the_way_out(struct inode *inode, struct file *file)
{
	struct ol_wait *wait = file->private_data;
	struct ol_open *open = wait->open;
	bool returns = task_pid(current) == wait->task && !(current->flags & PF_EXITING);
	int error = returns ? sleep_for_lock(wait) : -ESRCH;

	ol_owner_get(&open->owner);
	if (!ol_open_has_waited(open, !error)) {
		ol_owner_put(&open->owner);
		wait->open = NULL;
	}
	wait->interrupted = error == -ERESTARTSYS;
	wait->ended = jiffies;
	if (!may_wait_again(error))
		wait->deadline = OBJLOCK_NO_WAIT;
	if (!returns || (wait->interrupted && !ol_signal_will_restart())) {
		ol_wait_free(wait);
		return 0;
	}
	spin_lock(&outcomes_lock);
	hlist_add_head(&wait->node, bucket_of(wait->task));
	spin_unlock(&outcomes_lock);
	return 0;
}

static const struct file_operations wait_operations = {
	.owner = THIS_MODULE,
	.release = wait_on_the_way_out,
};

static struct ol_wait *create(struct ol_object *object, unsigned int state)
{
	struct ol_wait *wait = kzalloc(sizeof(*wait), GFP_KERNEL_ACCOUNT);

	if (wait) {
		wait->task = get_pid(task_pid(current));
		wait->object = ol_object_get(object);
		wait->state = state;
		wait->deadline = OBJLOCK_DEFAULT_WAIT;
	}
	return wait;
}

/* Takes @open, and the caller's earlier @wait if it has one. Returns the error for the open. */
int ol_wait_begin(struct ol_wait *wait, struct ol_open *open, struct ol_object *object,
		  unsigned int state)
{
	struct file *file;

	wait = wait ?: create(object, state);
	file = wait ? anon_inode_getfile("[objlock-wait]", &wait_operations, wait, O_RDONLY) :
		      ERR_PTR(-ENOMEM);
	if (IS_ERR(file)) {
		ol_open_end(open, OL_ENDED);
		ol_wait_free(wait);
		return PTR_ERR(file);
	}
	if (wait->open)
		ol_owner_put(&wait->open->owner);
	wait->open = open;
	ol_open_will_wait(open, object);
	fput(file);
	set_thread_flag(TIF_SIGPENDING);
	return -ERESTARTSYS;
}
