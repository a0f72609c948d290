/* SPDX-License-Identifier: MIT */
/*
 * libobjlock: IBM i object locks for C programs. See libobjlock(3).
 *
 * The library takes no lock of its own, so it is safe under threads and fork. A call
 * returns 0 or a count, or else a negative errno; objlock_explain() then gives
 * the calling thread the cause, and who was in the way.
 */
#ifndef OBJLOCK_OBJLOCK_H
#define OBJLOCK_OBJLOCK_H

#include <stddef.h>
#include <stdint.h>

#include <objlock/abi.h>
#include <objlock/netlink.h>

#ifdef __cplusplus
extern "C" {
#endif

/* For the pointer fields of the ABI's structs. */
#define OBJLOCK_POINTER(pointer) ((uint64_t)(uintptr_t)(pointer))

/* ---- The device ---- */

/* Returns a close-on-exec descriptor. A job that closes its last one ends. */
int objlock_open(void);
/* What to do about an error from objlock_open(). */
const char *objlock_open_advice(int error);
int objlock_get_features(int fd, struct objlock_features *features);
int objlock_get_stats(int fd, struct objlock_stats *stats);
/* @cycle, which may be NULL, receives up to @capacity rows of a deadlock. */
int objlock_explain(int fd, struct objlock_explain *why, struct objlock_lock *cycle,
		    unsigned int capacity);

/* ---- Names. Text is in any case, and the * of a type or state is optional. ---- */

/* Folds and checks one name. *SPECIAL values pass, and NULL is the empty name. */
int objlock_fold_name(char name[OBJLOCK_NAME_SIZE], const char *text);
/* Fills @ref from "[LIBRARY/]OBJECT[/MEMBER]"; two parts are library and object. */
int objlock_parse_ref(struct objlock_ref *ref, const char *path, unsigned int type);
int objlock_parse_type(const char *text);
int objlock_parse_state(const char *text);
/* These return "*DTAARA", "*EXCL" and so on, or "*UNKNOWN". */
const char *objlock_type_name(unsigned int type);
const char *objlock_state_name(unsigned int state);
const char *objlock_scope_name(unsigned int scope);
const char *objlock_cause_text(unsigned int cause);

/* ---- Locks ---- */

/* The deadline that lies @milliseconds from now. */
int64_t objlock_after(uint64_t milliseconds);
int objlock_resolve(int fd, const char *path, unsigned int type, uint64_t *handle);
int objlock_lock(int fd, uint64_t handle, unsigned int state, unsigned int scope,
		 int64_t deadline);
int objlock_unlock(int fd, uint64_t handle, unsigned int state, unsigned int scope);
/* ALCOBJ and DLCOBJ in full. An asynchronous request returns its descriptor. */
int objlock_allocate(int fd, struct objlock_request *request);
int objlock_deallocate(int fd, const struct objlock_request *request);
int objlock_collect(int request_fd, struct objlock_grant *grants);
/* Open and close: allocation on use. */
int objlock_use(int fd, struct objlock_use *use);
int objlock_unuse(int fd, const struct objlock_use *use);
int objlock_segment(int fd, struct objlock_segment *segment);

/* ---- Locks in one call, and task owners. See objlock_lock_name(3). ---- */

/*
 * @owner is an OBJLOCK_SCOPE_* value, or the handle of a task owner or a lock space.
 * The @state of a name or path is OBJLOCK_SHRRD or OBJLOCK_EXCL. @grant may be NULL.
 */
int objlock_lock_name(int fd, const void *name, size_t length, unsigned int state, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant);
int objlock_unlock_name(int fd, const void *name, size_t length, unsigned int state,
			uint64_t owner);
int objlock_lock_path(int fd, const char *path, unsigned int state, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant);
int objlock_unlock_path(int fd, const char *path, unsigned int state, uint64_t owner);
/* Writes the name that @path is locked by, which is its canonical form, and returns its length. */
int objlock_path_name(const char *path, char name[OBJLOCK_LOCK_NAME_MAX + 1]);
int objlock_lock_slot(int fd, const void *name, size_t length, unsigned int slots, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant);
int objlock_unlock_slot(int fd, const void *name, size_t length, uint64_t owner);
/* Every member of @file, which is "[LIBRARY/]FILE". */
int objlock_lock_members(int fd, const char *file, unsigned int state, uint64_t owner,
			 int64_t deadline, struct objlock_grant *grant);
int objlock_unlock_members(int fd, const char *file, unsigned int state, uint64_t owner);

/* A task owner conflicts with every other owner, and any thread of the job may act for it. */
int objlock_open_owner(int fd, uint64_t *owner);
/* Releases what it holds, and cancels what it waits for. */
int objlock_close_owner(int fd, uint64_t owner);

/* ---- Kept locks, which are taken and given with no system call. See objlock_keep(3). ---- */

struct objlock_kept;

/* Takes no lock. @fd must stay open for as long as the lock is taken and given. */
int objlock_keep(int fd, uint64_t handle, unsigned int state, unsigned int scope,
		 struct objlock_kept **kept);
int objlock_take(struct objlock_kept *kept, int64_t deadline);
/* The same, and says what its token is and whether it found the lock abandoned. */
int objlock_take_grant(struct objlock_kept *kept, int64_t deadline, struct objlock_grant *grant);
int objlock_give(struct objlock_kept *kept);
/* Gives all its takes, and frees it whatever the result. */
int objlock_forget(struct objlock_kept *kept);

/* ---- The registry ---- */

int objlock_create(int fd, struct objlock_create *create);
/* Sets the name, and the defaults: public *CHANGE, WAITRCD 60 s, physical files. */
void objlock_create_init(struct objlock_create *create, const struct objlock_name *name);
int objlock_delete(int fd, struct objlock_delete *deletion);
int objlock_change(int fd, struct objlock_change *change);
int objlock_describe(int fd, struct objlock_describe *describe);
int objlock_authorize(int fd, const struct objlock_authorize *authorize);

/*
 * Calls @visit for each row, until it returns non-zero, which is passed on.
 * @handle, @type and @flags filter as in struct objlock_list.
 */
int objlock_each_lock(int fd, uint64_t handle, unsigned int type, unsigned int flags,
		      int (*visit)(const struct objlock_lock *lock, void *data), void *data);
int objlock_each_object(int fd, uint64_t handle, unsigned int type, unsigned int flags,
			int (*visit)(const struct objlock_object *object, void *data), void *data);

/* ---- Bound files, whose opens take an object's lock. See objlock_bind(3). ---- */

int objlock_bind(int fd, const struct objlock_ref *object, const char *path);
/* @path is canonical. The binding takes effect whenever that names a file of @owner's. */
int objlock_restore_binding(int fd, const struct objlock_ref *object, const char *path,
			    uint32_t owner);
int objlock_unbind(int fd, const struct objlock_ref *object);
/* @path may be NULL. */
int objlock_get_binding(int fd, const struct objlock_ref *object, struct objlock_binding *binding,
			char path[OBJLOCK_PATH_SIZE]);

/* ---- The values of data areas, and the disk. See objlock_get_value(3). ---- */

/* These return the number of bytes. */
int objlock_get_value(int fd, struct objlock_value *value);
int objlock_set_value(int fd, struct objlock_value *value);

/* A sign, the digits, a zero before a leading point, the point, and a NUL. */
#define OBJLOCK_DECIMAL_SIZE (OBJLOCK_DIGITS_MAX + 4)

/* Between "-12.50" and a decimal value. They return the size or length of what they write. */
int objlock_pack_decimal(const struct objlock_format *format, const char *text, void *packed);
int objlock_unpack_decimal(const struct objlock_format *format, const void *packed,
			   char text[OBJLOCK_DECIMAL_SIZE]);

/* Returns once all earlier changes to the registry, anybody's, are on disk. */
int objlock_sync(int fd, int64_t deadline);

/* ---- The job ---- */

int objlock_get_job(int fd, struct objlock_job *job);
int objlock_set_job(int fd, const struct objlock_job *job);
/* Attaches the thread to a lock space; 0 detaches it. */
int objlock_attach(int fd, uint64_t space);
int objlock_allow_join(int fd, int allow);
int objlock_join(int fd);
int objlock_get_libl(int fd, struct objlock_libl *libl);
int objlock_set_libl(int fd, const struct objlock_libl *libl);
int objlock_override(int fd, const struct objlock_override *override);
int objlock_cluster(int fd, struct objlock_cluster *cluster);

/* ---- Events. One thread at a time may use a listener. ---- */

struct objlock_listener;

struct objlock_event {
	uint64_t sequence;		/* a gap is the number of events lost */
	int64_t time;
	uint32_t type;
	uint32_t reserved[3];
	struct objlock_lock lock;
	struct objlock_lock blocker;	/* its status is 0 if there is none */
};

int objlock_listen(int fd, struct objlock_listener **listener);
/* For poll(). */
int objlock_listener_fd(const struct objlock_listener *listener);
/* Waits for an event. -ENOBUFS says that some were lost; carry on reading. */
int objlock_listener_read(struct objlock_listener *listener, struct objlock_event *event);
void objlock_listener_close(struct objlock_listener *listener);

#ifdef __cplusplus
}
#endif

#endif
