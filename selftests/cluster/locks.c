// SPDX-License-Identifier: MIT
/* Locks across nodes that all stay up. */
#include <stdlib.h>

#include "cases.h"

static const char *const states[] = { "shrrd", "shrnup", "shrupd", "exclrd", "excl" };
/* Written out here, so that the module's matrix is not its own judge. */
static const char *const shares[] = { "yyyy-", "yy---", "y-y--", "y----", "-----" };

static void all_state_pairs(void)
{
	for (int held = 0; held < 5; held++) {
		for (int wanted = 0; wanted < 5; wanted++) {
			int holder = 1 + (held + wanted) % NODES, asker = 1 + holder % NODES;
			struct answer answer;

			/* Through *EXCL, so that every earlier release has arrived. */
			ok(lock(holder, 1, "app/one:dtaara:excl"));
			ok(call(holder, 1, "lock 0 0 app/one:dtaara:%s", states[held]));
			unlock(holder, 1, "app/one:dtaara:excl");
			if (held < 4) {
				ok(lock(asker, 2, "app/one:dtaara:shrrd"));
				unlock(asker, 2, "app/one:dtaara:shrrd");
			}
			answer = call(asker, 1, "lock 0 0 app/one:dtaara:%s", states[wanted]);
			if (shares[held][wanted] == 'y')
				ok(answer);
			else
				check(refused(answer, CONFLICT).node, holder);
			ok(call(asker, 1, "unlock 0 0 app/one:dtaara:%s", states[wanted]));
			ok(call(holder, 1, "unlock 0 0 app/one:dtaara:%s", states[held]));
		}
	}
}

static void counts_and_one_owner_in_two_states(void)
{
	ok(lock(1, 1, "app/one:dtaara:shrnup app/one:dtaara:shrnup app/one:dtaara:shrupd"));
	refused(try(1, 2, "app/one:dtaara:shrupd"), CONFLICT);
	refused(try(2, 1, "app/one:dtaara:shrnup"), CONFLICT);
	refused(try(2, 1, "app/one:dtaara:shrupd"), CONFLICT);
	unlock(1, 1, "app/one:dtaara:shrupd app/one:dtaara:shrnup");
	ok(lock(2, 1, "app/one:dtaara:shrnup"));
	refused(try(2, 1, "app/one:dtaara:shrupd"), CONFLICT);
	unlock(1, 1, "app/one:dtaara:shrnup");
	ok(lock(2, 1, "app/one:dtaara:shrupd"));
}

static void kept_lock(void)
{
	struct answer mine, theirs = { 0 };

	ok(call(1, 1, "keep app/one"));
	/* The second round would be played in memory, if the object were local. */
	for (int round = 0; round < 2; round++) {
		mine = ok(call(1, 1, "take 60000"));
		check(mine.epoch > 0 && is_later(mine, theirs), true);
		check(is_later(ok(call(1, 1, "take 0")), mine), true);
		ok(call(1, 1, "give"));
		check(refused(try(2, 1, "app/one:dtaara:shrrd"), CONFLICT).node, 1);
		ok(call(1, 1, "give"));
		theirs = ok(lock(2, 1, "app/one:dtaara:excl"));
		check(is_later(theirs, mine), true);
		check(refused(call(1, 1, "take 0"), CONFLICT).node, 2);
		unlock(2, 1, "app/one:dtaara:excl");
	}
}

static void all_or_none(void)
{
	ok(lock(2, 1, "app/two:dtaara:excl"));
	begin_waiting(1, 1, "app/here:dtaara:excl app/one:dtaara:excl app/two:dtaara:excl");
	ok(lock(1, 2, "app/here:dtaara:excl"));
	ok(lock(3, 1, "app/one:dtaara:excl"));
	unlock(2, 1, "app/two:dtaara:excl");
	unlock(3, 1, "app/one:dtaara:excl");
	ok(lock(2, 1, "app/two:dtaara:excl app/one:dtaara:excl"));
	unlock(2, 1, "app/two:dtaara:excl app/one:dtaara:excl");
	check(has_answered(1, 1), false);
	unlock(1, 2, "app/here:dtaara:excl");
	ok(answer_of(1, 1));
	refused(try(3, 1, "app/one:dtaara:shrrd"), CONFLICT);
	refused(try(2, 1, "app/two:dtaara:shrrd"), CONFLICT);
}

