// SPDX-License-Identifier: MIT
/* What each type of object allows. The table is IBM's, written apart from types.def. */
#include "expect.h"

static const unsigned int columns[] = { EXCL, EXCLRD, SHRUPD, SHRNUP, SHRRD };

static const struct row {
	const char *type;
	const char *states;	/* an x for each of the columns that is valid */
	bool thread_scope;
	const char *only_in;
} table[] = {
	{ "*ALRTBL", ".....", false, NULL },
	{ "*AUTL",   "xxxxx", false, "QSYS" },
	{ "*BNDDIR", "xx..x", false, NULL },
	{ "*CFGL",   ".....", false, "QSYS" },
	{ "*CHTFMT", ".....", false, NULL },
	{ "*CLD",    "xxxxx", false, NULL },
	{ "*CLS",    ".....", false, NULL },
	{ "*CMD",    ".....", false, NULL },
	{ "*CNNL",   ".....", false, "QSYS" },
	{ "*COSD",   ".....", false, "QSYS" },
	{ "*CRQD",   "xxxxx", false, NULL },
	{ "*CSI",    "xxxxx", false, NULL },
	{ "*CSPMAP", "xxxxx", false, NULL },
	{ "*CSPTBL", "xxxxx", false, NULL },
	{ "*CTLD",   ".....", false, "QSYS" },
	{ "*DEVD",   ".xx..", true, "QSYS" },
	{ "*DTAARA", "xxxxx", true, NULL },
	{ "*DTADCT", "xxxxx", true, NULL },
	{ "*DTAQ",   "xxxxx", true, NULL },
	{ "*EDTD",   ".....", false, NULL },
	{ "*FCT",    "xxxxx", false, NULL },
	{ "*FILE",   "xxxxx", true, NULL },
	{ "*FNTRSC", "xxxxx", false, NULL },
	{ "*FNTTBL", "xxxxx", false, NULL },
	{ "*FORMDF", "xxxxx", false, NULL },
	{ "*FTR",    ".....", false, NULL },
	{ "*GSS",    ".....", false, NULL },
	{ "*IGCDCT", ".....", false, NULL },
	{ "*IGCSRT", ".....", false, NULL },
	{ "*IGCTBL", ".....", false, NULL },
	{ "*IMGCLG", "xxxxx", true, "QUSRSYS" },
	{ "*IPXD",   "xxxxx", true, "QSYS" },
	{ "*JOBD",   ".....", false, NULL },
	{ "*JOBQ",   ".....", false, NULL },
	{ "*JRN",    ".....", false, NULL },
	{ "*JRNRCV", ".....", false, NULL },
	{ "*LIB",    ".xxxx", true, "QSYS" },
	{ "*LIND",   ".....", false, "QSYS" },
	{ "*LOCALE", "xxxxx", true, NULL },
	{ "*MEDDFN", "xxxxx", false, NULL },
	{ "*MENU",   "xxxxx", false, NULL },
	{ "*MGTCOL", "xxxxx", true, NULL },
	{ "*MODD",   ".....", false, "QSYS" },
	{ "*MODULE", "xx..x", false, NULL },
	{ "*MSGF",   ".....", false, NULL },
	{ "*MSGQ",   "x...x", true, NULL },
	{ "*NODGRP", ".....", false, NULL },
	{ "*NODL",   "xxxxx", false, NULL },
	{ "*NTBD",   "xxxxx", true, "QSYS" },
	{ "*NWID",   ".....", false, "QSYS" },
	{ "*NWSCFG", "xxxxx", false, "QUSRSYS" },
	{ "*NWSD",   "xxxxx", true, "QSYS" },
	{ "*OUTQ",   ".....", false, NULL },
	{ "*OVL",    "xxxxx", false, NULL },
	{ "*PAGDFN", "xxxxx", false, NULL },
	{ "*PAGSEG", "xxxxx", false, NULL },
	{ "*PDFMAP", "xxxxx", true, NULL },
	{ "*PDG",    "xxxxx", false, NULL },
	{ "*PGM",    "xx..x", true, NULL },
	{ "*PNLGRP", "xxxxx", false, NULL },
	{ "*PSFCFG", "xxxxx", false, NULL },
	{ "*QMFORM", "xxxxx", false, NULL },
	{ "*QMQRY",  "xxxxx", false, NULL },
	{ "*QRYDFN", "xxxxx", false, NULL },
	{ "*S36",    "xxxxx", false, NULL },
	{ "*SBSD",   "x....", true, NULL },
	{ "*SCHIDX", "xxxxx", false, NULL },
	{ "*SPADCT", ".....", false, NULL },
	{ "*SQLPKG", "xxxxx", false, NULL },
	{ "*SQLUDT", ".....", false, NULL },
	{ "*SQLXSR", "xxxxx", false, NULL },
	{ "*SRVPGM", "xxxxx", true, NULL },
	{ "*SSND",   "xxxxx", false, NULL },
	{ "*TBL",    ".....", false, NULL },
	{ "*TIMZON", "xxxxx", true, "QSYS" },
	{ "*USRIDX", "xxxxx", true, NULL },
	{ "*USRQ",   "xxxxx", true, NULL },
	{ "*USRSPC", "xxxxx", true, NULL },
	{ "*VLDL",   "xxxxx", true, NULL },
	{ "*WSCST",  "xxxxx", false, NULL },
};

