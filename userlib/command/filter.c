// SPDX-License-Identifier: MIT
/* Names are compared as text, so a filter may name what does not exist yet. */
#include <pwd.h>
#include <string.h>

#include "describe.h"
#include "filter.h"
#include "spec.h"

static uint32_t parse_user(const char *text)
{
	const struct passwd *account = getpwnam(text);

	if (account)
		return account->pw_uid;
	if (text[strspn(text, "0123456789")])
		usage_error("there is no user '%s'", text);
	return strcmp(text, "0") ? parse_number("a uid", text, UINT32_MAX) : 0;
}

void filter_read_name(struct filter *filter, int argc, char **argv)
{
	const char *text = last_argument(argc, argv);
	struct objlock_ref ref;

	if (!text)
		return;
	if (spec_parse(text, OBJLOCK_TYPE_NONE, &ref))
		usage_error("'%s': a listing takes no lock state", text);
	if (ref.name.library[0] == '*' || ref.name.member[0] == '*')
		usage_error("'%s': a listing takes names, not special values", text);
	filter->name = ref.name;
}

int filter_read(struct filter *filter, int argc, char **argv, const struct option *options)
{
	for (;;) {
		int letter = next_option(argc, argv, ":hj:k:p:u:", options);

		switch (letter) {
		case 'j':
			filter->job = parse_number("a job", optarg, UINT64_MAX);
			break;
		case 'k':
			filter->key = optarg;
			break;
		case 'p':
			filter->pid = parse_number("a pid", optarg, INT32_MAX);
			break;
		case 'u':
			filter->uid = parse_user(optarg);
			filter->by_user = true;
			break;
		case 'J':
			filter->json = true;
			break;
		case -1:
			filter_read_name(filter, argc, argv);
			return letter;
		default:
			return letter;
		}
	}
}

static bool part_passes(const char *wanted, const char *part)
{
	return !wanted[0] || !strncmp(wanted, part, OBJLOCK_NAME_SIZE);
}

bool filter_passes_name(const struct filter *filter, const struct objlock_name *name)
{
	const struct objlock_name *wanted = &filter->name;

	/* A name on its own may be a library's, and then stands for all that is in it. */
	if (!wanted->library[0] && !wanted->type && part_passes(wanted->object, name->library))
		return true;
	return part_passes(wanted->library, name->library) &&
	       part_passes(wanted->object, name->object) &&
	       part_passes(wanted->member, name->member) &&
	       (!wanted->type || wanted->type == name->type);
}

/* Of a long name, only the start can be compared. */
static bool key_passes(const char *key, const struct objlock_lock *lock)
{
	size_t length = strlen(key);

	if (lock->key_type == OBJLOCK_KEY_NUMBER || !lock->key_type)
		return false;
	if (lock->key_type == OBJLOCK_KEY_DIGEST ? length <= OBJLOCK_KEY_MAX :
						   length != lock->key_length)
		return false;
	return !memcmp(key, lock->key, readable_key_length(lock));
}

bool filter_passes(const struct filter *filter, const struct objlock_lock *lock)
{
	const struct objlock_owner *owner = &lock->owner;

	return (!filter->job || filter->job == owner->job) &&
	       (!filter->pid || filter->pid == owner->pid || filter->pid == owner->called_pid) &&
	       (!filter->by_user || (owner->id && filter->uid == owner->uid)) &&
	       (!filter->key || key_passes(filter->key, lock)) &&
	       filter_passes_name(filter, &lock->object.name);
}

uint64_t filter_handle(const struct filter *filter)
{
	struct objlock_describe found = { .ref.name = filter->name };

	/* A library outside the system's ASP may have a namesake in another group. */
	if (!filter->name.library[0] || !filter->name.type || objlock_describe(device(), &found) ||
	    found.object.ref.name.asp[0])
		return 0;
	return found.object.ref.handle;
}
