/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_NODES_H
#define COMPAT_NODES_H

#include <stdint.h>

#define COROSYNC_CONF "/etc/corosync/corosync.conf"

/*
 * Takes a node id, or a node's name in corosync's node list in any case.
 * Returns 0, -ESRCH for a node that is not listed, or the errno of the file.
 */
int node_parse(const char *text, uint32_t *id);

#endif
