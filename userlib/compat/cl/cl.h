/* SPDX-License-Identifier: MIT */
/*
 * CL for the objlock command. The calls return an exit status: 0, or 1 once
 * the escape message, after its diagnostics, has gone to standard error.
 */
#ifndef COMPAT_CL_H
#define COMPAT_CL_H

/* Runs the program in the file @path; "-" is standard input. */
int cl_run_file(const char *path, int count, char *const parameters[]);
/* The same for source in memory. Messages give @name as its file. */
int cl_run_text(const char *name, const char *bytes, size_t size);
int cl_run_command(const char *command);

#endif
