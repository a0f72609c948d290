# SPDX-License-Identifier: MIT
# The targets of the debug and KCSAN kernels, and the programs that only the first can run.

DEBUG_TESTS := faults fuzz lock_stat
# What CI has time for.
SHORT_DEBUG_TESTS := model storm $(DEBUG_TESTS)
# The debug kernel has no drivers for disks.
DEBUG_SELECTION = $(or $(TESTS),$(if $(SHORT),$(SHORT_DEBUG_TESTS), \
	$(filter-out bound_disks,$(ALL_TESTS)) $(DEBUG_TESTS)))

$(addprefix $(GUEST)/,$(DEBUG_TESTS)): $(GUEST)/%: $$(call objects_of,selftests/debug/%) \
		$(addprefix build/obj/selftests/debug/,inject.o pages.o) $(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -o $@

GUEST_FILES += $(addprefix $(GUEST)/,$(DEBUG_TESTS))

.PHONY: debug-guest test-debug test-kcsan coverage

debug-guest: guest
	@$(VM)/packages debug

test-debug: debug-guest
	@$(VM)/test debug $(DEBUG_SELECTION)

test-kcsan: debug-guest
	@$(VM)/test kcsan $(or $(TESTS),storm)

coverage: debug-guest
	@selftests/debug/coverage $(DEBUG_SELECTION)
