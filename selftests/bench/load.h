/* SPDX-License-Identifier: MIT */
/*
 * A load is what Alice does with @n waiters, locks or objects. It sets itself up, calls
 * begin_events(), causes that many events with a tick() for each, and calls end_events().
 */
#ifndef BENCH_LOAD_H
#define BENCH_LOAD_H

#include "scene.h"

typedef void load_function(unsigned int n);

/* ---- Running a load (load.c) ---- */

struct cost {
	/* CPU time of all tasks for each event, with what workers do later. Needs one CPU. */
	double mean;
	/* The time between two of the first events. A busy host hardly moves it. */
	double median;
};

/* Plays a load on one CPU. Its jobs stay as they are until clear_load(). */
struct cost run_load(load_function *load, unsigned int n);
void clear_load(void);
/* Puts later loads in a cgroup, and lets them write this file. */
void confine_loads(void);
#define LOAD_CGROUP "/sys/fs/cgroup/load"
#define LOAD_MEMORY_HIGH LOAD_CGROUP "/memory.high"

/* ---- For loads (load.c) ---- */

void begin_events(unsigned int count);
void tick(void);
void end_events(void);

/* Each runs @part, which calls ready() or take_turn(). It then sleeps, keeping its locks. */
pid_t start_job(void (*part)(unsigned int number), unsigned int number);
pid_t start_thread(void (*part)(unsigned int number), unsigned int number);
/* Lets the start_job() or start_thread() of the caller return. */
void ready(void);
/* Ends a job, and returns once its locks are free. */
void end_job(pid_t pid);

void *shared_memory(size_t size);
/* @path in the load's own library. */
const char *in_library(const char *path);
uint64_t make_area(unsigned int number);
void take(uint64_t handle, unsigned int state, unsigned int scope);
void give_back(uint64_t handle, unsigned int state, unsigned int scope);
/* Calls ready(), waits for the lock, releases it and ticks. */
void take_turn(struct objlock_request options, struct objlock_entry *entries, unsigned int count);
/* Returns the descriptor of an asynchronous request. */
int ask_for(struct objlock_request options, struct objlock_entry entry);

/* ---- Many waiters (queues.c) ---- */

load_function queue_of_jobs, queue_of_threads, queue_alternating, queue_impatient, queue_of_pairs;
load_function queue_of_spaces, queue_of_blockers, queue_in_blocking_job;
load_function refuse_behind_readers, time_out_behind_readers, readers_leave, holder_relocks;
load_function time_out_behind_space, time_out_among_waiters, threads_time_out, threads_sleep;
load_function lock_free_record, grant_one_by_one, cancel_oldest, cancel_newest, list_waiters;
load_function grant_all_at_once, holder_dies, asker_dies, stay_idle, grant_with_listeners;
load_function tasks_ask_behind_their_job, tasks_take_slots;
load_function close_ring, close_ring_over_memory_high, extend_chain;

/* ---- Many locks and objects (bulk.c) ---- */

load_function delete_file_twice, lock_logical_members, release_all_records, exit_with_records;
load_function fill_qtemp, fill_spaces;

#endif
