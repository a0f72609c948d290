# SPDX-License-Identifier: MIT
"""Names, paths, slots, objects, records, and several at once."""

import copy
import errno
import gc
import os
import pickle
import subprocess
from pathlib import Path

import objlock
import pytest
from objlock import Lock, MultiLock, ObjectLock, PathLock, RecordLock

from helpers import (ALICE, Child, cl, command, enter, held, holder, in_thread, is_free, until,
                     waiters)


def test_a_name_excludes_the_command():
    with Lock("caf\u00e9"):
        assert command("run", "-n", "-k", "caf\u00e9", "--", "true").returncode == 75
        assert not is_free(Lock("caf\u00e9".encode()))
        assert is_free(Lock("CAF\u00c9"))
    assert command("run", "-n", "-k", "caf\u00e9", "--", "true").returncode == 0


def test_readers_share_and_have_no_token():
    with Lock("a", shared=True) as grant:
        assert grant.token is None
        assert is_free(Lock("a", shared=True))
        assert not is_free(Lock("a"))


def test_long_and_binary_names():
    with Lock("x" * 4096), Lock(b"\0\xff"):
        assert not is_free(Lock("x" * 4096))
        assert is_free(Lock("x" * 4095 + "y"))
        assert is_free(Lock(b"\0\xfe"))
        assert {row.name for row in held()} == {"x" * 223 + "...", "\0\udcff"}


def test_slots():
    lock = Lock("pool", slots=2)
    with lock.acquire() as first, lock.acquire() as second:
        assert first.token < second.token
        assert not is_free(lock)
        assert [(row.state, row.slots) for row in held()] == [("*SLOT", 2)] * 2
        first.release()
        assert is_free(lock)


def test_a_path_is_resolved_when_it_is_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lock, link = PathLock("link"), Path("link")
    for target in "old", "new":
        link.symlink_to(target)
        with lock:
            link.unlink()
            assert [row.name for row in held()] == [str(tmp_path / target)]
            assert not is_free(PathLock(tmp_path / "nowhere" / ".." / target))
        assert held() == []
    assert os.listdir() == []


