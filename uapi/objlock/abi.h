/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ioctls of /dev/objlock. Documentation/abi.md is the reference.
 *
 * Every struct has one layout for 32-bit and 64-bit programs. Pointers travel
 * as __u64. Reserved and unused input fields must be zero and unknown flags
 * are refused, so both can be given a meaning later. A call that fails changes
 * nothing, and OBJLOCK_IOC_EXPLAIN then says why it failed.
 */
#ifndef _UAPI_OBJLOCK_ABI_H
#define _UAPI_OBJLOCK_ABI_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define OBJLOCK_DEVICE			"/dev/objlock"

#define OBJLOCK_NAME_MAX		10
#define OBJLOCK_NAME_SIZE		12
#define OBJLOCK_KEY_MAX			255
#define OBJLOCK_LOCK_NAME_MAX		4096	/* bytes in the name of a named lock */
#define OBJLOCK_DIGEST_SIZE		32
#define OBJLOCK_SLOTS_MAX		65535
#define OBJLOCK_PATH_SIZE		4096	/* of a bound file, with its NUL */
#define OBJLOCK_ENTRIES_MAX		50
#define OBJLOCK_BASES_MAX		256	/* physical members under a logical one */
#define OBJLOCK_MEMBERS_MAX		32767
#define OBJLOCK_AUTHORITIES_MAX		256	/* private entries of an object */
#define OBJLOCK_OVERRIDES_MAX		256
#define OBJLOCK_NODES_MAX		32
#define OBJLOCK_SYSTEM_LIBS_MAX		15
#define OBJLOCK_PRODUCT_LIBS_MAX	2
#define OBJLOCK_USER_LIBS_MAX		250
#define OBJLOCK_PCBS_MAX		4096
#define OBJLOCK_VALUE_MAX		2000	/* bytes in a data area */
#define OBJLOCK_DIGITS_MAX		24	/* of a decimal one */
#define OBJLOCK_DECIMALS_MAX		9
#define OBJLOCK_LDA_SIZE		1024

/* ---- States, scopes, waits ---- */

enum objlock_state {
	OBJLOCK_SHRRD = 1,
	OBJLOCK_SHRNUP = 2,
	OBJLOCK_SHRUPD = 3,
	OBJLOCK_EXCLRD = 4,
	OBJLOCK_EXCL = 5,
	/* The states of a key. The first implies *SHRRD on its object, and the others *SHRUPD. */
	OBJLOCK_READ_KEY = OBJLOCK_SHRNUP,
	OBJLOCK_UPDATE_KEY = OBJLOCK_EXCL,
	OBJLOCK_SLOT_KEY = OBJLOCK_SHRUPD	/* one of a limited number of updaters */
};

#define OBJLOCK_MAY(state)	(1U << OBJLOCK_##state)
#define OBJLOCK_ALL_STATES	0x3eU

/* The matrix: what others may hold beside @state, as a mask of 1 << state. */
static __inline__ unsigned int objlock_compatible(unsigned int state)
{
	static const __u8 matrix[] = {
		0,
		/* SHRRD */	OBJLOCK_ALL_STATES & ~OBJLOCK_MAY(EXCL),
		/* SHRNUP */	OBJLOCK_MAY(SHRRD) | OBJLOCK_MAY(SHRNUP),
		/* SHRUPD */	OBJLOCK_MAY(SHRRD) | OBJLOCK_MAY(SHRUPD),
		/* EXCLRD */	OBJLOCK_MAY(SHRRD),
		/* EXCL */	0,
	};

	return state < sizeof(matrix) ? matrix[state] : 0;
}

enum objlock_scope {
	OBJLOCK_SCOPE_JOB = 0,
	OBJLOCK_SCOPE_THREAD = 1,
	OBJLOCK_SCOPE_SPACE = 2,	/* the named space, the attached one, or else the job */
	OBJLOCK_SCOPE_OPEN = 3		/* only in rows: an open of a bound file */
};

/*
 * A deadline is nanoseconds on the caller's CLOCK_MONOTONIC, or one of these.
 * When a signal interrupts a default wait, the kernel stores the deadline that
 * it worked out in the caller's struct, so that a restart waits no longer.
 */
#define OBJLOCK_NO_WAIT		0LL
#define OBJLOCK_DEFAULT_WAIT	(-1LL)	/* WAITRCD for keys, WAITFILE for use, else the job's */
#define OBJLOCK_FOREVER		0x7fffffffffffffffLL

/* A stored wait is milliseconds, or one of these. */
#define OBJLOCK_MS_FOREVER	0xffffffffU
#define OBJLOCK_MS_INHERIT	0xfffffffeU	/* file: the job's wait; override: the file's */

/* ---- Types, rights, causes ---- */

