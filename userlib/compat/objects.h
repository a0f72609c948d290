/* SPDX-License-Identifier: MIT */
/* Reading the registry. These send no messages: they return a negative errno. */
#ifndef COMPAT_OBJECTS_H
#define COMPAT_OBJECTS_H

#include <stdbool.h>
#include <string.h>

#include <objlock/objlock.h>

/* What CL calls each enum objlock_kind that can be created, in order. */
#define KIND_NAMES "*PLAIN *PF *LF *DDMF *DSP *APPC *INTRA *ASP"

struct object_list {
	struct objlock_object *items;	/* for the caller to free */
	size_t count, capacity;
};

/* An object with its lists. */
struct object_details {
	struct objlock_object object;
	struct objlock_authority authorities[OBJLOCK_AUTHORITIES_MAX];
	union {
		struct objlock_ref bases[OBJLOCK_BASES_MAX];
		uint32_t nodes[OBJLOCK_NODES_MAX];
	};
};

static inline bool equal(const char *a, const char *b)
{
	return !strcmp(a, b);
}

/* Pads with NULs, as the kernel wants. */
void set_name(char name[OBJLOCK_NAME_SIZE], const char *text);
/* Folds a name that is no special value. */
bool fold_plain(char name[OBJLOCK_NAME_SIZE], const char *text);
/* The same, or the start of one and an asterisk. */
bool fold_generic(char name[OBJLOCK_NAME_SIZE], const char *text);
struct objlock_name make_name(const char *library, const char *object, unsigned int type);

bool type_is_allocatable(unsigned int type);
unsigned int type_rules(unsigned int type);

int object_find(const struct objlock_name *name, struct objlock_object *object);
int object_read(int fd, const struct objlock_ref *ref, struct object_details *details);
bool is_primary_asp(const struct objlock_object *object);

int object_list_add(struct object_list *list, const struct objlock_object *object);
/* Adds what objlock_each_object() finds. */
int object_list_load(int fd, struct object_list *list, uint64_t handle, unsigned int type);
/* The members of @file, oldest first. */
int object_list_members(struct object_list *list, const struct objlock_object *file);
/* Into an order in which they can be created: by dependency, by name, members by age. */
void object_list_sort(struct object_list *list);

#endif
