/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM objlock

#if !defined(OL_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define OL_TRACE_H

#include <linux/tracepoint.h>

#include "registry.h"

#ifndef OL_TRACE_FUNCTIONS
#define OL_TRACE_FUNCTIONS
/* The table calls us for each hold only while somebody is tracing them. */
static int ol_trace_holds(void)
{
	static_branch_inc(&ol_table_traced);
	return 0;
}

static void ol_untrace_holds(void)
{
	static_branch_dec(&ol_table_traced);
}

static int ol_trace_events(void)
{
	atomic_inc(&ol_table_watchers);
	return 0;
}

static void ol_untrace_events(void)
{
	atomic_dec(&ol_table_watchers);
}
#endif

DECLARE_EVENT_CLASS(objlock_hold,
		    TP_PROTO(const struct ol_hold *hold),
		    TP_ARGS(hold),
		    TP_STRUCT__entry(__field(u64, handle)
				     __field(u64, owner)
				     __array(char, name, OBJLOCK_NAME_SIZE)
				     __field(u8, state)
				     __field(u8, origin)
				     __field(u8, key_type)),
		    TP_fast_assign(const struct ol_object *object =
					ol_object_of(hold->resource->lockable);

				   __entry->handle = object->handle;
				   __entry->owner = hold->owner->id;
				   ol_name_copy(__entry->name, object->subject->id.name);
				   __entry->state = ol_public_state(ol_rank_state(hold->rank));
				   __entry->origin = ol_rank_origin(hold->rank);
				   __entry->key_type = hold->resource->key_type;),
		    TP_printk("object=%s handle=%#llx owner=%llu state=%u origin=%u key_type=%u",
			      __entry->name, __entry->handle, __entry->owner, __entry->state,
			      __entry->origin, __entry->key_type));

DEFINE_EVENT_FN(objlock_hold, objlock_grant, TP_PROTO(const struct ol_hold *hold), TP_ARGS(hold),
		ol_trace_holds, ol_untrace_holds);
DEFINE_EVENT_FN(objlock_hold, objlock_release, TP_PROTO(const struct ol_hold *hold), TP_ARGS(hold),
		ol_trace_holds, ol_untrace_holds);

TRACE_EVENT_FN(objlock_event,
	       TP_PROTO(unsigned int type, const struct ol_object *object, u64 owner, u64 blocker),
	       TP_ARGS(type, object, owner, blocker),
	       TP_STRUCT__entry(__field(u64, handle)
				__field(u64, owner)
				__field(u64, blocker)
				__array(char, name, OBJLOCK_NAME_SIZE)
				__field(u32, type)),
	       TP_fast_assign(__entry->handle = object->handle;
			      __entry->owner = owner;
			      __entry->blocker = blocker;
			      ol_name_copy(__entry->name, object->subject->id.name);
			      __entry->type = type;),
	       TP_printk("event=%u object=%s handle=%#llx owner=%llu blocker=%llu", __entry->type,
			 __entry->name, __entry->handle, __entry->owner, __entry->blocker),
	       ol_trace_events, ol_untrace_events);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH registry
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
