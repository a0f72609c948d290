// SPDX-License-Identifier: GPL-2.0
/* From an entry of a request to its claims: on an object, a key, a name, or a file's members. */
#include <crypto/blake2s.h>

#include "calls.h"

/* This leaves room for the entries that may follow. */
#define CLAIMS_MAX (BIT(OL_CLAIM_BITS) - OBJLOCK_ENTRIES_MAX * (OBJLOCK_BASES_MAX + 3))

/* The digest is made here, so that a name means the same lock in every language. */
static int read_long_name(struct ol_key_name *key, const struct objlock_entry *entry, u8 *bytes)
{
	const unsigned int start = OBJLOCK_KEY_MAX - OBJLOCK_DIGEST_SIZE;
	u8 *name;

	if (entry->key_length > OBJLOCK_LOCK_NAME_MAX)
		return ol_error(BAD_KEY);
	name = memdup_user(u64_to_user_ptr(entry->key), entry->key_length);
	if (IS_ERR(name))
		return PTR_ERR(name);
	memcpy(bytes, name, start);
	blake2s(bytes + start, name, NULL, OBJLOCK_DIGEST_SIZE, entry->key_length, 0);
	kfree(name);
	*key = ol_key_name(OBJLOCK_KEY_DIGEST, bytes, OBJLOCK_KEY_MAX);
	return 0;
}

static int read_key(struct ol_key_name *key, const struct objlock_entry *entry, u8 *bytes,
		    bool unlock)
{
	int error;

	if (entry->key_type == OBJLOCK_KEY_ALL && unlock) {
		*key = ol_key_name(OBJLOCK_KEY_ALL, bytes, 0);
		return entry->state || entry->key || entry->key_length ? ol_error(BAD_PADDING) : 0;
	}
	if (entry->key_type == OBJLOCK_KEY_NAME && entry->key_length > OBJLOCK_KEY_MAX)
		error = read_long_name(key, entry, bytes);
	else
		error = ol_read_key(key, entry, bytes);
	if (!error && !entry->slots && !ol_is_key_state(entry->state))
		return ol_error(BAD_STATE);
	return error;
}

static u64 rank_of(const struct objlock_entry *entry)
{
	return entry->slots ? ol_rank_for_slot(entry->slots) :
			      ol_rank(entry->state, OBJLOCK_ORIGIN_EXPLICIT, 0);
}

/* A release claims nothing that is implied, since it only lists what to free. */
static int add(struct ol_reading *reading, const struct objlock_entry *entry,
	       struct ol_object *object, const struct ol_key_name *key, int index)
{
	struct ol_call *call = reading->call;

	if (!reading->unlock)
		return ol_call_add(call, object, key, rank_of(entry), NULL, index);
	return ol_request_claim(&call->request, &object->lockable, key, rank_of(entry), index) ?
	       0 : -ENOMEM;
}

static int add_object(struct ol_reading *reading, struct objlock_entry *entry,
		      const struct ol_key_name *key, int index)
{
	struct ol_call *call = reading->call;
	struct ol_purpose purpose = {
		.state = ol_rank_state(key ? ol_rank_under_key(rank_of(entry)) : rank_of(entry)),
		.scope = call->request.owner->scope,
		.use = key,
		.keyed = key,
		.release = reading->unlock,
	};
	struct ol_object *object = ol_admit(call->thread, &entry->object, &purpose);
	int error;

	if (IS_ERR_OR_NULL(object))
		return PTR_ERR_OR_ZERO(object);
	if (key && !reading->has_wait) {
		call->wait_ms = purpose.wait_record_ms;
		reading->has_wait = true;
	}
	error = add(reading, entry, object, key, index);
	ol_object_put(object);
	return error;
}

static int add_key(struct ol_reading *reading, struct objlock_entry *entry, int index)
{
	struct ol_object *shard;
	struct ol_key_name key;
	int error = read_key(&key, entry, reading->call->key_bytes, reading->unlock);

	if (error)
		return error;
	if (!ol_key_is_public(key.type))
		return add_object(reading, entry, &key, index);
	shard = ol_admit_name(&entry->object, &key);
	return PTR_ERR_OR_ZERO(shard) ?: add(reading, entry, shard, &key, index);
}

