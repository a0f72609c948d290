/* SPDX-License-Identifier: GPL-2.0 */
/* The ioctls and netlink: arguments in, results out. Nothing is above this layer. */
#ifndef OL_CALLS_H
#define OL_CALLS_H

#include <linux/slab.h>
#include <linux/uaccess.h>

#include "store/store.h"

/* For a few words, copy_from_user() costs as much as the lock does. */
#define ol_unsafe_read_words(to, from, size, fault)					\
do {											\
	const unsigned long __user *words = (const void __user *)(from);		\
	unsigned int i;									\
											\
	_Pragma("GCC unroll 16")							\
	for (i = 0; i < (size) / sizeof(long); i++)					\
		unsafe_get_user(((unsigned long *)(to))[i], words + i, fault);		\
} while (0)

static __always_inline bool ol_read_words(void *to, const void __user *from, size_t size)
{
	if (!user_read_access_begin(from, size))
		return false;
	ol_unsafe_read_words(to, from, size, fault);
	user_read_access_end();
	return true;
fault:
	user_read_access_end();
	return false;
}

static __always_inline bool ol_write_words(void __user *to, const void *from, size_t size)
{
	unsigned int i;

	if (!user_write_access_begin(to, size))
		return false;
#pragma GCC unroll 16
	for (i = 0; i < size / sizeof(long); i++)
		unsafe_put_user(((const unsigned long *)from)[i], (unsigned long __user *)to + i,
				fault);
	user_write_access_end();
	return true;
fault:
	user_write_access_end();
	return false;
}

/* Whole words, the last of which may overlap the one before. */
static __always_inline bool ol_read_bytes(u8 *to, const u8 __user *from, unsigned int length)
{
	unsigned long i, word, last = length - sizeof(word);

	if (length < sizeof(word))
		return !copy_from_user(to, from, length);
	if (!user_read_access_begin(from, length))
		return false;
	for (i = 0; i < last; i += sizeof(word)) {
		unsafe_get_user(word, (const unsigned long __user *)(from + i), fault);
		__builtin_memcpy(to + i, &word, sizeof(word));
	}
	unsafe_get_user(word, (const unsigned long __user *)(from + last), fault);
	__builtin_memcpy(to + last, &word, sizeof(word));
	user_read_access_end();
	return true;
fault:
	user_read_access_end();
	return false;
}

/* For an entry that has one key or name, as it is. @bytes has room for the longest. */
static __always_inline int ol_read_key(struct ol_key_name *key, const struct objlock_entry *entry,
				       u8 *bytes)
{
	unsigned int length = entry->key_length, type = entry->key_type;
	__be64 number = cpu_to_be64(entry->key);

	if (type == OBJLOCK_KEY_NUMBER) {
		memcpy(bytes, &number, sizeof(number));
		*key = ol_key_name(OBJLOCK_KEY_NUMBER, bytes, sizeof(number));
		return length ? ol_error(BAD_PADDING) : 0;
	}
	if (unlikely(type != OBJLOCK_KEY_BYTES) && type != OBJLOCK_KEY_NAME &&
	    (type != OBJLOCK_KEY_DIGEST || length != OBJLOCK_KEY_MAX))
		return ol_error(BAD_KEY);
	if (!length || length > OBJLOCK_KEY_MAX)
		return ol_error(BAD_KEY);
	if (!ol_read_bytes(bytes, u64_to_user_ptr(entry->key), length))
		return -EFAULT;
	*key = ol_key_name(type, bytes, length);
	return 0;
}

static __always_inline bool ol_is_key_state(unsigned int state)
{
	return state == OBJLOCK_READ_KEY || state == OBJLOCK_UPDATE_KEY;
}

/* async.c */
int ol_copy_grants(const struct ol_call *call, u64 address);
int ol_async_start(struct ol_call *call);

/* keep.c */
long ol_keep_ioctl(struct ol_thread *thread, struct objlock_keep __user *user);
long ol_kept_ioctl(struct ol_thread *thread, unsigned int command,
		   struct objlock_take __user *user);

