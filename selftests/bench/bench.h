/* SPDX-License-Identifier: MIT */
#ifndef BENCH_H
#define BENCH_H

#include "helpers.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* A step is one lock and one unlock, unless its name says otherwise. */
struct work {
	const char *name;
	void (*step)(unsigned int number);
	unsigned int steps;		/* in a sample */
	double (*sample)(const struct work *work);	/* in place of the two above */
	const void *data;
};

/* Samples each in turn, round after round, and prints a line of JSON for each. */
void compare(const struct work *works, size_t count);
void compare_without_spinning(const struct work *works, size_t count);
void report(const char *name, double value);
double time_steps(void (*step)(unsigned int number), unsigned int steps);

/* device(), without the cost of asking for it. */
extern int lock_device;

int open_lock_file(unsigned int number);
struct objlock_ref numbered(unsigned int number);
uint64_t make_numbered(unsigned int number);
void lock_and_unlock(struct objlock_entry *entries, unsigned int count);
void lock_and_unlock_handle(uint64_t handle);
void empty_ioctls(unsigned int number);

void bench_alone(void);
void bench_forms(void);
void bench_together(void);
void bench_crowd(void);
void bench_records(void);
void bench_objects(void);
void bench_bystander(void);
void bench_opens(void);
void bench_store(void);

/* The name of a row, or NULL after the last. A @size of 0 is the row's own. */
const char *growth_row(unsigned int row);
void bench_growth(unsigned int row, unsigned int size);
const char *stall_row(unsigned int row);
void bench_stall(unsigned int row, unsigned int size);

#endif
