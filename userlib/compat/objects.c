// SPDX-License-Identifier: MIT
/* Reading the registry. */
#include <errno.h>
#include <stdlib.h>

#include "device.h"
#include "objects.h"

static const struct {
	unsigned int states, rules;
} types[] = {
	{ 0 },
#define OBJLOCK_TYPE(name, number, states, rights, rules) { states, rules }
#include <objlock/types.def>
};

void set_name(char name[OBJLOCK_NAME_SIZE], const char *text)
{
	char padded[OBJLOCK_NAME_SIZE] = "";

	memcpy(padded, text, strnlen(text, OBJLOCK_NAME_MAX));
	memcpy(name, padded, sizeof(padded));
}

bool fold_plain(char name[OBJLOCK_NAME_SIZE], const char *text)
{
	return text[0] != '*' && !objlock_fold_name(name, text);
}

bool fold_generic(char name[OBJLOCK_NAME_SIZE], const char *text)
{
	size_t length = strlen(text);
	char prefix[OBJLOCK_NAME_SIZE];

	if (length < 2 || length > OBJLOCK_NAME_MAX || text[length - 1] != '*')
		return fold_plain(name, text);
	set_name(prefix, text);
	prefix[length - 1] = '\0';
	if (prefix[0] == '"' || !fold_plain(name, prefix))
		return false;
	name[length - 1] = '*';
	return true;
}

struct objlock_name make_name(const char *library, const char *object, unsigned int type)
{
	struct objlock_name name = { .type = type };

	set_name(name.library, library);
	set_name(name.object, object);
	return name;
}

bool type_is_allocatable(unsigned int type)
{
	return type < OBJLOCK_TYPE_END && types[type].states;
}

unsigned int type_rules(unsigned int type)
{
	return type < OBJLOCK_TYPE_END ? types[type].rules : 0;
}

int object_find(const struct objlock_name *name, struct objlock_object *object)
{
	struct objlock_describe describe = { .ref.name = *name };
	int error = objlock_describe(compat_device(), &describe);

	*object = describe.object;
	return error;
}

int object_read(int fd, const struct objlock_ref *ref, struct object_details *details)
{
	struct objlock_describe describe = {
		.ref = *ref,
		.items = OBJLOCK_POINTER(details->bases),
		.item_capacity = OBJLOCK_BASES_MAX,
		.authorities = OBJLOCK_POINTER(details->authorities),
		.authority_capacity = OBJLOCK_AUTHORITIES_MAX,
	};
	int error = objlock_describe(fd, &describe);

	details->object = describe.object;
	return error;
}

bool is_primary_asp(const struct objlock_object *object)
{
	return object->attributes.kind == OBJLOCK_KIND_ASP && !object->attributes.related.object[0];
}

int object_list_add(struct object_list *list, const struct objlock_object *object)
{
	if (list->count == list->capacity) {
		size_t capacity = 2 * list->capacity + 16;
		struct objlock_object *items = reallocarray(list->items, capacity, sizeof(*items));

		if (!items)
			return -ENOMEM;
		list->items = items;
		list->capacity = capacity;
	}
	list->items[list->count++] = *object;
	return 0;
}

static int add_visited(const struct objlock_object *object, void *list)
{
	return object_list_add(list, object);
}

int object_list_load(int fd, struct object_list *list, uint64_t handle, unsigned int type)
{
	return objlock_each_object(fd, handle, type, 0, add_visited, list);
}

static int add_if_member(const struct objlock_object *object, void *list)
{
	return object->ref.name.member[0] ? object_list_add(list, object) : 0;
}

int object_list_members(struct object_list *list, const struct objlock_object *file)
{
	int error = objlock_each_object(compat_device(), file->ref.handle, 0, 0, add_if_member,
					list);

	object_list_sort(list);
	return error;
}

/* An object depends only on objects of earlier stages. */
enum stage {
	STAGE_AUTL,
	STAGE_PRIMARY_ASP,
	STAGE_SECONDARY_ASP,
	STAGE_LIBRARY,
	STAGE_NODE_GROUP,
	STAGE_OTHER,
	STAGE_DEPENDENT
};

static enum stage stage_of(const struct objlock_object *object)
{
	switch (object->attributes.kind) {
	case OBJLOCK_KIND_ASP:
		return is_primary_asp(object) ? STAGE_PRIMARY_ASP : STAGE_SECONDARY_ASP;
	case OBJLOCK_KIND_LOGICAL:
	case OBJLOCK_KIND_WORKSTATION:
		return STAGE_DEPENDENT;
	}
	switch (object->ref.name.type) {
	case OBJLOCK_TYPE_AUTL:
		return STAGE_AUTL;
	case OBJLOCK_TYPE_LIB:
		return STAGE_LIBRARY;
	case OBJLOCK_TYPE_NODGRP:
		return STAGE_NODE_GROUP;
	}
	/* Only a logical member has items. */
	return object->items ? STAGE_DEPENDENT : STAGE_OTHER;
}

static int compare_objects(const void *first, const void *second)
{
	const struct objlock_object *a = first, *b = second;
	const struct objlock_name *left = &a->ref.name, *right = &b->ref.name;
	int order = (int)stage_of(a) - (int)stage_of(b);

	/* The device, the library and the object, in one go. */
	if (!order)
		order = memcmp(left, right, offsetof(struct objlock_name, member));
	if (!order)
		order = (int)left->type - (int)right->type;
	return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

void object_list_sort(struct object_list *list)
{
	if (list->count)
		qsort(list->items, list->count, sizeof(*list->items), compare_objects);
}
