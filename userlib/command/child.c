// SPDX-License-Identifier: MIT
/* The program that "run" and "job" start, as a second process of their job. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child.h"
#include "command.h"
#include "orphans.h"
#include "relay.h"

/* As in the shell. */
enum { EXIT_NOT_RUNNABLE = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL_BASE = 128 };

/* Returns only if it fails, with an exit status. */
static int execute(char **argv)
{
	int error;

	execvp(argv[0], argv);
	error = errno;
	say("cannot run %s: %m", argv[0]);
	return error == ENOENT ? EXIT_NOT_FOUND : EXIT_NOT_RUNNABLE;
}

static int join_and_execute(char **argv, uint64_t job)
{
	struct objlock_job joined;
	int error = objlock_join(device());

	/* The program lets its descendants join too, as it may outlive its parent. */
	error = error ?: objlock_allow_join(device(), 1) ?: objlock_get_job(device(), &joined);
	if (error || joined.id != job) {
		say("cannot run %s: its job ended before it could join", argv[0]);
		return EXIT_NOT_RUNNABLE;
	}
	return execute(argv);
}

struct outcome child_become(char **argv)
{
	int error = objlock_allow_join(device(), 1);

	if (error)
		die_refused(error, "cannot start a job");
	/* A job survives exec only if a descriptor does. */
	fcntl(device(), F_SETFD, 0);
	return (struct outcome){ .status = W_EXITCODE(execute(argv), 0) };
}

/* A program that is killed cannot stop its workers, so the locks stay until they have ended. */
static int await_end(pid_t child)
{
	pid_t session, group;
	siginfo_t end;
	int status;

	/* The module knows that a process in waitid() for one child cannot break a deadlock. */
	if (TEMP_FAILURE_RETRY(waitid(P_PID, child, &end, WEXITED | WNOWAIT)))
		die(EX_OSERR, "cannot wait for the command: %m");
	session = getsid(child);
	group = getpgid(child);
	relay_to(NULL, 0);
	waitpid(child, &status, 0);
	if (WIFSIGNALED(status))
		orphans_await(session, group);
	return status;
}

struct outcome child_run(char **argv)
{
	struct outcome outcome = { .status = W_EXITCODE(EXIT_NOT_RUNNABLE, 0) };
	/* If it is ignored, the kernel throws the child's status away. */
	sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	struct objlock_job job;
	int failure[2], error;
	sigset_t all, mask;
	char failed;
	pid_t child;

	error = objlock_allow_join(device(), 1) ?: objlock_get_job(device(), &job);
	if (error)
		die_refused(error, "cannot start a job");

	orphans_adopt();
	/* A signal stays pending until there is a child to take it. */
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &mask);
	child = pipe2(failure, O_CLOEXEC) ? -1 : fork();
	if (child < 0) {
		say("cannot run %s: %m", argv[0]);
		sigprocmask(SIG_SETMASK, &mask, NULL);
		return outcome;
	}
	if (!child) {
		signal(SIGCHLD, on_child);
		sigprocmask(SIG_SETMASK, &mask, NULL);
		error = join_and_execute(argv, job.id);
		_exit(write(failure[1], "", 1) == 1 ? error : EXIT_NOT_RUNNABLE);
	}
	relay_begin(child);
	/* The program has our old mask, and can hold back a signal by itself. */
	sigprocmask(SIG_UNBLOCK, &all, NULL);

	close(failure[1]);
	outcome.started = TEMP_FAILURE_RETRY(read(failure[0], &failed, 1)) != 1;
	close(failure[0]);
	outcome.status = await_end(child);
	return outcome;
}

int child_end_alike(struct outcome outcome)
{
	int number = WTERMSIG(outcome.status);
	sigset_t just_that;

	if (WIFEXITED(outcome.status))
		return WEXITSTATUS(outcome.status);

	/* A core file of ours would replace the program's. */
	prctl(PR_SET_DUMPABLE, 0);
	signal(number, SIG_DFL);
	sigemptyset(&just_that);
	sigaddset(&just_that, number);
	sigprocmask(SIG_UNBLOCK, &just_that, NULL);
	raise(number);
	/* The first process of a pid namespace survives that. */
	return EXIT_SIGNAL_BASE + number;
}
