// SPDX-License-Identifier: MIT
/* GRTOBJAUT and RVKOBJAUT, and the authority parameters of other commands. */
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/capability.h>

#include "commands.h"
#include "match.h"

#define ACCOUNTS_MAX 50

const char right_names[] =
#define RIGHTS(name, rights) name " "
#include "rights.def"
#undef RIGHTS
	"*LIBCRTAUT *NONE";

static const unsigned int right_values[] = {
#define RIGHTS(name, rights) rights,
#include "rights.def"
};

static const struct parameter entry_elements[] = {
	{ "the account", TAKES_HOST_NAME, .required = true },
	{ "its rights", TAKES_SPECIAL, .required = true, .repeats = RIGHTS_MAX,
	  .specials = right_names },
	{ 0 }
};

const struct parameter authority_parameters[] = {
	{ "AUT", TAKES_NAME, .repeats = RIGHTS_MAX, .specials = right_names },
	{ "AUTL", TAKES_NAME, .specials = "*NONE" },
	{ "OWNER", .kind = TAKES_HOST_NAME },
	{ "USRAUT", TAKES_ELEMENTS, .repeats = OBJLOCK_AUTHORITIES_MAX,
	  .elements = entry_elements },
	{ "GRPAUT", TAKES_ELEMENTS, .repeats = OBJLOCK_AUTHORITIES_MAX,
	  .elements = entry_elements },
	{ 0 }
};

static const struct argument *items_of(const struct invocation *call, const char *keyword)
{
	const struct argument *list = given(call, keyword);

	return list ? list->items : NULL;
}

/* A name in place of rights is that of an authorization list. */
unsigned int rights_from(const struct argument *list, unsigned int otherwise)
{
	unsigned int rights = 0;

	if (!list)
		return otherwise;
	for (const struct argument *item = list->items; item; item = item->next) {
		if (is_special(item, "*NONE"))
			continue;
		if (is_special(item, "*LIBCRTAUT"))
			return otherwise;
		rights |= item->special ? right_values[item->number] : OBJLOCK_FROM_AUTL;
	}
	return rights;
}

static int check_list(struct context *context, const struct argument *list)
{
	for (const struct argument *item = list->items; list->number > 1 && item; item = item->next)
		if ((!item->special && item->name[0]) || is_special(item, "*EXCLUDE") ||
		    is_special(item, "*AUTL") || is_special(item, "*LIBCRTAUT"))
			return reject(context, "%s cannot go with other rights", item->name);
	return 0;
}

int check_rights(const struct invocation *call)
{
	static const char *const keywords[] = { "USRAUT", "GRPAUT" };

	for (size_t i = 0; i < sizeof(keywords) / sizeof(*keywords); i++)
		for (const struct argument *at = items_of(call, keywords[i]); at; at = at->next)
			if (check_list(call->context, element(at, "its rights")))
				return -1;
	return given(call, "AUT") ? check_list(call->context, given(call, "AUT")) : 0;
}

bool restricts_authority(const struct invocation *call)
{
	return given(call, "USRAUT") || given(call, "GRPAUT") || given(call, "AUTL") ||
	       rights_from(given(call, "AUT"), 0) == OBJLOCK_FROM_AUTL;
}

static bool look_up(const char *name, struct objlock_authority *entry)
{
	struct passwd user, *found_user = NULL;
	struct group group, *found_group = NULL;
	char buffer[65536];

	if (entry->who == OBJLOCK_WHO_USER)
		getpwnam_r(name, &user, buffer, sizeof(buffer), &found_user);
	else
		getgrnam_r(name, &group, buffer, sizeof(buffer), &found_group);
	if (found_user || found_group)
		entry->id = found_user ? user.pw_uid : group.gr_gid;
	return found_user || found_group;
}

/* A number, or a name as written or in lower case. */
static bool find_account(const char *text, enum objlock_who who, struct objlock_authority *entry)
{
	char lower[256];

	entry->who = who;
	if (text[0] && !text[strspn(text, "0123456789")]) {
		unsigned long long id = strtoull(text, NULL, 10);

		entry->id = id;
		return id < UINT32_MAX;
	}
	return look_up(text, entry) ||
	       (change_case(lower, sizeof(lower), text, to_lower) && look_up(lower, entry));
}

