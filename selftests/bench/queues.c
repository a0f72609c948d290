// SPDX-License-Identifier: MIT
/* Loads with many waiters or holders. */
#include <poll.h>
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "load.h"

#define JOB	OBJLOCK_SCOPE_JOB
#define THREAD	OBJLOCK_SCOPE_THREAD
/* How often an event is repeated if it leaves the crowd as it was. */
#define REPEATS	200
#define LISTENERS_MAX 64

typedef pid_t starter(void (*part)(unsigned int number), unsigned int number);

/* Most loads are about one object, @hot. */
static uint64_t hot, *areas;
static int64_t deadline;
static sem_t *baton;

static void make_areas(unsigned int n)
{
	areas = calloc(n, sizeof(*areas));
	for (unsigned int i = 0; i < n; i++)
		areas[i] = make_area(i);
	hot = areas[0];
}

/* ---- Parts that the jobs and threads of a load play ---- */

static void hold(unsigned int state)
{
	take(hot, state, JOB);
	ready();
}

static void hold_for_space(unsigned int unused)
{
	must(objlock_attach(device(), make(unique_name(), TYPE(LCKSPC))));
	take(hot, EXCL, OBJLOCK_SCOPE_SPACE);
	ready();
}

static void writer(unsigned int number)
{
	take_turn(WITH(), ENTRIES(on(hot, EXCL)), 1);
}

static void reader(unsigned int number)
{
	take_turn(WITH(), ENTRIES(on(hot, SHRRD)), 1);
}

static void thread_writer(unsigned int number)
{
	take_turn(IN_THREAD, ENTRIES(on(hot, EXCL)), 1);
}

static void thread_reader(unsigned int number)
{
	take_turn(IN_THREAD, ENTRIES(on(hot, SHRRD)), 1);
}

static void reader_or_writer(unsigned int number)
{
	take_turn(WITH(), ENTRIES(on(hot, number % 2 ? SHRRD : EXCL)), 1);
}

static void impatient_writer(unsigned int number)
{
	must(set_default_wait(ME, 0));
	writer(number);
}

static void writer_of_two(unsigned int number)
{
	take_turn(WITH(), ENTRIES(on(hot, EXCL), on(areas[1], EXCL)), 2);
}

static void writer_for_space(unsigned int number)
{
	must(objlock_attach(device(), make(unique_name(), TYPE(LCKSPC))));
	take_turn(IN_ATTACHED, ENTRIES(on(hot, EXCL)), 1);
}

static void blocking_writer(unsigned int number)
{
	take(areas[number + 1], EXCL, JOB);
	writer(number);
}

static void wait_for_area(unsigned int number)
{
	take_turn(IN_THREAD, ENTRIES(on(areas[number + 1], EXCL)), 1);
}

/* ---- Hand-overs ---- */

/* The caller gives up the CPU after each start, so they queue in the order of their numbers. */
static void line_up(starter *start, void (*part)(unsigned int number), unsigned int n)
{
	unsigned int before = stats().waiters;

	for (unsigned int i = 0; i < n; i++) {
		start(part, i);
		usleep(50);
	}
	await_waiters(before + n);
}

static void let_through(unsigned int n)
{
	begin_events(n);
	give_back(hot, EXCL, THREAD);
	end_events();
}

static void drain(starter *start, void (*part)(unsigned int number), unsigned int n)
{
	make_areas(2);
	take(hot, EXCL, THREAD);
	line_up(start, part, n);
	let_through(n);
}

void queue_of_jobs(unsigned int n)
{
	drain(start_job, writer, n);
}

void queue_of_threads(unsigned int n)
{
	drain(start_thread, thread_writer, n);
}

void queue_alternating(unsigned int n)
{
	drain(start_job, reader_or_writer, n);
}

void queue_impatient(unsigned int n)
{
	drain(start_job, impatient_writer, n);
}

