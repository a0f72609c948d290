/* SPDX-License-Identifier: MIT */
/* The two APIs with which a CL program's error handler passes its messages on. */
#ifndef CL_FORWARD_H
#define CL_FORWARD_H

#define FORWARD_TYPES_MAX 4

/* Only CL calls these, inside api_catch(). Their numbers are big-endian, and 4 bytes long. */
int QMHMOVPM(const char *key, const char *types, const void *type_count, const char *entry,
	     const void *counter, void *errc0100);
int QMHRSNEM(const char *key, void *errc0100);

#endif
