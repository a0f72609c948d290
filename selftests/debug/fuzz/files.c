// SPDX-License-Identifier: MIT
/* The files that programs bind and open, and what may happen to their names. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fuzz.h"

#define FOLDER "/tmp/fuzz.files"

static const char *const paths[] = { FOLDER "/a", FOLDER "/b", FOLDER "/c", FOLDER "/d" };

/* The first two start bound, to the data area and the logical member. The last is missing. */
void files_begin(void)
{
	struct objlock_ref area = { .handle = session.handles[0] };
	struct objlock_ref logical = { .handle = session.handles[5] };

	memset(session.opens, -1, sizeof(session.opens));
	umask(0);
	must(mkdir(FOLDER, 0777));
	for (unsigned int i = 0; i < 3; i++)
		close(must(creat(paths[i], 0666)));
	must(objlock_bind(session.device, &area, paths[0]));
	must(objlock_bind(session.device, &logical, paths[1]));
}

const char *choose_path(void)
{
	return paths[choose(seldom(2) ? 4 : 2)];
}

/* The session's timer interrupts a wait. With O_DIRECT, some kernels fail the open late. */
void open_file(void)
{
	static const int modes[] = {
		O_RDONLY, O_RDONLY, O_WRONLY, O_RDWR | O_CREAT, O_RDONLY | O_TRUNC,
		O_RDWR | O_DIRECT, O_ACCMODE, O_PATH,
	};
	int flags = choose_item(modes) | (has_fault() || seldom(3) ? O_NONBLOCK : 0);
	int *slot = &choose_item(session.opens);
	const char *path = choose_path();
	int fd, error;

	begin_fault();
	fd = open(path, flags, 0666);
	error = errno;
	end_fault();
	if (fd >= 0) {
		close(*slot);
		*slot = fd;
	} else if (error != EBUSY && error != EINTR && error != ENOENT && !has_fault() &&
		   !(error == EINVAL && flags & O_DIRECT)) {
		finding("an open with flags %#x gave \"%s\"", flags, strerror(error));
	}
}

void close_file(void)
{
	int *slot = &choose_item(session.opens);

	close(*slot);
	*slot = -1;
}

/* Any of these may fail. Returns as the call did. */
static int change_name(const char *path, const char *other)
{
	switch (choose(5)) {
	case 0:
		return rename(path, other);
	case 1:
		return renameat2(AT_FDCWD, path, AT_FDCWD, other, RENAME_EXCHANGE);
	case 2:
		return link(path, other);
	case 3:
		return chown(path, seldom(2) ? ALICE : 0, -1);
	default:
		return unlink(path);
	}
}

void change_file(void)
{
	const char *path = choose_path(), *other = choose_item(paths);

	begin_fault();
	change_name(path, other);
	end_fault();
}

void close_files(void)
{
	for (unsigned int i = 0; i < OPENS; i++)
		close(session.opens[i]);
}

void files_end(void)
{
	for (unsigned int i = 0; i < sizeof(paths) / sizeof(*paths); i++)
		unlink(paths[i]);
	must(rmdir(FOLDER));
}
