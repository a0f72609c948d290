/* SPDX-License-Identifier: MIT */
/* Dates in a job's formats: *YMD, *MDY, *DMY, *JUL, and *CYMD with a digit for the century. */
#ifndef CL_JOB_DATE_H
#define CL_JOB_DATE_H

#include <stdbool.h>
#include <time.h>

/* Takes separators, and years of two digits, which are 1940 to 2039, or of four. */
bool job_date_parse(const char *text, const char *format, struct tm *day);
/* Without separators. */
void job_date_format(const struct tm *day, const char *format, char *text, size_t size);

#endif
