/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_SEGMENT_H
#define OL_SEGMENT_H

#include "job.h"

void ol_segments_release(struct ol_job *job);
void ol_segments_free(struct ol_segments *segments);
long ol_segment_ioctl(struct ol_thread *thread, struct objlock_segment __user *user);

#endif
