// SPDX-License-Identifier: MIT
/* Generic names, and the special values for libraries and ASP devices. */
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>

#include "device.h"
#include "refusal.h"
#include "match.h"

#define DIGITS5 "[0-9][0-9][0-9][0-9][0-9]"

/* The exceptions to the rule that a user's library is one that does not start with Q. */
static const char *const unlike_their_initial[] = {
	"#CGULIB", "#COBLIB", "#DFULIB", "#DSULIB", "#RPGLIB", "#SDALIB", "#SEULIB",
	"QDSNX", "QGPL", "QGPL38", "QMGTC", "QMGTC2", "QMPGDATA", "QMQMDATA", "QMQMPROC",
	"QPFRDATA", "QRCL", "QRCL" DIGITS5, "QSRVAGT", "QSYS2", "QSYS2" DIGITS5, "QS36F",
	"QUSER38", "QUSRADSM", "QUSRBRM", "QUSRDIRCF", "QUSRDIRCL", "QUSRDIRDB", "QUSRIJS",
	"QUSRINFSKR", "QUSRNOTES", "QUSROND", "QUSRPOSGS", "QUSRPOSSA", "QUSRPYMSVR",
	"QUSRRDARS", "QUSRSYS", "QUSRVI", "QUSRV[0-9]R[0-9]M[0-9]", "QWQCENT", "QWQREPOS", NULL
};

static bool is_user_library(const char *name)
{
	for (const char *const *exception = unlike_their_initial; *exception; exception++)
		if (!fnmatch(*exception, name, 0))
			return name[0] == 'Q';
	return name[0] != 'Q';
}

bool is_generic(const char *object)
{
	return strchr(object, '*');
}

bool name_matches(const char *pattern, const char *name)
{
	if (!is_generic(pattern))
		return equal(pattern, name);
	return equal(pattern, "*ALL") || !strncmp(pattern, name, strlen(pattern) - 1);
}

static int load_from_qsys(struct object_list *list, unsigned int type)
{
	uint64_t qsys;
	int error = objlock_resolve(compat_device(), "QSYS", OBJLOCK_TYPE_LIB, &qsys);

	if (!error)
		error = object_list_load(compat_device(), list, qsys, type);
	object_list_sort(list);
	return error;
}

static int compare_pools(const void *first, const void *second)
{
	const struct pool *a = first, *b = second;
	int order = strcmp(a->group, b->group);

	return order ? order : strcmp(a->device, b->device);
}

/* The devices of one group, or of all that are available and that the caller may use. */
static void add_devices(const struct object_list *devices, const char *only_group,
			struct pool *pools, size_t *count)
{
	for (size_t i = 0; i < devices->count; i++) {
		const struct objlock_object *device = &devices->items[i];
		const char *group = is_primary_asp(device) ? device->ref.name.object :
							     device->attributes.related.object;
		bool usable = device->attributes.flags & OBJLOCK_OBJECT_ACTIVE &&
			      (device->rights & OBJLOCK_USE) == OBJLOCK_USE;

		if (device->attributes.kind != OBJLOCK_KIND_ASP ||
		    !(only_group ? equal(group, only_group) : usable))
			continue;
		set_name(pools[*count].device, device->ref.name.object);
		set_name(pools[(*count)++].group, group);
	}
	qsort(pools, *count, sizeof(*pools), compare_pools);
}

