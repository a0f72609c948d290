// SPDX-License-Identifier: MIT
/*
 * Makes each allocation and user copy of a call fail in turn. The call must
 * give ENOMEM or EFAULT, change nothing, and work when it is made again. Each
 * attempt is a new job, so that no cache of an earlier one hides an allocation.
 */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/wait.h>

#include <kselftest.h>

#include "../inject.h"
#include "../pages.h"
#include "faults.h"
#include "seeded.h"

/* How an attempt ends, as an exit status. A call may do without what it could not get. */
enum outcome { NO_FAULT = 100, CLEAN_ERROR, COPED, WRONG };

/* All that can be seen of the state. Listings are summed up, in whatever order. */
struct snapshot {
	uint64_t locks, objects, counts, descriptor, job, pages;
};

static uint64_t digest(const void *data, size_t size)
{
	uint64_t hash = 0xcbf29ce484222325;

	for (size_t i = 0; i < size; i++)
		hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
	return hash;
}

/* Which processes a job has is no part of its locks, and "since" wavers by a tick. */
static int add_lock(const struct objlock_lock *lock, void *sum)
{
	struct objlock_lock row = *lock;

	row.owner = (struct objlock_owner){ .id = lock->owner.id };
	row.since = 0;
	*(uint64_t *)sum += digest(&row, sizeof(row));
	return 0;
}

static int add_object(const struct objlock_object *object, void *sum)
{
	*(uint64_t *)sum += digest(object, sizeof(*object));
	return 0;
}

static uint64_t digest_job(void)
{
	struct objlock_use use = { .object = named("ALIAS", OBJLOCK_TYPE_FILE) };
	bool overridden = objlock_use(device(), &use) != -ENOENT;
	struct objlock_libl libl;
	struct objlock_job job;

	must(objlock_get_job(device(), &job));
	must(objlock_get_libl(device(), &libl));
	return digest(&job, sizeof(job)) + digest(&libl, sizeof(libl)) + overridden;
}

static struct snapshot take_snapshot(const struct scenario *scenario)
{
	struct snapshot snapshot = { .descriptor = must(dup(0)) };
	struct objlock_describe qsys = { .ref = named("QSYS", OBJLOCK_TYPE_LIB) };
	struct objlock_stats now = stats();

	close(snapshot.descriptor);
	must(objlock_each_lock(device(), 0, 0, 0, add_lock, &snapshot.locks));
	must(objlock_each_object(device(), scene.library, 0, 0, add_object, &snapshot.objects));
	must(objlock_describe(device(), &qsys));
	add_object(&qsys.object, &snapshot.objects);
	/* A failed first call may leave an empty job, with its QTEMP. */
	if (scenario->first_call)
		now.objects = 0;
	else
		snapshot.job = digest_job();
	snapshot.pages = find_kept_pages(NULL, 0);
	if (scenario->meets_given)
		now.locks = 0;
	now.jobs = 0;
	now.threads = 0;
	snapshot.counts = digest(&now, offsetof(struct objlock_stats, grants));
	return snapshot;
}

static bool is_unchanged(struct snapshot before, struct snapshot after)
{
	static const char *const parts[] = {
		"locks", "objects", "counts", "descriptors", "job", "mappings",
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(parts); i++)
		if (((uint64_t *)&before)[i] != ((uint64_t *)&after)[i])
			ksft_print_msg("the failed call changed the %s\n", parts[i]);
	return !memcmp(&before, &after, sizeof(before));
}

/* Returns the errno, or 0. */
static int make_call(const struct scenario *scenario)
{
	void *argument = _IOC_SIZE(scenario->command) ? &call.request : NULL;

	if (!scenario->command) {
		call.fd = open(BOUND_FILE, O_RDWR);
		return call.fd < 0 ? errno : 0;
	}
	return ioctl(call.fd, scenario->command, argument) < 0 ? errno : 0;
}

static enum outcome finish(const struct scenario *scenario, enum outcome outcome)
{
	if (!scenario->finish || scenario->finish())
		return outcome;
	ksft_print_msg("something is left after the call\n");
	return WRONG;
}

static enum outcome call_with_fault(const struct scenario *scenario, unsigned int nth,
				    struct snapshot before)
{
	struct call prepared = call;
	bool happened;
	int error;

