// SPDX-License-Identifier: MIT
/* A maker for each ioctl. */
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "causes.h"
#include "fuzz.h"

#define NEW(type)		((struct type *)new_argument(sizeof(struct type)))
#define ROOM_FOR(type, count)	OBJLOCK_POINTER(new_argument(sizeof(struct type) * (count)))

unsigned long calls_made, calls_passed;

/* A failure must have a cause that goes with its errno, or be one that needs none. */
static void check_failure(unsigned long command, int error)
{
	struct objlock_explain why;

	if (error == EFAULT || error == ENOMEM || error == EINTR || error == ENOTTY ||
	    error == EBADF)
		return;
	must(objlock_explain(session.device, &why, NULL, 0));
	if (error != errno_of(why.cause))
		finding("ioctl %#lx gave \"%s\" with the cause \"%s\"", command, strerror(error),
			objlock_cause_text(why.cause));
}

static int submit_to(int fd, unsigned long command, void *argument)
{
	int result, error;

	damage_arguments();
	begin_fault();
	result = ioctl(fd, command, argument);
	error = errno;
	end_fault();
	calls_made++;
	calls_passed += result >= 0;
	if (result < 0)
		check_failure(command, error);
	return result;
}

static int submit(unsigned long command, void *argument)
{
	return submit_to(session.device, command, argument);
}

static void maybe_ask_for_slot(struct objlock_entry *entry)
{
	static const uint32_t slots[] = { 1, 1, 2, 3, OBJLOCK_SLOTS_MAX };

	if (!seldom(3))
		return;
	entry->state = OBJLOCK_SLOT_KEY;
	entry->slots = choose_item(slots);
}

static void fill_lock_name(struct objlock_entry *entry)
{
	entry->state = seldom(3) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY;
	entry->key = choose_lock_name(&entry->key_length);
	entry->key_type = entry->key_length == OBJLOCK_KEY_MAX && seldom(2) ? OBJLOCK_KEY_DIGEST :
									      OBJLOCK_KEY_NAME;
	entry->object.handle = seldom(16) ? choose_handle() : 0;
	maybe_ask_for_slot(entry);
}

static void fill_entry(struct objlock_entry *entry, bool unlock)
{
	if (seldom(4)) {
		fill_lock_name(entry);
		return;
	}
	if (seldom(6)) {
		entry->object.name = choose_name_of(OBJLOCK_TYPE_FILE);
		strncpy(entry->object.name.member, "*ALL", OBJLOCK_NAME_SIZE);
	} else {
		entry->object = choose_ref();
	}
	entry->state = OBJLOCK_EXCL - choose(5);
	if (!seldom(3))
		return;
	entry->key_type = unlock && seldom(4) ? OBJLOCK_KEY_ALL : OBJLOCK_KEY_BYTES + choose(2);
	entry->state = seldom(2) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY;
	if (entry->key_type == OBJLOCK_KEY_ALL)
		entry->state = 0;
	else if (entry->key_type == OBJLOCK_KEY_NUMBER)
		entry->key = choose(3);
	else
		entry->key = choose_key(&entry->key_length);
	if (entry->key_type == OBJLOCK_KEY_BYTES)
		maybe_ask_for_slot(entry);
}

static struct objlock_request *new_request(bool unlock)
{
	struct objlock_request *request = NEW(objlock_request);
	struct objlock_entry *entries;

	request->scope = choose(3);
	if (request->scope == OBJLOCK_SCOPE_SPACE && !seldom(3))
		request->space = choose_space();
	request->count = seldom(4) ? 1 + choose(seldom(4) ? OBJLOCK_ENTRIES_MAX : 4) : 1;
	entries = new_argument(request->count * sizeof(*entries));
	request->entries = OBJLOCK_POINTER(entries);
	for (unsigned int i = 0; i < request->count; i++)
		if (i < 4)
			fill_entry(&entries[i], unlock);
		else
			entries[i] = entries[i % 4];
	return request;
}

static void lock(void)
{
	struct objlock_request *request = new_request(false);
	int *slot = &session.requests[choose(REQUESTS)];
	int fd;

	request->deadline = choose_deadline();
	request->flags = choose(8);
	if (!(request->flags & OBJLOCK_REQUEST_ASYNC) && seldom(2))
		request->grants = ROOM_FOR(objlock_grant, request->count);
	fd = submit(OBJLOCK_IOC_LOCK, request);
	if (fd > 0) {
		close(*slot);
		*slot = fd;
	}
}

