// SPDX-License-Identifier: MIT
/*
 * Creating an object in several calls. Signals are held back meanwhile, and
 * OBJLOCK_OBJECT_UNFINISHED covers SIGKILL and a power cut.
 */
#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "creation.h"

const struct parameter exists_parameters[] = {
	{ "EXISTS", TAKES_SPECIAL, .specials = "*FAIL *KEEP" },
	{ "ASPDEV", TAKES_NAME, .specials = "* *SYSBAS *ASP *SYSTEM *ASPGRPPRI" },
	{ 0 }
};

bool is_kept(const struct invocation *call, const struct objlock_name *name,
	     struct objlock_object *found)
{
	return is_special(given(call, "EXISTS"), "*KEEP") &&
	       (!object_find(name, found) || refused_for(OBJLOCK_CAUSE_OBJECT_AUTHORITY));
}

int read_subject(const struct invocation *call, struct objlock_name *name)
{
	struct objlock_libl libl;

	*name = subject_of(call);
	if (equal(name->asp, "*ASP") || equal(name->asp, "*SYSTEM"))
		set_name(name->asp, "*SYSBAS");
	if (!equal(name->asp, "*ASPGRPPRI"))
		return 0;
	if (refuse(objlock_get_libl(compat_device(), &libl), NULL, NULL))
		return -1;
	set_name(name->asp, libl.asp_group);
	return name->asp[0] ? 0 : escape(CPF9833, NULL, NULL);
}

/*
 * Release 1.0's module stays loaded after an upgrade, until the next boot. It
 * knows neither the flag nor formats, and CRTDTAARA worked on it without them.
 */
static int create_for_any_module(struct creation *creation)
{
	struct objlock_create *request = &creation->request;
	int error = objlock_create(compat_device(), request);

	if (error != -EINVAL)
		return error;
	if (request->attributes.flags & OBJLOCK_OBJECT_UNFINISHED &&
	    refused_for(OBJLOCK_CAUSE_BAD_FLAGS)) {
		request->attributes.flags &= ~OBJLOCK_OBJECT_UNFINISHED;
	} else if (creation->call->command->type == OBJLOCK_TYPE_DTAARA && request->format.type &&
		   !request->format.flags && refused_for(OBJLOCK_CAUSE_BAD_PADDING)) {
		request->format = (struct objlock_format){ 0 };
		request->items = 0;
		request->count = 0;
	} else {
		return error;
	}
	return create_for_any_module(creation);
}

/* Signals get through while this waits for the library. */
static int create_or_wait(struct creation *creation, const sigset_t *usual_mask)
{
	sigset_t held;
	int error;

	creation->request.deadline = OBJLOCK_NO_WAIT;
	error = create_for_any_module(creation);
	if (error != -EAGAIN)
		return error;
	creation->request.deadline = OBJLOCK_DEFAULT_WAIT;
	pthread_sigmask(SIG_SETMASK, usual_mask, &held);
	error = create_for_any_module(creation);
	pthread_sigmask(SIG_SETMASK, &held, NULL);
	return error;
}

static void take_back(const struct objlock_name *name, const struct objlock_attributes *attributes)
{
	struct objlock_delete undo = { .object.name = *name };
	/* Varying a secondary ASP off would take its whole group with it. */
	bool secondary = attributes->kind == OBJLOCK_KIND_ASP && attributes->related.object[0];

	/* An active object cannot be deleted. */
	if (attributes->flags & OBJLOCK_OBJECT_ACTIVE && !secondary)
		objlock_change(compat_device(), &(struct objlock_change){
			.object = undo.object, .clear_flags = OBJLOCK_OBJECT_ACTIVE });
	undo.deadline = OBJLOCK_DEFAULT_WAIT;
	if (objlock_delete(compat_device(), &undo))
		diagnose(OLK0007, name, NULL);
}

bool can_finish(const struct objlock_object *object)
{
	return object->attributes.flags & OBJLOCK_OBJECT_UNFINISHED &&
	       (object->owner == geteuid() || !geteuid());
}

int finish_creation(const struct creation *creation)
{
	struct objlock_change change = {
		.object.name = creation->name, .clear_flags = OBJLOCK_OBJECT_UNFINISHED,
	};

	if (creation->complete && creation->complete(creation))
		return -1;
	if (!(creation->request.attributes.flags & OBJLOCK_OBJECT_UNFINISHED))
		return 0;
	return refuse(objlock_change(compat_device(), &change), &change.object.name, NULL);
}

int create_whole(struct creation *creation)
{
	struct objlock_create *request = &creation->request;
	sigset_t all, usual_mask;
	int result;

	if (creation->complete)
		request->attributes.flags |= OBJLOCK_OBJECT_UNFINISHED;
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &usual_mask);
	result = create_or_wait(creation, &usual_mask);
	if (result) {
		result = creation->refuse(creation, result);
	} else {
		result = finish_creation(creation);
		if (result)
			take_back(&creation->name, &request->attributes);
	}
	pthread_sigmask(SIG_SETMASK, &usual_mask, NULL);
	return result;
}
