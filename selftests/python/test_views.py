# SPDX-License-Identifier: MIT
"""Listings and events."""

import asyncio
import dataclasses
import os
import time

import objlock
import pytest
from objlock import Listener, Lock, ObjectLock

from helpers import descriptors, enter, enter_async, in_thread, until, waiters


def test_a_row(registry):
    with ObjectLock("PAY/RUN", state="*SHRNUP"):
        [row] = objlock.locks()
    fields = dataclasses.asdict(row)
    owner = fields.pop("owner")
    assert fields == {
        "name": None, "object": "PAY/RUN", "type": "*DTAARA", "key": None, "state": "*SHRNUP",
        "slots": None, "status": "held", "origin": "explicit", "count": 1,
        "since": pytest.approx(time.time(), abs=30),
    }
    assert (owner["pid"], owner["uid"], owner["command"]) == (os.getpid(), 0, "python3")
    assert str(row).endswith("holds *SHRNUP on PAY/RUN *DTAARA")


def test_only_what_is_contended():
    with Lock("quiet"), Lock("wanted"):
        waiter = in_thread(enter, Lock("wanted"))
        until(waiters)
        assert sorted((row.name, row.status) for row in objlock.locks(contended=True)) == [
            ("wanted", "held"), ("wanted", "wait")]
    waiter.result()


def test_a_listing_of_many_batches():
    grants = [Lock(str(number)).acquire() for number in range(500)]
    assert sorted(int(row.name) for row in objlock.locks()) == list(range(500))
    for grant in grants:
        grant.release()


def test_events_of_a_wait():
    before = descriptors()
    with Listener() as listener:
        with Lock("a"):
            waiter = in_thread(enter, Lock("a"))
            wait = next(listener)
        grant = listener.read(timeout=60)
        waiter.result()
        with pytest.raises(TimeoutError):
            listener.read(timeout=0.05)
    assert (wait.type, wait.lock.name, wait.blocker.status, wait.lost) == ("wait", "a", "held", 0)
    assert (grant.type, grant.lock.owner.id, grant.blocker) == ("grant", wait.lock.owner.id, None)
    assert time.time() - 30 < wait.time <= grant.time
    assert descriptors() == before
    with pytest.raises(ValueError, match="closed"):
        listener.read()


def test_events_in_a_loop():
    async def main():
        with Listener() as listener, Lock("a").acquire():
            task = asyncio.create_task(enter_async(Lock("a", timeout=0.5)))
            types = [(await anext(aiter(listener))).type for _ in range(2)]
            with pytest.raises(TimeoutError):
                await task
            return types

    assert asyncio.run(main()) == ["wait", "timeout"]


def test_lost_events_are_counted():
    def abandon():
        Lock("noisy").acquire().release(abandon=True)

    with Listener() as listener:
        for _ in range(400):
            abandon()
        received = 0
        with pytest.raises(TimeoutError):
            while True:
                received += 1 + listener.read(timeout=0).lost
        abandon()
        last = listener.read(timeout=60)
    assert last.type == "abandon" and last.lost > 0
    assert received + last.lost == 400
