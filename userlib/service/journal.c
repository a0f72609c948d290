// SPDX-License-Identifier: MIT
/* The module's journal of changes. */
#include <errno.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "service.h"

static int call(int fd, struct objlock_journal *args)
{
	int result = ioctl(fd, OBJLOCK_IOC_JOURNAL, args);

	return result < 0 ? -errno : result;
}

int journal_open(int device, uint64_t *load)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_OPEN };
	int journal = call(device, &args);

	*load = args.load;
	return journal;
}

static int read_images(int journal, struct batch *batch)
{
	size_t capacity = 0;
	ssize_t count;

	do {
		if (capacity - batch->size < OBJLOCK_IMAGE_MAX) {
			char *images;

			capacity = 2 * (capacity ?: OBJLOCK_IMAGE_MAX);
			images = realloc(batch->images, capacity);
			if (!images)
				return -ENOMEM;
			batch->images = images;
		}
		count = read(journal, batch->images + batch->size, capacity - batch->size);
		if (count < 0)
			return -errno;
		batch->size += count;
	} while (count);
	return 0;
}

/* @batch is zero to begin with, and again after a failure. The next one is then whole. */
int journal_read(int journal, struct batch *batch)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_CUT };
	int error = call(journal, &args) ?: read_images(journal, batch);

	batch->whole = args.flags & OBJLOCK_JOURNAL_WHOLE;
	if (error) {
		free(batch->images);
		*batch = (struct batch){ 0 };
	}
	return error;
}

void journal_report(int journal, int error)
{
	if (call(journal, &(struct objlock_journal){ .op = OBJLOCK_JOURNAL_STORED, .error = -error }))
		die(EX_OSERR, "cannot tell the module what is on disk: %m");
}

uint64_t journal_advance_tokens(int journal, uint64_t least)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_TOKENS, .token = least };

	if (call(journal, &args))
		die(EX_OSERR, "cannot advance the module's tokens: %m");
	return args.token;
}
