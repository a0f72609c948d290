// SPDX-License-Identifier: MIT
/* The calls to break: every ioctl and a bound open, by each way that copies or allocates. */
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../pages.h"
#include "faults.h"

struct scene scene;
struct call call;

static struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
static struct objlock_grant grants[OBJLOCK_ENTRIES_MAX];
static struct objlock_ref bases[2];
static uint64_t kept_id, task;
static union {
	struct objlock_lock locks[16];
	struct objlock_object objects[16];
	struct objlock_authority authorities[4];
	char path[OBJLOCK_PATH_SIZE];
} output;

static void create(const char *path, unsigned int type, unsigned int kind)
{
	struct objlock_ref ref = named(path, type);

	objlock_create_init(&call.create, &ref.name);
	call.create.attributes.kind = kind;
}

static void create_logical_member(const char *path)
{
	create(path, OBJLOCK_TYPE_FILE, 0);
	bases[0] = named("*CURLIB/PF/M1", OBJLOCK_TYPE_FILE);
	bases[1] = named("*CURLIB/PF/M2", OBJLOCK_TYPE_FILE);
	call.create.items = OBJLOCK_POINTER(bases);
	call.create.count = 2;
}

static void clear_call(void)
{
	memset(&call, 0, sizeof(call));
	call.fd = device();
}

/* Makes the prepared call as part of the preparation of another. */
static int make_call(unsigned long command)
{
	int result = must(ioctl(call.fd, command, &call.request));

	clear_call();
	return result;
}

void set_scene(void)
{
	clear_call();
	scene.library_name = fresh_library();
	must(objlock_resolve(device(), scene.library_name, OBJLOCK_TYPE_LIB, &scene.library));
	scene.space = make(scene.library_name, OBJLOCK_TYPE_LCKSPC);
	scene.area = make("AREA", OBJLOCK_TYPE_DTAARA);
	make("PF", OBJLOCK_TYPE_FILE);
	scene.member = make("*CURLIB/PF/M1", OBJLOCK_TYPE_FILE);
	make("*CURLIB/PF/M2", OBJLOCK_TYPE_FILE);
	create("LF", OBJLOCK_TYPE_FILE, OBJLOCK_KIND_LOGICAL);
	make_call(OBJLOCK_IOC_CREATE);
	create_logical_member("*CURLIB/LF/L1");
	make_call(OBJLOCK_IOC_CREATE);
	must(objlock_resolve(device(), "*CURLIB/LF/L1", OBJLOCK_TYPE_FILE, &scene.logical));
}

static void nothing(void)
{
}

static void one_area(void)
{
	call.single = (struct objlock_single){ .handle = scene.area, .state = OBJLOCK_EXCL };
}

static void one_logical(void)
{
	call.single = (struct objlock_single){ .handle = scene.logical, .state = OBJLOCK_EXCL };
}

static void one_held(void)
{
	one_logical();
	make_call(OBJLOCK_IOC_LOCK_ONE);
	one_logical();
}

/* An object, a logical member, and records by number and by short and long key. */
static void mixed_entries(void)
{
	static const char key[OBJLOCK_KEY_MAX] = "key";
	const uint64_t handles[] = {
		scene.area, scene.logical, scene.member, scene.member, scene.logical,
	};

	for (unsigned int i = 0; i < 5; i++)
		entries[i] = (struct objlock_entry){
			.object.handle = handles[i], .state = OBJLOCK_EXCL,
			.key_type = i > 2 ? OBJLOCK_KEY_BYTES : 0,
			.key = i > 2 ? OBJLOCK_POINTER(key) : 0,
		};
	entries[2].key_type = OBJLOCK_KEY_NUMBER;
	entries[2].key = 7;
	entries[3].key_length = 3;
	entries[4].key_length = sizeof(key);
	call.request = (struct objlock_request){ .entries = OBJLOCK_POINTER(entries), .count = 5 };
}

static void mixed(void)
{
	mixed_entries();
	call.request.grants = OBJLOCK_POINTER(grants);
}

