# SPDX-License-Identifier: MIT
"""The ways to take a lock, whatever it is on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._blocks import Block, Exit, Unpaired, pair
from ._grant import Grant
from ._owners import borrow_owner, current_owner
from ._targets import Resolver, Target
from ._waiting import checked_timeout


class BaseLock:
    """Says what to lock. Any number of threads and tasks can share one.

    A with or async with statement locks for the running task, or else the thread, which may
    enter again. acquire() locks for an owner of its own, which everybody must wait for.
    """

    def __init__(self, targets: Sequence[Target], timeout: float | None) -> None:
        self._timeout = checked_timeout(timeout)
        self._resolver = Resolver(targets)
        self._unpaired: Unpaired = []

    def __repr__(self) -> str:
        subjects = ", ".join(target.subject for target in self._resolver.targets)
        return f"<{type(self).__name__} {subjects}>"

    # The entries have addresses in them, which a copy must not inherit.
    def __getstate__(self) -> tuple[Sequence[Target], float]:
        return self._resolver.targets, self._timeout

    def __setstate__(self, state: tuple[Sequence[Target], float]) -> None:
        BaseLock.__init__(self, *state)

    def acquire(self, *, timeout: float | None = None) -> Grant:
        """Holds the lock until the grant is released. A timeout replaces the lock's own."""
        seconds = self._timeout if timeout is None else checked_timeout(timeout)
        entries, owner = self._resolver.entries(), borrow_owner()
        grant = Grant(entries, owner, True)
        try:
            grant._take(owner, seconds)
            return grant
        except BaseException:
            grant._undo()
            raise

    async def acquire_async(self, *, timeout: float | None = None) -> Grant:
        """The same as acquire(), while other tasks run."""
        seconds = self._timeout if timeout is None else checked_timeout(timeout)
        entries, owner = self._resolver.entries(), borrow_owner()
        grant = Grant(entries, owner, True)
        try:
            await grant._take_async(owner, seconds)
            return grant
        except BaseException:
            grant._undo()
            raise

    def __enter__(self) -> Grant:
        owner = current_owner()
        grant = Grant(self._resolver.entries(), owner, False)
        block = pair(self._unpaired, grant)
        try:
            grant._take(owner, self._timeout)
            if block is None:
                self._unpaired += [(owner, grant)]
            return grant
        except BaseException:
            grant._undo()
            if block:
                block.leave()
            raise

    async def __aenter__(self) -> Grant:
        owner = current_owner()
        grant = Grant(self._resolver.entries(), owner, False)
        block = pair(self._unpaired, grant)
        try:
            await grant._take_async(owner, self._timeout)
            if block is None:
                self._unpaired += [(owner, grant)]
            return grant
        except BaseException:
            grant._undo()
            if block:
                block.leave()
            raise

    if TYPE_CHECKING:
        def __exit__(self, *exception: object) -> None:
            ...

        async def __aexit__(self, *exception: object) -> None:
            ...
    else:
        __exit__ = Exit(Block.leave)
        __aexit__ = Exit(Block.leave_async)