#define OBJLOCK_OBJOPR		0x001U
#define OBJLOCK_OBJMGT		0x002U
#define OBJLOCK_OBJEXIST	0x004U
#define OBJLOCK_OBJALTER	0x008U
#define OBJLOCK_OBJREF		0x010U
#define OBJLOCK_READ		0x020U
#define OBJLOCK_ADD		0x040U
#define OBJLOCK_UPD		0x080U
#define OBJLOCK_DLT		0x100U
#define OBJLOCK_EXECUTE		0x200U
#define OBJLOCK_EXCLUDE		0U
#define OBJLOCK_USE		(OBJLOCK_OBJOPR | OBJLOCK_READ | OBJLOCK_EXECUTE)
#define OBJLOCK_CHANGE		(OBJLOCK_USE | OBJLOCK_ADD | OBJLOCK_UPD | OBJLOCK_DLT)
#define OBJLOCK_ALL		0x3ffU
#define OBJLOCK_FROM_AUTL	0x8000U	/* alone, for the public: what the list gives it */

#define OBJLOCK_RULE_THREAD		0x001U	/* takes thread scope */
#define OBJLOCK_RULE_IN_QSYS		0x002U
#define OBJLOCK_RULE_IN_QUSRSYS		0x004U
#define OBJLOCK_RULE_ANYONE_CREATES	0x008U	/* needs no *ADD on QSYS */
#define OBJLOCK_RULE_ACTIVATES		0x010U	/* can be OBJLOCK_OBJECT_ACTIVE */
#define OBJLOCK_RULE_OWNER_DELETES	0x020U	/* only its owner or *ALLOBJ deletes it */
#define OBJLOCK_RULE_DATA_DELETES	0x040U	/* deleting needs a data right but *EXECUTE */
#define OBJLOCK_RULE_IOSYSCFG		0x080U	/* deleting needs *IOSYSCFG */
#define OBJLOCK_RULE_NO_QLIDLTO		0x100U

enum objlock_type {
	OBJLOCK_TYPE_NONE = 0,
#define OBJLOCK_TYPE(name, number, ...) OBJLOCK_TYPE_##name = (number)
#include "types.def"
#undef OBJLOCK_TYPE
	OBJLOCK_TYPE_END	/* grows with the table */
};

enum objlock_cause {
	OBJLOCK_CAUSE_NONE = 0,	/* the errno says it all: EFAULT, ENOMEM, EINTR... */
#define OBJLOCK_CAUSE(name, number, ...) OBJLOCK_CAUSE_##name = (number)
#include "causes.def"
#undef OBJLOCK_CAUSE
	OBJLOCK_CAUSE_END	/* grows with the table */
};

/* ---- Naming an object ---- */

/*
 * Names are padded with NULs and already folded to upper case. A quoted name
 * keeps its quotes.
 */
struct objlock_name {
	char asp[OBJLOCK_NAME_SIZE];	 /* "": the thread's name space; *SYSBAS; a device */
	char library[OBJLOCK_NAME_SIZE]; /* "" or *LIBL; *CURLIB; a name. Libraries are in QSYS */
	char object[OBJLOCK_NAME_SIZE];
	char member[OBJLOCK_NAME_SIZE];	 /* "": the file itself (a lock takes *FIRST); *FIRST */
	__u32 type;
	__u32 reserved;
};

/* The name counts only if the handle is 0. A handle is valid in every job. */
struct objlock_ref {
	__aligned_u64 handle;
	struct objlock_name name;
};

/* ---- Locking ---- */

enum objlock_key_type {
	OBJLOCK_KEY_NONE = 0,
	OBJLOCK_KEY_BYTES = 1,		/* a record's key, a segment, any string */
	OBJLOCK_KEY_NUMBER = 2,		/* a record number; listed as 8 big-endian bytes */
	OBJLOCK_KEY_ROOT = 3,		/* in listings: a database record, held by position */
	OBJLOCK_KEY_ALL = 4,		/* to unlock: every record of the owner's; state is 0 */
	OBJLOCK_KEY_NAME = 5,		/* a named lock, under no object */
	OBJLOCK_KEY_DIGEST = 6		/* a name too long for a key: its start, then its BLAKE2s */
};

struct objlock_entry {
	struct objlock_ref object;	/* zero for a name. A file's member may be *ALL */
	__aligned_u64 key;		/* a pointer; for NUMBER, the number */
	__u8 state;
	__u8 key_type;
	__u16 key_length;		/* of what the pointer leads to */

	__extension__ union {
		__u32 slots;		/* SLOT_KEY: wait until fewer owners than this have one */
		__u32 reserved;
	};
};

#define OBJLOCK_GRANT_ABANDONED	0x1U	/* the previous updater died holding it */

/* Tokens compare by epoch, then counter. Only *EXCL and *EXCLRD get one. */
struct objlock_grant {
	__aligned_u64 handle;		/* the object or member that was locked */
	__aligned_u64 epoch;
	__aligned_u64 counter;
	__u32 flags;
	__u32 reserved;
};

