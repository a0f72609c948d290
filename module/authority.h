/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_AUTHORITY_H
#define OL_AUTHORITY_H

#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/user_namespace.h>

#include "error.h"
#include "object.h"

/* The special authorities, which count in the initial user namespace only. */
#define OL_CAP_ALLOBJ	CAP_DAC_OVERRIDE
#define OL_CAP_IOSYSCFG	CAP_SYS_ADMIN
#define OL_CAP_SECADM	CAP_CHOWN

struct ol_acl_entry {
	union {
		kuid_t uid;
		kgid_t gid;
	};
	u16 who;
	u16 rights;
};

/* An object's private entries and its authorization list. It is replaced, never changed. */
struct ol_acl {
	struct rcu_head rcu;
	struct ol_object *autl;		/* referenced, and counts a dependent */
	unsigned int count;
	struct ol_acl_entry entries[];
};

/* Whom something is being shown to. */
struct ol_viewer {
	const struct cred *cred;
	struct pid_namespace *pid_ns;
	u64 job_id;
};

static inline struct ol_acl *ol_acl_locked(const struct ol_object *object)
{
	return rcu_dereference_protected(object->acl, lockdep_is_held(&ol_registry_lock));
}

/* For credentials that need not be the caller's. Nothing is audited. */
static inline bool ol_authority_has_allobj(const struct cred *cred)
{
	return cred->user_ns == &init_user_ns && cap_raised(cred->cap_effective, OL_CAP_ALLOBJ);
}

void ol_acl_free(struct ol_acl *acl);
unsigned int ol_authority_rights(const struct ol_object *subject, const struct cred *cred);
unsigned int ol_authority_viewer_rights(const struct ol_object *subject, const struct cred *cred);
unsigned int ol_authority_common_rights(const struct ol_object *subject);
bool ol_authority_has_slow(const struct ol_object *subject, unsigned int rights);
bool ol_authority_has_any(const struct ol_object *subject, unsigned int rights);
int ol_authority_check_asp(struct ol_object *device);
int ol_authority_check_place(const struct ol_object *object, u64 job_id);
bool ol_authority_may_see(const struct ol_object *object, const struct ol_viewer *viewer);

/* Whether the calling task has all of @rights. This and what follows need RCU. */
static inline bool ol_authority_has(const struct ol_object *subject, unsigned int rights)
{
	if (likely(!rcu_access_pointer(subject->acl) &&
		   (READ_ONCE(subject->public_rights) & rights) == rights))
		return true;
	return ol_authority_has_slow(subject, rights);
}

/* Whether the calling task, in that job, can reach an object and has @rights on it. */
static __always_inline int ol_authority_check(const struct ol_object *object, u64 job_id,
					      unsigned int rights)
{
	if (unlikely(READ_ONCE(object->flags) & (OBJLOCK_OBJECT_QTEMP | OL_OBJECT_IN_ASP))) {
		int error = ol_authority_check_place(object, job_id);

		if (error)
			return error;
	}
	if (!ol_authority_has(object->library, OBJLOCK_EXECUTE))
		return ol_error(LIBRARY_AUTHORITY);
	return ol_authority_has(object->subject, rights) ? 0 : ol_error(OBJECT_AUTHORITY);
}

long ol_authorize_ioctl(struct ol_thread *thread, const struct objlock_authorize __user *user);

#endif