/* A random release seldom names what is held, so half are of what has just been asked for. */
static void unlock(void)
{
	bool locks_first = seldom(2);
	struct objlock_request *request = new_request(!locks_first);

	if (locks_first)
		objlock_allocate(session.device, request);
	request->flags = seldom(3) ? OBJLOCK_REQUEST_ABANDON : 0;
	submit(OBJLOCK_IOC_UNLOCK, request);
}

static void open_owner(void)
{
	struct objlock_task_owner *task = NEW(objlock_task_owner);

	if (!submit(OBJLOCK_IOC_OPEN_OWNER, task))
		choose_item(session.tasks) = task->handle;
}

/* Handles stay when they are closed, so some are stale. */
static void close_owner(void)
{
	struct objlock_task_owner *task = NEW(objlock_task_owner);

	task->handle = choose_space();
	submit(OBJLOCK_IOC_CLOSE_OWNER, task);
}

static void single(void)
{
	struct objlock_single *one = NEW(objlock_single);
	bool locks = !seldom(3);

	one->handle = choose_handle();
	one->state = OBJLOCK_EXCL - choose(5);
	one->scope = choose(3);
	one->deadline = locks ? choose_deadline() : 0;
	submit(locks ? OBJLOCK_IOC_LOCK_ONE : OBJLOCK_IOC_UNLOCK_ONE, one);
}

static void collect(void)
{
	struct pollfd ready = { .fd = choose_item(session.requests), .events = POLLIN };
	struct objlock_collect *collection = NEW(objlock_collect);

	poll(&ready, 1, seldom(4) ? 5 : 0);
	if (seldom(2))
		collection->grants = ROOM_FOR(objlock_grant, OBJLOCK_ENTRIES_MAX);
	submit_to(ready.fd, OBJLOCK_IOC_COLLECT, collection);
}

static void use(void)
{
	struct objlock_use *opening = NEW(objlock_use);

	opening->object = choose_ref();
	opening->deadline = choose_deadline();
	opening->flags = choose(2);
	if (!submit(OBJLOCK_IOC_USE, opening))
		choose_item(session.uses) = *opening;
}

static void unuse(void)
{
	struct objlock_use *closing = NEW(objlock_use);

	*closing = choose_item(session.uses);
	submit(OBJLOCK_IOC_UNUSE, closing);
}

static void call_kept(unsigned long command, uint64_t id)
{
	struct objlock_take *call = NEW(objlock_take);

	call->id = id;
	if (command == OBJLOCK_IOC_TAKE) {
		call->deadline = choose_deadline();
		call->grant = seldom(2) ? ROOM_FOR(objlock_grant, 1) : 0;
	}
	submit(command, call);
}

/* Only a take makes the module heed the slot, so one mostly follows. */
static void keep(void)
{
	struct objlock_keep *keeping = NEW(objlock_keep), *place = &choose_item(session.keeps);

	keeping->handle = seldom(3) ? bystander.given : choose_handle();
	keeping->state = OBJLOCK_EXCL - choose(seldom(2) ? 5 : 1);
	keeping->scope = choose(2);
	if (submit(OBJLOCK_IOC_KEEP, keeping))
		return;
	*place = *keeping;
	if (!seldom(4))
		call_kept(OBJLOCK_IOC_TAKE, place->id);
}

/* Ids stay when they are forgotten, so some are stale. */
static void use_kept(void)
{
	static const unsigned long commands[] = {
		OBJLOCK_IOC_TAKE, OBJLOCK_IOC_TAKE, OBJLOCK_IOC_GIVE, OBJLOCK_IOC_GIVE,
		OBJLOCK_IOC_FORGET,
	};
	unsigned int index = choose(KEEPS);

	while (!session.keeps[index].id)
		index--;
	call_kept(choose_item(commands), session.keeps[index].id);
}

static void segment(void)
{
	struct objlock_segment *call = NEW(objlock_segment);

	call->op = OBJLOCK_SEGMENT_GET + choose(seldom(2) ? 7 : 2);
	if (call->op == OBJLOCK_SEGMENT_DEQ || (call->op == OBJLOCK_SEGMENT_GET && seldom(2)))
		call->q_class = 'A' + choose(seldom(4) ? 11 : 2);
	if (call->op <= OBJLOCK_SEGMENT_MOVE)
		call->pcb = seldom(8) ? OBJLOCK_PCBS_MAX - choose(2) : choose(2);
	if (call->op < OBJLOCK_SEGMENT_MOVE || (call->op == OBJLOCK_SEGMENT_MOVE && !seldom(3))) {
		call->database = choose_ref();
		call->root = choose_key(&call->root_length);
		call->deadline = choose_deadline();
		call->flags = choose(4);
	}
	if (call->op < OBJLOCK_SEGMENT_MOVE)
		call->segment = choose_key(&call->segment_length);
	submit(OBJLOCK_IOC_SEGMENT, call);
}

