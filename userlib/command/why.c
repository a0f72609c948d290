// SPDX-License-Identifier: MIT
/* objlock why: the tree of who waits for whom. */
#include <stdlib.h>
#include <string.h>

#include "describe.h"
#include "filter.h"
#include "json.h"
#include "waits.h"

/* A longer chain goes on without moving further right. */
#define INDENT_MAX 16

enum progress { UNSEEN, ON_PATH, SHOWN };

/* What the blocker is doing, in rising order of what is worth saying. */
enum verdict { HIDDEN, END, REPEAT, WAITING, CYCLE };

static const struct {
	const char *word, *remark;
} verdicts[] = {
	[HIDDEN] = { "hidden", "the holder is on another node, or not visible to you" },
	[END] = { "end", "  <-- not waiting: look here" },
	[REPEAT] = { "repeat", "  (what it waits for is shown above)" },
	[WAITING] = { "waiting", "" },
	[CYCLE] = { "cycle", "  <-- closes a cycle" },
};

struct tree {
	struct waits waits;
	struct filter filter;
	struct mark {
		enum progress progress;
		bool wanted, awaited;
	} *marks;			/* one for each request */
	/* On the path from the root: edges, lines of text, and waits that we could not see. */
	unsigned int depth, level, unseen;
};

struct branch {
	struct tree *tree;
	const struct objlock_lock *printed;
};

static void draw(struct tree *tree, size_t request);

static enum verdict judge(const struct tree *tree, const struct held_up *link)
{
	static const enum verdict by_progress[] = {
		[UNSEEN] = WAITING, [ON_PATH] = CYCLE, [SHOWN] = REPEAT,
	};

	return link ? by_progress[tree->marks[link->request].progress] : END;
}

/* What is most worth saying. Among equals, a wait that we can see, and then the owner's own. */
static unsigned int weight(const struct tree *tree, const struct held_up *link)
{
	return link ? 4 * judge(tree, link) + 2 * !link->unseen + !link->child : 0;
}

static const struct held_up *main_link(const struct tree *tree, const struct objlock_lock *blocker)
{
	const struct held_up *best = NULL;

	for_each_onward(link, &tree->waits, blocker)
		if (weight(tree, link) > weight(tree, best))
			best = link;
	return best;
}

/* Whether we would have found a child that this job or thread waits for. */
static bool children_are_visible(const struct objlock_owner *owner)
{
	return owner->space[0] || family_find(owner->pid);
}

static const char *remark(const struct tree *tree, const struct held_up *link)
{
	enum verdict verdict = judge(tree, link);

	if (verdict == CYCLE && (tree->unseen || link->unseen))
		return "  <-- may close a cycle";
	return verdicts[verdict].remark;
}

static void indent(unsigned int level)
{
	if (level)
		printf("%*s`- ", 3 * (int)((level < INDENT_MAX ? level : INDENT_MAX) - 1), "");
}

/* Not inlined, to keep its text off the stack of a deep tree. */
__attribute__((noinline))
static void print_lock(unsigned int level, const struct objlock_lock *lock, const char *remark)
{
	indent(level);
	printf("%s%s\n", lock ? describe_lock(lock).text : "", remark);
}

static const struct relative *requester(const struct tree *tree, const struct held_up *link)
{
	return family_find(tree->waits.requests[link->request].rows[0]->owner.pid);
}

/* Prints the processes from the owner's down to @process. */
static void print_descent(const struct held_up *link, const struct relative *process)
{
	const struct process_status *status = &process->status;

	if (process != link->child->parent) {
		bool first = process == link->child;
		bool seen = process->awaited == AWAITED &&
			    (!first || family_awaits(process, link->tid) == AWAITED);

		print_descent(link, process->parent);
		printf("%s %s for its child, ", first ? "" : ", which",
		       seen ? "waits" : "may be waiting");
	}
	printf("pid %d (", status->pid);
	print_safely(stdout, status->command, strlen(status->command));
	putchar(')');
}

static void print_child_link(const struct tree *tree, const struct held_up *link)
{
	indent(tree->level + 2);
	print_descent(link, requester(tree, link));
	printf("%s\n", remark(tree, link));
}

static void print_edge(struct branch *branch, const struct objlock_lock *waiter,
		       const struct objlock_lock *blocker, const struct held_up *link)
{
	const struct tree *tree = branch->tree;
	const char *words = link && link->child ? "" : remark(tree, link);

	if (!blocker)
		words = verdicts[HIDDEN].remark;
	else if (!link && !children_are_visible(&blocker->owner))
		words = "  <-- not waiting for a lock, and its children cannot be seen: look here";
	if (branch->printed != waiter)
		print_lock(tree->level, waiter, "");
	branch->printed = waiter;
	print_lock(tree->level + 1, blocker, words);
	/* A request that is yet to be drawn gets this line when it is. */
	if (link && link->child && judge(tree, link) != WAITING)
		print_child_link(tree, link);
}

