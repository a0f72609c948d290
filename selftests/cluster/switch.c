// SPDX-License-Identifier: MIT
/* An Ethernet switch for QEMU's stream sockets, on which a frame follows its length. */
#include <arpa/inet.h>
#include <err.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "guests.h"

static struct port {
	int listener;
	int socket;
	atomic_bool cut;
	pthread_mutex_t lock;		/* one frame at a time, and not to a closed socket */
} ports[NODES + 1];

struct frame {
	uint32_t length;
	unsigned char bytes[65536];
};

int listen_at(const char *folder, const char *name, int node)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s%d", folder, name, node);
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)) || listen(fd, 1))
		err(1, "%s", address.sun_path);
	return fd;
}

static void set_socket(struct port *port, int socket)
{
	pthread_mutex_lock(&port->lock);
	if (port->socket >= 0)
		close(port->socket);
	port->socket = socket;
	pthread_mutex_unlock(&port->lock);
}

/* A node's address ends in its number. */
static void forward(const struct port *from, const struct frame *frame, size_t length)
{
	bool broadcast = frame->bytes[0] & 1;

	for (int node = 1; node <= NODES && !from->cut; node++) {
		struct port *to = &ports[node];

		if (to == from || to->cut || (!broadcast && frame->bytes[5] != node))
			continue;
		pthread_mutex_lock(&to->lock);
		if (to->socket >= 0)
			send(to->socket, frame, sizeof(frame->length) + length, MSG_NOSIGNAL);
		pthread_mutex_unlock(&to->lock);
	}
}

static void *relay(void *data)
{
	struct port *port = data;
	struct frame frame;

	for (;;) {
		int fd = accept4(port->listener, NULL, NULL, SOCK_CLOEXEC);

		set_socket(port, fd);
		while (recv(fd, &frame.length, sizeof(frame.length), MSG_WAITALL) > 0) {
			size_t length = ntohl(frame.length);

			if (length > sizeof(frame.bytes) ||
			    recv(fd, frame.bytes, length, MSG_WAITALL) != length)
				break;
			forward(port, &frame, length);
		}
		set_socket(port, -1);
	}
	return NULL;
}

void switch_start(const char *folder)
{
	pthread_t thread;

	for (int node = 1; node <= NODES; node++) {
		ports[node].listener = listen_at(folder, "net", node);
		ports[node].socket = -1;
		pthread_mutex_init(&ports[node].lock, NULL);
	}
	for (int node = 1; node <= NODES; node++)
		if (pthread_create(&thread, NULL, relay, &ports[node]))
			errx(1, "cannot start the switch");
}

void switch_cut(int node, bool cut)
{
	ports[node].cut = cut;
}
