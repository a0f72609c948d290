/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_DELETE_H
#define COMPAT_DELETE_H

#include "refusal.h"

struct deletion {
	/*
	 * The object may be generic or *ALL. The library and the ASP device may be
	 * any of QLIDLTO's special values, and "" stands for *LIBL and for *.
	 */
	struct objlock_name pattern;
	bool quiet;			/* leave no completion messages in the job log */
	enum message_id in_use;		/* in place of CPF2114 */
};

#define DELETE_LIBRARIES	"*ALL *ALLUSR *USRLIBL"
#define DELETE_ASP_DEVICES	"* *SYSBAS *CURASPGRP *ALLAVL"

/* What QLIDLTO and all the DLTxxx commands do. */
int delete_matching(const struct deletion *deletion);

#endif
