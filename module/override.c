// SPDX-License-Identifier: GPL-2.0
/* File overrides, which redirect use and never ALCOBJ. */
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "override.h"
#include "resolve.h"

/* Rewrites @name, and returns the override that did so or NULL. Needs RCU. */
const struct objlock_override *ol_override_apply(const struct ol_job *job,
						 struct objlock_name *name)
{
	const struct ol_overrides *overrides = rcu_dereference(job->overrides);
	unsigned int i;

	for (i = 0; overrides && name->type == OBJLOCK_TYPE_FILE && i < overrides->count; i++) {
		const struct objlock_override *override = &overrides->entries[i];
		const struct objlock_name *to = &override->to;

		if (!ol_name_equal(override->file, name->object))
			continue;
		/* Another file is looked for where the override says, not where the program did. */
		if (to->object[0] || to->library[0]) {
			ol_name_copy(name->asp, to->asp);
			ol_name_copy(name->library, to->library);
		}
		if (to->object[0])
			ol_name_copy(name->object, to->object);
		if (to->member[0])
			ol_name_copy(name->member, to->member);
		return override;
	}
	return NULL;
}

static int check(const struct objlock_override *args)
{
	struct objlock_name to = args->to;

	if (args->flags & ~OBJLOCK_OVERRIDE_DELETE)
		return ol_error(BAD_FLAGS);
	if (args->reserved)
		return ol_error(BAD_PADDING);
	if (args->flags & OBJLOCK_OVERRIDE_DELETE)
		return ol_name_is_optional(args->file) ? 0 : ol_error(BAD_NAME);
	if (!objlock_name_is_valid(args->file))
		return ol_error(BAD_NAME);
	if (to.type && to.type != OBJLOCK_TYPE_FILE)
		return ol_error(BAD_TYPE);
	to.type = OBJLOCK_TYPE_FILE;
	if (ol_name_is(to.object, ""))
		ol_name_copy(to.object, args->file);
	return ol_resolve_check_name(&to);
}

static int replace(struct ol_job *job, const struct objlock_override *args)
{
	static DEFINE_MUTEX(lock);
	struct ol_overrides *old, *new;
	unsigned int i, count;
	int error = 0;

	mutex_lock(&lock);
	old = rcu_dereference_protected(job->overrides, lockdep_is_held(&lock));
	count = old ? old->count : 0;
	new = kvzalloc(struct_size(new, entries, count + 1), GFP_KERNEL_ACCOUNT);
	if (!new) {
		error = -ENOMEM;
		goto unlock;
	}
	for (i = 0; args->file[0] && i < count; i++)
		if (!ol_name_equal(old->entries[i].file, args->file))
			new->entries[new->count++] = old->entries[i];
	if (!(args->flags & OBJLOCK_OVERRIDE_DELETE))
		new->entries[new->count++] = *args;
	if (new->count > OBJLOCK_OVERRIDES_MAX) {
		kvfree(new);
		error = ol_error(LIST_FULL);
		goto unlock;
	}
	rcu_assign_pointer(job->overrides, new);
	if (old)
		kvfree_rcu(old, rcu);
unlock:
	mutex_unlock(&lock);
	return error;
}

long ol_override_ioctl(struct ol_thread *thread, const struct objlock_override __user *user)
{
	struct objlock_override args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return check(&args) ?: replace(thread->job, &args);
}