#define for_each_row(row) \
	for (const struct row *row = table; row < table + ARRAY_SIZE(table); row++)

static uint64_t make_sample(const struct row *row)
{
	unsigned int type = must(objlock_parse_type(row->type));
	const char *library = row->only_in ?: own_library(), *name = unique_name();

	if (type == TYPE(FILE))
		return new_physical(name);
	if (type == TYPE(DTADCT))
		name = library;
	if (type == TYPE(EDTD))
		name = "QEDIT5";
	if (type == TYPE(NODGRP)) {
		struct objlock_create create = creation(here(name), type);
		static const uint32_t node = 1;

		create.items = OBJLOCK_POINTER(&node);
		create.count = 1;
		must(create_as(ME, create));
		return handle_of(here(name), type);
	}
	return make(text_of("%s/%s", library, name), type);
}

static void check_cell(struct __test_metadata *_metadata, const struct row *row, uint64_t object,
		       int column, struct objlock_request options)
{
	struct objlock_entry entry = on(object, columns[column]);
	bool in_thread = options.scope == OBJLOCK_SCOPE_THREAD;
	long result = lock_with(ME, options, entry);

	if (!strchr(row->states, 'x')) {
		EXPECT_FAILS(result, EOPNOTSUPP, NOT_ALLOCATABLE);
	} else if (row->states[column] != 'x') {
		/* With the scope wrong as well, either cause is true. */
		EXPECT_EQ(result, -EINVAL);
		if (!in_thread || row->thread_scope)
			EXPECT_FAILS(result, EINVAL, STATE_FOR_TYPE);
	} else if (in_thread && !row->thread_scope) {
		EXPECT_FAILS(result, EINVAL, SCOPE_FOR_TYPE);
	} else {
		EXPECT_EQ(result, 0);
		EXPECT_EQ(row_on(object, OBJLOCK_STATUS_HELD).owner.scope, options.scope);
	}
	EXPECT_EQ(unlock_with(ME, options, entry), result);

	EXPECT_EQ(objlock_lock(device(), object, entry.state, options.scope, 0), result);
	EXPECT_EQ(objlock_unlock(device(), object, entry.state, options.scope), result);
	ASSERT_TRUE(__test_passed(_metadata))
		TH_LOG("at %s %s", row->type, objlock_state_name(entry.state));
}

static void check_table(struct __test_metadata *_metadata, unsigned int scope)
{
	for_each_row(row) {
		uint64_t object = make_sample(row);

		for (int column = 0; column < 5; column++)
			check_cell(_metadata, row, object, column, WITH(.scope = scope));
	}
	EXPECT_EQ(rows_on(0), 0);
}

TEST(every_cell_in_job_scope)
{
	check_table(_metadata, OBJLOCK_SCOPE_JOB);
}

TEST(every_cell_in_thread_scope)
{
	check_table(_metadata, OBJLOCK_SCOPE_THREAD);
}

TEST(every_cell_in_a_lock_space)
{
	ASSERT_OK(attach_to(ME, new_space()));
	check_table(_metadata, OBJLOCK_SCOPE_SPACE);
}