static void fifty(void)
{
	mixed();
	for (; call.request.count < OBJLOCK_ENTRIES_MAX; call.request.count++)
		entries[call.request.count] = entries[call.request.count % 2];
}

static void mixed_held(void)
{
	mixed_entries();
	make_call(OBJLOCK_IOC_LOCK);
	mixed_entries();
}

/* The first entry goes by the quick path, which leaves the rest: they are held many times. */
static void plain_entries(void)
{
	for (unsigned int i = 0; i < OBJLOCK_ENTRIES_MAX; i++)
		entries[i] = (struct objlock_entry){
			.object.handle = scene.area, .state = i ? OBJLOCK_SHRRD : OBJLOCK_EXCL,
		};
	call.request = (struct objlock_request){ .entries = OBJLOCK_POINTER(entries), .count = 1 };
}

static void plain_held(void)
{
	for (unsigned int i = 0; i < OBJLOCK_ENTRIES_MAX; i++) {
		plain_entries();
		call.request.entries = OBJLOCK_POINTER(&entries[i]);
		make_call(OBJLOCK_IOC_LOCK);
	}
	plain_entries();
	call.request.count = OBJLOCK_ENTRIES_MAX;
}

static void mixed_again(void)
{
	mixed_held();
	mixed();
}

static void held_by_space(void)
{
	mixed_entries();
	call.request.scope = OBJLOCK_SCOPE_SPACE;
	call.request.space = scene.space;
	make_call(OBJLOCK_IOC_LOCK);
}

static void refused(void)
{
	held_by_space();
	mixed();
}

/* A default wait has its deadline copied back. */
static void timed_out(void)
{
	struct objlock_job job = { .set = OBJLOCK_JOB_SET_WAIT, .default_wait_ms = 20 };

	must(objlock_set_job(device(), &job));
	refused();
	call.request.count = 2;
	call.request.deadline = OBJLOCK_DEFAULT_WAIT;
	call.request.flags = OBJLOCK_REQUEST_RQSRLS;
}

/* Only this thread could release for the space. */
static void deadlocked(void)
{
	must(objlock_attach(device(), scene.space));
	refused();
	call.request.deadline = OBJLOCK_FOREVER;
}

static void after_deadlock(void)
{
	deadlocked();
	must(objlock_allocate(device(), &call.request) == -EDEADLK ? 0 : -EPROTO);
	call.explain = (struct objlock_explain){ .cycle = OBJLOCK_POINTER(&output), .capacity = 8 };
}

static void async_granted(void)
{
	mixed_entries();
	call.request.flags = OBJLOCK_REQUEST_ASYNC;
	call.request.deadline = OBJLOCK_FOREVER;
}

static void async_queued(void)
{
	held_by_space();
	async_granted();
}

static void collect(void)
{
	async_granted();
	call.fd = make_call(OBJLOCK_IOC_LOCK);
	call.collect.grants = OBJLOCK_POINTER(grants);
}

/* A short name, one that needs a digest, and a slot of a name and of a key. */
static void name_entries(void)
{
	static const char name[OBJLOCK_LOCK_NAME_MAX] = "name";
	static const uint16_t lengths[] = { 4, sizeof(name), 3, 3 };

	for (unsigned int i = 0; i < 4; i++)
		entries[i] = (struct objlock_entry){
			.key_type = OBJLOCK_KEY_NAME, .key = OBJLOCK_POINTER(name),
			.key_length = lengths[i], .slots = i < 2 ? 0 : 1,
			.state = i < 2 ? OBJLOCK_UPDATE_KEY : OBJLOCK_SLOT_KEY,
		};
	entries[3].key_type = OBJLOCK_KEY_BYTES;
	entries[3].object.handle = scene.area;
	call.request = (struct objlock_request){ .entries = OBJLOCK_POINTER(entries), .count = 4 };
}

static void names(void)
{
	name_entries();
	call.request.grants = OBJLOCK_POINTER(grants);
}

