// SPDX-License-Identifier: MIT
/* CHGOBJOWN. */
#include "commands.h"

static const struct cause_message own[] = {
	ON_CAUSE(NO_OBJECT, CPF2208), ON_CAUSE(NO_LIBRARY, CPF2209),
	ON_CAUSE(OBJECT_AUTHORITY, CPF2207), ON_CAUSE(LIBRARY_AUTHORITY, CPF2216),
	ON_CAUSE(SPECIAL_AUTHORITY, CPF222E), { 0 }
};

static int authorize(const struct objlock_ref *object, enum objlock_authorize_op op, uint32_t uid,
		     unsigned int rights)
{
	struct objlock_authorize request = {
		.object = *object, .op = op,
		.authority = { .who = OBJLOCK_WHO_USER, .id = uid, .rights = rights },
	};

	return refuse(objlock_authorize(compat_device(), &request), &object->name, own);
}

static int run_chgobjown(const struct invocation *call)
{
	bool keeps = is_special(given(call, "CUROWNAUT"), "*SAME");
	struct objlock_ref ref = { .name = subject_of(call) };
	struct object_details before;
	uint32_t new_owner;

	if (read_user(given(call, "NEWOWN"), &new_owner) ||
	    refuse(object_read(compat_device(), &ref, &before), &ref.name, own))
		return -1;
	if (new_owner == before.object.owner)
		return 0;
	/* The owner changes last, for the caller may have no say after that. */
	if (authorize(&before.object.ref,
		      keeps ? OBJLOCK_AUTHORIZE_REPLACE : OBJLOCK_AUTHORIZE_REVOKE,
		      before.object.owner, OBJLOCK_ALL))
		return -1;
	if (authorize(&before.object.ref, OBJLOCK_AUTHORIZE_OWNER, new_owner, 0))
		return roll_back_authority(&before);
	return 0;
}

const struct command owner_commands[] = {
	{ "CHGOBJOWN", run_chgobjown, .positional = 4, .parameters = {
		object_parameters,
		PARAMETERS({ "NEWOWN", TAKES_HOST_NAME, .required = true },
			   { "CUROWNAUT", TAKES_SPECIAL, .specials = "*REVOKE *SAME" }),
		asp_parameters } },
	{ 0 }
};
