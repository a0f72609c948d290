// SPDX-License-Identifier: MIT
/* The commands that create objects and members. */
#include <errno.h>
#include <unistd.h>

#include "creation.h"
#include "nodes.h"

#define FILE_CONTENT \
	"SRCFILE SRCMBR RCDLEN GENLVL FLAG FILETYPE IGCDTA TEXT OPTION SYSTEM EXPDATE MAXMBRS " \
	"ACCPTHSIZ PAGESIZE MAINT RECOVER FRCACCPTH SIZE ALLOCATE CONTIG UNIT KEEPINMEM FRCRATIO " \
	"SHARE DLTPCT REUSEDLT SRTSEQ LANGID CCSID ALWUPD ALWDLT LVLCHK PTNKEY FMTSLR"

static const struct parameter exists_parameters[] = {
	{ "EXISTS", TAKES_SPECIAL, .specials = "*FAIL *KEEP" },
	{ "ASPDEV", TAKES_NAME, .specials = "* *SYSBAS *ASP *SYSTEM *ASPGRPPRI" },
	{ 0 }
};

static const struct parameter base_elements[] = {
	{ "the physical file", TAKES_QUALIFIED, .required = true, .specials = "*ALL",
	  .libraries = "*CURRENT" },
	{ "its members", TAKES_NAME, .repeats = OBJLOCK_BASES_MAX, .specials = "*FIRST *NONE" },
	{ "its ASP device", .kind = TAKES_NAME },
	{ 0 }
};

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
#define NEW_MEMBER	{ "MBR", TAKES_NAME, .required = true }
#define BASES		"DTAMBRS", TAKES_ELEMENTS, .repeats = OBJLOCK_BASES_MAX, \
			.elements = base_elements
#define NODE_GROUP	{ "NODGRP", TAKES_ELEMENTS, .elements = node_group_elements }
#define LOCATION	"RMTLOCNAME", TAKES_ELEMENTS, .elements = location_elements
#define NODES		"RDB", TAKES_HOST_NAME, .repeats = OBJLOCK_NODES_MAX
#define ALL_SETTINGS	exists_parameters, wait_parameters, flag_parameters, authority_parameters

struct bases {
	struct objlock_ref refs[OBJLOCK_BASES_MAX];
	unsigned int count;
};

static int read_node(const struct argument *node, uint32_t *id)
{
	int error = node_parse(node->text, id);

	if (error)
		return escape_printf(CPF9898, "'%s' is neither a node id nor a node in %s%s%s",
				     node->text, COROSYNC_CONF, error == -ESRCH ? "" : ": ",
				     error == -ESRCH ? "" : strerror(-error));
	return 0;
}

static int add_base(struct bases *bases, struct objlock_name name, const struct argument *member)
{
	if (bases->count == OBJLOCK_BASES_MAX)
		return escape_printf(CPF9898, "a logical member has at most %d physical members",
				     OBJLOCK_BASES_MAX);
	set_name(name.member, member && !member->special ? member->name : "*FIRST");
	bases->refs[bases->count++] = (struct objlock_ref){ .name = name };
	return 0;
}

/* With no library, a physical file is looked for beside the logical one, then on the list. */
static struct objlock_name base_name(const struct argument *item,
				     const struct objlock_name *logical)
{
	struct objlock_name name = name_from(element(item, "the physical file"),
					     element(item, "its ASP device"), OBJLOCK_TYPE_FILE);
	struct objlock_name beside = *logical;
	struct objlock_object found;

	if (name.library[0] && !equal(name.library, "*CURRENT"))
		return name;
	set_name(name.library, "");
	set_name(beside.object, name.object);
	set_name(beside.member, "");
	return object_find(&beside, &found) == -ENOENT ? name : beside;
}

static int read_bases(const struct invocation *call, const struct objlock_name *logical,
		      struct bases *bases)
{
	const struct argument *list = given(call, "DTAMBRS");

	bases->count = 0;
	for (const struct argument *item = list ? list->items : NULL; item; item = item->next) {
		const struct argument *members = element(item, "its members");
		const struct argument *member = members ? members->items : NULL;
		struct objlock_name name = base_name(item, logical);

		do {
			if (add_base(bases, name, member))
				return -1;
		} while (member && (member = member->next));
	}
	return 0;
}

/* An entry of the refusal is one of the physical members. */
static int add_member(const struct objlock_name *name, const struct bases *bases, bool may_exist)
{
	static const struct cause_message own[] = { ON_CAUSE(EXISTS, CPF5812), { 0 } };
	struct objlock_create create;
	int error, entry;

	objlock_create_init(&create, name);
	create.count = bases->count;
	create.items = bases->count ? OBJLOCK_POINTER(bases->refs) : 0;
	error = objlock_create(compat_device(), &create);
	if (error && may_exist && refused_for(OBJLOCK_CAUSE_EXISTS))
		return 0;
	if (!error || error == -EDQUOT)
		return refuse(error, name, NULL);
	entry = latest_refusal().entry;
	refuse_as(OBJLOCK_MESSAGE_DIAGNOSTIC, error,
		  entry >= 0 && entry < (int)bases->count ? &bases->refs[entry].name : name, own);
	return escape(CPF7306, name, NULL);
}

