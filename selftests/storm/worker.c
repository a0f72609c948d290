// SPDX-License-Identifier: MIT
/* A job that locks at random, and says on the board what it holds. */
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storm.h"

#define ENTRIES 3

enum { PHYSICAL = OBJECTS - 2, LOGICAL };

static const char *const paths[OBJECTS] = {
	"QGPL/A", "QGPL/B", "QGPL/C", "QGPL/PF/M", "QGPL/LF/M",
};

struct board *board;
static unsigned int worker, life;
static uint64_t space;
static bool was_joined;

/* One owner of locks. */
struct party {
	unsigned int number, scope, claimed;
	/* Its parent waits for it in a way that the module cannot see. */
	bool brief;
};

struct round {
	struct objlock_request request;
	struct objlock_entry entries[ENTRIES];
	unsigned int objects[ENTRIES];
};

void map_board(void)
{
	int fd = must(open(BOARD_FILE, O_RDWR | O_CREAT, 0600));

	must(ftruncate(fd, sizeof(*board)));
	board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	must(board == MAP_FAILED ? -1 : 0);
	close(fd);
}

static struct objlock_ref ref_of(unsigned int object)
{
	return named(paths[object], object < PHYSICAL ? OBJLOCK_TYPE_DTAARA : OBJLOCK_TYPE_FILE);
}

int create_object(unsigned int object)
{
	struct objlock_ref ref = ref_of(object), base = ref_of(PHYSICAL);
	struct objlock_create create;

	objlock_create_init(&create, &ref.name);
	if (object == LOGICAL) {
		create.items = OBJLOCK_POINTER(&base);
		create.count = 1;
	}
	return objlock_create(device(), &create);
}

int delete_object(unsigned int object, int64_t deadline)
{
	struct objlock_delete deletion = { .object = ref_of(object), .deadline = deadline };

	return objlock_delete(device(), &deletion);
}

void name_space(char name[OBJLOCK_NAME_SIZE], unsigned int number)
{
	snprintf(name, OBJLOCK_NAME_SIZE, "SPACE%u", number % WORKERS);
}

/* A worker that is about to be killed still checks, so its last moments are observed too. */
static void check_claim(const struct party *party, struct claim mine)
{
	for (unsigned int i = 0; i < WORKERS * PARTIES; i++) {
		typeof(*board->workers) *other = &board->workers[i / PARTIES];

		for (unsigned int j = 0; j < CLAIMS && i != worker * PARTIES + party->number; j++) {
			struct claim theirs = other->claims[i % PARTIES][j];

			if (!theirs.state)
				break;
			if (theirs.object != mine.object || theirs.key != mine.key ||
			    objlock_compatible(mine.state) & 1 << theirs.state ||
			    theirs.life != other->life)
				continue;
			fprintf(stderr, "# %s key %u: worker %u holds %s, and worker %u holds %s\n",
				paths[mine.object], mine.key, worker,
				objlock_state_name(mine.state), i / PARTIES,
				objlock_state_name(theirs.state));
			board->conflicts++;
		}
	}
}

static void put_up(struct party *party, unsigned int object, unsigned int key, unsigned int state)
{
	struct claim claim = { .life = life, .object = object, .key = key, .state = state };

	board->workers[worker].claims[party->number][party->claimed++] = claim;
	check_claim(party, claim);
}

static void claim_round(struct party *party, const struct round *round)
{
	for (unsigned int i = 0; i < round->request.count; i++) {
		unsigned int object = round->objects[i], state = round->entries[i].state;

		if (round->entries[i].key) {
			put_up(party, object, round->entries[i].key, state);
			state = state == OBJLOCK_READ_KEY ? OBJLOCK_SHRRD : OBJLOCK_SHRUPD;
		}
		put_up(party, object == LOGICAL ? PHYSICAL : object, 0, state);
	}
}

static void take_down(struct party *party, unsigned int keep)
{
	while (party->claimed > keep) {
		_Atomic struct claim *claim =
			&board->workers[worker].claims[party->number][--party->claimed];

		check_claim(party, *claim);
		*claim = (struct claim){ 0 };
	}
}

static void plan_round(const struct party *party, struct round *round)
{
	round->request = (struct objlock_request){
		.entries = OBJLOCK_POINTER(round->entries), .scope = party->scope,
		.count = one_in(5) ? 1 + random_below(ENTRIES) : 1,
		.space = party->scope == OBJLOCK_SCOPE_SPACE ? space : 0,
	};
	for (unsigned int i = 0; i < round->request.count; i++) {
		struct objlock_entry *entry = &round->entries[i];

		round->objects[i] = random_below(OBJECTS);
		*entry = (struct objlock_entry){
			.object = ref_of(round->objects[i]),
			.state = one_in(2) ? OBJLOCK_EXCL : OBJLOCK_SHRRD + random_below(5),
		};
		if (one_in(5)) {
			entry->key_type = OBJLOCK_KEY_NUMBER;
			entry->key = 1 + random_below(2);
			entry->state = one_in(3) ? OBJLOCK_READ_KEY : OBJLOCK_UPDATE_KEY;
		}
	}
}

/* The descriptor is often closed early, to race the cancel with the grant. */
static int wait_asynchronously(struct objlock_request request)
{
	struct pollfd ready = { .events = POLLIN };
	int result;

	request.flags |= OBJLOCK_REQUEST_ASYNC;
	request.deadline = objlock_after(random_below(100));
	ready.fd = objlock_allocate(device(), &request);
	if (ready.fd < 0)
		return ready.fd;
	poll(&ready, 1, one_in(2) ? -1 : (int)random_below(3));
	result = one_in(4) ? -EINPROGRESS : objlock_collect(ready.fd, NULL);
	close(ready.fd);
	return result;
}

