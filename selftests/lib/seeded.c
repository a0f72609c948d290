// SPDX-License-Identifier: MIT
/* Random tests that can be run again. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "seeded.h"

static __thread uint64_t position;

bool long_run(void)
{
	return getenv("LONG");
}

bool short_run(void)
{
	return getenv("SHORT");
}

uint64_t choose_seed(void)
{
	const char *text = getenv("SEED");
	uint64_t seed = arc4random();
	char *end;

	if (text) {
		seed = strtoull(text, &end, 10);
		if (end == text || *end) {
			fprintf(stderr, "# SEED is not a decimal number: %s\n", text);
			exit(1);
		}
	}
	printf("# SEED=%" PRIu64 "\n", seed);
	fflush(stdout);
	random_start(seed);
	return seed;
}

void random_start(uint64_t seed)
{
	position = seed;
}

/* SplitMix64: neighbouring seeds give unrelated sequences. */
uint64_t random_bits(void)
{
	uint64_t bits = position += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return bits ^ bits >> 31;
}

unsigned int random_below(unsigned int bound)
{
	return (random_bits() >> 32) * bound >> 32;
}

bool one_in(unsigned int odds)
{
	return !random_below(odds);
}
