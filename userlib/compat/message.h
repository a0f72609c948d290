/* SPDX-License-Identifier: MIT */
/*
 * Sending messages. Throughout this library, a function that fails sends an
 * escape message, perhaps after diagnostics, and returns -1.
 */
#ifndef COMPAT_MESSAGE_H
#define COMPAT_MESSAGE_H

#include <objlock/compat.h>

#include "describe.h"
#include "envelope.h"

enum message_id {
	NO_MESSAGE,
#define MESSAGE(id, ...) id
#include "messages.def"
#undef MESSAGE
};

/* What a message's fields are filled from. Any of it may be missing. */
struct message_values {
	const struct objlock_name *name;
	const char *details;
	int32_t deleted, not_deleted;
};

struct message {
	struct envelope envelope;
	char id[MESSAGE_ID_LENGTH + 1];
	struct description text;
	char data[MESSAGE_DATA_MAX];
	size_t data_size;
	size_t counts_at, counts_end;	/* where the data has binary numbers */
};

/* All of these return -1. */
int message_send(enum objlock_message_type type, enum message_id id,
		 const struct message_values *values);
/* A program's own message, whose text is also its data. */
int message_send_text(enum objlock_message_type type, const char *id, const char *text);
/* The same with any bytes. What is beyond MESSAGE_DATA_MAX is cut off. */
int message_send_data(enum objlock_message_type type, const char *id, const char *data,
		      size_t size);
int diagnose(enum message_id id, const struct objlock_name *name, const char *details);
int escape(enum message_id id, const struct objlock_name *name, const char *details);
__attribute__((format(printf, 2, 3)))
int escape_printf(enum message_id id, const char *format, ...);

/* Starts a program's own message, addressed to the innermost call level. */
void message_compose(struct message *message, enum message_kind kind, const char *id,
		     const char *data, size_t size);
/* Puts it on its queue, and gives it a key. */
void message_post(struct message *message);
/* The same for one that ends the command, and each program up to the one that it is sent to. */
int message_raise(struct message *message);

/* The calling thread's latest escape. */
const struct message *last_escape(void);
/*
 * For a MONMSG that names CPF9999 and took that escape. Such a handler expects to receive the
 * function check first, and may go round for ever if it is not there.
 */
void send_function_check(void);
void redirect_escape(const struct queue *queue);
/* Prints this thread's diagnostics since joblog_mark() gave @mark. */
void print_diagnostics(uint64_t mark, const char *prefix);
/* The same, and then that escape. */
void print_failure(uint64_t mark, const char *prefix);

#endif
