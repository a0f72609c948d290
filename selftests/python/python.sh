#!/bin/sh
# SPDX-License-Identifier: MIT
# The tests of the Python package. conftest.py prints KTAP in place of pytest's own report.
cd /selftests/pytest || exit
exec python3 -m pytest -p no:terminal -p no:cacheprovider -p no:faulthandler --capture=no -W error "$@"
