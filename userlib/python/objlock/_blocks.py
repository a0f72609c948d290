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


class Blocks:
    """The blocks of one lock that were entered by a call, as ExitStack does, and are not left."""

    def __init__(self) -> None:
        self._unpaired: list[tuple[TaskOwner, Grant]] = []

    def coming(self) -> "Block | None":
        """The block whose __exit__ this thread has just looked up, if any."""
        block, _this_thread.block = _this_thread.block, None
        return block if block and block.blocks is self else None

    def enter(self, block: "Block | None", owner: TaskOwner, grant: Grant) -> None:
        # The callable is in no variable here, where a traceback would keep it from being dropped.
        if block and block.end():
            block.grant = grant
            block.guard = ref(block.end(), block.leave)
        else:
            self._unpaired.append((owner, grant))

    def leave_unpaired(self) -> None:
        """Leaves the caller's latest block. If it has none, another thread or task entered it."""
        me, entered = current_owner(), self._unpaired[::-1]
        for pair in sorted(entered, key=lambda pair: pair[0] is not me):
            try:
                self._unpaired.remove(pair)
            except ValueError:
                continue
            pair[1].release()
            return
        raise RuntimeError("the lock was not entered")


class Block:
    """One run of a with statement."""

    __slots__ = ("blocks", "end", "grant", "guard")

    end: Callable[[], object]

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.grant: Grant | None = None
        self.guard: object = None

    def leave(self, *exception: object) -> None:
        if self.grant:
            self.grant.release()
            self.guard = self.grant = None
        else:
            self.blocks.leave_unpaired()

    def leave_async(self, *exception: object) -> Awaitable[None]:
        """Releases before it is awaited, since by then the statement has dropped its callable."""
        self.leave()
        return _nothing()


async def _nothing() -> None:
    pass


class _ThisThread(threading.local):
    block: Block | None = None


_this_thread = _ThisThread()


class Exit:
    """The __exit__ or __aexit__ of a class whose instances have _blocks."""

    def __init__(self, leave: Callable[[Block], object]) -> None:
        self._leave = leave

    def __get__(self, lock: Any, kind: object = None) -> Callable[..., object]:
        if lock is None:
            return lambda lock, *exception: self._leave(Block(lock._blocks))
        block = _this_thread.block = Block(lock._blocks)
        # Unlike a bound method, a partial is neither dropped before the call nor kept by its frame.
        end = partial(self._leave, block)
        block.end = ref(end)
        return end
