// SPDX-License-Identifier: MIT
/* objlock run: locks for as long as a command lives. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "child.h"
#include "describe.h"
#include "plan.h"
#include "spec.h"
#include "waits.h"

#define BLOCKERS_TOLD 5

static int tell_blocker(const struct objlock_lock *waiter, const struct objlock_lock *blocker,
			void *data)
{
	unsigned int *told = data;

	if (++*told > BLOCKERS_TOLD) {
		say("waiting for others too; see 'objlock why'");
		return 1;
	}
	if (blocker)
		say("waiting: %s", describe_lock(blocker).text);
	else
		say("waiting for %s", describe_target(waiter).text);
	return 0;
}

static void tell_whom_we_wait_for(void)
{
	struct objlock_job job;
	unsigned int told = 0;
	struct waits waits;

	if (objlock_get_job(device(), &job))
		return;
	waits_load(&waits);
	for (size_t i = 0; i < waits.request_count; i++)
		if (waits.requests[i].rows[0]->thread == job.thread)
			waits_each_blocker(&waits, &waits.requests[i], tell_blocker, &told);
	waits_free(&waits);
}

/*
 * A no-wait try would jump the queue, so look with an asynchronous request.
 * The long wait must be a plain one: only that can be found to deadlock.
 */
static int allocate_aloud(struct plan *plan)
{
	struct objlock_request look = plan->request;
	int pending, error;

	look.flags |= OBJLOCK_REQUEST_ASYNC;
	look.grants = 0;
	pending = objlock_allocate(device(), &look);
	if (pending < 0)
		return pending;
	error = objlock_collect(pending, plan->grants);
	if (error == -EINPROGRESS) {
		tell_whom_we_wait_for();
		error = objlock_collect(pending, plan->grants);
	}
	close(pending);
	return error == -EINPROGRESS ? objlock_allocate(device(), &plan->request) : error;
}

/* Returns whether any object is another than the last time. */
static bool create_missing(const struct plan *plan, uint64_t *made)
{
	bool changed = false;

	for (unsigned int i = 0; plan->create && i < plan->request.count; i++) {
		const struct objlock_entry *entry = &plan->entries[i];
		uint64_t before = made[i];

		if (entry->key_type != OBJLOCK_KEY_NAME)
			made[i] = spec_create(&entry->object.name, plan->request.deadline);
		changed |= made[i] != before;
	}
	return changed;
}

static int allocate_once(struct plan *plan)
{
	bool aloud = plan->tell && plan->request.deadline != OBJLOCK_NO_WAIT;

	return aloud ? allocate_aloud(plan) : objlock_allocate(device(), &plan->request);
}

static struct description describe_entry(const struct objlock_entry *entry)
{
	if (entry->key_type != OBJLOCK_KEY_NAME)
		return describe_name(&entry->object.name);
	return describe_lock_name((const void *)(uintptr_t)entry->key, entry->key_length,
				  entry->key_length > OBJLOCK_KEY_MAX);
}

/* Returns false if the run is to be skipped, because somebody is in the way. */
static bool allocate(struct plan *plan)
{
	uint64_t made[OBJLOCK_ENTRIES_MAX] = { 0 };
	struct objlock_explain why;
	bool skipped;
	int error;

	create_missing(plan, made);
	do
		error = allocate_once(plan);
	while (error == -ENOENT && create_missing(plan, made));
	/* Looking for the objects may have replaced the module's reason, so ask once more. */
	if (error == -ENOENT && plan->create)
		error = allocate_once(plan);
	skipped = error == -EAGAIN || error == -ETIMEDOUT;
	if (!error || (skipped && plan->quiet))
		return !error;
	if (objlock_explain(device(), &why, NULL, 0) || why.entry < 0 ||
	    why.entry >= plan->request.count)
		error = say_refused(error, "cannot lock");
	else
		error = say_refused(error, "cannot lock %s",
				    describe_entry(&plan->entries[why.entry]).text);
	if (!skipped)
		exit(error);
	return false;
}

struct words {
	char text[OBJLOCK_ENTRIES_MAX * sizeof("18446744073709551615")];
};

static void add_word(struct words *words, uint64_t number)
{
	size_t used = strlen(words->text);

	sprintf(words->text + used, "%s%" PRIu64, used ? " " : "", number);
}

static void export_grants(const struct plan *plan)
{
	struct words tokens = { "" }, epochs = { "" }, abandoned = { "" };

	for (unsigned int i = 0; i < plan->request.count; i++) {
		add_word(&tokens, plan->grants[i].counter);
		add_word(&epochs, plan->grants[i].epoch);
		if (plan->grants[i].flags & OBJLOCK_GRANT_ABANDONED)
			add_word(&abandoned, i + 1);
	}
	if (setenv("OBJLOCK_TOKEN", tokens.text, 1) || setenv("OBJLOCK_EPOCH", epochs.text, 1) ||
	    setenv("OBJLOCK_ABANDONED", abandoned.text, 1))
		die(EX_OSERR, "out of memory");
}

