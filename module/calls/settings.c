// SPDX-License-Identifier: GPL-2.0
/* What jobs and threads set up: settings, task owners, library lists and file overrides. */
#include "calls.h"

long ol_job_get_ioctl(struct ol_thread *thread, struct objlock_job __user *user)
{
	const struct ol_job *job = thread->job;
	struct objlock_job info = {
		.id = job->owner.id,
		.thread = thread->owner.id,
		.space = thread->space ? thread->space->handle : 0,
		.default_wait_ms = READ_ONCE(job->default_wait_ms),
		.maxq = READ_ONCE(job->maxq),
		.allow_join = uid_valid(READ_ONCE(thread->member->allows)),
		.processes = atomic_read(&job->live),
		.reserved = { 0 },
	};

	info.switches = READ_ONCE(job->switches);
	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

long ol_job_set_ioctl(struct ol_thread *thread, const struct objlock_job __user *user)
{
	struct ol_job *job = thread->job;
	struct objlock_job args;
	u8 switches, mask = 0;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.set & ~(OBJLOCK_JOB_SET_WAIT | OBJLOCK_JOB_SET_MAXQ | OBJLOCK_JOB_SET_SPACE |
			 OBJLOCK_JOB_SET_ALLOW | OBJLOCK_JOB_SET_SWITCHES))
		return ol_error(BAD_FLAGS);
	/* So that what GET_JOB gave can be passed back. */
	switches = args.switches;
	args.switches = 0;
	if (args.set & OBJLOCK_JOB_SET_SWITCHES)
		swap(mask, args.switch_mask);
	if (!ol_is_zero(args.reserved))
		return ol_error(BAD_PADDING);
	if ((args.set & OBJLOCK_JOB_SET_ALLOW && args.allow_join > 1) ||
	    (args.set & OBJLOCK_JOB_SET_WAIT && args.default_wait_ms == OBJLOCK_MS_INHERIT))
		return ol_error(BAD_VALUE);

	/* First, because only this can fail. */
	if (args.set & OBJLOCK_JOB_SET_SPACE) {
		int error = ol_space_attach(thread, args.space);

		if (error)
			return error;
	}
	if (args.set & OBJLOCK_JOB_SET_WAIT)
		WRITE_ONCE(job->default_wait_ms, args.default_wait_ms);
	if (args.set & OBJLOCK_JOB_SET_MAXQ)
		WRITE_ONCE(job->maxq, args.maxq);
	if (args.set & OBJLOCK_JOB_SET_ALLOW)
		WRITE_ONCE(thread->member->allows, args.allow_join ? current_euid() : INVALID_UID);
	if (mask) {
		mutex_lock(&job->lock);
		WRITE_ONCE(job->switches, (job->switches & ~mask) | (switches & mask));
		mutex_unlock(&job->lock);
	}
	return 0;
}

