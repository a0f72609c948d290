# SPDX-License-Identifier: MIT
# What runs in guests. build/root is the part of their file system that is ours.

KERNELS ?= 6.1 6.12
KERNEL ?= 6.12
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
VM := selftests/vm
GUEST := build/root/selftests

# Each selftests/NAME.c and NAME.sh is a test program, and so is each folder named here.
TEST_FOLDERS := $(filter-out vm lib data,$(notdir $(patsubst %/,%,$(wildcard selftests/*/))))
TEST_SINGLES := $(basename $(notdir $(wildcard selftests/*.c)))
TEST_SCRIPTS := $(notdir $(wildcard selftests/*.sh))
TEST_LIB := $(call objects_of,selftests/lib)
TEST_LIBS := -Lbuild/lib $(patsubst build/lib/lib%.so,-l%,$(LIBRARIES)) -pthread
C_EXAMPLES := $(basename $(notdir $(wildcard Documentation/examples/*.c)))
COBOL_EXAMPLES := $(basename $(notdir $(wildcard Documentation/examples/*.cob)))

.PHONY: setup guest guest-files demo shell test lint
.SECONDARY:
.SECONDEXPANSION:

build/kernel-tools:
	@mkdir -p build
	ln -sfn "$$($(VM)/kernel tools)" $@

build/obj/selftests/%.o: selftests/%.c | build/kernel-tools
	@mkdir -p $(@D)
	$(COMPILE) -Wno-sign-compare -Wno-format-nonliteral -Wno-missing-field-initializers \
		-Iselftests/lib -isystem build/kernel-tools/tools/testing/selftests -c $< -o $@

$(addprefix $(GUEST)/,$(TEST_SINGLES)): $(GUEST)/%: build/obj/selftests/%.o $(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -o $@

# A folder's build.mk, if it has one, adds its files to GUEST_FILES itself.
OWN_RULES := $(wildcard selftests/*/build.mk)
PLAIN_FOLDERS := $(filter-out $(OWN_RULES:selftests/%/build.mk=%),$(TEST_FOLDERS))
$(addprefix $(GUEST)/,$(PLAIN_FOLDERS)): $(GUEST)/%: $$(call objects_of,selftests/%) \
		$(TEST_LIB) $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(filter %.o,$^) $(TEST_LIBS) -o $@

build/root/examples/%: Documentation/examples/%.c $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) $(INCLUDES) $(WARNINGS) $(CFLAGS) $< $(TEST_LIBS) -o $@

build/root/examples/%: Documentation/examples/%.cob $(LIBRARIES) $(wildcard userlib/compat/copy/*)
	@mkdir -p $(@D)
	cobc -x -fstatic-call -I userlib/compat/copy $< -Lbuild/lib -lobjlock-compat \
		-Q -Wl,-rpath-link,build/lib -o $@

GUEST_FILES := $(addprefix $(GUEST)/,$(TEST_SINGLES) $(PLAIN_FOLDERS)) \
	$(addprefix build/root/examples/,$(C_EXAMPLES) $(COBOL_EXAMPLES))
ALL_TESTS := $(sort $(TEST_SINGLES) $(PLAIN_FOLDERS) $(TEST_SCRIPTS:.sh=))
include $(OWN_RULES)

guest-files: userlib $(GUEST_FILES)
	$(MAKE) install DESTDIR=build/root prefix=/usr
	mkdir -p $(GUEST)/lib build/root/examples
	cp -r $(wildcard selftests/*.sh selftests/data) $(VM)/suite $(GUEST)
	cp selftests/lib/*.sh $(GUEST)/lib
	cp -r Documentation/examples/. build/root/examples

setup:
	@$(VM)/packages guest

guest: setup
	@$(MAKE) -s $(JOBS) guest-files

demo: guest
	@$(VM)/run -k $(KERNEL) /examples/demo.sh

shell: guest
	@$(VM)/run -k $(KERNEL) -i sh

test: guest
	@$(if $(TESTS),,$(VM)/test-machine)
	@$(VM)/test "$(KERNELS)" $(or $(TESTS),$(ALL_TESTS))

lint:
	@$(VM)/packages guest lint
	@$(VM)/lint