/* The module reads a request of one entry in a way of its own. */
static void leave_only(unsigned int entry)
{
	call.request.entries = OBJLOCK_POINTER(&entries[entry]);
	call.request.count = 1;
}

static void short_name(void)
{
	names();
	leave_only(0);
}

static void long_name(void)
{
	names();
	leave_only(1);
}

static void slot(void)
{
	names();
	leave_only(2);
}

static void names_held(void)
{
	name_entries();
	make_call(OBJLOCK_IOC_LOCK);
	name_entries();
}

static void names_to_abandon(void)
{
	names_held();
	call.request.flags = OBJLOCK_REQUEST_ABANDON;
}

/* This also clears the marks, which would outlast the attempt. */
static bool names_are_abandoned(void)
{
	names();
	make_call(OBJLOCK_IOC_LOCK);
	name_entries();
	make_call(OBJLOCK_IOC_UNLOCK);
	return grants[0].flags & grants[1].flags & grants[2].flags & grants[3].flags &
	       OBJLOCK_GRANT_ABANDONED;
}

static void for_new_task(void)
{
	must(objlock_open_owner(device(), &task));
	call.request.scope = OBJLOCK_SCOPE_SPACE;
	call.request.space = task;
}

static void names_for_task(void)
{
	names();
	for_new_task();
}

/* Only this thread could release for the task owner that has the one slot. */
static void slot_deadlocked(void)
{
	names_for_task();
	make_call(OBJLOCK_IOC_LOCK);
	slot();
	call.request.deadline = OBJLOCK_FOREVER;
}

static void queue_task_for(unsigned int entry, uint64_t owner)
{
	name_entries();
	leave_only(entry);
	call.request.scope = OBJLOCK_SCOPE_SPACE;
	call.request.space = owner;
	call.request.flags = OBJLOCK_REQUEST_ASYNC;
	call.request.deadline = OBJLOCK_FOREVER;
}

static void task_queued(void)
{
	names_held();
	for_new_task();
	queue_task_for(2, task);
}

static void busy_task(void)
{
	mixed();
	for_new_task();
	make_call(OBJLOCK_IOC_LOCK);
	short_name();
	make_call(OBJLOCK_IOC_LOCK);
	queue_task_for(0, task);
	make_call(OBJLOCK_IOC_LOCK);
	call.task.handle = task;
}

static bool task_has_nothing(void)
{
	return !count_locks(scene.member, OBJLOCK_STATUS_HELD) && !stats().waiters;
}

/* Ids are given out in order, so one that a failed call had left would be just below. */
static bool is_only_task(void)
{
	return objlock_close_owner(device(), call.task.handle - 1) == -EIDRM &&
	       !objlock_close_owner(device(), call.task.handle);
}

static void member_entries(void)
{
	entries[0] = (struct objlock_entry){
		.object = named("*CURLIB/PF/*ALL", OBJLOCK_TYPE_FILE), .state = OBJLOCK_EXCL,
	};
	entries[1] = (struct objlock_entry){
		.object = named("*CURLIB/LF/*ALL", OBJLOCK_TYPE_FILE), .state = OBJLOCK_SHRRD,
	};
	call.request = (struct objlock_request){ .entries = OBJLOCK_POINTER(entries), .count = 2 };
}

/* There are more members than a request has room for at first. */
static void all_members(void)
{
	char path[] = "*CURLIB/PF/A";

	for (char *letter = strchr(path, 0) - 1; *letter <= 'L'; ++*letter)
		make(path, OBJLOCK_TYPE_FILE);
	member_entries();
	call.request.grants = OBJLOCK_POINTER(grants);
}

static void all_members_held(void)
{
	all_members();
	make_call(OBJLOCK_IOC_LOCK);
	member_entries();
}

static void all_members_queued(void)
{
	held_by_space();
	all_members();
	call.request.grants = 0;
	call.request.flags = OBJLOCK_REQUEST_ASYNC;
	call.request.deadline = OBJLOCK_FOREVER;
}

