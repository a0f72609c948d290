// SPDX-License-Identifier: MIT
/* Objects, entries and lock rows, in few words. */
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scene.h"

bool on_debug_kernel(void)
{
	return !access("/sys/kernel/debug/kmemleak", F_OK);
}

void write_text(const char *path, const char *text)
{
	int fd = must(open(path, O_WRONLY));

	must(write(fd, text, strlen(text)));
	close(fd);
}

unsigned long set_limit(const char *parameter, unsigned long value)
{
	const char *path = text_of("/sys/module/objlock/parameters/%s", parameter);
	int fd = must(open(path, O_RDONLY));
	char old[32] = "";

	must(read(fd, old, sizeof(old) - 1));
	close(fd);
	write_text(path, text_of("%lu", value));
	return strtoul(old, NULL, 10);
}

const char *text_of(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	must(vasprintf(&text, format, arguments));
	va_end(arguments);
	return text;
}

static int delete_space(const struct objlock_object *space, void *unused)
{
	return delete_as(ME, space->ref.handle);
}

static void delete_spaces(void)
{
	must(objlock_each_object(device(), 0, TYPE(LCKSPC), 0, delete_space, NULL));
}

/* What earlier cases left would show in this one's totals. */
static void clear_stage(void)
{
	static bool clear;

	if (clear)
		return;
	await_solitude();
	delete_spaces();
	clear = true;
}

const char *own_library(void)
{
	static const char *name;

	if (!name) {
		clear_stage();
		name = fresh_library();
	}
	return name;
}

const char *here(const char *path)
{
	return text_of("%s/%s", own_library(), path);
}

const char *unique_name(void)
{
	static unsigned int count;

	return text_of("N%X.%X", getpid(), count++);
}

uint64_t handle_of(const char *path, unsigned int type)
{
	uint64_t handle;

	must(objlock_resolve(device(), path, type, &handle));
	return handle;
}

struct objlock_create creation(const char *path, unsigned int type)
{
	struct objlock_ref ref = named(path, type);
	struct objlock_create create;

	objlock_create_init(&create, &ref.name);
	create.deadline = OBJLOCK_NO_WAIT;
	return create;
}

struct objlock_create creation_over(const char *path, const uint64_t *bases, size_t count)
{
	struct objlock_create create = creation(path, TYPE(FILE));
	struct objlock_ref *items = calloc(count + 1, sizeof(*items));

	must(items ? 0 : -ENOMEM);
	for (size_t i = 0; i < count; i++)
		items[i].handle = bases[i];
	create.items = OBJLOCK_POINTER(items);
	create.count = count;
	return create;
}

long create_as(struct actor *who, struct objlock_create create)
{
	return ask(who, OBJLOCK_IOC_CREATE, &create);
}

long delete_as(struct actor *who, uint64_t handle)
{
	return ask(who, OBJLOCK_IOC_DELETE, &(struct objlock_delete){ .object.handle = handle });
}

long change_flags(struct actor *who, uint64_t handle, uint32_t set, uint32_t clear)
{
	struct objlock_change change = {
		.object.handle = handle, .set_flags = set, .clear_flags = clear,
	};

	return ask(who, OBJLOCK_IOC_CHANGE, &change);
}

long authorize_as(struct actor *who, uint64_t handle, unsigned int op, unsigned int whom,
		  uint32_t id, uint32_t rights)
{
	struct objlock_authorize authorize = {
		.object.handle = handle, .op = op,
		.authority = { .who = whom, .id = id, .rights = rights },
	};

	return ask(who, OBJLOCK_IOC_AUTHORIZE, &authorize);
}

void set_public(uint64_t handle, uint32_t rights)
{
	must(authorize_as(ME, handle, OBJLOCK_AUTHORIZE_REPLACE, OBJLOCK_WHO_PUBLIC, 0, rights));
}

void set_private(uint64_t handle, uid_t user, uint32_t rights)
{
	must(authorize_as(ME, handle, OBJLOCK_AUTHORIZE_REPLACE, OBJLOCK_WHO_USER, user, rights));
}

void set_waits(uint64_t handle, uint32_t file_ms, uint32_t record_ms)
{
	struct objlock_change change = {
		.object.handle = handle, .wait_file_ms = file_ms, .wait_record_ms = record_ms,
		.set = OBJLOCK_SET_WAITFILE | OBJLOCK_SET_WAITRCD,
	};

	must(objlock_change(device(), &change));
}

struct objlock_object described(uint64_t handle)
{
	struct objlock_describe describe = { .ref.handle = handle };

	must(objlock_describe(device(), &describe));
	return describe.object;
}

long look_up(struct actor *who, struct objlock_ref ref)
{
	struct objlock_describe describe = { .ref = ref };

	return ask(who, OBJLOCK_IOC_DESCRIBE, &describe) ?: (long)describe.object.ref.handle;
}

uint64_t make_kind(const char *path, unsigned int type, unsigned int kind)
{
	struct objlock_create create = creation(path, type);

	create.attributes.kind = kind;
	must(create_as(ME, create));
	return handle_of(path, type);
}

uint64_t new_area(void)
{
	return make(here(unique_name()), TYPE(DTAARA));
}

uint64_t new_area_of(struct actor *holder, struct objlock_request options)
{
	uint64_t area = new_area();

	must(lock_with(holder, options, on(area, EXCL)));
	return area;
}

uint64_t new_busy_area(void)
{
	return new_area_of(new_job(), WITH());
}

uint64_t make_space(const char *name)
{
	clear_stage();
	return make(name, TYPE(LCKSPC));
}

uint64_t new_space(void)
{
	return make_space(unique_name());
}

