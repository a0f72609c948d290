/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_ERROR_H
#define OL_ERROR_H

#include <linux/compiler.h>
#include <linux/errno.h>
#include <linux/string.h>

#include <objlock/abi.h>

/*
 * Inside the module an error is a negative errno, or a cause moved clear of
 * the errnos. ol_why_record() turns a cause into its errno on the way out.
 */
#define OL_CAUSE_BASE		1024
#define ol_error(cause)		(-(OL_CAUSE_BASE + OBJLOCK_CAUSE_##cause))

/* An object became remote, or stopped being so, under a request. Ask again. */
#define OL_REDECLARED		(-ERESTARTNOINTR)

#define ol_is_zero(field)	(!memchr_inv(&(field), 0, sizeof(field)))

/* Whether the caller's arguments were at fault, and not the state of things. */
static inline bool ol_error_is_malformed(int error)
{
	return error > -OL_CAUSE_BASE || error >= ol_error(BAD_VALUE);
}

#endif