static void use(void)
{
	call.use.object.handle = scene.logical;
	call.use.flags = OBJLOCK_FOR_WRITE;
}

static void unuse(void)
{
	use();
	must(objlock_use(device(), &call.use));
}

static void keep_area(void)
{
	call.keep = (struct objlock_keep){ .handle = scene.area, .state = OBJLOCK_EXCL };
}

static void name_kept(void)
{
	clear_call();
	call.take.id = kept_id;
}

static void keep(uint64_t handle)
{
	struct objlock_keep keeping = { .handle = handle, .state = OBJLOCK_EXCL };

	must(ioctl(device(), OBJLOCK_IOC_KEEP, &keeping));
	kept_id = keeping.id;
	name_kept();
}

static void keep_another(void)
{
	keep(scene.member);
	clear_call();
	keep_area();
}

static void take_area(void)
{
	keep(scene.area);
	call.take.grant = OBJLOCK_POINTER(grants);
}

static void take_logical(void)
{
	keep(scene.logical);
	call.take.grant = OBJLOCK_POINTER(grants);
}

static void taken(void)
{
	take_area();
	make_call(OBJLOCK_IOC_TAKE);
	name_kept();
}

static void taken_logical(void)
{
	take_logical();
	make_call(OBJLOCK_IOC_TAKE);
	name_kept();
}

static void take_again(void)
{
	taken();
	call.take.grant = OBJLOCK_POINTER(grants);
}

/* In memory, so that the grant stays with the keeper. */
static void give_area(void)
{
	struct objlock_kept *kept;

	must(objlock_keep(device(), scene.area, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, &kept));
	must(objlock_take(kept, OBJLOCK_NO_WAIT));
	must(objlock_give(kept));
}

static void take_beside_given(void)
{
	give_area();
	take_area();
}

static void space_after_given(void)
{
	give_area();
	mixed();
	call.request.scope = OBJLOCK_SCOPE_SPACE;
	call.request.space = scene.space;
}

static void take_refused(void)
{
	held_by_space();
	take_area();
}

static void take_timed_out(void)
{
	timed_out();
	take_area();
	call.take.deadline = OBJLOCK_DEFAULT_WAIT;
}

static void take_deadlocked(void)
{
	deadlocked();
	take_area();
	call.take.deadline = OBJLOCK_FOREVER;
}

static bool is_unmapped(void)
{
	return !find_kept_pages(NULL, 0);
}

static void forget(uint64_t id)
{
	must(ioctl(device(), OBJLOCK_IOC_FORGET, &(struct objlock_take){ .id = id }));
}

/* A kept lock that a failed call had left would hold the page. */
static bool forget_both(void)
{
	forget(call.keep.id);
	forget(kept_id);
	return is_unmapped();
}

static bool area_is_free(void)
{
	return !count_locks(scene.area, OBJLOCK_STATUS_HELD);
}

/* A take that a failed call had left in the word would outlast this give. */
static bool give_once(void)
{
	name_kept();
	make_call(OBJLOCK_IOC_GIVE);
	return area_is_free();
}

static bool nothing_is_held(void)
{
	return !count_locks(0, OBJLOCK_STATUS_HELD);
}

static bool is_forgotten(void)
{
	return nothing_is_held() && is_unmapped();
}

static void segment_get(void)
{
	call.segment = (struct objlock_segment){
		.database.handle = scene.area, .op = OBJLOCK_SEGMENT_GET, .q_class = 'A',
		.root = OBJLOCK_POINTER("R1"), .root_length = 2,
		.segment = OBJLOCK_POINTER("S1"), .segment_length = 2,
	};
}

static void hold_segment(void)
{
	segment_get();
	make_call(OBJLOCK_IOC_SEGMENT);
}

static void segment_modify(void)
{
	hold_segment();
	segment_get();
	call.segment.op = OBJLOCK_SEGMENT_MODIFY;
	call.segment.root = OBJLOCK_POINTER("R2");
	call.segment.q_class = 0;
}