/* @found is zero for an object that the caller may not see. */
static bool is_kept(const struct invocation *call, const struct objlock_name *name,
		    struct objlock_object *found)
{
	return is_special(given(call, "EXISTS"), "*KEEP") &&
	       (!object_find(name, found) || refused_for(OBJLOCK_CAUSE_OBJECT_AUTHORITY));
}

/* The command's object, under a name that also finds it once it exists. */
static int read_subject(const struct invocation *call, struct objlock_name *name)
{
	struct objlock_libl libl;

	*name = subject_of(call);
	if (equal(name->asp, "*ASP") || equal(name->asp, "*SYSTEM"))
		set_name(name->asp, "*SYSBAS");
	if (!equal(name->asp, "*ASPGRPPRI"))
		return 0;
	if (refuse(objlock_get_libl(compat_device(), &libl), NULL, NULL))
		return -1;
	set_name(name->asp, libl.asp_group);
	return name->asp[0] ? 0 : escape(CPF9833, NULL, NULL);
}

static int run_add_member(const struct invocation *call)
{
	struct objlock_object file, member;
	struct objlock_name name;
	struct bases bases;
	int error;

	if (read_subject(call, &name))
		return -1;
	/* Creating would take no library for *CURLIB, but here it is *LIBL. */
	error = object_find(&name, &file);
	if (!error)
		name = file.ref.name;
	set_name(name.member, given(call, "MBR")->name);
	if (error)
		return refuse_with(CPF7306, error, &name, NULL);
	if (file.attributes.kind != call->command->kind) {
		diagnose(OLK0006, &name, call->command->name);
		return escape(CPF7306, &name, NULL);
	}
	if (is_kept(call, &name, &member))
		return 0;
	return read_bases(call, &name, &bases) ? -1 : add_member(&name, &bases, false);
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
	return refuse(error, name, call->command->type == OBJLOCK_TYPE_DTAARA ? data_areas : NULL);
}

static bool has_first_member(const struct creation *creation)
{
	return !is_special(given(creation->call, "MBR"), "*NONE") &&
	       (creation->request.attributes.kind == OBJLOCK_KIND_PHYSICAL ||
		given(creation->call, "DTAMBRS"));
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
	message_send_text(OBJLOCK_MESSAGE_DIAGNOSTIC, last_escape()->id, last_escape()->text.text);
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
	const struct argument *object = given(call, call->command->parameters[0]->keyword);

	if (equal(object->library, "*LIBL"))
		return reject(call->context, "an object cannot be created in *LIBL");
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
		PARAMETERS({ "LIB", TAKES_NAME, .required = true },
			   { "TYPE", .kind = TAKES_ANYTHING }),
		ALL_SETTINGS } },
	{ "CRTDTAARA", run_create, check_create, .positional = 4, .type = OBJLOCK_TYPE_DTAARA,
	  .ignored = "TEXT", .parameters = {
		PARAMETERS({ "DTAARA", TAKES_QUALIFIED, .required = true }, FORMAT_PARAMETERS),
		ALL_SETTINGS } },
	{ "CRTPF", run_create, check_create, .positional = 1, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_PHYSICAL, .ignored = FILE_CONTENT, .parameters = {
		PARAMETERS(FILE_NAME, FIRST_MEMBER, NODE_GROUP), ALL_SETTINGS } },
	{ "CRTLF", run_create, check_create, .positional = 1, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_LOGICAL, .ignored = FILE_CONTENT, .parameters = {
		PARAMETERS(FILE_NAME, FIRST_MEMBER, { BASES }), ALL_SETTINGS } },
	{ "CRTDDMF", run_create, check_create, .positional = 3, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_DDM,
	  .ignored = "TEXT DEV LCLLOCNAME MODE RMTNETID PORT ACCMTH SHARE PTCCNV LVLCHK",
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
	{ "ADDPFM", run_add_member, .positional = 2, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_PHYSICAL, .ignored = "TEXT EXPDATE SHARE SRCTYPE", .parameters = {
		PARAMETERS(FILE_NAME, NEW_MEMBER), exists_parameters } },
	{ "ADDLFM", run_add_member, check_bases, .positional = 3, .type = OBJLOCK_TYPE_FILE,
	  .kind = OBJLOCK_KIND_LOGICAL, .ignored = "TEXT SHARE", .parameters = {
		PARAMETERS(FILE_NAME, NEW_MEMBER, { BASES, .required = true }),
		exists_parameters } },
	{ 0 }
};
