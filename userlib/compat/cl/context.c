// SPDX-License-Identifier: MIT
/* Memory that is freed all at once, the verdict, and matching words. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "context.h"

/* AddressSanitizer sees an overrun only at the end of a block. */
#ifndef __has_feature
#define __has_feature(feature) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define SHARE_BLOCKS false
#else
#define SHARE_BLOCKS true
#endif

struct block {
	struct block *next;
	max_align_t data[];
};

int reject(struct context *context, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(context->problem, sizeof(context->problem), format, arguments);
	va_end(arguments);
	context->consequence = false;
	context->fault = NO_MESSAGE;
	return -1;
}

int fault(struct context *context, enum message_id id, const char *details)
{
	if (context->checking)
		return 0;
	reject(context, "%s", details);
	context->fault = id;
	return -1;
}

int report(struct context *context)
{
	if (context->report && !context->consequence)
		context->report(context);
	return context->report ? 0 : -1;
}

int escape_rejected(const struct context *context, const char *name)
{
	if (context->fault)
		return escape(context->fault, NULL, context->problem);
	return escape_printf(CPF0001, "%s: %s", name, context->problem);
}

void *context_grow(struct context *context, size_t size)
{
	/* A large piece gets a block of its own, so that the spare memory is not wasted. */
	bool shared = SHARE_BLOCKS && size < CONTEXT_BLOCK_SIZE / 4;
	struct block *block = malloc(sizeof(*block) + (shared ? CONTEXT_BLOCK_SIZE : size));

	if (!block) {
		reject(context, "out of memory");
		return NULL;
	}
	block->next = context->blocks;
	context->blocks = block;
	if (!shared)
		return block->data;
	context->spare = (char *)block->data;
	context->spare_size = CONTEXT_BLOCK_SIZE;
	return context_reserve(context, size);
}

void context_clear(struct context *context)
{
	context->spare_size = 0;
	while (context->blocks) {
		struct block *block = context->blocks;

		context->blocks = block->next;
		free(block);
	}
}

void context_owns(void *item)
{
}

bool change_case(char *out, size_t size, const char *text, char (*convert)(char))
{
	while (*text && --size)
		*out++ = convert(*text++);
	*out = '\0';
	return !*text;
}

int word_index(const char *text, size_t length, const char *words)
{
	for (int index = 0; words && *words; index++) {
		size_t same = 0;

		while (same < length && words[same] && words[same] != ' ' &&
		       words[same] == to_upper(text[same]))
			same++;
		words += same;
		if (same == length && (!*words || *words == ' '))
			return index;
		while (*words && *words++ != ' ')
			;
	}
	return -1;
}
