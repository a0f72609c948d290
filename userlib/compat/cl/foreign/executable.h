/* SPDX-License-Identifier: MIT */
/* An executable that runs in the caller's job, and the reply in which it answers. */
#ifndef FOREIGN_EXECUTABLE_H
#define FOREIGN_EXECUTABLE_H

#include "cl/variable.h"

/* After the name of a value that is given in hexadecimal. */
#define HEX_TAG ":hex"
/* Starts the environment variables that hold what an argument cannot. */
#define HEX_VARIABLE "OBJLOCK_HEX_"

/* One value that is passed. */
struct word {
	struct word *next;
	const char *name;		/* by which the reply sets it */
	char *argument;
	char *environment;		/* "NAME=VALUE", or NULL */
	struct variable *variable;	/* where an answer goes, or NULL if it cannot have one */
	bool constant;			/* the caller will never read that variable */
};

/* "NAMETAG=BYTES", with the bytes in hexadecimal if @hex. It rejects with NULL. */
char *format_value(struct context *context, const char *name, const char *tag, const char *bytes,
		   size_t length, bool hex);
void put_hex(char *out, const char *bytes, size_t length);

/* Runs @path, waits for it, and carries out its reply. It sends an escape if that fails. */
int executable_run(struct context *context, const char *path, const struct word *words);

/* Returns a close-on-exec descriptor, or -1 and errno. */
int reply_open(void);
/* Sets the variables and sends the messages. Returns -1 if one of those was an escape. */
int reply_apply(struct context *context, int fd, const char *path, const struct word *words);

#endif
