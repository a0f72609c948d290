// SPDX-License-Identifier: MIT
/* CL commands that work on several objects or in several steps, and the queues' commands. */
#include <stddef.h>
#include <sys/syscall.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <signal.h>

#include "harness.h"
#include "cl.h"

static struct objlock_authority entries[4];
static struct objlock_ref bases[8];

static struct objlock_object described(const char *path, unsigned int type)
{
	struct objlock_describe describe = {
		.ref = named(path, type), .authorities = OBJLOCK_POINTER(entries),
		.authority_capacity = ARRAY_SIZE(entries), .items = OBJLOCK_POINTER(bases),
		.item_capacity = ARRAY_SIZE(bases),
	};

	must(objlock_describe(device(), &describe));
	return describe.object;
}

#define file(path) described(path, OBJLOCK_TYPE_FILE)
#define area(path) described(path, OBJLOCK_TYPE_DTAARA)

TEST(queues_and_source_files)
{
	const char *library = fresh_library();
	struct peer other;

	run("CHGJOB DFTWAIT(0)");
	run("CRTDTAQ ORDERS 80 SEQ(*KEYED) KEYLEN(4) SIZE(*MAX2GB 16) AUT(*USE)");
	run("CRTMSGQ MSGQ(NOTES) MSGQFULL(*WRAP) TEXT('any')");
	EXPECT_EQ(OBJLOCK_USE, described("ORDERS", OBJLOCK_TYPE_DTAQ).public_rights);
	EXPECT_STREQ("CPF9870", cl("CRTDTAQ ORDERS MAXLEN(1)"));
	EXPECT_STREQ("CPF2112", cl("CRTMSGQ NOTES"));
	peer_start(&other);
	peer_run(&other, "ALCOBJ ((%s/ORDERS *DTAQ *EXCLRD) (%s/NOTES *MSGQ *EXCL))", library,
		 library);
	EXPECT_STREQ("CPF2114", cl("DLTDTAQ ORDERS"));
	EXPECT_STREQ("CPF2451", cl("DLTMSGQ NOTES"));
	peer_stop(&other);
	EXPECT_STREQ("", cl("DLTDTAQ ORD*"));
	EXPECT_STREQ("", cl("DLTMSGQ NOTES"));
	EXPECT_STREQ("CPF2105", cl("DLTDTAQ ORDERS"));

	run("CRTSRCPF EMPTY 112");
	run("CRTSRCPF QCLSRC 92 *FILE ACCPTH(*KEYED)");
	EXPECT_EQ(0, file("EMPTY").children);
	EXPECT_STREQ("", cl("CHKOBJ QCLSRC *FILE QCLSRC *USE"));
	EXPECT_STREQ("", cl("CRTPF SCRAP *N *N 10 *NOSRC"));
	EXPECT_STREQ("", cl("CRTLF VIEW QGPL/QDDSSRC VIEW"));
}

TEST(an_xml_schema_can_be_allocated)
{
	fresh_library();
	EXPECT_STREQ("CPF1085", cl("ALCOBJ ((SHAPES *SQLXSR *EXCL)) 0"));
	run("CRTOBJ SHAPES *SQLXSR");
	EXPECT_STREQ("", cl("ALCOBJ ((SHAPES *SQLXSR *SHRNUP)) 0"));
	EXPECT_FALSE(available(handle_of("SHAPES", OBJLOCK_TYPE_SQLXSR), OBJLOCK_SHRUPD));
}

TEST(a_locked_member_fails_the_open_before_a_record)
{
	struct objlock_record record = { .file = "PF", .state = "*UPDATE", .number = 1 };
	const char *library = fresh_library();
	struct peer other;

	run("CRTPF PF WAITRCD(*IMMED)");
	peer_start(&other);
	peer_run(&other, "ALCOBJ ((%s/PF *FILE *SHRNUP))", library);
	objlock_lock_record(&record, blank_answer());
	EXPECT_STREQ("CPF5027", outcome());
	EXPECT_EQ(1, logged("CPF4128", "holds *SHRNUP"));
}

TEST(removing_many_members)
{
	const char *library = fresh_library();
	struct peer other;

	run("CHGJOB DFTWAIT(0)");
	run("CRTPF PF MBR(KEPT)");
	for (int i = 0; i < 300; i++)
		run("ADDPFM PF M%d", i);
	EXPECT_STREQ("", cl("RMVM PF M1*"));
	EXPECT_EQ(301 - 111, file("PF").children);
	EXPECT_STREQ("CPF7301", cl("RMVM PF M1*"));
	peer_start(&other);
	peer_run(&other, "ALCOBJ ((%s/PF *FILE *SHRRD KEPT))", library);
	EXPECT_STREQ("CPF7310", cl("RMVM PF *ALL"));
	EXPECT_EQ(1, logged("CPF3202", "KEPT"));
	EXPECT_EQ(1, file("PF").children);
	peer_stop(&other);
	EXPECT_STREQ("", cl("RMVM PF *ALL"));
	EXPECT_STREQ("CPF7301", cl("RMVM PF *ALL"));
	EXPECT_STREQ("CPF7310", cl("RMVM ABSENT *ALL"));
}

