// SPDX-License-Identifier: MIT
/* Fields that are mostly valid, from small sets so that calls meet. */
#include <string.h>

#include "fuzz.h"

static const char *const words[] = { "A", "B", "C", "\"q\"", "QSYSOPR", "QEDIT5" };

static void set_name(char name[OBJLOCK_NAME_SIZE], const char *text)
{
	strncpy(name, text, OBJLOCK_NAME_MAX + 1);
}

void choose_word(char name[OBJLOCK_NAME_SIZE])
{
	set_name(name, seldom(8) ? choose_item(words) : words[choose(3)]);
}

void choose_library(char name[OBJLOCK_NAME_SIZE])
{
	static const char *const libraries[] = {
		"QGPL", "A", "B", "QTEMP", "QSYS", "QUSRSYS", "*LIBL", "*CURLIB",
	};

	set_name(name, choose_item(libraries));
}

struct objlock_name choose_name_of(unsigned int type)
{
	struct objlock_name name = { .type = type };

	choose_word(name.object);
	if (type == OBJLOCK_TYPE_LIB && seldom(4))
		choose_library(name.object);
	if (seldom(4))
		choose_library(name.library);
	if (type == OBJLOCK_TYPE_FILE ? seldom(2) : seldom(32))
		set_name(name.member, seldom(4) ? "*FIRST" : words[choose(3)]);
	if (seldom(16))
		set_name(name.asp, seldom(3) ? "*SYSBAS" : words[choose(3)]);
	return name;
}

struct objlock_name choose_name(void)
{
	static const unsigned int types[] = {
		OBJLOCK_TYPE_DTAARA, OBJLOCK_TYPE_DTAARA, OBJLOCK_TYPE_DTAARA, OBJLOCK_TYPE_FILE,
		OBJLOCK_TYPE_FILE, OBJLOCK_TYPE_FILE, OBJLOCK_TYPE_FILE, OBJLOCK_TYPE_LIB,
		OBJLOCK_TYPE_LIB, OBJLOCK_TYPE_DEVD, OBJLOCK_TYPE_DEVD, OBJLOCK_TYPE_MSGQ,
		OBJLOCK_TYPE_LCKSPC, OBJLOCK_TYPE_AUTL, OBJLOCK_TYPE_NODGRP,
	};

	return choose_name_of(seldom(8) ? choose(OBJLOCK_TYPE_END + 1) : choose_item(types));
}

static uint64_t handle_of(const struct objlock_name *name)
{
	struct objlock_describe describe = { .ref.name = *name };

	return objlock_describe(session.device, &describe) ? 0 : describe.object.ref.handle;
}

/* Handles are kept when their objects are deleted, so some are stale. */
void remember_handle(const struct objlock_name *name)
{
	session.handles[session.handle_count++ % 16] = handle_of(name);
}

uint64_t choose_handle(void)
{
	return session.handles[choose(session.handle_count < 16 ? session.handle_count : 16)];
}

uint64_t choose_space(void)
{
	struct objlock_name name;

	if (seldom(2))
		return choose_item(session.tasks);
	name = choose_name_of(OBJLOCK_TYPE_LCKSPC);
	return seldom(8) ? choose_handle() : handle_of(&name);
}

struct objlock_ref choose_ref(void)
{
	if (seldom(2))
		return (struct objlock_ref){ .name = choose_name() };
	return (struct objlock_ref){ .handle = choose_handle() };
}

/* The session's timer interrupts a long wait. */
int64_t choose_deadline(void)
{
	const int64_t deadlines[] = {
		OBJLOCK_NO_WAIT, OBJLOCK_NO_WAIT, 1, objlock_after(3), OBJLOCK_DEFAULT_WAIT,
		OBJLOCK_FOREVER, OBJLOCK_FOREVER, OBJLOCK_FOREVER - 1,
	};

	return has_fault() ? deadlines[choose(4)] : choose_item(deadlines);
}

uint32_t choose_wait(void)
{
	static const uint32_t waits[] = {
		0, 2, 60000, OBJLOCK_MS_INHERIT - 1, OBJLOCK_MS_INHERIT, OBJLOCK_MS_FOREVER,
	};

	return choose_item(waits);
}

uint32_t choose_rights(void)
{
	const uint32_t rights[] = {
		OBJLOCK_CHANGE, OBJLOCK_ALL, OBJLOCK_USE, OBJLOCK_EXCLUDE, OBJLOCK_FROM_AUTL,
		1U << choose(10), OBJLOCK_ALL & ~(1U << choose(10)),
	};

	return choose_item(rights);
}

uint64_t choose_key(__u16 *length)
{
	static const __u16 lengths[] = { 1, 1, 1, 8, 17, 100, OBJLOCK_KEY_MAX };

	*length = choose_item(lengths);
	return OBJLOCK_POINTER(memset(new_argument(*length), choose(2), *length));
}

uint64_t choose_lock_name(__u16 *length)
{
	if (!seldom(4))
		return choose_key(length);
	*length = seldom(2) ? OBJLOCK_LOCK_NAME_MAX : OBJLOCK_KEY_MAX + 1;
	return OBJLOCK_POINTER(new_argument(*length));
}
