// SPDX-License-Identifier: MIT
/* Names, owners and locks in words. Other users choose some of this text. */
#include <endian.h>
#include <inttypes.h>
#include <pwd.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#include "describe.h"

#define ESCAPED_SIZE 4

size_t utf8_decode(const char *text, size_t length, uint32_t *code)
{
	static const uint32_t least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	unsigned char first = text[0];
	size_t size = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;

	*code = first;
	if (first < 0x80)
		return 1;
	if (first < 0xc0 || first > 0xf4 || size > length)
		return 0;
	*code &= 0x7f >> size;
	for (size_t i = 1; i < size; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	if (*code < least[size] || *code > 0x10ffff || (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return size;
}

/* C0, C1, and the marks that break a line or turn text round. */
static bool is_control(uint32_t code)
{
	return code < ' ' || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
	       (code >= 0x2066 && code <= 0x2069);
}

/* Writes the next character as a string, and returns how many bytes it took. */
static size_t escape_one(char out[ESCAPED_SIZE + 1], const char *bytes, size_t length)
{
	uint32_t code;
	size_t size = utf8_decode(bytes, length, &code);

	if (!size || is_control(code)) {
		sprintf(out, "\\x%02x", (unsigned char)*bytes);
		return 1;
	}
	memcpy(out, bytes, size);
	out[size] = '\0';
	return size;
}

void print_safely(FILE *out, const char *bytes, size_t length)
{
	char piece[ESCAPED_SIZE + 1];

	for (size_t at = 0; at < length; fputs(piece, out))
		at += escape_one(piece, bytes + at, length - at);
}

struct description describe_bytes(const void *bytes, size_t length)
{
	struct description out;
	size_t at = 0, used = 0;

	out.text[0] = '\0';
	while (at < length && used + ESCAPED_SIZE < sizeof(out.text)) {
		at += escape_one(out.text + used, (const char *)bytes + at, length - at);
		used += strlen(out.text + used);
	}
	return out;
}

#define FIELD(array) (describe_bytes((array), strnlen((array), sizeof(array))).text)

__attribute__((format(printf, 2, 3)))
static void append(struct description *out, const char *format, ...)
{
	size_t used = strlen(out->text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(out->text + used, sizeof(out->text) - used, format, arguments);
	va_end(arguments);
}

struct description describe_user(uint32_t uid)
{
	/* A listing names the same user row after row, and a look-up reads a file. */
	static _Thread_local struct { uint32_t uid; char name[64]; } last;
	struct passwd account, *found = NULL;
	char buffer[4096];

	if (!last.name[0] || last.uid != uid) {
		getpwuid_r(uid, &account, buffer, sizeof(buffer), &found);
		if (found)
			snprintf(last.name, sizeof(last.name), "%s", found->pw_name);
		else
			snprintf(last.name, sizeof(last.name), "%u", uid);
		last.uid = uid;
	}
	return describe_bytes(last.name, strlen(last.name));
}

struct description describe_rights(unsigned int rights)
{
	static const struct { const char *name; unsigned int rights; } names[] = {
#define RIGHTS(name, rights) { name, rights },
#include "rights.def"
	};
	struct description out = { "" };

	for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++) {
		if (rights == names[i].rights && !out.text[0])
			return describe_bytes(names[i].name, strlen(names[i].name));
		if (rights & names[i].rights && __builtin_popcount(names[i].rights) == 1)
			append(&out, "%s%s", out.text[0] ? " " : "", names[i].name);
	}
	return out;
}

struct description describe_path(const struct objlock_name *name)
{
	struct description out = { "" };

	if (name->library[0])
		append(&out, "%s/", FIELD(name->library));
	append(&out, "%s", FIELD(name->object));
	if (name->member[0])
		append(&out, "/%s", FIELD(name->member));
	return out;
}

struct description describe_name(const struct objlock_name *name)
{
	struct description out;

	if (!name->object[0])
		return (struct description){ "an object that you may not see" };
	out = describe_path(name);
	append(&out, " %s", objlock_type_name(name->type));
	return out;
}

struct description describe_lock_name(const void *name, size_t length, bool is_long)
{
	struct description out = { "" };

	append(&out, "name '%s'%s",
	       describe_bytes(name, is_long ? NAME_START_SIZE : length).text, is_long ? "..." : "");
	return out;
}

struct description describe_key(const struct objlock_lock *lock)
{
	size_t length = lock->key_length < OBJLOCK_KEY_MAX ? lock->key_length : OBJLOCK_KEY_MAX;
	struct description out = { "" };
	uint64_t number;

	if (lock->key_type == OBJLOCK_KEY_NUMBER) {
		memcpy(&number, lock->key, sizeof(number));
		append(&out, "record %" PRIu64, be64toh(number));
	} else if (lock_is_named(lock)) {
		out = describe_lock_name(lock->key, length, lock->key_type == OBJLOCK_KEY_DIGEST);
	} else if (lock->key_type) {
		append(&out, "%s '%s'",
		       lock->key_type == OBJLOCK_KEY_ROOT ? "database record" : "key",
		       describe_bytes(lock->key, length).text);
	}
	return out;
}

struct description describe_target(const struct objlock_lock *lock)
{
	struct description out = describe_key(lock);

	if (!lock_is_named(lock))
		append(&out, "%s%s", lock->key_type ? " of " : "",
		       describe_name(&lock->object.name).text);
	return out;
}

const char *describe_state(const struct objlock_lock *lock)
{
	if (!lock->key_type)
		return objlock_state_name(lock->state);
	if (lock_is_slot(lock))
		return "*SLOT";
	return lock->state == OBJLOCK_UPDATE_KEY ? "*UPDATE" : "*READ";
}

const char *describe_status(const struct objlock_lock *lock)
{
	if (lock->status == OBJLOCK_STATUS_HELD)
		return "HELD";
	return lock->status == OBJLOCK_STATUS_REQ ? "REQ" : "WAIT";
}

static struct description describe_open(const struct objlock_owner *owner)
{
	struct description out = { "a file opened by " };

	if (owner->pid)
		append(&out, "pid %d", owner->pid);
	else
		append(&out, "a process");
	append(&out, " (user %s, command %s)", describe_user(owner->uid).text,
	       FIELD(owner->command));
	if (owner->space[0])
		append(&out, " for lock space %s", FIELD(owner->space));
	else if (owner->job)
		append(&out, " for job %" PRIu64, (uint64_t)owner->job);
	return out;
}

struct description describe_owner(const struct objlock_owner *owner)
{
	struct description out = { "" };

	if (owner->node) {
		append(&out, "node %u", owner->node);
		return out;
	}
	if (owner->scope == OBJLOCK_SCOPE_OPEN)
		return describe_open(owner);
	if (owner_is_task(owner)) {
		append(&out, "task %" PRIu64 " of ", (uint64_t)owner->id);
	} else if (owner->scope == OBJLOCK_SCOPE_SPACE) {
		append(&out, "lock space %s", FIELD(owner->space));
		if (!owner->job)
			return out;
		append(&out, " through ");
	} else if (owner->scope == OBJLOCK_SCOPE_THREAD) {
		append(&out, "thread %d of ", owner->tid);
	}
	append(&out, "job %" PRIu64 " (", (uint64_t)owner->job);
	if (owner->pid)
		append(&out, "pid %d, ", owner->pid);
	append(&out, "user %s, command %s", describe_user(owner->uid).text, FIELD(owner->command));
	if (owner->called_pid)
		append(&out, ", calling %s as pid %d", FIELD(owner->called_command),
		       owner->called_pid);
	append(&out, ")");
	return out;
}

struct description describe_time(int64_t time)
{
	time_t seconds = time / 1000000000;
	struct description out = { "" };
	struct tm local;

	if (localtime_r(&seconds, &local))
		strftime(out.text, sizeof(out.text), "%F %T", &local);
	return out;
}

struct description describe_lock(const struct objlock_lock *lock)
{
	struct description out = describe_owner(&lock->owner);

	append(&out, " %s ", lock->status == OBJLOCK_STATUS_HELD ? "holds" : "waits for");
	append(&out, "%s on %s", lock->state ? describe_state(lock) : "a lock",
	       describe_target(lock).text);
	if (!lock->owner.node)
		append(&out, ", scope %s, since %s", objlock_scope_name(lock->owner.scope),
		       describe_time(lock->since).text);
	return out;
}
