/* SPDX-License-Identifier: MIT */
/* What runs in the caller's process: our own APIs, and functions in shared objects. */
#ifndef FOREIGN_MODULE_H
#define FOREIGN_MODULE_H

#include "cl/foreign.h"

/* As many as CALLPRC can pass. */
#define WORDS_MAX 300

/* A call of a C function, each of whose arguments is a pointer or an integer no larger. */
struct native_call {
	void *function;
	const struct passed *arguments;
	size_t count;
	uintptr_t words[WORDS_MAX];	/* zero beyond the count */
	uintptr_t result;
};

/* @data is a struct native_call. */
void native_call(void *data);
/* Sends CPD0172 and CPF0001. */
__attribute__((format(printf, 2, 3)))
int wrong_arguments(const char *name, const char *format, ...);

/* A @procedure may also be in a shared object that is listed by itself. */
bool module_find(const char *name, bool procedure, char path[PATH_MAX]);
int module_call(const char *path, const char *name, struct native_call *call);
/* The part of that for a module that was linked with libcob. */
int cobol_run(const char *path, const char *name, struct native_call *call);

const struct api *api_find(const char *name);
int api_call(const struct api *api, struct native_call *call);

#endif
