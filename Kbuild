# SPDX-License-Identifier: GPL-2.0

ccflags-y := -I$(src)/uapi -I$(src)/module

obj-m := objlock.o
objlock-y := $(addprefix module/, \
	account.o admit.o async.o authority.o authorize.o change.o create.o ddm.o deadlock.o \
	declare.o delete.o describe.o device.o dispatch.o events.o exit.o grant.o handle.o \
	hold.o job.o libl.o listing.o lock.o main.o object.o order.o override.o owner.o \
	queue.o quick.o release.o remote.o report.o request.o resolve.o segment.o space.o \
	stats.o use.o wait.o)

ifneq ($(CONFIG_DLM),)
obj-m += objlock_dlm.o
objlock_dlm-y := $(addprefix module/cluster/, \
	dlm.o lockspace.o main.o query.o share.o steps.o)
endif

# Both do nothing unless the kernel is configured for them.
ifeq ($(OBJLOCK_COVERAGE),y)
KCOV_INSTRUMENT := y
GCOV_PROFILE := y
endif
