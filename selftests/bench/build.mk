# SPDX-License-Identifier: MIT
# A benchmark, not a test. ONLY=group picks one group, and CLOCKS=wall or instructions one clock.

CLOCKS ?= wall instructions

$(GUEST)/bench: $(call objects_of,selftests/bench) $(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -ldb -o $@

.PHONY: bench
bench: guest
	@$(VM)/packages bench
	@$(MAKE) -s $(JOBS) $(GUEST)/bench
	@selftests/bench/run "$(KERNELS)" "$(CLOCKS)" $(ONLY)
