// SPDX-License-Identifier: MIT
/* The ioctls, a function each. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <time.h>

#include <objlock/objlock.h>

#define DEFAULT_WAITRCD_MS 60000

static inline int call(int fd, unsigned long command, const void *argument)
{
	int result = ioctl(fd, command, argument);

	return result < 0 ? -errno : result;
}

static __attribute__((cold, noinline, unused)) int set_errno(int error)
{
	errno = -error;
	return error;
}

/* The C library's ioctl() is a tenth of what objlock_lock() costs beyond the system call. */
static inline int call_directly(int fd, unsigned long command, const void *argument)
{
#if defined(__x86_64__) && defined(__LP64__)
	int result = SYS_ioctl;

	__asm__ volatile("syscall" : "+a"(result) : "D"(fd), "S"(command), "d"(argument)
			 : "rcx", "r11", "memory");
	return result < 0 ? set_errno(result) : result;
#else
	return call(fd, command, argument);
#endif
}

int objlock_open(void)
{
	int fd = open(OBJLOCK_DEVICE, O_RDWR | O_CLOEXEC);

	return fd < 0 ? -errno : fd;
}

const char *objlock_open_advice(int error)
{
	switch (error < 0 ? -error : error) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return "the objlock module is not loaded; as root, run: modprobe objlock";
	case EACCES:
	case EPERM:
		return "no permission to open " OBJLOCK_DEVICE
		       "; as root, run: usermod -aG objlock USER, then log in again";
	default:
		return strerror(error < 0 ? -error : error);
	}
}

int objlock_get_features(int fd, struct objlock_features *features)
{
	return call(fd, OBJLOCK_IOC_FEATURES, features);
}

int objlock_get_stats(int fd, struct objlock_stats *stats)
{
	return call(fd, OBJLOCK_IOC_STATS, stats);
}

int objlock_explain(int fd, struct objlock_explain *why, struct objlock_lock *cycle,
		    unsigned int capacity)
{
	*why = (struct objlock_explain){ .cycle = OBJLOCK_POINTER(cycle), .capacity = capacity };
	return call(fd, OBJLOCK_IOC_EXPLAIN, why);
}

int64_t objlock_after(uint64_t milliseconds)
{
	struct timespec now;
	int64_t start;

	clock_gettime(CLOCK_MONOTONIC, &now);
	start = now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
	if (milliseconds >= (uint64_t)(OBJLOCK_FOREVER - start) / 1000000)
		return OBJLOCK_FOREVER;
	return start + (int64_t)milliseconds * 1000000;
}

int objlock_resolve(int fd, const char *path, unsigned int type, uint64_t *handle)
{
	struct objlock_describe describe = { 0 };
	int error = objlock_parse_ref(&describe.ref, path, type);

	if (!error)
		error = objlock_describe(fd, &describe);
	if (!error)
		*handle = describe.object.ref.handle;
	return error;
}

static inline int call_single(int fd, unsigned long command, uint64_t handle, unsigned int state,
			      unsigned int scope, int64_t deadline)
{
	struct objlock_single single = {
		.handle = handle, .deadline = deadline, .state = state, .scope = scope,
	};

	if ((state | scope) > UINT16_MAX)
		return -EINVAL;
	return call_directly(fd, command, &single);
}

int objlock_lock(int fd, uint64_t handle, unsigned int state, unsigned int scope,
		 int64_t deadline)
{
	return call_single(fd, OBJLOCK_IOC_LOCK_ONE, handle, state, scope, deadline);
}

int objlock_unlock(int fd, uint64_t handle, unsigned int state, unsigned int scope)
{
	return call_single(fd, OBJLOCK_IOC_UNLOCK_ONE, handle, state, scope, 0);
}

int objlock_allocate(int fd, struct objlock_request *request)
{
	return call(fd, OBJLOCK_IOC_LOCK, request);
}

int objlock_deallocate(int fd, const struct objlock_request *request)
{
	return call(fd, OBJLOCK_IOC_UNLOCK, request);
}

int objlock_collect(int request_fd, struct objlock_grant *grants)
{
	struct objlock_collect collect = { .grants = OBJLOCK_POINTER(grants) };

	return call(request_fd, OBJLOCK_IOC_COLLECT, &collect);
}