void queue_of_pairs(unsigned int n)
{
	drain(start_job, writer_of_two, n);
}

void queue_of_spaces(unsigned int n)
{
	drain(start_job, writer_for_space, n);
}

void queue_of_blockers(unsigned int n)
{
	make_areas(n + 1);
	take(hot, EXCL, THREAD);
	line_up(start_job, blocking_writer, n);
	line_up(start_job, wait_for_area, n);
	let_through(n);
}

void queue_in_blocking_job(unsigned int n)
{
	make_areas(2);
	take(areas[1], EXCL, JOB);
	line_up(start_job, wait_for_area, 1);
	take(hot, EXCL, THREAD);
	line_up(start_thread, thread_writer, n);
	let_through(n);
}

void grant_all_at_once(unsigned int n)
{
	drain(start_thread, thread_reader, n);
}

/* The listeners never read, so each soon has a full buffer. */
void grant_with_listeners(unsigned int n)
{
	struct objlock_listener *listener;

	for (int i = 0; i < LISTENERS_MAX; i++)
		must(objlock_listen(device(), &listener));
	grant_all_at_once(n);
}

/* ---- One call beside a crowd ---- */

static void repeat(void (*event)(void))
{
	event();
	begin_events(REPEATS);
	for (int i = 0; i < REPEATS; i++) {
		event();
		tick();
	}
	end_events();
}

static void be_refused(void)
{
	must(objlock_lock(device(), hot, EXCL, JOB, OBJLOCK_NO_WAIT) == -EAGAIN ? 0 : -EPROTO);
}

/* The deadline leaves time to queue and sleep. */
static void time_out(void)
{
	int64_t soon = objlock_after(0) + 100000;

	must(objlock_lock(device(), hot, EXCL, JOB, soon) == -ETIMEDOUT ? 0 : -EPROTO);
}

static void relock(void)
{
	take(hot, SHRRD, JOB);
	give_back(hot, SHRRD, JOB);
}

static void start_readers(unsigned int n)
{
	make_areas(1);
	while (n--)
		start_job(hold, SHRRD);
}

void refuse_behind_readers(unsigned int n)
{
	start_readers(n);
	repeat(be_refused);
}

void time_out_behind_readers(unsigned int n)
{
	start_readers(n);
	repeat(time_out);
}

static void hold_and_line_up(unsigned int n)
{
	make_areas(1);
	take(hot, SHRRD, JOB);
	line_up(start_job, writer, n);
}

void holder_relocks(unsigned int n)
{
	hold_and_line_up(n);
	repeat(relock);
}

void stay_idle(unsigned int n)
{
	hold_and_line_up(n);
	begin_events(1);
	sleep(1);
	tick();
	end_events();
}

static void read_until_told(unsigned int number)
{
	hold(SHRRD);
	must(sem_wait(baton));
	give_back(hot, SHRRD, JOB);
	tick();
	sem_post(baton);
}

/* One reader stays, so no release grants anything. */
void readers_leave(unsigned int n)
{
	baton = shared_memory(sizeof(*baton));
	sem_init(baton, true, 0);
	start_readers(1);
	for (unsigned int i = 0; i < n; i++)
		start_job(read_until_told, i);
	line_up(start_job, writer, n);
	begin_events(n);
	sem_post(baton);
	end_events();
}

/* ---- Asynchronous requests ---- */

static int *ask_often(struct objlock_request options, struct objlock_entry entry, unsigned int n)
{
	int *requests = calloc(n, sizeof(*requests));

	for (unsigned int i = 0; i < n; i++)
		requests[i] = ask_for(options, entry);
	await_waiters(n);
	return requests;
}

static int *ask_for_hot(unsigned int n)
{
	return ask_often(PATIENTLY(), on(hot, EXCL), n);
}

static void keep_asking(unsigned int n)
{
	ask_for_hot(n);
	ready();
}

