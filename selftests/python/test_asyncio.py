# SPDX-License-Identifier: MIT
"""Tasks: exclusion, cancelling and deadlock."""

import asyncio
import contextlib
import functools
import os
import signal
import threading

import objlock
import pytest
from objlock import Lock

from helpers import (PATIENCE, Child, descriptors, enter, enter_async, held, holder, is_free,
                     is_open, until, until_async, waiters)


def in_loop(test):
    return functools.wraps(test)(lambda **arguments: asyncio.run(test(**arguments)))


@in_loop
async def test_many_tasks_take_turns_in_order_with_no_thread():
    lock, order = Lock("a"), []
    until(lambda: threading.active_count() == 1)
    before = descriptors(), len(os.listdir("/proc/self/task"))

    async def work(number):
        async with lock:
            order.append(number)
            await asyncio.sleep(0)
            order.append(number)
            assert len(os.listdir("/proc/self/task")) <= before[1]

    tasks = [asyncio.create_task(work(number)) for number in range(200)]
    await asyncio.gather(*tasks)
    assert order == sorted(list(range(200)) * 2)
    assert descriptors() == before[0]


@in_loop
async def test_an_owner_ends_with_its_task_though_the_task_is_kept():
    async def look():
        async with Lock("a") as grant:
            [row] = held()
            assert is_open(row.owner.id)
            return row.owner.id, grant

    task = asyncio.create_task(look())
    owner, _ = await task
    await until_async(lambda: not is_open(owner))


@in_loop
async def test_a_task_may_enter_again_but_not_its_children():
    lock = Lock("a", timeout=0)
    async with lock, lock:
        assert enter(lock).token
        with pytest.raises(TimeoutError):
            await asyncio.create_task(enter_async(lock))
        with pytest.raises(TimeoutError):
            await asyncio.to_thread(enter, lock)


@in_loop
async def test_a_timeout_names_the_holder_and_the_loop_runs_meanwhile():
    child = holder(Lock("busy"))
    task = asyncio.create_task(enter_async(Lock("busy", timeout=1)))
    await asyncio.sleep(0)
    assert not task.done()
    with pytest.raises(TimeoutError, match=f"pid {child.pid}"):
        await task


@in_loop
async def test_a_death_wakes_a_task():
    child = holder(Lock("dies in a loop"))
    task = asyncio.create_task(Lock("dies in a loop").acquire_async())
    await until_async(waiters)
    child.kill()
    with await task as grant:
        assert grant.abandoned and grant.token
        assert not is_free(Lock("dies in a loop"))


@pytest.mark.parametrize("take", [enter_async, Lock.acquire_async], ids=["with", "acquire"])
@pytest.mark.parametrize("granted", [False, True], ids=["waiting", "just granted"])
@in_loop
async def test_cancelling_leaves_nothing(take, granted):
    lock = Lock("a")
    with lock.acquire() as first:
        before = descriptors()
        task = asyncio.create_task(take(lock))
        await until_async(waiters)
        if granted:
            first.release()
            until(lambda: [row.origin for row in held()] == ["uncollected"])
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert len(objlock.locks()) == (0 if granted else 1)
        assert descriptors() == before


@in_loop
async def test_cancelling_a_holder_releases():
    async def hold():
        async with Lock("a"):
            await asyncio.Event().wait()

    with pytest.raises(TimeoutError):
        await asyncio.wait_for(hold(), 0.1)
    assert held() == []


@in_loop
async def test_a_forked_child_does_not_keep_a_cancelled_wait():
    with Lock("a").acquire():
        task = asyncio.create_task(enter_async(Lock("a")))
        await until_async(waiters)
        Child(signal.pause)
        task.cancel()
        await until_async(lambda: not waiters())
    assert held() == []


@in_loop
async def test_a_block_can_outlive_its_task():
    async with contextlib.AsyncExitStack() as stack:
        await asyncio.create_task(stack.enter_async_context(Lock("a")))
        await asyncio.sleep(0)
        assert not is_free(Lock("a"))
    assert held() == []


@pytest.mark.parametrize("size", [2, 20])
@in_loop
async def test_a_ring_of_tasks_has_one_victim(size):
    barrier = asyncio.Barrier(size)

    async def work(number):
        async with Lock(str(number)):
            await barrier.wait()
            await enter_async(Lock(str((number + 1) % size), timeout=PATIENCE))

    [error] = filter(None, await asyncio.gather(*map(work, range(size)), return_exceptions=True))
    assert isinstance(error, objlock.Deadlock)
    assert len(error.cycle) == 2 * size
    assert str(error).endswith("and 24 more") == (size == 20)


@in_loop
async def test_a_request_that_is_refused_at_once():
    with pytest.raises(objlock.Error, match="library not found"):
        await enter_async(objlock.ObjectLock("NO/SUCH"))
