// SPDX-License-Identifier: GPL-2.0
/*
 * Events on generic netlink. Listeners differ in what they may see and in what
 * they call a pid, so each gets a message of its own and there is no multicast.
 */
#include <linux/file.h>
#include <linux/kfifo.h>
#include <linux/pid_namespace.h>
#include <linux/srcu.h>
#include <net/genetlink.h>
#include <net/sock.h>

#include "calls.h"

/* More listeners, of one other user or of all, would hold up a call. A worker serves those. */
#define FEW_OF_ONE	2
#define FEW_OF_ALL	8
#define BACKLOG_MAX	1024

/* It is shared by the listeners that have the same namespaces. */
struct event {
	refcount_t refs;
	u32 type;
	bool blocked;
	struct objlock_lock lock, blocker;
};

struct message {
	struct event *event;
	u64 sequence;
	u64 time;
};

/* It pins the module, whose unloading it could not notice. */
struct listener {
	struct list_head node;
	struct sock *socket;
	u32 port;
	struct ol_viewer viewer;
	struct ol_account *account;
	struct work_struct work;

	spinlock_t lock;		/* keeps its messages in sequence */
	u64 sequence;
	bool lost;			/* and its reader has not been told */
	bool overrun;			/* it has been told since the backlog was last empty */
	DECLARE_KFIFO(backlog, struct message, BACKLOG_MAX);
};

/* Senders walk it under SRCU, so events that no listener may see share no lock. */
static LIST_HEAD(listeners);
DEFINE_STATIC_SRCU(listeners_srcu);
static DEFINE_MUTEX(listeners_lock);
static struct workqueue_struct *backlog_queue __ro_after_init;
static struct genl_family family;

/* A lockable is locked, so this does not wait for memory. */
static struct event *compose(unsigned int type, const struct ol_lock_info *lock,
			     const struct ol_lock_info *blocker, const struct ol_viewer *viewer)
{
	struct event *event = kmalloc(sizeof(*event), GFP_NOWAIT | __GFP_NOWARN);

	if (!event || !ol_report(&event->lock, lock, viewer) ||
	    (blocker && !ol_report(&event->blocker, blocker, viewer))) {
		kfree(event);
		return NULL;
	}
	refcount_set(&event->refs, 1);
	event->type = type;
	event->blocked = blocker;
	return event;
}

static void put_event(struct event *event)
{
	if (event && refcount_dec_and_test(&event->refs))
		kfree(event);
}

static bool put_row(struct sk_buff *buffer, int type, const struct objlock_lock *row)
{
	return !nla_put_64bit(buffer, type, sizeof(*row), row, OBJLOCK_ATTR_PAD);
}

static bool send(const struct listener *listener, const struct message *message)
{
	size_t size = 2 * nla_total_size_64bit(sizeof(struct objlock_lock)) +
		      3 * nla_total_size_64bit(sizeof(u64));
	struct sk_buff *buffer = genlmsg_new(size, GFP_NOWAIT | __GFP_NOWARN);
	void *header = buffer ? genlmsg_put(buffer, 0, 0, &family, 0, OBJLOCK_CMD_EVENT) : NULL;
	const struct event *event = message->event;

	if (!header || nla_put_u32(buffer, OBJLOCK_ATTR_EVENT, event->type) ||
	    nla_put_u64_64bit(buffer, OBJLOCK_ATTR_SEQUENCE, message->sequence, OBJLOCK_ATTR_PAD) ||
	    nla_put_u64_64bit(buffer, OBJLOCK_ATTR_TIME, message->time, OBJLOCK_ATTR_PAD) ||
	    !put_row(buffer, OBJLOCK_ATTR_LOCK, &event->lock) ||
	    (event->blocked && !put_row(buffer, OBJLOCK_ATTR_BLOCKER, &event->blocker)) ||
	    /* A closed socket's port may be somebody else's already, so look as late as can be. */
	    sock_flag(listener->socket, SOCK_DEAD)) {
		nlmsg_free(buffer);
		return false;
	}
	genlmsg_end(buffer, header);
	/* With softirqs off this does not sleep. If the socket is full, its reader gets ENOBUFS. */
	genlmsg_unicast(sock_net(listener->socket), buffer, listener->port);
	return true;
}

static void send_oldest(struct listener *listener) __must_hold(&listener->lock)
{
	struct message message;

	if (kfifo_get(&listener->backlog, &message)) {
		listener->lost |= !send(listener, &message);
		put_event(message.event);
	}
	if (kfifo_is_empty(&listener->backlog))
		listener->overrun = false;
	if (listener->lost && !listener->overrun) {
		listener->lost = false;
		listener->overrun = !kfifo_is_empty(&listener->backlog);
		WRITE_ONCE(listener->socket->sk_err, ENOBUFS);
		sk_error_report(listener->socket);
	}
}

