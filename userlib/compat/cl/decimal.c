// SPDX-License-Identifier: MIT
/* Decimal arithmetic, and numbers as text and as packed decimal. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "context.h"
#include "decimal.h"

#define BILLION		1000000000
#define PACKED_PLUS	0xf
#define PACKED_MINUS	0xd
#define PACKED_MINUS_2	0xb

/* Of any number, with its places. */
#define ALL_DIGITS	(19 + DECIMAL_PLACES_MAX)

int64_t power_of_ten(unsigned int exponent)
{
	static const int64_t powers[DECIMAL_DIGITS_MAX + 1] = {
		1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15
	};

	return powers[exponent];
}

static bool append_digit(int64_t *whole, int digit)
{
	return !__builtin_mul_overflow(*whole, 10, whole) &&
	       !__builtin_add_overflow(*whole, digit, whole);
}

static bool parse(const char *text, const char *end, bool liberal, struct decimal *number)
{
	bool has_digits = false;
	char sign = '+';

	*number = (struct decimal){ 0 };
	while (text < end && *text == ' ')
		text++;
	while (text < end && end[-1] == ' ')
		end--;
	if (text < end && (*text == '+' || *text == '-'))
		sign = *text++;
	for (; text < end && is_digit(*text); text++, has_digits = true)
		if (!append_digit(&number->whole, *text - '0'))
			return false;
	if (text < end && (*text == '.' || (liberal && *text == ','))) {
		int32_t unit = BILLION / 10;

		for (text++; text < end && is_digit(*text) && (unit || liberal); unit /= 10) {
			number->billionths += (*text++ - '0') * unit;
			has_digits = true;
		}
	}
	if (sign == '-')
		*number = decimal_negate(*number);
	return has_digits && text == end;
}

bool decimal_parse(const char *text, size_t length, struct decimal *number)
{
	return parse(text, text + length, false, number);
}

bool decimal_convert(const char *text, size_t length, struct decimal *number)
{
	return parse(text, text + length, true, number);
}

size_t decimal_format(struct decimal number, int places, char text[DECIMAL_TEXT_SIZE])
{
	size_t length = snprintf(text, DECIMAL_TEXT_SIZE, "%s%" PRIdMAX ".%09d",
				 decimal_is_negative(number) ? "-" : "", imaxabs(number.whole),
				 abs(number.billionths));

	if (places >= 0)
		length -= DECIMAL_PLACES_MAX - places;
	while (places < 0 && text[length - 1] == '0')
		length--;
	if (text[length - 1] == '.')
		length--;
	text[length] = '\0';
	return length;
}

/* The digits of @number, lowest first. */
static void spread(struct decimal number, int digits[ALL_DIGITS])
{
	int64_t rest = abs(number.billionths);

	for (int i = 0; i < ALL_DIGITS; i++, rest /= 10) {
		if (i == DECIMAL_PLACES_MAX)
			rest = imaxabs(number.whole);
		digits[i] = rest % 10;
	}
}

/* The other way round. Returns false if the number is too large. */
static bool gather(const int *digits, int count, bool negative, struct decimal *number)
{
	struct decimal result = { 0 };

	while (count-- > DECIMAL_PLACES_MAX)
		if (!append_digit(&result.whole, digits[count]))
			return false;
	for (int i = DECIMAL_PLACES_MAX; i--;)
		result.billionths = 10 * result.billionths + digits[i];
	*number = negative ? decimal_negate(result) : result;
	return true;
}

void decimal_pack(struct decimal number, unsigned int places, char *packed, size_t size)
{
	bool negative = decimal_is_negative(decimal_truncate(number, places));
	int low = negative ? PACKED_MINUS : PACKED_PLUS;
	int digits[ALL_DIGITS], *digit = digits + DECIMAL_PLACES_MAX - places;

	spread(number, digits);
	for (; size--; digit += 2) {
		packed[size] = digit[0] << 4 | low;
		low = digit[1];
	}
}

