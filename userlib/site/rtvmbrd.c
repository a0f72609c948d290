// SPDX-License-Identifier: MIT
/* RTVMBRD: sets variables to what is known of a member. A record is a line. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "site.h"

enum {
	FILE_NAME, MBR, REFERENCE, RELATION, RTNLIB, RTNMBR, FILEATR, NBRDTAMBRS,
	NBRCURRCD, NBRDLTRCD, DTASPCSIZ, CHGDATE, KEYWORDS
};

static struct keyword keywords[KEYWORDS] = {
	[FILE_NAME] = { "FILE", NULL },
	[MBR] = { "MBR", "*FIRST" },
	[REFERENCE] = { "MBR.1", NULL },
	[RELATION] = { "MBR.2", "*SAME" },
	[RTNLIB] = { "RTNLIB", NULL },
	[RTNMBR] = { "RTNMBR", NULL },
	[FILEATR] = { "FILEATR", NULL },
	[NBRDTAMBRS] = { "NBRDTAMBRS", NULL },
	[NBRCURRCD] = { "NBRCURRCD", NULL },
	[NBRDLTRCD] = { "NBRDLTRCD", NULL },
	[DTASPCSIZ] = { "DTASPCSIZ", NULL },
	[CHGDATE] = { "CHGDATE", NULL },
};

#define answer(keyword, format, ...) \
	(keywords[keyword].value ? reply(#keyword "=" format, __VA_ARGS__) : (void)0)

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct objlock_object *)a)->ref.name.member,
		      ((const struct objlock_object *)b)->ref.name.member);
}

/* *FIRST and *LAST go by age, and the rest by name. */
static const struct objlock_object *choose_member(const struct objlock_object *file)
{
	const char *name = keywords[keywords[REFERENCE].value ? REFERENCE : MBR].value;
	const char *relation = keywords[RELATION].value;
	size_t count, place;
	struct objlock_object *members = members_of(file, &count);

	if (equal(name, "*FIRST") || equal(name, "*LAST")) {
		if (keywords[REFERENCE].value)
			refuse("MBR", name);
		return &members[place_of(members, count, name)];
	}
	qsort(members, count, sizeof(*members), compare_names);
	if (equal(name, "*FIRSTMBR") || equal(name, "*LASTMBR"))
		place = equal(name, "*FIRSTMBR") ? 0 : count - 1;
	else
		place = place_of(members, count, name);

	if (equal(relation, "*NEXT"))
		place++;
	else if (equal(relation, "*PRV"))
		place--;
	else if (!equal(relation, "*SAME"))
		refuse("MBR", relation);
	if (place >= count)
		fail("CPF3049", NAME_FORMAT " has no more members", NAME_OF(&file->ref.name));
	return &members[place];
}

static unsigned long long count_lines(int fd, const char *path)
{
	static char buffer[1 << 16];
	unsigned long long lines = 0;
	char last = '\n';
	ssize_t length;

	while ((length = read(fd, buffer, sizeof(buffer))) > 0) {
		for (ssize_t i = 0; i < length; i++)
			lines += buffer[i] == '\n';
		last = buffer[length - 1];
	}
	if (length)
		fail(NULL, "%s: %m", path);
	if (last != '\n')
		fail(NULL, "%s has no last newline, so its records cannot be counted", path);
	return lines;
}

static void answer_about_data(const struct objlock_object *member)
{
	char path[OBJLOCK_PATH_SIZE], date[16];
	int fd = open_data(member, O_RDONLY, path);
	struct stat status;
	struct tm changed;

	if (fstat(fd, &status) || !localtime_r(&status.st_mtime, &changed))
		fail(NULL, "%s: %m", path);
	strftime(date, sizeof(date), "%m%d%H%M%S", &changed);
	answer(NBRCURRCD, "%llu", count_lines(fd, path));
	answer(NBRDLTRCD, "%d", 0);
	answer(DTASPCSIZ, "%lld", (long long)status.st_size);
	/* The first digit is the century, and 0 is the 1900s. */
	answer(CHGDATE, "%03d%s", changed.tm_year, date);
}

int main(int argc, char **argv)
{
	const struct objlock_object *member;
	struct objlock_object file;
	struct objlock_ref ref;

	failures = (struct failures){
		.no_library = "CPF9810", .no_file = "CPF9812", .no_member = "CPF9815",
		.in_use = "CPF3018", .no_authority = "CPF9822",
	};
	start(argv, keywords, KEYWORDS, 1);
	ref = file_named(&keywords[FILE_NAME]);
	file = describe(&ref);
	need_rights(&file, OBJLOCK_OBJOPR);
	member = choose_member(&file);
	if (keywords[NBRCURRCD].value || keywords[NBRDLTRCD].value || keywords[DTASPCSIZ].value ||
	    keywords[CHGDATE].value)
		answer_about_data(member);
	answer(RTNLIB, "%s", file.ref.name.library);
	answer(RTNMBR, "%s", member->ref.name.member);
	answer(FILEATR, "%s", file.attributes.kind == OBJLOCK_KIND_LOGICAL ? "*LF" : "*PF");
	answer(NBRDTAMBRS, "%u", member->items);
	return 0;
}
