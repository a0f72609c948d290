// SPDX-License-Identifier: MIT
/* The objlock command where a shell cannot see: signals, terminals, and memory. */
#include <fcntl.h>
#include <pty.h>
#include <sys/resource.h>

#include "harness.h"

FIXTURE(command) {
	char spec[32];
	uint64_t object;
};

/* The command under test, and what it prints. */
static pid_t pid;
static FILE *out;
static int keyboard;

FIXTURE_SETUP(command)
{
	sprintf(self->spec, "%s/A", fresh_library());
	self->object = make(self->spec, OBJLOCK_TYPE_DTAARA);
}

FIXTURE_TEARDOWN(command)
{
}

/* The command leads a session, on a terminal of its own. */
static void start(const char *const argv[])
{
	pid = must(forkpty(&keyboard, NULL, NULL, NULL));
	if (!pid) {
		execvp("objlock", (char **)argv);
		_exit(99);
	}
	out = fdopen(keyboard, "r");
}

#define START(...) start((const char *const[]){ "objlock", __VA_ARGS__, NULL })

static const char *next_line(void)
{
	static char line[1024];

	if (!fgets(line, sizeof(line), out))
		return "";
	line[strcspn(line, "\r\n")] = '\0';
	return line;
}

static int ending(void)
{
	int status;

	must(waitpid(pid, &status, 0));
	if (out)
		fclose(out);
	return status;
}

TEST_F(command, signals_are_passed_on)
{
	for (int number = 1; number <= SIGRTMAX; number++) {
		char script[128];

		/* The shell has uses of its own for SIGCHLD, and the C library for these. */
		if (number == SIGKILL || number == SIGSTOP || number == SIGCHLD ||
		    (number > SIGSYS && number < SIGRTMIN))
			continue;
		/* The shell's "read" can miss a signal that comes just before it. */
		sprintf(script, "trap 'exit %d' %d; echo ready; while :; do sleep 0.05; done",
			number, number);
		START("run", self->spec, "--", "sh", "-c", script);
		ASSERT_STREQ("ready", next_line());
		kill(pid, number);
		ASSERT_EQ(W_EXITCODE(number, 0), ending());
	}
}

/* A process group with no parent in its session is never stopped, so this has no terminal. */
TEST_F(command, it_stops_and_goes_on_with_its_command)
{
	int status, ready[2];
	char byte;

	must(pipe(ready));
	pid = must(fork());
	if (!pid) {
		setpgid(0, 0);
		dup2(ready[1], STDOUT_FILENO);
		execlp("objlock", "objlock", "run", self->spec, "-c", "echo; exec sleep 600", NULL);
		_exit(99);
	}
	ASSERT_EQ(1, read(ready[0], &byte, 1));
	for (int round = 0; round < 4; round++) {
		pid_t target = round % 2 ? pid : -pid;

		kill(target, SIGTSTP);
		must(waitpid(pid, &status, WUNTRACED));
		ASSERT_EQ(W_STOPCODE(SIGTSTP), status);
		kill(target, SIGCONT);
		must(waitpid(pid, &status, WCONTINUED));
		usleep(200000);
	}
	kill(pid, SIGTERM);
	ASSERT_EQ(W_EXITCODE(0, SIGTERM), ending());
}

TEST_F(command, run_and_job_die_as_their_command_did)
{
	struct rlimit cores = { RLIM_INFINITY, RLIM_INFINITY };

	ASSERT_EQ(0, setrlimit(RLIMIT_CORE, &cores));
	START("run", self->spec, "--", "sh", "-c", "ulimit -c 0; kill -SEGV $$");
	ASSERT_EQ(W_EXITCODE(0, SIGSEGV), ending());
	START("job", "--", "sh", "-c", "kill -TERM $$");
	ASSERT_EQ(W_EXITCODE(0, SIGTERM), ending());
}

/* "run" is stopped until the command has had the key's signal, so a second would show. */
TEST_F(command, an_interrupt_key_is_not_sent_twice)
{
	START("run", self->spec, "--", "sh", "-c",
	      "trap 'trap \"exit 2\" INT; echo once' INT; trap 'sleep 0.2; exit 15' TERM;"
	      "echo ready; while :; do sleep 0.05; done");
	ASSERT_STREQ("ready", next_line());
	kill(pid, SIGSTOP);
	must(waitpid(pid, NULL, WUNTRACED));
	ASSERT_EQ(1, write(keyboard, "\3", 1));
	ASSERT_NE(NULL, strstr(next_line(), "once"));
	kill(pid, SIGCONT);
	kill(pid, SIGTERM);
	ASSERT_EQ(W_EXITCODE(15, 0), ending());
}

