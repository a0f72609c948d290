// SPDX-License-Identifier: MIT
/*
 * Jobs contend for a few objects on every CPU while they are killed, stopped
 * and signalled at random. The seed fixes their choices, but not their timing.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <kselftest.h>

#include "storm.h"

#define STALL_MS	120000
#define PROGRESS_MS	30000
#define GRANTS_PER_LULL	50

static pid_t pids[WORKERS];
static uint64_t spaces[WORKERS];
static unsigned long kills, crashes, lulls;
static bool stalled, refused;

/* Each worker is a process group, with its children, and has a lock space. */
static void start_worker(unsigned int worker)
{
	unsigned int life = board->workers[worker].life;
	uint64_t seed = random_bits();
	char name[OBJLOCK_NAME_SIZE];

	for (unsigned int i = 0; i < PARTIES * CLAIMS; i++)
		board->workers[worker].claims[i / CLAIMS][i % CLAIMS] = (struct claim){ 0 };
	name_space(name, worker);
	spaces[worker] = make(name, OBJLOCK_TYPE_LCKSPC);
	pids[worker] = must(fork());
	/* Both set the group, as either may run first. */
	setpgid(pids[worker], 0);
	if (!pids[worker])
		work(worker, life, seed);
}

static void reap_worker(unsigned int worker)
{
	struct objlock_delete deletion = { .object.handle = spaces[worker] };
	int status;

	while (waitpid(-pids[worker], &status, 0) > 0)
		crashes += status && status != SIGKILL;
	must(objlock_delete(device(), &deletion));
}

static void kill_worker(unsigned int worker)
{
	board->workers[worker].life++;
	board->departures++;
	must(kill(-pids[worker], SIGKILL));
	reap_worker(worker);
	kills++;
}

static void disturb(void)
{
	/* A worker alone, or with its descendants. */
	pid_t pid = pids[random_below(WORKERS)] * (one_in(2) ? 1 : -1);

	if (one_in(10)) {
		kill(pid, SIGSTOP);
		usleep(random_below(2000));
		kill(pid, SIGCONT);
	} else {
		kill(pid, one_in(2) ? SIGURG : SIGWINCH);
	}
}

static bool has_seen_everything(void)
{
	for (unsigned int outcome = 0; outcome < REQUIRED_OUTCOMES; outcome++)
		if (!board->seen[outcome])
			return false;
	return true;
}

static void print_outcomes(void)
{
	static const char *const names[OUTCOMES] = {
		[CONTENDED] = "contended grants",
		[DEADLOCKS] = "deadlocks",
		[INTERRUPTIONS] = "interruptions",
		[RESTARTS] = "grants after a wait under a fast timer",
		[WIDE_TIMEOUTS] = "time-outs of requests for several objects",
		[WIDE_BARRIERS] = "grants to barriers for several objects",
		[LOGICAL_RECORDS] = "records through a logical member",
		[JOINED_WAITS] = "contended grants to joined children",
		[UNJOINED_WAITS] = "contended grants to other children",
		[CHILD_DEADLOCKS] = "deadlocks of children",
		[EXECS] = "execs",
		[CLOSES] = "closes of the last descriptor",
		[DELETES] = "deletes",
		[CONTENDED_TAKES] = "contended takes",
		[TAKE_DEADLOCKS] = "deadlocks of takes",
		[BURST_TAKES] = "takes in tight loops",
		[CONTENDED_NAMES] = "contended grants of names",
		[CONTENDED_SLOTS] = "contended grants of slots",
		[FULL_SLOTS] = "grants of the last slot",
		[CONTENDED_TASKS] = "contended grants to task owners",
		[TASK_DEADLOCKS] = "deadlocks of task owners",
		[CONTENDED_OPENS] = "contended opens of the bound file",
		[PASSES] = "takes seen to pass a waiter",
	};

	for (unsigned int outcome = 0; outcome < OUTCOMES; outcome++)
		ksft_print_msg("%lu %s\n", board->seen[outcome], names[outcome]);
	ksft_print_msg("%lu kills, %lu lulls; the module counts %llu waits\n", kills, lulls,
		       stats().waits);
}

static bool all_rest(void)
{
	for (unsigned int worker = 0; worker < WORKERS; worker++)
		if (board->workers[worker].rested != board->lull)
			return false;
	return true;
}

/* All that the stopped workers have is kept locks that they have given. */
static void expect_all_free(void)
{
	for (unsigned int object = 0; object < OBJECTS + NAMES; object++) {
		struct objlock_entry entry = object >= OBJECTS ? name_entry(object, OBJLOCK_EXCL) :
			(struct objlock_entry){ .object = ref_of(object), .state = OBJLOCK_EXCL };
		struct objlock_request request = { .entries = OBJLOCK_POINTER(&entry), .count = 1 };
		int result = objlock_allocate(device(), &request);

		if (!result) {
			must(objlock_deallocate(device(), &request));
		} else if (result != -ENOENT) {
			ksft_print_msg("%s, in a lull: %s\n", path_of(object),
				       objlock_cause_text(cause()));
			refused = true;
		}
	}
}

