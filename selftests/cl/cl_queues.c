// SPDX-License-Identifier: MIT
/* What a script cannot show of the job's commands: threads, a terminal and an open. */
#include <fcntl.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"
#include "cl.h"

#define THREADS	4
#define ROUNDS	500

static void *send_and_clear(void *unused)
{
	for (int i = 0; i < ROUNDS; i++) {
		run("SNDPGMMSG MSGID(USR0002) MSGDTA(THEIRS) TOPGMQ(*EXT)");
		run("CHGJOB RUNPTY(%d)", i % 99 + 1);
		run("RMVMSG PGMQ(*EXT) CLEAR(*ALL)");
	}
	return NULL;
}

TEST(a_thread_clears_only_its_own_external_queue)
{
	pthread_t threads[THREADS];

	ASSERT_TRUE(freopen("/dev/null", "w", stdout));
	run("SNDPGMMSG MSGID(USR0001) MSGDTA(MINE) TOPGMQ(*EXT)");
	for (int i = 0; i < THREADS; i++)
		must(-pthread_create(&threads[i], NULL, send_and_clear, NULL));
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(0, logged("USR0002", "THEIRS"));
	EXPECT_EQ(1, logged("USR0001", "MINE"));
}

/* Runs @source at a terminal where @typed is waiting, and returns all that it shows. */
static const char *at_terminal(const char *source, const char *typed)
{
	static char shown[4096];
	int master = posix_openpt(O_RDWR | O_NOCTTY), slave;
	FILE *file = fopen("/tmp/ask.clp", "w");
	ssize_t used = 0, got;
	pid_t child;

	must(!file || fputs(source, file) < 0 || fclose(file) || unlockpt(master) ? -errno : 0);
	slave = open(ptsname(master), O_RDWR | O_NOCTTY);
	must(slave < 0 || write(master, typed, strlen(typed)) < 0 ? -errno : 0);
	child = fork();
	if (!child) {
		dup2(slave, STDIN_FILENO);
		dup2(slave, STDOUT_FILENO);
		execlp("objlock", "objlock", "cl", "/tmp/ask.clp", NULL);
		_exit(127);
	}
	close(slave);
	while ((got = read(master, shown + used, sizeof(shown) - 1 - used)) > 0)
		used += got;
	shown[used] = '\0';
	waitpid(child, NULL, 0);
	return shown;
}

TEST(the_user_at_a_terminal_answers_inquiries)
{
	const char *shown = at_terminal(
		"DCL &TYPE *CHAR 1\n DCL &A *CHAR 5\n DCL &B *CHAR 5\n DCL &C *CHAR 5\n"
		"RTVJOBA TYPE(&TYPE)\n"
		"SNDUSRMSG 'Sure?' VALUES(Y N) DFT(N) MSGRPY(&A)\n"
		"SNDUSRMSG 'Again?' DFT(LATER) MSGRPY(&B)\n"
		"SNDPGMMSG 'Name?' TOPGMQ(*EXT) MSGTYPE(*INQ)\n"
		"RCVMSG MSGTYPE(*RPY) WAIT(*MAX) MSG(&C)\n"
		"SNDPGMMSG ('[' || &TYPE |> &A |> &B |> &C |< ']')\n",
		"maybe\ny\n\nBob\n");

	EXPECT_TRUE(strstr(shown, "not one of the valid replies"));
	EXPECT_TRUE(strstr(shown, "[1 Y LATER Bob]"));
}

TEST(an_override_to_the_last_member_opens_the_newest)
{
	struct objlock_use use = { 0 };

	fresh_library();
	run("CRTPF LEDGER MBR(MAR)");
	run("ADDPFM LEDGER MAY");
	run("ADDPFM LEDGER JUN");
	run("OVRDBF LEDGER MBR(*LAST)");
	use.object = named("LEDGER", OBJLOCK_TYPE_FILE);
	must(objlock_use(device(), &use));
	EXPECT_EQ(handle_of("*CURLIB/LEDGER/JUN", OBJLOCK_TYPE_FILE), use.object.handle);
	EXPECT_STREQ("CPF9801", cl("OVRDBF LEDGER ABSENT *LAST"));
}

TEST_HARNESS_MAIN