def test_a_path_that_cannot_be_resolved(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(objlock.Error, match="loop") as caught:
        enter(PathLock(tmp_path / "loop"))
    assert caught.value.errno == errno.ELOOP


def test_object_states(registry):
    with ObjectLock("pay/run", "dtaara", "exclrd") as grant:
        assert grant.token
        assert is_free(ObjectLock("PAY/RUN", state="*SHRRD"))
        assert not is_free(ObjectLock("PAY/RUN", state="*SHRUPD"))


def test_an_object_is_released_though_its_name_comes_to_mean_another():
    cl("CRTDTAARA QGPL/SHADOW")
    with ObjectLock("SHADOW"):
        cl("CRTDTAARA QUSRSYS/SHADOW")
        assert [row.object for row in held()] == ["QGPL/SHADOW"]
    assert held() == []


def test_all_members(registry):
    with ObjectLock("PAY/MASTER/*all", "*FILE"):
        assert {row.object for row in held()} == {"PAY/MASTER/JAN", "PAY/MASTER/FEB"}


@pytest.mark.parametrize("key, other", [(7, 8), (b"\0k", b"\0l")], ids=["number", "bytes"])
def test_records(registry, key, other):
    with RecordLock("PAY/MASTER/FEB", key):
        assert [(row.key, row.state) for row in held() if row.key] == [(key, "*UPDATE")]
        assert not is_free(RecordLock("PAY/MASTER/FEB", key, shared=True))
        assert not is_free(ObjectLock("PAY/MASTER/FEB", "*FILE", "*SHRNUP"))
        assert is_free(RecordLock("PAY/MASTER/FEB", other))
        assert is_free(RecordLock("PAY/MASTER/JAN", key))


def test_several_are_granted_all_or_none(registry):
    parts = [Lock("a", shared=True), PathLock("/b"), ObjectLock("PAY/RUN"),
             RecordLock("PAY/MASTER", "key")]
    with parts[2]:
        waiter = in_thread(enter, MultiLock(*parts))
        until(waiters)
        assert [row.object for row in held()] == ["PAY/RUN"]
    assert [bool(token) for token in waiter.result().tokens] == [False, True, True, True]


def test_several_take_the_shortest_timeout_and_name_the_one_at_fault():
    with Lock("b").acquire(), pytest.raises(TimeoutError, match=r"\] 'b': "):
        enter(MultiLock(Lock("a", timeout=0), Lock("b")))


def test_fifty_at_once():
    with MultiLock(*(Lock(str(number)) for number in range(50))):
        assert len(held()) == 50


def test_a_death_is_told_once_and_tokens_grow():
    lock = Lock("dies")
    first = enter(lock)
    holder(lock).kill()
    second, third = enter(lock), enter(lock)
    assert [grant.abandoned for grant in (first, second, third)] == [False, True, False]
    assert first.token < second.token < third.token


def test_only_a_release_that_says_so_abandons():
    lock = Lock("given up")
    with pytest.raises(ZeroDivisionError), lock:
        1 / 0
    with lock as grant:
        assert not grant.abandoned
        grant.release(abandon=True)
    assert enter(MultiLock(Lock("other"), lock)).abandoned


def test_a_copy_outlives_the_original():
    lock = MultiLock(Lock("original" * 9), PathLock("/b"))
    copies = [pickle.loads(pickle.dumps(lock)), copy.deepcopy(lock)]
    del lock
    gc.collect()
    for lock in copies:
        with lock:
            assert {row.name for row in held()} == {"original" * 9, "/b"}


@pytest.mark.parametrize("source, text", [
    ("Lock('')", "key not valid"),
    ("Lock('x' * 4097)", "key not valid"),
    ("Lock('x' * 65537)", "length"),
    ("Lock('a', slots=0)", "'a'"),
    ("Lock('a', slots=2**32 + 1)", "slots"),
    ("Lock('a', slots=2, shared=True)", "shared"),
    ("Lock('a', timeout=-1)", "timeout"),
    ("Lock('a', timeout=float('nan'))", "timeout"),
    ("PathLock('/a\\0b')", "NUL"),
    ("ObjectLock('PAY/RUN\\0X')", "NUL"),
    ("ObjectLock('PAY/FAR_TOO_LONG')", "FAR_TOO_LONG"),
    ("ObjectLock('PAY/RUN', '*CAKE')", "type"),
    ("ObjectLock('PAY/RUN', state='*MINE')", "state"),
    ("ObjectLock('PAY', '*LIB', '*EXCL')", "cannot take that lock state"),
    ("ObjectLock('*LIBL/MASTER/*ALL', '*FILE')", "library"),
    ("RecordLock('PAY/MASTER', -1)", "record number"),
    ("RecordLock('PAY/MASTER', 2**64)", "record number"),
    ("MultiLock(Lock('a'), RecordLock('PAY/MASTER', 'k' * 256))", "key not valid"),
    ("MultiLock()", "too few"),
    ("MultiLock(*[Lock('a')] * 51)", "too many"),
])
def test_bad_values(registry, source, text):
    with pytest.raises(ValueError, match=text) as caught:
        enter(eval(source))
    assert isinstance(caught.value, objlock.Invalid)


def test_bad_types():
    for source in ("Lock(5)", "Lock(Path('/a'))", "Lock('a', slots=1.5)", "Lock('a', timeout='1')",
                   "PathLock(None)", "RecordLock('A/B', 1.5)", "MultiLock('a')"):
        with pytest.raises(TypeError):
            eval(source)


def test_missing_and_forbidden_objects(registry):
    with pytest.raises(objlock.Error, match="'PAY/NONE': object not found") as caught:
        enter(ObjectLock("PAY/NONE"))
    assert caught.value.errno == errno.ENOENT
    cl("CRTDTAARA PAY/SECRET AUT(*EXCLUDE)")
    with pytest.raises(objlock.Error, match="not authorized to the object"):
        Child(lambda: enter(ObjectLock("PAY/SECRET")), ALICE).result()


def test_an_outsider_is_told_what_to_do():
    os.chmod("/dev/objlock", 0o600)
    try:
        with pytest.raises(objlock.Error, match="usermod -aG objlock"):
            Child(lambda: enter(Lock("a")), ALICE).result()
    finally:
        os.chmod("/dev/objlock", 0o666)


def test_the_example_runs_and_does_not_import_asyncio():
    script = "import sys; exec(open('/examples/hello.py').read()); print('asyncio' in sys.modules)"
    output = subprocess.check_output(["python3", "-c", script], text=True, user=ALICE)
    assert output.startswith("The migration is mine, with token ")
    assert output.endswith("\nFalse\n")


def test_a_program_that_fails_abandons_what_it_acquired():
    script = "import objlock; grant = objlock.Lock('fails').acquire(); exit(3)"
    assert subprocess.call(["python3", "-c", script]) == 3
    assert enter(Lock("fails")).abandoned
