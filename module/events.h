/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_EVENTS_H
#define OL_EVENTS_H

#include <objlock/netlink.h>

#include "report.h"

int ol_events_init(void);
void ol_events_uninit(void);
bool ol_events_wanted(void);
void ol_event(unsigned int type, const struct ol_sighting *lock, const struct ol_sighting *blocker);
void ol_event_object(unsigned int type, const struct ol_object *object,
		     const struct ol_thread *thread);

#endif
