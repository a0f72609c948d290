# SPDX-License-Identifier: MIT
"""Ctrl-C, and signals whose handlers return."""

import asyncio
import contextlib
import os
import random
import signal
import sys
import threading
import time

import objlock
import pytest
from objlock import Lock, MultiLock, PathLock

from helpers import descriptors, enter, held, holder, in_thread, until, waiters


@contextlib.contextmanager
def on_alarm(handler):
    before = signal.signal(signal.SIGALRM, handler)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def signal_main_thread(number):
    signal.pthread_kill(threading.main_thread().ident, number)


@pytest.mark.parametrize("take", [enter, Lock.acquire], ids=["with", "acquire"])
def test_ctrl_c_ends_a_wait(take):
    def press():
        until(waiters)
        signal_main_thread(signal.SIGINT)

    holder(Lock("busy"))
    # A shell starts its background commands with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        in_thread(press)
        take(Lock("busy"))
    assert waiters() == 0


def test_handlers_neither_end_nor_lengthen_a_wait():
    holder(Lock("busy"))
    calls, start = [], time.monotonic()

    def handler(*_):
        calls.append(time.monotonic())
        assert calls[-1] - start < 20, "the timeout starts again at each signal"

    with on_alarm(handler), pytest.raises(TimeoutError, match="holds"):
        signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
        enter(Lock("busy", timeout=1))
    assert time.monotonic() - start >= 1
    assert len(calls) > 1


def test_a_wait_keeps_its_place_under_repeated_signals():
    lock, calls = Lock("a"), []
    first = lock.acquire()

    def rival():
        until(waiters)
        signal_main_thread(signal.SIGALRM)
        until(lambda: calls and waiters())
        later = in_thread(enter, lock)
        until(lambda: waiters() == 2)
        until(lambda: signal_main_thread(signal.SIGALRM) or len(calls) > 3)
        first.release()
        return later.result()

    with on_alarm(lambda *_: calls.append(1)):
        other = in_thread(rival)
        assert enter(lock).token < other.result().token


def drive(coroutine):
    """Runs a coroutine that never has to wait, with no event loop to come between."""
    with contextlib.suppress(StopIteration):
        coroutine.send(None)


def by_with(lock):
    with lock:
        pass


def by_async_with(lock):
    async def block():
        async with lock:
            pass

    drive(block())


def interrupt_at(step, work):
    """Raises KeyboardInterrupt at one of the work's calls or returns from C, as a signal can."""
    def profile(frame, event, argument):
        nonlocal step
        if event in ("call", "c_return"):
            step -= 1
            if step < 0:
                raise KeyboardInterrupt

    try:
        sys.setprofile(profile)
        work()
        sys.setprofile(None)
    except KeyboardInterrupt as interrupt:
        return interrupt
    assert step >= 0, "the interrupt was lost"


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
@pytest.mark.parametrize("block", [by_with, by_async_with])
def test_an_interrupt_at_each_step_frees_the_block_and_no_more(block):
    lock, step = MultiLock(Lock("outer"), PathLock("/inner")), 0
    with Lock("outer"):
        before = descriptors()
        # The first time takes more steps, and counting through those would skip later ones.
        block(lock)
        # The exception is kept, as a handler or an interactive session would keep it.
        while interrupt := interrupt_at(step, lambda: block(lock)):
            assert [(row.name, row.count) for row in objlock.locks()] == [("outer", 1)], interrupt
            step += 1
        assert descriptors() == before
    assert step > 10


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
@pytest.mark.parametrize("block", [by_with, by_async_with])
def test_real_interrupts_at_random_moments(block):
    lock = Lock("a")
    with on_alarm(signal.default_int_handler):
        for _ in range(300):
            try:
                signal.setitimer(signal.ITIMER_REAL, random.uniform(0.0001, 0.003))
                while True:
                    block(lock)
            except KeyboardInterrupt:
                assert objlock.locks() == []


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
def test_an_interrupted_grant_passes_on_the_mark_of_abandonment():
    lock, step, seen = Lock("marked"), 0, []

    async def block():
        async with lock as grant:
            seen.append(grant)

    enter(lock)
    lock.acquire().release(abandon=True)
    while not seen:
        interrupt_at(step, lambda: drive(block()))
        step += 1
    assert seen[0].abandoned


def test_an_interrupt_in_a_listing_is_not_lost():
    with MultiLock(Lock("a"), Lock("b")):
        step, listings = 0, []
        while interrupt_at(step, lambda: listings.append(objlock.locks())):
            step += 1
        assert step > 10
        assert {len(listing) for listing in listings} == {2}


def test_ctrl_c_ends_an_event_loop_that_waits():
    async def main():
        asyncio.get_running_loop().call_soon(os.kill, os.getpid(), signal.SIGINT)
        async with Lock("busy"):
            pass

    child = holder(Lock("busy"))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        asyncio.run(main())
    child.kill()
    assert held() == []
