# SPDX-License-Identifier: GPL-2.0

ccflags-y := -I$(src)/uapi -I$(src)/module

obj-m := objlock.o
objlock-y := $(addprefix module/base/, \
	account.o error.o stats.o)
objlock-y += $(addprefix module/table/, \
	deadlock.o fast.o grant.o graph.o hold.o keep.o order.o owner.o park.o queue.o \
	release.o request.o resource.o wait.o word.o worklist.o)
objlock-y += $(addprefix module/jobs/, \
	close.o exit.o job.o join.o kept.o open.o page.o probes.o records.o review.o \
	signal.o space.o stuck.o waitpid.o)
objlock-y += $(addprefix module/registry/, \
	admit.o authority.o authorize.o call.o changes.o ddm.o declare.o describe.o handle.o \
	life.o object.o remote.o report.o resolve.o value.o)
objlock-y += $(addprefix module/fs/, \
	binding.o follow.o guard.o mark.o opens.o path.o wait.o)
objlock-y += $(addprefix module/store/, \
	image.o journal.o service.o sync.o)
objlock-y += $(addprefix module/calls/, \
	async.o bind.o change.o create.o delete.o device.o entry.o events.o fast.o keep.o \
	listing.o lock.o segment.o settings.o use.o value.o)

ifneq ($(CONFIG_DLM),)
obj-m += objlock_dlm.o
objlock_dlm-y := $(addprefix module/cluster/, \
	dlm.o lockspace.o main.o query.o share.o steps.o token.o)
endif

# Both do nothing unless the kernel is configured for them.
ifeq ($(OBJLOCK_COVERAGE),y)
KCOV_INSTRUMENT := y
GCOV_PROFILE := y
endif