static void time_outs_and_signals(void)
{
	ok(lock(2, 1, "app/one:dtaara:excl"));
	check(refused(call(1, 1, "lock 0 1500 app/one:dtaara:shrrd"), TIMEOUT).node, 2);
	check(call(1, 1, "cl ALCOBJ ((APP/ONE *DTAARA *EXCL)) WAIT(0)").result, -1002);
	begin_waiting(1, 1, "app/one:dtaara:excl");
	check(call(1, 1, "interrupt").result, -EINTR);
	unlock(2, 1, "app/one:dtaara:excl");
	ok(lock(3, 1, "app/one:dtaara:excl"));
}

static void asynchronous_requests(void)
{
	ok(lock(2, 1, "app/one:dtaara:excl"));
	ok(call(1, 1, "ask 0 %d app/one:dtaara:excl", ENDLESS));
	await_result(1, "waiters", 1);
	ok(call(1, 1, "cancel"));
	check(call(1, 0, "waiters").result, 0);
	ok(call(3, 1, "ask 0 %d app/one:dtaara:excl", ENDLESS));
	unlock(2, 1, "app/one:dtaara:excl");
	check(ok(call(3, 1, "collect")).epoch > 0, true);
	ok(call(3, 1, "cancel"));
	check(refused(try(1, 1, "app/one:dtaara:shrrd"), CONFLICT).node, 3);
}

static void uncollected_grant_goes_with_its_owner(void)
{
	ok(call(1, 1, "ask 0 %d app/one:dtaara:excl", ENDLESS));
	ok(call(1, 1, "await"));
	check(refused(try(2, 1, "app/one:dtaara:shrrd"), CONFLICT).node, 1);
	ok(call(1, 1, "heir"));
	ok(call(1, 1, "kill"));
	check(ok(lock(2, 1, "app/one:dtaara:excl")).flags, 0);
	await_result(1, "sh killall heir", 0);
}

static void killed_holder(void)
{
	struct answer first = ok(lock(1, 1, "app/one:dtaara:excl")), second, third;

	begin_waiting(2, 1, "app/one:dtaara:excl");
	ok(call(1, 1, "kill"));
	second = ok(answer_of(2, 1));
	check(second.flags, OBJLOCK_GRANT_ABANDONED);
	unlock(2, 1, "app/one:dtaara:excl");
	third = ok(lock(1, 1, "app/one:dtaara:exclrd"));
	check(third.flags, 0);
	check(is_later(second, first) && is_later(third, second), true);
}

static void distributed_file(void)
{
	ok(lock(1, 1, "app/spread:file:exclrd"));
	check(refused(try(2, 1, "app/spread:file:shrupd"), CONFLICT).node, 1);
	ok(try(2, 1, "app/spread:file:shrrd"));
	refused(try(3, 1, "app/spread:file:shrrd"), NOT_IN_GROUP);
}

static void ddm_file(void)
{
	cl(1, "CRTDDMF APP/ALSO RMTFILE(APP/ORDERS) RMTLOCNAME(2)");
	ok(lock(1, 1, "app/far:file:excl"));
	check(refused(try(2, 1, "app/orders/jan:file:shrrd"), CONFLICT).node, 1);
	refused(try(1, 2, "app/far/jan:file:shrrd"), CONFLICT);
	refused(try(1, 2, "app/also:file:shrrd"), CONFLICT);
	ok(try(2, 1, "app/orders/feb:file:excl"));
	check(refused(try(1, 2, "app/far/feb:file:shrrd"), CONFLICT).node, 2);
	unlock(1, 1, "app/far:file:excl");
	ok(lock(2, 1, "app/orders:file:excl"));
}

static void ddm_first_member_is_released_by_either_name(void)
{
	cl(1, "CRTDDMF APP/FRESH RMTFILE(APP/ORDERS) RMTLOCNAME(2)");
	ok(lock(1, 1, "app/fresh/jan:file:excl"));
	unlock(1, 1, "app/fresh:file:excl");
	ok(lock(2, 1, "app/orders/jan:file:excl"));
}

