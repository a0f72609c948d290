// SPDX-License-Identifier: GPL-2.0
/*
 * IMS segments. Each reason for a segment to stay locked is a hold of its own,
 * in that reason's group. Ending a reason releases a group, and a segment is free
 * when its last hold has gone.
 */
#include <linux/xarray.h>

#include "calls.h"

#define CLASSES		10
/* The serial of a class is its letter and this; of a position, the PCB and a visit's number. */
#define SERIAL_DEDB	BIT(8)

struct position {
	struct ol_group group;		/* its root first */
	unsigned long busy;		/* bit 0: two moves at once would each free the other's */
};

struct ol_segments {
	struct ol_group classes[2][CLASSES];	/* full function, DEDB */
	struct ol_group modified;
	struct xarray positions;		/* by PCB */
	atomic_t q_calls;
};

static struct ol_segments *segments_of(const struct ol_job *job)
{
	/* Pairs with make_segments(). */
	return smp_load_acquire(&job->segments);
}

/* The job's mutex keeps a group from being added to its owner and then not used. */
static struct ol_segments *make_segments(struct ol_job *job)
{
	struct ol_segments *segments = segments_of(job);
	unsigned int i;

	if (segments)
		return segments;
	mutex_lock(&job->lock);
	segments = job->segments ? NULL : kzalloc(sizeof(*segments), GFP_KERNEL_ACCOUNT);
	if (segments) {
		for (i = 0; i < CLASSES; i++) {
			ol_owner_add_group(&job->owner, &segments->classes[false][i]);
			ol_owner_add_group(&job->owner, &segments->classes[true][i]);
		}
		ol_owner_add_group(&job->owner, &segments->modified);
		xa_init_flags(&segments->positions, XA_FLAGS_ACCOUNT);
		/* Pairs with segments_of(). */
		smp_store_release(&job->segments, segments);
	}
	mutex_unlock(&job->lock);
	return segments_of(job);
}

static struct position *make_position(struct ol_job *job, unsigned int pcb)
{
	struct xarray *positions = &job->segments->positions;
	struct position *position = xa_load(positions, pcb);

	if (position)
		return position;
	position = kzalloc(sizeof(*position), GFP_KERNEL_ACCOUNT);
	mutex_lock(&job->lock);
	if (position && !xa_load(positions, pcb) && !xa_reserve(positions, pcb, GFP_KERNEL)) {
		ol_owner_add_group(&job->owner, &position->group);
		xa_store(positions, pcb, position, GFP_KERNEL);
	} else {
		kfree(position);
	}
	mutex_unlock(&job->lock);
	return xa_load(positions, pcb);
}

void ol_segments_free(struct ol_segments *segments)
{
	struct position *position;
	unsigned long pcb;

	if (!segments)
		return;
	xa_for_each(&segments->positions, pcb, position)
		kfree(position);
	xa_destroy(&segments->positions);
	kfree(segments);
}

static long release_group(struct ol_job *job, struct ol_group *group)
{
	return min_t(u64, ol_release_group(&job->owner, group, OL_NO_SERIAL), INT_MAX);
}

static long release_classes(struct ol_job *job, bool dedb)
{
	unsigned int i;
	u64 count = 0;

	for (i = 0; i < CLASSES; i++)
		count += release_group(job, &job->segments->classes[dedb][i]);
	return min_t(u64, count, INT_MAX);
}

static void release_all(struct ol_job *job, struct ol_segments *segments)
{
	struct position *position;
	unsigned long pcb;

	release_classes(job, false);
	release_classes(job, true);
	release_group(job, &segments->modified);
	xa_for_each(&segments->positions, pcb, position)
		release_group(job, &position->group);
	atomic_set(&segments->q_calls, 0);
}