uint64_t new_physical(const char *name)
{
	make(here(name), TYPE(FILE));
	return make(text_of("%s/M", here(name)), TYPE(FILE));
}

uint64_t new_logical(const char *name, const uint64_t *bases, size_t count)
{
	const char *member = text_of("%s/M", here(name));

	make_kind(here(name), TYPE(FILE), OBJLOCK_KIND_LOGICAL);
	must(create_as(ME, creation_over(member, bases, count)));
	return handle_of(member, TYPE(FILE));
}

static void on_harness_exit(int status, void *harness)
{
	if (getpid() == (long)harness)
		delete_spaces();
}

void delete_spaces_at_exit(void)
{
	on_exit(on_harness_exit, (void *)(long)getpid());
}

uint64_t new_task(struct actor *who)
{
	struct objlock_task_owner task = { 0 };

	must(ask(who, OBJLOCK_IOC_OPEN_OWNER, &task));
	return task.handle;
}

long close_task(struct actor *who, uint64_t task)
{
	return ask(who, OBJLOCK_IOC_CLOSE_OWNER, &(struct objlock_task_owner){ .handle = task });
}

bool readable(int fd, int wait_ms)
{
	return must(poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, wait_ms));
}

long collected(long fd)
{
	struct objlock_grant grants[OBJLOCK_ENTRIES_MAX] = { 0 };
	long result = objlock_collect(fd, grants);

	answer.why = explained();
	memcpy(answer.grants, grants, sizeof(grants));
	return result;
}

struct objlock_entry on(uint64_t handle, unsigned int state)
{
	return (struct objlock_entry){ .object.handle = handle, .state = state };
}

struct objlock_entry on_name(const char *path, unsigned int type, unsigned int state)
{
	return (struct objlock_entry){ .object = named(path, type), .state = state };
}

struct objlock_entry on_key(uint64_t handle, const char *key, unsigned int state)
{
	return (struct objlock_entry){
		.object.handle = handle, .state = state, .key_type = OBJLOCK_KEY_BYTES,
		.key = OBJLOCK_POINTER(key), .key_length = strlen(key),
	};
}

struct objlock_entry on_record(uint64_t handle, uint64_t number, unsigned int state)
{
	return (struct objlock_entry){
		.object.handle = handle, .state = state, .key_type = OBJLOCK_KEY_NUMBER,
		.key = number,
	};
}

struct objlock_entry on_all_keys(uint64_t handle)
{
	return (struct objlock_entry){ .object.handle = handle, .key_type = OBJLOCK_KEY_ALL };
}

struct objlock_entry on_lock_name(const char *name, unsigned int state)
{
	struct objlock_entry entry = on_key(0, name, state);

	entry.key_type = OBJLOCK_KEY_NAME;
	return entry;
}

struct objlock_entry on_slot(const char *name, unsigned int slots)
{
	struct objlock_entry entry = on_lock_name(name, SLOT_KEY);

	entry.slots = slots;
	return entry;
}

struct objlock_segment on_segment(uint64_t database, unsigned int op, const char *segment)
{
	return (struct objlock_segment){
		.database.handle = database, .op = op, .deadline = OBJLOCK_FOREVER,
		.root = OBJLOCK_POINTER("root"), .root_length = strlen("root"),
		.segment = OBJLOCK_POINTER(segment), .segment_length = strlen(segment),
	};
}

struct survey {
	long holds[EXCL + 1];
	int rows, by_status[OBJLOCK_STATUS_REQ + 1];
	struct objlock_lock last[OBJLOCK_STATUS_REQ + 1];
};

static int note_row(const struct objlock_lock *row, void *data)
{
	struct survey *survey = data;

	if (row->status == OBJLOCK_STATUS_HELD && !row->key_type)
		survey->holds[row->state] += row->count;
	survey->rows++;
	survey->by_status[row->status]++;
	survey->last[row->status] = *row;
	return 0;
}

static struct survey survey_of(uint64_t handle)
{
	struct survey survey = { 0 };

	/* Dead owners' rows are gone once this has returned. */
	stats();
	must(objlock_each_lock(device(), handle, 0, 0, note_row, &survey));
	return survey;
}

long holds_on(uint64_t handle, unsigned int state)
{
	return survey_of(handle).holds[state];
}

int rows_on(uint64_t handle)
{
	return survey_of(handle).rows;
}

int waiters_on(uint64_t handle)
{
	struct survey survey = survey_of(handle);

	return survey.by_status[OBJLOCK_STATUS_WAIT] + survey.by_status[OBJLOCK_STATUS_REQ];
}

struct objlock_lock row_on(uint64_t handle, unsigned int status)
{
	struct survey survey = survey_of(handle);

	must(survey.by_status[status] == 1 ? 0 : -ERANGE);
	return survey.last[status];
}

static long count_rows(long handle)
{
	struct survey survey = { 0 };

	return objlock_each_lock(device(), handle, 0, 0, note_row, &survey) ?: survey.rows;
}

long rows_seen_by(struct actor *who, uint64_t handle)
{
	return run_in(who, count_rows, handle);
}

bool can_lock(struct actor *who, struct objlock_entry entry)
{
	long result = lock(who, entry);

	if (result == -EAGAIN)
		return false;
	must(result);
	must(unlock(who, entry));
	return true;
}

struct objlock_grant grant_of(struct objlock_entry entry)
{
	struct objlock_grant grant;

	must(lock(ME, entry));
	grant = answer.grants[0];
	must(unlock(ME, entry));
	return grant;
}

bool abandoned(struct objlock_entry entry)
{
	return grant_of(entry).flags & OBJLOCK_GRANT_ABANDONED;
}

void die_holding(struct objlock_entry entry)
{
	struct actor *holder = new_job();

	must(lock(holder, entry));
	kill_actor(holder);
}
