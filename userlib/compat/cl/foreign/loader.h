/* SPDX-License-Identifier: MIT */
/* Loading shared objects. One stays loaded, with its static storage, until its run unit ends. */
#ifndef FOREIGN_LOADER_H
#define FOREIGN_LOADER_H

#include <stdbool.h>

struct loaded {
	void *function;		/* NULL if the object has none of that name */
	void *cob_init;		/* of the libcob that it was linked with, or NULL if it is C */
};

/* Unless @exact, the name may be in either case. It fails as dlopen() does. */
int loader_find(const char *path, const char *name, bool exact, struct loaded *found);
/* Sends an escape unless the function is there. */
int loader_require(const char *path, const char *name, struct loaded *found);
/* Makes the symbols of the libcob that has @cob_init global, as in a COBOL main program. */
void *loader_share_libcob(void *cob_init);
void loader_unload_cobol(void);

#endif
