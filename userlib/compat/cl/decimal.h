/* SPDX-License-Identifier: MIT */
/* CL's numbers: exact, with up to 15 digits before the point and 9 after it. */
#ifndef CL_DECIMAL_H
#define CL_DECIMAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DECIMAL_DIGITS_MAX	15
#define DECIMAL_PLACES_MAX	9
#define DECIMAL_TEXT_SIZE	32

/* The two parts never differ in sign. */
struct decimal {
	int64_t whole;
	int32_t billionths;
};

/* @exponent is at most DECIMAL_DIGITS_MAX. */
int64_t power_of_ten(unsigned int exponent);
/* Takes blanks, a sign, digits and a point. */
bool decimal_parse(const char *text, size_t length, struct decimal *number);
/* Returns the length. Negative @places ask for as few as are needed. */
size_t decimal_format(struct decimal number, int places, char text[DECIMAL_TEXT_SIZE]);
struct decimal decimal_negate(struct decimal number);
struct decimal decimal_truncate(struct decimal number, unsigned int places);
/* Returns false if the sum is far too large for any variable. */
bool decimal_add(struct decimal *sum, struct decimal term);
int decimal_compare(struct decimal a, struct decimal b);

#endif
