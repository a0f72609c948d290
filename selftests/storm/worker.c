// SPDX-License-Identifier: MIT
/* A job that locks at random, and forks, joins, execs and closes the device while it holds. */
#include <inttypes.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storm.h"

struct worker self;

static void play_round(struct party *party);

static void await_child(pid_t pid)
{
	int status;

	must(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	must(status && status != SIGKILL ? -ECHILD : 0);
}

/*
 * The child joins the worker's job or is one of its own, and may wait without
 * end, even for what its parent holds: the module has to see the waitpid.
 */
static void call_child(const struct party *parent)
{
	bool joins = (parent->number < THREADS || self.was_joined) && one_in(2);
	struct party child = {
		.number = parent->number + THREADS, .job = joins ? 0 : parent->number + THREADS,
		.scope = one_in(2) ? OBJLOCK_SCOPE_JOB : OBJLOCK_SCOPE_THREAD,
		.brief = parent->brief,
	};
	uint64_t seed = random_bits();
	pid_t pid;

	/* A thread that has only named a space is not one of its threads. */
	child.brief |= parent->scope == OBJLOCK_SCOPE_SPACE && !parent->task && !self.attached;
	/* With a thread in pthread_join(), the job counts as free, and so do its task owners. */
	child.brief |= parent->task && self.has_two_threads;
	child.brief |= joins && child.scope == OBJLOCK_SCOPE_JOB && self.has_two_threads;
	if (joins)
		self.was_joined = true;
	pid = must(fork());
	if (pid) {
		await_child(self.has_two_threads || one_in(2) ? pid : -1);
		return;
	}
	random_start(seed);
	self.is_child = true;
	/* A copy of its descriptor would keep another thread's asynchronous request alive. */
	must(close_range(device() + 1, ~0U, 0));
	/* If the worker has just been killed, there is nothing to join. */
	if (joins && objlock_join(device()))
		_exit(!is_doomed());
	lose_keeps();
	play_round(&child);
	play_round(&child);
	_exit(0);
}

/* The descriptor closes on exec, and that ends the job with its locks held. */
static void *exec_self(void *seed)
{
	char arguments[64];

	snprintf(arguments, sizeof(arguments), "%u %u %" PRIu64, self.number, self.life,
		 *(uint64_t *)seed);
	board->seen[EXECS]++;
	must(execl("/proc/self/exe", "storm", arguments, NULL));
	return NULL;
}

static void exec_from_any_thread(void)
{
	uint64_t seed = random_bits();
	pthread_t thread;

	if (one_in(2))
		exec_self(&seed);
	must(-pthread_create(&thread, NULL, exec_self, &seed));
	pthread_join(thread, NULL);
}

static void while_holding(struct party *party, bool nested)
{
	bool is_child = party->number >= THREADS;

	if (!nested && one_in(party->task ? 2 : 6)) {
		play_round(party);
	} else if (party->number + THREADS < PARTIES && one_in(is_child ? 8 : 30)) {
		call_child(party);
	} else if (!nested && !is_child && party->scope == OBJLOCK_SCOPE_JOB && !self.was_joined &&
		   one_in(60)) {
		take_down(party, 0);
		exec_from_any_thread();
	} else {
		sched_yield();
	}
}

/* A second thread or a child may leave the release to its exit, unless the owner lives on. */
static void maybe_exit(const struct party *party)
{
	if (!party->number || (!party->job && party->scope != OBJLOCK_SCOPE_THREAD) || one_in(2))
		return;
	if (party->number < THREADS)
		pthread_exit(NULL);
	_exit(0);
}

static void play_round(struct party *party)
{
	unsigned int before = party->claimed;
	struct round round;

	if (!acquire(party, &round))
		return;
	while_holding(party, before);
	take_down(party, before);
	if (!before)
		maybe_exit(party);
	/* The close that follows releases too. */
	if (before || !party->task || one_in(2))
		must(release(&round));
}

static void play_as_task(unsigned int number)
{
	struct party party = { .number = number, .scope = OBJLOCK_SCOPE_SPACE };

	must(objlock_open_owner(device(), &party.task));
	play_round(&party);
	must(objlock_close_owner(device(), party.task));
}

static void play_in_thread(struct party *party)
{
	if (one_in(3))
		play_as_task(party->number);
	else
		play_round(party);
}

static void *second_thread(void *seed)
{
	struct party party = { .number = 1, .scope = OBJLOCK_SCOPE_THREAD };

	random_start(*(uint64_t *)seed);
	for (int i = 0; i < 4; i++)
		play_in_thread(&party);
	return NULL;
}

static void play_with_two_threads(void)
{
	struct party party = { .scope = OBJLOCK_SCOPE_THREAD };
	uint64_t seed = random_bits();
	pthread_t thread;

	self.has_two_threads = true;
	must(-pthread_create(&thread, NULL, second_thread, &seed));
	play_in_thread(&party);
	play_in_thread(&party);
	must(-pthread_join(thread, NULL));
	self.has_two_threads = false;
}

static void delete_and_create(void)
{
	unsigned int object = random_below(OBJECTS);

	/* An open that found the file unbound would claim a lock that it does not have. */
	if (object != BOUND && !delete_object(object, objlock_after(50))) {
		board->seen[DELETES]++;
		create_object(object);
	}
}

static struct objlock_job own_job(void)
{
	struct objlock_job job;

	must(objlock_get_job(device(), &job));
	return job;
}

static int refuse_own_lock(const struct objlock_lock *lock, void *data)
{
	const struct objlock_job *job = data;
	bool is_task = lock->owner.scope == OBJLOCK_SCOPE_SPACE && lock->owner.job == job->id &&
		       !lock->owner.space[0];

	if (is_doomed() || (lock->owner.id != job->id && lock->owner.id != job->thread && !is_task))
		return 0;
	fprintf(stderr, "# worker %u still has %s on %s, with status %u\n", self.number,
		objlock_state_name(lock->state), lock->object.name.object, lock->status);
	abort();
}

/* Whatever failed, timed out or was cancelled must have left nothing behind. */
static void expect_no_locks(struct objlock_job job)
{
	must(objlock_each_lock(device(), 0, 0, 0, refuse_own_lock, &job));
}

/* Listings and events walk what the others are changing. */
static void look_on(void)
{
	static struct objlock_listener *listener;

	expect_no_locks(own_job());
	objlock_listener_close(listener);
	if (!one_in(4) || objlock_listen(device(), &listener))
		listener = NULL;
}

static void begin_job(void)
{
	struct objlock_job job = {
		.set = OBJLOCK_JOB_SET_WAIT | OBJLOCK_JOB_SET_ALLOW | OBJLOCK_JOB_SET_SPACE,
		.default_wait_ms = 200, .allow_join = 1,
	};

	self.attached = one_in(2);
	job.space = self.attached ? self.space : 0;
	must(objlock_set_job(device(), &job));
}

/* The close may come before its call, during its wait, or after its grant. */
static void *wait_across_close(void *request)
{
	int result = objlock_allocate(device(), request);

	if (result != -EBADF && result != -ECANCELED && result != -EINTR && result != -ENOENT &&
	    result != -EDEADLK)
		must(result);
	return NULL;
}

/* That ends the job with its locks held, although the test program shares the open file. */
static void close_last_descriptor(void)
{
	struct party party = { .scope = one_in(2) ? OBJLOCK_SCOPE_JOB : OBJLOCK_SCOPE_THREAD };
	struct objlock_job job = own_job();
	struct round held, wanted;
	pthread_t thread;

	if (!acquire(&party, &held))
		return;
	plan_round(&party, &wanted);
	wanted.request.deadline = OBJLOCK_FOREVER;
	wanted.request.scope = OBJLOCK_SCOPE_THREAD;
	must(-pthread_create(&thread, NULL, wait_across_close, &wanted.request));
	usleep(random_below(2000));
	take_down(&party, 0);
	must(close(device()));
	must(-pthread_join(thread, NULL));
	/* It gets the lowest free number, which is the old one. */
	must(must(objlock_open()) == device() ? 0 : -EBADF);
	lose_keeps();
	expect_no_locks(job);
	begin_job();
	board->seen[CLOSES]++;
}

static void rest(void)
{
	unsigned int lull = board->lull;

	if (lull && board->workers[self.number].rested != lull)
		duel(lull);
	board->workers[self.number].rested = lull;
	usleep(20000);
}

void work(unsigned int number, unsigned int life, uint64_t seed)
{
	char name[OBJLOCK_NAME_SIZE];

	self = (struct worker){ .number = number, .life = life };
	random_start(seed);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	catch_signals();
	name_space(name, number);
	must(objlock_resolve(device(), name, OBJLOCK_TYPE_LCKSPC, &self.space));
	begin_job();

	while (!board->over) {
		struct party party = { .scope = random_below(3) };

		if (board->lull)
			rest();
		else if (one_in(40))
			play_with_two_threads();
		else if (one_in(20))
			burst();
		else if (one_in(60))
			delete_and_create();
		else if (one_in(40))
			look_on();
		else if (!self.was_joined && one_in(40))
			close_last_descriptor();
		else if (one_in(10))
			play_open();
		else if (one_in(4))
			play_as_task(0);
		else
			play_round(&party);
	}
	_exit(0);
}
