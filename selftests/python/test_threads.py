# SPDX-License-Identifier: MIT
"""Who excludes whom among threads and processes, and what a refusal says."""

import contextlib
import gc
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import objlock
import pytest
from objlock import Lock

from helpers import (ALICE, PATIENCE, Child, enter, held, holder, in_thread, is_free, is_open,
                     until, waiters)


def test_threads_and_processes_that_share_a_lock_take_turns(tmp_path):
    lock, counter = Lock("counter"), os.open(tmp_path / "counter", os.O_RDWR | os.O_CREAT)

    def count(_):
        for _ in range(5):
            with lock:
                size = os.fstat(counter).st_size
                time.sleep(0.001)
                os.ftruncate(counter, size + 1)

    def count_in_threads():
        with ThreadPoolExecutor(10) as pool:
            list(pool.map(count, range(10)))

    children = [Child(count_in_threads) for _ in range(2)]
    count_in_threads()
    for child in children:
        child.result()
    assert os.fstat(counter).st_size == 150
    os.close(counter)


def test_a_thread_may_enter_again():
    lock = Lock("a", timeout=0)
    with lock:
        with lock, Lock("a", timeout=0):
            assert [row.count for row in held()] == [3]
        with pytest.raises(TimeoutError):
            in_thread(enter, lock).result()


def test_acquire_keeps_out_the_next_work_of_its_thread():
    lock = Lock("a", timeout=0)
    with ThreadPoolExecutor(1) as pool:
        grant = pool.submit(lock.acquire).result()
        for work in lock.acquire, lambda: enter(lock):
            with pytest.raises(TimeoutError):
                pool.submit(work).result()
    assert not is_free(lock)
    grant.release()
    assert is_free(lock)


def test_a_dropped_grant_stays_held():
    def drop():
        Lock("dropped").acquire()
        gc.collect()
        return is_free(Lock("dropped"))

    assert Child(drop).result() is False


def test_a_second_release_frees_nothing():
    with Lock("a"):
        with Lock("a") as inner:
            inner.release()
            inner.release()
        assert [row.count for row in held()] == [1]


def test_a_block_can_outlive_its_thread():
    lock = Lock("a")

    def steps():
        with lock:
            yield

    generator, stack = steps(), contextlib.ExitStack()
    for begin, end in ((generator.__next__, generator.close),
                       (lambda: stack.enter_context(lock), stack.close)):
        thread = threading.Thread(target=begin)
        thread.start()
        thread.join()
        assert not is_free(lock)
        end()
        assert is_free(lock)


def test_a_collected_generator_leaves_only_its_own_block():
    lock = Lock("a")

    def steps(cycle):
        with lock:
            yield

    with contextlib.ExitStack() as stack:
        stack.enter_context(lock)
        cycle = []
        cycle.append(steps(cycle))
        next(cycle[0])
        del cycle
        gc.collect()
        assert [row.count for row in held()] == [1]


def test_calls_of_enter_and_exit_leave_the_callers_own_block():
    lock = Lock("a", shared=True)
    assert hasattr(lock, "__exit__")
    lock.__enter__()
    [mine] = held()
    in_thread(lock.__enter__).result()
    lock.__exit__(None, None, None)
    [theirs] = held()
    assert theirs.owner.id != mine.owner.id
    lock.__exit__(None, None, None)
    with pytest.raises(RuntimeError):
        lock.__exit__(None, None, None)


def test_owners_end_with_their_threads():
    def look():
        with Lock("a") as grant:
            [row] = held()
            assert is_open(row.owner.id)
            return row.owner.id, grant

    results = [in_thread(look) for _ in range(50)]
    owners = {result.result()[0] for result in results}
    until(lambda: not any(map(is_open, owners)))


def test_few_owners_outlast_their_grants():
    grants = [Lock("a", shared=True).acquire() for _ in range(100)]
    owners = {row.owner.id for row in held()}
    assert len(owners) == 100
    for grant in grants:
        grant.release()
    assert sum(map(is_open, owners)) <= 8


