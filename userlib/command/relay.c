// SPDX-License-Identifier: MIT
/*
 * Standing between a program and whoever signals us. It is all done in a handler, so that
 * the caller can sleep in waitpid() for the program alone: the module then knows that an
 * adopted orphan cannot break a deadlock.
 */
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/wait.h>
#include <unistd.h>

#include "relay.h"

/* These change only with all signals blocked. */
static pid_t program;
static const pid_t *targets;
static size_t target_count;
static int stop_asked_by;

static bool is_stop(int number)
{
	return number == SIGTSTP || number == SIGTTIN || number == SIGTTOU;
}

static bool is_from_process(const siginfo_t *info)
{
	return info->si_code == SI_USER || info->si_code == SI_QUEUE || info->si_code == SI_TKILL;
}

/* A terminal signals the whole process group. */
static bool is_from_terminal(const siginfo_t *info)
{
	int number = info->si_signo;

	return info->si_code == SI_KERNEL &&
	       (number == SIGINT || number == SIGQUIT || number == SIGWINCH || is_stop(number));
}

static bool is_own_fault(const siginfo_t *info)
{
	int number = info->si_signo;

	return info->si_code > 0 && (number == SIGSEGV || number == SIGBUS || number == SIGILL ||
				     number == SIGFPE || number == SIGTRAP || number == SIGSYS);
}

static void take_default_action(int number)
{
	struct sigaction ours, standard = { .sa_handler = SIG_DFL };
	sigset_t just_that;

	sigemptyset(&just_that);
	sigaddset(&just_that, number);
	sigaction(number, &standard, &ours);
	raise(number);
	sigprocmask(SIG_UNBLOCK, &just_that, NULL);
	sigprocmask(SIG_BLOCK, &just_that, NULL);
	sigaction(number, &ours, NULL);
}

static void pass_on(const siginfo_t *info, pid_t target)
{
	if ((is_from_process(info) && (info->si_pid == target || info->si_pid == getpid())) ||
	    (is_from_terminal(info) && getpgid(target) == getpgrp()))
		return;
	if (info->si_code == SI_QUEUE)
		sigqueue(target, info->si_signo, info->si_value);
	else
		kill(target, info->si_signo);
}

/* Which child is in that state, leaving it so. */
static pid_t peek(idtype_t type, pid_t pid, int state)
{
	siginfo_t info = { 0 };

	waitid(type, pid, &info, state | WNOHANG | WNOWAIT);
	return info.si_pid;
}

/* The program's status is the caller's to collect, and so is whatever comes after it. */
static void reap_orphans(void)
{
	pid_t ended;

	while (program && (ended = peek(P_ALL, 0, WEXITED)) && ended != program)
		waitpid(ended, NULL, 0);
}

static void on_signal(int number, siginfo_t *info, void *context)
{
	int saved = errno;

	if (is_own_fault(info))
		take_default_action(number);
	for (size_t i = 0; i < target_count && (number != SIGCHLD || is_from_process(info)); i++)
		pass_on(info, targets[i]);
	if (is_stop(number) || number == SIGCONT)
		stop_asked_by = is_stop(number) ? number : 0;
	reap_orphans();
	/* A program may catch the signal and go on, and then so must we. */
	if (stop_asked_by && (!program || peek(P_PID, program, WSTOPPED))) {
		take_default_action(stop_asked_by);
		stop_asked_by = 0;
	}
	errno = saved;
}

void relay_begin(pid_t child)
{
	struct sigaction action = { .sa_sigaction = on_signal, .sa_flags = SA_SIGINFO };

	program = child;
	targets = &program;
	target_count = 1;
	sigfillset(&action.sa_mask);
	for (int number = 1; number < NSIG; number++)
		sigaction(number, &action, NULL);
}

void relay_to(const pid_t *pids, size_t count)
{
	sigset_t all, mask;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &mask);
	program = 0;
	targets = pids;
	target_count = count;
	sigprocmask(SIG_SETMASK, &mask, NULL);
}
