/* SPDX-License-Identifier: MIT */
/* What the commands that send messages share with those that receive them. */
#ifndef CL_MESSAGING_H
#define CL_MESSAGING_H

#include "commands.h"
#include "queue.h"
#include "results.h"

#define KEY_SIZE 4

/* The elements of TOPGMQ and PGMQ. */
extern const struct parameter level_elements[];

/* What such a parameter means, which may be NULL. @previous is the default relationship. */
struct call_level *level_from(const struct argument *list, bool previous);
bool is_relationship(const struct argument *list, const char *special);
struct queue named_queue(const struct argument *argument);
/* Sets KEYVAR. A @key of 0 stands for no message. */
int return_key(const struct invocation *call, uint32_t key);

#endif
