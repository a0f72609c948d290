// SPDX-License-Identifier: GPL-2.0
/* Granting and revoking authority. */
#include "internal.h"

int ol_authorize_check_arguments(const struct objlock_authorize *args, struct ol_acl_entry *entry)
{
	const struct objlock_authority *authority = &args->authority;
	bool from_list = authority->who == OBJLOCK_WHO_PUBLIC &&
			 authority->rights == OBJLOCK_FROM_AUTL &&
			 args->op != OBJLOCK_AUTHORIZE_REVOKE;

	if (!args->op || args->op > OBJLOCK_AUTHORIZE_OWNER)
		return ol_error(BAD_FLAGS);
	if (args->reserved || authority->reserved)
		return ol_error(BAD_PADDING);
	if (args->op == OBJLOCK_AUTHORIZE_AUTL) {
		if (!ol_is_zero(*authority))
			return ol_error(BAD_PADDING);
		return ol_name_is_optional(args->autl) ? 0 : ol_error(BAD_NAME);
	}
	if (!ol_name_is(args->autl, ""))
		return ol_error(BAD_PADDING);
	if (authority->rights & ~OBJLOCK_ALL && !from_list)
		return ol_error(BAD_VALUE);
	if (args->op == OBJLOCK_AUTHORIZE_OWNER &&
	    (authority->who != OBJLOCK_WHO_USER || authority->rights))
		return ol_error(BAD_VALUE);

	entry->who = authority->who;
	entry->rights = authority->rights;
	switch (authority->who) {
	case OBJLOCK_WHO_USER:
		entry->uid = make_kuid(current_user_ns(), authority->id);
		return uid_valid(entry->uid) ? 0 : ol_error(BAD_VALUE);
	case OBJLOCK_WHO_GROUP:
		entry->gid = make_kgid(current_user_ns(), authority->id);
		return gid_valid(entry->gid) ? 0 : ol_error(BAD_VALUE);
	case OBJLOCK_WHO_PUBLIC:
		return authority->id ? ol_error(BAD_PADDING) : 0;
	}
	return ol_error(BAD_VALUE);
}

/* A uid and a gid are alike but for their type. */
static bool same_holder(const struct ol_acl_entry *a, const struct ol_acl_entry *b)
{
	return a->who == b->who && uid_eq(a->uid, b->uid);
}

/* The rights that a change could give to anybody, or take away. A list can give any. */
static unsigned int rights_at_stake(const struct ol_object *object, unsigned int op,
				    const struct ol_acl_entry *given)
{
	unsigned int i, rights = given->rights, public = object->public_rights;
	const struct ol_acl *acl = ol_acl_locked(object);

	if (given->who == OBJLOCK_WHO_PUBLIC && op == OBJLOCK_AUTHORIZE_REPLACE)
		rights |= public;
	for (i = 0; acl && op != OBJLOCK_AUTHORIZE_GRANT && i < acl->count; i++)
		if (same_holder(&acl->entries[i], given))
			rights |= op == OBJLOCK_AUTHORIZE_REPLACE ? acl->entries[i].rights : public;
	return op == OBJLOCK_AUTHORIZE_AUTL || rights & OBJLOCK_FROM_AUTL ? OBJLOCK_ALL : rights;
}

/* Needs the registry lock. */
int ol_authorize_check_caller(const struct ol_thread *thread, const struct ol_object *object,
			      const struct objlock_authorize *args,
			      const struct ol_acl_entry *entry)
{
	unsigned int rights = rights_at_stake(object, args->op, entry);
	int error;

	rcu_read_lock();
	error = ol_authority_check(object, ol_thread_job_id(thread), OBJLOCK_OBJMGT | rights);
	rcu_read_unlock();
	if (!error && args->op == OBJLOCK_AUTHORIZE_OWNER && !capable(OL_CAP_SECADM))
		return ol_error(SPECIAL_AUTHORITY);
	return error;
}

/* Locks the registry, and returns a copy of the object's list with room for one more entry. */
static struct ol_acl *lock_and_copy_acl(const struct ol_object *object)
{
	unsigned int room = 1;

	for (;;) {
		struct ol_acl *acl = kzalloc(struct_size(acl, entries, room), GFP_KERNEL_ACCOUNT);
		const struct ol_acl *old;

		mutex_lock(&ol_registry_lock);
		old = ol_acl_locked(object);
		if (!acl || !old)
			return acl;
		if (old->count < room) {
			acl->autl = old->autl;
			acl->count = old->count;
			memcpy(acl->entries, old->entries,
			       flex_array_size(acl, entries, old->count));
			return acl;
		}
		room = old->count + 1;
		mutex_unlock(&ol_registry_lock);
		kfree(acl);
	}
}

