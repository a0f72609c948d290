# SPDX-License-Identifier: MIT
# Power cuts. The observer and the disk run on the host, and the agents in the guest.

CUTS ?= 200

build/crash/agent: $(addprefix build/obj/selftests/crash/,agent.o machine.o registry.o) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -o $@

build/crash/noflush.so: selftests/crash/noflush.c
	@mkdir -p $(@D)
	$(CC) $(WARNINGS) $(CFLAGS) -shared -fPIC $< -o $@

.PHONY: test-crash
test-crash: setup
	@$(MAKE) -s $(JOBS) userlib build/crash/agent build/crash/noflush.so
	@selftests/crash/run $(KERNEL) $(CUTS) $(SEED)
