// SPDX-License-Identifier: GPL-2.0
/*
 * Requests behind a descriptor. Their grants are provisional until collected,
 * so closing the descriptor can always take back exactly what was granted.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/kthread.h>
#include <linux/poll.h>
#include <linux/sched/task.h>

#include "calls.h"

struct ol_async {
	struct ol_call *call;
	struct task_struct *helper;	/* does the waiting, if the request is remote */
	int helper_result;		/* PENDING until it has one */
	struct mutex lock;		/* guards collecting */
	bool collected;
	struct ol_why why;
};

int ol_copy_grants(const struct ol_call *call, u64 address)
{
	struct objlock_grant __user *user = u64_to_user_ptr(address);
	const struct ol_claim *claim, *end = call->request.claims + call->request.count;
	struct objlock_grant grant = { 0 };

	for (claim = call->request.claims; address && claim < end; claim++) {
		if (claim->named)
			grant.handle = ol_claim_object(claim)->handle;
		/* An entry's token is the cluster's if it has one. */
		if (claim->token && (claim->tag || !grant.epoch)) {
			grant.epoch = claim->tag ? call->epoch : 0;
			grant.counter = claim->token;
		}
		if (claim->abandoned)
			grant.flags = OBJLOCK_GRANT_ABANDONED;
		if (claim + 1 < end && claim[1].entry == claim->entry)
			continue;
		if (copy_to_user(user + claim->entry, &grant, sizeof(grant)))
			return -EFAULT;
		grant = (struct objlock_grant){ 0 };
	}
	return 0;
}

static int outcome(const struct ol_async *async)
{
	const struct ol_request *request = &async->call->request;

	if (!async->helper)
		return ol_request_is_done(request) ? request->result : ol_error(PENDING);
	/* Pairs with run_helper(). */
	return smp_load_acquire(&async->helper_result);
}

/* Nobody sleeps for it, so whoever collects has to make sure of the deadlock. */
static bool is_victim(const struct ol_async *async)
{
	return !async->helper && READ_ONCE(async->call->request.victim);
}

static __poll_t async_poll(struct file *file, struct poll_table_struct *table)
{
	struct ol_async *async = file->private_data;

	poll_wait(file, &async->call->request.pollers, table);
	return outcome(async) == ol_error(PENDING) && !is_victim(async) ? 0 : EPOLLIN | EPOLLRDNORM;
}

static int collect(struct ol_async *async, struct ol_thread *thread, u64 grants)
{
	struct ol_call *call = async->call;
	int error;

	if (thread->job != call->thread->job)
		return ol_error(OTHER_JOB);
	if (async->collected)
		return ol_error(COLLECTED);
	if (is_victim(async))
		ol_request_check_victim(&call->request);
	error = outcome(async);
	if (error == ol_error(PENDING))
		return error;
	if (!error && ol_copy_grants(call, grants))
		return -EFAULT;
	async->collected = true;
	error = error ?: ol_call_confirm(call);
	if (error)
		ol_why_move(&thread->why, &async->why);
	/* Whoever redeclared the object had it *EXCL. */
	return error == OL_REDECLARED ? ol_error(CONFLICT) : error;
}

static long collect_ioctl(struct ol_async *async, struct ol_thread *thread,
			  const struct objlock_collect __user *user)
{
	struct objlock_collect args;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.reserved)
		return ol_error(BAD_PADDING);
	if (mutex_lock_interruptible(&async->lock))
		return -ERESTARTSYS;
	error = collect(async, thread, args.grants);
	mutex_unlock(&async->lock);
	return error;
}

static long async_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct ol_thread *thread = ol_thread_get();
	long error = -ENOTTY;

	if (!thread)
		return -ENOMEM;
	if (command == OBJLOCK_IOC_COLLECT)
		error = collect_ioctl(file->private_data, thread, (void __user *)argument);
	return error ? ol_why_record(&thread->why, error) : 0;
}

static void cancel(struct ol_async *async)
{
	if (async->helper) {
		/* Its waits end as if for a signal. */
		kthread_stop(async->helper);
		put_task_struct(async->helper);
		ol_account_refund(async->call->thread->owner.account, OL_LIMIT_REMOTE_ASYNC);
	} else {
		ol_request_cancel(&async->call->request, -ECANCELED);
	}
}