/* One message at a time, so that the listeners take turns. */
static void send_backlog(struct work_struct *work)
{
	struct listener *listener = container_of(work, struct listener, work);

	spin_lock_bh(&listener->lock);
	send_oldest(listener);
	if (!kfifo_is_empty(&listener->backlog))
		queue_work(backlog_queue, work);
	spin_unlock_bh(&listener->lock);
}

static bool is_served_by_caller(const struct listener *listener, unsigned int *strangers)
{
	const struct ol_account *account = listener->account;

	if (uid_eq(account->uid, current_euid()) || uid_eq(account->uid, GLOBAL_ROOT_UID))
		return true;
	return atomic_read(&account->used[OL_LIMIT_LISTENERS]) <= FEW_OF_ONE &&
	       ++*strangers <= FEW_OF_ALL;
}

/* A backlog holds about as much as its socket would. While it has any, its work is queued. */
static void tell(struct listener *listener, struct event *event, bool at_once)
{
	unsigned int room = READ_ONCE(listener->socket->sk_rcvbuf) / sizeof(*event), waiting;
	struct message message = { event };

	spin_lock_bh(&listener->lock);
	message.sequence = ++listener->sequence;
	message.time = ktime_get_real_ns();
	waiting = kfifo_len(&listener->backlog);
	if (event && waiting <= room && kfifo_put(&listener->backlog, message))
		refcount_inc(&event->refs);
	else
		listener->lost = true;
	if (at_once)
		send_oldest(listener);
	else if (!waiting)
		queue_work(backlog_queue, &listener->work);
	spin_unlock_bh(&listener->lock);
}

static bool use_same_ids(const struct ol_viewer *a, const struct ol_viewer *b)
{
	return a->pid_ns == b->pid_ns && a->cred->user_ns == b->cred->user_ns;
}

void ol_events_send(unsigned int type, const struct ol_lock_info *lock,
		    const struct ol_lock_info *blocker)
{
	const struct ol_viewer *composed_for = NULL;
	struct event *event = NULL;
	unsigned int strangers = 0;
	struct listener *listener;
	int index;

	if (list_empty(&listeners))
		return;
	index = srcu_read_lock(&listeners_srcu);
	list_for_each_entry_srcu(listener, &listeners, node, srcu_read_lock_held(&listeners_srcu)) {
		bool visible;

		rcu_read_lock();
		visible = ol_authority_may_see(lock->object, &listener->viewer);
		rcu_read_unlock();
		if (!visible)
			continue;
		if (!event || !use_same_ids(composed_for, &listener->viewer)) {
			put_event(event);
			composed_for = &listener->viewer;
			event = compose(type, lock, blocker, composed_for);
		}
		tell(listener, event, is_served_by_caller(listener, &strangers));
		cond_resched();
	}
	srcu_read_unlock(&listeners_srcu, index);
	put_event(event);
}

static struct listener *create_listener(struct sock *socket, u32 port)
{
	struct listener *listener = kvzalloc(sizeof(*listener), GFP_KERNEL_ACCOUNT);
	struct ol_account *account = listener ? ol_account_get(current_euid()) : NULL;

	if (!account || !ol_account_charge(account, OL_LIMIT_LISTENERS)) {
		ol_account_put(account);
		kvfree(listener);
		return ERR_PTR(account ? -EDQUOT : -ENOMEM);
	}
	/* The caller's descriptor of the device keeps it loaded until here. */
	__module_get(THIS_MODULE);
	atomic_inc(&ol_table_watchers);
	sock_hold(socket);
	listener->socket = socket;
	listener->port = port;
	listener->account = account;
	listener->viewer.cred = get_current_cred();
	listener->viewer.pid_ns = get_pid_ns(task_active_pid_ns(current));
	listener->viewer.job_id = ol_current_job_id();
	INIT_WORK(&listener->work, send_backlog);
	spin_lock_init(&listener->lock);
	INIT_KFIFO(listener->backlog);
	return listener;
}

static void destroy_listener(struct listener *listener)
{
	struct message message;

	cancel_work_sync(&listener->work);
	while (kfifo_get(&listener->backlog, &message))
		put_event(message.event);
	put_pid_ns(listener->viewer.pid_ns);
	put_cred(listener->viewer.cred);
	ol_account_refund(listener->account, OL_LIMIT_LISTENERS);
	ol_account_put(listener->account);
	sock_put(listener->socket);
	kvfree(listener);
	atomic_dec(&ol_table_watchers);
	module_put(THIS_MODULE);
}

