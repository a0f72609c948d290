// SPDX-License-Identifier: MIT
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "service.h"

static volatile sig_atomic_t died;

static void note_death(int signal)
{
	died = 1;
}

pid_t service_start(const char *folder)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int listener = must(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
	struct sigaction before;
	char message[128] = "";
	pid_t service;

	snprintf(address.sun_path, sizeof(address.sun_path), "/tmp/notify.%d", getpid());
	must(bind(listener, (struct sockaddr *)&address, sizeof(address)));
	died = 0;
	sigaction(SIGCHLD, &(struct sigaction){ .sa_handler = note_death }, &before);
	service = must(fork());
	if (!service) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		setenv("STATE_DIRECTORY", folder, 1);
		setenv("RUNTIME_DIRECTORY", folder, 1);
		setenv("NOTIFY_SOCKET", address.sun_path, 1);
		must(execl("/usr/libexec/objlock/objlockd", "objlockd", NULL));
	}
	while (message[0] != 'R') {
		must(died && waitpid(service, NULL, WNOHANG) ? -ECHILD : 0);
		recv(listener, message, sizeof(message), 0);
	}
	sigaction(SIGCHLD, &before, NULL);
	close(listener);
	unlink(address.sun_path);
	return service;
}

void service_stop(pid_t service, int signal)
{
	must(kill(service, signal));
	must(waitpid(service, NULL, 0));
}

void reload_module(void)
{
	must(system("/selftests/suite --unload && /selftests/suite --load") ? -EBUSY : 0);
}
