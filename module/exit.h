/* SPDX-License-Identifier: GPL-2.0 */
#ifndef OL_EXIT_H
#define OL_EXIT_H

#include <linux/fs.h>

#include "owner.h"

struct ol_process;
struct task_struct;
struct work_struct;

int ol_exit_init(void);
void ol_exit_uninit(void);
void ol_exit_flush(void);
enum ol_fate ol_exit_fate(struct task_struct *task);
bool ol_exit_leave(struct ol_process *process, enum ol_fate fate);
void ol_exit_finish_process(struct ol_process *process);
void ol_exit_forget_ended_jobs(void);
void ol_exit_file_released(const struct file_operations *device);
void ol_exit_thread_work(struct work_struct *work);
void ol_exit_process_work(struct work_struct *work);

#endif