#define OBJLOCK_REQUEST_BARRIER	0x1U	/* is not overtaken by those that tire of waiting */
#define OBJLOCK_REQUEST_RQSRLS	0x2U	/* ask those that have the file open to let go */
#define OBJLOCK_REQUEST_ASYNC	0x4U	/* return a descriptor to poll and collect from */
#define OBJLOCK_REQUEST_ABANDON	0x8U	/* UNLOCK only: tell the next holder, as a death would */

/* UNLOCK uses no grants and no deadline. It releases all that it can. */
struct objlock_request {
	__aligned_u64 entries;		/* struct objlock_entry[count] */
	__aligned_u64 grants;		/* struct objlock_grant[count] to fill, or 0 */
	__aligned_u64 space;		/* a lock space's or task owner's handle, for SCOPE_SPACE */
	__s64 deadline;
	__u16 count;
	__u16 scope;
	__u32 flags;
	__aligned_u64 reserved;
};

/* The short form of a request for one object by handle. */
struct objlock_single {
	__aligned_u64 handle;
	__s64 deadline;			/* 0 to unlock */
	__u16 state;
	__u16 scope;
	__u32 reserved;
};

/*
 * On the descriptor of an asynchronous request, which polls readable once the
 * request has an outcome. Closing it before a grant is collected cancels.
 */
struct objlock_collect {
	__aligned_u64 grants;		/* struct objlock_grant[count] to fill, or 0 */
	__aligned_u64 reserved;
};

/* A lock space with no name, which stands for one line of control in the job that opened it. */
struct objlock_task_owner {
	__aligned_u64 handle;		/* out of OPEN_OWNER; it is also the owner's id */
	__u32 flags;
	__u32 reserved;
};

#define OBJLOCK_FOR_WRITE	0x1U

/* Opens an object, with overrides applied. UNUSE takes back what USE filled in. */
struct objlock_use {
	struct objlock_ref object;	/* in; the handle is also out */
	__s64 deadline;
	__aligned_u64 id;		/* out */
	__aligned_u64 space;		/* out: the space that holds the lock, or 0 */
	__u32 flags;
	__u32 wait_record_ms;		/* out: WAITRCD after overrides */
	__aligned_u64 reserved;
};

enum objlock_segment_op {
	OBJLOCK_SEGMENT_GET = 1,	/* position on root, read segment, reserve it if q_class */
	OBJLOCK_SEGMENT_MODIFY = 2,	/* position on root for update, close segment to others */
	OBJLOCK_SEGMENT_MOVE = 3,	/* position on root; with no database, give up position */
	OBJLOCK_SEGMENT_DEQ = 4,	/* drop q_class from full-function segments */
	OBJLOCK_SEGMENT_DEQ_DEDB = 5,	/* drop every class from DEDB segments */
	OBJLOCK_SEGMENT_COMMIT = 6,
	OBJLOCK_SEGMENT_ROLLBACK = 7
};

#define OBJLOCK_SEGMENT_UPDATE	0x1U	/* an updating PCB: position is exclusive */
#define OBJLOCK_SEGMENT_DEDB	0x2U
#define OBJLOCK_SEGMENT_REPORT	0x4U	/* return OBJLOCK_GRANT_ABANDONED if the segment is */

/* Segments belong to the job. The DEQs return how many reservations they dropped. */
struct objlock_segment {
	struct objlock_ref database;
	__aligned_u64 root;		/* pointer to the database record's key */
	__aligned_u64 segment;		/* pointer to the segment's key, unique in the database */
	__s64 deadline;
	__u16 root_length;
	__u16 segment_length;
	__u16 pcb;			/* the caller's own number, below OBJLOCK_PCBS_MAX */
	__u8 op;
	__u8 q_class;			/* 'A' to 'J', or 0 */
	__u32 flags;
	__u32 reserved[3];
};

/* ---- Kept locks ---- */

struct objlock_keep {
	__aligned_u64 handle;		/* in; out: the object or member that takes will lock */
	__aligned_u64 id;		/* out */
	__aligned_u64 slot;		/* out: the address of its struct objlock_slot */
	__aligned_u64 generation;	/* out: the address of a __u32 that can only be read */
	__u16 state;
	__u16 scope;			/* JOB or THREAD */
	__u32 flags;
	__aligned_u64 reserved;
};

/* GIVE and FORGET use only the id. */
struct objlock_take {
	__aligned_u64 id;
	__s64 deadline;
	__aligned_u64 grant;		/* struct objlock_grant to fill, or 0 */
	__aligned_u64 reserved;
};

#define OBJLOCK_WORD_OPEN	0x1ULL		/* a take needs no system call */
#define OBJLOCK_WORD_WANTED	0x2ULL		/* a give needs one */
#define OBJLOCK_WORD_TAKE	0x4ULL		/* one take */
#define OBJLOCK_WORD_TAKES	0xfffffcULL
#define OBJLOCK_WORD_TOKEN	0x1000000ULL	/* one step of the token, in the top 40 bits */

