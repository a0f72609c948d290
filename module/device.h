/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_DEVICE_H
#define OL_DEVICE_H

#include <linux/fs.h>

extern const struct file_operations ol_device_operations;

int ol_device_init(void);
void ol_device_uninit(void);

#endif
