// SPDX-License-Identifier: MIT
/* From a command's parameters to a message queue. */
#include <endian.h>

#include "messaging.h"

const struct parameter level_elements[] = {
	{ "the relationship", TAKES_SPECIAL, .specials = "*PRV *SAME *EXT *ALLINACT" },
	{ "the call stack entry", TAKES_ELEMENTS, .forgiving = true, .elements = PARAMETERS(
		{ "the name", TAKES_NAME, .specials = "* *PGMBDY *CTLBDY *PGMNAME" },
		{ "the module", .kind = TAKES_ANYTHING },
		{ "the program", TAKES_NAME, .specials = "*NONE" }) },
	{ 0 }
};

bool is_relationship(const struct argument *list, const char *special)
{
	return is_special(element(list, "the relationship"), special);
}

struct call_level *level_from(const struct argument *list, bool previous)
{
	const struct argument *entry = element(list, "the call stack entry");
	const struct argument *name = element(entry, "the name");
	struct call_level *level;

	if (is_special(name, "*PGMNAME"))
		name = element(entry, "the program");
	level = name ? call_level_named(name->name) : call_level();
	if (element(list, "the relationship"))
		previous = !is_relationship(list, "*SAME");
	return previous && level->caller ? level->caller : level;
}

struct queue named_queue(const struct argument *argument)
{
	struct queue queue = { QUEUE_NAMED, "QSYSOPR" };

	if (is_special(argument, "*HSTLOG"))
		set_name(queue.name, "QHST");
	else if (!is_special(argument, "*SYSOPR") && !is_special(argument, "*REQUESTER") &&
		 !is_special(argument, "*"))
		set_name(queue.name, argument->name);
	return queue;
}

int return_key(const struct invocation *call, uint32_t key)
{
	uint32_t bytes = htobe32(key);

	return return_bytes(call, "KEYVAR", &bytes, key ? KEY_SIZE : 0);
}
