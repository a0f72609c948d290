// SPDX-License-Identifier: MIT
/* Requests of one entry, in one call: for a name, a path, a slot, or all of a file's members. */
#include <errno.h>
#include <string.h>

#include <objlock/objlock.h>

static struct objlock_request request_for(const struct objlock_entry *entry, uint64_t owner)
{
	int is_handle = owner > OBJLOCK_SCOPE_SPACE;

	return (struct objlock_request){
		.entries = OBJLOCK_POINTER(entry),
		.count = 1,
		.scope = is_handle ? OBJLOCK_SCOPE_SPACE : owner,
		.space = is_handle ? owner : 0,
	};
}

static int lock(int fd, struct objlock_entry entry, uint64_t owner, int64_t deadline,
		struct objlock_grant *grant)
{
	struct objlock_request request = request_for(&entry, owner);

	request.deadline = deadline;
	request.grants = OBJLOCK_POINTER(grant);
	return objlock_allocate(fd, &request);
}

static int unlock(int fd, struct objlock_entry entry, uint64_t owner)
{
	struct objlock_request request = request_for(&entry, owner);

	return objlock_deallocate(fd, &request);
}

/* A number that does not fit its field becomes 0, for the module to refuse and explain. */
static struct objlock_entry on_name(const void *name, size_t length, unsigned int state)
{
	if (state == OBJLOCK_SHRRD)
		state = OBJLOCK_READ_KEY;
	return (struct objlock_entry){
		.key = OBJLOCK_POINTER(name),
		.key_type = OBJLOCK_KEY_NAME,
		.key_length = length > UINT16_MAX ? 0 : length,
		.state = state > UINT8_MAX ? 0 : state,
	};
}

static struct objlock_entry on_slot(const void *name, size_t length, unsigned int slots)
{
	struct objlock_entry entry = on_name(name, length, OBJLOCK_SLOT_KEY);

	entry.slots = slots;
	return entry;
}

static int on_members(struct objlock_entry *entry, const char *file, unsigned int state)
{
	*entry = (struct objlock_entry){ .state = state > UINT8_MAX ? 0 : state };
	if (objlock_parse_ref(&entry->object, file, OBJLOCK_TYPE_FILE) ||
	    entry->object.name.member[0])
		return -EINVAL;
	strcpy(entry->object.name.member, "*ALL");
	return 0;
}

int objlock_lock_name(int fd, const void *name, size_t length, unsigned int state, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant)
{
	return lock(fd, on_name(name, length, state), owner, deadline, grant);
}

int objlock_unlock_name(int fd, const void *name, size_t length, unsigned int state,
			uint64_t owner)
{
	return unlock(fd, on_name(name, length, state), owner);
}

int objlock_lock_path(int fd, const char *path, unsigned int state, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant)
{
	char name[OBJLOCK_LOCK_NAME_MAX + 1];
	int length = objlock_path_name(path, name);

	return length < 0 ? length : lock(fd, on_name(name, length, state), owner, deadline, grant);
}

int objlock_unlock_path(int fd, const char *path, unsigned int state, uint64_t owner)
{
	char name[OBJLOCK_LOCK_NAME_MAX + 1];
	int length = objlock_path_name(path, name);

	return length < 0 ? length : unlock(fd, on_name(name, length, state), owner);
}

int objlock_lock_slot(int fd, const void *name, size_t length, unsigned int slots, uint64_t owner,
		      int64_t deadline, struct objlock_grant *grant)
{
	return lock(fd, on_slot(name, length, slots), owner, deadline, grant);
}

int objlock_unlock_slot(int fd, const void *name, size_t length, uint64_t owner)
{
	return unlock(fd, on_slot(name, length, OBJLOCK_SLOTS_MAX), owner);
}

int objlock_lock_members(int fd, const char *file, unsigned int state, uint64_t owner,
			 int64_t deadline, struct objlock_grant *grant)
{
	struct objlock_entry entry;

	return on_members(&entry, file, state) ?: lock(fd, entry, owner, deadline, grant);
}

int objlock_unlock_members(int fd, const char *file, unsigned int state, uint64_t owner)
{
	struct objlock_entry entry;

	return on_members(&entry, file, state) ?: unlock(fd, entry, owner);
}
