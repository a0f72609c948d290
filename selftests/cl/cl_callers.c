// SPDX-License-Identifier: MIT
/* What calling modules and executables through CL means for a C program with its own concerns. */
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"
#include "cl.h"

#define MODULES	"/selftests/called"
#define THREADS	4
#define ROUNDS	10

static void note_id(const struct objlock_message *message, void *id)
{
	strcpy(id, message->id);
}

TEST(a_modules_exception_goes_to_cl_before_the_programs_handler)
{
	char handled[8] = "";

	setenv("OBJLOCK_MODULES", MODULES, 1);
	objlock_set_exception_handler(note_id, handled);
	EXPECT_STREQ("CPF9801", cl("CALL TALLY ('FAIL' X'0000000C' X'00000000')"));
	EXPECT_STREQ("", handled);
	QCMDEXC("CHKOBJ NOLIB/A *PGM", "\x00\x00\x00\x00\x20\x00\x00\x0f");
	EXPECT_STREQ("CPF9810", handled);
}

static void ignore(int number)
{
}

TEST(cobol_leaves_signal_handlers_alone)
{
	setenv("OBJLOCK_MODULES", MODULES, 1);
	signal(SIGTERM, ignore);
	signal(SIGPIPE, SIG_DFL);
	EXPECT_STREQ("", cl("CALL TALLY ('BACK' X'0000000C' X'00000000')"));
	EXPECT_EQ(&ignore, signal(SIGTERM, SIG_DFL));
	EXPECT_EQ(SIG_DFL, signal(SIGPIPE, SIG_DFL));
}

/* Returns how many calls went wrong. */
static void *call_in_turn(void *unused)
{
	uintptr_t wrong = 0;

	for (int round = 0; round < ROUNDS; round++) {
		wrong += !!strcmp(cl("CALL TALLY ('STOP' X'0000000C' X'00000000')"), "");
		wrong += !!strcmp(cl("CALL TALLY ('FAIL' X'0000000C' X'00000000')"), "CPF9801");
		wrong += !!strcmp(cl("CALL '/tmp/refuse' %d", gettid()), "USR0001");
		wrong += atoi(answer.data) != gettid();
	}
	return (void *)wrong;
}

TEST(each_thread_gets_its_own_outcomes)
{
	FILE *script = fopen("/tmp/refuse", "w");
	pthread_t threads[THREADS];
	void *wrong;

	ASSERT_NE(NULL, script);
	fputs("#!/bin/sh\necho \"*ESCAPE USR0001 $1\" >>\"$OBJLOCK_REPLY\"\n", script);
	must(fclose(script));
	must(chmod("/tmp/refuse", 0755));
	setenv("OBJLOCK_MODULES", MODULES, 1);
	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, call_in_turn, NULL));
	for (int i = 0; i < THREADS; i++) {
		pthread_join(threads[i], &wrong);
		EXPECT_EQ(NULL, wrong);
	}
}

TEST_HARNESS_MAIN
