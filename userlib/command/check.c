// SPDX-License-Identifier: MIT
/* objlock cl --check: the report. */
#include "check.h"
#include "cl/check.h"
#include "json.h"

#define EXIT_NEEDS_SITE 3

static const struct {
	const char *word;
	int status;
} verdicts[] = {
	[VERDICT_RUNS] = { "runs", EXIT_SUCCESS },
	[VERDICT_NEEDS_SITE] = { "needs_site", EXIT_NEEDS_SITE },
	[VERDICT_CANNOT_RUN] = { "cannot_run", EXIT_FAILURE },
};

static void print_text(const char *text)
{
	print_safely(stdout, text, strlen(text));
}

static void print_line(const struct checked *file, unsigned int line, const char *text)
{
	print_text(file->path);
	if (line)
		printf(":%u", line);
	printf(": ");
	print_text(text);
	putchar('\n');
}

static void print_file(const struct checked *file)
{
	for (const struct obstacle *at = file->obstacles; at; at = at->next)
		print_line(file, at->line, at->text);
	if (file->verdict != file->own_verdict)
		print_line(file, 0, file->verdict == VERDICT_CANNOT_RUN ?
			   "leads to a program that cannot run" :
			   "leads to a program that needs the site's commands or programs");
}

static void print_needs(const struct check *check, enum obstacle_kind kind)
{
	bool first = true;

	for (size_t i = 0; i < check->need_count; i++) {
		if (check->needs[i]->kind != kind)
			continue;
		if (first)
			printf("\nMissing %ss, and how many programs need each:\n",
			       obstacle_kinds[kind]);
		first = false;
		printf("%6zu  ", check->needs[i]->programs);
		print_text(check->needs[i]->name);
		putchar('\n');
	}
}

static void print_report(const struct check *check)
{
	size_t counts[COUNT_OF(verdicts)] = { 0 }, total = 0;

	for (const struct checked *file = check->files; file; file = file->next, total++) {
		print_file(file);
		counts[file->verdict]++;
	}
	if (counts[VERDICT_RUNS] < total)
		putchar('\n');
	printf("%zu checked: %zu can run, ", total, counts[VERDICT_RUNS]);
	printf("%zu can with the site's commands and programs, %zu cannot\n",
	       counts[VERDICT_NEEDS_SITE], counts[VERDICT_CANNOT_RUN]);
	print_needs(check, OBSTACLE_PROGRAM);
	print_needs(check, OBSTACLE_PROCEDURE);
	print_needs(check, OBSTACLE_COMMAND);
}

static void json_file(const struct checked *file)
{
	json_open(NULL, '{');
	json_text("file", file->path);
	json_bool("called", file->called);
	json_text("verdict", verdicts[file->verdict].word);
	json_open("obstacles", '[');
	for (const struct obstacle *at = file->obstacles; at; at = at->next) {
		json_open(NULL, '{');
		json_id("line", at->line);
		json_text("kind", obstacle_kinds[at->kind]);
		json_text("name", at->name);
		json_text("text", at->text);
		json_close('}');
	}
	json_close(']');
	json_close('}');
}

static void json_needs(const struct check *check, const char *field, enum obstacle_kind kind)
{
	json_open(field, '[');
	for (size_t i = 0; i < check->need_count; i++) {
		if (check->needs[i]->kind != kind)
			continue;
		json_open(NULL, '{');
		json_text("name", check->needs[i]->name);
		json_number("programs", check->needs[i]->programs);
		json_close('}');
	}
	json_close(']');
}

static void json_report(const struct check *check)
{
	json_open(NULL, '{');
	json_open("files", '[');
	for (const struct checked *file = check->files; file; file = file->next)
		json_file(file);
	json_close(']');
	json_needs(check, "missing_programs", OBSTACLE_PROGRAM);
	json_needs(check, "missing_procedures", OBSTACLE_PROCEDURE);
	json_needs(check, "missing_commands", OBSTACLE_COMMAND);
	json_close('}');
}

int check_main(int count, char *const paths[], bool json)
{
	enum verdict worst = VERDICT_RUNS;
	struct check check = { 0 };

	check_files(&check, count, paths);
	if (check.out_of_memory)
		die(EX_OSERR, "out of memory");
	(json ? json_report : print_report)(&check);
	for (const struct checked *file = check.files; file; file = file->next)
		if (file->verdict > worst)
			worst = file->verdict;
	check_free(&check);
	return verdicts[worst].status;
}
