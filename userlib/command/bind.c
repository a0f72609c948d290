// SPDX-License-Identifier: MIT
/* objlock bind and unbind: making every open of a file take an object's lock. */
#include <string.h>

#include "describe.h"
#include "spec.h"

#define SPEC_HELP \
	"SPEC is [LIBRARY/]NAME[/MEMBER][:TYPE], and a file stands for its first member.\n\n"

static struct objlock_ref read_object(const char *text)
{
	struct objlock_ref object;

	if (!text)
		usage_error("no object given");
	if (spec_parse(text, OBJLOCK_TYPE_FILE, &object))
		usage_error("'%s': a binding has no lock state", text);
	if (spec_is_all_members(&object.name))
		usage_error("'%s': each member has a file of its own", text);
	return object;
}

static int bind_main(int argc, char **argv)
{
	char canonical[OBJLOCK_LOCK_NAME_MAX + 1];
	struct objlock_ref object;
	const char *path;
	int error;

	plain_options(argc, argv, NULL);
	object = read_object(optind < argc ? argv[optind++] : NULL);
	path = last_argument(argc, argv);
	if (!path)
		usage_error("no file given");
	/* The module knows nothing of this failure, and could not explain it. */
	error = objlock_path_name(path, canonical);
	if (error < 0)
		die(EX_NOINPUT, "cannot bind to %s: %s", path, strerror(-error));
	error = objlock_bind(device(), &object, canonical);
	if (error)
		die_refused(error, "cannot bind %s to %s", describe_name(&object.name).text, path);
	return EX_OK;
}

static int unbind_main(int argc, char **argv)
{
	struct objlock_ref object;
	int error;

	plain_options(argc, argv, NULL);
	object = read_object(last_argument(argc, argv));
	error = objlock_unbind(device(), &object);
	if (error)
		die_refused(error, "cannot unbind %s", describe_name(&object.name).text);
	return EX_OK;
}

const struct subcommand bind_subcommand = {
	.name = "bind",
	.arguments = "SPEC PATH",
	.summary = "Make every program that opens a file obey an object's locks",
	.options = SPEC_HELP,
	.run = bind_main,
};

const struct subcommand unbind_subcommand = {
	.name = "unbind",
	.arguments = "SPEC",
	.summary = "Let an object's file be opened freely again",
	.options = SPEC_HELP,
	.run = unbind_main,
};
