// SPDX-License-Identifier: GPL-2.0
/* Binding objects to files, unbinding them, and saying how a binding stands. */
#include "calls.h"

static bool is_canonical(const char *path)
{
	const char *end;

	for (; *path == '/'; path = end) {
		end = strchrnul(++path, '/');
		/* The part is empty, or is one or two dots. */
		if (end - path <= 2 && !strncmp(path, "..", end - path))
			return false;
		if (!*end)
			return true;
	}
	return false;
}

static int check_rights(const struct ol_thread *thread, const struct ol_object *object,
			unsigned int rights)
{
	int error;

	rcu_read_lock();
	error = ol_authority_check(object, ol_thread_job_id(thread), rights);
	rcu_read_unlock();
	return error;
}

static int bind_path(struct ol_thread *thread, struct ol_object *object,
		     const struct objlock_binding *args, const char *path)
{
	kuid_t owner = make_kuid(current_user_ns(), args->owner);
	int error;

	if (!is_canonical(path))
		return ol_error(BAD_PATH);
	error = check_rights(thread, object, OBJLOCK_OBJMGT);
	if (error)
		return error;
	if (!(args->flags & OBJLOCK_BINDING_RESTORE))
		return ol_bind(thread, object, path);
	return uid_valid(owner) ? ol_bind_again(thread, object, path, owner) : ol_error(BAD_VALUE);
}

static int bind(struct ol_thread *thread, struct ol_object *object,
		const struct objlock_binding *args)
{
	char *path = strndup_user(u64_to_user_ptr(args->path), OBJLOCK_PATH_SIZE);
	int error;

	if (IS_ERR(path))
		return PTR_ERR(path) == -EINVAL ? ol_error(BAD_PATH) : PTR_ERR(path);
	error = bind_path(thread, object, args, path);
	kfree(path);
	return error;
}

/* Whatever a listing shows can be looked into, or a save would miss it. */
static int get_binding(struct ol_thread *thread, struct ol_object *object,
		       struct objlock_binding *args, struct objlock_binding __user *user)
{
	struct ol_viewer viewer = ol_viewer_of(thread);
	struct ol_binding_state state;
	bool visible;
	int error;

	rcu_read_lock();
	visible = ol_authority_may_see(object, &viewer);
	rcu_read_unlock();
	if (!visible)
		return check_rights(thread, object, 0) ?: ol_error(OBJECT_AUTHORITY);
	error = ol_binding_look(object, &state);
	if (error)
		return error;
	args->flags = state.earlier_opens ? OBJLOCK_BINDING_EARLIER_OPENS : 0;
	args->owner = from_kuid_munged(current_user_ns(), state.owner);
	args->cause = state.cause;
	if ((args->path &&
	     copy_to_user(u64_to_user_ptr(args->path), state.path, strlen(state.path) + 1)) ||
	    copy_to_user(user, args, sizeof(*args)))
		error = -EFAULT;
	kfree(state.path);
	return error;
}

static int check_arguments(const struct objlock_binding *args, unsigned int command)
{
	if (args->flags & ~(command == OBJLOCK_IOC_BIND ? OBJLOCK_BINDING_RESTORE : 0))
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args->reserved) || args->cause || (args->owner && !args->flags) ||
	    (args->path && command == OBJLOCK_IOC_UNBIND))
		return ol_error(BAD_PADDING);
	return 0;
}

/* BIND, UNBIND and GET_BINDING. */
long ol_binding_ioctl(struct ol_thread *thread, unsigned int command,
		      struct objlock_binding __user *user)
{
	struct objlock_binding args;
	struct ol_object *object;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	error = check_arguments(&args, command);
	if (error)
		return error;
	object = ol_resolve_get(thread, &args.object, OL_RESOLVE_DATA);
	if (IS_ERR(object))
		return PTR_ERR(object);
	if (command == OBJLOCK_IOC_BIND)
		error = bind(thread, object, &args);
	else if (command == OBJLOCK_IOC_UNBIND)
		error = ol_unbind(thread, object, check_rights(thread, object, OBJLOCK_OBJMGT));
	else
		error = get_binding(thread, object, &args, user);
	ol_object_put(object);
	return error;
}
