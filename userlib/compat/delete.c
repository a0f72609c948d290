// SPDX-License-Identifier: MIT
/* Deleting objects, with what goes with them. The kernel judges each one. */
#include <errno.h>
#include <stdlib.h>

#include "delete.h"
#include "device.h"
#include "match.h"

struct tally {
	int32_t deleted, not_deleted;
};

static int delete_object(const struct deletion *deletion, const struct objlock_object *object,
			 enum objlock_message_type failure);

static int ask_kernel(const struct objlock_object *object, unsigned int flags)
{
	struct objlock_delete request = {
		.object = object->ref,
		.deadline = flags == OBJLOCK_DELETE_UNRESERVE ? 0 : OBJLOCK_DEFAULT_WAIT,
		.flags = flags,
	};

	return objlock_delete(compat_device(), &request);
}

static enum message_id in_use_message(const struct deletion *deletion, unsigned int type)
{
	if (type == OBJLOCK_TYPE_LIB ||
	    latest_refusal().blocker.object.name.type == OBJLOCK_TYPE_LIB)
		return CPF2113;
	if (deletion->in_use)
		return deletion->in_use;
	return type == OBJLOCK_TYPE_DEVD ? CPF2605 : CPF2114;
}

static int report(const struct deletion *deletion, const struct objlock_name *name, int error,
		  enum objlock_message_type failure)
{
	bool is_library = name->type == OBJLOCK_TYPE_LIB;
	const struct cause_message own[] = {
		ON_CAUSE(NO_OBJECT, CPF2105),
		ON_CAUSE(NO_LIBRARY, CPF2110),
		ON_CAUSE(LIBRARY_AUTHORITY, CPF2182),
		ON_CAUSE(OBJECT_AUTHORITY, is_library ? CPF2182 : CPF2189),
		ON_CAUSE(SPECIAL_AUTHORITY, CPF2189),
		ON_CAUSE(SYSTEM_OBJECT, is_library ? CPF2129 : CPF2189),
		ON_CAUSE(ON_LIBRARY_LIST, CPF2167),
		ON_CAUSE(NOT_EMPTY, CPF2161),
		ON_CAUSE(ACTIVE, CPFA030),
		ON_CAUSE(HAS_DEPENDENTS, name->type == OBJLOCK_TYPE_FILE ? CPF3219 : CPFA030),
		ON_CAUSE(CONFLICT, in_use_message(deletion, name->type)),
		{ 0 }
	};

	return refuse_as(failure, error, name, own);
}

/* Dependents first. Each failure leaves a diagnostic. */
static void delete_all(const struct deletion *deletion, struct object_list *list,
		       struct tally *tally)
{
	object_list_sort(list);
	for (size_t i = list->count; i--;) {
		const struct objlock_object *object = &list->items[i];

		if (object->ref.name.member[0])
			continue;
		if (delete_object(deletion, object, OBJLOCK_MESSAGE_DIAGNOSTIC))
			tally->not_deleted++;
		else
			tally->deleted++;
	}
}

/* Returns a negative errno. The library is *EXCL from the first object to the last. */
static int delete_library(const struct deletion *deletion, const struct objlock_object *library)
{
	struct object_list contents = { 0 };
	struct tally tally = { 0 };
	int error = ask_kernel(library, OBJLOCK_DELETE_RESERVE);

	if (error)
		return error;
	/* Without a handle the listing would be of everything. */
	if (library->ref.handle)
		error = object_list_load(compat_device(), &contents, library->ref.handle, 0);
	/* The listing starts with the library itself. */
	for (size_t i = 0; i < contents.count; i++)
		if (contents.items[i].ref.handle == library->ref.handle)
			contents.items[i] = contents.items[--contents.count];
	if (!error) {
		delete_all(deletion, &contents, &tally);
		error = ask_kernel(library, 0);
	}
	if (error)
		ask_kernel(library, OBJLOCK_DELETE_UNRESERVE);
	free(contents.items);
	return error;
}

/*
 * A printer's output queue and a server configuration's validation list are
 * their namesakes in QUSRSYS. Leaves the handle 0 if there is none, and returns
 * the message that says why it could not be deleted, or NO_MESSAGE.
 */
static enum message_id find_companion(const struct objlock_object *object,
				      struct objlock_object *companion)
{
	struct objlock_name library = make_name("", "QUSRSYS", OBJLOCK_TYPE_LIB);
	struct objlock_name name = make_name("QUSRSYS", object->ref.name.object, 0);
	struct objlock_object qusrsys;
	int error;

	if (object->ref.name.type == OBJLOCK_TYPE_NWSCFG)
		name.type = OBJLOCK_TYPE_VLDL;
	else if (object->ref.name.type == OBJLOCK_TYPE_DEVD && !object->attributes.kind)
		name.type = OBJLOCK_TYPE_OUTQ;
	if (!name.type || !(object->rights & OBJLOCK_OBJEXIST))
		return NO_MESSAGE;

	error = object_find(&name, companion);
	companion->ref.name = name;
	if (error == -ENOENT)
		return NO_MESSAGE;
	if (name.type == OBJLOCK_TYPE_OUTQ &&
	    (object_find(&library, &qusrsys) || !(qusrsys.rights & OBJLOCK_READ)))
		return CPF9820;
	if (error || !(companion->rights & OBJLOCK_OBJEXIST))
		return CPF9802;
	return companion->attributes.flags & OBJLOCK_OBJECT_ACTIVE ? CPFA030 : NO_MESSAGE;
}

static void announce(const struct deletion *deletion, const struct objlock_object *object)
{
	if (!deletion->quiet)
		message_send(OBJLOCK_MESSAGE_COMPLETION, CPC2191,
			     &(struct message_values){ .name = &object->ref.name });
}

