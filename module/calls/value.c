// SPDX-License-Identifier: GPL-2.0
/* Getting and setting the values of data areas, and waiting until changes are on disk. */
#include "calls.h"

/* One GET or SET. */
struct access {
	struct objlock_value args;
	struct objlock_format format;
	struct ol_object *area;		/* NULL for the job's *LDA */
	struct ol_value **slot;
	struct ol_value *spare;
	u8 *bytes;
	unsigned int length;
	bool set;
};

/* Returns memory for @size bytes that starts with the user's @length. */
static u8 *copy_in(u64 address, unsigned int length, unsigned int size)
{
	u8 *bytes = kmalloc(size, GFP_KERNEL_ACCOUNT);

	if (bytes && !copy_from_user(bytes, u64_to_user_ptr(address), length))
		return bytes;
	kfree(bytes);
	return ERR_PTR(bytes ? -EFAULT : -ENOMEM);
}

/* Gives a new data area its format, and its first value if there is one. */
int ol_value_create(struct ol_object *area, const struct objlock_create *args)
{
	int error = ol_value_set_format(area, &args->format);
	struct objlock_format format = ol_value_format(area);
	struct ol_value *value;

	if (error || !args->count)
		return error ?: args->items ? ol_error(BAD_PADDING) : 0;
	if (!args->items)
		return ol_error(BAD_PADDING);
	if (args->count > objlock_value_size(&format))
		return ol_error(VALUE_RANGE);
	value = ol_value_alloc(&format);
	if (IS_ERR(value))
		return PTR_ERR(value);
	area->value = value;
	if (copy_from_user(value->bytes, u64_to_user_ptr(args->items), args->count))
		return -EFAULT;
	return ol_value_complete(&format, value->bytes, args->count);
}

static int check_arguments(const struct objlock_value *args, bool set)
{
	if (args->flags & ~(OBJLOCK_VALUE_PART | (set ? 0 : OBJLOCK_VALUE_PEEK)))
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args->reserved) || (args->offset && !(args->flags & OBJLOCK_VALUE_PART)))
		return ol_error(BAD_PADDING);
	if ((args->space && args->flags & OBJLOCK_VALUE_PEEK) ||
	    (set && !args->format.type && !ol_is_zero(args->format)))
		return ol_error(BAD_PADDING);
	return set && args->format.flags & ~(OBJLOCK_FORMAT_SYNC | OBJLOCK_FORMAT_GIVEN) ?
	       ol_error(BAD_FLAGS) : 0;
}

static bool names_lda(const struct objlock_ref *ref)
{
	static const struct objlock_ref lda = {
		.name = { .object = "*LDA", .type = OBJLOCK_TYPE_DTAARA },
	};

	return !memcmp(ref, &lda, sizeof(lda));
}

static int check_area(const struct ol_thread *thread, const struct access *access)
{
	bool peek = access->args.flags & OBJLOCK_VALUE_PEEK;
	unsigned int rights = access->set ? OBJLOCK_CHANGE : OBJLOCK_USE;
	const struct ol_object *area = access->area;
	struct ol_viewer viewer = ol_viewer_of(thread);
	int error;

	rcu_read_lock();
	error = ol_authority_check(area, viewer.job_id, rights);
	/* What a listing shows can be looked into, or a save would miss it. */
	if (error == ol_error(ASP_OFFLINE) && peek && ol_authority_may_see(area, &viewer))
		error = ol_authority_has(area, rights) ? 0 : ol_error(OBJECT_AUTHORITY);
	rcu_read_unlock();
	if (error)
		return error;
	if (ol_object_is_deleted(area))
		return ol_error(NO_OBJECT);
	if (area->id.type != OBJLOCK_TYPE_DTAARA)
		return ol_error(BAD_VALUE);
	if (ol_object_flags(area) & OBJLOCK_OBJECT_CLUSTER && !peek)
		return ol_error(CLUSTER_VALUE);
	return 0;
}

static int find(struct ol_thread *thread, struct access *access)
{
	struct ol_object *area;
	int error;

	if (names_lda(&access->args.object)) {
		access->format = ol_lda_format;
		access->slot = &thread->job->lda;
		return 0;
	}
	area = ol_resolve_get(thread, &access->args.object, 0);
	if (IS_ERR(area))
		return PTR_ERR(area);
	access->area = area;
	error = check_area(thread, access);
	if (error)
		return error;
	access->format = ol_value_format(area);
	access->slot = &area->value;
	return 0;
}

/* Settles how many bytes the call is about, and whether those of the caller suit. */
static int measure(struct access *access)
{
	const struct objlock_format *format = &access->format, *wanted = &access->args.format;
	const struct objlock_value *args = &access->args;
	unsigned int size = objlock_value_size(format);

	if (access->set && wanted->type &&
	    memcmp(wanted, format, offsetof(struct objlock_format, flags)))
		return ol_error(VALUE_TYPE);
	if (!(args->flags & OBJLOCK_VALUE_PART)) {
		access->length = size;
		return (access->set ? args->length > size : args->length < size) ?
		       ol_error(VALUE_RANGE) : 0;
	}
	access->length = args->length;
	if (format->type != OBJLOCK_VALUE_CHAR)
		return ol_error(VALUE_TYPE);
	return !args->length || args->offset >= size || args->length > size - args->offset ?
	       ol_error(VALUE_RANGE) : 0;
}

