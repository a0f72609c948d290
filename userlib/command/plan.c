// SPDX-License-Identifier: MIT
/* From the arguments of "objlock run" to a request and a command. */
#include <errno.h>
#include <paths.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "describe.h"
#include "plan.h"
#include "spec.h"

#define SECONDS_MAX 1e9
/* The key that has an object's slots, if no other is given. */
#define SLOTS_KEY "*SLOTS"

/* What is to be locked. A key's meaning is not known until all the arguments have been read. */
struct targets {
	const char *specs[OBJLOCK_ENTRIES_MAX];
	struct { const char *text; char option; } names[OBJLOCK_ENTRIES_MAX];
	unsigned int spec_count, name_count, key_count;
	unsigned int slots;
	bool shared;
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

static void read_arguments(struct plan *plan, struct targets *targets, int argc, char **argv)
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
		{ "close", no_argument, NULL, 'o' },
		{ "name", required_argument, NULL, 'N' },
		{ "path", required_argument, NULL, 'P' },
		{ "slots", required_argument, NULL, 'S' },
		{ "join", no_argument, NULL, 'J' },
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
	while ((letter = next_option(argc, argv, "-:hnw:k:vqsxeE:Fc:o", options)) != -1) {
		switch (letter) {
		case 1:
			if (*optarg == '/' || *optarg == '.')
				usage_error("'%s': to lock a file, give --path", optarg);
			check_room(targets->spec_count + 1);
			targets->specs[targets->spec_count++] = optarg;
			break;
		case 'k':
		case 'N':
		case 'P':
			check_room(targets->name_count + 1);
			targets->names[targets->name_count].text = optarg;
			targets->names[targets->name_count++].option = letter;
			targets->key_count += letter == 'k';
			break;
		case 'S':
			targets->slots = parse_number("--slots", optarg, OBJLOCK_SLOTS_MAX);
			break;
		case 'J':
			plan->join = true;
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
			targets->shared = letter == 's';
			break;
		case 'E':
			plan->skipped_status = parse_status(optarg);
			break;
		case 'o':
			/* What the command forks keeps no lock anyway. */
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
	if (!targets->spec_count && !targets->name_count)
		usage_error("nothing to lock");
	if (plan->join && plan->no_fork)
		usage_error("with -F, nothing would give back what --join takes");
}

static void add_entry(struct plan *plan, const struct targets *targets, struct objlock_entry entry)
{
	check_room(plan->request.count + 1);
	if (targets->slots && entry.state != OBJLOCK_UPDATE_KEY)
		usage_error("a slot is not shared; give --slots with no -s and no state");
	if (targets->slots) {
		entry.state = OBJLOCK_SLOT_KEY;
		entry.slots = targets->slots;
	}
	plan->entries[plan->request.count++] = entry;
}

static struct objlock_entry with_key(struct objlock_entry entry, unsigned int type, const char *key)
{
	bool name = type == OBJLOCK_KEY_NAME;
	size_t most = name ? OBJLOCK_LOCK_NAME_MAX : OBJLOCK_KEY_MAX;

	if (!*key || strlen(key) > most)
		usage_error("a %s has 1 to %zu bytes", name ? "name" : "key", most);
	entry.key_type = type;
	entry.key = OBJLOCK_POINTER(key);
	entry.key_length = strlen(key);
	return entry;
}

/* Every key is locked under every object. */
static void add_spec(struct plan *plan, const struct targets *targets, const char *spec)
{
	bool keyed = targets->key_count || targets->slots;
	const char *state = targets->shared ? "shrrd" : "excl";
	struct objlock_entry entry = spec_parse_lock(spec, keyed, state);

	if (keyed && spec_is_all_members(&entry.object.name))
		usage_error("'%s': a key or a slot is under one member, not *ALL", spec);
	if (!targets->key_count)
		add_entry(plan, targets,
			  keyed ? with_key(entry, OBJLOCK_KEY_BYTES, SLOTS_KEY) : entry);
	for (unsigned int i = 0; i < targets->name_count; i++)
		if (targets->names[i].option == 'k')
			add_entry(plan, targets,
				  with_key(entry, OBJLOCK_KEY_BYTES, targets->names[i].text));
}

static const char *name_of_path(const char *path)
{
	char *name;
	int error;

	if (!*path)
		usage_error("the path is empty");
	name = resize(NULL, OBJLOCK_LOCK_NAME_MAX + 1, 1);
	error = objlock_path_name(path, name);
	if (error < 0)
		die(error == -EACCES ? EX_NOPERM : EX_NOINPUT, "cannot resolve %s: %s",
		    describe_bytes(path, strlen(path)).text, strerror(-error));
	return name;
}

static void make_entries(struct plan *plan, const struct targets *targets)
{
	struct objlock_entry entry = {
		.state = targets->shared ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY,
	};

	for (unsigned int i = 0; i < targets->spec_count; i++)
		add_spec(plan, targets, targets->specs[i]);
	for (unsigned int i = 0; i < targets->name_count; i++) {
		const char *text = targets->names[i].text;

		if (targets->names[i].option == 'P')
			text = name_of_path(text);
		else if (targets->names[i].option == 'k' && targets->spec_count)
			continue;
		add_entry(plan, targets, with_key(entry, OBJLOCK_KEY_NAME, text));
	}
}

void plan_read(struct plan *plan, int argc, char **argv)
{
	struct targets targets = { 0 };

	*plan = (struct plan){
		.request.entries = OBJLOCK_POINTER(plan->entries),
		.request.grants = OBJLOCK_POINTER(plan->grants),
		.request.deadline = OBJLOCK_FOREVER,
		.skipped_status = EX_TEMPFAIL,
		.tell = isatty(STDERR_FILENO),
	};
	read_arguments(plan, &targets, argc, argv);
	make_entries(plan, &targets);
}
