// SPDX-License-Identifier: MIT
/* Labels, and the names of subroutines. */
#include <search.h>

#include "compiler.h"

static int compare_labels(const void *first, const void *second)
{
	const struct label *a = first, *b = second;

	return a->scope == b->scope ? strcmp(a->name, b->name) : a->scope < b->scope ? -1 : 1;
}

static const char *kind_of(unsigned int scope)
{
	return scope == SCOPE_SUBROUTINES ? "subroutine" : "label";
}

static struct label *make_label(struct compiler *compiler, unsigned int scope, const char *text,
				size_t length)
{
	struct label *label = context_zeroed(&compiler->program->context, sizeof(*label));

	if (!label) {
		reject(&compiler->scratch, "out of memory");
		return NULL;
	}
	if (length > OBJLOCK_NAME_MAX &&
	    complain(compiler, "%s %.*s is longer than %d characters", kind_of(scope), (int)length,
		     text, OBJLOCK_NAME_MAX))
		return NULL;
	for (size_t i = 0; i < length && i < OBJLOCK_NAME_MAX; i++)
		label->name[i] = to_upper(text[i]);
	label->scope = scope;
	label->place = compiler->program->count;
	return label;
}

int label_define(struct compiler *compiler, unsigned int scope, const char *text, size_t length)
{
	struct label *label = make_label(compiler, scope, text, length), **found;

	if (!label)
		return -1;
	found = tsearch(label, &compiler->labels, compare_labels);
	if (!found)
		return reject(&compiler->scratch, "out of memory");
	if (*found != label)
		return complain(compiler, "%s %s is defined twice", kind_of(scope), label->name);
	if (scope != SCOPE_SUBROUTINES) {
		label->next = compiler->ahead_labels;
		compiler->ahead_labels = label;
	}
	return 0;
}

int label_use(struct compiler *compiler, unsigned int scope, const struct argument *name)
{
	struct label *use;

	/* That it is missing has been reported. */
	if (!name)
		return 0;
	use = make_label(compiler, scope, name->text, strlen(name->text));
	if (!use)
		return -1;
	*compiler->uses_end = use;
	compiler->uses_end = &use->next;
	return 0;
}

size_t label_place(const struct compiler *compiler, const char *name)
{
	struct label key = { .scope = compiler->scope }, **found;

	change_case(key.name, sizeof(key.name), name, to_upper);
	found = tfind(&key, &compiler->labels, compare_labels);
	return found ? (*found)->place : 0;
}

int labels_resolve(struct compiler *compiler)
{
	for (const struct label *use = compiler->uses; use; use = use->next) {
		struct instruction *jump = &compiler->program->instructions[use->place];
		struct label **found = tfind(use, &compiler->labels, compare_labels);

		compiler->program->line = jump->line;
		if (found)
			jump->target = (*found)->place;
		else if (complain(compiler, "there is no %s %s%s", kind_of(use->scope), use->name,
				  use->scope > SCOPE_MAIN ? " in this subroutine" : ""))
			return -1;
	}
	return 0;
}
