// SPDX-License-Identifier: MIT
/* ALCOBJ, DLCOBJ and the lock-space commands, through objlock_cl(). */
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "harness.h"
#include "cl.h"

#define AREA OBJLOCK_TYPE_DTAARA

static int keep_row(const struct objlock_lock *lock, void *row)
{
	*(struct objlock_lock *)row = *lock;
	return 0;
}

static struct objlock_lock last_row(uint64_t handle)
{
	struct objlock_lock row = { 0 };

	must(objlock_each_lock(device(), handle, 0, 0, keep_row, &row));
	return row;
}

static void create_examples(void)
{
	run("CRTLIB LIBB EXISTS(*KEEP)");
	run("CRTLIB LIBY EXISTS(*KEEP)");
	run("CRTPF LIBB/FILEA MBR(OLDEST) EXISTS(*KEEP)");
	run("ADDPFM LIBB/FILEA MEMBERA EXISTS(*KEEP)");
	run("CRTDTAARA LIBY/DATAAREAX TYPE(*CHAR) EXISTS(*KEEP)");
}

TEST(examples_for_a_job)
{
	uint64_t member, oldest;

	create_examples();
	member = handle_of("LIBB/FILEA/MEMBERA", OBJLOCK_TYPE_FILE);
	oldest = handle_of("LIBB/FILEA/OLDEST", OBJLOCK_TYPE_FILE);
	EXPECT_STREQ("", cl("ALCOBJ OBJ((LIBB/FILEA *FILE *EXCL MEMBERA)) SCOPE(*JOB)\nWAIT(60)"));
	EXPECT_FALSE(available(member, OBJLOCK_SHRRD));
	EXPECT_EQ(OBJLOCK_SCOPE_JOB, last_row(member).owner.scope);

	run("ALCOBJ OBJ((LIBB/FILEA *FILE *SHRRD))");
	EXPECT_FALSE(available(oldest, OBJLOCK_EXCL));
	EXPECT_STREQ("", cl("DLCOBJ  OBJ((LIBB/FILEA *FILE *SHRRD))"));
	EXPECT_TRUE(available(oldest, OBJLOCK_EXCL));
}

TEST(examples_for_a_thread)
{
	uint64_t area;

	create_examples();
	area = handle_of("LIBY/DATAAREAX", AREA);
	run("ALCOBJ OBJ((LIBY/DATAAREAX *DTAARA *SHRRD)) SCOPE(*THREAD)");
	EXPECT_STREQ("", cl("DLCOBJ  OBJ((LIBY/DATAAREAX *DTAARA *SHRRD ))  SCOPE(*THREAD)"));
	EXPECT_TRUE(available(area, OBJLOCK_EXCL));
	EXPECT_STREQ("", cl("ALCOBJ OBJ((LIBY/DATAAREAX *DTAARA *EXCL ))\nSCOPE(*THREAD)"));
	EXPECT_EQ(OBJLOCK_SCOPE_THREAD, last_row(area).owner.scope);
	EXPECT_EQ(OBJLOCK_EXCL, last_row(area).state);
}

TEST(examples_for_a_lock_space)
{
	const char *allocate = "ALCOBJ OBJ((LIBB/FILEA *FILE *EXCL MEMBERA))\nSCOPE(*LCKSPC)";
	const char *deallocate = "DLCOBJ   OBJ((LIBB/FILEA  *FILE *EXCL MEMBERA))\n"
				 "         SCOPE(*LCKSPC)";
	uint64_t member;

	create_examples();
	member = handle_of("LIBB/FILEA/MEMBERA", OBJLOCK_TYPE_FILE);
	run("CRTLCKSPC LCKSPC(EXAMPLE)");
	run("ATTLCKSPC LCKSPC(EXAMPLE)");
	EXPECT_STREQ("", cl("%s", allocate));
	EXPECT_EQ(OBJLOCK_SCOPE_SPACE, last_row(member).owner.scope);
	EXPECT_STREQ("", cl("%s", deallocate));
	EXPECT_TRUE(available(member, OBJLOCK_EXCL));

	run("%s", allocate);
	run("DETLCKSPC");
	EXPECT_STREQ("CPF1002", cl("%s WAIT(0)", allocate));
	EXPECT_NE(NULL, strstr(answer.data, "lock space EXAMPLE holds *EXCL"));
	run("DLTLCKSPC LCKSPC(EXAMPLE)");
	EXPECT_STREQ("", cl("%s", allocate));
	EXPECT_EQ(OBJLOCK_SCOPE_JOB, last_row(member).owner.scope);
	EXPECT_STREQ("CPF9801", cl("ATTLCKSPC EXAMPLE"));
}