/* Memory that the kernel shares with the keeper. Each has a cache line to itself. */
struct objlock_slot {
	__aligned_u64 word;
	__aligned_u64 token;		/* has the bits that do not fit in the word */
	__u32 generation;		/* the word is open only while this is the present one */
	__u32 reserved[11];
};

/* The token of the take that left @word, with the slot's @token as it was before that take. */
static __inline__ __u64 objlock_word_token(__u64 word, __u64 token)
{
	return (token & ~(~0ULL / OBJLOCK_WORD_TOKEN)) | word / OBJLOCK_WORD_TOKEN;
}

/* ---- Looking at locks ---- */

/* Ids are never reused. Pids and uids are the viewer's; a pid it cannot see is 0. */
struct objlock_owner {
	__aligned_u64 id;
	__aligned_u64 job;		/* 0 for what a lock space with a name holds */
	__u32 scope;
	__u32 uid;
	__s32 pid;			/* the job's oldest process; a waiter's own */
	__s32 tid;			/* of a thread owner or a waiter */
	__s32 called_pid;		/* the job's newest process, if it has several */
	__u32 node;			/* set, alone, if the owner is on another node */
	char command[16];
	char called_command[16];
	char space[OBJLOCK_NAME_SIZE];
	__u32 reserved;
};

enum objlock_status {
	OBJLOCK_STATUS_HELD = 1,
	OBJLOCK_STATUS_WAIT = 2,
	OBJLOCK_STATUS_REQ = 3		/* waiting asynchronously */
};

enum objlock_origin {
	OBJLOCK_ORIGIN_EXPLICIT = 0,
	OBJLOCK_ORIGIN_USE = 1,
	OBJLOCK_ORIGIN_IMPLIED = 2,	/* by a logical member, a device, a DDM file or a key */
	OBJLOCK_ORIGIN_CHANGE = 3,	/* an object is being created, changed or deleted */
	OBJLOCK_ORIGIN_UNCOLLECTED = 4,
	OBJLOCK_ORIGIN_CLASS = 5,	/* detail is the Q class */
	OBJLOCK_ORIGIN_MODIFIED = 6,
	OBJLOCK_ORIGIN_POSITION = 7	/* detail is the PCB */
};

#define OBJLOCK_LOCK_BARRIER	0x1U

/*
 * A lock that is held or waited for. A row for a member is the lock on its
 * data, and stands for *SHRRD on the member and on the file as well.
 */
struct objlock_lock {
	struct objlock_ref object;	/* zero if the viewer may not see it */
	struct objlock_owner owner;
	__aligned_u64 count;
	__s64 since;			/* nanoseconds on CLOCK_REALTIME */
	__aligned_u64 request;		/* waiter: its id, which grows in order of arrival */
	__aligned_u64 thread;		/* waiter: the owner id of the thread that asked */
	__aligned_u64 attached;		/* waiter: the owner id of that thread's space, or 0 */
	__u32 detail;			/* see the origins; for SLOT_KEY, the slots asked for */
	__u32 flags;
	__u8 state;
	__u8 status;
	__u8 origin;
	__u8 key_type;
	__u16 key_length;
	__u16 reserved[9];
	__u8 key[OBJLOCK_KEY_MAX + 1];
};

/* About the calling thread's latest failed call. */
struct objlock_explain {
	__aligned_u64 cycle;		/* in: struct objlock_lock[capacity] to fill, or 0 */
	__u32 capacity;			/* in */
	__u32 length;			/* rows in the whole cycle: a waiter, its holder, ... */
	__u32 cause;
	__s32 entry;			/* the entry or list item that failed, or -1 */
	__aligned_u64 reserved;
	struct objlock_lock blocker;	/* who was in the way, if its status is not 0 */
};

#define OBJLOCK_LIST_WAITERS	0x1U	/* locks: only where somebody waits */

/*
 * Zero the cursor, then call until the result, a count of rows, is 0. A
 * listing is no snapshot, but has what lasts throughout exactly once.
 */
struct objlock_list {
	__aligned_u64 rows;		/* struct objlock_lock or objlock_object[capacity] */
	__aligned_u64 handle;		/* only this object and what is in it, or 0 */
	__u32 capacity;
	__u32 flags;
	__u32 type;			/* only this type, or 0 */
	__u32 reserved;
	__aligned_u64 cursor[48];
};

/* ---- The registry ---- */

enum objlock_kind {
	OBJLOCK_KIND_PLAIN = 0,		/* a plain *FILE (printer, save...) takes no lock */
	OBJLOCK_KIND_PHYSICAL = 1,	/* *FILE; distributed if related names a *NODGRP */
	OBJLOCK_KIND_LOGICAL = 2,	/* *FILE */
	OBJLOCK_KIND_DDM = 3,		/* *FILE; node and related name the remote file */
	OBJLOCK_KIND_DISPLAY = 4,	/* *DEVD; comes and goes with its message queue */
	OBJLOCK_KIND_APPC = 5,		/* *DEVD */
	OBJLOCK_KIND_INTRA = 6,		/* *DEVD */
	OBJLOCK_KIND_ASP = 7,		/* *DEVD; secondary if related names a primary */
	OBJLOCK_KIND_WORKSTATION = 8	/* *MSGQ; made by the kernel only */
};

