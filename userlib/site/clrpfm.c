// SPDX-License-Identifier: MIT
/* CLRPFM: empties the file that a member is bound to. */
#include <fcntl.h>
#include <unistd.h>

#include "site.h"

enum { FILE_NAME, MBR, KEYWORDS };

static struct keyword keywords[KEYWORDS] = {
	[FILE_NAME] = { "FILE", NULL },
	[MBR] = { "MBR", "*FIRST" },
};

int main(int argc, char **argv)
{
	struct objlock_object file, *members;
	char path[OBJLOCK_PATH_SIZE];
	struct objlock_ref ref;
	size_t count;

	failures = (struct failures){
		.no_library = "CPF3142", .no_file = "CPF3142", .no_member = "CPF3141",
		.in_use = "CPF3130", .no_authority = "CPF3137",
	};
	start(argv, keywords, KEYWORDS, KEYWORDS);
	ref = file_named(&keywords[FILE_NAME]);
	file = describe(&ref);
	if (file.attributes.kind != OBJLOCK_KIND_PHYSICAL)
		fail("CPF3136", NAME_FORMAT " is not a physical file", NAME_OF(&file.ref.name));
	need_rights(&file, OBJLOCK_OBJOPR | OBJLOCK_DLT);
	members = members_of(&file, &count);
	if (!equal(keywords[MBR].value, "*ALL")) {
		members += place_of(members, count, keywords[MBR].value);
		count = 1;
	}

	/* All or none, as far as can be known beforehand. */
	for (size_t i = 0; i < count; i++) {
		lock_member(&file, &members[i]);
		close(open_data(&members[i], O_WRONLY, path));
	}
	for (size_t i = 0; i < count; i++) {
		int fd = open_data(&members[i], O_WRONLY, path);

		if (ftruncate(fd, 0) || fsync(fd) || close(fd))
			fail(NULL, "%s: %m", path);
		reply("*COMP CPC3101 Cleared member %s of " NAME_FORMAT ".",
		      members[i].ref.name.member, NAME_OF(&file.ref.name));
	}
	return 0;
}