TEST(a_logical_member_is_over_all_by_default)
{
	fresh_library();
	run("CRTPF ONE MBR(A)");
	run("ADDPFM ONE B");
	run("CRTPF TWO");
	run("CRTLF LF DTAMBRS((ONE A))");
	run("ADDLFM LF BOTH ((ONE B) (TWO))");
	EXPECT_STREQ("", cl("ADDLFM LF WHOLE"));
	EXPECT_EQ(3, file("*CURLIB/LF/WHOLE").items);
	run("ADDPFM TWO MORE");
	EXPECT_STREQ("", cl("ADDLFM LF LATER DTAMBRS(*ALL)"));
	EXPECT_EQ(4, file("*CURLIB/LF/LATER").items);
	EXPECT_STREQ("CPF0006", cl("ADDLFM LF BAD ((*ALL) (ONE))"));
	run("CRTLF BARE");
	EXPECT_STREQ("CPF7306", cl("ADDLFM BARE FIRST"));
	EXPECT_EQ(1, logged("OLK0021", "DTAMBRS"));
}

TEST(a_logical_file_remembers_what_its_last_member_was_over)
{
	const char *library = fresh_library();

	run("CRTPF ONE MBR(A)");
	run("CRTPF TWO");
	run("CRTLF LF DTAMBRS((ONE A))");
	run("RMVM LF LF");
	run("ADDPFM ONE B");
	EXPECT_STREQ("", cl("CRTDUPOBJ LF %s *FILE NEWOBJ(COPY)", library));
	EXPECT_STREQ("", cl("ADDLFM LF AGAIN"));
	EXPECT_EQ(2, file("*CURLIB/LF/AGAIN").items);

	run("RMVM LF AGAIN");
	run("ADDLFM LF BOTH ((ONE) (TWO))");
	run("RMVM LF BOTH");
	EXPECT_STREQ("CPF7306", cl("ADDLFM LF WHICH"));
	run("ADDLFM LF LAST ((ONE))");
	run("RMVM LF LAST");
	run("DLTF ONE");
	EXPECT_STREQ("CPF7306", cl("ADDLFM LF GONE"));
}

TEST(a_duplicate_has_the_value_and_the_authority)
{
	struct objlock_data_area copy = { "COPY", .length = 4 };
	const char *library = fresh_library();
	char value[5] = "";

	run("CRTOBJ DUPLIST *AUTL");
	run("CRTDTAARA AREA *CHAR 4 X'61FF' SYNC(*YES) AUT(DUPLIST) USRAUT((bob *USE))");
	run("CHGOBJOWN AREA *DTAARA alice");
	EXPECT_STREQ("", cl("CRTDUPOBJ AREA *LIBL *DTAARA NEWOBJ(COPY) DATA(*YES)"));
	must(objlock_retrieve_data_area(&copy, value, NULL));
	EXPECT_STREQ("a\xff  ", value);
	EXPECT_EQ(OBJLOCK_FORMAT_SYNC | OBJLOCK_FORMAT_GIVEN, area("COPY").format.flags);
	EXPECT_STREQ("DUPLIST", area("COPY").autl);
	EXPECT_EQ(OBJLOCK_FROM_AUTL, area("COPY").public_rights);
	EXPECT_EQ(0, area("COPY").owner);
	EXPECT_EQ(0, area("COPY").attributes.flags);
	EXPECT_EQ(BOB, entries[0].id);

	run("CRTDTAARA NEVERSET *DEC (5 2)");
	run("CRTDUPOBJ NEVERSET %s *DTAARA QTEMP", library);
	EXPECT_EQ(2, area("QTEMP/NEVERSET").format.decimals);
	EXPECT_EQ(0, area("QTEMP/NEVERSET").format.flags);
}

