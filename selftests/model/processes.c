// SPDX-License-Identifier: MIT
/* Steps in which processes fork, join, wait for their children and end. */
#include <sys/wait.h>

#include "history.h"

#define PATIENT_MS 2000000000U

/* Returns the job that the new process is now in, or NULL if that is still its own. */
static struct owner *join(struct thread *leader)
{
	struct owner *job = job_to_join(leader->process);
	const struct objlock_job *seen = &actor_of(leader)->job;

	perform(leader, OBJLOCK_IOC_JOIN, device());
	expect_cause(leader, job ? OBJLOCK_CAUSE_NONE : OBJLOCK_CAUSE_NO_JOB_TO_JOIN);
	perform(leader, OBJLOCK_IOC_GET_JOB, device());
	expect_cause(leader, OBJLOCK_CAUSE_NONE);
	if (job && (seen->id != job->id || seen->processes != count_processes(job) + 1))
		disagree("a joiner is one of %u processes of job %llu", seen->processes, seen->id);
	tally.joins += !!job;
	return job;
}

static struct owner *found_job(struct thread *leader)
{
	uint64_t id = actor_of(leader)->job.id;
	struct owner *job = NULL;

	for_each(other, world.jobs, PROCESSES) {
		if (other->id == id)
			disagree("a process that has not joined is in an old job");
		if (!other->id)
			job = other;
	}
	*job = (struct owner){
		.scope = OBJLOCK_SCOPE_JOB, .id = id, .job = job, .impatient = one_in(6),
	};
	return job;
}

static bool anybody_lives(void)
{
	for_each(process, world.processes, PROCESSES)
		if (process->life == LIVE)
			return true;
	return false;
}

bool step_start_process(struct thread *thread)
{
	struct process *process = thread->process;
	struct thread *leader = process->threads, *forker = NULL;
	struct owner *joined;

	if (process->life != UNBORN)
		return false;
	if (mix.families && anybody_lives()) {
		forker = random_free_thread();
		if (!forker)
			return false;
		if (one_in(5))
			forker = NULL;
		else
			note(forker, "forks", NULL);
	}
	start_process(forker, process);
	*process = (struct process){
		.life = LIVE, .parent = forker ? forker->process : NULL, .threads = leader,
		.allows_joining = !one_in(4), .peeks = one_in(3),
	};
	inherit_keeps(process);
	joined = forker && !one_in(3) ? join(leader) : NULL;
	process->job = joined ?: found_job(leader);
	leader->owner.job = process->job;
	leader->owner.id = actor_of(leader)->job.thread;
	note(leader, joined ? "joins" : "starts a job", NULL);
	set_job(leader, (struct objlock_job){
		.set = OBJLOCK_JOB_SET_ALLOW | (joined ? 0 : OBJLOCK_JOB_SET_WAIT),
		.default_wait_ms = joined || process->job->impatient ? 0 : PATIENT_MS,
		.allow_join = process->allows_joining,
	});
	settle(NULL);
	return true;
}

static struct process *random_child(const struct process *parent)
{
	struct process *choice = NULL;
	unsigned int seen = 0;

	for_each(child, world.processes, PROCESSES)
		if (child->life != UNBORN && child->parent == parent && one_in(++seen))
			choice = child;
	return choice;
}

/* Of two threads that would reap the same child, either may get it. */
static bool would_race(const struct process *parent, const struct process *awaited)
{
	for_each(other, parent->threads, THREADS_PER_PROCESS)
		if (other->in_waitpid && (!awaited || could_end_wait(awaited, other)))
			return !parent->peeks;
	return false;
}

static bool finds_a_zombie(const struct thread *thread)
{
	for_each(child, world.processes, PROCESSES)
		if (child->life == ZOMBIE && could_end_wait(child, thread))
			return true;
	return false;
}