TEST(a_conflict_is_cpf1002_and_names_the_holder)
{
	struct peer holder;
	uint64_t first;
	int64_t end;

	fresh_library();
	first = make("FIRST", AREA);
	peer_start_as(&holder, ALICE);
	must(peer_lock(&holder, make("SECOND", AREA), OBJLOCK_EXCLRD));
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((FIRST *DTAARA *EXCL) (SECOND *DTAARA *EXCL)) 0"));
	EXPECT_EQ(0, strncmp(answer.data, "SECOND    job ", 14));
	EXPECT_TRUE(names_pid(answer.data, holder.pid));
	EXPECT_EQ(1, logged("CPF1002", "user alice, command cl_locks) holds *EXCLRD on "));
	EXPECT_EQ(1, logged("CPF1002", "/SECOND *DTAARA, scope *JOB, since 2"));
	EXPECT_TRUE(available(first, OBJLOCK_EXCL));

	end = objlock_after(1000);
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((SECOND *DTAARA *EXCL)) WAIT(1)"));
	EXPECT_GE(objlock_after(0), end);
	run("CHGJOB DFTWAIT(0.2)");
	end = objlock_after(200);
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((SECOND *DTAARA *EXCL)) WAIT(*CLS)"));
	EXPECT_GE(objlock_after(0), end);
	EXPECT_EQ(2, stats().timeouts);
}

static void ignore_signal(int number)
{
}

TEST(a_signal_ends_a_wait_unless_its_handler_restarts_calls)
{
	struct itimerval often = { .it_value.tv_usec = 50000, .it_interval.tv_usec = 50000 };
	struct sigaction action = { .sa_handler = ignore_signal, .sa_flags = SA_RESTART };
	struct peer other;

	fresh_library();
	peer_start(&other);
	must(peer_lock(&other, make("BUSY", AREA), OBJLOCK_EXCL));
	must(sigaction(SIGALRM, &action, NULL));
	must(setitimer(ITIMER_REAL, &often, NULL));
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((BUSY *DTAARA *EXCL)) WAIT(1)"));
	action.sa_flags = 0;
	must(sigaction(SIGALRM, &action, NULL));
	EXPECT_STREQ("CPF1085", cl("ALCOBJ ((BUSY *DTAARA *EXCL)) WAIT(20)"));
	EXPECT_EQ(1, logged("OLK0001", strerror(EINTR)));
}

TEST(a_deadlock_is_cpf1002_after_its_cycle)
{
	struct peer other;
	uint64_t mine;

	fresh_library();
	mine = make("MINE", AREA);
	run("ALCOBJ ((MINE *DTAARA *EXCL))");
	peer_start(&other);
	must(peer_lock(&other, make("THEIRS", AREA), OBJLOCK_EXCL));
	peer_begin_lock(&other, mine, OBJLOCK_SHRRD, OBJLOCK_SCOPE_JOB, OBJLOCK_FOREVER);
	await_waiters(1);
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((THEIRS *DTAARA *EXCL)) WAIT(200)"));
	EXPECT_EQ(1, logged("OLK0002", "cycle of 2 requests"));
	EXPECT_EQ(1, logged("OLK0003", "waits for *SHRRD on"));
	EXPECT_EQ(2, logged("OLK0003", "holds *EXCL on"));
	run("DLCOBJ ((MINE *DTAARA *EXCL))");
	EXPECT_EQ(0, peer_end(&other, NULL));
}