static void segment_deq(void)
{
	hold_segment();
	call.segment = (struct objlock_segment){ .op = OBJLOCK_SEGMENT_DEQ, .q_class = 'A' };
}

static void segment_commit(void)
{
	hold_segment();
	call.segment.op = OBJLOCK_SEGMENT_COMMIT;
}

static void list(void)
{
	async_queued();
	make_call(OBJLOCK_IOC_LOCK);
	call.list = (struct objlock_list){ .rows = OBJLOCK_POINTER(&output), .capacity = 16 };
}

static void create_area(void)
{
	create("NEW", OBJLOCK_TYPE_DTAARA, 0);
}

static void create_in_qtemp(void)
{
	create("QTEMP/NEW", OBJLOCK_TYPE_DTAARA, 0);
}

static void create_library(void)
{
	create(scene.library_name, OBJLOCK_TYPE_LIB, 0);
	call.create.name.object[0] = 'L';
}

static void create_space(void)
{
	create(scene.library_name, OBJLOCK_TYPE_LCKSPC, 0);
	call.create.name.object[0] = 'S';
}

static void create_display(void)
{
	create(scene.library_name, OBJLOCK_TYPE_DEVD, OBJLOCK_KIND_DISPLAY);
}

static void create_member(void)
{
	create_logical_member("*CURLIB/LF/L2");
}

static void create_node_group(void)
{
	static const uint32_t nodes[] = { 1, 2 };

	create("NODES", OBJLOCK_TYPE_NODGRP, 0);
	call.create.items = OBJLOCK_POINTER(nodes);
	call.create.count = 2;
}

static void create_ddm_file(void)
{
	create("DDM", OBJLOCK_TYPE_FILE, OBJLOCK_KIND_DDM);
	call.create.attributes.node = 2;
	call.create.attributes.related = named("QGPL/FAR", OBJLOCK_TYPE_FILE).name;
}

static void delete_held_file(void)
{
	mixed_held();
	clear_call();
	call.deletion.object = named("LF", OBJLOCK_TYPE_FILE);
}

static void delete_space(void)
{
	held_by_space();
	call.deletion.object.handle = scene.space;
}

static void delete_display(void)
{
	create_display();
	make_call(OBJLOCK_IOC_CREATE);
	call.deletion.object = named(scene.library_name, OBJLOCK_TYPE_DEVD);
}

static void reserve_library(void)
{
	struct objlock_name name;

	create_library();
	name = call.create.name;
	make_call(OBJLOCK_IOC_CREATE);
	call.deletion.object.name = name;
	call.deletion.flags = OBJLOCK_DELETE_RESERVE;
}

static void export_file(void)
{
	call.change = (struct objlock_change){
		.object = named("PF", OBJLOCK_TYPE_FILE), .set_flags = OBJLOCK_OBJECT_EXPORTED,
		.set = OBJLOCK_SET_WAITFILE, .wait_file_ms = 5,
	};
}

static void authorize(void)
{
	call.authorize = (struct objlock_authorize){
		.object = named("LF", OBJLOCK_TYPE_FILE), .op = OBJLOCK_AUTHORIZE_GRANT,
		.authority = { .who = OBJLOCK_WHO_USER, .id = ALICE, .rights = OBJLOCK_USE },
	};
}

static void give_away(void)
{
	authorize();
	call.authorize.op = OBJLOCK_AUTHORIZE_OWNER;
	call.authorize.authority.rights = 0;
}

static void secure_with_list(void)
{
	make(scene.library_name, OBJLOCK_TYPE_AUTL);
	call.authorize.object.handle = scene.area;
	call.authorize.op = OBJLOCK_AUTHORIZE_AUTL;
	strcpy(call.authorize.autl, scene.library_name);
}

static void describe(void)
{
	authorize();
	make_call(OBJLOCK_IOC_AUTHORIZE);
	call.describe = (struct objlock_describe){
		.ref.handle = scene.logical, .items = OBJLOCK_POINTER(bases), .item_capacity = 2,
		.authorities = OBJLOCK_POINTER(&output), .authority_capacity = 4,
	};
}

