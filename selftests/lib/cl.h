/* SPDX-License-Identifier: MIT */
/* For tests of the compat library. A call's outcome is its message id, or "" for success. */
#ifndef SELFTESTS_CL_H
#define SELFTESTS_CL_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <objlock/compat.h>

#include "helpers.h"

struct error_code {
	struct objlock_errc0100 head;
	char data[1024];
};

/* This thread's latest answer. Its data ends with a NUL. */
static __thread struct error_code answer;

static inline struct error_code *blank_answer(void)
{
	answer = (struct error_code){ .head = { sizeof(answer) - 1, -1 } };
	return &answer;
}

static inline const char *outcome(void)
{
	static __thread char id[8];

	snprintf(id, sizeof(id), "%.7s", answer.head.bytes_available ? answer.head.id : "");
	return id;
}

#define cl(...) ({						\
	char text_[8192];					\
								\
	snprintf(text_, sizeof(text_), __VA_ARGS__);		\
	objlock_cl(text_, blank_answer());			\
	outcome();						\
})

static inline int show_message(const struct objlock_message *message, void *unused)
{
	fprintf(stderr, "# %s: %s\n", message->id, message->text);
	return 0;
}

static inline void must_be_done(const char *id, const char *file, int line)
{
	if (id[0])
		objlock_each_message(show_message, NULL);
	must_succeed(id[0] ? -EINVAL : 0, id, file, line);
}

/* For commands that only set the stage. */
#define run(...) must_be_done(cl(__VA_ARGS__), __FILE__, __LINE__)

struct log_search {
	const char *id, *part;
	int count;
};

static inline int count_message(const struct objlock_message *message, void *data)
{
	struct log_search *search = data;

	search->count += !strcmp(message->id, search->id) && strstr(message->text, search->part);
	return 0;
}

/* How many messages in the job log have this id, and @part in their text. */
static inline int logged(const char *id, const char *part)
{
	struct log_search search = { .id = id, .part = part };

	objlock_each_message(count_message, &search);
	return search.count;
}

static inline long run_in_peer(void *command)
{
	run("%s", (char *)command);
	return 0;
}

/* Has another job run a command that must succeed. */
#define peer_run(peer, ...) ({					\
	char command_[512];					\
								\
	snprintf(command_, sizeof(command_), __VA_ARGS__);	\
	peer_call(peer, run_in_peer, command_, sizeof(command_));\
})

/* QLIDLTO, with each field padded with blanks and followed by something else. */
static inline const char *delete_in(const char *asp, const char *library, const char *object,
				    const char *type)
{
	char fields[64];

	snprintf(fields, sizeof(fields), "%-10s%-10s%-10s%-10s0X", object, library, type, asp);
	QLIDLTO(fields, fields + 20, fields + 30, fields + 40, blank_answer());
	return outcome();
}

static inline const char *delete(const char *library, const char *object, const char *type)
{
	return delete_in("*", library, object, type);
}

static inline uint64_t handle_of(const char *path, unsigned int type)
{
	uint64_t handle;

	must(objlock_resolve(device(), path, type, &handle));
	return handle;
}

/* Names the holder as a refusal must. */
static inline bool names_pid(const char *text, pid_t pid)
{
	char part[32];

	snprintf(part, sizeof(part), "(pid %d, user ", pid);
	return strstr(text, part);
}

#endif