static void ddm_file_is_never_quietly_local(void)
{
	cl(2, "CRTPF APP/PRIVATE");
	cl(1, "CRTDDMF APP/HIDDEN RMTFILE(APP/PRIVATE) RMTLOCNAME(2)");
	cl(1, "CRTDDMF APP/NOWHERE RMTFILE(APP/ORDERS) RMTLOCNAME(9)");
	refused(try(1, 1, "app/hidden:file:shrrd"), NO_REMOTE_FILE);
	refused(try(1, 1, "app/far/mar:file:shrrd"), NO_REMOTE_FILE);
	refused(try(1, 1, "app/nowhere:file:shrrd"), NO_NODE);
	cl(2, "CHGOBJ APP/PRIVATE *FILE EXPORT(*YES)");
	ok(call(1, 1, "become 1001"));
	ok(lock(1, 1, "app/hidden:file:shrrd"));
	unlock(1, 1, "app/hidden:file:shrrd");
	ok(call(1, 1, "use app/hidden %d", OBJLOCK_FOR_WRITE));
	cl(2, "CHGOBJ APP/PRIVATE *FILE AUT(*USE)");
	refused(call(1, 1, "use app/hidden %d", OBJLOCK_FOR_WRITE), OBJECT_AUTHORITY);
	ok(call(1, 1, "use app/hidden 0"));
	cl(1, "CRTDDMF APP/NAMED RMTFILE(APP/PRIVATE) RMTLOCNAME(2)");
	ok(lock(1, 1, "app/named/private:file:shrrd"));
	cl(2, "CHGOBJ APP/PRIVATE *FILE AUT(*EXCLUDE)");
	unlock(1, 1, "app/named:file:shrrd");
	refused(try(1, 1, "app/hidden:file:shrrd"), OBJECT_AUTHORITY);
	cl(2, "DLTF APP/PRIVATE");
	refused(try(1, 2, "app/hidden:file:shrrd"), NO_REMOTE_FILE);
	cl(1, "DLTF APP/HIDDEN");
}

static void ddm_lock_of_a_lock_space(void)
{
	cl(1, "CRTLCKSPC WORK");
	ok(call(1, 1, "cl ATTLCKSPC WORK"));
	ok(call(1, 1, "lock %d 60000 app/far:file:excl", OBJLOCK_SCOPE_SPACE));
	refused(try(2, 1, "app/orders:file:shrrd"), CONFLICT);
	ok(call(1, 1, "kill"));
	ok(lock(2, 1, "app/orders:file:shrrd"));
	check(refused(try(1, 2, "app/far:file:shrrd"), CONFLICT).node, 0);
	cl(1, "DLTLCKSPC WORK");
	ok(lock(1, 2, "app/far:file:shrrd"));
}

static void records_and_segments(void)
{
	ok(lock(1, 1, "app/parts:file:excl:bolt"));
	check(refused(try(2, 1, "app/parts:file:shrnup:bolt"), CONFLICT).node, 1);
	refused(try(2, 1, "app/parts:file:shrnup"), CONFLICT);
	ok(try(2, 1, "app/parts:file:excl:nut"));

	ok(call(1, 1, "segment %d A app/parts root1 washer", OBJLOCK_SEGMENT_GET));
	ok(call(1, 1, "segment %d -", OBJLOCK_SEGMENT_MOVE));
	refused(try(3, 1, "app/parts:file:excl:washer"), CONFLICT);
	check(call(1, 1, "segment %d A", OBJLOCK_SEGMENT_DEQ).result, 1);
	ok(lock(3, 1, "app/parts:file:excl:washer"));
}

#define record(verb, node, job, file, key) call(node, job, verb " app/%s:file:excl:" key, file)

