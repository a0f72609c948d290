// SPDX-License-Identifier: MIT
/* Memory that is freed all at once, the verdict, and matching words. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "context.h"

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
	return -1;
}

void *context_reserve(struct context *context, size_t size)
{
	struct block *block = malloc(sizeof(*block) + size);

	if (!block) {
		reject(context, "out of memory");
		return NULL;
	}
	block->next = context->blocks;
	context->blocks = block;
	return block->data;
}

void *context_zeroed(struct context *context, size_t size)
{
	void *memory = context_reserve(context, size);

	return memory ? memset(memory, 0, size) : NULL;
}

char *context_copy(struct context *context, const char *text, size_t length)
{
	char *copy = context_reserve(context, length + 1);

	if (copy) {
		memcpy(copy, text, length);
		copy[length] = '\0';
	}
	return copy;
}

void context_clear(struct context *context)
{
	while (context->blocks) {
		struct block *block = context->blocks;

		context->blocks = block->next;
		free(block);
	}
}

bool change_case(char *out, size_t size, const char *text, char (*convert)(char))
{
	while (*text && --size)
		*out++ = convert(*text++);
	*out = '\0';
	return !*text;
}

static bool same_letters(const char *text, const char *upper, size_t length)
{
	while (length && to_upper(text[length - 1]) == upper[length - 1])
		length--;
	return !length;
}

bool is_word(const char *text, size_t length, const char *upper)
{
	return strlen(upper) == length && same_letters(text, upper, length);
}

int word_index(const char *text, size_t length, const char *words)
{
	for (int index = 0; words && *words; index++) {
		size_t size = strcspn(words, " ");

		if (size == length && same_letters(text, words, length))
			return index;
		words += size + (words[size] == ' ');
	}
	return -1;
}