/* The serial of the PCB's holds if it is on this root already, and else a new one. */
static u64 visit(struct ol_job *job, struct ol_group *position, unsigned int pcb,
		 const struct ol_object *database, const struct ol_key_name *root)
{
	u64 serial = (ol_next_serials(1) * OBJLOCK_PCBS_MAX + pcb) & OL_SERIAL_MAX;
	const struct ol_hold *hold;

	spin_lock(&job->owner.lock);
	hold = list_first_entry_or_null(&position->holds, struct ol_hold, owner_node);
	if (hold && hold->resource->lockable == &database->lockable) {
		struct ol_key_name old = ol_key_name_of(hold->resource);

		if (!ol_key_compare(&old, root))
			serial = hold->rank & OL_SERIAL_MAX;
	}
	spin_unlock(&job->owner.lock);
	return serial;
}

/* A call that takes locks. */
struct access {
	const struct objlock_segment *args;
	struct ol_segments *segments;
	struct ol_group *position;
	struct ol_key_name root;
	struct ol_key_name segment;
	u64 serial;
	bool abandoned;
	u8 bytes[2][OBJLOCK_KEY_MAX];
};

static bool updates(const struct objlock_segment *args)
{
	return args->flags & OBJLOCK_SEGMENT_UPDATE || args->op == OBJLOCK_SEGMENT_MODIFY;
}

static int claim_all(struct ol_call *call, struct ol_object *database, struct access *access)
{
	const struct objlock_segment *args = access->args;
	bool dedb = args->flags & OBJLOCK_SEGMENT_DEDB;
	int error;

	access->serial = visit(call->thread->job, access->position, args->pcb, database,
			       &access->root);
	error = ol_call_add(call, database, &access->root,
			       ol_rank(updates(args) ? OBJLOCK_UPDATE_KEY : OBJLOCK_READ_KEY,
				       OBJLOCK_ORIGIN_POSITION, access->serial),
			       access->position, 0);
	if (error || args->op == OBJLOCK_SEGMENT_MOVE)
		return error;
	if (args->op == OBJLOCK_SEGMENT_MODIFY)
		return ol_call_add(call, database, &access->segment,
				      ol_rank(OBJLOCK_UPDATE_KEY, OBJLOCK_ORIGIN_MODIFIED, 0),
				      &access->segments->modified, 0);
	error = ol_call_add(call, database, &access->segment,
			       ol_rank(OBJLOCK_READ_KEY, OBJLOCK_ORIGIN_POSITION, access->serial),
			       access->position, 0);
	if (error || !args->q_class)
		return error;
	return ol_call_add(call, database, &access->segment,
			      ol_rank(OBJLOCK_READ_KEY, OBJLOCK_ORIGIN_CLASS,
				      args->q_class | (dedb ? SERIAL_DEDB : 0)),
			      &access->segments->classes[dedb][args->q_class - 'A'], 0);
}

static int acquire(struct ol_thread *thread, struct objlock_ref *ref, struct access *access,
		   __s64 __user *deadline)
{
	struct ol_call *call = ol_call_begin(thread);
	struct ol_purpose purpose = {
		.state = updates(access->args) ? OBJLOCK_SHRUPD : OBJLOCK_SHRRD,
		.use = true,
		.keyed = true,
	};
	const struct ol_claim *claim;
	struct ol_object *database;
	int error = call ? ol_call_set_deadline(call, access->args->deadline) : -ENOMEM;

	if (error)
		return error;
	database = ol_admit(thread, ref, &purpose);
	if (IS_ERR(database))
		return PTR_ERR(database);
	call->wait_ms = purpose.wait_record_ms;
	error = claim_all(call, database, access) ?: ol_call_acquire(call, deadline) ?:
		ol_call_confirm(call);
	ol_for_each_claim(claim, &call->request)
		access->abandoned |= claim->abandoned && claim->key.type == OBJLOCK_KEY_BYTES;
	ol_call_end(call);
	ol_object_put(database);
	return error;
}

static int read_key(struct ol_key_name *key, u8 *bytes, unsigned int type, u64 address,
		    unsigned int length)
{
	if (!length || length > OBJLOCK_KEY_MAX)
		return ol_error(BAD_KEY);
	if (copy_from_user(bytes, u64_to_user_ptr(address), length))
		return -EFAULT;
	*key = ol_key_name(type, bytes, length);
	return 0;
}

