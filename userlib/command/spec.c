// SPDX-License-Identifier: MIT
/* Objects and locks as the command line names them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "describe.h"
#include "spec.h"

/* Not finding what was just made means a delete in between, unless it keeps happening. */
#define CREATE_TRIES 100

static const struct {
	unsigned int states, rules;
} types[] = {
	{},
#define OBJLOCK_TYPE(name, number, states, rights, rules) { (states), (rules) }
#include <objlock/types.def>
};

static bool names_a_library(const struct objlock_name *name)
{
	return name->library[0] && name->library[0] != '*';
}

bool spec_is_all_members(const struct objlock_name *name)
{
	return !strcmp(name->member, "*ALL");
}

/* Copies up to the next colon outside quotes. Returns what follows it, or NULL. */
static const char *take_part(const char *text, char *part, size_t size)
{
	bool quoted = false;
	size_t length;

	for (length = 0; text[length] && (quoted || text[length] != ':'); length++)
		quoted ^= text[length] == '"';
	snprintf(part, size, "%.*s", (int)length, text);
	return text[length] ? text + length + 1 : NULL;
}

const char *spec_parse(const char *text, unsigned int type, struct objlock_ref *ref)
{
	/* Too long for any valid part, so one that is cut short is still refused. */
	char path[64], word[64] = "";
	const char *rest = take_part(text, path, sizeof(path));

	if (rest)
		rest = take_part(rest, word, sizeof(word));
	if (word[0] && objlock_parse_type(word) < 0)
		usage_error("'%s': unknown object type '%s'", text, word);
	if (word[0])
		type = objlock_parse_type(word);
	if (objlock_parse_ref(ref, path, type) || ref->name.object[0] == '*')
		usage_error("'%s': expected [LIBRARY/]NAME[/MEMBER], where a name has %s", text,
			    "up to 10 of A-Z 0-9 $ # @ _ . and starts with one of A-Z $ # @");
	if (ref->name.member[0] && type && type != OBJLOCK_TYPE_FILE)
		usage_error("'%s': only a file has members; give the type as :file", text);
	return rest;
}

static unsigned int key_state(const char *text, const char *word)
{
	int state = objlock_parse_state(word);

	word += *word == '*';
	if (state == OBJLOCK_SHRRD || state == OBJLOCK_SHRNUP || !strcasecmp(word, "read"))
		return OBJLOCK_READ_KEY;
	if (state == OBJLOCK_EXCL || !strcasecmp(word, "update"))
		return OBJLOCK_UPDATE_KEY;
	usage_error("'%s': the state of a key is read or update", text);
}

static unsigned int object_state(const char *text, const char *word, unsigned int type)
{
	int state = objlock_parse_state(word);

	if (state < 0)
		usage_error("'%s': the state is one of shrrd, shrnup, shrupd, exclrd and excl",
			    text);
	if (!(types[type].states & 1U << state))
		usage_error("'%s': a %s cannot be locked %s", text, objlock_type_name(type),
			    objlock_state_name(state));
	return state;
}

/* The module would refuse too, but only after --create had made the library. */
static void check_library(const char *text, const struct objlock_name *name)
{
	unsigned int rules = types[name->type].rules;
	const char *home = rules & OBJLOCK_RULE_IN_QSYS ? "QSYS" :
			   rules & OBJLOCK_RULE_IN_QUSRSYS ? "QUSRSYS" :
			   name->type == OBJLOCK_TYPE_DTADCT ? name->object : NULL;

	if (home && names_a_library(name) && strcmp(name->library, home))
		usage_error("'%s': this %s can only be in library %s", text,
			    objlock_type_name(name->type), home);
}

struct objlock_entry spec_parse_lock(const char *text, bool keyed, const char *usual_state)
{
	struct objlock_entry entry = { 0 };
	const char *word = spec_parse(text, OBJLOCK_TYPE_DTAARA, &entry.object) ?: usual_state;
	unsigned int type = entry.object.name.type;

	if (!types[type].states)
		usage_error("'%s': a %s cannot be locked", text, objlock_type_name(type));
	check_library(text, &entry.object.name);
	entry.state = keyed ? key_state(text, word) : object_state(text, word, type);
	return entry;
}

/* Another user's job may be between creating a file and its member, which only it may add. */
static int await_member(struct objlock_describe *found)
{
	int error = -ENOENT;

	for (int tries = 0; error == -ENOENT && tries < 20; tries++) {
		usleep(50000);
		error = objlock_describe(device(), found);
	}
	return error;
}

/* Fills in @ref as the library list resolves it. Returns false if others deleted too soon. */
static bool find_or_create(struct objlock_ref *ref, int64_t deadline, bool last_try)
{
	struct objlock_name name = ref->name;
	struct objlock_describe found = { .ref.name = name };
	struct objlock_create create;
	int error = objlock_describe(device(), &found);
	bool missing = error == -ENOENT;

	if (missing) {
		objlock_create_init(&create, &name);
		create.deadline = deadline;
		if (!strcmp(name.library, "*LIBL"))
			memset(create.name.library, 0, OBJLOCK_NAME_SIZE);
		if (!strcmp(name.member, "*FIRST"))
			memcpy(create.name.member, name.object, OBJLOCK_NAME_SIZE);
		/* A parallel job may have got there first. */
		error = objlock_create(device(), &create);
		if (!error || error == -EEXIST)
			error = objlock_describe(device(), &found);
		else if (error == -EACCES && name.member[0])
			error = await_member(&found) ? objlock_create(device(), &create) : 0;
	}
	if (error && (error != -ENOENT || last_try))
		die_refused(error, "cannot %s %s", missing ? "create" : "lock",
			    describe_name(&name).text);
	*ref = found.object.ref;
	return !error;
}

static bool create_all(const struct objlock_name *name, struct objlock_ref *made, int64_t deadline,
		       bool last_try)
{
	struct objlock_ref library = { .name.type = OBJLOCK_TYPE_LIB };
	struct objlock_describe whole = { .ref.name = *name };

	/* A DDM file has no members here, and a logical one cannot be given any. */
	memset(whole.ref.name.member, 0, OBJLOCK_NAME_SIZE);
	if (!objlock_describe(device(), &whole) &&
	    whole.object.attributes.kind != OBJLOCK_KIND_PHYSICAL) {
		*made = whole.object.ref;
		return true;
	}
	memcpy(library.name.object, name->library, OBJLOCK_NAME_SIZE);
	made->name = whole.ref.name;
	if ((names_a_library(name) && !find_or_create(&library, deadline, last_try)) ||
	    !find_or_create(made, deadline, last_try))
		return false;
	if (name->type != OBJLOCK_TYPE_FILE)
		return true;
	objlock_fold_name(made->name.member,
			  name->member[0] && !spec_is_all_members(name) ? name->member : "*FIRST");
	return find_or_create(made, deadline, last_try);
}

uint64_t spec_create(const struct objlock_name *name, int64_t deadline)
{
	struct objlock_ref made;

	for (int tries = 1; !create_all(name, &made, deadline, tries == CREATE_TRIES); tries++)
		continue;
	return made.handle;
}