static void set_job(void)
{
	call.job = (struct objlock_job){
		.set = OBJLOCK_JOB_SET_WAIT | OBJLOCK_JOB_SET_SPACE | OBJLOCK_JOB_SET_MAXQ,
		.default_wait_ms = 5, .space = scene.space, .maxq = 3,
	};
}

static void join(void)
{
	must(objlock_allow_join(device(), 1));
}

static void set_libl(void)
{
	must(objlock_get_libl(device(), &call.libl));
	strcpy(call.libl.user[call.libl.user_count++], scene.library_name);
}

static void set_thread_libl(void)
{
	set_libl();
	call.libl.flags = OBJLOCK_LIBL_THREAD;
}

static void override(void)
{
	call.override = (struct objlock_override){
		.file = "ALIAS", .to = named("PF", OBJLOCK_TYPE_FILE).name,
	};
}

static void bind_missing_file(uint64_t handle)
{
	clear_call();
	call.binding.object.handle = handle;
	call.binding.path = OBJLOCK_POINTER(BOUND_FILE);
}

static void bind_to(uint64_t handle)
{
	close(must(creat(BOUND_FILE, 0600)));
	bind_missing_file(handle);
}

static void bind_area(void)
{
	bind_to(scene.area);
}

static void restore(void)
{
	bind_area();
	call.binding.flags = OBJLOCK_BINDING_RESTORE;
}

static void restore_missing(void)
{
	bind_missing_file(scene.area);
	call.binding.flags = OBJLOCK_BINDING_RESTORE;
}

static void bound_area(void)
{
	bind_area();
	make_call(OBJLOCK_IOC_BIND);
	call.binding.object.handle = scene.area;
}

static void bound_logical(void)
{
	bind_to(scene.logical);
	make_call(OBJLOCK_IOC_BIND);
}

static void get_binding(void)
{
	bound_area();
	call.binding.path = OBJLOCK_POINTER(output.path);
}

static void delete_bound(void)
{
	bound_area();
	clear_call();
	call.deletion.object.handle = scene.area;
}

static void bound_and_held(uint32_t wait_ms)
{
	bound_area();
	clear_call();
	call.change = (struct objlock_change){
		.object.handle = scene.area, .set = OBJLOCK_SET_WAITFILE, .wait_file_ms = wait_ms,
	};
	make_call(OBJLOCK_IOC_CHANGE);
	held_by_space();
}

static void bound_refused(void)
{
	bound_and_held(0);
}

static void bound_timed_out(void)
{
	bound_and_held(20);
}

static bool open_takes_a_lock(void)
{
	int fd = must(open(BOUND_FILE, O_RDONLY));
	bool locked = !nothing_is_held();

	close(fd);
	return locked;
}

static bool is_unguarded(void)
{
	return !open_takes_a_lock();
}

/* A restore that had no memory for the guard makes up for it at the next look. */
static bool is_guarded_after_a_look(void)
{
	struct objlock_ref area = { .handle = scene.area };

	must(objlock_get_binding(device(), &area, &call.binding, output.path));
	return !call.binding.cause && open_takes_a_lock();
}

static bool is_held_until_closed(void)
{
	return !nothing_is_held() && !close(call.fd) && nothing_is_held();
}

static bool nobody_waits(void)
{
	return !stats().waiters && count_locks(scene.area, OBJLOCK_STATUS_HELD) == 1;
}

#define OPEN_SCENARIO(function, ...) { .name = "open_" #function, .prepare = function, __VA_ARGS__ }
static void create_with_value(void)
{
	create("*CURLIB/NEW", OBJLOCK_TYPE_DTAARA, 0);
	call.create.items = OBJLOCK_POINTER("first");
	call.create.count = 5;
}

static void first_value(void)
{
	strcpy(output.path, "second");
	call.value.object.handle = scene.area;
	call.value.bytes = OBJLOCK_POINTER(output.path);
	call.value.length = 32;
}

