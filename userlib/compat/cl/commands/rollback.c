// SPDX-License-Identifier: MIT
/* Putting an object's authority back, after a command that failed part of the way. */
#include "commands.h"

static const struct objlock_authority *entry_for(const struct object_details *details,
						 const struct objlock_authority *holder)
{
	for (size_t i = 0; i < details->object.authorities; i++)
		if (details->authorities[i].who == holder->who &&
		    details->authorities[i].id == holder->id)
			return &details->authorities[i];
	return NULL;
}

/* These two return whether they failed. */
static bool put(const struct object_details *details, enum objlock_authorize_op op,
		struct objlock_authority entry)
{
	struct objlock_authorize request = {
		.object = details->object.ref, .op = op, .authority = entry,
	};

	return objlock_authorize(compat_device(), &request);
}

static bool put_list(const struct object_details *details)
{
	struct objlock_authorize request = {
		.object = details->object.ref, .op = OBJLOCK_AUTHORIZE_AUTL,
	};

	set_name(request.autl, details->object.autl);
	return objlock_authorize(compat_device(), &request);
}

int roll_back_authority(const struct object_details *before)
{
	struct objlock_authority public = {
		.who = OBJLOCK_WHO_PUBLIC, .rights = before->object.public_rights,
	};
	struct object_details now;
	bool failed = false;

	if (object_read(compat_device(), &before->object.ref, &now))
		return -1;
	if (!equal(now.object.autl, before->object.autl))
		failed |= put_list(before);
	for (size_t i = 0; i < now.object.authorities; i++)
		if (!entry_for(before, &now.authorities[i]))
			failed |= put(before, OBJLOCK_AUTHORIZE_REVOKE, now.authorities[i]);
	for (size_t i = 0; i < before->object.authorities; i++) {
		const struct objlock_authority *entry = entry_for(&now, &before->authorities[i]);

		if (!entry || entry->rights != before->authorities[i].rights)
			failed |= put(before, OBJLOCK_AUTHORIZE_REPLACE, before->authorities[i]);
	}
	if (now.object.public_rights != public.rights)
		failed |= put(before, OBJLOCK_AUTHORIZE_REPLACE, public);
	if (failed)
		diagnose(OLK0007, &before->object.ref.name, NULL);
	return -1;
}
