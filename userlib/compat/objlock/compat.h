/* SPDX-License-Identifier: MIT */
/*
 * libobjlock-compat: CL commands and IBM i's calls, for C and COBOL programs.
 * See objlock_cl(3). Every call is safe under threads.
 *
 * A parameter that is shown as an array is a field of that size, padded with
 * blanks. A NUL ends it early, so a C string will do.
 */
#ifndef OBJLOCK_COMPAT_H
#define OBJLOCK_COMPAT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * The head of an error code; the message's data follows it. The two numbers
 * may be big-endian, as COBOL's BINARY is: the answer comes in the same order.
 */
struct objlock_errc0100 {
	int32_t bytes_provided;		/* in: 0 asks for an exception, else 8 or more */
	int32_t bytes_available;	/* out: 0 on success */
	char id[7];
	char reserved;
};

/* Runs one command, and returns 0 or -1. @errc0100 may be NULL. */
int objlock_cl(const char *command, void *errc0100);

/*
 * These two return 0 whatever happens, because COBOL makes the result of a
 * CALL the program's exit status. @length is packed decimal (15, 5).
 */
int QCMDEXC(const char *command, const void *length);
int QLIDLTO(const char *object_and_library /* [20] */, const char *type /* [10] */,
	    const char *asp_device /* [10] */, const char *remove_message /* [1] */,
	    void *errc0100);

/* A record, by key, or by number if key_length is 0. The numbers are in native order. */
struct objlock_record {
	char file[10];
	char library[10];		/* blank: *LIBL */
	char member[10];		/* blank: *FIRST */
	char state[10];			/* *READ or *UPDATE; *ALL unlocks every record */
	char scope[10];			/* blank: *JOB */
	char reserved[6];		/* blanks or zeros */
	uint64_t number;
	uint32_t key_length;
	char key[260];			/* up to 255 bytes count */
};

/* Both return as objlock_cl() does. A record in use is CPF5027, after the file's WAITRCD. */
int objlock_lock_record(const struct objlock_record *record, void *errc0100);
int objlock_unlock_record(const struct objlock_record *record, void *errc0100);

/* A data area, and the caller's field for its value. The numbers are in native order. */
struct objlock_data_area {
	char name[10];			/* or *LDA */
	char library[10];		/* blank: *LIBL */
	char type[10];			/* the field's: *CHAR or blank, *LGL, or *DEC for packed */
	char reserved[2];		/* blanks or zeros */
	int32_t length;			/* the field's characters, or digits */
	int32_t decimals;
	int32_t start;			/* of a substring as long as the field, from 1; 0 for all */
};

/* RTVDTAARA, CHGDTAARA and "objlock sync". They return as objlock_cl() does. */
int objlock_retrieve_data_area(const struct objlock_data_area *area, void *value, void *errc0100);
int objlock_change_data_area(const struct objlock_data_area *area, const void *value,
			     void *errc0100);
int objlock_sync_registry(void *errc0100);

enum objlock_message_type {
	OBJLOCK_MESSAGE_INFO = 1,
	OBJLOCK_MESSAGE_COMPLETION = 2,
	OBJLOCK_MESSAGE_DIAGNOSTIC = 3,
	OBJLOCK_MESSAGE_ESCAPE = 4
};

/* Only the library makes these, so fields can be added. It lasts until the callback returns. */
struct objlock_message {
	const char *id;			/* "" for plain text */
	const char *text;		/* safe to print on a terminal */
	int64_t time;			/* nanoseconds on CLOCK_REALTIME */
	int32_t tid;
	uint32_t type;
};

/* Calls @visit for the job log's messages, oldest first, until it returns non-zero. */
int objlock_each_message(int (*visit)(const struct objlock_message *message, void *data),
			 void *data);

/*
 * Sets what the process does with an exception. The handler may return or
 * longjmp. With none, the message goes to standard error and the process exits.
 */
void objlock_set_exception_handler(void (*handler)(const struct objlock_message *message,
						   void *data), void *data);

#ifdef __cplusplus
}
#endif

#endif
