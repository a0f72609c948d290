// SPDX-License-Identifier: MIT
/*
 * Fuzzes the module's ioctls and netlink family with programs of well-formed
 * and damaged calls. A program that takes a new edge in the module is kept, and
 * mutated further. Most findings are the checked kernel's, in its log.
 */
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <kselftest.h>
#include <linux/kcov.h>

#include "../inject.h"
#include "fuzz.h"

#define TRACE_WORDS	(1 << 18)
#define EDGE_BITS	20
#define CORPUS_MAX	4096

/* Written by the process that runs a program. */
static struct results {
	unsigned long edges, made, passed;
	uint8_t seen[1 << (EDGE_BITS - 3)];
} *results;

static struct program corpus[CORPUS_MAX];
static unsigned int corpus_size;
static unsigned long programs;
static uint64_t *trace;
static int kcov;

void finding(const char *format, ...)
{
	va_list arguments;

	printf("# program %lu: ", programs);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n");
	exit(KSFT_FAIL);
}

static void *share(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);

	must(memory == MAP_FAILED ? -1 : 0);
	return memory;
}

static void count_edges(void)
{
	for (uint64_t i = 2; i <= trace[0]; i++) {
		uint32_t edge = (trace[i - 1] * 31 + trace[i]) * 0x9e3779b97f4a7c15 >>
				(64 - EDGE_BITS);

		if (!(results->seen[edge / 8] & 1 << edge % 8)) {
			results->seen[edge / 8] |= 1 << edge % 8;
			results->edges++;
		}
	}
}

/* Only the module is instrumented, so the trace is all its own. */
static void run_traced(const struct program *program)
{
	int status;

	bystander_begin();
	if (!must(fork())) {
		trace[0] = 0;
		close(device());
		must(ioctl(kcov, KCOV_ENABLE, KCOV_TRACE_PC));
		run_program(program);
		results->made += calls_made;
		results->passed += calls_passed;
		_exit(0);
	}
	must(wait(&status));
	if (status)
		finding("ended with status %#x", status);
	count_edges();
	bystander_end();
	clear_up();
}

static struct call random_call(void)
{
	struct call call = { .maker = random_below(maker_count()) };

	for (unsigned int i = 0; i < TAPE; i++)
		call.tape[i] = random_bits();
	call.damage = one_in(6) ? random_bits() : 0;
	return call;
}

static void insert_call(struct program *program, struct call call)
{
	struct call *place;

	program->count -= program->count == CALLS;
	place = program->calls + (one_in(2) ? program->count : random_below(program->count + 1));
	memmove(place + 1, place, (program->calls + program->count++ - place) * sizeof(call));
	*place = call;
}

static void mutate(struct program *program)
{
	const struct program *other = &corpus[random_below(corpus_size)];
	struct call *call = &program->calls[random_below(program->count)], copy = *call;

	switch (random_below(8)) {
	case 0:
		insert_call(program, random_call());
		break;
	case 1:
		insert_call(program, other->calls[random_below(other->count)]);
		break;
	case 2:
		/* Nearly the same call again is what conflicts, or releases. */
		copy.tape[random_below(4)] = random_bits();
		copy.maker = one_in(3) ? random_below(maker_count()) : copy.maker;
		insert_call(program, copy);
		break;
	case 3:
		call->damage = one_in(3) ? 0 : random_bits();
		break;
	case 4:
		call->fault = one_in(2) ? 0 : 1 + random_below(10);
		break;
	default:
		for (int i = 0; i < 3; i++)
			call->tape[random_below(one_in(2) ? TAPE : 16)] = random_bits();
	}
}

static struct program next_program(void)
{
	struct program program = { 0 };

	if (!corpus_size || one_in(8)) {
		while (program.count < CALLS - 4)
			insert_call(&program, random_call());
		return program;
	}
	program = corpus[random_below(corpus_size)];
	for (int times = 1 + random_below(12); times; times--)
		mutate(&program);
	return program;
}

int main(void)
{
	unsigned long wanted = long_run() ? 2000 : 50;

	ksft_print_header();
	ksft_set_plan(1);
	choose_seed();
	injection_init();
	kcov = must(open("/sys/kernel/debug/kcov", O_RDWR));
	must(ioctl(kcov, KCOV_INIT_TRACE, TRACE_WORDS));
	trace = share(kcov, TRACE_WORDS * sizeof(*trace));
	results = share(-1, sizeof(*results));
	tape_init();
	netlink_init();
	session_init();

	for (programs = 0; programs < wanted; programs++) {
		struct program program = next_program();
		unsigned long known = results->edges;

		run_traced(&program);
		if (results->edges <= known)
			continue;
		if (corpus_size < CORPUS_MAX)
			corpus[corpus_size++] = program;
		else
			corpus[random_below(CORPUS_MAX)] = program;
	}
	ksft_print_msg("%lu programs, %u kept; %lu calls, %lu accepted; %lu edges\n", programs,
		       corpus_size, results->made, results->passed, results->edges);
	/* With no edges the module was built without KCOV, and the search was blind. */
	ksft_test_result(results->edges, "survives_fuzzing\n");
	ksft_finished();
}
