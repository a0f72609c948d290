// SPDX-License-Identifier: MIT
/* objlock watch: the module's events, a line each. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include "describe.h"
#include "filter.h"
#include "json.h"

/* The kernel cuts this down to net.core.rmem_max. */
#define BUFFER_BYTES (4 << 20)

/* The module's events start at 1. */
#define EVENT_LOST 0

static const char *event_word(const struct objlock_event *event)
{
	static const char *const words[] = {
		[EVENT_LOST] = "lost",
		[OBJLOCK_EVENT_WAIT] = "wait",
		[OBJLOCK_EVENT_GRANT] = "grant",
		[OBJLOCK_EVENT_TIMEOUT] = "timeout",
		[OBJLOCK_EVENT_DEADLOCK] = "deadlock",
		[OBJLOCK_EVENT_ABANDON] = "abandon",
		[OBJLOCK_EVENT_RELEASE_REQUEST] = "release_request",
		[OBJLOCK_EVENT_CREATE] = "create",
		[OBJLOCK_EVENT_DELETE] = "delete",
		[OBJLOCK_EVENT_BIND] = "bind",
		[OBJLOCK_EVENT_UNBIND] = "unbind",
		[OBJLOCK_EVENT_UNGUARDED] = "unguarded",
		[OBJLOCK_EVENT_GUARDED] = "guarded",
	};

	return WORD_FOR(words, event->type);
}

static void print_json(const struct objlock_event *event)
{
	json_open(NULL, '{');
	json_text("event", event_word(event));
	json_id("sequence", event->sequence);
	json_time("time", event->time);
	json_lock("lock", event->type != EVENT_LOST ? &event->lock : NULL);
	json_lock("blocker", event->blocker.status ? &event->blocker : NULL);
	json_close('}');
}

static void print_text(const struct objlock_event *event)
{
	const struct objlock_lock *lock = &event->lock;

	printf("%s %-8s ", describe_time(event->time).text, event_word(event));
	if (event->type == EVENT_LOST) {
		puts("some events came faster than they were read");
		return;
	}
	if (lock->state)
		printf("%s on ", describe_state(lock));
	fputs(describe_target(lock).text, stdout);
	if (lock->owner.id || lock->owner.node)
		printf(" by %s", describe_owner(&lock->owner).text);
	if (event->blocker.status)
		printf("; %s", describe_lock(&event->blocker).text);
	putchar('\n');
}

static void next_event(struct objlock_listener *listener, struct objlock_event *event)
{
	int error = objlock_listener_read(listener, event);
	struct timespec now;

	if (error && error != -ENOBUFS)
		die(EX_OSERR, "cannot read events: %s", strerror(-error));
	if (!error)
		return;
	clock_gettime(CLOCK_REALTIME, &now);
	*event = (struct objlock_event){
		.type = EVENT_LOST, .time = now.tv_sec * INT64_C(1000000000) + now.tv_nsec,
	};
}

static bool passes(const struct filter *filter, const struct objlock_event *event)
{
	return event->type == EVENT_LOST || filter_passes(filter, &event->lock) ||
	       (event->blocker.status && filter_passes(filter, &event->blocker));
}

static int watch_main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "count", required_argument, NULL, 'C' }, FILTER_OPTIONS, {}
	};
	struct objlock_listener *listener;
	struct filter filter = { 0 };
	int size = BUFFER_BYTES, error;
	struct objlock_event event;
	uint64_t left = UINT64_MAX;

	while (filter_read(&filter, argc, argv, options) == 'C')
		left = parse_number("the count", optarg, UINT64_MAX);
	error = objlock_listen(device(), &listener);
	if (error)
		die_refused(error, "cannot listen for events");
	setsockopt(objlock_listener_fd(listener), SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));

	while (left) {
		next_event(listener, &event);
		if (!passes(&filter, &event))
			continue;
		if (filter.json)
			print_json(&event);
		else
			print_text(&event);
		fflush(stdout);
		check_output();
		left--;
	}
	objlock_listener_close(listener);
	return EX_OK;
}

const struct subcommand watch_subcommand = {
	.name = "watch",
	.arguments = FILTER_ARGUMENTS,
	.summary = "Print waits, time-outs, deadlocks and other events as they happen",
	.options = "      --count NUMBER  stop after this many\n" FILTER_HELP,
	.run = watch_main,
};
