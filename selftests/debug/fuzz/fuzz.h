/* SPDX-License-Identifier: MIT */
#ifndef FUZZ_FUZZ_H
#define FUZZ_FUZZ_H

#include "helpers.h"
#include "seeded.h"

enum { TAPE = 48, CALLS = 24, REQUESTS = 4, USES = 4, KEEPS = 4, TASKS = 3, OPENS = 3 };

/* A call is made from its tape, whose bytes answer a maker's questions in turn. */
struct call {
	uint8_t maker;
	/* If not 0: the seed of damage to the arguments, or else the allocation to fail. */
	uint16_t damage;
	uint8_t fault;
	uint8_t tape[TAPE];
};

struct program {
	unsigned int count;
	struct call calls[CALLS];
};

/* What the calls of a program pass on to later ones. */
struct session {
	int device, requests[REQUESTS], opens[OPENS];
	struct objlock_use uses[USES];
	struct objlock_keep keeps[KEEPS];
	uint64_t tasks[TASKS];
	uint64_t handles[16];
	unsigned int handle_count;
};

extern struct session session;

/* tape.c: each call's choices, and the memory for its arguments. */
void tape_init(void);
void tape_load(const struct call *call);
unsigned int choose(unsigned int bound);
/* False is the common answer, and the answer of a blank tape. */
bool seldom(unsigned int odds);
void *new_argument(size_t size);
void damage_arguments(void);
bool has_fault(void);
void begin_fault(void);
void end_fault(void);

#define choose_item(array) ((array)[choose(sizeof(array) / sizeof((array)[0]))])

/* values.c: fields that are mostly valid, from small sets so that calls meet. */
void choose_library(char name[OBJLOCK_NAME_SIZE]);
void choose_word(char name[OBJLOCK_NAME_SIZE]);
struct objlock_name choose_name(void);
struct objlock_name choose_name_of(unsigned int type);
struct objlock_ref choose_ref(void);
uint64_t choose_handle(void);
uint64_t choose_space(void);
void remember_handle(const struct objlock_name *name);
int64_t choose_deadline(void);
uint32_t choose_wait(void);
uint32_t choose_rights(void);
uint64_t choose_key(__u16 *length);
uint64_t choose_lock_name(__u16 *length);

/* ioctls.c */
extern void (*const ioctl_makers[])(void);
extern const unsigned int ioctl_maker_count;
extern unsigned long calls_made, calls_passed;

/* files.c: the files that programs bind and open. */
void files_begin(void);
const char *choose_path(void);
void open_file(void);
void close_file(void);
void change_file(void);
void close_files(void);
void files_end(void);

/* memory.c */
void scribble(void);
void start_scribblers(void);
void stop_scribblers(void);
void remap(void);

/* bystander.c */
struct bystander {
	struct objlock_keep taken;
	uint64_t given;		/* the handle */
};

extern struct bystander bystander;

void bystander_begin(void);
/* For the program too, which may still hold what it should not have got. */
void check_bystander(int fd);
void bystander_end(void);

/* netlink.c */
void netlink_init(void);
void send_message(void);
void read_events(void);
void close_sockets(void);

/* session.c */
void block_ticks(int how);
void session_init(void);
unsigned int maker_count(void);
void run_program(const struct program *program);
void clear_up(void);

/* main.c */
void finding(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

#endif
