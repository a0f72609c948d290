/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_ORPHANS_H
#define COMMAND_ORPHANS_H

#include <sys/types.h>

/* Before starting a program: its orphans will be this process's children. */
void orphans_adopt(void);
/* After its end: returns once none of its descendants is left in @session. */
void orphans_await(pid_t session, pid_t group);

#endif
