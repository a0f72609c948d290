# SPDX-License-Identifier: MIT
"""Reports in KTAP, and checks that each test leaves nothing behind."""

import faulthandler
import gc

import objlock
import pytest

from helpers import Child, cl

HANG_SECONDS = 300

problems = []
reported = []


def say(text):
    print(text, flush=True)


def comment(text):
    say("\n".join("# " + line for line in str(text).splitlines()))


def pytest_configure(config):
    # The terminal's plugin would define this, and a failed assertion asks for it.
    config.option.verbose = 0


def pytest_collectreport(report):
    if not report.passed:
        comment(report.longrepr)
        say(f"not ok 0 collecting {report.nodeid}")


def pytest_collection_finish(session):
    say(f"KTAP version 1\n1..{len(session.items)}")
    # Looking through all that pytest has loaded would slow each later collection.
    gc.freeze()


def pytest_runtest_logstart():
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)


def pytest_runtest_logreport(report):
    if not report.passed:
        problems.append(report.longrepr)


def pytest_runtest_logfinish(nodeid):
    faulthandler.cancel_dump_traceback_later()
    reported.append(nodeid)
    for problem in problems:
        comment(problem)
    say(f"{'not ok' if problems else 'ok'} {len(reported)} {nodeid}")
    problems.clear()


@pytest.fixture(autouse=True)
def nothing_is_left():
    before = objlock.locks()
    yield
    Child.kill_all()
    assert [row for row in objlock.locks() if row not in before] == []


@pytest.fixture(scope="session")
def registry():
    cl("CRTLIB PAY", "CRTDTAARA PAY/RUN", "CRTPF PAY/MASTER MBR(JAN)", "ADDPFM PAY/MASTER FEB")
