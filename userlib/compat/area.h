/* SPDX-License-Identifier: MIT */
/* Reading and changing data areas, with the messages of RTVDTAARA and CHGDTAARA. */
#ifndef COMPAT_AREA_H
#define COMPAT_AREA_H

#include "objects.h"
#include "refusal.h"

/* What CL calls each enum objlock_value_type, in order. */
#define AREA_TYPE_NAMES "*CHAR *DEC *LGL"
/* For text that is a number if the data area is one. */
#define AREA_ANY_TYPE 0

/* A data area or *LDA, or a substring of one. */
struct area_part {
	struct objlock_name name;
	bool is_substring;
	int64_t start, length;		/* the first position is 1 */
};

struct area_value {
	struct objlock_format format;	/* of the whole data area */
	size_t length;
	char text[OBJLOCK_VALUE_MAX + 1];	/* any bytes and a NUL; a number is as "-12.50" */
};

bool area_format_is_valid(const struct objlock_format *format);
/*
 * Converts text to what the kernel takes, in @bytes, and sets *@size. Returns
 * the message of CHGDTAARA that says why it cannot, or NO_MESSAGE.
 */
enum message_id area_encode(const struct objlock_format *format, const char *text, size_t length,
			    char bytes[OBJLOCK_VALUE_MAX], uint32_t *size);

int area_read(const struct area_part *part, struct area_value *value);
/* The same, for a receiver of @type. Unless that is a number, it has @room characters. */
int area_read_as(const struct area_part *part, enum objlock_value_type type, size_t room,
		 struct area_value *value);
/* Characters are padded with blanks to the length of the part. */
int area_write(const struct area_part *part, enum objlock_value_type type, const char *text,
	       size_t length);
/* Cuts off the decimals of a number that come after the first @places. */
void area_truncate(struct area_value *number, unsigned int places);

/* "*CHAR 10", "*DEC 9 2" or "*LGL 1". */
struct description describe_format(const struct objlock_format *format);

#endif