#define OBJLOCK_OBJECT_ACTIVE	0x01U	/* varied on, active or available: cannot be deleted */
#define OBJLOCK_OBJECT_SECURED	0x02U	/* *NWSCFG: deleting needs *SECADM */
#define OBJLOCK_OBJECT_CLUSTER	0x04U	/* locked on every node */
#define OBJLOCK_OBJECT_EXPORTED	0x08U	/* a physical file that DDM files may name */
#define OBJLOCK_OBJECT_SYSTEM	0x10U	/* out: exists from load, or is QTEMP */
#define OBJLOCK_OBJECT_QTEMP	0x20U	/* out: is, or is in, the caller's QTEMP */
#define OBJLOCK_OBJECT_BOUND	0x40U	/* out: this object or member is bound to a file */
#define OBJLOCK_OBJECT_UNFINISHED 0x80U	/* is not stored yet, since it is still being made */

enum objlock_value_type {
	OBJLOCK_VALUE_CHAR = 1,		/* any bytes; blanks at first */
	OBJLOCK_VALUE_DEC = 2,		/* packed decimal; zero at first */
	OBJLOCK_VALUE_LGL = 3		/* the character 0 or 1; 0 at first */
};

#define OBJLOCK_FORMAT_SYNC	0x1U	/* each change waits until it is on disk */
#define OBJLOCK_FORMAT_GIVEN	0x2U	/* out: it has been given a value */

/* What a data area holds. To create one, all zero means 32 characters. */
struct objlock_format {
	__u16 length;			/* characters, or digits */
	__u8 type;
	__u8 decimals;			/* how many of the digits follow the point */
	__u32 flags;
};

static __inline__ unsigned int objlock_value_size(const struct objlock_format *format)
{
	return format->type == OBJLOCK_VALUE_DEC ? format->length / 2U + 1 : format->length;
}

/* All zero for a member, which has its file's. */
struct objlock_attributes {
	__u32 kind;
	__u32 flags;
	__u32 wait_file_ms;
	__u32 wait_record_ms;
	__u32 node;
	__u32 reserved[3];
	struct objlock_name related;	/* see the kinds; for a library, its ASP device */
};

/* Creates an object, or a member if the name has one. No library means *CURLIB. */
struct objlock_create {
	struct objlock_name name;
	struct objlock_attributes attributes;
	__aligned_u64 items;		/* logical member: objlock_ref[]; *NODGRP: __u32[] */
	__s64 deadline;
	__u32 count;			/* of items, which for a *DTAARA are its value's bytes */
	__u32 public_rights;		/* 0 for a member */

	__extension__ union {
		__aligned_u64 reserved;
		struct objlock_format format;	/* *DTAARA */
	};
};

#define OBJLOCK_DELETE_RESERVE	 0x1U	/* only check a library, and keep *EXCL for the thread */
#define OBJLOCK_DELETE_UNRESERVE 0x2U	/* give that lock back */

/* Deletes an object, a file with its members, a member, or an empty library. */
struct objlock_delete {
	struct objlock_ref object;
	__s64 deadline;
	__u32 flags;
	__u32 reserved[3];
};

#define OBJLOCK_SET_WAITFILE	0x1U
#define OBJLOCK_SET_WAITRCD	0x2U
#define OBJLOCK_SET_SYNC	0x10U	/* give a data area OBJLOCK_FORMAT_SYNC */
#define OBJLOCK_SET_NO_SYNC	0x20U

struct objlock_change {
	struct objlock_ref object;
	__s64 deadline;			/* CLUSTER and EXPORTED need *EXCL; a *PGM, *SHRRD */
	__u32 set_flags;		/* ACTIVE, CLUSTER, EXPORTED */
	__u32 clear_flags;		/* those, or UNFINISHED alone */
	__u32 set;			/* OBJLOCK_SET_* */
	__u32 wait_file_ms;
	__u32 wait_record_ms;
	__u32 reserved[3];
};

struct objlock_object {
	struct objlock_ref ref;		/* name.asp is its library's ASP device, or "" */
	struct objlock_attributes attributes;
	__aligned_u64 parent;		/* handle of its library, or a member's file */
	__aligned_u64 serial;		/* grows in order of creation */
	__u32 owner;
	__u32 public_rights;
	__u32 rights;			/* the caller's */
	__u32 children;			/* objects in a library, members of a file */
	__u32 items;			/* as in objlock_create */
	__u32 authorities;		/* private entries */
	char autl[OBJLOCK_NAME_SIZE];

	__extension__ union {
		__u32 reserved[3];
		struct objlock_format format;	/* *DTAARA */
	};
};

