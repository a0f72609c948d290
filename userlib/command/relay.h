/* SPDX-License-Identifier: MIT */
#ifndef COMMAND_RELAY_H
#define COMMAND_RELAY_H

#include <sys/types.h>

/*
 * From now on every signal that can be caught goes to @child, this process stops when
 * job control has stopped that one, and any other child is reaped as it ends.
 */
void relay_begin(pid_t child);
/* Changes who gets the signals. @pids must last until the next call. */
void relay_to(const pid_t *pids, size_t count);

#endif
