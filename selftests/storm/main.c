// SPDX-License-Identifier: MIT
/*
 * Jobs contend for a few objects on every CPU while they are killed, stopped
 * and signalled at random. The seed fixes their choices, but not their timing.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <kselftest.h>

#include "storm.h"

#define STALL_MS 120000

static pid_t pids[WORKERS];
static uint64_t spaces[WORKERS];
static unsigned long kills, crashes;

/* Each worker is a process group, with its children, and has a lock space. */
static void start_worker(unsigned int worker)
{
	unsigned int life = board->workers[worker].life;
	uint64_t seed = random_bits();
	char name[OBJLOCK_NAME_SIZE];
	int own;

	for (unsigned int i = 0; i < PARTIES * CLAIMS; i++)
		board->workers[worker].claims[i / CLAIMS][i % CLAIMS] = (struct claim){ 0 };
	name_space(name, worker);
	spaces[worker] = make(name, OBJLOCK_TYPE_LCKSPC);
	pids[worker] = must(fork());
	/* Both set the group, as either may run first. */
	setpgid(pids[worker], 0);
	if (pids[worker])
		return;
	/* With a descriptor that we share, the worker's exec would not be its last close. */
	own = must(objlock_open());
	must(dup3(own, device(), O_CLOEXEC));
	close(own);
	work(worker, life, seed);
}

static void reap_worker(unsigned int worker)
{
	struct objlock_delete deletion = { .object.handle = spaces[worker] };
	int status;

	while (waitpid(-pids[worker], &status, 0) > 0)
		crashes += status && status != SIGKILL;
	pids[worker] = 0;
	must(objlock_delete(device(), &deletion));
}

static void kill_worker(unsigned int worker)
{
	board->workers[worker].life++;
	must(kill(-pids[worker], SIGKILL));
	reap_worker(worker);
	kills++;
}

static void disturb(void)
{
	pid_t pid = pids[random_below(WORKERS)];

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
	return board->deadlocks && board->interruptions && board->forks && board->execs &&
	       board->deletes;
}

/* Kills are spread evenly over the grants, and go on at a low rate if those stop. */
static bool rage(unsigned long wanted_grants, unsigned long wanted_kills)
{
	int64_t end = objlock_after(STALL_MS);
	unsigned long seen = 0;

	while (board->contended < wanted_grants || kills < wanted_kills || !has_seen_everything()) {
		unsigned int worker = random_below(WORKERS);

		if (board->contended > seen && board->contended < 4 * wanted_grants) {
			seen = board->contended;
			end = objlock_after(STALL_MS);
		}
		if (board->conflicts || crashes || objlock_after(0) > end)
			return false;
		usleep(random_below(4000));
		disturb();
		if (kills * wanted_grants < board->contended * wanted_kills || one_in(200)) {
			kill_worker(worker);
			start_worker(worker);
		}
	}
	return true;
}

/* With no more kills or signals to help it, a waiter that was forgotten never ends. */
static bool calm_down(void)
{
	int64_t end = objlock_after(STALL_MS / 4);
	unsigned int left = WORKERS;

	board->calm = true;
	while (left && objlock_after(0) < end) {
		usleep(2000);
		for (unsigned int worker = 0; worker < WORKERS; worker++) {
			siginfo_t ended = { 0 };

			if (pids[worker])
				must(waitid(P_PID, pids[worker], &ended,
					    WEXITED | WNOHANG | WNOWAIT));
			if (ended.si_pid) {
				reap_worker(worker);
				left--;
			}
		}
	}
	for (unsigned int worker = 0; worker < WORKERS; worker++)
		if (pids[worker])
			kill_worker(worker);
	return !left;
}

static bool nothing_is_left(void)
{
	struct objlock_stats now = stats();

	if (now.locks || now.waiters || now.spaces || now.jobs != 1 || now.threads != 1 ||
	    count_locks(0, OBJLOCK_STATUS_HELD))
		return false;
	/* An abandoned key is remembered for as long as its object exists. */
	for (unsigned int object = OBJECTS; object--;)
		delete_object(object, OBJLOCK_NO_WAIT);
	return !stats().keys;
}

static void make_objects(void)
{
	struct objlock_ref logical = named("QGPL/LF", OBJLOCK_TYPE_FILE);
	struct objlock_create create;

	make("QGPL/PF", OBJLOCK_TYPE_FILE);
	objlock_create_init(&create, &logical.name);
	create.attributes.kind = OBJLOCK_KIND_LOGICAL;
	must(objlock_create(device(), &create));
	for (unsigned int object = 0; object < OBJECTS; object++)
		must(create_object(object));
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
	ksft_set_plan(5);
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
	ksft_test_result(calm_down(), "every_waiter_is_served_in_the_end\n");
	ksft_print_msg("%lu contended grants, %lu kills, %lu deadlocks, %lu interruptions\n",
		       board->contended, kills, board->deadlocks, board->interruptions);
	ksft_print_msg("%lu forks, %lu execs, %lu deletes; the module counts %llu waits\n",
		       board->forks, board->execs, board->deletes, stats().waits);
	ksft_test_result(!board->conflicts, "no_conflicting_holders\n");
	ksft_test_result(!crashes, "no_unexpected_errors\n");
	ksft_test_result(nothing_is_left(), "nothing_is_left\n");
	unlink(BOARD_FILE);
	ksft_finished();
}