static int async_release(struct inode *inode, struct file *file)
{
	struct ol_async *async = file->private_data;
	struct ol_call *call = async->call;
	struct ol_owner *thread = &call->thread->owner;

	cancel(async);
	if (!async->collected && !outcome(async))
		ol_request_undo(&call->request);
	ol_member_count_descriptor(call->thread->member, -1);
	ol_call_end(call);
	put_cred(call->viewer.cred);
	ol_owner_put(call->request.attached);
	ol_request_destroy(&call->request);
	ol_account_refund(thread->account, OL_LIMIT_WAITERS);
	ol_owner_put(thread);
	ol_why_clear(&async->why);
	kfree(async);
	return 0;
}

static const struct file_operations async_operations = {
	.owner = THIS_MODULE,
	.poll = async_poll,
	.unlocked_ioctl = async_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.release = async_release,
};

static int run_helper(void *data)
{
	struct ol_async *async = data;

	/* Pairs with outcome(). */
	smp_store_release(&async->helper_result, ol_remote_acquire(async->call));
	wake_up_poll(&async->call->request.pollers, EPOLLIN | EPOLLRDNORM);
	return 0;
}

static int start_helper(struct ol_async *async)
{
	struct ol_account *account = async->call->thread->owner.account;
	struct task_struct *helper;

	/* A kernel thread does not count among the caller's tasks. */
	if (!ol_account_charge(account, OL_LIMIT_REMOTE_ASYNC))
		return ol_error(WAITER_LIMIT);
	helper = kthread_create(run_helper, async, "objlock_async");
	if (IS_ERR(helper)) {
		ol_account_refund(account, OL_LIMIT_REMOTE_ASYNC);
		return -ENOMEM;
	}
	async->helper = get_task_struct(helper);
	async->helper_result = ol_error(PENDING);
	wake_up_process(helper);
	return 0;
}

/* Fails only for want of resources. Any other outcome is there to be collected. */
static int launch(struct ol_async *async)
{
	struct ol_request *request = &async->call->request;
	/* The limits are the caller's, and a helper has none. */
	int result, error = ol_request_stock_up(request);

	if (!error && request->tagged)
		error = start_helper(async);
	if (async->helper)
		return 0;
	request->polled = true;
	result = error ?: ol_request_acquire(request);
	if (result != ol_error(PENDING)) {
		request->result = result;
		WRITE_ONCE(request->done, true);
	}
	return error;
}

/* The descriptor takes the request away from the thread, with all that it will need later. */
static void adopt(struct ol_async *async, struct ol_call *call)
{
	mutex_init(&async->lock);
	ol_why_clear(&async->why);
	async->call = call;
	call->thread->call = NULL;
	call->request.flags |= OBJLOCK_REQUEST_ASYNC;
	call->request.wants_grants = true;
	call->why = &async->why;
	call->request.spares = NULL;
	ol_request_make_provisional(&call->request);
	ol_call_fix_deadline(call);
	ol_member_count_descriptor(call->thread->member, 1);
	get_cred(call->viewer.cred);
	ol_owner_get(call->request.attached);
	ol_owner_get(&call->thread->owner);
}

/* Returns the descriptor. The request has been ended or taken, whatever happens. */
int ol_async_start(struct ol_call *call)
{
	struct ol_account *account = call->thread->owner.account;
	struct ol_async *async;
	struct file *file;
	int fd, error = ol_error(WAITER_LIMIT);

	if (!ol_account_charge(account, OL_LIMIT_WAITERS))
		goto end;
	fd = get_unused_fd_flags(O_CLOEXEC);
	error = fd;
	if (fd < 0)
		goto refund;
	async = kzalloc(sizeof(*async), GFP_KERNEL_ACCOUNT);
	file = async ? anon_inode_getfile("[objlock]", &async_operations, async, O_RDONLY) :
		       ERR_PTR(-ENOMEM);
	error = PTR_ERR_OR_ZERO(file);
	if (error)
		goto free;

	adopt(async, call);
	error = launch(async);
	if (!error) {
		fd_install(fd, file);
		return fd;
	}
	put_unused_fd(fd);
	fput(file);
	return error;

free:
	kfree(async);
	put_unused_fd(fd);
refund:
	ol_account_refund(account, OL_LIMIT_WAITERS);
end:
	ol_call_end(call);
	return error;
}
