// SPDX-License-Identifier: MIT
/* Steps in which threads, lock spaces and task owners come and go. */
#include "history.h"

static const char *const space_names[SPACES] = { "SPACE1", "SPACE2" };

void set_job(struct thread *thread, struct objlock_job job)
{
	actor_of(thread)->job = job;
	perform(thread, OBJLOCK_IOC_SET_JOB, device());
	expect_cause(thread, OBJLOCK_CAUSE_NONE);
}

/*
 * Whether a thread that waits asynchronously for a space counts as one of its
 * threads, for a deadlock, is left open. So such a thread always stays attached.
 */
static bool waits_for_space(const struct thread *thread)
{
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->thread_id == thread->owner.id &&
		    (*waiter)->owner == thread->attached)
			return true;
	return false;
}

bool step_attach(struct thread *thread)
{
	struct owner *space = &random_item(world.spaces);

	if (waits_for_space(thread))
		return false;
	thread->attached = space->handle && !one_in(3) ? space : NULL;
	thread->space_deleted = false;
	note(thread, thread->attached ? "attaches" : "detaches", NULL);
	set_job(thread, (struct objlock_job){
		.set = OBJLOCK_JOB_SET_SPACE, .space = thread->attached ? space->handle : 0,
	});
	settle(NULL);
	return true;
}

static int take_owner(const struct objlock_lock *lock, void *id)
{
	*(uint64_t *)id = lock->owner.id;
	return 0;
}

/* Only a listing tells a space's owner id, so it locks something for a moment. */
void create_space(struct owner *space)
{
	struct objlock_entry entry = { .state = OBJLOCK_SHRRD };
	struct objlock_request call = {
		.entries = OBJLOCK_POINTER(&entry), .count = 1, .scope = OBJLOCK_SCOPE_SPACE,
	};

	space->handle = make(space_names[space - world.spaces], OBJLOCK_TYPE_LCKSPC);
	call.space = space->handle;
	must(objlock_resolve(device(), "QGPL", OBJLOCK_TYPE_LIB, (uint64_t *)&entry.object.handle));
	must(objlock_allocate(device(), &call));
	must(objlock_each_lock(device(), entry.object.handle, 0, 0, take_owner, &space->id));
	must(objlock_deallocate(device(), &call));
}

bool step_space(struct thread *thread)
{
	struct owner *space = &random_item(world.spaces);

	if (!space->handle && !a_request_is_suspended()) {
		note(thread, "sees a space created", NULL);
		create_space(space);
	} else if (space->handle && one_in(4)) {
		note(thread, "deletes a space", NULL);
		actor_of(thread)->deletion = (struct objlock_delete){
			.object.handle = space->handle,
		};
		end_space(space, thread);
		perform(thread, OBJLOCK_IOC_DELETE, device());
		expect_cause(thread, OBJLOCK_CAUSE_NONE);
	} else {
		return false;
	}
	settle(NULL);
	return true;
}

bool step_task(struct thread *thread)
{
	struct objlock_task_owner *call = &actor_of(thread)->task;
	struct owner *task = &random_item(world.tasks);

	*call = (struct objlock_task_owner){ .handle = task->id };
	if (mix.tasks && !task->id && !a_request_is_suspended()) {
		note(thread, "opens a task owner", NULL);
		perform(thread, OBJLOCK_IOC_OPEN_OWNER, device());
		*task = (struct owner){
			.scope = OBJLOCK_SCOPE_SPACE, .id = call->handle,
			.opener = thread->owner.job,
		};
	} else if (task->id && task->opener == thread->owner.job && one_in(3)) {
		note(thread, "closes a task owner", &(struct request){ .owner = task });
		end_task(task, false);
		perform(thread, OBJLOCK_IOC_CLOSE_OWNER, device());
	} else {
		return false;
	}
	expect_cause(thread, OBJLOCK_CAUSE_NONE);
	settle(NULL);
	return true;
}

bool step_start_thread(struct thread *thread)
{
	struct thread *new = thread->process->threads + random_below(mix.threads);

	if (new->owner.id)
		return false;
	start_thread(thread, new);
	new->owner.id = actor_of(new)->job.thread;
	new->owner.job = thread->owner.job;
	if (actor_of(new)->job.id != new->owner.job->id)
		disagree("a new thread is not in the job of its process");
	note(new, "starts", NULL);
	settle(NULL);
	return true;
}

bool step_exit_thread(struct thread *thread)
{
	if (thread == thread->process->threads || waits_for_space(thread))
		return false;
	note(thread, "exits", NULL);
	order(thread, EXIT_THREAD, 0);
	await_thread_exit(thread);
	end_thread(thread, false);
	stats();
	settle_late(false);
	return true;
}