enum objlock_who {
	OBJLOCK_WHO_USER = 1,
	OBJLOCK_WHO_GROUP = 2,
	OBJLOCK_WHO_PUBLIC = 3
};

struct objlock_authority {
	__u32 who;
	__u32 id;
	__u32 rights;
	__u32 reserved;
};

/* Fills as much of each array as fits; the object has the full counts. */
struct objlock_describe {
	struct objlock_ref ref;
	__aligned_u64 items;		/* as in objlock_create, or 0 */
	__aligned_u64 authorities;	/* struct objlock_authority[], or 0 */
	__u32 item_capacity;
	__u32 authority_capacity;
	__aligned_u64 reserved;
	struct objlock_object object;	/* out */
};

enum objlock_authorize_op {
	OBJLOCK_AUTHORIZE_GRANT = 1,	/* add rights */
	OBJLOCK_AUTHORIZE_REPLACE = 2,	/* set rights; none is *EXCLUDE */
	OBJLOCK_AUTHORIZE_REVOKE = 3,	/* take rights; a private entry left with none goes */
	OBJLOCK_AUTHORIZE_AUTL = 4,	/* secure with a list, or with none */
	OBJLOCK_AUTHORIZE_OWNER = 5	/* give the object to a user; needs *SECADM */
};

struct objlock_authorize {
	struct objlock_ref object;
	struct objlock_authority authority;
	__u32 op;
	char autl[OBJLOCK_NAME_SIZE];
	__aligned_u64 reserved;
};

/* ---- Bound files ---- */

#define OBJLOCK_BINDING_RESTORE		0x1U	/* BIND: keep it if it cannot take effect */
#define OBJLOCK_BINDING_EARLIER_OPENS	0x2U	/* out: opens from before its guard hold no lock */

/* UNBIND uses only the object. */
struct objlock_binding {
	struct objlock_ref object;
	__aligned_u64 path;		/* a canonical path; for GET, room for it or 0 */
	__u32 flags;
	__u32 owner;			/* whose the file has to be. It is input with RESTORE */
	__u32 cause;			/* out: why the file is not guarded, or 0 if it is */
	__u32 reserved[3];
};

/* ---- Values ---- */

#define OBJLOCK_VALUE_PART	0x1U	/* of characters: exactly the length, from the offset */
#define OBJLOCK_VALUE_PEEK	0x2U	/* GET: take no lock, as a save does */

/*
 * GET and SET return the number of bytes. Without PART, GET needs room for the whole value,
 * and SET pads characters with blanks. The object *LDA, with no library, is the job's own.
 */
struct objlock_value {
	struct objlock_ref object;
	__aligned_u64 bytes;		/* a pointer */
	__aligned_u64 space;		/* a lock space or task owner to act for, or 0 */
	__s64 deadline;			/* for the lock: *SHRRD to get, and *SHRUPD to set */
	struct objlock_format format;	/* out of GET. SET: zero, or what the area must have */
	__u32 offset;
	__u32 length;
	__u32 flags;
	__u32 reserved[3];
};

/* ---- Storing the registry ---- */

struct objlock_sync {
	__s64 deadline;
	__aligned_u64 reserved;
};

enum objlock_store_state {
	OBJLOCK_STORE_NONE = 0,		/* no service has run since the module was loaded */
	OBJLOCK_STORE_STARTING = 1,
	OBJLOCK_STORE_RUNNING = 2,
	OBJLOCK_STORE_FAILING = 3,
	OBJLOCK_STORE_STOPPED = 4
};

enum objlock_journal_op {
	OBJLOCK_JOURNAL_OPEN = 1,	/* on the device: returns the journal's descriptor */
	OBJLOCK_JOURNAL_CUT = 2,	/* make a batch of what is not stored yet, to be read() */
	OBJLOCK_JOURNAL_STORED = 3,	/* that batch is on disk, or is not because of the error */
	OBJLOCK_JOURNAL_TOKENS = 4	/* let no local token be less than this one from now on */
};

#define OBJLOCK_JOURNAL_WHOLE	0x1U	/* out of CUT: the batch is the whole registry */
#define OBJLOCK_JOURNAL_UNSTORED 0x2U	/* out of OPEN: a service has cut, but stored nothing */

/* For the one service. Its descriptor polls POLLIN after a change, and POLLPRI for a sync. */
struct objlock_journal {
	__aligned_u64 load;		/* out of OPEN: a random number for this load */
	__aligned_u64 token;		/* TOKENS: in; out: how far tokens have got */
	__u32 op;
	__u32 flags;
	__u32 error;			/* STORED: an errno, or 0 */
	__u32 reserved[3];
};

#define OBJLOCK_IMAGE_DELETED	0x1U	/* it has only the object's handle */
#define OBJLOCK_IMAGE_MAX	32768

/* An object as it was at a cut. Its items, authorities, value and path follow, with no gaps. */
struct objlock_image {
	__u32 size;			/* of it all, rounded up to a multiple of 8 */
	__u32 flags;
	__u32 file_owner;		/* of a binding */
	__u16 path_size;		/* of a binding, with its NUL; else 0 */
	__u16 value_size;		/* 0 if it was never given one */
	struct objlock_object object;
};

