// SPDX-License-Identifier: MIT
/* Compiling programs only to list their obstacles. */
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "callee.h"
#include "check.h"
#include "commands/commands.h"
#include "program.h"

struct caller {
	struct checked *file;
	struct caller *next;
};

/* The check of one file. */
struct survey {
	struct observer observer;
	struct check *check;
	struct checked *file;
	struct obstacle *latest;
};

const char *const obstacle_kinds[] = {
	[OBSTACLE_SOURCE] = "source", [OBSTACLE_COMMAND] = "command",
	[OBSTACLE_PROGRAM] = "program", [OBSTACLE_PROCEDURE] = "procedure",
	[OBSTACLE_VARIABLE] = "variable",
};

static void *noting_failure(struct check *check, void *memory)
{
	check->out_of_memory |= !memory;
	return memory;
}

static void *allocate(struct check *check, size_t size)
{
	return noting_failure(check, context_zeroed(&check->memory, size));
}

static const char *copy_text(struct check *check, const char *text)
{
	return noting_failure(check, context_copy(&check->memory, text, strlen(text))) ?: "";
}

static int compare_files(const void *first, const void *second)
{
	const struct checked *a = first, *b = second;

	if (a->device != b->device)
		return a->device < b->device ? -1 : 1;
	if (a->inode != b->inode)
		return a->inode < b->inode ? -1 : 1;
	/* A file that is not there has only its name. */
	return a->inode ? 0 : strcmp(a->path, b->path);
}

/* Each file is checked once, by whatever name it comes. */
static struct checked *add_file(struct check *check, const char *path, bool called)
{
	struct checked key = { .path = path, .called = called }, *file, **found;
	struct stat status;

	if (!equal(path, "-") && !stat(path, &status)) {
		key.device = status.st_dev;
		key.inode = status.st_ino;
	}
	found = tfind(&key, &check->file_tree, compare_files);
	if (found)
		return *found;
	file = allocate(check, sizeof(*file));
	if (!file)
		return NULL;
	*file = key;
	file->path = copy_text(check, path);
	noting_failure(check, tsearch(file, &check->file_tree, compare_files));
	*(check->last ? &check->last->next : &check->files) = file;
	check->last = file;
	return file;
}

static int compare_names(const void *first, const void *second)
{
	const struct need *a = first, *b = second;

	return strcasecmp(a->name, b->name) ?: (int)a->kind - (int)b->kind;
}

static int compare_demand(const void *first, const void *second)
{
	const struct need *a = *(struct need *const *)first, *b = *(struct need *const *)second;

	if (a->programs != b->programs)
		return a->programs > b->programs ? -1 : 1;
	return compare_names(a, b);
}

static void count_need(struct survey *survey, const struct obstacle *obstacle)
{
	struct check *check = survey->check;
	struct need *need = allocate(check, sizeof(*need)), **found;

	if (!need)
		return;
	*need = (struct need){ .kind = obstacle->kind, .name = obstacle->name };
	found = noting_failure(check, tsearch(need, &check->need_tree, compare_names));
	if (!found || (*found)->last == survey->file)
		return;
	check->need_count += *found == need;
	(*found)->last = survey->file;
	(*found)->programs++;
}

/* @name is what the site lacks, or "". */
__attribute__((format(printf, 5, 6)))
static void add_obstacle(struct survey *survey, enum obstacle_kind kind, unsigned int line,
			 const char *name, const char *format, ...)
{
	struct obstacle *obstacle = allocate(survey->check, sizeof(*obstacle));
	enum verdict verdict = kind == OBSTACLE_SOURCE ? VERDICT_CANNOT_RUN : VERDICT_NEEDS_SITE;
	struct checked *file = survey->file;
	va_list arguments;
	char text[512];

	if (!obstacle)
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	*obstacle = (struct obstacle){
		.kind = kind, .line = line, .name = copy_text(survey->check, name),
		.text = copy_text(survey->check, text),
	};
	*(survey->latest ? &survey->latest->next : &file->obstacles) = obstacle;
	survey->latest = obstacle;
	if (verdict > file->verdict)
		file->verdict = verdict;
	if (*name)
		count_need(survey, obstacle);
}

static void add_missing(struct survey *survey, enum obstacle_kind kind, unsigned int line,
			const char *name)
{
	add_obstacle(survey, kind, line, name, "needs the site's %s %s", obstacle_kinds[kind],
		     name);
}

/* The observer is a survey's first member. */
static void note_problem(struct observer *observer, unsigned int line, const char *text)
{
	add_obstacle((struct survey *)observer, OBSTACLE_SOURCE, line, "", "%s", text);
}

static void note_command(struct observer *observer, unsigned int line,
			 const struct invocation *call);

/* The command that QCMDEXC is given can be checked if it is a constant. */
static void survey_qcmdexc(struct survey *survey, unsigned int line, const struct callee *callee)
{
	struct context context = { .checking = true, .lacks_allowed = true };
	const struct passed *command = &callee->arguments[0], *length = &callee->arguments[1];
	size_t size = strlen(command->text);
	struct invocation call;
	struct decimal number;
	const char *text;

	if (command->varies) {
		add_obstacle(survey, OBSTACLE_VARIABLE, line, "",
			     "the command for QCMDEXC is in a variable");
		return;
	}
	if (!length->varies && decimal_parse(length->text, strlen(length->text), &number) &&
	    number.whole >= 0 && number.whole < (int64_t)size)
		size = number.whole;
	text = context_copy(&context, command->text, size);
	if (!text || command_bind_single(&context, text, &call))
		add_obstacle(survey, OBSTACLE_SOURCE, line, "", "in QCMDEXC: %s", context.problem);
	else
		note_command(&survey->observer, line, &call);
	context_clear(&context);
}

