// SPDX-License-Identifier: MIT
/*
 * Runs the host's orders in a guest. An order is a line, "JOB VERB ARGUMENTS",
 * and each JOB is a process. The answer is the line "JOB RESULT CAUSE NODE
 * EPOCH COUNTER FLAGS".
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <objlock/compat.h>
#include <objlock/objlock.h>

#include "guests.h"

static int line, device, pending = -1;
static struct objlock_kept *kept;
static struct objlock_grant grants[OBJLOCK_ENTRIES_MAX];

/* "SCOPE WAIT_MS PATH:TYPE:STATE[:KEY]...", where a KEY of #7 is a record number and * is all */
static struct objlock_request parse_request(char *text)
{
	static struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request = { .entries = OBJLOCK_POINTER(entries) };
	int wait;

	request.scope = atoi(strsep(&text, " "));
	wait = atoi(strsep(&text, " "));
	request.deadline = wait < 0 ? OBJLOCK_FOREVER : wait ? objlock_after(wait) : 0;
	while (text) {
		struct objlock_entry *entry = &entries[request.count++];
		char *spec = strsep(&text, " "), *path = strsep(&spec, ":");

		*entry = (struct objlock_entry){ 0 };
		objlock_parse_ref(&entry->object, path, objlock_parse_type(strsep(&spec, ":")));
		entry->state = objlock_parse_state(strsep(&spec, ":"));
		if (spec && *spec == '#') {
			entry->key = atoi(spec + 1);
			entry->key_type = OBJLOCK_KEY_NUMBER;
		} else if (spec && *spec == '*') {
			entry->state = 0;
			entry->key_type = OBJLOCK_KEY_ALL;
		} else if (spec) {
			entry->key = OBJLOCK_POINTER(spec);
			entry->key_type = OBJLOCK_KEY_BYTES;
			entry->key_length = strlen(spec);
		}
	}
	return request;
}

static long lock(char *text)
{
	struct objlock_request request = parse_request(text);

	request.grants = OBJLOCK_POINTER(grants);
	return objlock_allocate(device, &request);
}

static long unlock(char *text)
{
	struct objlock_request request = parse_request(text);

	return objlock_deallocate(device, &request);
}

static long ask(char *text)
{
	struct objlock_request request = parse_request(text);

	request.flags = OBJLOCK_REQUEST_ASYNC;
	pending = objlock_allocate(device, &request);
	return pending < 0 ? pending : 0;
}

static long await_outcome(char *text)
{
	return poll(&(struct pollfd){ .fd = pending, .events = POLLIN }, 1, -1) != 1;
}

static long collect(char *text)
{
	return await_outcome(text) ?: objlock_collect(pending, grants);
}

static long cancel(char *text)
{
	return close(pending);
}

/* "PATH", of a data area, which is kept in *EXCL. */
static long keep(char *text)
{
	uint64_t handle;

	return objlock_resolve(device, text, OBJLOCK_TYPE_DTAARA, &handle) ?:
	       objlock_keep(device, handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, &kept);
}

/* "WAIT_MS" */
static long take(char *text)
{
	return objlock_take_grant(kept, atoi(text) ? objlock_after(atoi(text)) : 0, grants);
}

static long give(char *text)
{
	return objlock_give(kept);
}

/* Leaves a child with the job's descriptors, named so that it can be killed. */
static long leave_heir(char *text)
{
	pid_t pid = fork();

	if (!pid) {
		prctl(PR_SET_NAME, "heir");
		pause();
	}
	return pid < 0;
}

/* "PATH FLAGS": opens to read, and then with these flags by the handle that came back. */
static long use(char *text)
{
	struct objlock_use call = { .deadline = objlock_after(60000) };
	int error;

	objlock_parse_ref(&call.object, strsep(&text, " "), OBJLOCK_TYPE_FILE);
	error = objlock_use(device, &call) ?: objlock_unuse(device, &call);
	call.flags = atoi(text);
	return error ?: objlock_use(device, &call) ?: objlock_unuse(device, &call);
}

