// SPDX-License-Identifier: MIT
/* What a program that has been killed leaves at work. */
#include <dirent.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "command.h"
#include "orphans.h"
#include "process.h"
#include "relay.h"

/* Nothing tells us when a descendant leaves the session, or when a grandchild ends. */
#define LOOK_AGAIN_NS	200000000
#define GENERATIONS_MAX	4096

struct pids {
	pid_t *at;
	size_t count;
};

/* Children from before our exec, such as a shell's >(tee log), which may be waiting for us. */
static struct pids inherited;
static bool has_inherited;

static void add(struct pids *pids, pid_t pid)
{
	pids->at = resize(pids->at, pids->count + 1, sizeof(pid));
	pids->at[pids->count++] = pid;
}

/* The child of ours that a process is, or descends from. It is 0 if none, and -1 if unsure. */
static pid_t root_of(pid_t pid)
{
	struct process_status process;

	if (!process_status(pid, &process) || process.state == 'Z')
		return 0;
	for (int i = 0; process.parent != getpid(); i++) {
		pid_t child = process.pid, parent = process.parent;

		if (!parent || i == GENERATIONS_MAX)
			return 0;
		/* Its parent is hidden from us, or else has just ended. */
		if (!process_status(parent, &process))
			return process_status(child, &process) && process.parent == parent ? 0 : -1;
	}
	for (size_t i = 0; i < inherited.count; i++)
		if (inherited.at[i] == process.pid)
			return 0;
	return process.pid;
}

/* Returns whether any descendant is in @session, or in any if that is 0, and lists our children. */
static bool find_descendants(pid_t session, struct pids *children)
{
	DIR *processes = opendir("/proc");
	struct dirent *entry;
	bool found = false;

	while (processes && (entry = readdir(processes))) {
		pid_t pid = atoi(entry->d_name);
		pid_t root = pid && (!session || getsid(pid) == session) ? root_of(pid) : 0;

		found |= root != 0;
		if (root > 0 && root == pid)
			add(children, pid);
	}
	if (processes)
		closedir(processes);
	return found;
}

static bool has_child(idtype_t type, pid_t id)
{
	siginfo_t info;

	return !waitid(type, id, &info, WEXITED | WNOHANG | WNOWAIT);
}

void orphans_adopt(void)
{
	struct pids children = { 0 };

	prctl(PR_SET_CHILD_SUBREAPER, 1);
	has_inherited = has_child(P_ALL, 0);
	if (has_inherited && process_numbers_agree())
		find_descendants(0, &children);
	inherited = children;
}

/* With no /proc of our own, only those in the program's process group can be seen. */
static bool any_left(pid_t session, pid_t group, struct pids *children)
{
	while (waitpid(-1, NULL, WNOHANG) > 0)
		continue;
	if (!has_child(P_ALL, 0))
		return false;
	if (process_numbers_agree() && find_descendants(session, children))
		return true;
	return !has_inherited && has_child(P_PGID, group);
}

void orphans_await(pid_t session, pid_t group)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGCHLD };
	struct itimerspec often = { { 0, LOOK_AGAIN_NS }, { 0, LOOK_AGAIN_NS } };
	struct pids children = { 0 }, found = { 0 };
	timer_t timer;
	bool timed = !timer_create(CLOCK_MONOTONIC, &event, &timer);

	if (timed)
		timer_settime(timer, 0, &often, NULL);
	while (any_left(session, group, &found)) {
		relay_to(found.at, found.count);
		free(children.at);
		children = found;
		found = (struct pids){ 0 };
		/* In waitpid(), the module can tell that our locks wait for those children. */
		if (timed)
			waitid(P_ALL, 0, &(siginfo_t){ 0 }, WEXITED | WNOWAIT);
		else
			nanosleep(&often.it_value, NULL);
	}
	relay_to(NULL, 0);
	if (timed)
		timer_delete(timer);
	free(children.at);
}
