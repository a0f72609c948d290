/* SPDX-License-Identifier: MIT */
/* A program with a PCB of each kind, and a second job that looks at what it holds. */
#ifndef SEGMENTS_WORLD_H
#define SEGMENTS_WORLD_H

#include <objlock/dli.h>

#include "helpers.h"

/* Indexed by their flags: OBJLOCK_DLI_UPDATE and OBJLOCK_DLI_DEDB. */
enum { READER, UPDATER, DEDB_READER, DEDB_UPDATER, PCBS };

extern struct objlock_dli_pcb io_pcb, pcbs[PCBS];
/* The members behind the full-function PCBs and the DEDB ones. */
extern uint64_t parts, stock;

/* Makes the databases, whose WAITRCD is 0, and starts the second job. */
void make_world(void);
void set_wait_record(const char *file, uint32_t milliseconds);
/* Schedules a program with all the PCBs. */
void schedule(unsigned int environment, uint32_t maxq);
const char *status_of(const struct objlock_dli_pcb *pcb);

/* A segment's key is its root's, a slash, and a name. */
int get(int pcb, const char *segment, int q_class);
int modify(int pcb, const char *segment);
/* Each returns the status that the call left in @pcb. */
const char *issue(const char *function, struct objlock_dli_pcb *pcb, const char *area);
const char *deq(const char *q_class);

enum openness { FREE, READ_ONLY, CLOSED };

/* What the second job can do to a segment alone, and through DL/I, which needs the root too. */
struct seen {
	enum openness segment, by_dli;
};

extern struct peer second;
struct seen look(int pcb, const char *segment);

#endif
