/* SPDX-License-Identifier: MIT */
/* Making the kernel's allocations and user copies fail. */
#ifndef DEBUG_INJECT_H
#define DEBUG_INJECT_H

#include <stdbool.h>

/* Once, as root. Says so and exits if the kernel has no fault injection. */
void injection_init(void);
/* Makes this thread's @nth allocation or user copy from now fail. */
void inject_fault(unsigned int nth);
/* Returns whether the fault happened. */
bool end_injection(void);

#endif
