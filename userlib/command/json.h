/* SPDX-License-Identifier: MIT */
/*
 * JSON on standard output, written as it comes. @field is the name inside an
 * object, and NULL elsewhere. Each item of an outermost array has its own line.
 */
#ifndef COMMAND_JSON_H
#define COMMAND_JSON_H

#include "command.h"

/* @bracket is one of { [ ] }. */
void json_open(const char *field, char bracket);
void json_close(char bracket);

void json_null(const char *field);
void json_bool(const char *field, bool value);
void json_number(const char *field, uint64_t number);
/* Null if @id is 0. */
void json_id(const char *field, uint64_t id);
/* Seconds since 1970, from nanoseconds. */
void json_time(const char *field, int64_t time);
/* These are null if empty. A byte that is not UTF-8 becomes U+FFFD. */
void json_bytes(const char *field, const void *bytes, size_t length);
void json_text(const char *field, const char *text);

/* The fields that name an object. */
void json_name(const struct objlock_name *name);
/* An object, or null if @lock is NULL. */
void json_lock(const char *field, const struct objlock_lock *lock);

#endif