static int delete_object(const struct deletion *deletion, const struct objlock_object *object,
			 enum objlock_message_type failure)
{
	struct objlock_object companion = { 0 };
	enum message_id obstacle = find_companion(object, &companion);
	int error;

	if (obstacle)
		return message_send(failure, obstacle, &(struct message_values){
			.name = &companion.ref.name,
			.details = objlock_cause_text(OBJLOCK_CAUSE_ACTIVE),
		});
	error = object->ref.name.type == OBJLOCK_TYPE_LIB ? delete_library(deletion, object) :
							    ask_kernel(object, 0);
	if (error)
		return report(deletion, &object->ref.name, error, failure);
	announce(deletion, object);
	if (!companion.ref.handle)
		return 0;
	error = ask_kernel(&companion, 0);
	if (error)
		return refuse_as(failure, error, &companion.ref.name, NULL);
	announce(deletion, &companion);
	return 0;
}

static int send_tally(enum objlock_message_type type, enum message_id id,
		      const struct objlock_name *pattern, const struct tally *tally)
{
	return message_send(type, id, &(struct message_values){
		.name = pattern, .deleted = tally->deleted, .not_deleted = tally->not_deleted,
	});
}

/* What was found in one pool. */
struct find {
	const struct pool *pool;
	struct object_list objects;
};

static int delete_found(const struct deletion *deletion, struct find *finds, size_t count)
{
	bool by_group = equal(deletion->pattern.asp, "*ALLAVL");
	struct objlock_name name = deletion->pattern;
	struct tally tally = { 0 };
	bool failed = false;

	for (size_t i = 0; i < count; i++) {
		delete_all(deletion, &finds[i].objects, &tally);
		if (!by_group ||
		    (i + 1 < count && equal(finds[i].pool->group, finds[i + 1].pool->group)))
			continue;
		set_name(name.asp, finds[i].pool->group);
		if (tally.not_deleted)
			send_tally(OBJLOCK_MESSAGE_DIAGNOSTIC, tally.deleted ? CPF21B8 : CPF21B9,
				   &name, &tally);
		failed |= tally.not_deleted > 0;
		tally = (struct tally){ 0 };
	}
	if (failed)
		return escape(CPF21B7, &name, NULL);
	return tally.not_deleted ? send_tally(OBJLOCK_MESSAGE_ESCAPE, CPF2117, &name, &tally) : 0;
}

static int refuse_search(const struct objlock_name *pattern, const struct pool *pool, int error)
{
	static const struct cause_message own[] = {
		ON_CAUSE(LIBRARY_AUTHORITY, CPF2182), ON_CAUSE(OBJECT_AUTHORITY, CPF2182), { 0 }
	};
	struct objlock_name name = *pattern;

	set_name(name.asp, pool->device);
	return refuse(error, &name, own);
}

/* Searches everywhere first, so that a search that fails has deleted nothing. */
static int search_and_delete(const struct deletion *deletion, struct find *finds, size_t count)
{
	const struct objlock_name *pattern = &deletion->pattern;
	const struct objlock_object *last = NULL;
	bool has_library = false;
	size_t matches = 0;

	for (size_t i = 0; i < count; i++) {
		int result = search_pool(pattern, finds[i].pool, &finds[i].objects);

		if (result < 0 && !(result == -EACCES && equal(pattern->asp, "*ALLAVL")))
			return refuse_search(pattern, finds[i].pool, result);
		has_library |= result != 0;
		matches += finds[i].objects.count;
		if (finds[i].objects.count)
			last = finds[i].objects.items;
	}
	if (!has_library) {
		struct objlock_name library = make_name("", pattern->library, OBJLOCK_TYPE_LIB);

		return escape(CPF2110, &library, NULL);
	}
	if (is_generic(pattern->object))
		return matches ? delete_found(deletion, finds, count) : escape(CPF2125, NULL, NULL);
	if (!matches)
		return escape(pattern->type == OBJLOCK_TYPE_LIB ? CPF2110 : CPF2105, pattern, NULL);
	return matches == 1 ? delete_object(deletion, last, OBJLOCK_MESSAGE_ESCAPE) :
			      delete_found(deletion, finds, count);
}

static int check_pattern(const struct objlock_name *pattern)
{
	const char *library = pattern->library;

	if (equal(pattern->object, "*ALL") && library[0] == '*')
		return escape(CPF211A, pattern, NULL);
	if (pattern->asp[0] &&
	    (equal(library, "*LIBL") || equal(library, "*CURLIB") || equal(library, "*USRLIBL")))
		return escape(CPF2173, NULL, NULL);
	return require_device();
}

int delete_matching(const struct deletion *given)
{
	struct deletion deletion = *given;
	struct objlock_name *pattern = &deletion.pattern;
	struct find *finds;
	struct pool *pools;
	size_t count;
	int result;

	if (!pattern->library[0])
		set_name(pattern->library,
			 type_rules(pattern->type) & OBJLOCK_RULE_IN_QSYS ? "QSYS" : "*LIBL");
	if (equal(pattern->asp, "*"))
		set_name(pattern->asp, "");
	if (check_pattern(pattern) || search_pools(pattern, &pools, &count))
		return -1;

	finds = calloc(count + 1, sizeof(*finds));
	for (size_t i = 0; finds && i < count; i++)
		finds[i].pool = &pools[i];
	result = finds ? search_and_delete(&deletion, finds, count) : refuse(-ENOMEM, NULL, NULL);
	for (size_t i = 0; finds && i < count; i++)
		free(finds[i].objects.items);
	free(finds);
	free(pools);
	return result;
}
