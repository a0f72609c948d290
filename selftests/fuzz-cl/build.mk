# SPDX-License-Identifier: MIT
# Fuzzing CL's reader, parser, checks and interpreter, on the host and without the device.

SECONDS ?= 60
FUZZ_CL_SOURCES := selftests/fuzz-cl/target.c selftests/fuzz-cl/stubs.c \
	$(patsubst build/obj/%.o,%.c,$(COMPAT_OBJECTS) $(LIB_OBJECTS))

FUZZ_CL_WRAPPED = $(shell awk -F ', ' '/^STUB/ { print $$2 }' selftests/fuzz-cl/stubs.c)

.PHONY: fuzz-cl
build/fuzz-cl/target: $(FUZZ_CL_SOURCES) $(shell find userlib/compat -name '*.h' -o -name '*.def')
	@$(VM)/packages guest debug
	@mkdir -p $(@D)
	clang -std=gnu11 -D_GNU_SOURCE $(INCLUDES) -O1 -g -fsanitize=fuzzer,address,undefined \
		-fno-sanitize-recover=all -fprofile-instr-generate -fcoverage-mapping \
		$(FUZZ_CL_WRAPPED:%=-Wl,--wrap=%) $(FUZZ_CL_SOURCES) -lmnl -o $@

fuzz-cl: build/fuzz-cl/target
	@selftests/fuzz-cl/run $(SECONDS)