static void later_value(void)
{
	first_value();
	make_call(OBJLOCK_IOC_SET_VALUE);
	first_value();
}

static void lda_value(void)
{
	first_value();
	call.value.object = named("*LDA", OBJLOCK_TYPE_DTAARA);
}

static void open_journal(void)
{
	call.journal.op = OBJLOCK_JOURNAL_OPEN;
}

static int journal;

/* The batch that is cut here has the area, so a change to that has to copy it. */
static void value_in_batch(void)
{
	open_journal();
	journal = make_call(OBJLOCK_IOC_JOURNAL);
	must(ioctl(journal, OBJLOCK_IOC_JOURNAL,
		   &(struct objlock_journal){ .op = OBJLOCK_JOURNAL_CUT }));
	first_value();
}

static void cut_journal(void)
{
	later_value();
	make_call(OBJLOCK_IOC_SET_VALUE);
	open_journal();
	journal = make_call(OBJLOCK_IOC_JOURNAL);
	call.fd = journal;
	call.journal.op = OBJLOCK_JOURNAL_CUT;
}

/* Returns whether the batch has the area's value, once it is stored. */
static bool store_batch(void)
{
	static _Alignas(8) char batch[1 << 20];
	ssize_t size = read(journal, batch, sizeof(batch));

	return size >= 0 && !ioctl(journal, OBJLOCK_IOC_JOURNAL,
				   &(struct objlock_journal){ .op = OBJLOCK_JOURNAL_STORED }) &&
	       memmem(batch, size, "second", 6);
}

static bool next_batch_has_value(void)
{
	store_batch();
	return !ioctl(journal, OBJLOCK_IOC_JOURNAL,
		      &(struct objlock_journal){ .op = OBJLOCK_JOURNAL_CUT }) && store_batch();
}

#define SCENARIO(ioctl, function, ...) { \
	.name = #ioctl "_" #function, .command = OBJLOCK_IOC_##ioctl, .prepare = function, \
	__VA_ARGS__ }