static void cancel(unsigned int n, bool oldest_first)
{
	int *requests;

	start_readers(1);
	requests = ask_for_hot(n);
	begin_events(n);
	for (unsigned int i = 0; i < n; i++) {
		must(close(requests[oldest_first ? i : n - 1 - i]));
		tick();
	}
	end_events();
}

void cancel_oldest(unsigned int n)
{
	cancel(n, true);
}

void cancel_newest(unsigned int n)
{
	cancel(n, false);
}

static int tick_if_waiting(const struct objlock_lock *row, void *unused)
{
	if (row->status != OBJLOCK_STATUS_HELD)
		tick();
	return 0;
}

void list_waiters(unsigned int n)
{
	start_readers(1);
	ask_for_hot(n);
	begin_events(n);
	must(objlock_each_lock(device(), hot, 0, 0, tick_if_waiting, NULL));
	end_events();
}

static void ask_for_each(unsigned int n)
{
	for (unsigned int i = 0; i < n; i++)
		ask_for(PATIENTLY(), on(areas[i], EXCL));
	ready();
}

void grant_one_by_one(unsigned int n)
{
	make_areas(n);
	for (unsigned int i = 0; i < n; i++)
		take(areas[i], EXCL, JOB);
	start_job(ask_for_each, n);
	await_waiters(n);
	begin_events(n);
	for (unsigned int i = 0; i < n; i++) {
		give_back(areas[i], EXCL, JOB);
		tick();
	}
	end_events();
	await_waiters(0);
}

void tasks_ask_behind_their_job(unsigned int n)
{
	struct objlock_entry entry = on_slot(unique_name(), 1);

	must(lock(ME, entry));
	for (unsigned int i = 0; i < n; i++)
		ask_for(PATIENTLY(FOR_TASK(new_task(ME))), entry);
	begin_events(REPEATS);
	for (unsigned int i = 0; i < REPEATS; i++) {
		close(ask_for(PATIENTLY(FOR_TASK(new_task(ME))), entry));
		tick();
	}
	end_events();
}

void tasks_take_slots(unsigned int n)
{
	struct objlock_entry entry = on_slot(unique_name(), OBJLOCK_SLOTS_MAX);

	for (unsigned int i = 0; i < n; i++)
		must(lock_with(ME, WITH(FOR_TASK(new_task(ME))), entry));
	begin_events(REPEATS);
	for (unsigned int i = 0; i < REPEATS; i++) {
		must(lock(ME, entry));
		must(unlock(ME, entry));
		tick();
	}
	end_events();
}

static void ask_for_first_record(unsigned int n)
{
	ask_often(PATIENTLY(), on_record(hot, 1, UPDATE_KEY), n);
	ready();
}

static void hold_first_record(unsigned int unused)
{
	must(lock(ME, on_record(hot, 1, UPDATE_KEY)));
	ready();
}

static void lock_second_record(void)
{
	struct objlock_entry entry = on_record(hot, 2, UPDATE_KEY);
	struct objlock_request request = { .entries = OBJLOCK_POINTER(&entry), .count = 1 };

	must(objlock_allocate(device(), &request));
	must(objlock_deallocate(device(), &request));
}

void lock_free_record(unsigned int n)
{
	make(in_library("FILE"), TYPE(FILE));
	hot = make(in_library("FILE/MEMBER"), TYPE(FILE));
	start_job(hold_first_record, 0);
	start_job(ask_for_first_record, n);
	repeat(lock_second_record);
}

/* ---- Time-outs ---- */

static void sleep_until(int64_t time)
{
	struct timespec until = { time / (1000 * MS), time % (1000 * MS) };

	must(-clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL));
}

/* Leaves @each_us for each of @n to get ready. Only a clock that counts instructions is sure to. */
static void set_deadline(unsigned int n, unsigned int each_us)
{
	deadline = objlock_after(300 + n * each_us / 1000);
}

static void begin_before_deadline(unsigned int events)
{
	sleep_until(deadline - 150 * MS);
	begin_events(events);
	must(objlock_after(0) < deadline ? 0 : -ETIME);
}

