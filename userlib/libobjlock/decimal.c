// SPDX-License-Identifier: MIT
/* Packed decimal: two digits a byte, and the sign in the last half byte. */
#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include <objlock/objlock.h>

#define DIGITS	"0123456789"
#define PLUS	0xf
#define MINUS	0xd

static bool is_decimal(const struct objlock_format *format)
{
	return format->type == OBJLOCK_VALUE_DEC && format->length &&
	       format->length <= OBJLOCK_DIGITS_MAX && format->decimals <= format->length;
}

/* Returns whether any of them is not zero. */
static bool put_digits(unsigned char *packed, size_t place, const char *digits, size_t count)
{
	bool any = false;

	for (size_t i = 0; i < count; i++, place++) {
		packed[place / 2] |= (digits[i] - '0') << (place % 2 ? 0 : 4);
		any |= digits[i] != '0';
	}
	return any;
}

int objlock_pack_decimal(const struct objlock_format *format, const char *text, void *packed)
{
	size_t size = objlock_value_size(format), point = 2 * size - 1 - format->decimals;
	bool negative = *text == '-', any;
	const char *whole = text + (negative || *text == '+');
	size_t digits = strspn(whole, DIGITS);
	const char *fraction = whole + digits + (whole[digits] == '.');
	size_t decimals = strspn(fraction, DIGITS);

	if (!is_decimal(format) || fraction[decimals] || !(digits + decimals))
		return -EINVAL;
	for (; digits && *whole == '0'; digits--)
		whole++;
	while (decimals && fraction[decimals - 1] == '0')
		decimals--;
	if (digits + format->decimals > format->length || decimals > format->decimals)
		return -ERANGE;
	memset(packed, 0, size);
	any = put_digits(packed, point - digits, whole, digits);
	any |= put_digits(packed, point, fraction, decimals);
	((unsigned char *)packed)[size - 1] |= negative && any ? MINUS : PLUS;
	return size;
}

int objlock_unpack_decimal(const struct objlock_format *format, const void *packed,
			   char text[OBJLOCK_DECIMAL_SIZE])
{
	size_t size = objlock_value_size(format), end = 2 * size - 1;
	size_t point = end - format->decimals;
	const unsigned char *bytes = packed;
	char *start = text, *at;
	unsigned int sign;

	if (!is_decimal(format))
		return -EINVAL;
	sign = bytes[size - 1] & 0xf;
	if (sign <= 9)
		return -EINVAL;
	if (sign == MINUS || sign == 0xb)
		*start++ = '-';
	at = start;
	for (size_t place = 0; place < end; place++) {
		unsigned int digit = place % 2 ? bytes[place / 2] & 0xf : bytes[place / 2] >> 4;

		if (digit > 9 || (digit && place < end - format->length))
			return -EINVAL;
		if (place == point && at == start)
			*at++ = '0';
		if (place == point)
			*at++ = '.';
		if (digit || at != start || place == end - 1)
			*at++ = '0' + digit;
	}
	*at = '\0';
	return at - text;
}
