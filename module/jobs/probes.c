// SPDX-License-Identifier: GPL-2.0
/* The tracepoints through which the kernel tells us of exits, waits and execs. */
#include <linux/binfmts.h>
#include <linux/personality.h>
#include <linux/tracepoint.h>

#include "internal.h"

static OL_EXIT_PROBE(on_exit)
{
	ol_waitpid_forget(task);
	ol_task_exits(task);
	ol_review_ancestors(task, false);
}

static void on_wait(void *data, struct pid *pid)
{
	ol_waitpid_begins(pid);
	ol_review_ancestors(current, true);
}

/*
 * The credentials from just before the exec are gone, so compare with those of the
 * latest call. The kernel marks a file that is set-id or gave capabilities, even if
 * the process had them already.
 */
static bool gains_privilege(const struct linux_binprm *program, const struct cred *old)
{
	const struct cred *new = current_cred();

	return program->per_clear & PER_CLEAR_ON_SETID &&
	       (!uid_eq(new->euid, old->euid) || !gid_eq(new->egid, old->egid) ||
		!cap_issubset(new->cap_permitted, old->cap_permitted) ||
		(program->secureexec &&
		 (!uid_eq(new->uid, old->uid) || !gid_eq(new->gid, old->gid))));
}

/* The new program must not inherit names that the old one set, nor share a job with joiners. */
static void on_exec(void *data, struct task_struct *task, pid_t old_pid,
		    struct linux_binprm *program)
{
	struct ol_process *process = ol_process_find(task);
	struct ol_member *member;

	if (!process || !gains_privilege(program, process->cred))
		return;
	rcu_read_lock();
	list_for_each_entry_rcu(member, &process->members, process_node)
		WRITE_ONCE(member->retired, true);
	rcu_read_unlock();
}

static struct probe {
	const char *name;
	void *function;
	struct tracepoint *tracepoint;
} probes[] __ro_after_init = {
	{ "sched_process_exit", on_exit },
	{ "sched_process_wait", on_wait },
	{ "sched_process_exec", on_exec },
};

static void __init find_tracepoint(struct tracepoint *tracepoint, void *unused)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(probes); i++)
		if (!strcmp(tracepoint->name, probes[i].name))
			probes[i].tracepoint = tracepoint;
}

static void remove_probes(unsigned int count)
{
	while (count--)
		tracepoint_probe_unregister(probes[count].tracepoint, probes[count].function, NULL);
	tracepoint_synchronize_unregister();
	ol_exit_uninit();
}

static enum ol_fate fate_of(const struct ol_owner *owner)
{
	return ol_owner_is_open(owner) ? ol_open_fate(owner) : ol_exit_fate(owner);
}

static void put_sleeper(void *task)
{
	put_task_struct(task);
}

int __init ol_jobs_init(const struct ol_job_ops *ops)
{
	int error = ol_exit_init();
	unsigned int i;

	if (error)
		return error;
	ol_job_ops = *ops;
	ol_owner_ops = (struct ol_owner_ops){
		.fate = fate_of,
		.may_wait = ol_stuck_may_wait,
		.is_waited_for = ol_stuck_is_waited_for,
		.add_threads = ol_stuck_add_threads,
		.add_children = ol_stuck_add_children,
		.sleep_number = ol_task_sleep_number,
		.put_sleeper = put_sleeper,
		.free = ol_owner_free,
	};
	for_each_kernel_tracepoint(find_tracepoint, NULL);
	for (i = 0; i < ARRAY_SIZE(probes); i++) {
		error = !probes[i].tracepoint ? -ENOENT :
			tracepoint_probe_register(probes[i].tracepoint, probes[i].function, NULL);
		if (error) {
			pr_err("objlock: no %s tracepoint: %d\n", probes[i].name, error);
			remove_probes(i);
			return error;
		}
	}
	return 0;
}

void ol_jobs_uninit(void)
{
	remove_probes(ARRAY_SIZE(probes));
	ol_kept_uninit();
}