/* OPEN_OWNER and CLOSE_OWNER. */
long ol_owner_ioctl(struct ol_thread *thread, struct objlock_task_owner __user *user, bool close)
{
	struct objlock_task_owner args;
	int error;

	if (!ol_read_words(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags)
		return ol_error(BAD_FLAGS);
	if (args.reserved)
		return ol_error(BAD_PADDING);
	if (close)
		return ol_task_owner_close(thread->job, args.handle);
	error = ol_task_owner_open(thread->job, &args.handle);
	if (error || !put_user(args.handle, &user->handle))
		return error;
	ol_task_owner_close(thread->job, args.handle);
	return -EFAULT;
}

static void append(struct ol_libl *libl, const void *names, unsigned int count)
{
	memcpy(libl->names + libl->count, names, count * OBJLOCK_NAME_SIZE);
	libl->count += count;
}

static struct ol_libl *pack(const struct objlock_libl *args)
{
	struct ol_libl *libl;

	if (args->system_count > OBJLOCK_SYSTEM_LIBS_MAX ||
	    args->product_count > OBJLOCK_PRODUCT_LIBS_MAX ||
	    args->user_count > OBJLOCK_USER_LIBS_MAX)
		return ERR_PTR(ol_error(BAD_COUNT));
	if (!ol_name_is_optional(args->asp_group))
		return ERR_PTR(ol_error(BAD_NAME));
	libl = kzalloc(struct_size(libl, names,
				   args->system_count + args->product_count + 1 + args->user_count),
		       GFP_KERNEL_ACCOUNT);
	if (!libl)
		return ERR_PTR(-ENOMEM);
	ol_name_copy(libl->asp_group, args->asp_group);
	libl->system_count = args->system_count;
	libl->product_count = args->product_count;
	libl->current_count = !ol_name_is(args->current_library, "");
	append(libl, args->system, args->system_count);
	append(libl, args->product, args->product_count);
	append(libl, args->current_library, libl->current_count);
	append(libl, args->user, args->user_count);
	return libl;
}

static void unpack(struct objlock_libl *info, const struct ol_libl *libl)
{
	info->system_count = libl->system_count;
	info->product_count = libl->product_count;
	info->user_count = libl->count - ol_libl_first_user(libl);
	ol_name_copy(info->asp_group, libl->asp_group);
	memcpy(info->system, libl->names, info->system_count * OBJLOCK_NAME_SIZE);
	memcpy(info->product, libl->names + libl->system_count,
	       info->product_count * OBJLOCK_NAME_SIZE);
	if (libl->current_count)
		ol_name_copy(info->current_library, ol_libl_current(libl));
	memcpy(info->user, libl->names + ol_libl_first_user(libl),
	       info->user_count * OBJLOCK_NAME_SIZE);
}

/* A product library or the current one may stand in another part too. */
static bool must_be_unique(const struct ol_libl *libl, unsigned int i)
{
	return i < libl->system_count || i >= ol_libl_first_user(libl);
}

static int check_library(const struct ol_thread *thread, const struct ol_libl *libl, unsigned int i)
{
	const char *name = libl->names[i];
	const struct ol_object *library;
	unsigned int j;

	if (!objlock_name_is_valid(name))
		return ol_error(BAD_NAME);
	for (j = 0; j < i && must_be_unique(libl, i); j++)
		if (must_be_unique(libl, j) && ol_name_equal(libl->names[j], name))
			return ol_error(DUPLICATE);
	/* One that has gone since it was added must not stop other changes. */
	if (ol_libl_has(ol_libl_of(thread), name))
		return 0;
	library = ol_resolve_in_name_space(thread, libl, name);
	if (!library)
		return ol_error(NO_LIBRARY);
	return ol_authority_has(library, OBJLOCK_USE) ? 0 : ol_error(LIBRARY_AUTHORITY);
}

static int check_libl(struct ol_thread *thread, const struct ol_libl *libl)
{
	unsigned int i;

	if (libl->asp_group[0] && !ol_name_equal(libl->asp_group, ol_libl_of(thread)->asp_group)) {
		struct ol_object *device = ol_resolve_asp(libl->asp_group);
		int error = IS_ERR(device) ? PTR_ERR(device) :
			    device->related ? ol_error(NOT_AN_ASP) : ol_authority_check_asp(device);

		if (error)
			return error;
	}
	for (i = 0; i < libl->count; i++) {
		int error = check_library(thread, libl, i);

		if (error)
			return ol_why_blame(&thread->why, error, i);
	}
	return 0;
}

static struct ol_libl *read_libl(struct ol_thread *thread, const struct objlock_libl *args)
{
	struct ol_libl *libl;
	int error;

	if (args->flags & ~(OBJLOCK_LIBL_THREAD | OBJLOCK_LIBL_RESET))
		return ERR_PTR(ol_error(BAD_FLAGS));
	if (!ol_is_zero(args->reserved))
		return ERR_PTR(ol_error(BAD_PADDING));
	if (args->flags & OBJLOCK_LIBL_RESET)
		return NULL;
	libl = pack(args);
	if (IS_ERR(libl))
		return libl;
	rcu_read_lock();
	error = check_libl(thread, libl);
	rcu_read_unlock();
	if (!error)
		return libl;
	kfree(libl);
	return ERR_PTR(error);
}

long ol_libl_set_ioctl(struct ol_thread *thread, const struct objlock_libl __user *user)
{
	struct objlock_libl *args = memdup_user(user, sizeof(*args));
	struct ol_job *job = thread->job;
	struct ol_libl __rcu **slot;
	struct ol_libl *libl;

	if (IS_ERR(args))
		return PTR_ERR(args);
	slot = args->flags & OBJLOCK_LIBL_THREAD ? &thread->libl : &thread->job->libl;
	libl = read_libl(thread, args);
	kfree(args);
	if (IS_ERR(libl))
		return PTR_ERR(libl);

	mutex_lock(&job->lock);
	libl = rcu_replace_pointer(*slot, libl, lockdep_is_held(&job->lock));
	mutex_unlock(&job->lock);
	if (libl)
		kfree_rcu(libl, rcu);
	return 0;
}

long ol_libl_get_ioctl(struct ol_thread *thread, struct objlock_libl __user *user)
{
	struct objlock_libl *info = kzalloc(sizeof(*info), GFP_KERNEL_ACCOUNT);
	int error;

	if (!info)
		return -ENOMEM;
	rcu_read_lock();
	unpack(info, ol_libl_of(thread));
	rcu_read_unlock();
	if (rcu_access_pointer(thread->libl))
		info->flags = OBJLOCK_LIBL_THREAD;
	error = copy_to_user(user, info, sizeof(*info)) ? -EFAULT : 0;
	kfree(info);
	return error;
}

static int check_override(const struct objlock_override *args)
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

static int set_override(struct ol_job *job, const struct objlock_override *args)
{
	struct ol_overrides *old, *new;
	unsigned int i, count;
	int error = 0;

	mutex_lock(&job->lock);
	old = rcu_dereference_protected(job->overrides, lockdep_is_held(&job->lock));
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
	mutex_unlock(&job->lock);
	return error;
}

long ol_override_ioctl(struct ol_thread *thread, const struct objlock_override __user *user)
{
	struct objlock_override args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return check_override(&args) ?: set_override(thread->job, &args);
}
