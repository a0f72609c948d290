/* SPDX-License-Identifier: MIT */
/* Files to bind, and opens of them by actors. */
#ifndef FILES_BOUND_H
#define FILES_BOUND_H

#include <fcntl.h>

#include "scene.h"

#define CONTENTS "records"

/* The case's own folder, and two names in it. They are set before any actor starts. */
extern const char *folder, *file, *other_file;

/* Makes the folder, in which anybody may write, with @file in it. */
void set_up_folder(void);
/* Mounts a new file system of this type on the folder, and makes @file there. */
void mount_on_folder(const char *type);
void unmount_folder(void);
/* Anybody may read, write and run it. */
void make_file(const char *path, uid_t owner);
off_t size_of(const char *path);

long bind_as(struct actor *who, uint64_t handle, const char *path);
long restore_as(struct actor *who, uint64_t handle, const char *path, uid_t owner);
long unbind_as(struct actor *who, uint64_t handle);
struct objlock_binding binding_of(uint64_t handle);
/* A data area whose opens do not wait. */
uint64_t new_impatient_area(void);
/* Sets up the folder, and binds @file to a new data area with this WAITFILE. */
uint64_t new_bound_area(uint32_t wait_ms);

/* For run_in(). Returns a descriptor of @file, or a negative errno. */
long open_file(long flags);
/* These close the file again, and return 0 or a negative errno. */
long try_path(const char *path, int flags);
long try_open(struct actor *who, int flags);
/* Returns once the open waits. Its outcome() is that of open_file(). */
void queue_open(struct actor *who, int flags);
/* Whether an open of @path takes a lock on the object. */
bool guards(uint64_t handle, const char *path);

#endif
