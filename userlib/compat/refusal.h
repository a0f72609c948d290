/* SPDX-License-Identifier: MIT */
/*
 * From the kernel's refusals to messages. The kernel remembers only a thread's
 * latest failure, so no other call may fail between that one and these.
 */
#ifndef COMPAT_REFUSAL_H
#define COMPAT_REFUSAL_H

#include <stdbool.h>

#include "message.h"

/* A caller's own choice of messages is an array of these that ends with { 0 }. */
struct cause_message {
	unsigned int cause;	/* CONFLICT also stands for TIMEOUT and DEADLOCK */
	enum message_id id;
};

#define ON_CAUSE(cause, id) { OBJLOCK_CAUSE_##cause, id }

/* Succeeds if compat_device() does. */
int require_device(void);
struct objlock_explain latest_refusal(void);
bool refused_for(unsigned int cause);

/* Sends the message for @error, a negative errno, about @name. @own may be NULL. */
int refuse_as(enum objlock_message_type type, int error, const struct objlock_name *name,
	      const struct cause_message *own);
/* As an escape. Passes on an @error of 0. */
int refuse(int error, const struct objlock_name *name, const struct cause_message *own);
/* The same, but as a diagnostic before @outcome, unless a limit was reached. */
int refuse_with(enum message_id outcome, int error, const struct objlock_name *name,
		const struct cause_message *own);
/* Makes a diagnostic of the latest escape, for a command that goes on to send another. */
void demote_escape(void);

#endif