TEST(a_duplicate_has_the_members_and_follows_its_physical_file)
{
	const char *library = fresh_library();

	run("CRTPF PF MBR(Z) WAITRCD(7)");
	run("ADDPFM PF A");
	run("CRTLF AVIEW DTAMBRS((PF A))");
	run("CRTOBJ PF *PGM");
	EXPECT_STREQ("", cl("CRTDUPOBJ AVIEW *CURLIB *FILE QTEMP ALONE"));
	EXPECT_EQ(1, file("QTEMP/ALONE/AVIEW").items);
	EXPECT_STREQ(library, bases[0].name.library);

	EXPECT_STREQ("", cl("CRTDUPOBJ *ALL %s *ALL QTEMP", library));
	EXPECT_STREQ("", cl("CHKOBJ QTEMP/PF *PGM"));
	EXPECT_EQ(7000, file("QTEMP/PF").attributes.wait_record_ms);
	EXPECT_STREQ("Z", file("QTEMP/PF/*FIRST").ref.name.member);
	EXPECT_EQ(1, file("QTEMP/AVIEW/AVIEW").items);
	EXPECT_STREQ("QTEMP", bases[0].name.library);
	EXPECT_STREQ("A", bases[0].name.member);
	EXPECT_EQ(0, count_locks(handle_of("PF", OBJLOCK_TYPE_FILE), OBJLOCK_STATUS_HELD));

	EXPECT_STREQ("", cl("CRTDUPOBJ PF *LIBL (*FILE *PGM) NEWOBJ(TWIN)"));
	EXPECT_STREQ("", cl("CHKOBJ TWIN *PGM"));
	EXPECT_STREQ("", cl("CRTDUPOBJ AVIEW QTEMP *FILE *CURLIB BACK"));
}

TEST(what_is_not_duplicated_says_why)
{
	const char *library = fresh_library();
	struct peer other;
	int32_t counts[2];

	run("CHGJOB DFTWAIT(0)");
	run("CRTPF F1");
	run("CRTPF F2");
	run("CRTPF F3");
	run("CRTPF QTEMP/F1");
	peer_start(&other);
	peer_run(&other, "ALCOBJ ((%s/F2 *FILE *EXCL))", library);
	EXPECT_STREQ("CPF2130", cl("CRTDUPOBJ F* %s *FILE QTEMP", library));
	memcpy(counts, answer.data, sizeof(counts));
	EXPECT_EQ(1, counts[0]);
	EXPECT_EQ(2, counts[1]);
	EXPECT_EQ(1, logged("CPD2104", "F1"));
	EXPECT_EQ(1, logged("CPF9803", "F2"));
	EXPECT_STREQ("CPF2105", cl("CRTDUPOBJ ABSENT *LIBL *FILE QTEMP"));
	EXPECT_STREQ("CPF2123", cl("CRTDUPOBJ ABSENT* %s *FILE QTEMP", library));
	EXPECT_STREQ("CPF2110", cl("CRTDUPOBJ F1 NOLIB *FILE QTEMP"));
	EXPECT_STREQ("CPF2110", cl("CRTDUPOBJ F1 %s *FILE NOLIB", library));
	EXPECT_STREQ("CPF2109", cl("CRTDUPOBJ F* %s *FILE QTEMP ONE", library));
	EXPECT_STREQ("CPF2160", cl("CRTDUPOBJ QGPL QSYS *LIB NEWOBJ(OTHER)"));

	become(ALICE);
	EXPECT_STREQ("CPF2130", cl("CRTDUPOBJ F3 %s *FILE NEWOBJ(HERS)", library));
	EXPECT_EQ(1, logged("CPF9802", "F3"));
}

TEST(copying_records_is_left_to_the_site)
{
	static const char copy[] = "CRTDUPOBJ PF *CURLIB *FILE QTEMP DATA(*YES)";
	char folder[] = "/tmp/siteXXXXXX";
	FILE *script;

	fresh_library();
	run("CRTPF PF");
	EXPECT_STRNE("", cl(copy));
	EXPECT_STREQ("CPF9801", cl("CHKOBJ QTEMP/PF *FILE"));

	must(chdir(mkdtemp(folder)));
	script = fopen("CRTDUPOBJ", "w");
	fputs("#!/bin/sh\nobjlock cl --join -c 'CRTDUPOBJ PF *CURLIB *FILE QTEMP BYSITE'\n",
	      script);
	must(fchmod(fileno(script), 0755));
	fclose(script);
	setenv("OBJLOCK_COMMANDS", folder, 1);
	EXPECT_STREQ("", cl(copy));
	EXPECT_STREQ("", cl("CHKOBJ QTEMP/BYSITE *FILE"));
}

