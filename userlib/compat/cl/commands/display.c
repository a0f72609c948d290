// SPDX-License-Identifier: MIT
/* WRKOBJLCK and DSPJOBLOG, which print to standard output. */
#include <inttypes.h>

#include "commands.h"
#include "joblog.h"

#define ROW "%-8s %-10s %-7s %-15s %-7s %-6s %-7s %-7s %-5s %-5s %s%s%s\n"

struct lock_filter {
	struct objlock_name name;	/* all zero for every object */
	bool files_only;		/* no rows for members */
	const struct argument *job;
	bool by_user;
	uint32_t uid;
};

struct cell {
	char text[24];
};

static struct cell number_cell(uint64_t number)
{
	struct cell cell = { "-" };

	if (number)
		snprintf(cell.text, sizeof(cell.text), "%" PRIu64, number);
	return cell;
}

/* The command of a job, or the name of a lock space or a node. */
static struct description owner_cell(const struct objlock_owner *owner)
{
	if (owner->node)
		return describe_owner(owner);
	if (owner->space[0])
		return describe_bytes(owner->space, strnlen(owner->space, sizeof(owner->space)));
	return describe_bytes(owner->command, strnlen(owner->command, sizeof(owner->command)));
}

static void print_row(const struct objlock_lock *lock, const char *level, const char *state,
		      const struct objlock_name *name)
{
	const struct objlock_owner *owner = &lock->owner;

	printf(ROW, number_cell(owner->job).text, describe_user(owner->uid).text,
	       number_cell(owner->pid).text, owner_cell(owner).text, state, describe_status(lock),
	       objlock_scope_name(owner->scope), number_cell(owner->tid).text,
	       number_cell(lock->count).text, level, describe_name(name).text,
	       lock->key_type ? " " : "", describe_key(lock).text);
}

static bool is_wanted(const struct objlock_lock *lock, const struct lock_filter *filter)
{
	const struct objlock_name *name = &lock->object.name, *wanted = &filter->name;

	/* A library's listing also has the locks on what is in it. */
	if (wanted->type && (name->type != wanted->type || !equal(name->object, wanted->object)))
		return false;
	if (filter->job && lock->owner.job != (uint64_t)filter->job->number)
		return false;
	return !filter->by_user || lock->owner.uid == filter->uid;
}

/* A lock on a member's data stands for *SHRRD on the file and the member too. */
static int print_lock(const struct objlock_lock *lock, void *data)
{
	const struct objlock_name *name = &lock->object.name;
	const char *shared = objlock_state_name(OBJLOCK_SHRRD);
	const struct lock_filter *filter = data;
	struct objlock_name file = *name;

	if (!is_wanted(lock, filter))
		return 0;
	set_name(file.member, "");
	if (!name->member[0]) {
		print_row(lock, lock->key_type ? "KEY" : "OBJ", describe_state(lock), name);
		return 0;
	}
	if (!lock->key_type)
		print_row(lock, "FILE", shared, &file);
	if (filter->files_only)
		return 0;
	if (!lock->key_type)
		print_row(lock, "MBR", shared, name);
	print_row(lock, lock->key_type ? "KEY" : "DATA", describe_state(lock), name);
	return 0;
}

static int run_wrkobjlck(const struct invocation *call)
{
	const struct argument *member = given(call, "MBR"), *user = given(call, "USER");
	struct lock_filter filter = {
		.files_only = is_special(member, "*NONE"), .job = given(call, "JOB"),
		.by_user = user,
	};
	struct objlock_object object = { 0 };

	if (user && read_user(user, &filter.uid))
		return -1;
	if (!given(call, "OBJ")->special) {
		filter.name = subject_of(call);
		if (member && !filter.files_only && !is_special(member, "*ALL"))
			set_name(filter.name.member, member->name);
		if (refuse(object_find(&filter.name, &object), &filter.name, NULL))
			return -1;
	}
	printf(ROW, "JOB", "USER", "PID", "NAME", "LOCK", "STATUS", "SCOPE", "THREAD", "COUNT",
	       "LEVEL", "OBJECT", "", "");
	if (refuse(objlock_each_lock(compat_device(), object.ref.handle, 0, 0, print_lock, &filter),
		   NULL, NULL))
		return -1;
	return finish_output();
}

static int check_wrkobjlck(const struct invocation *call)
{
	const struct argument *object = given(call, "OBJ");

	if (object->special && (object->library[0] || given(call, "OBJTYPE")))
		return reject(call->context, "OBJ(*ALL) takes no library and no OBJTYPE");
	if (object->name[0] && !object->special && !given(call, "OBJTYPE"))
		return reject(call->context, "WRKOBJLCK needs OBJTYPE");
	return 0;
}

static int run_dspjoblog(const struct invocation *call)
{
	struct message message;

	for (uint64_t number = 0, end = joblog_mark(); joblog_next(&number, end, &message);)
		printf("%s %-7s %-7s %s\n", describe_time(message.envelope.time).text,
		       kind_names[message.envelope.kind], message.id[0] ? message.id : "-",
		       message.text.text);
	return finish_output();
}

static bool is_sites_job_log(const struct invocation *call)
{
	return names_another_job(call) || is_special(given(call, "OUTPUT"), "*OUTFILE");
}

const struct command display_commands[] = {
	{ "WRKOBJLCK", run_wrkobjlck, check_wrkobjlck, .positional = 4, .parameters = {
		PARAMETERS({ "OBJ", TAKES_QUALIFIED, .required = true, .specials = "*ALL" },
			   { "OBJTYPE", .kind = TAKES_TYPE },
			   { "MBR", TAKES_NAME, .specials = "*ALL *FIRST *NONE" },
			   { "OUTPUT", TAKES_SPECIAL, .specials = "* *PRINT" }),
		PARAMETERS({ "JOB", TAKES_INTEGER, .least = 1, .most = 999999999999999 },
			   { "USER", .kind = TAKES_HOST_NAME }),
		asp_parameters } },
	{ "DSPJOBLOG", run_dspjoblog, .positional = 2, .without_device = true,
	  .is_foreign = is_sites_job_log, .ignored = "OUTFILE OUTMBR", .parameters = {
		PARAMETERS({ "JOB", .kind = TAKES_NODES },
			   { "OUTPUT", TAKES_SPECIAL, .specials = "* *PRINT *OUTFILE" }) } },
	{ 0 }
};
