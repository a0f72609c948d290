// SPDX-License-Identifier: MIT
/* The commands that bind objects to files, and unbind them. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "commands.h"
#include "joblog.h"

static const struct parameter member_parameters[] = {
	{ "MBR", TAKES_NAME, .specials = "*FIRST" },
	{ 0 }
};

static struct objlock_ref object_of(const struct invocation *call)
{
	const struct argument *member = given(call, "MBR");
	struct objlock_ref object = { .name = subject_of(call) };

	if (member && !member->special)
		set_name(object.name.member, member->name);
	return object;
}

static int check_bndobj(const struct invocation *call)
{
	if (!given(call, "STMF") == !given(call, "HEXSTMF"))
		return reject(call->context, "BNDOBJ takes either STMF or HEXSTMF");
	return 0;
}

static bool decode(const char *digits, char path[OBJLOCK_PATH_SIZE])
{
	size_t length = 0;

	for (; isxdigit((unsigned char)digits[0]) && isxdigit((unsigned char)digits[1]);
	     digits += 2) {
		path[length] = strtol((char[]){ digits[0], digits[1], '\0' }, NULL, 16);
		if (!path[length] || ++length == OBJLOCK_PATH_SIZE)
			return false;
	}
	path[length] = '\0';
	return !*digits;
}

static int bind_now(const struct objlock_ref *object, const char *path)
{
	char canonical[OBJLOCK_LOCK_NAME_MAX + 1];
	int length = objlock_path_name(path, canonical);

	if (length < 0)
		return escape_printf(CPF9898, "cannot bind to '%s': %s",
				     describe_bytes(path, strlen(path)).text, strerror(-length));
	return refuse(objlock_bind(compat_device(), object, canonical), &object->name, NULL);
}

/* No binding stops a restore, and an object that is bound stays as it is. */
static int restore(const struct objlock_ref *object, const char *path, uint32_t owner)
{
	int error = objlock_restore_binding(compat_device(), object, path, owner);

	if (error && !refused_for(OBJLOCK_CAUSE_BOUND)) {
		uint64_t mark = joblog_mark();

		refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error, &object->name, NULL);
		print_diagnostics(mark, "objlock: a binding was not restored: ");
	}
	return 0;
}

static int run_bndobj(const struct invocation *call)
{
	const struct argument *text = given(call, "STMF"), *owner = given(call, "OWNER");
	struct objlock_ref object = object_of(call);
	char decoded[OBJLOCK_PATH_SIZE];
	const char *path = text ? text->text : decoded;
	uint32_t uid;

	if (!text && !decode(given(call, "HEXSTMF")->text, decoded))
		return escape(CPF3C3C, NULL, "HEXSTMF is not a path in hexadecimal");
	if (!owner)
		return bind_now(&object, path);
	return read_user(owner, &uid) ?: restore(&object, path, uid);
}

static int run_unbndobj(const struct invocation *call)
{
	struct objlock_ref object = object_of(call);

	return refuse(objlock_unbind(compat_device(), &object), &object.name, NULL);
}

const struct command bind_commands[] = {
	{ "BNDOBJ", run_bndobj, check_bndobj, .positional = 3, .parameters = {
		object_parameters,
		PARAMETERS({ "STMF", .kind = TAKES_HOST_NAME },
			   { "HEXSTMF", .kind = TAKES_HOST_NAME },
			   { "OWNER", .kind = TAKES_HOST_NAME }),
		member_parameters, asp_parameters } },
	{ "UNBNDOBJ", run_unbndobj, .positional = 2, .parameters = {
		object_parameters, member_parameters, asp_parameters } },
	{ 0 }
};