def test_a_refused_acquire_leaks_no_owner():
    with objlock.Listener() as listener, Lock("a"):
        for _ in range(12):
            with pytest.raises(TimeoutError):
                Lock("a").acquire(timeout=0.02)
        assert sum(map(is_open, {listener.read().lock.owner.id for _ in range(12)})) == 1


def test_an_old_grant_cannot_touch_a_later_one():
    lock = Lock("a")
    old = lock.acquire()
    token = old.token
    old.release()
    with lock.acquire() as new:
        old.release(abandon=True)
        assert not is_free(lock)
        assert token == old.token < new.token


@pytest.mark.parametrize("seconds", [0, 1e-9, 0.3])
def test_a_timeout_names_the_holder(seconds):
    child = holder(Lock("busy"), ALICE)
    start = time.monotonic()
    with pytest.raises(TimeoutError, match=rf"pid {child.pid}, 'python3', uid 1001\) holds") as got:
        enter(Lock("busy", timeout=seconds))
    assert time.monotonic() - start >= seconds
    assert (got.value.blocker.name, got.value.blocker.owner.uid) == ("busy", ALICE)


def test_a_huge_timeout_waits():
    with Lock("a"):
        waiting = [in_thread(enter, Lock("a", timeout=seconds)) for seconds in (2**64 / 1000, 1e99)]
        until(lambda: waiters() == 2)
    assert all(waiter.result().token for waiter in waiting)


def test_what_others_have_written_stays_text():
    holder(Lock("\x1b[2J\n\u202e"), command="\x1b]0;x\a\n")
    with pytest.raises(TimeoutError) as caught:
        enter(Lock("\x1b[2J\n\u202e", timeout=0))
    assert str(caught.value).isprintable()
    assert caught.value.blocker.owner.command == "\x1b]0;x\a\n"


def test_a_deadlock_of_threads_names_its_cycle():
    def b_then_a():
        with Lock("b"), Lock("a"):
            return "done"

    with Lock("a"):
        other = in_thread(b_then_a)
        until(waiters)
        with pytest.raises(objlock.Deadlock, match=r"waits for \*UPDATE on 'b'.*holds") as caught:
            enter(Lock("b", timeout=PATIENCE))
    assert [(row.name, row.status) for row in caught.value.cycle] == [
        ("b", "wait"), ("b", "held"), ("a", "wait"), ("a", "held")]
    assert other.result() == "done"


def test_a_forked_child_neither_has_nor_frees_the_parents_locks():
    lock = Lock("a", timeout=0)
    with contextlib.ExitStack() as stack:
        stack.enter_context(lock)
        grant = Lock("b").acquire()

        def in_child():
            assert is_free(Lock("c"))
            stack.close()
            grant.release()
            enter(lock)

        with pytest.raises(TimeoutError) as caught:
            Child(in_child).result()
        assert caught.value.blocker.owner.pid == os.getpid()
        assert {row.name for row in held()} == {"a", "b"}
        grant.release()


def test_a_process_may_drop_its_privileges():
    def daemon():
        with Lock("a"), Lock("b").acquire():
            os.setuid(ALICE)
        with Lock("c"), Lock("d").acquire():
            return sorted(row.name for row in held())

    assert Child(daemon).result() == ["c", "d"]


def test_a_child_may_close_all_its_files():
    def daemon():
        null = os.open("/dev/null", os.O_RDONLY)
        for fd in inherited:
            os.dup2(null, fd)
        return enter(Lock("a")).token

    before = enter(Lock("a")).token
    inherited = [int(fd) for fd in os.listdir("/proc/self/fd")
                 if os.path.realpath(f"/proc/self/fd/{fd}") == "/dev/objlock"]
    assert inherited
    assert Child(daemon).result() > before
