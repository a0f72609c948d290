/* SPDX-License-Identifier: MIT */
/* Adding members, for the commands that create files. */
#ifndef CL_MEMBER_H
#define CL_MEMBER_H

#include "commands.h"

/* The physical members under a logical one. */
struct bases {
	struct objlock_ref refs[OBJLOCK_BASES_MAX];
	unsigned int count;
};

extern const struct parameter base_elements[];

#define BASES { "DTAMBRS", TAKES_ELEMENTS, .repeats = OBJLOCK_BASES_MAX, .elements = base_elements }

/* Those that DTAMBRS names, if it is given. */
int read_bases(const struct invocation *call, const struct objlock_name *logical,
	       struct bases *bases);
int add_member(const struct objlock_name *name, const struct bases *bases, bool may_exist);

#endif
