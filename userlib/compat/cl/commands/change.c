// SPDX-License-Identifier: MIT
/* Checking and changing what exists: CHKOBJ, CHGOBJ, VRYCFG and RTVCFGSTS. */
#include "creation.h"

#define STATUS_VARIED_OFF	"0"
#define STATUS_VARIED_ON	"30"
#define VARY_CONTENT \
	"VRYWAIT ASCVRYOFF RESET RESETCFGF RESETSYS FRCVRYOFF FRCVRYON STRTCP GENPTHCERT " \
	"SBMMLTJOB JOBD"

static const struct parameter configuration_type[] = {
	{ "CFGTYPE", TAKES_SPECIAL, .required = true, .specials = "*DEV *CTL *LIN *NWI *NWS" },
	{ 0 }
};

static struct objlock_name configuration_name(const struct invocation *call,
					      const struct argument *object)
{
	static const unsigned int types[] = {
		OBJLOCK_TYPE_DEVD, OBJLOCK_TYPE_CTLD, OBJLOCK_TYPE_LIND, OBJLOCK_TYPE_NWID,
		OBJLOCK_TYPE_NWSD
	};

	return make_name("QSYS", object->name, types[given(call, "CFGTYPE")->number]);
}

static int run_chkobj(const struct invocation *call)
{
	const struct argument *member = given(call, "MBR");
	struct objlock_name name = subject_of(call);
	unsigned int rights = rights_from(given(call, "AUT"), 0);
	struct objlock_object object;

	if (member && !is_special(member, "*NONE"))
		set_name(name.member, member->name);
	if (refuse(object_find(&name, &object), &name, NULL))
		return -1;
	return (object.rights & rights) == rights ? 0 : escape(CPF9802, &object.ref.name, NULL);
}

/* Returns -1, for the failure that it follows. */
static int change_back(const struct objlock_change *change, const struct objlock_object *old)
{
	struct objlock_change back = *change;

	back.set_flags = change->clear_flags;
	back.clear_flags = change->set_flags;
	back.wait_file_ms = old->attributes.wait_file_ms;
	back.wait_record_ms = old->attributes.wait_record_ms;
	if (back.set & (OBJLOCK_SET_SYNC | OBJLOCK_SET_NO_SYNC))
		back.set ^= OBJLOCK_SET_SYNC | OBJLOCK_SET_NO_SYNC;
	if (objlock_change(compat_device(), &back))
		diagnose(OLK0007, &change->object.name, NULL);
	return -1;
}

/* It asks only for what differs, since some changes need *EXCL or a special authority. */
static int run_chgobj(const struct invocation *call)
{
	struct objlock_change change = { .deadline = OBJLOCK_DEFAULT_WAIT };
	struct objlock_name name = subject_of(call);
	const struct objlock_attributes *now;
	struct objlock_object object;
	bool changes, syncs;

	if (refuse(object_find(&name, &object), &name, NULL) || check_authority(call, object.owner))
		return -1;
	now = &object.attributes;
	change.object = object.ref;
	change.set_flags = flags_given(call, "*YES") & ~now->flags;
	change.clear_flags = flags_given(call, "*NO") & now->flags;
	if (read_wait(given(call, "WAITFILE"), &change.wait_file_ms))
		change.set |= OBJLOCK_SET_WAITFILE;
	if (read_wait(given(call, "WAITRCD"), &change.wait_record_ms))
		change.set |= OBJLOCK_SET_WAITRCD;
	syncs = object.format.flags & OBJLOCK_FORMAT_SYNC;
	if (is_special(given(call, "SYNC"), syncs ? "*NO" : "*YES"))
		change.set |= syncs ? OBJLOCK_SET_NO_SYNC : OBJLOCK_SET_SYNC;
	changes = change.set_flags || change.clear_flags || change.set;
	if (changes && refuse(objlock_change(compat_device(), &change), &object.ref.name, NULL))
		return -1;
	if (apply_authority(call, &object.ref.name, false))
		return changes ? change_back(&change, &object) : -1;
	warn_if_cluster_value(&object.ref.name, change.set_flags,
			      object.format.flags & OBJLOCK_FORMAT_GIVEN);
	return 0;
}

static int run_vrycfg(const struct invocation *call)
{
	bool on = is_special(given(call, "STATUS"), "*ON");

	for (const struct argument *item = given(call, "CFGOBJ")->items; item; item = item->next) {
		struct objlock_change change = {
			.object.name = configuration_name(call, item),
			.set_flags = on ? OBJLOCK_OBJECT_ACTIVE : 0,
			.clear_flags = on ? 0 : OBJLOCK_OBJECT_ACTIVE,
		};

		if (refuse_with(CPF2640, objlock_change(compat_device(), &change),
				&change.object.name, NULL))
			return -1;
	}
	return 0;
}

static int run_rtvcfgsts(const struct invocation *call)
{
	struct objlock_name name = configuration_name(call, given(call, "CFGD"));
	struct objlock_object object;
	struct value status = { 0 };

	if (refuse(object_find(&name, &object), &name, NULL))
		return -1;
	status.text = object.attributes.flags & OBJLOCK_OBJECT_ACTIVE ? STATUS_VARIED_ON :
									STATUS_VARIED_OFF;
	status.length = strlen(status.text);
	return assign_or_escape(given(call, "STSCDE")->variable, &status);
}

const struct command change_commands[] = {
	{ "CHKOBJ", run_chkobj, .positional = 4,
	  .parameters = { object_parameters,
			  PARAMETERS({ "MBR", TAKES_NAME, .specials = "*NONE *FIRST" },
				     { "AUT", TAKES_SPECIAL, .repeats = RIGHTS_MAX,
				       .specials = right_names }),
			  asp_parameters } },
	{ "CHGOBJ", run_chgobj, check_rights, .positional = 2,
	  .parameters = { object_parameters, asp_parameters, wait_parameters, flag_parameters,
			  authority_parameters, PARAMETERS({ "SYNC", YES_OR_NO }) } },
	{ "VRYCFG", run_vrycfg, .positional = 4,
	  .ignored = VARY_CONTENT,
	  .parameters = { PARAMETERS({ "CFGOBJ", TAKES_NAME, .required = true, .repeats = 256 }),
			  configuration_type,
			  PARAMETERS({ "STATUS", TAKES_SPECIAL, .required = true,
				       .specials = "*ON *OFF" },
				     { "RANGE", .kind = TAKES_ANYTHING }) } },
	{ "RTVCFGSTS", run_rtvcfgsts, .positional = 3,
	  .parameters = { PARAMETERS({ "CFGD", TAKES_NAME, .required = true }), configuration_type,
			  PARAMETERS({ "STSCDE", TAKES_VARIABLE, .required = true }) } },
	{ 0 }
};
