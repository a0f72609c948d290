// SPDX-License-Identifier: MIT
/* objlock save: the registry as CL, printed or put in a file in one step. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command.h"
#include "save.h"

/* Closes @fd. The file gets the owner, if we may give it, and the mode of @like. */
static int fill(int fd, const struct stat *like)
{
	FILE *out = fdopen(fd, "w");
	int error = out ? save_registry(device(), out) : -errno;

	if (!error && fchown(fd, like->st_uid, like->st_gid) && errno != EPERM && errno != EINVAL)
		error = -errno;
	if (!error && (fchmod(fd, like->st_mode & ACCESSPERMS) || fsync(fd)))
		error = -errno;
	if ((out ? fclose(out) : close(fd)) && !error)
		error = -errno;
	return error;
}

static int sync_folder_of(char *path)
{
	int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC), error;

	/* A folder may be writable and not readable. The rename is atomic all the same. */
	if (fd < 0)
		return errno == EACCES ? 0 : -errno;
	error = fsync(fd) ? -errno : 0;
	close(fd);
	return error;
}

static int replace(const char *path, const struct stat *like)
{
	char draft[PATH_MAX];
	int fd, error;

	if (snprintf(draft, sizeof(draft), "%s.XXXXXX", path) >= PATH_MAX)
		return -ENAMETOOLONG;
	fd = mkostemp(draft, O_CLOEXEC);
	if (fd < 0)
		return -errno;
	error = fill(fd, like);
	if (!error && rename(draft, path))
		error = -errno;
	if (!error)
		return sync_folder_of(draft);
	unlink(draft);
	return error;
}

static int save_to_file(const char *path)
{
	struct stat like = { .st_uid = -1, .st_gid = -1 };
	mode_t mask = umask(0);
	char target[PATH_MAX];
	sigset_t all, before;
	int error;

	umask(mask);
	like.st_mode = DEFFILEMODE & ~mask;
	if (!stat(path, &like) && !S_ISREG(like.st_mode))
		die(EX_IOERR, "cannot save to %s: not a regular file", path);

	/* An interrupt would leave the draft behind. */
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &before);
	error = replace(realpath(path, target) ?: path, &like);
	sigprocmask(SIG_SETMASK, &before, NULL);
	return error;
}

static int save_main(int argc, char **argv)
{
	const char *path;
	int fd, error;

	plain_options(argc, argv, NULL);
	path = last_argument(argc, argv);
	if (path && !strcmp(path, "-"))
		path = NULL;
	fd = device();
	error = path ? save_to_file(path) : save_registry(fd, stdout);
	if (error == -EAGAIN && !ferror(stdout))
		die(EX_TEMPFAIL, "cannot save: the registry kept changing while it was read");
	if (error)
		die(EX_IOERR, "cannot save to %s: %s", path ?: "standard output", strerror(-error));
	return EX_OK;
}

const struct subcommand save_subcommand = {
	.name = "save",
	.arguments = "[FILE]",
	.summary = "Write the registry as CL, which 'objlock cl' restores",
	.options = "FILE, if given, is replaced in one step or not at all.\n\n",
	.run = save_main,
};
