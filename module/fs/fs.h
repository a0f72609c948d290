/* SPDX-License-Identifier: GPL-2.0 */
/* Bound files: objects whose locks every open of a real file has to take. */
#ifndef OL_FS_H
#define OL_FS_H

#include "registry/registry.h"

/* What is known of a binding. The path is the caller's to free. */
struct ol_binding_state {
	char *path;
	kuid_t owner;
	u32 cause;
	bool earlier_opens;
};

int ol_bind(struct ol_thread *thread, struct ol_object *object, const char *path);
int ol_bind_again(struct ol_thread *thread, struct ol_object *object, const char *path,
		  kuid_t owner);
int ol_unbind(struct ol_thread *thread, struct ol_object *object, int refusal);
void ol_unbind_deleted(struct ol_object *object);
int ol_binding_look(struct ol_object *object, struct ol_binding_state *state);
const char *ol_binding_path(const struct ol_object *object, kuid_t *owner);
bool ol_binding_is_over(const struct ol_object *file);

int ol_fs_init(const struct file_operations *device);
void ol_fs_uninit(void);

#endif
