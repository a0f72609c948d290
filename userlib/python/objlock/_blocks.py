# SPDX-License-Identifier: MIT
"""Pairs the end of a with statement with its grant, and releases even if the end is interrupted.

A KeyboardInterrupt can be raised on entry to an __exit__ that is written in Python, before any
try can catch it. But the statement looks __exit__ up before it calls __enter__, and drops what it
found however it ends. So each look-up gives a new callable, and the grant is released when that
is called or, failing that, when it is dropped.
"""

import threading
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any
from weakref import ref

from ._grant import Grant
from ._owners import TaskOwner, current_owner

# The blocks of one lock that were entered by a call, as ExitStack does, and are not yet left.
Unpaired = list[tuple[TaskOwner, Grant]]


class Block:
    """One run of a with statement."""

    __slots__ = ("unpaired", "grant", "guard")

    unpaired: Unpaired
    grant: Grant | None
    guard: Callable[[], object] | None

    def leave(self, kind: object = None, error: object = None, traceback: object = None) -> None:
        if self.grant is None:
            self.guard = None
            _leave_unpaired(self.unpaired)
        else:
            self.grant.release()
            self.guard = self.grant = None

    def leave_async(self, *exception: object) -> Awaitable[None]:
        """Releases before it is awaited, since by then the statement has dropped its callable."""
        self.leave()
        return _nothing()

    def dropped(self, guard: object) -> None:
        """The block stays paired, since the collector may yet close a generator that is in it."""
        self.guard = None
        if self.grant is not None:
            self.grant.release()


async def _nothing() -> None:
    pass


class _ThisThread(threading.local):
    block: Block | None = None


_this_thread = _ThisThread()


def pair(unpaired: Unpaired, grant: Grant) -> Block | None:
    """Gives the grant to the block of the same lock that this thread is entering, if any."""
    block = _this_thread.block
    if block is None or block.guard is None or block.grant or block.unpaired is not unpaired:
        return None
    block.grant = grant
    return block


def _leave_unpaired(unpaired: Unpaired) -> None:
    """Leaves the caller's latest block. If it has none, another thread or task entered it."""
    me = current_owner()
    for entered in sorted(unpaired[::-1], key=lambda entered: entered[0] is not me):
        try:
            unpaired.remove(entered)
        except ValueError:
            continue
        entered[1].release()
        return
    raise RuntimeError("the lock was not entered")


class Exit:
    """The __exit__ or __aexit__ of a class whose instances have _unpaired."""

    def __init__(self, leave: Callable[..., object]) -> None:
        self._leave = leave

    def __get__(self, lock: Any, kind: object = None) -> Callable[..., object]:
        if lock is None:
            return lambda lock, *exception: self.__get__(lock)(*exception)
        block = Block()
        block.unpaired, block.grant = lock._unpaired, None
        # Unlike a bound method, a partial is neither dropped before the call nor kept by its frame.
        end = partial(self._leave, block)
        block.guard = ref(end, block.dropped)
        _this_thread.block = block
        return end
