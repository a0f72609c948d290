// SPDX-License-Identifier: MIT
/* One process, and nobody in its way. */
#include <db.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/sem.h>
#include <unistd.h>

#include "bench.h"

#define MANY OBJLOCK_ENTRIES_MAX

static struct objlock_entry by_handle[MANY], by_name;
static struct sembuf down[MANY], up[MANY];
static int files[MANY], semaphores;
static DB_ENV *environment;
static u_int32_t locker;

static void one_by_handle(unsigned int number)
{
	lock_and_unlock_handle(by_handle[0].object.handle);
}

static void one_by_name(unsigned int number)
{
	lock_and_unlock(&by_name, 1);
}

static void many_by_handle(unsigned int number)
{
	lock_and_unlock(by_handle, MANY);
}

static void one_flock(unsigned int number)
{
	if (flock(files[0], LOCK_EX) || flock(files[0], LOCK_UN))
		abort();
}

static void many_flocks(unsigned int number)
{
	for (int i = 0; i < 2 * MANY; i++)
		if (flock(files[i % MANY], i < MANY ? LOCK_EX : LOCK_UN))
			abort();
}

static void open_flock_close(unsigned int number)
{
	int fd = open("/tmp/lock0", O_RDWR);

	if (flock(fd, LOCK_EX) || close(fd))
		abort();
}

static void one_fcntl(unsigned int number)
{
	static const struct flock on = { .l_type = F_WRLCK }, off = { .l_type = F_UNLCK };

	if (fcntl(files[0], F_OFD_SETLKW, &on) || fcntl(files[0], F_OFD_SETLKW, &off))
		abort();
}

static void one_semaphore(unsigned int number)
{
	if (semop(semaphores, down, 1) || semop(semaphores, up, 1))
		abort();
}

static void many_semaphores(unsigned int number)
{
	if (semop(semaphores, down, MANY) || semop(semaphores, up, MANY))
		abort();
}

static void berkeley_db(unsigned int number)
{
	DBT name = { .data = "BENCH/N0", .size = 8 };
	DB_LOCK lock;

	if (environment->lock_get(environment, locker, 0, &name, DB_LOCK_WRITE, &lock) ||
	    environment->lock_put(environment, &lock))
		abort();
}

void bench_alone(void)
{
	static const struct work works[] = {
		{ "two empty ioctls", empty_ioctls, 10000 },
		{ "by handle", one_by_handle, 10000 },
		{ "flock", one_flock, 10000 },
		{ "by name", one_by_name, 10000 },
		{ "open, flock, close", open_flock_close, 2000 },
		{ "OFD fcntl", one_fcntl, 5000 },
		{ "semop", one_semaphore, 5000 },
		{ "Berkeley DB", berkeley_db, 10000 },
		{ "50 by handle", many_by_handle, 400 },
		{ "50 flocks", many_flocks, 200 },
		{ "50 semaphores", many_semaphores, 1000 },
	};

	semaphores = must(semget(IPC_PRIVATE, MANY, 0600));
	for (int i = 0; i < MANY; i++) {
		by_handle[i].object.handle = make_numbered(i);
		by_handle[i].state = OBJLOCK_EXCL;
		files[i] = open_lock_file(i);
		down[i] = (struct sembuf){ i, -1, SEM_UNDO };
		up[i] = (struct sembuf){ i, 1, SEM_UNDO };
		must(semctl(semaphores, i, SETVAL, 1));
	}
	by_name = (struct objlock_entry){ .object = numbered(0), .state = OBJLOCK_EXCL };
	if (db_env_create(&environment, 0) ||
	    environment->open(environment, "/tmp", DB_CREATE | DB_INIT_LOCK, 0600) ||
	    environment->lock_id(environment, &locker))
		abort();
	compare(works, COUNT(works));
}