TEST(changing_the_owner)
{
	const char *library = fresh_library();

	run("CRTDTAARA AREA OWNER(alice) AUT(*USE)");
	EXPECT_STREQ("", cl("CHGOBJOWN AREA *DTAARA BOB CUROWNAUT(*SAME)"));
	EXPECT_EQ(BOB, area("AREA").owner);
	EXPECT_EQ(ALICE, entries[0].id);
	EXPECT_EQ(OBJLOCK_ALL, entries[0].rights);
	EXPECT_STREQ("", cl("CHGOBJOWN OBJ(AREA) OBJTYPE(*DTAARA) NEWOWN(alice)"));
	EXPECT_STREQ("", cl("CHGOBJOWN AREA *DTAARA carol"));
	EXPECT_EQ(0, area("AREA").authorities);
	EXPECT_STREQ("CPF2204", cl("CHGOBJOWN AREA *DTAARA NOBODYHERE"));
	EXPECT_STREQ("CPF2208", cl("CHGOBJOWN ABSENT *DTAARA BOB"));
	EXPECT_STREQ("CPF2209", cl("CHGOBJOWN NOLIB/AREA *DTAARA BOB"));

	become(CAROL);
	EXPECT_STREQ("", cl("CHGOBJOWN %s/AREA *DTAARA carol", library));
	EXPECT_STREQ("CPF222E", cl("CHGOBJOWN %s/AREA *DTAARA BOB *SAME", library));
	EXPECT_EQ(0, logged("OLK0007", ""));
}

TEST(authority_to_many_objects_or_like_another)
{
	const char *library = fresh_library();

	run("CRTDTAARA A1 AUT(*EXCLUDE) GRPAUT((%d *USE))", STAFF);
	run("CRTPF A2 OWNER(alice)");
	run("CRTDTAARA B1");
	EXPECT_STREQ("", cl("GRTOBJAUT %s/A* *ALL BOB *ALL", library));
	EXPECT_EQ(1, file("A2").authorities);
	EXPECT_EQ(0, area("B1").authorities);
	EXPECT_STREQ("", cl("GRTOBJAUT B1 *ALL REFOBJ(A1)"));
	EXPECT_EQ(2, area("B1").authorities);
	EXPECT_EQ(OBJLOCK_EXCLUDE, area("B1").public_rights);
	EXPECT_STREQ("", cl("RVKOBJAUT %s/*ALL *DTAARA BOB *ALL", library));
	EXPECT_EQ(1, area("A1").authorities);
	EXPECT_STREQ("CPF2123", cl("GRTOBJAUT %s/C* *ALL BOB", library));
	EXPECT_STREQ("CPF0006", cl("GRTOBJAUT B1 *DTAARA BOB REFOBJ(A1)"));

	become(ALICE);
	EXPECT_STREQ("CPF2227", cl("GRTOBJAUT %s/A* *ALL CAROL", library));
	EXPECT_EQ(1, logged("CPF9802", "A1"));
}

static bool dies_at_authority;

/* The library's calls come here, in place of the C library's function. */
int ioctl(int fd, unsigned long command, void *argument)
{
	if (dies_at_authority && command == OBJLOCK_IOC_AUTHORIZE)
		raise(SIGKILL);
	return syscall(SYS_ioctl, fd, command, argument);
}

/* Runs a command in a process that is killed at its first change of authority. */
static void run_until_authority(const char *command)
{
	int status;

	if (!fork()) {
		dies_at_authority = true;
		run("%s", command);
		_exit(0);
	}
	wait(&status);
	must(WIFSIGNALED(status) ? 0 : -EINVAL);
}

TEST(a_killed_create_is_finished_by_the_next)
{
	static const char create[] =
		"CRTPF QGPL/HALF USRAUT((bob *USE)) OWNER(alice) EXISTS(*KEEP)";
	struct peer carol;

	run_until_authority(create);
	EXPECT_EQ(OBJLOCK_OBJECT_UNFINISHED, file("HALF").attributes.flags);
	EXPECT_EQ(OBJLOCK_EXCLUDE, file("HALF").public_rights);
	peer_start_as(&carol, CAROL);
	peer_run(&carol, "CRTPF QGPL/HALF AUT(*ALL) EXISTS(*KEEP)");
	EXPECT_EQ(OBJLOCK_OBJECT_UNFINISHED, file("HALF").attributes.flags);

	run(create);
	EXPECT_EQ(0, file("HALF").attributes.flags);
	EXPECT_EQ(1, file("HALF").children);
	EXPECT_EQ(1, file("HALF").authorities);
	EXPECT_EQ(ALICE, file("HALF").owner);
	EXPECT_EQ(OBJLOCK_CHANGE, file("HALF").public_rights);
	run("CRTPF QGPL/HALF AUT(*ALL) EXISTS(*KEEP)");
	EXPECT_EQ(OBJLOCK_CHANGE, file("HALF").public_rights);

	run_until_authority("CRTDUPOBJ HALF QGPL *FILE NEWOBJ(QUARTER)");
	EXPECT_EQ(OBJLOCK_OBJECT_UNFINISHED, file("QUARTER").attributes.flags);
}

TEST_HARNESS_MAIN
