// SPDX-License-Identifier: MIT
/* Data areas and the disk for COBOL and C: RTVDTAARA and CHGDTAARA with a field for a variable. */
#include "api.h"
#include "area.h"
#include "cl/context.h"
#include "device.h"

/* What GnuCOBOL wants in a signed field. The kernel's plus is 0xf, as on IBM i. */
#define COBOL_PLUS 0xc

static bool read_name(const struct objlock_data_area *area, struct objlock_name *name)
{
	char object[OBJLOCK_NAME_SIZE], library[OBJLOCK_NAME_SIZE];

	field_to_string(object, area->name);
	field_to_string(library, area->library);
	*name = make_name("", "*LDA", OBJLOCK_TYPE_DTAARA);
	if (is_word(object, strlen(object), "*LDA"))
		return true;
	return fold_plain(name->object, object) &&
	       !objlock_fold_name(name->library, library[0] ? library : "*LIBL");
}

/* Returns the name of the field at fault, or NULL. */
static const char *read_area(const struct objlock_data_area *area, struct area_part *part,
			     struct objlock_format *field)
{
	char type[OBJLOCK_NAME_SIZE];
	int index;

	*part = (struct area_part){
		.is_substring = area->start, .start = area->start, .length = area->length,
	};
	if (!read_name(area, &part->name))
		return "name or library";
	field_to_string(type, area->type);
	index = type[0] ? word_index(type, strlen(type), AREA_TYPE_NAMES) : 0;
	if (index < 0)
		return "type";
	for (size_t i = 0; i < sizeof(area->reserved); i++)
		if (area->reserved[i] && area->reserved[i] != ' ')
			return "reserved";
	*field = (struct objlock_format){
		.type = OBJLOCK_VALUE_CHAR + index, .length = area->length,
		.decimals = area->decimals,
	};
	if (field->length != area->length || field->decimals != area->decimals ||
	    !area_format_is_valid(field))
		return "length or decimals";
	return NULL;
}

static int check_area(const struct objlock_data_area *area, const void *value,
		      struct area_part *part, struct objlock_format *field)
{
	const char *fault;

	if (!area || !value)
		return escape(CPF24B4, NULL, NULL);
	fault = read_area(area, part, field);
	return fault ? escape(CPF3C3C, NULL, fault) : 0;
}

static int retrieve(const struct objlock_data_area *area, unsigned char *value)
{
	struct objlock_format field = { 0 };
	struct area_value found;
	struct area_part part;
	int size;

	if (check_area(area, value, &part, &field) ||
	    area_read_as(&part, field.type, field.length, &found))
		return -1;
	if (field.type != OBJLOCK_VALUE_DEC) {
		memset(value, ' ', field.length);
		memcpy(value, found.text, found.length);
		return 0;
	}
	area_truncate(&found, field.decimals);
	size = objlock_pack_decimal(&field, found.text, value);
	if (size < 0)
		return escape(CPF0811, &part.name, describe_format(&found.format).text);
	if ((value[size - 1] & 0xf) == 0xf)
		value[size - 1] = (value[size - 1] & 0xf0) | COBOL_PLUS;
	return 0;
}

static int change(const struct objlock_data_area *area, const void *value)
{
	struct objlock_format field = { 0 };
	char number[OBJLOCK_DECIMAL_SIZE];
	struct area_part part;
	int length;

	if (check_area(area, value, &part, &field))
		return -1;
	if (field.type != OBJLOCK_VALUE_DEC)
		return area_write(&part, field.type, value, field.length);
	length = objlock_unpack_decimal(&field, value, number);
	if (length < 0)
		return escape(CPF3C3C, NULL, "the value, which is not packed decimal");
	return area_write(&part, field.type, number, length);
}

static int sync_registry(void)
{
	if (require_device())
		return -1;
	return refuse(objlock_sync(compat_device(), OBJLOCK_DEFAULT_WAIT), NULL, NULL);
}

int objlock_retrieve_data_area(const struct objlock_data_area *area, void *value, void *errc0100)
{
	struct api_call call;

	return api_begin(&call, errc0100) ? -1 : api_return(&call, retrieve(area, value));
}

int objlock_change_data_area(const struct objlock_data_area *area, const void *value,
			     void *errc0100)
{
	struct api_call call;

	return api_begin(&call, errc0100) ? -1 : api_return(&call, change(area, value));
}

int objlock_sync_registry(void *errc0100)
{
	struct api_call call;

	return api_begin(&call, errc0100) ? -1 : api_return(&call, sync_registry());
}
