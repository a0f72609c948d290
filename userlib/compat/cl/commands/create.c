// SPDX-License-Identifier: MIT
/* The commands that create objects. */
#include <errno.h>
#include <unistd.h>

#include "creation.h"
#include "member.h"
#include "nodes.h"

#define FILE_CONTENT \
	"SRCFILE SRCMBR RCDLEN GENLVL FLAG FILETYPE IGCDTA TEXT OPTION SYSTEM EXPDATE MAXMBRS " \
	"ACCPTHSIZ PAGESIZE MAINT RECOVER FRCACCPTH SIZE ALLOCATE CONTIG UNIT KEEPINMEM FRCRATIO " \
	"SHARE DLTPCT REUSEDLT SRTSEQ LANGID CCSID ALWUPD ALWDLT LVLCHK PTNKEY FMTSLR ACCPTH"
#define REMOTE_CONTENT "DEV LCLLOCNAME MODE RMTNETID"

static const struct parameter node_group_elements[] = {
	{ "the node group", TAKES_QUALIFIED, .required = true, .specials = "*NONE" },
	{ "its ASP device", .kind = TAKES_NAME },
	{ 0 }
};

static const struct parameter location_elements[] = {
	{ "the node", TAKES_HOST_NAME, .required = true },
	{ "the protocol", TAKES_SPECIAL, .specials = "*IP *SNA" },
	{ 0 }
};

#define FILE_NAME	{ "FILE", TAKES_QUALIFIED, .required = true }
#define FIRST_MEMBER	{ "MBR", TAKES_NAME, .specials = "*FILE *NONE" }
#define CONTENT(keyword) { keyword, .kind = TAKES_ANYTHING }
#define NODE_GROUP	{ "NODGRP", TAKES_ELEMENTS, .elements = node_group_elements }
#define LOCATION	"RMTLOCNAME", TAKES_ELEMENTS, .elements = location_elements
#define NODES		"RDB", TAKES_HOST_NAME, .repeats = OBJLOCK_NODES_MAX
#define ALL_SETTINGS	exists_parameters, wait_parameters, flag_parameters, authority_parameters

static int read_node(const struct argument *node, uint32_t *id)
{
	int error = node_parse(node->text, id);

	if (error)
		return escape_printf(CPF9898, "'%s' is neither a node id nor a node in %s%s%s",
				     node->text, COROSYNC_CONF, error == -ESRCH ? "" : ": ",
				     error == -ESRCH ? "" : strerror(-error));
	return 0;
}

static int read_relations(const struct invocation *call, struct objlock_create *create,
			  uint32_t nodes[OBJLOCK_NODES_MAX])
{
	const struct argument *group = element(given(call, "NODGRP"), "the node group");
	const struct argument *location = element(given(call, "RMTLOCNAME"), "the node");
	const struct argument *remote = given(call, "RMTFILE"), *primary = given(call, "PRIMARY");
	const struct argument *members = given(call, "RDB");
	struct objlock_name *related = &create->attributes.related;

	if (group && !group->special)
		*related = name_from(group, element(given(call, "NODGRP"), "its ASP device"),
				     OBJLOCK_TYPE_NODGRP);
	if (remote)
		*related = name_from(remote, NULL, OBJLOCK_TYPE_FILE);
	if (primary)
		*related = name_from(primary, NULL, OBJLOCK_TYPE_DEVD);
	if (create->name.type == OBJLOCK_TYPE_LIB) {
		if (create->name.asp[0] && create->name.asp[0] != '*')
			*related = make_name("", create->name.asp, OBJLOCK_TYPE_DEVD);
		set_name(create->name.asp, "");
	}
	if (members)
		create->items = OBJLOCK_POINTER(nodes);
	for (const struct argument *node = members ? members->items : NULL; node; node = node->next)
		if (read_node(node, &nodes[create->count++]))
			return -1;
	return location ? read_node(location, &create->attributes.node) : 0;
}

static int refuse_creation(const struct creation *creation, int error)
{
	static const struct cause_message files[] = { ON_CAUSE(EXISTS, CPF5813), { 0 } };
	static const struct cause_message libraries[] = { ON_CAUSE(EXISTS, CPF2111), { 0 } };
	static const struct cause_message data_areas[] = {
		ON_CAUSE(EXISTS, CPF1023), ON_CAUSE(NO_LIBRARY, CPF1021), { 0 }
	};
	static const struct cause_message data_queues[] = { ON_CAUSE(EXISTS, CPF9870), { 0 } };
	static const struct cause_message others[] = { ON_CAUSE(CONFLICT, CPF2113), { 0 } };
	const struct objlock_create *create = &creation->request;
	const struct invocation *call = creation->call;
	struct objlock_name related = create->attributes.related;
	const struct objlock_name *name = &creation->name;

	if (related.type == OBJLOCK_TYPE_DEVD && name->type == OBJLOCK_TYPE_DEVD)
		set_name(related.asp, related.object);
	/* What is missing or out of reach may be the node group or the primary ASP. */
	if ((related.object[0] && refused_for(OBJLOCK_CAUSE_NO_OBJECT)) ||
	    (related.asp[0] && error != -EEXIST))
		name = &related;
	if (call->command->type == OBJLOCK_TYPE_FILE) {
		if (error == -EDQUOT)
			return refuse(error, name, NULL);
		refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error, name, files);
		return escape(CPF7302, &create->name, NULL);
	}
	if (refused_for(OBJLOCK_CAUSE_CONFLICT))
		return refuse(error, name, others);
	if (call->command->type == OBJLOCK_TYPE_LIB)
		return refuse(error, name, libraries);
	if (call->command->type == OBJLOCK_TYPE_DTAQ)
		return refuse(error, name, data_queues);
	return refuse(error, name, call->command->type == OBJLOCK_TYPE_DTAARA ? data_areas : NULL);
}

