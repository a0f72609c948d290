// SPDX-License-Identifier: MIT
/* Messages to the module's own netlink family, and to no other. */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/genetlink.h>

#include "fuzz.h"

static int sockets[2] = { -1, -1 };
static uint16_t family;

/* An event carries the family's number, and the library knows how to get one. */
void netlink_init(void)
{
	struct objlock_listener *listener;
	struct objlock_delete deletion = { 0 };
	struct nlmsghdr header;

	must(objlock_listen(device(), &listener));
	deletion.object.handle = make("QGPL/EVENT", OBJLOCK_TYPE_DTAARA);
	must(recv(objlock_listener_fd(listener), &header, sizeof(header), 0));
	family = header.nlmsg_type;
	must(objlock_delete(device(), &deletion));
	objlock_listener_close(listener);
}

static size_t put_attribute(uint8_t *place)
{
	const int descriptors[] = { session.device, session.requests[0], sockets[0], -1 };
	uint32_t value = seldom(4) ? choose_item(descriptors) : session.device;
	struct nlattr *attribute = (void *)place;

	attribute->nla_type = seldom(8) ? choose(10) : OBJLOCK_ATTR_DEVICE;
	attribute->nla_len = NLA_HDRLEN + (seldom(8) ? choose(12) : sizeof(value));
	memcpy(attribute + 1, &value, sizeof(value));
	return NLA_ALIGN(attribute->nla_len);
}

/* The netlink header is not damaged, so that the whole is one message for this family. */
void send_message(void)
{
	static const uint16_t flags[] = { 0, NLM_F_ACK, NLM_F_DUMP, NLM_F_ECHO };
	struct nlmsghdr header = { .nlmsg_type = family, .nlmsg_flags = NLM_F_REQUEST };
	struct genlmsghdr *body = new_argument(GENL_HDRLEN + 3 * 16);
	struct iovec parts[] = { { &header, sizeof(header) }, { body, GENL_HDRLEN } };
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };
	int *socket_fd = &choose_item(sockets), room = 1;

	if (*socket_fd < 0 || seldom(8)) {
		close(*socket_fd);
		*socket_fd = must(socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK, NETLINK_GENERIC));
	}
	if (seldom(4))
		must(setsockopt(*socket_fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof(room)));
	header.nlmsg_flags |= seldom(4) ? choose_item(flags) : 0;
	body->cmd = seldom(8) ? choose(4) : OBJLOCK_CMD_SUBSCRIBE;
	body->version = OBJLOCK_GENL_VERSION;
	for (unsigned int count = seldom(8) ? choose(4) : 1; count; count--)
		parts[1].iov_len += put_attribute((uint8_t *)body + parts[1].iov_len);
	header.nlmsg_len = sizeof(header) + parts[1].iov_len;

	damage_arguments();
	begin_fault();
	calls_passed += sendmsg(*socket_fd, &message, 0) > 0;
	end_fault();
	calls_made++;
}

void read_events(void)
{
	int socket_fd = choose_item(sockets);
	struct nlmsghdr *message = new_argument(8192);
	ssize_t size;

	while ((size = recv(socket_fd, message, 8192, 0)) > 0 || errno == ENOBUFS)
		if (size > 0 && !NLMSG_OK(message, size))
			finding("a netlink message of %zd bytes is malformed", size);
}

void close_sockets(void)
{
	for (unsigned int i = 0; i < 2; i++) {
		close(sockets[i]);
		sockets[i] = -1;
	}
}