static void add_callee(struct survey *survey, const char *path)
{
	struct checked *callee = add_file(survey->check, path, true);
	struct caller *caller = allocate(survey->check, sizeof(*caller));

	if (!callee || !caller)
		return;
	*caller = (struct caller){ survey->file, callee->callers };
	callee->callers = caller;
}

static void survey_call(struct survey *survey, unsigned int line, const struct invocation *call)
{
	struct callee *callee = callee_of(call);
	bool procedure = given(call, "PRC");

	if (!noting_failure(survey->check, callee))
		return;
	if (!callee->constant)
		add_obstacle(survey, OBSTACLE_VARIABLE, line, "",
			     "needs the site's program that a variable names: %.80s",
			     call->text);
	else if (callee->kind != CALLEE_FOREIGN)
		add_callee(survey, callee->path);
	else if (api_refuses_count(callee->name, callee->count) &&
		 (procedure || !foreign_find_executable(callee->name, true, callee->path)))
		add_obstacle(survey, OBSTACLE_SOURCE, line, "",
			     "%s is not supported with this number of parameters (%zu)",
			     callee->name, callee->count);
	else if (is_word(callee->name, strlen(callee->name), "QCMDEXC"))
		survey_qcmdexc(survey, line, callee);
	else if (procedure && !foreign_procedure_exists(callee->name))
		add_missing(survey, OBSTACLE_PROCEDURE, line, callee->name);
	else if (!procedure && !foreign_program_exists(callee->name, true))
		add_missing(survey, OBSTACLE_PROGRAM, line, callee->name);
	callee_free(callee);
}

static void note_command(struct observer *observer, unsigned int line,
			 const struct invocation *call)
{
	struct survey *survey = (struct survey *)observer;

	if (call->command == &site_command && !site_command_exists(call->name, strlen(call->name)))
		add_missing(survey, OBSTACLE_COMMAND, line, call->name);
	else if (call->command->calls && !call->flawed)
		survey_call(survey, line, call);
}

/* A merge sort of the first @count, which keeps the order within a line. It moves *@list on. */
static struct obstacle *sort_obstacles(struct obstacle **list, size_t count)
{
	struct obstacle *a = *list, *b, *sorted, **link = &sorted;

	if (count == 1) {
		*list = a->next;
		a->next = NULL;
		return a;
	}
	a = sort_obstacles(list, count / 2);
	b = sort_obstacles(list, count - count / 2);
	for (; a && b; link = &(*link)->next) {
		struct obstacle **least = b->line < a->line ? &b : &a;

		*link = *least;
		*least = (*least)->next;
	}
	*link = a ?: b;
	return sorted;
}

static void survey_file(struct check *check, struct checked *file)
{
	struct survey survey = { { note_problem, note_command }, .check = check, .file = file };
	struct program program = { .observer = &survey.observer };
	struct obstacle *list;
	size_t count = 0;

	if (program_load(&program, file->path))
		note_problem(&survey.observer, program.line, program.context.problem);
	program_free(&program);
	file->own_verdict = file->verdict;
	for (list = file->obstacles; list; list = list->next)
		count++;
	list = file->obstacles;
	if (count)
		file->obstacles = sort_obstacles(&list, count);
}

/* Gives @verdict to each program that leads to one with it. */
static void spread_verdict(struct check *check, enum verdict verdict)
{
	struct checked *pending = NULL;

	for (struct checked *file = check->files; file; file = file->next) {
		if (file->verdict != verdict)
			continue;
		file->next_worsened = pending;
		pending = file;
	}
	while (pending) {
		const struct caller *caller = pending->callers;

		for (pending = pending->next_worsened; caller; caller = caller->next) {
			if (caller->file->verdict >= verdict)
				continue;
			caller->file->verdict = verdict;
			caller->file->next_worsened = pending;
			pending = caller->file;
		}
	}
}

static void list_need(const void *node, VISIT visit, void *end)
{
	struct need ***next = end;

	if (visit == postorder || visit == leaf)
		*(*next)++ = *(struct need *const *)node;
}

void check_files(struct check *check, int count, char *const paths[])
{
	struct need **end;

	for (int i = 0; i < count; i++)
		add_file(check, paths[i], false);
	for (struct checked *file = check->files; file; file = file->next)
		survey_file(check, file);
	spread_verdict(check, VERDICT_CANNOT_RUN);
	spread_verdict(check, VERDICT_NEEDS_SITE);

	check->needs = allocate(check, check->need_count * sizeof(*check->needs));
	end = check->needs;
	if (check->out_of_memory)
		return;
	twalk_r(check->need_tree, list_need, &end);
	qsort(check->needs, check->need_count, sizeof(*check->needs), compare_demand);
}

void check_free(struct check *check)
{
	tdestroy(check->file_tree, context_owns);
	tdestroy(check->need_tree, context_owns);
	context_clear(&check->memory);
}
