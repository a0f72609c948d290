// SPDX-License-Identifier: MIT
#include <stdio.h>
#include <string.h>

#include "world.h"

struct objlock_dli_pcb io_pcb, pcbs[PCBS];
uint64_t parts, stock;
struct peer second;

static char library[OBJLOCK_NAME_SIZE];

static const char *path_of(const char *name)
{
	static char path[64];

	snprintf(path, sizeof(path), "%s/%s", library, name);
	return path;
}

void set_wait_record(const char *file, uint32_t milliseconds)
{
	struct objlock_change change = {
		.object = named(path_of(file), OBJLOCK_TYPE_FILE),
		.set = OBJLOCK_SET_WAITRCD,
		.wait_record_ms = milliseconds,
	};

	must(objlock_change(device(), &change));
}

void schedule(unsigned int environment, uint32_t maxq)
{
	static const char *const names[] = { "READER", "UPDATER", "DEDBREAD", "DEDBUPD" };

	must(objlock_dli_schedule(environment, maxq, &io_pcb));
	for (int i = 0; i < PCBS; i++)
		must(objlock_dli_declare(&pcbs[i], names[i],
					 path_of(i & OBJLOCK_DLI_DEDB ? "STOCK/M" : "PARTS/M"),
					 "*FILE", i));
}

static long schedule_second(void *unused)
{
	schedule(OBJLOCK_DLI_DB_DC, OBJLOCK_MAXQ_NONE);
	return 0;
}

void make_world(void)
{
	strcpy(library, fresh_library());
	make(path_of("PARTS"), OBJLOCK_TYPE_FILE);
	make(path_of("STOCK"), OBJLOCK_TYPE_FILE);
	parts = make(path_of("PARTS/M"), OBJLOCK_TYPE_FILE);
	stock = make(path_of("STOCK/M"), OBJLOCK_TYPE_FILE);
	set_wait_record("PARTS", 0);
	set_wait_record("STOCK", 0);
	peer_start(&second);
	peer_call(&second, schedule_second, NULL, 0);
}

const char *status_of(const struct objlock_dli_pcb *pcb)
{
	static char text[3];

	return memcpy(text, pcb->status, sizeof(pcb->status));
}

int get(int pcb, const char *segment, int q_class)
{
	return objlock_dli_get(&pcbs[pcb], segment, strcspn(segment, "/"), segment,
			       strlen(segment), q_class);
}

int modify(int pcb, const char *segment)
{
	return objlock_dli_modify(&pcbs[pcb], segment, strcspn(segment, "/"), segment,
				  strlen(segment));
}

const char *issue(const char *function, struct objlock_dli_pcb *pcb, const char *area)
{
	memcpy(pcb->status, "??", sizeof(pcb->status));
	must(objlock_dli(function, pcb, area));
	return status_of(pcb);
}

const char *deq(const char *q_class)
{
	return issue("DEQ ", &io_pcb, q_class);
}

struct probe {
	int dedb;
	char segment[32];
	struct seen seen;
};

static bool granted(int result)
{
	return result != -EAGAIN && result != -ETIMEDOUT && must(result) == 0;
}

static bool can_lock_key(const struct probe *probe, unsigned int state)
{
	struct objlock_entry entry = {
		.object.handle = probe->dedb ? stock : parts,
		.key = OBJLOCK_POINTER(probe->segment),
		.key_length = strlen(probe->segment),
		.key_type = OBJLOCK_KEY_BYTES,
		.state = state,
	};
	struct objlock_request request = { .entries = OBJLOCK_POINTER(&entry), .count = 1 };

	return granted(objlock_allocate(device(), &request)) &&
	       must(objlock_deallocate(device(), &request)) == 0;
}

static long try_everything(void *argument)
{
	struct probe *probe = argument;

	probe->seen.segment = can_lock_key(probe, OBJLOCK_UPDATE_KEY) ? FREE :
			      can_lock_key(probe, OBJLOCK_READ_KEY) ? READ_ONLY : CLOSED;
	probe->seen.by_dli = granted(modify(probe->dedb | UPDATER, probe->segment)) ? FREE :
			     granted(get(probe->dedb, probe->segment, 0)) ? READ_ONLY : CLOSED;
	issue("ROLB", &io_pcb, NULL);
	return 0;
}

struct seen look(int pcb, const char *segment)
{
	struct probe probe = { .dedb = pcb & OBJLOCK_DLI_DEDB };

	strcpy(probe.segment, segment);
	peer_call(&second, try_everything, &probe, sizeof(probe));
	return probe.seen;
}