static int read_account(const struct argument *account, enum objlock_who who,
			struct objlock_authority *entry)
{
	return find_account(account->text, who, entry) ? 0 : escape(CPF2204, NULL, account->text);
}

int read_user(const struct argument *account, uint32_t *uid)
{
	struct objlock_authority entry = { 0 };
	int result = read_account(account, OBJLOCK_WHO_USER, &entry);

	*uid = entry.id;
	return result;
}

static int authorize(const struct objlock_ref *ref, enum objlock_authorize_op op,
		     struct objlock_authority entry)
{
	struct objlock_authorize request = { .object = *ref, .op = op, .authority = entry };

	return refuse(objlock_authorize(compat_device(), &request), &ref->name, NULL);
}

static int find_list(const char *list)
{
	struct objlock_name name = make_name("QSYS", list, OBJLOCK_TYPE_AUTL);
	struct objlock_object found;

	return list[0] ? refuse(object_find(&name, &found), &name, NULL) : 0;
}

static int secure(const struct objlock_ref *ref, const char *list)
{
	struct objlock_authorize request = { .object = *ref, .op = OBJLOCK_AUTHORIZE_AUTL };

	if (find_list(list))
		return -1;
	set_name(request.autl, list);
	return refuse(objlock_authorize(compat_device(), &request), &ref->name, NULL);
}

static bool has_entry(const struct object_details *details, const struct objlock_authority *entry)
{
	for (size_t i = 0; i < details->object.authorities; i++)
		if (!memcmp(&details->authorities[i], entry, sizeof(*entry)))
			return true;
	return false;
}

/* With no @details, this only checks the accounts. */
static int apply_entries(const struct invocation *call, const struct object_details *details)
{
	for (enum objlock_who who = OBJLOCK_WHO_USER; who <= OBJLOCK_WHO_GROUP; who++) {
		const struct argument *item = items_of(call, who == OBJLOCK_WHO_USER ? "USRAUT" :
										       "GRPAUT");

		for (; item; item = item->next) {
			struct objlock_authority entry = {
				.rights = rights_from(element(item, "its rights"), OBJLOCK_CHANGE),
			};

			if (read_account(element(item, "the account"), who, &entry) ||
			    (details && !has_entry(details, &entry) &&
			     authorize(&details->object.ref, OBJLOCK_AUTHORIZE_REPLACE, entry)))
				return -1;
		}
	}
	return 0;
}

/* The list that the command names, "" for none, or else @otherwise. */
static const char *list_given(const struct invocation *call, const char *otherwise)
{
	const struct argument *list = given(call, "AUTL"), *public = items_of(call, "AUT");

	if (list)
		return list->special ? "" : list->name;
	return public && !public->special ? public->name : otherwise;
}

static bool has_secadm(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

	return syscall(SYS_capget, &header, sets) || sets[0].effective & CAP_TO_MASK(CAP_CHOWN);
}

int check_authority(const struct invocation *call, uint32_t owner)
{
	uint32_t new_owner = owner;

	if (given(call, "OWNER") && read_user(given(call, "OWNER"), &new_owner))
		return -1;
	if (new_owner != owner && !has_secadm())
		return escape(CPF9898, NULL, "giving an object to another owner needs *SECADM");
	return apply_entries(call, NULL);
}

/* For a new object, which not everybody who may create it could delete again. */
int check_list_given(const struct invocation *call)
{
	return find_list(list_given(call, ""));
}

static int change_authority(const struct invocation *call, const struct object_details *details,
			    unsigned int usual_rights)
{
	const struct objlock_object *object = &details->object;
	const char *list = list_given(call, object->autl);
	struct objlock_authority owner = { .who = OBJLOCK_WHO_USER, .id = object->owner };
	struct objlock_authority public = {
		.who = OBJLOCK_WHO_PUBLIC, .rights = rights_from(given(call, "AUT"), usual_rights),
	};

	if ((!equal(list, object->autl) && secure(&object->ref, list)) ||
	    apply_entries(call, details))
		return -1;
	if (public.rights != object->public_rights &&
	    authorize(&object->ref, OBJLOCK_AUTHORIZE_REPLACE, public))
		return -1;

	/* Last, for the caller may have no say after this. */
	if (given(call, "OWNER") && read_user(given(call, "OWNER"), &owner.id))
		return -1;
	return owner.id == object->owner ? 0 :
					   authorize(&object->ref, OBJLOCK_AUTHORIZE_OWNER, owner);
}