/* The kernel trusts no cursor, so every batch is damaged anew. */
static void list(void)
{
	struct objlock_list *listing = NEW(objlock_list);
	bool locks = seldom(2);
	struct objlock_lock *rows;

	listing->capacity = 1 + choose(seldom(2) ? 8 : 2);
	listing->handle = seldom(3) ? choose_handle() : 0;
	listing->type = seldom(4) ? choose_name().type : 0;
	listing->flags = locks && seldom(3) ? OBJLOCK_LIST_WAITERS : 0;
	rows = new_argument(0);
	rows->object.handle = 0;
	listing->rows = OBJLOCK_POINTER(rows);
	for (int batches = 0; batches < 12; batches++)
		if (submit(locks ? OBJLOCK_IOC_LIST_LOCKS : OBJLOCK_IOC_LIST_OBJECTS, listing) <= 0)
			break;
	/* Only a row gives away the handle that a name is listed under. */
	if (locks && rows->object.handle)
		session.handles[session.handle_count++ % 16] = rows->object.handle;
}

static void fill_attributes(struct objlock_attributes *attributes, unsigned int type)
{
	if (type == OBJLOCK_TYPE_FILE)
		attributes->kind = seldom(2) ? choose(4) : OBJLOCK_KIND_PHYSICAL;
	else if (type == OBJLOCK_TYPE_DEVD)
		attributes->kind = seldom(2) ? choose(9) : OBJLOCK_KIND_ASP;
	if (seldom(6))
		attributes->flags = 1 << choose(4);
	if (seldom(6))
		attributes->flags |= OBJLOCK_OBJECT_UNFINISHED;
	if (seldom(3)) {
		attributes->wait_file_ms = choose_wait();
		attributes->wait_record_ms = choose_wait();
	}
	if (attributes->kind == OBJLOCK_KIND_DDM) {
		attributes->node = choose(3);
		attributes->related.type = OBJLOCK_TYPE_FILE;
		choose_library(attributes->related.library);
		choose_word(attributes->related.object);
	} else if (seldom(4)) {
		attributes->related = choose_name_of(type == OBJLOCK_TYPE_FILE ?
						     OBJLOCK_TYPE_NODGRP : OBJLOCK_TYPE_DEVD);
	}
}

static void fill_items(struct objlock_create *creation)
{
	bool nodes = creation->name.type == OBJLOCK_TYPE_NODGRP;
	void *items;

	creation->count = 1 + choose(3);
	items = new_argument(creation->count * (nodes ? 4 : sizeof(struct objlock_ref)));
	creation->items = OBJLOCK_POINTER(items);
	for (unsigned int i = 0; i < creation->count; i++) {
		if (nodes)
			((uint32_t *)items)[i] = choose(5);
		else
			((struct objlock_ref *)items)[i] = choose_ref();
	}
}

static struct objlock_format choose_format(void)
{
	static const struct objlock_format formats[] = {
		{ 0 }, { 4, OBJLOCK_VALUE_CHAR }, { OBJLOCK_VALUE_MAX, OBJLOCK_VALUE_CHAR },
		{ 1, OBJLOCK_VALUE_DEC }, { 6, OBJLOCK_VALUE_DEC, 2 }, { 1, OBJLOCK_VALUE_LGL },
	};

	return choose_item(formats);
}

/* Each of these suits one of those formats. */
static uint64_t choose_value(__u32 *length)
{
	static const char *const values[] = { "1", "text", "\x7c", "\x01\x23\x45\x6d" };
	const char *value = choose_item(values);

	*length = strlen(value);
	return OBJLOCK_POINTER(memcpy(new_argument(*length), value, *length));
}

static void access_value(void)
{
	struct objlock_value *value = NEW(objlock_value);
	bool set = seldom(2);

	value->object = seldom(6) ? named("*LDA", OBJLOCK_TYPE_DTAARA) : choose_ref();
	value->deadline = choose_deadline();
	value->space = seldom(4) ? choose_space() : 0;
	value->flags = seldom(2) ? choose(set ? 2 : 4) : 0;
	if (set) {
		value->bytes = choose_value(&value->length);
	} else {
		value->bytes = OBJLOCK_POINTER(new_argument(0));
		value->length = seldom(2) ? choose(6) : OBJLOCK_VALUE_MAX;
	}
	if (value->flags & OBJLOCK_VALUE_PART)
		value->offset = seldom(4) ? OBJLOCK_VALUE_MAX - choose(6) : choose(3);
	if (seldom(6))
		value->format = choose_format();
	submit(set ? OBJLOCK_IOC_SET_VALUE : OBJLOCK_IOC_GET_VALUE, value);
}

