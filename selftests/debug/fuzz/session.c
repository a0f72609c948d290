// SPDX-License-Identifier: MIT
/* Running one program as a job of its own, and clearing up after it. */
#include <grp.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fuzz.h"
#include "scene.h"

#define TICK_US 30000

struct session session;
static const uid_t users[] = { ALICE, BOB, 0 };
static const struct call *next, *end;
static bool delegated;
static uint64_t objects_at_load;

static void run_calls(unsigned int count);

/* The C library's seteuid() would change every thread. */
static void act_as(uid_t user)
{
	must(syscall(SYS_setresuid, -1, 0, -1));
	must(syscall(SYS_setresuid, -1, user, -1));
	/* Or else fail-nth would stay root's. */
	must(prctl(PR_SET_DUMPABLE, 1));
}

static void change_user(void)
{
	act_as(choose_item(users));
}

static void close_request(void)
{
	int *slot = &choose_item(session.requests);

	close(*slot);
	*slot = -1;
}

/* Ends the job, but not its asynchronous requests' descriptors. */
static void reopen_device(void)
{
	close(session.device);
	session.device = must(objlock_open());
}

static void tick(int signal)
{
}

static void start_ticking(void)
{
	struct itimerval timer = { .it_interval.tv_usec = TICK_US, .it_value.tv_usec = TICK_US };

	must(setitimer(ITIMER_REAL, &timer, NULL));
}

void block_ticks(int how)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGALRM);
	pthread_sigmask(how, &set, NULL);
}

static void *run_thread(void *count)
{
	block_ticks(SIG_UNBLOCK);
	run_calls((long)count);
	return NULL;
}

/* KCOV follows one thread, so what others reach does not guide the search. */
static void run_in_thread(void)
{
	pthread_t thread;

	if (delegated)
		return;
	delegated = true;
	block_ticks(SIG_BLOCK);
	must(-pthread_create(&thread, NULL, run_thread, (void *)(1L + choose(4))));
	must(-pthread_join(thread, NULL));
	block_ticks(SIG_UNBLOCK);
	delegated = false;
}

