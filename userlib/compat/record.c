// SPDX-License-Identifier: MIT
/* Record locks that fail as IBM i's do, with CPF5027. */
#include "api.h"
#include "device.h"
#include "objects.h"
#include "refusal.h"

static int read_name(char name[OBJLOCK_NAME_SIZE], const char *field, const char *blank)
{
	char text[OBJLOCK_NAME_SIZE];

	field_to_string(text, field);
	if (!text[0] && blank)
		set_name(text, blank);
	return objlock_fold_name(name, text);
}

static int read_state(const char *field, struct objlock_entry *entry, bool unlocking)
{
	char state[OBJLOCK_NAME_SIZE];

	if (read_name(state, field, NULL))
		return -1;
	if (equal(state, "*READ"))
		entry->state = OBJLOCK_READ_KEY;
	else if (equal(state, "*UPDATE"))
		entry->state = OBJLOCK_UPDATE_KEY;
	else if (!unlocking || !equal(state, "*ALL"))
		return -1;
	return 0;
}

static int read_scope(const char *field, struct objlock_request *request)
{
	char scope[OBJLOCK_NAME_SIZE];

	if (read_name(scope, field, "*JOB"))
		return -1;
	for (request->scope = 0; request->scope <= OBJLOCK_SCOPE_SPACE; request->scope++)
		if (equal(scope, objlock_scope_name(request->scope)))
			return 0;
	return -1;
}

/* Returns the name of the field at fault, or NULL. */
static const char *read_record(const struct objlock_record *record, struct objlock_entry *entry,
			       struct objlock_request *request, bool unlocking)
{
	struct objlock_name *name = &entry->object.name;

	if (read_name(name->object, record->file, NULL))
		return "file";
	if (read_name(name->library, record->library, "*LIBL"))
		return "library";
	if (read_name(name->member, record->member, "*FIRST"))
		return "member";
	if (read_state(record->state, entry, unlocking))
		return "state";
	if (read_scope(record->scope, request))
		return "scope";
	for (size_t i = 0; i < sizeof(record->reserved); i++)
		if (record->reserved[i] && record->reserved[i] != ' ')
			return "reserved";

	if (!entry->state) {
		entry->key_type = OBJLOCK_KEY_ALL;
	} else if (!record->key_length) {
		entry->key_type = OBJLOCK_KEY_NUMBER;
		entry->key = record->number;
	} else if (record->key_length <= OBJLOCK_KEY_MAX) {
		entry->key_type = OBJLOCK_KEY_BYTES;
		entry->key = OBJLOCK_POINTER(record->key);
		entry->key_length = record->key_length;
	} else {
		return "key length";
	}
	return NULL;
}

/* On IBM i, a lock on the whole member would have failed the open that comes first. */
static void diagnose_open(const struct objlock_name *name)
{
	struct objlock_lock blocker = latest_refusal().blocker;

	if (blocker.status && !blocker.key_type)
		diagnose(CPF4128, name, describe_lock(&blocker).text);
}

static int request_record(const struct objlock_record *record, bool unlocking)
{
	static const struct cause_message own[] = { ON_CAUSE(CONFLICT, CPF5027), { 0 } };
	struct objlock_entry entry = { .object.name.type = OBJLOCK_TYPE_FILE };
	struct objlock_request request = { .entries = OBJLOCK_POINTER(&entry), .count = 1 };
	const char *fault;
	int error;

	if (!record)
		return escape(CPF24B4, NULL, NULL);
	fault = read_record(record, &entry, &request, unlocking);
	if (fault)
		return escape(CPF3C3C, NULL, fault);
	if (require_device())
		return -1;
	if (unlocking)
		return refuse(objlock_deallocate(compat_device(), &request), &entry.object.name,
			      NULL);
	request.deadline = OBJLOCK_DEFAULT_WAIT;
	error = objlock_allocate(compat_device(), &request);
	if (error && refused_for(OBJLOCK_CAUSE_CONFLICT))
		diagnose_open(&entry.object.name);
	return refuse(error, &entry.object.name, own);
}

int objlock_lock_record(const struct objlock_record *record, void *errc0100)
{
	struct api_call call;

	return api_begin(&call, errc0100) ? -1 : api_return(&call, request_record(record, false));
}

int objlock_unlock_record(const struct objlock_record *record, void *errc0100)
{
	struct api_call call;

	return api_begin(&call, errc0100) ? -1 : api_return(&call, request_record(record, true));
}