/*
 * With no kills or signals to help it, a waiter that was forgotten keeps its worker from rest.
 * Each worker that rests is stopped, so that it can do nothing about the locks that it keeps.
 */
static bool lull(void)
{
	int64_t end = objlock_after(STALL_MS / 2);

	board->lull = ++lulls;
	while (!all_rest() && objlock_after(0) < end) {
		/* A child that is forked between a stop and a continue can get only the stop. */
		for (unsigned int worker = 0; worker < WORKERS; worker++)
			kill(-pids[worker],
			     board->workers[worker].rested == lulls ? SIGSTOP : SIGCONT);
		usleep(5000);
	}
	stalled = !all_rest();
	if (stalled)
		system("(objlock ls; ps -To pid,ppid,pgid,stat,comm | grep storm) | sed 's/^/# /'");
	else
		expect_all_free();
	for (unsigned int worker = 0; worker < WORKERS; worker++)
		kill(-pids[worker], SIGCONT);
	return !stalled;
}

/* Kills are spread evenly over the grants, and go on at a low rate if those stop. */
static bool rage(unsigned long wanted_grants, unsigned long wanted_kills)
{
	int64_t end = objlock_after(STALL_MS), report = objlock_after(PROGRESS_MS);
	unsigned long grants = 0;

	while (grants < wanted_grants || kills < wanted_kills || !has_seen_everything()) {
		unsigned int worker = random_below(WORKERS);

		if (board->seen[CONTENDED] > grants && grants < 4 * wanted_grants)
			end = objlock_after(STALL_MS);
		grants = board->seen[CONTENDED];
		if (objlock_after(0) > report) {
			ksft_print_msg("%lu contended grants, %lu kills so far\n", grants, kills);
			report = objlock_after(PROGRESS_MS);
		}
		if (board->conflicts || board->stale_tokens || refused || crashes ||
		    objlock_after(0) > end)
			return false;
		usleep(random_below(4000));
		disturb();
		if (kills * wanted_grants < grants * wanted_kills || one_in(200)) {
			kill_worker(worker);
			start_worker(worker);
		}
		if (grants > (lulls + 1) * GRANTS_PER_LULL) {
			if (!lull())
				return false;
			board->lull = 0;
		}
	}
	return true;
}

static void end_workers(void)
{
	bool resting = !stalled && lull();

	board->over = true;
	for (unsigned int worker = 0; worker < WORKERS; worker++)
		if (resting)
			reap_worker(worker);
		else
			kill_worker(worker);
}

static bool nothing_is_left(void)
{
	struct objlock_stats now = stats();

	if (now.locks || now.waiters || now.spaces || now.jobs != 1 || now.threads != 1 ||
	    count_locks(0, OBJLOCK_STATUS_HELD))
		return false;
	/* An abandoned name is remembered until it is updated, and a key as long as its object. */
	expect_all_free();
	for (unsigned int object = OBJECTS; object--;)
		delete_object(object, OBJLOCK_NO_WAIT);
	return !stats().keys;
}

int main(int argc, char **argv)
{
	unsigned int worker, life;
	uint64_t seed;

	if (argc == 2 && sscanf(argv[1], "%u %u %" SCNu64, &worker, &life, &seed) == 3) {
		map_board();
		work(worker, life, seed);
	}

	ksft_print_header();
	ksft_set_plan(7);
	choose_seed();
	must(prctl(PR_SET_CHILD_SUBREAPER, 1));
	unlink(BOARD_FILE);
	map_board();
	make_objects();
	for (worker = 0; worker < WORKERS; worker++)
		start_worker(worker);

	ksft_test_result(long_run() ? rage(100000, 5000) :
			 short_run() ? rage(300, 15) : rage(1000, 50),
			 "storm_runs_its_course\n");
	end_workers();
	ksft_test_result(!stalled, "every_waiter_is_served_in_the_end\n");
	print_outcomes();
	ksft_test_result(!board->conflicts, "no_conflicting_holders\n");
	ksft_test_result(!board->stale_tokens, "tokens_grow\n");
	ksft_test_result(!refused, "given_locks_refuse_nobody\n");
	ksft_test_result(!crashes, "no_unexpected_errors\n");
	ksft_test_result(nothing_is_left(), "nothing_is_left\n");
	unlink(BOARD_FILE);
	unlink(BOUND_FILE);
	ksft_finished();
}