TEST(anything_else_is_cpf1085_after_a_diagnostic)
{
	static const char *const cases[][3] = {
		{ "(ABSENT *DTAARA *EXCL)", "CPF0939", "ABSENT *DTAARA" },
		{ "(NOLIB/AREA *DTAARA *EXCL)", "CPF9810", "NOLIB" },
		{ "(EMPTY *FILE *EXCL)", "CPF0948", "*FIRST" },
		{ "(EMPTY *FILE *EXCL OTHER)", "CPF0948", "OTHER" },
		{ "(AREA *DTAARA *EXCL PART)", "OLK0005", "PART" },
		{ "(QGPL *LIB *EXCL)", "OLK0001", "cannot take that lock state" },
		{ "(PRINTER *FILE *EXCL)", "OLK0001", "PRINTER *FILE: this kind" },
		{ "(PEER *DEVD *EXCLRD)", "OLK0001", "PEER *DEVD: this kind" },
		{ "(REMOTE *FILE *EXCL)", "OLK0001", "objlock_dlm" },
		{ "(CLOSED *DTAARA *SHRRD)", "CPF0991", "CLOSED" },
	};

	fresh_library();
	run("CRTDTAARA AREA");
	run("CRTDTAARA CLOSED AUT(*EXCLUDE)");
	run("CRTPF EMPTY MBR(*NONE)");
	run("CRTOBJ PRINTER *FILE KIND(*PLAIN)");
	run("CRTOBJ PEER *DEVD KIND(*APPC)");
	run("CRTDDMF REMOTE RMTFILE(QGPL/FAR) RMTLOCNAME(2 *IP)");
	become(ALICE);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_STREQ("CPF1085", cl("ALCOBJ ((AREA *DTAARA *SHRRD) %s)", cases[i][0]));
		EXPECT_EQ(1, logged(cases[i][1], cases[i][2])) TH_LOG("%s", cases[i][0]);
	}
	EXPECT_EQ(0, count_locks(handle_of("AREA", AREA), OBJLOCK_STATUS_HELD));
}

TEST(dlcobj_releases_what_it_can)
{
	uint64_t area;

	fresh_library();
	area = make("AREA", AREA);
	run("ALCOBJ ((AREA *DTAARA *EXCL) (AREA *DTAARA *EXCL) (AREA *DTAARA *EXCL))");
	EXPECT_STREQ("", cl("DLCOBJ ((AREA *DTAARA *SHRRD) (AREA *DTAARA *EXCL))"));
	EXPECT_EQ(2, last_row(area).count);
	EXPECT_STREQ("CPF1005", cl("DLCOBJ ((A *PGM *EXCL) (AREA *DTAARA *EXCL) %s)",
				   "(AREA *DTAARA *EXCL M) (B *PGM *EXCL) (AREA *DTAARA *EXCL)"));
	EXPECT_EQ(2, logged("CPF0939", "*PGM"));
	EXPECT_TRUE(available(area, OBJLOCK_EXCL));
}