int search_pools(const struct objlock_name *pattern, struct pool **pools, size_t *count)
{
	bool current = equal(pattern->asp, "*CURASPGRP"), all = equal(pattern->asp, "*ALLAVL");
	struct object_list devices = { 0 };
	struct objlock_libl libl;
	int error = objlock_get_libl(compat_device(), &libl);

	if (!error && current && !libl.asp_group[0])
		return escape(CPF9833, NULL, NULL);
	if (!error && (current || all))
		error = load_from_qsys(&devices, OBJLOCK_TYPE_DEVD);
	*count = 0;
	*pools = error ? NULL : calloc(devices.count + 1, sizeof(**pools));
	if (*pools) {
		add_devices(&devices, current ? libl.asp_group : NULL, *pools, count);
		if (!current) {
			set_name((*pools)[*count].device, all ? "*SYSBAS" : pattern->asp);
			set_name((*pools)[*count].group, (*pools)[*count].device);
			++*count;
		}
	}
	free(devices.items);
	return *pools ? 0 : refuse(error ? error : -ENOMEM, NULL, NULL);
}

struct search {
	const struct objlock_name *pattern;
	const char *device;
	struct object_list *found;
};

static int add_by_name(const struct search *search, const char *library, const char *object)
{
	struct objlock_name name = make_name(library, object, search->pattern->type);
	struct objlock_object match;
	int error;

	set_name(name.asp, search->device);
	error = object_find(&name, &match);
	if (error && refused_for(OBJLOCK_CAUSE_OBJECT_AUTHORITY))
		match = (struct objlock_object){ .ref.name = name };
	else if (error == -ENOENT && !refused_for(OBJLOCK_CAUSE_NO_DEVICE))
		return 0;
	else if (error)
		return error;
	return object_list_add(search->found, &match);
}

static int add_if_matching(const struct objlock_object *object, void *data)
{
	const struct search *search = data;

	if (object->ref.name.member[0] ||
	    !name_matches(search->pattern->object, object->ref.name.object))
		return 0;
	return object_list_add(search->found, object);
}

/* Two groups may each have a library of some name, which is then listed twice. */
static bool is_first_of_its_name(const struct object_list *libraries, size_t place)
{
	const struct objlock_name *name = &libraries->items[place].ref.name;

	for (size_t i = 0; name->asp[0] && i < place; i++)
		if (equal(libraries->items[i].ref.name.object, name->object))
			return false;
	return true;
}

/* Calls @visit with the name of each library that is anywhere, and passes on its errors. */
static int each_library(const struct search *search,
			int (*visit)(const struct search *search, const char *name))
{
	struct object_list libraries = { 0 };
	int error = load_from_qsys(&libraries, OBJLOCK_TYPE_LIB);

	for (size_t i = 0; error >= 0 && i < libraries.count; i++)
		if (is_first_of_its_name(&libraries, i) &&
		    !equal(libraries.items[i].ref.name.object, "QTEMP"))
			error = visit(search, libraries.items[i].ref.name.object);
	free(libraries.items);
	return error < 0 ? error : 0;
}

static int add_library(const struct search *search, const char *name)
{
	return name_matches(search->pattern->object, name) ? add_by_name(search, "QSYS", name) : 0;
}

/* Returns as search_pool() does. */
static int search_library(const struct search *search, const char *name)
{
	const struct objlock_name *pattern = search->pattern;
	struct objlock_name wanted = make_name("QSYS", name, OBJLOCK_TYPE_LIB);
	struct objlock_object library;
	int error;

	/* Libraries are in QSYS whatever their pool, so the pool is theirs and not QSYS's. */
	if (pattern->type == OBJLOCK_TYPE_LIB && equal(name, "QSYS")) {
		error = is_generic(pattern->object) ? each_library(search, add_library) :
						      add_library(search, pattern->object);
		return error ? error : 1;
	}
	set_name(wanted.asp, search->device);
	error = object_find(&wanted, &library);
	if (error)
		return refused_for(OBJLOCK_CAUSE_NO_LIBRARY) ? 0 : error;
	if (!is_generic(pattern->object))
		error = add_by_name(search, name, pattern->object);
	else if (!(library.rights & OBJLOCK_EXECUTE))
		/* A listing would only be empty. Any name draws the refusal that says why. */
		error = add_by_name(search, name, name);
	else if (pattern->type != OBJLOCK_TYPE_LIB)
		error = objlock_each_object(compat_device(), library.ref.handle, pattern->type, 0,
					    add_if_matching, (void *)search);
	return error ? error : 1;
}

