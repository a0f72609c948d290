// SPDX-License-Identifier: MIT
/* Between text and the ABI's names and numbers. Nothing here depends on the locale. */
#include <errno.h>
#include <string.h>

#include <objlock/name.h>
#include <objlock/objlock.h>

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* These three are padded with NULs, as a folded name is, so that they compare as blocks. */
static const char types[][OBJLOCK_NAME_SIZE] = {
	"",
#define OBJLOCK_TYPE(name, ...) "*" #name
#include <objlock/types.def>
};

static const char *const causes[] = {
	NULL,
#define OBJLOCK_CAUSE(name, number, error, text) (text)
#include <objlock/causes.def>
};

static const char states[][OBJLOCK_NAME_SIZE] = {
	[OBJLOCK_SHRRD] = "*SHRRD",
	[OBJLOCK_SHRNUP] = "*SHRNUP",
	[OBJLOCK_SHRUPD] = "*SHRUPD",
	[OBJLOCK_EXCLRD] = "*EXCLRD",
	[OBJLOCK_EXCL] = "*EXCL",
};

static const char scopes[][OBJLOCK_NAME_SIZE] = {
	[OBJLOCK_SCOPE_JOB] = "*JOB",
	[OBJLOCK_SCOPE_THREAD] = "*THREAD",
	[OBJLOCK_SCOPE_SPACE] = "*LCKSPC",
	[OBJLOCK_SCOPE_OPEN] = "*OPEN",
};

/* Writes @text into zeroed @out as the ABI spells it. Returns its length, or -1 if too long. */
static inline int spell(char out[OBJLOCK_NAME_SIZE], const char *text, size_t length)
{
	int quoted = length > 2 && text[0] == '"' && text[length - 1] == '"';

	if (quoted && objlock_name_is_simple(text + 1, length - 2)) {
		text++;
		length -= 2;
	}
	if (length > OBJLOCK_NAME_MAX)
		return -1;
	for (size_t i = 0; i < length; i++) {
		char c = text[i];

		out[i] = c >= 'a' && c <= 'z' && !quoted ? c - 'a' + 'A' : c;
	}
	return length;
}

static int fold(char name[OBJLOCK_NAME_SIZE], const char *text, size_t length)
{
	char folded[OBJLOCK_NAME_SIZE] = "";
	int used = spell(folded, text, length), special = folded[0] == '*';

	if (used < 0 || !(objlock_name_is_simple(folded + special, used - special) ||
			  objlock_name_is_valid(folded)))
		return -EINVAL;
	memcpy(name, folded, sizeof(folded));
	return 0;
}

int objlock_fold_name(char name[OBJLOCK_NAME_SIZE], const char *text)
{
	if (text)
		return fold(name, text, strlen(text));
	memset(name, 0, OBJLOCK_NAME_SIZE);
	return 0;
}

int objlock_parse_ref(struct objlock_ref *ref, const char *path, unsigned int type)
{
	struct objlock_name name = { .type = type };
	char *const parts[] = { name.library, name.object, name.member };
	size_t count = 0;

	do {
		/* A quoted name may have a slash in it. */
		const char *quote = *path == '"' ? strchr(path + 1, '"') : NULL;
		const char *end = strchrnul(quote ? quote : path, '/');

		if (count == COUNT(parts) || fold(parts[count++], path, end - path))
			return -EINVAL;
		path = end;
	} while (*path++);

	if (count == 1) {
		memcpy(name.object, name.library, OBJLOCK_NAME_SIZE);
		memset(name.library, 0, OBJLOCK_NAME_SIZE);
	}
	*ref = (struct objlock_ref){ .name = name };
	return 0;
}

static int number_of(const char table[][OBJLOCK_NAME_SIZE], size_t count, const char *text)
{
	char name[1 + OBJLOCK_NAME_SIZE] = "*", wanted[OBJLOCK_NAME_SIZE];

	if (!text || spell(name + 1, text, strlen(text)) < 0)
		return -EINVAL;
	/* The asterisk may be left out. */
	memcpy(wanted, name + (name[1] == '*'), sizeof(wanted));
	for (const char (*row)[OBJLOCK_NAME_SIZE] = table; row < table + count; row++)
		if (!memcmp(row, wanted, sizeof(wanted)))
			return row - table;
	return -EINVAL;
}

static const char *name_of(const char table[][OBJLOCK_NAME_SIZE], size_t count, unsigned int number)
{
	return number < count && table[number][0] ? table[number] : "*UNKNOWN";
}

int objlock_parse_type(const char *text)
{
	return number_of(types, COUNT(types), text);
}

int objlock_parse_state(const char *text)
{
	return number_of(states, COUNT(states), text);
}

const char *objlock_type_name(unsigned int type)
{
	return name_of(types, COUNT(types), type);
}

const char *objlock_state_name(unsigned int state)
{
	return name_of(states, COUNT(states), state);
}

const char *objlock_scope_name(unsigned int scope)
{
	return name_of(scopes, COUNT(scopes), scope);
}

const char *objlock_cause_text(unsigned int cause)
{
	return cause && cause < COUNT(causes) ? causes[cause] : "no further cause is known";
}
