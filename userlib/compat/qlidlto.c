// SPDX-License-Identifier: MIT
/* QLIDLTO: its parameters. */
#include "api.h"
#include "cl/context.h"
#include "delete.h"
#include "objects.h"

static bool is_one_of(const char *text, const char *specials)
{
	return word_index(text, strlen(text), specials) >= 0;
}

static bool read_name(char name[OBJLOCK_NAME_SIZE], const char *text, const char *specials)
{
	if (!is_one_of(text, specials))
		return fold_plain(name, text);
	/* Folding refuses a lone asterisk. */
	set_name(name, text);
	objlock_fold_name(name, text);
	return true;
}

static int refuse_value(const char *value)
{
	struct objlock_name api = make_name("", "QLIDLTO", 0);

	return escape(CPF3C3A, &api, value);
}

static int read_pattern(struct objlock_name *pattern, const char *qualified, const char *type_field,
			const char *asp_field)
{
	struct objlock_name raw = { 0 };
	char type_name[OBJLOCK_NAME_SIZE];
	int type;

	field_to_string(raw.object, qualified);
	if (strnlen(qualified, OBJLOCK_NAME_MAX) == OBJLOCK_NAME_MAX)
		field_to_string(raw.library, qualified + OBJLOCK_NAME_MAX);
	field_to_string(type_name, type_field);
	field_to_string(raw.asp, asp_field);

	type = objlock_parse_type(type_name);
	if (type < 0 || type_name[0] != '*')
		return escape_printf(CPF3C3C, "object type '%s'", type_name);
	if (type_rules(type) & OBJLOCK_RULE_NO_QLIDLTO)
		return refuse_value(type_name);
	pattern->type = type;
	if (type == OBJLOCK_TYPE_DTAARA && is_one_of(raw.object, "*LDA *GDA *PDA"))
		return refuse_value(raw.object);
	if (!fold_generic(pattern->object, raw.object) &&
	    !read_name(pattern->object, raw.object, "*ALL"))
		return escape_printf(CPF3C3C, "object name '%s'", raw.object);
	if (!read_name(pattern->library, raw.library, "*LIBL *CURLIB " DELETE_LIBRARIES))
		return escape(CPF2166, &raw, NULL);
	if (!read_name(pattern->asp, raw.asp, DELETE_ASP_DEVICES))
		return escape_printf(CPF3C3C, "ASP device '%s'", raw.asp);
	return 0;
}

static int delete_as_asked(const char *qualified, const char *type, const char *asp_device,
			   const char *remove_message)
{
	struct deletion deletion = { 0 };

	if (!qualified || !type || !asp_device || !remove_message)
		return escape(CPF24B4, NULL, NULL);
	if (read_pattern(&deletion.pattern, qualified, type, asp_device))
		return -1;
	if (*remove_message != '0' && *remove_message != '1')
		return escape_printf(CPF3C3C, "remove message '%.1s'", remove_message);
	deletion.quiet = *remove_message == '1';
	return delete_matching(&deletion);
}

int QLIDLTO(const char *object_and_library, const char *type, const char *asp_device,
	    const char *remove_message, void *errc0100)
{
	struct api_call call;

	if (!api_begin(&call, errc0100))
		api_end(&call, delete_as_asked(object_and_library, type, asp_device,
					       remove_message));
	return 0;
}
