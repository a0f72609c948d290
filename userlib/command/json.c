// SPDX-License-Identifier: MIT
/* The output is plain ASCII, so other users' text is harmless on a terminal too. */
#include <endian.h>
#include <inttypes.h>
#include <string.h>

#include "describe.h"
#include "json.h"
#include "origin.h"

#define REPLACEMENT_CHARACTER 0xfffd
#define JSON_ARRAY(field, array) json_bytes(field, array, strnlen(array, sizeof(array)))

static unsigned int depth;
static bool after_value, in_listing;

static void begin_value(const char *field)
{
	if (after_value)
		putchar_unlocked(',');
	if (in_listing && depth == 1)
		putchar_unlocked('\n');
	if (field) {
		putchar_unlocked('"');
		fputs_unlocked(field, stdout);
		fputs_unlocked("\":", stdout);
	}
	after_value = true;
}

void json_open(const char *field, char bracket)
{
	begin_value(field);
	putchar_unlocked(bracket);
	if (!depth++)
		in_listing = bracket == '[';
	after_value = false;
}

void json_close(char bracket)
{
	if (!--depth && in_listing && after_value)
		putchar_unlocked('\n');
	putchar_unlocked(bracket);
	if (!depth)
		putchar_unlocked('\n');
	after_value = depth;
}

void json_null(const char *field)
{
	begin_value(field);
	fputs_unlocked("null", stdout);
}

void json_bool(const char *field, bool value)
{
	begin_value(field);
	fputs_unlocked(value ? "true" : "false", stdout);
}

void json_number(const char *field, uint64_t number)
{
	begin_value(field);
	printf("%" PRIu64, number);
}

void json_id(const char *field, uint64_t id)
{
	if (id)
		json_number(field, id);
	else
		json_null(field);
}

void json_time(const char *field, int64_t time)
{
	if (time <= 0) {
		json_null(field);
		return;
	}
	json_number(field, time / 1000000000);
	printf(".%06d", (int)(time % 1000000000 / 1000));
}

static void put_character(uint32_t code)
{
	if (code == '"' || code == '\\')
		printf("\\%c", code);
	else if (code >= ' ' && code <= '~')
		putchar_unlocked(code);
	else if (code <= 0xffff)
		printf("\\u%04x", code);
	else
		printf("\\u%04x\\u%04x", 0xd800 + ((code - 0x10000) >> 10),
		       0xdc00 + (code & 0x3ff));
}

void json_bytes(const char *field, const void *bytes, size_t length)
{
	if (!length) {
		json_null(field);
		return;
	}
	begin_value(field);
	putchar_unlocked('"');
	for (size_t at = 0, size; at < length; at += size ?: 1) {
		uint32_t code;

		size = utf8_decode((const char *)bytes + at, length - at, &code);
		put_character(size ? code : REPLACEMENT_CHARACTER);
	}
	putchar_unlocked('"');
}

void json_text(const char *field, const char *text)
{
	json_bytes(field, text, text ? strlen(text) : 0);
}

void json_name(const struct objlock_name *name)
{
	JSON_ARRAY("asp", name->asp);
	JSON_ARRAY("library", name->library);
	JSON_ARRAY("object", name->object);
	JSON_ARRAY("member", name->member);
	json_text("type", name->type ? objlock_type_name(name->type) : NULL);
}

static void json_key(const struct objlock_lock *lock)
{
	static const char *const types[] = {
		[OBJLOCK_KEY_BYTES] = "bytes",
		[OBJLOCK_KEY_NUMBER] = "number",
		[OBJLOCK_KEY_ROOT] = "root",
		[OBJLOCK_KEY_NAME] = "name",
		[OBJLOCK_KEY_DIGEST] = "digest",
	};
	char text[2 * sizeof(lock->key)];
	uint64_t number;

	json_text("key_type", lock->key_type ? WORD_FOR(types, lock->key_type) : NULL);
	if (lock->key_type == OBJLOCK_KEY_NUMBER) {
		memcpy(&number, lock->key, sizeof(number));
		json_bytes("key", text, sprintf(text, "%" PRIu64, be64toh(number)));
	} else {
		json_bytes("key", lock->key, readable_key_length(lock));
	}
	for (unsigned int i = 0; i < lock->key_length; i++) {
		text[2 * i] = "0123456789abcdef"[lock->key[i] >> 4];
		text[2 * i + 1] = "0123456789abcdef"[lock->key[i] & 15];
	}
	json_bytes("key_hex", text, 2 * lock->key_length);
}

static void json_owner(const struct objlock_owner *owner)
{
	bool local = owner->id;

	json_text("scope", local ? objlock_scope_name(owner->scope) : NULL);
	json_id("owner", owner->id);
	json_id("job", owner->job);
	json_id("pid", owner->pid);
	json_id("tid", owner->tid);
	if (local)
		json_number("uid", owner->uid);
	else
		json_null("uid");
	json_text("user", local ? describe_user(owner->uid).text : NULL);
	JSON_ARRAY("command", owner->command);
	json_id("called_pid", owner->called_pid);
	JSON_ARRAY("called_command", owner->called_command);
	JSON_ARRAY("space", owner->space);
	json_id("node", owner->node);
}

void json_lock(const char *field, const struct objlock_lock *lock)
{
	char q_class;

	if (!lock) {
		json_null(field);
		return;
	}
	json_open(field, '{');
	json_name(&lock->object.name);
	json_key(lock);
	json_text("state", lock->state ? describe_state(lock) : NULL);
	json_text("status", lock->status ? describe_status(lock) : NULL);
	json_number("count", lock->count);
	json_time("since", lock->since);
	json_text("origin", origin_word(lock));
	q_class = lock->detail;
	json_bytes("class", &q_class, lock->origin == OBJLOCK_ORIGIN_CLASS);
	if (lock->origin == OBJLOCK_ORIGIN_POSITION)
		json_number("pcb", lock->detail);
	else
		json_null("pcb");
	if (lock_is_slot(lock))
		json_id("slots", lock->detail);
	json_id("request", lock->request);
	json_bool("barrier", lock->flags & OBJLOCK_LOCK_BARRIER);
	json_owner(&lock->owner);
	json_close('}');
}
