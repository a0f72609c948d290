/* SPDX-License-Identifier: MIT */
/* GnuCOBOL's run time, which is reached only through the modules that were linked with it. */
#ifndef FOREIGN_COBOL_H
#define FOREIGN_COBOL_H

#include <stdbool.h>
#include <stddef.h>

bool is_cobol(void *handle);
/*
 * Calls @function, which is to call into @handle with @count arguments, and takes over that
 * handle. Fails as api_catch() does, or with an escape for an error of the run time's.
 */
int cobol_run(void *handle, size_t count, void (*function)(void *data), void *data);

#endif
