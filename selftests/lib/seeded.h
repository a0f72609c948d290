/* SPDX-License-Identifier: MIT */
/* Random tests that can be run again. */
#ifndef SELFTESTS_SEEDED_H
#define SELFTESTS_SEEDED_H

#include <stdbool.h>
#include <stdint.h>

/* Whether LONG asks for the full figures. */
bool long_run(void);
/* SHORT=1 asks for less than the default, to save time on the debug kernel. */
bool short_run(void);
/* SEED, or else a new seed. Prints it, and starts this thread's sequence there. */
uint64_t choose_seed(void);
/* Each thread has its own sequence. */
void random_start(uint64_t seed);
uint64_t random_bits(void);
unsigned int random_below(unsigned int bound);
bool one_in(unsigned int odds);

#define random_item(array) ((array)[random_below(sizeof(array) / sizeof((array)[0]))])

#endif
