/* SPDX-License-Identifier: MIT */
/* Creating an object in several calls, so that it is never left half made. */
#ifndef CL_CREATION_H
#define CL_CREATION_H

#include "area.h"
#include "commands.h"

struct creation {
	const struct invocation *call;
	struct objlock_name name;	/* with a library's ASP, unlike the request's */
	struct objlock_create request;
	/* Sends the escape for a refusal of the request. */
	int (*refuse)(const struct creation *creation, int error);
	/* Adds members and authority. NULL if the request alone makes the object. */
	int (*complete)(const struct creation *creation);
	/* What the request's items point to. */
	union {
		uint32_t nodes[OBJLOCK_NODES_MAX];
		char value[OBJLOCK_VALUE_MAX];
	};
};

/* EXISTS and ASPDEV. */
extern const struct parameter exists_parameters[];

/* The command's object, under a name that also finds it once it exists. */
int read_subject(const struct invocation *call, struct objlock_name *name);
/* Whether EXISTS(*KEEP) applies. @found is zero for an object that the caller may not see. */
bool is_kept(const struct invocation *call, const struct objlock_name *name,
	     struct objlock_object *found);

/* If a later step fails, the object is deleted again. */
int create_whole(struct creation *creation);
/* Takes the later steps for an object that exists, because its maker was killed. */
int finish_creation(const struct creation *creation);
/* Whether @object is half made, and the caller may finish it. */
bool can_finish(const struct objlock_object *object);

/* TYPE, LEN, VALUE and SYNC, which only a data area has. */
#define FORMAT_PARAMETERS								\
	{ "TYPE", TAKES_SPECIAL, .specials = AREA_TYPE_NAMES " *DDM" },			\
	{ "LEN", TAKES_INTEGER, .repeats = 2, .most = OBJLOCK_VALUE_MAX },		\
	{ "VALUE", .kind = TAKES_VALUE }, { "SYNC", YES_OR_NO }

/* Puts them in the request. */
int read_format(struct creation *creation);
/* Warns if a data area has a value that cannot be used. */
void warn_if_cluster_value(const struct objlock_name *name, uint32_t flags, bool has_value);

#endif
