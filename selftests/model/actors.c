// SPDX-License-Identifier: MIT
/* The processes and threads that make the calls. */
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "history.h"

#define PATIENCE_S 20

static struct actor *actors;
static __thread struct actor *self;

static void interrupt(int signal)
{
}

static void answer_and_await_order(int signal)
{
	sem_post(&self->done);
	must(TEMP_FAILURE_RETRY(sem_wait(&self->ordered)));
}

/* A parent-death signal is no use: it is also sent when only the forking thread exits. */
void kill_actors(void)
{
	for_each(process, world.processes, PROCESSES)
		if (process->life == LIVE)
			kill(pid_of(process), SIGKILL);
}

static void on_abort(int signal)
{
	if (!self)
		kill_actors();
}

/* Steps are taken one by one, and waking a thread is cheapest on the same CPU. */
void actors_init(void)
{
	struct sigaction action = { .sa_handler = interrupt };

	stay_on_cpu(sched_getcpu());
	must(prctl(PR_SET_CHILD_SUBREAPER, 1));
	must(sigaction(INTERRUPT, &action, NULL));
	action.sa_handler = on_abort;
	must(sigaction(SIGABRT, &action, NULL));
	action = (struct sigaction){ .sa_handler = answer_and_await_order, .sa_flags = SA_RESTART };
	must(sigaction(SUSPEND, &action, NULL));
	actors = mmap(NULL, THREADS * sizeof(*actors), PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	must(actors == MAP_FAILED ? -1 : 0);
}

struct actor *actor_of(const struct thread *thread)
{
	return &actors[thread - world.threads];
}

pid_t pid_of(const struct process *process)
{
	return actor_of(process->threads)->pid;
}

static void *act(void *argument);

static int fork_actor(struct actor *actor)
{
	if (must(fork()))
		return 0;
	/* A copy of the descriptor of an asynchronous request would keep that alive. */
	must(close_range(device() + 1, ~0U, 0));
	act(actor);
	abort();
}

static int peek(pid_t pid)
{
	siginfo_t child;

	if (waitid(pid < 0 ? P_ALL : P_PID, pid < 0 ? 0 : pid, &child, WEXITED | WNOWAIT))
		return -errno;
	return child.si_pid;
}

static int call_device(struct actor *actor)
{
	struct keeping *keeping = &actor->keeping;
	int result;

	switch (actor->command) {
	case KEEP:
		return objlock_keep(actor->number, keeping->handle, keeping->state, keeping->scope,
				    &keeping->kept);
	case TAKE:
		return objlock_take(keeping->kept, keeping->deadline);
	case TAKE_GRANT:
		return objlock_take_grant(keeping->kept, keeping->deadline, actor->grants);
	case GIVE:
		return objlock_give(keeping->kept);
	case FORGET:
		return objlock_forget(keeping->kept);
	}
	result = ioctl(actor->number, actor->command,
		       actor->command == OBJLOCK_IOC_JOIN ? NULL : &actor->request);
	return result < 0 ? -errno : result;
}

static int obey(struct actor *actor)
{
	struct pollfd ready = { .fd = actor->number, .events = POLLIN };
	pthread_t thread;
	int result;

	switch (actor->command) {
	case CLOSE:
		return must(close(actor->number));
	case POLL:
		return must(poll(&ready, 1, 0));
	case START_THREAD:
		must(-pthread_create(&thread, NULL, act, &actors[actor->number]));
		return must(-pthread_detach(thread));
	case FORK:
		return fork_actor(&actors[actor->number]);
	case WAITPID:
		result = waitpid(actor->number, NULL, 0);
		return result < 0 ? -errno : result;
	case PEEK:
		return peek(actor->number);
	case EXIT_PROCESS:
		_exit(actor->number);
	}
	result = call_device(actor);
	if (result < 0)
		must(objlock_explain(device(), &actor->why, actor->cycle, 2 * THREADS));
	return result;
}

static void *act(void *argument)
{
	struct actor *actor = argument;

	self = actor;
	actor->pid = getpid();
	actor->tid = gettid();
	actor->result = must(objlock_get_job(device(), &actor->job));
	for (;;) {
		answer_and_await_order(0);
		if (actor->command == EXIT_THREAD)
			return NULL;
		actor->result = obey(actor);
	}
}

void order(struct thread *thread, unsigned long command, int number)
{
	struct actor *actor = actor_of(thread);

	actor->command = command;
	actor->number = number;
	sem_post(&actor->ordered);
}

bool has_answered(const struct thread *thread)
{
	int count;

	sem_getvalue(&actor_of(thread)->done, &count);
	return count;
}

void be_patient(int64_t start, const char *what)
{
	int64_t spent = objlock_after(0) - start;

	if (spent > PATIENCE_S * 1000000000LL)
		disagree("gave up waiting for %s", what);
	if (spent > 5000000)
		usleep(1000);
	else
		sched_yield();
}

int await_answer(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	int64_t start;

	/* Nearly always one yield is enough, and then no timer or futex is needed. */
	if (!has_answered(thread))
		sched_yield();
	for (start = 0; sem_trywait(&actor->done); be_patient(start, "an answer"))
		start = start ?: objlock_after(0);
	return actor->result;
}

int perform(struct thread *thread, unsigned long command, int number)
{
	order(thread, command, number);
	return await_answer(thread);
}

void send_signal(const struct thread *thread, int signal)
{
	must(tgkill(actor_of(thread)->pid, actor_of(thread)->tid, signal));
}

static struct actor *recruit(struct thread *thread)
{
	struct actor *actor = actor_of(thread);

	must(sem_init(&actor->ordered, true, 0));
	must(sem_init(&actor->done, true, 0));
	return actor;
}

void start_process(struct thread *forker, struct process *process)
{
	struct actor *actor = recruit(process->threads);

	if (forker)
		perform(forker, FORK, actor - actors);
	else
		fork_actor(actor);
	await_answer(process->threads);
}

void start_thread(struct thread *starter, struct thread *thread)
{
	perform(starter, START_THREAD, recruit(thread) - actors);
	await_answer(thread);
}

/* The number of the call that the thread sleeps in, or -1. The file then says "running". */
static int call_of(const struct thread *thread)
{
	char path[32], text[16] = "";
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/syscall", actor_of(thread)->tid);
	fd = must(open(path, O_RDONLY));
	must(read(fd, text, sizeof(text) - 1));
	close(fd);
	return text[0] == 'r' ? -1 : atoi(text);
}

void await_sleep(const struct thread *thread)
{
	for (int64_t start = objlock_after(0); call_of(thread) < 0;)
		be_patient(start, "a thread to sleep");
}

void await_sleep_in_waitpid(const struct thread *thread)
{
	int64_t start = objlock_after(0);
	int call;

	do {
		be_patient(start, "a thread to sleep in waitpid");
		call = call_of(thread);
	} while (call != SYS_wait4 && call != SYS_waitid);
}

/* A pidfd is readable from the moment that a waitpid would return. */
void stop_process(struct thread *thread, int status)
{
	pid_t pid = pid_of(thread->process);
	struct pollfd ended = { .fd = must(syscall(SYS_pidfd_open, pid, 0)), .events = POLLIN };

	if (status == KILLED)
		must(kill(pid, SIGKILL));
	else
		order(thread, EXIT_PROCESS, status);
	if (!must(poll(&ended, 1, PATIENCE_S * 1000)))
		disagree("gave up waiting for a process to exit");
	close(ended.fd);
}

void await_thread_exit(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	int64_t start = objlock_after(0);

	while (!tgkill(actor->pid, actor->tid, 0))
		be_patient(start, "a thread to exit");
}
