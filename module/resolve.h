/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_RESOLVE_H
#define OL_RESOLVE_H

#include "error.h"
#include "object.h"

struct ol_libl;

/* A file without a member means its first, as it does in a lock. */
#define OL_RESOLVE_DATA	0x1

int ol_resolve_check_name(const struct objlock_name *name);
struct ol_object *ol_resolve_get(const struct ol_thread *thread, const struct objlock_ref *ref,
				 unsigned int flags);

/* These need RCU, and take no reference. */
struct ol_object *ol_resolve(const struct ol_thread *thread, const struct objlock_ref *ref,
			     unsigned int flags);
struct ol_object *ol_resolve_name(const struct ol_thread *thread, const struct objlock_name *name,
				  unsigned int flags);
struct ol_object *ol_resolve_asp(const char *name);
struct ol_object *ol_resolve_in_name_space(const struct ol_thread *thread,
					   const struct ol_libl *libl, const char *name);
struct ol_object *ol_resolve_library(const struct ol_thread *thread, const char *asp,
				     const char *name);

/* The one library that objects of this type live in, if there is one. */
static inline struct ol_object *ol_resolve_home(unsigned int type)
{
	unsigned int rules = ol_types[type].rules;

	return rules & OBJLOCK_RULE_IN_QSYS ? ol_qsys :
	       rules & OBJLOCK_RULE_IN_QUSRSYS ? ol_qusrsys : NULL;
}

static inline bool ol_resolve_means_libl(const char *library)
{
	return ol_name_is(library, "") || ol_name_is(library, "*LIBL");
}

static inline bool ol_resolve_means_first(const char *member)
{
	return ol_name_is(member, "") || ol_name_is(member, "*FIRST");
}

#endif
