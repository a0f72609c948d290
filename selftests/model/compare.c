// SPDX-License-Identifier: MIT
/* Holding what the device says against the model. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "causes.h"
#include "history.h"

#define ROWS	1024
#define BATCH	16

void expect_cause(struct thread *thread, unsigned int cause)
{
	const struct actor *actor = actor_of(thread);
	unsigned int got = actor->result < 0 ? actor->why.cause : 0;

	/* Which of the two a missing member gives depends on how and when it was named. */
	if (got == OBJLOCK_CAUSE_NO_MEMBER)
		got = OBJLOCK_CAUSE_NO_OBJECT;
	if (got != cause || (actor->result < 0 && actor->result != -errno_of(cause)))
		disagree("thread %" PRIu64 " got %d (%s); the model says: %s", thread->owner.id,
			 actor->result, objlock_cause_text(got),
			 cause ? objlock_cause_text(cause) : "success");
	tally.causes[cause]++;
}

void expect_grants(const struct request *request, const struct actor *actor)
{
	for (unsigned int i = 0; i < request->count; i++) {
		const struct claim *claim = request->locks[i].claims;
		const struct objlock_grant *grant = &actor->grants[i];
		bool abandoned = grant->flags & OBJLOCK_GRANT_ABANDONED;

		if (request->marks[i] != EITHER && abandoned != (request->marks[i] == ABANDONED))
			disagree("entry %u is%s reported as abandoned", i, abandoned ? "" : " not");
		tally.abandonments += abandoned;
		if (!grant->counter != (claim->state < OBJLOCK_EXCLRD && !is_slot(claim)))
			disagree("entry %u has the token %llu", i, grant->counter);
		if (!claim->key && grant->counter > claim->object->newest_token)
			claim->object->newest_token = grant->counter;
		/* What is collected was granted some time ago. */
		if (request->async)
			continue;
		if (grant->handle != claim->object->handle)
			disagree("entry %u has another object's handle", i);
		if (grant->counter && !claim->key && grant->counter <= claim->object->token)
			disagree("the token of entry %u did not grow", i);
	}
}

void expect_blocker(const struct request *request, const struct actor *actor)
{
	const struct objlock_lock *blocker = &actor->why.blocker;
	int entry = actor->why.entry;

	if (request->purpose == TO_LOCK && (entry < 0 || entry >= request->count))
		disagree("the refusal blames entry %d", entry);
	for_each(hold, world.holds, world.held)
		if (blocker->status == OBJLOCK_STATUS_HELD &&
		    hold->owner->id == blocker->owner.id &&
		    (request->purpose == TO_LOCK ?
			     hold_blocks_lock(hold, request, &request->locks[entry]) :
			     hold_blocks(hold, request)))
			return;
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->id == blocker->request && (*waiter)->barrier &&
		    waiter_precedes(*waiter, request))
			return;
	disagree("owner %llu is blamed for entry %d, but is not in its way", blocker->owner.id,
		 entry);
}

static const struct thread *thread_with_id(uint64_t id)
{
	for_each(thread, world.threads, THREADS)
		if (thread->owner.id == id)
			return thread;
	disagree("the cycle names thread %" PRIu64 ", which does not exist", id);
}

static bool waits_on_thread(const struct owner *owner, const struct thread *thread)
{
	return could_release(thread, owner) || waits_for_process(owner, thread->process) ||
	       (owner->opener && waits_on_thread(owner->opener, thread));
}

static bool is_link(const struct thread *waiter, uint64_t holder, const struct thread *next)
{
	for_each(hold, world.holds, world.held)
		if (hold->owner->id == holder && waits_on_thread(hold->owner, next) &&
		    (hold_blocks(hold, waiter->sleeps_in) ||
		     hold_takes_room(hold, waiter->sleeps_in)))
			return true;
	return false;
}

void expect_cycle(const struct request *victim, const struct actor *actor, uint32_t stuck)
{
	unsigned int length = actor->why.length;

	if (!length || length % 2 || length > 2 * THREADS ||
	    actor->cycle[0].thread != victim->thread_id)
		disagree("a cycle of %u rows starts at thread %llu", length,
			 actor->cycle[0].thread);
	for (unsigned int i = 0; i < length; i += 2) {
		const struct thread *waiter = thread_with_id(actor->cycle[i].thread);
		const struct thread *next = thread_with_id(actor->cycle[(i + 2) % length].thread);

		if (!waiter->sleeps_in || !(stuck & request_bit(waiter->sleeps_in)) ||
		    !is_link(waiter, actor->cycle[i + 1].owner.id, next))
			disagree("rows %u and %u of the cycle are no link of a deadlock", i, i + 1);
		if (waiter->sleeps_in->began_waiting > victim->began_waiting)
			disagree("row %u of the cycle began to wait after the victim", i);
	}
}

/* A row of a listing. It has no padding, so rows compare as bytes. */
struct row {
	uint64_t handle, owner, thread;
	uint8_t place;		/* in the queue, from 1 */
	uint8_t key, state, status, origin, barrier;
	uint16_t count;
};

struct table {
	struct row rows[ROWS];
	unsigned int count;
};

static struct table modelled, listed;
static struct objlock_lock listing[ROWS];
static unsigned int listing_count;
/* The device's ids of the waiting requests, in order. */
static uint64_t arrivals[ROWS];
static unsigned int arrival_count;

/* How many rows share a count is the module's affair, and so are the counts of implied locks. */
static struct row *find_row(struct table *table, const struct row *row)
{
	for_each(other, table->rows, table->count)
		if (other->handle == row->handle && other->owner == row->owner &&
		    !memcmp(other, row, offsetof(struct row, count)))
			return other;
	return NULL;
}

