// SPDX-License-Identifier: MIT
/*
 * Bringing the registry back. The store is the truth, and the readable copy beside it is used
 * only if there is no store, or if somebody changed the copy while the service was stopped.
 * That is how a backup is put back, and what a spell under release 1.0 leaves.
 */
#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cl/cl.h"
#include "service.h"

#define SYSTEM_LIBRARIES 4

struct program {
	char *text;
	size_t size;
};

/* Returns an FNV-1a hash of the copy, which it also prints to @out if that is not NULL. */
static uint64_t read_copy(FILE *out)
{
	uint64_t hash = UINT64_C(0xcbf29ce484222325);
	FILE *in = fopen(COPY_FILE, "re");
	unsigned char block[BUFSIZ];
	size_t count;

	if (!in && errno == ENOENT)
		return 0;
	while (in && (count = fread(block, 1, sizeof(block), in))) {
		for (size_t i = 0; i < count; i++)
			hash = (hash ^ block[i]) * UINT64_C(0x100000001b3);
		if (out)
			fwrite(block, 1, count, out);
	}
	if (!in || ferror(in))
		die(EX_DATAERR, "cannot read %s/%s: %m", state_folder, COPY_FILE);
	fclose(in);
	return hash;
}

/* The caller frees the text. */
static struct program read_program(bool from_copy)
{
	struct program program;
	FILE *out = open_memstream(&program.text, &program.size);

	if (out && from_copy)
		read_copy(out);
	else if (out)
		store_print(out);
	if (!out || ferror(out) | fclose(out))
		die(EX_OSERR, "out of memory");
	return program;
}

/* A store that is marked already keeps its mark, so that a changed copy is not forgotten. */
void restore_allow_copy(void)
{
	struct store_state state;
	int error;

	store_read_state(&state);
	error = state.exists && !state.stopped ? store_mark_stopped(read_copy(NULL)) : 0;
	if (error)
		say("cannot write to %s/%s: %s; the next start will not look at %s", state_folder,
		    STORE_FILE, strerror(-error), COPY_FILE);
}

static int keep(const struct program *program, const char *name, const char *reason)
{
	int error = file_replace(name, program->text, program->size);

	say("%s; %s %s/%s%s%s", reason, error ? "cannot keep a copy in" : "what was saved is in",
	    state_folder, name, error ? ": " : "", error ? strerror(-error) : "");
	return error;
}

/* The copy may be older than whoever changed it thinks. */
static void keep_store(void)
{
	struct program program = read_program(false);

	if (keep(&program, COPY_FILE ".replaced", COPY_FILE " was changed, and replaces the store"))
		exit(EX_CANTCREAT);
	free(program.text);
}

static bool was_locked_out(int device)
{
	struct objlock_explain why;

	return !objlock_explain(device, &why, NULL, 0) && why.blocker.status;
}

/* Each job has a QTEMP. */
static bool has_objects(int device)
{
	struct objlock_stats now;

	return objlock_get_stats(device, &now) || now.objects > SYSTEM_LIBRARIES + now.jobs;
}

static void run(int device, bool from_copy)
{
	const char *name = from_copy ? COPY_FILE : COPY_FILE ".failed";
	struct program program = read_program(from_copy);
	char path[PATH_MAX];

	/* They are left as they are, and will be stored in place of what was saved of them. */
	if (has_objects(device))
		keep(&program, COPY_FILE ".retried", "some objects exist already");
	snprintf(path, sizeof(path), "%s/%s", state_folder, name);
	if (!cl_run_text(path, program.text, program.size)) {
		free(program.text);
		return;
	}
	if (was_locked_out(device))
		die(EX_TEMPFAIL, "a lock is in the way of the restore, which has to start again");
	if (!from_copy) {
		keep(&program, name, "a mended copy can be renamed to " COPY_FILE);
		restore_allow_copy();
	}
	die(EX_DATAERR, "cannot restore %s/%s; nothing will be saved over it", state_folder,
	    from_copy ? COPY_FILE : STORE_FILE);
}

/* This lets the script "registry" write the copy. Each load has a new folder in sysfs. */
static void mark_restored(void)
{
	const char *folder = getenv("RUNTIME_DIRECTORY") ?: "/run/objlock";
	char path[PATH_MAX], line[32];
	struct stat module;
	int error = stat("/sys/module/objlock", &module) ? -errno : 0;

	snprintf(path, sizeof(path), "%s/restored", folder);
	mkdir(folder, 0755);
	error = error ?: file_replace(path, line, snprintf(line, sizeof(line), "%llu\n",
							   (unsigned long long)module.st_ino));
	if (error)
		say("cannot write %s: %s; %s will not be kept up", path, strerror(-error),
		    COPY_FILE);
}

static void restore_unless_current(int device, uint64_t load)
{
	struct store_state state;

	store_read_state(&state);
	if ((!state.exists || state.stopped) && file_exists(COPY_FILE) &&
	    (!state.exists || read_copy(NULL) != state.copy_hash)) {
		if (state.exists)
			keep_store();
		say("restoring %s/%s", state_folder, COPY_FILE);
		run(device, true);
	} else if (state.exists && state.load != load) {
		run(device, false);
	}
}

void restore(int device, const struct objlock_journal *opened)
{
	/* Otherwise an earlier run has restored it, though the store cannot show that. */
	if (!(opened->flags & OBJLOCK_JOURNAL_UNSTORED))
		restore_unless_current(device, opened->load);
	malloc_trim(0);
	mark_restored();
}
