/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Events, on generic netlink. A socket subscribes by showing a descriptor of
 * the device, and then gets its own copy of each event: only about objects
 * that its user may see, and with pids as its namespace knows them. Closing
 * the socket ends that. A listener that falls behind gets ENOBUFS, and sees a
 * gap in the sequence numbers.
 */
#ifndef _UAPI_OBJLOCK_NETLINK_H
#define _UAPI_OBJLOCK_NETLINK_H

#define OBJLOCK_GENL_NAME	"objlock"
#define OBJLOCK_GENL_VERSION	1

enum objlock_genl_command {
	OBJLOCK_CMD_SUBSCRIBE = 1,
	OBJLOCK_CMD_EVENT = 2
};

enum objlock_genl_attribute {
	OBJLOCK_ATTR_PAD = 1,
	OBJLOCK_ATTR_DEVICE = 2,	/* u32, to subscribe: the descriptor */
	OBJLOCK_ATTR_EVENT = 3,		/* u32: enum objlock_event_type */
	OBJLOCK_ATTR_SEQUENCE = 4,	/* u64: counts from 1 for each socket */
	OBJLOCK_ATTR_TIME = 5,		/* u64: nanoseconds on CLOCK_REALTIME */
	OBJLOCK_ATTR_LOCK = 6,		/* struct objlock_lock: the object, and who acted */
	OBJLOCK_ATTR_BLOCKER = 7	/* struct objlock_lock: who is in the way, if anybody */
};

enum objlock_event_type {
	OBJLOCK_EVENT_WAIT = 1,
	OBJLOCK_EVENT_GRANT = 2,	/* after a wait */
	OBJLOCK_EVENT_TIMEOUT = 3,
	OBJLOCK_EVENT_DEADLOCK = 4,
	OBJLOCK_EVENT_ABANDON = 5,
	OBJLOCK_EVENT_RELEASE_REQUEST = 6,	/* the blocker is asked to close the file */
	OBJLOCK_EVENT_CREATE = 7,
	OBJLOCK_EVENT_DELETE = 8,
	OBJLOCK_EVENT_BIND = 9,
	OBJLOCK_EVENT_UNBIND = 10,
	OBJLOCK_EVENT_UNGUARDED = 11,	/* a binding's path names no file that it can guard */
	OBJLOCK_EVENT_GUARDED = 12	/* it guards another file, or earlier opens have ended */
};

#endif
