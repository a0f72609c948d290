# SPDX-License-Identifier: MIT
# The pinned ABI: abi.c as a 64-bit and a 32-bit program, and what exports.sh looks at.

PUBLIC_HEADERS := $(wildcard uapi/objlock/*.h userlib/*/objlock/*.h)
# There is no 32-bit libmnl to link the events with.
ABI32_SOURCES := selftests/abi/abi.c selftests/lib/helpers.c selftests/lib/peer.c \
	$(filter-out %/events.c,$(wildcard userlib/libobjlock/*.c))

$(GUEST)/abi: build/obj/selftests/abi/abi.o $(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -o $@

$(GUEST)/abi32: $(ABI32_SOURCES) build/obj/selftests/abi/abi.o
	@mkdir -p $(@D)
	$(filter-out -MMD -MP,$(COMPILE)) -m32 -static -pthread -Wno-sign-compare -Iselftests/lib \
		-isystem build/kernel-tools/tools/testing/selftests $(ABI32_SOURCES) -o $@

$(GUEST)/exported: $(LIBRARIES)
	@mkdir -p $(@D)
	nm --dynamic --defined-only --print-file-name $^ | \
		sed -n 's|^build/lib/\(.*\):[0-9a-f]* [^A] |\1 |p' | LC_ALL=C sort >$@

# Each public header must compile alone, in strict C99 and as C++.
build/headers-checked: $(PUBLIC_HEADERS) $(wildcard uapi/objlock/*.def)
	@mkdir -p $(@D)
	for compiler in "$(CC) -x c -std=c99" "$(CXX) -x c++ -std=c++11"; do \
		for header in $(notdir $(PUBLIC_HEADERS)); do \
			echo "#include <objlock/$$header>" | $$compiler $(INCLUDES) -pedantic-errors \
				-Wall -Wextra -Werror -fsyntax-only - || exit; \
		done; \
	done
	touch $@

GUEST_FILES += $(GUEST)/abi $(GUEST)/abi32 $(GUEST)/exported build/headers-checked
ALL_TESTS += abi abi32