/* What a release of *ALL would free could include members that were added since. */
struct members {
	struct objlock_request *request;
	struct objlock_object newest;
};

static int release_member(const struct objlock_object *object, void *data)
{
	const struct members *members = data;
	struct objlock_entry *entry = (void *)(uintptr_t)members->request->entries;

	entry->object.handle = object->ref.handle;
	if (object->parent == members->newest.parent && object->serial <= members->newest.serial)
		objlock_deallocate(device(), members->request);
	return 0;
}

static void find_newest_members(const struct plan *plan, struct objlock_object *newest)
{
	for (unsigned int i = 0; i < plan->request.count; i++) {
		struct objlock_describe member = { .ref.handle = plan->grants[i].handle };

		if (spec_is_all_members(&plan->entries[i].object.name) &&
		    !objlock_describe(device(), &member))
			newest[i] = member.object;
	}
}

/* An object that the command deleted has taken its lock with it. */
static void release_entry(struct objlock_entry entry, const struct objlock_grant *grant,
			  const struct objlock_object *newest, bool abandon)
{
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&entry),
		.count = 1,
		.flags = abandon ? OBJLOCK_REQUEST_ABANDON : 0,
	};

	if (newest->parent) {
		objlock_each_object(device(), newest->parent, OBJLOCK_TYPE_FILE, 0, release_member,
				    &(struct members){ &request, *newest });
		return;
	}
	/* The command may have changed the job's library list. */
	if (!entry.object.name.member[0] || entry.object.name.library[0] == '*')
		entry.object.handle = grant->handle;
	objlock_deallocate(device(), &request);
}

/*
 * The job may go on without us, if we were called in it, so give the locks back. All
 * count as abandoned after a failed command, and after one that never started, those that
 * came to us abandoned. Ending with them says so, but in a job that we have joined.
 */
static void release(const struct plan *plan, const struct objlock_object *newest,
		    struct outcome outcome)
{
	for (unsigned int i = 0; i < plan->request.count; i++) {
		bool came_abandoned = plan->grants[i].flags & OBJLOCK_GRANT_ABANDONED;
		bool abandon = outcome.started ? outcome.status : came_abandoned;

		if (!abandon || plan->join)
			release_entry(plan->entries[i], &plan->grants[i], &newest[i], abandon);
	}
}

/* A script that nobody has locked for, or another user has, takes locks of its own. */
static void join_caller(void)
{
	int error = objlock_join(device());

	if (error && error != -ESRCH && error != -EPERM)
		die_refused(error, "cannot join the calling script's job");
}

static int run_main(int argc, char **argv)
{
	struct objlock_object newest[OBJLOCK_ENTRIES_MAX] = { 0 };
	struct outcome outcome;
	struct plan plan;

	plan_read(&plan, argc, argv);
	if (plan.join)
		join_caller();
	if (!allocate(&plan))
		return plan.skipped_status;
	find_newest_members(&plan, newest);
	export_grants(&plan);
	outcome = plan.no_fork ? child_become(plan.command) : child_run(plan.command);
	release(&plan, newest, outcome);
	return child_end_alike(outcome);
}

const struct subcommand run_subcommand = {
	.name = "run",
	.arguments = "[OPTION...] [SPEC...] -- COMMAND [ARGUMENT...]",
	.summary = "Hold locks while a command runs",
	.options =
	"A name or a path needs no creating: objlock run -k db-migration -- ./migrate\n"
	"SPEC is [LIBRARY/]NAME[/MEMBER][:TYPE[:STATE]], by default :dtaara:excl.\n"
	"MEMBER may be *ALL, for every member of a file.\n"
	"STATE is shrrd, shrnup, shrupd, exclrd or excl; for a key, read or update.\n"
	"The exit status is the command's, or 75 if the locks were not granted.\n\n"
	"  -k, --key NAME      lock this name; with a SPEC, this key under each object\n"
	"      --name NAME     lock this name, also beside a SPEC\n"
	"      --path FILE     lock the name that is this file's canonical path\n"
	"      --slots N       let in N holders at a time\n"
	"      --join          lock for the calling script's job, so that locks can nest\n"
	"  -s, --shared        make the default state shrrd\n"
	"  -x, --exclusive     make it excl, as it is anyway\n"
	"  -n, --no-wait       do not wait; also --nonblock\n"
	"  -w, --wait SECONDS  wait this long, instead of without end; also --timeout\n"
	"  -E, --conflict-exit-code N\n"
	"                      exit with N, not 75, after a conflict or a time-out\n"
	"  -c, --command TEXT  have the shell run this, in place of -- COMMAND\n"
	"  -F, --no-fork       become the command, instead of waiting for it\n"
	"      --create        create what is missing\n"
	"      --barrier       let no later request pass this one\n"
	"  -v, --verbose       say who is being waited for; the default on a terminal\n"
	"  -q, --quiet         do not, and say nothing of a conflict or a time-out\n",
	.run = run_main,
};
