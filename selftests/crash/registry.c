// SPDX-License-Identifier: MIT
/* The requests that change the registry, draw numbers and tokens, and say what is there. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <objlock/compat.h>
#include <objlock/objlock.h>

#include "agent.h"

#define DIGITS	15
/* Kept takes are cheap, so a job can use up tokens much faster with them than by calls. */
#define TAKES	2000

static int run_cl(const char *command)
{
	struct objlock_errc0100 error = { .bytes_provided = sizeof(error) };

	if (!objlock_cl(command, &error))
		return 0;
	printf("%.7s", error.id);
	return -EINVAL;
}

static int sync_registry(const char *unused)
{
	return objlock_sync(device(), OBJLOCK_FOREVER);
}

static int create_counter(const char *path)
{
	struct objlock_create create;
	struct objlock_ref ref;

	objlock_parse_ref(&ref, path, OBJLOCK_TYPE_DTAARA);
	objlock_create_init(&create, &ref.name);
	create.format = (struct objlock_format){
		.length = DIGITS, .type = OBJLOCK_VALUE_DEC, .flags = OBJLOCK_FORMAT_SYNC,
	};
	return objlock_create(device(), &create);
}

static int increment(uint64_t handle)
{
	char packed[DIGITS / 2 + 1], text[OBJLOCK_DECIMAL_SIZE];
	struct objlock_value get = {
		.object.handle = handle,
		.bytes = OBJLOCK_POINTER(packed),
		.length = sizeof(packed),
		.deadline = OBJLOCK_FOREVER,
	}, set = get;
	int result = objlock_get_value(device(), &get);

	if (result >= 0)
		result = objlock_unpack_decimal(&get.format, packed, text);
	if (result < 0)
		return result;
	snprintf(text, sizeof(text), "%lld", atoll(text) + 1);
	objlock_pack_decimal(&get.format, text, packed);
	fputs(text, stdout);
	return objlock_set_value(device(), &set);
}

static int draw_number(const char *path)
{
	uint64_t handle;
	int result;

	result = objlock_resolve(device(), path, OBJLOCK_TYPE_DTAARA, &handle) ?:
		 objlock_lock(device(), handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, OBJLOCK_FOREVER);
	if (result)
		return result;
	result = increment(handle);
	return objlock_unlock(device(), handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB) ?: result;
}

static int print_token(const struct objlock_grant *grant)
{
	printf("%llu:%llu ", grant->epoch, grant->counter);
	return 0;
}

static int draw_plain_token(const char *path)
{
	struct objlock_entry entry = { .state = OBJLOCK_EXCL };
	struct objlock_grant grant;
	struct objlock_request request = {
		.entries = OBJLOCK_POINTER(&entry),
		.grants = OBJLOCK_POINTER(&grant),
		.deadline = OBJLOCK_FOREVER,
		.count = 1,
	};

	return objlock_parse_ref(&entry.object, path, OBJLOCK_TYPE_DTAARA) ?:
	       objlock_allocate(device(), &request) ?: print_token(&grant) ?:
	       objlock_unlock(device(), grant.handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB);
}

/* Answers with the first and the last. */
static int draw_kept_tokens(const char *path)
{
	static struct objlock_kept *kept;
	struct objlock_grant grant;
	uint64_t handle;
	int result = 0;

	if (!kept)
		result = objlock_resolve(device(), path, OBJLOCK_TYPE_DTAARA, &handle) ?:
			 objlock_keep(device(), handle, OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB, &kept);
	for (int take = 1; take <= TAKES && !result; take++) {
		result = objlock_take_grant(kept, OBJLOCK_FOREVER, &grant) ?: objlock_give(kept);
		if (take == 1 || take == TAKES)
			print_token(&grant);
	}
	return result;
}

static int draw_named_token(const char *name)
{
	struct objlock_grant grant;

	return objlock_lock_name(device(), name, strlen(name), OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB,
				 OBJLOCK_FOREVER, &grant) ?: print_token(&grant) ?:
	       objlock_unlock_name(device(), name, strlen(name), OBJLOCK_EXCL, OBJLOCK_SCOPE_JOB);
}

static int print_authorities(const struct objlock_object *object)
{
	struct objlock_authority entries[OBJLOCK_AUTHORITIES_MAX];
	struct objlock_describe describe = {
		.ref.handle = object->ref.handle,
		.authorities = OBJLOCK_POINTER(entries),
		.authority_capacity = OBJLOCK_AUTHORITIES_MAX,
	};
	int result = objlock_describe(device(), &describe);

	for (unsigned int i = 0; result >= 0 && i < describe.object.authorities; i++)
		printf("%u:%u ", entries[i].id, entries[i].rights);
	return result < 0 ? result : 0;
}

static int print_value(const struct objlock_object *object)
{
	char bytes[OBJLOCK_VALUE_MAX], text[OBJLOCK_DECIMAL_SIZE];
	struct objlock_value value = {
		.object.handle = object->ref.handle,
		.bytes = OBJLOCK_POINTER(bytes),
		.length = sizeof(bytes),
	};
	int size = objlock_get_value(device(), &value);

	if (size < 0)
		return size;
	if (value.format.type == OBJLOCK_VALUE_DEC) {
		size = objlock_unpack_decimal(&value.format, bytes, text);
		fputs(size < 0 ? "" : text, stdout);
	} else {
		fwrite(bytes, 1, size, stdout);
	}
	return size < 0 ? size : 0;
}

static int print_binding(const struct objlock_object *object)
{
	struct objlock_ref ref = { .handle = object->ref.handle };
	struct objlock_binding binding;
	char path[OBJLOCK_PATH_SIZE];
	int result = objlock_get_binding(device(), &ref, &binding, path);

	if (result < 0)
		return result;
	printf("%s%s", path, binding.cause ? " (unguarded)" : "");
	return 0;
}

static int print_object(const struct objlock_object *object, void *unused)
{
	const struct objlock_name *name = &object->ref.name;
	int result = 0;

	if (object->attributes.flags & OBJLOCK_OBJECT_QTEMP)
		return 0;
	printf("%s/%s%s%s,%s,%u,%u,", name->library, name->object, *name->member ? "/" : "",
	       name->member, objlock_type_name(name->type), object->owner, object->public_rights);
	if (object->authorities)
		result = print_authorities(object);
	putchar(',');
	if (name->type == OBJLOCK_TYPE_DTAARA)
		result = result ?: print_value(object);
	putchar(',');
	if (object->attributes.flags & OBJLOCK_OBJECT_BOUND)
		result = result ?: print_binding(object);
	putchar(';');
	return result;
}

/* Answers with "name,type,owner,public,authorities,value,path;" for each object and member. */
static int list_registry(const char *unused)
{
	return objlock_each_object(device(), 0, 0, 0, print_object, NULL);
}

const struct request registry_requests[] = {
	{ "cl", run_cl },
	{ "sync", sync_registry },
	{ "counter", create_counter },
	{ "number", draw_number },
	{ "plain", draw_plain_token },
	{ "kept", draw_kept_tokens },
	{ "named", draw_named_token },
	{ "list", list_registry },
	{}
};
