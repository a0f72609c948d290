/* SPDX-License-Identifier: MIT */
/* The commands, a table for each family, and what the families share. */
#ifndef CL_COMMANDS_H
#define CL_COMMANDS_H

#include "cl/command.h"
#include "device.h"
#include "refusal.h"

extern const struct command control_commands[];
extern const struct command lock_commands[], create_commands[], change_commands[],
	authority_commands[], delete_commands[], job_commands[], display_commands[],
	program_commands[], call_commands[], bind_commands[], area_commands[],
	member_commands[], duplicate_commands[], owner_commands[];
extern const struct command attribute_commands[], send_commands[], receive_commands[],
	tidy_commands[];

#define YES_OR_NO		TAKES_SPECIAL, .specials = "*YES *NO"
#define LONGEST_WAIT_MS		(OBJLOCK_MS_INHERIT - 1)
#define RIGHTS_MAX		10

/* The names of rights, as special values. */
extern const char right_names[];

/* OBJ and OBJTYPE; ASPDEV; WAITFILE and WAITRCD. */
extern const struct parameter object_parameters[], asp_parameters[], wait_parameters[];
/* What can be given at creation and changed later: flags, and authority. */
extern const struct parameter flag_parameters[], authority_parameters[];

/* A qualified name, and the ASP device that may be given for it. */
struct objlock_name name_from(const struct argument *qualified, const struct argument *device,
			      unsigned int type);
/* The object that the command's first parameter names, with OBJTYPE and ASPDEV. */
struct objlock_name subject_of(const struct invocation *call);
/* Sets *@milliseconds if @wait was given, and returns whether it was. */
bool read_wait(const struct argument *wait, uint32_t *milliseconds);
/* The object flags that the command gives as @answer, *YES or *NO. */
uint32_t flags_given(const struct invocation *call, const char *answer);

/* The sum of a list of rights, or @otherwise if it names none. */
unsigned int rights_from(const struct argument *list, unsigned int otherwise);
/* Sends an escape if the authority parameters are bound to fail for an object of @owner. */
int check_authority(const struct invocation *call, uint32_t owner);
int check_list_given(const struct invocation *call);
/* Rejects an AUT that mixes what must stand alone with other values. */
int check_rights(const struct invocation *call);
/* Whether they ask for more than an owner and plain public rights. */
bool restricts_authority(const struct invocation *call);
/* Carries out those of them that differ from what the object has. */
int apply_authority(const struct invocation *call, const struct objlock_name *name, bool is_new);
/* Gives an object the list, the private entries and the public rights of another. */
int copy_authority(const struct object_details *from, const struct objlock_name *to);
/* Returns -1, for the failure that it follows. */
int roll_back_authority(const struct object_details *before);
int read_user(const struct argument *account, uint32_t *uid);
/* The type of data area that @value suits. */
enum objlock_value_type area_type_of(const struct value *value);

/* For callee_free(). A name that is not yet known counts as foreign. It rejects with NULL. */
struct callee *callee_of(const struct invocation *call);
/* For a command whose JOB takes nodes. */
bool names_another_job(const struct invocation *call);
/* Rejects what is no message id. */
int check_message_id(const struct invocation *call, const struct argument *id);
int assign_or_escape(struct variable *variable, const struct value *value);
/* Fails if standard output could not be written. */
int finish_output(void);

#endif
