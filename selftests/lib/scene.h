/* SPDX-License-Identifier: MIT */
/* Short ways to set up objects, to name them in requests, and to see their locks. */
#ifndef SELFTESTS_SCENE_H
#define SELFTESTS_SCENE_H

#include "actor.h"

enum {
	SHRRD = OBJLOCK_SHRRD,
	SHRNUP = OBJLOCK_SHRNUP,
	SHRUPD = OBJLOCK_SHRUPD,
	EXCLRD = OBJLOCK_EXCLRD,
	EXCL = OBJLOCK_EXCL,
	READ_KEY = OBJLOCK_READ_KEY,
	UPDATE_KEY = OBJLOCK_UPDATE_KEY,
	SLOT_KEY = OBJLOCK_SLOT_KEY,
};

#define TYPE(name) OBJLOCK_TYPE_##name
#define MS INT64_C(1000000)

/* Whether this is the checked kernel, which is too slow for the largest numbers. */
bool on_debug_kernel(void);
/* For the control files of the kernel. */
void write_text(const char *path, const char *text);
/* Sets one of the module's limits, and returns what it was. */
unsigned long set_limit(const char *parameter, unsigned long value);

/* ---- Names. The strings last as long as the case. ---- */

const char *text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The case's own library, made at first use. It is current for ME only. */
const char *own_library(void);
/* @path in that library. */
const char *here(const char *path);
/* A name that no other case or call gets. */
const char *unique_name(void);

/* ---- Objects ---- */

uint64_t handle_of(const char *path, unsigned int type);
struct objlock_create creation(const char *path, unsigned int type);
/* For a logical member. Only actors that are started later can use it. */
struct objlock_create creation_over(const char *path, const uint64_t *bases, size_t count);
long create_as(struct actor *who, struct objlock_create create);
/* These do not wait. */
long delete_as(struct actor *who, uint64_t handle);
long change_flags(struct actor *who, uint64_t handle, uint32_t set, uint32_t clear);
long authorize_as(struct actor *who, uint64_t handle, unsigned int op, unsigned int whom,
		  uint32_t id, uint32_t rights);
void set_public(uint64_t handle, uint32_t rights);
void set_private(uint64_t handle, uid_t user, uint32_t rights);
void set_waits(uint64_t handle, uint32_t file_ms, uint32_t record_ms);
struct objlock_object described(uint64_t handle);
/* The handle that @who gets for a name, or an errno. Compare it: a handle may be negative too. */
long look_up(struct actor *who, struct objlock_ref ref);

uint64_t make_kind(const char *path, unsigned int type, unsigned int kind);
uint64_t new_area(void);
/* Held *EXCL by @holder, or by a job of its own. */
uint64_t new_area_of(struct actor *holder, struct objlock_request options);
uint64_t new_busy_area(void);
/* A case's first library or space deletes the spaces of earlier cases. */
uint64_t make_space(const char *name);
uint64_t new_space(void);
/* These make a file of that name in the case's library, and return its one member, M. */
uint64_t new_physical(const char *name);
uint64_t new_logical(const char *name, const uint64_t *bases, size_t count);
/* Lock spaces outlive their cases, and would keep the module loaded. */
void delete_spaces_at_exit(void);

/* ---- Task owners. Give the handle to IN_SPACE() or FOR_TASK(). ---- */

uint64_t new_task(struct actor *who);
long close_task(struct actor *who, uint64_t task);

#define FOR_TASK(task) .scope = OBJLOCK_SCOPE_SPACE, .space = (task)
#define ABANDONING WITH(.flags = OBJLOCK_REQUEST_ABANDON)

/* ---- Asynchronous requests of the case's own ---- */

bool readable(int fd, int wait_ms);
/* Leaves the grants or the cause in the answer. */
long collected(long fd);

/* ---- Entries ---- */

struct objlock_entry on(uint64_t handle, unsigned int state);
struct objlock_entry on_name(const char *path, unsigned int type, unsigned int state);
/* For another process, @key has to be older than that process. */
struct objlock_entry on_key(uint64_t handle, const char *key, unsigned int state);
struct objlock_entry on_record(uint64_t handle, uint64_t number, unsigned int state);
struct objlock_entry on_all_keys(uint64_t handle);
/* For another process, @name has to be older than that process too. */
struct objlock_entry on_lock_name(const char *name, unsigned int state);
struct objlock_entry on_slot(const char *name, unsigned int slots);
/* Under the root "root", and waiting without end. */
struct objlock_segment on_segment(uint64_t database, unsigned int op, const char *segment);

/* ---- Locks ---- */

/* The sum of the counts held in @state on an object and what is in it, without keys. */
long holds_on(uint64_t handle, unsigned int state);
/* The number of rows of any status; @handle may be 0. */
int rows_on(uint64_t handle);
int waiters_on(uint64_t handle);
/* The one row of this status on an object. */
struct objlock_lock row_on(uint64_t handle, unsigned int status);
/* The number of rows that @who can list. */
long rows_seen_by(struct actor *who, uint64_t handle);
/* Asks for a lock without waiting, and gives it back. Any error but a conflict aborts. */
bool can_lock(struct actor *who, struct objlock_entry entry);
/* These two take a lock without waiting, and give it back. */
struct objlock_grant grant_of(struct objlock_entry entry);
bool abandoned(struct objlock_entry entry);
/* A new job takes the lock, and is killed and reaped. */
void die_holding(struct objlock_entry entry);

#endif
