/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_SPACE_H
#define OL_SPACE_H

#include "owner.h"

struct ol_object;
struct ol_thread;

/* The owner behind a *LCKSPC object, which gives it a name, a handle and authority. */
struct ol_space {
	struct ol_owner owner;
	struct list_head threads;	/* attached; under the queue lock */
	char name[OBJLOCK_NAME_SIZE];
};

static inline struct ol_space *ol_space_of(const struct ol_owner *owner)
{
	return container_of(owner, struct ol_space, owner);
}

int ol_space_create(struct ol_object *object);
void ol_space_free(struct ol_space *space);
struct ol_object *ol_space_get(u64 handle);
int ol_space_attach(struct ol_thread *thread, u64 handle);

#endif
