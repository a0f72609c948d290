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

/* As in the shell. */
enum { EXIT_NOT_RUNNABLE = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL_BASE = 128 };

static const int passed_on[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM };
static volatile pid_t child;

static void pass_on(int number, siginfo_t *info, void *context)
{
	bool typed = info->si_code == SI_KERNEL && (number == SIGINT || number == SIGQUIT);
	int saved = errno;

	/* A terminal's keys reach the whole process group, so a child in it has them already. */
	if (child > 0 && info->si_pid != child && !(typed && getpgid(child) == getpgrp()))
		kill(child, number);
	errno = saved;
}

/* Returns only if it fails, with an exit status. */
static int become_program(char **argv, uint64_t job)
{
	struct objlock_job joined;
	int error = objlock_join(device());

	/* The program lets its descendants join too, as it may outlive its parent. */
	error = error ?: objlock_allow_join(device(), 1) ?: objlock_get_job(device(), &joined);
	if (error || joined.id != job) {
		say("cannot run %s: its job ended before it could join", argv[0]);
		return EXIT_NOT_RUNNABLE;
	}
	execvp(argv[0], argv);
	error = errno;
	say("cannot run %s: %m", argv[0]);
	return error == ENOENT ? EXIT_NOT_FOUND : EXIT_NOT_RUNNABLE;
}

struct outcome child_run(char **argv)
{
	struct sigaction action = { .sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART };
	struct outcome outcome = { .status = W_EXITCODE(EXIT_NOT_RUNNABLE, 0) };
	/* If it is ignored, the kernel throws the child's status away. */
	sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	struct objlock_job job;
	int failure[2], error;
	sigset_t all, mask;
	char failed;

	error = objlock_allow_join(device(), 1) ?: objlock_get_job(device(), &job);
	if (error)
		die_refused(error, "cannot start a job");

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
		error = become_program(argv, job.id);
		_exit(write(failure[1], "", 1) == 1 ? error : EXIT_NOT_RUNNABLE);
	}
	for (size_t i = 0; i < COUNT_OF(passed_on); i++)
		sigaction(passed_on[i], &action, NULL);
	sigprocmask(SIG_SETMASK, &mask, NULL);

	close(failure[1]);
	outcome.started = read(failure[0], &failed, 1) != 1;
	close(failure[0]);
	/* The module knows that a process in a plain waitpid() cannot break a deadlock. */
	if (waitpid(child, &outcome.status, 0) < 0)
		die(EX_OSERR, "cannot wait for %s: %m", argv[0]);
	child = 0;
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