TEST(the_module_has_these_types_and_lock_spaces)
{
	struct objlock_features features;

	ASSERT_OK(objlock_get_features(device(), &features));
	EXPECT_EQ(features.type_end - 1, ARRAY_SIZE(table) + 1);
	EXPECT_FAILS(lock(ME, on(new_space(), SHRRD)), EOPNOTSUPP, NOT_ALLOCATABLE);
}

TEST(every_type_is_deleted_under_excl)
{
	struct actor *other = new_job();

	for_each_row(row) {
		const char *weakest = strrchr(row->states, 'x');
		uint64_t object = make_sample(row);

		if (weakest) {
			struct objlock_entry entry = on(object, columns[weakest - row->states]);

			ASSERT_OK(lock(other, entry));
			EXPECT_CONFLICT(delete_as(ME, object));
			ASSERT_OK(unlock(other, entry));
		}
		ASSERT_OK(delete_as(ME, object));
		EXPECT_FAILS(delete_as(ME, object), ENOENT, NO_OBJECT);
	}
}

TEST(some_types_live_in_one_library)
{
	for_each_row(row) {
		unsigned int type = objlock_parse_type(row->type);
		const char *name = unique_name();

		if (!row->only_in)
			continue;
		EXPECT_FAILS(create_as(ME, creation(here(name), type)), EINVAL, WRONG_LIBRARY);
		EXPECT_STREQ(described(make(name, type)).ref.name.library, row->only_in);
	}
}

TEST(dictionaries_and_edit_descriptions_have_set_names)
{
	EXPECT_FAILS(create_as(ME, creation(here("OTHER"), TYPE(DTADCT))), EINVAL, WRONG_LIBRARY);
	EXPECT_FAILS(create_as(ME, creation(here("QEDITX"), TYPE(EDTD))), EINVAL, BAD_NAME);
	EXPECT_FAILS(create_as(ME, creation(here("QEDIT55"), TYPE(EDTD))), EINVAL, BAD_NAME);
}

TEST(appc_and_intra_devices_are_refused)
{
	for (int kind = OBJLOCK_KIND_APPC; kind <= OBJLOCK_KIND_INTRA; kind++) {
		struct objlock_entry entry = on(make_kind(unique_name(), TYPE(DEVD), kind), EXCLRD);

		EXPECT_FAILS(lock(ME, entry), EOPNOTSUPP, NOT_ALLOCATABLE);
		EXPECT_FAILS(unlock(ME, entry), EOPNOTSUPP, NOT_ALLOCATABLE);
	}
}

TEST(a_work_stations_queue_goes_with_its_device)
{
	uint64_t display = make_kind("DSP01", TYPE(DEVD), OBJLOCK_KIND_DISPLAY);
	uint64_t messages = handle_of("QSYS/DSP01", TYPE(MSGQ));

	EXPECT_EQ(described(messages).attributes.kind, OBJLOCK_KIND_WORKSTATION);
	EXPECT_FAILS(lock(ME, on(messages, EXCL)), EOPNOTSUPP, NOT_ALLOCATABLE);
	EXPECT_FAILS(delete_as(ME, messages), EPERM, SYSTEM_OBJECT);

	ASSERT_OK(lock(ME, on(display, EXCLRD)));
	EXPECT_EQ(row_on(messages, OBJLOCK_STATUS_HELD).origin, OBJLOCK_ORIGIN_IMPLIED);
	EXPECT_EQ(holds_on(messages, EXCLRD), 1);
	ASSERT_OK(unlock(ME, on(display, EXCLRD)));
	EXPECT_EQ(rows_on(messages), 0);

	ASSERT_OK(delete_as(ME, display));
	EXPECT_FAILS(look_up(ME, named("QSYS/DSP01", TYPE(MSGQ))), ENOENT, NO_OBJECT);
}

TEST(a_display_is_not_made_without_its_queue)
{
	struct objlock_create create = creation("DSP02", TYPE(DEVD));

	make("QSYS/DSP02", TYPE(MSGQ));
	create.attributes.kind = OBJLOCK_KIND_DISPLAY;
	EXPECT_FAILS(create_as(ME, create), EEXIST, EXISTS);
	EXPECT_FAILS(look_up(ME, named("DSP02", TYPE(DEVD))), ENOENT, NO_OBJECT);
}

TEST_MAIN_WITH_SPACES
