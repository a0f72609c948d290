// SPDX-License-Identifier: MIT
/* What the workers contend for. */
#include <stdio.h>

#include "storm.h"

const char *path_of(unsigned int object)
{
	static const char *const paths[OBJECTS + NAMES] = {
		"QGPL/A", "QGPL/B", "QGPL/BF/M", "QGPL/PF/M", "QGPL/LF/M", "QGPL/LF/N",
		"a short name", "a long name",
	};

	return paths[object];
}

struct objlock_ref ref_of(unsigned int object)
{
	return named(path_of(object), object < BOUND ? OBJLOCK_TYPE_DTAARA : OBJLOCK_TYPE_FILE);
}

struct objlock_entry name_entry(unsigned int object, unsigned int state)
{
	static const char bytes[1000] = "storm";

	return (struct objlock_entry){
		.key_type = OBJLOCK_KEY_NAME, .key = OBJLOCK_POINTER(bytes),
		.key_length = object == OBJECTS ? 5 : sizeof(bytes),
		.state = state, .slots = state == OBJLOCK_SLOT_KEY ? SLOTS : 0,
	};
}

int create_object(unsigned int object)
{
	struct objlock_ref ref = ref_of(object), base = ref_of(PHYSICAL);
	struct objlock_create create;

	objlock_create_init(&create, &ref.name);
	if (object > PHYSICAL) {
		create.items = OBJLOCK_POINTER(&base);
		create.count = 1;
	}
	return objlock_create(device(), &create);
}

int delete_object(unsigned int object, int64_t deadline)
{
	struct objlock_delete deletion = { .object = ref_of(object), .deadline = deadline };

	return objlock_delete(device(), &deletion);
}

void make_objects(void)
{
	struct objlock_ref logical = named("QGPL/LF", OBJLOCK_TYPE_FILE);
	struct objlock_ref bound = named("QGPL/BF", OBJLOCK_TYPE_FILE);
	struct objlock_create create;

	make("QGPL/PF", OBJLOCK_TYPE_FILE);
	objlock_create_init(&create, &logical.name);
	create.attributes.kind = OBJLOCK_KIND_LOGICAL;
	must(objlock_create(device(), &create));
	objlock_create_init(&create, &bound.name);
	create.attributes.wait_file_ms = 500;
	must(objlock_create(device(), &create));
	for (unsigned int object = 0; object < OBJECTS; object++)
		must(create_object(object));
	bind_file();
}

void name_space(char name[OBJLOCK_NAME_SIZE], unsigned int number)
{
	snprintf(name, OBJLOCK_NAME_SIZE, "SPACE%u", number % WORKERS);
}
