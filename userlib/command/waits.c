// SPDX-License-Identifier: MIT
/* A listing is no snapshot, so nothing here relies on two rows having been true at once. */
#include <stdlib.h>
#include <string.h>

#include "describe.h"
#include "waits.h"

static int compare(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

static int by_resource(const void *left, const void *right)
{
	const struct objlock_lock *a = left, *b = right;

	return compare(a->object.handle, b->object.handle) ?:
	       compare(a->key_type, b->key_type) ?:
	       compare(a->key_length, b->key_length) ?:
	       memcmp(a->key, b->key, a->key_length);
}

static uint64_t place(const struct objlock_lock *lock)
{
	return lock->status == OBJLOCK_STATUS_HELD ? 0 : lock->request;
}

static int by_resource_and_place(const void *left, const void *right)
{
	const struct objlock_lock *a = left, *b = right;

	return by_resource(a, b) ?: compare(place(a), place(b)) ?:
	       compare(a->owner.id, b->owner.id) ?: compare(b->state, a->state);
}

static int by_request(const void *left, const void *right)
{
	const struct objlock_lock *const *a = left, *const *b = right;

	/* What was asked for goes before what that implies. */
	return compare((*a)->request, (*b)->request) ?:
	       compare((*a)->origin == OBJLOCK_ORIGIN_IMPLIED,
		       (*b)->origin == OBJLOCK_ORIGIN_IMPLIED) ?:
	       by_resource(*a, *b);
}

static int by_owner(const void *left, const void *right)
{
	const struct held_up *a = left, *b = right;

	return compare(a->owner, b->owner) ?: compare(a->request, b->request);
}

/* An array that grows only through this is full when its count is a power of two. */
static void *make_room(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : resize(array, 2 * count, size);
}

static void add_link(struct waits *waits, struct held_up link)
{
	waits->held_up = make_room(waits->held_up, waits->held_up_count, sizeof(link));
	waits->held_up[waits->held_up_count++] = link;
}

static void index_owners(struct waits *waits)
{
	waits->held_up = resize(NULL, 0, sizeof(*waits->held_up));
	for (size_t i = 0; i < waits->request_count; i++) {
		const struct objlock_lock *row = waits->requests[i].rows[0];
		/* A job's number is its id as an owner. A request may name a space unattached. */
		bool named = row->owner.scope == OBJLOCK_SCOPE_SPACE &&
			     row->owner.id != row->attached;
		uint64_t ids[] = {
			row->owner.job, row->thread, row->attached, named ? row->owner.id : 0
		};

		for (size_t k = 0; k < COUNT_OF(ids); k++)
			if (ids[k])
				add_link(waits, (struct held_up){ .owner = ids[k], .request = i });
	}
	qsort(waits->held_up, waits->held_up_count, sizeof(*waits->held_up), by_owner);
}

static int keep(const struct objlock_lock *lock, void *data)
{
	struct waits *waits = data;

	waits->rows = make_room(waits->rows, waits->count, sizeof(*lock));
	waits->rows[waits->count++] = *lock;
	return 0;
}

void waits_load(struct waits *waits)
{
	size_t waiting = 0;
	int error;

	*waits = (struct waits){ .rows = resize(NULL, 0, sizeof(*waits->rows)) };
	error = objlock_each_lock(device(), 0, 0, OBJLOCK_LIST_WAITERS, keep, waits);
	if (error)
		die_refused(error, "cannot list locks");
	qsort(waits->rows, waits->count, sizeof(*waits->rows), by_resource_and_place);

	waits->waiters = resize(NULL, waits->count, sizeof(*waits->waiters));
	for (size_t i = 0; i < waits->count; i++)
		if (waits->rows[i].status != OBJLOCK_STATUS_HELD)
			waits->waiters[waiting++] = &waits->rows[i];
	qsort(waits->waiters, waiting, sizeof(*waits->waiters), by_request);

	waits->requests = resize(NULL, waiting, sizeof(*waits->requests));
	for (size_t i = 0; i < waiting; i++) {
		if (!i || waits->waiters[i]->request != waits->waiters[i - 1]->request)
			waits->requests[waits->request_count++] =
				(struct waiting_request){ .rows = &waits->waiters[i] };
		waits->requests[waits->request_count - 1].count++;
	}
	index_owners(waits);
}

void waits_free(struct waits *waits)
{
	free(waits->rows);
	free(waits->waiters);
	free(waits->requests);
	free(waits->held_up);
	family_free();
}

/* Whether @guest is a thread of the job @host, or an open file that counts for @host. */
static bool is_host_of(const struct objlock_owner *host, const struct objlock_owner *guest)
{
	if (guest->scope == OBJLOCK_SCOPE_OPEN && guest->space[0])
		return !strncmp(host->space, guest->space, sizeof(host->space));
	if (guest->scope == OBJLOCK_SCOPE_OPEN)
		return guest->job && guest->job == host->job && host->scope != OBJLOCK_SCOPE_SPACE;
	return host->scope == OBJLOCK_SCOPE_JOB && guest->scope == OBJLOCK_SCOPE_THREAD &&
	       host->job == guest->job;
}

static bool conflict(const struct objlock_lock *a, const struct objlock_lock *b)
{
	return (lock_is_slot(a) || !(objlock_compatible(a->state) & 1U << b->state)) &&
	       a->owner.id != b->owner.id && !is_host_of(&a->owner, &b->owner) &&
	       !is_host_of(&b->owner, &a->owner);
}

/* Whether those who have slots leave one for a waiter. Its resource's rows begin at @row. */
static bool has_room(const struct objlock_lock *waiter, const struct objlock_lock *row)
{
	unsigned int taken = 0;

	for (; lock_is_slot(waiter) && row->status == OBJLOCK_STATUS_HELD; row++) {
		if (!lock_is_slot(row))
			return false;
		if (row->owner.id == waiter->owner.id)
			return true;
		taken += !taken || row->owner.id != row[-1].owner.id;
	}
	return lock_is_slot(waiter) && taken < waiter->detail;
}

/* Like bsearch(), but finds the first item that is not below @key. */
static const void *lower_bound(const void *key, const void *array, size_t count, size_t size,
			       comparison_fn_t order)
{
	size_t low = 0;

	while (low < count) {
		size_t middle = low + (count - low) / 2;

		if (order((const char *)array + middle * size, key) < 0)
			low = middle + 1;
		else
			count = middle;
	}
	return (const char *)array + low * size;
}

void waits_each_blocker(const struct waits *waits, const struct waiting_request *request,
			blocker_visitor visit, void *data)
{
	const struct objlock_lock *waiter, *row, *told;
	bool held = false, queued = false;

	for (size_t i = 0; i < request->count; i++) {
		waiter = request->rows[i];
		told = NULL;
		row = lower_bound(waiter, waits->rows, waits->count, sizeof(*row), by_resource);
		if (has_room(waiter, row))
			continue;
		for (; row->status == OBJLOCK_STATUS_HELD; row++) {
			/* An owner's strongest lock comes first, and speaks for the others. */
			if (!conflict(waiter, row) || (told && told->owner.id == row->owner.id))
				continue;
			if (visit(waiter, row, data))
				return;
			told = row;
			held = true;
		}
	}
	for (size_t i = 0; !held && i < request->count; i++) {
		waiter = request->rows[i];
		for (row = waiter; row > waits->rows && !by_resource(--row, waiter);) {
			if (!conflict(waiter, row))
				continue;
			if (visit(waiter, row, data))
				return;
			queued = true;
			break;
		}
	}
	if (!held && !queued)
		visit(request->rows[0], NULL, data);
}

/* A process through which an owner may wait. For a job, @tid is 0: any thread counts. */
struct parent {
	pid_t pid, tid;
	uint64_t owner;
};

static int by_parent(const void *left, const void *right)
{
	const struct parent *a = left, *b = right;

	return compare(a->pid, b->pid) ?: compare(a->owner, b->owner);
}

/* The nearest of an owner's processes speaks for it, and its own request before any. */
static bool is_linked(const struct waits *waits, size_t first, size_t request, uint64_t owner)
{
	const struct objlock_lock *waiter = waits->requests[request].rows[0];

	for (size_t i = first; i < waits->held_up_count; i++)
		if (waits->held_up[i].owner == owner)
			return true;
	return owner == waiter->owner.job;
}

static void link_ancestors(struct waits *waits, size_t request, const struct parent *parents,
			   size_t count)
{
	const struct relative *child = family_find(waits->requests[request].rows[0]->owner.pid);
	size_t first = waits->held_up_count;
	bool unseen = false;

	for (; child && child->awaited; child = child->parent) {
		struct parent key = { .pid = child->parent->status.pid };
		const struct parent *at = lower_bound(&key, parents, count, sizeof(key), by_parent);

		for (; at < parents + count && at->pid == key.pid; at++) {
			enum awaited awaited = family_awaits(child, at->tid);

			if (awaited && !is_linked(waits, first, request, at->owner))
				add_link(waits, (struct held_up){
					.owner = at->owner, .request = request, .child = child,
					.tid = at->tid, .unseen = unseen || awaited != AWAITED,
				});
		}
		unseen |= child->awaited != AWAITED;
	}
}

void waits_follow_children(struct waits *waits)
{
	struct parent *parents = resize(NULL, 2 * waits->count, sizeof(*parents));
	size_t count = 0;

	for (size_t i = 0; i < waits->count; i++) {
		const struct objlock_owner *owner = &waits->rows[i].owner;

		if (waits->rows[i].status != OBJLOCK_STATUS_HELD)
			continue;
		if (owner->pid)
			parents[count++] = (struct parent){ owner->pid, owner->tid, owner->id };
		if (owner->called_pid)
			parents[count++] = (struct parent){ owner->called_pid, 0, owner->id };
	}
	qsort(parents, count, sizeof(*parents), by_parent);
	for (size_t i = 0; i < waits->request_count; i++)
		link_ancestors(waits, i, parents, count);
	qsort(waits->held_up, waits->held_up_count, sizeof(*waits->held_up), by_owner);
	free(parents);
}

static const struct held_up *first_link(const struct waits *waits, uint64_t owner)
{
	struct held_up key = { .owner = owner };

	return lower_bound(&key, waits->held_up, waits->held_up_count, sizeof(key), by_owner);
}

const struct held_up *waits_next(const struct waits *waits, const struct objlock_lock *blocker,
				 const struct held_up *previous)
{
	const struct held_up *link = previous ? previous + 1 : first_link(waits, blocker->owner.id);

	for (; link < waits->held_up + waits->held_up_count && link->owner == blocker->owner.id;
	     link++)
		if (blocker->status == OBJLOCK_STATUS_HELD ||
		    blocker->request == waits->requests[link->request].rows[0]->request)
			return link;
	return NULL;
}