static void sync_registry(void)
{
	struct objlock_sync *sync = NEW(objlock_sync);

	sync->deadline = choose_deadline();
	submit(OBJLOCK_IOC_SYNC, sync);
}

static void create(void)
{
	struct objlock_create *creation = NEW(objlock_create);
	struct objlock_name name = choose_name();

	creation->name = name;
	creation->deadline = choose_deadline();
	if (!name.member[0]) {
		fill_attributes(&creation->attributes, name.type);
		creation->public_rights = choose_rights();
	}
	if (name.type == OBJLOCK_TYPE_NODGRP || (name.member[0] && seldom(2)))
		fill_items(creation);
	if (name.type == OBJLOCK_TYPE_DTAARA)
		creation->format = choose_format();
	if (name.type == OBJLOCK_TYPE_DTAARA && seldom(3))
		creation->items = choose_value(&creation->count);
	if (!submit(OBJLOCK_IOC_CREATE, creation))
		remember_handle(&name);
}

static void delete(void)
{
	struct objlock_delete *deletion = NEW(objlock_delete);

	deletion->object = choose_ref();
	deletion->flags = seldom(4) ? 1 + choose(2) : 0;
	deletion->deadline = deletion->flags & OBJLOCK_DELETE_UNRESERVE ? 0 : choose_deadline();
	submit(OBJLOCK_IOC_DELETE, deletion);
}

static void change(void)
{
	struct objlock_change *alteration = NEW(objlock_change);

	alteration->object = choose_ref();
	alteration->deadline = choose_deadline();
	*(seldom(3) ? &alteration->clear_flags : &alteration->set_flags) = (1 << choose(5)) >> 1;
	alteration->set = seldom(3) ? choose(4) | choose(3) * OBJLOCK_SET_SYNC : 0;
	if (seldom(8))
		alteration->clear_flags = OBJLOCK_OBJECT_UNFINISHED;
	if (alteration->set & OBJLOCK_SET_WAITFILE)
		alteration->wait_file_ms = choose_wait();
	if (alteration->set & OBJLOCK_SET_WAITRCD)
		alteration->wait_record_ms = choose_wait();
	submit(OBJLOCK_IOC_CHANGE, alteration);
}

static void describe(void)
{
	struct objlock_describe *description = NEW(objlock_describe);

	description->ref = choose_ref();
	description->item_capacity = choose(4);
	description->authority_capacity = choose(4);
	if (description->item_capacity)
		description->items = ROOM_FOR(objlock_ref, description->item_capacity);
	if (description->authority_capacity)
		description->authorities = ROOM_FOR(objlock_authority, 3);
	submit(OBJLOCK_IOC_DESCRIBE, description);
}

static void authorize(void)
{
	static const struct objlock_authority whom[] = {
		{ .who = OBJLOCK_WHO_USER, .id = ALICE }, { .who = OBJLOCK_WHO_USER, .id = BOB },
		{ .who = OBJLOCK_WHO_GROUP, .id = STAFF }, { .who = OBJLOCK_WHO_GROUP },
		{ .who = OBJLOCK_WHO_PUBLIC },
	};
	struct objlock_authorize *call = NEW(objlock_authorize);

	call->object = choose_ref();
	call->op = OBJLOCK_AUTHORIZE_GRANT + choose(5);
	if (call->op != OBJLOCK_AUTHORIZE_AUTL)
		call->authority = choose_item(whom);
	else if (!seldom(4))
		choose_word(call->autl);
	if (call->op < OBJLOCK_AUTHORIZE_AUTL)
		call->authority.rights = choose_rights();
	submit(OBJLOCK_IOC_AUTHORIZE, call);
}

static void set_job(void)
{
	struct objlock_job *job = NEW(objlock_job);

	job->set = seldom(2) ? choose(16) : OBJLOCK_JOB_SET_SPACE;
	if (job->set & OBJLOCK_JOB_SET_WAIT)
		job->default_wait_ms = choose_wait();
	if (job->set & OBJLOCK_JOB_SET_MAXQ)
		job->maxq = choose(4) - 1;
	if (job->set & OBJLOCK_JOB_SET_SPACE)
		job->space = choose_space();
	if (job->set & OBJLOCK_JOB_SET_ALLOW)
		job->allow_join = !seldom(4);
	if (seldom(6)) {
		job->set |= OBJLOCK_JOB_SET_SWITCHES;
		job->switches = choose(256);
		job->switch_mask = choose(256);
	}
	submit(OBJLOCK_IOC_SET_JOB, job);
}

