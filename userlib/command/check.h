/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_CHECK_H
#define COMMAND_CHECK_H

#include <stdbool.h>

/* Reports on the CL programs in those files, and returns the exit status. */
int check_main(int count, char *const paths[], bool json);

#endif
