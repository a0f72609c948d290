// SPDX-License-Identifier: GPL-2.0
/* The owner of the lock that an open file holds. */
#include "internal.h"

/* For the calling task. It takes over a reference to @host, which may be NULL. */
struct ol_open *ol_open_create(struct ol_owner *host)
{
	struct ol_open *open = kzalloc(sizeof(*open), GFP_KERNEL_ACCOUNT);

	if (!open) {
		ol_owner_put(host);
		return NULL;
	}
	ol_owner_init(&open->owner, OBJLOCK_SCOPE_OPEN, host ?: &open->owner, NULL);
	open->tgid = get_pid(task_tgid(current));
	open->uid = current_euid();
	/* Another thread may be renaming the process, which could only garble the name. */
	data_race(memcpy(open->command, current->group_leader->comm, sizeof(open->command) - 1));
	RB_CLEAR_NODE(&open->node);
	INIT_LIST_HEAD(&open->list_node);
	return open;
}

static bool has_failed(const struct ol_open *open) __must_hold(&open->owner.lock)
{
	if (open->pending)
		return file_count(open->pending) == 1;
	return time_after(jiffies, open->expires) || !pid_has_task(open->tgid, PIDTYPE_TGID);
}

/* Once an open has returned an error, its lock refuses nobody. */
enum ol_fate ol_open_fate(const struct ol_owner *owner)
{
	struct ol_open *open = ol_open_of(owner);

	if (likely(!READ_ONCE(open->unsettled)))
		return OL_ALIVE;
	spin_lock(&open->owner.lock);
	if (open->unsettled && has_failed(open))
		ol_owner_set_fate(&open->owner, OL_ENDED);
	spin_unlock(&open->owner.lock);
	return READ_ONCE(owner->fate);
}
