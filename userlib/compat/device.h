/* SPDX-License-Identifier: MIT */
#ifndef COMPAT_DEVICE_H
#define COMPAT_DEVICE_H

/*
 * The process's descriptor of the device, opened at first use and never closed,
 * or a negative errno for objlock_open_advice(). A forked child can go on using it.
 */
int compat_device(void);

#endif
