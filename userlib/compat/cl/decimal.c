// SPDX-License-Identifier: MIT
/* Decimal arithmetic, as much as plus and minus need. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "context.h"
#include "decimal.h"

#define BILLION		1000000000
#define WHOLE_MAX	(INT64_MAX / 4)

int64_t power_of_ten(unsigned int exponent)
{
	static const int64_t powers[DECIMAL_DIGITS_MAX + 1] = {
		1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15
	};

	return powers[exponent];
}

bool decimal_parse(const char *text, size_t length, struct decimal *number)
{
	const char *end = text + length;
	bool negative, has_digits = false;

	*number = (struct decimal){ 0 };
	while (text < end && *text == ' ')
		text++;
	while (text < end && end[-1] == ' ')
		end--;
	negative = text < end && *text == '-';
	if (negative || (text < end && *text == '+'))
		text++;
	for (; text < end && is_digit(*text); text++, has_digits = true) {
		number->whole = 10 * number->whole + *text - '0';
		if (number->whole >= power_of_ten(DECIMAL_DIGITS_MAX))
			return false;
	}
	if (text < end && *text == '.') {
		int32_t unit = BILLION / 10;

		for (text++; text < end && is_digit(*text) && unit; unit /= 10, has_digits = true)
			number->billionths += (*text++ - '0') * unit;
	}
	if (negative)
		*number = decimal_negate(*number);
	return has_digits && text == end;
}

size_t decimal_format(struct decimal number, int places, char text[DECIMAL_TEXT_SIZE])
{
	size_t length = snprintf(text, DECIMAL_TEXT_SIZE, "%s%" PRIdMAX ".%09d",
				 number.whole < 0 || number.billionths < 0 ? "-" : "",
				 imaxabs(number.whole), abs(number.billionths));

	if (places >= 0)
		length -= DECIMAL_PLACES_MAX - places;
	while (places < 0 && text[length - 1] == '0')
		length--;
	if (text[length - 1] == '.')
		length--;
	text[length] = '\0';
	return length;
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
	int64_t whole = sum->whole + term.whole + billionths / BILLION;
	int borrow = 0;

	billionths %= BILLION;
	if (whole > 0 && billionths < 0)
		borrow = 1;
	else if (whole < 0 && billionths > 0)
		borrow = -1;
	*sum = (struct decimal){ whole - borrow, billionths + borrow * BILLION };
	return imaxabs(whole) <= WHOLE_MAX;
}

int decimal_compare(struct decimal a, struct decimal b)
{
	if (a.whole != b.whole)
		return a.whole < b.whole ? -1 : 1;
	return (a.billionths > b.billionths) - (a.billionths < b.billionths);
}
