/* SPDX-License-Identifier: MIT */
/* The PCBs of the process's program. */
#ifndef COMPAT_DLI_PROGRAM_H
#define COMPAT_DLI_PROGRAM_H

#include <stdbool.h>

#include <objlock/dli.h>

#define PCB_NAME_SIZE 8

struct dli_pcb {
	struct objlock_dli_pcb *mask;
	char name[PCB_NAME_SIZE];
	uint64_t database;		/* a handle; 0 in the I/O PCB */
	uint16_t number;
	unsigned int flags;
};

/* A copy of a PCB and of its program's facts, which no other thread can take away. */
struct dli_view {
	struct dli_pcb pcb;
	bool has_databases;		/* the environment has */
	bool has_dedb;			/* the program has a PCB for one */
};

bool dli_find(const void *mask, struct dli_view *view);
bool dli_find_named(const char *name, struct dli_view *view);
bool dli_is_class(int letter);
/* The status for a negative errno, or blanks for any other result. */
const char *dli_status_for(int result);
void dli_set_status(const struct dli_pcb *pcb, const char *status);
/* An operation on all of the job's segments. */
int dli_release(unsigned int op, int q_class);

#endif