int apply_authority(const struct invocation *call, const struct objlock_name *name, bool is_new)
{
	struct objlock_ref ref = { .name = *name };
	struct object_details before;
	struct objlock_create usual;

	if (refuse(object_read(compat_device(), &ref, &before), name, NULL))
		return -1;
	objlock_create_init(&usual, name);
	if (is_new)
		return change_authority(call, &before, usual.public_rights);
	return change_authority(call, &before, before.object.public_rights) ?
	       roll_back_authority(&before) : 0;
}

int copy_authority(const struct object_details *from, const struct objlock_name *to)
{
	struct objlock_authority public = {
		.who = OBJLOCK_WHO_PUBLIC, .rights = from->object.public_rights,
	};
	struct objlock_ref ref = { .name = *to };

	if (from->object.autl[0] && secure(&ref, from->object.autl))
		return -1;
	for (size_t i = 0; i < from->object.authorities; i++)
		if (authorize(&ref, OBJLOCK_AUTHORIZE_REPLACE, from->authorities[i]))
			return -1;
	return authorize(&ref, OBJLOCK_AUTHORIZE_REPLACE, public);
}

/* USER also takes a group, as on IBM i, if no user has that name. */
static int read_accounts(const struct invocation *call, struct objlock_authority *entries)
{
	const struct argument *item;
	int count = 0;

	for (item = items_of(call, "USER"); item; item = item->next, count++) {
		if (item->special)
			entries[count].who = OBJLOCK_WHO_PUBLIC;
		else if (!find_account(item->text, OBJLOCK_WHO_USER, &entries[count]) &&
			 read_account(item, OBJLOCK_WHO_GROUP, &entries[count]))
			return -1;
	}
	for (item = items_of(call, "GROUP"); item; item = item->next, count++)
		if (read_account(item, OBJLOCK_WHO_GROUP, &entries[count]))
			return -1;
	return count;
}

static int change_entries(const struct invocation *call, const struct objlock_name *name,
			  enum objlock_authorize_op op, unsigned int rights)
{
	struct objlock_authority entries[2 * ACCOUNTS_MAX] = { 0 };
	struct objlock_ref ref = { .name = *name };
	const struct argument *list = given(call, "AUTL");
	bool revokes = op == OBJLOCK_AUTHORIZE_REVOKE;
	int count = read_accounts(call, entries);
	struct object_details before;

	if (count < 0 || refuse(object_read(compat_device(), &ref, &before), &ref.name, NULL))
		return -1;
	if (revokes && list && !list->special && !equal(list->name, before.object.autl))
		return escape_printf(CPF9898, "%s is not secured by the list %s",
				     describe_name(&before.object.ref.name).text, list->name);
	if (list && secure(&ref, list->special || revokes ? "" : list->name))
		return -1;
	for (int i = 0; i < count; i++) {
		entries[i].rights = rights;
		if (authorize(&ref, op, entries[i]))
			return roll_back_authority(&before);
	}
	return 0;
}

static int grant_like(const struct invocation *call, const struct objlock_name *name)
{
	const struct argument *type = given(call, "REFOBJTYPE");
	struct objlock_ref ref = { .name = *name }, model = {
		.name = name_from(given(call, "REFOBJ"), given(call, "REFASPDEV"),
				  type && !type->special ? type->number : name->type),
	};
	struct object_details from, before;

	if (refuse(object_read(compat_device(), &model, &from), &model.name, NULL))
		return -1;
	if (!(from.object.rights & OBJLOCK_OBJMGT))
		return escape(CPF9802, &model.name, NULL);
	if (refuse(object_read(compat_device(), &ref, &before), name, NULL))
		return -1;
	return copy_authority(&from, name) ? roll_back_authority(&before) : 0;
}