bool decimal_unpack(const char *packed, size_t size, unsigned int places, struct decimal *number)
{
	int digits[ALL_DIGITS] = { 0 }, *digit = digits + DECIMAL_PLACES_MAX - places;
	int sign = packed[size - 1] & 0xf;

	for (size_t half = 2 * size - 1; half--; digit++) {
		*digit = (unsigned char)packed[half / 2] >> (half % 2 ? 0 : 4) & 0xf;
		if (*digit > 9)
			return false;
	}
	return sign > 9 &&
	       gather(digits, ALL_DIGITS, sign == PACKED_MINUS || sign == PACKED_MINUS_2, number);
}

struct decimal decimal_negate(struct decimal number)
{
	return (struct decimal){ -number.whole, -number.billionths };
}

struct decimal decimal_truncate(struct decimal number, unsigned int places)
{
	number.billionths -= number.billionths % power_of_ten(DECIMAL_PLACES_MAX - places);
	return number;
}

bool decimal_add(struct decimal *sum, struct decimal term)
{
	int32_t billionths = sum->billionths + term.billionths;
	int64_t whole;
	int borrow = 0;

	if (__builtin_add_overflow(sum->whole, term.whole, &whole) ||
	    __builtin_add_overflow(whole, billionths / BILLION, &whole) || whole == INT64_MIN)
		return false;
	billionths %= BILLION;
	if (whole > 0 && billionths < 0)
		borrow = 1;
	else if (whole < 0 && billionths > 0)
		borrow = -1;
	*sum = (struct decimal){ whole - borrow, billionths + borrow * BILLION };
	return true;
}

/* Long multiplication and division, since 32-bit machines have no integer that is wide enough. */
bool decimal_multiply(struct decimal *product, struct decimal factor)
{
	int a[ALL_DIGITS], b[ALL_DIGITS], sum[2 * ALL_DIGITS] = { 0 };

	spread(*product, a);
	spread(factor, b);
	for (int i = 0; i < ALL_DIGITS; i++)
		for (int j = 0; a[i] && j < ALL_DIGITS; j++)
			sum[i + j] += a[i] * b[j];
	for (int i = 0; i < 2 * ALL_DIGITS - 1; i++) {
		sum[i + 1] += sum[i] / 10;
		sum[i] %= 10;
	}
	return gather(sum + DECIMAL_PLACES_MAX, 2 * ALL_DIGITS - DECIMAL_PLACES_MAX,
		      decimal_is_negative(*product) != decimal_is_negative(factor), product);
}

/* Takes @divisor from @rest, which has one more digit, unless it is the larger. */
static bool take_away(int *rest, const int divisor[ALL_DIGITS])
{
	int left[ALL_DIGITS + 1], borrow = 0;

	for (int i = 0; i <= ALL_DIGITS; i++) {
		left[i] = rest[i] - (i < ALL_DIGITS ? divisor[i] : 0) - borrow;
		borrow = left[i] < 0;
		left[i] += 10 * borrow;
	}
	if (!borrow)
		memcpy(rest, left, sizeof(left));
	return !borrow;
}

bool decimal_divide(struct decimal *quotient, struct decimal divisor)
{
	enum { STEPS = ALL_DIGITS + DECIMAL_PLACES_MAX };
	int rest[STEPS + ALL_DIGITS] = { 0 }, by[ALL_DIGITS], result[STEPS] = { 0 };

	spread(*quotient, rest + DECIMAL_PLACES_MAX);
	spread(divisor, by);
	for (int i = STEPS; i--;)
		while (take_away(rest + i, by))
			result[i]++;
	return gather(result, STEPS, decimal_is_negative(*quotient) != decimal_is_negative(divisor),
		      quotient);
}

int decimal_compare(struct decimal a, struct decimal b)
{
	if (a.whole != b.whole)
		return a.whole < b.whole ? -1 : 1;
	return (a.billionths > b.billionths) - (a.billionths < b.billionths);
}