TEST_F(command, an_interrupt_key_reaches_a_command_in_another_process_group)
{
	START("run", self->spec, "--", "setsid", "sh", "-c",
	      "trap 'exit 2' INT; echo ready; for i in $(seq 600); do sleep 0.05; done");
	ASSERT_STREQ("ready", next_line());
	ASSERT_EQ(1, write(keyboard, "\3", 1));
	ASSERT_EQ(W_EXITCODE(2, 0), ending());
}

TEST_F(command, a_hangup_reaches_the_command)
{
	START("run", self->spec, "--", "sh", "-c", "echo ready; exec sleep 600");
	ASSERT_STREQ("ready", next_line());
	fclose(out);
	out = NULL;
	ASSERT_EQ(W_EXITCODE(0, SIGHUP), ending());
}

TEST_F(command, ignored_signals_stay_ignored)
{
	START("job", "--", "sh", "-c",
	      "trap '' HUP; exec objlock run \"$0\" -- sh -c 'kill -HUP $$; exit 3'", self->spec);
	ASSERT_EQ(W_EXITCODE(3, 0), ending());
}

TEST_F(command, an_ignored_sigchld_does_not_lose_the_status)
{
	pid = must(fork());
	if (!pid) {
		signal(SIGCHLD, SIG_IGN);
		execlp("objlock", "objlock", "run", self->spec, "--", "false", NULL);
		_exit(99);
	}
	ASSERT_EQ(W_EXITCODE(1, 0), ending());

	pid = must(fork());
	if (!pid) {
		signal(SIGCHLD, SIG_IGN);
		execlp("objlock", "objlock", "cl", "-c", "CALL true", NULL);
		_exit(99);
	}
	ASSERT_EQ(0, ending());
}

TEST_F(command, a_terminal_is_told_who_is_waited_for)
{
	char holder[64];

	START("run", self->spec, "--", "echo", "free");
	ASSERT_STREQ("free", next_line());
	ASSERT_EQ(0, ending());

	ASSERT_EQ(0, objlock_lock(device(), self->object, OBJLOCK_SHRRD, OBJLOCK_SCOPE_JOB, 0));
	sprintf(holder, "(pid %d, user root, command command_process) holds *SHRRD", getpid());
	START("run", self->spec, "--", "echo", "granted");
	ASSERT_NE(NULL, strstr(next_line(), holder));
	while (!count_locks(self->object, OBJLOCK_STATUS_WAIT))
		ASSERT_EQ(0, waitpid(pid, NULL, WNOHANG));
	ASSERT_EQ(0, objlock_unlock(device(), self->object, OBJLOCK_SHRRD, OBJLOCK_SCOPE_JOB));
	ASSERT_STREQ("granted", next_line());
	ASSERT_EQ(0, ending());
	ASSERT_TRUE(available(self->object, OBJLOCK_EXCL));
}

TEST_F(command, an_interrupt_key_ends_the_wait)
{
	ASSERT_EQ(0, objlock_lock(device(), self->object, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, 0));
	START("run", "--quiet", self->spec, "--", "echo", "granted");
	await_waiters(1);
	ASSERT_EQ(2, write(keyboard, "\3\n", 2));
	ASSERT_EQ(W_EXITCODE(0, SIGINT), ending());
	ASSERT_EQ(0, stats().waiters);
}

static long lock_for_thread(void *object)
{
	return objlock_lock(device(), *(uint64_t *)object, OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD, 0);
}

static void wait_asynchronously(uint64_t object, unsigned int scope, uint64_t space)
{
	struct objlock_entry entry = { .object.handle = object, .state = OBJLOCK_EXCL };
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&entry),
		.count = 1,
		.scope = scope,
		.space = space,
		.flags = OBJLOCK_REQUEST_ASYNC,
		.deadline = OBJLOCK_FOREVER,
	};

	must(objlock_allocate(device(), &request));
}