static void run_in_child(void)
{
	unsigned int count = 1 + choose(4);
	bool joins = seldom(2), dies = seldom(2);
	int status;
	pid_t pid;

	if (delegated)
		return;
	if (joins)
		objlock_allow_join(session.device, 1);
	pid = must(fork());
	if (!pid) {
		delegated = true;
		start_ticking();
		if (joins)
			objlock_join(session.device);
		run_calls(count);
		if (dies)
			raise(SIGKILL);
		_exit(0);
	}
	must(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	if (status && status != SIGKILL)
		finding("a child ended with status %#x", status);
	next += count;
}

/* Once in a program. Its races reach new edges by chance, so the search would choose many. */
static void run_under_scribblers(void)
{
	static bool done;

	if (delegated || done)
		return;
	done = true;
	delegated = true;
	start_scribblers();
	run_calls(1 + choose(4));
	stop_scribblers();
	delegated = false;
}

static void (*const other_makers[])(void) = {
	send_message, send_message, read_events, change_user, change_user, close_request,
	reopen_device, run_in_thread, run_in_child, scribble, scribble, run_under_scribblers, remap,
	open_file, open_file, open_file, open_file, close_file, change_file, change_file,
};

unsigned int maker_count(void)
{
	return ioctl_maker_count + sizeof(other_makers) / sizeof(*other_makers);
}

static void run_calls(unsigned int count)
{
	for (; count && next < end; count--) {
		const struct call *call = next++;

		tape_load(call);
		if (call->maker < ioctl_maker_count)
			ioctl_makers[call->maker]();
		else
			other_makers[call->maker - ioctl_maker_count]();
	}
}

/* Enough for a first call to find something. */
static void furnish(void)
{
	static const struct {
		const char *path;
		unsigned int type, kind, base;
	} objects[] = {
		{ .path = "A", .type = OBJLOCK_TYPE_DTAARA },
		{ .path = "A", .type = OBJLOCK_TYPE_FILE, .kind = OBJLOCK_KIND_PHYSICAL },
		{ .path = "QGPL/A/A", .type = OBJLOCK_TYPE_FILE },
		{ .path = "QGPL/A/B", .type = OBJLOCK_TYPE_FILE },
		{ .path = "B", .type = OBJLOCK_TYPE_FILE, .kind = OBJLOCK_KIND_LOGICAL },
		{ .path = "QGPL/B/A", .type = OBJLOCK_TYPE_FILE, .base = 2 },
		{ .path = "A", .type = OBJLOCK_TYPE_LCKSPC },
		{ .path = "A", .type = OBJLOCK_TYPE_LIB },
		{ .path = "A", .type = OBJLOCK_TYPE_DEVD, .kind = OBJLOCK_KIND_ASP },
	};

	for (unsigned int i = 0; i < sizeof(objects) / sizeof(*objects); i++) {
		struct objlock_ref base = { .handle = session.handles[objects[i].base] };
		struct objlock_name name = named(objects[i].path, objects[i].type).name;
		struct objlock_create create;

		objlock_create_init(&create, &name);
		create.attributes.kind = objects[i].kind;
		create.count = !!objects[i].base;
		create.items = create.count ? OBJLOCK_POINTER(&base) : 0;
		must(objlock_create(session.device, &create));
		remember_handle(&name);
	}
	session.handles[session.handle_count++] = bystander.taken.handle;
	session.handles[session.handle_count++] = bystander.given;
	session.keeps[0] = bystander.taken;
	for (unsigned int i = 0; i < TASKS; i++)
		must(objlock_open_owner(session.device, &session.tasks[i]));
}

void session_init(void)
{
	struct sigaction action = { .sa_handler = tick };
	gid_t staff = STAFF;

	objects_at_load = stats().objects;
	must(setgroups(1, &staff));
	must(sigaction(SIGALRM, &action, NULL));
}

/* A job that was joined lasts as long as its process, so this is the whole of a process. */
void run_program(const struct program *program)
{
	session.device = must(objlock_open());
	memset(session.requests, -1, sizeof(session.requests));
	furnish();
	files_begin();
	start_ticking();
	next = program->calls;
	end = next + program->count;
	run_calls(program->count);

	act_as(0);
	close_files();
	check_bystander(session.device);
	close_sockets();
	close(session.device);
	for (unsigned int i = 0; i < REQUESTS; i++)
		close(session.requests[i]);
}

/* Tries whatever might make the object, or another, deletable. */
static int remove_object(const struct objlock_object *object, void *data)
{
	struct objlock_delete deletion = { .object.handle = object->ref.handle };
	struct objlock_authorize unsecure = { .object = deletion.object };
	struct objlock_change change = { .object = deletion.object };

	unsecure.op = OBJLOCK_AUTHORIZE_AUTL;
	if (object->autl[0])
		objlock_authorize(device(), &unsecure);
	if (object->attributes.flags & OBJLOCK_OBJECT_SYSTEM)
		return 0;
	change.clear_flags = object->attributes.flags & OBJLOCK_OBJECT_ACTIVE;
	if (change.clear_flags)
		objlock_change(device(), &change);
	if (objlock_delete(device(), &deletion) && object->attributes.kind == OBJLOCK_KIND_ASP) {
		/* What is in an ASP can only be reached while it is available. */
		change.clear_flags = 0;
		change.set_flags = OBJLOCK_OBJECT_ACTIVE;
		objlock_change(device(), &change);
	}
	return 0;
}

static int report_object(const struct objlock_object *object, void *data)
{
	struct objlock_delete deletion = { .object.handle = object->ref.handle };

	if (!(object->attributes.flags & OBJLOCK_OBJECT_SYSTEM) &&
	    objlock_delete(device(), &deletion))
		finding("root cannot delete %s/%s %s: %s", object->ref.name.library,
			object->ref.name.object, objlock_type_name(object->ref.name.type),
			objlock_cause_text(cause()));
	return 0;
}

static long abandon_name(void *unused)
{
	struct objlock_entry name = on_lock_name("last", UPDATE_KEY);

	return lock(ME, name) ?: unlock_with(ME, ABANDONING, name);
}

/* Damage makes names that nobody knows. With no room for marks, one more drops all of a user's. */
static void drop_marks(void)
{
	unsigned long standard = set_limit("max_abandoned_keys", 0);

	for (unsigned int i = 0; i < sizeof(users) / sizeof(*users); i++) {
		struct peer peer;

		peer_start_as(&peer, users[i]);
		must(peer_call(&peer, abandon_name, NULL, 0));
		peer_stop(&peer);
	}
	set_limit("max_abandoned_keys", standard);
}

/* Whatever a program did, root must be able to undo it, and then nothing may be left. */
void clear_up(void)
{
	struct objlock_stats now;

	for (int round = 0; round < 8 && stats().objects > objects_at_load; round++)
		must(objlock_each_object(device(), 0, 0, 0, remove_object, NULL));
	files_end();
	if (stats().keys)
		drop_marks();
	now = stats();
	if (now.objects != objects_at_load)
		must(objlock_each_object(device(), 0, 0, 0, report_object, NULL));
	if (now.objects != objects_at_load || now.locks || now.keys || now.waiters || now.spaces ||
	    now.jobs != 1)
		finding("left: %lld objects, %llu locks, %llu keys, %llu waiters, %llu jobs",
			now.objects - objects_at_load, now.locks, now.keys, now.waiters,
			now.jobs - 1);
}