/* Whatever can sleep for the caller's memory is done before any lock is taken. */
static int prepare(struct access *access)
{
	const struct objlock_value *args = &access->args;
	u8 *bytes = copy_in(args->bytes, access->set ? args->length : 0, access->length);
	struct ol_value *spare;
	int error = 0;

	if (IS_ERR(bytes))
		return PTR_ERR(bytes);
	access->bytes = bytes;
	if (access->set && !(args->flags & OBJLOCK_VALUE_PART))
		error = ol_value_complete(&access->format, bytes, args->length);
	if (error || !access->set || READ_ONCE(*access->slot))
		return error;
	spare = ol_value_alloc(&access->format);
	if (IS_ERR(spare))
		return PTR_ERR(spare);
	access->spare = spare;
	return 0;
}

static int lock_area(struct ol_call *call, const struct access *access, __s64 __user *deadline)
{
	const struct objlock_value *args = &access->args;
	int error;

	error = args->space ? ol_call_set_scope(call, OBJLOCK_SCOPE_SPACE, args->space) : 0;
	if (error || !access->area || args->flags & OBJLOCK_VALUE_PEEK)
		return error;
	return ol_change_claim(call, access->area, access->set ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD) ?:
	       ol_call_acquire(call, deadline);
}

static int get(struct ol_call *call, struct access *access, struct objlock_value __user *user)
{
	int error = lock_area(call, access, &user->deadline);

	if (error)
		return error;
	if (access->area)
		error = check_area(call->thread, access);
	ol_value_read(access->slot, &access->format, access->bytes, access->args.offset,
		      access->length);
	ol_request_undo(&call->request);
	if (access->area)
		access->format = ol_value_format(access->area);
	if (!error &&
	    (copy_to_user(u64_to_user_ptr(access->args.bytes), access->bytes, access->length) ||
	     copy_to_user(&user->format, &access->format, sizeof(user->format))))
		error = -EFAULT;
	return error;
}

static bool waits_for_disk(const struct ol_object *area)
{
	return area &&
	       (ol_object_flags(area) & (OL_OBJECT_SYNC | OBJLOCK_OBJECT_QTEMP)) == OL_OBJECT_SYNC;
}

static int await_store(struct ol_call *call, int (*wait)(ktime_t), __s64 __user *deadline)
{
	int error;

	ol_call_fix_deadline(call);
	error = wait(call->deadline);
	return error == -ERESTARTSYS ? ol_call_interrupted(call, deadline) : error;
}

static int set(struct ol_call *call, struct access *access, __s64 __user *deadline)
{
	struct mutex *writers = access->area ? &ol_registry_lock : &call->thread->job->lock;
	struct ol_object *area = access->area;
	bool sync;
	int error;

	error = (waits_for_disk(area) ? await_store(call, ol_store_check, deadline) : 0) ?:
		lock_area(call, access, deadline);
	if (error)
		return error;
	mutex_lock(writers);
	error = area ? check_area(call->thread, access) : 0;
	sync = waits_for_disk(area);
	if (!error && area)
		ol_object_will_change(NULL, area);
	if (!error)
		ol_value_write(access->slot, &access->spare, access->bytes, access->args.offset,
			       access->length);
	mutex_unlock(writers);
	/* First, so that no lock of this call's keeps others waiting for the disk. */
	ol_request_undo(&call->request);
	return error || !sync ? error : ol_store_sync_killable();
}

/* GET_VALUE and SET_VALUE. */
long ol_value_ioctl(struct ol_thread *thread, struct objlock_value __user *user, bool setting)
{
	struct access access = { .set = setting };
	struct ol_call *call;
	int error;

	if (copy_from_user(&access.args, user, sizeof(access.args)))
		return -EFAULT;
	error = check_arguments(&access.args, setting);
	if (error)
		return error;
	call = ol_change_begin(thread, access.args.deadline);
	if (IS_ERR(call))
		return PTR_ERR(call);
	error = find(thread, &access) ?: measure(&access) ?: prepare(&access);
	if (!error)
		error = setting ? set(call, &access, &user->deadline) : get(call, &access, user);
	ol_call_end(call);
	ol_value_free(access.spare);
	kfree(access.bytes);
	ol_object_put(access.area);
	return error ?: (int)access.length;
}

long ol_sync_ioctl(struct ol_thread *thread, struct objlock_sync __user *user)
{
	struct objlock_sync args;
	struct ol_call *call;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.reserved)
		return ol_error(BAD_PADDING);
	call = ol_change_begin(thread, args.deadline);
	if (IS_ERR(call))
		return PTR_ERR(call);
	error = await_store(call, ol_store_sync, &user->deadline);
	ol_call_end(call);
	return error;
}