static int grant(const struct invocation *call, const struct objlock_name *name)
{
	unsigned int rights = rights_from(given(call, "AUT"), OBJLOCK_CHANGE);
	bool replace = !rights || is_special(given(call, "REPLACE"), "*YES");

	if (given(call, "REFOBJ"))
		return grant_like(call, name);
	return change_entries(call, name,
			      replace ? OBJLOCK_AUTHORIZE_REPLACE : OBJLOCK_AUTHORIZE_GRANT,
			      rights);
}

static int revoke_rights(const struct invocation *call, const struct objlock_name *name)
{
	return change_entries(call, name, OBJLOCK_AUTHORIZE_REVOKE,
			      rights_from(given(call, "AUT"), OBJLOCK_CHANGE) & OBJLOCK_ALL);
}

/* Of several objects it changes what it can, and each of the others has its diagnostic. */
static int change_each(const struct invocation *call,
		       int (*change)(const struct invocation *, const struct objlock_name *))
{
	struct objlock_name pattern = subject_of(call);
	struct object_list found = { 0 };
	bool failed = false;
	int result;

	if (pattern.type && !is_generic(pattern.object))
		return change(call, &pattern);
	result = find_matching(&pattern, &found);
	if (!result && !found.count)
		result = escape(CPF2123, &pattern, NULL);
	for (size_t i = 0; !result && i < found.count; i++) {
		if (change(call, &found.items[i].ref.name)) {
			demote_escape();
			failed = true;
		}
	}
	free(found.items);
	return failed ? escape(CPF2227, &pattern, NULL) : result;
}

static int run_grtobjaut(const struct invocation *call)
{
	return change_each(call, grant);
}

static int run_rvkobjaut(const struct invocation *call)
{
	return change_each(call, revoke_rights);
}

static int check_grant(const struct invocation *call)
{
	bool says_who = given(call, "USER") || given(call, "GROUP") || given(call, "AUTL");
	bool private = given(call, "GROUP");

	for (const struct argument *item = items_of(call, "USER"); item; item = item->next)
		private |= !item->special;
	if (private && is_special(items_of(call, "AUT"), "*AUTL"))
		return reject(call->context, "only *PUBLIC can take its rights from a list");
	if (given(call, "REFOBJ") && (says_who || given(call, "AUT")))
		return reject(call->context, "REFOBJ cannot go with USER, GROUP, AUT or AUTL");
	if (!says_who && !given(call, "REFOBJ"))
		return reject(call->context, "%s needs USER, GROUP or AUTL", call->command->name);
	return check_rights(call);
}

static const struct parameter grant_parameters[] = {
	{ "OBJ", TAKES_QUALIFIED, .required = true, .generic = true, .specials = "*ALL" },
	{ "OBJTYPE", TAKES_TYPE, .required = true, .specials = "*ALL" },
	{ "USER", TAKES_HOST_NAME, .repeats = ACCOUNTS_MAX, .specials = "*PUBLIC" },
	{ "AUT", TAKES_SPECIAL, .repeats = RIGHTS_MAX, .specials = right_names },
	{ "GROUP", TAKES_HOST_NAME, .repeats = ACCOUNTS_MAX },
	{ "AUTL", TAKES_NAME, .specials = "*NONE" },
	{ 0 }
};

const struct command authority_commands[] = {
	{ "GRTOBJAUT", run_grtobjaut, check_grant, .positional = 4, .parameters = {
		grant_parameters, asp_parameters,
		PARAMETERS({ "REPLACE", YES_OR_NO }, { "REFOBJ", .kind = TAKES_QUALIFIED },
			   { "REFOBJTYPE", TAKES_TYPE, .specials = "*OBJTYPE" },
			   { "REFASPDEV", TAKES_NAME, .specials = "* *SYSBAS" }) } },
	{ "RVKOBJAUT", run_rvkobjaut, check_grant, .positional = 4, .parameters = {
		grant_parameters, asp_parameters } },
	{ 0 }
};