/* Claims take memory too, so they are charged to the user each time that they have doubled. */
static int add_member(struct ol_reading *reading, struct objlock_entry *entry,
		      const struct ol_object *member, int index)
{
	struct ol_request *request = &reading->call->request;
	unsigned int capacity = request->capacity;
	int error;

	if (request->count >= CLAIMS_MAX)
		return ol_error(LOCK_LIMIT);
	entry->object.handle = member->handle;
	error = add_object(reading, entry, NULL, index);
	if (error)
		return ol_object_is_deleted(member) && error == ol_error(NO_OBJECT) ? 0 : error;
	return request->capacity == capacity ? 0 : ol_request_stock_up(request);
}

static int add_members_of(struct ol_reading *reading, struct objlock_entry *entry,
			  struct ol_object *file, int index)
{
	unsigned int count = reading->call->request.count;
	struct ol_object *member = NULL;
	int error = 0;

	if (file->kind == OBJLOCK_KIND_DDM)
		return ol_admit_stranger(reading->call->thread, file) ?: ol_error(NOT_ALLOCATABLE);
	if (reading->unlock && file->states)
		return add(reading, entry, file, NULL, index);
	while (!error && (member = ol_object_next_member(file, member)))
		error = add_member(reading, entry, member, index);
	ol_object_put(member);
	if (error || reading->call->request.count != count)
		return error;
	/* It has none, and the error is the same as for its first. */
	entry->object.handle = file->handle;
	return add_object(reading, entry, NULL, index);
}

static int add_members(struct ol_reading *reading, struct objlock_entry *entry, int index)
{
	struct ol_object *file;
	int error;

	ol_name_copy(entry->object.name.member, OL_NAME(""));
	file = ol_resolve_get(reading->call->thread, &entry->object, 0);
	if (IS_ERR(file))
		return PTR_ERR(file);
	reading->all_members |= BIT_ULL(index);
	error = add_members_of(reading, entry, file, index);
	ol_object_put(file);
	return error;
}

static bool names_all_members(const struct objlock_ref *ref)
{
	return !ref->handle && ref->name.type == OBJLOCK_TYPE_FILE &&
	       ol_name_is(ref->name.member, "*ALL");
}

static bool may_have_slots(const struct objlock_entry *entry)
{
	return entry->state == OBJLOCK_SLOT_KEY && entry->key_type &&
	       entry->key_type != OBJLOCK_KEY_NUMBER;
}

int ol_add_entry(struct ol_reading *reading, struct objlock_entry *entry, int index)
{
	if ((entry->slots && !may_have_slots(entry)) ||
	    (!entry->key_type && (entry->key || entry->key_length)))
		return ol_error(BAD_PADDING);
	if (entry->slots > OBJLOCK_SLOTS_MAX)
		return ol_error(BAD_VALUE);
	if (entry->key_type)
		return add_key(reading, entry, index);
	if (!ol_is_state(entry->state))
		return ol_error(BAD_STATE);
	return names_all_members(&entry->object) ? add_members(reading, entry, index) :
						   add_object(reading, entry, NULL, index);
}

/* Whether a file of an entry for *ALL has got a member since it was read. */
bool ol_reading_misses_members(const struct ol_reading *reading)
{
	const struct ol_request *request = &reading->call->request;
	const struct ol_claim *claim = request->claims + request->count;
	u64 unchecked = reading->all_members;
	struct ol_object *newer = NULL;

	while (unchecked && !newer && claim-- > request->claims) {
		struct ol_object *member = ol_claim_object(claim);

		cond_resched();
		if (!claim->named || !(unchecked & BIT_ULL(claim->entry)))
			continue;
		unchecked &= ~BIT_ULL(claim->entry);
		newer = ol_object_next_member(member->subject, ol_object_get(member));
	}
	ol_object_put(newer);
	return newer;
}