static bool has_first_member(const struct creation *creation)
{
	const struct invocation *call = creation->call;
	const struct argument *member = given(call, "MBR");

	if (member ? is_special(member, "*NONE") : equal(call->command->name, "CRTSRCPF"))
		return false;
	return creation->request.attributes.kind == OBJLOCK_KIND_PHYSICAL || given(call, "DTAMBRS");
}

/* It may exist, if another job began or finished this creation. */
static int add_first_member(const struct invocation *call, struct objlock_name name)
{
	const struct argument *member = given(call, "MBR");
	struct bases bases;

	set_name(name.member, member && !member->special ? member->name : name.object);
	return read_bases(call, &name, &bases) ? -1 : add_member(&name, &bases, true);
}

/* A file's own cause becomes a diagnostic, as on IBM i. */
static int fail_creation(const struct invocation *call, const struct objlock_name *name)
{
	if (call->command->type != OBJLOCK_TYPE_FILE || equal(last_escape()->id, "CPF1040"))
		return -1;
	demote_escape();
	return escape(CPF7302, name, NULL);
}

static int complete_creation(const struct creation *creation)
{
	const struct objlock_name *name = &creation->name;
	const struct invocation *call = creation->call;

	if ((has_first_member(creation) && add_first_member(call, *name)) ||
	    apply_authority(call, name, true))
		return fail_creation(call, name);
	return 0;
}

static int read_request(struct creation *creation, const struct objlock_name *name)
{
	const struct invocation *call = creation->call;
	const struct argument *kind = given(call, "KIND"), *owner = given(call, "OWNER");
	struct objlock_create *create = &creation->request;
	uint32_t uid = geteuid();

	creation->name = *name;
	objlock_create_init(create, name);
	if (kind || call->command->kind)
		create->attributes.kind = kind ? kind->number : call->command->kind;
	create->attributes.flags = flags_given(call, "*YES");
	read_wait(given(call, "WAITFILE"), &create->attributes.wait_file_ms);
	read_wait(given(call, "WAITRCD"), &create->attributes.wait_record_ms);
	/* Nobody gets in before the entries that would keep them out are there. */
	if (restricts_authority(call))
		create->public_rights = OBJLOCK_EXCLUDE;
	else
		create->public_rights = rights_from(given(call, "AUT"), create->public_rights);
	if (read_relations(call, create, creation->nodes) || (owner && read_user(owner, &uid)))
		return -1;
	if (has_first_member(creation) || restricts_authority(call) || uid != geteuid())
		creation->complete = complete_creation;
	/* CRTLIB has a TYPE of its own. */
	return call->command->type == OBJLOCK_TYPE_LIB ? 0 : read_format(creation);
}

static int run_create(const struct invocation *call)
{
	struct creation creation = { .call = call, .refuse = refuse_creation };
	struct objlock_object found = { 0 };
	struct objlock_name name;

	if (read_subject(call, &name))
		return -1;
	if (!name.library[0] && type_rules(name.type) & OBJLOCK_RULE_IN_QSYS)
		set_name(name.library, "QSYS");
	else if (!name.library[0])
		set_name(name.library,
			 type_rules(name.type) & OBJLOCK_RULE_IN_QUSRSYS ? "QUSRSYS" : "*CURLIB");
	if (is_kept(call, &name, &found) && !can_finish(&found))
		return 0;
	if (check_authority(call, geteuid()))
		return -1;
	if (check_list_given(call))
		return fail_creation(call, &name);
	if (read_request(&creation, &name))
		return -1;
	if (can_finish(&found)) {
		creation.request.attributes = found.attributes;
		creation.complete = complete_creation;
		return finish_creation(&creation);
	}
	if (create_whole(&creation))
		return -1;
	warn_if_cluster_value(&name, creation.request.attributes.flags, given(call, "VALUE"));
	return 0;
}

static int check_bases(const struct invocation *call)
{
	const struct argument *list = given(call, "DTAMBRS"), *member = given(call, "MBR");

	for (const struct argument *item = list ? list->items : NULL; item; item = item->next)
		if (element(item, "the physical file")->special)
			return reject(call->context,
				      "there is no DDS here, so DTAMBRS must name physical files");
	if (call->command->kind == OBJLOCK_KIND_LOGICAL && !list && member && !member->special)
		return reject(call->context, "a logical member needs DTAMBRS");
	return 0;
}