static void record_of_a_cluster_wide_physical(void)
{
	static const char *const ways[] = { "cust", "byname", "bycity", "byboth" };

	each_node(node) {
		cl(node, "CRTPF APP/CUST CLUSTER(*YES)");
		cl(node, "CRTLF APP/BYNAME DTAMBRS((APP/CUST (CUST)))");
		cl(node, "CRTLF APP/BYCITY DTAMBRS((APP/CUST (CUST)))");
		cl(node, "CRTLF APP/BYBOTH DTAMBRS((APP/CUST (CUST))) CLUSTER(*YES)");
	}
	for (size_t held = 0; held < ARRAY_SIZE(ways); held++) {
		int holder = 1 + held % NODES;

		ok(record("lock 0 60000", holder, 1, ways[held], "#7"));
		for (size_t way = 0; way < ARRAY_SIZE(ways); way++) {
			each_node(node) {
				refused(record("lock 0 0", node, 2, ways[way], "#7"), CONFLICT);
				ok(record("lock 0 60000", node, 2, ways[way], "#8"));
				ok(record("unlock 0 0", node, 2, ways[way], "*"));
			}
		}
		ok(record("unlock 0 0", holder, 1, ways[held], "#7"));
	}

	/* The record stays held until it is released through each member that took it. */
	ok(lock(1, 1, "app/byname:file:excl:#7 app/bycity:file:excl:#7"));
	unlock(1, 1, "app/byname:file:excl:*");
	refused(call(2, 1, "lock 0 500 app/cust:file:excl:#7"), TIMEOUT);
	begin_waiting(2, 1, "app/byname:file:excl:#7");
	ok(call(1, 1, "kill"));
	ok(answer_of(2, 1));
	refused(try(3, 1, "app/cust:file:shrnup:#7"), CONFLICT);

	/* A key of bytes is the member's own. */
	ok(lock(1, 1, "app/byname:file:excl:smith"));
	ok(try(2, 1, "app/cust:file:excl:smith"));
}

static void record_of_a_cluster_wide_logical(void)
{
	each_node(node) {
		cl(node, "CRTPF APP/ITEM");
		cl(node, "CRTLF APP/BYCODE DTAMBRS((APP/ITEM (ITEM))) CLUSTER(*YES)");
	}
	ok(lock(1, 1, "app/bycode:file:excl:#7"));
	refused(try(1, 2, "app/item:file:excl:#7"), CONFLICT);
	for (int node = 2; node <= NODES; node++)
		check(refused(try(node, 1, "app/bycode:file:excl:#7"), CONFLICT).node, 1);
	ok(try(3, 1, "app/bycode:file:excl:#8"));

	/* Each node's physical member is its own. */
	ok(try(2, 2, "app/item:file:excl:#7"));
	unlock(1, 1, "app/bycode:file:excl:#7");
	ok(lock(3, 1, "app/bycode:file:excl:#7"));
	unlock(3, 1, "app/bycode:file:excl:*");
	refused(call(2, 1, "lock 0 500 app/bycode:file:excl:#7"), TIMEOUT);
	ok(lock(1, 1, "app/bycode:file:excl:#7 app/bycode:file:excl:#8"));
}

static void nodes_that_disagree(void)
{
	cl(1, "CRTDTAARA APP/ODD CLUSTER(*YES)");
	cl(2, "CRTDTAARA APP/ODD CLUSTER(*YES)");
	cl(3, "CRTDTAARA APP/ODD");
	check(refused(try(1, 1, "app/odd:dtaara:excl"), NODES_DISAGREE).node, 3);

	ok(try(3, 1, "app/odd:dtaara:shrrd"));
	ok(call(3, 0, "cl CHGJOB DFTWAIT(1)"));
	check(call(3, 0, "cl CHGOBJ APP/ODD *DTAARA CLUSTER(*YES)").result < 0, true);
	unlock(3, 1, "app/odd:dtaara:shrrd");
	ok(call(3, 0, "cl CHGJOB DFTWAIT(60)"));
	cl(3, "CHGOBJ APP/ODD *DTAARA CLUSTER(*YES)");
	ok(lock(1, 1, "app/odd:dtaara:excl"));
	unlock(1, 1, "app/odd:dtaara:excl");

	cl(2, "CHGOBJ APP/ODD *DTAARA CLUSTER(*NO)");
	check(refused(lock(1, 1, "app/odd:dtaara:excl"), NODES_DISAGREE).node, 2);
}

