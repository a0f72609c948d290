// SPDX-License-Identifier: MIT
/* A random request, and the many ways to wait for it. */
#include <poll.h>
#include <signal.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "storm.h"

#define TICK_NS 1000000LL

static __thread timer_t timer;
static __thread volatile sig_atomic_t ticks;

/*
 * A thread with a signal on its way is not stuck. The ticks slow down, since on a slow
 * machine two threads of a cycle might otherwise never be seen asleep together.
 */
static void set_timer(void)
{
	int64_t wait = TICK_NS << MIN(ticks / 16, 9);

	timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = wait }, NULL);
}

static void on_signal(int signal)
{
	int saved = errno;

	if (signal == SIGALRM) {
		ticks++;
		set_timer();
	}
	errno = saved;
}

void catch_signals(void)
{
	struct sigaction action = { .sa_handler = on_signal };

	must(sigaction(SIGURG, &action, NULL));
	action.sa_flags = SA_RESTART;
	must(sigaction(SIGWINCH, &action, NULL));
	must(sigaction(SIGALRM, &action, NULL));
}

unsigned int random_state(void)
{
	return one_in(2) ? OBJLOCK_EXCL : OBJLOCK_SHRRD + random_below(5);
}

/* Most are slots of one name, or they would seldom all be taken. */
static void plan_name(struct round *round, unsigned int i)
{
	unsigned int state = one_in(3) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY;

	round->objects[i] = OBJECTS + one_in(4);
	if (round->objects[i] == OBJECTS ? !one_in(8) : one_in(4))
		state = OBJLOCK_SLOT_KEY;
	round->entries[i] = name_entry(round->objects[i], state);
}

void plan_round(const struct party *party, struct round *round)
{
	bool records = one_in(8);

	*round = (struct round){ 0 };
	round->request = (struct objlock_request){
		.entries = OBJLOCK_POINTER(round->entries), .scope = party->scope,
		.count = one_in(5) ? 1 + random_below(ENTRIES) : 1,
		.space = party->scope == OBJLOCK_SCOPE_SPACE ? party->task ?: self.space : 0,
	};
	for (unsigned int i = 0; i < round->request.count; i++) {
		struct objlock_entry *entry = &round->entries[i];

		if (!records && one_in(3)) {
			plan_name(round, i);
			continue;
		}
		round->objects[i] = records ? PHYSICAL + random_below(OBJECTS - PHYSICAL) :
					      random_below(OBJECTS);
		*entry = (struct objlock_entry){
			.object = ref_of(round->objects[i]),
			.state = random_state(),
		};
		if (records || one_in(5)) {
			entry->key_type = OBJLOCK_KEY_NUMBER;
			entry->key = 1 + random_below(2);
			entry->state = one_in(3) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY;
		}
	}
}

static int ask(struct round *round, struct objlock_request request)
{
	if (round->keep)
		return take(round, request.deadline);
	request.grants = OBJLOCK_POINTER(round->grants);
	return objlock_allocate(device(), &request);
}

/* The descriptor is often closed early, to race the cancel with the grant. */
static int wait_asynchronously(struct round *round, struct objlock_request request)
{
	struct pollfd ready = { .events = POLLIN };
	int result;

	request.flags |= OBJLOCK_REQUEST_ASYNC;
	request.deadline = objlock_after(random_below(100));
	ready.fd = objlock_allocate(device(), &request);
	if (ready.fd < 0)
		return ready.fd;
	poll(&ready, 1, one_in(2) ? -1 : (int)random_below(3));
	result = one_in(4) ? -EINPROGRESS : objlock_collect(ready.fd, round->grants);
	close(ready.fd);
	return result;
}

/* Each tick takes the request out of its queues, and the restart puts it back in the middle. */
static int wait_under_timer(struct round *round, struct objlock_request request)
{
	struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGALRM };
	int result;

	event._sigev_un._tid = gettid();
	must(timer_create(CLOCK_MONOTONIC, &event, &timer));
	ticks = 0;
	set_timer();
	result = ask(round, request);
	must(timer_delete(timer));
	board->seen[RESTARTS] += ticks && !result;
	return result;
}

static int wait_for(const struct party *party, struct round *round)
{
	struct objlock_request request = round->request;
	bool wide = request.count > 1, barrier = one_in(wide ? 3 : 10);
	int result;

	request.flags = barrier ? OBJLOCK_REQUEST_BARRIER : 0;
	request.deadline = party->brief || one_in(wide ? 2 : 5) ? objlock_after(random_below(20)) :
								  OBJLOCK_FOREVER;
	if (!round->keep && one_in(8))
		result = wait_asynchronously(round, request);
	else if (one_in(10))
		result = wait_under_timer(round, request);
	else
		result = ask(round, request);
	board->seen[CONTENDED] += !result;
	board->seen[CONTENDED_TAKES] += round->keep && !result;
	board->seen[TAKE_DEADLOCKS] += round->keep && result == -EDEADLK;
	board->seen[CONTENDED_NAMES] += !wide && round->objects[0] >= OBJECTS && !result;
	board->seen[CONTENDED_SLOTS] += !wide && round->entries->slots && !result;
	board->seen[CONTENDED_TASKS] += party->task && !result;
	board->seen[TASK_DEADLOCKS] += party->task && result == -EDEADLK;
	board->seen[WIDE_BARRIERS] += wide && barrier && !result;
	board->seen[WIDE_TIMEOUTS] += wide && result == -ETIMEDOUT;
	if (party->number >= THREADS) {
		board->seen[party->job ? UNJOINED_WAITS : JOINED_WAITS] += !result;
		board->seen[CHILD_DEADLOCKS] += result == -EDEADLK;
	}
	return result;
}

/* The short form by handle has a path of its own in the module. */
static bool is_short(const struct round *round)
{
	return round->request.count == 1 && !round->request.space && !round->entries->key &&
	       round->entries->object.handle;
}

static int try_once(struct round *round)
{
	struct objlock_entry *entry = round->entries;
	struct objlock_describe describe = { .ref = entry->object };

	if (round->keep)
		return ask(round, round->request);
	if (one_in(2) && !objlock_describe(device(), &describe))
		entry->object.handle = describe.object.ref.handle;
	if (!is_short(round))
		return ask(round, round->request);
	return objlock_lock(device(), entry->object.handle, entry->state, round->request.scope,
			    OBJLOCK_NO_WAIT);
}

int release(const struct round *round)
{
	if (round->keep)
		return end_take(round);
	if (!is_short(round))
		return objlock_deallocate(device(), &round->request);
	return objlock_unlock(device(), round->entries->object.handle, round->entries->state,
			      round->request.scope);
}

bool is_granted(int result)
{
	switch (-result) {
	case EDEADLK:
		board->seen[DEADLOCKS]++;
		return false;
	case EINTR:
		board->seen[INTERRUPTIONS]++;
		return false;
	case ENOENT:
		for (unsigned int object = 0; object < OBJECTS; object++)
			create_object(object);
		return false;
	case EAGAIN:
	case ETIMEDOUT:
	case EINPROGRESS:
		return false;
	}
	must(result);
	return true;
}

bool acquire(struct party *party, struct round *round)
{
	int result;

	if (party->scope == OBJLOCK_SCOPE_SPACE || !one_in(3))
		plan_round(party, round);
	else if (!is_granted(plan_take(party, round)))
		return false;
	note_tokens(round);
	result = try_once(round);
	if (result == -EAGAIN)
		result = wait_for(party, round);
	if (!is_granted(result))
		return false;
	claim_round(party, round);
	return true;
}