	inject_fault(nth);
	error = make_call(scenario);
	happened = end_injection();
	if (error == scenario->error)
		return finish(scenario, happened ? COPED : NO_FAULT);
	if (!happened || (error != ENOMEM && error != EFAULT)) {
		ksft_print_msg("the call gave: %s (%s)\n", strerror(error),
			       objlock_cause_text(cause()));
		return WRONG;
	}
	if (!is_unchanged(before, take_snapshot(scenario)))
		return WRONG;
	call = prepared;
	error = make_call(scenario);
	if (error == scenario->error)
		return finish(scenario, CLEAN_ERROR);
	ksft_print_msg("made again, the call gave: %s\n", strerror(error));
	return WRONG;
}

static enum outcome outcome_of(pid_t child)
{
	int status;

	must(waitpid(child, &status, 0));
	return WIFEXITED(status) && WEXITSTATUS(status) >= NO_FAULT ? WEXITSTATUS(status) : WRONG;
}

static enum outcome attempt(const struct scenario *scenario, unsigned int nth)
{
	struct snapshot before;
	enum outcome outcome;
	pid_t child;

	set_scene();
	scenario->prepare();
	before = take_snapshot(scenario);
	if (!scenario->first_call) {
		outcome = call_with_fault(scenario, nth, before);
	} else {
		child = must(fork());
		if (!child)
			_exit(call_with_fault(scenario, nth, before));
		outcome = outcome_of(child);
	}
	return outcome;
}

static int try_to_delete(const struct objlock_object *object, void *data)
{
	struct objlock_delete deletion = { .object.handle = object->ref.handle };

	if (!(object->attributes.flags & OBJLOCK_OBJECT_SYSTEM))
		objlock_delete(device(), &deletion);
	return 0;
}

/* Each round frees what the one before had to leave for its dependents. */
static void clear_scene(uint64_t objects_before)
{
	for (int round = 0; round < 4 && stats().objects > objects_before; round++)
		must(objlock_each_object(device(), 0, 0, 0, try_to_delete, NULL));
}

static enum outcome attempt_as_new_job(const struct scenario *scenario, unsigned int nth)
{
	uint64_t objects_before = stats().objects;
	pid_t child = must(fork());
	enum outcome outcome;

	if (!child)
		_exit(attempt(scenario, nth));
	outcome = outcome_of(child);
	clear_scene(objects_before);
	unlink(BOUND_FILE);
	if (outcome == WRONG)
		ksft_print_msg("that was at fault %u\n", nth);
	return outcome;
}

/* A short run tries one fault of each call. */
static bool survives_faults(const struct scenario *scenario, unsigned int *total)
{
	unsigned int nth = long_run() ? 1 : 1 + random_below(1 + random_below(12));
	enum outcome outcome;

	do {
		outcome = attempt_as_new_job(scenario, nth++);
		*total += outcome != NO_FAULT;
	} while (long_run() && outcome != NO_FAULT && outcome != WRONG);
	return outcome != WRONG;
}

static bool covers_every_ioctl(void)
{
	for (unsigned int number = _IOC_NR(OBJLOCK_IOC_FEATURES);
	     number <= _IOC_NR(OBJLOCK_IOC_JOURNAL); number++) {
		const struct scenario *scenario = scenarios;

		while (scenario->name && _IOC_NR(scenario->command) != number)
			scenario++;
		if (!scenario->name)
			return false;
	}
	return true;
}

static bool is_chosen(const struct scenario *scenario, char **words)
{
	for (char **word = words; *word; word++)
		if (strstr(scenario->name, *word))
			return true;
	return !*words;
}

/* With arguments, it makes only the calls that have one of them in their names. */
int main(int argc, char **argv)
{
	struct objlock_listener *listener;
	unsigned int count = 0, faults = 0;

	for (const struct scenario *scenario = scenarios; scenario->name; scenario++)
		count += is_chosen(scenario, argv + 1);
	ksft_print_header();
	ksft_set_plan(count + 1);
	choose_seed();
	injection_init();
	/* Events are only allocated for a listener. */
	must(objlock_listen(device(), &listener));
	/* Make this job, with its QTEMP, before any objects are counted. */
	cause();

	for (const struct scenario *scenario = scenarios; scenario->name; scenario++)
		if (is_chosen(scenario, argv + 1))
			ksft_test_result(survives_faults(scenario, &faults), "%s\n",
					 scenario->name);
	ksft_print_msg("%u faults in %u calls\n", faults, count);
	ksft_test_result(faults && covers_every_ioctl(), "covers_every_ioctl\n");
	objlock_listener_close(listener);
	ksft_finished();
}