static void cost_of_a_grant(void)
{
	static const struct {
		const char *what, *spec;
	} kinds[] = {
		{ "local object", "app/here:dtaara:excl" },
		{ "cluster-wide object", "app/one:dtaara:excl" },
		{ "DDM file", "app/far:file:excl" },
	};

	for (int i = 0; i < 3; i++) {
		for (int node = 1; node <= (i == 1 ? NODES : 1); node++) {
			long time = call(node, 1, "measure 0 60000 %s", kinds[i].spec).result;

			ksft_print_msg("%s from node %d: %ld us\n", kinds[i].what, node, time);
			check(time >= 0, true);
		}
	}
}

/* What the host knows a job to hold: from after its grant until before its release. */
struct contender {
	enum { IDLE, ASKING, HOLDING, RELEASING } phase;
	int states[2];			/* on ONE and TWO, or -1 */
	char specs[80];
	double until;
};

static void ask_at_random(struct contender *job, int node, int number)
{
	static const int waits[] = { 0, 300, 3000, 20000 };
	int objects = 1 + rand() % 3, length = 0;

	for (int i = 0; i < 2; i++) {
		job->states[i] = objects >> i & 1 ? rand() % 5 : -1;
		if (job->states[i] >= 0)
			length += sprintf(job->specs + length, " app/%s:dtaara:%s",
					  i ? "two" : "one", states[job->states[i]]);
	}
	order(node, number, "lock 0 %d%s", waits[rand() % 4], job->specs);
	job->phase = ASKING;
}

static void observe(struct contender *jobs, int count, struct contender *granted,
		    struct answer grant)
{
	static struct answer latest[2];
	int first = granted->states[0] < 0;

	for (struct contender *other = jobs; other < jobs + count; other++)
		for (int i = 0; i < 2 && other->phase == HOLDING; i++)
			if (other->states[i] >= 0 && granted->states[i] >= 0)
				check(shares[other->states[i]][granted->states[i]], 'y');
	if (granted->states[first] >= 3) {
		check(is_later(grant, latest[first]), true);
		latest[first] = grant;
	}
}

static void contention(void)
{
	struct contender jobs[NODES * 2] = { 0 };
	long grants[NODES + 1] = { 0 }, refusals = 0;
	double end = now() + duration;

	for (bool busy = true; busy; listen_to_guests(2)) {
		busy = now() < end;
		for (int i = 0; i < NODES * 2; i++) {
			int node = 1 + i % NODES, number = 1 + i / NODES;
			struct contender *job = &jobs[i];

			if (job->phase == IDLE && now() < end) {
				ask_at_random(job, node, number);
			} else if (job->phase == HOLDING && now() > job->until) {
				job->phase = RELEASING;
				order(node, number, "unlock 0 0%s", job->specs);
			} else if (has_answered(node, number)) {
				struct answer answer = answer_of(node, number);
				bool granted = job->phase == ASKING && !answer.result;

				if (granted)
					observe(jobs, NODES * 2, job, answer);
				else if (answer.cause == OBJLOCK_CAUSE_CONFLICT ||
					 answer.cause == OBJLOCK_CAUSE_TIMEOUT)
					refusals++;
				else
					ok(answer);
				grants[node] += granted;
				job->phase = granted ? HOLDING : IDLE;
				job->until = now() + rand() % 40 / 1000.0;
			}
			busy |= job->phase != IDLE;
		}
	}
	ksft_print_msg("%d s: %ld, %ld and %ld grants by node, %ld refusals\n", duration, grants[1],
		       grants[2], grants[3], refusals);
	check(grants[1] && grants[2] && grants[3] && refusals, true);
}

const struct test_case lock_cases[] = {
	CASE(all_state_pairs),
	CASE(counts_and_one_owner_in_two_states),
	CASE(kept_lock),
	CASE(all_or_none),
	CASE(time_outs_and_signals),
	CASE(asynchronous_requests),
	CASE(uncollected_grant_goes_with_its_owner),
	CASE(distributed_file),
	CASE(ddm_file),
	CASE(ddm_first_member_is_released_by_either_name),
	CASE(ddm_file_is_never_quietly_local),
	CASE(ddm_lock_of_a_lock_space),
	CASE(records_and_segments),
	CASE(record_of_a_cluster_wide_physical),
	CASE(record_of_a_cluster_wide_logical),
	CASE(nodes_that_disagree),
	CASE(cost_of_a_grant),
	CASE(killed_holder),
	CASE(contention),
	{ 0 }
};