static __u16 choose_libraries(char names[][OBJLOCK_NAME_SIZE])
{
	__u16 count = seldom(2) ? choose(3) : 0;

	for (unsigned int i = 0; i < count; i++)
		choose_library(names[i]);
	return count;
}

static void set_libl(void)
{
	struct objlock_libl *libl = NEW(objlock_libl);

	libl->flags = seldom(2) ? choose(4) : 0;
	if (!(libl->flags & OBJLOCK_LIBL_RESET)) {
		libl->system_count = choose_libraries(libl->system);
		libl->product_count = choose_libraries(libl->product);
		libl->user_count = choose_libraries(libl->user);
		if (seldom(2))
			choose_library(libl->current_library);
		if (seldom(3))
			choose_word(libl->asp_group);
	}
	submit(OBJLOCK_IOC_SET_LIBL, libl);
}

static void override(void)
{
	struct objlock_override *call = NEW(objlock_override);

	if (!seldom(8))
		choose_word(call->file);
	if (seldom(4)) {
		call->flags = OBJLOCK_OVERRIDE_DELETE;
	} else {
		call->to = choose_name_of(OBJLOCK_TYPE_FILE);
		call->wait_file_ms = choose_wait();
		call->wait_record_ms = choose_wait();
	}
	submit(OBJLOCK_IOC_OVERRIDE, call);
}

static void bind_file(void)
{
	static const uid_t owners[] = { 0, 0, ALICE, BOB };
	struct objlock_binding *binding = NEW(objlock_binding);
	const char *path = choose_path();

	binding->object = choose_ref();
	binding->path = OBJLOCK_POINTER(strcpy(new_argument(strlen(path) + 1), path));
	if (seldom(3)) {
		binding->flags = OBJLOCK_BINDING_RESTORE;
		binding->owner = choose_item(owners);
	}
	submit(OBJLOCK_IOC_BIND, binding);
}

static void unbind_file(void)
{
	struct objlock_binding *binding = NEW(objlock_binding);

	binding->object = choose_ref();
	submit(OBJLOCK_IOC_UNBIND, binding);
}

static void get_binding(void)
{
	struct objlock_binding *binding = NEW(objlock_binding);

	binding->object = choose_ref();
	binding->path = seldom(4) ? 0 : OBJLOCK_POINTER(new_argument(0));
	submit(OBJLOCK_IOC_GET_BINDING, binding);
}

static void explain(void)
{
	struct objlock_explain *why = NEW(objlock_explain);

	why->capacity = choose(4);
	if (why->capacity)
		why->cycle = ROOM_FOR(objlock_lock, 0);
	submit(OBJLOCK_IOC_EXPLAIN, why);
}

static void join(void)
{
	submit(OBJLOCK_IOC_JOIN, (void *)(long)seldom(8));
}

/* The calls that take nothing in, and some that do not exist. */
static void ask(void)
{
	const unsigned long commands[] = {
		OBJLOCK_IOC_FEATURES, OBJLOCK_IOC_STATS, OBJLOCK_IOC_GET_JOB, OBJLOCK_IOC_GET_LIBL,
		OBJLOCK_IOC_CLUSTER, OBJLOCK_IOC_COLLECT,
		_IOC(choose(4), OBJLOCK_IOC_MAGIC, choose(256), choose(256)),
	};
	unsigned long command = choose_item(commands);
	int fd = seldom(8) ? choose_item(session.requests) : session.device;

	submit_to(fd, command, seldom(8) ? NULL : new_argument(_IOC_SIZE(command)));
}

/* Repeats are weights. */
void (*const ioctl_makers[])(void) = {
	lock, lock, lock, lock, lock, unlock, unlock, single, single, collect, use, unuse,
	segment, segment, list, list, create, create, create, delete, delete, change, describe,
	authorize, authorize, set_job, set_libl, override, explain, join, ask,
	keep, keep, keep, use_kept, use_kept, use_kept, lock, open_owner, close_owner,
	bind_file, bind_file, unbind_file, get_binding, access_value, access_value, sync_registry,
};

const unsigned int ioctl_maker_count = sizeof(ioctl_makers) / sizeof(*ioctl_makers);
