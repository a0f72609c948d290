/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_SPEC_H
#define COMMAND_SPEC_H

#include "command.h"

/*
 * Reads [LIBRARY/]NAME[/MEMBER][:TYPE] into @ref, with @type if it names none,
 * and returns what follows a second colon, or NULL. Bad text ends the command.
 */
const char *spec_parse(const char *text, unsigned int type, struct objlock_ref *ref);
/* The same with :STATE, for a lock on the object or, if @keyed, on a key under it. */
struct objlock_entry spec_parse_lock(const char *text, bool keyed, const char *usual_state);
/* Makes whichever of the library, the object and the member is missing, and returns a handle. */
uint64_t spec_create(const struct objlock_name *name, int64_t deadline);
bool spec_is_all_members(const struct objlock_name *name);

#endif
