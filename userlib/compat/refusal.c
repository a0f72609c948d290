// SPDX-License-Identifier: MIT
/* From the kernel's refusals to messages. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "device.h"
#include "joblog.h"
#include "process.h"
#include "refusal.h"

/* A longer cycle would push everything else out of the job log. */
#define CYCLE_ROWS_MAX 1000

static const struct cause_message usual[] = {
	ON_CAUSE(NO_LIBRARY, CPF9810),
	ON_CAUSE(NO_OBJECT, CPF9801),
	ON_CAUSE(NO_MEMBER, CPF9815),
	ON_CAUSE(NO_DEVICE, CPF9814),
	ON_CAUSE(NOT_AN_ASP, CPF218C),
	ON_CAUSE(ASP_OFFLINE, CPFB8ED),
	ON_CAUSE(EXISTS, CPF2112),
	ON_CAUSE(LIBRARY_AUTHORITY, CPF9820),
	ON_CAUSE(OBJECT_AUTHORITY, CPF9802),
	ON_CAUSE(DEVICE_AUTHORITY, CPF9825),
	ON_CAUSE(CONFLICT, CPF9803),
	ON_CAUSE(LOCK_LIMIT, CPF1040),
	ON_CAUSE(OBJECT_LIMIT, CPF1040),
	ON_CAUSE(WAITER_LIMIT, CPF1040),
	ON_CAUSE(SPACE_LIMIT, CPF1040),
	ON_CAUSE(VALUE_LIMIT, CPF1040),
	{ 0 }
};

int require_device(void)
{
	int fd = compat_device();

	return fd < 0 ? escape(CPF9898, NULL, objlock_open_advice(fd)) : 0;
}

struct objlock_explain latest_refusal(void)
{
	struct objlock_explain why;

	objlock_explain(compat_device(), &why, NULL, 0);
	return why;
}

static unsigned int broad_cause(unsigned int cause)
{
	if (cause == OBJLOCK_CAUSE_TIMEOUT || cause == OBJLOCK_CAUSE_DEADLOCK)
		return OBJLOCK_CAUSE_CONFLICT;
	return cause;
}

bool refused_for(unsigned int cause)
{
	return broad_cause(latest_refusal().cause) == cause;
}

static enum message_id look_up(const struct cause_message *table, unsigned int cause)
{
	for (; table && table->id; table++)
		if (table->cause == broad_cause(cause))
			return table->id;
	return NO_MESSAGE;
}

static void diagnose_deadlock(unsigned int length)
{
	unsigned int shown = length < CYCLE_ROWS_MAX ? length : CYCLE_ROWS_MAX;
	struct objlock_lock *cycle = calloc(shown, sizeof(*cycle));
	struct objlock_explain why;
	char size[32];

	snprintf(size, sizeof(size), "%u request%s", length / 2, length == 2 ? "" : "s");
	diagnose(OLK0002, NULL, size);
	if (cycle && !objlock_explain(compat_device(), &why, cycle, shown))
		for (unsigned int i = 0; i < shown; i++)
			diagnose(OLK0003, NULL, describe_lock(&cycle[i]).text);
	free(cycle);
}

int refuse_as(enum objlock_message_type type, int error, const struct objlock_name *name,
	      const struct cause_message *own)
{
	struct objlock_explain why = { 0 };
	struct description details;
	enum message_id id;
	char *named;

	/* The libraries' own allocations fail without a word to the kernel. */
	if (error != -ENOMEM)
		why = latest_refusal();
	if (why.cause == OBJLOCK_CAUSE_DEADLOCK)
		diagnose_deadlock(why.length);
	if (why.cause == OBJLOCK_CAUSE_DEADLOCK && kinship_with(&why.blocker.owner) == KIN_JOINABLE)
		diagnose(OLK0008, NULL, NULL);
	if (why.blocker.status)
		details = describe_lock(&why.blocker);
	else
		snprintf(details.text, sizeof(details.text), "%s",
			 why.cause ? objlock_cause_text(why.cause) : strerror(-error));

	id = look_up(own, why.cause);
	if (!id)
		id = look_up(usual, why.cause);
	if (!id) {
		id = type == OBJLOCK_MESSAGE_ESCAPE ? CPF9898 : OLK0001;
		if (name && asprintf(&named, "%s: %s", describe_name(name).text,
				     details.text) > 0) {
			details = describe_bytes(named, strlen(named));
			free(named);
		}
	}
	return message_send(type, id,
			    &(struct message_values){ .name = name, .details = details.text });
}

int refuse(int error, const struct objlock_name *name, const struct cause_message *own)
{
	return error ? refuse_as(OBJLOCK_MESSAGE_ESCAPE, error, name, own) : 0;
}

int refuse_with(enum message_id outcome, int error, const struct objlock_name *name,
		const struct cause_message *own)
{
	if (!error || error == -EDQUOT)
		return refuse(error, name, own);
	refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error, name, own);
	return escape(outcome, name, NULL);
}

static bool demote(struct log_entry *entry, void *unused)
{
	if (entry->envelope.key != last_escape()->envelope.key)
		return false;
	entry->envelope.kind = KIND_DIAGNOSTIC;
	return true;
}

void demote_escape(void)
{
	joblog_search(NEWEST_FIRST, demote, NULL);
}