static void json_descent(const struct held_up *link, const struct relative *process)
{
	if (process != link->child->parent)
		json_descent(link, process->parent);
	json_open(NULL, '{');
	json_number("pid", process->status.pid);
	json_text("command", process->status.command);
	json_close('}');
}

static void json_edge(const struct tree *tree, const struct objlock_lock *waiter,
		      const struct objlock_lock *blocker, const struct held_up *link)
{
	json_open(NULL, '{');
	json_number("depth", tree->depth);
	json_lock("waiter", waiter);
	json_lock("blocker", blocker);
	json_text("next", verdicts[blocker ? judge(tree, link) : HIDDEN].word);
	if (link && link->child) {
		json_open("descent", '[');
		json_descent(link, requester(tree, link));
		json_close(']');
	} else {
		json_null("descent");
	}
	json_bool("seen", link ? !link->unseen : blocker && children_are_visible(&blocker->owner));
	json_close('}');
}

static void follow(struct tree *tree, const struct held_up *link)
{
	unsigned int levels = link->child ? 3 : 2;

	if (judge(tree, link) != WAITING)
		return;
	if (link->child && !tree->filter.json)
		print_child_link(tree, link);
	tree->depth++;
	tree->level += levels;
	tree->unseen += link->unseen;
	draw(tree, link->request);
	tree->unseen -= link->unseen;
	tree->level -= levels;
	tree->depth--;
}

static int draw_edge(const struct objlock_lock *waiter, const struct objlock_lock *blocker,
		     void *data)
{
	struct branch *branch = data;
	struct tree *tree = branch->tree;
	const struct held_up *best = blocker ? main_link(tree, blocker) : NULL;

	if (tree->filter.json)
		json_edge(tree, waiter, blocker, best);
	else
		print_edge(branch, waiter, blocker, best);
	check_output();

	if (judge(tree, best) >= WAITING)
		for_each_onward(link, &tree->waits, blocker)
			follow(tree, link);
	return 0;
}

static void draw(struct tree *tree, size_t request)
{
	struct branch branch = { .tree = tree };

	if (tree->marks[request].progress != UNSEEN)
		return;
	tree->marks[request].progress = ON_PATH;
	waits_each_blocker(&tree->waits, &tree->waits.requests[request], draw_edge, &branch);
	tree->marks[request].progress = SHOWN;
}

static int mark_awaited(const struct objlock_lock *waiter, const struct objlock_lock *blocker,
			void *data)
{
	struct tree *tree = data;

	if (blocker)
		for_each_onward(link, &tree->waits, blocker)
			tree->marks[link->request].awaited = true;
	return 0;
}

/* Starts from the requests that nobody waits for. Whatever is left then is in a cycle. */
static size_t draw_all(struct tree *tree)
{
	const struct waits *waits = &tree->waits;
	size_t wanted = 0;

	for (size_t i = 0; i < waits->request_count; i++)
		tree->marks[i] = (struct mark){ .progress = UNSEEN };
	for (size_t i = 0; i < waits->request_count; i++) {
		const struct waiting_request *request = &waits->requests[i];

		for (size_t k = 0; k < request->count; k++)
			tree->marks[i].wanted |= filter_passes(&tree->filter, request->rows[k]);
		if (tree->marks[i].wanted)
			waits_each_blocker(waits, request, mark_awaited, tree);
		wanted += tree->marks[i].wanted;
	}
	for (size_t i = 0; i < waits->request_count; i++)
		if (tree->marks[i].wanted && !tree->marks[i].awaited)
			draw(tree, i);
	for (size_t i = 0; i < waits->request_count; i++)
		if (tree->marks[i].wanted)
			draw(tree, i);
	return wanted;
}

static int why_main(int argc, char **argv)
{
	static const struct option options[] = { FILTER_OPTIONS, {} };
	struct tree tree = { 0 };

	filter_read(&tree.filter, argc, argv, options);
	waits_load(&tree.waits);
	waits_follow_children(&tree.waits);
	tree.marks = resize(NULL, tree.waits.request_count, sizeof(*tree.marks));
	if (tree.filter.json) {
		json_open(NULL, '[');
		draw_all(&tree);
		json_close(']');
	} else if (!draw_all(&tree)) {
		puts(tree.waits.request_count ? "No such request is waiting." :
						"Nobody is waiting.");
	}
	free(tree.marks);
	waits_free(&tree.waits);
	return EX_OK;
}

const struct subcommand why_subcommand = {
	.name = "why",
	.arguments = FILTER_ARGUMENTS,
	.summary = "Show who waits for whom, down to the job to look at",
	.options = "The filters pick the waiting requests to start from.\n\n" FILTER_HELP,
	.run = why_main,
};
