# SPDX-License-Identifier: MIT
# The test programs as a kselftest collection, for a kernel of the user's own. It has no Python,
# and no drivers for disks.

INSTALL_PATH ?= build/kselftest

.PHONY: kselftest-install
kselftest-install: guest
	@selftests/kselftest/install "$(INSTALL_PATH)" $(filter-out python bound_disks,$(ALL_TESTS))