/* A job waits for a space, the space for a thread, and that for the thread that asked. */
TEST_F(command, why_follows_spaces_and_threads)
{
	uint64_t space = make("WHY", OBJLOCK_TYPE_LCKSPC), b = make("B", OBJLOCK_TYPE_DTAARA);
	struct objlock_delete deletion = { .object.handle = space };
	uint64_t c = make("C", OBJLOCK_TYPE_DTAARA);
	struct peer job, thread;

	ASSERT_EQ(0, objlock_attach(device(), space));
	ASSERT_EQ(0, objlock_lock(device(), self->object, OBJLOCK_EXCL, OBJLOCK_SCOPE_SPACE, 0));
	ASSERT_EQ(0, objlock_attach(device(), 0));
	ASSERT_EQ(0, lock_for_thread(&c));
	peer_start(&job);
	peer_start_thread(&thread);
	ASSERT_EQ(0, peer_call(&thread, lock_for_thread, &b, sizeof(b)));
	peer_begin_lock(&thread, c, OBJLOCK_EXCL, OBJLOCK_SCOPE_THREAD, OBJLOCK_FOREVER);
	peer_begin_lock(&job, self->object, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, OBJLOCK_FOREVER);
	wait_asynchronously(b, OBJLOCK_SCOPE_SPACE, space);
	await_waiters(3);

	out = popen("objlock why | sed -E 's/[0-9]+|\\([^)]*\\)|, scope[^<]*| \\*[A-Z]*//g'", "r");
	ASSERT_STREQ("job   waits for on T/A", next_line());
	ASSERT_STREQ("`- lock space WHY holds on T/A", next_line());
	ASSERT_STREQ("   `- lock space WHY through job   waits for on T/B", next_line());
	ASSERT_STREQ("      `- thread  of job   holds on T/B", next_line());
	ASSERT_STREQ("         `- thread  of job   waits for on T/C", next_line());
	ASSERT_STREQ("            `- thread  of job   holds on T/C<-- closes a cycle", next_line());
	ASSERT_STREQ("", next_line());
	ASSERT_EQ(0, pclose(out));
	ASSERT_EQ(0, objlock_delete(device(), &deletion));
}

static void lock_records(uint64_t object, unsigned int count, unsigned int scope)
{
	struct objlock_entry entries[OBJLOCK_ENTRIES_MAX];
	struct objlock_request request = { .entries = OBJLOCK_POINTER(entries), .scope = scope };

	for (unsigned int number = 1; number <= count; number++) {
		entries[request.count++] = (struct objlock_entry){
			.object.handle = object,
			.key = number,
			.key_type = OBJLOCK_KEY_NUMBER,
			.state = OBJLOCK_UPDATE_KEY,
		};
		if (request.count == ARRAY_SIZE(entries) || number == count) {
			must(objlock_allocate(device(), &request));
			request.count = 0;
		}
	}
}

TEST_F(command, free_releases_records_and_open_objects)
{
	struct objlock_use use = { .object.handle = self->object };

	ASSERT_EQ(0, objlock_attach(device(), make("STUCK", OBJLOCK_TYPE_LCKSPC)));
	ASSERT_EQ(0, objlock_use(device(), &use));
	lock_records(self->object, 300, OBJLOCK_SCOPE_SPACE);
	START("free", "STUCK");
	ASSERT_STREQ("Freed 301 locks of lock space STUCK.", next_line());
	ASSERT_EQ(0, ending());
	ASSERT_TRUE(available(self->object, OBJLOCK_EXCL));
}

/* The rows would need several times the memory that the command is allowed. */
TEST_F(command, ls_streams_and_stalls_nobody)
{
	static const char *const forms[][2] = {
		{ "ulimit -d 2048; exec objlock ls", "  record " },
		{ "ulimit -d 2048; exec objlock ls --json", "\"key_type\":\"number\"" },
	};
	unsigned int count = getenv("LONG") ? 1000000 : 10000;

	lock_records(self->object, count, OBJLOCK_SCOPE_JOB);
	for (int i = 0; i < ARRAY_SIZE(forms); i++) {
		unsigned int seen = 0;

		out = popen(forms[i][0], "r");
		for (const char *line; *(line = next_line());) {
			seen += !!strstr(line, forms[i][1]);
			/* It is now stuck in mid-listing, on a full pipe. */
			if (seen == 100)
				ASSERT_TRUE(available(self->object, OBJLOCK_SHRRD));
		}
		ASSERT_EQ(0, pclose(out));
		ASSERT_EQ(count, seen);
	}
}

TEST_HARNESS_MAIN
