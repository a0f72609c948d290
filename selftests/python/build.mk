# SPDX-License-Identifier: MIT
# Two folders that vm/run lays over a guest's root: Debian's Python with pytest, and our own code.

PYTHON_PACKAGE := $(wildcard userlib/python/objlock/*.py) userlib/python/objlock/py.typed
PYTHON_TESTS := $(wildcard selftests/python/*.py selftests/abi/*.def)
GUEST_PACKAGES := usr/lib/python3/dist-packages

build/python/runtime.done: selftests/python/runtime selftests/python/copy
	rm -rf $(basename $@)
	selftests/python/runtime $(basename $@)
	touch $@

build/python/ours.done: $(PYTHON_PACKAGE) $(PYTHON_TESTS) selftests/python/python.sh
	rm -rf $(basename $@)
	install -D -m 644 -t $(basename $@)/$(GUEST_PACKAGES)/objlock $(PYTHON_PACKAGE)
	install -D -m 644 -t $(basename $@)/selftests/pytest $(PYTHON_TESTS)
	install -t $(basename $@)/selftests selftests/python/python.sh
	selftests/python/copy $(basename $@)
	touch $@

GUEST_FILES += build/python/runtime.done build/python/ours.done
ALL_TESTS += python
