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

int journal_open(int device, struct objlock_journal *opened)
{
	*opened = (struct objlock_journal){ .op = OBJLOCK_JOURNAL_OPEN };
	return call(device, opened);
}

int journal_cut(int journal, struct batch *batch)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_CUT };
	int error = call(journal, &args);

	batch->journal = journal;
	batch->whole = args.flags & OBJLOCK_JOURNAL_WHOLE;
	batch->at = 0;
	batch->size = 0;
	return error;
}

int journal_next(struct batch *batch, const struct objlock_image **image)
{
	if (batch->at == batch->size) {
		ssize_t size = read(batch->journal, batch->images, sizeof(batch->images));

		if (size <= 0)
			return size ? -errno : 0;
		batch->at = 0;
		batch->size = size;
	}
	*image = (const void *)(batch->images + batch->at);
	batch->at += (*image)->size;
	return 1;
}

void journal_report(int journal, int error)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_STORED, .error = -error };

	if (call(journal, &args))
		die(EX_OSERR, "cannot tell the module what is on disk: %m");
}

uint64_t journal_advance_tokens(int journal, uint64_t least)
{
	struct objlock_journal args = { .op = OBJLOCK_JOURNAL_TOKENS, .token = least };

	if (call(journal, &args))
		die(EX_OSERR, "cannot advance the module's tokens: %m");
	return args.token;
}
