/* SPDX-License-Identifier: MIT */
/* Playing a random history on the model and on the device, side by side. */
#ifndef MODEL_HISTORY_H
#define MODEL_HISTORY_H

#include <semaphore.h>
#include <signal.h>

#include "helpers.h"
#include "model.h"
#include "seeded.h"

/* Orders that are no ioctl. The number is passed in place of a descriptor. */
enum {
	CLOSE = 1, POLL, START_THREAD, FORK, WAITPID, PEEK, EXIT_THREAD, EXIT_PROCESS,
	/* These are calls of the library, with a struct keeping. */
	KEEP, TAKE, TAKE_GRANT, GIVE, FORGET
};

struct keeping {
	struct objlock_kept *kept;
	uint64_t handle;
	unsigned int state, scope;
	int64_t deadline;
};

/* The first ends a wait with EINTR. The handler of the second answers, and waits for an order. */
#define INTERRUPT	SIGUSR1
#define SUSPEND		SIGUSR2

/* A real thread that plays one of the model's. It is in shared memory. */
struct actor {
	sem_t ordered, done;
	pid_t pid, tid;
	unsigned long command;
	int number;
	union {
		struct objlock_request request;
		struct objlock_single single;
		struct objlock_collect collect;
		struct objlock_use use;
		struct objlock_create create;
		struct objlock_delete deletion;
		struct objlock_job job;
		struct objlock_task_owner task;
		struct keeping keeping;
	};
	struct objlock_entry entries[ENTRIES];
	struct objlock_ref bases[BASES];
	struct objlock_grant grants[ENTRIES];
	int result;
	struct objlock_explain why;
	struct objlock_lock cycle[2 * THREADS];
};

/* actors.c */
void actors_init(void);
struct actor *actor_of(const struct thread *thread);
void order(struct thread *thread, unsigned long command, int number);
bool has_answered(const struct thread *thread);
int await_answer(struct thread *thread);
int perform(struct thread *thread, unsigned long command, int number);
void send_signal(const struct thread *thread, int signal);
/* With no @forker, it is a child of the test program. */
void start_process(struct thread *forker, struct process *process);
void start_thread(struct thread *starter, struct thread *thread);
pid_t pid_of(const struct process *process);
void await_sleep(const struct thread *thread);
void await_sleep_in_waitpid(const struct thread *thread);
void await_thread_exit(struct thread *thread);
/* Has @thread call exit(), or kills its process if @status is KILLED. Does not reap it. */
#define KILLED (-1)
void stop_process(struct thread *thread, int status);
void kill_actors(void);
/* Lets the actors run, and fails the test if @what has taken since @start and too long. */
void be_patient(int64_t start, const char *what);

/* compare.c */
void expect_cause(struct thread *thread, unsigned int cause);
void expect_grants(const struct request *request, const struct actor *actor);
void expect_blocker(const struct request *request, const struct actor *actor);
void expect_cycle(const struct request *victim, const struct actor *actor, uint32_t stuck);
void read_listing(void);
bool listed_as_waiting(const struct request *request);
bool listing_agrees(void);
void print_listings(void);

/* settle.c */
struct tally {
	unsigned long steps, waits, passes, abandonments;
	unsigned long joins, restarts, child_exits, waitpid_passes, waitpid_deadlocks;
	unsigned long takes, take_waits, take_deadlocks, gives;
	unsigned long task_waits, task_deadlocks, slot_waits;
	unsigned long causes[OBJLOCK_CAUSE_END];
};

extern struct tally tally;

void check_answer(struct request *request);
void settle(struct request *newcomer);
/* After a waitpid or an exit. With @unordered, the step has parts whose order is not promised. */
void settle_late(bool unordered);
void forget_marks(uint32_t requests);
struct objlock_use *recall_use(const struct owner *job, uint64_t *use);

/* requests.c. A step returns false, having done nothing, if it makes no sense now. */
bool step_lock(struct thread *thread);
bool step_unlock(struct thread *thread);
bool step_use(struct thread *thread);
bool step_unuse(struct thread *thread);
bool step_collect(struct thread *thread);
bool step_close(struct thread *thread);
bool step_delete(struct thread *thread);
bool step_create(struct thread *thread);
struct object *random_object(void);
struct request *new_request(struct thread *thread, enum purpose purpose);
void make_request(struct request *request, const char *what, unsigned long command);
bool prepare_create(const struct object *object, struct objlock_create *create,
		    struct objlock_ref *bases);
void learn_handle(struct object *object);

/* keeps.c */
bool step_keep(struct thread *thread);
bool step_take(struct thread *thread);
bool step_give(struct thread *thread);
bool step_forget(struct thread *thread);
void inherit_keeps(struct process *child);

/* signals.c */
bool step_interrupt(struct thread *thread);
bool step_suspend(struct thread *thread);
bool step_restart(struct thread *thread);
bool step_interrupt_waitpid(struct thread *thread);
bool a_request_is_suspended(void);

/* owners.c */
bool step_attach(struct thread *thread);
bool step_space(struct thread *thread);
bool step_task(struct thread *thread);
bool step_start_thread(struct thread *thread);
bool step_exit_thread(struct thread *thread);
void set_job(struct thread *thread, struct objlock_job job);
void create_space(struct owner *space);

/* processes.c */
bool step_start_process(struct thread *thread);
bool step_waitpid(struct thread *thread);
bool step_exit(struct thread *thread);
bool step_exit_if_awaited(struct thread *thread);
bool step_kill(struct thread *thread);

/* history.c. Each history has its own mix: small ones deadlock, large ones build long queues. */
struct mix {
	unsigned int processes, threads, objects, holds, key_odds, async_odds;
	bool keepers;		/* actors keep locks */
	bool tasks;		/* they open task owners */
	bool slots;		/* they ask for slots of a byte key */
	bool families;		/* actors fork, join and wait for their children */
};

extern struct mix mix;

#define LIBRARY (&world.objects[OBJECTS - 1])

/* May return NULL although there is one. */
struct thread *random_free_thread(void);
void remove_spaces(void);
void play_history(unsigned int steps);

/* main.c */
void note(const struct thread *thread, const char *what, const struct request *request);
void disagree(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

#endif
