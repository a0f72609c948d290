// SPDX-License-Identifier: MIT
/* Whether the program that a call names is CL, and where its source is. */
#include <fcntl.h>
#include <unistd.h>

#include "callee.h"
#include "foreign/search.h"
#include "objects.h"

/* As much of a #! line as the kernel reads. */
#define FIRST_LINE_SIZE 256

static const struct {
	const char *suffix;
	enum callee_kind kind;
} sources[] = {
	{ ".clp", CALLEE_SOURCE }, { ".CLP", CALLEE_SOURCE },
	{ ".clle", CALLEE_MODULE }, { ".CLLE", CALLEE_MODULE },
	{ 0 }
};

static bool next_word_is(char **line, const char *name)
{
	char *word = *line + strspn(*line, " \t"), *end = word + strcspn(word, " \t\r");
	const char *slash = memrchr(word, '/', end - word), *base = slash ? slash + 1 : word;

	if ((size_t)(end - base) != strlen(name) || memcmp(base, name, end - base))
		return false;
	*line = end;
	return true;
}

/* Whether it starts with "#!/usr/bin/objlock cl", wherever objlock is installed. */
static bool is_script(const char *path)
{
	char text[FIRST_LINE_SIZE + 1] = "", *line = text + 2;
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool readable = fd >= 0 && read(fd, text, FIRST_LINE_SIZE) > 2;

	if (fd >= 0)
		close(fd);
	if (!readable || memcmp(text, "#!", 2))
		return false;
	line[strcspn(line, "\n")] = '\0';
	if (next_word_is(&line, "env") && !next_word_is(&line, "-S"))
		return false;
	return next_word_is(&line, "objlock") && next_word_is(&line, "cl") &&
	       !line[strspn(line, " \t\r")];
}

static bool is_source_path(struct callee *callee, const char *suffix)
{
	const char *dot = strrchr(callee->name, '.');

	return callee->constant && dot && equal(dot, suffix) &&
	       snprintf(callee->path, PATH_MAX, "%s", callee->name) < PATH_MAX &&
	       is_usable_file(callee->path, F_OK);
}

/* A file that may not be read is still found, so that the message says so. */
static enum callee_kind find_source(struct callee *callee)
{
	for (size_t i = 0; sources[i].suffix; i++) {
		const struct search search = {
			.folders = program_folders(), .suffix = sources[i].suffix, .access = F_OK,
			.empty_is_here = true,
		};

		if (strchr(callee->name, '/') ? is_source_path(callee, search.suffix) :
						search_for(&search, callee->name, callee->path))
			return sources[i].kind;
	}
	return CALLEE_FOREIGN;
}

void callee_find(struct callee *callee)
{
	if (foreign_find_executable(callee->name, callee->constant, callee->path))
		callee->kind = is_script(callee->path) ? CALLEE_SCRIPT : CALLEE_FOREIGN;
	else
		callee->kind = find_source(callee);
}

void callee_find_procedure(struct callee *callee)
{
	bool is_cl = !foreign_procedure_exists(callee->name) && find_source(callee);

	callee->kind = is_cl ? CALLEE_MODULE : CALLEE_FOREIGN;
}
