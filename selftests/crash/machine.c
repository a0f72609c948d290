// SPDX-License-Identifier: MIT
/* The requests that stand in for the rest of a boot, for systemd, and for an operator. */
#include <errno.h>
#include <fcntl.h>
#include <linux/random.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <objlock/objlock.h>

#include "agent.h"

#define SERVICE	"/usr/libexec/objlock/objlockd"
#define NOTIFY	"/run/notify"
#define FILLER	"/disk/filler"

static pid_t service;
static int notifications = -1;

static int print_on_one_line(FILE *file)
{
	int c;

	if (!file)
		return -errno;
	while ((c = getc(file)) != EOF)
		putchar(c == '\n' ? ' ' : c);
	return 0;
}

static int ping(const char *unused)
{
	return 0;
}

/*
 * Every round starts from one saved machine, so it needs a clock and random numbers of its
 * own. The kernel draws its boot id when that is first read, which is here.
 */
static int boot(const char *seconds)
{
	struct timespec now = { .tv_sec = atoll(seconds) };
	int random = open("/dev/urandom", O_WRONLY | O_CLOEXEC);
	int module = open("/modules/objlock.ko", O_RDONLY | O_CLOEXEC);

	if (clock_settime(CLOCK_REALTIME, &now) || write(random, seconds, strlen(seconds)) < 0 ||
	    ioctl(random, RNDRESEEDCRNG) || mount("/dev/vda", "/disk", "ext4", 0, NULL) ||
	    syscall(SYS_finit_module, module, "", 0))
		return -errno;
	return print_on_one_line(fopen("/proc/sys/kernel/random/boot_id", "re"));
}

static int start_service(const char *preload)
{
	struct sockaddr_un address = { AF_UNIX, NOTIFY };

	close(notifications);
	unlink(NOTIFY);
	notifications = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (bind(notifications, (struct sockaddr *)&address, sizeof(address)))
		return -errno;

	service = fork();
	if (service)
		return service < 0 ? -errno : 0;
	/* It runs ahead of the jobs, so that it often finds one in the middle of a command. */
	setpriority(PRIO_PROCESS, 0, -20);
	dup2(STDERR_FILENO, STDOUT_FILENO);
	setenv("NOTIFY_SOCKET", NOTIFY, 1);
	setenv("LD_PRELOAD", preload, 1);
	execl(SERVICE, SERVICE, NULL);
	perror(SERVICE);
	_exit(127);
}

static int await_service(const char *unused)
{
	struct pollfd events[] = {
		{ notifications, POLLIN }, { syscall(SYS_pidfd_open, service, 0), POLLIN },
	};
	int result = -ESRCH;

	while (result && poll(events, 2, -1) > 0 && !events[1].revents) {
		char text[512] = "";

		if (read(notifications, text, sizeof(text) - 1) > 0 && strstr(text, "READY=1"))
			result = 0;
	}
	close(events[1].fd);
	return result;
}

/* Answers with the exit status, or with minus the signal that ended it. */
static int signal_service(const char *number)
{
	int status;

	if (kill(service, atoi(number)) || waitpid(service, &status, 0) < 0)
		return -errno;
	return printf("%d", WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
}

/* Stops it once it has restored this many objects. Only a real-time task gets in between. */
static int freeze_service(const char *count)
{
	struct objlock_stats stats;
	int result;

	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }))
		return -errno;
	while (!(result = objlock_get_stats(device(), &stats)) && stats.objects < atoi(count))
		usleep(1000);
	kill(service, SIGSTOP);
	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 });
	return result;
}

static int fill_disk(const char *unused)
{
	int file = open(FILLER, O_WRONLY | O_CREAT | O_CLOEXEC, 0600), result;

	/* Blocks that were freed lately can be had only after a commit. */
	syncfs(file);
	for (off_t step = 1 << 24; step >= 4096; step /= 2)
		while (!fallocate(file, 0, lseek(file, 0, SEEK_END), step))
			;
	result = errno != ENOSPC || fsync(file) ? -errno : 0;
	close(file);
	return result;
}

static int make_room(const char *unused)
{
	int file = open(FILLER, O_WRONLY | O_TRUNC | O_CLOEXEC), result;

	result = file < 0 || fsync(file) ? -errno : 0;
	close(file);
	return result;
}

/* Answers with what the command printed, and then its exit status. */
static int shell(const char *command)
{
	FILE *output = popen(command, "r");

	return print_on_one_line(output) ?: printf("%d", WEXITSTATUS(pclose(output)));
}

const struct request machine_requests[] = {
	{ "ping", ping },
	{ "boot", boot },
	{ "start", start_service },
	{ "await", await_service },
	{ "signal", signal_service },
	{ "freeze", freeze_service },
	{ "fill", fill_disk },
	{ "room", make_room },
	{ "shell", shell },
	{}
};