TEST(bad_syntax_is_cpf0006_and_says_why)
{
	static const char *const cases[][2] = {
		{ "", "it is empty" },
		{ "ALCOBJX", "ALCOBJX is not a supported command" },
		{ "ALCOBJ", "ALCOBJ needs OBJ" },
		{ "ALCOBJ ((A *DTAARA))", "OBJ lacks the lock state" },
		{ "ALCOBJ ((A *DTAARA *EXCL M X))", "too many elements" },
		{ "ALCOBJ ((A *DTAARA *BUSY))", "'*BUSY' is not valid for the lock state" },
		{ "alcobj ((a *dtaara *busy))", "'*BUSY' is not valid for the lock state" },
		{ "ALCOBJ ((A *JOBD *EXCL))", "a type that can be allocated" },
		{ "ALCOBJ ((ELEVENCHARS *DTAARA *EXCL))", "up to 10 characters" },
		{ "ALCOBJ ((*ALL/A *DTAARA *EXCL))", "'*ALL' is not valid for the library" },
		{ "ALCOBJ ((A *DTAARA *EXCL)) WAIT(32768)", "from 0 to 32767" },
		{ "ALCOBJ ((A *DTAARA *EXCL)) WAIT(-1)", "from 0 to 32767" },
		{ "ALCOBJ ((A *DTAARA *EXCL)) WAIT(0.5)", "a whole number" },
		{ "ALCOBJ ((A *DTAARA *EXCL)) 0 WAIT(0)", "WAIT is given twice" },
		{ "ALCOBJ OBJ((A *DTAARA *EXCL)) 0", "needs a keyword for '0'" },
		{ "ALCOBJ ((A *DTAARA *EXCL)) SCOPE(*ALL)", "*JOB *THREAD *LCKSPC" },
		{ "DLCOBJ ((A *DTAARA *EXCL)) WAIT(0)", "DLCOBJ has no parameter WAIT" },
		{ "ALCOBJ ((A *DTAARA *EXCL)", "a closing parenthesis is missing" },
		{ "ALCOBJ ((&A *DTAARA *EXCL))", "only a program" },
		{ "GOTO END", "only a program can have GOTO" },
		{ "DETLCKSPC\nDETLCKSPC", "more than one command" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_STREQ("CPF0006", cl("%s", cases[i][0]));
		EXPECT_NE(NULL, strstr(answer.data, cases[i][1])) TH_LOG("%s", answer.data);
	}
}

TEST(fifty_objects_but_not_51)
{
	char list[2048] = "";
	uint64_t area;

	fresh_library();
	area = make("A", AREA);
	for (int i = 0; i < 50; i++)
		strcat(list, "(A *DTAARA *SHRRD)");
	EXPECT_STREQ("CPF0006", cl("ALCOBJ (%s (A *DTAARA *SHRRD))", list));
	EXPECT_STREQ("", cl("ALCOBJ (%s)", list));
	EXPECT_EQ(50, last_row(area).count);
}

static long lock_over_the_limit(void *library)
{
	run("CHGCURLIB %s", (char *)library);
	return !strcmp(cl("ALCOBJ ((A *DTAARA *SHRRD) (B *DTAARA *SHRRD))"), "CPF1040");
}

static long exchange_lock_limit(long limit)
{
	FILE *file = fopen("/sys/module/objlock/parameters/max_locks", "r+");
	long old;

	must(file && fscanf(file, "%ld", &old) == 1 ? 0 : -1);
	rewind(file);
	fprintf(file, "%ld", limit);
	must(fclose(file));
	return old;
}

TEST(a_limit_is_cpf1040)
{
	char *library = strdupa(fresh_library());
	struct peer carol;
	long usual;

	make("A", AREA);
	make("B", AREA);
	peer_start_as(&carol, CAROL);
	usual = exchange_lock_limit(1);
	EXPECT_TRUE(peer_call(&carol, lock_over_the_limit, library, strlen(library) + 1));
	exchange_lock_limit(usual);
}

TEST(an_abandoned_lock_is_noted_in_the_job_log)
{
	struct peer updater;

	fresh_library();
	peer_start(&updater);
	must(peer_lock(&updater, make("A", AREA), OBJLOCK_EXCL));
	peer_kill(&updater);
	run("ALCOBJ ((A *DTAARA *EXCL))");
	run("ALCOBJ ((A *DTAARA *EXCL))");
	EXPECT_EQ(1, logged("OLK0004", "A *DTAARA"));
}

TEST(rqsrls_asks_those_that_have_the_file_open)
{
	struct objlock_use use = { 0 };
	struct objlock_listener *listener;
	struct objlock_event event;
	const char *library = fresh_library();

	run("CRTPF BUSY");
	use.object = named("BUSY", OBJLOCK_TYPE_FILE);
	must(objlock_use(device(), &use));
	/* This waits for the dead of earlier cases, whose events would come first. */
	stats();
	must(objlock_listen(device(), &listener));
	run("CRTLCKSPC ASKER");
	run("ATTLCKSPC ASKER");
	EXPECT_STREQ("CPF1002", cl("ALCOBJ ((%s/BUSY *FILE *EXCL)) 0 SCOPE(*LCKSPC) %s", library,
				   "CONFLICT(*RQSRLS)"));
	run("DLTLCKSPC ASKER");
	must(objlock_listener_read(listener, &event));
	must(objlock_listener_read(listener, &event));
	EXPECT_EQ(OBJLOCK_EVENT_RELEASE_REQUEST, event.type);
}

struct turns {
	const char *library;
	int inside, overlaps;
};

static void *take_turns(void *data)
{
	struct turns *turns = data;

	for (int i = 0; i < 50; i++) {
		run("ALCOBJ ((%s/TURN *DTAARA *EXCL)) WAIT(200) SCOPE(*THREAD)", turns->library);
		turns->overlaps += turns->inside++;
		sched_yield();
		turns->inside--;
		run("DLCOBJ ((%s/TURN *DTAARA *EXCL)) SCOPE(*THREAD)", turns->library);
		must(strcmp(cl("CHKOBJ A%d *PGM", gettid()), "CPF9801") ? -EINVAL : 0);
		must(atoi(answer.data + 8) == gettid() ? 0 : -EINVAL);
	}
	return NULL;
}

TEST(threads_call_at_once_and_each_gets_its_own_answer)
{
	struct turns turns = { .library = fresh_library() };
	pthread_t threads[4];

	make("TURN", AREA);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		must(-pthread_create(&threads[i], NULL, take_turns, &turns));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		must(-pthread_join(threads[i], NULL));
	EXPECT_EQ(0, turns.overlaps);
	EXPECT_EQ(200, logged("CPF9801", "*PGM"));
}

TEST_HARNESS_MAIN
