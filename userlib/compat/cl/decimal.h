/* SPDX-License-Identifier: MIT */
/* CL's numbers: exact, with a whole part of 63 bits and 9 digits after the point. */
#ifndef CL_DECIMAL_H
#define CL_DECIMAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Of a *DEC variable. */
#define DECIMAL_DIGITS_MAX	15
#define DECIMAL_PLACES_MAX	9
#define DECIMAL_TEXT_SIZE	32

/* The two parts never differ in sign, and either can be negated. */
struct decimal {
	int64_t whole;
	int32_t billionths;
};

/* @exponent is at most DECIMAL_DIGITS_MAX. */
int64_t power_of_ten(unsigned int exponent);
/* Takes blanks, a sign, digits and a point. */
bool decimal_parse(const char *text, size_t length, struct decimal *number);
/* As CHGVAR reads characters: also a comma for the point, and any number of places. */
bool decimal_convert(const char *text, size_t length, struct decimal *number);
/* Returns the length. Negative @places ask for as few as are needed. */
size_t decimal_format(struct decimal number, int places, char text[DECIMAL_TEXT_SIZE]);
/* Packed decimal of up to 8 bytes. Digits that have no room are dropped. */
void decimal_pack(struct decimal number, unsigned int places, char *packed, size_t size);
bool decimal_unpack(const char *packed, size_t size, unsigned int places, struct decimal *number);

struct decimal decimal_negate(struct decimal number);
struct decimal decimal_truncate(struct decimal number, unsigned int places);
int decimal_compare(struct decimal a, struct decimal b);
/* These cut the result off after 9 places, and return false if it is too large. */
bool decimal_add(struct decimal *sum, struct decimal term);
bool decimal_multiply(struct decimal *product, struct decimal factor);
/* @divisor is not zero. */
bool decimal_divide(struct decimal *quotient, struct decimal divisor);

static inline bool decimal_is_zero(struct decimal number)
{
	return !number.whole && !number.billionths;
}

static inline bool decimal_is_negative(struct decimal number)
{
	return number.whole < 0 || number.billionths < 0;
}

#endif
