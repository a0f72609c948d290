// SPDX-License-Identifier: MIT
/*
 * Tokens that grow across a reboot. They come from a clock in the module, so no grant waits for
 * the disk. That clock is written down every hour, and the next load starts it a day further on.
 * The wall clock only adds to that day, in case the service was unable to write for longer.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "service.h"

#define TOKENS_FILE	"tokens"
#define OPTIONS_FOLDER	"/run/modprobe.d"

#define SECOND		UINT64_C(1000000000)
#define RENEWAL		(3600 * SECOND)
#define RESERVE		(24 * RENEWAL)
/* A wall clock that leaps ahead must not use the tokens up. */
#define MOST_SECONDS	(90 * 24 * 3600)

/* The file is one line of a fixed length. */
struct record {
	uint64_t token;
	int64_t time;		/* seconds on the wall clock */
	uint64_t load;
};

static struct record latest;
static bool written;

static bool read_record(struct record *record)
{
	FILE *in;

	if (!file_exists(TOKENS_FILE))
		return false;
	in = fopen(TOKENS_FILE, "re");
	if (!in || fscanf(in, "%" SCNu64 " %" SCNd64 " %" SCNx64, &record->token, &record->time,
			  &record->load) != 3 || record->time < 0)
		die(EX_DATAERR, "cannot read %s/%s; without it, tokens would start again",
		    state_folder, TOKENS_FILE);
	fclose(in);
	return true;
}

/* In place, since a disk writes one sector whole or not at all, and a full disk still can. */
static int write_record(void)
{
	int fd = open(TOKENS_FILE, O_WRONLY | O_CLOEXEC), length, error;
	char line[80];

	latest.time = MAX(time(NULL), 0);
	length = snprintf(line, sizeof(line), "%020" PRIu64 " %020" PRId64 " %016" PRIx64 "\n",
			  latest.token, latest.time, latest.load);
	if (fd < 0) {
		error = errno == ENOENT ? file_replace(TOKENS_FILE, line, length) : -errno;
	} else {
		errno = ENOSPC;
		error = write(fd, line, length) != length || fdatasync(fd) ? -errno : 0;
		close(fd);
	}
	written = !error;
	return error;
}

/* So that they go on growing if the module is loaded again before the service is started. */
static void pass_on_to_next_load(int journal)
{
	struct timespec uptime;
	char line[80];
	mode_t mask = umask(022);
	int length;

	clock_gettime(CLOCK_BOOTTIME, &uptime);
	length = snprintf(line, sizeof(line), "options objlock token_base=%" PRIu64 "\n",
			  journal_advance_tokens(journal, 0) - uptime.tv_sec * SECOND);
	mkdir(OPTIONS_FOLDER, 0755);
	if (file_replace(OPTIONS_FOLDER "/objlock-tokens.conf", line, length))
		say("cannot write to " OPTIONS_FOLDER "; start the service after each load");
	umask(mask);
}

void tokens_start(int journal, uint64_t load)
{
	if (read_record(&latest) && latest.load != load)
		latest.token += RESERVE +
				MIN(MAX(time(NULL) - latest.time, 0), MOST_SECONDS) * SECOND;
	latest.token = MAX(latest.token, journal_advance_tokens(journal, 0));
	latest.load = load;
	/* First, so that no token is given that a crash could give again. A failure is retried. */
	write_record();
	journal_advance_tokens(journal, latest.token);
	pass_on_to_next_load(journal);
}

int tokens_renew(int journal)
{
	uint64_t now = journal_advance_tokens(journal, 0);

	if (written && now - latest.token < RENEWAL)
		return 0;
	latest.token = now;
	return write_record();
}