/* The answer goes out before it is listed, so that it is the first thing in the socket. */
static int add_listener(struct listener *new, struct genl_info *info)
{
	const struct listener *listener;
	struct sk_buff *reply;
	void *header;
	int error;

	lockdep_assert_held(&listeners_lock);
	list_for_each_entry(listener, &listeners, node)
		if (listener->socket == new->socket)
			return -EALREADY;
	reply = genlmsg_new(0, GFP_KERNEL);
	header = reply ? genlmsg_put_reply(reply, info, &family, 0, OBJLOCK_CMD_SUBSCRIBE) : NULL;
	if (!header) {
		nlmsg_free(reply);
		return -ENOMEM;
	}
	genlmsg_end(reply, header);
	error = genlmsg_reply(reply, info);
	if (!error)
		list_add_tail_rcu(&new->node, &listeners);
	return error;
}

static int start_listening(struct sk_buff *request, struct genl_info *info)
{
	struct listener *listener;
	int error;

	/* A more privileged program must not be made to subscribe somebody else's socket. */
	if (NETLINK_CB(request).sk->sk_socket->file->f_cred != current_cred() &&
	    !(NETLINK_CB(request).flags & NETLINK_SKB_DST)) {
		GENL_SET_ERR_MSG(info, "subscribe with sendto(), or with the socket's credentials");
		return -EPERM;
	}
	listener = create_listener(NETLINK_CB(request).sk, info->snd_portid);
	if (IS_ERR(listener))
		return PTR_ERR(listener);
	mutex_lock(&listeners_lock);
	error = add_listener(listener, info);
	mutex_unlock(&listeners_lock);
	if (error)
		destroy_listener(listener);
	return error;
}

/* Anybody can reach netlink, so a descriptor stands for the permission to open the device. */
static int on_subscribe(struct sk_buff *request, struct genl_info *info)
{
	const struct nlattr *attribute = info->attrs[OBJLOCK_ATTR_DEVICE];
	struct file *file = attribute ? fget(nla_get_u32(attribute)) : NULL;
	int error = -EBADF;

	if (file && file->f_op == &ol_device_operations)
		error = start_listening(request, info);
	else
		GENL_SET_ERR_MSG(info, "subscribing needs a descriptor of the device");
	if (file)
		fput(file);
	return error;
}

static struct listener *take_closed_listener(void)
{
	struct listener *listener, *closed = NULL;

	mutex_lock(&listeners_lock);
	list_for_each_entry(listener, &listeners, node) {
		if (sock_flag(listener->socket, SOCK_DEAD)) {
			list_del_rcu(&listener->node);
			closed = listener;
			break;
		}
	}
	mutex_unlock(&listeners_lock);
	return closed;
}

static int on_socket_closed(struct notifier_block *block, unsigned long event, void *data)
{
	const struct netlink_notify *closed = data;
	struct listener *listener;

	if (event != NETLINK_URELEASE || closed->protocol != NETLINK_GENERIC)
		return NOTIFY_DONE;
	while ((listener = take_closed_listener())) {
		synchronize_srcu_expedited(&listeners_srcu);
		destroy_listener(listener);
	}
	return NOTIFY_DONE;
}

static struct notifier_block notifier = { .notifier_call = on_socket_closed };

static const struct nla_policy policy[OBJLOCK_ATTR_DEVICE + 1] = {
	[OBJLOCK_ATTR_DEVICE] = { .type = NLA_U32 },
};

static const struct genl_small_ops operations[] = {
	{ .cmd = OBJLOCK_CMD_SUBSCRIBE, .doit = on_subscribe },
};

static struct genl_family family __ro_after_init = {
	.name = OBJLOCK_GENL_NAME,
	.version = OBJLOCK_GENL_VERSION,
	.module = THIS_MODULE,
	.netnsok = true,
	.parallel_ops = true,
	.policy = policy,
	.maxattr = OBJLOCK_ATTR_DEVICE,
	.small_ops = operations,
	.n_small_ops = ARRAY_SIZE(operations),
};

int __init ol_events_init(void)
{
	int error;

	backlog_queue = alloc_ordered_workqueue("objlock_events", 0);
	if (!backlog_queue)
		return -ENOMEM;
	error = netlink_register_notifier(&notifier);
	if (error)
		goto destroy_queue;
	error = genl_register_family(&family);
	if (!error)
		return 0;
	netlink_unregister_notifier(&notifier);
destroy_queue:
	destroy_workqueue(backlog_queue);
	return error;
}

void ol_events_uninit(void)
{
	genl_unregister_family(&family);
	netlink_unregister_notifier(&notifier);
	destroy_workqueue(backlog_queue);
}
