// SPDX-License-Identifier: MIT
/* Parameters that several families of commands have. */
#include <errno.h>

#include "commands.h"

const struct parameter object_parameters[] = {
	{ "OBJ", TAKES_QUALIFIED, .required = true },
	{ "OBJTYPE", TAKES_TYPE, .required = true },
	{ 0 }
};

const struct parameter asp_parameters[] = {
	{ "ASPDEV", TAKES_NAME, .specials = "* *SYSBAS" },
	{ 0 }
};

const struct parameter wait_parameters[] = {
	{ "WAITFILE", TAKES_SECONDS, .most = LONGEST_WAIT_MS, .specials = "*IMMED *CLS *NOMAX" },
	{ "WAITRCD", TAKES_SECONDS, .most = LONGEST_WAIT_MS, .specials = "*IMMED *CLS *NOMAX" },
	{ 0 }
};

const struct parameter flag_parameters[] = {
	{ "CLUSTER", YES_OR_NO },
	{ "EXPORT", YES_OR_NO },
	{ "ACTIVE", YES_OR_NO },
	{ 0 }
};

struct objlock_name name_from(const struct argument *qualified, const struct argument *device,
			      unsigned int type)
{
	struct objlock_name name = { .type = type };

	memcpy(name.library, qualified->library, sizeof(name.library));
	memcpy(name.object, qualified->name, sizeof(name.object));
	if (device && !is_special(device, "*"))
		set_name(name.asp, device->name);
	return name;
}

struct objlock_name subject_of(const struct invocation *call)
{
	const struct argument *type = given(call, "OBJTYPE");

	return name_from(given(call, call->command->parameters[0]->keyword), given(call, "ASPDEV"),
			 type ? type->number : call->command->type);
}

bool read_wait(const struct argument *wait, uint32_t *milliseconds)
{
	if (!wait || is_special(wait, "*SAME"))
		return false;
	if (is_special(wait, "*NOMAX"))
		*milliseconds = OBJLOCK_MS_FOREVER;
	else if (is_special(wait, "*CLS"))
		*milliseconds = OBJLOCK_MS_INHERIT;
	else
		*milliseconds = wait->special ? 0 : wait->number;
	return true;
}

uint32_t flags_given(const struct invocation *call, const char *answer)
{
	return (is_special(given(call, "CLUSTER"), answer) ? OBJLOCK_OBJECT_CLUSTER : 0) |
	       (is_special(given(call, "EXPORT"), answer) ? OBJLOCK_OBJECT_EXPORTED : 0) |
	       (is_special(given(call, "ACTIVE"), answer) ? OBJLOCK_OBJECT_ACTIVE : 0) |
	       (is_special(given(call, "SECURED"), answer) ? OBJLOCK_OBJECT_SECURED : 0);
}

int finish_output(void)
{
	if (fflush(stdout) || ferror(stdout))
		return escape_printf(CPF9898, "cannot write to standard output: %s",
				     strerror(errno));
	return 0;
}
