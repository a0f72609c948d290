/* SPDX-License-Identifier: MIT */
/* All that is known about a message but its id, text and data. */
#ifndef COMPAT_ENVELOPE_H
#define COMPAT_ENVELOPE_H

#include <stdbool.h>

#include <objlock/objlock.h>

#define MESSAGE_ID_LENGTH	7
#define MESSAGE_DATA_MAX	3000

/* The values are those of RCVMSG's RTNTYPE. */
enum message_kind {
	KIND_COMPLETION = 1,
	KIND_DIAGNOSTIC = 2,
	KIND_INFO = 4,
	KIND_INQUIRY = 5,
	KIND_COPY = 6,			/* the sender's, of an inquiry */
	KIND_REQUEST = 8,
	KIND_NOTIFY = 14,
	KIND_ESCAPE = 15,
	KIND_REPLY = 21,
	KIND_DEFAULT_REPLY = 24,
	KIND_END
};

/* As MSGTYPE has them. The gaps are NULL. */
extern const char *const kind_names[KIND_END];

enum {
	QUEUE_NONE,			/* the message is only in the job log */
	QUEUE_OUTSIDE,			/* of whatever called the outermost program */
	QUEUE_EXTERNAL,
	QUEUE_NAMED,
	QUEUE_FIRST_LEVEL		/* each call level takes the next number */
};

struct queue {
	uint64_t number;
	char name[OBJLOCK_NAME_SIZE];	/* of a named queue, or of a call level's program */
};

struct envelope {
	enum message_kind kind;
	struct queue queue;
	char sender[OBJLOCK_NAME_SIZE];
	char file[OBJLOCK_NAME_SIZE], library[OBJLOCK_NAME_SIZE];
	uint32_t answers;		/* a reply has the key of the sender's copy */
	bool unlisted;			/* it repeats a message that the job log shows */
	bool printed;			/* as it was sent, so a failure does not print it again */
	bool received, removed;
	/* The job log fills these in. */
	uint32_t key;
	int32_t tid;
	int64_t time;
};

#endif