/* Takes *@copy, unless it says nothing. */
static void replace_acl(struct ol_object *object, struct ol_acl **copy)
{
	struct ol_acl *acl = NULL, *old = ol_acl_locked(object);

	if ((*copy)->autl || (*copy)->count)
		swap(acl, *copy);
	if (acl && acl->autl)
		WRITE_ONCE(acl->autl->dependents, ol_object_get(acl->autl)->dependents + 1);
	rcu_assign_pointer(object->acl, acl);
	if (old && old->autl)
		WRITE_ONCE(old->autl->dependents, old->autl->dependents - 1);
	ol_acl_free(old);
}

static unsigned int apply(unsigned int op, unsigned int old, unsigned int given)
{
	if (op == OBJLOCK_AUTHORIZE_REPLACE || given == OBJLOCK_FROM_AUTL)
		return given;
	return (op == OBJLOCK_AUTHORIZE_GRANT ? old | given : old & ~given) & OBJLOCK_ALL;
}

static int set_public(struct ol_object *object, unsigned int op, unsigned int rights)
{
	const struct ol_acl *acl = ol_acl_locked(object);

	if (rights == OBJLOCK_FROM_AUTL && !(acl && acl->autl))
		return ol_error(BAD_VALUE);
	WRITE_ONCE(object->public_rights, apply(op, object->public_rights, rights));
	return 0;
}

static int set_private(struct ol_object *object, unsigned int op, const struct ol_acl_entry *given,
		       struct ol_acl **copy)
{
	struct ol_acl *acl = *copy;
	struct ol_acl_entry *entry;

	for (entry = acl->entries; entry < acl->entries + acl->count; entry++)
		if (same_holder(entry, given))
			break;
	if (entry == acl->entries + acl->count) {
		*entry = *given;
		acl->count++;
	}
	entry->rights = apply(op, entry->rights, given->rights);
	if (op == OBJLOCK_AUTHORIZE_REVOKE && !entry->rights) {
		acl->count--;
		memmove(entry, entry + 1, (acl->entries + acl->count - entry) * sizeof(*entry));
	}
	if (acl->count > OBJLOCK_AUTHORITIES_MAX)
		return ol_error(LIST_FULL);
	replace_acl(object, copy);
	return 0;
}

static int set_autl(struct ol_object *object, const char *name, struct ol_acl **copy)
{
	struct ol_object *autl = NULL;
	int error = 0;

	if (object->id.type == OBJLOCK_TYPE_AUTL)
		return ol_error(BAD_VALUE);
	if (name[0]) {
		rcu_read_lock();
		autl = ol_object_find(ol_qsys, name, OBJLOCK_TYPE_AUTL);
		if (!autl)
			error = ol_error(NO_OBJECT);
		/* Using a list keeps its owner from deleting it. */
		else if (!ol_authority_has_any(autl, OBJLOCK_ALL))
			error = ol_error(OBJECT_AUTHORITY);
		rcu_read_unlock();
		if (error)
			return error;
	}
	ol_object_rely_on(autl);
	(*copy)->autl = autl;
	if (!autl && object->public_rights == OBJLOCK_FROM_AUTL)
		WRITE_ONCE(object->public_rights, OBJLOCK_EXCLUDE);
	replace_acl(object, copy);
	return 0;
}

static int authorize(const struct ol_thread *thread, struct ol_object *object,
		     const struct objlock_authorize *args, const struct ol_acl_entry *entry,
		     struct ol_acl **copy)
{
	int error = ol_object_is_deleted(object) ? ol_error(NO_OBJECT) :
		    ol_authorize_check_caller(thread, object, args, entry);

	if (error)
		return error;
	if (ol_object_is_member(object))
		return ol_error(BAD_VALUE);
	ol_object_will_change(thread, object);
	if (args->op == OBJLOCK_AUTHORIZE_AUTL)
		return set_autl(object, args->autl, copy);
	if (args->op == OBJLOCK_AUTHORIZE_OWNER) {
		WRITE_ONCE(object->owner, entry->uid);
		return 0;
	}
	if (entry->who == OBJLOCK_WHO_PUBLIC)
		return set_public(object, args->op, entry->rights);
	return set_private(object, args->op, entry, copy);
}

int ol_authorize(const struct ol_thread *thread, struct ol_object *object,
		 const struct objlock_authorize *args, const struct ol_acl_entry *entry)
{
	bool gives_area = args->op == OBJLOCK_AUTHORIZE_OWNER &&
			  object->id.type == OBJLOCK_TYPE_DTAARA;
	struct ol_account *heir = gives_area ? ol_account_get(entry->uid) : NULL;
	struct ol_acl *copy;
	bool advertised;
	int error;

	if (gives_area && !heir)
		return -ENOMEM;
	copy = lock_and_copy_acl(object);
	error = copy ? authorize(thread, object, args, entry, &copy) : -ENOMEM;
	if (!error && heir)
		ol_value_move(object->value, &heir);
	advertised = !error && ol_remote_declare(object);
	mutex_unlock(&ol_registry_lock);
	ol_account_put(heir);
	if (!error)
		ol_keep_next_generation();
	kfree(copy);
	if (advertised)
		ol_remote_settle();
	return error;
}
