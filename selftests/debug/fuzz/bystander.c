// SPDX-License-Identifier: MIT
/*
 * The fuzzer itself keeps two locks while each program runs: one taken, and one given. The
 * program knows their objects and an id, and has forked copies of their pages.
 */
#include <sys/ioctl.h>

#include "fuzz.h"

struct bystander bystander;

static struct objlock_kept *given;
static uint64_t job, token;

static void expect_new_token(void)
{
	struct objlock_grant grant;

	if (objlock_take_grant(given, OBJLOCK_NO_WAIT, &grant))
		finding("the bystander cannot take its lock: %s", objlock_cause_text(cause()));
	if (grant.counter <= token)
		finding("the bystander's token did not grow");
	token = grant.counter;
	must(objlock_give(given));
}

void bystander_begin(void)
{
	struct objlock_job own;

	must(objlock_get_job(device(), &own));
	job = own.id;
	bystander.taken = (struct objlock_keep){
		.handle = make("QGPL/TAKEN", OBJLOCK_TYPE_DTAARA), .state = OBJLOCK_SHRNUP,
	};
	must(ioctl(device(), OBJLOCK_IOC_KEEP, &bystander.taken));
	must(ioctl(device(), OBJLOCK_IOC_TAKE, &(struct objlock_take){ .id = bystander.taken.id }));
	bystander.given = make("QGPL/GIVEN", OBJLOCK_TYPE_DTAARA);
	must(objlock_keep(device(), bystander.given, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, &given));
	/* The object is new, so this follows a delete of the one that the last program had. */
	expect_new_token();
}

static int count_takes(const struct objlock_lock *lock, void *takes)
{
	if (lock->status != OBJLOCK_STATUS_HELD)
		return 0;
	if (lock->owner.id == job)
		*(uint64_t *)takes += lock->count;
	else if (lock->state > OBJLOCK_SHRNUP)
		finding("%s is held beside the bystander's lock", objlock_state_name(lock->state));
	return 0;
}

void check_bystander(int fd)
{
	uint64_t takes = 0;

	if (objlock_each_lock(fd, bystander.taken.handle, 0, 0, count_takes, &takes) || takes != 1)
		finding("the bystander has %llu takes", (unsigned long long)takes);
}

void bystander_end(void)
{
	struct objlock_describe describe = { .ref.handle = bystander.given };

	check_bystander(device());
	/* A lock that is given does not protect its object from a delete. */
	if (!objlock_describe(device(), &describe))
		expect_new_token();
	must(objlock_forget(given));
	must(ioctl(device(), OBJLOCK_IOC_FORGET,
		   &(struct objlock_take){ .id = bystander.taken.id }));
}
