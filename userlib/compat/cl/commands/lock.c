// SPDX-License-Identifier: MIT
/* ALCOBJ and DLCOBJ, and attaching to lock spaces. */
#include "commands.h"

static const struct parameter object_list[] = {
	{ "OBJ", TAKES_ELEMENTS, .required = true, .repeats = OBJLOCK_ENTRIES_MAX,
	  .elements = PARAMETERS(
		{ "the object", TAKES_QUALIFIED, .required = true },
		{ "the type", TAKES_TYPE, .required = true, .allocatable = true },
		{ "the lock state", TAKES_STATE, .required = true },
		{ "the member", TAKES_NAME, .specials = "*FIRST *ALL" }) },
	{ 0 }
};

/* In the order of enum objlock_scope. */
static const struct parameter scope_parameters[] = {
	{ "SCOPE", TAKES_SPECIAL, .specials = "*JOB *THREAD *LCKSPC" },
	{ 0 }
};

static const struct cause_message diagnostics[] = {
	ON_CAUSE(NO_OBJECT, CPF0939), ON_CAUSE(NO_MEMBER, CPF0948),
	ON_CAUSE(OBJECT_AUTHORITY, CPF0991), { 0 }
};

static void fill_request(const struct invocation *call, struct objlock_request *request,
			 struct objlock_entry *entries)
{
	const struct argument *scope = given(call, "SCOPE");

	*request = (struct objlock_request){
		.entries = OBJLOCK_POINTER(entries), .scope = scope ? scope->number : 0,
	};
	for (const struct argument *item = given(call, "OBJ")->items; item; item = item->next) {
		/* Only the last element may be left out, so each is in its place. */
		const struct argument *object = item->items, *type = object->next;
		const struct argument *state = type->next, *member = state->next;
		struct objlock_entry *entry = &entries[request->count++];

		*entry = (struct objlock_entry){
			.object.name = name_from(object, NULL, type->number),
			.state = state->number,
		};
		if (member && !is_special(member, "*FIRST"))
			set_name(entry->object.name.member, member->name);
	}
}

static bool has_stray_member(const struct objlock_name *name)
{
	if (name->type == OBJLOCK_TYPE_FILE || !name->member[0])
		return false;
	diagnose(OLK0005, name, NULL);
	return true;
}

static int refuse_allocation(int error, const struct objlock_entry *entries, int count)
{
	static const struct cause_message conflict[] = { ON_CAUSE(CONFLICT, CPF1002), { 0 } };
	int entry = latest_refusal().entry;
	bool known = entry >= 0 && entry < count;
	const struct objlock_name *name = &entries[known ? entry : 0].object.name;

	if (refused_for(OBJLOCK_CAUSE_CONFLICT))
		return refuse(error, name, conflict);
	return refuse_with(CPF1085, error, known ? name : NULL, diagnostics);
}

static int run_alcobj(const struct invocation *call)
{
	const struct argument *wait = given(call, "WAIT");
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_grant grants[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request;
	int error;

	fill_request(call, &request, entries);
	for (int i = 0; i < request.count; i++)
		if (has_stray_member(&entries[i].object.name))
			return escape(CPF1085, NULL, NULL);
	request.grants = OBJLOCK_POINTER(grants);
	if (!wait || wait->special)
		request.deadline = OBJLOCK_DEFAULT_WAIT;
	else if (wait->number)
		request.deadline = objlock_after(1000 * wait->number);
	if (is_special(given(call, "CONFLICT"), "*RQSRLS"))
		request.flags = OBJLOCK_REQUEST_RQSRLS;

	error = objlock_allocate(compat_device(), &request);
	if (error)
		return refuse_allocation(error, entries, request.count);
	for (int i = 0; i < request.count; i++)
		if (grants[i].flags & OBJLOCK_GRANT_ABANDONED)
			message_send(OBJLOCK_MESSAGE_INFO, OLK0004,
				     &(struct message_values){ .name = &entries[i].object.name });
	return 0;
}

/* An entry at a time, so that each one that fails has its diagnostic. */
static int run_dlcobj(const struct invocation *call)
{
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_request all, one;
	bool failed = false;

	fill_request(call, &all, entries);
	for (int i = 0; i < all.count; i++) {
		const struct objlock_name *name = &entries[i].object.name;
		int error;

		if (has_stray_member(name)) {
			failed = true;
			continue;
		}
		one = all;
		one.entries = OBJLOCK_POINTER(&entries[i]);
		one.count = 1;
		error = objlock_deallocate(compat_device(), &one);
		if (error) {
			refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error, name, diagnostics);
			failed = true;
		}
	}
	return failed ? escape(CPF1005, NULL, NULL) : 0;
}

static int run_attlckspc(const struct invocation *call)
{
	static const struct cause_message own[] = { ON_CAUSE(SPACE_AUTHORITY, CPF9802), { 0 } };
	struct objlock_name name = subject_of(call);
	struct objlock_object space;
	int error;

	set_name(name.library, "QSYS");
	error = object_find(&name, &space);
	return refuse(error ? error : objlock_attach(compat_device(), space.ref.handle), &name,
		      own);
}

static int run_detlckspc(const struct invocation *call)
{
	return refuse(objlock_attach(compat_device(), 0), NULL, NULL);
}

const struct command lock_commands[] = {
	{ "ALCOBJ", run_alcobj, .positional = 2, .parameters = {
		object_list,
		PARAMETERS({ "WAIT", TAKES_INTEGER, .most = 32767, .specials = "*CLS" },
			   { "CONFLICT", TAKES_SPECIAL, .specials = "*NORQSRLS *RQSRLS" },
			   { "MIRROR", YES_OR_NO }),
		scope_parameters } },
	{ "DLCOBJ", run_dlcobj, .positional = 1, .parameters = {
		object_list, scope_parameters, PARAMETERS({ "MIRROR", YES_OR_NO }) } },
	{ "ATTLCKSPC", run_attlckspc, .positional = 1, .type = OBJLOCK_TYPE_LCKSPC, .parameters = {
		PARAMETERS({ "LCKSPC", TAKES_NAME, .required = true }) } },
	{ "DETLCKSPC", .run = run_detlckspc },
	{ 0 }
};
