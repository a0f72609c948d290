// SPDX-License-Identifier: MIT
/* objlock free: releasing what a lock space holds, and keeping the space. */
#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "command.h"
#include "describe.h"

struct sweep {
	struct objlock_name name;
	uint64_t space, freed, left;
};

static bool is_held_by(const struct sweep *sweep, const struct objlock_lock *lock)
{
	return lock->status == OBJLOCK_STATUS_HELD && lock->owner.scope == OBJLOCK_SCOPE_SPACE &&
	       !strncmp(lock->owner.space, sweep->name.object, OBJLOCK_NAME_SIZE);
}

static struct objlock_entry entry_for(const struct objlock_lock *lock)
{
	struct objlock_entry entry = {
		.object = lock->object, .state = lock->state, .key_type = lock->key_type,
	};

	if (lock->key_type == OBJLOCK_KEY_NUMBER) {
		memcpy(&entry.key, lock->key, sizeof(entry.key));
		entry.key = be64toh(entry.key);
	} else if (lock->key_type) {
		entry.key = OBJLOCK_POINTER(lock->key);
		entry.key_length = lock->key_length;
		entry.slots = lock_is_slot(lock) ? lock->detail : 0;
	}
	return entry;
}

static int unlock_row(const struct objlock_lock *lock, void *data)
{
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct sweep *sweep = data;
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(entries),
		.scope = OBJLOCK_SCOPE_SPACE,
		.space = sweep->space,
	};

	/* Any other lock goes with the one that implied it, or with the call that took it. */
	if (!is_held_by(sweep, lock) ||
	    (lock->origin != OBJLOCK_ORIGIN_EXPLICIT && lock->origin != OBJLOCK_ORIGIN_USE))
		return 0;
	for (uint64_t left = lock->count; left; left -= request.count) {
		int error;

		for (request.count = 0; request.count < left && request.count < COUNT_OF(entries);)
			entries[request.count++] = entry_for(lock);
		error = objlock_deallocate(device(), &request);
		if (error && error != -ENOENT)
			die_refused(error, "cannot release %s", describe_target(lock).text);
	}
	sweep->freed++;
	return 0;
}

static int report_left(const struct objlock_lock *lock, void *data)
{
	struct sweep *sweep = data;

	if (is_held_by(sweep, lock) && !sweep->left++)
		say("not freed: %s", describe_lock(lock).text);
	return 0;
}

static int free_main(int argc, char **argv)
{
	struct sweep sweep = { .name.type = OBJLOCK_TYPE_LCKSPC };
	const char *text;
	int error;

	plain_options(argc, argv, NULL);
	text = last_argument(argc, argv);
	if (!text)
		usage_error("no lock space given");
	if (objlock_fold_name(sweep.name.object, text) || sweep.name.object[0] == '*')
		usage_error("'%s' is not a valid name", text);

	/* Attaching checks our authority, also to a space that holds nothing. */
	error = objlock_resolve(device(), text, OBJLOCK_TYPE_LCKSPC, &sweep.space) ?:
		objlock_attach(device(), sweep.space) ?: objlock_attach(device(), 0) ?:
		objlock_each_lock(device(), 0, 0, 0, unlock_row, &sweep) ?:
		objlock_each_lock(device(), 0, 0, 0, report_left, &sweep);
	if (error)
		die_refused(error, "cannot free lock space %s", sweep.name.object);
	printf("Freed %" PRIu64 " lock%s of lock space %s.\n", sweep.freed,
	       sweep.freed == 1 ? "" : "s", sweep.name.object);
	if (sweep.left)
		die(EX_TEMPFAIL, "the space is still in use; DLTLCKSPC deletes it with its locks");
	return EX_OK;
}

const struct subcommand free_subcommand = {
	.name = "free",
	.arguments = "SPACE",
	.summary = "Release every lock of a stuck lock space",
	.run = free_main,
};
