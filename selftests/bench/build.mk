# SPDX-License-Identifier: MIT
# A benchmark, not a test. CLOCKS=wall or instructions picks one clock. ONLY picks groups, or rows
# of the groups growth and stalls, perhaps with another size: ONLY="alone stalls/ring=1000".

CLOCKS ?= wall instructions

$(GUEST)/bench: $(call objects_of,selftests/bench) $(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -ldb -o $@

# The test of growth plays the benchmark's loads.
$(GUEST)/growth: $(addprefix build/obj/selftests/bench/,load.o queues.o)

build/python/ours/selftests/bench.py: selftests/bench/python.py build/python/ours.done
	selftests/python/copy build/python/ours /usr/lib/python3/dist-packages/filelock
	cp $< $@

.PHONY: bench
bench: guest
	@$(VM)/packages bench
	@$(MAKE) -s $(JOBS) $(GUEST)/bench build/python/ours/selftests/bench.py
	@selftests/bench/run "$(KERNELS)" "$(CLOCKS)" $(ONLY)
