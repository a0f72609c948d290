// SPDX-License-Identifier: MIT
/* Reading and changing data areas. The kernel takes the lock and judges authority. */
#include <errno.h>

#include "area.h"
#include "device.h"

struct description describe_format(const struct objlock_format *format)
{
	struct description result;

	if (format->type == OBJLOCK_VALUE_DEC)
		snprintf(result.text, sizeof(result.text), "*DEC %u %u", format->length,
			 format->decimals);
	else
		snprintf(result.text, sizeof(result.text), "%s %u",
			 format->type == OBJLOCK_VALUE_LGL ? "*LGL" : "*CHAR", format->length);
	return result;
}

bool area_format_is_valid(const struct objlock_format *format)
{
	if (format->type == OBJLOCK_VALUE_DEC)
		return format->length && format->length <= OBJLOCK_DIGITS_MAX &&
		       format->decimals <= format->length &&
		       format->decimals <= OBJLOCK_DECIMALS_MAX;
	return format->length && !format->decimals &&
	       format->length <= (format->type == OBJLOCK_VALUE_LGL ? 1 : OBJLOCK_VALUE_MAX);
}

static bool is_logical(const char *text, size_t length)
{
	return length == 1 && (*text == '0' || *text == '1');
}

static enum message_id encode_number(const struct objlock_format *format, const char *text,
				     size_t length, char *bytes, uint32_t *size)
{
	char number[OBJLOCK_VALUE_MAX + 1];
	int result;

	if (length >= sizeof(number) || memchr(text, '\0', length))
		return CPF1019;
	/* CL also takes a comma for the point. */
	for (size_t i = 0; i < length; i++)
		number[i] = text[i] == ',' ? '.' : text[i];
	number[length] = '\0';
	result = objlock_pack_decimal(format, number, bytes);
	if (result < 0)
		return result == -ERANGE ? CPF1020 : CPF1019;
	*size = result;
	return NO_MESSAGE;
}

enum message_id area_encode(const struct objlock_format *format, const char *text, size_t length,
			    char bytes[OBJLOCK_VALUE_MAX], uint32_t *size)
{
	while (length && text[length - 1] == ' ')
		length--;
	if (format->type == OBJLOCK_VALUE_DEC)
		return encode_number(format, text, length, bytes, size);
	if (format->type == OBJLOCK_VALUE_LGL && !is_logical(text, length))
		return CPF1026;
	if (length > format->length)
		return CPF1020;
	memcpy(bytes, text, length);
	memset(bytes + length, ' ', format->length - length);
	*size = format->length;
	return NO_MESSAGE;
}

void area_truncate(struct area_value *number, unsigned int places)
{
	if (number->format.decimals <= places)
		return;
	number->length -= number->format.decimals - places + !places;
	number->text[number->length] = '\0';
}

/* @result is a size or a negative errno. */
static int refuse_area(int result, const struct objlock_name *name, enum message_id no_authority)
{
	const struct cause_message own[] = {
		ON_CAUSE(NO_OBJECT, CPF1015), ON_CAUSE(NO_LIBRARY, CPF1021),
		ON_CAUSE(LIBRARY_AUTHORITY, CPF1022), ON_CAUSE(OBJECT_AUTHORITY, no_authority),
		ON_CAUSE(CONFLICT, CPF1063), { 0 }
	};

	if (result == -ENOTTY)
		return escape(CPF9898, NULL, "the loaded module is too old to hold values");
	return result < 0 ? refuse(result, name, own) : 0;
}

static int misfit(enum message_id id, const struct area_part *part,
		  const struct objlock_format *format)
{
	return escape(id, &part->name, describe_format(format).text);
}

static int check_substring(const struct area_part *part, const struct objlock_format *format)
{
	if (format->type != OBJLOCK_VALUE_CHAR)
		return misfit(CPF1087, part, format);
	if (part->start < 1 || part->start > format->length)
		return misfit(CPF1088, part, format);
	if (part->length < 1 || part->length > format->length - part->start + 1)
		return misfit(CPF1089, part, format);
	return 0;
}

int area_read(const struct area_part *part, struct area_value *value)
{
	char bytes[OBJLOCK_VALUE_MAX];
	struct objlock_value request = {
		.object.name = part->name, .deadline = OBJLOCK_DEFAULT_WAIT,
		.bytes = OBJLOCK_POINTER(bytes), .length = sizeof(bytes),
	};
	int size;

	if (require_device())
		return -1;
	size = objlock_get_value(compat_device(), &request);
	if (refuse_area(size, &part->name, CPF1016) ||
	    (part->is_substring && check_substring(part, &request.format)))
		return -1;
	value->format = request.format;
	if (request.format.type == OBJLOCK_VALUE_DEC) {
		size = objlock_unpack_decimal(&request.format, bytes, value->text);
		value->length = size;
		return size < 0 ? misfit(CPF1019, part, &request.format) : 0;
	}
	value->length = part->is_substring ? part->length : size;
	memcpy(value->text, bytes + (part->is_substring ? part->start - 1 : 0), value->length);
	value->text[value->length] = '\0';
	return 0;
}

int area_read_as(const struct area_part *part, enum objlock_value_type type, size_t room,
		 struct area_value *value)
{
	if (area_read(part, value))
		return -1;
	if ((type == OBJLOCK_VALUE_DEC) != (value->format.type == OBJLOCK_VALUE_DEC))
		return misfit(CPF0812, part, &value->format);
	if (type != OBJLOCK_VALUE_DEC && value->length > room)
		return misfit(CPF0811, part, &value->format);
	if (type == OBJLOCK_VALUE_LGL && !is_logical(value->text, value->length))
		return misfit(CPF0813, part, &value->format);
	return 0;
}

/* Fills in the object and its format. */
static int find_area(const struct objlock_name *name, struct objlock_value *request)
{
	struct objlock_object found = {
		.ref.name = *name,
		.format = { .type = OBJLOCK_VALUE_CHAR, .length = OBJLOCK_LDA_SIZE },
	};
	int error = equal(name->object, "*LDA") ? 0 : object_find(name, &found);

	request->object = found.ref;
	request->format = found.format;
	request->format.flags = 0;
	return error || found.format.type ? error : -ENOTTY;
}

int area_write(const struct area_part *part, enum objlock_value_type type, const char *text,
	       size_t length)
{
	char bytes[OBJLOCK_VALUE_MAX];
	struct objlock_value request = {
		.bytes = OBJLOCK_POINTER(bytes), .deadline = OBJLOCK_DEFAULT_WAIT,
	};
	struct objlock_format room;
	enum message_id problem;

	if (require_device() || refuse_area(find_area(&part->name, &request), &part->name, CPF1018))
		return -1;
	room = request.format;
	if (part->is_substring) {
		if (check_substring(part, &request.format))
			return -1;
		room.length = part->length;
		request.offset = part->start - 1;
		request.flags = OBJLOCK_VALUE_PART;
	}
	if (type != AREA_ANY_TYPE &&
	    (type == OBJLOCK_VALUE_DEC) != (room.type == OBJLOCK_VALUE_DEC))
		return misfit(CPF1019, part, &room);
	problem = area_encode(&room, text, length, bytes, &request.length);
	if (problem)
		return misfit(problem, part, &room);
	return refuse_area(objlock_set_value(compat_device(), &request), &request.object.name,
			   CPF1018);
}
