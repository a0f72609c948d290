# SPDX-License-Identifier: MIT
# Not part of "make test": it needs root, a Debian mirror and a long time.

.PHONY: test-install
test-install:
	@$(VM)/packages guest deb system
	@selftests/install/run