/* ---- The job ---- */

#define OBJLOCK_JOB_SET_WAIT	0x1U
#define OBJLOCK_JOB_SET_MAXQ	0x2U
#define OBJLOCK_JOB_SET_SPACE	0x4U	/* attach the thread; 0 detaches */
#define OBJLOCK_JOB_SET_ALLOW	0x8U
#define OBJLOCK_JOB_SET_SWITCHES 0x20U

#define OBJLOCK_MAXQ_NONE	0xffffffffU

/* SET_JOB takes the fields named in "set"; GET_JOB fills in all the others. */
struct objlock_job {
	__aligned_u64 id;
	__aligned_u64 thread;
	__aligned_u64 space;		/* handle of the attached lock space */
	__u32 set;
	__u32 default_wait_ms;
	__u32 maxq;
	__u32 allow_join;		/* 1: this process's descendants may join */
	__u32 processes;

	__extension__ union {
		__u32 reserved[5];

		__extension__ struct {
			__u8 switches;		/* the first is bit 0 */
			__u8 switch_mask;	/* SET: those to change */
		};
	};
};

#define OBJLOCK_LIBL_THREAD	0x1U	/* set: the thread's own; get: it has its own */
#define OBJLOCK_LIBL_RESET	0x2U	/* set: back to the job's list, or the initial one */

struct objlock_libl {
	__u32 flags;
	__u16 system_count;
	__u16 product_count;
	__u16 user_count;
	__u16 reserved[5];
	char asp_group[OBJLOCK_NAME_SIZE];
	char system[OBJLOCK_SYSTEM_LIBS_MAX][OBJLOCK_NAME_SIZE];
	char product[OBJLOCK_PRODUCT_LIBS_MAX][OBJLOCK_NAME_SIZE];
	char current_library[OBJLOCK_NAME_SIZE];
	char user[OBJLOCK_USER_LIBS_MAX][OBJLOCK_NAME_SIZE];
};

#define OBJLOCK_OVERRIDE_DELETE	0x1U	/* with no file, every override */

/* Redirects a file name for USE, keys and segments. Empty parts of "to" stay as asked. */
struct objlock_override {
	char file[OBJLOCK_NAME_SIZE];
	__u32 flags;
	struct objlock_name to;
	__u32 wait_file_ms;
	__u32 wait_record_ms;
	__aligned_u64 reserved;
};

/* ---- The module ---- */

#define OBJLOCK_FEATURE_OBJECTS		0x01U
#define OBJLOCK_FEATURE_ASYNC		0x02U
#define OBJLOCK_FEATURE_EVENTS		0x04U
#define OBJLOCK_FEATURE_KEYS		0x08U
#define OBJLOCK_FEATURE_SEGMENTS	0x10U
#define OBJLOCK_FEATURE_CLUSTER		0x20U	/* the bridge is loaded */

struct objlock_features {
	__aligned_u64 features;
	__u32 type_end;			/* the module's OBJLOCK_TYPE_END */
	__u32 reserved[5];
};

struct objlock_stats {
	/* Now. Objects include members and each job's QTEMP. */
	__aligned_u64 objects, spaces, jobs, threads, locks, keys, waiters;
	/* Since load. */
	__aligned_u64 grants, waits, wakeups, refusals, timeouts, deadlocks, abandonments;

	__extension__ union {
		__aligned_u64 reserved[18];

		__extension__ struct {
			__u32 store_state;
			__u32 store_error;	/* the errno that it is failing with */
		};
	};
};

enum objlock_cluster_op {
	OBJLOCK_CLUSTER_STATUS = 0,
	OBJLOCK_CLUSTER_JOIN = 1,
	OBJLOCK_CLUSTER_LEAVE = 2
};

enum objlock_cluster_state {
	OBJLOCK_CLUSTER_OUT = 0,
	OBJLOCK_CLUSTER_JOINING = 1,
	OBJLOCK_CLUSTER_RUNNING = 2,
	OBJLOCK_CLUSTER_STOPPED = 3	/* recovering, or without quorum */
};

/* Only STATUS fills in the rest. Nodes are corosync's node ids. */
struct objlock_cluster {
	__u32 op;
	__u32 state;
	__u32 node;
	__u32 count;
	__u32 nodes[OBJLOCK_NODES_MAX];
	__aligned_u64 reserved[4];
};

#define OBJLOCK_IOC_MAGIC	0xBE

