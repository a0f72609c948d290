// SPDX-License-Identifier: MIT
/* The data area calls of the compat library. */
#include "harness.h"
#include "cl.h"

#define AREA(...) (&(struct objlock_data_area){ __VA_ARGS__ })

static const char *retrieve(const struct objlock_data_area *area, void *field)
{
	objlock_retrieve_data_area(area, field, blank_answer());
	return outcome();
}

static const char *change(const struct objlock_data_area *area, const void *field)
{
	objlock_change_data_area(area, field, blank_answer());
	return outcome();
}

TEST(characters_are_padded_and_never_cut)
{
	char field[] = "........";

	run("CRTDTAARA QTEMP/TEXT *CHAR 6 'abcdef'");
	EXPECT_STREQ("CPF0811", retrieve(AREA("text", "qtemp", .length = 5), field));
	EXPECT_STREQ("........", field);
	EXPECT_STREQ("",
		     change(AREA("TEXT      ", "QTEMP     ", "*CHAR     ", "  ", 2, 0, 5), "YZ"));
	EXPECT_STREQ("", retrieve(AREA("TEXT", "QTEMP", .length = 7), field));
	EXPECT_STREQ("abcdYZ .", field);
	EXPECT_STREQ("CPF1020", change(AREA("TEXT", "QTEMP", .length = 7), "1234567"));
	EXPECT_STREQ("", change(AREA("TEXT", "QTEMP", .length = 8), "a\0b     "));
	EXPECT_STREQ("", retrieve(AREA("TEXT", "QTEMP", .length = 3, .start = 2), field));
	EXPECT_EQ(0, memcmp(field, "\0b dYZ .", 8));
	EXPECT_STREQ("CPF1089", retrieve(AREA("TEXT", "QTEMP", .length = 3, .start = 5), field));
	EXPECT_STREQ("CPF1088", change(AREA("TEXT", "QTEMP", .length = 1, .start = -1), field));

	run("CHGDTAARA (*LDA (1023 2)) 'ok'");
	EXPECT_STREQ("", retrieve(AREA("*LDA", "*LIBL", .length = 2, .start = 1023), field));
	EXPECT_EQ(0, memcmp(field, "ok", 2));
}

TEST(numbers_are_aligned_on_the_point)
{
	char field[4] = "";

	run("CRTDTAARA QTEMP/RATE *DEC (7 3) 123.456");
	EXPECT_STREQ("", retrieve(AREA("RATE", "QTEMP", "*DEC", .length = 5, 1), field));
	EXPECT_STREQ("\x01\x23\x4c", field);
	EXPECT_STREQ("CPF0811", retrieve(AREA("RATE", "QTEMP", "*DEC", .length = 2), field));
	EXPECT_STREQ("CPF0812", retrieve(AREA("RATE", "QTEMP", .length = 3), field));
	EXPECT_STREQ("", change(AREA("RATE", "QTEMP", "*DEC", .length = 3, 1), "\x98\x7d"));
	EXPECT_STREQ("CPF1020", change(AREA("RATE", "QTEMP", "*DEC", .length = 5), "\x10\0\x0c"));
	EXPECT_STREQ("CPF3C3C", change(AREA("RATE", "QTEMP", "*DEC", .length = 5), "   "));
	EXPECT_STREQ("CPF1019", change(AREA("RATE", "QTEMP", .length = 1), "1"));
	EXPECT_STREQ("", retrieve(AREA("RATE", "QTEMP", "*DEC", .length = 5), field));
	EXPECT_EQ(0, memcmp(field, "\0\x09\x8d", 3));
}

TEST(a_bad_field_is_named)
{
	const struct {
		struct objlock_data_area area;
		const char *field;
	} rows[] = {
		{ { "", .length = 1 }, "name" },
		{ { "A", "B C", .length = 1 }, "library" },
		{ { "A", .type = "*INT", .length = 4 }, "type" },
		{ { "A", .reserved = "x", .length = 1 }, "reserved" },
		{ { "A", .length = 0 }, "length" },
		{ { "A", .length = 65537 }, "length" },
		{ { "A", .type = "*DEC", .length = 25 }, "length" },
		{ { "A", .type = "*DEC", .length = 5, .decimals = 257 }, "decimals" },
	};
	char field[1];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		EXPECT_STREQ("CPF3C3C", retrieve(&rows[i].area, field));
		EXPECT_NE(NULL, strstr(answer.data, rows[i].field));
		EXPECT_STREQ("CPF3C3C", change(&rows[i].area, "x"));
	}
	EXPECT_STREQ("CPF24B4", retrieve(NULL, field));
	EXPECT_STREQ("CPF24B4", change(AREA("A", .length = 1), NULL));
	EXPECT_STREQ("CPF1015", retrieve(AREA("ABSENT", .length = 1), field));
	EXPECT_EQ(-1, objlock_retrieve_data_area(AREA("ABSENT", .length = 1), field, NULL));
}

TEST(sync_says_why_it_cannot)
{
	EXPECT_EQ(-1, objlock_sync_registry(blank_answer()));
	EXPECT_STREQ("CPF9898", outcome());
	EXPECT_NE(NULL, strstr(answer.data, "objlock.service is not running"));
}

TEST_HARNESS_MAIN
