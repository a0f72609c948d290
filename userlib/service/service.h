/* SPDX-License-Identifier: MIT */
/*
 * objlockd keeps the registry on disk. It works in its state folder, so file names are bare.
 * Functions return 0 or a negative errno, unless they say otherwise.
 */
#ifndef SERVICE_SERVICE_H
#define SERVICE_SERVICE_H

#include <stdbool.h>
#include <stdio.h>
#include <sysexits.h>

#include <objlock/objlock.h>

#define STORE_FILE	"registry.db"
#define COPY_FILE	"registry.cl"

/* system.c */

extern const char *state_folder;

/* To standard error, which is the system's journal. */
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);
#define die(status, ...) (say(__VA_ARGS__), exit(status))
__attribute__((format(printf, 1, 2))) void tell_systemd(const char *format, ...);
/* Whether a file is there. A link to a disk that is not mounted ends the service. */
bool file_exists(const char *name);
/* In one step or not at all, and on disk when it returns. */
int file_replace(const char *path, const char *bytes, size_t size);

/* journal.c */

/* The registry's changes up to one moment. */
struct batch {
	int journal;
	bool whole;
	size_t at, size;
	char images[4 * OBJLOCK_IMAGE_MAX] __attribute__((aligned(8)));
};

/* Returns the descriptor. */
int journal_open(int device, struct objlock_journal *opened);
int journal_cut(int journal, struct batch *batch);
/* Returns 1 with an image, which lasts until the next call, and 0 at the end. */
int journal_next(struct batch *batch, const struct objlock_image **image);
void journal_report(int journal, int error);
/* Lets no token be less than @least from now on, and returns how far tokens have got. */
uint64_t journal_advance_tokens(int journal, uint64_t least);

/* store.c */

struct store_state {
	bool exists;
	uint64_t load;			/* of the module whose registry it has */
	bool stopped;			/* the service has not written since it last stopped */
	uint64_t copy_hash;		/* of COPY_FILE when it stopped */
};

/* These two end the service if the store cannot be read. */
void store_read_state(struct store_state *state);
void store_print(FILE *out);
int store_write(struct batch *batch, uint64_t load);
int store_mark_stopped(uint64_t copy_hash);
void store_close(void);

/* restore.c */

/* Does nothing if this load has its registry already. It ends the service if it fails. */
void restore(int device, const struct objlock_journal *opened);
/* From now on, a COPY_FILE that differs from the present one is restored in place of the store. */
void restore_allow_copy(void);

/* tokens.c */

void tokens_start(int journal, uint64_t load);
/* Writes how far tokens have got, if that is due. */
int tokens_renew(int journal);

#endif
