// SPDX-License-Identifier: MIT
/* The processes and threads that make the calls. */
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "history.h"

#define PATIENCE_S 20

static struct actor *actors;

static void interrupt(int signal)
{
}

/* Steps are taken one by one, and waking a thread is cheapest on the same CPU. */
void actors_init(void)
{
	struct sigaction action = { .sa_handler = interrupt };

	stay_on_cpu(sched_getcpu());
	must(sigaction(SIGUSR1, &action, NULL));
	actors = mmap(NULL, THREADS * sizeof(*actors), PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	must(actors == MAP_FAILED ? -1 : 0);
}

struct actor *actor_of(const struct thread *thread)
{
	return &actors[thread - world.threads];
}

static void *act(void *argument);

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
	case EXIT_JOB:
		_exit(actor->number);
	}
	result = ioctl(actor->number, actor->command, &actor->request);
	if (result >= 0)
		return result;
	result = -errno;
	must(objlock_explain(device(), &actor->why, actor->cycle, 2 * THREADS));
	return result;
}

static void *act(void *argument)
{
	struct actor *actor = argument;

	actor->pid = getpid();
	actor->tid = gettid();
	actor->result = must(objlock_get_job(device(), &actor->job));
	for (;;) {
		sem_post(&actor->done);
		must(TEMP_FAILURE_RETRY(sem_wait(&actor->ordered)));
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

static struct actor *recruit(struct thread *thread)
{
	struct actor *actor = actor_of(thread);

	must(sem_init(&actor->ordered, true, 0));
	must(sem_init(&actor->done, true, 0));
	return actor;
}

static void welcome(struct thread *thread)
{
	await_answer(thread);
	thread->owner.id = actor_of(thread)->job.thread;
	thread->owner.job->id = actor_of(thread)->job.id;
}

void start_job(struct thread *leader)
{
	struct actor *actor = recruit(leader);

	if (!must(fork())) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		act(actor);
	}
	welcome(leader);
}

void start_thread(struct thread *starter, struct thread *thread)
{
	perform(starter, START_THREAD, recruit(thread) - actors);
	welcome(thread);
}

void await_thread_exit(struct thread *thread)
{
	struct actor *actor = actor_of(thread);
	int64_t start = objlock_after(0);

	while (!tgkill(actor->pid, actor->tid, 0))
		be_patient(start, "a thread to exit");
}