/* Among many libraries, those that the caller may not search are passed over. */
static int search_if_allowed(const struct search *search, const char *name)
{
	int result;

	if (equal(search->pattern->library, "*ALLUSR") && !is_user_library(name))
		return 0;
	result = search_library(search, name);
	return result == -EACCES && !refused_for(OBJLOCK_CAUSE_DEVICE_AUTHORITY) ? 0 : result;
}

static int search_list(const struct search *search, const struct objlock_libl *libl)
{
	const char *names[OBJLOCK_SYSTEM_LIBS_MAX + OBJLOCK_PRODUCT_LIBS_MAX + 1 +
			  OBJLOCK_USER_LIBS_MAX];
	bool whole = !equal(search->pattern->library, "*USRLIBL");
	bool first_only = !is_generic(search->pattern->object);
	size_t count = 0;
	int result = 0;

	for (size_t i = 0; whole && i < libl->system_count; i++)
		names[count++] = libl->system[i];
	for (size_t i = 0; whole && i < libl->product_count; i++)
		names[count++] = libl->product[i];
	if (libl->current_library[0])
		names[count++] = libl->current_library;
	for (size_t i = 0; i < libl->user_count; i++)
		names[count++] = libl->user[i];

	for (size_t i = 0; i < count && result >= 0 && !(first_only && search->found->count); i++) {
		size_t first = 0;

		while (!equal(names[first], names[i]))
			first++;
		/* To pass over a closed library could be to delete a namesake further down. */
		if (first == i)
			result = first_only ?
					 add_by_name(search, names[i], search->pattern->object) :
					 search_if_allowed(search, names[i]);
	}
	return result < 0 ? result : 1;
}

int search_pool(const struct objlock_name *pattern, const struct pool *pool,
		struct object_list *found)
{
	struct search search = { pattern, pool->device, found };
	const char *library = pattern->library;
	struct objlock_libl libl;
	int result;

	if (library[0] != '*')
		return search_library(&search, library);
	if (equal(library, "*ALL") || equal(library, "*ALLUSR")) {
		result = each_library(&search, search_if_allowed);
		if (!result)
			result = search_if_allowed(&search, "QTEMP");
		return result < 0 ? result : 1;
	}
	result = objlock_get_libl(compat_device(), &libl);
	if (result)
		return result;
	if (!equal(library, "*CURLIB"))
		return search_list(&search, &libl);
	return search_library(&search, libl.current_library[0] ? libl.current_library : "QGPL");
}

int find_matching(const struct objlock_name *pattern, struct object_list *found)
{
	static const struct cause_message own[] = {
		ON_CAUSE(LIBRARY_AUTHORITY, CPF2182), ON_CAUSE(OBJECT_AUTHORITY, CPF2182), { 0 }
	};
	unsigned int last = pattern->type ?: OBJLOCK_TYPE_END - 1;
	struct objlock_name name = *pattern;
	struct pool pool = { 0 };

	set_name(pool.device, pattern->asp);
	for (name.type = pattern->type ?: 1; name.type <= last; name.type++) {
		/* A search of the library list stops if its list already has something. */
		struct object_list of_type = { 0 };
		int result;

		if (!pattern->library[0])
			set_name(name.library,
				 type_rules(name.type) & OBJLOCK_RULE_IN_QSYS ? "QSYS" : "*LIBL");
		result = search_pool(&name, &pool, &of_type);
		for (size_t i = 0; result > 0 && i < of_type.count; i++)
			result = object_list_add(found, &of_type.items[i]) ?: 1;
		free(of_type.items);
		if (result <= 0) {
			name.type = OBJLOCK_TYPE_NONE;
			return result ? refuse(result, &name, own) : escape(CPF2110, &name, NULL);
		}
	}
	return 0;
}
