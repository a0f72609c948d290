// SPDX-License-Identifier: GPL-2.0
/* What data areas hold. One that was never given a value has no memory for it. */
#include "internal.h"

#define DEFAULT_LENGTH	32
#define PACKED_PLUS	0xf
#define PACKED_MINUS	0xd

const struct objlock_format ol_lda_format = {
	.type = OBJLOCK_VALUE_CHAR, .length = OBJLOCK_LDA_SIZE,
};

static bool is_valid(const struct objlock_format *format)
{
	switch (format->type) {
	case OBJLOCK_VALUE_CHAR:
		return format->length <= OBJLOCK_VALUE_MAX && !format->decimals;
	case OBJLOCK_VALUE_DEC:
		return format->length <= OBJLOCK_DIGITS_MAX &&
		       format->decimals <= min_t(u16, format->length, OBJLOCK_DECIMALS_MAX);
	case OBJLOCK_VALUE_LGL:
		return format->length == 1 && !format->decimals;
	}
	return false;
}

/* For a data area that is not published yet. */
int ol_value_set_format(struct ol_object *area, const struct objlock_format *given)
{
	struct objlock_format format = *given;

	if (format.flags & ~OBJLOCK_FORMAT_SYNC)
		return ol_error(BAD_FLAGS);
	if (!format.type && (format.length || format.decimals || format.flags))
		return ol_error(BAD_PADDING);
	if (!format.type) {
		format.type = OBJLOCK_VALUE_CHAR;
		format.length = DEFAULT_LENGTH;
	}
	if (!format.length || !is_valid(&format))
		return ol_error(BAD_FORMAT);
	area->value_length = format.length;
	area->value_type = format.type;
	area->value_decimals = format.decimals;
	if (format.flags)
		area->flags |= OL_OBJECT_SYNC;
	return 0;
}

struct objlock_format ol_value_format(const struct ol_object *area)
{
	return (struct objlock_format){
		.length = area->value_length,
		.type = area->value_type,
		.decimals = area->value_decimals,
		.flags = (ol_object_flags(area) & OL_OBJECT_SYNC ? OBJLOCK_FORMAT_SYNC : 0) |
			 (READ_ONCE(area->value) ? OBJLOCK_FORMAT_GIVEN : 0),
	};
}

/* A reader can then rely on the digits. An even number of them has a zero in front. */
static bool is_packed(const u8 *bytes, unsigned int digits)
{
	unsigned int i, last = digits / 2;

	for (i = 0; i <= last; i++)
		if (bytes[i] >> 4 > 9 || ((bytes[i] & 0xf) > 9) != (i == last))
			return false;
	return digits % 2 || !(bytes[0] >> 4);
}

/* A number has one spelling, so that it comes back from a save as the same bytes. */
static void settle_sign(u8 *bytes, unsigned int size)
{
	unsigned int sign = bytes[size - 1] & 0xf;
	bool negative = sign == PACKED_MINUS || sign == 0xb;

	bytes[size - 1] &= 0xf0;
	bytes[size - 1] |= negative && memchr_inv(bytes, 0, size) ? PACKED_MINUS : PACKED_PLUS;
}

/* Checks @length bytes as a whole value, and pads characters. There is room for that. */
int ol_value_complete(const struct objlock_format *format, u8 *bytes, unsigned int length)
{
	unsigned int size = objlock_value_size(format);

	if (format->type == OBJLOCK_VALUE_CHAR) {
		memset(bytes + length, ' ', size - length);
		return 0;
	}
	if (length != size)
		return ol_error(VALUE_TYPE);
	if (format->type == OBJLOCK_VALUE_LGL)
		return *bytes == '0' || *bytes == '1' ? 0 : ol_error(VALUE_TYPE);
	if (!is_packed(bytes, format->length))
		return ol_error(VALUE_TYPE);
	settle_sign(bytes, size);
	return 0;
}

static void fill_first(const struct objlock_format *format, u8 *bytes, unsigned int length)
{
	if (format->type == OBJLOCK_VALUE_DEC) {
		memset(bytes, 0, length);
		bytes[length - 1] = PACKED_PLUS;
	} else {
		memset(bytes, format->type == OBJLOCK_VALUE_CHAR ? ' ' : '0', length);
	}
}

/* It counts against the user who first gives a value, since that user's cgroup pays for it. */
struct ol_value *ol_value_alloc(const struct objlock_format *format)
{
	unsigned int size = objlock_value_size(format);
	struct ol_value *value = kmalloc(struct_size(value, bytes, size), GFP_KERNEL_ACCOUNT);
	struct ol_account *account = value ? ol_account_get(current_euid()) : NULL;

	if (!account || !ol_account_charge_many(account, OL_LIMIT_VALUE_BYTES, size)) {
		ol_account_put(account);
		kfree(value);
		return ERR_PTR(account ? ol_error(VALUE_LIMIT) : -ENOMEM);
	}
	value->account = account;
	value->size = size;
	spin_lock_init(&value->lock);
	fill_first(format, value->bytes, size);
	return value;
}

/* A deleted data area stops counting at once, though somebody may still be reading it. */
void ol_value_refund(struct ol_value *value)
{
	if (!value || !value->account)
		return;
	atomic_sub(value->size, &value->account->used[OL_LIMIT_VALUE_BYTES]);
	ol_account_put(value->account);
	value->account = NULL;
}

/* For a data area's new owner, so that a restore leaves it on the right user's limit. */
void ol_value_move(struct ol_value *value, struct ol_account **account)
{
	if (!value)
		return;
	ol_value_refund(value);
	swap(value->account, *account);
	atomic_add(value->size, &value->account->used[OL_LIMIT_VALUE_BYTES]);
}

void ol_value_free(struct ol_value *value)
{
	ol_value_refund(value);
	kfree(value);
}

/* *@slot is NULL until there is a value, and then stays. Only characters are read in part. */
void ol_value_read(struct ol_value *const *slot, const struct objlock_format *format, u8 *bytes,
		   unsigned int offset, unsigned int length)
{
	/* Pairs with ol_value_write(). */
	struct ol_value *value = smp_load_acquire(slot);

	if (!value) {
		fill_first(format, bytes, length);
		return;
	}
	spin_lock(&value->lock);
	memcpy(bytes, value->bytes + offset, length);
	spin_unlock(&value->lock);
}

/* Writers exclude each other. It takes *@spare, which is there if *@slot is not. */
void ol_value_write(struct ol_value **slot, struct ol_value **spare, const u8 *bytes,
		    unsigned int offset, unsigned int length)
{
	struct ol_value *value = *slot ?: *spare;

	spin_lock(&value->lock);
	memcpy(value->bytes + offset, bytes, length);
	spin_unlock(&value->lock);
	if (*slot)
		return;
	/* Pairs with ol_value_read(). */
	smp_store_release(slot, value);
	*spare = NULL;
}