static int wait_for(const struct party *party, struct objlock_request request)
{
	request.flags = one_in(10) ? OBJLOCK_REQUEST_BARRIER : 0;
	if (one_in(8))
		return wait_asynchronously(request);
	request.deadline = party->brief || one_in(5) ? objlock_after(random_below(20)) :
						       OBJLOCK_FOREVER;
	return objlock_allocate(device(), &request);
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

	if (one_in(2) && !objlock_describe(device(), &describe))
		entry->object.handle = describe.object.ref.handle;
	if (!is_short(round))
		return objlock_allocate(device(), &round->request);
	return objlock_lock(device(), entry->object.handle, entry->state, round->request.scope,
			    OBJLOCK_NO_WAIT);
}

static int release(const struct round *round)
{
	if (!is_short(round))
		return objlock_deallocate(device(), &round->request);
	return objlock_unlock(device(), round->entries->object.handle, round->entries->state,
			      round->request.scope);
}

static bool acquire(const struct party *party, struct round *round)
{
	int result = try_once(round);

	if (result == -EAGAIN) {
		result = wait_for(party, round->request);
		board->contended += !result;
	}
	switch (-result) {
	case EDEADLK:
		board->deadlocks++;
		return false;
	case EINTR:
		board->interruptions++;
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
	return !must(result);
}

static void play_round(struct party *party);

/* The child is another job, which exits holding its locks, or else it joins this one. */
static void fork_child(void)
{
	struct party child = { .number = 1, .scope = OBJLOCK_SCOPE_JOB, .brief = true };
	bool joins = one_in(3);
	struct round round;
	int status;
	pid_t pid;

	was_joined |= joins;
	plan_round(&child, &round);
	pid = must(fork());
	if (!pid) {
		if (joins) {
			/* If the parent has just been killed, there is nothing to join. */
			if (objlock_join(device()) && board->workers[worker].life == life)
				abort();
		} else if (acquire(&child, &round)) {
			claim_round(&child, &round);
			take_down(&child, 0);
		}
		_exit(0);
	}
	must(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	must(status && status != SIGKILL ? -ECHILD : 0);
	board->forks++;
}

/* The descriptor closes on exec, and that ends the job with its locks held. */
static void *exec_self(void *seed)
{
	char arguments[64];

	snprintf(arguments, sizeof(arguments), "%u %u %" PRIu64, worker, life, *(uint64_t *)seed);
	board->execs++;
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
	bool alone = party->scope != OBJLOCK_SCOPE_THREAD;

	if (!nested && one_in(6)) {
		play_round(party);
	} else if (alone && one_in(150)) {
		fork_child();
	} else if (!nested && party->scope == OBJLOCK_SCOPE_JOB && !was_joined && one_in(300)) {
		take_down(party, 0);
		exec_from_any_thread();
	} else {
		sched_yield();
	}
}

static void play_round(struct party *party)
{
	unsigned int before = party->claimed;
	struct round round;

	plan_round(party, &round);
	if (!acquire(party, &round))
		return;
	claim_round(party, &round);
	while_holding(party, before);
	take_down(party, before);
	/* A second thread may leave the release to its exit. */
	if (party->number && !before && one_in(2))
		pthread_exit(NULL);
	must(release(&round));
}

static void *second_thread(void *seed)
{
	struct party party = { .number = 1, .scope = OBJLOCK_SCOPE_THREAD };

	random_start(*(uint64_t *)seed);
	for (int i = 0; i < 4; i++)
		play_round(&party);
	return NULL;
}

static void play_with_two_threads(void)
{
	struct party party = { .scope = OBJLOCK_SCOPE_THREAD };
	uint64_t seed = random_bits();
	pthread_t thread;

	must(-pthread_create(&thread, NULL, second_thread, &seed));
	play_round(&party);
	play_round(&party);
	must(-pthread_join(thread, NULL));
}

static void delete_and_create(void)
{
	unsigned int object = random_below(OBJECTS);

	if (!delete_object(object, objlock_after(50))) {
		board->deletes++;
		create_object(object);
	}
}

static int ignore_lock(const struct objlock_lock *lock, void *data)
{
	return 0;
}

/* Listings and events walk what the others are changing. */
static void look_on(void)
{
	static struct objlock_listener *listener;

	must(objlock_each_lock(device(), 0, 0, 0, ignore_lock, NULL));
	objlock_listener_close(listener);
	if (!one_in(4) || objlock_listen(device(), &listener))
		listener = NULL;
}

static void interrupt(int signal)
{
}

void work(unsigned int number, unsigned int this_life, uint64_t seed)
{
	struct sigaction action = { .sa_handler = interrupt };
	struct objlock_job job = {
		.set = OBJLOCK_JOB_SET_WAIT | OBJLOCK_JOB_SET_ALLOW, .default_wait_ms = 200,
		.allow_join = 1,
	};
	char name[OBJLOCK_NAME_SIZE];

	worker = number;
	life = this_life;
	random_start(seed);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	must(sigaction(SIGURG, &action, NULL));
	action.sa_flags = SA_RESTART;
	must(sigaction(SIGWINCH, &action, NULL));
	must(objlock_set_job(device(), &job));
	name_space(name, worker);
	must(objlock_resolve(device(), name, OBJLOCK_TYPE_LCKSPC, &space));

	while (!board->calm) {
		struct party party = { .scope = random_below(3) };

		if (one_in(60))
			play_with_two_threads();
		else if (one_in(60))
			delete_and_create();
		else if (one_in(100))
			look_on();
		else
			play_round(&party);
	}
	_exit(0);
}
