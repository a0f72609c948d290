// SPDX-License-Identifier: MIT
/* objlock ls: holders and waiters, printed as the module lists them. */
#include <inttypes.h>
#include <string.h>

#include "describe.h"
#include "filter.h"
#include "json.h"
#include "origin.h"

#define COLUMNS "%-26s %-7s %-7s %-6s %-7s %-10s %-7s %-8s %-15s %s"

static void print_notes(const struct objlock_lock *lock)
{
	if (lock->key_type)
		printf("  %s", describe_key(lock).text);
	if (lock->origin != OBJLOCK_ORIGIN_EXPLICIT)
		printf("  %s", origin_word(lock));
	if (lock->origin == OBJLOCK_ORIGIN_CLASS)
		printf(" %c", lock->detail);
	if (lock_is_slot(lock) && lock->detail)
		printf("  slots %u", lock->detail);
	if (lock->count > 1)
		printf("  count %" PRIu64, (uint64_t)lock->count);
	if (lock->flags & OBJLOCK_LOCK_BARRIER)
		printf("  barrier");
	if (lock->owner.scope == OBJLOCK_SCOPE_THREAD)
		printf("  thread %d", lock->owner.tid);
	if (owner_is_task(&lock->owner))
		printf("  task %" PRIu64, (uint64_t)lock->owner.id);
	else if (lock->owner.scope == OBJLOCK_SCOPE_SPACE && lock->owner.job)
		printf("  for %s", lock->owner.space);
	if (lock->owner.node)
		printf("  node %u", lock->owner.node);
}

static void print_lock(const struct objlock_lock *lock)
{
	const struct objlock_owner *owner = &lock->owner;
	const char *command = owner->called_pid ? owner->called_command : owner->command;
	char job[24] = "-", pid[16] = "-";

	if (owner->job)
		sprintf(job, "%" PRIu64, (uint64_t)owner->job);
	if (owner->pid)
		sprintf(pid, "%d", owner->called_pid ?: owner->pid);
	printf(COLUMNS, describe_path(&lock->object.name).text,
	       lock_is_named(lock) ? "-" : objlock_type_name(lock->object.name.type),
	       describe_state(lock), describe_status(lock), objlock_scope_name(owner->scope),
	       !owner->job && owner->space[0] ? owner->space : job, pid,
	       owner->id ? describe_user(owner->uid).text : "-",
	       command[0] ? describe_bytes(command, strnlen(command, sizeof(owner->command))).text :
			    "-",
	       describe_time(lock->since).text);
	print_notes(lock);
	putchar('\n');
}

static int show(const struct objlock_lock *lock, void *data)
{
	const struct filter *filter = data;

	if (!filter_passes(filter, lock))
		return 0;
	if (filter->json)
		json_lock(NULL, lock);
	else
		print_lock(lock);
	check_output();
	return 0;
}

static int ls_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "contended", no_argument, NULL, 'C' }, FILTER_OPTIONS, {}
	};
	struct filter filter = { 0 };
	unsigned int flags = 0;
	int fd, error;

	while (filter_read(&filter, argc, argv, options) == 'C')
		flags = OBJLOCK_LIST_WAITERS;
	fd = device();
	if (filter.json)
		json_open(NULL, '[');
	else
		printf(COLUMNS "\n", "OBJECT", "TYPE", "STATE", "STATUS", "SCOPE", "JOB/SPACE",
		       "PID", "USER", "COMMAND", "SINCE");
	error = objlock_each_lock(fd, filter_handle(&filter), 0, flags, show, &filter);
	if (error)
		die_refused(error, "cannot list locks");
	if (filter.json)
		json_close(']');
	return EX_OK;
}

const struct subcommand ls_subcommand = {
	.name = "ls",
	.arguments = FILTER_ARGUMENTS,
	.summary = "List the locks that are held or waited for",
	.options = "      --contended     only where somebody waits\n" FILTER_HELP,
	.run = ls_main,
};