#define OBJLOCK_IOC_FEATURES	 _IOR(OBJLOCK_IOC_MAGIC, 0x40, struct objlock_features)
#define OBJLOCK_IOC_STATS	 _IOR(OBJLOCK_IOC_MAGIC, 0x41, struct objlock_stats)
#define OBJLOCK_IOC_EXPLAIN	 _IOWR(OBJLOCK_IOC_MAGIC, 0x42, struct objlock_explain)
#define OBJLOCK_IOC_LOCK	 _IOWR(OBJLOCK_IOC_MAGIC, 0x43, struct objlock_request)
#define OBJLOCK_IOC_UNLOCK	 _IOW(OBJLOCK_IOC_MAGIC, 0x44, struct objlock_request)
#define OBJLOCK_IOC_LOCK_ONE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x45, struct objlock_single)
#define OBJLOCK_IOC_UNLOCK_ONE	 _IOW(OBJLOCK_IOC_MAGIC, 0x46, struct objlock_single)
#define OBJLOCK_IOC_COLLECT	 _IOW(OBJLOCK_IOC_MAGIC, 0x47, struct objlock_collect)
#define OBJLOCK_IOC_USE		 _IOWR(OBJLOCK_IOC_MAGIC, 0x48, struct objlock_use)
#define OBJLOCK_IOC_UNUSE	 _IOW(OBJLOCK_IOC_MAGIC, 0x49, struct objlock_use)
#define OBJLOCK_IOC_SEGMENT	 _IOWR(OBJLOCK_IOC_MAGIC, 0x4a, struct objlock_segment)
#define OBJLOCK_IOC_LIST_LOCKS	 _IOWR(OBJLOCK_IOC_MAGIC, 0x4b, struct objlock_list)
#define OBJLOCK_IOC_LIST_OBJECTS _IOWR(OBJLOCK_IOC_MAGIC, 0x4c, struct objlock_list)
#define OBJLOCK_IOC_CREATE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x4d, struct objlock_create)
#define OBJLOCK_IOC_DELETE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x4e, struct objlock_delete)
#define OBJLOCK_IOC_CHANGE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x4f, struct objlock_change)
#define OBJLOCK_IOC_DESCRIBE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x50, struct objlock_describe)
#define OBJLOCK_IOC_AUTHORIZE	 _IOW(OBJLOCK_IOC_MAGIC, 0x51, struct objlock_authorize)
#define OBJLOCK_IOC_GET_JOB	 _IOR(OBJLOCK_IOC_MAGIC, 0x52, struct objlock_job)
#define OBJLOCK_IOC_SET_JOB	 _IOW(OBJLOCK_IOC_MAGIC, 0x53, struct objlock_job)
#define OBJLOCK_IOC_JOIN	 _IO(OBJLOCK_IOC_MAGIC, 0x54)	/* the argument is flags: 0 */
#define OBJLOCK_IOC_GET_LIBL	 _IOR(OBJLOCK_IOC_MAGIC, 0x55, struct objlock_libl)
#define OBJLOCK_IOC_SET_LIBL	 _IOW(OBJLOCK_IOC_MAGIC, 0x56, struct objlock_libl)
#define OBJLOCK_IOC_OVERRIDE	 _IOW(OBJLOCK_IOC_MAGIC, 0x57, struct objlock_override)
#define OBJLOCK_IOC_CLUSTER	 _IOWR(OBJLOCK_IOC_MAGIC, 0x58, struct objlock_cluster)
#define OBJLOCK_IOC_KEEP	 _IOWR(OBJLOCK_IOC_MAGIC, 0x59, struct objlock_keep)
#define OBJLOCK_IOC_TAKE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x5a, struct objlock_take)
#define OBJLOCK_IOC_GIVE	 _IOW(OBJLOCK_IOC_MAGIC, 0x5b, struct objlock_take)
#define OBJLOCK_IOC_FORGET	 _IOW(OBJLOCK_IOC_MAGIC, 0x5c, struct objlock_take)
#define OBJLOCK_IOC_OPEN_OWNER	 _IOWR(OBJLOCK_IOC_MAGIC, 0x5d, struct objlock_task_owner)
#define OBJLOCK_IOC_CLOSE_OWNER	 _IOW(OBJLOCK_IOC_MAGIC, 0x5e, struct objlock_task_owner)
#define OBJLOCK_IOC_BIND	 _IOW(OBJLOCK_IOC_MAGIC, 0x5f, struct objlock_binding)
#define OBJLOCK_IOC_UNBIND	 _IOW(OBJLOCK_IOC_MAGIC, 0x60, struct objlock_binding)
#define OBJLOCK_IOC_GET_BINDING	 _IOWR(OBJLOCK_IOC_MAGIC, 0x61, struct objlock_binding)
#define OBJLOCK_IOC_GET_VALUE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x62, struct objlock_value)
#define OBJLOCK_IOC_SET_VALUE	 _IOWR(OBJLOCK_IOC_MAGIC, 0x63, struct objlock_value)
#define OBJLOCK_IOC_SYNC	 _IOWR(OBJLOCK_IOC_MAGIC, 0x64, struct objlock_sync)
#define OBJLOCK_IOC_JOURNAL	 _IOWR(OBJLOCK_IOC_MAGIC, 0x65, struct objlock_journal)

#endif
