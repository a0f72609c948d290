// SPDX-License-Identifier: MIT
/* Reading and writing a job's date. The letters of a format's name give the order of its parts. */
#include <stdio.h>

#include "context.h"
#include "job_date.h"

#define SEPARATORS "/-., "

/* J is the day of the year. */
static const char *parts_of(const char *format)
{
	return strcmp(format, "*JUL") ? format + 1 : "YJ";
}

static size_t width_of(char part)
{
	return part == 'C' ? 1 : part == 'J' ? 3 : 2;
}

/* Returns -1 if there is none. */
static int read_number(const char **text, size_t width)
{
	int number = 0;

	if (!is_digit(**text))
		return -1;
	while (width-- && is_digit(**text))
		number = 10 * number + *(*text)++ - '0';
	if (**text && strchr(SEPARATORS, **text))
		++*text;
	return number;
}

bool job_date_parse(const char *text, const char *format, struct tm *day)
{
	const char *parts = parts_of(format);
	bool julian = strchr(parts, 'J'), separated = strpbrk(text, SEPARATORS);
	bool long_year = *parts != 'C' && (separated || strlen(text) == (julian ? 7U : 8U));
	int century = -1, year = 0, month = 1, date = 0;

	for (; *parts; parts++) {
		int number = read_number(&text, *parts == 'Y' && long_year ? 4 : width_of(*parts));

		if (number < 0)
			return false;
		if (*parts == 'C')
			century = number;
		else if (*parts == 'Y')
			year = number;
		else if (*parts == 'M')
			month = number;
		else
			date = number;
	}
	if (year < 100)
		year += 1900 + 100 * (century >= 0 ? century : year < 40);
	/* timegm() carries a day that the month does not have into the next. */
	*day = (struct tm){ .tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = date };
	timegm(day);
	return !*text && year >= 1900 && year < 2900 && day->tm_year == year - 1900 &&
	       (julian || day->tm_mon == month - 1);
}

static int value_of(const struct tm *day, char part)
{
	switch (part) {
	case 'C':
		return day->tm_year / 100;
	case 'Y':
		return day->tm_year % 100;
	case 'M':
		return day->tm_mon + 1;
	case 'D':
		return day->tm_mday;
	default:
		return day->tm_yday + 1;
	}
}

void job_date_format(const struct tm *day, const char *format, char *text, size_t size)
{
	size_t used = 0;

	for (const char *part = parts_of(format); *part && used < size; part++)
		used += snprintf(text + used, size - used, "%0*d", (int)width_of(*part),
				 value_of(day, *part));
}
