// SPDX-License-Identifier: MIT
/* A call's choices, and the memory for its arguments. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "../inject.h"
#include "fuzz.h"

/* Far from the rest of the process, so that a damaged pointer or size hits none of it. */
#define ARENA		((uint8_t *)0x10000000)
#define ARENA_SIZE	0x10000

static const struct call *current;
static unsigned int position;
static size_t used;
static struct {
	uint8_t *start;
	size_t size;
} arguments[128];
static unsigned int argument_count;

void tape_init(void)
{
	must(mmap(ARENA, ARENA_SIZE, PROT_READ | PROT_WRITE,
		  MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == ARENA ? 0 : -1);
}

void tape_load(const struct call *call)
{
	current = call;
	position = 0;
	used = 0;
	argument_count = 0;
}

unsigned int choose(unsigned int bound)
{
	return current->tape[position++ % TAPE] % bound;
}

bool seldom(unsigned int odds)
{
	return choose(odds) == odds - 1;
}

void *new_argument(size_t size)
{
	uint8_t *start = ARENA + used;

	used += (size + 7) & ~7UL;
	must(used <= ARENA_SIZE ? 0 : -E2BIG);
	if (size && argument_count < sizeof(arguments) / sizeof(*arguments))
		arguments[argument_count++] = (typeof(*arguments)){ start, size };
	return memset(start, 0, size);
}

/* Sets one or two bytes, or one word, to a value that is likely to be an edge. */
void damage_arguments(void)
{
	static const uint8_t edges[] = { 0, 1, 2, 6, 51, '"', '*', 'a', 0x7f, 0x80, 0xff };
	unsigned short state[3] = { current->damage, current->damage, current->damage };

	if (!current->damage || current->fault || !argument_count)
		return;
	for (int times = 1 + nrand48(state) % 2; times; times--) {
		typeof(*arguments) *argument = &arguments[nrand48(state) % argument_count];
		size_t offset = nrand48(state) % argument->size;
		uint8_t value = edges[nrand48(state) % sizeof(edges)];

		if (nrand48(state) % 4)
			argument->start[offset] = value;
		else
			memset(argument->start + (offset & ~3UL), value, 4);
	}
}

bool has_fault(void)
{
	return current->fault;
}

/* A fault in the delivery of a signal would be fatal. So such a call must not wait long. */
void begin_fault(void)
{
	if (!current->fault)
		return;
	block_ticks(SIG_BLOCK);
	inject_fault(current->fault);
}

void end_fault(void)
{
	if (!current->fault)
		return;
	end_injection();
	block_ticks(SIG_UNBLOCK);
}
