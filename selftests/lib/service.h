/* SPDX-License-Identifier: MIT */
/* Running the service from C. These leave the device closed, so the module can be reloaded. */
#ifndef SELFTESTS_SERVICE_H
#define SELFTESTS_SERVICE_H

#include "helpers.h"

/* Returns its pid once it is ready. It dies with its parent. */
pid_t service_start(const char *folder);
void service_stop(pid_t service, int signal);
void reload_module(void);

#endif