static int compare_times(const void *a, const void *b)
{
	return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

/* The median time of a grant in microseconds. The pause lets each release finish. */
static long measure(char *text)
{
	struct objlock_request request = parse_request(text), release = request;
	long times[101];

	release.deadline = 0;
	for (int i = 0; i < 101; i++) {
		int64_t start = objlock_after(0);
		int error = objlock_allocate(device, &request);

		times[i] = (objlock_after(0) - start) / 1000;
		if (error || objlock_deallocate(device, &release))
			return -EIO;
		usleep(20000);
	}
	qsort(times, 101, sizeof(*times), compare_times);
	return times[50];
}

/* "OP CLASS [DATABASE ROOT SEGMENT]", where class - is none. */
static long segment(char *text)
{
	struct objlock_segment call = { .op = atoi(strsep(&text, " ")) };
	char class = *strsep(&text, " ");

	call.q_class = class == '-' ? 0 : class;
	if (text) {
		const char *root;

		objlock_parse_ref(&call.database, strsep(&text, " "), OBJLOCK_TYPE_FILE);
		root = strsep(&text, " ");
		call.root = OBJLOCK_POINTER(root);
		call.root_length = strlen(root);
		call.segment = OBJLOCK_POINTER(text);
		call.segment_length = strlen(text);
	}
	return objlock_segment(device, &call);
}

static long cluster(char *text)
{
	struct objlock_cluster call = { .op = atoi(text) };

	return objlock_cluster(device, &call) ?: (long)call.state * 100 + call.count;
}

static long waiters(char *text)
{
	struct objlock_stats stats;

	return objlock_get_stats(device, &stats) ?: (long)stats.waiters;
}

/* 0, or the negative number in the message's id. */
static long cl(char *text)
{
	struct objlock_errc0100 error = { .bytes_provided = sizeof(error) };

	return objlock_cl(text, &error) ? -strtol(error.id + 3, NULL, 10) : 0;
}

static long shell(char *text)
{
	return system(text);
}

static long become(char *text)
{
	return setuid(atoi(text));
}

static const struct {
	const char *name;
	long (*run)(char *arguments);
} verbs[] = {
	{ "lock", lock }, { "unlock", unlock }, { "ask", ask }, { "collect", collect },
	{ "cancel", cancel }, { "measure", measure }, { "segment", segment },
	{ "cluster", cluster }, { "waiters", waiters }, { "cl", cl }, { "sh", shell },
	{ "become", become }, { "heir", leave_heir }, { "use", use },
	{ "await", await_outcome }, { "keep", keep }, { "take", take }, { "give", give },
};

static void on_signal(int number)
{
}

static void serve(int job, FILE *orders)
{
	char order[1024];

	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_signal }, NULL);
	while (fgets(order, sizeof(order), orders)) {
		char *arguments = strtok(order, "\n"), *verb = strsep(&arguments, " ");
		struct objlock_explain why = { 0 };
		long result = -ENOEXEC;

		grants[0] = (struct objlock_grant){ 0 };
		for (size_t i = 0; i < sizeof(verbs) / sizeof(*verbs); i++)
			if (!strcmp(verb, verbs[i].name))
				result = verbs[i].run(arguments);
		if (result < 0)
			objlock_explain(device, &why, NULL, 0);
		dprintf(line, "%d %ld %u %u %llu %llu %u\n", job, result, why.cause,
			why.blocker.owner.node, grants[0].epoch, grants[0].counter,
			grants[0].flags);
	}
	_exit(0);
}

static struct {
	pid_t pid;
	int orders;
} jobs[JOBS];

static void start(int job)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC))
		exit(1);
	jobs[job].pid = fork();
	if (!jobs[job].pid)
		serve(job, fdopen(ends[0], "r"));
	close(ends[0]);
	jobs[job].orders = ends[1];
}

static void stop(int job)
{
	if (!jobs[job].pid)
		return;
	kill(jobs[job].pid, SIGKILL);
	waitpid(jobs[job].pid, NULL, 0);
	close(jobs[job].orders);
	jobs[job].pid = 0;
}

int main(void)
{
	struct termios mode;
	char order[1024], *rest;
	FILE *orders;

	line = open("/dev/ttyS3", O_RDWR | O_NOCTTY | O_CLOEXEC);
	device = objlock_open();
	if (line < 0 || device < 0 || tcgetattr(line, &mode))
		return 1;
	cfmakeraw(&mode);
	tcsetattr(line, TCSANOW, &mode);
	orders = fdopen(line, "r");
	dprintf(line, "0 0 0 0 0 0 0\n");

	while (fgets(order, sizeof(order), orders) && strcmp(order, "0 quit\n")) {
		int job = strtol(order, &rest, 10);

		if (!strcmp(++rest, "kill\n")) {
			stop(job);
			dprintf(line, "%d 0 0 0 0 0 0\n", job);
		} else if (!strcmp(rest, "interrupt\n")) {
			kill(jobs[job].pid, SIGUSR1);
		} else {
			if (!jobs[job].pid)
				start(job);
			dprintf(jobs[job].orders, "%s", rest);
		}
	}
	for (int job = 0; job < JOBS; job++)
		stop(job);
	close(device);
	return system("set -e; if [ -e /sys/module/objlock_dlm ]; then rmmod objlock_dlm; fi;"
		      "/selftests/suite") != 0;
}
