// SPDX-License-Identifier: MIT
/* objlock why: the tree of who waits for whom. */
#include <stdlib.h>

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
	unsigned int depth;
};

struct branch {
	struct tree *tree;
	const struct objlock_lock *printed;
};

static void draw(struct tree *tree, size_t request);

static enum verdict judge(const struct tree *tree, const struct objlock_lock *blocker)
{
	static const enum verdict by_progress[] = {
		[UNSEEN] = WAITING, [ON_PATH] = CYCLE, [SHOWN] = REPEAT,
	};
	enum verdict verdict = END;

	for_each_onward(link, &tree->waits, blocker)
		if (by_progress[tree->marks[link->request].progress] > verdict)
			verdict = by_progress[tree->marks[link->request].progress];
	return verdict;
}

static void print_line(unsigned int level, const char *text, const char *remark)
{
	if (level)
		printf("%*s`- ", 3 * (int)((level < INDENT_MAX ? level : INDENT_MAX) - 1), "");
	printf("%s%s\n", text, remark);
}

/* Not inlined, to keep its texts off the stack of a deep tree. */
__attribute__((noinline))
static void print_edge(struct branch *branch, const struct objlock_lock *waiter,
		       const struct objlock_lock *blocker, enum verdict verdict)
{
	unsigned int level = 2 * branch->tree->depth;

	if (branch->printed != waiter)
		print_line(level, describe_lock(waiter).text, "");
	branch->printed = waiter;
	print_line(level + 1, blocker ? describe_lock(blocker).text : "", verdicts[verdict].remark);
}

static int draw_edge(const struct objlock_lock *waiter, const struct objlock_lock *blocker,
		     void *data)
{
	struct branch *branch = data;
	struct tree *tree = branch->tree;
	enum verdict verdict = blocker ? judge(tree, blocker) : HIDDEN;

	if (tree->filter.json) {
		json_open(NULL, '{');
		json_number("depth", tree->depth);
		json_lock("waiter", waiter);
		json_lock("blocker", blocker);
		json_text("next", verdicts[verdict].word);
		json_close('}');
	} else {
		print_edge(branch, waiter, blocker, verdict);
	}
	check_output();

	if (verdict < WAITING)
		return 0;
	tree->depth++;
	for_each_onward(link, &tree->waits, blocker)
		draw(tree, link->request);
	tree->depth--;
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
