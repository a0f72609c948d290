# SPDX-License-Identifier: MIT
"""The values of data areas."""

import asyncio
import errno
import os
import signal
import subprocess
import time
from decimal import Decimal

import objlock
import pytest
from objlock import DataArea

from helpers import ALICE, Child, cl, command, holder, in_thread, until, waiters


def area(name, definition, **options):
    cl(f"CRTDTAARA QGPL/{name} {definition}")
    return DataArea(f"qgpl/{name}", **options)


def test_characters_are_any_bytes():
    text = area("BYTES", "*CHAR 260")
    assert text.get() == b" " * 260
    text.set(bytes(range(256)))
    assert text.get() == bytes(range(256)) + b"    "
    text.set("caf\u00e9")
    assert text.get().rstrip() == "caf\u00e9".encode()
    assert DataArea("BYTES", encoding="utf-8").get(length=5) == "caf\u00e9"
    DataArea("BYTES", encoding="latin-1").set("\u00e9")
    assert text.get(length=2) == b"\xe9 "
    for size in 261, 2001:
        with pytest.raises(objlock.Invalid, match="fit"):
            text.set(b"x" * size)


def test_parts():
    text = area("PARTS", "*CHAR 8 'ABCDEFGH'")
    text.set(b"x", offset=1)
    text.set(b"y", offset=3, length=2)
    assert text.get() == b"AxCy FGH"
    assert (text.get(offset=6), text.get(offset=2, length=2)) == (b"GH", b"Cy")
    for part in {"offset": 8}, {"offset": -1}, {"length": 0}, {"offset": 7, "length": 2}:
        with pytest.raises(objlock.Invalid):
            text.get(**part)
        with pytest.raises(objlock.Invalid):
            text.set(b"z", **part)
    with pytest.raises(objlock.Invalid):
        text.set(b"zz", length=1)
    assert text.get() == b"AxCy FGH"


def test_numbers_and_logicals_are_exact():
    number, flag = area("NUMBER", "*DEC (24 9)"), area("FLAG", "*LGL")
    for value in Decimal("-999999999999999.999999999"), Decimal("1E-9"), Decimal("0E-99"), 42:
        number.set(value)
        assert number.get() == value
    for value in "1E15", "1E-10", "NaN", "Infinity", "1E+999999999":
        with pytest.raises(objlock.Invalid, match="cannot hold"):
            number.set(Decimal(value))
    assert flag.get() is False
    flag.set(True)
    assert flag.get() is True
    for wrong, value in (number, 1.5), (number, True), (number, "1"), (flag, 1), (flag, b"1"):
        with pytest.raises(TypeError):
            wrong.set(value)
    with pytest.raises(objlock.Invalid, match="no parts"):
        number.get(length=1)
    assert " 42.000000000\n" in command("cl", "-c", "DSPDTAARA NUMBER").stdout


def test_the_local_data_area_is_the_jobs():
    DataArea("*LDA").set("mine", offset=1020)
    assert in_thread(DataArea("*lda").get).result() == b"mine".rjust(1024)
    assert Child(DataArea("*LDA").get).result() == b" " * 1024


def test_a_block_or_a_grant_lets_only_its_owner_in():
    count = area("GUARDED", "*DEC 5", timeout=0)
    with count.lock("*EXCL"):
        count.set(1)
        with pytest.raises(objlock.Timeout) as refusal:
            in_thread(count.get).result()
        assert refusal.value.blocker.state == "*EXCL"
    with count.lock().acquire() as grant:
        assert count.get() == 1
        with pytest.raises(objlock.Timeout):
            count.set(2)
        in_thread(lambda: count.set(3, grant=grant)).result()
    with pytest.raises(objlock.Invalid, match="released"):
        count.set(4, grant=grant)
    assert count.get() == 3


def test_threads_tasks_and_processes_draw_each_number_once():
    count = area("DRAWN", "*DEC 9")

    def draw():
        for _ in range(20):
            with count.lock():
                count.set(count.get() + 1)

    async def draw_async():
        async with count.lock():
            number = count.get()
            await asyncio.sleep(0)
            count.set(number + 1)

    async def tasks():
        await asyncio.gather(*(draw_async() for _ in range(20)))

    others = [Child(draw), in_thread(draw), in_thread(draw)]
    asyncio.run(tasks())
    for other in others:
        other.result()
    assert count.get() == 80


def test_a_signal_neither_ends_nor_lengthens_a_wait():
    busy = area("BUSY", "*CHAR 1", timeout=0.5)
    child = holder(busy.lock("*EXCL"))
    handled, start = [], time.monotonic()
    usual = signal.signal(signal.SIGALRM, lambda *_: handled.append(1))
    signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
    try:
        with pytest.raises(objlock.Timeout):
            busy.get()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert handled and time.monotonic() - start >= 0.5
    writer = in_thread(DataArea("BUSY").set, "x")
    until(waiters)
    child.kill()
    writer.result()
    assert busy.get() == b"x"


def test_errors_name_the_cause():
    guarded = area("READONLY", "*CHAR 1 'a' AUT(*USE)")
    assert Child(guarded.get, ALICE).result() == b"a"
    with pytest.raises(objlock.Error, match="not authorized to the object"):
        Child(lambda: guarded.set("b"), ALICE).result()
    with pytest.raises(objlock.Error, match="'ABSENT': object not found"):
        DataArea("ABSENT").get()


def test_sync_needs_the_service(tmp_path):
    with pytest.raises(objlock.Error, match="not running") as refusal:
        objlock.sync()
    assert refusal.value.errno == errno.ENOTCONN
    folders = {"STATE_DIRECTORY": tmp_path / "state", "RUNTIME_DIRECTORY": tmp_path / "run"}
    with subprocess.Popen("/usr/libexec/objlock/objlockd", env=os.environ | folders) as service:
        try:
            until(lambda: "running" in command("stats").stdout)
            area("STORED", "*CHAR 9").set("on a disk")
            objlock.sync(timeout=60)
            assert any(b"on a disk" in file.read_bytes() for file in tmp_path.glob("state/*"))
        finally:
            service.terminate()
