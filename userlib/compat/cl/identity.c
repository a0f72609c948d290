// SPDX-License-Identifier: MIT
/* A job's name, user and number, from what Linux and the module know. */
#include <errno.h>
#include <unistd.h>

#include "context.h"
#include "device.h"
#include "identity.h"
#include "queue.h"

/* Programs name queues and data areas after their job, so this has to be a valid name. */
static void name_job(char name[OBJLOCK_NAME_SIZE])
{
	const struct call_level *level = call_level();

	while (level->caller && level->caller->caller)
		level = level->caller;
	program_name(name, level->caller ? level->queue.name : program_invocation_short_name);
	for (char *at = name; *at; at++)
		if (!continues_name(*at))
			*at = '_';
	if (!starts_name(name[0]))
		name[0] = 'Q';
}

struct identity job_identity(void)
{
	struct identity identity = { 0 };
	struct objlock_job job = { 0 };
	int device = compat_device();

	name_job(identity.name);
	change_case(identity.user, OBJLOCK_NAME_MAX + 1, describe_user(getuid()).text, to_upper);
	change_case(identity.current_user, OBJLOCK_NAME_MAX + 1, describe_user(geteuid()).text,
		    to_upper);
	if (device >= 0)
		objlock_get_job(device, &job);
	snprintf(identity.number, sizeof(identity.number), "%06u",
		 (unsigned int)(job.id % 1000000));
	return identity;
}

bool job_is_interactive(void)
{
	return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
}
