# SPDX-License-Identifier: MIT
# Fuzzing CL's reader, parser and checks, on the host and without the device.

SECONDS ?= 60
FUZZ_CL_SOURCES := selftests/fuzz-cl/target.c \
	$(patsubst build/obj/%.o,%.c,$(COMPAT_OBJECTS) $(LIB_OBJECTS))

.PHONY: fuzz-cl
build/fuzz-cl/target: $(FUZZ_CL_SOURCES) $(shell find userlib/compat -name '*.h' -o -name '*.def')
	@$(VM)/packages guest debug
	@mkdir -p $(@D)
	clang -std=gnu11 -D_GNU_SOURCE $(INCLUDES) -O1 -g -fsanitize=fuzzer,address,undefined \
		-fno-sanitize-recover=all -fprofile-instr-generate -fcoverage-mapping \
		$(FUZZ_CL_SOURCES) -lmnl -o $@

fuzz-cl: build/fuzz-cl/target
	@selftests/fuzz-cl/run $(SECONDS)
