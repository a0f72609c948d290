// SPDX-License-Identifier: MIT
/* objlock run: locks for as long as a command lives. */
#include <errno.h>
#include <inttypes.h>
#include <paths.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "child.h"
#include "describe.h"
#include "spec.h"
#include "waits.h"

#define SECONDS_MAX 1e9
#define BLOCKERS_TOLD 5

struct plan {
	const char *specs[OBJLOCK_ENTRIES_MAX], *keys[OBJLOCK_ENTRIES_MAX];
	unsigned int spec_count, key_count;
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_grant grants[OBJLOCK_ENTRIES_MAX];
	uint64_t made[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request;
	const char *state;		/* of a SPEC that names none */
	char *shell[4], **command;
	int skipped_status;
	bool create, tell, quiet, no_fork;
};

static int64_t parse_wait(const char *text)
{
	char *end;
	double seconds = strtod(text, &end);

	if (end == text || *end || text[strspn(text, "0123456789.")] || seconds > SECONDS_MAX)
		usage_error("the wait must be from 0 to %.0f seconds, not '%s'", SECONDS_MAX, text);
	return seconds ? objlock_after(seconds * 1000 + 0.5) : OBJLOCK_NO_WAIT;
}

static int parse_status(const char *text)
{
	if (!*text || text[strspn(text, "0123456789")] || strtoul(text, NULL, 10) > 255)
		usage_error("an exit status is from 0 to 255, not '%s'", text);
	return atoi(text);
}

/* As flock(1) does it. */
static void use_shell(struct plan *plan, char *string)
{
	char *shell = getenv("SHELL");

	if (plan->command)
		usage_error("give -c only once");
	plan->shell[0] = shell && *shell ? shell : _PATH_BSHELL;
	plan->shell[1] = "-c";
	plan->shell[2] = string;
	plan->command = plan->shell;
}

static void check_room(unsigned int locks)
{
	if (locks > OBJLOCK_ENTRIES_MAX)
		usage_error("a request has at most %d locks", OBJLOCK_ENTRIES_MAX);
}

static void read_arguments(struct plan *plan, int argc, char **argv)
{
	static const struct option options[] = {
		{ "no-wait", no_argument, NULL, 'n' },
		{ "nonblock", no_argument, NULL, 'n' },
		{ "nb", no_argument, NULL, 'n' },
		{ "wait", required_argument, NULL, 'w' },
		{ "timeout", required_argument, NULL, 'w' },
		{ "shared", no_argument, NULL, 's' },
		{ "exclusive", no_argument, NULL, 'x' },
		{ "conflict-exit-code", required_argument, NULL, 'E' },
		{ "no-fork", no_argument, NULL, 'F' },
		{ "command", required_argument, NULL, 'c' },
		{ "key", required_argument, NULL, 'k' },
		{ "create", no_argument, NULL, 'C' },
		{ "barrier", no_argument, NULL, 'B' },
		{ "verbose", no_argument, NULL, 'v' },
		{ "quiet", no_argument, NULL, 'q' },
		/* Released abbreviations, which later options would make ambiguous. */
		{ "n", no_argument, NULL, 'n' },
		{ "no", no_argument, NULL, 'n' },
		{ "no-", no_argument, NULL, 'n' },
		{ "c", no_argument, NULL, 'C' },
		HELP_OPTION, {}
	};
	int letter;

	/* The leading minus makes each SPEC come as option 1, and the scan stop at "--". */
	while ((letter = next_option(argc, argv, "-:hnw:k:vqsxeE:Fc:", options)) != -1) {
		switch (letter) {
		case 1:
			check_room(plan->spec_count + 1);
			plan->specs[plan->spec_count++] = optarg;
			break;
		case 'k':
			check_room(plan->key_count + 1);
			if (!*optarg || strlen(optarg) > OBJLOCK_KEY_MAX)
				usage_error("a key has 1 to %d bytes", OBJLOCK_KEY_MAX);
			plan->keys[plan->key_count++] = optarg;
			break;
		case 'n':
		case 'w':
			if (plan->request.deadline != OBJLOCK_FOREVER)
				usage_error("give only one of -n and -w, once");
			plan->request.deadline = parse_wait(letter == 'n' ? "0" : optarg);
			break;
		case 'C':
			plan->create = true;
			break;
		case 'B':
			plan->request.flags |= OBJLOCK_REQUEST_BARRIER;
			break;
		case 'v':
		case 'q':
			plan->tell = letter == 'v';
			plan->quiet = letter == 'q';
			break;
		case 's':
		case 'x':
		case 'e':
			plan->state = letter == 's' ? "shrrd" : "excl";
			break;
		case 'E':
			plan->skipped_status = parse_status(optarg);
			break;
		case 'F':
			plan->no_fork = true;
			break;
		case 'c':
			use_shell(plan, optarg);
			break;
		}
	}
	if (plan->command && optind < argc)
		usage_error("give either -c or a command after '--'");
	if (!plan->command && optind == argc)
		usage_error("no command to run; it comes after '--'");
	plan->command = plan->command ?: argv + optind;
	if (!plan->spec_count)
		usage_error("nothing to lock");
}

/* Every key is locked under every object. */
static void make_entries(struct plan *plan)
{
	check_room(plan->spec_count * plan->key_count);
	for (unsigned int i = 0; i < plan->spec_count; i++) {
		struct objlock_entry entry =
			spec_parse_lock(plan->specs[i], plan->key_count, plan->state);

		if (!plan->key_count)
			plan->entries[plan->request.count++] = entry;
		for (unsigned int k = 0; k < plan->key_count; k++) {
			entry.key_type = OBJLOCK_KEY_BYTES;
			entry.key = OBJLOCK_POINTER(plan->keys[k]);
			entry.key_length = strlen(plan->keys[k]);
			plan->entries[plan->request.count++] = entry;
		}
	}
}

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
		say("waiting for %s", describe_name(&waiter->object.name).text);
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
static bool create_missing(struct plan *plan)
{
	bool changed = false;

	for (unsigned int i = 0; plan->create && i < plan->request.count; i++) {
		uint64_t made = spec_create(&plan->entries[i].object.name, plan->request.deadline);

		changed |= made != plan->made[i];
		plan->made[i] = made;
	}
	return changed;
}

static int allocate_once(struct plan *plan)
{
	bool aloud = plan->tell && plan->request.deadline != OBJLOCK_NO_WAIT;

	return aloud ? allocate_aloud(plan) : objlock_allocate(device(), &plan->request);
}

/* Returns false if the run is to be skipped, because somebody is in the way. */
static bool allocate(struct plan *plan)
{
	struct objlock_explain why;
	bool skipped;
	int error;

	create_missing(plan);
	do
		error = allocate_once(plan);
	while (error == -ENOENT && create_missing(plan));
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
				    describe_name(&plan->entries[why.entry].object.name).text);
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

/*
 * The job may go on without us, if we were called in it, so give the locks back.
 * Those that we end with count as abandoned: all after a failed command, and
 * after one that never started, those that came to us abandoned.
 */
static void release(struct plan *plan, struct outcome outcome)
{
	struct objlock_request request = { .entries = OBJLOCK_POINTER(plan->entries) };

	if (outcome.started && outcome.status)
		return;
	for (unsigned int i = 0; i < plan->request.count; i++) {
		struct objlock_entry entry = plan->entries[i];

		/* The command may have changed the job's library list. */
		if (!entry.object.name.member[0] || entry.object.name.library[0] == '*')
			entry.object.handle = plan->grants[i].handle;
		if (outcome.started || !(plan->grants[i].flags & OBJLOCK_GRANT_ABANDONED))
			plan->entries[request.count++] = entry;
	}
	/* An object that the command deleted has taken its lock with it. */
	if (request.count)
		objlock_deallocate(device(), &request);
}

static int run_main(int argc, char **argv)
{
	struct plan plan = {
		.request.entries = OBJLOCK_POINTER(plan.entries),
		.request.grants = OBJLOCK_POINTER(plan.grants),
		.request.deadline = OBJLOCK_FOREVER,
		.state = "excl",
		.skipped_status = EX_TEMPFAIL,
		.tell = isatty(STDERR_FILENO),
	};
	struct outcome outcome;

	read_arguments(&plan, argc, argv);
	make_entries(&plan);
	if (!allocate(&plan))
		return plan.skipped_status;
	export_grants(&plan);
	outcome = plan.no_fork ? child_become(plan.command) : child_run(plan.command);
	release(&plan, outcome);
	return child_end_alike(outcome);
}

const struct subcommand run_subcommand = {
	.name = "run",
	.arguments = "[OPTION...] SPEC... -- COMMAND [ARGUMENT...]",
	.summary = "Hold locks while a command runs",
	.options =
	"SPEC is [LIBRARY/]NAME[/MEMBER][:TYPE[:STATE]], by default :dtaara:excl.\n"
	"STATE is shrrd, shrnup, shrupd, exclrd or excl; for a key, read or update.\n"
	"The exit status is the command's, or 75 if the locks were not granted.\n\n"
	"  -s, --shared        make the default state shrrd\n"
	"  -x, --exclusive     make it excl, as it is anyway\n"
	"  -n, --no-wait       do not wait; also --nonblock\n"
	"  -w, --wait SECONDS  wait this long, instead of without end; also --timeout\n"
	"  -E, --conflict-exit-code N\n"
	"                      exit with N, not 75, after a conflict or a time-out\n"
	"  -c, --command TEXT  have the shell run this, in place of -- COMMAND\n"
	"  -F, --no-fork       become the command, instead of waiting for it\n"
	"  -k, --key KEY       lock this string under each object, not the whole of it\n"
	"      --create        create what is missing\n"
	"      --barrier       let no later request pass this one\n"
	"  -v, --verbose       say who is being waited for; the default on a terminal\n"
	"  -q, --quiet         do not, and say nothing of a conflict or a time-out\n",
	.run = run_main,
};