void time_out_behind_space(unsigned int n)
{
	int *requests;

	make_areas(1);
	start_job(hold_for_space, 0);
	set_deadline(n, 100);
	requests = ask_often(WITH(.deadline = deadline), on(hot, EXCL), n);
	begin_before_deadline(1);
	while (n--)
		must(poll(&(struct pollfd){ requests[n], POLLIN }, 1, -1));
	tick();
	end_events();
}

void time_out_among_waiters(unsigned int n)
{
	make_areas(1);
	start_job(hold_for_space, 0);
	ask_for_hot(n);
	repeat(time_out);
}

static void wait_until_deadline(unsigned int number)
{
	ready();
	must(objlock_lock(device(), hot, EXCL, THREAD, deadline) == -ETIMEDOUT ? 0 : -EPROTO);
	tick();
}

static void sleep_until_deadline(unsigned int number)
{
	ready();
	sleep_until(deadline);
	tick();
}

static void share_a_deadline(void (*part)(unsigned int number), unsigned int n)
{
	start_readers(1);
	set_deadline(n, 400);
	for (unsigned int i = 0; i < n; i++)
		start_thread(part, i);
	begin_before_deadline(n);
	end_events();
}

void threads_time_out(unsigned int n)
{
	share_a_deadline(wait_until_deadline, n);
}

void threads_sleep(unsigned int n)
{
	share_a_deadline(sleep_until_deadline, n);
}

/* ---- Deaths ---- */

void holder_dies(unsigned int n)
{
	pid_t holder;

	make_areas(1);
	holder = start_job(hold, EXCL);
	line_up(start_job, reader, n);
	begin_events(n);
	end_job(holder);
	end_events();
}

void asker_dies(unsigned int n)
{
	pid_t asker;

	start_readers(1);
	asker = start_job(keep_asking, n);
	begin_events(1);
	end_job(asker);
	await_waiters(0);
	tick();
	end_events();
}

/* ---- Chains and rings ---- */

static void link_of_chain(unsigned int number)
{
	take(areas[number + 1], EXCL, THREAD);
	take_turn(IN_THREAD, ENTRIES(on(areas[number], EXCL)), 1);
	give_back(areas[number + 1], EXCL, THREAD);
}

/* Each thread waits for the one before it, and the first for the caller. */
static void make_chain(unsigned int links)
{
	make_areas(links + 2);
	take(hot, EXCL, THREAD);
	line_up(start_thread, link_of_chain, links);
}

static void be_the_victim(uint64_t last)
{
	begin_events(1);
	must(objlock_lock(device(), last, EXCL, THREAD, OBJLOCK_FOREVER) == -EDEADLK ? 0 : -EPROTO);
	tick();
	end_events();
}

void close_ring(unsigned int n)
{
	make_chain(n - 1);
	be_the_victim(areas[n - 1]);
}

void close_ring_over_memory_high(unsigned int n)
{
	make_chain(n - 1);
	write_text(LOAD_MEMORY_HIGH, "8M");
	be_the_victim(areas[n - 1]);
}

static void join_late(unsigned int number)
{
	take(areas[number + 1], EXCL, THREAD);
	ready();
	must(sem_wait(baton));
	must(objlock_lock(device(), areas[number], EXCL, THREAD, OBJLOCK_FOREVER));
	give_back(areas[number + 1], EXCL, THREAD);
	tick();
}

/* A thread that keeps another waiting joins the end, so the whole chain is searched in vain. */
void extend_chain(unsigned int n)
{
	baton = shared_memory(sizeof(*baton));
	sem_init(baton, true, 0);
	make_chain(n - 2);
	start_thread(join_late, n - 2);
	start_thread(wait_for_area, n - 2);
	await_waiters(n - 1);
	sem_post(baton);
	await_waiters(n);
	let_through(n);
}
