/* SPDX-License-Identifier: MIT */
/* The harness, with checks on the calls that actors make. */
#ifndef SELFTESTS_EXPECT_H
#define SELFTESTS_EXPECT_H

#include "harness.h"
#include "scene.h"

#define ASSERT_OK(call) do {							\
	long result_ = (call);							\
										\
	ASSERT_EQ(result_, 0)							\
		TH_LOG("%s: %s", #call, objlock_cause_text(answer.why.cause));	\
} while (0)

#define EXPECT_FAILS(call, error, reason) do {					\
	long result_ = (call);							\
										\
	EXPECT_EQ(result_, -(error))						\
		TH_LOG("%s", #call);						\
	EXPECT_EQ(answer.why.cause, OBJLOCK_CAUSE_##reason);			\
} while (0)

#define EXPECT_CONFLICT(call) EXPECT_FAILS(call, EAGAIN, CONFLICT)

/* TEST_HARNESS_MAIN for a program that makes lock spaces. */
#define TEST_MAIN_WITH_SPACES				\
	int main(int argc, char **argv)			\
	{						\
		delete_spaces_at_exit();		\
		exit(test_harness_run(argc, argv));	\
	}

#endif
