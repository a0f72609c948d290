/* SPDX-License-Identifier: MIT */
#ifndef CRASH_AGENT_H
#define CRASH_AGENT_H

/* A request prints its answer, on one line, and returns a negative errno if it fails. */
struct request {
	const char *verb;
	int (*serve)(const char *argument);
};

/* Each ends with an empty row. */
extern const struct request machine_requests[], registry_requests[];

/* It is opened at the first use, since the agent starts before the module is loaded. */
int device(void);

#endif
