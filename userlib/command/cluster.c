// SPDX-License-Identifier: MIT
/* objlock cluster: this node's part in the DLM's lockspace. */
#include <stdio.h>
#include <string.h>

#include "json.h"

static const struct {
	const char *word, *failure;
} operations[] = {
	[OBJLOCK_CLUSTER_STATUS] = { "status", "cannot read the cluster's status" },
	[OBJLOCK_CLUSTER_JOIN] = { "join", "cannot join the cluster" },
	[OBJLOCK_CLUSTER_LEAVE] = { "leave", "cannot leave the cluster" },
};

static void print_status(const struct objlock_cluster *status, bool json)
{
	static const char *const states[] = {
		[OBJLOCK_CLUSTER_OUT] = "out",
		[OBJLOCK_CLUSTER_JOINING] = "joining",
		[OBJLOCK_CLUSTER_RUNNING] = "running",
		[OBJLOCK_CLUSTER_STOPPED] = "stopped",
	};
	const char *state = WORD_FOR(states, status->state);

	if (json) {
		json_open(NULL, '{');
		json_text("state", state);
		json_id("node", status->node);
		json_open("nodes", '[');
		for (unsigned int i = 0; i < status->count; i++)
			json_number(NULL, status->nodes[i]);
		json_close(']');
		json_close('}');
		return;
	}
	printf("state %s\n", state);
	if (!status->node)
		return;
	printf("node  %u\nnodes", status->node);
	for (unsigned int i = 0; i < status->count; i++)
		printf(" %u", status->nodes[i]);
	putchar('\n');
}

static int cluster_main(int argc, char **argv)
{
	struct objlock_cluster call = { 0 };
	unsigned int op = 0;
	bool json = false;
	const char *word;
	int error;

	plain_options(argc, argv, &json);
	word = last_argument(argc, argv) ?: "status";
	while (strcmp(word, operations[op].word))
		if (++op == COUNT_OF(operations))
			usage_error("expected join, leave or status, not '%s'", word);
	if (json && op != OBJLOCK_CLUSTER_STATUS)
		usage_error("--json goes only with status");

	call.op = op;
	error = objlock_cluster(device(), &call);
	if (error)
		die_refused(error, "%s", operations[op].failure);
	if (op == OBJLOCK_CLUSTER_STATUS)
		print_status(&call, json);
	return EX_OK;
}

const struct subcommand cluster_subcommand = {
	.name = "cluster",
	.arguments = "{join | leave | status [--json]}",
	.summary = "Join or leave the cluster, or show its status",
	.options = JSON_HELP,
	.run = cluster_main,
};