static int check_create(const struct invocation *call)
{
	if (equal(subject_of(call).library, "*LIBL"))
		return reject(call->context, "an object cannot be created in *LIBL");
	if (given(call, "RMTDTAARA"))
		return reject(call->context, "a data area cannot stand for one on another node");
	return check_rights(call) ? -1 : check_bases(call);
}

const struct command create_commands[] = {
	{ "CRTOBJ", run_create, check_create, .positional = 2, .ignored = "TEXT", .parameters = {
		object_parameters,
		PARAMETERS({ "KIND", TAKES_SPECIAL, .specials = KIND_NAMES }, FIRST_MEMBER,
			   NODE_GROUP, { "RMTFILE", .kind = TAKES_QUALIFIED }, { LOCATION },
			   { NODES }, { "PRIMARY", .kind = TAKES_NAME }, { "SECURED", YES_OR_NO },
			   FORMAT_PARAMETERS),
		ALL_SETTINGS } },
	{ "CRTLIB", run_create, check_create, .positional = 2, .type = OBJLOCK_TYPE_LIB,
	  .ignored = "TEXT CRTAUT CRTOBJAUD ASP", .parameters = {
		PARAMETERS({ "LIB", TAKES_NAME, .required = true }, CONTENT("TYPE")),
		ALL_SETTINGS } },
	{ "CRTDTAARA", run_create, check_create, .positional = 4, .type = OBJLOCK_TYPE_DTAARA,
	  .ignored = "TEXT RMTLOCNAME RDB " REMOTE_CONTENT, .parameters = {
		PARAMETERS({ "DTAARA", TAKES_QUALIFIED, .required = true }, FORMAT_PARAMETERS,
			   CONTENT("RMTDTAARA")),
		ALL_SETTINGS } },
	{ "CRTDTAQ", run_create, check_create, .positional = 3, .type = OBJLOCK_TYPE_DTAQ,
	  .ignored = "TEXT TYPE SEQ KEYLEN SENDERID SIZE AUTORCL RMTDTAQ RMTLOCNAME RDB "
		     REMOTE_CONTENT,
	  .parameters = {
		PARAMETERS({ "DTAQ", TAKES_QUALIFIED, .required = true }, CONTENT("MAXLEN"),
			   CONTENT("FORCE")),
		ALL_SETTINGS } },
	{ "CRTMSGQ", run_create, check_create, .positional = 2, .type = OBJLOCK_TYPE_MSGQ,
	  .ignored = "TEXT SIZE ALWALR CCSID MSGQFULL", .parameters = {
		PARAMETERS({ "MSGQ", TAKES_QUALIFIED, .required = true }, CONTENT("FORCE")),
		ALL_SETTINGS } },
	{ "CRTPF", run_create, check_create, .positional = 5, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_PHYSICAL, .ignored = FILE_CONTENT, .parameters = {
		PARAMETERS(FILE_NAME, CONTENT("SRCFILE"), CONTENT("SRCMBR"), CONTENT("RCDLEN"),
			   CONTENT("OPTION"), FIRST_MEMBER, NODE_GROUP),
		ALL_SETTINGS } },
	{ "CRTSRCPF", run_create, check_create, .positional = 3, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_PHYSICAL, .ignored = FILE_CONTENT, .parameters = {
		PARAMETERS(FILE_NAME, CONTENT("RCDLEN"), FIRST_MEMBER), ALL_SETTINGS } },
	{ "CRTLF", run_create, check_create, .positional = 4, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_LOGICAL, .ignored = FILE_CONTENT, .parameters = {
		PARAMETERS(FILE_NAME, CONTENT("SRCFILE"), CONTENT("SRCMBR"), CONTENT("OPTION"),
			   FIRST_MEMBER, BASES),
		ALL_SETTINGS } },
	{ "CRTDDMF", run_create, check_create, .positional = 3, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_DDM,
	  .ignored = "TEXT PORT ACCMTH SHARE PTCCNV LVLCHK " REMOTE_CONTENT,
	  .parameters = {
		PARAMETERS(FILE_NAME, { "RMTFILE", TAKES_QUALIFIED, .required = true },
			   { LOCATION, .required = true }),
		ALL_SETTINGS } },
	{ "CRTNODGRP", run_create, check_create, .positional = 2, .type = OBJLOCK_TYPE_NODGRP,
	  .ignored = "TEXT PTNFILE PTNMBR", .parameters = {
		PARAMETERS({ "NODGRP", TAKES_QUALIFIED, .required = true },
			   { NODES, .required = true }),
		exists_parameters, authority_parameters } },
	{ "CRTLCKSPC", run_create, check_create, .positional = 1, .type = OBJLOCK_TYPE_LCKSPC,
	  .ignored = "TEXT", .parameters = {
		PARAMETERS({ "LCKSPC", TAKES_NAME, .required = true }),
		exists_parameters, authority_parameters } },
	{ 0 }
};