static void add_row(struct table *table, struct row row)
{
	struct row *same = find_row(table, &row);

	if (row.status != OBJLOCK_STATUS_HELD || row.origin == OBJLOCK_ORIGIN_IMPLIED)
		row.count = 0;
	if (same)
		same->count += row.count;
	else
		table->rows[table->count++] = row;
}

static void add_lock(const struct lock *lock, struct row row)
{
	for_each(claim, lock->claims, lock->count) {
		row.handle = claim->object->handle;
		row.key = claim->key;
		row.state = claim->state == CHANGING ? OBJLOCK_SHRUPD : claim->state;
		add_row(&modelled, row);
		if (row.status == OBJLOCK_STATUS_HELD && row.origin != OBJLOCK_ORIGIN_UNCOLLECTED)
			row.origin = OBJLOCK_ORIGIN_IMPLIED;
	}
}

static void tabulate_model(void)
{
	modelled.count = 0;
	for_each(hold, world.holds, world.held)
		add_lock(&hold->lock, (struct row){
			.owner = hold->owner->id, .status = OBJLOCK_STATUS_HELD,
			.origin = hold->origin, .count = 1,
		});
	for_each(waiter, world.queue, world.queued) {
		const struct request *request = *waiter;

		for_each(lock, request->locks, request->count)
			add_lock(lock, (struct row){
				.owner = request->owner->id, .thread = request->thread_id,
				.place = waiter - world.queue + 1, .barrier = request->barrier,
				.status = request->async ? OBJLOCK_STATUS_REQ : OBJLOCK_STATUS_WAIT,
			});
	}
}

/* Where a request id is, or belongs, among the arrivals. */
static unsigned int place_of(uint64_t id)
{
	unsigned int place = 0;

	while (place < arrival_count && arrivals[place] < id)
		place++;
	return place;
}

static bool has_arrived(uint64_t id)
{
	return place_of(id) < arrival_count && arrivals[place_of(id)] == id;
}

void read_listing(void)
{
	struct objlock_list list = { 0 };
	int count;

	listing_count = 0;
	do {
		list.rows = OBJLOCK_POINTER(listing + listing_count);
		list.capacity = BATCH;
		count = must(ioctl(device(), OBJLOCK_IOC_LIST_LOCKS, &list));
		listing_count += count;
		must(listing_count + BATCH <= ROWS ? 0 : -E2BIG);
	} while (count);

	arrival_count = 0;
	for_each(lock, listing, listing_count) {
		uint64_t *place = arrivals + place_of(lock->request);

		if (lock->status == OBJLOCK_STATUS_HELD || has_arrived(lock->request))
			continue;
		memmove(place + 1, place, (arrivals + arrival_count++ - place) * sizeof(*place));
		*place = lock->request;
	}
}

bool listed_as_waiting(const struct request *request)
{
	return has_arrived(request->id);
}

static void tabulate_listing(void)
{
	listed.count = 0;
	for_each(lock, listing, listing_count) {
		struct row row = {
			.handle = lock->object.handle, .owner = lock->owner.id,
			.key = lock->key_length ? lock->key[lock->key_length - 1] : 0,
			.state = lock->state, .status = lock->status, .count = lock->count,
			.barrier = lock->flags & OBJLOCK_LOCK_BARRIER, .thread = lock->thread,
		};

		if (lock->status == OBJLOCK_STATUS_HELD)
			row.origin = lock->origin;
		else
			row.place = place_of(lock->request) + 1;
		add_row(&listed, row);
	}
}

static bool has_row(struct table *table, const struct row *row)
{
	const struct row *same = find_row(table, row);

	return same && same->count == row->count;
}

bool listing_agrees(void)
{
	read_listing();
	tabulate_listing();
	tabulate_model();
	if (listed.count != modelled.count)
		return false;
	for_each(row, listed.rows, listed.count)
		if (!has_row(&modelled, row))
			return false;
	for (unsigned int i = 0; i < world.queued; i++) {
		struct request *request = world.queue[i];

		if (request->id_before_restart && request->id_before_restart != arrivals[i])
			return false;
		request->id = arrivals[i];
	}
	return true;
}

static void print_row(const char *side, const struct row *row)
{
	const char *path = "?";

	for_each(object, world.objects, OBJECTS)
		if (object->handle == row->handle)
			path = object->path;
	printf("# %-11s %-11s key %u %-7s owner %" PRIu64, side, path, row->key,
	       objlock_state_name(row->state), row->owner);
	if (row->place)
		printf(" waits: place %u, thread %" PRIu64 "%s%s\n", row->place, row->thread,
		       row->status == OBJLOCK_STATUS_REQ ? ", async" : "",
		       row->barrier ? ", barrier" : "");
	else
		printf(" holds: origin %u, count %u\n", row->origin, row->count);
}

void print_listings(void)
{
	listing_agrees();
	for_each(row, modelled.rows, modelled.count)
		print_row(has_row(&listed, row) ? "both" : "MODEL ONLY", row);
	for_each(row, listed.rows, listed.count)
		if (!has_row(&modelled, row))
			print_row("DEVICE ONLY", row);
	for_each(waiter, world.queue, world.queued)
		if ((*waiter)->id_before_restart && !has_arrived((*waiter)->id_before_restart))
			printf("# the restarted request of thread %" PRIu64 " has lost its id\n",
			       (*waiter)->thread_id);
}