/* entry.c */

/* A request whose entries are being read. */
struct ol_reading {
	struct ol_call *call;
	u64 all_members;	/* a bit for each entry whose member is *ALL */
	bool unlock;
	bool has_wait;
};

int ol_add_entry(struct ol_reading *reading, struct objlock_entry *entry, int index);
bool ol_reading_misses_members(const struct ol_reading *reading);

/* lock.c */
int ol_allocate(struct ol_call *call, u64 grants, __s64 __user *deadline);
int ol_unlock_admitted(struct ol_thread *thread, struct ol_owner *owner, struct ol_object *object,
		       const struct ol_key_name *key, unsigned int state, bool abandon);
long ol_lock_one_ioctl(struct ol_thread *thread, const struct objlock_single *single,
		       __s64 __user *deadline, bool unlock);
long ol_lock_ioctl(struct ol_thread *thread, const struct objlock_request *args,
		   __s64 __user *deadline, bool unlock);

/* fast.c */
long ol_failed(long error);
long ol_device_ioctl(struct file *file, unsigned int command, unsigned long argument);

/* segment.c */
long ol_segment_ioctl(struct ol_thread *thread, struct objlock_segment __user *user);
void ol_segments_free(struct ol_segments *segments);

/* use.c */
long ol_use_ioctl(struct ol_thread *thread, struct objlock_use __user *user);
long ol_unuse_ioctl(struct ol_thread *thread, const struct objlock_use __user *user);

/* change.c, create.c, delete.c */
struct ol_call *ol_change_begin(struct ol_thread *thread, s64 deadline);
int ol_change_claim(struct ol_call *call, struct ol_object *object, unsigned int state);
int ol_change_lock_whole(struct ol_call *call, struct ol_object *object,
			 struct ol_object *library, __s64 __user *deadline);
int ol_change_check_declaration(const struct ol_object *object, unsigned int flags);
long ol_change_ioctl(struct ol_thread *thread, struct objlock_change __user *user);
long ol_authorize_ioctl(struct ol_thread *thread, const struct objlock_authorize __user *user);
long ol_create_ioctl(struct ol_thread *thread, struct objlock_create __user *user);
long ol_delete_ioctl(struct ol_thread *thread, struct objlock_delete __user *user);

/* value.c */
int ol_value_create(struct ol_object *area, const struct objlock_create *args);
long ol_value_ioctl(struct ol_thread *thread, struct objlock_value __user *user, bool setting);
long ol_sync_ioctl(struct ol_thread *thread, struct objlock_sync __user *user);

/* listing.c */
long ol_describe_ioctl(struct ol_thread *thread, struct objlock_describe __user *user);
long ol_listing_ioctl(struct ol_thread *thread, struct objlock_list __user *user, bool locks);

/* bind.c */
long ol_binding_ioctl(struct ol_thread *thread, unsigned int command,
		      struct objlock_binding __user *user);

/* settings.c */
long ol_job_get_ioctl(struct ol_thread *thread, struct objlock_job __user *user);
long ol_job_set_ioctl(struct ol_thread *thread, const struct objlock_job __user *user);
long ol_owner_ioctl(struct ol_thread *thread, struct objlock_task_owner __user *user, bool close);
long ol_libl_get_ioctl(struct ol_thread *thread, struct objlock_libl __user *user);
long ol_libl_set_ioctl(struct ol_thread *thread, const struct objlock_libl __user *user);
long ol_override_ioctl(struct ol_thread *thread, const struct objlock_override __user *user);

/* device.c */
extern const struct file_operations ol_device_operations;

long ol_dispatch(unsigned int command, void __user *user);

/* events.c */
int ol_events_init(void);
void ol_events_uninit(void);
void ol_events_send(unsigned int type, const struct ol_lock_info *lock,
		    const struct ol_lock_info *blocker);

#endif
