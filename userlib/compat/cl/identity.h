/* SPDX-License-Identifier: MIT */
/* The job as IBM i would name it. */
#ifndef CL_IDENTITY_H
#define CL_IDENTITY_H

#include <stdbool.h>

#include <objlock/objlock.h>

struct identity {
	char name[OBJLOCK_NAME_SIZE];
	char user[OBJLOCK_NAME_SIZE], current_user[OBJLOCK_NAME_SIZE];	/* real and effective */
	char number[7];			/* zeros if the device cannot be opened */
};

struct identity job_identity(void);
/* Whether somebody is at a terminal to read a question and answer it. */
bool job_is_interactive(void);

#endif
