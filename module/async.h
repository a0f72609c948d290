/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_ASYNC_H
#define OL_ASYNC_H

struct ol_request;

int ol_async_start(struct ol_request *request);

#endif