/* The new position is taken before the old one goes, so that a failure leaves the old. */
static noinline int position_on(struct ol_thread *thread, struct objlock_segment *args,
				struct ol_group *position, __s64 __user *deadline)
{
	struct access access = {
		.args = args,
		.segments = segments_of(thread->job),
		.position = position,
	};
	struct ol_job *job = thread->job;
	int error;

	error = read_key(&access.root, access.bytes[0], OBJLOCK_KEY_ROOT, args->root,
			 args->root_length);
	if (!error && args->op != OBJLOCK_SEGMENT_MOVE)
		error = read_key(&access.segment, access.bytes[1], OBJLOCK_KEY_BYTES, args->segment,
				 args->segment_length);
	if (error)
		return error;
	if (args->q_class && (u32)atomic_read(&access.segments->q_calls) >= READ_ONCE(job->maxq))
		return ol_error(MAXQ);

	error = acquire(thread, &args->database, &access, deadline);
	if (error)
		return error;
	if (args->q_class)
		atomic_inc(&access.segments->q_calls);
	ol_release_group(&job->owner, access.position, access.serial);
	if (args->flags & OBJLOCK_SEGMENT_REPORT && access.abandoned)
		return OBJLOCK_GRANT_ABANDONED;
	return 0;
}

static bool takes_locks(const struct objlock_segment *args)
{
	return args->op < OBJLOCK_SEGMENT_MOVE ||
	       (args->op == OBJLOCK_SEGMENT_MOVE && !ol_is_zero(args->database));
}

static int move(struct ol_thread *thread, struct objlock_segment *args, __s64 __user *deadline)
{
	struct ol_segments *segments = make_segments(thread->job);
	struct position *position = segments ? make_position(thread->job, args->pcb) : NULL;
	int error = 0;

	if (!position)
		return -ENOMEM;
	if (test_and_set_bit_lock(0, &position->busy))
		return ol_error(PCB_BUSY);
	if (takes_locks(args))
		error = position_on(thread, args, &position->group, deadline);
	else
		release_group(thread->job, &position->group);
	clear_bit_unlock(0, &position->busy);
	return error;
}

static int check(const struct objlock_segment *args)
{
	bool has_class = args->op == OBJLOCK_SEGMENT_DEQ ||
			 (args->op == OBJLOCK_SEGMENT_GET && args->q_class);

	if (!args->op || args->op > OBJLOCK_SEGMENT_ROLLBACK ||
	    args->flags & ~(OBJLOCK_SEGMENT_UPDATE | OBJLOCK_SEGMENT_DEDB | OBJLOCK_SEGMENT_REPORT))
		return ol_error(BAD_FLAGS);
	if (!ol_is_zero(args->reserved) || (!has_class && args->q_class) ||
	    (args->op >= OBJLOCK_SEGMENT_MOVE &&
	     (args->segment || args->segment_length || args->flags & OBJLOCK_SEGMENT_REPORT)) ||
	    (args->op > OBJLOCK_SEGMENT_MOVE && (args->pcb || !ol_is_zero(args->database))) ||
	    (!takes_locks(args) &&
	     (args->root || args->root_length || args->deadline || args->flags)))
		return ol_error(BAD_PADDING);
	if (args->pcb >= OBJLOCK_PCBS_MAX ||
	    (has_class && (args->q_class < 'A' || args->q_class >= 'A' + CLASSES)))
		return ol_error(BAD_VALUE);
	return 0;
}

long ol_segment_ioctl(struct ol_thread *thread, struct objlock_segment __user *user)
{
	struct ol_segments *segments = segments_of(thread->job);
	struct ol_job *job = thread->job;
	struct objlock_segment args;
	int error;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	error = check(&args);
	if (error)
		return error;
	if (args.op <= OBJLOCK_SEGMENT_MOVE)
		return move(thread, &args, &user->deadline);
	if (!segments)
		return 0;

	switch (args.op) {
	case OBJLOCK_SEGMENT_DEQ:
		return release_group(job, &segments->classes[false][args.q_class - 'A']);
	case OBJLOCK_SEGMENT_DEQ_DEDB:
		return release_classes(job, true);
	}
	/* Undoing the data is the caller's business, so rollback is the same to us. */
	release_all(job, segments);
	return 0;
}