const struct scenario scenarios[] = {
	SCENARIO(FEATURES, nothing),
	SCENARIO(STATS, nothing),
	SCENARIO(EXPLAIN, after_deadlock),
	SCENARIO(LOCK, mixed, .first_call = true),
	SCENARIO(LOCK, mixed_again),
	SCENARIO(LOCK, fifty),
	SCENARIO(LOCK, refused, .error = EAGAIN),
	SCENARIO(LOCK, timed_out, .error = ETIMEDOUT),
	SCENARIO(LOCK, deadlocked, .error = EDEADLK),
	SCENARIO(LOCK, async_granted),
	SCENARIO(LOCK, async_queued),
	SCENARIO(LOCK, space_after_given, .meets_given = true),
	SCENARIO(UNLOCK, mixed_held),
	SCENARIO(UNLOCK, plain_held),
	SCENARIO(LOCK_ONE, one_area, .first_call = true),
	SCENARIO(LOCK_ONE, one_logical),
	SCENARIO(UNLOCK_ONE, one_held),
	SCENARIO(COLLECT, collect),
	SCENARIO(USE, use),
	SCENARIO(UNUSE, unuse),
	SCENARIO(SEGMENT, segment_get),
	SCENARIO(SEGMENT, segment_modify),
	SCENARIO(SEGMENT, segment_deq),
	SCENARIO(SEGMENT, segment_commit),
	SCENARIO(LIST_LOCKS, list),
	SCENARIO(LIST_OBJECTS, list),
	SCENARIO(CREATE, create_area),
	SCENARIO(CREATE, create_in_qtemp),
	SCENARIO(CREATE, create_library),
	SCENARIO(CREATE, create_space),
	SCENARIO(CREATE, create_display),
	SCENARIO(CREATE, create_member),
	SCENARIO(CREATE, create_node_group),
	SCENARIO(CREATE, create_ddm_file),
	SCENARIO(DELETE, delete_held_file),
	SCENARIO(DELETE, delete_space),
	SCENARIO(DELETE, delete_display),
	SCENARIO(DELETE, reserve_library),
	SCENARIO(CHANGE, export_file),
	SCENARIO(DESCRIBE, describe),
	SCENARIO(AUTHORIZE, authorize),
	SCENARIO(AUTHORIZE, give_away),
	SCENARIO(AUTHORIZE, secure_with_list),
	SCENARIO(GET_JOB, nothing, .first_call = true),
	SCENARIO(SET_JOB, set_job),
	SCENARIO(JOIN, join, .first_call = true),
	SCENARIO(GET_LIBL, nothing),
	SCENARIO(SET_LIBL, set_libl),
	SCENARIO(SET_LIBL, set_thread_libl),
	SCENARIO(OVERRIDE, override),
	SCENARIO(CLUSTER, nothing, .error = ENOTCONN),
	SCENARIO(KEEP, keep_area, .first_call = true),
	SCENARIO(KEEP, keep_another, .finish = forget_both),
	SCENARIO(TAKE, take_area, .finish = give_once),
	SCENARIO(TAKE, take_logical),
	SCENARIO(TAKE, take_again),
	SCENARIO(TAKE, take_beside_given, .meets_given = true, .finish = give_once),
	SCENARIO(TAKE, take_refused, .error = EAGAIN),
	SCENARIO(TAKE, take_timed_out, .error = ETIMEDOUT),
	SCENARIO(TAKE, take_deadlocked, .error = EDEADLK),
	SCENARIO(GIVE, taken, .finish = area_is_free),
	SCENARIO(GIVE, taken_logical),
	SCENARIO(FORGET, taken, .finish = is_forgotten),
	SCENARIO(FORGET, taken_logical, .finish = is_forgotten),
	SCENARIO(LOCK, names, .first_call = true),
	SCENARIO(LOCK, short_name),
	SCENARIO(LOCK, long_name),
	SCENARIO(LOCK, slot),
	SCENARIO(LOCK, slot_deadlocked, .error = EDEADLK),
	SCENARIO(LOCK, names_for_task),
	SCENARIO(LOCK, task_queued),
	SCENARIO(LOCK, all_members),
	SCENARIO(LOCK, all_members_queued),
	SCENARIO(UNLOCK, names_held),
	SCENARIO(UNLOCK, names_to_abandon, .finish = names_are_abandoned),
	SCENARIO(UNLOCK, all_members_held, .finish = nothing_is_held),
	SCENARIO(OPEN_OWNER, nothing, .finish = is_only_task),
	SCENARIO(CLOSE_OWNER, busy_task, .finish = task_has_nothing),
	SCENARIO(BIND, bind_area, .finish = open_takes_a_lock),
	SCENARIO(BIND, restore, .finish = is_guarded_after_a_look),
	SCENARIO(BIND, restore_missing),
	SCENARIO(UNBIND, bound_area, .finish = is_unguarded),
	SCENARIO(GET_BINDING, get_binding, .finish = open_takes_a_lock),
	SCENARIO(DELETE, delete_bound, .finish = is_unguarded),
	SCENARIO(CREATE, create_with_value),
	SCENARIO(SET_VALUE, first_value),
	SCENARIO(SET_VALUE, later_value),
	SCENARIO(SET_VALUE, lda_value),
	SCENARIO(SET_VALUE, value_in_batch, .finish = next_batch_has_value),
	SCENARIO(GET_VALUE, later_value),
	SCENARIO(SYNC, nothing, .error = ENOTCONN),
	SCENARIO(JOURNAL, open_journal),
	SCENARIO(JOURNAL, cut_journal, .finish = store_batch),
	OPEN_SCENARIO(bound_area, .finish = is_held_until_closed),
	OPEN_SCENARIO(bound_logical, .finish = is_held_until_closed),
	OPEN_SCENARIO(bound_refused, .error = EBUSY, .finish = nobody_waits),
	OPEN_SCENARIO(bound_timed_out, .error = EBUSY, .finish = nobody_waits),
	{ 0 }
};
