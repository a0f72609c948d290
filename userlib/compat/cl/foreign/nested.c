// SPDX-License-Identifier: MIT
/*
 * A command inside another, as in SBMJOB. It will run where our variables do not exist, so their
 * values go into its text, and always as constants: no value can add to the command.
 */
#include "executable.h"
#include "values.h"

struct writer {
	struct context *context;
	char *text;
	size_t length;
};

static int write_command(struct writer *writer, const struct node *name);

static int put(struct writer *writer, const char *bytes, size_t length)
{
	if (writer->context->checking)
		return 0;
	if (length > CL_COMMAND_MAX - writer->length)
		return reject(writer->context, "the command in it comes to more than %d bytes",
			      CL_COMMAND_MAX);
	memcpy(writer->text + writer->length, bytes, length);
	writer->length += length;
	return 0;
}

static int put_string(struct writer *writer, const char *text)
{
	return put(writer, text, strlen(text));
}

/* Whether it would come back unchanged from between quotes in source. */
static bool is_plain_text(const char *text, size_t length)
{
	uint32_t code;

	for (size_t size; length; text += size, length -= size) {
		size = utf8_decode(text, length, &code);
		if (!size || code < ' ' || (code >= 0x7f && code <= 0xa0))
			return false;
	}
	return true;
}

static int write_constant(struct writer *writer, const struct value *value, bool hex)
{
	char digits[2];

	if (writer->context->checking || value->type == VALUE_NUMBER)
		return put(writer, value->text, value->length);
	hex |= !is_plain_text(value->text, value->length);
	if (put_string(writer, hex ? "X'" : "'"))
		return -1;
	for (const char *at = value->text; at < value->text + value->length; at++) {
		put_hex(digits, at, 1);
		if (hex ? put(writer, digits, 2) : *at == '\'' ? put(writer, "''", 2) :
								 put(writer, at, 1))
			return -1;
	}
	return put_string(writer, "'");
}

/* A qualified name cannot be quoted, so it may have only what leaves it one word. */
static int write_name(struct writer *writer, const struct value *name)
{
	const char *text = name->text;
	size_t length = name->length;
	bool quoted = false, valid = true;

	for (size_t i = 0; valid && i < length; i++) {
		bool inside = i && i + 1 < length;

		quoted ^= text[i] == '"';
		if (text[i] != '/')
			valid = continues_name(text[i]) || text[i] == '"' || text[i] == '*';
		else
			/* Nor may a slash and an asterisk start a comment. */
			valid = inside && (continues_name(text[i - 1]) || text[i - 1] == '"') &&
				(text[i + 1] != '*' || (i + 2 < length && is_letter(text[i + 2])));
	}
	if (!valid || quoted)
		return reject(writer->context, "'%.*s' is not a qualified name",
			      length < 40 ? (int)length : 40, text);
	return put(writer, text, length);
}

/* CALL takes a constant for a path, which a variable may not be. */
static int write_result(struct writer *writer, const struct value *value, bool is_program)
{
	if (is_program && value->varies && !writer->context->checking &&
	    memchr(value->text, '/', value->length))
		return reject(writer->context, "a variable cannot name a program by its path");
	return write_constant(writer, value, false);
}

static int write_value(struct writer *writer, const struct node *node, bool is_program);

static int write_list(struct writer *writer, const struct node *list, bool is_program)
{
	struct nodes nodes = contents_of(list);
	struct value value;

	if (holds_command(list))
		return write_command(writer, list->children);
	if (is_expression(writer->context, nodes))
		return read_expression(writer->context, nodes, &value) ? -1 :
		       write_result(writer, &value, is_program);
	for (const struct node *node = nodes.first; node; node = node_after(node))
		if ((node != nodes.first && put_string(writer, " ")) ||
		    write_value(writer, node, is_program))
			return -1;
	return 0;
}

static int write_value(struct writer *writer, const struct node *node, bool is_program)
{
	struct value value;

	if (node->kind == NODE_LIST && !node->joined)
		return put_string(writer, node->text) || put_string(writer, "(") ||
		       write_list(writer, node, is_program) || put_string(writer, ")") ? -1 : 0;
	if (read_value(writer->context, node, &value))
		return -1;
	if (is_qualified(writer->context, node))
		return write_name(writer, &value);
	if (node->kind == NODE_STRING)
		return write_constant(writer, &value, node->hex);
	if (node->kind == NODE_FUNCTION || node->joined || value.varies)
		return write_result(writer, &value, is_program);
	return put_string(writer, node->text);
}

static int write_command(struct writer *writer, const struct node *name)
{
	const char *slash = strrchr(name->text, '/'), *bare = slash ? slash + 1 : name->text;
	bool calls = word_index(bare, strlen(bare), "CALL TFRCTL") >= 0;

	if (put_string(writer, name->text))
		return -1;
	for (const struct node *node = name->next; node; node = node_after(node)) {
		bool is_first = is_keyword(node) ? is_word(node->text, node->length, "PGM") :
						   node == name->next;

		if (put_string(writer, " ") || write_value(writer, node, calls && is_first))
			return -1;
	}
	return 0;
}

int read_command(struct context *context, const struct node *list, struct value *text)
{
	struct writer writer = { .context = context };

	writer.text = context_reserve(context, context->checking ? 1 : CL_COMMAND_MAX);
	if (!writer.text || write_command(&writer, list->children))
		return -1;
	*text = (struct value){ .text = writer.text, .length = writer.length };
	return 0;
}
