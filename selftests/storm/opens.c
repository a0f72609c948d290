// SPDX-License-Identifier: MIT
/* Opens of the bound file, which claim their state like any other holder. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "storm.h"

void bind_file(void)
{
	struct objlock_ref ref = ref_of(BOUND);

	unlink(BOUND_FILE);
	must(close(must(creat(BOUND_FILE, 0600))));
	must(objlock_bind(device(), &ref, BOUND_FILE));
}

static int open_or_wait(int flags)
{
	int fd = open(BOUND_FILE, flags | O_NONBLOCK);

	if (fd < 0 && errno == EBUSY) {
		fd = open(BOUND_FILE, flags);
		board->seen[CONTENDED_OPENS] += fd >= 0;
	}
	if (fd < 0 && errno != EBUSY && errno != EINTR)
		must(-errno);
	return fd;
}

static void hold_open(unsigned int state)
{
	struct round round = {
		.request.count = 1, .objects = { BOUND }, .entries[0].state = state,
	};
	struct party party = { .scope = OBJLOCK_SCOPE_JOB };

	claim_round(&party, &round);
	usleep(random_below(2000));
	take_down(&party, 0);
}

/* The lock lasts as long as a descriptor or a mapping does. */
void play_open(void)
{
	static const int modes[] = { O_RDONLY, O_RDWR, O_RDWR | O_TRUNC };
	int flags = modes[random_below(3)], fd = open_or_wait(flags);
	unsigned int state = flags == O_RDONLY ? OBJLOCK_SHRRD : OBJLOCK_SHRUPD;
	void *mapping;

	if (fd < 0)
		return;
	if (one_in(2)) {
		hold_open(state);
		must(close(fd));
		return;
	}
	mapping = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
	must(mapping == MAP_FAILED ? -errno : 0);
	must(close(fd));
	hold_open(state);
	must(munmap(mapping, 1));
}