int objlock_open_owner(int fd, uint64_t *owner)
{
	struct objlock_task_owner task = { 0 };
	int error = call(fd, OBJLOCK_IOC_OPEN_OWNER, &task);

	if (!error)
		*owner = task.handle;
	return error;
}

int objlock_close_owner(int fd, uint64_t owner)
{
	return call(fd, OBJLOCK_IOC_CLOSE_OWNER, &(struct objlock_task_owner){ .handle = owner });
}

int objlock_use(int fd, struct objlock_use *use)
{
	return call(fd, OBJLOCK_IOC_USE, use);
}

int objlock_unuse(int fd, const struct objlock_use *use)
{
	return call(fd, OBJLOCK_IOC_UNUSE, use);
}

int objlock_segment(int fd, struct objlock_segment *segment)
{
	return call(fd, OBJLOCK_IOC_SEGMENT, segment);
}

void objlock_create_init(struct objlock_create *create, const struct objlock_name *name)
{
	*create = (struct objlock_create){ .name = *name, .deadline = OBJLOCK_DEFAULT_WAIT };
	if (name->member[0])
		return;
	create->attributes.wait_record_ms = DEFAULT_WAITRCD_MS;
	if (name->type == OBJLOCK_TYPE_FILE)
		create->attributes.kind = OBJLOCK_KIND_PHYSICAL;
	/* Whoever can change a lock space can release its locks. */
	if (name->type != OBJLOCK_TYPE_LCKSPC)
		create->public_rights = OBJLOCK_CHANGE;
}

int objlock_create(int fd, struct objlock_create *create)
{
	return call(fd, OBJLOCK_IOC_CREATE, create);
}

int objlock_delete(int fd, struct objlock_delete *deletion)
{
	return call(fd, OBJLOCK_IOC_DELETE, deletion);
}

int objlock_change(int fd, struct objlock_change *change)
{
	return call(fd, OBJLOCK_IOC_CHANGE, change);
}

int objlock_describe(int fd, struct objlock_describe *describe)
{
	return call(fd, OBJLOCK_IOC_DESCRIBE, describe);
}

int objlock_authorize(int fd, const struct objlock_authorize *authorize)
{
	return call(fd, OBJLOCK_IOC_AUTHORIZE, authorize);
}

int objlock_get_job(int fd, struct objlock_job *job)
{
	return call(fd, OBJLOCK_IOC_GET_JOB, job);
}

int objlock_set_job(int fd, const struct objlock_job *job)
{
	return call(fd, OBJLOCK_IOC_SET_JOB, job);
}

int objlock_attach(int fd, uint64_t space)
{
	struct objlock_job job = { .set = OBJLOCK_JOB_SET_SPACE, .space = space };

	return objlock_set_job(fd, &job);
}

int objlock_allow_join(int fd, int allow)
{
	struct objlock_job job = { .set = OBJLOCK_JOB_SET_ALLOW, .allow_join = !!allow };

	return objlock_set_job(fd, &job);
}

int objlock_join(int fd)
{
	return call(fd, OBJLOCK_IOC_JOIN, NULL);
}

int objlock_get_libl(int fd, struct objlock_libl *libl)
{
	return call(fd, OBJLOCK_IOC_GET_LIBL, libl);
}

int objlock_set_libl(int fd, const struct objlock_libl *libl)
{
	return call(fd, OBJLOCK_IOC_SET_LIBL, libl);
}

int objlock_override(int fd, const struct objlock_override *override)
{
	return call(fd, OBJLOCK_IOC_OVERRIDE, override);
}

int objlock_cluster(int fd, struct objlock_cluster *cluster)
{
	return call(fd, OBJLOCK_IOC_CLUSTER, cluster);
}

int objlock_get_value(int fd, struct objlock_value *value)
{
	return call(fd, OBJLOCK_IOC_GET_VALUE, value);
}

int objlock_set_value(int fd, struct objlock_value *value)
{
	return call(fd, OBJLOCK_IOC_SET_VALUE, value);
}

int objlock_sync(int fd, int64_t deadline)
{
	return call(fd, OBJLOCK_IOC_SYNC, &(struct objlock_sync){ .deadline = deadline });
}
