/* SPDX-License-Identifier: MIT */
/*
 * Names, owners and locks in words that are safe on a terminal. Results are
 * returned by value: printf("%s\n", describe_owner(&lock->owner).text).
 */
#ifndef COMPAT_DESCRIBE_H
#define COMPAT_DESCRIBE_H

#include <stdbool.h>
#include <stdio.h>

#include <objlock/objlock.h>

/* Has room for a lock on the longest key with every byte escaped. */
struct description {
	char text[2048];
};

/* How much of a long name is kept before its digest. */
#define NAME_START_SIZE (OBJLOCK_KEY_MAX - OBJLOCK_DIGEST_SIZE)

static inline bool lock_is_named(const struct objlock_lock *lock)
{
	return lock->key_type == OBJLOCK_KEY_NAME || lock->key_type == OBJLOCK_KEY_DIGEST;
}

static inline bool lock_is_slot(const struct objlock_lock *lock)
{
	return lock->key_type && lock->state == OBJLOCK_SLOT_KEY;
}

static inline size_t readable_key_length(const struct objlock_lock *lock)
{
	return lock->key_type == OBJLOCK_KEY_DIGEST ? NAME_START_SIZE : lock->key_length;
}

static inline bool owner_is_task(const struct objlock_owner *owner)
{
	return owner->scope == OBJLOCK_SCOPE_SPACE && !owner->space[0];
}

/* The size of the UTF-8 character at @text, whose value goes to @code, or 0 if it is none. */
size_t utf8_decode(const char *text, size_t length, uint32_t *code);

/* Control characters, and bytes that are not UTF-8, become \xNN. */
void print_safely(FILE *out, const char *bytes, size_t length);
struct description describe_bytes(const void *bytes, size_t length);

/* The account's name, or else the number. */
struct description describe_user(uint32_t uid);
/* "*ALL", "*CHANGE", "*USE", "*EXCLUDE", "*AUTL", or else single rights: "*OBJOPR *READ". */
struct description describe_rights(unsigned int rights);
/* LIBRARY/OBJECT/MEMBER, less the parts that are empty. */
struct description describe_path(const struct objlock_name *name);
/* "LIB/FILE/MEMBER *FILE", or words for an object that the viewer may not see. */
struct description describe_name(const struct objlock_name *name);
/* "name 'ABC'", or the start of a long one and "...". */
struct description describe_lock_name(const void *name, size_t length, bool is_long);
/* That, "record 7", "key 'ABC'", "database record 'ABC'", or "" for a lock on the object. */
struct description describe_key(const struct objlock_lock *lock);
/* What a lock is on: "[KEY of ]NAME", or "name 'ABC'". */
struct description describe_target(const struct objlock_lock *lock);
/* "*EXCL" and so on, or "*READ", "*UPDATE" or "*SLOT" for a key. */
const char *describe_state(const struct objlock_lock *lock);
/* "HELD", "WAIT" or "REQ". */
const char *describe_status(const struct objlock_lock *lock);
/* "job 7 (pid 12, user alice, command sh)", "thread 13 of job 7 (...)", "lock space S"... */
struct description describe_owner(const struct objlock_owner *owner);
/* Local time as "2026-01-31 23:59:59", from nanoseconds on CLOCK_REALTIME. */
struct description describe_time(int64_t time);
/* "OWNER holds *EXCL on TARGET, scope *JOB, since TIME", or "waits for". */
struct description describe_lock(const struct objlock_lock *lock);

#endif
