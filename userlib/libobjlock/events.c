// SPDX-License-Identifier: MIT
/* Subscribing to the kernel's events, and reading them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include <objlock/objlock.h>

struct objlock_listener {
	struct mnl_socket *socket;
	union {
		struct nlmsghdr header;
		char buffer[8192];
	};
};

static struct nlmsghdr *begin(struct objlock_listener *listener, uint16_t family, uint8_t command)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(listener->buffer);
	struct genlmsghdr *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));

	message->nlmsg_type = family;
	message->nlmsg_flags = NLM_F_REQUEST;
	header->cmd = command;
	header->version = OBJLOCK_GENL_VERSION;
	return message;
}

static int receive(struct objlock_listener *listener, mnl_cb_t parse, void *data)
{
	ssize_t size = mnl_socket_recvfrom(listener->socket, listener->buffer,
					   sizeof(listener->buffer));

	return size < 0 || mnl_cb_run(listener->buffer, size, 0, 0, parse, data) < 0 ? -errno : 0;
}

static int exchange(struct objlock_listener *listener, mnl_cb_t parse, void *data)
{
	if (mnl_socket_sendto(listener->socket, &listener->header, listener->header.nlmsg_len) < 0)
		return -errno;
	return receive(listener, parse, data);
}

static void take(void *field, size_t size, const struct nlattr *attribute)
{
	size_t length = mnl_attr_get_payload_len(attribute);

	memcpy(field, mnl_attr_get_payload(attribute), length < size ? length : size);
}

static int parse_family(const struct nlmsghdr *message, void *family)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, sizeof(struct genlmsghdr))
		if (mnl_attr_get_type(attribute) == CTRL_ATTR_FAMILY_ID)
			take(family, sizeof(uint16_t), attribute);
	return MNL_CB_OK;
}

static int parse_event(const struct nlmsghdr *message, void *data)
{
	struct objlock_event *event = data;
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, sizeof(struct genlmsghdr)) {
		switch (mnl_attr_get_type(attribute)) {
		case OBJLOCK_ATTR_EVENT:
			take(&event->type, sizeof(event->type), attribute);
			break;
		case OBJLOCK_ATTR_SEQUENCE:
			take(&event->sequence, sizeof(event->sequence), attribute);
			break;
		case OBJLOCK_ATTR_TIME:
			take(&event->time, sizeof(event->time), attribute);
			break;
		case OBJLOCK_ATTR_LOCK:
			take(&event->lock, sizeof(event->lock), attribute);
			break;
		case OBJLOCK_ATTR_BLOCKER:
			take(&event->blocker, sizeof(event->blocker), attribute);
			break;
		}
	}
	return MNL_CB_OK;
}

static int subscribe(struct objlock_listener *listener, int fd)
{
	struct nlmsghdr *message;
	uint16_t family = 0;
	int error;

	if (mnl_socket_bind(listener->socket, 0, MNL_SOCKET_AUTOPID))
		return -errno;
	message = begin(listener, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
	mnl_attr_put_strz(message, CTRL_ATTR_FAMILY_NAME, OBJLOCK_GENL_NAME);
	error = exchange(listener, parse_family, &family);
	if (error)
		return error;

	/* The kernel answers before it sends any event. */
	message = begin(listener, family, OBJLOCK_CMD_SUBSCRIBE);
	mnl_attr_put_u32(message, OBJLOCK_ATTR_DEVICE, fd);
	return exchange(listener, NULL, NULL);
}

int objlock_listen(int fd, struct objlock_listener **result)
{
	struct objlock_listener *listener = calloc(1, sizeof(*listener));
	int error;

	if (!listener)
		return -ENOMEM;
	listener->socket = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	error = listener->socket ? subscribe(listener, fd) : -errno;
	if (error)
		objlock_listener_close(listener);
	else
		*result = listener;
	return error;
}

int objlock_listener_fd(const struct objlock_listener *listener)
{
	return mnl_socket_get_fd(listener->socket);
}

int objlock_listener_read(struct objlock_listener *listener, struct objlock_event *event)
{
	memset(event, 0, sizeof(*event));
	return receive(listener, parse_event, event);
}

void objlock_listener_close(struct objlock_listener *listener)
{
	if (listener && listener->socket)
		mnl_socket_close(listener->socket);
	free(listener);
}
