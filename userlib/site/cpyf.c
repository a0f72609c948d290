// SPDX-License-Identifier: MIT
/* CPYF: copies the whole of one bound member to another. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "site.h"

enum { FROMFILE, TOFILE, FROMMBR, TOMBR, MBROPT, CRTFILE, FMTOPT, KEYWORDS };

static struct keyword keywords[KEYWORDS] = {
	[FROMFILE] = { "FROMFILE", NULL },
	[TOFILE] = { "TOFILE", NULL },
	[FROMMBR] = { "FROMMBR", "*FIRST" },
	[TOMBR] = { "TOMBR", "*FIRST" },
	[MBROPT] = { "MBROPT", "*NONE" },
	[CRTFILE] = { "CRTFILE", "*NO" },
	[FMTOPT] = { "FMTOPT", "*NONE" },
};

struct side {
	struct objlock_object file, member;
	char path[OBJLOCK_PATH_SIZE];
	struct stat status;
	int fd;
};

/* What to remove again if the copy fails. */
static struct objlock_delete new_file;
static char new_path[OBJLOCK_PATH_SIZE];

static bool is(int keyword, const char *value)
{
	return equal(keywords[keyword].value, value);
}

static void check_choices(void)
{
	if (!is(MBROPT, "*NONE") && !is(MBROPT, "*ADD") && !is(MBROPT, "*REPLACE"))
		refuse("MBROPT", keywords[MBROPT].value);
	if (!is(CRTFILE, "*NO") && !is(CRTFILE, "*YES"))
		refuse("CRTFILE", keywords[CRTFILE].value);
	if (!is(FMTOPT, "*NONE") && !is(FMTOPT, "*NOCHK"))
		refuse("FMTOPT", keywords[FMTOPT].value);
}

static void open_side(struct side *side, const struct objlock_ref *ref, unsigned int rights)
{
	side->member = describe(ref);
	side->file = describe(&(struct objlock_ref){ .handle = side->member.parent });
	need_rights(&side->file, OBJLOCK_OBJOPR | rights);
	side->fd = open_data(&side->member, rights == OBJLOCK_READ ? O_RDONLY : O_WRONLY | O_APPEND,
			     side->path);
	if (fstat(side->fd, &side->status))
		fail(NULL, "%s: %m", side->path);
}

static void remove_new_file(int status, void *unused)
{
	if (!status)
		return;
	objlock_delete(device, &new_file);
	if (*new_path)
		unlink(new_path);
}

/* The new member's data goes beside that of @from, as LIBRARY.FILE.MEMBER. */
static void create_file(struct objlock_ref *to, const struct side *from)
{
	int folder = strrchr(from->path, '/') - from->path, fd;
	struct objlock_ref file = *to;
	struct objlock_create create;
	char path[OBJLOCK_PATH_SIZE];
	struct objlock_name *name = &to->name;

	memset(file.name.member, 0, OBJLOCK_NAME_SIZE);
	objlock_create_init(&create, &file.name);
	create.public_rights = from->file.public_rights & OBJLOCK_ALL;
	check(objlock_create(device, &create), name);
	if (!file.name.library[0])
		strcpy(file.name.library, "*CURLIB");
	new_file.object = describe(&file).ref;
	on_exit(remove_new_file, NULL);

	memcpy(name->library, new_file.object.name.library, OBJLOCK_NAME_SIZE);
	if (equal(name->member, "*FIRST"))
		memcpy(name->member, from->member.ref.name.member, OBJLOCK_NAME_SIZE);
	objlock_create_init(&create, name);
	check(objlock_create(device, &create), name);

	/* A quoted name may have a slash in it. */
	if (snprintf(path, sizeof(path), "%.*s/%s.%s.%s", folder, from->path, name->library,
		     name->object, name->member) >= (int)sizeof(path) ||
	    strchr(path + folder + 1, '/'))
		fail(NULL, "No path can be made for " NAME_FORMAT, NAME_OF(name));
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
		  (from->status.st_mode & 0066) | 0600);
	if (fd < 0)
		fail(NULL, "%s: %m", path);
	close(fd);
	strcpy(new_path, path);
	check(objlock_bind(device, to, path), name);
}

/* Returns whether it had to be created. */
static bool use_target(struct objlock_ref *to, const struct side *from)
{
	struct objlock_explain why = { 0 };
	int error = use_member(to, OBJLOCK_FOR_WRITE);

	if (error && is(CRTFILE, "*YES") && !objlock_explain(device, &why, NULL, 0) &&
	    why.cause == OBJLOCK_CAUSE_NO_OBJECT) {
		create_file(to, from);
		check(use_member(to, OBJLOCK_FOR_WRITE), &to->name);
		return true;
	}
	check(error, &to->name);
	return false;
}

static bool copy_data(const struct side *from, const struct side *to)
{
	static char buffer[1 << 16];
	ssize_t length, written;

	while ((length = read(from->fd, buffer, sizeof(buffer))) > 0)
		for (char *at = buffer; length; at += written, length -= written) {
			written = write(to->fd, at, length);
			if (written < 0)
				return false;
		}
	return !length && !fsync(to->fd);
}

int main(int argc, char **argv)
{
	struct objlock_ref source, target;
	static struct side from, to;
	bool created, replace;

	failures = (struct failures){
		.no_library = "CPF2802", .no_file = "CPF2802", .in_use = "CPF4128",
		.outcome = "CPF2817",
	};
	start(argv, keywords, KEYWORDS, CRTFILE + 1);
	check_choices();
	replace = is(MBROPT, "*REPLACE");
	source = file_named(&keywords[FROMFILE]);
	target = file_named(&keywords[TOFILE]);
	name_member(&source, &keywords[FROMMBR], keywords[FROMMBR].value);
	if (!is(TOMBR, "*FROMMBR"))
		name_member(&target, &keywords[TOMBR], keywords[TOMBR].value);

	check(use_member(&source, 0), &source.name);
	open_side(&from, &source, OBJLOCK_READ);
	if (is(TOMBR, "*FROMMBR"))
		name_member(&target, &keywords[TOMBR], from.member.ref.name.member);
	failures.no_library = "CPF2861";
	failures.no_file = "CPF2861";
	created = use_target(&target, &from);
	if (!created && is(MBROPT, "*NONE"))
		fail(NULL, NAME_FORMAT " exists, so MBROPT must be *ADD or *REPLACE",
		     NAME_OF(&target.name));
	if (source.handle == target.handle)
		fail("CPF2874", "A member cannot be copied to itself");
	open_side(&to, &target, created ? 0 : OBJLOCK_ADD | (replace ? OBJLOCK_DLT : 0));

	if (replace && !created) {
		if (!from.status.st_size)
			fail("CPF2869", NAME_FORMAT " is empty, so it replaces nothing",
			     NAME_OF(&from.file.ref.name));
		lock_member(&to.file, &to.member);
		if (ftruncate(to.fd, 0))
			fail(NULL, "%s: %m", to.path);
	}
	if (!copy_data(&from, &to))
		fail(NULL, "The copy from %s to %s is incomplete: %m", from.path, to.path);
	reply("*COMP CPC2955 Copied " NAME_FORMAT " to " NAME_FORMAT ".",
	      NAME_OF(&from.file.ref.name), NAME_OF(&to.file.ref.name));
	return 0;
}
