// SPDX-License-Identifier: MIT
/* objlockd: restores the registry, and then writes each batch of its changes to the store. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device.h"
#include "service.h"

/* How long changes are gathered if nobody waits for them. */
#define GATHER_MS	200
#define RETRY_MS	500
#define IDLE_MS		(10 * 60 * 1000)

struct service {
	int journal;
	int signals;
	struct objlock_journal opened;
	int error;		/* of the latest try */
	bool stopping;
};

static int catch_stop_signals(void)
{
	sigset_t stop;
	int fd;

	sigemptyset(&stop);
	sigaddset(&stop, SIGTERM);
	sigaddset(&stop, SIGINT);
	sigprocmask(SIG_BLOCK, &stop, NULL);
	fd = signalfd(-1, &stop, SFD_CLOEXEC);
	if (fd < 0)
		die(EX_OSERR, "cannot catch signals: %m");
	return fd;
}

/* Returns what the journal has to say. */
static short await(struct service *service, short events, int milliseconds)
{
	struct pollfd fds[] = { { service->journal, events, 0 }, { service->signals, POLLIN, 0 } };

	poll(fds, 2, milliseconds);
	service->stopping |= fds[1].revents != 0;
	return fds[0].revents;
}

static void announce(int error)
{
	if (error) {
		say("cannot write to %s: %s; changes are kept in memory until it can", state_folder,
		    strerror(-error));
		tell_systemd("STATUS=Cannot write: %s", strerror(-error));
	} else {
		say("writing to %s again", state_folder);
		tell_systemd("STATUS=");
	}
}

static void store_batch(struct service *service)
{
	static struct batch batch;
	int renewal = tokens_renew(service->journal);
	int error = journal_cut(service->journal, &batch) ?:
		    store_write(&batch, service->opened.load) ?: renewal;

	journal_report(service->journal, error);
	if (error != service->error)
		announce(error);
	service->error = error;
}

static int serve(struct service *service)
{
	store_batch(service);
	tell_systemd("READY=1");
	while (!service->stopping) {
		if (service->error)
			await(service, POLLPRI, RETRY_MS);
		else if (await(service, POLLIN | POLLPRI, IDLE_MS) == POLLIN)
			await(service, POLLPRI, GATHER_MS);
		store_batch(service);
	}
	close(service->journal);
	if (service->error)
		say("the latest changes are not in %s/%s", state_folder, STORE_FILE);
	restore_allow_copy();
	return service->error ? EX_IOERR : EX_OK;
}

/* An upgrade leaves the old module loaded. The unit's ExecStop then writes the only save. */
static int serve_old_module(int device)
{
	struct service service = { .journal = -1 };

	say("the loaded module is older than this service, so changes are saved only at a stop");
	restore(device, &service.opened);
	restore_allow_copy();
	service.signals = catch_stop_signals();
	tell_systemd("READY=1");
	while (!service.stopping)
		await(&service, 0, -1);
	return EX_OK;
}

int main(int argc, char **argv)
{
	struct service service = { 0 };
	int device = compat_device(), status;

	if (argc != 1)
		die(EX_USAGE, "objlockd takes no arguments; objlock.service starts it");
	if (device < 0)
		die(EX_UNAVAILABLE, "%s", objlock_open_advice(device));
	umask(077);
	/* A limit on the size of files is one more way for a disk to be full. */
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	state_folder = getenv("STATE_DIRECTORY") ?: "/var/lib/objlock";
	mkdir(state_folder, 0700);
	if (chdir(state_folder))
		die(EX_CANTCREAT, "cannot use %s: %m", state_folder);

	service.journal = journal_open(device, &service.opened);
	if (service.journal == -ENOTTY) {
		status = serve_old_module(device);
	} else if (service.journal < 0) {
		die(EX_UNAVAILABLE, "cannot start: %s", service.journal == -EBUSY ?
		    objlock_cause_text(OBJLOCK_CAUSE_SERVICE_RUNNING) : strerror(-service.journal));
	} else {
		tokens_start(service.journal, service.opened.load);
		restore(device, &service.opened);
		service.signals = catch_stop_signals();
		status = serve(&service);
	}
	store_close();
	return status;
}