static void return_from_waitpid(struct thread *thread)
{
	pid_t pid = await_answer(thread);

	for_each(child, world.processes, PROCESSES) {
		if (child->life != ZOMBIE || !could_end_wait(child, thread) || pid_of(child) != pid)
			continue;
		if (actor_of(thread)->command == WAITPID)
			child->life = UNBORN;
		thread->in_waitpid = false;
		return;
	}
	disagree("waitpid returned %d", pid);
}

bool step_waitpid(struct thread *thread)
{
	struct process *child = random_child(thread->process);
	struct process *awaited = one_in(2) ? child : NULL;
	pid_t pid = awaited ? pid_of(awaited) : -1;

	if (!child || would_race(thread->process, awaited))
		return false;
	thread->in_waitpid = true;
	thread->awaited = awaited;
	if (finds_a_zombie(thread)) {
		note(thread, "reaps a child", NULL);
		order(thread, WAITPID, pid);
		return_from_waitpid(thread);
		settle(NULL);
	} else {
		note(thread, awaited ? "waits for one child" : "waits for any child", NULL);
		order(thread, thread->process->peeks ? PEEK : WAITPID, pid);
		await_sleep_in_waitpid(thread);
		settle_late(false);
	}
	return true;
}

/* How many requests and locks would go with the process, if its job lives on. */
static unsigned int count_belongings(const struct process *process)
{
	unsigned int count = 0;

	for_each(request, world.requests, REQUESTS)
		count += request->phase && request->thread->process == process;
	for_each(hold, world.holds, world.held)
		for_each(thread, process->threads, THREADS_PER_PROCESS)
			count += hold->owner == &thread->owner;
	return count;
}

/*
 * A request may or may not be granted while its process is ending. That would
 * show afterwards for a delete, for a space, and for a job that has other processes.
 */
static bool has_lasting_request(const struct process *process)
{
	for_each(request, world.requests, REQUESTS) {
		if ((request->phase != WAITING && request->phase != DECIDED) || request->cause ||
		    request->thread->process != process)
			continue;
		if (request->owner->opener && request->phase == DECIDED)
			continue;
		if (request->owner->scope == OBJLOCK_SCOPE_SPACE || request->purpose == TO_DELETE)
			return true;
		if (request->owner == process->job && !request->async &&
		    count_processes(process->job) > 1 && count_belongings(process) > 1)
			return true;
	}
	return false;
}

static bool is_awaited(const struct process *process)
{
	for_each(thread, world.threads, THREADS)
		if (could_end_wait(process, thread))
			return true;
	return false;
}

static bool ends_a_waitpid(const struct process *process)
{
	for_each(thread, process->threads, THREADS_PER_PROCESS)
		if (thread->in_waitpid)
			return true;
	return is_awaited(process);
}

static void reap_orphans(void)
{
	for_each(process, world.processes, PROCESSES) {
		if (process->life == ZOMBIE && !process->parent) {
			must(waitpid(pid_of(process), NULL, 0));
			process->life = UNBORN;
		}
	}
}

static bool end(struct thread *thread, int status, const char *what)
{
	struct process *process = thread->process;
	/* Its locks may go before such a wait ends or after, and who may pass depends on that. */
	bool unordered = ends_a_waitpid(process);
	uint32_t own = 0;

	if (has_lasting_request(process))
		return false;
	note(thread, what, NULL);
	stop_process(thread, status);
	/* Its own waiters may be granted, and die holding that, while its other threads end. */
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->thread->process == process)
			own |= request_bit(*waiter);
	end_process(process, status);
	forget_marks(own);
	tally.child_exits += is_awaited(process);
	for_each(parent, world.threads, THREADS)
		if (could_end_wait(process, parent))
			return_from_waitpid(parent);
	reap_orphans();
	stats();
	settle_late(unordered && world.freed);
	return true;
}

bool step_exit(struct thread *thread)
{
	int status = one_in(3);

	return end(thread, status, status ? "ends its process with status 1" : "ends its process");
}

bool step_exit_if_awaited(struct thread *thread)
{
	return is_awaited(thread->process) && step_exit(thread);
}

bool step_kill(struct thread *thread)
{
	return end(thread, KILLED, "has its process killed");
}
